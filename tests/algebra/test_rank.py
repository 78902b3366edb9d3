import random

import pytest

from dbridge.algebra import DifferentialModule, WeylAlgebra
from dbridge.algebra.module import Orbit
from dbridge.algebra.rank import holonomic_rank, module_of, rational_basis, reduce
from dbridge.errors import NotHolonomic

PLANE = WeylAlgebra(("x", "y"), ("a", "b", "c", "d"))
x, y, dx, dy, a, b, c, d = (PLANE[name] for name in PLANE.names)
EULER = x * dx + y * dy
APPELL_F1 = [
    dx * (EULER + c - 1) - (EULER + a) * (x * dx + b),
    dy * (EULER + c - 1) - (EULER + a) * (y * dy + d),
]
APPELL_F4 = [
    dx * (x * dx + c - 1) - (EULER + a) * (EULER + b),
    dy * (y * dy + d - 1) - (EULER + a) * (EULER + b),
]

MIXED = WeylAlgebra(("z",), indices=("n",))
z, n, dz, sn = (MIXED[name] for name in MIXED.names)
BESSEL = [z**2 * dz**2 + z * dz + z**2 - n**2, z * dz + z * sn - n]


@pytest.mark.parametrize(
    ("ideal", "rank"),
    [
        (APPELL_F1, 3),
        (APPELL_F4, 4),
        (BESSEL, 2),
        ([dx - y, dy - x], 1),
        ([dx - y, dy + x], 0),
        ([x * y], 0),
        ([dx**3, dy**2], 6),
        ([dx], None),
        ([dx * dy, dx**2], None),
        ([PLANE.operator(0)], None),
        ([], None),
    ],
)
def test_known_ranks(ideal, rank):
    assert holonomic_rank(ideal) == rank


def test_the_basis_finds_the_three_term_recurrence():
    assert rational_basis(BESSEL) == [z * dz + z * sn - n, z * sn**2 - 2 * (n + 1) * sn + z]


@pytest.mark.parametrize("ideal", [APPELL_F1, APPELL_F4, BESSEL])
def test_the_module_has_the_ideal_as_annihilator(ideal):
    module, element = module_of(ideal)
    assert not any(Orbit(module, element).apply(g) for g in ideal)
    assert module.annihilator(element) == rational_basis(ideal)


def test_the_unit_ideal_gives_the_zero_module():
    module, element = module_of([x])
    assert (module.rank, element) == (0, {})


def test_infinite_rank_is_refused():
    with pytest.raises(NotHolonomic, match="infinite rank"):
        module_of([dz - 1])


@pytest.mark.parametrize("seed", range(6))
def test_division_multiplies_out(seed):
    rng = random.Random(seed)
    basis = [*rational_basis(BESSEL), MIXED.operator(0)]
    operator = sum(
        rng.randint(1, 5) * rng.choice([z, n, dz]) * dz**i * sn**j for i, j in [(2, 1), (0, 3)]
    )
    quotients, remainder = reduce(operator, basis)
    assert sum(q * g for q, g in zip(quotients, basis, strict=True)) + remainder == operator
    assert remainder.order() == 1
    assert not reduce(operator * BESSEL[0] + dz * BESSEL[1], basis)[1]


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_basis_is_recovered_from_mixed_generators(seed):
    rng = random.Random(seed)
    algebra = WeylAlgebra(("x", "y"))
    u, v, du, dv = (algebra[name] for name in algebra.names)
    exponents = [rng.randint(1, 3) * u * v + k * u + rng.randint(-2, 2) * v for k in range(3)]
    images = {
        name: [{i: e.symbol.derivative(name)} for i, e in enumerate(exponents)] for name in "xy"
    }
    planted = DifferentialModule(algebra, images).annihilator(
        dict.fromkeys(range(3), algebra.fraction(1))
    )
    mixed = [planted[0] + du * planted[-1], *(g + v * dv * planted[-1] for g in planted[1:-1])]
    assert rational_basis([*mixed, planted[-1] + u * mixed[0]]) == planted
