"""From a telescoper to an equation with a closed right side, one step after another.

Each step finds operators for what the last one left on the right: the integrals over the faces,
and at last, on request, the closed form itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from flint import fmpq_mpoly
from sympy import Expr

from dbridge.algebra import RationalFunction, Telescoper, WeylAlgebra
from dbridge.algebra.rational import (
    common_denominator,
    degree,
    factor_free_of,
    rational_content,
)
from dbridge.boundary.closed import ClosedForm
from dbridge.boundary.ends import Bracket, require_convergent_ends
from dbridge.boundary.faces import Boundary
from dbridge.boundary.pieces import Piece, Pieces
from dbridge.boundary.region import Degenerate
from dbridge.boundary.singularities import require_finite, smooth_cells
from dbridge.checks.certificates import require_certified
from dbridge.errors import Divergent, NotHolonomic, Unsupported
from dbridge.integrand.integrand import Integrand
from dbridge.model.symbolic import polynomial_to_sympy
from dbridge.pipeline.analysis import Analysis
from dbridge.pipeline.solver import Source
from dbridge.runtime import stage


@dataclass(frozen=True)
class Link:
    telescoper: Telescoper
    integrand: Integrand


@dataclass(frozen=True)
class Chain:
    """The operators of the links, composed from right to left, send the integral to `rhs`."""

    links: tuple[Link, ...]
    rhs: Expr | None

    @property
    def constants(self) -> dict[str, Expr]:
        return self.links[-1].integrand.constants

    @cached_property
    def telescoper(self) -> Telescoper:
        first, *later = self.links
        algebra = replace(
            first.integrand.algebra, parameters=self.links[-1].integrand.algebra.parameters
        )
        parts = {t: part.to(algebra) for t, part in first.telescoper.certificate.items()}
        total = Telescoper(first.telescoper.operator.to(algebra), parts)
        for link in later:
            total = total.composed(link.telescoper.operator.to(algebra))
        return total


def _parameter_poles(telescoper: Telescoper, algebra: WeylAlgebra) -> list[fmpq_mpoly]:
    """The factors of the certificate's denominators that are free of all variables."""
    contents = (
        factor_free_of(part.denominator, algebra.variables)
        for part in telescoper.certificate.values()
    )
    return [content for content in contents if not content.is_constant()]


def _clearing(fractions: list[RationalFunction], algebra: WeylAlgebra) -> fmpq_mpoly:
    """The common denominator, with coprime integer coefficients."""
    product = common_denominator(algebra.ring, fractions)
    return product / rational_content(product)


def _require_fixed_under_shifts(pieces: Pieces, telescopers: list[Telescoper]) -> None:
    """A shift acts on the integrand alone, so it must not move the ends of a piece."""
    ends = (end for piece in pieces.pieces for r in piece.ranges for end in (r.low, r.high))
    for end, n in itertools.product(ends, pieces.integrand.algebra.indices):
        if end.has(sp.Symbol(n)) and any(p.operator.involves(f"S{n}") for p in telescopers):
            raise Unsupported(f"the range must be split at {end}, which a shift of {n} would move")


