"""An integrand carried to a fixed range, and its weighted values there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy
from flint import acb, acb_mat, arb, ctx

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive, log2, power_of_two
from dbridge.checks.quadrature.program import Program
from dbridge.checks.quadrature.stencil import Stencil
from dbridge.runtime import checkpoint

GUARD_BITS = 32


@dataclass(frozen=True)
class Chart:
    """`variable` = `image`, as `coordinate` runs over (0, 1), (0, oo) or the whole line."""

    variable: sympy.Symbol
    coordinate: sympy.Symbol
    image: sympy.Expr
    jacobian: sympy.Expr
    shape: Literal["interval", "ray", "line"]

    @classmethod
    def between(cls, variable: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> Chart:
        s = sympy.Dummy("s")
        if low.is_infinite and high.is_infinite:
            return cls(variable, s, s, (sympy.sign(high) - sympy.sign(low)) / 2, "line")
        if high.is_infinite:
            return cls(variable, s, low + sympy.sign(high) * s, sympy.sign(high), "ray")
        if low.is_infinite:
            return cls(variable, s, high + sympy.sign(low) * s, -sympy.sign(low), "ray")
        return cls(variable, s, low + (high - low) * s, high - low, "interval")

    def part(self, low: sympy.Expr, high: sympy.Expr) -> Chart:
        """The chart of the part between two values of the coordinate."""
        return self.after(Chart.between(self.coordinate, low, high))

    def unfolded(self, end: int) -> Chart:
        """The same interval as a ray, with its `end`, 0 or 1, at infinity."""
        s = sympy.Dummy("s")
        image = 1 - 1 / (1 + s) if end else 1 / (1 + s)
        return self.after(Chart(self.coordinate, s, image, (1 + s) ** -2, "ray"))

    def after(self, inner: Chart) -> Chart:
        change = {self.coordinate: inner.image}
        jacobian = self.jacobian.xreplace(change) * inner.jacobian
        image = self.image.xreplace(change)
        return Chart(self.variable, inner.coordinate, image, jacobian, inner.shape)


class Sampler:
    """The integrand's derivatives and shifts in given charts, outermost first.

    `masses` holds the largest weighted value so far of each, against which a value is negligible.
    Samplers of the parts of one integral share that list.
    """

    def __init__(
        self,
        integrand: sympy.Expr,
        charts: Sequence[Chart],
        point: Mapping[sympy.Symbol, sympy.Expr],
        stencil: Stencil,
        bits: int,
        masses: list[arb],
    ) -> None:
        self.integrand, self.charts, self.point = integrand, charts, point
        self.stencil, self.bits, self.masses = stencil, bits, masses
        self._images = {chart.variable: chart.image for chart in charts}
        moves = {symbol: sympy.Dummy() for symbol in stencil.offsets}
        moved = {x: value + moves.get(x, 0) for x, value in point.items()}
        spread = {moves[symbol]: offsets for symbol, offsets in stencil.offsets.items()}
        function = sympy.Mul(integrand, *(chart.jacobian for chart in charts), evaluate=False)
        coordinates = [chart.coordinate for chart in charts]
        self._program = Program([function], coordinates, moved | self._images, spread)
        self._plain = self.program([function])
        self._largest = arb(0)

    def within(self, charts: Sequence[Chart]) -> Sampler:
        return Sampler(self.integrand, charts, self.point, self.stencil, self.bits, self.masses)

    def program(self, outputs: Sequence[sympy.Expr]) -> Program:
        """Expressions in the integration variables, as functions of the coordinates."""
        coordinates = [chart.coordinate for chart in self.charts]
        return Program(outputs, coordinates, {**self.point, **self._images})

    def probe(self, *places: acb) -> acb:
        """The integrand alone, accurate if a modest precision can make it so."""
        checkpoint()
        for bits in (self.bits + 64, 3 * self.bits + 256):
            with precision(bits):
                value: acb = self._plain(*places)[0]
            if value.is_finite() and value.rel_accuracy_bits() > self.bits:
                break
        return value

    def __call__(self, places: Sequence[acb], weight: acb, extra_bits: int = 0) -> acb_mat:
        """The row of weighted values. The caller holds the precision lock.

        Cancellation shows in the balls, whether it comes from a removable singularity or from a
        node very near an end, and the precision rises until they are small enough.
        """
        checkpoint()
        stencil, outer = self.stencil, ctx.prec
        wanted = self.bits + stencil.lost_bits + extra_bits
        tolerance, least = power_of_two(-wanted - 8), wanted + GUARD_BITS + 16
        try:
            ctx.prec = least
            while True:
                values = self._program(*places)[0]
                if not isinstance(values, list):
                    values = [values] * stencil.size
                total = sum(values[1:], values[0]) * weight.mid()
                if total.is_finite():
                    self._largest = self._largest.max(total.abs_lower())
                    if total.rad() <= tolerance * self._largest:
                        break
                    # An integrand that is zero in disguise never gains a relative accuracy.
                    if not self._largest and ctx.prec > 4 * least and log2(total.rad()) < -least:
                        break
                if ctx.prec > 4 * least + 8000:
                    raise Inconclusive("the integrand cannot be evaluated at a node")
                checkpoint()
                ctx.prec *= 2
            ctx.prec = least
            return acb_mat(1, stencil.size, values) * stencil.weights * weight
        finally:
            ctx.prec = outer

    def weigh(self, row: acb_mat) -> list[arb]:
        """The sizes of a row's entries, which `masses` takes in."""
        sizes = [entry.abs_lower() for entry in row.entries()]
        self.masses[:] = map(arb.max, self.masses, sizes)
        return sizes
