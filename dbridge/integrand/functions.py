"""The table of special functions: each one's differential equation, recurrence and real domain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr, oo, pi

from dbridge.integrand import hypergeometric
from dbridge.integrand.elements import whole_part

Z = sp.Dummy("z")
"""The argument in which the table's formulas are written."""

Domain = tuple[Expr, Expr]


@dataclass(frozen=True)
class Function:
    """One row of the table. Each callable takes the function's parameters, such as its order.

    A function gives either `derivative`, in terms of tabulated functions, or `ode`: coefficients
    c with sum of c[k] * f^(k) = 0. `reduce` rewrites it by neighbouring orders, or returns None
    for an order that is kept. `domain` is the open real interval in which the function is
    analytic and `poles` are isolated singular points; no domain means that it is entire. An
    entire function is at most exp(c * |z|^growth), and `is_bounded_on_reals` allows powers of z.
    The function is undefined where one of `gammas` is 0 or a negative integer.
    """

    derivative: Callable[..., Expr] | None = None
    ode: Callable[..., Sequence[Expr]] | None = None
    reduce: Callable[..., Expr | None] = lambda *_: None
    domain: Callable[..., Domain | None] = lambda *_: None
    poles: Callable[..., Sequence[Expr]] = lambda *_: ()
    gammas: Callable[..., Sequence[Expr]] = lambda *_: ()
    growth: int | None = None
    is_bounded_on_reals: bool = False
    is_polynomial: bool = False


def _three_term(
    head: Any, relation: Callable[..., tuple[Expr, Expr, Expr]]
) -> Callable[..., Expr | None]:
    """Keep two neighbouring orders, given (a, b, c) with a f(n+1) = b f(n) + c f(n-1)."""

    def reduce(order: Expr, *others: Expr) -> Expr | None:
        def f(step: int) -> Expr:
            return head(order + step, *others, Z)

        if whole_part(order) > 1:
            a, b, c = relation(order - 1, *others)
            return (b * f(-1) + c * f(-2)) / a
        if whole_part(order) < 0:
            a, b, c = relation(order + 1, *others)
            return (a * f(2) - b * f(1)) / c
        return None

    return reduce


def _bounded(derivative: Expr, growth: int) -> Function:
    return Function(lambda: derivative, growth=growth, is_bounded_on_reals=True)


def _positive(*_: Expr) -> Domain:
    return sp.S.Zero, oo


def _below_one(*_: Expr) -> Domain:
    return -oo, sp.S.One


def _bessel(head: Any, next_sign: int, last_sign: int, regular: bool) -> Function:
    """f' = (n/z) f(n) + next_sign f(n+1); f(n+1) = -next_sign (2n/z) f(n) + last_sign f(n-1)."""
    return Function(
        derivative=lambda n: n / Z * head(n, Z) + next_sign * head(n + 1, Z),
        reduce=_three_term(head, lambda n: (1, -next_sign * 2 * n / Z, last_sign)),
        domain=lambda n: None if regular and n.is_Integer else _positive(),
        growth=1,
        is_bounded_on_reals=head is sp.besselj,
    )


def _orthogonal(
    head: Any,
    slope: Callable[..., tuple[Expr, Expr, Expr]],
    relation: Callable[..., tuple[Expr, Expr, Expr]],
) -> Function:
    """`slope` gives (a, b, c) with a p(n)' = b p(n) + c p(n+1)."""

    def derivative(n: Expr, *others: Expr) -> Expr:
        a, b, c = slope(n, *others)
        return (b * head(n, *others, Z) + c * head(n + 1, *others, Z)) / a

    return Function(derivative, reduce=_three_term(head, relation), growth=0, is_polynomial=True)


def _jacobi_slope(n: Expr, a: Expr, b: Expr) -> tuple[Expr, Expr, Expr]:
    top, next_top = 2 * n + a + b + 2, n + a + b + 1
    return top * (1 - Z**2), next_top * (a - b + top * Z), -2 * (n + 1) * next_top


def _jacobi_relation(n: Expr, a: Expr, b: Expr) -> tuple[Expr, Expr, Expr]:
    s = 2 * n + a + b
    return (
        2 * (n + 1) * (n + a + b + 1) * s,
        (s + 1) * ((s + 2) * s * Z + a**2 - b**2),
        -2 * (n + a) * (n + b) * (s + 2),
    )


def _incomplete_gamma(head: Any, sign: int) -> Function:
    def reduce(a: Expr) -> Expr | None:
        if whole_part(a) > 0:
            return (a - 1) * head(a - 1, Z) - sign * Z ** (a - 1) * sp.exp(-Z)
        if whole_part(a) < 0:
            return (head(a + 1, Z) + sign * Z**a * sp.exp(-Z)) / a
        return None

    return Function(
        lambda a: sign * Z ** (a - 1) * sp.exp(-Z),
        reduce=reduce,
        domain=_positive,
        gammas=lambda a: [a] if head is sp.lowergamma else [],
    )


