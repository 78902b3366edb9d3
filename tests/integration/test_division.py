import random

import pytest

from dbridge.cas.protocol import Order
from dbridge.integration.division import Divisors
from tests.integration.ideals import symbols


@pytest.mark.parametrize("weights", [None, (0, 0, 1, 1), (2, 0, 1, 3)])
@pytest.mark.parametrize("parameters", ["", "a"])
def test_division_agrees_with_the_back_end(weights, parameters, singular):
    t, x, Dt, Dx, *rest = generators = symbols("tx", parameters)
    draw, order, c = random.Random(1), Order(weights=weights), sum(rest) + 3

    def operator():
        terms = (draw.choice(generators) ** 2 * draw.choice(generators) for _ in range(3))
        return sum(draw.randint(-9, 9) * term for term in terms)

    rows = singular.basis([(c * Dx + t**2, x), (0 * t, Dx + t), (0 * t, Dt + x)], order).rows
    divisors = Divisors(rows, weights)
    dividends = [(operator(), operator()) for _ in range(4)]
    remainders = divisors.remainders(dividends)
    assert remainders == [d.remainder for d in singular.divide(dividends, rows, order)]
    assert any(map(any, remainders))
    assert divisors.quotients(dividends) is None

    members = [(p - r, q - s) for (p, q), (r, s) in zip(dividends, remainders, strict=True)]
    for member, quotients in zip(members, divisors.quotients(members), strict=True):
        products = [[q * entry for entry in row] for q, row in zip(quotients, rows, strict=True)]
        assert member == tuple(map(sum, zip(*products, strict=True)))
