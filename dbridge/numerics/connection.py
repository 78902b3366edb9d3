"""A result's equations, solved exactly for the derivatives and shifts of a basis."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction, rank
from dbridge.algebra.module import divides, raised
from dbridge.algebra.rational import common_denominator
from dbridge.algebra.weyl import Exponents, degrevlex_key
from dbridge.errors import Unsupported
from dbridge.model.result import Result
from dbridge.model.symbolic import apply_operator, fraction_to_sympy, polynomial_to_sympy
from dbridge.numerics.equations import Equations


@dataclass(frozen=True)
class Relation:
    """`operator` applied to F is the sum of `sources[k]` applied to the k-th right side."""

    operator: Operator
    sources: tuple[Operator, ...]

    @property
    def lead(self) -> Exponents:
        return max(self.operator.coefficients(), key=degrevlex_key)

    def after(self, factor: Operator) -> Relation:
        return Relation(factor * self.operator, tuple(factor * s for s in self.sources))

    def __sub__(self, other: Relation) -> Relation:
        pairs = zip(self.sources, other.sources, strict=True)
        return Relation(self.operator - other.operator, tuple(a - b for a, b in pairs))


@dataclass(frozen=True)
class Row:
    """A derivative or shift of F: `entries` times the basis, plus `sources` as in a relation."""

    entries: list[RationalFunction]
    sources: tuple[Operator, ...]


class Connection(Equations):
    """The standard monomials of the equations' Gröbner basis over the rational functions.

    `basis` starts with 1 unless it is empty. Tests for zero use the values of the constants.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        places = range(len(self.operators))
        self._relations = self._groebner_basis(
            [
                Relation(operator, tuple(self.algebra.operator(int(j == k)) for j in places))
                for k, operator in enumerate(self.operators)
            ]
        )
        self.basis = self._staircase()
        self._rows: dict[Exponents, Row] = {}

    def row(self, monomial: Exponents) -> Row:
        if monomial not in self._rows:
            zero = self.algebra.operator(0)
            start = Relation(self.monomial(monomial), (zero,) * len(self.rights))
            rest = self._reduced(start, self._relations)
            terms = rest.operator.coefficients()
            entries = [terms.get(m, self.algebra.fraction(0)) for m in self.basis]
            self._rows[monomial] = Row(entries, tuple(-s for s in rest.sources))
        return self._rows[monomial]

    def rows(self, coordinate: str) -> list[Row]:
        """The basis, differentiated by a variable or shifted in an index."""
        place = self.algebra.coordinates.index(coordinate)
        return [self.row(raised(monomial, place)) for monomial in self.basis]

    def solution(self) -> sympy.Expr:
        """F itself, when the basis is empty."""
        return self.source(self.row((0,) * len(self.algebra.coordinates)).sources)

    def monomial(self, exponents: Exponents) -> Operator:
        return self.algebra.from_coefficients({exponents: 1})

    def denominator(self, coordinate: str) -> fmpq_mpoly:
        fractions: list[RationalFunction] = []
        for row in self.rows(coordinate):
            fractions += row.entries
            fractions += [s.symbol for s, g in zip(row.sources, self.rights, strict=True) if g != 0]
        return common_denominator(self.algebra.ring, fractions)

    def singular_locus(self) -> list[sympy.Expr]:
        """The irreducible factors of all denominators."""
        factors = (f for x in self.algebra.coordinates for f, _ in self.denominator(x).factor()[1])
        polynomials = (polynomial_to_sympy(factor, self.constants) for factor in factors)
        return [polynomial for polynomial in dict.fromkeys(polynomials) if polynomial.free_symbols]

    def source(self, sources: Sequence[Operator]) -> sympy.Expr:
        """The operators applied to the right sides, and summed."""
        values = {sympy.Symbol(name): value for name, value in self.constants.items()}
        pairs = zip(sources, self.rights, strict=True)
        return sympy.Add(*(apply_operator(s, g) for s, g in pairs if g != 0)).xreplace(values)

    def to_sympy(self, fraction: RationalFunction) -> sympy.Expr:
        return fraction_to_sympy(fraction, self.constants)

    def is_zero(self, fraction: RationalFunction) -> bool:
        if not any(map(fraction.involves, self.constants)):
            return not fraction
        return bool(sympy.expand(polynomial_to_sympy(fraction.numerator, self.constants)) == 0)

    def _reduced(self, relation: Relation, basis: Sequence[Relation]) -> Relation:
        quotients, _ = rank.reduce(relation.operator, [g.operator for g in basis])
        for quotient, divisor in zip(quotients, basis, strict=True):
            if quotient:
                relation -= divisor.after(quotient)
        terms = relation.operator.coefficients()
        kept = {m: value for m, value in terms.items() if not self.is_zero(value)}
        return Relation(self.algebra.from_coefficients(kept), relation.sources)

    def _groebner_basis(self, given: Sequence[Relation]) -> list[Relation]:
        """Buchberger's algorithm, with the right sides carried along."""
        waiting = [relation for relation in given if relation.operator]
        basis: list[Relation] = []
        while waiting:
            waiting.sort(key=lambda relation: degrevlex_key(relation.lead), reverse=True)
            new = self._reduced(waiting.pop(), basis)
            if not new.operator:
                continue
            new = new.after(self.algebra.operator(new.operator.coefficients()[new.lead].inverse()))
            waiting += [g for g in basis if divides(new.lead, g.lead)]
            basis = [g for g in basis if not divides(new.lead, g.lead)]
            for old in basis:
                corner = tuple(map(max, old.lead, new.lead))
                first, second = (
                    g.after(
                        self.monomial(tuple(a - b for a, b in zip(corner, g.lead, strict=True)))
                    )
                    for g in (old, new)
                )
                if (pair := first - second).operator:
                    waiting.append(pair)
            basis.append(new)
        return basis

    def _staircase(self) -> list[Exponents]:
        leads = [relation.lead for relation in self._relations]
        bounds = []
        for place, name in enumerate(self.algebra.coordinates):
            pure = [lead[place] for lead in leads if lead[place] == sum(lead)]
            if not pure:
                raise Unsupported(f"the equations do not determine the integral along {name}")
            bounds.append(range(min(pure)))
        inside = (m for m in itertools.product(*bounds) if not any(divides(g, m) for g in leads))
        return sorted(inside, key=degrevlex_key)
