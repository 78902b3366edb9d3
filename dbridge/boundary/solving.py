"""Conditions on a single symbol, written as its bounds."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from dbridge.boundary.conditions import follows, tidy
from dbridge.boundary.numeric import between, real_roots, value
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.region import Condition, Region
from dbridge.boundary.roots import norm_factors, root_formulas
from dbridge.boundary.singularities import loci


def solved(
    assumptions: Sequence[Condition], derived: Sequence[Condition], integers: frozenset[sp.Symbol]
) -> list[Condition]:
    """The derived conditions, as few and as plain as can be proved."""
    conditions = list(dict.fromkeys(derived))
    for condition in list(conditions):
        if not condition.ranges and condition.kind == ">":
            others = [other for other in conditions if other != condition]
            if (bounds := _as_bounds(condition, [*assumptions, *others])) is not None:
                place = conditions.index(condition)
                conditions[place : place + 1] = bounds
    for condition in [c for c in conditions if c.kind == "!="]:
        if _is_excluded(condition, [*assumptions, *(c for c in conditions if c.kind != "!=")]):
            conditions.remove(condition)
    for n in sorted(integers, key=str):
        conditions = _rounded(n, assumptions, conditions)
    return tidy(assumptions, conditions)[len(assumptions) :]


def _is_excluded(condition: Condition, others: Sequence[Condition]) -> bool:
    """Whether it only excludes one value of one symbol, which fails another condition."""
    symbols = condition.expression.free_symbols
    if len(symbols) != 1 or len(line := coefficients(condition.expression, *symbols) or []) != 2:
        return False
    point = dict.fromkeys(symbols, -line[0] / line[1])
    own = (c for c in others if not c.ranges and c.expression.free_symbols == symbols)
    return not all(other.holds(point) for other in own)


def _as_bounds(condition: Condition, others: Sequence[Condition]) -> list[Condition] | None:
    """The bounds of the only interval that the other conditions leave to this one."""
    if len(condition.expression.free_symbols) != 1:
        return None
    (x,) = condition.expression.free_symbols
    is_linear = len(coefficients(condition.expression, x) or ()) == 2
    if is_linear or (places := _changes(condition.expression, x)) is None:
        return None
    intervals = []
    ordered = sorted(set(places), key=lambda place: value(place, {}))
    for low, high in itertools.pairwise([-sp.oo, *ordered, sp.oo]):
        gaps = [gap for gap, end in ((x - low, low), (high - x, high)) if not end.is_infinite]
        if condition.holds({x: between(value(low, {}), value(high, {}))}) and not any(
            follows(Condition(-gap, ">="), others) for gap in gaps
        ):
            intervals.append([Condition(gap, ">") for gap in gaps])
    return intervals[0] if len(intervals) == 1 else None


def _changes(function: Expr, x: sp.Symbol) -> list[Expr] | None:
    """Every place where a function may change sign or cease to be real, if all have formulas."""
    for outer, inverse, borders in ((sp.exp, sp.log, []), (sp.log, sp.exp, [sp.S.Zero])):
        if function.has(outer(x)):
            w = sp.Dummy(positive=outer is sp.exp or None, real=True)
            image = function.subs(x, inverse(w)).xreplace({w: x})
            found = _changes(image, x) if image.is_rational_function(x) else None
            if found is None:
                return None
            return [*borders, *(inverse(p) for p in found if outer is sp.log or p.is_positive)]
    offset, rest = function.as_independent(x, as_Add=True)
    scale, core = rest.as_independent(x, as_Add=False)
    if core in (sp.asin(x), sp.acos(x)):
        return [-sp.S.One, core.inverse()(-offset / scale), sp.S.One]
    places: list[Expr] = []
    for source in (function, *(locus.function for locus in loci(function, Region([], {})))):
        polynomials = norm_factors(source, [x])
        if polynomials is None:
            return None
        for polynomial in polynomials:
            roots = _real_roots(coefficients(polynomial, x) or [])
            if roots is None:
                return None
            places += roots
    return places


def _real_roots(dense: list[Expr]) -> list[Expr] | None:
    if not real_roots([value(c, {}) for c in dense]):
        return []
    return root_formulas(dense, Region([], {}))


def _rounded(
    n: sp.Symbol, assumptions: Sequence[Condition], derived: Sequence[Condition]
) -> list[Condition]:
    """Bounds on an integer as the first and last values allowed: n > -1, n != 0 is n >= 1."""
    firsts: dict[int, list[tuple[Expr, bool]]] = {1: [], -1: []}  # of n and of -n; if derived
    excluded, rest = set(), []
    for condition in (*assumptions, *derived):
        line = coefficients(condition.expression, n) or []
        if (
            condition.ranges
            or condition.kind == "integer"
            or len(line) != 2
            or not all(c.is_Rational for c in line)
        ):
            rest.append(condition)
            continue
        border, side = -line[0] / line[1], sp.sign(line[1])
        if condition.kind == "!=":
            excluded.add(border)
        else:
            first = (
                sp.floor(side * border) + 1 if condition.kind == ">" else sp.ceiling(side * border)
            )
            firsts[int(side)].append((first, condition in derived))
    bounds = []
    for side, limits in firsts.items():
        if limits:
            first = max(limit for limit, _ in limits)
            while side * first in excluded:
                first += 1
            if (first, False) not in limits:
                bounds.append(Condition(side * n - first, ">="))
            excluded = {k for k in excluded if side * k > first}
    gaps = [Condition(n - k, "!=") for k in sorted(excluded) if k.is_Integer]
    return [*(condition for condition in rest if condition in derived), *bounds, *gaps]
