import math

import pytest

from dbridge.algebra.rank import rational_basis
from dbridge.algebra.rational import collect, common_factor
from dbridge.errors import InputError, OutOfTime, Unsupported
from dbridge.integration.telescoping import telescope
from dbridge.runtime import limits
from tests.integration.telescoping.functions import Functions


def operators(function, over="t"):
    return [telescoper.operator for telescoper in function.telescopers(over)]


def orders(function, over="t"):
    return [operator.order() for operator in operators(function, over)]


def generators(functions, names):
    return [functions.algebra[name] for name in names.split()]


def test_the_introductory_example():
    make = Functions("tx")
    t, x = make.symbols
    big_x, dx = generators(make, "x Dx")
    assert operators(make.exp(-t - x * t**3)) == [
        27 * big_x**3 * dx**2 + 54 * big_x**2 * dx + 6 * big_x + 1
    ]


def test_eulers_integral_gives_the_hypergeometric_equation():
    make = Functions("tx", "abc")
    t, x, a, b, c = make.symbols
    f = make.power(t, b - 1) * make.power(1 - t, c - b - 1) * make.power(1 - x * t, -a)
    x, dx, a, b, c = generators(make, "x Dx a b c")
    assert operators(f) == [(x * dx + a) * (x * dx + b) - (x * dx + c) * dx]


@pytest.mark.parametrize("k", [1, 2, 4, 6])
def test_the_papers_family_has_order_2k(k):
    make = Functions("tx")
    t, x = make.symbols
    assert orders(make.exp(-t * x * math.prod(t * t - i * i for i in range(1, k + 1)))) == [2 * k]


def test_several_variables_give_the_reduced_basis():
    make = Functions("txy")
    t, x, y = make.symbols
    found = operators(make.rational((x * t + y + t**10) ** -1))
    x, y, dx, dy = generators(make, "x y Dx Dy")
    assert found == rational_basis([9 * x * dx + 10 * y * dy + 9, 10 * dx**9 + x * dy**9])


def test_operators_are_primitive():
    make = Functions("txyzw", "abc")
    t, x, y, z, w, a, b, c = make.symbols
    found = operators(make.power(x + y * t, a) * make.power(z + w * t, b) * make.power(t, c))
    assert [operator.order() for operator in found] == [1, 1, 1, 2]
    for operator in found:
        parts = collect(operator.numerator, make.algebra.actions).values()
        assert common_factor(make.algebra.ring, parts).is_one()
        assert operator == operator.primitive()


def test_four_bessel_functions_of_rank_sixteen():
    make = Functions("tx")
    t, x = make.symbols
    pairs = (
        make.bessel(1, x * t) * make.bessel(1, x * t, -1),
        make.bessel(0, t) * make.bessel(0, t, -1),
    )
    x, dx = generators(make, "x Dx")
    assert operators(pairs[0] * pairs[1] * t) == [x * dx + 2]


def test_bessel_functions_of_symbolic_orders():
    make = Functions("tx", "abcs")
    t, x, a, b, c, s = make.symbols
    f = make.bessel(a, t) * make.bessel(b, x * t) * make.bessel(c, 2 * t) * make.power(t, s)
    assert orders(f) == [4]


def test_moments_of_a_bessel_power_live_in_a_proper_submodule():
    make = Functions("t", indices="n")
    t, n = make.symbols
    k0 = make.bessel(0, t, -1)
    found = operators(make.power(t, n) * k0 * k0 * k0 * k0)
    n, sn = generators(make, "n Sn")
    assert found == [
        64 * (n + 3) * sn**4 - 4 * (n + 2) * (5 * n**2 + 20 * n + 23) * sn**2 + (n + 1) ** 5
    ]


def test_derivations_and_shifts_mix():
    make = Functions("tx", indices="n")
    t, x, n = make.symbols
    chebyshev = make.gegenbauer(n, 0, t) * n
    found = operators(make.exp(x * t) * chebyshev * make.sqrt(1 - t * t, -1))
    x, n, dx, sn = generators(make, "x n Dx Sn")
    assert found == rational_basis([x * dx - x * sn - n, x * sn**2 + 2 * (n + 1) * sn - x])


def test_the_sunrise_has_order_two():
    make = Functions("uvx")
    u, v, x = make.symbols
    found = operators(make.rational(((1 + u + v) * (u + v + u * v) - x * u * v) ** -1), "uv")
    x, dx = generators(make, "x Dx")
    assert found == [x * (x - 1) * (x - 9) * dx**2 + (3 * x**2 - 20 * x + 9) * dx + x - 3]


