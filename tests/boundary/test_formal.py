import pytest
import sympy
from sympy import Rational, exp

from dbridge.algebra import Telescoper
from dbridge.boundary.formal import formal_right_side, undetermined_function
from dbridge.boundary.formal_box import polynomial_limits, recheck_faces
from dbridge.boundary.formal_faces import close_faces
from dbridge.boundary.heaviside import complete_system, heaviside_ideal, is_holonomic_system
from dbridge.cas.ideals import cofactors
from dbridge.cas.registry import open_backend
from dbridge.errors import CheckFailed, InputError, Unsupported
from dbridge.integration.ideal import integration_ideal
from dbridge.model.expressions import read_expression, write_expression
from dbridge.model.result import Step
from tests.boundary.cubature import integral_of, left_side, right_side
from tests.cas.systems import backend  # noqa: F401

t, u, v, w, x, y, a, b, n = sympy.symbols("t u v w x y a b n")
POINT = {x: Rational(3, 10), y: Rational(-2, 5), a: Rational(1, 5), b: Rational(6, 7)}
SQUARE = {"u": (0, 1), "v": (0, 1)}
CUBIC = ["Du + x*v + 3*u^2", "Dv + x*u", "Dx + u*v"], exp(-x * u * v - u**3)
INTRODUCTION = ["Dt + 1 + 3*x*t^2", "Dx + t^3"], exp(-t - x * t**3)


@pytest.fixture(scope="module")
def singular():
    with open_backend("singular") as system:
        yield system


def first_step(integral, system):
    return integration_ideal(integral.annihilator, integral.over, system).telescopers


def assert_holds(operator, rhs, function, integral):
    left = left_side(operator, function, integral, POINT)
    right = right_side(rhs, undetermined_function(integral), function, POINT)
    assert abs(left - right) < 1e-9 * (1 + abs(left))
    return left


@pytest.mark.parametrize(
    "limits", [(0, 1), ("a", "b"), (0, "x"), ("x^2", "1 + x"), ("sqrt(2)/2", "sin(x)")]
)
def test_a_single_integral_has_the_bracket_and_leibniz_terms(limits, singular):
    ideal, function = INTRODUCTION
    integral = integral_of(ideal, {"t": limits})
    (telescoper,) = first_step(integral, singular)
    rhs = formal_right_side(telescoper, integral)
    assert abs(assert_holds(telescoper.operator, rhs, function, integral)) > 1e-3
    assert read_expression(write_expression(rhs), ["t", "x", "a", "b"]) == rhs
    (equation,) = close_faces([telescoper], integral, singular)
    assert equation.telescoper == telescoper
    assert_holds(telescoper.operator, equation.rhs, function, integral)
    assert recheck_faces(telescoper, equation.steps, integral) == equation.rhs


def test_the_terms_of_method_b_vanish_at_a_moving_limit(singular):
    integral = integral_of(["Dt - x", "Dx - t"], {"t": (1, "x")})
    cut = heaviside_ideal(integral.annihilator, polynomial_limits(integral), "ost-b", singular)
    telescopers = integration_ideal(cut, ["t"], singular).telescopers
    equation, *_ = equations = close_faces(telescopers, integral, singular)
    assert {e.rhs for e in equations} == {0}
    assert recheck_faces(equation.telescoper, equation.steps, integral) == 0
    steps = [equation.steps[0].model_copy(update={"operator": "Dx"})]
    with pytest.raises(CheckFailed, match="moving"):
        recheck_faces(equation.telescoper.composed(integral.algebra["Dx"]), steps, integral)


@pytest.mark.parametrize(
    "over",
    [SQUARE, {"u": (0, "x"), "v": ("x", 1)}, {"v": ("x*u", "1 - u^2"), "u": (0, "x")}],
    ids=["fixed", "moving", "nested"],
)
def test_the_first_step_holds_the_integrals_over_the_faces(over, singular):
    ideal, function = CUBIC
    integral = integral_of(ideal, over)
    telescoper = first_step(integral, singular)[0]
    rhs = formal_right_side(telescoper, integral)
    assert rhs.has(sympy.Integral)
    assert abs(assert_holds(telescoper.operator, rhs, function, integral)) > 1e-3


def test_an_infinite_end_stays_visible(singular):
    integral = integral_of(["Dt + x", "Dx + t"], {"t": (0, "oo")})
    (telescoper,) = first_step(integral, singular)
    f = sympy.Function("f")
    expected = f(0, x) + sympy.Limit(-f(t, x), t, sympy.oo)
    assert formal_right_side(telescoper, integral) == expected
    assert close_faces([telescoper], integral, singular)[0].rhs == expected


