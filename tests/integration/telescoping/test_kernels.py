import random

import pytest

from dbridge.algebra import RationalFunction
from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.elimination import solve
from dbridge.integration.telescoping.partial_fractions import PartialFractions
from dbridge.integration.telescoping.poles import pole_bound
from dbridge.integration.telescoping.polynomials import generator, integer_ring

NAMES = ("t", "x", "a")


@pytest.mark.parametrize("seed", range(10))
def test_partial_fractions_add_up(seed):
    rng, fractions = random.Random(seed), PartialFractions(NAMES, "t")
    t, x, a = fractions.ring.gens()
    denominator = x + 2
    for place in rng.sample([t, x * t - 1, t * t + a, t**3 + x * t + 1, t - a], 3):
        denominator *= place ** rng.randint(1, 2)
    function = RationalFunction(t ** rng.randint(0, 12) + a * t + x, denominator)
    expansion = fractions.expand(function)
    assert not any(value.involves("t") for value in expansion.values())
    assert sum(value * fractions.function(term) for term, value in expansion.items()) == function


@pytest.mark.parametrize(
    ("size", "degree", "step", "names"),
    [(3, 2, 1, "xa"), (4, 2, 1, "x"), (8, 7, 1, "x"), (8, 7, 2, "a"), (7, 9, 3, "x")],
)
def test_a_planted_solution_is_recovered(size, degree, step, names):
    """The last three are large enough for interpolation; x = 1 makes their matrices singular."""
    rng, ring = random.Random(size + step), integer_ring(NAMES)
    gens = [generator(ring, name) ** step for name in names]

    def polynomial():
        return sum(rng.randint(1, 99) * rng.choice(gens) ** k for k in range(degree + 1))

    pole = gens[0] + 3
    basis = {
        j: Cleared(
            {i: polynomial() * (gens[0] - 1 if i == j == 0 else 1) for i in range(size)}, pole**j
        )
        for j in range(size)
    }
    basis[1] = Cleared(
        {i: p * 6 * pole * (gens[0] - 1) for i, p in basis[1].numerators.items()}, pole**2
    )
    planted = [
        Cleared({j: polynomial() for j in range(size) if j != skipped}, polynomial())
        for skipped in (0, 2)
    ]
    found = solve(basis, [vector.times(basis.get).reduced() for vector in planted])
    assert [vector.fractions() for vector in found] == [vector.fractions() for vector in planted]


def test_pole_bounds_see_integer_exponents_only():
    ring = PartialFractions(NAMES, "t").ring
    t, x, a = ring.gens()
    place = t**3 + x * t + 1

    def bounds(exponent):
        matrix = {0: {0: RationalFunction(place.derivative("t") * exponent, place)}}
        return [pole_bound(ring, matrix, "t", p)(3) for p in (place, None)]

    assert bounds(9) == [9, 4]
    assert bounds(-9) == [2, 27]
    assert bounds(a + 9) == [2, 4]
