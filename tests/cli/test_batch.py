import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

import dbridge
from dbridge.cli import main
from tests.cluster import cluster  # noqa: F401
from tests.pipeline.oracle import EXAMPLES

NAMES = ("example-2", "v1", "v2")


@pytest.fixture
def folders(tmp_path):
    problems = tmp_path / "problems"
    problems.mkdir()
    for name in NAMES:
        shutil.copy(EXAMPLES / f"{name}.toml", problems)
    return problems, tmp_path / "results"


def batch(problems, results, *options):
    return CliRunner().invoke(main, ["batch", str(problems), "-o", str(results), *options])


def v(k):
    product = "*".join(f"(t^2 - {i * i})" for i in range(1, k + 1))
    return json.dumps({"integrand": f"exp(-t*x*{product})", "over": {"t": [0, 1]}})


def test_failures_cost_only_their_own_results(folders):
    problems, results = folders
    (problems / "broken.toml").write_text("integrand = ")
    (problems / "divergent.json").write_text('{"integrand": "x/t", "over": {"t": [0, 1]}}')
    run = batch(problems, results)
    assert run.exit_code == 3
    assert "broken.json: failed with status 2" in run.stdout
    assert sorted(path.stem for path in results.glob("*.json")) == list(NAMES)
    assert dbridge.Result.load(results / "v1.json").equations[0].rhs == "4*x"


@pytest.mark.slow
def test_a_problem_out_of_time_costs_only_its_own_result(folders):
    problems, results = folders
    (problems / "hard.json").write_text(v(12))
    run = batch(problems, results, "--timeout", "10")
    assert (run.exit_code, run.stdout.splitlines()[-1]) == (4, "3 done, 1 failed")


def test_only_what_changed_is_derived_again(folders):
    problems, results = folders
    batch(problems, results)
    (problems / "v1.toml").write_text((problems / "v1.toml").read_text().replace('"oo"', '"1"'))
    (results / "v2.json").write_text("{")
    lines = sorted(batch(problems, results).stdout.splitlines()[:-1])
    assert lines == ["example-2.json: already done", "v1.json: done", "v2.json: done"]


@pytest.mark.slow
def test_a_killed_batch_resumes(folders):
    problems, results = folders
    command = [
        sys.executable,
        "-m",
        "dbridge",
        "batch",
        str(problems),
        "-o",
        str(results),
        "-j",
        "1",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGKILL)
    run = batch(problems, results)
    assert first.replace("done", "already done") in run.stdout
    assert run.stdout.endswith("3 done, 0 failed\n")


def test_results_never_replace_problems(folders):
    run = batch(folders[0], folders[0])
    assert (run.exit_code, "a folder of their own" in run.stderr) == (2, True)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_finishes(folders, cluster):  # noqa: F811
    problems, results = folders
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(batch, problems, results, "--scheduler", cluster.address)
        cluster.kill_a_busy_worker()
        assert running.result().exit_code == 0
    assert sorted(path.stem for path in results.glob("*.json")) == list(NAMES)
