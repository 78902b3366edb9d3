"""An integral as a sum of pieces, on each of which the integrand is holonomic and analytic."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from dbridge.algebra import WeylAlgebra
from dbridge.boundary.cells import Cell, cells
from dbridge.boundary.numeric import mp
from dbridge.boundary.positivity import proves_positive
from dbridge.boundary.region import Region, facts_of
from dbridge.boundary.roots import in_order
from dbridge.boundary.singularities import (
    loci,
    require_meaning,
    require_smooth_constants,
    smooth_cells,
)
from dbridge.boundary.substitution import Substitution, substitutions
from dbridge.boundary.switches import SWITCHES, resolved, without_moduli
from dbridge.errors import InputError, NotHolonomic, Unsupported
from dbridge.integrand.functions import defined, unreflected
from dbridge.integrand.integrand import Integrand
from dbridge.model.integral import Integral, Range

_MOVING_SINGULARITY_PENALTY = 3


@dataclass(frozen=True)
class Piece:
    """`old` gives the innermost variable of the original integral in terms of this piece's."""

    integrand: Expr
    ranges: Cell
    old: Expr = sp.S.Zero

    def __post_init__(self) -> None:
        # Each substitution into the formula makes SymPy evaluate it again.
        object.__setattr__(self, "integrand", unreflected(self.integrand))

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return tuple(r.variable for r in self.ranges)


@dataclass(frozen=True)
class Pieces:
    """Pieces in the same variables. `integrand` holds each of their distinct formulas."""

    pieces: list[Piece]
    integrand: Integrand
    substitutions: tuple[tuple[sp.Symbol, Expr], ...] = ()
    cuts: tuple[Expr, ...] = ()
    original: sp.Symbol | None = None  # the variable of a single integral, if it was changed

    @property
    def over(self) -> list[str]:
        return [t.name for t in self.pieces[0].variables]

    def component(self, piece: Piece) -> int:
        return self.integrand.components.index(piece.integrand)


