"""A real Dask scheduler and workers on loopback. Import `cluster` into a test module to use it."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Cluster:
    address: str
    workers: list[subprocess.Popen]
    client: object

    def kill_a_busy_worker(self):
        """Wait until some worker runs a task, and kill that worker."""

        def busy():
            running = self.client.run(lambda dask_worker: (os.getpid(), dask_worker.active_keys))
            return [pid for pid, keys in running.values() if keys]

        pid = wait_for(busy)[0]
        (victim,) = [worker for worker in self.workers if worker.pid == pid]
        victim.kill()
        victim.wait()


def wait_for(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def _address_in(path):
    try:
        return json.loads(path.read_text())["address"]
    except (OSError, ValueError):
        return None


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with two workers of one thread each, which nothing restarts."""
    distributed = pytest.importorskip("distributed")
    listing = tmp_path / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *loopback],
                cwd=tmp_path,
                env=environment,
                stderr=stack.enter_context(open(tmp_path / "dask.log", "ab")),
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", str(listing))
        address = wait_for(lambda: _address_in(listing))
        alone = ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
        workers = [start("worker", address, *alone) for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(len(workers), timeout=_PATIENCE_SECONDS)
        yield Cluster(address, workers, client)
