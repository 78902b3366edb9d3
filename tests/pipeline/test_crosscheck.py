import json
import shutil
import time

import pytest
from click.testing import CliRunner

import dbridge
from dbridge import runtime
from dbridge.algebra import Telescoper
from dbridge.cas.adapter import Adapter
from dbridge.cas.protocol import Basis
from dbridge.cli import main
from dbridge.pipeline import crosscheck, solver
from tests.cas.systems import require
from tests.pipeline.oracle import EXAMPLES

PAIR = ["singular", "macaulay2"]


@pytest.fixture(autouse=True)
def two_systems():
    require("macaulay2")


def statuses(report, subject):
    return [f.status for f in report.findings if f.subject == subject]


def spoil(monkeypatch, method, change, name="macaulay2"):
    """Make one back end's answers to one primitive wrong."""
    honest = getattr(Adapter, method)

    def faulty(self, *arguments, **options):
        answer = honest(self, *arguments, **options)
        return change(answer) if self.name == name else answer

    monkeypatch.setattr(Adapter, method, faulty)


def test_agreement_covers_every_subject():
    run = CliRunner().invoke(main, ["check", str(EXAMPLES / "example-2.toml"), "--format", "json"])
    report = json.loads(run.stdout)
    assert (run.exit_code, report["ok"]) == (0, True)
    assert {f["subject"] for f in report["findings"] if f["status"] == "agreed"} == {
        *("derivation", "b-function", "integration ideal", "certificates", "right sides"),
        *("own routine", "plain algorithm", "methods", "quadrature"),
    }
    assert ("asir" in report["backends"]) == bool(shutil.which("asir"))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_agrees(path):
    report = dbridge.cross_check(path)
    assert report.ok, str(report)
    assert "agreed" in statuses(report, "derivation")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"method": "ost-a"}, {"method": "ost-b"}, {"homogeneous": True}]
)
def test_the_homogeneous_methods_agree(options):
    report = dbridge.cross_check(EXAMPLES / "v1.toml", backends=PAIR, **options)
    assert report.ok, str(report)
    assert statuses(report, "quadrature") == ["agreed"] * 3


def test_a_wrong_basis_is_caught(monkeypatch):
    def wrong(basis):
        if len(basis.rows[0]) == 1:
            return basis
        return Basis([(*row[:-1], row[-1] + 1) for row in basis.rows], basis.cofactors)

    spoil(monkeypatch, "basis", wrong)
    run = CliRunner().invoke(
        main,
        ["check", str(EXAMPLES / "v1.toml"), "--backend", "singular", "--backend", "macaulay2"],
    )
    assert run.exit_code == 1
    assert "Witness" in run.stdout


def test_a_smaller_ideal_is_caught(monkeypatch):
    honest = solver.Solver.integrate

    def smaller(self, ideal, over):
        found = honest(self, ideal, over)
        if self.backend.name != "macaulay2":
            return found
        return [Telescoper.composed(p, p.operator.algebra["Dx"]) for p in found]

    monkeypatch.setattr(solver.Solver, "integrate", smaller)
    report = dbridge.cross_check(EXAMPLES / "example-2.toml", backends=PAIR)
    (finding,) = [f for f in report.findings if f.subject == "integration ideal"]
    assert finding.status == "refuted"
    assert finding.witness.startswith(
        "27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1 is in the ideal of singular"
    )


def test_a_wrong_b_function_is_caught(monkeypatch):
    spoil(monkeypatch, "b_function", lambda b: [b[0] * 0, *b])
    report = dbridge.cross_check(EXAMPLES / "example-2.toml", backends=PAIR)
    assert statuses(report, "b-function") == ["refuted"]


def test_a_known_defect_is_named():
    report = dbridge.cross_check(
        annihilator=["Dt - 1", "Dx - 1"], over={"t": []}, backends=["singular"]
    )
    (finding,) = [f for f in report.findings if f.subject == "own routine"]
    assert (report.ok, finding.known_defect) == (True, True)
    assert "Only one back end" in report.notes[0]


def test_one_system_out_of_time_costs_only_its_own_findings(monkeypatch):
    def late(answer):
        raise dbridge.OutOfTime("out of time")

    spoil(monkeypatch, "basis", late)
    monkeypatch.setenv("DBRIDGE_ASIR", "/nowhere/asir")
    report = dbridge.cross_check(EXAMPLES / "example-2.toml")
    assert statuses(report, "derivation") == ["agreed", "undecided", "unavailable"]
    assert report.ok
    assert report.result.equations[0].rhs == "1"


def test_a_system_that_never_answers_is_left_behind(monkeypatch):
    def endless(answer):
        while True:
            runtime.checkpoint()
            time.sleep(0.01)

    spoil(monkeypatch, "basis", endless)
    monkeypatch.setattr(crosscheck, "SECOND_OPINION_SECONDS", 1.0)
    monkeypatch.setattr(crosscheck, "_STRAGGLER", 0)
    report = dbridge.cross_check(EXAMPLES / "example-2.toml", backends=PAIR)
    assert statuses(report, "derivation") == ["agreed", "undecided"]


def test_the_defect_of_a_positive_root_is_named():
    ideal = ["Dx + 2*x", "t*Dt + 2*t^2 - 1", "Dt^2 + 2*t*Dt + 4"]  # of t*exp(-t^2 - x^2)
    report = dbridge.cross_check(annihilator=ideal, over={"t": []}, backends=PAIR)
    assert report.ok, str(report)
    assert any(finding.known_defect for finding in report.findings)
