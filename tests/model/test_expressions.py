import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Abs, E, I, Rational, Symbol, exp, gamma, log, oo, pi, sin, sqrt

from dbridge.errors import InputError
from dbridge.model.expressions import (
    read_condition,
    read_expression,
    read_ranged_condition,
    read_relations,
    write_expression,
)
from dbridge.model.integral import Range
from dbridge.model.limits import PROBLEM
from dbridge.model.names import register_function

a, b, n, p, q, t, u, x, y = sympy.symbols("a b n p q t u x y")


def read(text, *names):
    return read_expression(text, names, PROBLEM)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-t - x*t**3)",
        "exp(-t - x*t^3);",
        "Exp[-t - x t^3]",
        "E^(-t - t^3*x)",
        "e^(-t - x t^3)",
        "e^{-t-x*t^3}",
        "exp(−t − x·t³)",
        "exp(–𝑡\u00a0–\u2009𝑥×𝑡³)",
        "sp.exp(-t - x*t**3)",
        "exp (-1.0t\n - x(t^2*t))",
    ],
)
def test_the_ways_of_writing_one_integrand(text):
    assert read(text) == exp(-t - x * t**3)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x^-1*t", t / x),
        ("x/2/t", x / (2 * t)),
        ("1/2 x", x / 2),
        ("2x^2", 2 * x**2),
        ("x(1 + t)^2", x * (1 + t) ** 2),
        ("(1 - t)(1 + t)", (1 - t) * (1 + t)),
        ("Sin[t]/t x", x * sin(t) / t),
        ("sin²(t) + sin^3(t)", sin(t) ** 2 + sin(t) ** 3),
        ("tⁿ⁺¹ x⁻²", t ** (n + 1) / x**2),
        ("2πα x₁", 2 * pi * Symbol("alpha") * Symbol("x1")),
        (r"\[Lambda] \[Pi]", Symbol("lambda") * pi),
        ("√t + √(1 + x)", sqrt(t) + sqrt(1 + x)),
        ("2|t - |x||", 2 * Abs(t - Abs(x))),
        ("n! + Γ(a) + Γ² (b)", sympy.factorial(n) + gamma(a) + gamma(b) ** 2),
        ("0.1 + 2e-3 + .5 + 1.5*^2", Rational(150602, 1000)),
        ("S(1)/2 + Rational(1, 3)", Rational(5, 6)),
        ("ln(t)", log(t)),
        ("-∞", -oo),
        ("inf", oo),
        ("Infinity", oo),
        ("e", E),
    ],
)
def test_syntax(text, meant):
    assert read(text) == meant


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("BesselJ[0, x t]", sympy.besselj(0, x * t)),
        ("BesselK(a, t)", sympy.besselk(a, t)),
        ("EllipticK[x]", sympy.elliptic_k(x)),
        ("Gamma[a, t]", sympy.uppergamma(a, t)),
        ("Gamma[a, 0, t]", sympy.lowergamma(a, t)),
        ("GAMMA(a, t)", sympy.uppergamma(a, t)),
        ("Log[2, t]", log(t) / log(2)),
        ("log(t, 2)", log(t) / log(2)),
        ("log[2](t)", log(t) / log(2)),
        ("ArcTan[x, t]", sympy.atan2(t, x)),
        ("arctan(x, t)", sympy.atan2(x, t)),
        ("arcsinh(t) + ArcCosh[t]", sympy.asinh(t) + sympy.acosh(t)),
        ("Erf[x, t]", sympy.erf(t) - sympy.erf(x)),
        ("Ei(1, t)", sympy.expint(1, t)),
        ("AiryAi(1, t)", sympy.airyaiprime(t)),
        ("sinc(t)", sin(t) / t),
        ("UnitStep[t, x]", sympy.Heaviside(t) * sympy.Heaviside(x)),
        ("LaguerreL[n, a, t]", sympy.assoc_laguerre(n, a, t)),
        ("hypergeom([a], [], t)", sympy.hyper([a], [], t)),
        ("Hypergeometric2F1[a, b, p, t]", sympy.hyper([a, b], [p], t)),
        ("HypergeometricPFQ[{a}, {b, p}, t]", sympy.hyper([a], [b, p], t)),
        ("piecewise(t < 1, x, 2)", sympy.Piecewise((x, t < 1), (2, True))),
        (
            "Piecewise[{{x, 0 < t < 1 || t > 2}}]",
            sympy.Piecewise((x, ((t > 0) & (t < 1)) | (t > 2)), (0, True)),
        ),
    ],
)
def test_each_system_keeps_its_conventions(text, meant):
    assert read(text) == meant


