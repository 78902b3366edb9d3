"""Sparse vectors of rational functions over one denominator, which spares most gcds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx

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
        common = self.denominator
        for numerator in sorted(self.numerators.values(), key=len):
            if common.is_constant():
                break
            checkpoint()
            common = common.gcd(numerator)
        if common.is_constant():
            return self
        numerators = {key: p / common for key, p in self.numerators.items()}
        return Cleared(numerators, self.denominator / common)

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


def _combination(terms: list[tuple[fmpq_mpoly, Cleared]], divisor: fmpq_mpoly) -> Cleared:
    common = divisor.context().constant(1)
    for _, vector in terms:
        if vector.denominator != common:
            common *= vector.denominator / common.gcd(vector.denominator)
    total: dict[Hashable, fmpq_mpoly] = {}
    for factor, vector in terms:
        checkpoint()
        if vector.denominator != common:
            factor = factor * (common / vector.denominator)
        for key, p in vector.numerators.items():
            total[key] = total[key] + factor * p if key in total else factor * p
    return Cleared({key: p for key, p in total.items() if p}, common * divisor)
