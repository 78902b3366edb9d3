"""What an ideal says about the values of a function and its derivatives on a face."""

from collections.abc import Iterable, Sequence
from itertools import product

from dbridge.algebra import Operator, RationalFunction
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row
from dbridge.runtime import checkpoint


class Jets:
    """The restriction module D/(I + t*D), for the variables t in `fixed`, up to an order.

    Its generators stand for the derivatives of f by the t, at t = 0; the last is f itself. Relation
    k is what is left at t = 0 of `multipliers[k]` * `basis[sources[k]]`. These are all relations if
    the basis is a (-w, w) one and `order` is at least the b-function's largest integer root.
    """

    def __init__(self, basis: Sequence[Operator], fixed: Sequence[str], order: int) -> None:
        self.algebra, self.fixed = basis[0].algebra, fixed
        weights = [int(x in fixed) for x in self.algebra.variables]
        self._derivatives = self._up_to(order)
        self.relations: list[Row] = []
        self.multipliers: list[Operator] = []
        self.sources: list[int] = []
        for source, element in enumerate(basis):
            for exponents in self._up_to(order - element.weight(weights)):
                checkpoint()
                multiplier = self._derivative(exponents)
                if any(relation := self.row(multiplier * element)):
                    self.relations.append(relation)
                    self.multipliers.append(multiplier)
                    self.sources.append(source)

    def __len__(self) -> int:
        return len(self._derivatives)

    def restricted(self, operator: Operator) -> Operator:
        """The operator modulo t*D."""
        symbol = operator.numerator.subs(dict.fromkeys(self.fixed, 0))
        return self.algebra.operator(RationalFunction(symbol, operator.denominator))

    def row(self, operator: Operator) -> Row:
        """The value of `operator` f at t = 0, in terms of the generators."""
        operator = self.restricted(operator)
        row = [self.algebra.operator(0)] * len(self)
        for key, part in collect(operator.numerator, [f"D{t}" for t in self.fixed]).items():
            entry = RationalFunction(part, operator.denominator)
            row[self._derivatives.index(key)] = self.algebra.operator(entry)
        return tuple(row)

    def operator(self, row: Row) -> Operator:
        """The inverse of `row`."""
        return combination(row, map(self._derivative, self._derivatives))

    def _up_to(self, order: int) -> list[Exponents]:
        every = product(range(order + 1), repeat=len(self.fixed))
        return sorted((e for e in every if sum(e) <= order), key=sum)[::-1]

    def _derivative(self, exponents: Exponents) -> Operator:
        derivative = self.algebra.operator(1)
        for t, exponent in zip(self.fixed, exponents, strict=True):
            derivative *= self.algebra[f"D{t}"] ** exponent
        return derivative


def order_across(operator: Operator, fixed: Iterable[str]) -> int:
    """The total order in the derivations of these variables."""
    return max(map(sum, collect(operator.numerator, [f"D{t}" for t in fixed])), default=0)


def combination(factors: Sequence[Operator], operators: Iterable[Operator]) -> Operator:
    """The sum of factors[k] * operators[k], of which there is at least one."""
    total = factors[0].algebra.operator(0)
    for factor, operator in zip(factors, operators, strict=True):
        checkpoint()
        if factor and operator:
            total += factor * operator
    return total
