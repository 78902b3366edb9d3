"""The protocol, on every system. Answers are judged by Python's arithmetic or known by hand."""

import random
from itertools import permutations

import pytest
from flint import fmpq

from dbridge import runtime
from dbridge.algebra import WeylAlgebra
from dbridge.cas import adapter
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import DEGREE_ORDER, Capability, Order
from dbridge.errors import Unsupported
from tests.cas import reference, systems

backend = systems.every_backend

A = WeylAlgebra(("t", "x"), ("a", "unused", "b"))
t, x, Dt, Dx, a, _, b = (A[name] for name in A.names)
zero, one = A.operator(0), A.operator(1)
INTRODUCTION = [Dt + 1 + 3 * x * t**2, Dx + t**3]

ORDERS = {
    "degree": DEGREE_ORDER,
    "position": Order(position_first=True),
    "weights": Order(weights=(2, 0, 1, 0)),
    "both": Order(position_first=True, weights=(0, 0, 1, 3)),
}
NUMERIC = {
    "ideal": [(g,) for g in INTRODUCTION],
    "fractions": [(fmpq(1, 3) * t * Dt - fmpq(5, 2),), (zero,), (x * Dx**2 + 7 * t,)],
    "module": [(Dt + t, x, zero), (2 * Dx, t, zero), (zero, Dt - fmpq(1, 2), zero), (x, x, zero)],
    "ties": [(x, 2 * x), (Dt, -Dt + 1), (x, 2 * x)],
    "unit": [(3 * x,), (Dx,)],
}
SYMBOLIC = {
    "ideal with parameters": [(t * Dt - x * Dx - a,), ((t * x - 1) * Dx - b * t,)],
    "module with parameters": [
        (a * Dt + t, x.scaled((a + b).symbol.inverse())),
        (b * Dx + fmpq(1, 2), t),
        (zero, (a - 1) * Dt),
    ],
}
MODULES = NUMERIC | SYMBOLIC


@pytest.fixture(autouse=True)
def no_hanging():
    with runtime.limits(timeout=300):
        yield


def same_ideal(first, second, backend):
    return groebner_basis(first, backend) == groebner_basis(second, backend)


def check_basis(backend, generators, order, prime=0):
    reduced = backend.basis(generators, order, characteristic=prime).rows
    lifted = backend.basis(generators, order, cofactors=True, characteristic=prime)
    for row, cofactors in zip(lifted.rows, lifted.cofactors, strict=True):
        assert reference.modulo(reference.combination(cofactors, generators), prime) == row
    assert reference.is_groebner(lifted.rows, order, prime)
    for row in [*generators, *reduced]:
        assert reference.reduces_to_zero(row, lifted.rows, order, prime)
    leads = [reference.leading(row, order) for row in reduced]
    assert sorted(leads) == sorted(reference.leading(row, order) for row in lifted.rows)
    for (lead, _), (_, other) in permutations(zip(leads, reduced, strict=True), 2):
        assert not any(reference.divides(lead, term) for term in reference.terms(other))
    for row in (*reduced, *lifted.rows) if prime else ():
        assert reference.terms(row)[reference.leading(row, order)] == 1
        assert reference.modulo(row, prime) == row


def check_division(backend, dividends, generators, order):
    basis = backend.basis(generators, order).rows
    leads = [reference.leading(row, order) for row in basis]
    for dividend, division in zip(dividends, backend.divide(dividends, basis, order), strict=True):
        rebuilt = reference.combination((*division.quotients, one), [*basis, division.remainder])
        assert rebuilt == dividend
        left = reference.terms(division.remainder)
        assert not any(reference.divides(lead, term) for lead in leads for term in left)


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
def test_bases_and_cofactors(backend, order):
    for generators in MODULES.values():
        check_basis(backend, generators, order)


@pytest.mark.parametrize("prime", [32003, 2**31 - 1])
def test_bases_modulo_a_prime(backend, prime):
    for generators in NUMERIC.values():
        check_basis(backend, generators, DEGREE_ORDER, prime)
        check_basis(backend, generators, ORDERS["both"], prime)


