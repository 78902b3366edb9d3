import pytest
import sympy
from flint import fmpq, fmpz
from hypothesis import given
from hypothesis import strategies as st

from dbridge.algebra import RationalFunction, WeylAlgebra
from dbridge.algebra.printing import format_operator
from dbridge.errors import InputError
from dbridge.model.limits import PROBLEM
from dbridge.model.operators import operator_terms, read_operator, read_operators
from dbridge.model.problem import Problem

ALGEBRA = WeylAlgebra(("t", "x"), ("a",), ("n",))
t, x, n, Dt, Dx, Sn, a = (ALGEBRA[name] for name in ALGEBRA.names)


def polynomials(moving):
    power = st.integers(0, 2)
    exponents = st.tuples(*[power] * 3, *[power if moving else st.just(0)] * 3, power)
    numbers = st.builds(fmpq, st.integers(-30, 30).filter(bool), st.integers(1, 6))
    return st.dictionaries(exponents, numbers, max_size=3).map(ALGEBRA.ring.from_dict)


denominators = polynomials(False).filter(lambda q: not q.is_zero())
operators = polynomials(True).map(ALGEBRA.operator)
fractions = st.builds(RationalFunction, polynomials(True), denominators).map(ALGEBRA.operator)


@given(fractions | operators, st.sampled_from(["dbridge", "asir"]))
def test_printed_operators_are_read_back(operator, notation):
    assert read_operator(format_operator(operator, notation), ALGEBRA, notation) == operator


@given(operators, operators, operators)
def test_arithmetic_in_the_text_is_the_algebras(p, q, r):
    assert read_operator(f"({p})*({q}) - ({r})^2", ALGEBRA) == p * q - r * r


def test_products_compose_except_in_asirs_notation():
    assert read_operator("Dx*x", ALGEBRA) == x * Dx + 1
    assert read_operator("Sn n", ALGEBRA) == (n + 1) * Sn
    assert read_operator("x*Dx*(1/x)*x", ALGEBRA) == x * Dx
    assert read_operator("2x²Dx/4 − 0.5", ALGEBRA) == fmpq(1, 2) * (x * x * Dx - 1)
    assert read_operator("dx*x", ALGEBRA, "asir") == x * Dx
    assert read_operator("(dx + x)^2", ALGEBRA, "asir") == Dx * Dx + 2 * x * Dx + x * x
    assert read_operators("[dt+3*t^2*x+1,dx+t^3];", ALGEBRA, "asir") == [
        Dt + 3 * t * t * x + 1,
        Dx + t**3,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dx/x", "ambiguous"),
        ("1/Dx", "no inverse"),
        ("Sn^-1", "no inverse"),
        ("x^(1/2)", "integer"),
        ("x^a", "integer"),
        ("1/(x - x)", "zero"),
        ("x/0", "zero"),
        ("dx + 1", "did you mean 'Dx'"),
        ("exp(x)*Dx", "rational"),
        ("pi*Dx", "rational"),
        ("Dx = 0", "expected one operator"),
        ("9^9^9^9", "past the limit"),
        ("(t + Dt + x + Dx)^1000", "past the limit"),
        ("(x^10000)^10000", "past the limit"),
        ("Dx^10000*x^10000", "past the limit"),
        ("Sn^10000*n^10000", "past the limit"),
        ("Dx^1000*(1/(x^2 + t + 1))", "past the limit"),
        ("(t + x + n + a + 1)^500", "past the limit"),
    ],
)
def test_bad_operators(text, message):
    with pytest.raises(InputError, match=message):
        read_operator(text, ALGEBRA, limits=PROBLEM)


def test_huge_coefficients():
    operator = fmpz(7) ** 30_000 * x * Dx + fmpq(1, fmpz(3) ** 20_000) * Dt - 1
    assert read_operator(format_operator(operator), ALGEBRA) == operator


def test_terms_with_constants():
    integral = Problem(integrand="t^a*exp(-x*t)", over="t").read()
    z, alpha = sympy.symbols("x a")
    terms = operator_terms("sqrt(5)*Dx*x + pi^2*I*x/(2*a) + 2^(1/3)*Dt - sqrt(5)", integral)
    assert terms == {
        (0, 1): sympy.sqrt(5) * z,
        (0, 0): sympy.pi**2 * sympy.I * z / (2 * alpha),
        (1, 0): sympy.cbrt(2),
    }
    assert operator_terms("I^2*Dx + Dx + 1", integral) == {(0, 0): 1}
    for text in ("sqrt(x)*Dx", "exp(Dx)", "exp(y)", "Dx/(I^2 + 1)"):
        with pytest.raises(InputError):
            operator_terms(text, integral)
