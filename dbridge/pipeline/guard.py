"""The quadrature that stands between a derivation and its result."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq
from sympy import Add, Expr, Mul, exp

from dbridge.boundary.cells import Cell, holds_throughout
from dbridge.boundary.numeric import Point, between, mp, value
from dbridge.boundary.region import Condition
from dbridge.boundary.switches import SWITCHES
from dbridge.errors import CheckFailed, Unsupported
from dbridge.model.integral import Integral
from dbridge.model.result import Evidence
from dbridge.model.symbolic import fraction_to_sympy, rational_to_sympy
from dbridge.pipeline.analysis import Analysis
from dbridge.pipeline.chain import Chain
from dbridge.runtime import stage

_TAME = 6
_MOST_TAMING = 40
_SECONDS = 4.0
_SECONDS_WHEN_RELIED_ON = 25.0


def guarded(
    analysis: Analysis, chains: Sequence[Chain], conditions: Sequence[Condition], point: Point
) -> Evidence:
    """The evidence for the equations. One that quadrature refutes raises CheckFailed."""
    if analysis.is_regular:
        return Evidence(certificates="applied to the integrand", boundary="substitution")
    pieces = analysis.pieces.pieces
    with stage("spot check"):
        from dbridge.checks.quadrature import spot_check

        point = tamed(analysis.integral, conditions, point)
        verdict = spot_check(
            for_quadrature(analysis.integral, [(p.integrand, p.ranges) for p in pieces]),
            [_at_point(chain, point) for chain in chains],
            point,
            analysis.pieces.cuts,
            seconds=_SECONDS if analysis.is_justified else _SECONDS_WHEN_RELIED_ON,
        )
    if not analysis.is_justified and verdict.status != "confirmed":
        raise Unsupported(
            "the boundary terms at the corners are beyond what dbridge can prove, and cubature did "
            f"not confirm them: {verdict.detail}"
        )
    if verdict.status == "refuted":
        raise CheckFailed(
            f"quadrature refutes a derived equation, so none is given: {verdict.detail}"
        )
    return Evidence(
        certificates="applied to the integrand",
        boundary="local expansion" if analysis.is_justified else "numerical",
        quadrature=verdict.status,
        detail=verdict.detail,
    )


def tamed(integral: Integral, conditions: Sequence[Condition], point: Point) -> Point:
    """The point, or one with smaller variables if an exponential is enormous at this one.

    Beside a peak of e^1000 a wrong boundary term would show only at thousands of digits.
    """
    span, *outer = integral.ranges
    exponents = [e.args[0] for e in integral.integrand.atoms(exp) if e.has(span.variable)]
    digits = 0
    while exponents and not outer and digits < _MOST_TAMING:
        small = {s: v / 10**digits if s in integral.variables else v for s, v in point.items()}
        if not all(holds_throughout(condition, small) for condition in conditions):
            break
        low, high = value(span.low, small), value(span.high, small)
        places = (small | {span.variable: between(low, high, k / 31)} for k in range(1, 31))
        heights = (mp.re(value(e, place)) for place in places for e in exponents)
        peak = max((h for h in heights if mp.isfinite(h)), default=0)
        if peak <= _TAME:
            return small
        digits += int(mp.ceil(mp.log10(peak / _TAME)))
    return point


def for_quadrature(integral: Integral, pieces: Sequence[tuple[Expr, Cell]]) -> Integral:
    """The integral as given, unless kinks run through a multiple one: then its pieces, added up."""
    cells = {cell for _, cell in pieces}
    if len(integral.ranges) == 1 or len(cells) != 1 or not integral.integrand.has(*SWITCHES):
        return integral
    return replace(integral, integrand=Add(*(f for f, _ in pieces)), ranges=cells.pop())


def _at_point(chain: Chain, point: Point) -> tuple[dict[tuple[int, ...], Expr], Expr]:
    """The equation there, so that SymPy never meets a long operator, with coefficients up to 1."""
    operator, values = chain.telescoper.operator, {s.name: fmpq(v.p, v.q) for s, v in point.items()}
    numbers = operator.numerator.subs(values)
    size = max(map(abs, numbers.coeffs()), default=fmpq(1))
    own = sum(x not in values for x in operator.algebra.variables)
    coefficients = operator.algebra.operator(numbers / size).coefficients()
    terms = {m[own:]: fraction_to_sympy(c, chain.constants) for m, c in coefficients.items()}
    return terms, Mul(1 / rational_to_sympy(size), chain.rhs, evaluate=False)
