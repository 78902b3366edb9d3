"""Oscillatory tails, summed in Abel's sense under a smooth window.

With φ the phase, the window erfc(c(φ/Θ - 1))/2 leaves an error like exp(-(Θ/2c)^2) from the
oscillating part, however fast a power of t that part grows. A part that does not oscillate leaves
a series in powers of 1/Θ, which Wynn's ε-algorithm removes.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import sympy
from flint import acb, acb_mat, arb, ctx

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive, log2, power_of_two, widened
from dbridge.checks.quadrature.rules import gauss_nodes
from dbridge.checks.quadrature.sampling import GUARD_BITS, Sampler
from dbridge.runtime import checkpoint

_ALONG_REALS = (
    *(sympy.sin, sympy.cos, sympy.sinc, sympy.Si, sympy.Ci),
    *(sympy.besselj, sympy.bessely, sympy.hankel1, sympy.hankel2, sympy.jn, sympy.yn),
)
_ALONG_IMAGINARIES = (
    *(sympy.exp, sympy.sinh, sympy.cosh, sympy.besseli, sympy.besselk),
    *(sympy.Ei, sympy.Shi, sympy.Chi, sympy.expint, sympy.uppergamma, sympy.lowergamma),
)
AIRY = (sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime)


def _phases(e: sympy.Basic, t: sympy.Symbol, count: int = 1) -> Iterator[tuple[sympy.Expr, int]]:
    """For each factor that may oscillate: its phase, as a real part, and its power."""
    if not e.has(t):
        return
    if e.is_Pow and e.exp.is_Integer:
        count *= abs(int(e.exp))
    z = e.args[-1] if e.args else e
    if isinstance(e, _ALONG_REALS):
        yield z, count
    elif isinstance(e, _ALONG_IMAGINARIES):
        yield sympy.I * z, count
    elif e.is_Pow and e.exp.has(t):
        yield sympy.I * z * sympy.log(e.base), count
    elif isinstance(e, AIRY):
        yield 2 * (-z) ** sympy.Rational(3, 2) / 3, count
    elif isinstance(e, sympy.fresnels | sympy.fresnelc):
        yield sympy.pi * z**2 / 2, count
    elif isinstance(e, sympy.erf | sympy.erfc | sympy.erfi):
        yield sympy.I * z**2, count
    elif isinstance(e, sympy.hyper) and (excess := len(e.bq) + 1 - len(e.ap)) > 0:
        yield sympy.I * excess * z ** sympy.Rational(1, excess), count
    for argument in e.args:
        yield from _phases(argument, t, count)


class Oscillation:
    """The phases that grow without bound along a ray, the fastest first."""

    def __init__(self, sampler: Sampler, found: Sequence[tuple[sympy.Expr, int, arb]]) -> None:
        self._program = sampler.program([phase for phase, _, _ in found])
        self._counts = [count for _, count, _ in found]
        self._direction = 1 if found[0][2] > 0 else -1
        rates = [float(abs(far / found[0][2])) for _, _, far in found]
        beats = [abs(a - b) for a, b in itertools.combinations(rates, 2)]
        self.slowest = min(rate for rate in rates + beats if rate > 0.02)

    @classmethod
    def along(cls, sampler: Sampler) -> Oscillation | None:
        phases = list(_phases(sampler.integrand, sampler.charts[0].variable))
        if not phases:
            return None
        program = sampler.program([phase for phase, _ in phases])
        with precision(256):
            near, far = program(acb(2**40)), program(acb(2**60))
            found = [
                (phase, count, b.real)
                for (phase, count), a, b in zip(phases, near, far, strict=True)
                if abs(b.real) > 4 * abs(a.real) + 100
            ]
            found.sort(key=lambda item: -log2(item[2]))
            return cls(sampler, found) if found else None

    def phase(self, place: arb) -> arb:
        leading: acb = self._program(acb(place))[0]
        return self._direction * leading.real

    def turning(self, start: arb, end: arb) -> float:
        """A bound for the angle by which the integrand turns between two places."""
        pairs = zip(self._program(acb(start)), self._program(acb(end)), self._counts, strict=True)
        return sum(count * float(abs(b.real - a.real)) for a, b, count in pairs)


class WindowedSum:
    """The integral over the coordinate from `start` to infinity, on Gauss–Legendre panels."""

    def __init__(self, sampler: Sampler, wave: Oscillation, start: arb, thorough: bool) -> None:
        self._sampler, self._wave, self._start = sampler, wave, start
        self._first_level = 1 if thorough else 0

    def at_level(self, level: int) -> list[acb]:
        level += self._first_level
        sampler = self._sampler
        least = 0.7 * sampler.bits + 3 * sampler.stencil.order
        depth = least * (1 + level / 3)  # the errors aimed at are exp(-depth)
        centre = 2.2 * least / self._wave.slowest * 1.7**level
        extra_bits = int(1.5 * depth) - sampler.bits
        with precision(sampler.bits + extra_bits + GUARD_BITS):
            phases, rows = self._samples(depth, 2 * centre, 1.2 * 0.9**level, extra_bits)
            sharpness = arb(math.sqrt(depth))

            def under_window(middle: arb) -> list[acb]:
                checkpoint()
                window = [_window(sharpness * (phase / middle - 1), depth) for phase in phases]
                return list((acb_mat(1, len(window), window) * rows).entries())

            widest = under_window(arb(centre))
            span = centre * self._wave.slowest / (2 * depth)
            if span < 1.5:
                return widest
            narrower = under_window(arb(centre) / 1.25)
            gaps = zip(widest, narrower, sampler.masses, strict=True)
            if all(abs((a - b).mid()) <= mass * power_of_two(-sampler.bits) for a, b, mass in gaps):
                return widest
            count = 5 + 2 * level * max(1, sampler.bits // 60)
            ratio = arb(min(span, 6) ** (1 / (count - 1)))
            sums = [under_window(centre / ratio**k) for k in range(count - 1, 0, -1)] + [widest]
            limits = [_limit(column) for column in zip(*sums, strict=True)]
            steps = [abs(sums[k + 1][0] - sums[k][0]) for k in (0, -3, -2)]
            if level > 2 and steps[2] >= steps[1] >= steps[0] > abs(widest[0]) * 1e-3:
                raise Inconclusive("the integral seems to diverge at an end")
            return limits

    def _samples(
        self, depth: float, last_phase: float, angle_per_node: float, extra_bits: int
    ) -> tuple[list[arb], acb_mat]:
        wave, nodes = self._wave, gauss_nodes(8 * math.ceil(0.075 * depth), ctx.prec)
        low, origin = self._start, wave.phase(self._start)
        phases, rows = [], []
        while wave.phase(low) - origin < last_phase:
            width = low
            while wave.turning(low, low + width) > angle_per_node * len(nodes):
                width *= 0.875
            high = (low + width).mid()
            width = high - low
            for node in nodes:
                place = (low + width * node.place.real).mid()
                row = self._sampler((acb(place),), width * node.weight, extra_bits)
                phases.append(wave.phase(place) - origin)
                rows.append(row.entries())
            self._sampler.weigh(row * power_of_two(-8))
            low = high
        return phases, acb_mat(rows)


def _window(argument: arb, depth: float) -> arb:
    if abs(argument) > math.sqrt(depth) + 1:
        return arb(int(argument < 0))
    # Only the absolute accuracy matters, and erfc is far slower than erf.
    return (1 - argument.mid().erf()) / 2


def _limit(sums: Sequence[acb]) -> acb:
    """The entry of Wynn's ε table that agrees best with the one before it."""
    best, gap = sums[-1], abs(sums[-1] - sums[-2]).mid()
    older, column = [acb(0)] * len(sums), [value.mid() for value in sums]
    for order in range(1, len(sums) - 1):
        steps = [b - a for a, b in itertools.pairwise(column)]
        if any(step.contains(0) for step in steps):
            break
        older, column = column, [(older[k + 1] + 1 / step).mid() for k, step in enumerate(steps)]
        if order % 2 == 0 and abs(column[-1] - column[-2]) < gap:
            best, gap = column[-1], abs(column[-1] - column[-2]).mid()
    return widened(best, sums[-1].rad())
