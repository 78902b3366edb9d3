import pytest

from dbridge import runtime
from dbridge.algebra import WeylAlgebra
from dbridge.algebra.module import Orbit
from dbridge.algebra.rank import holonomic_rank
from dbridge.cas.ideals import groebner_basis, is_holonomic
from dbridge.cas.protocol import Capability
from dbridge.cas.registry import open_backend
from dbridge.errors import BackendError, OutOfTime, Unsupported
from dbridge.integrand import holonomic
from dbridge.integrand.holonomic import holonomic_ideal
from dbridge.integrand.integrand import Integrand
from dbridge.integration.ideal import integration_ideal
from dbridge.model.expressions import read_expression
from dbridge.model.operators import read_operator
from tests.cas.systems import backend  # noqa: F401

EXAMPLE_1 = "t^(b-1) * (1-t)^(c-b-1) * (1-x*t)^(-a)"


@pytest.fixture
def singular():
    with open_backend("singular") as system:
        yield system


def integrand(*texts, variables="tx", parameters=""):
    algebra = WeylAlgebra(tuple(variables), tuple(parameters))
    return Integrand([read_expression(text) for text in texts], algebra)


def ideal_of(f, system):
    return holonomic_ideal(f.module, f.element, system, powers=f.powers())


def annihilates(ideal, f):
    orbit = Orbit(f.module, f.element)
    return all(p.denominator.is_one() and not orbit.apply(p) for p in ideal)


def operators(f, *texts):
    return [read_operator(text, f.algebra) for text in texts]


def test_the_exponential_of_a_polynomial_needs_no_back_end():
    f = integrand("exp(-t - x*t^3)")
    assert ideal_of(f, None) == operators(f, "Dx + t^3", "Dt + 1 + 3*x*t^2")


def test_zero_has_the_unit_ideal():
    assert ideal_of(integrand("0"), None) == [1]


def test_example_1_has_the_papers_ideal(backend):  # noqa: F811
    f = integrand(EXAMPLE_1, parameters="abc")
    paper = operators(
        f,
        "(-x^2+x)*Dx^2 + ((-t+1)*Dt + (-a-b-1)*x + c - 1)*Dx - a*b",
        "(-t+1)*x*Dx + (t^2-t)*Dt + (-c+2)*t + b - 1",
        "(t*x-1)*Dx + a*t",
    )
    assert groebner_basis(ideal_of(f, backend), backend) == groebner_basis(paper, backend)


def test_example_3_has_the_papers_equations(singular):
    f = integrand("1/(x*t + y + t^10)", variables="txy")
    found = integration_ideal(ideal_of(f, singular), ["t"], singular, b_function=True)
    assert found.b_function == "s*(s - 9)"
    assert [telescoper.operator for telescoper in found.telescopers] == operators(
        f, "9*x*Dx + 10*y*Dy + 9", "10*Dx^9 + x*Dy^9", "y*Dy^10 - 9*Dx^10 + 9*Dy^9"
    )


KINDS = [
    (["exp(-t^2)/((x - t)^2 + y^2)"], "txy", ""),
    (["(t^4 + 2*x*t^2 + 1)^(-m - 1)"], "tx", "m"),
    (["exp(-t^2)*erf(x*t)"], "txy", ""),
    (["t*besselj(1, x*t)*besseli(1, x*t)*bessely(0, t)*besselk(0, t)"], "tx", ""),
    (["elliptic_k(x*t)/sqrt(t*(1 - t))"], "tx", ""),
    (["hyper([a, b], [c], x*t)*t^(m - 1)*(1 - t)^(p - 1)*exp(-t)"], "tx", "abcmp"),
    (["exp(-x/t)*t^a"], "tx", "a"),
    (["log(t + x)", "1/t"], "tx", ""),
    (["sqrt(t)"], "t", ""),
]


@pytest.mark.parametrize(("texts", "variables", "parameters"), KINDS, ids=str)
def test_every_back_end_gives_the_same_ideal(texts, variables, parameters, backend, singular):  # noqa: F811
    f = integrand(*texts, variables=variables, parameters=parameters)
    ideal = ideal_of(f, backend)
    assert annihilates(ideal, f)
    assert is_holonomic(ideal, singular)
    assert holonomic_rank(ideal) == holonomic_rank(f.module.annihilator(f.element))
    assert ideal == ideal_of(f, singular)


def test_clearing_denominators_is_not_enough(singular):
    f = integrand("1/(t^2 + x^3)")
    assert not is_holonomic(f.module.annihilator(f.element), singular)
    assert is_holonomic(ideal_of(f, singular), singular)


def test_an_unlucky_prime_is_replaced(singular, monkeypatch):
    f = integrand(f"(t^2 + {holonomic.PRIMES[0]}*x)^(1/3)*(t + x)^(1/5)")
    ideal = holonomic_ideal(f.module, f.element, Faulty(singular, lambda: None))
    assert annihilates(ideal, f)
    assert is_holonomic(ideal, singular)
    monkeypatch.setattr(holonomic, "PRIMES", holonomic.PRIMES[:1])
    with pytest.raises(Unsupported, match="every prime"):
        holonomic_ideal(f.module, f.element, Faulty(singular, lambda: None))


class Faulty:
    """A real back end whose module bases fail, and which has only some capabilities."""

    def __init__(self, system, fault, *capabilities):
        self._system, self._fault, self.capabilities = system, fault, frozenset(capabilities)

    def __getattr__(self, name):
        return getattr(self._system, name)

    def basis(self, rows, *arguments, **options):
        if len(rows[0]) > 1:
            self._fault()
        return self._system.basis(rows, *arguments, **options)


def crash():
    raise BackendError("planted")


def stall():
    while True:
        runtime.checkpoint()


@pytest.mark.parametrize("fault", [crash, stall])
@pytest.mark.parametrize("route", [Capability.POWER_ANNIHILATOR, Capability.WEYL_CLOSURE])
def test_another_route_takes_over(fault, route, singular, monkeypatch):
    monkeypatch.setattr(holonomic, "FIRST_TURN_SECONDS", 0.2)
    f = integrand("(t^2 + x^3)^(1/3)")
    found = ideal_of(f, Faulty(singular, fault, route))
    assert groebner_basis(found, singular) == groebner_basis(ideal_of(f, singular), singular)


def test_the_deadline_ends_a_stalled_search(singular):
    f = integrand("(t^2 + x^3)^a", parameters="a")
    with runtime.limits(timeout=0.2), pytest.raises(OutOfTime):
        ideal_of(f, Faulty(singular, stall, Capability.WEYL_CLOSURE))


def test_the_last_routes_failure_is_reported(singular):
    with pytest.raises(BackendError, match="planted"):
        ideal_of(integrand("(t^2 + x^3)^a", parameters="a"), Faulty(singular, crash))


def test_indices_are_refused():
    f = Integrand([read_expression("t^n")], WeylAlgebra(("t",), (), ("n",)))
    with pytest.raises(Unsupported, match="telescoping"):
        holonomic_ideal(f.module, f.element, None)
