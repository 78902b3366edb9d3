"""Balls as decimals whose every digit is right."""

import math
from dataclasses import dataclass

from flint import acb, arb, fmpq, fmpz

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import bits_for, log2, midpoint

GUARD_BITS = 8
_TIE_BITS = 48  # a value this near the middle between two decimals is taken to lie on it


@dataclass(frozen=True)
class Rounded:
    """(`real` + `imaginary`·i)·10^`exponent`, within one unit of the last place."""

    real: fmpz
    imaginary: fmpz
    exponent: int

    @property
    def error(self) -> str:
        return f"1e{self.exponent}"

    def __str__(self) -> str:
        real, imaginary = (_decimal(abs(n), self.exponent) for n in (self.real, self.imaginary))
        real = "-" * (self.real < 0) + real
        if not self.imaginary:
            return real
        if not self.real:
            return f"{'-' * (self.imaginary < 0)}{imaginary}*I"
        return f"{real} {'-' if self.imaginary < 0 else '+'} {imaginary}*I"


def lacking_bits(ball: acb, digits: int) -> int:
    """How many more bits the ball needs to be rounded. For a ball around 0 it is a guess."""
    wanted = bits_for(digits) + GUARD_BITS
    if ball.is_zero():
        return 0
    if not ball.is_finite() or ball.contains(0):
        return 2 * wanted
    accuracy = ball.rel_accuracy_bits()
    if accuracy < wanted:
        return wanted - accuracy
    if accuracy >= wanted + _TIE_BITS:
        return 0
    with precision(wanted + 2 * _TIE_BITS):
        scaled = ball * arb(10) ** -_exponent(ball, digits)
        is_clear = not any((part + 0.5).contains_integer() for part in (scaled.real, scaled.imag))
    return 0 if is_clear else wanted + _TIE_BITS - accuracy


def rounded(ball: acb, digits: int) -> Rounded:
    """To `digits` significant digits of the larger part. A ball around 0 is 0, to within its size.

    >>> print(rounded(acb(2).sqrt() / 1000, 5), rounded(acb(-12345678, 40000), 4))
    0.0014142 -1.235e+7 + 4e+4*I
    """
    if ball.contains(0):
        size = math.ceil(log2(ball.abs_upper()) * math.log10(2)) if not ball.is_zero() else -digits
        return Rounded(fmpz(0), fmpz(0), size)
    with precision(bits_for(digits) + 2 * _TIE_BITS):
        exponent = _exponent(ball, digits)
        while True:
            scaled = ball.mid() * arb(10) ** -exponent
            parts = [(midpoint(part) + fmpq(1, 2)).floor() for part in (scaled.real, scaled.imag)]
            if max(map(abs, parts)) < fmpz(10) ** digits:
                return Rounded(parts[0], parts[1], exponent)
            exponent += 1


def _exponent(ball: acb, digits: int) -> int:
    size = abs(ball.real.mid()).max(abs(ball.imag.mid()))
    return int(midpoint(size.log() / arb.const_log10()).floor()) + 1 - digits


def _decimal(integer: fmpz, exponent: int) -> str:
    text = str(integer)
    before_point = len(text) + exponent
    if not integer:
        return "0"
    if exponent > 0 or before_point < -4:
        return f"{text[0]}{'.' * (len(text) > 1)}{text[1:]}e{before_point - 1:+}"
    if before_point <= 0:
        return f"0.{'0' * -before_point}{text}"
    return f"{text[:before_point]}{'.' * (exponent < 0)}{text[before_point:]}"
