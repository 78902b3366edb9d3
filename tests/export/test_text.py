import pytest
from flint import fmpz

from dbridge.export.text import render_text
from dbridge.model.problem import as_problem
from tests.model.test_result import RESULT, result_of


def test_the_report():
    assert render_text(RESULT).splitlines() == [
        "F(x) = ∫ exp(−t³·x − t) dt, t from 0 to ∞",
        "",
        "  27x³F″ + 54x²F′ + (6x + 1)F = 1",
        "",
        "Valid for:    x > 0",
        "Variables:    x",
        "Certificate:  t: -Dt^2 - 3*Dt - 3",
        "Evidence:     certificates checked exactly (applied to the integrand)",
        "              boundary terms from local expansions",
        "              confirmed by quadrature",
        "Method:       ideal",
        "Back end:     singular 4.4.1",
    ]


@pytest.mark.parametrize("encoding", ["ascii", "latin-1", "cp1252"])
def test_a_narrow_stream_gets_ascii(encoding):
    text = render_text(RESULT.model_copy(update={"notes": ["near π"]}), encoding)
    assert text.isascii()
    assert "27*x^3*F'' + 54*x^2*F' + (6*x + 1)*F = 1" in text


@pytest.mark.parametrize(
    ("fields", "operator", "line", "in_ascii"),
    [
        ({"variables": "x"}, "Dx^4 - x^2 - 1", "F⁽⁴⁾ − (x² + 1)F", "F^(4) - (x^2 + 1)*F"),
        ({"variables": "x"}, "x^2*Dx - x*Dx", "x·(x − 1)F′", "x*(x - 1)*F'"),
        ({"variables": "x"}, "-1/2*x*Dx + sqrt(5)", "−(x/2)F′ + sqrt(5)F", "-(x/2)*F' + sqrt(5)*F"),
        ({"variables": "x"}, "2^n*Dx + n*y", "2^n·F′ + n·y·F", "2^n*F' + n*y*F"),
        ({}, "x*Dx^2*Dy - Dy", "x ∂³F/∂x²∂y − ∂F/∂y", "x*Dx^2*Dy*F - Dy*F"),
        (
            {"variables": "x", "indices": "n"},
            "Dx*Sn - n",
            "F′(n + 1) − nF(n)",
            "F'(n + 1) - n*F(n)",
        ),
    ],
)
def test_equations(fields, operator, line, in_ascii):
    result = result_of(as_problem("t^n*exp(x*t + y*t^2)", over="t=0..1", **fields), operator)
    assert f"  {line} = 0\n" in render_text(result)
    assert f"  {in_ascii} = 0\n" in render_text(result, "ascii")


def test_roles_and_the_two_kinds_of_condition_stand_apart():
    problem = as_problem("t^(a + n)*exp(-x*t)", over="t", indices="n")
    result = result_of(problem, "Dx", None, conditions=["x > 0"], completeness=["a != 1"])
    lines = [" ".join(line.split()) for line in render_text(result).splitlines()]
    assert lines[2] == "F′(n) = boundary terms"
    assert {"Valid for: x > 0", "Complete if: a != 1", "Parameters: a", "Indices: n"} <= set(lines)


def test_a_huge_result_is_summarised():
    operator = " + ".join(f"{fmpz(10) ** 5000}*x^{k}*Dx^{k % 15}" for k in range(300))
    text = render_text(result_of(RESULT.problem, operator, operator.replace("Dx", "x"), operator))
    assert "<order 14 in Dx, 300 terms, integers of up to 5,001 digits> F" in text
    assert "--format json" in text
    assert len(text) < 1000
