"""The two ends of a single integral: convergence, and the right side of an equation."""

from __future__ import annotations

from collections import defaultdict

import sympy as sp
from sympy import Expr

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.module import raised
from dbridge.algebra.weyl import Exponents
from dbridge.boundary.closed import ClosedForm, Forms, gathered
from dbridge.boundary.limits import constant_term, require_convergence
from dbridge.boundary.local import Expander
from dbridge.boundary.paths import End
from dbridge.boundary.pieces import Pieces
from dbridge.boundary.region import Region
from dbridge.errors import Divergent
from dbridge.model.integral import Range


def ends_of(span: Range) -> tuple[End, End]:
    return End(span.variable, span.low, 1), End(span.variable, span.high, -1)


def require_convergent_ends(pieces: Pieces, region: Region) -> bool:
    """Shrink the region to where the integral converges. Returns whether every end is regular."""
    integrand, is_regular = pieces.integrand, True
    forms = Forms(integrand.algebra, integrand.constants)
    for piece in pieces.pieces:
        element = integrand.converter.element(piece.integrand)
        for end in ends_of(piece.ranges[0]):
            expander = Expander(integrand.converter, forms, region, end, is_integrand=True)
            try:
                require_convergence(expander, element, end.measure)
            except Divergent as error:
                raise Divergent(f"{error}{_where(pieces, end)}") from None
            is_regular &= not (end.is_infinite or expander.took_limit)
    return is_regular


def _where(pieces: Pieces, end: End) -> str:
    words = "".join(f", where {u} = {new}" for u, new in pieces.substitutions)
    borders = [p for piece in pieces.pieces for p in (piece.ranges[0].low, piece.ranges[0].high)]
    if not end.is_infinite and borders.count(end.point) > 1 and not pieces.substitutions:
        words += ", a pole inside the range"
    return words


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
