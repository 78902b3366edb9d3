"""Cramer's rule for a system over Q[x], by evaluation at integers and interpolation.

The determinants are first computed modulo one prime. That shows their degrees, which known
factors they share, and whether they are polynomials in a power of x, so that only as many
points are used as the answer has coefficients.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count
from math import gcd
from typing import TypeVar

from flint import fmpz, fmpz_mat, fmpz_mpoly, fmpz_poly, nmod_poly

from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.modular import large_prime
from dbridge.runtime import checkpoint

Entry = TypeVar("Entry", fmpz, nmod_poly)


def solve_univariate(
    rows: Sequence[Mapping[int, fmpz_mpoly]], hints: Sequence[fmpz_mpoly], generator: int
) -> list[Cleared]:
    """Solve a square system for each right side; the entries involve only one generator.

    `hints` has a polynomial for each column, whose factors are likely to cancel.
    """
    ring, size = hints[0].context(), len(rows)
    zero = ring.constant(0)
    matrix = [[_dense(row.get(j, zero), generator) for j in range(len(hints))] for row in rows]
    scales = [
        reduce(fmpz.gcd, (p.content() for p in column)) or fmpz(1)
        for column in zip(*matrix, strict=True)
    ]
    matrix = [[p // scale for p, scale in zip(row, scales, strict=True)] for row in matrix]
    factors = {
        str(factor): _dense(factor, generator)
        for hint in hints
        for factor, _ in hint.factor()[1]
        if len(factor) > 1 and sum(factor.degrees()) == factor.degrees()[generator]
    }
    shape = _Shape.of(matrix, list(factors.values()))
    before, after = (0,) * generator, (0,) * (ring.nvars() - generator - 1)
    determinant, *numerators = (
        ring.from_dict({(*before, low + shape.step * k, *after): c for k, c in enumerate(p) if c})
        for low, p in zip(shape.valuations, _interpolated(matrix, shape), strict=True)
    )
    common = reduce(fmpz.lcm, scales[:size])
    return [
        Cleared(
            {
                j: p * (scale * common // scales[j])
                for j, p in enumerate(numerators[k * size : (k + 1) * size])
                if p
            },
            determinant * common,
        )
        for k, scale in enumerate(scales[size:])
    ]


def _dense(polynomial: fmpz_mpoly, generator: int) -> fmpz_poly:
    dense = fmpz_poly()
    for exponents, coefficient in polynomial.terms():
        dense[exponents[generator]] = coefficient
    return dense


@dataclass(frozen=True)
class _Shape:
    """Determinant k is shared * x^valuations[k] * (`length` terms in powers of x^step)."""

    shared: fmpz_poly
    valuations: list[int]
    step: int
    length: int

    @classmethod
    def of(cls, matrix: Sequence[Sequence[fmpz_poly]], factors: Sequence[fmpz_poly]) -> "_Shape":
        prime = large_prime()
        images = _cramer(_bareiss([[nmod_poly(p, prime) for p in row] for row in matrix]))
        common, shared = images[0], fmpz_poly([1])
        for image in images:
            common = common.gcd(image)
        for factor in factors:
            while not (division := divmod(common, nmod_poly(factor, prime)))[1]:
                common, shared = division[0], shared * factor
        divisor = nmod_poly(shared, prime)
        supports = [[k for k, c in enumerate((p // divisor).coeffs()) if c] or [0] for p in images]
        step = gcd(*(k - support[0] for support in supports for k in support)) or 1
        length = max(support[-1] - support[0] for support in supports) // step + 1
        return cls(shared, [support[0] for support in supports], step, length)

    def points(self) -> Iterator[int]:
        """Small integers whose step-th powers differ."""
        for point in count(1):
            yield point
            if self.step % 2:
                yield -point


def _bareiss(rows: list[list[nmod_poly]]) -> list[list[nmod_poly]]:
    previous = rows[0][0] ** 0
    for k in range(len(rows)):
        swap = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[swap] = rows[swap], rows[k]
        top = rows[k]
        for row in rows[k + 1 :]:
            checkpoint()
            for j in range(k + 1, len(row)):
                row[j] = (row[j] * top[k] - top[j] * row[k]) // previous
        previous = top[k]
    return rows


def _cramer(upper: Sequence[Sequence[Entry]]) -> list[Entry]:
    """From Bareiss's triangle: the determinant, then each solution times the determinant."""
    size = len(upper)
    determinant = upper[-1][size - 1]
    values = [determinant]
    for target in range(size, len(upper[0])):
        checkpoint()
        known: list[Entry] = []
        for i, row in reversed(list(enumerate(upper))):
            total = determinant * row[target]
            for entry, value in zip(row[i + 1 :], known, strict=False):
                total -= entry * value
            known.insert(0, total // row[i])
        values += known
    return values


def _interpolated(matrix: Sequence[Sequence[fmpz_poly]], shape: _Shape) -> list[list[fmpz]]:
    """Newton's interpolation of all determinants at once; an fmpz_poly serves as a vector."""
    size = len(matrix)
    nodes: list[int] = []
    table: list[fmpz_poly] = []
    for point in shape.points():
        checkpoint()
        permutation, _, _, upper = fmpz_mat([[p(point) for p in row] for row in matrix]).fflu()
        if not all(upper[i, i] for i in range(size)):
            continue
        shared, node = shape.shared(point) * permutation.det(), point**shape.step
        values = zip(_cramer(upper.tolist()), shape.valuations, strict=True)
        difference = fmpz_poly([v // (shared * fmpz(point) ** low) for v, low in values])
        for earlier, coefficient in zip(nodes, table, strict=True):
            difference = (difference - coefficient) // (node - earlier)
        nodes.append(node)
        table.append(difference)
        if len(nodes) == shape.length:
            break
    for k in reversed(range(shape.length - 1)):
        checkpoint()
        for i in range(k, shape.length - 1):
            table[i] -= table[i + 1] * nodes[k]
    return [[vector[k] for vector in table] for k in range(len(shape.valuations))]
