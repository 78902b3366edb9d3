"""The inhomogeneous part of a system, as polynomials on one step.

Interpolation on the step itself needs only values, so it serves for any function, and it never
meets a branch cut that the path does not cross.
"""

import operator
from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy
from flint import acb, acb_poly, arb, ctx, fmpq

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import power_of_two, widened
from dbridge.checks.quadrature.program import Program
from dbridge.runtime import checkpoint

_FEWEST_NODES = 8


class Forcing:
    """Functions of `symbols`, to be taken along lines on which only the last symbol moves."""

    def __init__(
        self,
        functions: Sequence[sympy.Expr],
        symbols: Sequence[sympy.Symbol],
        fixed: Mapping[sympy.Symbol, sympy.Expr],
    ) -> None:
        functions = [function.xreplace(dict(fixed)) for function in functions]
        self._program = Program(functions, symbols)
        self._is_constant = not any(function.has(symbols[-1]) for function in functions)
        self._count = _FEWEST_NODES

    def at(self, others: Sequence[acb], place: acb) -> list[acb]:
        checkpoint()
        with precision(ctx.prec + 32):
            return self._program(*others, place)

    def on_step(self, others: Sequence[acb], start: acb, step: acb) -> list[acb_poly] | None:
        """Polynomials in z for start + step·z with 0 ≤ z ≤ 1, or None if the step is too long.

        The constant term's radius holds the estimated error.
        """
        if self._is_constant:
            return [acb_poly([value]) for value in self.at(others, start)]
        # Beyond this degree the monomial coefficients, of size 5.8^n, would magnify the rounding.
        most = int(ctx.prec / 2.5) + _FEWEST_NODES
        while True:
            count = self._count = min(self._count, most)
            nodes = _nodes(count, ctx.prec)
            samples = [self.at(others, (start + step * node).mid()) for node in nodes]
            if not all(value.is_finite() for sample in samples for value in sample):
                return None
            polynomials = [_interpolant(column) for column in zip(*samples, strict=True)]
            if all(p is not None for p in polynomials):
                return [p for p in polynomials if p is not None]
            if count == most:
                return None
            self._count *= 2


@lru_cache(maxsize=32)
def _nodes(count: int, bits: int) -> list[acb]:
    with precision(bits + 32):
        return [acb(fmpq(2 * k + 1, 4 * count)).cos_pi() ** 2 for k in range(count)]


@lru_cache(maxsize=32)
def _twiddles(count: int, bits: int) -> list[acb]:
    """What turns the Fourier transform of the mirrored values into Chebyshev coefficients."""
    with precision(bits):
        return [acb(fmpq(-k, 2 * count)).exp_pi_i() / count for k in range(count)]


def _interpolant(values: Sequence[acb]) -> acb_poly | None:
    """From the values at Chebyshev's nodes, if the last coefficients are negligible."""
    count, is_real = len(values), all(value.imag.is_zero() for value in values)
    size = max(value.abs_upper() for value in values)
    noise = max(value.rad().upper() for value in values) + size * power_of_two(8 - ctx.prec)
    with precision(ctx.prec + 3 * count):
        spectrum = acb.dft([value.mid() for value in [*values, *reversed(values)]])
        series = list(map(operator.mul, spectrum, _twiddles(count, ctx.prec)))
        series = [(acb(c.real) if is_real else c).mid() for c in series]
        if sum(map(abs, series[-4:]), arb(0)) > 8 * noise:
            return None
        dropped = arb(0)
        while len(series) > 1 and abs(series[-1]) <= 2 * noise:
            dropped += abs(series.pop())
        # Clenshaw's recurrence, for the polynomials T_k(2z - 1).
        twice_x, later, current = acb_poly([-2, 4]), acb_poly([]), acb_poly([])
        for coefficient in reversed(series[1:]):
            later, current = current, twice_x * current - later + coefficient
        constant = widened(series[0] / 2, 8 * noise + dropped)
        return acb_poly([-1, 2]) * current - later + constant
