"""Values of small expressions at a point, to guide decisions that are then stated exactly."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import flint
import mpmath
import sympy as sp
from sympy import Expr

from dbridge.algebra.precision import precision

Point: TypeAlias = Mapping[sp.Symbol, Expr]
Number: TypeAlias = Any  # an mpf or mpc of the context below

mp = mpmath.MPContext()
mp.dps = 60
NEGLIGIBLE = mp.mpf(10) ** -40
# A tiny value of one of these is no rounded zero.
_TINY = (
    *(sp.erfc, sp.Ei, sp.expint, sp.uppergamma, sp.lowergamma, sp.gamma),
    *(sp.airyai, sp.airyaiprime, sp.besselk, sp.besseli, sp.besselj),
)


def value(node: Expr, point: Point) -> Number:
    """The value to about 60 digits. A sum that cancels is exactly 0, and a pole is NaN."""
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    if node.is_Symbol:
        return value(point[node], {})
    if node in (sp.oo, -sp.oo):
        return mp.inf if node == sp.oo else -mp.inf
    if node.is_Add:
        terms = [value(term, point) for term in node.args]
        return _cleaned(mp.fsum(terms), max(map(abs, terms)))
    if node.is_Mul:
        return _cleaned(mp.fprod(value(factor, point) for factor in node.args))
    if node.is_Pow:
        base, exponent = value(node.base, point), value(node.exp, point)
        return mp.nan if not base and mp.re(exponent) < 0 else _cleaned(mp.power(base, exponent))
    if node.func in (sp.exp, sp.log):
        return _cleaned(getattr(mp, node.func.__name__)(value(node.args[0], point)))
    return _function_value(node.xreplace(dict(point)))


@lru_cache(maxsize=4096)
def _function_value(call: Expr) -> Number:
    # A pFq converges too slowly at 1 for more digits, so a zero in disguise is missed there.
    is_slow = call.func is sp.hyper and len(call.ap) > 2 and call.argument == 1
    try:
        parts = call.evalf(8 if is_slow else mp.dps, chop=call.func not in _TINY).as_real_imag()
    except (ValueError, ZeroDivisionError, mpmath.libmp.NoConvergence):
        return mp.nan
    if not all(part.is_Number and part.is_finite for part in parts):
        return mp.nan
    return _cleaned(mp.mpc(*(mp.mpf(sp.Float(part, mp.dps)._mpf_) for part in parts)))


def _cleaned(number: Number, scale: Number = None) -> Number:
    floor = NEGLIGIBLE * (abs(number) if scale is None else scale)
    if not mp.isfinite(floor):
        return number
    real, imaginary = (p if abs(p) > floor else mp.zero for p in (mp.re(number), mp.im(number)))
    return mp.mpc(real, imaginary) if imaginary else real


def as_rational(number: Number) -> sp.Rational:
    return sp.Rational(*map(int, mpmath.libmp.to_rational(mp.mpf(number)._mpf_)))


def between(low: Number, high: Number, share: float = 0.4371) -> sp.Rational:
    """A rational point inside an interval, away from the places that symmetry singles out."""
    if mp.isinf(low) and mp.isinf(high):
        return as_rational(mp.tan(mp.pi * (share - 0.5)))
    if mp.isinf(low) or mp.isinf(high):
        step = mp.mpf(share) / (1 - share)
        return as_rational(low + step if mp.isinf(high) else high - 1 / step)
    return as_rational(low + (high - low) * share)


def complex_roots(polynomial: flint.fmpq_poly) -> list[flint.acb]:
    """Balls around the distinct roots. A real one has an imaginary part of exactly 0."""
    found: Any = polynomial.complex_roots()  # Its stub leaves out the multiplicities.
    return [root for root, _ in found]


def real_roots(coefficients: Sequence[Number]) -> list[Number]:
    """The distinct real roots in increasing order, of a polynomial with its constant term first."""
    real, imaginary = (
        flint.fmpq_poly([flint.fmpq(r.p, r.q) for r in map(as_rational, map(part, coefficients))])
        for part in (mp.re, mp.im)
    )
    polynomial = real if imaginary.is_zero() else real**2 + imaginary**2
    if polynomial.degree() < 1:
        return []
    with precision(220):
        roots = [
            [mp.ldexp(*map(int, part.mid().man_exp())) for part in (root.real, root.imag)]
            for root in complex_roots(polynomial)
        ]
    found: list[Number] = []
    # Rounding the coefficients splits a multiple root into a tight cluster.
    for root, off_axis in sorted(roots):
        is_real = abs(off_axis) <= 1e-12 * abs(root)
        if is_real and not (found and are_close(root, found[-1])):
            found.append(root)
    return found


def are_close(first: Number, second: Number) -> bool:
    return bool(mp.isfinite(second) and abs(first - second) <= 1e-11 * max(abs(first), abs(second)))