def test_a_face_at_infinity_stays_visible_and_the_others_close(singular):
    integral = integral_of(["Du + x + v", "Dv + u", "Dx + u"], {"u": (0, "oo"), "v": (0, 1)})
    equations = close_faces(first_step(integral, singular), integral, singular)
    assert equations
    for equation in equations:
        assert equation.rhs.has(sympy.Limit)
        assert not equation.rhs.replace(sympy.Limit, lambda *_: 0).has(sympy.Integral)
        assert recheck_faces(equation.telescoper, equation.steps, integral) == equation.rhs


def test_the_undetermined_function_avoids_the_problems_names():
    integral = integral_of(["Dt - f*x", "Dx - f*t"], {"t": (0, "g")}, parameters=["f", "g"])
    assert undetermined_function(integral) == sympy.Function("h")(t, x)


def test_a_shift_moves_the_index():
    integral = integral_of(["Sn - t", "t*Dt - n"], {"t": (1, 2)}, variables=[], indices=["n"])
    algebra, f = integral.algebra, sympy.Function("f")
    telescoper = Telescoper(algebra["n"] + 1, {"t": algebra["Sn"]})
    assert formal_right_side(telescoper, integral) == f(2, n + 1) - f(1, n + 1)


def test_a_pole_of_the_certificate_at_an_end_is_refused():
    integral = integral_of(["Dt - x", "Dx - t"], {"t": (0, 1)})
    algebra = integral.algebra
    certificate = algebra.operator(algebra.fraction(1) / algebra.polynomial("t"))
    with pytest.raises(Unsupported, match="pole at t = 0"):
        formal_right_side(Telescoper(algebra["Dx"], {"t": certificate}), integral)


def test_a_right_side_needs_limits(singular):
    integral = integral_of(INTRODUCTION[0], {"t": []})
    with pytest.raises(InputError, match="limits"):
        formal_right_side(first_step(integral, singular)[0], integral)


def test_the_ideal_simplifies_the_introductions_bracket(singular):
    integral = integral_of(INTRODUCTION[0], {"t": ("a", "b")})
    (equation,) = close_faces(first_step(integral, singular), integral, singular)
    term = (9 * x**2 * t**4 - 3 * x * t**2 - 6 * x * t + 1) * sympy.Function("f")(t, x)
    assert sympy.expand(equation.rhs - term.subs(t, a) + term.subs(t, b)) == 0


BOXES = {
    "cubic": (*CUBIC, SQUARE, ["x"]),
    "dilogarithm": (
        [
            "u*Du - x*Dx",
            "v*Dv - x*Dx",
            "(1 - x*u*v)*Dx - u*v",
            "(1 - x*u*v)*Du - x*v",
            "(1 - x*u*v)*Dv - x*u",
        ],
        1 / (1 - x * u * v),
        SQUARE,
        ["x"],
    ),
    "rank two": (
        ["Dx^2 + u^2*v^2", "Du^2 + x^2*v^2", "Dv^2 + x^2*u^2", "u*Du - x*Dx", "v*Dv - x*Dx"],
        sympy.cos(x * u * v) + 2 * sympy.sin(x * u * v),
        {"u": ("1/2", 1), "v": (-1, 1)},
        ["x"],
    ),
    "symbolic ends": (
        ["Du - x*v", "Dv - x*u", "Dx - u*v"],
        exp(x * u * v),
        {"u": (0, "a"), "v": ("b", 1)},
        ["x"],
    ),
    "two variables": (
        ["Du - x - v", "Dv - y - u", "Dx - u", "Dy - v"],
        exp(x * u + y * v + u * v),
        SQUARE,
        ["x", "y"],
    ),
    "triple": (
        ["Du - x*v*w", "Dv - x*u*w", "Dw - x*u*v", "Dx - u*v*w"],
        exp(x * u * v * w),
        {"u": (0, 1), "v": (0, 1), "w": ("1/2", 1)},
        ["x"],
    ),
}


@pytest.mark.parametrize("name", BOXES)
def test_theorem_2_leaves_only_corners(name, singular):
    assert_closes(name, singular)


@pytest.mark.parametrize(
    "name",
    [name if name == "cubic" else pytest.param(name, marks=pytest.mark.slow) for name in BOXES],
)
def test_theorem_2_on_every_back_end(name, backend):  # noqa: F811
    assert_closes(name, backend)


