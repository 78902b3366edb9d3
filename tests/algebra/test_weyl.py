import pickle

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from dbridge.algebra import DifferentialModule, RationalFunction, WeylAlgebra
from dbridge.algebra.module import Orbit
from dbridge.algebra.printing import format_operator
from dbridge.model.symbolic import apply_operator, fraction_to_sympy

D = WeylAlgebra(("t", "x"), ("a",), ("n",))
t, x, a, n, Dt, Dx, Sn = (D[name] for name in ("t", "x", "a", "n", "Dt", "Dx", "Sn"))

polynomial_operators = st.dictionaries(
    st.tuples(*[st.integers(0, 2)] * len(D.names)), st.integers(-5, 5), max_size=3
).map(lambda terms: D.operator(D.ring.from_dict(terms)))
operators = st.builds(
    lambda p, q: p.scaled(q.symbol.inverse()),
    polynomial_operators,
    st.sampled_from([D.operator(1), a + 1, 2 * t - x, n + x]),
)


def test_commutation_rules():
    assert Dx * x == x * Dx + 1
    assert Sn * n == (n + 1) * Sn
    assert Dx * t == t * Dx


@given(operators, operators, operators)
def test_the_product_is_associative_and_distributive(p, q, r):
    assert (p * q) * r == p * (q * r)
    assert p * (q + r) == p * q + p * r


@given(operators, operators)
def test_the_product_acts_as_composition(p, q):
    s, y, k, c = sympy.symbols("t x n a")
    f = (s**3 + y) ** 2 * (y**3 + k * s) * (k + 2)
    difference = apply_operator(p * q, f) - apply_operator(p, apply_operator(q, f))
    assert difference.subs({s: 2, y: 7, k: 3, c: 5}) == 0


@given(polynomial_operators, polynomial_operators)
def test_the_fourier_transform_is_an_automorphism(p, q):
    assert (p * q).fourier(["t"]) == p.fourier(["t"]) * q.fourier(["t"])
    assert p.fourier(["t", "x"]).inverse_fourier(["t", "x"]) == p


def test_the_fourier_transform_follows_the_paper():
    assert (t.fourier(["t"]), Dt.fourier(["t"]), x.fourier(["t"])) == (-Dt, t, x)


@given(polynomial_operators.filter(bool), polynomial_operators.filter(bool))
def test_initial_forms_multiply(p, q):
    w = (2, 1)
    assert (p * q).initial_form(w) == p.initial_form(w) * q.initial_form(w)
    assert (p * q).weight(w) == p.weight(w) + q.weight(w)


@given(polynomial_operators)
def test_splitting_off_a_derivative(p):
    rest, quotient = p.split_derivative("t")
    assert rest + Dt * quotient == p
    assert not rest.involves("Dt")


@given(operators)
def test_text_and_pickles_keep_the_operator(p):
    names = {name: sympy.Symbol(name) for name in D.names}
    assert sympy.cancel(sympy.sympify(str(p), names) - fraction_to_sympy(p.symbol)) == 0
    assert pickle.loads(pickle.dumps(p)) == p


def test_primitive_operators_have_coprime_coefficients_and_a_positive_lead():
    p = ((a + 1) * (4 * a * a * a - 6 * x * Dx)).scaled(fmpq(1, 7))
    assert str(p.primitive()) == "3*x*Dx - 2*a^3"
    assert format_operator(p.primitive(), "asir") == "3*x*dx - 2*a^3"


def test_algebras_do_not_mix():
    with pytest.raises(ValueError, match="different algebras"):
        x * WeylAlgebra(("x",))["x"]
    with pytest.raises(ValueError, match="lacks t"):
        t.to(D.without(["t"]))


def test_the_annihilator_of_a_module_element():
    # t^n * exp(-x*t)
    one = D.fraction(1)
    slope = RationalFunction(n.numerator, t.numerator) - x.symbol
    module = DifferentialModule(D, {"t": [{0: slope}], "x": [{0: -t.symbol}], "n": [{0: t.symbol}]})
    assert set(module.annihilator({0: one})) == {t * Dt + t * x - n, Dx + t, t - Sn}
    assert Orbit(module, {0: one}).apply(Dx + Sn) == {}


def test_names_that_flint_cannot_take_are_refused():
    with pytest.raises(ValueError, match="ASCII, unlike α"):
        WeylAlgebra(("x",), ("α",))


@pytest.mark.parametrize("power", [1, 2])
def test_an_operators_denominator_may_cancel_wholly_or_in_part(power):
    algebra = WeylAlgebra(("x",))
    x = algebra.fraction(algebra.polynomial("x"))
    orbit = Orbit(DifferentialModule(algebra, {"x": [{0: x + 1}]}), {0: algebra.fraction(1)})
    assert orbit.apply(algebra["Dx"].scaled((x + 1) ** -power)) == {0: (x + 1) ** (1 - power)}
