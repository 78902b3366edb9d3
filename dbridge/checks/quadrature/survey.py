"""A look at the integrand that chooses how to cut its range and which rules to use."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import reduce

import sympy
from flint import acb, acb_poly, arb, ctx, fmpq_poly

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import (
    Inconclusive,
    distinct_roots,
    log2,
    midpoint,
    power_of_two,
)
from dbridge.checks.quadrature.oscillation import AIRY, Oscillation, WindowedSum
from dbridge.checks.quadrature.program import Program
from dbridge.checks.quadrature.rules import CLIFF_EDGE, DoubleExponential, Gauss, Rule, gauss_nodes
from dbridge.checks.quadrature.sampling import Chart, Sampler
from dbridge.checks.quadrature.sectors import sectors
from dbridge.checks.quadrature.sums import ProductSum

Sum = ProductSum | WindowedSum

_SPREAD = [997 + math.sqrt(k) for k in range(2, 18)]


def sums_for(sampler: Sampler, thorough: bool) -> list[Sum]:
    """Sums that add up to the sampler's integral."""
    if len(sampler.charts) > 1:
        return list(_multiple_sums(sampler, thorough))
    (chart,) = sampler.charts
    zero, one, half = sympy.S.Zero, sympy.S.One, sympy.S.Half
    if chart.shape == "line":
        halves = [chart.part(-sympy.oo, zero), chart.part(zero, sympy.oo)]
        return [item for part in halves for item in sums_for(sampler.within([part]), thorough)]
    ends = [zero, *_peaks(sampler), one if chart.shape == "interval" else sympy.oo]
    if _oscillates_at(sampler, 0) and (len(ends) == 2):
        ends.insert(1, half)
    sums: list[Sum] = []
    for low, high in itertools.pairwise(ends):
        part = sampler if len(ends) == 2 else sampler.within([chart.part(low, high)])
        for end, is_outer in enumerate((low == 0, high == ends[-1])):
            if is_outer and part.charts[0].shape == "interval" and _oscillates_at(part, end):
                part = part.within([part.charts[0].unfolded(end)])
        sums += _single_sums(part, thorough)
    return sums


def _multiple_sums(sampler: Sampler, thorough: bool) -> list[ProductSum]:
    axes = range(len(sampler.charts))
    rules = [_rule(sampler, axis) for axis in axes]
    shapes = {rule.shape for rule in rules if isinstance(rule, DoubleExponential)}
    if shapes and shapes <= {"interval", "ray"} and (parts := sectors(sampler)):
        return [ProductSum(part, [_rule(part, axis) for axis in axes], thorough) for part in parts]
    return [ProductSum(sampler, rules, thorough)]


def _oscillates_at(sampler: Sampler, end: int) -> bool:
    if not sampler.integrand.has(sympy.Function):
        return False
    chart = sampler.charts[0].part(sympy.S.Zero, sympy.S.One).unfolded(end)
    return Oscillation.along(sampler.within([chart])) is not None


def _single_sums(sampler: Sampler, thorough: bool) -> list[Sum]:
    (chart,) = sampler.charts
    wave = Oscillation.along(sampler) if chart.shape == "ray" else None
    if wave is None or _dies_first(sampler, wave):
        if chart.shape == "ray" and (edge := _cliff_edge(sampler)):
            s, scale = sympy.Dummy("s"), edge / CLIFF_EDGE
            scaled = chart.after(Chart(chart.coordinate, s, scale * s, scale, "ray"))
            return [ProductSum(sampler.within([scaled]), [DoubleExponential("cliff")], thorough)]
        return [ProductSum(sampler, [_rule(sampler, 0)], thorough)]
    if not _dies_at_all(sampler, wave):
        raise Inconclusive("the integral seems to diverge: its oscillation does not die down")
    start = sympy.S.One
    while wave.turning(arb(float(start)) / 2, arb(float(start))) > 8:
        start /= 2
    head = sampler.within([chart.part(sympy.S.Zero, start)])
    return [
        ProductSum(head, [DoubleExponential("interval")], thorough),
        WindowedSum(sampler, wave, arb(float(start)), thorough),
    ]


def _cliff_edge(sampler: Sampler) -> sympy.Rational | None:
    """Where an integrand that decays at least like a Gaussian has become negligible."""

    def height(exponent: int) -> float:
        return log2(sampler.probe(acb(power_of_two(exponent) * 1.01)).abs_upper())

    if not -math.inf < height(22) < 8 * height(20) < -1000:
        return None
    heights = [height(exponent) for exponent in range(-8, 20)]
    last = max(k for k, h in enumerate(heights) if h >= max(heights) - sampler.bits)
    return sympy.Rational(3, 2) * sympy.Integer(2) ** (last - 8) if 0 < last < 27 else None


def _dies_first(sampler: Sampler, wave: Oscillation) -> bool:
    """Whether the integrand is negligible after fewer turns than a window would need."""
    place, sizes = arb(1) / 64, list[float]()
    while len(sizes) < 400:
        sizes.append(max(log2(abs(sampler.probe(acb(place * k))).upper()) for k in (1, 1.13)))
        if wave.turning(place / 2, place) > 2 * sampler.bits:
            break
        place = (place * 1.5).mid()
    return sizes[-1] < max(sizes) - sampler.bits and _is_steep(sampler, 0)


