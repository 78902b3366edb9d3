"""The table of functions against SymPy's own derivatives and values."""

import pytest
import sympy as sp

from dbridge.algebra import WeylAlgebra
from dbridge.errors import NotHolonomic
from dbridge.integrand.functions import DEFINITIONS, FUNCTIONS
from dbridge.integrand.integrand import Integrand

t, x, a, n = sp.symbols("t x a n")
ALGEBRA = WeylAlgebra(("t", "x"), ("a",), ("n",))
POINT = {t: sp.Rational(3, 7), x: sp.Rational(5, 6), a: sp.Rational(2, 7), n: 4}
THIRD = sp.Rational(1, 3)
ORDERS = {
    **dict.fromkeys([sp.besselj, sp.bessely, sp.besseli, sp.besselk], ((3,), (a - 2,), (n,))),
    **dict.fromkeys([sp.lowergamma, sp.uppergamma], ((a + 2,), (a - 1,), (n + THIRD,))),
    **dict.fromkeys([sp.legendre, sp.chebyshevt, sp.chebyshevu], ((n,), (n + 2,), (n - 1,))),
    **dict.fromkeys([sp.hermite, sp.laguerre], ((n + 2,), (n - 1,))),
    **dict.fromkeys([sp.gegenbauer, sp.assoc_laguerre], ((n + 2, a), (n - 1, a))),
    **dict.fromkeys([sp.hankel1, sp.hankel2], ((a,),)),
    **dict.fromkeys([sp.jn, sp.yn], ((1,), (n,))),
    sp.jacobi: ((n + 2, a, THIRD), (n - 1, a, THIRD)),
    sp.expint: ((3,), (a,)),
    sp.polylog: ((3,),),
    sp.hyper: (([a, 1], [THIRD]), ([], [a, THIRD]), ([n], [a]), ([-n, a], [n + THIRD])),
}
NOT_HOLONOMIC = (sp.tan, sp.cot, sp.sec, sp.csc, sp.tanh, sp.coth, sp.sech, sp.csch, sp.li)
OF_INDICES = {
    sp.factorial: sp.factorial(n),
    sp.binomial: sp.binomial(2 * n, n),
    sp.beta: sp.beta(n, a),
}
SAMPLES = [
    *(
        OF_INDICES[head] * t if head in OF_INDICES else head(*orders, x * t)
        for head in [*FUNCTIONS, *DEFINITIONS]
        if head not in NOT_HOLONOMIC
        for orders in ORDERS.get(head, [()])
    ),
    sp.sqrt(t + sp.sqrt(x + t**2)) / (1 + sp.sqrt(t)),
    (t + sp.sqrt(t**2 + x)) ** (a + n) * sp.exp(sp.I * x * sp.sqrt(t)),
    sp.cos(n * sp.acos(t) - x * sp.sqrt(1 - t**2)),
    sp.cosh(n * sp.acosh(1 + t)) + sp.exp(n * sp.asinh(x * t)),
    (1 - sp.erf(t)) * 2**t * sp.log(t**a) ** 2 + sp.pi * t ** sp.sqrt(5),
]


def number(expression):
    return complex(expression.subs(POINT).evalf(25))


@pytest.mark.parametrize("function", SAMPLES, ids=str)
def test_derivatives_and_shifts_are_the_true_ones(function):
    integrand = Integrand([function], ALGEBRA)
    images = {
        (0, 0, 0): function,
        (2, 0, 0): function.diff(t, 2),
        (0, 1, 1): function.subs(n, n + 1).diff(x),
    }
    for monomial, expected in images.items():
        element = integrand.as_element(integrand.orbits[0][monomial])
        found = integrand.converter.expression(element)
        assert number(found) == pytest.approx(number(expected), rel=1e-12, abs=1e-15)


@pytest.mark.parametrize(
    ("function", "offender"),
    [
        (t * sp.exp(sp.exp(t)), sp.exp(sp.exp(t))),
        (sp.exp(x * t) / (1 + sp.log(t)), 1 / (1 + sp.log(t))),
        (sp.sin(t) * t**x, t**x),
        (sp.gamma(t) * x, sp.gamma(t)),
        (sp.besselj(x, t), sp.besselj(x, t)),
        (sp.exp(n * t), sp.exp(n * t)),
        (t ** (n**2), t ** (n**2)),
    ],
    ids=str,
)
def test_the_offending_factor_is_named(function, offender):
    with pytest.raises(NotHolonomic) as refusal:
        Integrand([function], ALGEBRA)
    assert str(offender) in str(refusal.value)


def test_proportional_pieces_add_no_rank():
    f = sp.besselj(0, x * t)
    assert Integrand([f, -3 * a * f], ALGEBRA).module.rank == 2
    assert Integrand([f, x * f], ALGEBRA).module.rank == 4
