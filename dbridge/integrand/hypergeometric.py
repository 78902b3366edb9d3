"""The differential equation and the contiguous relations of pFq."""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr
from sympy.functions.combinatorial.numbers import stirling

Parameters = tuple[tuple[Expr, ...], tuple[Expr, ...]]


def term(top: Sequence[Expr], bottom: Sequence[Expr], k: int) -> Expr:
    """The coefficient of z^k."""
    above = sp.Mul(*(a + j for a in top for j in range(k)))
    return above / sp.Mul(*(b + j for b in (*bottom, sp.S.One) for j in range(k)))


def terminated(top: Sequence[Expr], bottom: Sequence[Expr], z: Expr) -> Expr | None:
    """The polynomial, if an upper parameter ends the series."""
    ends = [-int(a) for a in top if a.is_Integer and a <= 0]
    return sp.Add(*(term(top, bottom, k) * z**k for k in range(min(ends) + 1))) if ends else None


def equation(top: Sequence[Expr], bottom: Sequence[Expr], z: Expr) -> list[Expr]:
    """The coefficients of D * prod(θ + b - 1) - prod(θ + a), where θ = zD."""
    theta = sp.Dummy()
    order = max(len(top), len(bottom) + 1)
    coefficients = [sp.S.Zero] * (order + 1)
    lower = theta * sp.Mul(*(theta + b - 1 for b in bottom))
    for factor, product in ((1 / z, lower), (-1, sp.Mul(*(theta + a for a in top)))):
        for (power,), value in sp.Poly(product, theta).terms():
            for k in range(power + 1):
                coefficients[k] += factor * value * stirling(power, k) * z**k
    return coefficients


def contiguous(start: Parameters, goal: Parameters, z: Expr) -> sp.Matrix:
    """The M with (G, G', ...) = M (F, F', ...), where the parameters of G differ by integers."""
    current = [list(start[0]), list(start[1])]
    matrix = sp.eye(len(equation(*start, z)) - 1)
    for side, easy_step in ((0, 1), (1, -1)):
        for i, target in enumerate(goal[side]):
            while gap := int(target - current[side][i]):
                step = 1 if gap > 0 else -1
                if step == easy_step:
                    matrix = _easy_step(current, side, i, z) * matrix
                current[side][i] += step
                if step != easy_step:
                    matrix = _easy_step(current, side, i, z).inv(method="DM") * matrix
                matrix = matrix.applyfunc(sp.cancel)
    return matrix


def _easy_step(parameters: list[list[Expr]], side: int, i: int, z: Expr) -> sp.Matrix:
    """Raising a applies 1 + θ/a, and lowering b applies 1 + θ/(b - 1)."""
    *lower, lead = equation(parameters[0], parameters[1], z)
    size = len(lower)
    slope = sp.Matrix(
        size, size, lambda r, c: int(c == r + 1) if r < size - 1 else -lower[c] / lead
    )
    first = sp.eye(size)[0, :]
    rows = [first + z / (parameters[side][i] - side) * first * slope]
    while len(rows) < size:
        rows.append((rows[-1].diff(z) + rows[-1] * slope).applyfunc(sp.cancel))
    return sp.Matrix.vstack(*rows)