def test_beukers_integrals_give_aperys_recurrences():
    make = Functions("uvw", indices="n")
    u, v, w, n = make.symbols
    square, cube = u * (1 - u) * v * (1 - v), 1 - (1 - u * v) * w
    second = make.power(square / (1 - u * v), n) * (1 - u * v) ** -1
    third = make.power(square * w * (1 - w) / cube, n) * cube**-1
    n, sn = generators(make, "n Sn")
    assert operators(second, "uv") == [
        make.algebra["Dw"],
        (n + 2) ** 2 * sn**2 + (11 * n**2 + 33 * n + 25) * sn - (n + 1) ** 2,
    ]
    assert operators(third, "wuv") == [
        (n + 2) ** 3 * sn**2 - (2 * n + 3) * (17 * n**2 + 51 * n + 39) * sn + (n + 1) ** 3
    ]


def test_the_cubic_lattice_has_order_three():
    make = Functions("uvwx")
    u, v, w, x = make.symbols
    f = make.sqrt((1 - u * u) * (1 - v * v) * (1 - w * w), -1) * (1 - x * (u + v + w)) ** -1
    assert orders(f, "uvw") == [3]


@pytest.mark.parametrize(
    ("integrand", "order"),
    [
        (lambda make, t, x: make.rational(0), 0),
        (lambda make, t, x: make.log(x), 0),
        (lambda make, t, x: make.exp(t) * make.log(x) + make.exp(t), 0),
        (lambda make, t, x: (make.exp(t) * make.log(x) + make.exp(t)) * t**-1, 2),
        (lambda make, t, x: make.exp(t * t) * (x + 1), 1),
        (lambda make, t, x: make.exp(x * t * t) + make.exp(t * t), 2),
        # A pole that the telescoper cancels.
        (lambda make, t, x: make.exp(x * t * t) * ((t * t + 1) ** -2 / (t + 2)), 4),
        # Exceptional exponents, at a finite place and at infinity.
        (lambda make, t, x: make.power(t, 30) * make.exp(x * t), 0),
        (lambda make, t, x: make.power(t * t + x, 7), 0),
        (lambda make, t, x: make.power(t * t + x, make.one * -41 / 2), 0),
        (lambda make, t, x: make.power(t * t + x, make.one * 41 / 2), 1),
        # Apparent singularities, one of them algebraic.
        (lambda make, t, x: make.power(t**3 + x * t + 1, 2) * make.exp(t), 0),
        (lambda make, t, x: make.exp(x / (t * t + 1)) * (t / (t * t + 1) ** 2), 0),
        (lambda make, t, x: make.airy(t + x), 1),
        (lambda make, t, x: make.erf(x * t), 0),
    ],
)
def test_awkward_modules(integrand, order):
    make = Functions("tx")
    assert orders(integrand(make, *make.symbols)) == [order]


def test_a_certificate_stays_in_the_submodule():
    """1/t is the derivative of log(t), but no operator takes 1/t to log(t)."""
    make = Functions("tx")
    t, _ = make.symbols
    assert operators(make.log(t).applied(make.algebra["Dt"])) == [make.algebra["Dx"]]


def test_without_variables_only_exact_integrands_have_a_telescoper():
    make = Functions("t")
    (t,) = make.symbols
    assert orders(make.exp(t * t) * t) == [0]
    assert orders(make.exp(t * t)) == []


def test_over_nothing_gives_the_annihilator():
    make = Functions("xy")
    x, y = make.symbols
    f = make.bessel(0, x * y)
    assert operators(f, "") == f.module.annihilator(f.element)


def test_a_pole_that_moves_with_the_index_is_refused():
    make = Functions("t", indices="n")
    t, n = make.symbols
    with pytest.raises(Unsupported, match="each shift of n moves a pole"):
        operators(make.exp(t) * (t + n) ** -1)


def test_an_apparent_singularity_may_move_with_the_index():
    make = Functions("t", indices="n")
    t, n = make.symbols
    f = make.system(t, [[(t + n) ** -1 - 2 * t]], {"n": [[(t + n + 1) / (t + n)]]})
    n, sn = generators(make, "n Sn")
    assert operators(f) == [n * sn - n - 1]


def test_the_deadline_is_honoured():
    make = Functions("tx")
    t, x = make.symbols
    with limits(timeout=0), pytest.raises(OutOfTime):
        operators(make.exp(x * t * t))


@pytest.mark.parametrize("over", [["s"], ["n"], ["t", "t"]])
def test_only_distinct_variables_can_be_integrated(over):
    f = Functions("t", indices="n").rational(1)
    with pytest.raises(InputError, match="distinct variables"):
        telescope(f.module, f.element, over)


def test_a_double_integral_with_an_algebraic_discriminant():
    make = Functions("uvx")
    u, v, x = make.symbols
    found = operators(make.rational((1 + u**3 + v**3 + x * u * v) ** -1), "uv")
    x, dx = generators(make, "x Dx")
    assert found == [(x**3 + 27) * dx**2 + 3 * x**2 * dx + x]


def test_a_very_high_pole():
    make = Functions("tx")
    t, x = make.symbols
    f = make.sqrt(1 + t * t) * make.bessel(0, x * t)
    assert orders(f * (1 + t * t) ** -60) == [3]
