"""Sparse vectors of rational functions over one denominator, which spares most gcds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from dbridge.algebra.rational import RationalFunction, common_denominator, shifted
from dbridge.runtime import checkpoint


@dataclass(frozen=True, slots=True)
class Cleared:
    """The vector numerators / denominator, without zero entries. Only `reduced` cancels."""

    numerators: Mapping[Any, fmpq_mpoly]
    denominator: fmpq_mpoly

    @classmethod
    def of(cls, ring: fmpq_mpoly_ctx, vector: Mapping[Any, RationalFunction]) -> Cleared:
        common = common_denominator(ring, vector.values())
        return cls(
            {key: v.numerator * (common / v.denominator) for key, v in vector.items() if v}, common
        )

    @classmethod
    def unit(cls, ring: fmpq_mpoly_ctx, key: Hashable) -> Cleared:
        return cls({key: ring.constant(1)}, ring.constant(1))

    def __bool__(self) -> bool:
        return bool(self.numerators)

    def fractions(self) -> dict[Any, RationalFunction]:
        return {key: RationalFunction(p, self.denominator) for key, p in self.numerators.items()}

    def reduced(self) -> Cleared:
        if self.denominator.is_constant():
            return self
        numerators = without_common_factor({None: self.denominator, **self.numerators})
        denominator = numerators.pop(None)
        return Cleared(numerators, denominator)

    def restricted(self, keys: Iterable[Hashable]) -> Cleared:
        kept = {key: self.numerators[key] for key in keys if key in self.numerators}
        return Cleared(kept, self.denominator)

    def __neg__(self) -> Cleared:
        return Cleared(self.numerators, -self.denominator)

    def __add__(self, other: Cleared) -> Cleared:
        if not self or not other:
            return self or other
        one = self.denominator.context().constant(1)
        return _combination([(one, self), (one, other)], one)

    def times(self, row: Callable[[Any], Cleared]) -> Cleared:
        """The sum over the keys of self[key] * row(key)."""
        terms = [(p, vector) for key, p in self.numerators.items() if (vector := row(key))]
        return _combination(terms, self.denominator)

    def derivative(self, name: str) -> Cleared:
        slope = self.denominator.derivative(name)
        repeated = self.denominator.gcd(slope)
        simple, slope = self.denominator / repeated, slope / repeated
        numerators = {
            key: top
            for key, p in self.numerators.items()
            if (top := p.derivative(name) * simple - p * slope)
        }
        return Cleared(numerators, self.denominator * simple)

    def shift(self, name: str) -> Cleared:
        numerators = {key: shifted(p, name, 1) for key, p in self.numerators.items()}
        return Cleared(numerators, shifted(self.denominator, name, 1))


def cancelled(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The pair without its common factor."""
    if bottom.is_constant():
        return top, bottom
    common = top.gcd(bottom)
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def without_common_factor(entries: Mapping[Any, fmpq_mpoly]) -> dict[Any, fmpq_mpoly]:
    """Divide non-zero polynomials by their gcd. A trial division mostly replaces a gcd."""
    if not entries:
        return {}
    first, *others = sorted(entries, key=lambda key: len(entries[key]))
    common = entries[first] / entries[first].leading_coefficient()
    quotients = {first: entries[first] / common}
    for key in others:
        if common.is_one():
            return dict(entries)
        checkpoint()
        try:
            quotients[key] = entries[key] / common
        except DomainError:
            smaller = common.gcd(entries[key])
            if smaller.is_one():
                return dict(entries)
            lost, common = common / smaller, smaller
            quotients = {k: p * lost for k, p in quotients.items()} | {key: entries[key] / common}
    return {key: quotients[key] for key in entries}


def _combination(terms: list[tuple[fmpq_mpoly, Cleared]], divisor: fmpq_mpoly) -> Cleared:
    """Denominators tend to be growing powers, so they are taken in turn as in Horner's rule."""
    common = divisor.context().constant(1)
    total: dict[Hashable, fmpq_mpoly] = {}
    for factor, vector in sorted(terms, key=lambda term: term[1].denominator.total_degree()):
        checkpoint()
        denominator = vector.denominator
        if len(denominator) > 1:
            factor, denominator = cancelled(factor, denominator)
        if denominator != common:
            mine, theirs = cancelled(common, denominator)
            if theirs.is_constant():
                mine = mine / theirs
            else:
                total = {key: p * theirs for key, p in total.items()}
                common = common * theirs
            factor = factor * mine
        for key, p in vector.numerators.items():
            product = factor * p
            total[key] = total[key] + product if key in total else product
    return Cleared({key: p for key, p in total.items() if p}, common * divisor)
