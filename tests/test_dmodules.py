from fractions import Fraction

import pytest
import sympy

from dbridge import dmodules
from dbridge.dmodules import WeylAlgebra, read_operator
from dbridge.errors import InputError, NotHolonomic, OutOfTime, Unsupported
from tests.cas.systems import backend  # noqa: F401

ALGEBRA = WeylAlgebra(("t", "x"), ("a",))
t, x, Dt, Dx, a = (ALGEBRA[name] for name in ALGEBRA.names)
IDEAL = [Dt + 1 + 3 * x * t**2, Dx + t**3]


def test_the_public_names_are_fixed():
    assert set(dmodules.__all__) == {
        *("IntegrationIdeal", "Operator", "RestrictionIdeal", "Telescoper", "WeylAlgebra"),
        *("annihilator_of_sum", "groebner_basis", "holonomic_rank", "integration_ideal"),
        *("intersection", "is_holonomic", "quotient", "read_operator", "restriction_ideal"),
        "tensor_product",
    }
    assert all(hasattr(dmodules, name) for name in dmodules.__all__)


def test_every_operation_runs_on_a_back_end_given_by_name(backend):  # noqa: F811
    name, plus, minus = backend.name, [Dt - 1, Dx], [Dt + 1, Dx]
    assert dmodules.groebner_basis([Dt - 1, Dx + Dt - 1], backend=name) == [Dx, Dt - 1]
    assert dmodules.is_holonomic(IDEAL, backend=name)
    assert not dmodules.is_holonomic(IDEAL[:1], backend=name)
    assert dmodules.holonomic_rank(IDEAL, backend=name, timeout=60) == 1
    assert dmodules.quotient([Dt**2 - 1, Dx], Dt + 1, backend=name) == [Dx, Dt - 1]
    assert dmodules.intersection(plus, minus, backend=name) == [Dx, Dt**2 - 1]
    assert dmodules.annihilator_of_sum(plus, minus, backend=name) == [Dx, Dt**2 - 1]
    assert dmodules.tensor_product(plus, minus, backend=name) == [Dx, Dt]
    found = dmodules.integration_ideal(IDEAL, "t", b_function=True, backend=name)
    (telescoper,) = found.telescopers
    assert telescoper.operator == read_operator("27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1", ALGEBRA)
    assert dmodules.quotient(IDEAL, telescoper.annihilator(), backend=name) == [1]
    assert found.b_function == "s"
    assert dmodules.restriction_ideal(IDEAL, {"t": 2}, backend=name).operators == [Dx + 8]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Fraction(1, 2), 8 * Dx + 1),
        (sympy.Rational(1, 2), 8 * Dx + 1),
        ("1/2", 8 * Dx + 1),
        ("2*a", Dx + 8 * a**3),
        (a, Dx + a**3),
    ],
    ids=str,
)
def test_a_point_can_be_written_in_several_ways(value, expected):
    assert dmodules.restriction_ideal(IDEAL, {"t": value}).operators == [expected]


OTHER = WeylAlgebra(("x",))
MISUSES = [
    (lambda: dmodules.is_holonomic([]), "needs a generator"),
    (lambda: dmodules.is_holonomic(Dx), "list of operators"),
    (lambda: dmodules.is_holonomic("Dx"), "list of operators"),
    (lambda: dmodules.is_holonomic(["Dx"]), "read_operator"),
    (lambda: dmodules.is_holonomic([Dx.scaled(x.symbol.inverse())]), "denominator"),
    (lambda: dmodules.is_holonomic(IDEAL, backend="maple"), "no back end"),
    (lambda: dmodules.is_holonomic(IDEAL, timeout=0), "timeout"),
    (lambda: dmodules.is_holonomic(IDEAL, timeout="1"), "timeout"),
    (lambda: dmodules.intersection(IDEAL, [OTHER["Dx"]]), "different algebras"),
    (lambda: dmodules.quotient(IDEAL, 1), "not an Operator"),
    (lambda: dmodules.integration_ideal(IDEAL, "y"), "t, x"),
    (lambda: dmodules.integration_ideal(IDEAL, [t]), "strings"),
    (lambda: dmodules.integration_ideal(IDEAL, "t", weights={"t": 0}), "positive"),
    (lambda: dmodules.integration_ideal(IDEAL, "t", weights={"t": 1.5}), "integer"),
    (lambda: dmodules.restriction_ideal(IDEAL, ["t"]), "mapping"),
    (lambda: dmodules.restriction_ideal(IDEAL, {"y": 0}), "t, x"),
    (lambda: dmodules.restriction_ideal(IDEAL, {"t": 0.5}), "rational number"),
    (lambda: dmodules.restriction_ideal(IDEAL, {"t": "x"}), "parameters"),
]


@pytest.mark.parametrize(("call", "message"), MISUSES)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_refusals_and_the_timeout():
    with pytest.raises(NotHolonomic):
        dmodules.integration_ideal([Dx], "t")
    with pytest.raises(Unsupported, match="indices"):
        dmodules.holonomic_rank([WeylAlgebra(("x",), (), ("n",))["Sn"]])
    with pytest.raises(OutOfTime):
        dmodules.integration_ideal(IDEAL, "t", timeout=1e-9)
