"""Gröbner bases over the rational Weyl algebra, where every non-zero function is a unit.

Monomials are products of derivations and shifts, in degree reverse lexicographic order.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from dbridge.algebra.linear import add_multiple
from dbridge.algebra.module import DifferentialModule, Vector, divides, raised
from dbridge.algebra.rational import RationalFunction
from dbridge.algebra.weyl import Exponents, Operator, WeylAlgebra, degrevlex_key
from dbridge.errors import NotHolonomic
from dbridge.runtime import checkpoint

Terms: TypeAlias = dict[Exponents, RationalFunction]


def rational_basis(ideal: Iterable[Operator]) -> list[Operator]:
    """The reduced Gröbner basis, smallest first, with coprime polynomial coefficients.

    >>> algebra = WeylAlgebra(("x",))
    >>> x, dx = algebra["x"], algebra["Dx"]
    >>> rational_basis([dx**2, x**2 * dx - x])
    [x*Dx - 1]
    """
    return [g.algebra.from_coefficients(g.monic).primitive() for g in _buchberger(ideal)]


def reduce(operator: Operator, basis: Sequence[Operator]) -> tuple[list[Operator], Operator]:
    """Divide: operator = sum of quotients[i] * basis[i] + remainder.

    For a Gröbner basis the remainder is zero exactly if the operator lies in the ideal.
    """
    algebra = operator.algebra
    divisors = {i: _Divisor(algebra, g.coefficients()) for i, g in enumerate(basis) if g}
    found, remainder = _divide(operator.coefficients(), list(divisors.values()))
    quotients = [algebra.operator(0)] * len(basis)
    for (i, divisor), terms in zip(divisors.items(), found, strict=True):
        quotients[i] = algebra.from_coefficients(terms) * divisor.scale
    return quotients, algebra.from_coefficients(remainder)


def holonomic_rank(ideal: Iterable[Operator]) -> int | None:
    """The dimension of the quotient over the rational functions; None if it is infinite."""
    staircase = _staircase(_buchberger(ideal))
    return None if staircase is None else len(staircase)


def module_of(ideal: Iterable[Operator]) -> tuple[DifferentialModule, Vector]:
    """The quotient by the ideal and the class of 1. Its basis is the standard monomials."""
    basis = _buchberger(ideal)
    staircase = _staircase(basis)
    if staircase is None:
        raise NotHolonomic(
            "the annihilator has infinite rank: add operators until it gives an equation "
            "in each variable and a recurrence in each index"
        )
    algebra, position = basis[0].algebra, {m: i for i, m in enumerate(staircase)}

    def vector(monomial: Exponents) -> Vector:
        _, remainder = _divide({monomial: algebra.fraction(1)}, basis)
        return {position[m]: value for m, value in remainder.items()}

    images = {
        name: [vector(raised(m, place)) for m in staircase]
        for place, name in enumerate(algebra.coordinates)
    }
    return DifferentialModule(algebra, images), vector((0,) * len(algebra.coordinates))


class _Divisor:
    """A non-zero operator made monic, with its left multiples by monomials."""

    def __init__(self, algebra: WeylAlgebra, terms: Terms) -> None:
        self.algebra = algebra
        self.lead = max(terms, key=degrevlex_key)
        self.scale = terms[self.lead].inverse()
        self.replace_tail({m: value * self.scale for m, value in terms.items()})

    def replace_tail(self, monic: Terms) -> None:
        self.monic = monic
        self._multiples = {self.lead: monic}

    def leading_with(self, monomial: Exponents) -> Terms:
        """The multiple whose leading term is the monomial."""
        if monomial not in self._multiples:
            place = next(i for i, e in enumerate(monomial) if e > self.lead[i])
            lower = self.leading_with(raised(monomial, place, -1))
            name = self.algebra.coordinates[place]
            if name in self.algebra.indices:
                terms = {raised(m, place): value.shift(name) for m, value in lower.items()}
            else:
                terms = {raised(m, place): value for m, value in lower.items()}
                slopes = {m: value.derivative(name) for m, value in lower.items()}
                add_multiple(terms, self.algebra.fraction(1), slopes)
            self._multiples[monomial] = terms
        return self._multiples[monomial]


def _divide(terms: Terms, divisors: Sequence[_Divisor]) -> tuple[list[Terms], Terms]:
    """The quotients by the monic divisors, and the remainder."""
    rest, remainder = dict(terms), {}
    quotients: list[Terms] = [{} for _ in divisors]
    while rest:
        checkpoint()
        lead = max(rest, key=degrevlex_key)
        for quotient, divisor in zip(quotients, divisors, strict=True):
            if divides(divisor.lead, lead):
                quotient[tuple(a - b for a, b in zip(lead, divisor.lead, strict=True))] = rest[lead]
                add_multiple(rest, -rest[lead], divisor.leading_with(lead))
                break
        else:
            remainder[lead] = rest.pop(lead)
    return quotients, remainder


def _buchberger(ideal: Iterable[Operator]) -> list[_Divisor]:
    generators = [g for g in ideal if g]
    if not generators:
        return []
    algebra = generators[0].algebra
    waiting = [g.coefficients() for g in generators]
    basis: list[_Divisor] = []
    pairs: list[tuple[_Divisor, _Divisor]] = []
    while waiting or pairs:
        if waiting:
            waiting.sort(key=lambda terms: max(map(degrevlex_key, terms)), reverse=True)
            terms = waiting.pop()
        else:
            pairs.sort(key=lambda pair: degrevlex_key(_lcm(*pair)), reverse=True)
            first, second = pairs.pop()
            corner = _lcm(first, second)
            if _is_chained(first, second, basis):
                continue
            terms = dict(first.leading_with(corner))
            add_multiple(terms, algebra.fraction(-1), second.leading_with(corner))
        if remainder := _divide(terms, basis)[1]:
            new = _Divisor(algebra, remainder)
            waiting += [g.monic for g in basis if divides(new.lead, g.lead)]
            basis = [g for g in basis if not divides(new.lead, g.lead)]
            pairs = [(g, h) for g, h in pairs if g in basis and h in basis]
            pairs += [(g, new) for g in basis]
            basis.append(new)
            _reduce_tails(basis)
    return sorted(basis, key=lambda g: degrevlex_key(g.lead))


def _reduce_tails(basis: Sequence[_Divisor]) -> None:
    """Restore a reduced basis after its last element has joined."""
    for g in basis[:-1]:
        if any(divides(basis[-1].lead, m) for m in g.monic):
            g.replace_tail(_divide(g.monic, [h for h in basis if h is not g])[1])


def _lcm(first: _Divisor, second: _Divisor) -> Exponents:
    return tuple(map(max, first.lead, second.lead))


def _is_chained(first: _Divisor, second: _Divisor, basis: Sequence[_Divisor]) -> bool:
    """Whether the pair follows from two pairs with smaller least common multiples."""
    corner = _lcm(first, second)
    return any(
        divides(g.lead, corner) and corner not in (_lcm(first, g), _lcm(second, g)) for g in basis
    )


def _staircase(basis: Sequence[_Divisor]) -> list[Exponents] | None:
    """The monomials that no leading monomial divides; None if there are infinitely many."""
    if not basis:
        return None
    leads, size = [g.lead for g in basis], len(basis[0].lead)
    if not all(any(lead[i] == sum(lead) for lead in leads) for i in range(size)):
        return None
    staircase: list[Exponents] = []
    layer = {(0,) * size}
    while layer := {m for m in layer if not any(divides(lead, m) for lead in leads)}:
        checkpoint()
        staircase += sorted(layer, key=degrevlex_key)
        layer = {raised(m, i) for m in layer for i in range(size)}
    return staircase
