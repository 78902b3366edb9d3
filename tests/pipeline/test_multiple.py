"""Multiple integrals, against their known values and by cubature."""

import pytest
import sympy as sp

import dbridge
from dbridge.model.operators import read_operator
from tests.pipeline.oracle import EXAMPLES, assert_solved_by, derive, read
from tests.random_integrals import verdicts

SQUARE, CUBE, QUADRANT = "u=0..1; v=0..1", "u=0..1; v=0..1; w=0..1", "u=0..oo; v=0..oo"
KNOWN = [
    ("1/(1 - x*u*v)", SQUARE, "polylog(2, x)/x"),
    ("log(u)*log(v)/(1 - x*u*v)", SQUARE, "polylog(4, x)/x"),
    ("1/(1 - x*u*v*w)", CUBE, "polylog(3, x)/x"),
    ("exp(-u^2 - v^2 - x*u*v)", QUADRANT, "acos(x/2)/sqrt(4 - x**2)"),
    ("exp(-u - v - x*u*v)", QUADRANT, "exp(1/x)*expint(1, 1/x)/x"),
    # Along u = v the denominator has no expansion, but the exponential makes up for that.
    (
        "exp(-u^2 - v^2)/((u - v)^2 + x)",
        "u=-oo..oo; v=-oo..oo",
        "pi**(3/2)*exp(x/2)*erfc(sqrt(x/2))/sqrt(2*x)",
    ),
    ("1/(u + v + x)^3", QUADRANT, "1/(2*x)"),
    ("exp(x*(u + v))/(u + v)", "v=0..1-u; u=0..1", "(exp(x) - 1)/x"),
    ("exp(x*u)", "v=-sqrt(1-u^2)..sqrt(1-u^2); u=-1..1", "2*pi*besseli(1, x)/x"),
    ("r*exp(x*r*cos(t))", "r=0..1; t=0..2*pi", "2*pi*besseli(1, x)/x"),
    ("exp(-u^2 - v^2)", "v=u..x; u=0..x", "pi*erf(x)**2/8"),
    ("u*v", "v=Max(0, x - u)..1; u=0..1", "1/4 - x**4/24"),
    (
        "Abs(u - v)*exp(x*u)",
        SQUARE,
        "exp(x)*(1/(2*x) - 1/x**2 + 2/x**3) - 1/(2*x) - 1/x**2 - 2/x**3",
    ),
]


@pytest.mark.parametrize("method", [pytest.param(None, marks=pytest.mark.slow), "telescoping"])
@pytest.mark.parametrize(("integrand", "over", "solution"), KNOWN)
def test_the_known_value_solves_the_equations(integrand, over, solution, method):
    assert_solved_by(derive(integrand, over, method=method), solution, x="7/10")


@pytest.mark.parametrize(
    ("integrand", "over"),
    [
        ("exp(x*u)/sqrt(u^2 + v^2)", SQUARE),
        ("exp(x*u*v + w*u)", CUBE),
        ("exp(x*u + y*u*v)", SQUARE),
    ],
)
def test_faces_that_do_not_vanish_are_closed(integrand, over):
    result = derive(integrand, over)
    assert all(not read(e.rhs, result).has(sp.Integral) for e in result.equations)
    assert any(step.kind == "faces" for e in result.equations for step in e.steps)
    assert [verdict.status for verdict in verdicts(result, 1, count=1)] == ["confirmed"]
    assert (
        any("inhomogeneous holonomic" in note for note in result.notes) or result.method != "ideal"
    )


def test_a_system_that_is_not_holonomic_gets_the_equations_of_method_b(monkeypatch):
    alone = dbridge.derive(EXAMPLES / "dilogarithm.toml", method="ideal")
    monkeypatch.setattr("dbridge.boundary.heaviside.is_holonomic_system", lambda *_: False)
    merged = dbridge.derive(EXAMPLES / "dilogarithm.toml", method="ideal")
    assert ("as derived" in alone.notes[-1], "merged in" in merged.notes[-1]) == (True, True)
    assert len(merged.equations) > len(alone.equations)
    assert_solved_by(merged, "polylog(2, x)/x", x="7/10")
    assert dbridge.verify(merged).quadrature == "confirmed"


def test_the_first_step_keeps_the_faces():
    (equation,) = dbridge.derive(EXAMPLES / "dilogarithm.toml", first_step=True).equations
    assert equation.operator == "x*Dx + 1"
    x = sp.Symbol("x")
    assert float(sp.sympify(equation.rhs).subs(x, sp.S.Half).evalf()) == pytest.approx(
        float(2 * sp.log(2))
    )


