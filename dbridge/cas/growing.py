"""A left ideal that grows by few generators, and what its characteristic variety says."""

from collections.abc import Sequence

from dbridge.algebra import Operator, WeylAlgebra
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.weyl import Exponents, degrevlex_key
from dbridge.cas.protocol import Backend, Order, Row


def order_weights(algebra: WeylAlgebra) -> tuple[int, ...]:
    """The weights under which a term weighs its order."""
    size = len(algebra.variables)
    return (0,) * size + (1,) * size


class GrowingIdeal:
    """Generators, beside a Gröbner basis that compares the orders of terms first."""

    def __init__(self, algebra: WeylAlgebra, backend: Backend) -> None:
        self.generators: list[Operator] = []
        self._size, self._backend = len(algebra.variables), backend
        self._order = Order(weights=order_weights(algebra))
        self._basis: list[Row] = []

    def add(self, operators: Sequence[Operator]) -> None:
        """Add all the operators, none of which is zero."""
        self.generators += operators
        rows = [*self._basis, *((operator,) for operator in operators)]
        self._basis = self._backend.basis(rows, self._order).rows

    def extend(self, operators: Sequence[Operator]) -> None:
        """Add the operators, smallest first, leaving out those that the earlier ones generate."""
        pending = self._outside(sorted(operators, key=_bulk))
        while pending:
            self.add(pending[:1])
            pending = self._outside(pending[1:])

    def is_holonomic(self) -> bool:
        return dimension_and_multiplicity(self._leads(), 2 * self._size)[0] <= self._size

    def rank(self) -> int | None:
        """The dimension of D/I over the rational functions; None if that is infinite."""
        derivatives = (lead[self._size :] for lead in self._leads())
        dimension, multiplicity = dimension_and_multiplicity(derivatives, self._size)
        return None if dimension > 0 else multiplicity

    def _outside(self, operators: list[Operator]) -> list[Operator]:
        if not self._basis or not operators:
            return operators
        divisions = self._backend.divide([(p,) for p in operators], self._basis, self._order)
        return [p for p, d in zip(operators, divisions, strict=True) if d.remainder[0]]

    def _leads(self) -> list[Exponents]:
        size = self._size
        return [
            max(
                (tuple(map(int, m[: 2 * size])) for m in operator.numerator.monoms()),
                key=lambda m: (sum(m[size:]), degrevlex_key(m)),
            )
            for (operator,) in self._basis
        ]


def _bulk(operator: Operator) -> tuple[int, int, int, Exponents]:
    lead = operator.leading_monomial()
    return operator.order(), sum(lead), len(operator.numerator), lead
