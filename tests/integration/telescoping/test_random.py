"""Seeded random modules. A reduction that missed a derivative would raise an order here."""

import random

import pytest

from dbridge.algebra.rank import holonomic_rank, reduce
from tests.integration.telescoping.functions import Functions


def random_function(rng, make, special=True):
    t, x = make.symbols[:2]

    def argument():
        return rng.choice([t, x * t, t + x, t * t + x, t**-1, t / (t - 1), t * t + 1])

    def hyperexponential():
        exponent = rng.choice([-3, -1, 2, 5, make.one * rng.randint(-7, 7) / 2, *make.symbols[2:]])
        return make.exp(argument()) if rng.random() < 0.25 else make.power(argument(), exponent)

    if not special:
        return hyperexponential() * hyperexponential() * hyperexponential()
    kinds = [lambda z: make.bessel(rng.randint(0, 3), z), make.airy, make.log, make.erf]
    first = rng.choice(kinds)(argument())
    return first * hyperexponential() if rng.random() < 0.8 else first + hyperexponential()


def random_fraction(rng, make):
    t, x = make.symbols[:2]
    pole = rng.choice([t, t - 1, t + x, t * t + x, t * t + 1])
    return (t ** rng.randint(0, 5) + x * rng.randint(1, 3)) / pole ** rng.randint(0, 3)


def operators(function):
    return [telescoper.operator for telescoper in function.telescopers("t")]


def rank(function):
    return holonomic_rank(function.module.annihilator(function.element))


@pytest.mark.parametrize("seed", range(30))
def test_a_planted_telescoper_is_found(seed):
    """For f = Dt*g + h with h hyperexponential, the telescopers are those of h."""
    rng, make = random.Random(seed), Functions("tx")
    t, x = make.symbols
    dt, dx = make.algebra["Dt"], make.algebra["Dx"]
    while True:
        primitive = random_function(rng, make, seed % 2) * random_fraction(rng, make)
        # A certificate exists only if the derivative generates its primitive.
        if rank(primitive.applied(dt)) == rank(primitive):
            break
    f = primitive.applied(dt) + make.exp(t**4 + x**3) * (t - 7) ** -1
    assert operators(f) == [3 * make.algebra["x"] ** 2 - dx]


@pytest.mark.parametrize("seed", range(30))
def test_adding_a_derivative_keeps_the_telescopers(seed):
    rng, make = random.Random(seed), Functions("tx", indices="n" * (seed % 3 == 0))
    f = random_function(rng, make, seed % 2)
    changed = f.applied(make.algebra["Dt"] * random_fraction(rng, make) + 1)
    if rank(changed) == rank(f):
        assert operators(changed) == operators(f)
    else:
        assert not any(reduce(g, operators(f))[1] for g in operators(changed))


@pytest.mark.parametrize("seed", range(30))
def test_the_basis_of_the_module_does_not_matter(seed):
    rng, make = random.Random(seed), Functions("tx", indices="n" * (seed % 3 == 0))
    f = random_function(rng, make, seed % 2)
    t, x = make.symbols[:2]
    factors = [make.one, t, t**-3, t + 2 * x, t * t + 3, (t - 1) ** -1]
    change = [{j: rng.choice(factors) for j in range(i + 1)} for i in range(f.module.rank)]
    assert operators(f.in_basis(change)) == operators(f)
