"""The examples of Nakayama and Nishiyama, from the files in examples/."""

import pytest
import sympy as sp

import dbridge
from dbridge.algebra import Telescoper
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.registry import BACKEND_NAMES, open_backend
from dbridge.checks.ideals import reduces_to_zero
from dbridge.model.operators import read_operator
from tests.cas.systems import require
from tests.pipeline.oracle import EXAMPLES, derive, read

EXAMPLE_2 = [("27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1", "-Dt^2 - 3*Dt - 3")]
GAUSS = [("(x^2 - x)*Dx^2 + ((a + b + 1)*x - c)*Dx + a*b", "-(t - 1)*Dx")]
PAPER = {
    "introduction": ("s", EXAMPLE_2),
    "example-1": ("s*(s - a + c - 1)", GAUSS),
    "example-1-ideal": ("s*(s - a + c - 1)", GAUSS),
    "example-2": ("s", EXAMPLE_2),
    "example-3": (
        "s*(s - 9)",
        [
            ("9*x*Dx + 10*y*Dy + 9", "-t"),
            ("10*Dx^9 + x*Dy^9", "Dy^8"),
            ("-9*Dx^10 + y*Dy^10 + 9*Dy^9", "-t*Dy^9"),
        ],
    ),
    "v1": (None, [("27*x^2*Dx^2 + 27*x*Dx - 4*x^2 - 3", "9*t*x*Dx + (6*t^2 - 4)*x - 3*t")]),
}
V1_HOMOGENEOUS = [
    "27*x^3*Dx^3 + 54*x^2*Dx^2 - (4*x^3 + 3*x)*Dx - 4*x^2 + 3",
    "27*x^2*Dx^4 + 135*x*Dx^3 + (105 - 4*x^2)*Dx^2 - 16*x*Dx - 8",
]


@pytest.mark.parametrize(
    "backend",
    [
        name if name == "singular" else pytest.param(name, marks=pytest.mark.slow)
        for name in BACKEND_NAMES
    ],
)
@pytest.mark.parametrize("name", PAPER)
def test_b_functions_operators_and_certificates(name, backend):
    require(backend)
    b_function, expected = PAPER[name]
    result = dbridge.derive(EXAMPLES / f"{name}.toml", backend=backend, b_function=True)
    algebra = result.problem.read().algebra
    assert result.backend.name == backend
    if b_function:
        assert sp.expand(sp.sympify(result.b_function) - sp.sympify(b_function)) == 0
    with open_backend() as singular:
        ideal = groebner_basis([read_operator(g, algebra) for g in result.annihilator], singular)
    for equation, (operator, certificate) in zip(result.equations, expected, strict=True):
        assert read_operator(equation.operator, algebra) == read_operator(operator, algebra)
        gap = read_operator(equation.certificate["t"], algebra) - read_operator(
            certificate, algebra
        )
        assert reduces_to_zero(gap, ideal)


@pytest.mark.parametrize(
    ("name", "rhs"),
    [
        ("example-2", "1"),
        ("v1", "4*x"),
        ("example-3", "a/(x*a + y + a**10) - b/(x*b + y + b**10)"),
        (
            "introduction",
            "(9*x**2*a**4 - 3*x*a**2 - 6*x*a + 1)*exp(-a - x*a**3)"
            " - (9*x**2*b**4 - 3*x*b**2 - 6*x*b + 1)*exp(-b - x*b**3)",
        ),
    ],
)
def test_right_sides(name, rhs):
    result = dbridge.derive(EXAMPLES / f"{name}.toml")
    assert sp.expand(read(result.equations[0].rhs, result) - read(rhs, result)) == 0


def test_the_two_kinds_of_condition_are_apart():
    result = dbridge.derive(EXAMPLES / "example-1.toml", b_function=True)
    assert result.completeness == ["a - c + 1 is not a non-negative integer"]
    assert not any("a" in condition for condition in result.conditions)


@pytest.mark.parametrize(
    "options", [{"homogeneous": True}, {"method": "ost-a"}, {"method": "ost-b"}]
)
def test_the_homogeneous_operators_of_v1(options):
    result = dbridge.derive(EXAMPLES / "v1.toml", **options)
    algebra = result.problem.read().algebra
    assert {read_operator(e.operator, algebra) for e in result.equations} == {
        read_operator(text, algebra) for text in V1_HOMOGENEOUS
    }
    assert {e.rhs for e in result.equations} == {"0"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"homogeneous": True}, {"method": "ost-a"}, {"method": "ost-b"}]
)
@pytest.mark.parametrize(
    ("product", "high"),
    [("(t^2 - 1)*(t^2 - 4)", "oo"), ("(t^2 - 1)", "1"), ("(t^2 - 1)*(t^2 - 4)", "1")],
)
def test_homogeneous_equations_of_the_family_hold_by_quadrature(product, high, options):
    from tests.random_integrals import verdicts

    result = derive(f"exp(-t*x*{product})", f"t=0..{high}", "x > 0", **options)
    assert {e.rhs for e in result.equations} == {"0"}
    assert [verdict.status for verdict in verdicts(result, 0)] == ["confirmed"] * 2


def test_a_spoiled_certificate_is_never_shown(monkeypatch):
    from dbridge.pipeline.solver import Solver

    honest = Solver.integrate

    def spoiled(*arguments):
        return [Telescoper(p.operator, {"t": p.certificate["t"] + 1}) for p in honest(*arguments)]

    monkeypatch.setattr(Solver, "integrate", spoiled)
    for name in ("example-2", "example-1-ideal"):
        with pytest.raises(dbridge.CheckFailed, match="certificate is wrong"):
            dbridge.derive(EXAMPLES / f"{name}.toml")


def test_an_equation_that_quadrature_refutes_is_never_shown(monkeypatch):
    monkeypatch.setattr(
        "dbridge.boundary.ends.constant_term", lambda expander, _: expander.forms.zero
    )
    with pytest.raises(dbridge.CheckFailed, match="quadrature refutes"):
        dbridge.derive(EXAMPLES / "example-2.toml")
