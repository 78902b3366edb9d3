"""Single integrals of each kind, against their known values."""

import pytest

import dbridge
from tests.pipeline.oracle import assert_solved_by, derive
from tests.random_integrals import outcome

X = {"x": "7/10"}
NEGATIVE = {"x": "-7/10"}
KNOWN = [
    # Singular ends
    ("log(t)*exp(-x*t)", "t=0..oo", [], "-(EulerGamma + log(x))/x", X),
    ("(exp(-t) - exp(-x*t))/t", "t=0..oo", [], "log(x)", X),
    ("exp(-t^2 - x^2/t^2)", "t=0..oo", [], "sqrt(pi)/2*exp(2*x)", NEGATIVE),
    (
        "t^(a - 1)*(1 - t)^(b - 1)*exp(x*t)",
        "t=0..1",
        [],
        "hyper([a], [a + b], x)",
        X | {"a": "1/3", "b": "1/2"},
    ),
    ("t^sqrt(5)*exp(-x*t)", "t=0..oo", [], "x**(-1 - sqrt(5))", X),
    ("t^(a - 1)", "t=1..x", ["x > 0"], "log(x)", X | {"a": 0}),
    # Special functions at 0 and at infinity
    ("bessely(0, t)*exp(-x*t)", "t=0..oo", [], "-2*asinh(x)/(pi*sqrt(1 + x**2))", X),
    ("besselk(0, t)*cos(x*t)", "t=0..oo", [], "pi/(2*sqrt(1 + x**2))", NEGATIVE),
    ("besselj(0, x*t)*t*exp(-t^2)", "t=0..oo", [], "exp(-x**2/4)/2", NEGATIVE),
    ("erfc(t)*exp(x*t)", "t=0..oo", [], "(exp(x**2/4)*(1 + erf(x/2)) - 1)/x", X),
    ("Ei(-t)*exp(-x*t)", "t=0..oo", [], "-log(1 + x)/x", NEGATIVE),
    ("Ci(t)*exp(-x*t)", "t=0..oo", [], "-log(1 + x**2)/(2*x)", X),
    ("uppergamma(a, t)*exp(-x*t)", "t=0..oo", [], "gamma(a)*(1 - (1 + x)**-a)/x", X | {"a": "1/3"}),
    ("airyai(t + x)^2", "t=0..oo", [], "airyaiprime(x)**2 - x*airyai(x)**2", X),
    ("polylog(2, x*t)/t", "t=0..1", [], "polylog(3, x)", X),
    ("elliptic_k(x*t)/sqrt(t*(1 - t))", "t=0..1", [], "hyper([1/2]*3, [1, 1], x)", X),
    ("hermite(n, t)*exp(x*t - t^2)", "t=-oo..oo", [], "x**n*exp(x**2/4)", X | {"n": 3}),
    ("asinh(x*t)/t^(3/2)", "t=0..oo", [], "-sqrt(-x)*gamma(1/4)**2/sqrt(pi)", NEGATIVE),
    ("acosh(t)*exp(-x*t)", "t=1..oo", [], "besselk(0, x)/x", X),
    ("atanh(t)/t", "t=x..1", [], "pi**2/8 - (polylog(2, x) - polylog(2, -x))/2", X),
    ("jn(1, x*t)*t^2*exp(-t)", "t=0..oo", [], "2*x/(1 + x**2)**2", X),
    # SymPy reflects these Bessel functions, to arguments that are negative
    (
        "besselj(a, x - t)",
        "t=0..x",
        [],
        "x**(a + 1)*hyper([(a + 1)/2], [a + 1, (a + 3)/2], -x**2/4)/(2**a*gamma(a + 2))",
        X | {"a": "1/3"},
    ),
    (
        "besselj(a, x*t)*exp(t)",
        "t=-oo..0",
        ["x < 0"],
        "((1 - sqrt(1 + x**2))/x)**a/sqrt(1 + x**2)",
        NEGATIVE | {"a": "1/3"},
    ),
    ("besselj(1/2, x - t)/sqrt(x - t)", "t=0..x", ["x > 0"], "sqrt(2/pi)*Si(x)", X),
    # Oscillation
    ("sin(x*t)^2/t^2", "t=-oo..oo", [], "-pi*x", NEGATIVE),
    ("cos(t^3/3 + x*t)", "t=0..oo", [], "pi*airyai(x)", X),
    ("sin(x*t)/(1 + t^2)", "t=0..oo", ["x > 0"], "(exp(-x)*Ei(x) - exp(x)*Ei(-x))/2", X),
    ("exp(I*x*t)/(t - I)", "t=-oo..oo", ["x > 0"], "2*pi*I*exp(-x)", X),
    # Signs and branches
    ("sqrt(x^2)*exp(-t*x^2)", "t=0..1", [], "(exp(-x**2) - 1)/x", NEGATIVE),
    ("sqrt(t^2)*exp(x*t^2)", "t=-1..2", [], "(exp(x) + exp(4*x) - 2)/(2*x)", X),
    ("atan(x*t)/(t*(1 + t^2))", "t=0..oo", ["x < 0"], "-pi/2*log(1 - x)", NEGATIVE),
    ("1/sqrt(t^2 + x^2)", "t=0..1", [], "asinh(-1/x)", NEGATIVE),
    ("exp(I*t)*cos(t)*exp(-x*t)", "t=0..oo", [], "(1/x + 1/(x - 2*I))/2", X),
    # Moving limits
    ("exp(-t)/sqrt(x - t)", "t=0..x", [], "sqrt(pi)*exp(-x)*erfi(sqrt(x))", X),
    ("log(t)/sqrt(x - t)", "t=0..x", [], "2*sqrt(x)*(log(4*x) - 2)", X),
    ("exp(-t^2)", "t=x..x^2", [], "sqrt(pi)*(erf(x**2) - erf(x))/2", NEGATIVE),
    ("sqrt(x^2 - t^2)*exp(t)", "t=-x..x", [], "pi*x*besseli(1, x)", X),
    ("exp(-x*t^2)", "t=pi..sqrt(2)", [], "sqrt(pi/x)*(erf(sqrt(2*x)) - erf(pi*sqrt(x)))/2", X),
    ("exp(-t)", "t=Max(0, x - 1)..Min(1, x)", [], "1 - exp(-x)", X),
    ("exp(-t)", "t=0..Min(1, x)", ["x > 1"], "1 - exp(-1)", {"x": 2}),
    # Both signs at once, by symmetry
    ("atan(x*t)/(t*(1 + t^2))", "t=0..oo", [], "-pi/2*log(1 - x)", NEGATIVE),
    ("sin(t)/t", "t=0..x", [], "Si(x)", NEGATIVE),
    ("exp(-Abs(x)*t)*cos(t)", "t=0..oo", [], "-x/(1 + x**2)", NEGATIVE),
    ("erfi(x*t)*exp(-t^2)", "t=0..oo", [], "atanh(x)/sqrt(pi)", NEGATIVE),
    # Complex values
    ("log(t + I*x)/(1 + t^2)", "t=-oo..oo", ["x < 0"], "pi*log(1 - x) - I*pi**2/2", NEGATIVE),
    ("sqrt(-1 - I*x*t)", "t=0..1", [], "2*I*((-1 - I*x)**(3/2) - I)/(3*x)", X),
    ("Abs(t + I*x)", "t=0..1", [], "(sqrt(1 + x**2) + x**2*asinh(1/x))/2", X),
    ("log(1 + x*exp(I*t))", "t=0..pi", [], "I*(polylog(2, x) - polylog(2, -x))", X),
    # Changes of variable
    ("exp(x*cos(t - x))*sin(t - x)", "t=0..pi", [], "2*sinh(x*cos(x))/x", X),
    ("t/(exp(t - x) + 1)", "t=0..oo", [], "-polylog(2, -exp(x))", NEGATIVE),
    ("exp(x*sin(t))", "t=0..2*pi", [], "2*pi*besseli(0, x)", X),
    ("exp(x*cos(t))*sin(t)", "t=1..8", [], "(exp(x*cos(1)) - exp(x*cos(8)))/x", X),
    ("1/(x + cosh(t))", "t=-oo..oo", [], "2*acos(x)/sqrt(1 - x**2)", NEGATIVE),
    ("t/(exp(t) - x)", "t=0..oo", [], "polylog(2, x)/x", X),
    ("exp(-x*t^a)*t^(a - 1)", "t=0..1", [], "(1 - exp(-x))/(a*x)", X | {"a": "1/3"}),
    ("exp(x*log(t) - log(t)^2)/t", "t=0..oo", [], "sqrt(pi)*exp(x**2/4)", X),
    # Split ranges
    ("Abs(t - x)*exp(-t)", "t=0..oo", [], "x - 1 + 2*exp(-x)", X),
    ("Abs(t - x)*exp(-t)", "t=0..oo", ["x < 0"], "1 - x", NEGATIVE),
    ("Max(x, t)*exp(-t^2)", "t=-oo..oo", [], "x*sqrt(pi)*(1 + erf(x))/2 + exp(-x**2)/2", X),
    ("Heaviside(x - t^2)*cos(t)", "t=-oo..oo", [], "2*sin(sqrt(x))", X),
    ("Piecewise((t, t < x), (x^2, True))*exp(-t)", "t=0..oo", [], "1 + (x**2 - x - 1)*exp(-x)", X),
    ("Abs(sin(t))*exp(-x*t)", "t=0..2*pi", [], "(1 + exp(-pi*x))**2/(1 + x**2)", X),
    ("Abs(exp(t)*(t - x))", "t=0..1", [], "2*exp(x) - x*(1 + exp(1)) - 1", X),
    ("Abs(sinh(t))*exp(-x*cosh(t))", "t=-oo..oo", [], "2*exp(-x)/x", X),
    ("Max(sin(t), cos(t))", "t=0..x", ["1 < x < 3"], "sqrt(2) - cos(x)", {"x": 2}),
    ("log(Abs(t - x))", "t=0..1", [], "x*log(x) + (1 - x)*log(1 - x) - 1", X),
]


