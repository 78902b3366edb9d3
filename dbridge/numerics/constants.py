"""Exact forms for the constants of integration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mpmath
import sympy
from flint import acb, arb
from sympy import Expr, Rational, gamma, log, pi

from dbridge.checks.quadrature.balls import midpoint
from dbridge.model.integral import Range

DIGITS = 40
"""Of a number to be recognised. No relation that is tried has more than 24 digits of freedom."""

_FACTORS = [sympy.Integer(2), sympy.Integer(3), sympy.Integer(5), pi]
_RARE_FACTORS = [gamma(Rational(1, 3)), gamma(Rational(1, 4)), sympy.E]
_SUMMANDS = [
    [sympy.S.One, pi, pi**2, log(2), log(3)],
    [sympy.S.One, sympy.EulerGamma, log(2), sympy.Catalan, sympy.zeta(3)],
]


def recognise(number: acb) -> Expr | None:
    """A short expression that agrees with the number to DIGITS digits."""
    real, imaginary = _recognise_real(number.real), _recognise_real(number.imag)
    return None if real is None or imaginary is None else real + sympy.I * imaginary


def _recognise_real(number: arb) -> Expr | None:
    if number.contains(0):
        return sympy.S.Zero
    mp = mpmath.MPContext()
    mp.dps = DIGITS + 10
    fraction = midpoint(number)
    value = mp.mpf(int(fraction.p)) / int(fraction.q)

    def approximate(constant: Expr) -> Any:
        return mp.mpf(constant.evalf(mp.dps)._mpf_)

    def combination(target: Any, basis: Sequence[Expr], largest: int) -> list[Rational] | None:
        numbers = [target, *map(approximate, basis)]
        if abs(target) < 1e-20:
            return None
        found = mp.pslq(numbers, tol=mp.mpf(10) ** (4 - DIGITS), maxcoeff=largest, maxsteps=20000)
        return [Rational(-k, found[0]) for k in found[1:]] if found and found[0] else None

    sign = 1 if value > 0 else -1
    for power in sorted(range(-8, 9), key=abs):
        if square := combination(value**2 / mp.pi**power, [sympy.S.One], 10**11):
            return sign * sympy.sqrt(square[0]) * pi ** Rational(power, 2)
    for factors in [_FACTORS, *([*_FACTORS, rare] for rare in _RARE_FACTORS)]:
        if powers := combination(mp.log(abs(value)), [log(f) for f in factors], 500):
            return sign * sympy.Mul(*map(sympy.Pow, factors, powers))
    for summands in _SUMMANDS:
        if weights := combination(value, summands, 2000):
            return sympy.Add(*map(sympy.Mul, weights, summands))
    return None


def euler_integral(integrand: Expr, span: Range) -> Expr | None:
    """The value of an integral of the beta or the gamma kind, supposing that it converges."""
    t, positive = span.variable, sympy.Dummy("t", positive=True)
    if span.low != 0 or span.high not in (1, sympy.oo):
        return None
    number, rest = sympy.expand_power_exp(integrand).as_independent(t, as_Add=False)
    power, decay, binomials = sympy.S.One, sympy.S.Zero, dict[Expr, Expr]()
    for factor in sympy.Mul.make_args(sympy.expand_power_base(rest.subs(t, positive))):
        base, exponent = factor.as_base_exp()
        if base == sympy.E:
            decay -= exponent
        elif exponent.has(positive):
            return None
        elif base == positive:
            power += exponent
        elif base != 1:
            binomials[base] = binomials.get(base, 0) + exponent
    if len(binomials) + (decay != 0) > 1:
        return None
    base, exponent = next(iter(binomials.items()), (1 - positive, sympy.S.Zero))
    rate, degree = (decay if decay != 0 else base - 1).as_coeff_exponent(positive)
    if rate.has(positive) or not degree.is_positive:
        return None
    a = sympy.expand(power / degree)
    if span.high == 1:
        b = sympy.expand(exponent + 1)
        return number * gamma(a) * gamma(b) / gamma(a + b) / degree if rate == -1 else None
    tail = sympy.S.One if decay != 0 else gamma(sympy.expand(-exponent - a)) / gamma(-exponent)
    return number * gamma(a) * tail * rate**-a / degree
