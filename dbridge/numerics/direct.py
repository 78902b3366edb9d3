"""A result's integral and its derivatives at one point, by quadrature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from flint import acb

from dbridge import runtime
from dbridge.algebra.precision import precision
from dbridge.algebra.weyl import Exponents
from dbridge.checks.quadrature.balls import Inconclusive, bits_for, log2
from dbridge.checks.quadrature.integrate import estimates
from dbridge.model.expressions import read_expression
from dbridge.model.integral import Integral
from dbridge.model.recorded import read_piece
from dbridge.model.result import Result
from dbridge.numerics.digits import GUARD_BITS, lacking_bits
from dbridge.numerics.points import Point
from dbridge.numerics.region import KINKS

_SECONDS_FOR_A_CUBATURE = 4


class Quadrature:
    """Every method raises Inconclusive where it fails.

    Without `patience` it does so as soon as the integral shows itself to be a hard one.
    """

    def __init__(self, integral: Integral, result: Result | None) -> None:
        names = integral.algebra.names
        self.dimension = len(integral.ranges)
        self._origin = (0,) * (len(integral.variables) + len(integral.indices))
        self._cuts = [read_expression(cut, names) for cut in result.cuts] if result else []
        self._parts = [integral]
        has_kinks = integral.integrand is not None and integral.integrand.has(*KINKS)
        if result and result.pieces and self.dimension > 1 and has_kinks:
            pieces = (read_piece(piece, names) for piece in result.pieces)
            self._parts = [replace(integral, integrand=f, ranges=ranges) for f, ranges in pieces]

    def vector(
        self, monomials: Sequence[Exponents], point: Point, bits: int, patience: bool = True
    ) -> list[acb]:
        if patience:
            return self._sum(monomials, point, bits, math.inf)
        # A level doubles the digits of a single integral. One level of a cubature may take minutes.
        if self.dimension == 1:
            return self._sum(monomials, point, bits, max(0.0, math.log2(bits / 16)) + 3)
        seconds = _SECONDS_FOR_A_CUBATURE * max(1, bits / 64) ** self.dimension
        found = runtime.attempt(seconds, lambda: self._sum(monomials, point, bits, math.inf))
        if found is None:
            raise Inconclusive("the cubature converges slowly")
        return found

    def _sum(
        self, monomials: Sequence[Exponents], point: Point, bits: int, most_levels: float
    ) -> list[acb]:
        totals = [acb(0)] * len(monomials)
        for part in self._parts:
            found: list[list[acb]] = []
            for estimate in estimates(part, monomials, point, self._cuts, bits):
                if len(found) >= most_levels:
                    raise Inconclusive("the quadrature converges slowly")
                found.append(estimate)
            with precision(bits + 64):
                totals = [a + b for a, b in zip(totals, found[-1], strict=True)]
        return totals

    def initial_vector(
        self, monomials: Sequence[Exponents], point: Point, bits: int, patience: bool
    ) -> list[acb]:
        """Good to about `bits` bits of its largest entry, however much the integrand cancels."""
        effort = bits + 4
        while True:
            values = self.vector(monomials, point, effort, patience)
            size = max(log2(value.abs_lower()) for value in values)
            lacking = bits - size + max(log2(value.rad()) for value in values)
            if not lacking > 8:
                return values
            effort += int(min(lacking + 8, 2 * effort))
            if effort > (3 * bits + 1200 if self.dimension == 1 and patience else bits + 200):
                raise Inconclusive("the integral cancels too much")

    def rough(self, point: Point, bits: int, patience: bool = False) -> acb:
        return self.vector([self._origin], point, bits, patience)[0]

    def value(self, point: Point, digits: int, patience: bool = True) -> acb:
        """A ball that can be rounded to `digits`, or one around 0 if no precision shows more."""
        bits = first = bits_for(digits) + GUARD_BITS + 6
        most = 3 * first + 1200 if self.dimension == 1 else first + 64
        while True:
            ball = self.rough(point, bits, patience)
            lacking = lacking_bits(ball, digits)
            if not lacking or (ball.contains(0) and bits >= most):
                return ball
            if bits > 2 * most:
                raise Inconclusive("the integral cancels too much")
            bits = min(2 * bits, most) if ball.contains(0) else bits + lacking + 4
