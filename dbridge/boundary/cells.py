"""Cutting nested ranges into cells on which a function keeps its sign."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import sympy as sp
from sympy import Expr

from dbridge.boundary.numeric import Point, as_rational, between, mp, value
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.region import Condition, Region
from dbridge.boundary.roots import numeric_zeros, zeros
from dbridge.errors import Unsupported
from dbridge.model.integral import Range
from dbridge.runtime import checkpoint

Cell = tuple[Range, ...]
"""Increasing ranges, innermost first."""

Cutter = Callable[[Expr, Range, Region], list[Expr]]
_SHARES = (0.001, 0.04, 0.15, 0.31, 0.5, 0.68, 0.84, 0.95, 0.999)


def cells(function: Expr, cell: Cell, region: Region, cut: Cutter = zeros) -> list[Cell]:
    """The cell, cut wherever `cut` finds a place in the innermost range, in order.

    What the innermost range needs of the outer variables is made true by cutting their ranges.
    """
    if not cell:
        region.sign(function)
        return [()]
    span, variables = cell[0], {r.variable for r in cell[1:]}
    if not variables:
        borders = [span.low, *cut(function, span, region), span.high]
        return [(Range(span.variable, a, b),) for a, b in itertools.pairwise(borders)]
    if region.extended(cell).proven_sign(function):
        return [cell]
    found: list[Cell] = []
    pending: list[tuple[Cell, frozenset[Expr]]] = [(cell[1:], frozenset())]
    while pending:
        checkpoint()
        outer, settled = pending.pop(0)
        local = region.extended(outer)
        inner = cells(function, (span,), local, cut)
        moving = [c for c in local.conditions if _involves(c, variables)]
        open_signs = [c.expression for c in moving if not c.ranges and c.expression not in settled]
        if open_signs:
            sign = open_signs[0]
            pending[:0] = [(part, settled | {sign, -sign}) for part in cells(sign, outer, region)]
            continue
        for condition in local.conditions:
            if condition not in moving:
                region.add(condition)
            elif condition.ranges:
                _require_by_sampling(condition, outer, region)
        found += [(*part, *outer) for part in inner]
    return found


def _involves(condition: Condition, variables: set[sp.Symbol]) -> bool:
    ends = [end for r in condition.ranges for end in (r.low, r.high)]
    return bool(sp.Tuple(condition.expression, *ends).free_symbols & variables)


def _require_by_sampling(condition: Condition, outer: Cell, region: Region) -> None:
    wider = Condition(condition.expression, condition.kind, (*condition.ranges, *outer))
    if not holds_throughout(wider, region.point):
        region.is_described = False
        raise Unsupported(f"{condition.expression} vanishes inside the region of integration")
    if _involves(wider, set(region.point)):
        region.add(wider)


def lift(local: Region, cell: Cell, region: Region) -> None:
    """Make the conditions of `region.extended(cell)` hold on the whole cell, or refuse."""
    variables = {r.variable for r in cell}
    region.penalty += local.penalty
    for condition in local.conditions:
        if not _involves(condition, variables):
            region.add(condition)
        elif condition.ranges:
            _require_by_sampling(condition, cell, region)
        else:
            parts = [part for part in local.parts(condition.expression) if part != 0]
            if len(cells(parts[-1], cell, region)) > 1:
                raise Unsupported(f"{condition.expression} vanishes in the middle of a face")


def holds_throughout(condition: Condition, point: Point) -> bool:
    """Test a condition at a point: exactly along its innermost range, on a grid along the rest."""
    if not condition.ranges:
        return condition.holds(point)
    *inner, span = condition.ranges
    low, high = value(span.low, point), value(span.high, point)
    if mp.im(low) or mp.im(high) or not low < high:
        return False
    if not inner:
        at_middle = {**point, span.variable: between(low, high)}
        return condition.holds(at_middle) and not numeric_zeros(condition.expression, span, point)
    samples = [between(low, high, share) for share in _SHARES]
    if len(inner) == 1:
        samples += _critical_values(condition.expression, inner[0].variable, span, point)
    narrower = Condition(condition.expression, condition.kind, tuple(inner))
    return all(holds_throughout(narrower, {**point, span.variable: sample}) for sample in samples)


def _critical_values(polynomial: Expr, t: sp.Symbol, span: Range, point: Point) -> list[Expr]:
    """Where two zeros in t meet, as they do at an isolated zero or at the tip of an oval."""
    dense = coefficients(polynomial, t)
    if not dense or not 3 <= len(dense) <= 7:
        return []
    discriminant = sp.discriminant(polynomial, t)
    return [as_rational(root) for root in numeric_zeros(discriminant, span, point)]
