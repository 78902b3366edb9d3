"""Nodes and weights in one dimension."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from flint import acb, arb, ctx, fmpq

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive, log2
from dbridge.runtime import checkpoint

Shape = Literal["interval", "ray", "steep ray", "cliff", "line", "steep line"]
"""(0, 1), (0, oo) or the whole line; a steep one suits an integrand that decays exponentially.

A cliff is a ray on which it decays faster still, and is negligible from about CLIFF_EDGE on.
"""
CLIFF_EDGE = 32


class Node(NamedTuple):
    """`reach` says how far from the centre the node lies, in a rule without end."""

    place: acb
    weight: acb
    reach: float | None = None


@dataclass(frozen=True)
class DoubleExponential:
    """The trapezoidal rule after a substitution that gives a doubly exponential decay.

    It is indifferent to integrable singularities at the ends. The grid is set off from the centre,
    differently for each `axis`, so that it misses removable singularities in symmetric places.
    """

    shape: Shape
    axis: int = 0

    def sides(self, density: int) -> list[Iterator[Node]]:
        """Two walks away from the centre, with `density` nodes to a unit."""
        return [
            self._walk(density, itertools.count(0)),
            self._walk(density, itertools.count(-1, -1)),
        ]

    def _walk(self, density: int, counts: Iterator[int]) -> Iterator[Node]:
        offset = fmpq(3 + 4 * self.axis, 257)
        for count in counts:
            slow = self.shape == "steep line" or (
                self.shape in ("steep ray", "cliff") and count > 0
            )
            reach = count / density / (3 if slow else 1)
            if abs(reach) > 12:
                raise Inconclusive("the integral converges too slowly at an end, or diverges")
            u = offset + fmpq(count, density)
            place, slope = _substitution(self.shape, int(u.p), int(u.q), ctx.prec)
            yield Node(place, slope / density, reach)


@lru_cache(maxsize=1 << 15)
def _substitution(shape: Shape, top: int, bottom: int, bits: int) -> tuple[acb, acb]:
    """The node, as an exact number, and the derivative there."""
    with precision(bits + 24):
        u = arb(fmpq(top, bottom))
        decay = (-u).exp()
        sinh, cosh = (1 / decay - decay) / 2, (1 / decay + decay) / 2
        if shape == "interval":
            distance = (1 / (1 + (arb.pi() * abs(sinh)).exp())).mid()
            place, slope = distance, arb.pi() * cosh * distance * (1 - distance)
            if top > 0:
                with precision(bits + 32 - int(log2(distance))):
                    place = 1 - distance
        elif shape == "ray":
            place = (2 * sinh).exp()
            slope = 2 * cosh * place
        elif shape == "steep ray":
            place = (u - decay).exp()
            slope = (1 + decay) * place
        elif shape == "cliff":
            inner = (u - decay).exp()
            place = 6 * (inner.log1p() / 6).expm1()
            slope = (1 + place / 6) * (1 + decay) * inner / (1 + inner)
        elif shape == "line":
            place, slope = sinh.sinh(), cosh * sinh.cosh()
        else:
            place, slope = sinh, cosh
        return acb(place.mid()), acb(slope)


@dataclass(frozen=True)
class Gauss:
    """The Gauss–Legendre rule on (0, 1), for an integrand that is analytic up to the ends."""

    axis: int = 0

    def sides(self, density: int) -> list[Iterator[Node]]:
        return [iter(gauss_nodes(4 * density + 2 * self.axis, ctx.prec))]


@lru_cache(maxsize=128)
def gauss_nodes(count: int, bits: int) -> list[Node]:
    nodes = []
    with precision(bits + 16):
        for k in range(count):
            checkpoint()
            root, weight = arb.legendre_p_root(count, k, weight=True)
            nodes.append(Node(acb(((1 - root) / 2).mid()), acb(weight / 2)))
    return nodes


Rule = DoubleExponential | Gauss
