"""Real processes that hang, die, flood or are abandoned: nothing stays, and the next call works."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from dbridge import runtime
from dbridge.algebra import WeylAlgebra
from dbridge.cas import registry, session
from dbridge.cas.session import Cancelled
from dbridge.errors import BackendError, BackendMissing, OutOfMemory, OutOfTime
from tests.cas import systems

A = WeylAlgebra(("x",))
x, Dx = A["x"], A["Dx"]

ENDLESS = {
    "singular": "while (1) { dbRowsPrinted = 0; }",
    "macaulay2": "while true do null;",
    "asir": "while (1) { I = 0; }",
}
GREEDY = {
    "singular": 'string hoard = "x"; while (1) { hoard = hoard + hoard; }',
    "macaulay2": "hoard = {}; while true do hoard = {hoard, 2^(2^28) + 1};",
    "asir": "Hoard = []$ while (1) { Hoard = cons(newvect(10^7), Hoard); }",
}
FAULTY = {"singular": "undefinedName(1);", "macaulay2": "1/0;", "asir": "undefinedName(1)$"}


@pytest.fixture(params=systems.EACH_SYSTEM)
def backend(request, tmp_path, monkeypatch):
    registry.close_all()
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with runtime.limits(timeout=120), systems.opened(request.param) as found:
        yield found
        assert_works(found)
        found.close()
    assert not list(tmp_path.iterdir())


def assert_works(backend, n=3):
    assert backend.divide([(Dx * x**n,)], [(Dx,)])[0].remainder == (n * x ** (n - 1),)


def members(group):
    """The living processes of a group."""
    table = subprocess.check_output(["ps", "-A", "-o", "pgid=,stat="], text=True)
    rows = (line.split() for line in table.splitlines())
    return [state for number, state in rows if int(number) == group and state[0] != "Z"]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def group_of(backend):
    assert_works(backend)
    group = os.getpgid(backend.session.pid)
    assert len(members(group)) >= 2
    return group


def assert_gone(group):
    wait_until(lambda: not members(group))


def spin(backend):
    backend.session.run(ENDLESS[backend.name], backend.system.sources())


def once_busy(backend, action):
    def watch():
        wait_until(lambda: backend.session.busy)
        time.sleep(0.05)
        action()

    threading.Thread(target=watch, daemon=True).start()


def test_hanging(backend):
    group = group_of(backend)
    with pytest.raises(OutOfTime, match="stage 'basis'") as caught:  # noqa: SIM117
        with runtime.limits(timeout=0.2), runtime.stage("basis"):
            spin(backend)
    assert ENDLESS[backend.name] in caught.value.transcript
    assert_gone(group)
    assert runtime.attempt(0.05, lambda: spin(backend)) is None


def test_the_deadline_holds_while_a_stopped_process_takes_no_input(backend):
    group = group_of(backend)
    os.kill(backend.session.pid, signal.SIGSTOP)
    with pytest.raises(OutOfTime), runtime.limits(timeout=0.2):
        backend.session.run(" \n" * 5_000_000, {})
    assert_gone(group)


def test_killed_midway(backend):
    group, pid = group_of(backend), backend.session.pid
    once_busy(backend, lambda: os.kill(pid, signal.SIGKILL))
    with pytest.raises(BackendError, match="ended unexpectedly, by signal 9"):
        spin(backend)
    assert_gone(group)


def test_killed_while_idle(backend):
    group = group_of(backend)
    os.kill(backend.session.pid, signal.SIGKILL)
    # A process with several threads looks dead a moment before it can be waited for.
    os.waitid(os.P_PID, backend.session.pid, os.WEXITED | os.WNOWAIT)
    assert_works(backend)
    assert_gone(group)


def test_an_error_stops_the_script_and_carries_the_transcript(backend):
    group = group_of(backend)
    with pytest.raises(BackendError, match=r"reported an error: .*(undefinedName|zero)") as caught:
        backend.session.run(f"{FAULTY[backend.name]}\n{ENDLESS[backend.name]}", {})
    assert FAULTY[backend.name] in caught.value.transcript
    assert_gone(group)


def test_out_of_memory(backend):
    with runtime.limits(memory=backend.system.interpreter.least_memory):
        group = group_of(backend)
        with pytest.raises(OutOfMemory, match="under the cap"):
            backend.session.run(GREEDY[backend.name], {})
    assert_gone(group)
    # Under such a cap Macaulay2 hangs as it starts.
    with pytest.raises(OutOfMemory, match="to start"), runtime.limits(memory=10 << 20):
        assert_works(backend)


def test_ctrl_c(backend):
    group = group_of(backend)
    here = threading.get_ident()
    once_busy(backend, lambda: signal.pthread_kill(here, signal.SIGINT))
    # A test run started in the background inherits a SIGINT that is ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            spin(backend)
    finally:
        signal.signal(signal.SIGINT, before)
    assert_gone(group)


def test_closed_from_another_thread(backend):
    group = group_of(backend)
    once_busy(backend, backend.close)
    with pytest.raises(Cancelled):
        spin(backend)
    assert_gone(group)


def test_cancelling_is_never_missed():
    # The ideal is not holonomic, so the search for a b-function has no end.
    plane = WeylAlgebra(("t", "x"))
    with systems.opened("singular") as backend, ThreadPoolExecutor() as pool:
        for delay in (0, 0.0002, 0.001, 0.05):
            with backend.twin() as rival:
                race = pool.submit(rival.b_function, [plane["Dx"]], (1, 0))
                time.sleep(delay)
                rival.cancel()
                assert isinstance(race.exception(timeout=60), Cancelled)
        with backend.twin() as rival:
            assert_works(rival)


def test_several_threads(backend):
    def borrow(n):
        with backend.twin() as own:
            assert_works(own, n)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda n: assert_works(backend, n), range(1, 40)))
        list(pool.map(borrow, range(1, 10)))
    registry.close_all()


def test_the_process_outlives_the_thread_that_started_it(backend):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(backend.start).result()
    pid = backend.session.pid
    assert_works(backend)
    assert backend.session.pid == pid


PARENT = """
import os, sys, time
from dbridge.cas.registry import open_backend
with open_backend(sys.argv[1]) as backend:
    backend.version
    group = os.getpgid(backend.session.pid)
    if os.fork() == 0:
        # A forked worker gets a process of its own, and must not keep its parent's alive.
        with open_backend(sys.argv[1]) as own:
            own.version
            print(group, os.getpgid(own.session.pid), flush=True)
        sys.stdin.read()
        sys.exit()
    backend.session.run(sys.argv[2], {})