class Splitter:
    """Splits one integral, for one region after another."""

    def __init__(self, integral: Integral) -> None:
        assert integral.integrand is not None
        self.integral = integral
        variables = frozenset(r.variable for r in integral.ranges)
        moving = variables | {*integral.variables, *integral.indices}
        self.formula = unreflected(without_moduli(defined(integral.integrand, moving)))
        self._integrands: dict[tuple[tuple[Expr, ...], tuple[sp.Symbol, ...]], Integrand] = {}
        for end in (end for r in integral.ranges for end in (r.low, r.high)):
            if end.has(*integral.indices):
                raise Unsupported(f"the limit {end} depends on an index")

    def split(self, region: Region) -> Pieces:
        require_meaning(self.formula, region)
        for end in (end for r in self.integral.ranges for end in (r.low, r.high)):
            self._require_smooth_limit(end, region)
        ranges = self.integral.ranges
        pieces = [Piece(self.formula, ranges, ranges[0].variable)]
        if is_ordered := self._needs_order(region):
            pieces = list(_increasing(pieces[0], len(ranges) - 1, region))
        if not pieces:
            raise Unsupported("the range of integration is empty")
        try:
            pieces = _without_switches(pieces, region)
        except Unsupported:
            if not self._candidates(self.formula, ranges[0].variable):
                raise
        pieces, changes = self._holonomic(pieces, region)
        if not is_ordered:
            require_smooth_constants(self.formula, ranges, region)
            return Pieces(pieces, self.integrand(pieces))
        smooth = [
            replace(piece, ranges=cell)
            for piece in pieces
            for cell in smooth_cells(piece.integrand, piece.ranges, region)
        ]
        if len(smooth) > len(pieces) and any(p.ranges[0].high.free_symbols for p in smooth):
            region.penalty += _MOVING_SINGULARITY_PENALTY
        if len(ranges) == 1:
            cuts, original = self._cuts(smooth, region), ranges[0].variable if changes else None
            return Pieces(smooth, self.integrand(smooth), changes, cuts, original)
        boxes, maps = self._on_boxes(smooth)
        return Pieces(boxes, self.integrand(boxes), changes + maps)

    def _require_smooth_limit(self, end: Expr, region: Region) -> None:
        outer = [r.variable for r in self.integral.ranges]
        if end.is_infinite or end.has(*outer):
            return
        if mp.im(region.number(end)):
            region.is_described = not end.free_symbols
            raise Unsupported(f"the limit {end} is not real")
        require_smooth_constants(defined(end, frozenset(end.free_symbols)), (), region)

    def _needs_order(self, region: Region) -> bool:
        """An integrand that is analytic between the limits does not care which is the larger."""
        span, *outer = self.integral.ranges
        t = span.variable
        has_cases = sp.Tuple(self.formula, span.low, span.high).has(*SWITCHES)
        if outer or span.low.is_infinite or span.high.is_infinite or has_cases:
            return True
        known = facts_of(region.assumptions + region.conditions)
        hulls = [
            [*known, (side * (t - span.low), False), (side * (span.high - t), False)]
            for side in (1, -1)
        ]
        return bool(self._candidates(self.formula, t)) or not all(
            any(
                all(proves_positive(sign * locus.function, hull) for hull in hulls)
                for sign in (1, -1)
            )
            for locus in loci(self.formula, region)
            if locus.function.has(t)
        )

    def integrand(self, pieces: Sequence[Piece]) -> Integrand:
        key = (tuple(dict.fromkeys(piece.integrand for piece in pieces)), pieces[0].variables)
        if key not in self._integrands:
            given = self.integral.algebra
            variables = (*(t.name for t in key[1]), *given.variables[len(key[1]) :])
            algebra = WeylAlgebra(variables, given.parameters, given.indices)
            self._integrands[key] = Integrand(key[0], algebra)
        return self._integrands[key]

    def _candidates(self, formula: Expr, t: sp.Symbol) -> list[Substitution]:
        return list(
            substitutions(formula, t, set(self.integral.variables), set(self.integral.indices))
        )

    def _holonomic(
        self, pieces: list[Piece], region: Region
    ) -> tuple[list[Piece], tuple[tuple[sp.Symbol, Expr], ...]]:
        """The pieces as they are if that will do, and otherwise after changes of variable."""
        offence = self._offence(pieces)
        if offence is None:
            return pieces, ()
        # A switch that is still there is only waiting for the change of variable.
        plain = [replace(piece, integrand=_without_cases(piece.integrand)) for piece in pieces]
        offence = self._offence(plain) or offence
        whole = sp.Mul(*dict.fromkeys(piece.integrand for piece in pieces), evaluate=False)
        options = [[*self._candidates(whole, t), None] for t in pieces[0].variables]
        for choice in itertools.product(*options):
            if not any(choice):
                break
            changed = pieces
            changes: list[tuple[sp.Symbol, Expr]] = []
            try:
                for place, substitution in enumerate(choice):
                    if substitution:
                        u = self._fresh({*changed[0].variables, *(u for u, _ in changes)})
                        changed = [
                            new
                            for p in changed
                            for new in _substituted(p, place, substitution, u, region)
                        ]
                        changes.append((u, substitution.new))
                changed = _without_switches(changed, region)
                self.integrand(changed)
            except NotHolonomic:
                continue
            except Unsupported as error:
                raise Unsupported(f"{offence}; and after a change of variable, {error}") from None
            return changed, tuple(changes)
        raise offence

    def _offence(self, pieces: Sequence[Piece]) -> NotHolonomic | None:
        try:
            self.integrand(pieces)
        except NotHolonomic as error:
            return error
        return None

    def _fresh(self, taken: set[sp.Symbol]) -> sp.Symbol:
        names = itertools.chain("uvwsrq", (f"u{k}" for k in itertools.count(1)))
        used = {*self.integral.algebra.names, *(s.name for s in taken)}
        return sp.Symbol(next(x for x in names if x not in used and f"D{x}" not in used))

    def _cuts(self, pieces: Sequence[Piece], region: Region) -> tuple[Expr, ...]:
        """The borders between the pieces, in the original variable and direction."""
        (span,) = self.integral.ranges
        if len(pieces) == 1:
            return ()
        images = [
            piece.old.subs(piece.variables[0], end)
            for piece in pieces
            for end in (piece.ranges[0].low, piece.ranges[0].high)
            if not end.is_infinite
        ]
        scratch = region.extended([])
        ends = [end for end in (span.low, span.high) if not end.is_infinite]
        inner = [
            image
            for image in images
            if not image.has(sp.zoo, sp.oo, -sp.oo)
            and not any(scratch.is_zero(image - end) for end in ends)
        ]
        direction = 1 if region.number(span.low) < region.number(span.high) else -1
        return tuple(in_order(inner, scratch)[::direction])

    def _on_boxes(
        self, pieces: list[Piece]
    ) -> tuple[list[Piece], tuple[tuple[sp.Symbol, Expr], ...]]:
        """Map every range whose limits are not rational numbers onto one whose limits are."""
        maps: list[tuple[sp.Symbol, Expr]] = []
        for place in range(len(pieces[0].ranges)):
            if all(_is_fixed(piece.ranges[place]) for piece in pieces):
                continue
            s = self._fresh({*pieces[0].variables, *(new for new, _ in maps)})
            mapped = [_on_unit_range(piece, place, s) for piece in pieces]
            pieces = [piece for piece, _ in mapped]
            maps += [(s, inverse) for inverse in dict.fromkeys(inverse for _, inverse in mapped)]
        return pieces, tuple(maps)


