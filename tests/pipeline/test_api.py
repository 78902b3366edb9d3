import gc
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sympy as sp

import dbridge
from dbridge.pipeline import solver
from tests.pipeline.oracle import EXAMPLES, assert_solved_by, derive

t, x = sp.symbols("t x")
OPERATOR = "27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1"


def test_every_exported_name_exists():
    assert all(getattr(dbridge, name) for name in dbridge.__all__)


def test_a_sympy_integral():
    result = dbridge.derive(sp.Integral(sp.exp(-t - x * t**3), (t, 0, sp.oo)), assume=[x > 0])
    f = sp.Function("F")(x)
    left = 27 * x**3 * f.diff(x, 2) + 54 * x**2 * f.diff(x) + (6 * x + 1) * f
    assert result.equations[0].to_sympy() == sp.Eq(left, 1)


def test_without_limits_there_is_no_right_side():
    (equation,) = dbridge.derive("exp(-t - x*t^3)", over={"t": []}).equations
    assert (equation.operator, equation.rhs) == (OPERATOR, None)


@pytest.mark.parametrize("method", ["ideal", "telescoping"])
def test_an_ideal_beside_its_integrand(method):
    options = {"annihilator": ["Dt + 1 + 3*x*t^2", "Dx + t^3"], "method": method}
    (equation,) = derive("exp(-t - x*t^3)", "t=0..oo", **options).equations
    assert (equation.operator, equation.rhs) == (OPERATOR, "1")
    with pytest.raises(dbridge.InputError, match="does not annihilate"):
        derive("exp(t - x*t^3)", "t=0..oo", **options)


def test_an_ideal_alone_keeps_its_limit_at_infinity_visible():
    result = dbridge.derive(annihilator=["Dt + x", "Dx + t"], over={"t": (0, "oo")})
    assert "Limit(" in result.equations[0].rhs
    assert result.equations[0].to_sympy().rhs.has(sp.Limit)
    assert dbridge.verify(result).boundary == "formal"


def test_an_ideal_that_is_not_holonomic_is_refused():
    with pytest.raises(dbridge.NotHolonomic):
        dbridge.derive(annihilator=["Dx + t"], over={"t": []})


def test_other_limits_need_no_new_derivation(monkeypatch):
    first = derive("t^(a - 1)*exp(-x*t)", "t=0..oo")
    monkeypatch.setattr(solver, "integration_ideal", None)
    second = dbridge.with_limits(first, {"t": ("b", "oo")}, assume=["b > 0"])
    assert second.equations[0].certificate == first.equations[0].certificate
    assert (second.backend, second.problem.parameters) == (first.backend, ["a", "b"])
    assert_solved_by(second, "uppergamma(a, b*x)/x**a", x="7/10", a="1/3", b="2")
    assert dbridge.verify(second).quadrature == "confirmed"


def test_other_limits_keep_the_roles_of_the_symbols():
    first = dbridge.derive("exp(-p*t^2 + x*t)", over={"t": []}, parameters=["p"])
    second = dbridge.with_limits(first, {"t": ("-oo", "oo")})
    assert_solved_by(second, "exp(x**2/(4*p))", x="7/10", p="2")


def test_limits_that_split_the_integrand_anew_are_refused():
    first = derive("Abs(t)*exp(x*t^2) + Heaviside(t - 1)*exp(t*x)", "t=0..1")
    with pytest.raises(dbridge.InputError, match="afresh"):
        dbridge.with_limits(first, {"t": (0, 2)})


def test_the_default_method_hands_over_and_says_so(monkeypatch):
    monkeypatch.setattr(solver, "PATIENCE", 1e-9)
    result = derive("exp(-x*t)/(1 + t^2)", "t=0..oo")
    assert (result.method, result.equations[0].rhs) == ("telescoping", "1/x")
    assert "telescoping took over" in result.notes[0]
    assert derive("exp(-x*t)/(1 + t^2)", "t=0..oo", method="ideal").method == "ideal"


def test_telescoping_needs_no_cas(monkeypatch):
    monkeypatch.setenv("DBRIDGE_SINGULAR", "/nowhere/Singular")
    assert dbridge.derive(EXAMPLES / "v1.toml", method="telescoping").backend.name == "none"
    with pytest.raises(dbridge.BackendMissing):
        dbridge.derive(EXAMPLES / "v1.toml")


class spherical(sp.Function):
    """sin(z)/z, as a function that dbridge does not know."""

    def fdiff(self, argindex=1):
        return (sp.cos(self.args[0]) - self) / self.args[0]

    def _eval_evalf(self, precision):
        return sp.sinc(self.args[0])._eval_evalf(precision)


def test_a_function_of_the_users_own():
    dbridge.define_function(spherical, lambda z: [z, 2, z], domain=(0, "oo"))
    result = derive("spherical(x*t)*t", "t=1..2", "x > 0", method="telescoping")
    rhs = sp.sympify(result.equations[0].rhs, {"spherical": sp.sinc})
    assert result.equations[0].operator == "1"
    assert float(rhs.subs(x, 2)) == pytest.approx(float((sp.cos(2) - sp.cos(4)) / 4))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "guess"},
        {"backend": "maple"},
        {"timeout": -1},
        {"near": {"y": 1}},
        {"method": "telescoping", "plain": True},
        {"weights": [0]},
    ],
    ids=str,
)
def test_wrong_options_are_input_errors(options):
    with pytest.raises(dbridge.InputError):
        dbridge.derive(EXAMPLES / "v1.toml", **options)


def test_calls_from_several_threads():
    def solve(k):
        return derive(f"t^{k}*exp(-x*t^2)/(1 + t^2)", "t=0..oo").equations

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, range(8)))
    assert together == [solve(k) for k in range(8)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_thousand_calls_leak_nothing():
    def measure(calls):
        for k in range(calls):
            derive(f"exp(-x*t^2 + {k % 10}*t)", "t=0..1")
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident = pages * os.sysconf("SC_PAGE_SIZE")
        return len(os.listdir("/dev/fd")), sys.getallocatedblocks(), resident

    before, after = measure(200), measure(1000)
    descriptors, blocks, resident = (b - a for a, b in zip(before, after, strict=True))
    assert descriptors <= 0
    assert blocks < 1000
    assert resident < 10_000_000
