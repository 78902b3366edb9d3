"""Truncated expansions in a small positive ε: powers, logarithms and exponentials."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import fmpq
from sympy import Expr

from dbridge.boundary.closed import ClosedForm

Precision = Fraction | float
EXACT = math.inf
CONSTANT = (Fraction(0), 0)


class Series:
    """The sum of terms[k, j] * ε^k * log(ε)^j, plus ε^precision times some power of log(ε)."""

    def __init__(
        self, terms: Mapping[tuple[Fraction, int], ClosedForm], precision: Precision = EXACT
    ) -> None:
        self.terms = {key: c for key, c in terms.items() if c and key[0] < precision}
        self.precision = precision

    @property
    def valuation(self) -> Precision:
        """No term, known or not, has a lower exponent."""
        return min((k for k, _ in self.terms), default=self.precision)

    def __add__(self, other: Series) -> Series:
        terms = dict(self.terms)
        for key, c in other.terms.items():
            terms[key] = terms[key] + c if key in terms else c
        return Series(terms, min(self.precision, other.precision))

    def __mul__(self, other: Series) -> Series:
        precision = min(self.precision + other.valuation, other.precision + self.valuation)
        terms: dict[tuple[Fraction, int], ClosedForm] = {}
        for ((k, i), a), ((m, j), b) in itertools.product(self.terms.items(), other.terms.items()):
            if k + m < precision:
                key = (k + m, i + j)
                terms[key] = terms[key] + a * b if key in terms else a * b
        return Series(terms, precision)

    def scaled(self, factor: ClosedForm, shift: Fraction = Fraction(0)) -> Series:
        """Multiply by factor * ε^shift."""
        terms = {(k + shift, j): c * factor for (k, j), c in self.terms.items()}
        return Series(terms, self.precision + shift)

    def truncated(self, precision: Precision) -> Series:
        if self.precision == EXACT and all(k < precision for k, _ in self.terms):
            return self
        return Series(self.terms, min(self.precision, precision))

    def select(self, keep: Callable[[tuple[Fraction, int]], bool]) -> Series:
        return Series({key: c for key, c in self.terms.items() if keep(key)}, self.precision)

    def binomial(self, power: ClosedForm, precision: Precision) -> Series:
        """(1 + self)^power, for a series with no logarithm that tends to 0.

        Miller's recurrence takes a quadratic number of products, and substitution a cubic one.
        """
        forms, precision = power.forms, min(precision, self.precision)
        scale = math.lcm(*(k.denominator for k, _ in self.terms))
        own = {int(k * scale): c for (k, _), c in self.terms.items()}
        found = {0: forms.one}
        for k in range(1, math.ceil(precision * scale)):
            terms = (
                (power.scaled(m) - forms.rational(k - m)) * c * found[k - m]
                for m, c in own.items()
                if k - m in found
            )
            if total := forms.total(terms):
                found[k] = total.scaled(fmpq(1, k))
        return Series({(Fraction(k, scale), 0): c for k, c in found.items()}, precision)

    def substituted_into(
        self, coefficient: Callable[[int], ClosedForm], precision: int, length: int | None = None
    ) -> Series:
        """The sum of coefficient(k) * self^k over k < length, for a series that tends to 0."""
        total, power = Series({CONSTANT: coefficient(0)}), self
        for k in itertools.count(1):
            if k == length or power.valuation == EXACT:
                break
            if power.valuation >= precision:
                return Series(total.terms, min(total.precision, power.valuation))
            if c := coefficient(k):
                total += power.scaled(c)
            power = (power * self).truncated(precision)
        return total


@dataclass(frozen=True)
class Scale:
    """exp(sum of c * ε^k over `phase`, with k < 0) * ε^power, with no rational term in `power`."""

    phase: tuple[tuple[Fraction, ClosedForm], ...] = ()
    power: Expr = sp.S.Zero

    def __mul__(self, other: Scale) -> Scale:
        phase = dict(self.phase)
        for k, c in other.phase:
            phase[k] = phase[k] + c if k in phase else c
        return Scale(
            tuple((k, phase[k]) for k in sorted(phase) if phase[k]), self.power + other.power
        )


PLAIN = Scale()


class Expansion:
    """A sum of scales times series."""

    def __init__(self, parts: Iterable[tuple[Scale, Series]]) -> None:
        merged: dict[Scale, Series] = {}
        for scale, series in parts:
            merged[scale] = merged[scale] + series if scale in merged else series
        self.parts = {scale: s for scale, s in merged.items() if s.valuation != EXACT}

    @classmethod
    def of(cls, series: Series) -> Expansion:
        return cls([(PLAIN, series)])

    def __add__(self, other: Expansion) -> Expansion:
        return Expansion([*self.parts.items(), *other.parts.items()])

    def __mul__(self, other: Expansion) -> Expansion:
        pairs = itertools.product(self.parts.items(), other.parts.items())
        return Expansion((a * b, first * second) for (a, first), (b, second) in pairs)


def split_exponent(exponent: Expr) -> tuple[Fraction, Expr]:
    """The rational term of an exponent, and the rest."""
    rational, rest = sp.expand(exponent).as_coeff_Add(rational=True)
    return Fraction(int(rational.p), int(rational.q)), rest


def as_expression(number: Fraction) -> sp.Rational:
    return sp.Rational(number.numerator, number.denominator)
