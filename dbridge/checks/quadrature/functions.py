"""SymPy's functions on balls, with SymPy's order of arguments and principal branches.

A condition is True, False, or None where the balls cannot tell.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import mpmath
import sympy
from flint import acb, arb, ctx

from dbridge.checks.quadrature.balls import NAN, from_float, power_of_two, to_sympy, widened

Function = Callable[..., Any]

_I = acb(0, 1)


def _piecewise(*parts: Any) -> acb:
    for value, condition in zip(parts[::2], parts[1::2], strict=True):
        if condition is None:
            break
        if condition:
            return acb(value)
    return NAN


def _less(left: acb, right: acb) -> bool | None:
    return True if left.real < right.real else False if left.real >= right.real else None


def _equal(left: acb, right: acb) -> bool | None:
    return True if left == right else False if left != right else None


def _not(condition: bool | None) -> bool | None:
    return None if condition is None else not condition


def _all(*conditions: bool | None) -> bool | None:
    return False if False in conditions else None if None in conditions else True


def _heaviside(z: acb, at_zero: acb) -> acb:
    return at_zero if z.is_zero() else acb((1 + z.real.sgn()) / 2)


def _spherical(bessel: Function) -> Function:
    return lambda n, z: (acb.pi() / 2).sqrt() * z.rsqrt() * bessel(z, n + 0.5)


def _bessel_k(order: acb, z: acb) -> acb:
    # The series that FLINT sums for a moderate z cancels by exp(2z).
    size = z.abs_upper()
    extra = int(3 * float(size)) if size < ctx.prec / 2 else 0
    ctx.prec += extra
    try:
        return z.bessel_k(order)
    finally:
        ctx.prec -= extra


CONSTANTS: dict[sympy.Basic, Function] = {
    sympy.pi: acb.pi,
    sympy.I: lambda: _I,
    sympy.E: lambda: acb(1).exp(),
    sympy.EulerGamma: lambda: acb(arb.const_euler()),
    sympy.Catalan: lambda: acb(arb.const_catalan()),
    sympy.oo: lambda: acb(arb.pos_inf()),
    -sympy.oo: lambda: acb(arb.neg_inf()),
    sympy.true: lambda: True,
    sympy.false: lambda: False,
}

# Keyed by the class and its number of arguments; None stands for any number.
FUNCTIONS: dict[tuple[type, int | None], Function] = {
    **{
        (getattr(sympy, name), 1): getattr(acb, name)
        for name in (
            *("exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "sinc"),
            *("sinh", "cosh", "tanh", "coth", "sech", "csch"),
            *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
            *("erf", "erfc", "erfi", "gamma", "digamma", "zeta", "li"),
            *("elliptic_k", "elliptic_e", "conjugate"),
        )
    },
    (sympy.acot, 1): lambda z: acb.pi() / 2 if z.is_zero() else (1 / z).atan(),
    (sympy.asec, 1): lambda z: (1 / z).acos(),
    (sympy.acsc, 1): lambda z: (1 / z).asin(),
    (sympy.acoth, 1): lambda z: (1 / z).atanh(),
    (sympy.asech, 1): lambda z: (1 / z).acosh(),
    (sympy.acsch, 1): lambda z: (1 / z).asinh(),
    (sympy.atan2, 2): lambda y, x: acb(arb.atan2(y.real, x.real)),
    (sympy.Ei, 1): acb.ei,
    (sympy.Si, 1): acb.si,
    (sympy.Ci, 1): acb.ci,
    (sympy.Shi, 1): acb.shi,
    (sympy.Chi, 1): acb.chi,
    (sympy.fresnels, 1): acb.fresnel_s,
    (sympy.fresnelc, 1): acb.fresnel_c,
    (sympy.expint, 2): lambda s, z: z.expint(s),
    (sympy.uppergamma, 2): lambda s, z: z.gamma_upper(s),
    (sympy.lowergamma, 2): lambda s, z: z.gamma_lower(s),
    (sympy.loggamma, 1): acb.lgamma,
    (sympy.polygamma, 2): lambda n, z: z.polygamma(n),
    (sympy.factorial, 1): lambda n: (n + 1).gamma(),
    (sympy.binomial, 2): lambda n, k: (n - k + 1).rising(k) * (k + 1).rgamma(),
    (sympy.RisingFactorial, 2): acb.rising,
    (sympy.beta, 2): lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    (sympy.zeta, 2): acb.zeta,
    (sympy.polylog, 2): lambda s, z: z.polylog(s),
    (sympy.LambertW, 1): acb.lambertw,
    (sympy.besselj, 2): lambda n, z: z.bessel_j(n),
    (sympy.bessely, 2): lambda n, z: z.bessel_y(n),
    (sympy.besseli, 2): lambda n, z: z.bessel_i(n),
    (sympy.besselk, 2): _bessel_k,
    (sympy.hankel1, 2): lambda n, z: z.bessel_j(n) + _I * z.bessel_y(n),
    (sympy.hankel2, 2): lambda n, z: z.bessel_j(n) - _I * z.bessel_y(n),
    (sympy.jn, 2): _spherical(acb.bessel_j),
    (sympy.yn, 2): _spherical(acb.bessel_y),
    (sympy.airyai, 1): acb.airy_ai,
    (sympy.airybi, 1): acb.airy_bi,
    (sympy.airyaiprime, 1): lambda z: z.airy_ai(derivative=1),
    (sympy.airybiprime, 1): lambda z: z.airy_bi(derivative=1),
    (sympy.elliptic_f, 2): acb.elliptic_f,
    (sympy.elliptic_e, 2): acb.elliptic_e_inc,
    (sympy.elliptic_pi, 2): acb.elliptic_pi,
    (sympy.chebyshevt, 2): lambda n, z: z.chebyshev_t(n),
    (sympy.chebyshevu, 2): lambda n, z: z.chebyshev_u(n),
    (sympy.legendre, 2): lambda n, z: z.legendre_p(n),
    (sympy.assoc_legendre, 3): lambda n, m, z: z.legendre_p(n, m),
    (sympy.hermite, 2): lambda n, z: z.hermite_h(n),
    (sympy.hermite_prob, 2): lambda n, z: (z / acb(2).sqrt()).hermite_h(n) / 2 ** (n / 2),
    (sympy.laguerre, 2): lambda n, z: z.laguerre_l(n),
    (sympy.assoc_laguerre, 3): lambda n, a, z: z.laguerre_l(n, a),
    (sympy.gegenbauer, 3): lambda n, a, z: z.gegenbauer_c(n, a),
    (sympy.jacobi, 4): lambda n, a, b, z: z.jacobi_p(n, a, b),
    (sympy.Abs, 1): lambda z: acb(abs(z)),
    (sympy.sign, 1): acb.sgn,
    (sympy.re, 1): lambda z: acb(z.real),
    (sympy.im, 1): lambda z: acb(z.imag),
    (sympy.arg, 1): lambda z: acb(z.arg()),
    (sympy.floor, 1): lambda z: acb(z.real.floor(), z.imag.floor()),
    (sympy.ceiling, 1): lambda z: acb(z.real.ceil(), z.imag.ceil()),
    (sympy.Heaviside, 2): _heaviside,
    (sympy.Max, None): lambda *zs: acb(reduce(arb.max, (z.real for z in zs))),
    (sympy.Min, None): lambda *zs: acb(reduce(arb.min, (z.real for z in zs))),
    (sympy.Piecewise, None): _piecewise,
    (sympy.StrictLessThan, 2): _less,
    (sympy.StrictGreaterThan, 2): lambda a, b: _less(b, a),
    (sympy.LessThan, 2): lambda a, b: _not(_less(b, a)),
    (sympy.GreaterThan, 2): lambda a, b: _not(_less(a, b)),
    (sympy.Equality, 2): _equal,
    (sympy.Unequality, 2): lambda a, b: _not(_equal(a, b)),
    (sympy.Not, 1): _not,
    (sympy.And, None): _all,
    (sympy.Or, None): lambda *conditions: _not(_all(*map(_not, conditions))),
}


def hypergeometric(expression: sympy.hyper) -> Function:
    """pFq as a function of its upper parameters, its lower ones and its argument."""
    upper, lower = len(expression.ap), len(expression.bq)
    integers = {}
    if (upper, lower) == (2, 1):
        # Balls cannot show that 4/3 - 1/3 is an integer, and the formulas used depend on it.
        (a, b), (c,) = expression.ap, expression.bq
        differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        integers = {name: bool(value.is_Integer) for name, value in differences.items()}

    def function(*arguments: Any) -> acb:
        *parameters, z = arguments
        if integers:
            return acb(z.hypgeom_2f1(*parameters, **integers))
        value: acb = z.hypgeom(parameters[:upper], parameters[upper:])
        if value.is_finite() or upper <= lower or not all(a.is_finite() for a in arguments):
            return value
        *numbers, place = map(to_sympy, arguments)
        return by_evalf(sympy.hyper(numbers[:upper], numbers[upper:], place))

    return function


def by_evalf(number: sympy.Expr) -> acb:
    """SymPy's value of a constant, trusted to nearly the working precision."""
    try:
        parts = number.evalf(ctx.dps + 5).as_real_imag()
    except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence):
        return NAN
    if not all(part.is_Float or part.is_Integer for part in parts):
        return NAN
    value = acb(*(from_float(part) if part.is_Float else arb(int(part)) for part in parts))
    return widened(value, abs(value) * power_of_two(4 - ctx.prec))
