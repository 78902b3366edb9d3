"""Finite-dimensional modules over the rational Weyl algebra: exact calculus on functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from dbridge.algebra.linear import Span, add_multiple
from dbridge.algebra.rational import RationalFunction, collect, sum_of_products
from dbridge.algebra.weyl import Exponents, Operator, WeylAlgebra, degrevlex_key
from dbridge.runtime import checkpoint

Vector: TypeAlias = Mapping[int, RationalFunction]
"""The function sum of vector[i] * b_i. Zero entries are left out."""


@dataclass(frozen=True)
class DifferentialModule:
    """A vector space over the rational functions with basis b_0, b_1, ...

    `images[x][i]` is the derivative of b_i by the variable x, and `images[n][i]` is b_i at n + 1.
    Every coordinate of the algebra has an entry.
    """

    algebra: WeylAlgebra
    images: Mapping[str, Sequence[Vector]]

    @property
    def rank(self) -> int:
        return len(self.images[self.algebra.coordinates[0]])

    def act(self, coordinate: str, vector: Vector) -> Vector:
        """Differentiate by a variable, or shift an index by one."""
        checkpoint()
        is_index = coordinate in self.algebra.indices
        image: dict[int, RationalFunction] = {}
        if not is_index:
            image = {i: d for i, value in vector.items() if (d := value.derivative(coordinate))}
        for i, value in vector.items():
            factor = value.shift(coordinate) if is_index else value
            add_multiple(image, factor, self.images[coordinate][i])
        return image

    def annihilator(self, vector: Vector) -> list[Operator]:
        """The reduced Gröbner basis of the vector's annihilator, with denominators cleared.

        The basis is over the rational functions, in degree reverse lexicographic order.
        """
        orbit, size = Orbit(self, vector), len(self.algebra.coordinates)
        span: Span[int, Exponents] = Span()
        relations: dict[Exponents, Operator] = {}
        pending = {(0,) * size}
        while pending:
            monomial = min(pending, key=degrevlex_key)
            pending.remove(monomial)
            if any(divides(lead, monomial) for lead in relations):
                continue
            combination = span.add(monomial, orbit[monomial])
            if combination is None:
                pending.update(raised(monomial, i) for i in range(size))
            else:
                terms = {m: -value for m, value in combination.items()}
                terms[monomial] = self.algebra.fraction(1)
                relations[monomial] = self.algebra.from_coefficients(terms).primitive()
        return list(relations.values())


class Orbit:
    """The derivatives and shifts of one vector, each computed once."""

    def __init__(self, module: DifferentialModule, vector: Vector) -> None:
        self.module = module
        self._known: dict[Exponents, Vector] = {(0,) * len(module.algebra.coordinates): vector}

    def __getitem__(self, monomial: Exponents) -> Vector:
        path = []
        while monomial not in self._known:
            place = next(i for i, exponent in enumerate(monomial) if exponent)
            path.append((monomial, self.module.algebra.coordinates[place]))
            monomial = raised(monomial, place, -1)
        vector = self._known[monomial]
        for step, coordinate in reversed(path):
            vector = self._known[step] = self.module.act(coordinate, vector)
        return vector

    def apply(self, operator: Operator) -> Vector:
        """The operator applied to the vector."""
        coefficients = collect(operator.numerator, operator.algebra.actions)
        terms: dict[int, list[tuple[fmpq_mpoly, RationalFunction]]] = {}
        # Denominators grow with the order, so the sum is raised to each of them only once.
        for monomial in sorted(coefficients, key=sum):
            for i, value in self[monomial].items():
                terms.setdefault(i, []).append((coefficients[monomial], value))
        sums = {i: sum_of_products(pairs) for i, pairs in terms.items()}
        return {i: _over(value, operator.denominator) for i, value in sums.items() if value}


def _over(value: RationalFunction, divisor: fmpq_mpoly) -> RationalFunction:
    """A certificate's denominator tends to cancel wholly, and dividing is cheaper than a gcd."""
    if divisor.is_one():
        return value
    try:
        return RationalFunction(value.numerator / divisor, value.denominator)
    except DomainError:
        return value / divisor


def raised(monomial: Exponents, place: int, step: int = 1) -> Exponents:
    return (*monomial[:place], monomial[place] + step, *monomial[place + 1 :])


def divides(small: Exponents, large: Exponents) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))
