import pytest
from flint import fmpq

from dbridge.algebra import WeylAlgebra
from dbridge.cas.ideals import groebner_basis
from dbridge.errors import InputError, NotHolonomic, Unsupported
from dbridge.integration.ideal import integration_ideal, restriction_ideal
from tests.integration.ideals import (
    SYSTEMS,
    certified,
    contains,
    exponential,
    open_system,
    power,
    symbols,
    v,
)


def example_1():
    t, x, Dt, Dx, a, b, c = symbols("tx", "abc")
    ideal = [
        (x - x**2) * Dx**2 + ((1 - t) * Dt - (a + b + 1) * x + c - 1) * Dx - a * b,
        (1 - t) * x * Dx + (t**2 - t) * Dt + (2 - c) * t + b - 1,
        (t * x - 1) * Dx + a * t,
    ]
    gauss = (x - x**2) * Dx**2 + (c - (a + b + 1) * x) * Dx - a * b
    return ideal, "s*(s - a + c - 1)", [(-gauss, (1 - t) * Dx)]


def example_2():
    t, x, Dt, Dx = symbols("tx")
    operator = 27 * x**3 * Dx**2 + 54 * x**2 * Dx + 6 * x + 1
    return exponential(-t - x * t**3), "s", [(operator, -(Dt**2) - 3 * Dt - 3)]


def example_3():
    t, x, y, Dt, Dx, Dy = symbols("txy")
    ideal = [
        *power(x * t + y + t**10, -1),
        t * Dy - Dx,
        t * Dt + 9 * x * Dx + 10 * y * Dy + 10,
    ]
    pairs = [
        (9 * x * Dx + 10 * y * Dy + 9, -t),
        (10 * Dx**9 + x * Dy**9, Dy**8),
        (y * Dy**10 - 9 * Dx**10 + 9 * Dy**9, -t * Dy**9),
    ]
    return ideal, "s*(s - 9)", pairs


def v_1():
    t, x, _, Dx = symbols("tx")
    operator = 27 * x**2 * Dx**2 + 27 * x * Dx - 4 * x**2 - 3
    return v(1), "s*(s - 2)", [(operator, 9 * t * x * Dx + (6 * t**2 - 4) * x - 3 * t)]


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("example", [example_1, example_2, example_3, v_1])
def test_the_papers_examples(example, plain, name, singular):
    ideal, b_function, pairs = example()
    with open_system(name) as backend:
        found = integration_ideal(ideal, ["t"], backend, plain=plain, b_function=plain)
    assert certified(found, ideal, singular) == groebner_basis([p for p, _ in pairs], singular)
    assert found.b_function == (b_function if plain else None)
    certificates = {t.operator: t.certificate["t"] for t in found.telescopers}
    differences = [certificates[operator] - certificate for operator, certificate in pairs]
    assert contains(ideal, differences, singular)


def test_parameters_give_conditions_for_completeness(singular):
    found = integration_ideal(example_1()[0], ["t"], singular)
    assert found.completeness == ["a - c + 1 is not a non-negative integer"]
    assert (found.s0, found.b_function) == (0, None)


def test_the_b_function_avoids_a_taken_letter_and_may_be_irreducible(singular):
    t, _, Dt, Dx, s = symbols("tx", "s")
    found = integration_ideal([(Dt * t) ** 2 - s, Dx], ["t"], singular, b_function=True)
    assert found.b_function == "z^2 - s"
    assert found.completeness == ["z^2 - s has no non-negative integer root z"]


@pytest.mark.parametrize("plain", [True, False])
def test_no_integer_root_gives_the_unit_ideal(plain, singular):
    t, _, Dt, Dx = symbols("tx")
    for ideal in [2 * t * Dt - 1, Dx], [Dt - 1, Dx - 1], [Dt**0], [(t * Dt) ** 2 - 2, Dx]:
        found = integration_ideal(ideal, ["t"], singular, plain=plain)
        assert certified(found, ideal, singular) == [1]


