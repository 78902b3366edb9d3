"""Changes of variable that make an integrand holonomic."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import sympy as sp
from sympy import Expr

from dbridge.boundary.numeric import mp
from dbridge.boundary.region import Region
from dbridge.boundary.switches import SWITCHES
from dbridge.errors import Unsupported
from dbridge.model.integral import Range

_MAX_CHARTS = 64
_MAX_MULTIPLE = 60


@dataclass(frozen=True)
class Chart:
    """On a part of the old range the old variable is `old`, and |dt| = `jacobian` * |du|.

    `span` is increasing. `rewrite` puts the new variable into an expression.
    """

    old: Expr
    jacobian: Expr
    span: Range
    rewrite: Callable[[Expr], Expr]


@dataclass(frozen=True)
class Substitution:
    """The new variable is `new`, an expression in the old one."""

    new: Expr
    charts: Callable[[Range, sp.Symbol, Region], list[Chart]]


def substitutions(
    integrand: Expr, t: sp.Symbol, moving: set[sp.Symbol], indices: set[sp.Symbol]
) -> Iterator[Substitution]:
    """Candidates, the most promising first. `moving` holds the symbols that are differentiated."""
    yield from _centred(integrand, t, moving, indices)
    # A phase that is differentiated, as in cos(t - x), must go into the new variable.
    angles = (c.args[0] for c in _nested(integrand, t) if c.func in (sp.sin, sp.cos, sp.exp))
    lines = (angle for angle in angles if not angle.diff(t).has(t))
    for shift in dict.fromkeys(sp.cancel(line.subs(t, 0) / line.diff(t)) for line in lines):
        if shift.free_symbols & moving and not shift.has(sp.I):
            for substitution in _centred(_moved(integrand, t, -shift), t, moving, indices):
                yield _shifted(substitution, t, shift)


def _moved(expression: Expr, t: sp.Symbol, shift: Expr) -> Expr:
    return expression.xreplace({t: t + shift}).replace(
        lambda node: node.func in (sp.sin, sp.cos, sp.exp),
        lambda node: node.func(sp.expand_mul(node.args[0])),
    )


def _shifted(substitution: Substitution, t: sp.Symbol, shift: Expr) -> Substitution:
    """The substitution, applied to t + shift in place of t."""

    def moved(chart: Chart) -> Chart:
        return replace(
            chart, old=chart.old - shift, rewrite=lambda e: chart.rewrite(_moved(e, t, -shift))
        )

    def charts(span: Range, u: sp.Symbol, region: Region) -> list[Chart]:
        ends = (end if end.is_infinite else end + shift for end in (span.low, span.high))
        return [moved(chart) for chart in substitution.charts(Range(t, *ends), u, region)]

    return Substitution(_moved(substitution.new, t, shift), charts)


def _centred(
    integrand: Expr, t: sp.Symbol, moving: set[sp.Symbol], indices: set[sp.Symbol]
) -> Iterator[Substitution]:
    nested = _nested(integrand, t)
    periodic = (sp.sin, sp.cos, sp.exp)
    slopes = [(call.func, call.args[0].diff(t)) for call in nested if call.func in periodic]
    # A frequency that holds an index cannot stay as it is either.
    slopes += [
        (call.func, call.args[0].diff(t, n))
        for call in sorted(integrand.atoms(*periodic), key=sp.default_sort_key)
        for n in sorted(indices, key=str)
    ]
    waves, rates = [], []
    for function, slope in slopes:
        if slope == 0 or slope.has(t):
            continue
        if function is sp.exp and not slope.has(sp.I):
            rates.append(slope)
        else:
            waves.append(slope / sp.I if function is sp.exp else slope)
    if waves and (frequency := _unit(waves)) is not None:
        yield _trigonometric(integrand, t, frequency)
    if rates and (rate := _unit(rates)) is not None:
        yield _exponential(t, rate)
    powers = [node.exp for node in nested if node.is_Pow and node.base == t]
    if powers and (power := _unit(powers)) is not None:
        yield _power(t, power)
    if sp.log(t) in nested or any(
        p.base == t and p.exp.free_symbols & moving for p in integrand.atoms(sp.Pow)
    ):
        yield _logarithmic(t)


def _nested(node: Expr, t: sp.Symbol, is_inside: bool = False) -> list[Expr]:
    """The transcendental functions of t inside another function, a root or a quotient."""
    if not node.has(t) or not node.args:
        return []
    is_polynomial = (
        node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
    )
    is_open = (
        is_polynomial
        or not isinstance(node, Expr)
        or (isinstance(node, SWITCHES) and not is_inside)
    )
    is_algebraic = is_polynomial or (node.is_Pow and node.exp.is_Rational)
    inner = [found for part in node.args for found in _nested(part, t, is_inside or not is_open)]
    return [node, *inner] if is_inside and not is_algebraic and isinstance(node, Expr) else inner


def _unit(rates: Sequence[Expr]) -> Expr | None:
    """The largest rate of which all are whole multiples."""
    ratios = [sp.cancel(rate / rates[0]) for rate in rates]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    unit = rates[0] * abs(reduce(sp.gcd, ratios))
    return -unit if unit.could_extract_minus_sign() else unit


def _with_angle(expression: Expr, t: sp.Symbol, frequency: Expr, cosine: Expr, sine: Expr) -> Expr:
    """Write the waves whose frequencies are whole multiples in terms of one cosine and sine."""

    def rewritten(call: Expr) -> Expr:
        argument = sp.expand(call.args[0])
        rest, moving = argument.as_independent(t, as_Add=True)
        multiple = sp.cancel(moving / (t * frequency * (sp.I if call.func is sp.exp else 1)))
        if not multiple.is_Integer or not 0 < abs(multiple) <= _MAX_MULTIPLE:
            return call
        size, sign = abs(multiple), sp.sign(multiple)
        own_cosine = sp.chebyshevt(size, cosine)
        own_sine = sign * sine * sp.chebyshevu(size - 1, cosine)
        if call.func is sp.exp:
            return sp.exp(rest) * (own_cosine + sp.I * own_sine)
        if call.func is sp.cos:
            return sp.cos(rest) * own_cosine - sp.sin(rest) * own_sine
        return sp.sin(rest) * own_cosine + sp.cos(rest) * own_sine

    return expression.replace(
        lambda node: node.func in (sp.sin, sp.cos, sp.exp) and node.has(t), rewritten
    )


def _roots_inside(expression: Expr, root: sp.Symbol) -> int:
    """How often an odd power of `root` stands anywhere but as a factor of the whole."""
    factors = [f for f in sp.Mul.make_args(expression) if f.as_base_exp()[0] != root]
    return sum(f.xreplace({root: -root}) != f for f in factors)


def _trigonometric(integrand: Expr, t: sp.Symbol, frequency: Expr) -> Substitution:
    c, s = sp.Dummy(), sp.Dummy()
    algebraic = _with_angle(integrand, t, frequency, c, s)
    uses_sine = _roots_inside(algebraic, c) < _roots_inside(algebraic, s) or not algebraic.has(c)
    function = sp.sin if uses_sine else sp.cos
    start = -sp.pi / 2 if uses_sine else 0

    def chart(k: int, low: Expr, high: Expr, u: sp.Symbol, direction: int) -> Chart:
        root = (-1) ** (k % 2) * sp.sqrt(1 - u**2)
        if uses_sine:
            angle = k * sp.pi + (-1) ** (k % 2) * sp.asin(u)
        else:
            angle = (k + 1) * sp.pi - sp.acos(u) if k % 2 else k * sp.pi + sp.acos(u)
        cosine, sine = (root, u) if uses_sine else (u, root)
        ends = [function(low), function(high)][:: 1 if uses_sine == (k % 2 == 0) else -1]
        return Chart(
            angle / frequency,
            direction / (frequency * sp.sqrt(1 - u**2)),
            Range(u, *ends),
            lambda e: _with_angle(e, t, frequency, c, s).xreplace(
                {c: cosine, s: sine, t: angle / frequency}
            ),
        )

    def charts(span: Range, u: sp.Symbol, region: Region) -> list[Chart]:
        if span.low.is_infinite or span.high.is_infinite:
            raise Unsupported(
                f"an infinite range holds infinitely many periods of {function(frequency * t)}"
            )
        direction = region.sign(frequency)
        low, high = (frequency * end for end in (span.low, span.high)[::direction])
        first, last = (region.number((end - start) / sp.pi) for end in (low, high))
        if last - first > _MAX_CHARTS:
            raise Unsupported(
                f"the range holds over {_MAX_CHARTS} half periods of {function(frequency * t)}"
            )
        found = []
        for k in range(int(mp.floor(first)) - 1, int(mp.ceil(last)) + 1):
            left, right = start + k * sp.pi, start + (k + 1) * sp.pi
            if region.sign(right - low) > 0 and region.sign(high - left) > 0:
                left = low if region.sign(low - left) > 0 else left
                right = high if region.sign(right - high) > 0 else right
                found.append(chart(k, left, right, u, direction))
        return found

    return Substitution(function(frequency * t), charts)


def _monotonic(
    t: sp.Symbol,
    old: Callable[[Expr], Expr],
    u: sp.Symbol,
    ends: list[Expr],
    sign: int,
    positive: bool = True,
) -> Chart:
    """One chart, for an old variable that is a function of a positive (or real) new one."""
    w = sp.Dummy(positive=True) if positive else sp.Dummy(real=True)

    def as_power(call: Expr) -> Expr:
        argument = sp.expand(call.args[0])
        count = argument.coeff(sp.log(w))
        if count.has(w):
            return call
        return w**count * sp.exp(sp.expand(argument - count * sp.log(w)))

    def rewrite(expression: Expr) -> Expr:
        image = expression.xreplace({t: old(w)})
        image = image.replace(
            lambda n: n.is_Pow and n.base.func is sp.exp and n.base.args[0].is_real,
            lambda n: sp.exp(n.base.args[0] * n.exp),
        )
        image = image.replace(
            lambda n: n.is_Pow and n.base.is_Pow and n.base.base == w and not n.has(sp.I),
            lambda n: w ** (n.base.exp * n.exp),
        )
        image = image.replace(
            lambda n: n.func is sp.log and n.args[0].is_Pow and n.args[0].base == w,
            lambda n: n.args[0].exp * sp.log(w),
        )
        return image.replace(lambda n: n.func is sp.exp and n.has(sp.log(w)), as_power).xreplace(
            {w: u}
        )

    return Chart(old(u), sign * old(u).diff(u), Range(u, *ends[::sign]), rewrite)


def _exponential(t: sp.Symbol, rate: Expr) -> Substitution:
    def charts(span: Range, u: sp.Symbol, region: Region) -> list[Chart]:
        sign = region.sign(rate)
        ends = [
            sp.exp(sign * end if end.is_infinite else rate * end) for end in (span.low, span.high)
        ]
        return [_monotonic(t, lambda w: sp.log(w) / rate, u, ends, sign)]

    return Substitution(sp.exp(rate * t), charts)


def _require_positive(span: Range, region: Region) -> None:
    if span.low.is_infinite or region.sign(span.low) < 0:
        raise Unsupported(
            f"a power or logarithm of {span.variable} is nested where {span.variable} < 0"
        )


def _power(t: sp.Symbol, exponent: Expr) -> Substitution:
    def charts(span: Range, u: sp.Symbol, region: Region) -> list[Chart]:
        _require_positive(span, region)
        sign = region.sign(exponent)
        known = dict(zip((sp.S.Zero, sp.oo), (sp.S.Zero, sp.oo)[::sign], strict=True))
        ends = [known[end] if end in known else end**exponent for end in (span.low, span.high)]
        return [_monotonic(t, lambda w: w ** (1 / exponent), u, ends, sign)]

    return Substitution(t**exponent, charts)


def _logarithmic(t: sp.Symbol) -> Substitution:
    def charts(span: Range, u: sp.Symbol, region: Region) -> list[Chart]:
        _require_positive(span, region)
        ends = [-sp.oo if end == 0 else sp.log(end) for end in (span.low, span.high)]
        return [_monotonic(t, sp.exp, u, ends, 1, positive=False)]

    return Substitution(sp.log(t), charts)
