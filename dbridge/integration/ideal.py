"""The integration and restriction ideals of a holonomic ideal, with certificates.

These are Algorithms 1 and 2 of Nakayama and Nishiyama; docs/integration-ideal.md has the proofs.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from flint import fmpq_mpoly

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.rational import Scalar, degree
from dbridge.cas.growing import GrowingIdeal, order_weights
from dbridge.cas.protocol import Backend, Order
from dbridge.errors import InputError, NotHolonomic, Unsupported
from dbridge.integration.bound import early_cut
from dbridge.integration.division import Divisors
from dbridge.integration.elimination import eliminate
from dbridge.integration.presentation import Cut, Grading
from dbridge.integration.race import race
from dbridge.integration.shortening import shortened
from dbridge.integration.weighted import weight_basis
from dbridge.runtime import attempt, stage

Weights = Sequence[int] | Mapping[str, int]

_SECONDS_FOR_SHARP_CONDITIONS = 0.25
_MANY_FOR_EACH_VARIABLE = 3
_SECONDS_FOR_FEW_GENERATORS = 0.5


@dataclass(frozen=True)
class IntegrationIdeal:
    """The reduced Gröbner basis of (I + Dt*D) ∩ D', smallest operator first.

    `s0` is the weight at which the module was cut off. The equations hold regardless of
    `completeness`: where one of its conditions fails, there may be further equations.
    """

    telescopers: list[Telescoper]
    b_function: str | None
    s0: int
    completeness: list[str]


@dataclass(frozen=True)
class Restricted:
    """The claim that `operator` - sum of (t - point[t]) * `certificate[t]` lies in the ideal."""

    operator: Operator
    certificate: Mapping[str, Operator]


@dataclass(frozen=True)
class RestrictionIdeal:
    """The reduced Gröbner basis of (I + (t - a)*D) ∩ D'; otherwise like `IntegrationIdeal`."""

    generators: list[Restricted]
    b_function: str | None
    s0: int
    completeness: list[str]

    @property
    def operators(self) -> list[Operator]:
        return [generator.operator for generator in self.generators]


def integration_ideal(
    ideal: Sequence[Operator],
    over: Sequence[str],
    backend: Backend,
    *,
    weights: Weights | None = None,
    s0: int | None = None,
    plain: bool = False,
    b_function: bool = False,
    executor: Executor | None = None,
) -> IntegrationIdeal:
    """All P free of t and Dt with P - sum of Dt * P_t in the ideal, for t in `over`.

    `weights` are positive, one for each of `over`; `s0` replaces the b-function's largest integer
    root. `plain` runs the paper's algorithm with no short cut, and gives the same operators. The
    b-function is returned with `plain` or `b_function`. Primes go to `executor` when they are
    many; without one, to this machine's cores.
    """
    generators = [generator.primitive() for generator in ideal if generator]
    if not generators:
        raise NotHolonomic("the zero ideal is not holonomic: give the integrand's equations")
    # Parameters that occur only in the limits would make every coefficient a fraction.
    algebra = generators[0].algebra
    used = tuple(a for a in algebra.parameters if any(g.involves(a) for g in generators))
    generators = [generator.to(replace(algebra, parameters=used)) for generator in generators]
    grading = _grading(generators, over, weights)
    if s0 is not None and s0 < 0:
        raise InputError(f"s0 must be a non-negative integer, not {s0}")
    basis = _holonomic_basis(generators, backend)
    if plain or b_function or s0 is not None:
        cut = weight_basis(generators, grading, backend).cut(s0)
    else:
        cut = _quickest_cut(generators, [row[0] for row in basis.rows], grading, backend)
    telescopers = eliminate(cut.module, basis, backend, plain, executor)
    telescopers = [p.to(algebra) for p in shortened(telescopers, basis, backend)]
    text = cut.b_function if plain or b_function else None
    return IntegrationIdeal(telescopers, text, cut.s0, cut.completeness)


def _holonomic_basis(generators: Sequence[Operator], backend: Backend) -> Divisors:
    """A Gröbner basis that compares orders first, which annihilators nearly are as they come."""
    algebra = generators[0].algebra
    size, weights = len(algebra.variables), order_weights(algebra)
    with stage("holonomicity"):
        rows = backend.basis(
            [(generator,) for generator in generators], Order(weights=weights)
        ).rows
        basis = Divisors(rows, weights)
        if dimension_and_multiplicity((lead for _, lead in basis.leads), 2 * size)[0] > size:
            raise NotHolonomic(
                "the ideal is not holonomic: add further operators that annihilate the integrand"
            )
    return basis


