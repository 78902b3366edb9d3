import json
from fractions import Fraction

import mpmath as mp
import pytest
import sympy

import dbridge
from dbridge import InputError, Refusal, evaluate
from tests.checks.quadrature_cases import CASES
from tests.numerics.results import assert_digits, derived, example_2, voigt, with_right_side

SINGLE = [case for case in CASES if "value" in case and len(case["problem"]["over"]) == 1]
MULTIPLE = [case for case in CASES if "value" in case and case not in SINGLE]


def methods(values):
    return [value.method for value in values]


def bessel_k():
    return derived("exp(-x*(t + 1/t)/2)/t", 0, "oo", "x > 0")


def bessel_j():
    return derived("cos(x*sin(t))", 0, "pi")


@pytest.mark.slow
@pytest.mark.parametrize("case", SINGLE + MULTIPLE, ids=lambda case: case["name"])
def test_known_values_by_both_routes(case):
    result = dbridge.derive(case["problem"], method="telescoping", near=case["point"])
    (value,) = evaluate(result, case["point"], 14)
    assert complex(value) == pytest.approx(complex(sympy.sympify(case["value"])), rel=1e-11)
    name = (case["problem"]["variables"] or case["problem"]["indices"])[0]
    place = sympy.Rational(case["point"][name])
    line = [place - k for k in range(2)] if place.is_Integer else [place, place * 9 / 10]
    assert evaluate(result, case["point"] | {name: line}, 14, by="equation")[0].value == value.value


def test_one_point_is_taken_by_quadrature():
    values = evaluate(example_2(), {"x": "7/10"}, 50)
    assert json.loads(values.to_json()) == {
        "values": [
            {
                "at": {"x": "7/10"},
                "value": "0.60955737390597230243979061649495208184830296170513",
                "error": "1e-50",
                "error_kind": "estimate",
                "method": "quadrature",
            }
        ],
        "notes": ["Found by quadrature alone."],
    }


def test_a_grid_agrees_with_quadrature_digit_for_digit():
    along = evaluate(example_2(), {"x": "0.1..5:40"}, 30)
    assert set(methods(along)) == {"continuation"} and len(along.notes) == 1
    for value in along[::13]:
        assert evaluate(example_2(), value.at, 30, by="quadrature")[0].value == value.value


@pytest.mark.parametrize(
    ("result", "grid", "exact"),
    [
        (bessel_k, "1..30:6", lambda x: 2 * mp.besselk(0, x)),
        (bessel_j, "-3.5..6.5:6", lambda x: mp.pi * mp.besselj(0, x)),
        (lambda: derived("exp(-t^2)", 0, "x"), "1..5:5", lambda x: mp.sqrt(mp.pi) / 2 * mp.erf(x)),
    ],
    ids=["recessive", "round a singular point", "inhomogeneous"],
)
@pytest.mark.parametrize("digits", [40, pytest.param(300, marks=pytest.mark.slow)])
def test_closed_forms_to_many_digits(result, grid, exact, digits):
    values = evaluate(result(), {"x": grid}, digits, by="equation")
    assert set(methods(values)) == {"continuation"}
    assert "from quadrature at x =" in values.notes[0]
    assert_digits(values, exact, digits)


@pytest.mark.slow
def test_a_very_recessive_solution_gets_a_second_origin():
    values = evaluate(bessel_k(), {"x": "1..400:30"})
    assert methods(values).count("quadrature") <= 3 and "at 2 points" in values.notes[0]
    assert_digits(values, lambda x: 2 * mp.besselk(0, x), 15)


@pytest.mark.slow
def test_a_value_far_below_its_integrand():
    values = evaluate(derived("exp(-t^2)*cos(x*t)", 0, "oo"), {"x": "0..80:9"})
    assert_digits(values, lambda x: mp.sqrt(mp.pi) / 2 * mp.exp(-(x**2) / 4), 15)


def test_a_singular_point_of_the_equation_is_taken_by_quadrature():
    values = evaluate(bessel_j(), {"x": "-3..3"})
    assert methods(values) == [*["continuation"] * 3, "quadrature", *["continuation"] * 3]
    assert_digits(values, lambda x: mp.pi * mp.besselj(0, x), 15)


def test_no_path_crosses_an_excluded_point():
    values = evaluate(derived("cos(x*t)/(1 + t^2)", "-oo", "oo"), {"x": "-2..2:10"})
    assert set(methods(values)) == {"continuation"}
    assert_digits(values, lambda x: mp.pi * mp.exp(-abs(x)), 15)


