"""Quotients of FLINT polynomials, kept in lowest terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from dbridge.runtime import checkpoint

Scalar: TypeAlias = int | fmpz | fmpq


class RationalFunction:
    """An immutable fraction with a monic denominator, so that equal values look alike."""

    __slots__ = ("denominator", "numerator")
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly | None = None) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif denominator.is_zero():
            raise ZeroDivisionError("a rational function's denominator is zero")
        elif not denominator.is_one():
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.numerator, self.denominator = numerator, denominator

    @classmethod
    def _reduced(cls, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> RationalFunction:
        fraction = cls.__new__(cls)
        fraction.numerator, fraction.denominator = numerator, denominator
        return fraction

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        return self.numerator.context()

    def _coerce(self, other: RationalFunction | fmpq_mpoly | Scalar) -> RationalFunction:
        if isinstance(other, RationalFunction):
            return other
        return RationalFunction(
            other if isinstance(other, fmpq_mpoly) else self.ring.constant(other)
        )

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction | fmpq_mpoly | int | fmpz | fmpq):
            return NotImplemented
        other = self._coerce(other)
        return self.numerator == other.numerator and self.denominator == other.denominator

    def __hash__(self) -> int:
        return hash((tuple(self.numerator.terms()), tuple(self.denominator.terms())))

    def __neg__(self) -> RationalFunction:
        return self._reduced(-self.numerator, self.denominator)

    def __add__(self, other: RationalFunction | fmpq_mpoly | Scalar) -> RationalFunction:
        other = self._coerce(other)
        if not self or not other:
            return self or other
        if self.denominator == other.denominator:
            return RationalFunction(self.numerator + other.numerator, self.denominator)
        # Only the factor that the denominators share can cancel.
        shared = self.denominator.gcd(other.denominator)
        left, right = self.denominator / shared, other.denominator / shared
        numerator = self.numerator * right + other.numerator * left
        common = numerator.gcd(shared)
        return self._reduced(numerator / common, left * (other.denominator / common))

    def __radd__(self, other: Scalar) -> RationalFunction:
        return self + other

    def __sub__(self, other: RationalFunction | fmpq_mpoly | Scalar) -> RationalFunction:
        return self + -self._coerce(other)

    def __rsub__(self, other: Scalar) -> RationalFunction:
        return -self + other

    def __mul__(self, other: RationalFunction | fmpq_mpoly | Scalar) -> RationalFunction:
        other = self._coerce(other)
        if not self or not other:
            return other if self else self
        if self.denominator.is_one() and other.denominator.is_one():
            return self._reduced(self.numerator * other.numerator, self.denominator)
        first = self.numerator.gcd(other.denominator)
        second = other.numerator.gcd(self.denominator)
        return self._reduced(
            (self.numerator / first) * (other.numerator / second),
            (self.denominator / second) * (other.denominator / first),
        )

    def __rmul__(self, other: Scalar) -> RationalFunction:
        return self * other

    def inverse(self) -> RationalFunction:
        if not self:
            raise ZeroDivisionError("division by the zero rational function")
        lead = self.numerator.leading_coefficient()
        return self._reduced(self.denominator / lead, self.numerator / lead)

    def __truediv__(self, other: RationalFunction | fmpq_mpoly | Scalar) -> RationalFunction:
        return self * self._coerce(other).inverse()

    def __pow__(self, exponent: int) -> RationalFunction:
        base = self if exponent >= 0 else self.inverse()
        return self._reduced(base.numerator ** abs(exponent), base.denominator ** abs(exponent))

    def derivative(self, name: str) -> RationalFunction:
        top, bottom = self.numerator, self.denominator
        slope = bottom.derivative(name)
        if slope.is_zero():
            return RationalFunction(top.derivative(name), bottom)
        repeated = bottom.gcd(slope)
        simple = bottom / repeated
        return RationalFunction(
            top.derivative(name) * simple - top * (slope / repeated), bottom * simple
        )

    def shift(self, name: str, step: int = 1) -> RationalFunction:
        """Replace `name` by `name + step`."""
        return self._reduced(
            shifted(self.numerator, name, step), shifted(self.denominator, name, step)
        )

    def involves(self, name: str) -> bool:
        return degree(self.numerator, name) > 0 or degree(self.denominator, name) > 0

    def __repr__(self) -> str:
        if self.denominator.is_one():
            return str(self.numerator)
        return f"({self.numerator})/({self.denominator})"


def degree(polynomial: fmpq_mpoly, name: str) -> int:
    """The degree in one generator; -1 for the zero polynomial."""
    return int(polynomial.degrees()[polynomial.context().variable_to_index(name)])


def substituted(polynomial: fmpq_mpoly, images: Mapping[str, fmpq_mpoly]) -> fmpq_mpoly:
    ring = polynomial.context()
    return polynomial.compose(
        *(images.get(name, gen) for name, gen in zip(ring.names(), ring.gens(), strict=True))
    )


def shifted(polynomial: fmpq_mpoly, name: str, step: Scalar) -> fmpq_mpoly:
    if not step or degree(polynomial, name) <= 0:
        return polynomial
    ring = polynomial.context()
    return substituted(polynomial, {name: ring.gen(ring.variable_to_index(name)) + step})


def collect(polynomial: fmpq_mpoly, names: Iterable[str]) -> dict[tuple[int, ...], fmpq_mpoly]:
    """Map each exponent vector of the named generators to its coefficient, free of them."""
    ring = polynomial.context()
    parts: dict[tuple[int, ...], fmpq_mpoly] = {(): polynomial} if polynomial else {}
    for name in names:
        place = ring.variable_to_index(name)
        generator = ring.gen(place)
        pending, parts = [(key, 0, part) for key, part in parts.items()], {}
        while pending:
            key, power, part = pending.pop()
            if not (half := (int(part.degrees()[place]) + 1) // 2):
                parts[(*key, power)] = part
                continue
            # Division by a monomial splits the terms inside FLINT, far faster than Python could.
            high, low = divmod(part, generator**half)
            pending += [(key, k, p) for k, p in ((power, low), (power + half, high)) if p]
    return parts


def sum_of_products(pairs: Sequence[tuple[fmpq_mpoly, RationalFunction]]) -> RationalFunction:
    """Cancelled once, at the end: a gcd after each term would cost more than the sum.

    It is quickest if each denominator divides the next.
    """
    (factor, first), *others = pairs
    if not others:
        return first * factor
    top, bottom = factor * first.numerator, first.denominator
    for factor, value in others:
        checkpoint()
        numerator = value.numerator
        if value.denominator != bottom:
            shared = bottom.gcd(value.denominator)
            missing, numerator = value.denominator / shared, numerator * (bottom / shared)
            top, bottom = top * missing, bottom * missing
        top += factor * numerator
    return RationalFunction(top, bottom)


def common_denominator(ring: fmpq_mpoly_ctx, fractions: Iterable[RationalFunction]) -> fmpq_mpoly:
    multiple = ring.constant(1)
    for fraction in fractions:
        if not fraction.denominator.is_one():
            multiple *= fraction.denominator / multiple.gcd(fraction.denominator)
    return multiple


def common_factor(ring: fmpq_mpoly_ctx, polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    """The monic greatest common divisor; zero if all are zero."""
    divisor = ring.constant(0)
    for polynomial in sorted(polynomials, key=len):
        divisor = divisor.gcd(polynomial)
        if divisor.is_one():
            break
    return divisor


def rational_content(polynomial: fmpq_mpoly) -> fmpq:
    """The positive number by which to divide to get coprime integer coefficients."""
    content = fmpq(0)
    for coefficient in polynomial.coeffs():
        content = content.gcd(coefficient)
    return content


def factor_free_of(polynomial: fmpq_mpoly, names: Iterable[str]) -> fmpq_mpoly:
    """The largest monic factor that holds none of the named generators."""
    return common_factor(polynomial.context(), collect(polynomial, names).values())
