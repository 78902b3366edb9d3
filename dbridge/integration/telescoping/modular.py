"""Ranks and other generic properties, read off at a random point modulo a large prime.

A point fails with a probability of about degree / 2^60. The points are seeded, so runs repeat.
"""

import random
from collections.abc import Hashable
from functools import cache

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, nmod, nmod_poly

from dbridge.integration.telescoping.cleared import Cleared
from dbridge.runtime import checkpoint


@cache
def large_prime(seed: int = 0) -> int:
    candidate = random.Random(seed).randrange(2**61, 2**62) | 1
    while not fmpz(candidate).is_prime():
        candidate += 2
    return candidate


class Point:
    """A prime, and a value for each generator of a ring."""

    def __init__(self, ring: fmpq_mpoly_ctx, seed: int = 0) -> None:
        self.prime = large_prime(seed)
        rng = random.Random(-1 - seed)
        self._values = {name: fmpz(rng.getrandbits(60)) for name in ring.names()}

    def value(self, polynomial: fmpz_mpoly) -> nmod:
        return nmod(polynomial(*self._values.values()), self.prime)

    def univariate(self, polynomial: fmpq_mpoly, name: str) -> nmod_poly:
        """Give every generator but one its value."""
        place = polynomial.context().variable_to_index(name)
        others: dict[str | int, fmpz] = {
            other: value for other, value in self._values.items() if other != name
        }
        image = nmod_poly([], self.prime)
        for exponents, coefficient in polynomial.subs(others).terms():
            image[exponents[place]] = nmod(coefficient, self.prime)
        return image


class RankTest:
    """Tells which vectors are independent of the earlier ones."""

    def __init__(self, ring: fmpq_mpoly_ctx) -> None:
        self._point = Point(ring)
        self._rows: dict[Hashable, dict[Hashable, nmod]] = {}

    @property
    def pivots(self) -> list[Hashable]:
        """Keys on which the independent vectors form an invertible matrix."""
        return list(self._rows)

    def add(self, vector: Cleared) -> bool:
        checkpoint()
        rest = {key: self._point.value(p) for key, p in vector.numerators.items()}
        for pivot, row in self._rows.items():
            if factor := rest.get(pivot):
                for key, value in row.items():
                    rest[key] = rest.get(key, 0) - factor * value
        rest = {key: value for key, value in rest.items() if value}
        if rest:
            pivot = min(rest, key=lambda key: len(vector.numerators.get(key, vector.denominator)))
            self._rows[pivot] = {key: value / rest[pivot] for key, value in rest.items()}
        return bool(rest)
