"""The region in which an integral converges and keeps its shape."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from dbridge.boundary.cells import holds_throughout
from dbridge.boundary.conditions import points_within, tidy
from dbridge.boundary.ends import require_convergent_ends
from dbridge.boundary.faces import Boundary
from dbridge.boundary.numeric import Point
from dbridge.boundary.pieces import Pieces, Splitter
from dbridge.boundary.region import Condition, Region
from dbridge.boundary.sampling import search
from dbridge.boundary.singularities import degree_symbols
from dbridge.boundary.solving import solved
from dbridge.boundary.symmetry import Reflection, reflections
from dbridge.errors import Divergent, NotHolonomic, Refusal
from dbridge.model.integral import Integral
from dbridge.runtime import stage


@dataclass
class Analysis:
    """`is_regular`: the boundary terms are plain values. `is_justified`: theory covers them.

    `reflections` are those under which every equation so far holds for both signs of a symbol.
    """

    integral: Integral
    pieces: Pieces
    region: Region
    is_regular: bool
    is_justified: bool
    about_indices: list[Condition]
    reflections: list[Reflection] = field(default_factory=list)

    def conditions(self, shifts: Iterable[tuple[int, ...]]) -> list[Condition]:
        """All conditions, for equations that shift the indices by these amounts."""
        indices = self.integral.indices
        shifted = [
            Condition(
                c.expression.xreplace({n: n + k for n, k in zip(indices, shift, strict=True)}),
                c.kind,
            )
            for shift in sorted(set(shifts))
            for c in self.about_indices
        ]
        region = self.region
        assumptions = region.assumptions
        derived = solved(assumptions, [*region.conditions, *shifted], region.integers)
        for reflection in self.reflections:
            derived = reflection.conditions(derived) or derived
        return tidy(assumptions, derived)

    def point(self, conditions: list[Condition]) -> Point:
        if all(holds_throughout(condition, self.region.point) for condition in conditions):
            return self.region.point
        points = points_within(self.integral.free_symbols, self.region.integers, conditions, 1)
        if not points:
            raise Divergent(
                "no point was found at which all the integrals of the equations converge"
            )
        return points[0]


def _advice(
    integral: Integral, integers: frozenset[sp.Symbol], assumptions: list[Condition]
) -> str:
    """Name a variable that is the only obstacle, as the a of cos(a*t - x*sin(t)) is."""
    for x in integral.variables if len(integral.variables + integral.indices) > 1 else ():
        others = tuple(v for v in integral.variables if v != x)
        fixed = replace(integral, variables=others, parameters=(*integral.parameters, x))
        with suppress(Refusal):
            search(fixed.free_symbols, integers, assumptions, Splitter(fixed).split)
            return f". It is holonomic if {x} is a parameter"
    return ""


def analyse(integral: Integral, near: Point | None = None, start: Point | None = None) -> Analysis:
    """Analyse the most natural region, one beside `near`, or the one that holds `start`."""
    assert integral.integrand is not None
    splitter = Splitter(integral)
    integers = frozenset([*integral.indices, *degree_symbols(integral.integrand)])
    assumptions = [Condition.of(relation) for relation in integral.assumptions]

    def examine(region: Region) -> Analysis:
        for degree in sorted(integers - set(integral.indices), key=str):
            region.add(Condition(degree, "integer"))
        pieces = splitter.split(region)
        is_regular, is_justified = False, True
        if len(integral.ranges) == 1:
            is_regular = require_convergent_ends(pieces, region)
            is_regular &= len(pieces.pieces) == 1 and not pieces.substitutions
        else:
            boundary = Boundary(pieces, region)
            boundary.require_convergence()
            is_justified = boundary.is_justified
        symbols: set[sp.Symbol] = set(integral.free_symbols)
        about = [
            c for c in dict.fromkeys(region.about_integers) if c.expression.free_symbols <= symbols
        ]
        return Analysis(integral, pieces, region, is_regular, is_justified, about)

    with stage("singularities and convergence"):
        if start is not None:
            analysis = examine(Region(assumptions, start, integers))
        else:
            try:
                analysis = search(integral.free_symbols, integers, assumptions, examine, near)[0]
            except NotHolonomic as error:
                raise NotHolonomic(f"{error}{_advice(integral, integers, assumptions)}") from None
        derived = solved(assumptions, analysis.region.conditions, integers)
        # The stated cuts must be true on both sides.
        unmoved = [
            r
            for r in reflections(integral, assumptions, derived)
            if not any(cut.has(r.x) for cut in analysis.pieces.cuts)
        ]
        analysis.reflections = unmoved
        return analysis
