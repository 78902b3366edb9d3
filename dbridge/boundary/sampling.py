"""Points that meet the assumptions, and the search for the region that a user most likely means."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import sympy as sp

from dbridge.boundary.numeric import Number, Point, as_rational, mp, value
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.region import Condition, Degenerate, Region
from dbridge.errors import Divergent, InputError, Refusal, Unsupported
from dbridge.runtime import checkpoint

T = TypeVar("T")

_DRAWS = 1500
_ANALYSES = 120
_REGIONS_COMPARED = 6
_PRIMES = (101, 103, 107, 109, 113, 127, 131, 137, 139, 149, 151, 157)


def candidates(
    symbols: Sequence[sp.Symbol], integers: frozenset[sp.Symbol], conditions: Sequence[Condition]
) -> Iterator[dict[sp.Symbol, sp.Rational]]:
    """The same points each time: small and positive ones first, none at a simple fraction."""
    generator = random.Random(0)
    plain = [c for c in conditions if not c.ranges]
    lines = {
        s: [
            line
            for c in plain
            if ">" in c.kind and (line := coefficients(c.expression, s)) and len(line) == 2
        ]
        for s in symbols
    }
    for draw in range(_DRAWS):
        checkpoint()
        point: dict[sp.Symbol, sp.Rational] = {}
        order = list(symbols) if draw % 2 == 0 else generator.sample(list(symbols), len(symbols))
        for s in order:
            place = symbols.index(s)
            low, high = _bounds(lines[s], point)
            wish = 0.62 + 0.11 * place if draw == 0 else _wish(generator, draw)
            if s in integers:
                point[s] = _integer_in(low, high, round(2 + 2 * wish) if draw < 40 else round(wish))
            else:
                point[s] = _fraction_in(low, high, wish, _PRIMES[place % len(_PRIMES)])
        if all(condition.holds(point) for condition in plain):
            yield {s: point[s] for s in symbols}


def _wish(generator: random.Random, draw: int) -> float:
    spread = 0.4 if draw < 20 else 0.9 if draw < 500 else 3
    sign = -1 if draw >= 8 and generator.random() < 0.45 else 1
    return sign * float(10 ** generator.uniform(-spread, spread))


def _bounds(lines: Sequence[Sequence[sp.Expr]], point: Point) -> tuple[Number, Number]:
    low, high = -mp.inf, mp.inf
    for constant, slope in lines:
        if (constant.free_symbols | slope.free_symbols) <= point.keys():
            offset, rate = mp.re(value(constant, point)), mp.re(value(slope, point))
            if rate > 0:
                low = max(low, -offset / rate)
            elif rate < 0:
                high = min(high, -offset / rate)
    return low, high


def _integer_in(low: Number, high: Number, wish: int) -> sp.Integer:
    if wish <= low:
        wish = int(mp.floor(low)) + 1 + abs(wish) % 3
    return sp.Integer(wish if wish < high else int(mp.ceil(high)) - 1 - abs(wish) % 2)


def _fraction_in(low: Number, high: Number, wish: float, denominator: int) -> sp.Rational:
    if not low < high:
        return sp.S.Zero
    margin = min(0.2, (high - low) / 5)
    if not low + margin < wish < high - margin:
        if mp.isfinite(low) and mp.isfinite(high):
            wish = low + (high - low) * (0.05 + 0.9 * abs(wish) / (1 + abs(wish)))
        else:
            wish = low + abs(wish) if mp.isfinite(low) else high - abs(wish)
    scale = denominator
    while scale * min(abs(wish) or 1, wish - low, high - wish) < 10:
        scale *= denominator
    numerator = int(mp.nint(wish * scale))
    return sp.Rational(numerator + (numerator % denominator == 0), scale)


def beside(
    near: Point, symbols: Sequence[sp.Symbol], integers: frozenset[sp.Symbol]
) -> list[Condition]:
    """Conditions that keep the candidates close to the given values."""
    conditions = []
    for s in (s for s in symbols if s in near):
        centre = as_rational(mp.re(value(near[s], {})))
        radius = sp.S.Half if s in integers else (abs(centre) or 1) / sp.Integer(10**4)
        conditions += [Condition(s - centre + radius, ">"), Condition(centre + radius - s, ">")]
    return conditions


def search(
    symbols: Sequence[sp.Symbol],
    integers: frozenset[sp.Symbol],
    assumptions: Sequence[Condition],
    analyse: Callable[[Region], T],
    near: Point | None = None,
) -> tuple[T, Region]:
    """Analyse one region after another, and return the most natural one that is not refused."""
    visited: list[list[Condition]] = []
    found: list[tuple[T, Region]] = []
    refusals: list[Refusal] = []
    analyses = 0
    wanted = [*assumptions, *beside(near or {}, symbols, integers)]
    for point in candidates(symbols, integers, wanted):
        if any(all(c.holds(point) for c in conditions) for conditions in visited):
            continue
        analyses += 1
        region = Region(assumptions, point, integers)
        try:
            found.append((analyse(region), region))
            if not region.penalty or len(found) == _REGIONS_COMPARED:
                break
        except Degenerate:
            region.is_described = False
        except (Divergent, Unsupported) as refusal:
            refusals.append(refusal)
        if region.is_described:
            visited.append([c for c in region.conditions if not c.ranges])
        if [] in visited or analyses == _ANALYSES:
            break
    if found:
        return min(found, key=lambda pair: pair[1].penalty)
    if refusals:
        raise refusals[0]
    if analyses:
        raise Unsupported("the integrand is undefined, or degenerate, wherever it was examined")
    raise InputError("no point was found that meets all the assumptions: do they contradict?")
