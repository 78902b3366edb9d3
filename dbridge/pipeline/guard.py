"""The quadrature that stands between a derivation and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq
from sympy import Add, Expr

from dbridge.algebra import Operator
from dbridge.boundary.cells import Cell
from dbridge.boundary.numeric import Point
from dbridge.boundary.switches import SWITCHES
from dbridge.errors import CheckFailed, Unsupported
from dbridge.model.integral import Integral
from dbridge.model.result import Evidence
from dbridge.model.symbolic import fraction_to_sympy
from dbridge.pipeline.analysis import Analysis
from dbridge.pipeline.chain import Chain
from dbridge.runtime import stage

_SECONDS = 4.0
_SECONDS_WHEN_RELIED_ON = 25.0


def guarded(analysis: Analysis, chains: Sequence[Chain], point: Point) -> Evidence:
    """The evidence for the equations. One that quadrature refutes raises CheckFailed."""
    if analysis.is_regular:
        return Evidence(certificates="applied to the integrand", boundary="substitution")
    pieces = analysis.pieces.pieces
    with stage("spot check"):
        from dbridge.checks.quadrature import spot_check

        verdict = spot_check(
            for_quadrature(analysis.integral, [(p.integrand, p.ranges) for p in pieces]),
            [(_at_point(c.telescoper.operator, c.constants, point), c.rhs) for c in chains],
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


def for_quadrature(integral: Integral, pieces: Sequence[tuple[Expr, Cell]]) -> Integral:
    """The integral as given, unless kinks run through a multiple one: then its pieces, added up."""
    cells = {cell for _, cell in pieces}
    if len(integral.ranges) == 1 or len(cells) != 1 or not integral.integrand.has(*SWITCHES):
        return integral
    return replace(integral, integrand=Add(*(f for f, _ in pieces)), ranges=cells.pop())


def _at_point(
    operator: Operator, constants: Mapping[str, Expr], point: Point
) -> dict[tuple[int, ...], Expr]:
    """The operator's coefficients there, so that SymPy never meets a long polynomial."""
    values = {s.name: fmpq(v.p, v.q) for s, v in point.items()}
    numbers = operator.algebra.operator(operator.numerator.subs(values))
    own = sum(x not in values for x in operator.algebra.variables)
    return {m[own:]: fraction_to_sympy(c, constants) for m, c in numbers.coefficients().items()}