def _without_cases(formula: Expr) -> Expr:
    return formula.xreplace(dict.fromkeys(formula.atoms(*SWITCHES), sp.S.One))


def _is_fixed(span: Range) -> bool:
    return all(end.is_Rational or end.is_infinite for end in (span.low, span.high))


def _on_unit_range(piece: Piece, place: int, s: sp.Symbol) -> tuple[Piece, Expr]:
    """The piece in the new variable s, and s in terms of the old one. Inner ranges are fixed."""
    span = piece.ranges[place]
    if _is_fixed(span):
        origin, scale, ends = sp.S.Zero, sp.S.One, (span.low, span.high)
    elif span.low.is_infinite or span.high.is_infinite:
        origin = span.low if span.high.is_infinite else span.high
        scale, ends = (
            sp.S.One,
            (span.low - origin if span.low.is_infinite else 0, span.high - origin),
        )
    elif span.low == -span.high:
        origin, scale, ends = sp.S.Zero, span.high, (-1, 1)
    else:
        origin, scale, ends = span.low, span.high - span.low, (0, 1)
    low, high = (sp.oo if e.has(sp.oo) else -sp.oo if e.has(-sp.oo) else e for e in map(sp.S, ends))
    ranges = (*piece.ranges[:place], Range(s, low, high), *piece.ranges[place + 1 :])
    integrand = piece.integrand.xreplace({span.variable: origin + scale * s}) * scale
    return Piece(integrand, ranges), (span.variable - origin) / scale


def _increasing(piece: Piece, place: int, region: Region) -> Iterator[Piece]:
    """Parts of the piece whose ranges increase, working inwards from the range at `place`."""
    if place < 0:
        yield piece
        return
    span, outer = piece.ranges[place], piece.ranges[place + 1 :]
    for name, end in (("low", span.low), ("high", span.high)):
        if end.has(*SWITCHES):
            for formula, part in resolved(end, outer, region):
                own = replace(span, **{name: formula})
                if not region.extended(part).is_zero(own.high - own.low):
                    ranges = (*piece.ranges[:place], own, *part)
                    yield from _increasing(replace(piece, ranges=ranges), place, region)
            return
    parts = [outer]
    for end in (span.low, span.high):
        if end.has(*(r.variable for r in outer)):
            parts = [new for part in parts for new in smooth_cells(end, part, region)]
    is_finite = not (span.low.is_infinite or span.high.is_infinite)
    if is_finite:
        parts = [new for part in parts for new in cells(span.high - span.low, part, region)]
    for part in parts:
        local = region.extended(part)
        low, high = local.number(span.low), local.number(span.high)
        if mp.im(low) or mp.im(high):
            region.is_described = False
            raise Unsupported(f"the limits of {span.variable} are not real throughout")
        if low == high:
            raise InputError(f"the range of {span.variable} is empty")
        region.penalty += bool(low > high)
        own = span if low < high else Range(span.variable, span.high, span.low)
        formula = piece.integrand if low < high else -piece.integrand
        yield from _increasing(
            Piece(formula, (*piece.ranges[:place], own, *part), piece.old), place - 1, region
        )


def _without_switches(pieces: Sequence[Piece], region: Region) -> list[Piece]:
    return [
        Piece(formula, cell, piece.old)
        for piece in pieces
        for formula, cell in resolved(piece.integrand, piece.ranges, region)
    ]


def _substituted(
    piece: Piece, place: int, substitution: Substitution, u: sp.Symbol, region: Region
) -> Iterator[Piece]:
    span = piece.ranges[place]
    if sp.Tuple(span.low, span.high, substitution.new).has(
        *(set(piece.variables) - {span.variable})
    ):
        raise NotHolonomic(f"{substitution.new} would mix the integration variables")
    for chart in substitution.charts(span, u, region):
        inner = [
            Range(r.variable, chart.rewrite(r.low), chart.rewrite(r.high))
            for r in piece.ranges[:place]
        ]
        yield Piece(
            chart.rewrite(piece.integrand) * chart.jacobian,
            (*inner, chart.span, *piece.ranges[place + 1 :]),
            chart.old if place == 0 else piece.old,
        )
