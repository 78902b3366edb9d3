import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dbridge.errors import BackendError, BackendMissing, InputError
from dbridge.executor import open_executor, spare_capacity
from tests.cluster import cluster, wait_for  # noqa: F401

# No main guard, on purpose.
SCRIPT = """
import os, time
from dbridge.executor import open_executor
with open_executor(workers=1) as executor:
    pid = executor.submit(os.getpid).result()
    asleep = executor.submit(time.sleep, 600)
    print(pid, flush=True)
    asleep.result()
"""


def is_gone(pid):
    """Whether the process has ended; an orphan may linger as a zombie."""
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


def test_results_errors_and_prints_come_back_apart():
    with open_executor(workers=2) as executor:
        assert spare_capacity(executor) == 1
        assert list(executor.map(pow, [2, 3, 4], [10, 2, 0])) == [1024, 9, 1]
        assert executor.submit(print, "noise", flush=True).result() is None
        with pytest.raises(ZeroDivisionError):
            executor.submit(divmod, 1, 0).result()
        assert executor.submit(os.getpid).result() != os.getpid()


def test_a_workers_death_fails_only_its_task():
    with open_executor(workers=1) as executor:
        with pytest.raises(BackendError, match="status 7"):
            executor.submit(os._exit, 7).result()
        assert executor.submit(abs, -1).result() == 1


def test_leaving_the_block_ends_running_tasks():
    with pytest.raises(TimeoutError), open_executor(workers=1) as executor:
        pid = executor.submit(os.getpid).result()
        executor.submit(time.sleep, 600).result(timeout=0.05)
    assert is_gone(pid)


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_an_unguarded_script(sign, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # A shell's background jobs ignore SIGINT, and their children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        worker = int(parent.stdout.readline())
        assert not is_gone(worker)
        parent.send_signal(sign)
    assert wait_for(lambda: is_gone(worker))


def test_bad_settings_and_a_missing_dask(monkeypatch):
    with pytest.raises(InputError), open_executor(workers=0):
        pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BackendMissing, match="cluster"), open_executor("tcp://127.0.0.1:0"):
        pass


@pytest.mark.slow
def test_a_scheduler_that_is_not_there():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(BackendError, match="no Dask scheduler"), open_executor(address):
            pass
        with pytest.raises(InputError, match="tcp://"), open_executor(f"pigeon://{address}"):
            pass


@pytest.mark.slow
def test_tasks_run_on_a_cluster(cluster):  # noqa: F811
    with open_executor(cluster.address) as executor:
        assert spare_capacity(executor) == 2
        assert executor.submit(os.getpid).result() in [worker.pid for worker in cluster.workers]
        with pytest.raises(ZeroDivisionError):
            executor.submit(divmod, 1, 0).result()


@pytest.mark.slow
def test_a_task_on_a_cluster_opens_no_pool_of_its_own(cluster):  # noqa: F811
    def capacity():
        with open_executor() as own:
            return spare_capacity(own)

    with open_executor(cluster.address) as executor:
        assert executor.submit(capacity).result() == 0
