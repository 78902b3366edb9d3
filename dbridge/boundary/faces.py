"""The boundary of a box: convergence of a multiple integral, and the integrals over its faces.

Near a face the integrand is expanded in the distance to it, with the other variables free, and
Stokes's theorem holds for the finite parts. That needs the singularities to cross normally where
faces meet. Where they do not, the corner is blown up along each facet of their Newton polyhedron,
and each new divisor is one more face.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from dbridge.algebra import Telescoper
from dbridge.algebra.rational import degree
from dbridge.boundary.cells import Cell, lift
from dbridge.boundary.closed import Forms
from dbridge.boundary.ends import ends_of
from dbridge.boundary.limits import oscillates, regular_part, require_convergence
from dbridge.boundary.local import Expander
from dbridge.boundary.newton import positive_normals, singular_polynomials
from dbridge.boundary.paths import Corner, End, in_distances
from dbridge.boundary.pieces import Piece, Pieces
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.region import Region
from dbridge.boundary.roots import norm_factors
from dbridge.boundary.series import CONSTANT
from dbridge.boundary.singularities import loci
from dbridge.errors import Divergent
from dbridge.integrand.elements import Element
from dbridge.model.integral import Range


def _corner_coefficients(polynomial: Expr, face: Cell) -> Iterator[Expr]:
    """The leading coefficients at each corner, with the variables taken in each order."""
    spans = [r for r in face if polynomial.has(r.variable)]
    if not spans:
        yield polynomial
    for span in spans:
        t = span.variable
        for end in (span.low, span.high):
            centred = polynomial if end.is_infinite else polynomial.xreplace({t: t + end})
            dense = [c for c in coefficients(centred, t) or [] if c != 0]
            yield from _corner_coefficients(dense[-1 if end.is_infinite else 0], face)


class Boundary:
    """The faces of pieces over boxes. `is_justified` turns false where that theory runs out."""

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
                    self.is_justified &= not oscillates(expander, element)
                except Divergent as error:
                    raise Divergent(f"{error}{self._legend()}") from None
                finally:
                    lift(local, rest, self.region)
                    for function in sorted(local.nonvanishing, key=sp.default_sort_key):
                        self._keep_corners(function, rest)

    def _legend(self) -> str:
        meanings: dict[sp.Symbol, list[str]] = {}
        for new, formula in self.pieces.substitutions:
            meanings.setdefault(new, []).append(str(formula))
        return "".join(f", where {new} = {' or '.join(texts)}" for new, texts in meanings.items())

    def _keep_corners(self, function: Expr, face: Cell) -> None:
        """Exclude the points at which a function vanishes faster towards the rim of a face.

        The corners are charted for generic values. v^2 + x^2 never vanishes for v > 0, and yet at
        x = 0 the integral may diverge or cease to be smooth.
        """
        variables = [r.variable for r in face]
        if not function.has(*variables) or function.free_symbols <= set(variables):
            return
        sources = [function, *(locus.function for locus in loci(function, self.region))]
        for source in sources:
            for polynomial in norm_factors(source, variables) or []:
                for coefficient in _corner_coefficients(polynomial, face):
                    self.region.nonzero(coefficient)

    def faces(self, telescoper: Telescoper) -> list[Piece]:
        """Finite-part integrals whose sum is the right side, over the later variables' names."""
        sums: dict[Cell, list[Expr]] = {}
        for piece in self.pieces.pieces:
            for face, rest in self._of_piece(piece, telescoper):
                names = dict(zip((r.variable for r in rest), piece.variables[1:], strict=True))
                cell = tuple(Range(names[r.variable], r.low, r.high) for r in rest)
                sums.setdefault(cell, []).append(face.xreplace(names))
        totals = {cell: self.forms.of(sp.Add(*terms)) for cell, terms in sums.items()}
        return [Piece(total.readable(), cell) for cell, total in totals.items() if total]

    def _of_piece(self, piece: Piece, telescoper: Telescoper) -> Iterator[tuple[Expr, Cell]]:
        converter, k = self.integrand.converter, self.pieces.component(piece)
        flux = {t: self.integrand.applied(part, k) for t, part in telescoper.certificate.items()}
        paths = list(self._paths(piece, [converter.element(piece.integrand), *flux.values()]))
        is_blown_up = any(isinstance(path, Corner) for path, _ in paths)
        for path, rest in paths:
            # On a divisor the first distance is constant, so only its part of the flux crosses.
            first, *others = path.ends if isinstance(path, Corner) else (path,)
            shift = (
                path.measure - path.weights[0] * first.measure if isinstance(path, Corner) else 0
            )
            local = self.region.extended(rest)
            expander = Expander(converter, self.forms, local, path)
            series = regular_part(expander, flux[first.variable.name], shift)
            lift(local, rest, self.region)
            # A logarithm would make the finite parts depend on how the corner is charted; and
            # their independence of it is proved in two variables only.
            if is_blown_up and any(k == 0 and (j or len(rest) > 1) for k, j in series.terms):
                self.is_justified = False
            if CONSTANT in series.terms:
                density = sp.Mul(*(end.variable ** (end.measure - 1) for end in others))
                yield -first.side * density * series.terms[CONSTANT].expression, rest

    def _paths(
        self, piece: Piece, elements: Sequence[Element]
    ) -> Iterator[tuple[End | Corner, Cell]]:
        """Each face, with the ranges that run along it."""
        for span in piece.ranges:
            for end in ends_of(span):
                yield end, tuple(r for r in piece.ranges if r != span)
        groups = {
            str(group): group
            for element in elements
            for group in singular_polynomials(element)
            if sum(any(degree(p, t.name) > 0 for p in group) for t in piece.variables) > 1
        }
        for size in range(2, len(piece.ranges) + 1):
            for spans in itertools.combinations(piece.ranges, size):
                rest = tuple(
                    Range(r.variable, sp.S.Zero, sp.oo) if r in spans else r
                    for r in piece.ranges
                    if r != spans[0]
                )
                for ends in itertools.product(*map(ends_of, spans)):
                    supports = (
                        [key for p in group for key in in_distances(p, ends, self.forms)]
                        for group in groups.values()
                    )
                    yield from ((Corner(ends, w), rest) for w in positive_normals(supports))
