"""The derivation for an integrand that is given as an expression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dbridge.boundary.conditions import write_condition
from dbridge.boundary.region import Condition
from dbridge.checks.certificates import require_certified
from dbridge.errors import NotHolonomic
from dbridge.integrand.integrand import Integrand
from dbridge.model.expressions import write_expression
from dbridge.model.integral import Integral
from dbridge.model.result import Equation, Evidence, Piece, Step
from dbridge.pipeline.analysis import Analysis, analyse
from dbridge.pipeline.chain import Chain, Closer, Link
from dbridge.pipeline.guard import guarded
from dbridge.pipeline.operators import write_certificate, write_operator
from dbridge.pipeline.solver import Solver, Source
from dbridge.runtime import stage


def without_limits(integral: Integral, source: Source) -> list[Chain]:
    assert integral.integrand is not None
    try:
        integrand = Integrand([integral.integrand], integral.algebra)
    except NotHolonomic as error:
        raise NotHolonomic(
            f"{error}. With limits, splitting or a change of variable may help"
        ) from None
    integrand, telescopers = source.solve(integrand, integral.over)
    with stage("checking certificates"):
        for telescoper in telescopers:
            require_certified(telescoper, integrand, integral.over)
    return [Chain((Link(telescoper, integrand),), None) for telescoper in telescopers]


def derive_known(solver: Solver, source: Source) -> dict[str, Any]:
    """The fields of the result. `source` is the solver, or stands in for it at the first step."""
    integral, options = solver.integral, solver.options
    if not integral.has_limits:
        chains = without_limits(integral, source)
        return {
            "equations": [written(chain, integral) for chain in chains],
            "conditions": conditions_without_limits(integral, chains),
            "evidence": Evidence(certificates="applied to the integrand", boundary="none"),
        }
    analysis = analyse(integral, options.near)
    closer = Closer(analysis, source, options.homogeneous, options.first_step)
    chains = closer.chains()
    if len(integral.ranges) > 1 and solver.ideal and not options.first_step:
        from dbridge.pipeline.completion import further_chains

        chains += further_chains(chains, closer, solver)
    if any(len(chain.links) > 1 for chain in chains):
        chains = list({str(chain.telescoper.operator): chain for chain in chains}.values())
    conditions = conditions_for(chains, analysis)
    point = analysis.point(conditions)
    evidence = guarded(analysis, chains, conditions, point)
    with stage("writing the equations"):
        return {
            "equations": [written(chain, integral) for chain in chains],
            "conditions": [write_condition(c, integral.algebra.names) for c in conditions],
            "evidence": evidence,
            "point": {s.name: str(v) for s, v in point.items()},
            **_shape(analysis),
        }


def conditions_without_limits(integral: Integral, chains: Sequence[Chain]) -> list[str]:
    from dbridge.pipeline.unknown import stated_conditions

    parts = [part for chain in chains for part in chain.links[0].telescoper.certificate.values()]
    return stated_conditions(integral, parts, chains[0].constants)


def conditions_for(chains: Sequence[Chain], analysis: Analysis) -> list[Condition]:
    count = len(analysis.integral.indices)
    shifts = (
        [m[-count:] for chain in chains for m in chain.telescoper.operator.coefficients()]
        if count
        else []
    )
    return analysis.conditions(shifts)


def written(chain: Chain, integral: Integral) -> Equation:
    constants, total = chain.constants, chain.telescoper
    names = chain.links[0].integrand.base_algebra.names
    steps = [
        Step(
            kind="first" if k == 0 else "faces" if link.telescoper.certificate else "annihilator",
            operator=write_operator(link.telescoper.operator, constants),
            certificate=write_certificate(link.telescoper, constants),
            integrands=[write_expression(f, names) for f in link.integrand.components],
        )
        for k, link in enumerate(chain.links if len(chain.links) > 1 else ())
    ]
    return Equation(
        operator=write_operator(total.operator, constants),
        certificate=write_certificate(total, constants),
        rhs=None if chain.rhs is None else write_expression(chain.rhs, names),
        steps=steps,
    )


def _shape(analysis: Analysis) -> dict[str, Any]:
    """How the integral was split and transformed."""
    pieces, integral = analysis.pieces, analysis.integral
    names = [*integral.algebra.names, *pieces.over, *(u.name for u, _ in pieces.substitutions)]

    def text(expression: Any) -> str:
        return write_expression(expression, names)

    is_whole = len(pieces.pieces) == 1 and not pieces.substitutions
    return {
        "substitutions": [f"{u} = {text(new)}" for u, new in pieces.substitutions],
        "cuts": [text(cut) for cut in pieces.cuts],
        "pieces": [
            Piece(
                integrand=text(p.integrand),
                over={r.variable.name: (text(r.low), text(r.high)) for r in p.ranges},
            )
            for p in ([] if is_whole else pieces.pieces)
        ],
    }