def test_cofactors_when_the_first_route_is_too_slow(backend, monkeypatch):
    if not backend.system.eliminates_for_cofactors:
        pytest.skip("it has one route")
    routes = []

    def second_route_only(seconds, route):
        routes.append(route.args[0])
        return route() if route.args[0] == "dbCofactorsByElimination" else None

    monkeypatch.setattr(adapter, "attempt", second_route_only)
    for name, generators in MODULES.items():
        check_basis(backend, generators, ORDERS["both"], 101 if name in ("ideal", "ties") else 0)
    check_basis(backend, NUMERIC["ideal"], DEGREE_ORDER)
    assert routes == ["dbBasisWithCofactors", "dbCofactorsByElimination"] * (len(MODULES) + 1)


def test_rows_that_vanish_modulo_the_prime(backend):
    check_basis(backend, [(7 * x,), (7 * x * Dt + Dx,)], DEGREE_ORDER, 7)
    check_basis(backend, [(7 * x, zero)], DEGREE_ORDER, 7)


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
def test_division_is_exact_and_full(backend, order):
    entries = [(Dt**2 * x + fmpq(2, 7)) * t * Dx, x**2 * t**3 + a, Dx.scaled(b.symbol.inverse())]
    for generators in MODULES.values():
        width = len(generators[0])
        dividends = [
            tuple(entries[:width]),
            (zero,) * width,
            generators[0],
            tuple(entries[-width:]),
        ]
        check_division(backend, dividends, generators, order)


def test_division_by_a_basis_with_spare_rows(backend):
    divisors = [(zero,), (2 * Dx,), (x * Dx,), (3 * t - 1,)]
    (division,) = backend.divide([(Dx * x * t,)], divisors)
    assert division.remainder == (one * fmpq(1, 3),)
    assert reference.combination(division.quotients, divisors) == (Dx * x * t - fmpq(1, 3),)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_modules(backend, seed):
    rng = random.Random(seed)
    pieces = [one, one, x, Dx, x * Dx, t, x**2] + [a] * (seed % 2)

    def row(width):
        entries = (rng.sample(pieces, rng.randrange(3)) for _ in range(width))
        return tuple(sum((rng.randint(-9, 9) * p for p in entry), zero) for entry in entries)

    for order in ORDERS.values():
        width = rng.randint(1, 3)
        generators = [row(width) for _ in range(rng.randint(1, 3))] + [(x * t,) * width]
        check_basis(backend, generators, order)
        check_division(backend, [tuple(Dx * x * e for e in row(width))], generators, order)


def test_nothing_to_compute(backend):
    assert backend.basis([(zero, zero)], cofactors=True).cofactors == []
    assert backend.basis([]).rows == backend.divide([], [(x,)]) == backend.syzygies([]) == []
    assert backend.divide([(x,)], [])[0].remainder == (x,)
    assert backend.weight_basis([zero], (1, 0)) == []


def test_an_algebra_without_variables(backend):
    field = WeylAlgebra((), ("a",))
    rows = [(field["a"], field.operator(2)), (field["a"] ** 2, 2 * field["a"])]
    assert len(backend.basis(rows).rows) == 1
    check_basis(backend, rows, Order(position_first=True, weights=()))


@pytest.mark.parametrize("order", ["degree", "weights"])
def test_syzygies_are_true_and_complete(backend, order):
    f, g = a * Dt - fmpq(1, 2) * x, a * Dx - fmpq(1, 2) * t
    cases = [
        ([(f,), (zero,), (g,)], [(g, zero, -f), (zero, one, zero)]),
        ([(x, Dt), (Dx * x, Dx * Dt), (zero, t)], [(Dx, -one, zero)]),
        ([(zero,)], [(one,)]),
        ([(x, Dt)], []),
    ]
    for generators, known in cases:
        found = backend.syzygies(generators, ORDERS[order])
        assert not any(any(reference.combination(row, generators)) for row in found)
        basis = backend.basis(found).rows
        assert all(reference.reduces_to_zero(row, basis, DEGREE_ORDER) for row in known)


def test_syzygies_modulo_a_prime(backend):
    found = backend.syzygies([(t * x,), (t * t + 7 * x,)], characteristic=7)
    assert backend.basis(found, characteristic=7).rows == [(t, 6 * x)]


