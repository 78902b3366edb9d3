"""From a vector of a differential module to a holonomic ideal that annihilates it.

With denominators cleared, the annihilator over the rational functions is often not holonomic: it
has solutions supported on the poles. Any holonomic ideal gives true equations, and a larger one
gives smaller equations.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count, product
from operator import add
from random import Random

from flint import fmpq_mpoly

from dbridge import runtime
from dbridge.algebra import DifferentialModule, Operator, RationalFunction, Vector
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.linear import Span
from dbridge.algebra.module import Orbit
from dbridge.algebra.rational import collect, common_factor, rational_content
from dbridge.algebra.weyl import Exponents, degrevlex_key
from dbridge.cas.growing import GrowingIdeal
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Backend, Capability, Order, Row
from dbridge.errors import BackendError, BackendMissing, OutOfTime, Unsupported

Powers = Sequence[tuple[fmpq_mpoly, fmpq_mpoly]]
Route = Callable[[], list[Operator]]

FIRST_TURN_SECONDS = 4.0
PRIMES = (2147483629, 2147483587, 2147483579)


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
        if len(module.algebra.variables) == 1:
            # The one operator has the least order, and no polynomial factor to remove.
            return cleared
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
    """Search modulo a prime, with random numbers for the parameters, and lift the generators.

    The search is spared all growth of coefficients. The lifted operators annihilate the element
    exactly. Their ideal is holonomic unless the prime is unlucky, which integration would detect.
    """
    algebra = orbit.module.algebra
    leads = [_leading_derivative(operator) for operator in cleared]
    _, rank = dimension_and_multiplicity(leads, len(algebra.variables))
    up_to = cache(partial(_Coordinates, orbit))
    for prime in PRIMES:
        random = Random(prime)
        values: dict[str | int, int] = {
            name: random.randrange(prime) for name in algebra.parameters
        }
        ideal = GrowingIdeal(algebra, backend, prime)
        for order in count(min(map(sum, leads))):
            ideal.extend(_relations(up_to(order), values, prime, backend))
            if ideal.is_holonomic() and ideal.rank() in range(rank + 1):
                break
        lifts = [up_to(p.order()).lifted(p) for p in ideal.generators]
        if all(lifts):
            return lifts
    raise Unsupported("the integrand degenerates modulo every prime that was tried")


class _Coordinates:
    """A polynomial matrix whose rows obey the same relations as the derivatives up to an order."""

    def __init__(self, orbit: Orbit, order: int) -> None:
        self.algebra = algebra = orbit.module.algebra
        every = product(range(order + 1), repeat=len(algebra.variables))
        monomials = sorted((m for m in every if sum(m) <= order), key=degrevlex_key, reverse=True)
        self.rows: dict[Exponents, list[fmpq_mpoly]] = {m: [] for m in monomials}
        for i in sorted({i for m in monomials for i in orbit[m]}):
            column = algebra.from_coefficients({m: orbit[m].get(i, 0) for m in monomials})
            entries = collect(column.numerator, algebra.actions)
            factor = common_factor(algebra.ring, entries.values())
            factor *= rational_content(column.numerator / factor)
            for m, row in self.rows.items():
                row.append(entries.get(m, algebra.ring.constant(0)) / factor)

    def lifted(self, image: Operator) -> Operator:
        """The exact annihilator with the monomials of `image`; zero if there is none."""
        algebra, size = self.algebra, len(self.algebra.variables)
        parts = {m: [collect(p, algebra.variables) for p in row] for m, row in self.rows.items()}
        span: Span[tuple[int, Exponents], int] = Span()
        monomials = image.numerator.monoms()[::-1]
        for label, monomial in enumerate(monomials):
            vector = {
                (i, tuple(map(add, key, monomial))): RationalFunction(value)
                for i, entry in enumerate(parts[tuple(map(int, monomial[size : 2 * size]))])
                for key, value in entry.items()
            }
            if (combination := span.add(label, vector)) is not None:
                terms = [algebra.operator(algebra.ring.term(exp_vec=m)) for m in monomials]
                lower = (terms[k].scaled(value) for k, value in combination.items())
                return sum(lower, -terms[label]).primitive()
        return algebra.operator(0)


def _relations(
    coordinates: _Coordinates, values: dict[str | int, int], prime: int, backend: Backend
) -> list[Operator]:
    """A reduced basis, over the polynomials, of the specialised annihilators up to an order.

    They are the syzygies of the rows. A basis that compares positions first has far larger degrees.
    """
    algebra = coordinates.algebra
    rows = [tuple(algebra.operator(p.subs(values)) for p in r) for r in coordinates.rows.values()]
    return [
        algebra.from_coefficients({m: p.symbol for m, p in zip(coordinates.rows, row, strict=True)})
        for row in backend.basis(_syzygies(rows, prime, backend), characteristic=prime).rows
    ]


def _syzygies(rows: Sequence[Row], prime: int, backend: Backend) -> list[Row]:
    if Capability.SYZYGIES in backend.capabilities:
        return backend.syzygies(rows, characteristic=prime)
    # Append a unit vector to each row, and eliminate the rest.
    algebra, width, places = rows[0][0].algebra, len(rows[0]), range(len(rows))
    rows = [(*rows[k], *(algebra.operator(int(j == k)) for j in places)) for k in places]
    basis = backend.basis(rows, Order(position_first=True), characteristic=prime).rows
    return [row[width:] for row in basis if not any(row[:width])]
