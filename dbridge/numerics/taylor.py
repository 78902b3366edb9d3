"""Taylor steps along q(x)·Y' = P(x)·Y + f(x), in ball arithmetic.

A transition is the matrix [[Φ, p], [0, 1]] that takes the column (Y, 1) from one place to another.
It does not depend on the initial values, so their errors enter once, at the end, and never grow
by wrapping. The radii hold all rounding errors, and an estimate of each series' tail.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import acb, acb_mat, acb_poly, arb, ctx

from dbridge.checks.quadrature.balls import log2, power_of_two, widened
from dbridge.runtime import checkpoint

_MOST_HALVINGS = 40


def identity(size: int) -> acb_mat:
    return acb_mat([[int(i == j) for j in range(size)] for i in range(size)])


@dataclass(frozen=True)
class Step:
    """The transition from the origin to `start` + z·`length`, for 0 ≤ z ≤ 1."""

    start: acb
    length: acb
    terms: list[acb_mat]  # the series of [Φ, p] from `start`, in z; the first holds the tail
    before: acb_mat
    is_last: bool

    def transition(self, place: acb | None = None) -> acb_mat:
        """To a place on the step, by default its end."""
        z = 1 if place is None else (place - self.start) / self.length
        total = self.terms[-1]
        for term in reversed(self.terms[:-1]):
            total = total * z + term
        return acb_mat([*total.tolist(), [0] * total.nrows() + [1]]) * self.before

    def first_row(self, place: acb) -> acb_mat:
        z = (place - self.start) / self.length
        return acb_mat([[series(z) for series in self._first_row]]) * self.before

    @cached_property
    def _first_row(self) -> list[acb_poly]:
        return [acb_poly([term[0, j] for term in self.terms]) for j in range(self.before.ncols())]


@dataclass(frozen=True)
class LinearSystem:
    """`forcing` gives f on a step as polynomials in z, or None if the step is too long for that."""

    denominator: acb_poly
    numerators: Sequence[Sequence[acb_poly]]
    forcing: Callable[[acb, acb], list[acb_poly] | None]

    def march(self, transition: acb_mat, start: acb, end: acb, most_steps: int) -> Iterator[Step]:
        """Steps along a segment. They stop short if they become too small or too many."""
        longest, allowed_loss = abs(end - start).upper(), 24 + ctx.prec / 12
        for _ in range(most_steps):
            distance = abs(end - start)
            size, is_easy = longest.min(distance).mid(), True
            size = _safe_size(self.denominator, start, size)
            for _ in range(_MOST_HALVINGS):
                if not size > abs(start) * power_of_two(-ctx.prec // 2) + distance * 1e-15:
                    return
                is_last = not size < 0.999 * distance
                length = end - start if is_last else (size * (end - start) / distance).mid()
                reached = (start + length).mid()
                length = length if is_last else reached - start
                terms = self._series(start, length)
                if terms and (loss := _cancellation(terms)) < 1.5 * allowed_loss:
                    break
                size, is_easy = size / 2, False
            else:
                return
            step = Step(start, length, terms, transition, is_last)
            yield step
            if is_last:
                return
            start, transition = reached, step.transition()
            longest = size * (
                1.5 if is_easy and len(terms) < ctx.prec and loss < allowed_loss else 1
            )

    def _series(self, start: acb, length: acb) -> list[acb_mat] | None:
        """(n + 1) q_0 Y_(n+1) = f_n + sum of (P_j - (n - j) q_(j+1)) Y_(n-j), in the variable z."""
        forcing = self.forcing(start, length)
        if forcing is None:
            return None
        rank, line = len(self.numerators), acb_poly([start, length])
        q = self.denominator(line).coeffs()
        scale = length / q[0]
        shifted = [[entry(line) * scale for entry in row] for row in self.numerators]
        depth = max(len(q) - 1, *(entry.length() for row in shifted for entry in row), 1)
        matrices = [acb_mat([[entry[j] for entry in row] for row in shifted]) for j in range(depth)]
        ratios = [value / q[0] for value in q[1:]]
        sources = max(f.length() for f in forcing)
        total = acb_mat([[int(i == j) for j in range(rank + 1)] for i in range(rank)])
        terms = [total]
        for n in range(3 * ctx.prec // 2 + depth + sources):
            term = acb_mat(rank, rank + 1)
            if n < sources:
                for i, f in enumerate(forcing):
                    term[i, rank] = f[n] * scale
            for j in range(min(n + 1, depth)):
                term += matrices[j] * terms[n - j]
                if j < len(ratios):
                    term -= terms[n - j] * (ratios[j] * (n - j))
            terms.append(term / (n + 1))
            total += terms[-1]
            if n % 8 == 7 and n > sources + depth:
                checkpoint()
                if (tail := _tail(terms[-depth - 1 :], total)) is not None:
                    return [terms[0] + tail, *terms[1:]]
        return None


def _safe_size(denominator: acb_poly, start: acb, size: arb) -> arb:
    """A step over which q changes by at most half, term by term; 0 if q vanishes at the start.

    It keeps half way from the roots of q, and the radii in the recurrence from growing.
    """
    first, *rest = map(abs, denominator(acb_poly([start, 1])).coeffs() or [acb(0)])
    if not first > 0:
        return arb(0)
    change = acb_poly([0, *(value.upper() for value in rest)])
    while not change(acb(size)).real < first / 2:
        size = (size * (0.8 if change(acb(size)).real < 1000 * first else 0.25)).mid()
    return size


def _cancellation(terms: Sequence[acb_mat]) -> float:
    """The bits that Φ loses in summing its series."""
    total = sum(terms[1:], terms[0])
    entries = [total[i, j] for i in range(total.nrows()) for j in range(total.nrows())]
    size = max(log2(entry.abs_lower()) for entry in entries)
    return ctx.prec - 24 + max(log2(entry.rad()) for entry in entries) - size


def _tail(last_terms: Sequence[acb_mat], total: acb_mat) -> acb_mat | None:
    """Balls around zero for the rest of the series, once its last terms are negligible."""
    tolerance = power_of_two(16 - ctx.prec)
    limits = [tolerance * value.abs_upper() + value.rad() for value in total.entries()]
    bounds = [arb(0)] * len(limits)
    for term in reversed(last_terms):
        for k, value in enumerate(term.entries()):
            if value.abs_lower() > limits[k] or not value.is_finite():
                return None
            bounds[k] += value.abs_upper()
    balls = [widened(0 * v, 4 * bound) for v, bound in zip(total.entries(), bounds, strict=True)]
    return acb_mat(total.nrows(), total.ncols(), balls)
