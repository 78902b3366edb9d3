import pytest
import sympy
from sympy import I, Integral, Rational, cos, exp, log, oo, pi, sin, sqrt
from sympy.abc import t, u, x

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature import evaluate
from dbridge.checks.quadrature.balls import to_sympy
from dbridge.checks.quadrature.functions import FUNCTIONS

THIRD = Rational(1, 3)
PLACES = [Rational(3, 7), Rational(-3, 7), Rational(9, 4), Rational(-9, 4), THIRD + I, 2 * I]
ONLY_REAL = {sympy.atan2, sympy.Heaviside}


def distance(ball, exact):
    with precision(400):
        return abs((to_sympy(ball) - exact.evalf(120)).evalf(20))


def table():
    for function, count in FUNCTIONS:
        if count and issubclass(function, sympy.Function):
            yield pytest.param(function, count, id=f"{function.__name__}-{count}")


@pytest.mark.parametrize(("function", "count"), list(table()))
def test_branches_are_sympys(function, count):
    integral_order = (sympy.polygamma, sympy.hermite_prob, sympy.laguerre, sympy.jn, sympy.yn)
    first = 2 if function in integral_order else Rational(2, 5)
    expression = function(*[first, THIRD, Rational(1, 4)][: count - 1], x)
    if function is sympy.Heaviside:
        expression = function(x)
    for place in PLACES[:4] if function in ONLY_REAL else PLACES:
        exact = sympy.expand_func(expression).subs(x, place).evalf(30)
        assert distance(evaluate(expression, {x: place}, 25), exact) < 1e-22 * (1 + abs(exact)), (
            place
        )


@pytest.mark.parametrize(
    "expression",
    [
        sympy.hyper([THIRD, 4 * THIRD], [5 * THIRD], -9 * x),
        sympy.hyper([THIRD, 1, 1], [2, 5 * THIRD], -9 * x),
        sympy.hyper([1], [2, THIRD], x),
        sympy.Piecewise((1, x < 0), (x, (x > THIRD) & (x <= Rational(7, 10))), (2, True)),
        sympy.Max(x, x**2, THIRD) + sympy.Min(x, THIRD),
        sympy.erfinv(x) + sympy.meijerg([[], []], [[0], []], x),
        (-x) ** THIRD + (-x) ** Rational(-3, 2) + sympy.GoldenRatio,
        (exp(x / 10**60) - 1 - x / 10**60) * 10**120,
    ],
    ids=str,
)
def test_expressions(expression):
    place = Rational(7, 10)
    assert distance(evaluate(expression, {x: place}, 30), expression.subs(x, place)) < 1e-28


def test_zero_in_disguise_and_undefined_values():
    zero = evaluate(sin(x) ** 2 + cos(x) ** 2 - 1, {x: THIRD})
    assert zero.contains(0) and zero.rad() < 1e-100
    assert not evaluate(1 / (3 * x - 1), {x: THIRD}).is_finite()


HARD = [
    (t ** Rational(-9, 10), 0, 1, 10),
    ((1 - t) ** Rational(-99, 100), 0, 1, 100),
    (log(t) * log(1 - t), 0, 1, 2 - pi**2 / 6),
    (1 / sqrt(cos(t)), -pi / 2, pi / 2, sympy.beta(Rational(1, 4), Rational(1, 2))),
    ((1 + t) ** Rational(-21, 20), 0, oo, 20),
    (sin(t) / t, -1, 1, 2 * sympy.Si(1)),
    ((exp(t) - 1 - t) / t**2, 0, 1, sympy.Ei(1) - sympy.EulerGamma + 2 - exp(1)),
    (exp(-(10**8) * (t - 1000) ** 2) + exp(-t), 0, oo, 1 + sqrt(pi) / 10**4),
    (1 / ((t - THIRD) ** 2 + Rational(1, 10**12)), -oo, oo, pi * 10**6),
    (t**200 * exp(-t), 0, oo, sympy.factorial(200)),
    (t**20 * exp(-t / 10**5), 0, oo, sympy.factorial(20) * 10**105),
    (exp(I * t), 2, 0, I * (exp(2 * I) - 1)),
    (exp(t), 0, -oo, -1),
    (exp(-(t**2)) * cos(20 * t), -oo, oo, sqrt(pi) * exp(-100)),
    (sin(t) / t, 0, oo, pi / 2),
    pytest.param(sin(t) ** 2 / t**2, 0, oo, pi / 2, marks=pytest.mark.slow),
    (sin(t) * exp(-t / 1000), 0, oo, 1 / (1 + Rational(1, 10**6))),
    (sin(1 / t), 0, 1, sin(1) - sympy.Ci(1)),
    (cos(t**3 / 3 - 30 * t), 0, oo, pi * sympy.airyai(-30)),
    (sin(sqrt(t)) / t, 0, oo, pi),
    (sympy.airyai(t), -oo, oo, 1),
    (sympy.besselj(0, t) * sympy.besselj(1, 6 * t / 5), 0, oo, Rational(5, 6)),
    (sympy.besselk(0, t), 0, oo, pi / 2),
]


@pytest.mark.parametrize(
    ("integrand", "low", "high", "exact"), HARD, ids=lambda value: str(value)[:30]
)
def test_the_ball_of_an_integral_holds_its_value(integrand, low, high, exact):
    exact = sympy.Add(exact)
    value = evaluate(Integral(integrand, (t, low, high)), {}, 15)
    assert value.rel_accuracy_bits() >= 49
    assert distance(value, exact) <= float(value.rad())


@pytest.mark.parametrize(
    ("integrand", "high", "exact"),
    [(1 / (1 - u * t), 1, pi**2 / 6), (1 / ((u + t) * (1 + u + t) ** 2), oo, sympy.S.One)],
    ids=str,
)
def test_singular_corners(integrand, high, exact):
    assert (
        distance(evaluate(Integral(integrand, (u, 0, high), (t, 0, high)), {}, 25), exact) < 1e-25
    )


def test_nested_integrals_inside_an_expression():
    triangle = Integral(x / sqrt(u * t), (u, 0, 1 - t), (t, 0, 1))
    assert distance(evaluate(2 * triangle + x, {x: THIRD}, 10), (2 * pi + 1) / 3) < 1e-10


@pytest.mark.parametrize("integrand", [1 / t, 1 / (1 - t), t**-2], ids=str)
def test_a_divergent_integral_has_no_value(integrand):
    assert not evaluate(Integral(integrand, (t, 0, 1)), {}).is_finite()