def _reduce_expint(n: Expr) -> Expr | None:
    if not n.is_Integer:
        return Z ** (n - 1) * sp.uppergamma(1 - n, Z)
    return (sp.exp(-Z) - Z * sp.expint(n - 1, Z)) / (n - 1) if n > 1 else None


def _reduce_polylog(s: Expr) -> Expr | None:
    return sp.expand_func(sp.polylog(s, Z)) if s.is_Integer and s <= 1 else None


_K, _E = sp.elliptic_k(Z), sp.elliptic_e(Z)
_GAUSSIAN = 2 * sp.exp(-(Z**2)) / sp.sqrt(pi)

FUNCTIONS: dict[Any, Function] = {
    sp.sin: Function(lambda: sp.cos(Z)),
    sp.cos: Function(lambda: -sp.sin(Z)),
    sp.log: Function(lambda: 1 / Z),
    sp.atan: Function(lambda: 1 / (1 + Z**2), domain=lambda: (-oo, oo)),
    sp.asin: Function(lambda: 1 / sp.sqrt(1 - Z**2), domain=lambda: (-sp.S.One, sp.S.One)),
    sp.acos: Function(lambda: -1 / sp.sqrt(1 - Z**2), domain=lambda: (-sp.S.One, sp.S.One)),
    sp.atanh: Function(lambda: 1 / (1 - Z**2), domain=lambda: (-sp.S.One, sp.S.One)),
    sp.asinh: Function(lambda: 1 / sp.sqrt(1 + Z**2), domain=lambda: (-oo, oo)),
    sp.acosh: Function(
        lambda: 1 / (sp.sqrt(Z - 1) * sp.sqrt(Z + 1)), domain=lambda: (sp.S.One, oo)
    ),
    sp.erf: _bounded(_GAUSSIAN, 2),
    sp.erfc: _bounded(-_GAUSSIAN, 2),
    sp.erfi: Function(lambda: 2 * sp.exp(Z**2) / sp.sqrt(pi), growth=2),
    sp.fresnels: _bounded(sp.sin(pi * Z**2 / 2), 2),
    sp.fresnelc: _bounded(sp.cos(pi * Z**2 / 2), 2),
    sp.Ei: Function(lambda: sp.exp(Z) / Z, domain=lambda: (-oo, oo), poles=lambda: (sp.S.Zero,)),
    sp.Si: _bounded(sp.sin(Z) / Z, 1),
    sp.Ci: Function(lambda: sp.cos(Z) / Z, domain=_positive),
    sp.Shi: Function(lambda: sp.sinh(Z) / Z, growth=1),
    sp.Chi: Function(lambda: sp.cosh(Z) / Z, domain=_positive),
    sp.expint: Function(lambda _: -sp.exp(-Z) / Z, reduce=_reduce_expint, domain=_positive),
    sp.lowergamma: _incomplete_gamma(sp.lowergamma, 1),
    sp.uppergamma: _incomplete_gamma(sp.uppergamma, -1),
    sp.besselj: _bessel(sp.besselj, -1, -1, regular=True),
    sp.bessely: _bessel(sp.bessely, -1, -1, regular=False),
    sp.besseli: _bessel(sp.besseli, 1, 1, regular=True),
    sp.besselk: _bessel(sp.besselk, -1, 1, regular=False),
    sp.airyai: _bounded(sp.airyaiprime(Z), 2),
    sp.airybi: Function(lambda: sp.airybiprime(Z)),
    sp.airyaiprime: _bounded(Z * sp.airyai(Z), 2),
    sp.airybiprime: Function(lambda: Z * sp.airybi(Z)),
    sp.elliptic_k: Function(lambda: (_E / (1 - Z) - _K) / (2 * Z), domain=_below_one),
    sp.elliptic_e: Function(lambda: (_E - _K) / (2 * Z), domain=_below_one),
    sp.polylog: Function(
        lambda s: sp.polylog(s - 1, Z) / Z, reduce=_reduce_polylog, domain=_below_one
    ),
    sp.hyper: Function(
        ode=lambda top, bottom: hypergeometric.equation(top, bottom, Z),
        reduce=lambda top, bottom: hypergeometric.terminated(top, bottom, Z),
        domain=lambda top, bottom: _below_one() if len(top) > len(bottom) else None,
        gammas=lambda _, bottom: bottom,
        growth=1,
    ),
    sp.legendre: _orthogonal(
        sp.legendre,
        lambda n: (1 - Z**2, (n + 1) * Z, -n - 1),
        lambda n: (n + 1, (2 * n + 1) * Z, -n),
    ),
    sp.chebyshevt: _orthogonal(
        sp.chebyshevt, lambda n: (1 - Z**2, n * Z, -n), lambda _: (1, 2 * Z, -1)
    ),
    sp.chebyshevu: _orthogonal(
        sp.chebyshevu, lambda n: (1 - Z**2, (n + 2) * Z, -n - 1), lambda _: (1, 2 * Z, -1)
    ),
    sp.gegenbauer: _orthogonal(
        sp.gegenbauer,
        lambda n, a: (1 - Z**2, (n + 2 * a) * Z, -n - 1),
        lambda n, a: (n + 1, 2 * (n + a) * Z, 1 - n - 2 * a),
    ),
    sp.jacobi: _orthogonal(sp.jacobi, _jacobi_slope, _jacobi_relation),
    sp.hermite: _orthogonal(sp.hermite, lambda _: (1, 2 * Z, -1), lambda n: (1, 2 * Z, -2 * n)),
    sp.laguerre: _orthogonal(
        sp.laguerre, lambda n: (Z, Z - n - 1, n + 1), lambda n: (n + 1, 2 * n + 1 - Z, -n)
    ),
    sp.assoc_laguerre: _orthogonal(
        sp.assoc_laguerre,
        lambda n, a: (Z, Z - n - a - 1, n + 1),
        lambda n, a: (n + 1, 2 * n + 1 + a - Z, -n - a),
    ),
}


