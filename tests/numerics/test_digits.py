from decimal import Context, Decimal

import pytest
from flint import acb, arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from dbridge.algebra.precision import precision
from dbridge.numerics.digits import lacking_bits, rounded


@given(st.integers(-(10**30), 10**30).filter(bool), st.integers(-60, 60), st.integers(1, 40))
def test_rounding_is_that_of_the_decimal_module(mantissa, exponent, digits):
    top = 7 * mantissa + 1  # a seventh is never a tie
    with precision(400):
        ball = acb(fmpq(top, 7) * fmpq(10) ** exponent)
    expected = Context(prec=digits).divide(Decimal(f"{top}e{exponent}"), 7)
    assert Decimal(str(rounded(ball, digits))) == expected


@pytest.mark.parametrize(
    ("value", "text", "error"),
    [(0.99996, "1.000", "1e-3"), (1e-9, "1.000e-9", "1e-12"), (-2j, "-2.000*I", "1e-3")],
)
def test_carries_and_forms(value, text, error):
    decimal = rounded(acb(value), 4)
    assert (str(decimal), decimal.error) == (text, error)


def test_a_ball_across_the_middle_of_two_decimals_needs_more_bits():
    assert lacking_bits(acb(arb(0.125, 1e-9)), 2) > 0
    assert lacking_bits(acb(arb(0.124, 1e-9)), 2) == 0
    assert lacking_bits(acb(0.125), 2) == 0
