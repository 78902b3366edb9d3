import itertools

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dbridge.boundary.positivity import proves_positive

x, y, p, q = sp.symbols("x y p q")
UNIT = [(p, True), (q - p, True), (1 - q, True)]


@pytest.mark.parametrize(
    ("expression", "facts"),
    [
        (1 - x * p, [*UNIT, (1 - x, True)]),
        (p * (1 - p) / q, UNIT),
        (p**4 + 2 * x * p**2 + 1 + x**2 + y**2, [(x, False)]),
        (x**2 - 2 * x * y + y**2 + 1, []),
        (x**4 - x + 1, []),
        (sp.pi - x, [(3 - x, False)]),
        (sp.exp(y) + sp.sqrt(x), [(x, True)]),
        (sp.cos(x), [(x, True), (sp.pi / 2 - x, True)]),
    ],
    ids=str,
)
def test_true_inequalities_are_proved(expression, facts):
    assert proves_positive(expression, facts)


@pytest.mark.parametrize(
    ("expression", "facts"),
    [
        (x, [(x, False)]),
        (x**2, []),
        (x * (1 - x), [(x, True), (1 - x, False)]),
        (1 + sp.sqrt(x) ** 2 + sp.log(x) ** 2, []),
        (1 + (sp.I * x + 1) ** 2, []),
        (sp.cos(x), [(x, True), (2 - x, True)]),
        (1 - sp.sin(x), [(x, True), (sp.pi - x, True)]),
    ],
    ids=str,
)
def test_false_inequalities_are_not(expression, facts):
    assert not proves_positive(expression, facts)


small = st.integers(-2, 2)
lines = st.builds(lambda a, b, c: a * x + b * y + c + sp.S.Zero, small, small, small)
GRID = [sp.Rational(k, 2) for k in range(-6, 7)]


@settings(max_examples=150)
@given(lines, lines, lines, st.lists(st.tuples(lines, st.booleans()), max_size=3), st.booleans())
def test_nothing_proved_has_a_counterexample(first, second, third, facts, strict):
    expression = sp.expand(first * second + third)
    if proves_positive(expression, facts, strict):
        for point in ({x: u, y: v} for u, v in itertools.product(GRID, GRID)):
            values = [(f.xreplace(point), s) for f, s in [*facts, (expression, strict)]]
            *assumed, concluded = (v > 0 if s else v >= 0 for v, s in values)
            assert concluded or not all(assumed)
