import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.cases import CASES
from benchmarks.tables import ratio, verdict
from benchmarks.tasks import Outcome, relation
from tests.integration.ideals import symbols

V4 = next(case for case in CASES if case.key == "paper/v4")


def run(*arguments):
    command = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, timeout=300)


@pytest.mark.slow
def test_the_smallest_case_is_run_compared_and_merged(tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    run("--only", "paper/v1", "--systems", "singular", "--output", first)
    run("--only", "cold/--help", "--systems", "--merge", first, "--output", second)
    cases = json.loads(second.read_text())["cases"]
    assert set(cases) == {"paper/v1", "cold/--help"}
    assert {outcome["status"] for outcome in cases["paper/v1"].values()} == {"done"}
    assert cases["paper/v1"]["singular"]["ideals"] == "equal"
    assert cases["paper/v1"]["dbridge"]["megabytes"] > 0
    assert "| paper | v1 |" in second.with_suffix(".md").read_text()
    assert second.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_short_limit_cannot_show_a_target():
    case = next(case for case in CASES if case.family == "dense")
    assert (
        verdict(case, {"dbridge": Outcome("done", 1), "asir": Outcome("limit", 3)}) == "not shown"
    )


def test_ideals_are_compared_both_ways():
    x, dx = symbols("x")
    assert relation([dx + x], [dx * (dx + x) + (dx + x), dx * (dx + x)]) == "equal"
    assert relation([dx + x], [dx * (dx + x)]) == "smaller"
    assert relation([dx + x], []) == "smaller"
    assert relation([dx + x], [dx - x]) == "different"


@pytest.mark.parametrize(
    ("asir", "shown", "expected"),
    [
        (Outcome("done", 218), "109×", "met"),
        (Outcome("done", 150), "75×", "missed"),
        (Outcome("limit", 150), "> 75×", "not shown"),
        (Outcome("limit", 260), "> 130×", "met"),
    ],
)
def test_a_time_limit_gives_only_a_bound(asir, shown, expected):
    row = {"dbridge": Outcome("done", 2), "singular": Outcome("done", 142), "asir": asir}
    assert (ratio(row["dbridge"], asir), verdict(V4, row)) == (shown, expected)