def _quickest_cut(
    generators: Sequence[Operator], basis: Sequence[Operator], grading: Grading, backend: Backend
) -> Cut:
    papers = partial(weight_basis, generators, grading)
    with stage("early bound"):
        few = generators
        if len(generators) > _MANY_FOR_EACH_VARIABLE * len(grading.algebra.variables):
            few = attempt(_SECONDS_FOR_FEW_GENERATORS, partial(_few, basis, backend)) or few
        # Division by the basis never raises an order, so these generate the ideal too.
        order = max(generator.order() for generator in few)
        low = [member for member in basis if member.order() <= order]
        found = race(partial(early_cut, few, grading.over, others=[low, basis]), papers, backend)
        if isinstance(found, Cut) and found.completeness:
            # Pivots may ask more of the parameters than the b-function does.
            found = attempt(_SECONDS_FOR_SHARP_CONDITIONS, partial(papers, backend)) or found
    return found if isinstance(found, Cut) else found.cut()


def _few(basis: Sequence[Operator], backend: Backend) -> list[Operator]:
    """Small members that generate the ideal. The early bound needs a pivot for each generator."""
    ideal = GrowingIdeal(basis[0].algebra, backend)
    ideal.extend(basis)
    return ideal.generators


def restriction_ideal(
    ideal: Sequence[Operator],
    point: Mapping[str, fmpq_mpoly | Scalar],
    backend: Backend,
    *,
    weights: Weights | None = None,
    s0: int | None = None,
    plain: bool = False,
    b_function: bool = False,
    executor: Executor | None = None,
) -> RestrictionIdeal:
    """All P free of t and Dt with P - sum of (t - point[t]) * P_t in the ideal.

    The point's coordinates are numbers, or polynomials in the parameters. Moving it to 0 and
    undoing the Fourier transform turns t - point[t] into Dt, and restriction into integration.
    """
    over = list(point)
    if ideal:
        _check_point(ideal[0], point)
    found = integration_ideal(
        [_translated(generator, point, 1).inverse_fourier(over) for generator in ideal],
        over,
        backend,
        weights=weights,
        s0=s0,
        plain=plain,
        b_function=b_function,
        executor=executor,
    )
    generators = [
        Restricted(
            telescoper.operator,
            {t: _translated(q.fourier(over), point, -1) for t, q in telescoper.certificate.items()},
        )
        for telescoper in found.telescopers
    ]
    return RestrictionIdeal(generators, found.b_function, found.s0, found.completeness)


def _translated(
    operator: Operator, point: Mapping[str, fmpq_mpoly | Scalar], sign: int
) -> Operator:
    for t, value in point.items():
        operator = operator.translated(t, sign * value)
    return operator


def _check_point(member: Operator, point: Mapping[str, fmpq_mpoly | Scalar]) -> None:
    algebra = member.algebra
    for t, value in point.items():
        if t not in algebra.variables:
            raise InputError(f"{t} is not one of the variables {', '.join(algebra.variables)}")
        if isinstance(value, fmpq_mpoly) and (
            value.context() is not algebra.ring
            or any(degree(value, name) > 0 for name in algebra.coordinates + algebra.actions)
        ):
            raise InputError(f"{t} = {value} is neither a number nor a polynomial in parameters")


def _grading(ideal: Sequence[Operator], over: Sequence[str], weights: Weights | None) -> Grading:
    algebra = ideal[0].algebra
    if algebra.indices:
        raise Unsupported("the integration ideal takes no indices: use the method 'telescoping'")
    if not over or len(set(over)) != len(over) or not set(over) <= set(algebra.variables):
        raise InputError(f"name one or more of {', '.join(algebra.variables)}, each at most once")
    if weights is None:
        weights = [1] * len(over)
    elif isinstance(weights, Mapping):
        if not set(weights) <= set(over):
            raise InputError(f"only {', '.join(over)} can be given a weight")
        weights = [weights.get(t, 1) for t in over]
    if len(weights) != len(over) or any(weight <= 0 for weight in weights):
        raise InputError(f"give one positive integer weight for each of {', '.join(over)}")
    return Grading(algebra, dict(zip(over, weights, strict=True)))