@pytest.mark.parametrize(
    ("ideal", "weights", "initial", "b_function"),
    [
        ([g.fourier(["t"]) for g in INTRODUCTION], (1, 0), None, [0, 1]),
        ([t * Dt - 3, Dx], (1, 0), [t * Dt - 3, Dx], [-3, 1]),
        (
            [t * Dt - a + t, x * Dx - b - x**2],
            (2, 3),
            [t * Dt - a, x * Dx - b],
            [-2 * a - 3 * b, 1],
        ),
        ([(t * Dt) ** 2 - 2 + t, Dx], (1, 0), [(t * Dt) ** 2 - 2, Dx], [-2, 0, 1]),
        ([t - 1, Dx], (1, 0), [one], [1]),
        # The initial forms of these generators miss Dt.
        ([Dx - 1, Dx + Dt], (0, 1), [Dx, Dt + 1], [0, 1]),
        ([Dx - 1, Dx + Dt], (0, 0), [Dx - 1, Dt + 1], [0, 1]),
    ],
)
def test_weight_basis_and_b_function(backend, ideal, weights, initial, b_function):
    basis = backend.weight_basis(ideal, weights)
    assert same_ideal(basis, ideal, backend)
    forms = [g.initial_form(weights) for g in basis]
    assert initial is None or same_ideal(forms, initial, backend)
    assert [A.operator(c) for c in backend.b_function(forms, weights)] == b_function


def test_b_function_of_high_degree_with_parameters(backend):
    # Singular's bfctIdeal gives up at degree 10.
    theta = t * Dt
    found = backend.b_function([(b * theta - a) * theta**11, Dx], (1, 0))
    assert found == [0] * 11 + [-a.symbol / b.symbol, 1]


def test_power_annihilator(backend):
    half = A.ring.constant(fmpq(1, 2))
    found = backend.power_annihilator([t, 1 - x * t], [a.numerator, b.numerator * half])
    assert same_ideal(found, [t * Dt - x * Dx - a, 2 * (t * x - 1) * Dx - b * t], backend)
    cusp = backend.power_annihilator([t**2 - a * x**3], [half])
    assert same_ideal(cusp, [3 * t * Dt + 2 * x * Dx - 3, 3 * a * x**2 * Dt + 2 * t * Dx], backend)


def test_weyl_closure(backend):
    ideal = [x * Dx - 2, t * Dt]
    if Capability.WEYL_CLOSURE not in backend.capabilities:
        with pytest.raises(Unsupported, match="Weyl closure"):
            backend.weyl_closure(ideal)
        return
    assert same_ideal(backend.weyl_closure(ideal), [x * Dx - 2, Dx**3, Dt], backend)
    with pytest.raises(Unsupported, match="finite rank"):
        backend.weyl_closure([Dx])


def test_native_integral_over_either_variable(backend):
    found = backend.native_integral(INTRODUCTION, ["t"])
    assert same_ideal(found, [27 * x**3 * Dx**2 + 54 * x**2 * Dx + 6 * x + 1], backend)
    # Asir's routine is silently wrong unless the integration variables come first.
    found = backend.native_integral([Dx + 1 + 3 * t * x**2, Dt + x**3], ["x"])
    assert same_ideal(found, [27 * t**3 * Dt**2 + 54 * t**2 * Dt + 6 * t + 1], backend)


def test_native_integral_over_every_variable(backend):
    assert backend.native_integral([Dt + 2 * t, Dx + 2 * x], ["x", "t"]) == []
    # Singular's routine answers 0 for the unit ideal; see test_traps.py.
    if backend.name != "singular":
        assert backend.native_integral([Dt - 1, Dx - 1], ["t", "x"]) == [one]


def test_native_integral_with_parameters(backend):
    ideal = [Dt + 2 * a * t - x, Dx - t]
    if backend.name == "macaulay2":
        with pytest.raises(Unsupported, match="no parameters"):
            backend.native_integral(ideal, ["t"])
    else:
        assert same_ideal(backend.native_integral(ideal, ["t"]), [2 * a * Dx - x], backend)


def test_native_integral_with_certificates_is_asirs_alone(backend):
    if backend.name == "asir":
        for ideal in (INTRODUCTION, [Dt - 1, Dx - 1]):
            found = backend.native_integral(ideal, ["t"], certificates=True)
            assert same_ideal(found, backend.native_integral(ideal, ["t"]), backend)
    else:
        with pytest.raises(Unsupported, match="no certificates"):
            backend.native_integral(INTRODUCTION, ["t"], certificates=True)


def test_version(backend):
    assert backend.version.replace(".", "").isdigit()
