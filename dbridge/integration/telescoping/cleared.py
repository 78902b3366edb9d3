"""Sparse vectors of rational functions over one denominator, which spares most gcds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mpoly_ctx, fmpz_mpoly

from dbridge.algebra.rational import RationalFunction, common_denominator
from dbridge.integration.telescoping.polynomials import (
    cancelled,
    generator,
    integer_ring,
    to_integers,
    to_rationals,
    without_common_factor,
)
from dbridge.runtime import checkpoint


@dataclass(frozen=True, slots=True)
class Cleared:
    """The vector numerators / denominator, without zero entries. Only `reduced` cancels."""

    numerators: Mapping[Any, fmpz_mpoly]
    denominator: fmpz_mpoly

    @classmethod
    def of(cls, ring: fmpq_mpoly_ctx, vector: Mapping[Any, RationalFunction]) -> Cleared:
        common = common_denominator(ring, vector.values())
        tops = {key: v.numerator * (common / v.denominator) for key, v in vector.items() if v}
        denominator, *numerators = to_integers([common, *tops.values()])
        return cls(dict(zip(tops, numerators, strict=True)), denominator)

    @classmethod
    def unit(cls, ring: fmpq_mpoly_ctx, key: Hashable) -> Cleared:
        one = integer_ring(ring.names()).constant(1)
        return cls({key: one}, one)

    def __bool__(self) -> bool:
        return bool(self.numerators)

    def fractions(self) -> dict[Any, RationalFunction]:
        bottom = to_rationals(self.denominator)
        return {k: RationalFunction(to_rationals(p), bottom) for k, p in self.numerators.items()}

    def reduced(self) -> Cleared:
        if self.denominator.is_one():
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
        ring = self.denominator.context()
        images = [generator(ring, other) + int(other == name) for other in ring.names()]
        numerators = {key: p.compose(*images) for key, p in self.numerators.items()}
        return Cleared(numerators, self.denominator.compose(*images))


def _combination(terms: list[tuple[fmpz_mpoly, Cleared]], divisor: fmpz_mpoly) -> Cleared:
    """Denominators tend to be growing powers, so they are taken in turn as in Horner's rule."""
    common = divisor.context().constant(1)
    total: dict[Hashable, fmpz_mpoly] = {}
    for factor, vector in sorted(terms, key=lambda term: term[1].denominator.total_degree()):
        checkpoint()
        factor, denominator = cancelled(factor, vector.denominator)
        if denominator != common:
            mine, theirs = cancelled(common, denominator)
            if not theirs.is_one():
                total = {key: p * theirs for key, p in total.items()}
                common = common * theirs
            factor = factor * mine
        for key, p in vector.numerators.items():
            if key in total:
                total[key].iadd(factor * p)
            else:
                total[key] = factor * p
    return Cleared({key: p for key, p in total.items() if p}, common * divisor)
