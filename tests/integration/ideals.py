"""Ideals to integrate, and exact checks of what comes back."""

import pytest

from dbridge.algebra import WeylAlgebra
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Order
from dbridge.cas.registry import BACKEND_NAMES, available, open_backend

SYSTEMS = [
    pytest.param(name, marks=[] if name == "singular" else [pytest.mark.slow])
    for name in BACKEND_NAMES
]


def open_system(name):
    if name not in available():
        pytest.skip(f"{name} is not installed")
    return open_backend(name)


def symbols(variables, parameters=""):
    """The generators of a Weyl algebra as operators: variables, derivations, parameters."""
    algebra = WeylAlgebra(tuple(variables), tuple(parameters))
    return [algebra[name] for name in algebra.names]


def exponential(exponent):
    """The annihilator of exp(exponent)."""
    algebra = exponent.algebra
    return [algebra[f"D{x}"] - exponent.symbol.derivative(x) for x in algebra.variables]


def power(base, exponent):
    """The first-order annihilators of base^exponent."""
    algebra = base.algebra
    slopes = {x: algebra.operator(base.symbol.derivative(x)) for x in algebra.variables}
    scalings = [base * algebra[f"D{x}"] - exponent * slope for x, slope in slopes.items()]
    return scalings + [
        slopes[x] * algebra[f"D{y}"] - slopes[y] * algebra[f"D{x}"]
        for x in slopes
        for y in slopes
        if x < y
    ]


def v(k):
    """The annihilator of the integrand of the paper's v_k."""
    t, x, _, _ = symbols("tx")
    exponent = -t * x
    for i in range(1, k + 1):
        exponent *= t**2 - i**2
    return exponential(exponent)


def contains(ideal, operators, backend):
    size = len(ideal[0].algebra.variables)
    order = Order(weights=(0,) * size + (1,) * size)
    basis = backend.basis([(generator,) for generator in ideal], order).rows
    divisions = backend.divide([(operator,) for operator in operators], basis, order)
    return not any(division.remainder[0] for division in divisions)


def certified(found, ideal, backend):
    """The operators of an integration ideal, once its certificates and its form are checked."""
    assert contains(ideal, [telescoper.annihilator() for telescoper in found.telescopers], backend)
    operators = [telescoper.operator for telescoper in found.telescopers]
    assert operators == groebner_basis(operators, backend)
    return operators