def assert_closes(name, system):
    ideal, function, over, variables = BOXES[name]
    integral = integral_of(ideal, over, variables)
    equations = close_faces(first_step(integral, system), integral, system)
    operators = [equation.telescoper.operator for equation in equations]
    assert is_holonomic_system(operators, integral.over, system)
    members = [equation.telescoper.annihilator() for equation in equations]
    assert None not in cofactors(members, integral.annihilator, system)
    assert any(equation.rhs != 0 for equation in equations)
    for equation in equations:
        assert not equation.rhs.has(sympy.Integral)
        assert_holds(equation.telescoper.operator, equation.rhs, function, integral)
        steps = [Step.model_validate_json(step.model_dump_json()) for step in equation.steps]
        assert recheck_faces(equation.telescoper, steps, integral) == equation.rhs


def test_faces_that_vanish_add_no_factor(singular):
    # f = u v (1 - u) (1 - v) exp(x u v) is zero on every face.
    ideal = [
        "u*(1 - u)*(Du - x*v) - 1 + 2*u",
        "v*(1 - v)*(Dv - x*u) - 1 + 2*v",
        "Dx - u*v",
        "(Du - x*v)^3",
        "(Dv - x*u)^3",
    ]
    integral = integral_of(ideal, SQUARE)
    algebra = integral.algebra
    telescoper = Telescoper(algebra["Dx"], {"u": algebra["x"], "v": algebra["Dx"]})
    (equation,) = close_faces([telescoper], integral, singular)
    assert (equation.telescoper, equation.rhs) == (telescoper, 0)


@pytest.fixture(scope="module")
def closed(singular):
    integral = integral_of(CUBIC[0], SQUARE)
    return integral, close_faces(first_step(integral, singular), integral, singular)[0]


def with_first_face(step, **changes):
    faces = [step.faces[0].model_copy(update=changes), *step.faces[1:]]
    return step.model_copy(update={"faces": faces})


ALTERATIONS = {
    "operator": lambda s: s.model_copy(update={"operator": f"{s.operator} + 1"}),
    "operator in u": lambda s: s.model_copy(update={"operator": "u"}),
    "unreadable": lambda s: s.model_copy(update={"operator": "Dx +"}),
    "face left out": lambda s: s.model_copy(update={"faces": s.faces[1:]}),
    "remainder": lambda s: with_first_face(s, remainder="x"),
    "cofactors": lambda s: with_first_face(s, cofactors=["1", "0", "0"]),
    "too few cofactors": lambda s: with_first_face(s, cofactors=["1"]),
    "rational cofactor": lambda s: with_first_face(s, cofactors=["1/u", "0", "0"]),
    "certificate": lambda s: with_first_face(
        s, certificate={t: "Dx" for t in SQUARE if t not in s.faces[0].at}
    ),
    "certificate across": lambda s: with_first_face(
        s, certificate=dict.fromkeys(s.faces[0].at, "1")
    ),
    "unknown face": lambda s: with_first_face(s, at={"z": "low"}),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_altered_evidence_is_rejected(name, closed):
    integral, equation = closed
    steps = [ALTERATIONS[name](equation.steps[0]), *equation.steps[1:]]
    with pytest.raises(CheckFailed):
        recheck_faces(equation.telescoper, steps, integral)


def test_evidence_for_another_range_is_rejected(closed):
    _, equation = closed
    other = integral_of(CUBIC[0], {"u": (0, 2), "v": (0, 2)})
    with pytest.raises(CheckFailed):
        recheck_faces(equation.telescoper, equation.steps, other)


@pytest.mark.parametrize(
    ("high", "message"), [("1 - u", "fixed box"), ("x", "fixed box"), ("pi", "not a polynomial")]
)
def test_only_a_fixed_box_is_closed(high, message, singular):
    integral = integral_of(CUBIC[0], {"v": (0, high), "u": (0, 1)})
    with pytest.raises(Unsupported, match=message):
        close_faces(first_step(integral, singular), integral, singular)


def test_algorithm_3_merges_only_when_it_must(singular):
    ideal, function, over, variables = BOXES["two variables"]
    integral = integral_of(ideal, over, variables)
    limits, given = polynomial_limits(integral), integral.annihilator
    equations = close_faces(first_step(integral, singular), integral, singular)
    operators = [equation.telescoper.operator for equation in equations]
    whole = complete_system(operators, given, limits, singular)
    assert not whole.added
    assert "as derived" in whole.note

    merged = complete_system(operators[:1], given, limits, singular)
    assert "merged" in merged.note
    added = [telescoper.operator for telescoper in merged.added]
    assert is_holonomic_system(operators[:1] + added, integral.over, singular)
    assert_holds(added[0], sympy.S.Zero, function, integral)
    assert {e.rhs for e in close_faces(merged.added, integral, singular)} == {0}