class Closer:
    """Adds to the analysis whatever its steps need: further conditions, or a numerical check."""

    def __init__(
        self,
        analysis: Analysis,
        source: Source,
        homogeneous: bool = False,
        first_step: bool = False,
    ) -> None:
        self.analysis, self.source, self.region = analysis, source, analysis.region
        self.homogeneous, self.first_step = homogeneous, first_step
        self.constants = analysis.pieces.integrand.constants

    def chains(self) -> list[Chain]:
        return self._finished(self._solved(self.analysis.pieces, ()))

    def closed(self, pieces: Pieces, telescopers: list[Telescoper]) -> list[Chain]:
        """The chains that start from telescopers found elsewhere."""
        return self._finished(self._closed(pieces, telescopers, ()))

    def _finished(self, chains: Iterator[Chain]) -> list[Chain]:
        try:
            return [self._reflected(chain) for chain in chains]
        except Degenerate:
            place = ", ".join(f"{s} = {v}" for s, v in self.region.point.items())
            raise Unsupported(
                f"a boundary term degenerates at {place}: try assumptions that exclude this point"
            ) from None

    def _reflected(self, chain: Chain) -> Chain:
        for reflection in list(self.analysis.reflections):
            rhs = reflection.right_side(chain.telescoper.operator, chain.rhs)
            # The operator's parity is that of its symbols, and a constant may hide one of them.
            if rhs is None or any(c.has(reflection.x) for c in chain.constants.values()):
                self.analysis.reflections.remove(reflection)
            else:
                chain = replace(chain, rhs=rhs)
        return chain

    def _solved(self, pieces: Pieces, before: tuple[Link, ...]) -> Iterator[Chain]:
        cells = [piece.ranges for piece in pieces.pieces]
        integrand, telescopers = self.source.solve(pieces.integrand, pieces.over, cells)
        yield from self._closed(replace(pieces, integrand=integrand), telescopers, before)

    def _closed(
        self, pieces: Pieces, telescopers: list[Telescoper], before: tuple[Link, ...]
    ) -> Iterator[Chain]:
        integrand = pieces.integrand
        self.constants = self.constants | integrand.constants
        telescopers = [self._finite_at_integers(p, integrand.algebra) for p in telescopers]
        with stage("checking certificates"):
            for telescoper in telescopers:
                require_certified(telescoper, integrand, pieces.over)
        _require_fixed_under_shifts(pieces, telescopers)
        bracket = Bracket(pieces, self.region)
        for telescoper in telescopers:
            if len(pieces.over) > 1:
                self._exclude_poles(telescoper, integrand)
                yield from self._over_faces(pieces, (*before, Link(telescoper, integrand)))
                continue
            with stage("boundary terms"):
                rhs = bracket.right_side(telescoper)
                self.analysis.is_regular &= not bracket.took_limit
                factor = self._cleared_poles(rhs, integrand.algebra)
                if not factor.is_one():
                    telescoper, rhs = (
                        telescoper.scaled(factor),
                        [part.scaled(factor) for part in rhs],
                    )
                self._exclude_poles(telescoper, integrand)
                for key in dict.fromkeys(key for part in rhs for key in part.terms):
                    require_finite(key, self.region)
                closed = sp.Add(*(part.readable() for part in rhs))
            chain = Chain((*before, Link(telescoper, integrand)), closed)
            yield from self._annihilated(chain) if self.homogeneous and rhs else [chain]

    def _cleared_poles(self, rhs: list[ClosedForm], algebra: WeylAlgebra) -> fmpq_mpoly:
        """The factor that keeps the equation true where a parameter makes its right side infinite.

        The poles in the variables become conditions instead.
        """
        values = (value for part in rhs for value in part.terms.values())
        poles = {(str(p), k): (p, k) for value in values for p, k in value.denominator.factor()[1]}
        fractions = []
        for pole, count in poles.values():
            expression = polynomial_to_sympy(pole)
            if any(degree(pole, x) > 0 for x in algebra.variables):
                self.region.nonzero(expression)
            elif not self.region.proves_nonzero(expression):
                fractions.append(algebra.fraction(pole) ** -int(count))
        return _clearing(fractions, algebra)

    def _finite_at_integers(self, telescoper: Telescoper, algebra: WeylAlgebra) -> Telescoper:
        """A multiple with no pole in an index. Orthogonality is (m - n) F = 0, and not F = 0."""
        fractions = [
            algebra.fraction(pole) ** -int(count)
            for content in _parameter_poles(telescoper, algebra)
            for pole, count in content.factor()[1]
            if any(degree(pole, n.name) > 0 for n in self.region.integers)
            and not self.region.proves_nonzero(polynomial_to_sympy(pole, self.constants))
        ]
        return telescoper.scaled(_clearing(fractions, algebra)) if fractions else telescoper

    def _exclude_poles(self, telescoper: Telescoper, integrand: Integrand) -> None:
        for content in _parameter_poles(telescoper, integrand.algebra):
            self.region.nonzero(polynomial_to_sympy(content, integrand.constants))

    def _over_faces(self, pieces: Pieces, links: tuple[Link, ...]) -> Iterator[Chain]:
        boundary = Boundary(pieces, self.region)
        with stage("faces"):
            faces = boundary.faces(links[-1].telescoper)
        self.analysis.is_justified &= boundary.is_justified
        if not faces:
            yield Chain(links, sp.S.Zero)
            return
        rest = Pieces(
            faces,
            self._integrand(
                [face.integrand for face in faces],
                pieces.integrand.base_algebra.without(pieces.over[:1]),
            ),
        )
        if self.first_step:
            yield Chain(links, sp.Add(*(self._as_integral(face, rest) for face in faces)))
            return
        if len(rest.over) > 1 and any(
            part.denominator.degrees()[k] > 0
            for part in links[-1].telescoper.certificate.values()
            for k in range(1, len(pieces.over))
        ):
            # The certificate's own poles may run along curves in the faces.
            self.analysis.is_justified = False
        yield from self._solved(rest, links)

    def _integrand(self, components: list[Expr], algebra: WeylAlgebra) -> Integrand:
        return Integrand(list(dict.fromkeys(components)), algebra, constants=self.constants)

    def _as_integral(self, face: Piece, faces: Pieces) -> Expr:
        alone = replace(faces, pieces=[face])
        try:
            if len(smooth_cells(face.integrand, face.ranges, self.region)) > 1:
                raise Divergent("the certificate has a pole on a face")
            if len(face.ranges) == 1:
                require_convergent_ends(alone, self.region)
            else:
                Boundary(alone, self.region).require_convergence()
        except Divergent as error:
            raise Unsupported(
                f"the faces do not converge one by one ({error}): ask for the closed equations"
            ) from None
        return sp.Integral(face.integrand, *((r.variable, r.low, r.high) for r in face.ranges))

    def _annihilated(self, chain: Chain) -> Iterator[Chain]:
        first = chain.links[0]
        try:
            rhs = self._integrand(
                [chain.rhs], first.integrand.base_algebra.without(first.telescoper.certificate)
            )
        except NotHolonomic as error:
            raise NotHolonomic(f"the right side has no annihilator: {error}") from None
        rhs, annihilators = self.source.solve(rhs, ())
        self.constants = self.constants | rhs.constants
        for annihilator in annihilators:
            require_certified(annihilator, rhs, ())
            yield Chain((*chain.links, Link(annihilator, rhs)), sp.S.Zero)
