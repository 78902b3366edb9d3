"""Local expansions of the tabulated functions at an expanded argument."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from dbridge.boundary import asymptotics
from dbridge.boundary.asymptotics import Branch, Form
from dbridge.boundary.closed import ClosedForm
from dbridge.boundary.numeric import mp
from dbridge.boundary.region import Region
from dbridge.boundary.series import CONSTANT, EXACT, PLAIN, Expansion, Series
from dbridge.errors import Unsupported
from dbridge.integrand.elements import Call
from dbridge.integrand.functions import FUNCTIONS, Domain, Z, display

if TYPE_CHECKING:
    from dbridge.boundary.local import Expander


def expand_call(expander: Expander, call: Call, depth: int) -> Expansion:
    argument = expander.settled(call.argument, depth)
    is_bounded = all(k > 0 or (k, j) == CONSTANT for k, j in argument.terms)
    if not is_bounded:
        if call.head in (sp.sin, sp.cos):
            return _wave(expander, call, argument, depth)
        return _at_infinity(expander, call, argument, depth)
    centre = argument.terms.get(CONSTANT, expander.forms.zero)
    small = argument.select(lambda key: key != CONSTANT)
    if small.valuation != EXACT and (form := _at_special_point(expander, call, centre, depth)):
        return form
    _require_inside(expander, call, centre.expression)

    @cache
    def coefficient(k: int) -> ClosedForm:
        derivative = display(call.head, call.parameters, call.derivative + k, centre.expression)
        return expander.forms.of(_unwound(derivative, expander.region) / sp.factorial(k))

    return Expansion.of(small.substituted_into(coefficient, depth))


def _unwound(value: Expr, region: Region) -> Expr:
    """asin(sin(w)) or acos(cos(w)) as a linear function, on the half period of the region."""
    for inverse, wave, start in ((sp.asin, sp.sin, -sp.pi / 2), (sp.acos, sp.cos, sp.S.Zero)):
        for node in sorted(value.atoms(inverse), key=sp.default_sort_key):
            sign, inner = node.args[0].as_coeff_Mul()
            if inner.func is wave and abs(sign) == 1:
                angle = inner.args[0] + (0 if sign > 0 else sp.pi) - start
                k = int(mp.floor(mp.re(region.number(angle / sp.pi))))
                gaps = (angle - k * sp.pi, (k + 1) * sp.pi - angle)
                for gap in gaps:
                    region.sign(gap)
                value = value.xreplace({node: start + gaps[k % 2]})
    return value


def _wave(expander: Expander, call: Call, argument: Series, depth: int) -> Expansion:
    total = Expansion([])
    for i in (sp.I, -sp.I):
        wave = expander.exponential(argument.scaled(expander.forms.of(i)), depth)
        weight = sp.S.Half if call.head is sp.cos else -i / 2
        total += wave * Expansion.of(expander.constant(weight))
    return total


def _domain(expander: Expander, call: Call) -> Domain | None:
    """J and I are z^order times an entire function, so they share the branches of a power."""
    domain = FUNCTIONS[call.head].domain(*call.parameters)
    if domain is None or call.head not in (sp.besselj, sp.besseli):
        return domain
    if not expander.region.is_whole(call.parameters[0]):
        if expander.is_complex(call.argument):
            return domain
        expander.logarithm(expander.leading(call.argument, 1)[1], 1)  # This fixes the branch.
    return None


def _outside(expander: Expander, call: Call) -> Unsupported:
    domain = FUNCTIONS[call.head].domain(*call.parameters)
    return Unsupported(
        f"the argument of {expander.converter.call_expression(call)} leaves the interval "
        f"{domain} at {expander.path}"
    )


def _require_inside(expander: Expander, call: Call, centre: Expr) -> None:
    function, region = FUNCTIONS[call.head], expander.region
    for pole in function.poles(*call.parameters):
        region.nonzero(centre - pole)
    if domain := _domain(expander, call):
        real, imaginary = region.parts(centre)
        gaps = [
            gap
            for gap in (real - domain[0], domain[1] - real)
            if gap != sp.oo and not gap.has(sp.oo)
        ]
        if imaginary != 0 and not all(map(region.proves, gaps)):
            region.nonzero(imaginary)
        elif any(region.sign(gap) < 0 for gap in gaps):
            raise _outside(expander, call)


def _at_special_point(
    expander: Expander, call: Call, centre: ClosedForm, depth: int
) -> Expansion | None:
    function = FUNCTIONS[call.head]
    domain = function.domain(*call.parameters)
    borders = [end for end in domain or () if end.is_finite]
    singular = [*borders, *function.poles(*call.parameters)]
    points = [*singular, sp.S.Zero, sp.S.One, -sp.S.One]
    point = next((p for p in points if expander.is_zero(centre - expander.forms.of(p))), None)
    if point is None:
        return None
    side = -1 if point == 1 else 1
    if point not in singular and not (
        point.is_Integer
        and asymptotics.at_finite_point(call.head, call.parameters, int(point), side)
    ):
        return None
    _, distance = expander.leading(call.argument, depth, point)
    if point in singular and distance.terms:
        real, imaginary = expander.region.parts(
            distance.terms[Fraction(distance.valuation), 0].expression
        )
        if imaginary == 0:
            side = expander.region.sign(real)
        is_wrong_side = domain and point in borders and side != (1 if point == domain[0] else -1)
        if is_wrong_side and _domain(expander, call):
            raise _outside(expander, call)
    form = None
    if point in (0, 1, -1):
        form = asymptotics.at_finite_point(call.head, call.parameters, int(point), side)
    return _composed(expander, call, form, point, side, distance, depth)


def _at_infinity(expander: Expander, call: Call, argument: Series, depth: int) -> Expansion:
    # An exponential of the argument's square must still be known beyond its constant term.
    _, series = expander.leading(call.argument, depth + math.ceil(-2 * argument.valuation))
    real, imaginary = expander.region.parts(series.terms[Fraction(series.valuation), 0].expression)
    if imaginary != 0 and (real == 0 or call.head not in asymptotics.VALID_IN_HALF_PLANE):
        raise Unsupported(
            f"{expander.converter.call_expression(call)} has a large complex argument "
            f"at {expander.path}"
        )
    side = expander.region.sign(real)
    domain = _domain(expander, call)
    if domain and side * sp.oo not in domain:
        raise _outside(expander, call)
    form = asymptotics.at_infinity(call.head, call.parameters, side)
    return _composed(expander, call, form, sp.oo, side, series, depth)


def _composed(
    expander: Expander,
    call: Call,
    form: Form | None,
    point: Expr,
    side: int,
    distance: Series,
    depth: int,
) -> Expansion:
    ode, expander.took_limit = FUNCTIONS[call.head].ode, True
    if form is None and ode:
        form = asymptotics.from_equation(ode(*call.parameters), Z, point, side)
    if form is None:
        shown = expander.converter.call_expression(call)
        raise Unsupported(f"the behaviour of {shown} at {expander.path} is not known")
    for _ in range(call.derivative):
        form = asymptotics.derivative(form, side)
    w = distance.scaled(expander.forms.rational(side))
    total = Expansion([])
    for branch in form:
        total += _branch(expander, branch, w, depth)
    return total


def _branch(expander: Expander, branch: Branch, w: Series, depth: int) -> Expansion:
    def raised(exponent: Expr, depth: int) -> Series:
        return expander.power(w, exponent, depth).parts[PLAIN]

    product = expander.power(w, sp.expand(branch.power), depth)
    if branch.rate != 0:
        growth = raised(branch.degree, depth + math.ceil(-2 * w.valuation))
        product *= expander.exponential(growth.scaled(expander.forms.of(branch.rate)), depth)
    for _ in range(branch.log):
        product *= Expansion.of(expander.logarithm(w, depth))
    if (coefficient := branch.coefficient) is None:
        return product * Expansion.of(Series({}, Fraction(0)))
    if branch.length == 1:
        return product * Expansion.of(expander.constant(coefficient(0)))
    series = raised(branch.step, depth).substituted_into(
        lambda k: expander.forms.of(coefficient(k)), depth, branch.length
    )
    return product * Expansion.of(series)
