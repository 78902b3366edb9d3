"""The fast path against the paper's algorithm, and under faults."""

import random
from concurrent.futures import Executor, ThreadPoolExecutor
from math import prod

import pytest
from flint import fmpq, fmpz
from hypothesis import given
from hypothesis import strategies as st

from dbridge import runtime
from dbridge.cas import modular
from dbridge.cas.ideals import groebner_basis
from dbridge.errors import BackendError, OutOfTime
from dbridge.executor import open_executor
from dbridge.integration import elimination, ideal, membership, primes
from dbridge.integration.bound import early_cut
from dbridge.integration.ideal import integration_ideal
from dbridge.integration.race import HEAD_START, race
from dbridge.integration.reconstruction import shared_denominator
from tests.cluster import cluster  # noqa: F401
from tests.integration.ideals import SYSTEMS, certified, exponential, open_system, power, symbols, v


def random_problem(seed):
    draw = random.Random(seed)

    def polynomial(t, degree):
        return sum(draw.choice([-3, -2, -1, 0, 1, 2]) * t**i for i in range(1, degree)) + t**degree

    t, x, _, _ = symbols("tx")
    p, q = polynomial(t, draw.randint(2, 4)), polynomial(t, draw.randint(1, 2))
    match seed % 7:
        case 0:
            return exponential(-x * p - q), ["t"]
        case 1:
            return exponential(-x * q - t * p), ["t"]
        case 2:
            first, second = exponential(-x * polynomial(t, 3))
            return [draw.choice([t, t * (t - 1)]) * first, second], ["t"]
        case 3:
            return power(x + p, draw.choice([-2, -1, fmpq(-1, 2), fmpq(1, 3), 2])), ["t"]
        case 4:
            # t^k exp(-x q(t)), whose b-function may have a large integer root.
            first, second = exponential(-x * q)
            return [t * first - draw.randint(-6, 3), second], ["t"]
        case 5:
            t, x, y, *_ = symbols("txy")
            return exponential(x * polynomial(t, 3) + y * polynomial(t, 2)), ["t"]
    t, u, x, *_ = symbols("tux")
    return exponential(x * (polynomial(t, 2) + t * u) + polynomial(u, 3)), ["t", "u"]


@pytest.fixture
def no_short_cut(monkeypatch):
    """Make even small problems take the early bound and the primes, with no way back."""

    def unreachable(*_):
        raise AssertionError("the fast path gave up")

    monkeypatch.setattr(ideal, "race", lambda search, *_: search(lambda _: None) or unreachable())
    monkeypatch.setattr(elimination, "race", ideal.race)
    monkeypatch.setattr(elimination, "attempt", lambda *_: None)
    monkeypatch.setattr(ideal, "attempt", lambda *_: None)


def assert_as_plain(problem, over, backend, reference):
    fast = integration_ideal(problem, over, backend)
    plain = integration_ideal(problem, over, reference, plain=True)
    assert certified(fast, problem, reference) == [t.operator for t in plain.telescopers]


@pytest.mark.usefixtures("no_short_cut")
@pytest.mark.parametrize(
    "seed", [*range(14), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(14, 70))]
)
def test_random_problems(seed, singular):
    assert_as_plain(*random_problem(seed), singular, singular)


@pytest.mark.usefixtures("no_short_cut")
@pytest.mark.parametrize("name", SYSTEMS)
def test_primes_and_interpolation_on_every_system(name, singular):
    t, x, _, _, a, _, b = symbols("tx", "azb")
    first, second = exponential(-x * (t**2 + b * t))
    with open_system(name) as backend:
        for problem in v(2), exponential(-x * (t**3 + a * t)), [t * first - a, second]:
            assert_as_plain(problem, ["t"], backend, singular)


def test_v4_has_the_known_leading_monomials(singular):
    found = integration_ideal(v(4), ["t"], singular)
    leads = [t.operator.leading_monomial()[1::2] for t in found.telescopers]
    assert leads == [(11, 10), (12, 9), (13, 8), (8, 14), (9, 13), (10, 12)]
    assert (found.s0, found.b_function) == (16, None)


def test_a_rational_function_gets_certificates_without_needless_terms(singular):
    t, x, _, _, a = symbols("tx", "a")
    problem = power(t**3 + x * t + 1, a)
    found = integration_ideal(problem, ["t"], singular)
    certified(found, problem, singular)
    assert all(t.certificate["t"].denominator.is_one() for t in found.telescopers)


def test_the_early_bound_states_its_conditions():
    t, _, Dt, Dx, a = symbols("tx", "a")
    cut = early_cut([t * Dt - a, Dx], ["t"], lambda _: None)
    assert cut.completeness == ["-a - 1 is not a non-negative integer"]
    assert early_cut([Dx], ["t"], lambda _: None) is None


FIRST_PRIMES = [2147483647, 2147483629, 2147483587, 2147483579, 2147483563]


@pytest.mark.usefixtures("no_short_cut")
@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("offset", [0, 1])
def test_unlucky_and_misleading_primes(count, offset, singular):
    t, x, _, _ = symbols("tx")
    coefficient = prod(FIRST_PRIMES[:count]) + offset
    for exponent in x * (t**3 + coefficient * t), x * (coefficient * t**3 + t):
        assert_as_plain(exponential(exponent), ["t"], singular, singular)


@pytest.mark.parametrize("fault", ["wrong coefficient", "missing operator"])
def test_faulty_images_never_reach_the_result(fault, monkeypatch, singular):
    honest, calls = modular.last_component_modulo, []

    def spoiled(rows, batch, backend):
        calls.append(batch)
        return [
            modular.Image(
                image.modulus,
                [p + 1 for p in image.operators] if "wrong" in fault else image.operators[:1],
            )
            for image in honest(rows, batch, backend)
        ]

    monkeypatch.setattr(modular, "last_component_modulo", spoiled)
    monkeypatch.setattr(elimination, "attempt", lambda *_: None)
    monkeypatch.setattr(primes, "_SECONDS_BEFORE_WORKERS", float("inf"))
    assert_as_plain(v(2), ["t"], singular, singular)
    assert calls