DEFINITIONS: dict[Any, Callable[..., Expr]] = {
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.sinc: lambda z: sp.sin(z) / z,
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: (sp.exp(2 * z) - 1) / (sp.exp(2 * z) + 1),
    sp.coth: lambda z: (sp.exp(2 * z) + 1) / (sp.exp(2 * z) - 1),
    sp.sech: lambda z: 2 / (sp.exp(z) + sp.exp(-z)),
    sp.csch: lambda z: 2 / (sp.exp(z) - sp.exp(-z)),
    sp.acot: lambda z: sp.atan(1 / z),
    sp.asec: lambda z: sp.acos(1 / z),
    sp.acsc: lambda z: sp.asin(1 / z),
    sp.acoth: lambda z: sp.atanh(1 / z),
    sp.asech: lambda z: sp.acosh(1 / z),
    sp.acsch: lambda z: sp.asinh(1 / z),
    sp.li: lambda z: sp.Ei(sp.log(z)),
    sp.jn: lambda n, z: sp.sqrt(pi / 2) * sp.besselj(n + sp.S.Half, z) / sp.sqrt(z),
    sp.yn: lambda n, z: sp.sqrt(pi / 2) * sp.bessely(n + sp.S.Half, z) / sp.sqrt(z),
    sp.hankel1: lambda n, z: sp.besselj(n, z) + sp.I * sp.bessely(n, z),
    sp.hankel2: lambda n, z: sp.besselj(n, z) - sp.I * sp.bessely(n, z),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
}
"""Functions that are read as combinations of the tabulated ones, on principal branches."""


def defined(expression: Expr, symbols: frozenset[sp.Symbol]) -> Expr:
    """Write out the functions of `DEFINITIONS` wherever they depend on the symbols."""
    return expression.replace(
        lambda node: node.func in DEFINITIONS and bool(node.free_symbols & symbols),
        lambda node: DEFINITIONS[node.func](*node.args),
    )


def unreflected(expression: Expr) -> Expr:
    """Undo SymPy's J(a, -z) = (-z)^a z^-a J(a, z), which takes J and I off their real domain."""

    def restored(product: Expr) -> Expr:
        for call in [f.as_base_exp()[0] for f in product.args]:
            if call.func in (sp.besselj, sp.besseli):
                order, z = call.args
                image = call.func(order, -z, evaluate=False) * z**order * (-z) ** -order
                factors = (
                    image**count if base == call else base**count
                    for base, count in (f.as_base_exp() for f in product.args)
                )
                other = sp.Mul(*factors)
                product = min(product, _with_merged_powers(other), key=_branch_count)
        return product

    if not expression.has(sp.besselj, sp.besseli):
        return expression
    return expression.replace(lambda node: node.is_Mul and _branch_count(node) > 1, restored)


def _with_merged_powers(product: Expr) -> Expr:
    exponents: dict[Expr, Expr] = {}
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(product)):
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return sp.Mul(*(base ** sp.expand(exponent) for base, exponent in exponents.items()))


def _branch_count(product: Expr) -> int:
    return sum(f.is_Pow and not f.exp.is_Integer for f in sp.Mul.make_args(product))


def display(head: Any, parameters: Sequence[Any], derivative: int, argument: Expr) -> Expr:
    """A function or one of its derivatives, as a SymPy expression."""
    if head is sp.gamma:
        return sp.gamma(*parameters)
    if not derivative:
        return unreflected(head(*parameters, argument))
    return unreflected(head(*parameters, Z).diff(Z, derivative).subs(Z, argument))
