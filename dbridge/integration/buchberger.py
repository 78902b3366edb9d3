"""Buchberger's algorithm for the weight of one variable t, homogenised, one pair at a time.

A back end computes a whole basis or nothing. The early bound needs only the first few elements,
which come long before the coefficients swell.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import le

from flint import fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from dbridge.algebra import WeylAlgebra
from dbridge.algebra.rational import common_denominator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row

Spend = Callable[[int], None]
"""Is told of work done, in units of about 0.2 microseconds, and may raise to stop it."""

# Exponents cannot be negative, and weights can. Back ends refuse far smaller degrees.
_WEIGHT_OFFSET = 1 << 26
_FLAGS = 4


@dataclass(frozen=True)
class _Term:
    """`exponents` end in that of the homogenising variable; the parameters are in `coefficient`."""

    component: int
    exponents: Exponents
    coefficient: fmpz_mpoly


@dataclass(frozen=True)
class _Element:
    polynomial: fmpz_mpoly
    lead: _Term


class _Encoding:
    """Rows as polynomials whose lexicographic order is the monomial order.

    Four flags precede the algebra's generators: whether the entry has a shift (the others are only
    carried along), its shifted weight, its component, and its degree in all but t and Dt.
    """

    def __init__(self, algebra: WeylAlgebra, t: str, shifts: Sequence[int], width: int) -> None:
        self.algebra, self.shifts, self.width = algebra, shifts, width
        self._size, self._place = len(algebra.variables), algebra.variables.index(t)
        self._ring = fmpz_mpoly_ctx.get(("v", _FLAGS + len(algebra.names)), "lex")
        self._gens = self._ring.gens()

    def weight_and_degree(self, exponents: Exponents) -> tuple[int, int]:
        power, order = exponents[self._place], exponents[self._size + self._place]
        return power - order, sum(exponents[: 2 * self._size]) - power - order

    def encode(self, row: Row) -> tuple[fmpz_mpoly, int]:
        """A multiple of the row, and the degree to which it is homogenised."""
        denominator = common_denominator(self.algebra.ring, (entry.symbol for entry in row))
        terms, degrees, scale = {}, [], fmpz(1)
        for j, entry in enumerate(row):
            counts = j < len(self.shifts)
            shift = self.shifts[j] if counts else 0
            for exponents, value in (entry.symbol * denominator).numerator.terms():
                weight, degree = self.weight_and_degree(exponents)
                flags = (int(counts), _WEIGHT_OFFSET + weight + shift, self.width - j, degree)
                terms[flags + exponents] = value
                scale = scale.lcm(value.q)
                if counts:
                    degrees.append(shift + int(sum(exponents[: 2 * self._size])))
        polynomial = self._ring.from_dict({m: (value * scale).p for m, value in terms.items()})
        return polynomial, max(degrees, default=0)

    def decode(self, polynomial: fmpz_mpoly) -> Row:
        entries: list[dict[Exponents, fmpz]] = [{} for _ in range(self.width)]
        for exponents, value in polynomial.terms():
            entries[self.width - exponents[2]][exponents[_FLAGS:]] = value
        return tuple(self.algebra.operator(self.algebra.ring.from_dict(e)) for e in entries)

    def term(self, polynomial: fmpz_mpoly, start: int, degree: int) -> _Term | None:
        """The term that begins at an index; None past the entries that have a shift."""
        if start >= len(polynomial) or not (first := polynomial.monomial(start))[0]:
            return None
        end = _FLAGS + 2 * self._size
        if self.algebra.parameters:
            parts = {}
            for i in range(start, len(polynomial)):
                if (monomial := polynomial.monomial(i))[:end] != first[:end]:
                    break
                parts[(0,) * end + monomial[end:]] = polynomial.coefficient(i)
            coefficient = self._ring.from_dict(parts)
        else:
            coefficient = self._ring.constant(polynomial.coefficient(start))
        component, exponents = self.width - int(first[2]), tuple(map(int, first[_FLAGS:end]))
        slack = degree - self.shifts[component] - sum(exponents)
        return _Term(component, (*exponents, slack), coefficient)

    def raised(self, element: _Element, exponents: Exponents) -> fmpz_mpoly:
        """The left multiple of an element, by a monomial, that begins with these exponents."""
        product, size = element.polynomial, self._size
        _, weight, _, degree, *gens = self._gens
        steps = [a - b for a, b in zip(exponents, element.lead.exponents, strict=True)]
        for i in range(size):
            for _ in range(steps[size + i]):
                slope = product.derivative(_FLAGS + i)
                if i == self._place:
                    product = (product * gens[size + i] + slope) / weight
                else:
                    product = product * (gens[size + i] * degree) + slope / degree
            if steps[i]:
                product *= (gens[i] * (weight if i == self._place else degree)) ** steps[i]
        return product


class PartialBasis:
    """A growing set of rows, ordered by weight, then by component, then by degree in the rest.

    The first entries of a row have the `shifts` as weights; any further ones are carried along.
    A pivot is a row whose heaviest part, in its leading component, involves only t and Dt.
    """

    def __init__(
        self, algebra: WeylAlgebra, t: str, shifts: Sequence[int], width: int, spend: Spend
    ) -> None:
        self._encoding, self._spend = _Encoding(algebra, t, shifts, width), spend
        self._elements: list[list[_Element]] = [[] for _ in shifts]
        self._pairs: list[tuple[int, int, int, int, int, Exponents]] = []
        self._treated: set[tuple[int, int, int]] = set()
        self._pivots: dict[int, _Element] = {}
        self.effort = 0

    @property
    def has_pairs(self) -> bool:
        return bool(self._pairs)

    @property
    def has_all_pivots(self) -> bool:
        return len(self._pivots) == len(self._elements)

    def pivots(self) -> list[Row]:
        """The pivots found, by component."""
        return [self._encoding.decode(e.polynomial) for _, e in sorted(self._pivots.items())]

    def include(self, row: Row) -> None:
        """Add a row as it is."""
        self._insert(*self._encoding.encode(row))

    def absorb(self, row: Row) -> None:
        """Add what remains of a row after reduction."""
        polynomial, degree = self._encoding.encode(row)
        self._insert(self._reduced(polynomial, degree), degree)

    def step(self) -> Row | None:
        """Treat a pair of least degree. If it reduces to zero, return the entries carried along."""
        degree, _, component, i, j, common = heapq.heappop(self._pairs)
        self._treated.add((component, i, j))
        peers = self._elements[component]
        self._work(5 * len(peers))
        if any(
            (component, min(i, k), max(i, k)) in self._treated
            and (component, min(j, k), max(j, k)) in self._treated
            and all(map(le, other.lead.exponents, common))
            for k, other in enumerate(peers)
        ):
            return None
        top = _Term(component, common, peers[i].lead.coefficient)
        difference = self._cancelled(self._encoding.raised(peers[i], common), top, peers[j])
        rest = self._reduced(difference, degree)
        if self._insert(rest, degree) or rest.is_zero():
            return None
        return self._encoding.decode(rest)[len(self._elements) :]

    def _work(self, amount: int) -> None:
        self.effort += amount
        self._spend(amount)

    def _insert(self, polynomial: fmpz_mpoly, degree: int) -> bool:
        if (lead := self._encoding.term(polynomial, 0, degree)) is None:
            return False
        content = polynomial.gcd(lead.coefficient)
        lead = _Term(lead.component, lead.exponents, lead.coefficient / content)
        element, peers = _Element(polynomial / content, lead), self._elements[lead.component]
        self._work(15 * len(peers) + 2 * len(polynomial))
        for i, other in enumerate(peers):
            common = tuple(map(max, other.lead.exponents, lead.exponents))
            reach = self._encoding.shifts[lead.component] + sum(common)
            heapq.heappush(self._pairs, (reach, -common[-1], lead.component, i, len(peers), common))
        peers.append(element)
        weight, others = self._encoding.weight_and_degree(lead.exponents)
        known = self._pivots.get(lead.component)
        if not others and (
            known is None or weight < self._encoding.weight_and_degree(known.lead.exponents)[0]
        ):
            self._pivots[lead.component] = element
        return True

    def _cancelled(self, polynomial: fmpz_mpoly, term: _Term, by: _Element) -> fmpz_mpoly:
        common = term.coefficient.gcd(by.lead.coefficient)
        own, other = by.lead.coefficient / common, term.coefficient / common
        difference = polynomial * own - self._encoding.raised(by, term.exponents) * other
        words = 1 + max(c.leading_coefficient().bit_length() for c in (own, common, other)) // 256
        self._work(150 + len(difference) * words * max(len(own), len(other)))
        return difference

    def _reduced(self, polynomial: fmpz_mpoly, degree: int) -> fmpz_mpoly:
        """Reduce every term: with leading terms alone, coefficients grow exponentially."""
        start = 0
        while term := self._encoding.term(polynomial, start, degree):
            peers = self._elements[term.component]
            self._work(30 + 3 * len(peers))
            divisors = [g for g in peers if all(map(le, g.lead.exponents, term.exponents))]
            if not divisors:
                start += len(term.coefficient)
                continue
            polynomial = self._cancelled(polynomial, term, divisors[0])
            if self._encoding.algebra.parameters:
                start = 0  # Scaling by parameters changes how many terms come before.
        return polynomial
