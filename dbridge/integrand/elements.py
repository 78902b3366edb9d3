"""Functions as sums of products of exponentials, powers and tabulated functions.

Every rule used here is true of principal branches: powers are merged only when their bases are
the same, and a base is never factored. So an identity between elements is an identity between
the functions, wherever those are smooth.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from dbridge.algebra import RationalFunction
from dbridge.algebra.linear import Span, add_multiple
from dbridge.runtime import checkpoint


@dataclass(frozen=True, eq=False)
class Base:
    """The base of a power. Bases and calls are made once each, and `serial` orders them."""

    serial: int
    element: Element


@dataclass(frozen=True, eq=False)
class Call:
    """A tabulated function, or one of its derivatives, at an argument."""

    serial: int
    head: Any
    parameters: tuple[Any, ...]
    argument: Element
    derivative: int


@dataclass(frozen=True)
class Monomial:
    """exp(exponent) times powers times calls. The rational part of a power lies in [0, 1)."""

    exponent: Element | None = None
    powers: tuple[tuple[Base, sympy.Expr], ...] = ()
    calls: tuple[tuple[Call, int], ...] = ()

    @property
    def is_algebraic(self) -> bool:
        return (
            self.exponent is None
            and not self.calls
            and all(e.is_Rational and base.element.is_algebraic for base, e in self.powers)
        )


ONE = Monomial()


class Element:
    """An immutable sum of monomials with rational coefficients."""

    def __init__(self, terms: Mapping[Monomial, RationalFunction]) -> None:
        self.terms = {monomial: value for monomial, value in terms.items() if value}

    @classmethod
    def total(cls, parts: Iterable[tuple[RationalFunction, Element]]) -> Element:
        terms: dict[Monomial, RationalFunction] = {}
        for factor, element in parts:
            add_multiple(terms, factor, element.terms)
        return cls(terms)

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Element) and self.terms == other.terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def is_algebraic(self) -> bool:
        return all(monomial.is_algebraic for monomial in self.terms)

    @property
    def rational(self) -> RationalFunction | None:
        """The element as a non-zero rational function, if it is one."""
        return self.terms.get(ONE) if len(self.terms) == 1 else None

    def __neg__(self) -> Element:
        return Element({monomial: -value for monomial, value in self.terms.items()})

    def __add__(self, other: Element) -> Element:
        terms = dict(self.terms)
        for monomial, value in other.terms.items():
            terms[monomial] = terms[monomial] + value if monomial in terms else value
        return Element(terms)

    def __mul__(self, other: Element) -> Element:
        checkpoint()
        return Element.total(
            (a * b, _product(first, second, _one(a)))
            for first, a in self.terms.items()
            for second, b in other.terms.items()
        )

    def __pow__(self, count: int) -> Element:
        """A non-zero integer power. Raises ZeroDivisionError where `inverse` does."""
        if count < 0:
            return self.inverse() ** -count
        if count == 1:
            return self
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def scaled(self, factor: RationalFunction) -> Element:
        return Element({monomial: value * factor for monomial, value in self.terms.items()})

    def minimal_polynomial(self) -> dict[int, RationalFunction]:
        """For a non-zero algebraic y: the c of least degree with sum of c[k] * y^k = 0."""
        power = Element({ONE: _one(next(iter(self.terms.values())))})
        span: Span[Monomial, int] = Span()
        while (relation := span.add(len(span), power.terms)) is None:
            power *= self
        return relation | {len(span): -_one(next(iter(self.terms.values())))}

    def inverse(self) -> Element:
        """The inverse of a single term, or of an algebraic element that is no zero divisor."""
        if len(self.terms) == 1:
            ((monomial, value),) = self.terms.items()
            exponent = None if monomial.exponent is None else -monomial.exponent
            calls = tuple((call, -count) for call, count in monomial.calls)
            powers = {base: -e for base, e in monomial.powers}
            return normalised(exponent, powers, calls, _one(value)).scaled(value.inverse())
        relation = self.minimal_polynomial() if self else {}
        if 0 not in relation:
            raise ZeroDivisionError
        inverse = Element({})
        for k in range(max(relation), 0, -1):
            inverse = inverse * self + Element({ONE: relation[k]} if k in relation else {})
        return inverse.scaled(-relation[0].inverse())


def normalised(
    exponent: Element | None,
    powers: Mapping[Base, sympy.Expr],
    calls: tuple[tuple[Call, int], ...],
    one: RationalFunction,
) -> Element:
    """The product as an element, with the whole part of each power multiplied out."""
    whole = {base: whole_part(e) for base, e in powers.items()}
    kept = [(base, e - whole[base]) for base, e in powers.items() if e != whole[base]]
    kept.sort(key=lambda pair: pair[0].serial)
    product = Element({Monomial(exponent or None, tuple(kept), calls): one})
    for base, count in whole.items():
        if count:
            product *= base.element**count
    return product


def whole_part(number: sympy.Expr) -> int:
    """The floor of the rational term of a sum: 2 for a + 5/2."""
    rational = number.as_coeff_Add(rational=True)[0]
    return int(rational.p // rational.q)


def _one(like: RationalFunction) -> RationalFunction:
    return RationalFunction(like.ring.constant(1))


def _product(first: Monomial, second: Monomial, one: RationalFunction) -> Element:
    if ONE in (first, second):
        return Element({second if first == ONE else first: one})
    exponent = first.exponent or second.exponent
    if first.exponent and second.exponent:
        exponent = first.exponent + second.exponent
    powers, counts = dict(first.powers), dict(first.calls)
    for base, e in second.powers:
        powers[base] = powers.get(base, 0) + e
    for call, count in second.calls:
        counts[call] = counts.get(call, 0) + count
    calls = sorted(((c, k) for c, k in counts.items() if k), key=lambda pair: pair[0].serial)
    return normalised(exponent, powers, tuple(calls), one)
