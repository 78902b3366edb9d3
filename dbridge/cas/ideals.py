"""Questions about left ideals that one Gröbner basis settles, on any back end."""

from collections.abc import Sequence

from dbridge.algebra import Operator
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.weyl import degrevlex_key
from dbridge.cas.protocol import Backend, Row


def groebner_basis(ideal: Sequence[Operator], backend: Backend) -> list[Operator]:
    """The reduced basis in degree reverse lexicographic order: primitive, smallest first."""
    rows = [(generator,) for generator in ideal if generator]
    basis = [row[0].primitive() for row in backend.basis(rows).rows] if rows else []
    return sorted(basis, key=lambda operator: degrevlex_key(operator.leading_monomial()))


def dimension(basis: Sequence[Operator], variables: int) -> int:
    """The dimension of D/I from a basis in degree order; -1 for the unit ideal."""
    return dimension_and_multiplicity((g.leading_monomial() for g in basis), 2 * variables)[0]


def is_holonomic(ideal: Sequence[Operator], backend: Backend) -> bool:
    """Whether D/I has the least possible dimension. The unit ideal counts as holonomic."""
    if not ideal:
        return False
    variables = len(ideal[0].algebra.variables)
    if variables == 1:
        return any(ideal)
    return dimension(groebner_basis(ideal, backend), variables) <= variables


def cofactors(
    operators: Sequence[Operator], ideal: Sequence[Operator], backend: Backend
) -> list[Row | None]:
    """For each operator, the C with operator = sum of C[k] * ideal[k]; None for a non-member."""
    basis = backend.basis([(generator,) for generator in ideal], cofactors=True)
    assert basis.cofactors is not None
    zero = ideal[0].algebra.operator(0)
    return [
        None
        if division.remainder[0]
        else tuple(
            sum((q * c for q, c in zip(division.quotients, column, strict=True)), zero)
            for column in zip(*basis.cofactors, strict=True)
        )
        for division in backend.divide([(operator,) for operator in operators], basis.rows)
    ]
