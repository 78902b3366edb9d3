"""The annihilator of the element 1 of a presented module, with certificates."""

import random
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import TypeAlias

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.linear import Span
from dbridge.algebra.rational import rational_content
from dbridge.algebra.weyl import Exponents
from dbridge.cas import modular
from dbridge.cas.protocol import Backend
from dbridge.integration.division import Divisors
from dbridge.integration.interpolation import find_interpolator
from dbridge.integration.membership import CertifiedBasis, disagreement
from dbridge.integration.presentation import Presentation, combined_certificate
from dbridge.integration.primes import guess, primes_avoiding
from dbridge.integration.race import HEAD_START, race
from dbridge.runtime import attempt, checkpoint, stage

_FEW_TERMS = 40
_MOST_GUESSES = 4
_SECONDS_BEFORE_PRIMES = 0.4


@dataclass(frozen=True)
class _Proved:
    telescopers: list[Telescoper]


_Outcome: TypeAlias = _Proved | list[Operator]


def eliminate(
    module: Presentation, ideal: Divisors, backend: Backend, plain: bool, executor: Executor | None
) -> list[Telescoper]:
    """Step 3 of Algorithm 1, and Algorithm 2; unless `plain`, by way of primes where that pays."""
    if not module.relations:
        return []
    if not module.base.variables:
        return _eliminate_linearly(module)
    with stage("module basis"):
        basis = CertifiedBasis(module, ideal, backend)
        if plain:
            found: _Outcome = modular.last_component(module.rows, backend)
        else:
            found = _quickly(module, basis, backend, executor)
    proved = found if isinstance(found, _Proved) else _prove(found, basis)
    if proved is None:
        raise disagreement(backend)
    return proved.telescopers


def _quickly(
    module: Presentation, basis: CertifiedBasis, backend: Backend, executor: Executor | None
) -> _Outcome:
    if len(basis.rows[0]) == 1:
        return modular.ascending([row[0] for row in basis.rows])
    directly = partial(modular.last_component, basis.rows)
    parameters = modular.parameters_of(basis.rows)
    if parameters or sum(len(e.numerator) for row in basis.rows for e in row) <= _FEW_TERMS:
        found = attempt(_SECONDS_BEFORE_PRIMES, partial(directly, backend))
        if found is not None:
            return found
    if not parameters:
        return _through_primes(basis, backend, executor, checkpoint) or directly(backend)
    if found := attempt(_SECONDS_BEFORE_PRIMES, partial(_after_pruning, module, backend)):
        return found
    # Which is faster with parameters depends on degrees that are not known beforehand.
    return race(
        lambda spend: _through_primes(basis, backend, executor, partial(spend, HEAD_START + 1)),
        directly,
        backend,
    )


def _after_pruning(module: Presentation, backend: Backend) -> list[Operator] | None:
    """With parameters, each needless monomial can make a back end's fractions swell."""
    pruned = module.pruned()
    if len(pruned.monomials) == len(module.monomials):
        return None
    return modular.last_component(backend.basis(pruned.rows).rows, backend)


def _prove(operators: Sequence[Operator], basis: CertifiedBasis) -> _Proved | None:
    telescopers = basis.certify([operator.primitive() for operator in operators])
    return None if telescopers is None else _Proved(telescopers)


def _through_primes(
    basis: CertifiedBasis,
    backend: Backend,
    executor: Executor | None,
    between_batches: Callable[[], None],
) -> _Proved | None:
    """A guess from primes that is proved right; None if there is none or several were wrong.

    No leading coefficient of the basis vanishes in an image, so monomials that are independent
    there are independent over Q(parameters). Members of the ideal with an image's leading monomials
    are then its whole reduced basis. The multiplicity guards against an image that lacks some.
    """
    leading = basis.divisors.leading_coefficients
    primes = primes_avoiding(prod(int(rational_content(c.numerator).p) for c in leading))
    for _ in range(_MOST_GUESSES):
        imager: modular.Imager = partial(modular.last_component_modulo, basis.rows)
        known = []
        if modular.parameters_of(basis.rows):
            first = find_interpolator(basis.rows, leading, next(primes), backend, between_batches)
            if first is None:
                return None
            imager, known = first[0], [first[1]]
        operators = guess(imager, primes, backend, executor, between_batches, known)
        if _has_full_multiplicity(operators, basis, next(primes), backend) and (
            found := _prove(operators, basis)
        ):
            return found
    return None


def _has_full_multiplicity(
    operators: Sequence[Operator], basis: CertifiedBasis, prime: int, backend: Backend
) -> bool:
    """Whether e(D'/J) = e(N) - e(N / D'*1), if the presented module N is holonomic.

    The last term is computed modulo the prime, at a random point of the parameters.
    """
    algebra, rank, draw = basis.rows[0][0].algebra, len(basis.rows[0]), random.Random(prime)
    multiplicity = partial(_holonomic_multiplicity, len(algebra.variables))
    if (whole := multiplicity(rank, basis.divisors.leads)) is None:
        return True
    point = [draw.randrange(prime) for _ in modular.parameters_of(basis.rows)]
    rows = [*modular.specialised(basis.rows, point), basis.times_one(algebra.operator(1))]
    rest = multiplicity(rank, Divisors(backend.basis(rows, characteristic=prime).rows).leads)
    found = multiplicity(1, [(0, operator.leading_monomial()) for operator in operators])
    return rest is not None and found == whole - rest


def _holonomic_multiplicity(
    variables: int, rank: int, leads: Iterable[tuple[int, Exponents]]
) -> int | None:
    """The Bernstein multiplicity of a module with these leading terms; None if not holonomic."""
    monomials: list[list[Exponents]] = [[] for _ in range(rank)]
    for component, monomial in leads:
        monomials[component].append(monomial)
    parts = [dimension_and_multiplicity(part, 2 * variables) for part in monomials]
    if any(dimension > variables for dimension, _ in parts):
        return None
    return sum(multiplicity for dimension, multiplicity in parts if dimension == variables)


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
