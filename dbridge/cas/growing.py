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
    """Generators, beside a Gröbner basis that compares the orders of terms first.

    Modulo a prime, the operators have integer coefficients and no parameters.
    """

    def __init__(self, algebra: WeylAlgebra, backend: Backend, characteristic: int = 0) -> None:
        self.generators: list[Operator] = []
        self._size, self._backend = len(algebra.variables), backend
        self._order = Order(weights=order_weights(algebra))
        self._characteristic = characteristic
        self._basis: list[Row] = []

    def add(self, operators: Sequence[Operator]) -> None:
        """Add all the operators, none of which is zero."""
        self.generators += operators
        self._basis = self._basis_with(operators)

    def extend(self, operators: Sequence[Operator]) -> None:
        """Add the operators, smallest first, leaving out those that the earlier ones generate."""
        # Nested ideals are equal if their leading monomials are.
        whole = _leads(self._basis_with(operators))
        for operator in sorted(operators, key=_bulk):
            if _leads(self._basis) == whole:
                return
            basis = self._basis_with([operator])
            if _leads(basis) != _leads(self._basis):
                self.generators.append(operator)
                self._basis = basis

    def is_holonomic(self) -> bool:
        return dimension_and_multiplicity(_leads(self._basis), 2 * self._size)[0] <= self._size

    def rank(self) -> int | None:
        """The dimension of D/I over the rational functions; None if that is infinite."""
        derivatives = (lead[self._size :] for lead in _leads(self._basis))
        dimension, multiplicity = dimension_and_multiplicity(derivatives, self._size)
        return None if dimension > 0 else multiplicity

    def _basis_with(self, operators: Sequence[Operator]) -> list[Row]:
        rows = [*self._basis, *((operator,) for operator in operators)]
        return self._backend.basis(rows, self._order, characteristic=self._characteristic).rows


def _leads(basis: Sequence[Row]) -> set[Exponents]:
    return {_lead(operator) for (operator,) in basis}


def _lead(operator: Operator) -> Exponents:
    size = len(operator.algebra.variables)
    monomials = (tuple(map(int, m[: 2 * size])) for m in operator.numerator.monoms())
    return max(monomials, key=lambda m: (sum(m[size:]), degrevlex_key(m)))


def _bulk(operator: Operator) -> tuple[int, int, int, Exponents]:
    lead = operator.leading_monomial()
    return operator.order(), sum(lead), len(operator.numerator), lead
