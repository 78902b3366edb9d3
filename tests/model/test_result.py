import json
import pickle
import re
from pathlib import Path

import pytest
import sympy

from dbridge.errors import InputError
from dbridge.model.problem import Problem, as_problem
from dbridge.model.result import Equation, Result

SAMPLES = Path(__file__).parent / "format-1"
RESULT = Result.load(SAMPLES / "result.json")
x, n = sympy.symbols("x n")


def result_of(problem, operator, rhs="0", certificate="1", **fields):
    equation = Equation(operator=operator, certificate={"t": certificate}, rhs=rhs)
    changes = {"problem": problem, "equations": [equation], "conditions": []}
    return RESULT.model_copy(update=changes | fields)


def test_problems_of_format_1_are_read():
    gauss, moments = (Problem.load(SAMPLES / f"problem.{s}").read() for s in ("toml", "json"))
    assert gauss.algebra.parameters == ("a", "b", "c", "p", "q")
    assert list(map(repr, moments.annihilator[1:])) == ["t^3 + Dx", "-t + Sn"]


def test_saving_and_loading(tmp_path):
    RESULT.save(path := tmp_path / "result.json")
    assert Result.load(path) == RESULT == pickle.loads(pickle.dumps(RESULT))
    assert json.loads(RESULT.to_json())["format"] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2, "novelty": 1}, "newer format 2"),
        ({"format": "one"}, "whole number"),
        ({"equations": [{"operator": "Dx"}]}, r"equations\.0\.certificate"),
        ({"colour": "red"}, "colour: unknown key"),
        ({"problem": {"integrnad": "t"}}, "did you mean 'integrand'"),
    ],
)
def test_bad_results(tmp_path, change, message):
    (path := tmp_path / "r.json").write_text(json.dumps(RESULT.model_dump() | change))
    with pytest.raises(InputError, match=message):
        Result.load(path)


def test_a_problem_is_not_taken_for_a_result():
    with pytest.raises(InputError, match="not a saved result"):
        Result.load(SAMPLES / "problem.toml")


def test_to_sympy():
    f = sympy.Function("F")(x)
    left = 27 * x**3 * f.diff(x, 2) + 54 * x**2 * f.diff(x) + (6 * x + 1) * f
    assert RESULT.equations[0].to_sympy() == sympy.Eq(left, 1)


def test_to_sympy_shifts_indices_and_avoids_a_taken_name():
    problem = as_problem("t^n*exp(-x*t)/F", over="t=0..oo", indices="n", parameters="F")
    g = sympy.Function("G")
    equation = result_of(problem, "Dx*Sn + Sn^2").equations[0].to_sympy()
    assert equation == sympy.Eq(g(x, n + 1).diff(x) + g(x, n + 2), 0)


def test_a_copy_for_another_problem_leaves_the_original_alone():
    other = RESULT.model_copy(update={"problem": as_problem("exp(-F*t*x)", over="t=0..1")})
    assert "G" in str(other.equations[0])
    assert str(RESULT.equations[0]) == "27x³F″ + 54x²F′ + (6x + 1)F = 1"


def test_sympy_reads_an_operator_in_lambda():
    problem = as_problem("exp(-lambda*t)", over="t=0..oo")
    (equation,) = result_of(problem, "lambda*Dlambda + 1", certificate="-lambda").equations
    assert sympy.sympify(equation.operator) == sympy.prod(sympy.symbols("lambda Dlambda")) + 1
    assert sympy.sympify(equation.certificate["t"]) == -sympy.Symbol("lambda")
    assert str(equation) == "λF′ + F = 0"


def test_latex():
    assert RESULT._repr_latex_().splitlines()[1:-1] == [
        r"F(x) = \int_{0}^{\infty} e^{- t^{3} x - t}\, dt \\",
        r"27 x^{3} F'' + 54 x^{2} F' + \left(6 x + 1\right) F = 1 \\",
        r"\text{where } x > 0",
    ]
    assert RESULT.equations[0]._repr_latex_().startswith(r"$\displaystyle 27 x^{3} F''")


def test_text_stays_text_in_latex():
    problem = as_problem("exp(-input*t)*t^a__b_c*xdot", over="t=0..oo", parameters="xdot")
    result = result_of(problem, "input*Dinput + a__b_c", conditions=[r"}\input{/x} $ % ^^5c"])
    commands = set(re.findall(r"\\([A-Za-z]+)", result.to_latex()))
    assert commands <= {"begin", "end", "text", "mathit", "int", "infty", "hat"}
    assert not set("$%") & set(result.to_latex())
    with pytest.raises(InputError):
        result_of(problem, "1", rhs=r"\input{/x}").to_latex()