"""


@pytest.mark.parametrize("name", systems.EACH_SYSTEM)
def test_parent_killed(name):
    systems.require(name)
    command = [sys.executable, "-c", PARENT, name, ENDLESS[name]]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        try:
            group, workers_group = map(int, parent.stdout.readline().split())
            assert group != workers_group and members(group)
        finally:
            parent.kill()
        assert_gone(group)
        assert members(workers_group)
    assert_gone(workers_group)


@pytest.fixture
def impostor(tmp_path, monkeypatch):
    """Put a shell script in Singular's place."""

    def install(body):
        program = tmp_path / "impostor"
        program.write_text(f"#!/bin/sh\n{body}\n")
        program.chmod(0o755)
        monkeypatch.setenv("DBRIDGE_SINGULAR", str(program))
        return registry.open_backend()

    return install


def answering(reply):
    return rf"""while read -r line; do case $line in 'print("@end"'*)
        printf '{reply}\n@end %s\n' "$(echo "$line" | tr -dc 0-9)";; esac; done"""


@pytest.mark.parametrize(
    ("body", "error", "message"),
    [
        (answering(r"\377\376 rubbish"), BackendError, "unreadable reply"),
        (answering(r"@row 1,x1+\n@rows 1"), BackendError, "not a polynomial"),
        (answering(r"@row 1,x1,x1\n@rows 1"), BackendError, "too long"),
        (answering(r"@row 1,x1\n@rows 2"), BackendError, "rows are missing"),
        ("echo cannot open libfoo.so; exit 3", BackendError, "status 3: cannot open libfoo"),
        ("exec no-such-program", BackendMissing, "no-such-program"),
        ("exec yes", OutOfMemory, "printed more"),
        ("exec cat", OutOfTime, "Singular"),
    ],
)
def test_rubbish(impostor, monkeypatch, body, error, message):
    monkeypatch.setattr(session, "MAX_REPLY_BYTES", 1 << 20)
    with impostor(body) as backend, runtime.limits(timeout=0.3 if error is OutOfTime else 60):
        with pytest.raises(error, match=message):
            backend.basis([(x,)])
        assert backend.session.pid is None


def resident_kilobytes(pid):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)]))


def test_many_calls_and_restarts_leak_nothing():
    def work(calls):
        for n in range(calls):
            with registry.open_backend() as backend:
                if n % 5 == 0 and n < 100:
                    backend.close()
                assert_works(backend, n % 7 + 1)
        gc.collect()
        sizes = len(gc.get_objects()), resident_kilobytes(backend.session.pid)
        return len(os.listdir("/dev/fd")), *sizes

    systems.require("singular")
    before, after = work(110), work(1000)
    assert after[0] <= before[0]
    assert after[1] < before[1] + 500
    assert after[2] < before[2] + 2000
