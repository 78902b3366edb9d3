import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from dbridge.algebra import WeylAlgebra
from dbridge.cas.ideals import cofactors, groebner_basis, is_holonomic
from dbridge.cas.registry import open_backend
from dbridge.errors import NotHolonomic
from dbridge.integration.operations import (
    holonomic_rank,
    intersection,
    quotient,
    sheared,
    tensor_product,
)
from dbridge.model.symbolic import apply_operator
from tests.cas.systems import backend  # noqa: F401

ALGEBRA = WeylAlgebra(("t", "x"), ("a",))
t, x, Dt, Dx, a = (ALGEBRA[name] for name in ALGEBRA.names)
T, X, A = sympy.symbols("t x a")
ZERO = ALGEBRA.operator(0)

small = st.integers(-2, 2)
operators = st.lists(small, min_size=6, max_size=6).map(
    lambda c: c[0] + c[1] * t + c[2] * Dt + c[3] * x * Dx + c[4] * t * Dx * Dt + c[5] * x
)


def annihilates(ideal, function):
    return all(sympy.simplify(apply_operator(p, function)) == 0 for p in ideal)


def test_the_quotient_multiplies_on_the_left(backend):  # noqa: F811
    # The solutions 1 and x of Dx^2 become x and x^2.
    assert quotient([Dx**2], x, backend) == groebner_basis(
        [x**2 * Dx**2 - 2 * x * Dx + 2, Dx**3], backend
    )


def test_the_quotient_by_a_member_or_of_zero(backend):  # noqa: F811
    assert quotient([Dx - a], t * (Dx - a), backend) == [1]
    assert quotient([Dx - a], ZERO, backend) == [1]
    assert quotient([ZERO], x, backend) == []


@settings(max_examples=10)
@given(operators)
def test_the_quotient_is_holonomic_and_maps_into_the_ideal(operator):
    ideal = [Dt - x, Dx - t]
    with open_backend("singular") as singular:
        found = quotient(ideal, operator, singular)
        assert is_holonomic(found, singular)
        assert None not in cofactors([q * operator for q in found], ideal, singular)


def test_the_intersection_annihilates_a_sum(backend):  # noqa: F811
    assert intersection([Dt - 1, Dx], [Dt + a, Dx], backend) == [Dx, (Dt - 1) * (Dt + a)]
    found = intersection([Dt - x, Dx - t], [t * Dt - a, Dx], backend)
    assert annihilates(found, 3 * sympy.exp(X * T) - T**A)
    assert is_holonomic(found, backend)
    assert holonomic_rank(found, backend) == 2
    assert intersection([ZERO], [Dx], backend) == []


def test_the_tensor_product_annihilates_a_product(backend):  # noqa: F811
    assert tensor_product([Dt - x, Dx - t], [t * Dt - a, Dx], backend) == groebner_basis(
        [t * (Dt - x) - a, Dx - t], backend
    )
    airy = [Dt**2 - t, Dx]
    square = tensor_product(airy, airy, backend)
    assert square == [Dx, Dt**3 - 4 * t * Dt - 2]
    assert annihilates(square, sympy.airyai(T) * sympy.airybi(T))


def test_the_tensor_product_doubles_every_shared_variable(backend):  # noqa: F811
    found = tensor_product([Dt - x, Dx - t], [Dt - Dx, Dx**2 + 1], backend)
    assert found == groebner_basis([Dt - x - Dx + t, (Dx - t) ** 2 + 1], backend)


def test_the_tensor_product_of_separate_factors_and_of_zero(backend):  # noqa: F811
    assert tensor_product([Dt - 1, Dx], [Dt, Dx - a], backend) == [Dx - a, Dt - 1]
    assert tensor_product([Dt, Dx], [ALGEBRA.operator(1)], backend) == [1]
    # Delta functions at different points.
    assert tensor_product([t, Dx], [t - 1, Dx], backend) == [1]


def test_the_tensor_product_needs_holonomic_ideals(backend):  # noqa: F811
    with pytest.raises(NotHolonomic):
        tensor_product([Dt], [Dt, Dx], backend)


@pytest.mark.parametrize(
    ("ideal", "rank"),
    [
        ([Dt**2 - t, Dx**3], 6),
        ([t * Dt - x * Dx, x * Dx**2 + Dx - a * t], 2),
        ([t * x * Dt, t * x * Dx], 1),
        ([t, Dx], 0),
        ([Dt, t], 0),
        ([Dt], None),
        ([ZERO], None),
    ],
    ids=str,
)
def test_the_holonomic_rank(ideal, rank, backend):  # noqa: F811
    assert holonomic_rank(ideal, backend) == rank


@given(operators, operators)
def test_shearing_is_an_automorphism(first, second):
    offset = (x**2 + a).numerator
    image = sheared(first * second, "t", offset)
    assert image == sheared(first, "t", offset) * sheared(second, "t", offset)
    assert sheared(image, "t", -offset) == first * second


def test_shearing_follows_the_function():
    ideal = [sheared(p, "t", (x**2).numerator) for p in (Dt - x, Dx - t)]
    assert annihilates(ideal, sympy.exp(X * (T + X**2)))
