import math

import pytest
import sympy
from sympy import Rational, S, besselj, cos, exp, oo, sin, sqrt
from sympy.abc import t, u, v, x, y

from dbridge.checks.quadrature import spot_check
from dbridge.model.integral import Integral, Range
from tests.checks.quadrature_cases import CASES, integral_of, known_equations, point_of, read

POINT = {x: Rational(7, 10)}
PATIENCE = 120


def single(integrand, low, high):
    return Integral(integrand, (Range(t, S(low), S(high)),), (x,))


def status(integral, terms, right, point=POINT, cuts=(), seconds=PATIENCE):
    equation = ({key: S(value) for key, value in terms.items()}, S(right))
    return spot_check(integral, [equation], point, cuts, seconds=seconds).status


@pytest.mark.parametrize("case", [c for c in CASES if "known" in c], ids=lambda c: c["name"])
def test_known_equations_are_confirmed_and_spoiled_ones_refuted(case):
    integral, equations, point = integral_of(case), known_equations(case), point_of(case)
    cuts = [read(cut) for cut in case.get("cuts", [])]
    true = spot_check(integral, equations, point, cuts, seconds=PATIENCE)
    assert true.status == "confirmed" and true.residual < 1e-5
    terms, right = equations[-1]
    spoiled = [*equations[:-1], (terms, right + Rational(1, 100))]
    false = spot_check(integral, spoiled, point, cuts, seconds=PATIENCE)
    assert false.status == "refuted" and f"equation {len(equations)}" in false.detail


def test_a_lost_boundary_term_shows_beside_huge_terms():
    integral, terms = single(exp(x * t - t**2 / 2), 0, oo), {(1,): 1, (0,): -x}
    point = {x: S(15)}  # the terms are about 10^50
    assert status(integral, terms, 1, point) == "confirmed"
    assert status(integral, terms, 0, point) == "refuted"
    assert status(integral, terms, -1, point) == "refuted"


def test_terms_too_huge_to_show_a_boundary_term_confirm_nothing():
    equation = ({(1,): S(1), (0,): -x}, S(0))
    verdict = spot_check(single(exp(x * t - t**2 / 2), 0, oo), [equation], {x: S(100)})
    assert verdict.status == "undecided" and "too large" in verdict.detail


def test_a_tiny_integral_is_judged_on_its_own_scale():
    integral = single(exp(-x * t), 300, oo)
    assert status(integral, {(0,): x}, exp(-300 * x)) == "confirmed"
    assert status(integral, {(0,): x}, 0) == "refuted"


def test_order_twenty_five():
    integral = single(exp(-x * t), 0, oo)
    assert status(integral, {(25,): x**26}, -math.factorial(25)) == "confirmed"
    assert status(integral, {(25,): x**26}, 1 - math.factorial(25)) == "refuted"


@pytest.mark.slow
def test_mixed_derivatives_of_high_order():
    integral = Integral(exp(-(x + 2 * y) * t), (Range(t, S(0), oo),), (x, y))
    point = POINT | {y: Rational(1, 3)}
    assert status(integral, {(8, 9): 1, (17, 0): -(2**9)}, 0, point) == "confirmed"
    assert status(integral, {(8, 9): 1, (17, 0): -(2**8)}, 0, point) == "refuted"


def test_a_moving_singularity_inside_the_range():
    integral = single(1 / sqrt(sympy.Abs(t - x)), 0, 1)
    assert status(integral, {(1,): 1}, 1 / sqrt(x) - 1 / sqrt(1 - x), cuts=[x]) == "confirmed"
    assert status(integral, {(1,): 1}, 1 / sqrt(x), cuts=[x]) == "refuted"


@pytest.mark.slow
def test_an_undeclared_jump_refutes_nothing():
    integral = single(sympy.Heaviside(x - t) * exp(t), 0, 1)
    assert status(integral, {(1,): 1}, exp(x), seconds=1) == "undecided"
    assert status(integral, {(1,): 1}, exp(x), cuts=[x]) == "confirmed"


def test_a_constant_integral_whose_derivative_exists_only_in_abels_sense():
    integral = single(sin(x * t) / t, 0, oo)
    assert status(integral, {(1,): 1}, 0) == "confirmed"
    assert status(integral, {(1,): 1}, Rational(1, 1000)) == "refuted"


@pytest.mark.parametrize(
    ("integrand", "terms", "right"),
    [
        pytest.param(sin(x * t) ** 2 / t**2, {(1,): 1}, sympy.pi / 2, marks=pytest.mark.slow),
        (cos(x * t**2), {(1,): 2 * x, (0,): 1}, 0),
    ],
    ids=str,
)
def test_oscillatory_tails(integrand, terms, right):
    assert status(single(integrand, 0, oo), terms, right) == "confirmed"
    assert status(single(integrand, 0, oo), terms, right + Rational(1, 1000)) == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrand", "terms"),
    [
        (besselj(0, x * t) * besselj(0, t), {(2,): x - x**3, (1,): 1 - 3 * x**2, (0,): -x}),
        (besselj(1, x * t) ** 2 / t**2, {(1,): x, (0,): -1}),
    ],
    ids=str,
)
def test_products_of_bessel_functions(integrand, terms):
    assert status(single(integrand, 0, oo), terms, 0) == "confirmed"
    assert status(single(integrand, 0, oo), terms, Rational(1, 1000)) == "refuted"


def test_a_right_side_with_a_face_integral():
    ranges = (Range(u, S(0), S(1)), Range(v, S(0), S(1)))
    integral = Integral(exp(-x * u * v - u**3), ranges, (x,))
    face = sympy.Integral(exp(-x * u - u**3), (u, 0, 1))
    assert status(integral, {(1,): x, (0,): 1}, face) == "confirmed"
    assert status(integral, {(1,): x, (0,): 1}, -face) == "refuted"


def test_a_triple_integral_with_singular_faces():
    ranges = (Range(t, S(0), 1 - u - v), Range(u, S(0), 1 - v), Range(v, S(0), S(1)))
    integral = Integral(x / sqrt(t * u * v), ranges, (x,))
    assert status(integral, {(1,): 3}, 4 * sympy.pi) == "confirmed"


def test_a_divergent_integral_is_undecided():
    verdict = spot_check(single(x / t**2, 0, 1), [({(1,): x, (0,): S(-1)}, S(0))], POINT)
    assert verdict.status == "undecided" and "diverge" in verdict.detail


def test_keys_of_the_wrong_length_are_rejected():
    with pytest.raises(ValueError, match="one exponent"):
        status(single(exp(x * t), 0, 1), {(0, 1): 1}, 0)
