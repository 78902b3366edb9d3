"""Derivatives and shifts as combinations of values at nearby points."""

import itertools
import math
from collections.abc import Iterator, Sequence

import sympy
from flint import acb, acb_mat, fmpq, fmpq_poly

from dbridge.algebra.precision import precision
from dbridge.algebra.weyl import Exponents
from dbridge.checks.quadrature.balls import power_of_two


class Stencil:
    """Forward differences, so fine that they give each of `monomials` to about `bits` bits.

    A monomial holds the exponents of the derivations of `variables`, then of the shifts of
    `indices`. Newton's series D = log(1 + Δ)/h is cut after a few terms. One quadrature rule serves
    all the points, so that its error is differentiated too and not amplified. The differences
    cancel `lost_bits` bits. A row of values at `offsets`, times `weights`, is the row of answers.
    """

    def __init__(
        self,
        variables: Sequence[sympy.Symbol],
        indices: Sequence[sympy.Symbol],
        monomials: Sequence[Exponents],
        bits: int,
    ) -> None:
        count = len(variables)
        self.order = max(sum(monomial[:count]) for monomial in monomials)
        moving = [i for i in range(count) if any(monomial[i] for monomial in monomials)]
        # More terms mean more points but a wider step, and so less cancellation.
        terms = 1 + self.order // (4 * max(1, len(moving)) ** 2)
        step_bits = (bits + self.order) // terms + 16
        self.lost_bits = self.order * (step_bits + 2)
        columns = [_differences(monomial, count, moving, terms) for monomial in monomials]
        points = sorted({point for column in columns for point in column})
        self.size = len(points)
        with precision(bits + self.lost_bits + 64):
            step = acb(power_of_two(-step_bits))
            self.offsets = {
                symbol: [point[i] * (step if i < count else acb(1)) for point in points]
                for i, symbol in enumerate([*variables, *indices])
                if any(point[i] for point in points)
            }
            scales = [step ** -sum(monomial[:count]) for monomial in monomials]
            self.weights = acb_mat(
                [
                    [scale * c.get(point, 0) for c, scale in zip(columns, scales, strict=True)]
                    for point in points
                ]
            )


def _differences(
    monomial: Exponents, count: int, moving: Sequence[int], terms: int
) -> dict[Exponents, fmpq]:
    """The weight of each lattice point, for a step of 1."""
    logarithm = fmpq_poly([fmpq((-1) ** k, k + 1) for k in range(terms)])
    series = {i: logarithm ** monomial[i] for i in moving}
    weights: dict[Exponents, fmpq] = {}
    for extra in _with_sum_below(terms, len(moving)):
        factor = math.prod(
            (series[i][k] for i, k in zip(moving, extra, strict=True)), start=fmpq(1)
        )
        if not factor:
            continue
        powers = [monomial[i] + k for i, k in zip(moving, extra, strict=True)]
        for steps in itertools.product(*(range(power + 1) for power in powers)):
            point, weight = list(monomial), factor
            for i, power, step in zip(moving, powers, steps, strict=True):
                point[i] = step
                weight *= (-1) ** (power - step) * math.comb(power, step)
            weights[tuple(point)] = weights.get(tuple(point), fmpq(0)) + weight
    return weights


def _with_sum_below(bound: int, length: int) -> Iterator[tuple[int, ...]]:
    return (e for e in itertools.product(range(bound), repeat=length) if sum(e) < bound)
