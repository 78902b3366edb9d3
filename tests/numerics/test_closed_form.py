import pytest
import sympy
from flint import acb
from sympy import Rational, besseli, besselk, exp, gamma, hyper, pi, sqrt
from sympy.abc import a, c, n, t, x

from dbridge import closed_form
from dbridge.algebra.precision import precision
from dbridge.checks.quadrature import evaluate
from dbridge.model.integral import Range
from dbridge.numerics.constants import euler_integral, recognise
from tests.numerics.results import derived, example_2, voigt, with_right_side

POINT = {x: Rational(3, 11), a: Rational(5, 4), c: Rational(17, 5), n: sympy.Integer(6)}


@pytest.mark.parametrize(
    ("problem", "options", "expected"),
    [
        (("exp(x*t)", 0, 1), {}, (exp(x) - 1) / x),
        (("1/(t^2 + x)", "-oo", "oo", "x > 0"), {}, pi / sqrt(x)),
        (("exp(-t^2)*cos(x*t)", 0, "oo"), {}, sqrt(pi) / 2 * exp(-(x**2) / 4)),
        (("exp(x*cos(t))", 0, "pi"), {}, pi * besseli(0, x)),
        (("exp(-x*(t + 1/t)/2)/t", 0, "oo", "x > 0"), {}, 2 * besselk(0, x)),
        (
            ("t^(a - 1)*(1 - t)^(c - a - 1)*exp(x*t)", 0, 1, "0 < a < c"),
            {},
            gamma(a) * gamma(c - a) / gamma(c) * hyper([a], [c], x),
        ),
        (
            ("t^n*exp(-x*t)", 0, "oo", "x > 0, n >= 0"),
            {"indices": "n"},
            gamma(n + 1) / x ** (n + 1),
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
@pytest.mark.slow
def test_known_closed_forms(problem, options, expected):
    formula = closed_form(derived(*problem, **options))
    assert not formula.has(sympy.Integral, sympy.Float)
    assert evaluate(formula, POINT, 60).overlaps(evaluate(expected, POINT, 60))


@pytest.mark.slow
def test_an_inhomogeneous_equation_of_bessels_kind():
    value = evaluate(closed_form(example_2()), {x: Rational(7, 10)})
    assert complex(value) == pytest.approx(0.6095573739059723, rel=1e-14)


@pytest.mark.slow
def test_nothing_is_offered_where_the_check_fails():
    assert closed_form(with_right_side(derived("exp(x*t)", 0, 1), 0, "exp(x)")) is None
    # pi*exp(-x) solves the equation and fits near the result's point, but only for x > 0.
    formula = closed_form(derived("cos(x*t)/(1 + t^2)", "-oo", "oo"))
    assert formula is None or formula.subs(x, -1) == pi / exp(1)


def test_no_closed_form():
    assert closed_form(voigt()) is None


@pytest.mark.parametrize(
    "constant",
    [-sqrt(35) / pi, gamma(Rational(1, 3)) / sympy.cbrt(9), pi / 4 - sympy.log(2) + sympy.I],
    ids=str,
)
def test_constants_are_recognised(constant):
    assert abs((recognise(evaluate(constant, {}, 50)) - constant).evalf(80)) < 1e-70


def test_an_unfamiliar_constant_is_not():
    with precision(200):
        assert recognise(acb(1).bessel_j(0)) is None


@pytest.mark.parametrize(
    ("integrand", "high"),
    [
        (t**a * (1 - t**2) ** c, 1),
        (t**a * exp(-3 * t**2), sympy.oo),
        (t / (1 + 2 * t**3) ** c, sympy.oo),
    ],
    ids=str,
)
def test_euler_integrals(integrand, high):
    exact = euler_integral(integrand, Range(t, sympy.S.Zero, sympy.Add(high)))
    assert evaluate(exact, POINT).overlaps(evaluate(sympy.Integral(integrand, (t, 0, high)), POINT))
