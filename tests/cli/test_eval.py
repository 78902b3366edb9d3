import json
import math

import pytest
from click.testing import CliRunner

from dbridge.cli import main
from tests.numerics.results import example_2

EXAMPLE_2 = ["exp(-t - x*t^3)", "--over", "t=0..oo"]


def run(*arguments):
    return CliRunner().invoke(main, ["eval", *map(str, arguments)])


def values(*arguments):
    outcome = run(*arguments, "--format", "json")
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)["values"]


def test_an_expression_a_problem_and_a_saved_result(tmp_path):
    example_2().problem.save(tmp_path / "problem.toml")
    example_2().save(tmp_path / "result.json")
    for source in (EXAMPLE_2, [tmp_path / "problem.toml"], [tmp_path / "result.json"]):
        (value,) = values(*source, "--at", "x=7/10", "--digits", 20)
        assert (value["at"], value["error"]) == ({"x": "7/10"}, "1e-20")
        assert value["value"] == "0.60955737390597230244"


def test_a_grid_across_two_regions_and_their_border():
    found = values("cos(x*t)/(1 + t^2)", "--over", "t=-oo..oo", "--at", "x=-2..2:11")
    expected = [math.pi * math.exp(-abs(k) * 0.4) for k in range(-5, 6)]
    assert [float(value["value"]) for value in found] == pytest.approx(expected, rel=1e-14)


def test_csv_by_the_suffix(tmp_path):
    table = tmp_path / "table.csv"
    outcome = run(
        "t^n", "--over", "t=0..1", "--indices", "n", "--at", "n=0..1", "--digits", 3, "-o", table
    )
    assert outcome.exit_code == 0
    assert table.read_text() == "n,value,error\n0,1.00,1e-2\n1,0.500,1e-3\n"


def test_a_closed_form_needs_no_point():
    outcome = run("1/(t^2 + x)", "--over", "t=-oo..oo", "--assume", "x > 0", "--closed-form")
    assert outcome.stdout == "Closed form, checked numerically for x > 0: pi/sqrt(x)\n"


def test_quadrature_alone_serves_an_integrand_without_equations():
    outcome = run("sin(x*t)/(exp(2*pi*t) - 1)", "--over", "t=0..oo", "--at", "x=1", "--digits", 9)
    assert f"{1 / math.tanh(0.5) / 4 - 0.5:.10f}" in outcome.stdout
    assert "quadrature alone" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (EXAMPLE_2, 2, "no value is given for x"),
        ([*EXAMPLE_2, "--at", "x"], 2, "NAME=VALUE"),
        ([*EXAMPLE_2, "--at", "x=1", "--at", "x=2"], 2, "twice"),
        ([*EXAMPLE_2, "--at", "x=1", "--assume", "x > 2"], 3, "it needs x > 2"),
        ([*EXAMPLE_2, "--at", "x=-1"], 3, "diverges"),
        (["1/(1 - x*t)", "--over", "t=0..1", "--at", "x=2"], 3, "pole"),
        (
            ["--annihilator", "[Dt + x, Dx + t]", "--over", "t=0..1", "--at", "x=2"],
            2,
            "need an integrand",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_failures(arguments, status, message):
    outcome = run(*arguments)
    assert (outcome.exit_code, outcome.stdout) == (status, "") and message in outcome.stderr
