"""How singular a vector c can be at a place, given how singular its derivative c' + c*A is.

In a local parameter z, the system is a recurrence for the Laurent coefficients of c. Its
equations are combined and shifted until the matrix that multiplies the newest coefficient is
invertible (Abramov's EG-elimination). This serves regular and irregular singularities alike.
Only two integers are wanted from it, so it runs modulo a prime at which the place has a root.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import count

from flint import fmpq_mpoly, fmpq_mpoly_ctx, nmod, nmod_poly

from dbridge.algebra.rational import RationalFunction
from dbridge.integration.telescoping.modular import Point
from dbridge.runtime import checkpoint

Matrix = Mapping[Hashable, Mapping[Hashable, RationalFunction]]

# A residue this close to zero is taken for an integer; a random one is so once in 2^36 times.
_LARGEST_EXPONENT = 2**24


@dataclass(frozen=True)
class PoleBound:
    """If c' + c*A has a pole of order k, that of c is at most max(k + slack, exceptional).

    At infinity, the order of a pole is the degree.
    """

    slack: int
    exceptional: int

    def __call__(self, order: int) -> int:
        return max(order + self.slack, self.exceptional)


ORDINARY = PoleBound(slack=-1, exceptional=0)


def pole_bound(
    ring: fmpq_mpoly_ctx, matrix: Matrix, variable: str, place: fmpq_mpoly | None
) -> PoleBound:
    """The bound at the roots of an irreducible polynomial, or at infinity for None."""
    point, root = (Point(ring), None) if place is None else _root(place, variable)
    columns: dict[Hashable, dict[Hashable, tuple[nmod_poly, nmod_poly]]] = {i: {} for i in matrix}
    for i, row in matrix.items():
        for j, entry in row.items():
            top, bottom = (
                point.univariate(p, variable) for p in (entry.numerator, entry.denominator)
            )
            columns[j][i] = _localised(top, bottom, root)
    equations = [_Equation.of(j, column, point.prime) for j, column in columns.items()]
    triangle: dict[Hashable, _Equation] = {}
    for equation in sorted(equations, key=lambda e: e.reach):
        while True:
            checkpoint()
            for key, other in triangle.items():
                if (0, key) in equation.terms:
                    equation.eliminate(key, other)
            if newest := {key: p for (lag, key), p in equation.terms.items() if lag == 0}:
                break
            equation.advance()
        pivot = min(newest, key=lambda key: newest[key].degree())
        triangle[pivot] = equation
    for key, equation in triangle.items():
        equation.exclude_roots(equation.terms[0, key])
    reach = max((e.reach for e in equations), default=0)
    lowest = min((e.lowest for e in equations if e.lowest is not None), default=1)
    return PoleBound(reach + (1 if place is None else -1), -lowest)


def _root(place: fmpq_mpoly, variable: str) -> tuple[Point, nmod]:
    # By Chebotarev's theorem, at least one point in every deg(place) has a root.
    for seed in count():
        checkpoint()
        point = Point(place.context(), seed)
        if roots := point.univariate(place, variable).roots():
            break
    return point, roots[0][0]


def _localised(top: nmod_poly, bottom: nmod_poly, root: nmod | None) -> tuple[nmod_poly, nmod_poly]:
    """An entry of the matrix of z*d/dz, for t = root + z or t = 1/z, in lowest terms."""
    if root is None:
        excess = top.degree() + 1 - bottom.degree()
        top = -top.reverse().left_shift(max(-excess, 0))
        bottom = bottom.reverse().left_shift(max(excess, 0))
    else:
        moved = nmod_poly([root, 1], top.modulus())
        top, bottom = top.compose(moved).left_shift(1), bottom.compose(moved)
    common = top.gcd(bottom)
    return top // common, bottom // common


@dataclass
class _Equation:
    """The sum of terms[lag, key](k) * c[key][k - lag] is zero for k + reach below the valuation
    of z times the derivative, except perhaps for some k from `lowest` on."""

    terms: dict[tuple[int, Hashable], nmod_poly]
    reach: int
    prime: int
    lowest: int | None = None

    @classmethod
    def of(
        cls, own: Hashable, column: Mapping[Hashable, tuple[nmod_poly, nmod_poly]], prime: int
    ) -> _Equation:
        common = nmod_poly([1], prime)
        for _, bottom in column.values():
            common *= bottom // common.gcd(bottom)
        terms = {
            (lag, key): nmod_poly([c], prime)
            for key, (top, bottom) in column.items()
            for lag, c in enumerate((top * (common // bottom)).coeffs())
            if c
        }
        lags = [lag for lag, c in enumerate(common.coeffs()) if c]
        for lag in lags:
            terms[lag, own] = nmod_poly([-lag, 1], prime) * common[lag] + terms.get((lag, own), 0)
        return cls(terms, -lags[0], prime)

    def eliminate(self, key: Hashable, other: _Equation) -> None:
        mine, theirs = self.terms[0, key], other.terms[0, key]
        common = mine.gcd(theirs)
        mine, theirs = mine // common, theirs // common
        terms = {place: p * theirs for place, p in self.terms.items()}
        for place, p in other.terms.items():
            terms[place] = terms.get(place, 0) - p * mine
        self.terms = {place: p for place, p in terms.items() if p}
        self.reach = max(self.reach, other.reach)
        self._exclude(other.lowest)
        content = nmod_poly([], self.prime)
        for p in self.terms.values():
            if (content := content.gcd(p)).is_one():
                return
        self.terms = {place: p // content for place, p in self.terms.items()}
        self.exclude_roots(content)

    def advance(self) -> None:
        """Replace k by k + 1, once the terms without lag are gone."""
        successor = nmod_poly([1, 1], self.prime)
        self.terms = {(lag - 1, key): p.compose(successor) for (lag, key), p in self.terms.items()}
        self.reach += 1
        if self.lowest is not None:
            self.lowest -= 1

    def exclude_roots(self, polynomial: nmod_poly) -> None:
        for root, _ in polynomial.roots():
            if (offset := int(root + _LARGEST_EXPONENT)) <= 2 * _LARGEST_EXPONENT:
                self._exclude(offset - _LARGEST_EXPONENT)

    def _exclude(self, k: int | None) -> None:
        if k is not None and (self.lowest is None or k < self.lowest):
            self.lowest = k
