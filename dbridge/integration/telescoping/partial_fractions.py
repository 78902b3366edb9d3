"""Partial fractions in one variable, over the field of all the other generators."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from dbridge.algebra.linear import Span, add_multiple
from dbridge.algebra.rational import RationalFunction, collect, degree
from dbridge.runtime import checkpoint

INFINITY = -1


class Term(NamedTuple):
    """t^power / places[place]^order with power < deg(place); at INFINITY, t^order."""

    place: int
    order: int
    power: int = 0


Expansion: TypeAlias = dict[Term, RationalFunction]
Poles: TypeAlias = tuple[tuple[int, int], ...]
"""A denominator, as pairs of a place and its multiplicity in the order of the places."""


class PartialFractions:
    """Expands rational functions. Irreducible denominators are numbered as they turn up."""

    def __init__(self, names: tuple[str, ...], variable: str) -> None:
        self.ring = ring = fmpq_mpoly_ctx.get(names, "lex")
        self.variable = variable
        self.places: list[fmpq_mpoly] = []
        self._degrees: list[int] = []
        self._t = ring.gen(ring.variable_to_index(variable))
        self._one = RationalFunction(ring.constant(1))
        self._multiples: dict[Poles, list[Expansion]] = {}
        self._top_powers: list[dict[tuple[int, int], RationalFunction]] = []
        self._bezout: dict[tuple[int, int], dict[tuple[int, int], RationalFunction]] = {}

    def terms(self, place: int, order: int) -> list[Term]:
        size = 1 if place == INFINITY else self._degrees[place]
        return [Term(place, order, power) for power in range(size)]

    def function(self, term: Term) -> RationalFunction:
        if term.place == INFINITY:
            return RationalFunction(self._t**term.order)
        return RationalFunction(self._t**term.power, self.places[term.place] ** term.order)

    def expand(self, function: RationalFunction) -> Expansion:
        constant, poles = self.split(function.denominator)
        expansion: Expansion = {}
        for power, coefficient in self._coefficients(function.numerator).items():
            factor = RationalFunction(coefficient, constant)
            add_multiple(expansion, factor, self._monomial_over(poles, power))
        return expansion

    def split(self, denominator: fmpq_mpoly) -> tuple[fmpq_mpoly, Poles]:
        """The factor free of the variable, and the places."""
        poles, place = [], 0
        while degree(denominator, self.variable) > 0:
            if place == len(self.places):
                for factor, _ in denominator.factor()[1]:
                    if degree(factor, self.variable) > 0:
                        self._add_place(factor)
            order = 0
            while not (division := divmod(denominator, self.places[place]))[1]:
                denominator, order = division[0], order + 1
            if order:
                poles.append((place, order))
            place += 1
        return denominator, tuple(poles)

    def _coefficients(self, polynomial: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
        return {power: c for (power,), c in collect(polynomial, [self.variable]).items()}

    def _add_place(self, place: fmpq_mpoly) -> None:
        # t^degree = (place - its lower terms) / lead, keyed by the powers of the place and of t.
        lower = self._coefficients(place)
        lead = lower.pop(max(lower))
        top = {(0, power): RationalFunction(-c, lead) for power, c in lower.items()}
        self.places.append(place)
        self._degrees.append(degree(place, self.variable))
        self._top_powers.append(top | {(1, 0): self._one / lead})

    def _monomial_over(self, poles: Poles, power: int) -> Expansion:
        if not poles:
            return {Term(INFINITY, power): self._one}
        if poles not in self._multiples:
            self._multiples[poles] = [self._reciprocal(poles)]
        multiples = self._multiples[poles]
        while len(multiples) <= power:
            multiples.append(self._times_variable(multiples[-1]))
        return multiples[power]

    def _times_variable(self, expansion: Mapping[Term, RationalFunction]) -> Expansion:
        checkpoint()
        product: Expansion = {}
        for (place, order, power), value in expansion.items():
            if place == INFINITY:
                image = {Term(place, order + 1): self._one}
            elif power + 1 < self._degrees[place]:
                image = {Term(place, order, power + 1): self._one}
            else:
                image = {
                    Term(place, order - drop, low) if order > drop else Term(INFINITY, 0): c
                    for (drop, low), c in self._top_powers[place].items()
                }
            add_multiple(product, value, image)
        return product

    def _reciprocal(self, poles: Poles) -> Expansion:
        """With 1 = u*p + v*q for two of the places, each summand has a smaller denominator."""
        if len(poles) == 1:
            return {Term(*poles[0]): self._one}
        checkpoint()
        expansion: Expansion = {}
        for (cancelled, power), c in self._bezout_relation(poles[0][0], poles[1][0]).items():
            lowered = ((place, order - (place == cancelled)) for place, order in poles)
            rest = tuple(pole for pole in lowered if pole[1])
            add_multiple(expansion, c, self._monomial_over(rest, power))
        return expansion

    def _bezout_relation(self, first: int, second: int) -> dict[tuple[int, int], RationalFunction]:
        """1 as a combination of t^power * places[place], keyed by (place, power)."""
        if (first, second) not in self._bezout:
            span: Span[int, tuple[int, int]] = Span()
            for place, other in ((first, second), (second, first)):
                row = self._coefficients(self.places[place])
                for power in range(self._degrees[other]):
                    span.add(
                        (place, power), {k + power: RationalFunction(c) for k, c in row.items()}
                    )
            relation = span.express({0: self._one})
            assert relation is not None, "distinct irreducible polynomials are coprime"
            self._bezout[first, second] = relation
        return self._bezout[first, second]
