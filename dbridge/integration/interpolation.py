"""A basis over F_p(parameters), from its values at random points of the parameters."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb, prod

from flint import fmpq_mpoly, nmod_mat

from dbridge.algebra import Operator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.modular import Image, last_component_at, parameters_of
from dbridge.cas.protocol import Backend, Row
from dbridge.runtime import checkpoint

# With k probes, the points must outnumber the monomials by 1/k.
_PROBES = 6
_POINTS_TO_CHECK = 2
_MOST_POINTS = 2000


class _Samples:
    """The bases modulo one prime at points where `leading` does not vanish."""

    def __init__(self, rows: Sequence[Row], leading: Sequence[fmpq_mpoly], prime: int) -> None:
        self._rows, self._leading, self.prime = rows, leading, prime
        self._algebra, self._names = rows[0][0].algebra, parameters_of(rows)
        self._random = random.Random(prime)
        self._taken: list[tuple[list[int], list[Operator], tuple[Exponents, ...]]] = []

    def _is_regular(self, point: list[int]) -> bool:
        values = dict(zip(self._names, point, strict=True))
        arguments = [values.get(name, 0) for name in self._algebra.names]
        return all(coefficient(*arguments).p % self.prime for coefficient in self._leading)

    def take(self, count: int, backend: Backend) -> None:
        """Bring the number of points up to about `count`."""
        wanted = range(count - len(self._taken))
        drawn = ([self._random.randrange(self.prime) for _ in self._names] for _ in wanted)
        if points := [*filter(self._is_regular, drawn)]:
            bases = last_component_at(self._rows, self.prime, points, backend)
            for point, basis in zip(points, bases, strict=True):
                self._taken.append((point, basis, tuple(map(Operator.leading_monomial, basis))))

    def interpolated(self, monomials: Sequence[Exponents]) -> list[Operator] | None:
        """The basis with denominators cleared, if these monomials in the parameters suffice."""
        ((usual, _),) = Counter(leads for _, _, leads in self._taken).most_common(1)
        lucky = [(point, basis) for point, basis, leads in self._taken if leads == usual]
        if len(lucky) <= len(monomials) + _POINTS_TO_CHECK:
            return None
        fit, operators = _Fit([point for point, _ in lucky], monomials, self.prime), []
        places = [self._algebra.names.index(name) for name in self._names]
        # The largest operator is the likeliest to fail.
        for i in reversed(range(len(usual))):
            checkpoint()
            values = [basis[i].numerator.to_dict() for _, basis in lucky]
            support = [*set().union(*values)]
            table = [[int(terms[m].p) if m in terms else 0 for m in support] for terms in values]
            if (numerators := fit.numerators(table)) is None:
                return None
            symbol = {}
            for monomial, row in zip(monomials, numerators, strict=True):
                for exponents, value in zip(map(list, support), row, strict=True):
                    if value:
                        for place, exponent in zip(places, monomial, strict=True):
                            exponents[place] = exponent
                        symbol[tuple(exponents)] = value
            operators.append(self._algebra.operator(self._algebra.ring.from_dict(symbol)))
        return operators[::-1]


class _Fit:
    """Fractions with one denominator through given values; `monomials` ascend in degree."""

    def __init__(self, points: list[list[int]], monomials: Sequence[Exponents], prime: int) -> None:
        self._prime, self._size = prime, len(monomials)
        degree = max(map(max, monomials))
        table = []
        for point in points:
            powers = [[pow(value, e, prime) for e in range(degree + 1)] for value in point]
            table.append([prod(map(list.__getitem__, powers, m)) for m in monomials])
        self._evaluate = nmod_mat(table, prime)
        self._square = nmod_mat(table[: self._size], prime)
        self._inverse = self._square.inv()
        # From a polynomial's values at the first points to those at the others.
        self._extend = _integers(nmod_mat(table[self._size :], prime) * self._inverse)

    def numerators(self, table: list[list[int]]) -> list[list[int]] | None:
        """Each column of values times the least monic denominator, by rows of monomials."""
        prime, size, width = self._prime, self._size, len(table[0])
        draw = random.Random(prime)
        mixing = nmod_mat(
            width, _PROBES, [draw.getrandbits(30) for _ in range(width * _PROBES)], prime
        )
        probes = _integers((nmod_mat(table, prime) * mixing).transpose())
        # A probe times the denominator is a polynomial too, so it extends in the same way.
        equations = [
            [weight * (value - probe[size + e]) for weight, value in zip(row, probe, strict=False)]
            for probe in probes
            for e, row in enumerate(self._extend[:-_POINTS_TO_CHECK])
        ]
        echelon, rank = (nmod_mat(equations, prime) * self._square).rref()
        free = next((i for i in range(rank) if not echelon[i, i]), rank)
        if free == size:
            return None
        denominator = [-int(echelon[i, free]) for i in range(free)] + [1] + [0] * (size - free - 1)
        scales = _integers(self._evaluate * nmod_mat(size, 1, denominator, prime))
        cleared = [
            [scale * value for value in row] for (scale,), row in zip(scales, table, strict=True)
        ]
        numerators = self._inverse * nmod_mat(cleared[:size], prime)
        fits = self._evaluate * numerators == nmod_mat(cleared, prime)
        return _integers(numerators) if fits else None


def _integers(matrix: nmod_mat) -> list[list[int]]:
    return [[*map(int, row)] for row in matrix.tolist()]


def _points_for(monomials: int) -> int:
    return monomials + monomials // _PROBES + 1 + _POINTS_TO_CHECK


@dataclass(frozen=True)
class Interpolator:
    """An `Imager` for rows with parameters, which knows the monomials that the answer needs."""

    rows: Sequence[Row]
    leading: Sequence[Operator]
    monomials: list[Exponents]

    def __call__(self, primes: Sequence[int], backend: Backend) -> list[Image]:
        images = []
        for prime in primes:
            samples = _Samples(self.rows, [c.numerator for c in self.leading], prime)
            # The second count is for operators with too few independent coefficients to probe.
            for count in _points_for(len(self.monomials)), 2 * _points_for(len(self.monomials)):
                samples.take(count, backend)
                if (operators := samples.interpolated(self.monomials)) is not None:
                    images.append(Image(prime, operators))
                    break
        return images


def find_interpolator(
    rows: Sequence[Row],
    leading: Sequence[Operator],
    prime: int,
    backend: Backend,
    between_batches: Callable[[], None],
) -> tuple[Interpolator, Image] | None:
    """Raise the degree in the parameters until one prime's values fit; None if it gets too high.

    `leading` holds the rows' leading coefficients.
    """
    samples = _Samples(rows, [c.numerator for c in leading], prime)
    algebra, names, degree = rows[0][0].algebra, parameters_of(rows), 1
    places = [algebra.names.index(name) for name in names]
    while (count := _points_for(comb(degree + len(names), degree))) <= _MOST_POINTS:
        between_batches()
        samples.take(count, backend)
        monomials = [
            tuple(map(factors.count, range(len(names))))
            for total in range(degree + 1)
            for factors in combinations_with_replacement(range(len(names)), total)
        ]
        if (operators := samples.interpolated(monomials)) is not None:
            used = {tuple(m[i] for i in places) for p in operators for m in p.numerator.monoms()}
            needed = [m for m in monomials if m in used or not any(m)]
            return Interpolator(rows, leading, needed), Image(prime, operators)
        degree += 1 + degree // (4 * len(names))
    return None