def test_a_declared_name_wins_over_a_constant_but_a_call_stays_a_call():
    assert read("E*I*e", "E", "I", "e") == Symbol("E") * Symbol("I") * Symbol("e")
    assert read("E*I") == E * I
    assert read("gamma*gamma(gamma)", "gamma") == Symbol("gamma") * gamma(Symbol("gamma"))
    assert read("S(1 + t)*sin", "S", "sin") == Symbol("S") * (1 + t) * Symbol("sin")
    assert read("lambda*N*D*beta") == sympy.Mul(*sympy.symbols("lambda N D beta"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("exp(-t", "never closed"),
        ("exp(-t]", "never closed"),
        ("t +", "ends where"),
        ("t)", "nothing for it to close"),
        ("bessselj(0, t)", "did you mean 'besselj'"),
        ("J_0(t)", r"besselj\(0, "),
        ("besselj(t)", "cannot take these arguments"),
        ("sin t", "in brackets"),
        ("sin^-1(t)", "asin"),
        ("f(t)", "unknown function"),
        ("y(t)", "unknown function"),
        ("Φ(x t)", "ambiguous"),
        ("gamma (1 + t)", "ambiguous"),
        ("beta(1 + t)", "ambiguous"),
        ("1/2x", "ambiguous"),
        ("√2x", "ambiguous"),
        ("1 - e^2*t", "ambiguous"),
        ("EllipticK(x)", "modulus"),
        ("t 3", "sign is missing"),
        ("0,5*t", "decimal"),
        ("t/(x - x)", "divides by zero"),
        ("t > 0", "not a condition"),
        (r"\frac{1}{t}", "LaTeX"),
        ("hyper(1, 2, t)", r"hyper\(\[a, b\]"),
        ("Derivative(t, t)", "cannot stand in a problem"),
        ("t\x1b[2J", "U\\+001B"),
    ],
)
def test_bad_text_gets_a_message_that_names_the_cause(text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "\x1b" not in str(caught.value)


def test_an_error_points_at_its_place():
    with pytest.raises(InputError) as caught:
        read("t + " * 50 + "x² $ 1")
    _, shown, mark = str(caught.value).splitlines()
    assert shown[mark.index("^")] == "$"


def test_text_is_never_run(tmp_path):
    victim = tmp_path / "made"
    for text in (f"__import__('os').mkdir('{victim}')", f"S(\"open('{victim}', 'w')\")", "t.func"):
        with pytest.raises(InputError):
            read_expression(text)
    assert not victim.exists()


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "2^(10^12)",
        "(t + x)^1000000000",
        "(t^10000)^10000",
        "(a + b + c + d + t + x)^1000",
        "(10^3000*t + 1)^9000",
        "exp(10^9*log(2))",
        "exp(10^6*sqrt(2))^(10^3*log(2)/sqrt(2))",
        "exp(exp(exp(100)))",
        "1e999999999",
        "9" * 5000,
        "10^3999*10^3999",
        "sqrt(10^3999 + 1)",
        "12^0.999999999",
        "gamma(10^9)",
        "re((t + x + I)^500)",
        "(10^9)!",
        "legendre(10^6, t)",
        "chebyshevt(200, 10^3000*t)",
        "besselj(10^12, -2)",
        "(" * 5000 + "t" + ")" * 5000,
        "-" * 5000 + "t",
        "t^" * 5000 + "t",
        "sinh(1 + " * 40 + "t" + ")" * 40,
        "t + " * 300_000 + "t",
    ],
    ids=lambda text: text[:30],
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(InputError, match="past the limit"):
        read(text)


def test_input_that_people_bring_is_within_the_limits():
    horner = "(1 + t*" * 40 + "x" + ")" * 40
    assert read(horner).subs({t: 1, x: 1}) == 41
    assert read("(t + x)^1000 * 10^300") == (t + x) ** 1000 * 10**300
    assert read("legendre(100, t)").subs(t, 1) == 1
    assert read("jacobi(20, a, b, t)").subs({a: 0, b: 0, t: 1}) == 1