@pytest.mark.parametrize(
    ("integrand", "over", "options", "operator", "rhs"),
    [
        (
            "1/((1 + u + v)*(u + v + u*v) - x*u*v)",
            QUADRANT,
            {},
            "x*(x - 1)*(x - 9)*Dx^2 + (3*x^2 - 20*x + 9)*Dx + x - 3",
            "-6",
        ),
        (
            "(u*(1 - u)*v*(1 - v))^n/(1 - u*v)^(n + 1)",
            SQUARE,
            {"indices": ["n"]},
            "(n + 2)^2*Sn^2 + (11*n^2 + 33*n + 25)*Sn - (n + 1)^2",
            "0",
        ),
        pytest.param(
            "(u*v*w*(1 - u)*(1 - v)*(1 - w))^n/(1 - (1 - u*v)*w)^(n + 1)",
            CUBE,
            {"indices": ["n"]},
            "(n + 2)^3*Sn^2 - (2*n + 3)*(17*n^2 + 51*n + 39)*Sn + (n + 1)^3",
            "0",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["sunrise", "zeta(2)", "zeta(3)"],
)
def test_singular_corners(integrand, over, options, operator, rhs):
    result = derive(integrand, over, method="telescoping", **options)
    algebra, (equation,) = result.problem.read().algebra, result.equations
    assert read_operator(equation.operator, algebra) == read_operator(operator, algebra)
    assert equation.rhs == rhs


@pytest.mark.parametrize(
    ("integrand", "over", "conditions"),
    [
        ("exp(-u^2 - v^2 - x*u*v)", QUADRANT, {"x > -2"}),
        ("1/(1 - x*u - y*v)^3", SQUARE, {"x < 1", "y < 1", "x + y < 1"}),
        pytest.param(
            "exp(-u^2 - v^2 - w^2 - x*u*v)",
            "u=-oo..oo; v=-oo..oo; w=0..oo",
            {"x > -2", "x < 2"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_region_is_stated(integrand, over, conditions):
    stated = derive(integrand, over, method="telescoping").conditions
    assert {condition for condition in stated if "!=" not in condition} == conditions


@pytest.mark.parametrize(
    ("integrand", "over"),
    [
        ("exp(-u*(v^2 + x^2))", "u=0..oo; v=0..1"),
        ("1/sqrt(u^2 + v^2 + x^2)", SQUARE),
        ("x/(u^2 + v^2 + x^2)^(3/2)", "u=0..1; v=0..oo"),
    ],
)
def test_a_value_that_makes_a_corner_singular_is_excluded(integrand, over):
    assert derive(integrand, over, method="telescoping").conditions == ["x != 0"]


def test_a_whole_power_may_vanish_inside_the_region():
    result = derive("(u - v)^n", SQUARE, "n >= 0", indices=["n"])
    assert_solved_by(result, "(1 + (-1)**n)/((n + 1)*(n + 2))", n=2)


@pytest.mark.parametrize(
    ("integrand", "over", "place"),
    [
        ("exp(-x*u*v)", "u=0..oo; v=0..1", "corner u = oo, v = 0"),
        ("1/(u + v + x)^2", QUADRANT, "corner u = oo, v = oo"),
        ("exp(x*u)/v", SQUARE, "v = 0"),
        ("exp(x*u)/(u - v)", SQUARE, "w = 1, where w = u/v"),
    ],
)
def test_divergence_is_refused_with_its_place(integrand, over, place):
    with pytest.raises(dbridge.Divergent, match=place):
        derive(integrand, over, "x > 0")


def test_a_double_integral_from_its_ideal_alone():
    ideal = ["Du - x*v", "Dv - x*u", "Dx - u*v"]
    result = dbridge.derive(annihilator=ideal, over={"u": (0, 1), "v": (0, 2)})
    u, v, x = sp.symbols("u v x")
    solution = sp.Ei(2 * x) / x - (sp.log(2 * x) + sp.EulerGamma) / x
    for equation in (e.to_sympy() for e in result.equations):
        left = equation.lhs.subs(sp.Function("F")(x), solution).doit()
        right = equation.rhs.replace(
            sp.Function("f"), sp.Lambda((u, v, x), sp.exp(x * u * v))
        ).doit()
        assert not right.has(sp.Integral)
        assert abs((left - right).subs(x, sp.Rational(7, 10)).evalf(30)) < 1e-20
