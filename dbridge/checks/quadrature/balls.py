"""Conversions to and from FLINT's balls."""

import math
from typing import cast

import sympy
from flint import acb, arb, ctx, fmpq, fmpq_poly

NAN = acb("nan")


class Inconclusive(Exception):
    """The numerical work cannot give a value; the message says why."""


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def log2(size: arb) -> float:
    """The binary logarithm of a ball's midpoint, which may be far outside the range of floats."""
    if not size.is_finite():
        return math.inf
    mantissa, exponent = size.mid().man_exp()
    if not mantissa:
        return -math.inf
    return math.log2(abs(int(mantissa))) + max(-(10**300), min(10**300, int(exponent)))


def widened(value: acb, error: arb) -> acb:
    """The ball grown by `error`. A real value stays real."""
    noise = arb(0, error.abs_upper())
    return value + (acb(noise) if value.imag.is_zero() else acb(noise, noise))


def midpoint(value: arb) -> fmpq:
    mantissa, exponent = value.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def distinct_roots(polynomial: fmpq_poly) -> list[acb]:
    """The imaginary part of a real root is exactly zero."""
    pairs = cast(list[tuple[acb, int]], polynomial.complex_roots())
    return [root for root, _ in pairs]


def to_sympy(value: acb) -> sympy.Expr:
    """The midpoint, at the working precision."""

    def part(number: arb) -> sympy.Expr:
        if number.is_exact() and number.is_integer() and abs(number) < 2**62:
            return sympy.Integer(int(midpoint(number).p))
        mantissa, exponent = number.mid().man_exp()
        return sympy.Float(int(mantissa), precision=ctx.prec) * sympy.Float(
            2, precision=ctx.prec
        ) ** int(exponent)

    return part(value.real) + sympy.I * part(value.imag)


def from_float(number: sympy.Float) -> arb:
    sign, mantissa, exponent, _ = number._mpf_
    return arb((-int(mantissa) if sign else int(mantissa), int(exponent)))
