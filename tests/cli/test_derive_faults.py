"""Faults on real processes. Only the computation is replaced, by one that misbehaves."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pexpect
import pytest

EXAMPLE = ["derive", "exp(-t - x*t^3)", "--over", "t=0..oo", "--assume", "x > 0"]
SCRIPT = """
import io, os, time
import flint, dbridge
from dbridge import runtime
from dbridge.cli import main, options

def misbehave(problem, **keywords):
    with runtime.stage("the long stage"):
        print(os.getpid(), flush=True)
        {fault}

options.ProblemOptions.problem = lambda self: io.StringIO()  # spares importing SymPy
dbridge.derive = misbehave
main()
"""
# Euler's constant to so many bits is one call of many minutes that never returns to Python.
STUCK = "flint.ctx.prec = 10**8; flint.arb.const_euler()"


def command(fault, *options):
    return [sys.executable, "-c", SCRIPT.format(fault=fault), *EXAMPLE, *options]


@contextmanager
def started(fault, *options):
    """The command, and the id of its worker once that has begun the fault."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command(fault, *options), text=True, **pipes) as process:
        try:
            yield process, int(process.stdout.readline())
        finally:
            process.kill()


def ends(pid):
    for _ in range(400):
        state = subprocess.run(["ps", "-o", "stat=", str(pid)], capture_output=True).stdout.strip()
        if state[:1] in (b"", b"Z"):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("fault", [STUCK, "while True: pass"], ids=["flint", "python"])
def test_the_timeout_ends_work_that_never_checks_it(fault):
    with started(fault, "--timeout", "1") as (process, worker):
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 4
    assert errors.startswith("dbridge: out of time in the stage 'the long stage'")
    assert "--method telescoping" in errors
    assert ends(worker)


def test_the_memory_cap_holds_for_python_too():
    with started("held = b'x' * 2**28; time.sleep(100)", "--memory", "150M") as (process, _):
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 4
    assert errors.startswith("dbridge: out of memory")


def test_a_crash_in_compiled_code_has_a_message():
    with started("time.sleep(100)") as (process, worker):
        os.kill(worker, signal.SIGKILL)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 4
    assert "signal 9 in the stage 'the long stage'" in errors


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_ends_even_a_stuck_worker(number, status):
    with started(STUCK) as (process, worker):
        time.sleep(0.2)
        process.send_signal(number)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == status
    assert "Traceback" not in errors
    assert ends(worker)


def test_a_terminal_shows_the_stage_and_ctrl_c_stops_the_work():
    program, *arguments = command("time.sleep(100)")
    with pexpect.spawn(program, arguments, env={**os.environ, "TERM": "xterm"}) as terminal:
        terminal.expect(r"0:\d\d .*the long stage")
        terminal.sendintr()
        terminal.expect("dbridge: interrupted")
        assert terminal.wait() == 130


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        run = subprocess.run(
            [sys.executable, "-m", "dbridge", *EXAMPLE], stdout=closed, stderr=subprocess.PIPE
        )
    assert (run.returncode, run.stderr) == (141, b"")


def test_an_ascii_locale(tmp_path):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "TMPDIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-m", "dbridge", *EXAMPLE], capture_output=True, env=environment
    )
    assert b"27*x^3*F'' + 54*x^2*F' + (6*x + 1)*F = 1" in run.stdout
    assert not list(tmp_path.iterdir())
