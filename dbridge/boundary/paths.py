"""Ways of approaching the boundary of a range, as a small positive ε tends to 0."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from dbridge.algebra.rational import collect, degree
from dbridge.boundary.closed import ClosedForm, Forms


class Path(Protocol):
    def terms(self, polynomial: fmpq_mpoly, forms: Forms) -> Iterator[tuple[int, ClosedForm]]:
        """The polynomial along the path, as exponents of ε in increasing order and coefficients."""


@dataclass(frozen=True)
class End:
    """t = point + side*ε, or t = 1/ε or -1/ε at infinity. `side` is 1 at a range's lower end."""

    variable: sp.Symbol
    point: Expr
    side: int

    @property
    def is_infinite(self) -> bool:
        return self.point in (sp.oo, -sp.oo)

    @property
    def measure(self) -> int:
        """The k with |dt| = ε^k dε/ε."""
        return -1 if self.is_infinite else 1

    def __str__(self) -> str:
        return f"{self.variable} = {self.point}"

    def terms(self, polynomial: fmpq_mpoly, forms: Forms) -> Iterator[tuple[int, ClosedForm]]:
        t = self.variable.name
        if self.is_infinite:
            for (k,), part in sorted(collect(polynomial, [t]).items(), reverse=True):
                yield -k, forms.evaluated(part if self.point > 0 else part * (-1) ** k)
            return
        at_end = {t: forms.of(self.point)}
        for k in range(degree(polynomial, t) + 1):
            yield k, forms.evaluated(polynomial, at_end)
            polynomial = polynomial.derivative(t) * fmpq(self.side, k + 1)

    def expanded(self, polynomial: fmpq_mpoly, forms: Forms) -> dict[int, fmpq_mpoly]:
        """All of `terms` as polynomials, for an end at a rational number or at infinity."""
        t = self.variable.name
        if self.is_infinite:
            sign = 1 if self.point > 0 else -1
            return {-k: part * sign**k for (k,), part in collect(polynomial, [t]).items()}
        ring, point = forms.algebra.ring, fmpq(self.point.p, self.point.q)
        images = [
            point + self.side * g if name == t else g
            for name, g in zip(ring.names(), ring.gens(), strict=True)
        ]
        return {k: part for (k,), part in collect(polynomial.compose(*images), [t]).items()}


@dataclass(frozen=True)
class Corner:
    """The distances to two ends are ε^p and w * ε^q. The second end's variable now stands for w."""

    first: End
    second: End
    p: int
    q: int

    @property
    def measure(self) -> int:
        return self.p * self.first.measure + self.q * self.second.measure

    def __str__(self) -> str:
        return f"the corner {self.first}, {self.second}"

    def support(self, polynomial: fmpq_mpoly, forms: Forms) -> dict[tuple[int, int], fmpq_mpoly]:
        """The polynomial in the two distances."""
        return {
            (i, j): part
            for i, row in self.first.expanded(polynomial, forms).items()
            for j, part in self.second.expanded(row, forms).items()
        }

    def terms(self, polynomial: fmpq_mpoly, forms: Forms) -> Iterator[tuple[int, ClosedForm]]:
        w = forms.of(self.second.variable)
        parts = sorted(
            (
                (self.p * i + self.q * j, j, part)
                for (i, j), part in self.support(polynomial, forms).items()
            ),
            key=lambda entry: entry[:2],
        )
        for k, group in itertools.groupby(parts, key=lambda entry: entry[0]):
            yield k, forms.total(forms.evaluated(part) * w**j for _, j, part in group)
