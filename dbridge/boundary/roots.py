"""The zeros of a real function inside a range, and the conditions under which they stay so."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from dbridge.algebra import WeylAlgebra
from dbridge.boundary.numeric import (
    Number,
    Point,
    are_close,
    as_rational,
    between,
    mp,
    real_roots,
    value,
)
from dbridge.boundary.polynomials import coefficients, factored
from dbridge.boundary.region import Condition, Region
from dbridge.errors import NotHolonomic, Unsupported
from dbridge.integrand.integrand import Integrand
from dbridge.model.integral import Range
from dbridge.model.symbolic import polynomial_to_sympy

_SIGN_OF_ARGUMENT = (sp.atan, sp.asin, sp.sinh, sp.tanh, sp.asinh, sp.atanh, sp.erf, sp.erfi, sp.Si)
_MAX_ZEROS = 64
_SMALL = 1e-6


class ImplicitZero(Unsupported):
    """A zero inside the range has no formula."""

    def __init__(self, function: Expr, variable: sp.Symbol, place: Number) -> None:
        self.place = f"{function} = 0, near {variable} = {mp.nstr(place, 6)}"
        super().__init__(
            f"the range would have to be split where {self.place}, which has no formula"
        )


def zeros(function: Expr, span: Range, region: Region) -> list[Expr]:
    """Where a function may change sign or vanish inside an increasing range, in order.

    The region shrinks until this is true of all its points, and the signs in between are fixed.
    """
    found = [
        root for factor, _ in factored(function)[1] for root in _of_factor(factor, span, region)
    ]
    return in_order(found, region)


def in_order(points: Sequence[Expr], region: Region) -> list[Expr]:
    ordered: list[Expr] = []
    for point in sorted(points, key=lambda p: mp.re(region.number(p))):
        if not ordered or region.sign(point - ordered[-1]):
            ordered.append(point)
    return ordered


def _of_factor(factor: Expr, span: Range, region: Region) -> list[Expr]:
    t = span.variable
    if factor.func in (sp.exp, sp.cosh) or not factor.free_symbols:
        return []
    if factor.is_Pow:
        return zeros(factor.base, span, region)
    if not factor.has(t):
        region.sign(factor)
        return []
    if region.extended([span]).proven_sign(factor):
        return []
    if dense := coefficients(factor, t):
        return _of_polynomial(factor, dense, span, region)
    if (polynomials := norm_factors(factor, [t])) is not None:
        return _of_algebraic(factor, polynomials, span, region)
    return _of_transcendental(factor, span, region)


def norm_factors(function: Expr, variables: Sequence[sp.Symbol]) -> list[Expr] | None:
    """Polynomials whose zeros hold those of an algebraic function; None for any other function."""
    others = sorted(s.name for s in function.free_symbols - set(variables))
    try:
        integrand = Integrand(
            [function], WeylAlgebra(tuple(t.name for t in variables), tuple(others))
        )
    except (NotHolonomic, Unsupported):
        return None
    element = integrand.converter.element(function)
    if not element or not element.is_algebraic:
        return None
    relation = element.minimal_polynomial()
    norm = relation[min(relation)].numerator
    factors = [polynomial_to_sympy(p, integrand.constants) for p, _ in norm.factor()[1]]
    return [p for p in factors if p.free_symbols]


def numeric_zeros(function: Expr, span: Range, point: Point) -> list[Number]:
    """The zeros of an algebraic function strictly inside a range, at one point."""
    t, (low, high) = span.variable, (value(end, point) for end in (span.low, span.high))
    is_polynomial = coefficients(function, t) is not None
    found = []
    for polynomial in [function] if is_polynomial else norm_factors(function, [t]) or []:
        dense = [value(c, point) for c in coefficients(polynomial, t) or []]
        if not any(dense):
            return [value(between(low, high), {})]
        ends = (end for end in (span.low, span.high) if not end.is_infinite)
        at_ends = [value(e, point) for e in ends if not value(polynomial.xreplace({t: e}), point)]
        for root in real_roots(dense):
            if low < root < high and not any(are_close(root, end) for end in at_ends):
                here, beside = (
                    abs(value(function, {**point, t: as_rational(root * (1 + gap) + gap)}))
                    for gap in (0, mp.mpf(10) ** -8)
                )
                if is_polynomial or not here > beside / 1000:
                    found.append(root)
    return found


def _of_polynomial(polynomial: Expr, dense: list[Expr], span: Range, region: Region) -> list[Expr]:
    t = span.variable
    places = numeric_zeros(polynomial, span, region.point)
    is_monotonic = len(dense) == 2 or (
        not any(dense[1:-1])
        and (len(dense) % 2 == 0 or bool(region.extended([span]).proven_sign(t)))
    )
    ends = [end for end in (span.low, span.high) if not end.is_infinite]
    if len(dense) == 3 and sum(region.is_zero(polynomial.subs(t, end)) for end in ends) == 2:
        region.sign(dense[-1])
        return []
    if not places and is_monotonic:
        for end in (span.low, span.high):
            region.sign(dense[-1] if end.is_infinite else polynomial.subs(t, end))
        if any(region.is_zero(polynomial.subs(t, end)) for end in ends):
            region.sign(dense[-1])
        return []
    if not places:
        _keep_clear(polynomial, dense, span, region)
        return []
    formulas = root_formulas(dense, region)
    if formulas is None:
        region.is_described = False
        raise ImplicitZero(polynomial, t, places[0])
    inner = []
    for root in formulas:
        above = span.low.is_infinite or region.sign(root - span.low) > 0
        below = span.high.is_infinite or region.sign(span.high - root) > 0
        inner += [root] if above and below else []
    return inner


def root_formulas(dense: list[Expr], region: Region) -> list[Expr] | None:
    """All real roots of a line, a quadratic or a binomial that has some."""
    order, lead = len(dense) - 1, dense[-1]
    if order > 2 and any(dense[1:-1]):
        return None
    region.sign(lead)
    if order == 1:
        return [-dense[0] / lead]
    if order == 2:
        discriminant = sp.expand(dense[1] ** 2 - 4 * lead * dense[0])
        if not region.sign(discriminant):
            return [-dense[1] / (2 * lead)]
        # Both signs are taken, so a square may leave the root.
        number, factors = factored(discriminant)
        outside = sp.Mul(*(factor ** (count // 2) for factor, count in factors))
        inside = sp.Mul(sp.sign(number), *(factor for factor, count in factors if count % 2))
        root = sp.sqrt(abs(number)) * outside * sp.sqrt(sp.expand(inside))
        return [(-dense[1] + s * root) / (2 * lead) for s in (-1, 1)]
    sign = region.sign(-dense[0] / lead)
    size = (-sign * dense[0] / lead) ** sp.Rational(1, order)
    return [sign * size] if order % 2 else [-size, size]


def _keep_clear(polynomial: Expr, dense: list[Expr], span: Range, region: Region) -> None:
    t = span.variable
    symbols = sp.Tuple(polynomial, span.low, span.high).free_symbols - {t}
    if not symbols:
        return
    if len(dense) == 3 and span.low.is_infinite and span.high.is_infinite:
        region.sign(sp.expand(dense[1] ** 2 - 4 * dense[0] * dense[2]))
        region.sign(dense[2])
    elif not _keep_in_interval(polynomial, polynomial, span, region):
        _state(polynomial, span, region)


def _state(function: Expr, span: Range, region: Region) -> None:
    """Make the absence of zeros a condition in its own right."""
    is_positive = region.extended([span]).number(function) > 0
    region.add(Condition(function if is_positive else -function, ">", (span,)))


def _keep_in_interval(function: Expr, polynomial: Expr, span: Range, region: Region) -> bool:
    """Bound the one symbol by the nearest values at which a zero enters the closed range.

    The function's zeros are among the polynomial's.
    """
    t, ends = span.variable, (span.low, span.high)
    symbols = sp.Tuple(function, *ends).free_symbols - {t}
    if len(symbols) > 1:
        return False
    (x,), dense = symbols, coefficients(polynomial, t) or []
    pieces = [polynomial, *(end for end in ends if not end.is_infinite)]
    if (
        len(dense) > 13
        or not all(_has_rational_coefficients(p, t, x) for p in pieces)
        or x in region.integers
    ):
        return False
    at_ends = [dense[-1] if end.is_infinite else sp.expand(polynomial.subs(t, end)) for end in ends]
    borders = [e for e in (*at_ends, span.high - span.low) if e != 0 and not e.is_infinite]
    critical: dict[Number, tuple[list[Expr], bool]] = {}
    for source in (*borders, dense[-1], sp.discriminant(polynomial, t)):
        for factor, _ in factored(source)[1]:
            line = coefficients(factor, x) or []
            for root in real_roots([value(c, {}) for c in line]):
                critical.setdefault(root, (line, source in borders))
    here, bounds = region.number(x), []
    for side in (1, -1):
        for root in sorted((r for r in critical if side * (r - here) > 0), reverse=side < 0):
            line, is_border = critical[root]
            probes = ({x: as_rational(root + gap)} for gap in (0, side * mp.mpf(10) ** -9))
            if is_border and function != polynomial and not any(end.is_infinite for end in ends):
                # The zero that enters may be one of another branch.
                place = {x: as_rational(root)}
                sizes = (abs(value(function.subs(t, end), place)) for end in ends)
                is_border = (
                    not all(size > _SMALL for size in sizes)
                    or not value(ends[1] - ends[0], place) > _SMALL
                )
            if is_border or any(numeric_zeros(function, span, probe) for probe in probes):
                formula = next(
                    (f for f in root_formulas(line, region) or [] if are_close(value(f, {}), root)),
                    None,
                )
                bounds.append(None if formula is None else side * (formula - x))
                break
    if None in bounds:
        return False
    for bound in bounds:
        region.sign(bound)
    return True


def _has_rational_coefficients(expression: Expr, *symbols: sp.Symbol) -> bool:
    polynomial = expression.as_poly(*symbols)
    return polynomial is not None and polynomial.domain in (sp.ZZ, sp.QQ)


def _of_algebraic(
    function: Expr, polynomials: list[Expr], span: Range, region: Region
) -> list[Expr]:
    t, places = span.variable, numeric_zeros(function, span, region.point)
    local = region.extended([span])
    heights = [function.subs(t, end) for end in (span.low, span.high) if not end.is_infinite]
    is_monotonic = (
        len(heights) == 2
        and all(mp.isfinite(region.number(h)) and not region.is_zero(h) for h in heights)
        and local.proven_sign(function.diff(t))
    )
    if is_monotonic:
        for height in heights:
            region.sign(height)
    if not places:
        if is_monotonic or sp.Tuple(function, span.low, span.high).free_symbols == {t}:
            return []
        unsure = sp.Mul(*(p for p in polynomials if not local.proven_sign(p)))
        if unsure == 1 or (unsure.has(t) and _keep_in_interval(function, unsure, span, region)):
            region.sign(function.subs(t, _middle(span.low, span.high)))
        else:
            _state(function, span, region)
        return []
    roots = [root for polynomial in polynomials for root in zeros(polynomial, span, region)]
    # A zero of another branch must stay one, and a zero of this branch too.
    found = []
    for root in roots:
        height = function.subs(t, root)
        if region.is_zero(height) or not mp.isfinite(region.number(height)):
            found.append(root)
        else:
            region.nonzero(height)
    found = in_order(found, region)
    for low, high in () if is_monotonic else itertools.pairwise([span.low, *found, span.high]):
        region.sign(function.subs(t, _middle(low, high)))
    return found


def _middle(low: Expr, high: Expr) -> Expr:
    if low.is_infinite:
        return sp.S.Zero if high.is_infinite else high - 1
    return low + 1 if high.is_infinite else (low + high) / 2


def _of_transcendental(function: Expr, span: Range, region: Region) -> list[Expr]:
    """Zeros of a*h(w) + b, for one elementary function h and an algebraic w."""
    t = span.variable
    offset, rest = function.as_independent(t, as_Add=True)
    scale, call = _as_one_wave(rest, t).as_independent(t, as_Add=False)
    level = -offset / scale
    if call.func in (sp.exp, sp.log, sp.sin, sp.cos, *_SIGN_OF_ARGUMENT):
        region.sign(scale)
        inner = call.args[0]
        if call.func is sp.log:
            return zeros(inner - sp.exp(level), span, region)
        if call.func is sp.exp:
            return zeros(inner - sp.log(level), span, region) if region.sign(level) > 0 else []
        if call.func in (sp.sin, sp.cos):
            return _of_wave(call, level, span, region)
        if level == 0:
            return zeros(inner, span, region)
    raise Unsupported(f"the zeros of {function} between {span.low} and {span.high} cannot be found")


def _as_one_wave(function: Expr, t: sp.Symbol) -> Expr:
    """a*cos(w) + b*sin(w) as one cosine, for numbers a and b. Anything else stays as it is."""
    terms = function.as_coefficients_dict(t) if function.is_Add else {}
    weights = {call.func: c for call, c in terms.items() if c.is_real}
    if len(terms) != 2 or weights.keys() != {sp.sin, sp.cos} or len({f.args for f in terms}) > 1:
        return function
    a, b, (angle,) = weights[sp.cos], weights[sp.sin], next(iter(terms)).args
    return sp.sqrt(a**2 + b**2) * sp.cos(angle - sp.atan2(b, a))


def _of_wave(wave: Expr, level: Expr, span: Range, region: Region) -> list[Expr]:
    t = span.variable
    angle = wave.args[0] - (sp.pi / 2 if wave.func is sp.sin else 0)
    if region.sign(1 - level) < 0 or region.sign(1 + level) < 0:
        return []
    if angle.diff(t).has(t) or span.low.is_infinite or span.high.is_infinite:
        raise Unsupported(f"{wave} = {level} too often between {span.low} and {span.high}")
    first, last = sorted(
        region.number(angle.subs(t, end) / (2 * sp.pi)) for end in (span.low, span.high)
    )
    if last - first > _MAX_ZEROS:
        raise Unsupported(f"{wave} has over {_MAX_ZEROS} periods in the range")
    return [
        root
        for turn in range(int(mp.floor(first)) - 1, int(mp.ceil(last)) + 2)
        for sign in (1, -1)
        for root in zeros(angle - 2 * sp.pi * turn - sign * sp.acos(level), span, region)
    ]
