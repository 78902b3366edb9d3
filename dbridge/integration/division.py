"""Division of large rows by a small Gröbner basis in degree order, in FLINT's arithmetic.

The dividends run to many megabytes, which a back end would have to read, divide and print.
"""

import heapq
from collections.abc import Sequence
from operator import le, mul, sub
from typing import Any

from flint import fmpq_poly, fmpz

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.module import raised
from dbridge.algebra.rational import collect, common_denominator
from dbridge.algebra.weyl import Exponents, degrevlex_key
from dbridge.cas.protocol import Row
from dbridge.runtime import checkpoint


def leading_term(row: Row) -> tuple[int, Exponents]:
    """The component and the monomial of a non-zero row's largest term in degree order."""
    terms = ((j, entry.leading_monomial()) for j, entry in enumerate(row) if entry)
    return max(terms, key=lambda term: degrevlex_key(term[1]))


def quotients(dividends: Sequence[Row], divisors: Sequence[Row]) -> list[Row] | None:
    """For each dividend the q with dividend = sum of q[k] * divisors[k]; None if one has none."""
    algebra = divisors[0][0].algebra
    degree = max(sum(leading_term(row)[1]) for row in [*dividends, *divisors] if any(row))
    division = _Division(algebra, divisors, degree)
    if not algebra.parameters:
        return division.of_many(dividends)
    found = [division.of_one(dividend) for dividend in dividends]
    return None if None in found else [row for row in found if row is not None]


class _Division:
    """A term's key is an integer, linear in the exponents and smallest for the largest term."""

    def __init__(self, algebra: WeylAlgebra, divisors: Sequence[Row], degree: int) -> None:
        self._algebra, self._divisors, self._rank = algebra, divisors, len(divisors[0])
        self._size, self._radix = len(algebra.variables), degree + 1
        top = self._radix ** (2 * self._size)
        self._strides = [(self._radix**i - top) * self._rank for i in range(2 * self._size)]
        self._leads: list[list[tuple[int, Exponents]]] = [[] for _ in range(self._rank)]
        for k in sorted(
            range(len(divisors)), key=lambda k: sum(len(e.numerator) for e in divisors[k])
        ):
            component, monomial = leading_term(divisors[k])
            self._leads[component].append((k, monomial))
        self._derivatives: dict[tuple[int, Exponents], list[tuple[int, Any]]] = {}

    def _terms(self, row: Row) -> list[tuple[int, Any]]:
        """Keys and coefficients: numbers, or fractions in the parameters if there are any."""
        algebra, terms = self._algebra, []
        for j, entry in enumerate(row):
            parts: dict[Exponents, Any] = entry.numerator.to_dict()
            if algebra.parameters and entry:
                parts = collect(entry.numerator, algebra.variables + algebra.actions)
                parts = {m: RationalFunction(c, entry.denominator) for m, c in parts.items()}
            terms += [(int(sum(map(mul, m, self._strides))) + j, c) for m, c in parts.items()]
        return terms

    def _exponent(self, key: int, place: int) -> int:
        return int(key // self._rank // self._radix**place % self._radix)

    def _derivative(self, k: int, orders: Exponents) -> list[tuple[int, Any]]:
        """The terms of a divisor with derivations on its left, largest first."""
        if (k, orders) not in self._derivatives:
            if (i := next((i for i, order in enumerate(orders) if order), None)) is None:
                terms = dict(self._terms(self._divisors[k]))
            else:
                previous = self._derivative(k, raised(orders, i, -1))
                terms = {key + self._strides[self._size + i]: value for key, value in previous}
                for key, value in previous:
                    if power := self._exponent(key, i):
                        lower = key - self._strides[i]
                        terms[lower] = value * power + terms.get(lower, 0)
            self._derivatives[k, orders] = sorted(terms.items())
        return self._derivatives[k, orders]

    def _divide(self, rest: dict[int, Any]) -> list[dict[Exponents, Any]] | None:
        found: list[dict[Exponents, Any]] = [{} for _ in self._divisors]
        pending = sorted(rest)
        while pending:
            key = heapq.heappop(pending)
            if not (value := rest.pop(key)):
                continue
            checkpoint()
            monomial = [self._exponent(key, i) for i in range(2 * self._size)]
            leads = self._leads[key % self._rank]
            fitting = (pair for pair in leads if all(map(le, pair[1], monomial)))
            if (divisor := next(fitting, None)) is None:
                return None
            k, exponents = divisor[0], tuple(map(sub, monomial, divisor[1]))
            (top, lead), *tail = self._derivative(k, exponents[self._size :])
            found[k][exponents] = value / lead
            factor, shift = -found[k][exponents], key - top
            for lower, coefficient in tail:
                if (place := lower + shift) in rest:
                    rest[place] += factor * coefficient
                else:
                    rest[place] = factor * coefficient
                    heapq.heappush(pending, place)
        return found

    def of_one(self, dividend: Row) -> Row | None:
        if (found := self._divide(dict(self._terms(dividend)))) is None:
            return None
        algebra, unused = self._algebra, (0,) * len(self._algebra.parameters)
        row = []
        for terms in found:
            denominator = common_denominator(algebra.ring, terms.values())
            numerator = algebra.ring.constant(0)
            for monomial, value in terms.items():
                power = algebra.ring.from_dict({monomial + unused: 1})
                numerator += value.numerator * (denominator / value.denominator) * power
            row.append(algebra.operator(RationalFunction(numerator, denominator)))
        return tuple(row)

    def of_many(self, dividends: Sequence[Row]) -> list[Row] | None:
        """Over Q all go at once: a polynomial serves as the vector of their coefficients."""
        columns: dict[int, list[Any]] = {}
        for i, dividend in enumerate(dividends):
            for key, value in self._terms(dividend):
                columns.setdefault(key, [0] * len(dividends))[i] = value
        found = self._divide({key: fmpq_poly(column) for key, column in columns.items()})
        if found is None:
            return None
        return [*zip(*(self._separated(terms, len(dividends)) for terms in found), strict=True)]

    def _separated(self, terms: dict[Exponents, fmpq_poly], count: int) -> list[Operator]:
        checkpoint()
        denominator = fmpz(1)
        for vector in terms.values():
            denominator = denominator.lcm(vector.denom())
        cleared = {m: v.numer() * (denominator // v.denom()) for m, v in terms.items()}
        ring = self._algebra.ring
        return [
            self._algebra.operator(
                ring.from_dict({m: v[i] for m, v in cleared.items()}) / denominator
            )
            for i in range(count)
        ]
