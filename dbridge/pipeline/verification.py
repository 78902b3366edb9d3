"""The re-check of a saved result, with no CAS."""

from __future__ import annotations

import sympy as sp

from dbridge.boundary.closed import Forms
from dbridge.boundary.conditions import follows, points_within, read_conditions, write_condition
from dbridge.boundary.formal_box import recheck_faces
from dbridge.boundary.numeric import Point, value
from dbridge.boundary.region import Condition, Degenerate
from dbridge.checks.certificates import require_multiplied_out
from dbridge.errors import CheckFailed, InputError, Refusal
from dbridge.model.expressions import read_expression, write_expression
from dbridge.model.integral import Integral
from dbridge.model.operators import read_operator
from dbridge.model.recorded import read_point
from dbridge.model.result import Equation, Evidence, Result
from dbridge.pipeline.analysis import Analysis, analyse
from dbridge.pipeline.chain import Chain, Closer
from dbridge.pipeline.guard import guarded
from dbridge.pipeline.known import (
    conditions_for,
    conditions_without_limits,
    without_limits,
    written,
)
from dbridge.pipeline.saved import Replay, read_telescoper, read_telescopers
from dbridge.pipeline.unknown import require_in_module, stated_conditions

_POINTS = 16


def verify_result(result: Result) -> Evidence:
    """Check every certificate, and derive the right sides and conditions from them again."""
    integral = result.problem.read()
    if not result.equations:
        raise CheckFailed("the result holds no equation")
    if any((equation.rhs is None) == integral.has_limits for equation in result.equations):
        raise CheckFailed("an equation has a right side exactly when the integral has limits")
    try:
        if integral.integrand is None:
            return _verify_unknown(result, integral)
        if integral.has_limits:
            return _verify_known(result, integral)
        chains = [without_limits(integral, Replay(equation))[0] for equation in result.equations]
        _require_stated(conditions_without_limits(integral, chains), result)
    except (Refusal, Degenerate) as error:
        raise CheckFailed(f"the derivation does not hold at the result's point: {error}") from None
    return Evidence(certificates="applied to the integrand", boundary="none")


def _verify_known(result: Result, integral: Integral) -> Evidence:
    point = _saved_point(result, integral)
    saved = read_conditions(result)
    analysis = analyse(integral, start=point)
    chains = []
    for number, equation in enumerate(result.equations, 1):
        replay = Replay(equation)
        homogeneous = any(step.kind == "annihilator" for step in equation.steps)
        closer = Closer(
            analysis, replay, homogeneous, first_step="Integral(" in (equation.rhs or "")
        )
        try:
            (chain,) = closer.chains()
            if replay.claims:
                raise CheckFailed("a step of the derivation has nothing to act on")
            _require_same(chain, equation, analysis, saved)
        except CheckFailed as error:
            raise CheckFailed(f"equation {number}: {error}") from None
        chains.append(chain)
    for condition in conditions_for(chains, analysis):
        if not follows(condition, saved):
            _require_stated([write_condition(condition, integral.algebra.names)], result)
    if not all(condition.ranges or condition.holds(point) for condition in saved):
        raise CheckFailed("the result's point does not meet its conditions")
    return guarded(analysis, chains, saved, point)


def _saved_point(result: Result, integral: Integral) -> Point:
    point = read_point(result.point)
    if point.keys() != set(integral.free_symbols) or not all(v.is_Rational for v in point.values()):
        raise InputError("the result's point must give a rational value to each symbol")
    return {s: point[s] for s in integral.free_symbols}


def _require_same(
    chain: Chain, saved: Equation, analysis: Analysis, conditions: list[Condition]
) -> None:
    integral = analysis.integral
    again = written(chain, integral)
    if (again.operator, again.certificate) != (saved.operator, saved.certificate):
        integrand, (own, other) = read_telescopers([again, saved], chain.links[0].integrand)
        differences = [own.operator - other.operator]
        differences += [
            part - other.certificate.get(t, part * 0) for t, part in own.certificate.items()
        ]
        if not all(integrand.vanishes(difference.numerator) for difference in differences):
            raise CheckFailed("the operator and certificate are not those that the steps compose")
    if again.rhs != saved.rhs:
        algebra = chain.links[0].integrand.base_algebra
        rhs, forms = read_expression(saved.rhs or "", algebra.names), Forms(algebra, {})
        if rhs.free_symbols <= set(integral.free_symbols):
            difference = forms.of(rhs) - forms.of(chain.rhs)
            if not difference or (
                difference.rational is None
                and _vanishes(difference.expression, analysis, conditions)
            ):
                return
        raise CheckFailed(
            f"the right side is not the certificate's boundary term, {str(again.rhs)[:200]}"
        )


def _vanishes(difference: sp.Expr, analysis: Analysis, conditions: list[Condition]) -> bool:
    """Zero to 40 digits all over the region: two formulas may agree on one branch alone."""
    region = analysis.region
    points = points_within(analysis.integral.free_symbols, region.integers, conditions, _POINTS)
    points += [region.point | {r.x: -region.point[r.x]} for r in analysis.reflections]
    return region.is_zero(difference) and not any(value(difference, point) for point in points)


def _verify_unknown(result: Result, integral: Integral) -> Evidence:
    algebra, operators = integral.algebra, []
    for equation in result.equations:
        telescoper = read_telescoper(equation, algebra)
        cofactors = [read_operator(text, algebra) for text in equation.cofactors or ()]
        if equation.cofactors is None:
            require_in_module([telescoper], integral)
        else:
            require_multiplied_out(telescoper, cofactors, integral.annihilator, integral.over)
        operators += [*telescoper.certificate.values(), *cofactors]
        if equation.rhs is not None:
            rhs = write_expression(
                recheck_faces(telescoper, equation.steps, integral), algebra.names
            )
            own, saved = (read_expression(text, algebra.names) for text in (rhs, equation.rhs))
            if own != saved and sp.expand(own - saved) != 0:
                raise CheckFailed(
                    f"a right side is not the certificate's boundary term, {rhs[:200]}"
                )
    _require_stated(stated_conditions(integral, operators, {}), result)
    has_cofactors = all(equation.cofactors is not None for equation in result.equations)
    return Evidence(
        certificates="multiplied out" if has_cofactors else "applied to the integrand",
        boundary="formal" if integral.has_limits else "none",
    )


def _require_stated(conditions: list[str], result: Result) -> None:
    if missing := [text for text in conditions if text not in result.conditions]:
        raise CheckFailed(f"the equations need the condition {missing[0]}, which is not stated")
