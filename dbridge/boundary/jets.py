"""What an ideal says about the values of a function and its derivatives on a face."""

from collections.abc import Iterable, Sequence
from itertools import product

from dbridge.algebra import Operator, RationalFunction
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Backend, Row
from dbridge.integration.bfunction import factored
from dbridge.runtime import checkpoint


class Jets:
    """The restriction module D/(I + t*D) of a holonomic ideal, for the variables t in `fixed`.

    Its generators stand for the derivatives of f by the t, at t = 0, up to a total order: `order`,
    or the b-function's largest integer root if that is more. The last is f itself. Relation k is
    what is left at t = 0 of `multipliers[k]` * `basis[sources[k]]`; there are no others.
    """

    def __init__(
        self, ideal: Sequence[Operator], fixed: Sequence[str], order: int, backend: Backend
    ) -> None:
        self.algebra = algebra = ideal[0].algebra
        self.fixed = fixed
        weights = [int(x in fixed) for x in algebra.variables]
        self.basis = backend.weight_basis(ideal, weights)
        b = backend.b_function([h.initial_form(weights) for h in self.basis], weights)
        order = max([order, *factored(b, algebra).integer_roots()])
        self._derivatives = self._up_to(order)
        self.relations: list[Row] = []
        self.multipliers: list[Operator] = []
        self.sources: list[int] = []
        for source, element in enumerate(self.basis):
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


def combination(factors: Sequence[Operator], operators: Iterable[Operator]) -> Operator:
    """The sum of factors[k] * operators[k], of which there is at least one."""
    total = factors[0].algebra.operator(0)
    for factor, operator in zip(factors, operators, strict=True):
        checkpoint()
        if factor and operator:
            total += factor * operator
    return total
