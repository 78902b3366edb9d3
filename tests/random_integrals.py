"""Seeded random integrals, derived and then tested by quadrature far from the derivation's point.

python -m tests.random_integrals COUNT [FIRST_SEED] [METHOD]
"""

import random
import sys
from collections import Counter

import sympy

import dbridge
from dbridge.boundary.conditions import violated
from dbridge.checks.quadrature import spot_check
from dbridge.model.expressions import read_expression
from dbridge.model.operators import operator_terms

ARGUMENTS = [
    *("t", "t", "x*t", "x*t", "-t", "2*t", "t + x", "t - x", "t^2", "x*t^2", "t/2", "1 - t"),
    *("sqrt(t)", "x*sqrt(t)", "x/t", "t/(1 + t)", "x/(1 + t^2)", "sqrt(2)*t", "pi*t"),
]
FUNCTIONS = [
    *("exp({})", "exp(-({}))", "sin({})", "cos({})", "sinh({})", "cosh({})", "log({})"),
    *("log(1 + ({})^2)", "atan({})", "asin({})", "acos({})", "asinh({})", "atanh({})", "erf({})"),
    *("erfc({})", "Ei({})", "Si({})", "Ci({})", "expint(1, {})", "uppergamma(a, {})"),
    *("lowergamma(1/3, {})", "besselj(0, {})", "besselj(a, {})", "bessely(1, {})"),
    *("besseli(1, {})", "besselk(0, {})", "besselk(1/3, {})", "airyai({})", "airybi({})"),
    *("elliptic_k({})", "elliptic_e({})", "hyper([1/3], [3/2], {})", "polylog(2, {})"),
    *("hyper([1/2, 1/3], [5/4], {})", "legendre(3, {})", "hermite(2, {})", "exp(I*({}))"),
]
PLAIN = [
    *("t", "t^a", "1/sqrt(t)", "t^(1/3)", "1/(1 + t^2)", "1/(t + x)", "1/(1 - x*t)", "1/t"),
    *("sqrt(1 + t^2)", "sqrt(t^2)", "(1 + x*t)^a", "1/sqrt(1 - t^2)", "sqrt(x - t)", "(t - 2*x)"),
    *("1/(t^2 + x^2)", "exp(-t)", "exp(-x*t)", "exp(-t^2)", "exp(-x*t^2)", "t^sqrt(5)"),
    *(
        "Abs(t - x)",
        "sign(t - 1/2)",
        "Heaviside(x - t)",
        "Max(t, x)",
        "Min(t^2, x)",
        "Abs(x*t - 1)",
    ),
    "Piecewise((t, t < x), (1, True))",
]
PERIODIC = [
    *("exp(x*cos(t))", "exp(x*sin(t))", "1/(x + cos(t))", "1/(1 + x*sin(t)^2)", "cos(x*sin(t))"),
    *("sqrt(1 + x*cos(t)^2)", "log(x + sin(t))", "exp(-x*cosh(t))", "1/(x + exp(t))"),
    *("exp(-x*exp(t))", "atan(x*cos(t))", "exp(x*cos(2*t))", "besselj(0, x*sin(t))"),
]
PERIODIC_FACTORS = ["1", "1", "sin(t)", "cos(t)^2", "t", "Abs(cos(t))", "exp(-t)", "cos(2*t)"]
RANGES = [
    *((0, 1), (0, 1), (0, "oo"), (0, "oo"), (1, "oo"), ("-oo", "oo"), (-1, 1), (1, 2), (2, 1)),
    *((0, "x"), ("x", 1), ("x", "oo"), ("x", "2*x"), ("1/2", "sqrt(2)"), (0, "pi"), ("-oo", 0)),
]
PERIODIC_RANGES = [(0, "pi"), (0, "pi/2"), (0, "2*pi"), (1, 5), ("-pi", 1), (0, "oo"), (0, "x")]
ASSUMPTIONS = [[], [], ["x > 0"], ["x < 0"], ["x > 1"], ["0 < x < 1"]]


def problem(seed):
    pick = random.Random(seed).choice

    def special():
        return pick(FUNCTIONS).format(pick(ARGUMENTS))

    shapes = [
        lambda: f"{special()}*{pick(PLAIN)}",
        lambda: f"{special()}*{pick(PLAIN)}",
        lambda: f"{special()}*{pick(PLAIN)}*exp(-t^2)",
        lambda: f"{special()}*{special()}",
        lambda: f"{special()}^2*{pick(PLAIN)}",
        lambda: f"({special()} + {pick(PLAIN)})*{pick(PLAIN)}",
        lambda: f"{pick(PLAIN)}*{pick(PLAIN)}",
        None,
    ]
    if shape := pick(shapes):
        integrand, limits = shape(), pick(RANGES)
    else:
        integrand, limits = f"{pick(PERIODIC)}*{pick(PERIODIC_FACTORS)}", pick(PERIODIC_RANGES)
    if "x" not in f"{integrand}{limits}".replace("exp", ""):
        integrand += "*exp(-x*t)"
    return dbridge.Problem(
        integrand=integrand, over={"t": limits}, variables=["x"], assume=pick(ASSUMPTIONS)
    )


def verdicts(result, seed, count=2):
    """Quadrature at random points of either sign that meet the result's conditions."""
    integral, generator = result.problem.read(), random.Random(seed)
    names, size = integral.algebra.names, len(integral.ranges)
    equations = [
        (
            {m[size:]: c for m, c in operator_terms(e.operator, integral).items()},
            read_expression(e.rhs, names),
        )
        for e in result.equations
    ]
    cuts = [read_expression(cut, names) for cut in result.cuts]
    points = (
        {
            s: sympy.Rational(generator.randrange(-300, 300) * 2 + 1, 194)
            for s in integral.free_symbols
        }
        for _ in range(200)
    )
    allowed = (point for point in points if not violated(result, point))
    return [
        spot_check(integral, equations, point, cuts, seconds=4)
        for point, _ in zip(allowed, range(count), strict=False)
    ]


def outcome(seed, method=None, timeout=30):
    """One of confirmed, unconfirmed, refused, timed out and WRONG, and a detail."""
    try:
        result = dbridge.derive(problem(seed), method=method, timeout=timeout)
    except dbridge.Refusal as refusal:
        return "refused", str(refusal)
    except dbridge.OutOfTime as error:
        return "timed out", str(error)
    except dbridge.CheckFailed as error:
        return "WRONG", str(error)
    found = verdicts(result, seed)
    for status, word in (("refuted", "WRONG"), ("confirmed", "confirmed")):
        for verdict in found:
            if verdict.status == status:
                return word, f"{result.conditions} {verdict.detail}"
    return "unconfirmed", f"{result.conditions} {[verdict.detail for verdict in found]}"


def main(count, first=0, method=None):
    counts = Counter()
    for seed in range(int(first), int(first) + int(count)):
        given = problem(seed)
        try:
            word, detail = outcome(seed, method)
        except Exception as error:
            word, detail = "CRASHED", repr(error)
        counts[word] += 1
        print(seed, word, given.integrand, *given.over["t"], given.assume, detail, flush=True)
    print(dict(counts))
    return 1 if counts["WRONG"] or counts["CRASHED"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