def test_conditions():
    relations = read_relations("0 < p < q ≤ 1, x ≠ 0 and y ≥ 2 && Ne(a, b)")
    assert [write_expression(r) for r in relations] == [
        *("0 < p", "p < q", "q <= 1", "x != 0", "y >= 2", "a != b")
    ]
    assert read_condition("(x > 0) & (y < 1)") == (x > 0) & (y < 1)
    assert read_condition("|x| < 1") == (Abs(x) < 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "substitute"),
        ("x == 1", "substitute"),
        ("x > 1 or x < 0", "each case"),
        ("x", "expected a condition"),
        ("x positive", "expected a condition"),
    ],
)
def test_bad_conditions(text, message):
    with pytest.raises(InputError, match=message):
        read_condition(text)


def test_ranged_conditions():
    assert read_ranged_condition("x > 0") == (x > 0, [])
    relation, ranges = read_ranged_condition("t*u != x for 0 < t < 1 - u and -oo < u < oo")
    assert relation == sympy.Ne(t * u, x)
    assert ranges == [Range(t, 0, 1 - u), Range(u, -oo, oo)]
    with pytest.raises(InputError, match="ranges"):
        read_ranged_condition("t != x for t > 0")


def test_a_registered_function_can_be_read(monkeypatch):
    from dbridge.model import names

    monkeypatch.setattr(names, "_registered", set())
    monkeypatch.setitem(names.FUNCTIONS, "struve", None)
    del names.FUNCTIONS["struve"]
    struve = sympy.Function("struve")
    register_function("struve", struve)
    assert read("struve(0, x t)") == struve(0, x * t)
    with pytest.raises(InputError, match="already has a meaning"):
        register_function("exp", struve)


f = sympy.Function("f")


@pytest.mark.parametrize(
    "value",
    [
        sympy.Integral(exp(-x * t) * f(t, x), (t, 0, oo), (u, 0, 1)),
        sympy.Subs(f(t, x).diff(t, 2, x), t, 0),
        sympy.hyper([a], [], x) + sympy.polygamma(1, a) * sympy.EulerGamma * sympy.Catalan,
        sympy.Piecewise((x, (x > 0) & sympy.Ne(y, 1) | (x < -1)), (I, True)),
        sympy.atan2(x, y) + sympy.re(x) * sympy.arg(y) + sympy.beta(a, b) * sympy.binomial(n, 2),
        sympy.Limit(t * f(t, x), t, oo) - sympy.Limit(f(t, x), t, 0, "+-"),
        sympy.CRootOf(x**5 - x - 1, 0),
        Symbol("E") * E + Symbol("I") * I + Symbol("lambda") ** 2 * t / 3,
    ],
    ids=str,
)
def test_what_a_result_may_hold_is_read_back_by_dbridge_and_by_sympy(value):
    text = write_expression(value)
    assert read_expression(text) == value
    assert sympy.sympify(text) == value


def test_integers_beyond_pythons_limit_on_digits():
    value = Rational(7**20_000, 3**15_000) * x**2 - 11**9_000 * exp(x) + Rational(1, 13**6_000)
    assert read_expression(write_expression(value)) == value


leaves = st.sampled_from([t, x, a, Symbol("lambda"), Symbol("beta"), pi, I, E]) | st.builds(
    Rational, st.integers(-9, 9), st.integers(1, 4)
)
expressions = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(sympy.Add, inner, inner),
        st.builds(sympy.Mul, inner, inner, inner),
        st.builds(sympy.Pow, inner, leaves),
        st.builds(lambda g, z: g(z), st.sampled_from([exp, sin, log, sympy.erf, sqrt]), inner),
    ),
    max_leaves=10,
)


@given(expressions.filter(lambda e: not e.has(sympy.zoo, sympy.nan, oo, -oo)))
def test_written_text_reads_as_sympy_reads_it(value):
    text = write_expression(value)
    ours, theirs = read_expression(text), sympy.sympify(text, {"beta": Symbol("beta")})
    point = {s: Rational(k + 3, 7) for k, s in enumerate(sorted(value.free_symbols, key=str))}
    expected = complex(value.evalf(30, subs=point))
    assert complex(ours.evalf(30, subs=point)) == pytest.approx(expected)
    assert complex(theirs.evalf(30, subs=point)) == pytest.approx(expected)