@given(st.lists(st.integers(-(2**400), 2**400), min_size=12, max_size=30), st.integers(1, 2**400))
def test_a_shared_denominator_needs_far_less_than_twice_the_digits(numerators, denominator):
    draw = random.Random(denominator)
    numerators = [denominator] + [n + draw.getrandbits(400) for n in numerators]
    for modulus, enough in (fmpz(2**521 - 1), True), (fmpz(2**127 - 1), False):
        if denominator % modulus:
            inverse = pow(fmpz(denominator), -1, modulus)
            found = shared_denominator([n * inverse % modulus for n in numerators], modulus)
            assert found == (numerators if enough else None)


class Watched(Executor):
    """Remembers the tasks that pass through it."""

    def __init__(self, inner):
        self.inner, self.futures = inner, []

    def submit(self, *task):
        self.futures.append(self.inner.submit(*task))
        return self.futures[-1]

    def successes(self):
        return sum(f.done() and not f.cancelled() and not f.exception() for f in self.futures)


class Patient(Watched):
    """Waits for each task, so that a short job cannot end before its workers have started."""

    def submit(self, *task):
        (future := super().submit(*task)).exception()
        return future


def test_workers_contribute_and_their_failures_are_harmless(monkeypatch, singular):
    monkeypatch.setattr(primes, "_SECONDS_BEFORE_WORKERS", 0)
    with open_executor(workers=1) as alone:
        expected = integration_ideal(v(3), ["t"], singular, executor=alone)
        watched = Patient(alone)
        assert integration_ideal(v(3), ["t"], singular, executor=watched) == expected
        assert watched.successes()

    def lost(*_):
        raise BackendError("lost")

    monkeypatch.setattr(primes, "images_task", lost)
    with ThreadPoolExecutor(1) as threads:
        watched = Patient(threads)
        assert integration_ideal(v(3), ["t"], singular, executor=watched) == expected
        assert watched.futures and not watched.successes()


@pytest.mark.slow
def test_primes_survive_the_loss_of_a_cluster_worker(cluster, singular):  # noqa: F811
    with open_executor(cluster.address) as executor, ThreadPoolExecutor(1) as thread:
        watched = Watched(executor)
        killing = thread.submit(cluster.kill_a_busy_worker)
        found = integration_ideal(v(5), ["t"], singular, executor=watched)
        killing.result(timeout=0)
        assert watched.successes()
    assert found == integration_ideal(v(5), ["t"], singular)


def endless(spend):
    while True:
        spend(HEAD_START)


def test_either_side_can_win_a_race(singular):
    def slow(backend):
        return backend.weight_basis([g.fourier("t") for g in v(6)], [1, 0])

    def late(spend):
        spend(2 * HEAD_START)
        return "search"

    assert race(late, slow, singular) == "search"
    assert race(lambda _: None, lambda backend: backend.name, singular) == "singular"
    assert race(endless, lambda backend: backend.name, singular) == "singular"
    with pytest.raises(OutOfTime), runtime.limits(0.2):
        race(lambda spend: spend(2 * HEAD_START), slow, singular)


def test_the_deadline_stops_the_primes(singular):
    with pytest.raises(OutOfTime), runtime.limits(0.6):
        integration_ideal(v(8), ["t"], singular)


def test_the_early_bound_uses_its_second_set_where_the_first_fails():
    t, _, Dt, Dx = symbols("tx")
    assert early_cut([Dx], ["t"], lambda _: None, others=[[Dx, t * Dt + 3]]).s0 == 2


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_small_problem_has_the_papers_certificate(name, plain):
    t, x, Dt, _ = symbols("tx")
    with open_system(name) as backend:
        found = integration_ideal(exponential(-t - x * t**3), ["t"], backend, plain=plain)
    assert [p.certificate for p in found.telescopers] == [{"t": -(Dt**2) - 3 * Dt - 3}]
    assert found.s0 == (0 if plain else 4)


def test_unused_parameters_stay_in_the_algebra(singular):
    t, x, Dt, Dx, _ = symbols("tx", "a")
    problem = [Dt + 2 * x * t, Dx + t**2]
    assert certified(integration_ideal(problem, ["t"], singular), problem, singular) == [
        2 * x * Dx + 1
    ]


def test_a_pruned_module_gives_the_same_operators(singular, monkeypatch):
    t, x, _, _, a = symbols("tx", "a")
    turns = []

    def second_turn_only(_, work):
        turns.append(work() if turns else None)
        return turns[-1]

    monkeypatch.setattr(elimination, "attempt", second_turn_only)
    assert_as_plain(exponential(-x * (t**3 + a * t)), ["t"], singular, singular)
    assert turns[1]


def test_long_relations_are_kept_where_they_are_needed(singular, monkeypatch):
    monkeypatch.setattr(membership, "_MANY_ROWS", 0)
    monkeypatch.setattr(membership, "_LONG_OVER_MEDIAN", 1)
    t, x, _, _ = symbols("tx")
    problem = exponential(-x * (t**3 - t) - t**2)
    found = certified(integration_ideal(problem, ["t"], singular), problem, singular)
    monkeypatch.undo()
    assert found == certified(integration_ideal(problem, ["t"], singular), problem, singular)


def test_many_generators_give_the_same_operators_as_few(singular):
    many = groebner_basis(v(2), singular)
    assert len(many) > 6
    assert_as_plain(many, ["t"], singular, singular)
