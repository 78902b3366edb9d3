"""The scripts are loaded in the real systems, where those are installed."""

import re
import shutil
import string
import subprocess

import pytest
import sympy
from sympy import Rational

import dbridge
from dbridge.checks.quadrature import evaluate
from dbridge.export.naming import Names
from dbridge.export.spelling import Speller
from dbridge.export.systems import SYSTEMS, render
from dbridge.model.expressions import read_expression
from tests.numerics.results import derived, example_2, with_right_side

COMMANDS = {
    "singular": ["Singular", "-q", "--no-rc", "--no-shell"],
    "macaulay2": ["M2", "--script"],
    "asir": ["asir", "-quiet", "-norc", "-f"],
}


def awkward():
    """Reserved names, a constant, a parameter and an index."""
    return derived("t^(2*n + lambda)*exp(-pi*deg*t^2)", 0, 1, indices="n")


def every_letter():
    """Results made by hand, in which each letter in turn is a variable."""
    for letters in ("abcdfghijklmnopqrsuvwxyz", "ABCDFGHJKLMNOPQRSTUVWXYZ"):
        for part in (letters[:12], letters[12:]):
            problem = dbridge.Problem(
                integrand="+".join(part), over={"t": [0, 1]}, variables=list(part)
            )
            equations = [
                dbridge.Equation(operator=f"{x}*D{x}^2", certificate={}, rhs="0") for x in part
            ]
            yield example_2().model_copy(
                update={"problem": problem, "equations": equations, "conditions": []}
            )


def output_of(system, result, question, folder):
    if not shutil.which(COMMANDS[system][0]):
        pytest.skip(f"{COMMANDS[system][0]} is not installed")
    ending = {"singular": "quit;", "macaulay2": "", "asir": "quit$"}[system]
    script = folder / "script"
    script.write_text(
        f"{render(result, system).removesuffix('end$' + chr(10))}{question}\n{ending}\n"
    )
    run = subprocess.run(
        [*COMMANDS[system], script],
        capture_output=True,
        text=True,
        timeout=120,
        stdin=subprocess.DEVNULL,
    )
    return (run.stdout + run.stderr).split()


@pytest.mark.parametrize(
    ("system", "question"),
    [
        ("singular", "print(operators[1]*x - x*operators[1]); print(rightSides[1]);"),
        ("macaulay2", "print toString(operators_0*x - x*operators_0); print rightSides_0"),
        ("asir", "print(diff(Operators[0], dx))$ print(RightSides[0])$"),
    ],
)
def test_the_operator_lives_in_the_weyl_algebra(system, question, tmp_path):
    commutator, right = output_of(system, example_2(), question, tmp_path)
    assert read_expression(commutator.replace("dx", "Dx")) == read_expression("54*x^3*Dx + 54*x^2")
    assert right == "1"


@pytest.mark.parametrize(
    ("system", "question"),
    [
        ("singular", "print(Sn*n - (n + 1)*Sn); print(size(operators));"),
        ("macaulay2", "n = -Sn*DSn; print(Sn*n - (n + 1)*Sn); print numgens operators"),
        ("asir", "print(coef(Operators[0], 1, dsn) - 2*sn)$ print(length(Operators))$"),
    ],
)
def test_shifts_constants_and_reserved_names(system, question, tmp_path):
    assert output_of(system, awkward(), question, tmp_path) == ["0", "2"]


@pytest.mark.parametrize(
    ("system", "question"),
    [
        (
            "singular",
            "int count; for (count = 1; count <= 12; count++) {print(deg(operators[count]));}",
        ),
        ("macaulay2", "scan(operators_*, entry -> print first degree entry)"),
        ("asir", "for (K = 0; K < 12; K++) print(1 + deg(Operators[K], Derivations[K]))$"),
    ],
)
@pytest.mark.slow
def test_every_letter_can_be_a_variable(system, question, tmp_path):
    for result in every_letter():
        assert output_of(system, result, question, tmp_path) == ["3"] * 12


@pytest.mark.parametrize("result", [example_2, awkward])
def test_sympy_loads_equations_that_its_definition_satisfies(result):
    scope = {}
    exec(render(result(), "sympy"), scope)  # noqa: S102
    definition, unknown = scope["definition"], scope["F"]
    symbols = sorted(definition.free_symbols, key=str)
    point = dict(zip(symbols, [sympy.Integer(2), Rational(7, 10), Rational(1, 3)], strict=False))
    assert all(condition.subs(point) for condition in scope["conditions"])
    for equation in scope["equations"]:
        arguments = next(
            f.args for f in equation.atoms(unknown) if all(a.is_Symbol for a in f.args)
        )
        left = equation.lhs.replace(unknown, sympy.Lambda(arguments, definition))
        left = left.replace(lambda e: e.is_Derivative, lambda e: e.expr.diff(*e.variables))
        assert complex(evaluate(left, point)) == pytest.approx(complex(equation.rhs.subs(point)))


@pytest.mark.parametrize("system", ["mathematica", "maple"])
@pytest.mark.parametrize(
    "text",
    [
        "-3/7*x^(-1/3)*exp(-x^2)/(1 + x)^2 + (-2)^x + (x^2)^(1/3) + sqrt(pi)*I",
        "besselk(1/3, x)*airyaiprime(x) - uppergamma(1/2, x)*lowergamma(1/3, x) + expint(2, x)",
        "hyper([1/2, 1], [3/2], x) + atan2(x, 2) + polygamma(1, x) + Max(x, 1)",
    ],
)
def test_spellings_read_back(system, text):
    expression, point = read_expression(text), {sympy.Symbol("x"): Rational(2, 7)}
    again = read_expression(Speller(system, Names(system, ("x",))).doprint(expression))
    assert evaluate(again, point).overlaps(evaluate(expression, point))


def test_equations_in_the_systems_that_cannot_run_here():
    lines = {
        "mathematica": "27*x^3*D[F[x], {x, 2}] + 54*x^2*D[F[x], {x, 1}] + (6*x + 1)*F[x] == 1",
        "maple": "27*x^3*diff(F(x), x, x) + 54*x^2*diff(F(x), x) + (6*x + 1)*F(x) = 1",
        "sage": "27*x^3*diff(F(x), x, x) + 54*x^2*diff(F(x), x) + (6*x + 1)*F(x) == 1",
    }
    for system, line in lines.items():
        assert line in render(example_2(), system)
    compile(render(awkward(), "sage"), "script", "exec")


def test_renaming_keeps_names_apart():
    names = Names("mathematica", ("x_1", "x1", "vX1", "N", *string.ascii_lowercase))
    assert len(set(names.values())) == len(names) and names["x1"] == "x1"
    assert all(re.fullmatch("[a-z][A-Za-z0-9]*", name) for name in names.values())


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_saved_results_text_never_reaches_the_script(system):
    planted = 'planted"); quit; ("'
    assert "planted" not in render(example_2().model_copy(update={"notes": [planted]}), system)
    for result in (
        with_right_side(example_2(), 0, planted),
        example_2().model_copy(update={"conditions": [f"x > 0\n{planted}"]}),
    ):
        with pytest.raises(dbridge.InputError):
            render(result, system)


def test_an_unknown_system():
    with pytest.raises(dbridge.InputError, match="one of sympy"):
        render(example_2(), "matlab")
