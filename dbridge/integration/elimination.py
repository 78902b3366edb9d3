"""The annihilator of the element 1 of a presented module, with certificates."""

from collections.abc import Sequence
from concurrent.futures import Executor
from math import prod

from flint import fmpz

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.linear import Span
from dbridge.algebra.rational import rational_content
from dbridge.cas.modular import last_component
from dbridge.cas.protocol import Backend, Row
from dbridge.errors import CheckFailed
from dbridge.integration.division import leading_term, quotients
from dbridge.integration.presentation import Presentation, combined_certificate
from dbridge.integration.primes import guess, primes_avoiding
from dbridge.runtime import stage

_FEW_TERMS = 40
_MOST_GUESSES = 4


def eliminate(
    module: Presentation, backend: Backend, *, modular: bool, executor: Executor | None = None
) -> list[Telescoper]:
    """Step 3 of Algorithm 1, and Algorithm 2; if `modular`, by way of primes where that pays."""
    if not module.relations:
        return []
    if not module.base.variables:
        return _eliminate_linearly(module)
    with stage("module basis"):
        basis = _Basis(module, backend)
        found = _through_primes(basis, backend, executor) if modular and basis.is_hard() else None
        if found is None:
            rows = basis.rows if modular else module.rows
            found = basis.certify([p.primitive() for p in last_component(rows, backend)])
    if found is None:
        raise CheckFailed(f"the bases that {backend.name} gave for one module disagree")
    return found


class _Basis:
    """The relations' reduced Gröbner basis in degree order, each row with its certificate."""

    def __init__(self, module: Presentation, backend: Backend) -> None:
        self._module = module
        self.rows = [_integral(row) for row in backend.basis(module.rows).rows]
        with stage("certificates"):
            traced = backend.basis(module.rows, cofactors=True)
            assert traced.cofactors is not None
            given = [relation.certificate for relation in module.relations]
            certificates = [combined_certificate(row, given) for row in traced.cofactors]
            if (factors := quotients(self.rows, traced.rows)) is None:
                raise CheckFailed(f"the bases that {backend.name} gave for one module disagree")
            self._certificates = [combined_certificate(row, certificates) for row in factors]

    def is_hard(self) -> bool:
        entries = [entry for row in self.rows for entry in row]
        return (
            len(self._module.monomials) > 1
            and sum(len(entry.numerator) for entry in entries) > _FEW_TERMS
            and not any(e.involves(p) for p in self._module.base.parameters for e in entries)
        )

    def times_one(self, operator: Operator) -> Row:
        return (*[operator.algebra.operator(0)] * (len(self._module.monomials) - 1), operator)

    def certify(self, operators: Sequence[Operator]) -> list[Telescoper] | None:
        """The operators with certificates, or None if one of them does not annihilate 1."""
        with stage("certificates"):
            if (factors := quotients([*map(self.times_one, operators)], self.rows)) is None:
                return None
            return [
                Telescoper(
                    p.to(self._module.algebra), combined_certificate(row, self._certificates)
                )
                for p, row in zip(operators, factors, strict=True)
            ]


def _integral(row: Row) -> Row:
    """A multiple with integer coefficients, if the row has no parameters."""
    scale = fmpz(1)
    for entry in row:
        scale = scale.lcm(rational_content(entry.numerator).q)
    return tuple(entry.scaled(scale) for entry in row)


def _through_primes(
    basis: _Basis, backend: Backend, executor: Executor | None
) -> list[Telescoper] | None:
    """A guess from primes that is proved right over Q; None if several guesses were wrong.

    No prime divides a leading coefficient of the basis, so monomials that are independent modulo
    one are independent over Q. Members of the ideal with an image's leading monomials are then its
    whole reduced basis. The multiplicity guards against an image that lacks some.
    """
    leading = []
    for row in basis.rows:
        component, _ = leading_term(row)
        leading.append(int(row[component].numerator.leading_coefficient().p))
    primes = primes_avoiding(prod(leading))
    expected = _multiplicity(basis, next(primes), backend)
    size = 2 * len(basis.rows[0][0].algebra.variables)
    for _ in range(_MOST_GUESSES):
        operators = guess(basis.rows, primes, backend, executor)
        leads = (operator.leading_monomial() for operator in operators)
        dimension, multiplicity = dimension_and_multiplicity(leads, size)
        if expected is not None and (dimension > size // 2 or multiplicity != expected):
            continue
        if (found := basis.certify(operators)) is not None:
            return found
    return None


def _multiplicity(basis: _Basis, prime: int, backend: Backend) -> int | None:
    """e(D'/J) as e(N) - e(N / D'*1) for the presented module N; None if N is not holonomic."""
    one = basis.times_one(basis.rows[0][0].algebra.operator(1))
    whole = _holonomic_multiplicity(basis.rows)
    if whole is None:
        return None
    rest = _holonomic_multiplicity(backend.basis([*basis.rows, one], characteristic=prime).rows)
    return None if rest is None else whole - rest


def _holonomic_multiplicity(rows: Sequence[Row]) -> int | None:
    variables, total = len(rows[0][0].algebra.variables), 0
    leads = [leading_term(row) for row in rows]
    for component in range(len(rows[0])):
        monomials = (monomial for j, monomial in leads if j == component)
        dimension, multiplicity = dimension_and_multiplicity(monomials, 2 * variables)
        if dimension > variables:
            return None
        total += multiplicity if dimension == variables else 0
    return total


def _eliminate_linearly(module: Presentation) -> list[Telescoper]:
    """With no variable left, the module is a vector space and the ideal is 0 or 1."""
    algebra = module.algebra
    span: Span[int, int] = Span()
    for label, relation in enumerate(module.relations):
        span.add(label, {place: entry.symbol for place, entry in enumerate(relation.row)})
    found = span.express({len(module.monomials) - 1: algebra.fraction(1)})
    if found is None:
        return []
    certificates = [module.relations[label].certificate for label in found]
    factors = [algebra.operator(value) for value in found.values()]
    return [Telescoper(algebra.operator(1), combined_certificate(factors, certificates))]
