"""Ways of approaching the boundary of a range, as a small positive ε tends to 0."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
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
    name: str = field(default="", compare=False)  # in the user's variable, after a change of it

    @property
    def is_infinite(self) -> bool:
        return self.point in (sp.oo, -sp.oo)

    @property
    def measure(self) -> int:
        """The k with |dt| = ε^k dε/ε."""
        return -1 if self.is_infinite else 1

    def __str__(self) -> str:
        return self.name or f"{self.variable} = {self.point}"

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
    """The distances to several ends are ε^p, w * ε^q, ... for the `weights` p, q, ...

    The variable of each end but the first now stands for its w, which runs over all positive reals.
    """

    ends: tuple[End, ...]
    weights: tuple[int, ...]

    @property
    def measure(self) -> int:
        return sum(p * end.measure for p, end in zip(self.weights, self.ends, strict=True))

    def __str__(self) -> str:
        return f"the corner {', '.join(map(str, self.ends))}"

    def terms(self, polynomial: fmpq_mpoly, forms: Forms) -> Iterator[tuple[int, ClosedForm]]:
        parts: dict[int, list[ClosedForm]] = {}
        for exponents, part in in_distances(polynomial, self.ends, forms).items():
            term = forms.evaluated(part)
            for end, count in zip(self.ends[1:], exponents[1:], strict=True):
                term *= forms.of(end.variable) ** count
            weight = sum(p * k for p, k in zip(self.weights, exponents, strict=True))
            parts.setdefault(weight, []).append(term)
        for weight in sorted(parts):
            yield weight, forms.total(parts[weight])


def in_distances(
    polynomial: fmpq_mpoly, ends: Sequence[End], forms: Forms
) -> dict[tuple[int, ...], fmpq_mpoly]:
    """The polynomial's coefficients in the distances to ends that are rational or infinite."""
    parts: dict[tuple[int, ...], fmpq_mpoly] = {(): polynomial}
    for end in ends:
        parts = {
            (*key, k): part
            for key, p in parts.items()
            for k, part in end.expanded(p, forms).items()
        }
    return parts
