import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import dbridge
from dbridge.cli import COMMANDS, main
from dbridge.cli.derive import FORMATS
from dbridge.errors import CheckFailed, Divergent, OutOfTime
from dbridge.export.systems import SYSTEMS
from dbridge.model.result import Result
from tests.model.test_result import RESULT, SAMPLES

EXAMPLE = ["exp(-t - x*t^3)", "--over", "t=0..oo", "--assume", "x > 0"]


def derive(*arguments):
    return CliRunner().invoke(main, ["derive", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def calls(monkeypatch):
    """What the command asks of dbridge.derive."""
    asked = []

    def record(problem, **keywords):
        asked.append((problem, keywords))
        return RESULT

    monkeypatch.setattr(dbridge, "derive", record)
    return asked


def test_the_main_job():
    run = derive(*EXAMPLE)
    assert (run.exit_code, run.stderr) == (0, "")
    assert "27x³F″ + 54x²F′ + (6x + 1)F = 1" in run.stdout
    assert "Certificate:  t: " in run.stdout


def test_an_ideal_in_asirs_notation():
    ideal = ["--annihilator", "[dt+1+3*x*t^2, dx+t^3]", "--notation", "asir"]
    (equation,) = json.loads(derive(*ideal, "--over", "t", "--format", "json").stdout)["equations"]
    assert (equation["operator"], equation["rhs"]) == ("27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1", None)


@pytest.mark.parametrize("name", ["lambda", "gamma", "S", "E", "I", "s", "D", "dt"])
def test_a_reserved_name_gives_the_same_equation(name):
    run = derive(f"exp(-t - {name}*t^3)", "--over", "t=0..oo", "--assume", f"{name} > 0")
    shown = {"lambda": "λ", "gamma": "γ"}.get(name, name)
    assert "27x³F″ + 54x²F′ + (6x + 1)F = 1".replace("x", shown) in run.stdout


def test_a_file_in_and_a_file_out(tmp_path):
    run = derive(SAMPLES / "problem.toml", "-o", output := tmp_path / "result.json")
    assert (run.exit_code, run.stdout) == (0, "")
    assert Result.load(output).problem.parameters == ["a", "b", "c", "p", "q"]


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_prints_the_equation(calls, form):
    assert "54" in derive(*EXAMPLE, "--format", form).stdout


def test_the_formats_include_every_system():
    assert set(FORMATS) == {"text", "json", "latex", *SYSTEMS}


@pytest.mark.parametrize("integrand", ["-cos(x*t)", "-omega*t*x", "-h*t*x", "-(t + x)", "-2x"])
def test_an_expression_may_start_with_a_minus_sign(calls, integrand):
    assert derive("--over", "t=-1..1", integrand, "--assume", "-1 < x").exit_code == 0
    assert (calls[0][0].integrand, calls[0][0].assume) == (integrand, ["-1 < x"])


def test_run_options_are_converted(calls):
    derive(*EXAMPLE, "--timeout", "2m", "--memory", "1.5G", "--weights", "1,2", "--s0", "0")
    chosen = {key: calls[0][1][key] for key in ("timeout", "memory", "weights", "s0", "method")}
    assert list(chosen.values()) == [120, 3 * 2**29, [1, 2], 0, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give an integrand"),
        (["exp(x*t)"], "--over"),
        (["exp(x*t", "--over", "t"], "never closed"),
        (["missing.toml"], "missing.toml: cannot read"),
        ([*EXAMPLE, "--timeout", "nan"], "not a duration"),
        ([*EXAMPLE, "--timeout", "0"], "too small"),
        ([*EXAMPLE, "--memory", "512"], "500M"),
        ([*EXAMPLE, "--weights", "0"], "positive integer"),
        ([*EXAMPLE, "--methd", "ideal"], "--method"),
    ],
)
def test_wrong_usage(arguments, message):
    run = derive(*arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


def test_an_unwritable_output_is_found_before_the_work(calls, tmp_path):
    (problem := tmp_path / "p.json").write_text(RESULT.problem.model_dump_json())
    for output in (tmp_path / "missing" / "out", tmp_path, problem):
        assert derive(problem, "-o", output).exit_code == 2
    assert not calls


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (CheckFailed("refuted"), 1, "refuted"),
        (Divergent("diverges at 0"), 3, "diverges at 0"),
        (OutOfTime("out of time"), 4, "--method telescoping"),
        (MemoryError(), 4, "out of memory"),
        (RecursionError(), 4, "nested"),
        (KeyError("k"), 4, "internal error"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line_and_spares_the_output(monkeypatch, tmp_path, error, status, message):
    def fail(problem, **keywords):
        raise error

    monkeypatch.setattr(dbridge, "derive", fail)
    (output := tmp_path / "out").write_text("old")
    run = derive(*EXAMPLE, "--timeout", "100", "-o", output)
    assert (run.exit_code, run.stderr.count("\n")) == (status, 1)
    assert message in run.stderr
    assert (output.read_text(), list(tmp_path.iterdir())) == ("old", [output])
    monkeypatch.setenv("DBRIDGE_DEBUG", "1")
    assert "Traceback" in derive(*EXAMPLE).stderr


def test_a_misspelt_command_gets_a_suggestion():
    run = CliRunner().invoke(main, ["derve"])
    assert run.exit_code == 2
    assert "'derive'" in run.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["derive", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "dbridge", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"sympy", "pydantic", "rich", "flint"}
    assert all(word in run.stdout for word in (COMMANDS if len(arguments) == 1 else ["--over"]))
