"""Division of large rows by a small Gröbner basis, in FLINT's arithmetic.

The dividends run to many megabytes, which a back end would have to read, divide and print.
"""

import heapq
from collections.abc import Sequence
from operator import le, mul, sub
from typing import Any, TypeAlias

from flint import fmpq_poly, fmpz

from dbridge.algebra import Operator, RationalFunction
from dbridge.algebra.module import raised
from dbridge.algebra.rational import collect, common_denominator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row
from dbridge.runtime import checkpoint

Terms: TypeAlias = dict[Exponents, Any]

_BITS = 32  # for each exponent


class Divisors:
    """A Gröbner basis for the protocol's term-over-position order with these weights.

    Other rows divide too, but then a member of their module may leave a remainder.
    A term's key is an integer, linear in the exponents and smallest for the largest term.
    Coefficients are numbers, or fractions in the parameters if the algebra has any.
    """

    def __init__(self, rows: Sequence[Row], weights: Sequence[int] | None = None) -> None:
        self.rows = rows
        self._algebra, self._rank = rows[0][0].algebra, len(rows[0])
        self._size = len(self._algebra.variables)
        degree = 1 << (_BITS * 2 * self._size)
        self._strides = [
            ((1 << (_BITS * i)) - degree - weight * (degree << _BITS)) * self._rank
            for i, weight in enumerate(weights or [0] * (2 * self._size))
        ]
        self._derivatives: dict[tuple[int, Exponents], list[tuple[int, Any]]] = {}
        terms = [self._derivative(k, (0,) * self._size) for k in range(len(rows))]
        self.leads = [(row[0][0] % self._rank, self._monomial(row[0][0])) for row in terms]
        self.leading_coefficients = [self._algebra.operator(row[0][1]) for row in terms]
        self._shortest_first: list[list[tuple[int, Exponents]]] = [[] for _ in range(self._rank)]
        for k in sorted(range(len(rows)), key=lambda k: len(terms[k])):
            component, monomial = self.leads[k]
            self._shortest_first[component].append((k, monomial))

    def quotients(self, dividends: Sequence[Row]) -> list[Row] | None:
        """For each dividend the q that make it the sum of q[k] * rows[k]; None if one has none."""
        found: list[Row] = []
        for terms, count in self._groups(dividends):
            quotients, remainder = self._divide(terms)
            if any(remainder):
                return None
            found += zip(*(self._operators(part, count) for part in quotients), strict=True)
        return found

    def remainders(self, dividends: Sequence[Row]) -> list[Row]:
        found: list[Row] = []
        for terms, count in self._groups(dividends):
            _, remainder = self._divide(terms)
            found += zip(*(self._operators(part, count) for part in remainder), strict=True)
        return found

    def _groups(self, dividends: Sequence[Row]) -> list[tuple[dict[int, Any], int]]:
        """Over Q all dividends go at once: a polynomial is the vector of their coefficients."""
        if self._algebra.parameters:
            return [(self._terms(dividend), 1) for dividend in dividends]
        columns: dict[int, list[Any]] = {}
        for i, dividend in enumerate(dividends):
            for key, value in self._terms(dividend).items():
                columns.setdefault(key, [0] * len(dividends))[i] = value
        return [({key: fmpq_poly(column) for key, column in columns.items()}, len(dividends))]

    def _terms(self, row: Row) -> dict[int, Any]:
        algebra, terms = self._algebra, {}
        for j, entry in enumerate(row):
            if not entry:
                continue
            parts: Terms
            if algebra.parameters:
                parts = collect(entry.numerator, algebra.variables + algebra.actions)
                parts = {m: RationalFunction(c, entry.denominator) for m, c in parts.items()}
            else:
                parts = entry.numerator.to_dict()
            for monomial, value in parts.items():
                terms[sum(map(mul, map(int, monomial), self._strides)) + j] = value
        return terms

    def _monomial(self, key: int) -> Exponents:
        packed, mask = key // self._rank, (1 << _BITS) - 1
        return tuple(packed >> (_BITS * i) & mask for i in range(2 * self._size))

    def _derivative(self, k: int, orders: Exponents) -> list[tuple[int, Any]]:
        """The terms of a row with derivations on its left, largest first."""
        missing = []
        while (k, orders) not in self._derivatives and any(orders):
            i = next(i for i, order in enumerate(orders) if order)
            missing.append((orders, i))
            orders = raised(orders, i, -1)
        if (k, orders) not in self._derivatives:
            self._derivatives[k, orders] = sorted(self._terms(self.rows[k]).items())
        known = self._derivatives[k, orders]
        for higher, i in reversed(missing):
            terms = {key + self._strides[self._size + i]: value for key, value in known}
            for key, value in known:
                if power := (key // self._rank >> (_BITS * i)) % (1 << _BITS):
                    lower = key - self._strides[i]
                    terms[lower] = value * power + terms.get(lower, 0)
            known = self._derivatives[k, higher] = sorted(terms.items())
        return known

    def _divide(self, rest: dict[int, Any]) -> tuple[list[Terms], list[Terms]]:
        quotients: list[Terms] = [{} for _ in self.rows]
        remainder: list[Terms] = [{} for _ in range(self._rank)]
        pending = sorted(rest)
        while pending:
            key = heapq.heappop(pending)
            if not (value := rest.pop(key)):
                continue
            checkpoint()
            component, monomial = key % self._rank, self._monomial(key)
            fitting = (p for p in self._shortest_first[component] if all(map(le, p[1], monomial)))
            if (divisor := next(fitting, None)) is None:
                remainder[component][monomial] = value
                continue
            k, exponents = divisor[0], tuple(map(sub, monomial, divisor[1]))
            (top, lead), *tail = self._derivative(k, exponents[self._size :])
            quotients[k][exponents] = value / lead
            factor, shift = -quotients[k][exponents], key - top
            for lower, coefficient in tail:
                if (place := lower + shift) in rest:
                    rest[place] += factor * coefficient
                else:
                    rest[place] = factor * coefficient
                    heapq.heappush(pending, place)
        return quotients, remainder

    def _operators(self, terms: Terms, count: int) -> list[Operator]:
        """One operator for each dividend of a group."""
        checkpoint()
        algebra, ring = self._algebra, self._algebra.ring
        if not terms:
            return [algebra.operator(0)] * count
        if algebra.parameters:
            bottom, top = common_denominator(ring, terms.values()), ring.constant(0)
            for monomial, value in terms.items():
                power = ring.from_dict({monomial + (0,) * len(algebra.parameters): 1})
                top += value.numerator * (bottom / value.denominator) * power
            return [algebra.operator(RationalFunction(top, bottom))]
        denominator = fmpz(1)
        for vector in terms.values():
            denominator = denominator.lcm(vector.denom())
        cleared = {m: v.numer() * (denominator // v.denom()) for m, v in terms.items()}
        symbols = (ring.from_dict({m: v[i] for m, v in cleared.items()}) for i in range(count))
        return [algebra.operator(symbol / denominator) for symbol in symbols]
