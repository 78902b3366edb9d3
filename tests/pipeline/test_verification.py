import functools
import json

import pytest
from click.testing import CliRunner

import dbridge
from dbridge.cli import main
from tests.pipeline.oracle import EXAMPLES, derive

SAMPLES = {
    "ideal": lambda: dbridge.derive(EXAMPLES / "example-2.toml"),
    "ideal alone": lambda: dbridge.derive(EXAMPLES / "example-1-ideal.toml"),
    "faces": lambda: dbridge.derive(EXAMPLES / "dilogarithm.toml"),
    "first step": lambda: dbridge.derive(EXAMPLES / "dilogarithm.toml", first_step=True),
    "faces of an ideal": lambda: dbridge.derive(
        annihilator=["Du - x*v", "Dv - x*u", "Dx - u*v"], over={"u": (0, 1), "v": (0, 1)}
    ),
    "homogeneous": lambda: dbridge.derive(EXAMPLES / "v1.toml", homogeneous=True),
    "ost": lambda: dbridge.derive(EXAMPLES / "v1.toml", method="ost-b"),
    "constants": lambda: derive("exp(I*x*t^2 - sqrt(2)*t)", "t=0..pi", method="telescoping"),
    "substitution": lambda: derive("exp(x*cos(t))*Abs(t - 1)", "t=0..4"),
    "both signs": lambda: derive("atan(x*t)/(t*(1 + t^2))", "t=0..oo", method="telescoping"),
    "recurrence": lambda: derive("t^n*exp(-x*t)", "t=0..1", indices=["n"]),
}


@functools.cache
def saved(name):
    return SAMPLES[name]().to_json()


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Run the command on an altered sample, where no CAS can be found."""

    def run(name, alter=lambda result: None):
        result = json.loads(saved(name))
        alter(result)
        (tmp_path / "result.json").write_text(json.dumps(result))
        monkeypatch.setattr("dbridge.cas.adapter.Adapter.call", None)
        return CliRunner().invoke(main, ["verify", str(tmp_path / "result.json")])

    return run


@pytest.mark.parametrize("name", SAMPLES)
def test_a_true_result_passes(name, verify):
    run = verify(name)
    assert (run.exit_code, run.stderr) == (0, "")
    assert run.stdout.startswith("Verified")


@pytest.mark.parametrize("field", ["operator", "certificate", "rhs"])
@pytest.mark.parametrize("name", SAMPLES)
def test_an_altered_equation_fails(name, field, verify):
    def alter(result):
        table, key = result["equations"][-1], field
        if field == "certificate":
            table, key = table[field], next(iter(table[field]))
        table[key] += " + 1/10^60"

    assert verify(name, alter).exit_code == 1


def test_an_altered_step_fails(verify):
    def alter(result):
        result["equations"][0]["steps"][1]["certificate"]["v"] += " + 1"

    assert "certificate is wrong" in verify("faces", alter).stderr


def test_a_right_side_that_holds_for_one_sign_alone_fails(verify):
    def alter(result):
        (equation,) = result["equations"]
        assert "sqrt(x**2)" in equation["rhs"]
        equation["rhs"] = equation["rhs"].replace("sqrt(x**2)", "x")

    assert verify("both signs", alter).exit_code == 1


def test_another_integral_fails(verify):
    run = verify("ideal", lambda result: result["problem"]["over"].update(t=["1", "oo"]))
    assert (run.exit_code, "right side" in run.stderr) == (1, True)


def test_a_dropped_condition_fails(verify):
    run = verify("recurrence", lambda result: result.update(conditions=[]))
    assert (run.exit_code, "n >= 0" in run.stderr) == (1, True)
