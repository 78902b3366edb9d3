import mpmath
import pytest
import sympy
from sympy import Rational, exp

from dbridge.algebra import WeylAlgebra
from dbridge.boundary.formal_box import polynomial_limits
from dbridge.boundary.heaviside import heaviside_ideal
from dbridge.cas.ideals import cofactors, groebner_basis, is_holonomic
from dbridge.errors import InputError, NotHolonomic, Unsupported
from dbridge.integration.ideal import integration_ideal
from dbridge.integration.operations import tensor_product
from dbridge.model.symbolic import apply_operator
from tests.boundary.cubature import integral_of, left_side
from tests.cas.systems import backend, opened  # noqa: F401

SLOW = pytest.mark.slow
METHODS = ["ost-a", "ost-b"]
ALGEBRA = WeylAlgebra(("t", "x"))
t, x, Dt, Dx = (ALGEBRA[name] for name in ALGEBRA.names)
ZERO, ONE = ALGEBRA.ring.constant(0), ALGEBRA.ring.constant(1)
T, U, V, X, A = sympy.symbols("t u v x a")
V1 = [Dt + x * (3 * t**2 - 1), Dx + t**3 - t]


@pytest.fixture
def singular():
    with opened("singular") as system:
        yield system


def equations(ideal, limits, method, system):
    cut = heaviside_ideal(ideal, limits, method, system)
    assert is_holonomic(cut, system)
    assert None not in cofactors(cut, ideal, system)
    return [p.operator for p in integration_ideal(cut, list(limits), system).telescopers]


@pytest.mark.parametrize("method", METHODS)
def test_v1_has_the_papers_two_operators(method, backend):  # noqa: F811
    assert equations(V1, {"t": (ZERO, None)}, method, backend) == [
        27 * x**2 * Dx**4 + 135 * x * Dx**3 + (105 - 4 * x**2) * Dx**2 - 16 * x * Dx - 8,
        27 * x**3 * Dx**3 + 54 * x**2 * Dx**2 - (4 * x**3 + 3 * x) * Dx - 4 * x**2 + 3,
    ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("k", "high"),
    [(1, ONE), pytest.param(2, None, marks=SLOW), pytest.param(2, ONE, marks=SLOW)],
    ids=str,
)
def test_the_papers_other_integrals_by_quadrature(k, high, method, singular):
    q = t * (t**2 - 1) * (t**2 - 4) if k == 2 else t * (t**2 - 1)
    ideal = [Dt + x * (Dt * q - q * Dt), Dx + q]
    function = exp(-X * apply_operator(q, sympy.S.One))
    nodes = [0, 1] if high else [0, 1, 2, 2.5, 3, 5]
    found = equations(ideal, {"t": (ZERO, high)}, method, singular)
    assert found
    for operator in found:
        applied = apply_operator(operator, function).subs(X, Rational(3, 10))
        integrand = sympy.lambdify(T, applied, "mpmath", cse=True)
        with mpmath.workdps(30):
            scale = max(abs(integrand(mpmath.mpf(node))) for node in nodes)
            assert abs(mpmath.quad(integrand, nodes)) < 1e-20 * scale


@pytest.mark.parametrize(
    "ideal", [V1, [t * Dt - x * Dx, Dt**2 + x**2, Dx**2 + t**2]], ids=["v1", "sine"]
)
@pytest.mark.parametrize(
    ("limits", "step"), [((ZERO, None), t), ((ZERO, ONE), t * (t - 1))], ids=["half", "interval"]
)
def test_method_b_is_the_tensor_product(ideal, limits, step, singular):
    expected = tensor_product(ideal, [step * Dt, Dx], singular)
    found = heaviside_ideal(ideal, {"t": limits}, "ost-b", singular)
    assert groebner_basis(found, singular) == expected


PLANE = ["Du - x*v", "Dv - x*u", "Dx - u*v"], exp(X * U * V)
REGIONS = {
    "symbolic": (["Dt + 2*x*t", "Dx + t^2"], exp(-X * T**2), {"t": ("a", 1)}),
    "moving": (["Dt - x", "Dx - t"], exp(X * T), {"t": (1, "x")}),
    "square": (*PLANE, {"u": (0, 1), "v": (1, 2)}),
    "simplex": (*PLANE, {"v": (0, "1 - u"), "u": (0, 1)}),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name",
    ["symbolic", "moving", pytest.param("square", marks=SLOW), pytest.param("simplex", marks=SLOW)],
)
def test_any_polynomial_limits_are_taken(name, method, backend):  # noqa: F811
    ideal, function, over = REGIONS[name]
    integral = integral_of(ideal, over)
    found = equations(list(integral.annihilator), polynomial_limits(integral), method, backend)
    assert found
    point = {X: Rational(3, 10), A: Rational(1, 5)}
    assert all(abs(left_side(p, function, integral, point)) < 1e-12 for p in found)


def test_method_a_reports_an_ideal_that_is_not_holonomic(singular):
    # Multiplied by t, both generators annihilate delta(t) times any function of x.
    ideal, limits = [Dt**2 * t - 1, Dt**2 * t * Dx], {"t": (ZERO, None)}
    with pytest.raises(NotHolonomic, match="use the method ost-b"):
        heaviside_ideal(ideal, limits, "ost-a", singular)
    assert is_holonomic(heaviside_ideal(ideal, limits, "ost-b", singular), singular)


@pytest.mark.parametrize("method", METHODS)
def test_the_whole_line_changes_nothing(method, singular):
    assert heaviside_ideal(V1, {"t": (None, None)}, method, singular) == [p.primitive() for p in V1]


def test_bad_input(singular):
    with pytest.raises(InputError, match="ost-a or ost-b"):
        heaviside_ideal(V1, {"t": (ZERO, None)}, "ost", singular)
    with pytest.raises(InputError, match="outer"):
        heaviside_ideal(V1, {"t": (ZERO, t.numerator)}, "ost-a", singular)
    with pytest.raises(NotHolonomic, match="needs a holonomic ideal"):
        heaviside_ideal([Dt], {"t": (ZERO, None)}, "ost-b", singular)
    with pytest.raises(Unsupported, match="indices"):
        heaviside_ideal([WeylAlgebra(("t",), (), ("n",))["Sn"]], {}, "ost-b", singular)