@pytest.mark.parametrize("weights", [None, [1, 2], [3, 1], {"u": 2}])
@pytest.mark.parametrize("plain", [True, False])
def test_a_double_integral_does_not_depend_on_the_weights(weights, plain, singular):
    t, x, u, _, Dx, _ = symbols("txu")
    ideal = exponential(-(t**2) - u**2 - x * t * u)
    found = integration_ideal(ideal, ["t", "u"], singular, weights=weights, plain=plain)
    assert certified(found, ideal, singular) == [(x**2 - 4) * Dx + x]


def test_s0_can_be_overridden(singular):
    ideal = v(2)
    right = integration_ideal(ideal, ["t"], singular, plain=True)
    above = integration_ideal(ideal, ["t"], singular, s0=right.s0 + 3)
    assert (above.s0, above.completeness) == (right.s0 + 3, [])
    assert certified(above, ideal, singular) == certified(right, ideal, singular)
    below = integration_ideal(example_3()[0], ["t"], singular, s0=0)
    assert below.completeness == ["s0 is at least 9 (it was set to 0)"]
    certified(below, example_3()[0], singular)


@pytest.mark.parametrize("plain", [True, False])
def test_integration_over_every_variable(plain, singular):
    t, Dt = symbols("t")
    assert integration_ideal([Dt + 2 * t], ["t"], singular, plain=plain).telescopers == []
    ideal = [t * Dt - 2]
    assert certified(integration_ideal(ideal, ["t"], singular, plain=plain), ideal, singular) == [1]


def restricted(ideal, point, backend):
    found = restriction_ideal(ideal, point, backend)
    algebra = ideal[0].algebra
    members = [
        g.operator - sum((algebra[t] - a) * g.certificate[t] for t, a in point.items())
        for g in found.generators
    ]
    assert contains(ideal, members, backend)
    return found.operators


def test_restriction_at_numbers_and_parameters(singular):
    t, x, _, Dx, a = symbols("tx", "a")
    ideal = exponential(x * t**2 + t)
    assert restricted(ideal, {"t": 0}, singular) == [Dx]
    assert restricted(ideal, {"t": fmpq(1, 2)}, singular) == [4 * Dx - 1]
    assert restricted(ideal, {"t": (a + 1).numerator}, singular) == [Dx - (a + 1) ** 2]


def test_restriction_with_no_variable_left(singular):
    t, _x, Dt, Dx = symbols("tx")
    assert restricted([t * Dt - 2, Dx], {"t": 0, "x": 1}, singular) == [1]
    assert restricted([t * Dt - 2, Dx], {"t": 1, "x": 1}, singular) == []


@pytest.mark.parametrize("plain", [True, False])
def test_ideals_that_are_not_holonomic_are_refused(plain, singular):
    t, x, Dt, Dx = symbols("tx")
    cusp = t**2 - x**3
    for ideal in [Dx], [t * Dt + 1], [0 * t], [], [cusp * Dt + 2 * t, cusp * Dx - 3 * x**2]:
        with pytest.raises(NotHolonomic):
            integration_ideal(ideal, ["t"], singular, plain=plain)


@pytest.mark.parametrize(
    "arguments",
    [
        {"over": []},
        {"over": ["t", "t"]},
        {"over": ["z"]},
        {"over": ["t"], "weights": [0]},
        {"over": ["t"], "weights": [1, 1]},
        {"over": ["t"], "weights": {"x": 1}},
        {"over": ["t"], "s0": -1},
    ],
)
def test_bad_arguments(arguments, singular):
    with pytest.raises(InputError):
        integration_ideal(v(1), backend=singular, **arguments)


def test_bad_points_and_indices(singular):
    ideal = v(1)
    for point in {"z": 0}, {"t": ideal[0].algebra.polynomial("x")}:
        with pytest.raises(InputError):
            restriction_ideal(ideal, point, singular)
    with pytest.raises(Unsupported, match="telescoping"):
        integration_ideal([WeylAlgebra(("t",), (), ("n",))["Dt"]], ["t"], singular)