@pytest.mark.parametrize("homogeneous", [True, False])
@pytest.mark.slow
def test_a_true_singularity_on_the_way_is_noticed(homogeneous):
    # Without its condition x != 0, the path goes round a logarithm or runs into a pole.
    result = derived("1/sqrt(t^2 + x^2)", 0, 1, "x != 0", homogeneous=homogeneous)
    problem = result.problem.model_copy(update={"assume": []})
    values = evaluate(
        result.model_copy(update={"conditions": [], "problem": problem}), {"x": "-2..2:10"}
    )
    assert "at 2 points" in values.notes[0]
    assert_digits(values, lambda x: mp.asinh(1 / abs(x)), 15)


def test_a_false_equation_is_not_followed():
    values = evaluate(with_right_side(example_2(), 0, "2"), {"x": "1..5"})
    assert [v.value for v in values] == [v.value for v in evaluate(example_2(), {"x": "1..5"})]
    assert set(methods(values)) == {"quadrature"} and "contradicts" in values.notes[0]


def test_two_variables_from_one_initial_vector():
    values = evaluate(voigt(), {"x": "-2..2:5", "y": "0.5..2:4"}, 20)
    assert set(methods(values)) == {"continuation"} and "quadrature at x =" in values.notes[0]

    def exact(x, y):
        return mp.pi / y * (mp.exp((y - 1j * x) ** 2) * mp.erfc(y - 1j * x)).real

    assert_digits(values, exact, 20)


def test_recurrence_and_differential_equation_together():
    result = derived("t^(2*n)*exp(-x*t^2)", 0, 1, "n >= 0", indices="n")
    values = evaluate(result, {"n": "0..12", "x": [0.5, Fraction(7, 3), "pi"]}, 25)
    assert methods(values).count("quadrature") <= 2
    assert_digits(values, lambda n, x: mp.gammainc(n + 0.5, 0, x) / (2 * x ** (n + 0.5)), 25)


def test_complex_values_and_constants_in_the_equation():
    values = evaluate(derived("exp(I*pi*x*t^2)", 0, 1), {"x": "1..8"}, 20)
    assert set(methods(values)) == {"continuation"}
    assert_digits(values, lambda x: mp.hyp1f1(0.5, 1.5, 1j * mp.pi * x), 20)
    with pytest.raises(TypeError, match="complex"):
        float(values[0])


def test_a_formula_gives_a_bound_and_its_gaps_are_filled_by_quadrature():
    result = derived("t^(a - 1)", 1, "x", "x > 0", variables="x")
    values = evaluate(result, {"x": 2, "a": "1/2, 0"}, 30)
    assert [(v.method, v.error_kind) for v in values] == [
        ("formula", "bound"),
        ("quadrature", "estimate"),
    ]
    assert_digits(values, lambda x, a: (x**a - 1) / a if a else mp.log(x), 30)


def test_a_double_integral():
    result = dbridge.derive(
        "1/(1 - x*u*v)", over={"u": (0, 1), "v": (0, 1)}, assume="x < 1", method="telescoping"
    )
    values = evaluate(result, {"x": "0.1..0.9:9"})
    assert set(methods(values)) == {"continuation"}
    assert_digits(values, lambda x: mp.polylog(2, x) / x, 15)


@pytest.mark.slow
def test_a_zero_is_printed_with_an_absolute_error():
    (value,) = evaluate(derived("t*exp(x*t^2)*cos(t)", -1, 1).problem, {"x": 1})
    assert value.value == "0" and mp.mpf(value.error) < 1e-100


@pytest.mark.parametrize(
    ("at", "error", "message"),
    [
        ({"x": "-1"}, Refusal, "x = -1 is outside the conditions: it needs x > 0"),
        ({}, InputError, "no value is given for x"),
        ({"x": 1, "y": 1}, InputError, "does not depend on 'y'"),
        ({"x": "I"}, InputError, "finite real number"),
        ({"x": float("nan")}, InputError, "finite real number"),
        ({"x": "z"}, InputError, "finite real number"),
        ({"x": "0.5..2"}, InputError, "how many points"),
        ({"x": "1..2:999999999"}, InputError, "from 2 to"),
        ({"x": []}, InputError, "no values"),
        (0.7, InputError, "mapping"),
    ],
    ids=str,
)
def test_bad_points(at, error, message):
    with pytest.raises(error, match=message):
        evaluate(example_2(), at)


def test_other_bad_requests():
    with pytest.raises(InputError, match="digits"):
        evaluate(example_2(), {"x": 1}, 0)
    with pytest.raises(InputError, match="limits"):
        evaluate(dbridge.Problem(integrand="exp(-x*t^2)", over={"t": []}), {"x": 1})
    with pytest.raises(InputError, match="takes integers"):
        evaluate(dbridge.Problem(integrand="t^n", over={"t": [0, 1]}, indices=["n"]), {"n": 0.5})
    with pytest.raises(Refusal, match="diverge"):
        evaluate(dbridge.Problem(integrand="cos(x*t)", over={"t": [0, "oo"]}), {"x": 1})