def _dies_at_all(sampler: Sampler, wave: Oscillation) -> bool:
    """Whether the area under one wave shrinks. Only derivatives may be taken in Abel's sense."""
    areas = []
    for turns in (2.0**4, 2.0**16, 2.0**80):
        place = arb(1)
        while wave.turning(place / 2, place) < turns and place < 2.0**400:
            place *= 2
        height = max(log2(sampler.probe(acb(place * k / 997)).abs_upper()) for k in _SPREAD)
        areas.append(height + log2(place) - math.log2(wave.turning(place / 2, place)))
    # So far out, a double exponential or a cancellation may leave no finite ball.
    near, far = areas[1:] if areas[2] < math.inf else areas[:2]
    return far < near - 1 or far == -math.inf


def _line_through(sampler: Sampler, axis: int, place: acb, elsewhere: float = 0.37) -> acb:
    places = [acb(elsewhere * (1 - i / 9973)) for i in range(len(sampler.charts))]
    places[axis] = place
    return sampler.probe(*places)


def _is_steep(sampler: Sampler, axis: int) -> bool:
    for sign in (1, -1) if sampler.charts[axis].shape == "line" else (1,):
        near, far = (
            log2(_line_through(sampler, axis, acb(sign * size)).abs_upper())
            for size in (2**20, 2**22)
        )
        if not (far < near - 200 or far == -math.inf):
            return False
    return True


def _rule(sampler: Sampler, axis: int) -> Rule:
    shape = sampler.charts[axis].shape
    if shape == "interval":
        smooth = len(sampler.charts) > 1 and all(
            _gauss_converges(sampler, axis, elsewhere) for elsewhere in (0.37, 0.002, 0.998)
        )
        return Gauss(axis) if smooth else DoubleExponential(shape, axis)
    if _is_steep(sampler, axis):
        return DoubleExponential("steep ray" if shape == "ray" else "steep line", axis)
    return DoubleExponential(shape, axis)


def _gauss_converges(sampler: Sampler, axis: int, elsewhere: float) -> bool:
    """Whether doubling the nodes on one line about doubles the correct digits."""
    sums, mass = [], arb(0)
    for count in (8, 16, 32):
        terms = [
            node.weight * _line_through(sampler, axis, node.place, elsewhere)
            for node in gauss_nodes(count, ctx.prec)
        ]
        sums.append(sum(terms, acb(0)))
        mass = sum(map(abs, terms), arb(0))
    if not mass:
        return True
    first, second = (log2(abs(b - a) / mass) for a, b in itertools.pairwise(sums))
    return second < -sampler.bits or second < min(1.7 * first, first - 8)


def _peaks(sampler: Sampler) -> list[sympy.Rational]:
    """The coordinates of narrow features: poles near the range, and stationary exponents."""
    (chart,) = sampler.charts
    with precision(128):
        image = sampler.program([chart.variable])
        origin = image(acb(0))[0]
        slope = image(acb(1))[0] - origin
        if not slope.is_finite():
            raise Inconclusive("a limit of the integral has no value")
        line = acb_poly([origin, slope])
        places = set()
        for place, width in _features(sampler.integrand, chart.variable, line, sampler.point):
            room = place.min(1 - place) if chart.shape == "interval" else place
            if room > 8 * width and room > 1e-20:
                # Rounding merges the features that several factors share.
                grid = 2 ** (6 - math.floor(max(log2(width), log2(room) - 40)))
                places.add(
                    sympy.Rational(int((midpoint(place) * max(grid, 1)).floor()), max(grid, 1))
                )
    return sorted(places - {0})


def _features(
    integrand: sympy.Expr, t: sympy.Symbol, line: acb_poly, point: Mapping[sympy.Symbol, sympy.Expr]
) -> Iterator[tuple[arb, arb]]:
    """Each feature's place and width."""
    for e in integrand.atoms(sympy.Pow, sympy.Function):
        if e.is_Pow and e.exp.is_Integer and e.exp > 0:
            continue
        argument = e.base if e.is_Pow else e.args[-1]
        if not argument.has(t) or (polynomial := _polynomial(argument, t, line, point)) is None:
            continue
        coefficients = polynomial.coeffs()
        real = fmpq_poly([midpoint(c.real) for c in coefficients])
        imaginary = fmpq_poly([midpoint(c.imag) for c in coefficients])
        if e.is_Pow or isinstance(e, sympy.log):
            for root in distinct_roots(real**2 + imaginary**2):
                if abs(root.imag) > 1e-15 * abs(root):
                    yield root.real, abs(root.imag)
            continue
        for part in (real, imaginary):
            slope = part if isinstance(e, (*AIRY, sympy.atan, sympy.erf)) else part.derivative()
            for root in distinct_roots(slope):
                shifted = acb_poly(part)(acb_poly([root.real, 1])).coeffs()
                rates = [abs(c).upper().root(k) for k, c in enumerate(shifted) if k]
                if (width := 1 / reduce(arb.max, rates)) > abs(root.imag) / 4:
                    yield root.real, width


def _polynomial(
    e: sympy.Expr, t: sympy.Symbol, line: acb_poly, point: Mapping[sympy.Symbol, sympy.Expr]
) -> acb_poly | None:
    """The expression at t = line, if it is a polynomial of modest degree."""
    if e == t:
        return line
    if not e.has(t):
        value = Program([e], (), point)()[0] if isinstance(e, sympy.Expr) else None
        return acb_poly([value]) if value is not None and value.is_finite() else None
    if e.is_Pow and e.exp.is_Integer and 0 < e.exp <= 40:
        base = _polynomial(e.base, t, line, point)
        return None if base is None or base.degree() * e.exp > 40 else base ** int(e.exp)
    if not (e.is_Add or e.is_Mul):
        return None
    total = acb_poly([1 if e.is_Mul else 0])
    for argument in e.args:
        if (part := _polynomial(argument, t, line, point)) is None:
            return None
        total = total * part if e.is_Mul else total + part
    return total
