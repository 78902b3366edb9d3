"""The boundary of a box: convergence of a multiple integral, and the integrals over its faces.

Near a face the integrand is expanded in the distance to it, with the other variables free, and
Stokes's theorem holds for the finite parts. That needs the singularities to cross normally at the
corners. In two variables, a corner where they do not is blown up along each edge of their Newton
polygons, and each new curve is one more face.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from flint import fmpq_mpoly
from sympy import Expr

from dbridge.algebra import Telescoper
from dbridge.algebra.rational import degree
from dbridge.boundary.cells import Cell, lift
from dbridge.boundary.closed import Forms
from dbridge.boundary.ends import ends_of
from dbridge.boundary.limits import oscillates, regular_part, require_convergence
from dbridge.boundary.local import Expander
from dbridge.boundary.paths import Corner, End
from dbridge.boundary.pieces import Piece, Pieces
from dbridge.boundary.region import Region
from dbridge.boundary.series import CONSTANT
from dbridge.integrand.elements import Element
from dbridge.model.integral import Range

Support = set[tuple[int, ...]]


class Boundary:
    """The faces of pieces over boxes. `is_justified` turns false where the theory above runs out."""

    def __init__(self, pieces: Pieces, region: Region) -> None:
        self.pieces, self.integrand, self.region = pieces, pieces.integrand, region
        self.forms = Forms(self.integrand.algebra, self.integrand.constants)
        self.is_justified = True

    def require_convergence(self) -> None:
        converter = self.integrand.converter
        for piece in self.pieces.pieces:
            element = converter.element(piece.integrand)
            for path, rest in self._paths(piece, [element]):
                local = self.region.extended(rest)
                expander = Expander(converter, self.forms, local, path, is_integrand=True)
                try:
                    require_convergence(expander, element, path.measure)
                finally:
                    lift(local, rest, self.region)
                self.is_justified &= not oscillates(expander, element)

    def faces(self, telescoper: Telescoper) -> list[Piece]:
        """Finite-part integrals whose sum is the right side, over the later variables' names."""
        sums: dict[Cell, list[Expr]] = {}
        for piece in self.pieces.pieces:
            k = self.pieces.component(piece)
            flux = {
                t: self.integrand.applied(part, k) for t, part in telescoper.certificate.items()
            }
            paths = list(
                self._paths(
                    piece, [self.integrand.converter.element(piece.integrand), *flux.values()]
                )
            )
            is_blown_up = any(isinstance(path, Corner) for path, _ in paths)
            for path, rest in paths:
                local = self.region.extended(rest)
                expander = Expander(self.integrand.converter, self.forms, local, path)
                end, shift, weight = path, 0, sp.S.One
                if isinstance(path, Corner):
                    end, shift = path.first, path.q * path.second.measure
                    weight = path.second.variable ** (path.second.measure - 1)
                assert isinstance(end, End)
                series = regular_part(expander, flux.get(end.variable.name, Element({})), shift)
                lift(local, rest, self.region)
                # A logarithm would make the finite parts depend on how the corner is charted.
                if is_blown_up and any(power == 0 and logs for power, logs in series.terms):
                    self.is_justified = False
                if CONSTANT in series.terms:
                    names = dict(zip((r.variable for r in rest), piece.variables[1:], strict=True))
                    cell = tuple(Range(names[r.variable], r.low, r.high) for r in rest)
                    face = -end.side * weight * series.terms[CONSTANT].expression
                    sums.setdefault(cell, []).append(face.xreplace(names))
        totals = {cell: self.forms.of(sp.Add(*terms)) for cell, terms in sums.items()}
        return [Piece(total.readable(), cell) for cell, total in totals.items() if total]

    def _paths(
        self, piece: Piece, elements: Sequence[Element]
    ) -> Iterator[tuple[End | Corner, Cell]]:
        """Each face, with the ranges that run along it."""
        for place, span in enumerate(piece.ranges):
            for end in ends_of(span):
                yield end, (*piece.ranges[:place], *piece.ranges[place + 1 :])
        groups = [
            group
            for element in elements
            for group in _singular_polynomials(element)
            if sum(any(degree(p, t.name) > 0 for p in group) for t in piece.variables) > 1
        ]
        for corner in itertools.product(*map(ends_of, piece.ranges)):
            supports = [_support(group, corner, self.forms) for group in groups]
            crooked = [s for s in supports if tuple(map(min, zip(*s, strict=True))) not in s]
            if len(corner) > 2:
                self.is_justified &= not crooked
                continue
            first, second = corner
            for p, q in sorted({normal for support in crooked for normal in _normals(support)}):
                yield Corner(first, second, p, q), (Range(second.variable, sp.S.Zero, sp.oo),)


def _singular_polynomials(element: Element) -> Iterator[list[fmpq_mpoly]]:
    """Groups of polynomials, each of which must be a monomial times a unit, taken together."""
    for monomial, value in element.terms.items():
        yield [value.denominator]
        arguments = [(base.element, False) for base, _ in monomial.powers]
        arguments += [(call.argument, call.head is not sp.log) for call, _ in monomial.calls]
        arguments += [(monomial.exponent, True)] if monomial.exponent else []
        for argument, has_limit in arguments:
            yield from _singular_polynomials(argument)
            if argument.is_algebraic and argument:
                # The coefficients of the minimal polynomial govern the argument's zeros and poles.
                for coefficient in argument.minimal_polynomial().values():
                    top, bottom = coefficient.numerator, coefficient.denominator
                    yield from ([top], [bottom])
                    if has_limit:
                        yield from ([top, bottom], [top + bottom], [top - bottom])


def _support(group: Iterable[fmpq_mpoly], corner: Sequence[End], forms: Forms) -> Support:
    """The exponents of the distances to the corner's ends."""
    parts: list[tuple[tuple[int, ...], fmpq_mpoly]] = [((), p) for p in group]
    for end in corner:
        parts = [
            ((*key, k), part) for key, p in parts for k, part in end.expanded(p, forms).items()
        ]
    return {key for key, _ in parts} or {(0,) * len(corner)}


def _normals(support: Support) -> Iterator[tuple[int, int]]:
    """The positive normals of the Newton polygon's bounded edges."""
    i, j = min(support)
    while lower := [(a, b) for a, b in support if b < j]:
        a, b = min(lower, key=lambda point: (sp.Rational(point[0] - i, j - point[1]), point[1]))
        divisor = math.gcd(a - i, j - b)
        yield (j - b) // divisor, (a - i) // divisor
        i, j = a, b