@pytest.mark.parametrize("method", ["ideal", "telescoping"])
@pytest.mark.parametrize(
    ("integrand", "over", "assume", "solution", "point"),
    KNOWN,
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_the_known_value_solves_the_equations(integrand, over, assume, solution, point, method):
    variables = {"variables": ["x"]}
    assert_solved_by(
        derive(integrand, over, *assume, method=method, **variables), solution, **point
    )


@pytest.mark.parametrize(
    ("integrand", "over", "solution", "point"),
    [
        ("sin(t)^n", "t=0..pi/2", "sqrt(pi)*gamma((n + 1)/2)/(2*gamma(n/2 + 1))", {}),
        ("cos(n*t - x*sin(t))", "t=0..pi", "pi*besselj(n, x)", X),
        ("laguerre(n, t)*exp(-x*t)", "t=0..oo", "(x - 1)**n/x**(n + 1)", X),
        ("besselj(n, t)*exp(-x*t)", "t=0..oo", "(sqrt(1 + x**2) - x)**n/sqrt(1 + x**2)", X),
        ("t^n*exp(-t)/factorial(n)", "t=0..x", "lowergamma(n + 1, x)/gamma(n + 1)", X),
        ("hyper([-n, 1], [2], t)", "t=0..1", "harmonic(n + 1)/(n + 1)", {}),
    ],
)
def test_recurrences(integrand, over, solution, point):
    result = derive(integrand, over, indices=["n"], variables=list(point))
    assert result.method == "telescoping"
    assert "handed" in result.notes[0]
    assert_solved_by(result, solution, n=3, **point)


@pytest.mark.parametrize(
    ("integrand", "over", "conditions"),
    [
        ("exp(-t - x*t^3)", "t=0..oo", {"x > 0"}),
        ("exp(-t)/(t - x)", "t=0..oo", {"x < 0"}),
        ("cos(x*t)/(1 + t^2)", "t=-oo..oo", {"x != 0"}),
        ("1/(x + cosh(t))", "t=-oo..oo", {"x > -1"}),
        ("1/(t^4 + 2*x*t^2 + 1)", "t=0..oo", {"x > -1"}),
        ("t^(a - 1)*(1 - x*t)^b", "t=0..1", {"a > 0", "x < 1"}),
        ("besselj(a, x*t)*t^(b - 1)", "t=0..oo", {"x > 0", "a + b > 0", "b < 3/2"}),
        ("Abs(t - x)*exp(t)", "t=1..2", {"x > 1", "x < 2"}),
        ("exp(-t^2)*besselj(0, x*t)", "t=0..oo", set()),
        # It converges only where a cancellation happens, and that depends on a branch.
        ("(sqrt(t^2 + x^2) - x)/t^2", "t=0..1", {"x > 0"}),
        ("(atan(t + x) + atan(1/x) - pi/2)/t", "t=0..1", {"x > 0"}),
        # besseli undoes the damping, so the sign of the last factor's argument matters.
        ("exp(-t)*besseli(0, t)*erfc(x*t)", "t=0..oo", {"x > 0"}),
        ("exp(t^2)", "t=0..tan(x)", {"cos(x) != 0"}),
        ("hyper([], [b], -t)*exp(-x*t)", "t=0..oo", {"x > 0", "1/gamma(b) != 0"}),
        ("asinh(x*t)/(1 + t^2)", "t=0..oo", {"x != 0"}),
        ("besseli(1, x*t)*exp(-2*t)", "t=0..oo", {"x != 0", "x > -2", "x < 2"}),
        ("1/(t^2 + x*t + 1)", "t=-oo..oo", {"x > -2", "x < 2"}),
        ("Abs(sqrt(t) - x)*exp(t)", "t=0..4", {"x > 0", "x < 2"}),
        ("Abs(sin(t) - x)", "t=0..pi", {"x > 0", "x < 1"}),
        ("log(t)", "t=0..log(x)", {"x > 1"}),
        ("1/(1 + x*tan(t))", "t=0..pi/2", {"x > 0"}),
        ("sqrt(1 + x*cos(t)^2)*exp(-t)", "t=1..5", {"x > -1"}),
    ],
)
def test_the_region_is_stated(integrand, over, conditions):
    assert set(derive(integrand, over).conditions) == conditions


def test_a_recurrence_holds_only_while_every_shifted_integral_converges():
    result = derive("t^n/(1 + t)^9", "t=0..oo", "0 <= n < 8", indices=["n"])
    assert "n <= 6" in result.conditions


@pytest.mark.parametrize(
    ("integrand", "over", "assume", "conditions"),
    [
        ("t^(n - m - 1)*exp(-t)", "t=0..1", [], {"n > m + 1"}),
        ("t^n*exp(t)/(n - 3)", "t=0..1", [], {"n >= 0", "n != 2", "n != 3"}),
        ("t^(3 - n)*exp(t)", "t=-1..1", ["n <= 3"], {"n <= 3", "n <= 2"}),
        ("exp(-n*t)/(1 + exp(-t))", "t=0..oo", [], {"n >= 1"}),
    ],
)
def test_the_indices_are_bounded(integrand, over, assume, conditions):
    indices = ["n", "m"] if "m" in integrand else ["n"]
    assert set(derive(integrand, over, *assume, indices=indices).conditions) == conditions


def test_a_cancellation_for_some_parities_is_no_convergence():
    with pytest.raises(dbridge.Divergent, match="t = -1"):
        derive("(t^n - t^m)/(1 + t)", "t=-1..0", indices=["n", "m"])


def test_a_kink_that_a_shift_would_move_is_refused():
    with pytest.raises(dbridge.Unsupported, match="split at n"):
        derive("Abs(t - n)*exp(-t^2)", "t=0..oo", indices=["n"])


def test_a_constant_that_hides_a_sign_keeps_the_result_on_one_side():
    result = derive("exp(-exp(Abs(a))*t - x*t^2)", "t=0..oo", variables=["x"])
    assert set(result.conditions) == {"a > 0", "x > 0"}


def test_orthogonality_holds_on_the_diagonal_too():
    result = derive("legendre(n, t)*legendre(m, t)", "t=-1..1", indices=["n", "m"])
    assert_solved_by(result, "2*KroneckerDelta(n, m)/(2*n + 1)", n=2, m=2)


@pytest.mark.parametrize(
    ("integrand", "over", "assume", "solution"),
    [
        (
            "besselj(n, x*t)*exp(-t)",
            "t=0..oo",
            "x < 0",
            "((sqrt(1 + x**2) - 1)/x)**n/sqrt(1 + x**2)",
        ),
        ("(t + x)^n", "t=0..1", "n >= 0", "((1 + x)**(n + 1) - x**(n + 1))/(n + 1)"),
    ],
)
def test_a_whole_order_or_exponent_has_no_cut(integrand, over, assume, solution):
    assert_solved_by(derive(integrand, over, assume, indices=["n"]), solution, n=3, **NEGATIVE)


@pytest.mark.parametrize(
    ("integrand", "over", "assume", "rhs"),
    [
        ("t/(exp(t - x) + 1)", "t=0..oo", [], "1/(1 + exp(-x))"),
        ("t/sin(t)", "t=0..x", ["2 < x < 3"], "x/sin(x)"),
        ("besselj(a, x - t)*exp(-t)", "t=0..x", [], "besselj(a, x)"),
    ],
)
def test_a_right_side_is_plain(integrand, over, assume, rhs):
    assert derive(integrand, over, *assume, method="telescoping").equations[0].rhs == rhs


def test_a_result_for_both_signs_is_verified():
    result = derive("atan(x/t)*exp(-t)", "t=0..oo")
    assert result.conditions == ["x != 0"]
    assert dbridge.verify(result).quadrature == "confirmed"


def test_a_point_picks_the_region():
    result = derive("erfc(x*t)/(1 + t^2)", "t=0..oo", near={"x": -2})
    assert result.conditions == ["x < 0"]


@pytest.mark.parametrize(
    ("integrand", "over", "assume", "error", "words"),
    [
        ("exp(-t)/(t - x)", "t=0..oo", ["x > 0"], dbridge.Divergent, "t = x, a pole inside"),
        ("1/(t^3 + t - x)", "t=0..1", ["0 < x < 1"], dbridge.Refusal, "pole inside.*near t = 0"),
        ("exp(x*t)", "t=0..oo", ["x > 0"], dbridge.Divergent, "t = oo"),
        ("exp(x*t)/t", "t=0..1", [], dbridge.Divergent, "t = 0"),
        ("sin(x*t)", "t=0..oo", [], dbridge.Divergent, "t = oo"),
        ("cos(x*t)^2/t", "t=1..oo", [], dbridge.Divergent, "t = oo"),
        ("x/cos(t)", "t=0..2", [], dbridge.Divergent, r"t = pi/2"),
        ("1/(1 + x*cos(t))", "t=0..pi", ["x > 1"], dbridge.Divergent, r"t = acos\(-1/x\), a pole"),
        ("1/(x + exp(t))", "t=-oo..0", ["x > 0"], dbridge.Divergent, "at t = -oo$"),
        ("cos(x*sin(t))*Abs(cos(t))", "t=0..oo", [], dbridge.Unsupported, r"factor cos\(x"),
        ("cos(a*t - x*sin(t))", "t=0..pi", [], dbridge.NotHolonomic, "if a is a parameter"),
        ("erfc(t)*exp(x*t)/(t - 20)", "t=20..30", [], dbridge.Divergent, "t = 20"),
        ("exp(x*t)/(t - 1 + 10^(-13))", "t=0..1", [], dbridge.Divergent, "pole inside"),
        ("asin(x*t)", "t=0..1", ["x > 1"], dbridge.Unsupported, "leaves the interval"),
        ("exp(x*t)*log(I*t - 1)", "t=-1..1", [], dbridge.Unsupported, "branch cut"),
        ("sin(x*t)/(exp(t) - 1)", "t=0..oo", [], dbridge.NotHolonomic, r"1/\(exp\(t\) - 1\)"),
        ("exp(x*t)*zeta(t)", "t=2..3", [], dbridge.NotHolonomic, r"zeta\(t\)"),
        ("exp(x*t)", "t=0..1", ["x > 1", "x < 0"], dbridge.InputError, "contradict"),
    ],
)
def test_refusals_name_their_cause(integrand, over, assume, error, words):
    with pytest.raises(error, match=words):
        derive(integrand, over, *assume)


def test_the_result_says_what_was_done_and_what_stands_behind_it():
    result = derive("exp(x*cos(t))", "t=0..2*pi")
    assert (result.substitutions, result.cuts, len(result.pieces)) == (["u = cos(t)"], ["pi"], 2)
    assert (result.evidence.boundary, result.evidence.quadrature) == (
        "local expansion",
        "confirmed",
    )
    plain = derive("exp(x*t^2)", "t=0..1").evidence
    assert (plain.boundary, plain.quadrature) == ("substitution", "not needed")


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(s, marks=pytest.mark.slow) for s in range(12, 60))]
)
def test_no_random_integral_gets_a_wrong_equation(seed):
    word, detail = outcome(seed, "telescoping" if seed < 12 else None)
    assert word != "WRONG", detail
