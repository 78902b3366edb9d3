"""The two ends of a single integral: convergence, and the right side of an equation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy import Expr

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.module import raised
from dbridge.algebra.weyl import Exponents
from dbridge.boundary.closed import ClosedForm, Forms, gathered
from dbridge.boundary.limits import constant_term, require_convergence
from dbridge.boundary.local import Expander
from dbridge.boundary.numeric import value
from dbridge.boundary.paths import End
from dbridge.boundary.pieces import Piece, Pieces
from dbridge.boundary.region import Region
from dbridge.errors import Divergent
from dbridge.model.integral import Range

_FAR = sp.Integer(10) ** 6


def ends_of(span: Range) -> tuple[End, End]:
    return End(span.variable, span.low, 1), End(span.variable, span.high, -1)


def require_convergent_ends(pieces: Pieces, region: Region) -> bool:
    """Shrink the region to where the integral converges. Returns whether every end is regular."""
    integrand, is_regular = pieces.integrand, True
    forms = Forms(integrand.algebra, integrand.constants)
    for piece in pieces.pieces:
        element = integrand.converter.element(piece.integrand)
        for end in _named_ends(pieces, piece, region):
            expander = Expander(integrand.converter, forms, region, end, is_integrand=True)
            try:
                require_convergence(expander, element, end.measure)
            except Divergent as error:
                raise Divergent(f"{error}{_remark(pieces, end)}") from None
            is_regular &= not (end.is_infinite or expander.took_limit)
    return is_regular


def _named_ends(pieces: Pieces, piece: Piece, region: Region) -> Iterator[End]:
    """The ends of a piece, named by their places in the user's variable."""
    for end in ends_of(piece.ranges[0]):
        if pieces.original is None:
            yield end
            continue
        place = piece.old.subs(end.variable, end.point)
        if end.is_infinite or (end.point == 0 and not piece.old.has(sp.asin, sp.acos)):
            # A power or an exponential takes 0 and oo to 0 or to an infinity.
            extreme = end.point.subs({sp.oo: _FAR, -sp.oo: -_FAR, 0: 1 / _FAR})
            number = value(piece.old, {**region.point, end.variable: extreme})
            if place != 1:
                place = sp.S.Zero if abs(number) < 1 else sp.oo if number > 0 else -sp.oo
        yield replace(end, name=f"{pieces.original} = {place}")


def _remark(pieces: Pieces, end: End) -> str:
    is_inside = any(str(end).endswith(f" = {cut}") for cut in pieces.cuts)
    return ", a pole inside the range" if is_inside else ""


class Bracket:
    """Right sides for the pieces of a single integral, or of the finite part of one."""

    def __init__(self, pieces: Pieces, region: Region) -> None:
        self.pieces, self.integrand, self.region = pieces, pieces.integrand, region
        self.forms = Forms(self.integrand.algebra, self.integrand.constants)
        self._expanders: dict[End, Expander] = {}

    @property
    def took_limit(self) -> bool:
        return any(expander.took_limit for expander in self._expanders.values())

    def right_side(self, telescoper: Telescoper) -> list[ClosedForm]:
        """Summands of the right side."""
        integrand, terms = self.integrand, []
        (certificate,) = telescoper.certificate.values()
        components = {self.pieces.component(piece) for piece in self.pieces.pieces}
        boundary = {k: integrand.applied(certificate, k) for k in components}
        for piece in self.pieces.pieces:
            k = self.pieces.component(piece)
            for end in ends_of(piece.ranges[0]):
                if end not in self._expanders:
                    self._expanders[end] = Expander(
                        integrand.converter, self.forms, self.region, end
                    )
                expander = self._expanders[end]
                values = [constant_term(expander, boundary[k])]
                for monomial, factor in self._leibniz(telescoper.operator, end).items():
                    derivative = integrand.as_element(integrand.orbits[k][monomial])
                    values.append(factor * constant_term(expander, derivative))
                terms.append(self.forms.total(values).scaled(-end.side))
        return gathered(terms)

    def _leibniz(self, operator: Operator, end: End) -> dict[Exponents, ClosedForm]:
        """What a moving upper end adds to the operator's action, as derivatives of f there.

        Stopping a fixed ε short of the end makes Leibniz's rule valid, and taking the constant
        term in ε commutes with it. So the end may be singular.
        """
        algebra = operator.algebra
        if not end.point.has(*map(sp.Symbol, algebra.variables)):
            return {}
        size, total = (
            len(algebra.variables),
            defaultdict[Exponents, ClosedForm](lambda: self.forms.zero),
        )
        for monomial, coefficient in operator.coefficients().items():
            inside = (0,) * size + monomial[size:]
            outside: dict[Exponents, Expr] = {}
            for place, count in enumerate(monomial[:size]):
                x = sp.Symbol(algebra.variables[place])
                speed = end.point.diff(x)
                for _ in range(count):
                    moved = defaultdict[Exponents, Expr](lambda: sp.S.Zero, {inside: speed})
                    for derivative, factor in outside.items():
                        moved[derivative] += factor.diff(x)
                        moved[raised(derivative, place)] += factor
                        moved[raised(derivative, 0)] += factor * speed
                    inside = raised(inside, place)
                    outside = {m: sp.expand(factor) for m, factor in moved.items() if factor != 0}
            for derivative, factor in outside.items():
                total[derivative] += self.forms.of(factor) * self.forms.fraction(coefficient)
        return {derivative: factor for derivative, factor in total.items() if factor}
