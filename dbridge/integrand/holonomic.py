"""From a vector of a differential module to a holonomic ideal that annihilates it.

With denominators cleared, the annihilator over the rational functions is often not holonomic: it
has solutions supported on the poles. Any holonomic ideal gives true equations, and a larger one
gives smaller equations.
"""

from collections.abc import Callable, Sequence
from itertools import count, product

from flint import fmpq_mpoly

from dbridge import runtime
from dbridge.algebra import DifferentialModule, Operator, Vector
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.module import Orbit, divides
from dbridge.algebra.rational import common_denominator, common_factor
from dbridge.algebra.weyl import Exponents, degrevlex_key
from dbridge.cas.growing import GrowingIdeal
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Backend, Capability, Order
from dbridge.errors import BackendError, BackendMissing, OutOfTime, Unsupported

Powers = Sequence[tuple[fmpq_mpoly, fmpq_mpoly]]
Route = Callable[[], list[Operator]]

FIRST_TURN_SECONDS = 8.0


def holonomic_ideal(
    module: DifferentialModule, element: Vector, backend: Backend, *, powers: Powers | None = None
) -> list[Operator]:
    """Generators, with polynomial coefficients, of a holonomic ideal that annihilates `element`.

    It is the ideal of all annihilators of order at most k, for the least k that makes it holonomic
    and of the least possible rank; that does not depend on the back end. Ann f^s (if the element is
    the product of the `powers`, pairs of a polynomial and its exponent) and the Weyl closure take
    over if that fails or stalls.
    """
    if module.algebra.indices:
        raise Unsupported("an integrand with indices has no holonomic ideal; use telescoping")
    with runtime.stage("holonomic ideal"):
        cleared = module.annihilator(element)
        if all(_is_monic(operator) for operator in cleared):
            # D/I is then free over the polynomials, so I is the whole annihilator.
            return cleared
        routes: list[Route] = [lambda: _by_order(Orbit(module, element), cleared, backend)]
        if powers and Capability.POWER_ANNIHILATOR in backend.capabilities:
            factors = [module.algebra.operator(base) for base, _ in powers]
            exponents = [exponent for _, exponent in powers]
            routes.append(
                lambda: groebner_basis(backend.power_annihilator(factors, exponents), backend)
            )
        if Capability.WEYL_CLOSURE in backend.capabilities:
            routes.append(lambda: groebner_basis(backend.weyl_closure(cleared), backend))
        return _first_to_finish(routes)


def _first_to_finish(routes: list[Route]) -> list[Operator]:
    """Give the routes ever longer turns and drop those that fail. The last one has no limit."""
    seconds = FIRST_TURN_SECONDS
    while True:
        for route in list(routes):
            if len(routes) == 1:
                return route()
            try:
                if (ideal := runtime.attempt(seconds, route)) is not None:
                    return ideal
            except (BackendMissing, OutOfTime):
                raise
            except (BackendError, Unsupported):
                routes.remove(route)
        seconds *= 4


def _leading_derivative(operator: Operator) -> Exponents:
    return max(operator.coefficients(), key=degrevlex_key)


def _is_monic(operator: Operator) -> bool:
    lead = operator.coefficients()[_leading_derivative(operator)]
    return not any(lead.involves(x) for x in operator.algebra.variables)


def _by_order(orbit: Orbit, cleared: list[Operator], backend: Backend) -> list[Operator]:
    size = len(orbit.module.algebra.variables)
    leads = [_leading_derivative(operator) for operator in cleared]
    _, rank = dimension_and_multiplicity(leads, size)
    ideal = GrowingIdeal(orbit.module.algebra, backend)
    for order in count(min(map(sum, leads))):
        monomials = [m for m in product(range(order + 1), repeat=size) if sum(m) <= order]
        monomials.sort(key=degrevlex_key, reverse=True)
        if sum(any(divides(lead, m) for lead in leads) for m in monomials) == 1:
            ideal.extend(cleared[:1])
        else:
            ideal.extend(_relations(orbit, monomials, backend))
        if ideal.is_holonomic() and ideal.rank() == rank:
            break
    return ideal.generators


def _relations(orbit: Orbit, monomials: list[Exponents], backend: Backend) -> list[Operator]:
    """Generators over the polynomials of the annihilators made of these derivatives.

    They are the syzygies of the derivatives' coordinates: append a unit vector to each derivative,
    and eliminate the coordinates.
    """
    algebra = orbit.module.algebra
    zero, one = algebra.fraction(0), algebra.fraction(1)
    columns = []
    for i in sorted({i for m in monomials for i in orbit[m]}):
        entries = [orbit[m].get(i, zero) for m in monomials]
        denominator = common_denominator(algebra.ring, entries)
        polynomials = [(entry * denominator).numerator for entry in entries]
        factor = common_factor(algebra.ring, polynomials)
        columns.append([algebra.operator(p / factor) for p in polynomials])
    units = [[algebra.operator(one if m == n else zero) for m in monomials] for n in monomials]
    rows = backend.basis(list(zip(*columns, *units, strict=True)), Order(position_first=True)).rows
    return [
        algebra.from_coefficients(
            {m: entry.symbol for m, entry in zip(monomials, row[len(columns) :], strict=True)}
        ).primitive()
        for row in rows
        if not any(row[: len(columns)])
    ]
