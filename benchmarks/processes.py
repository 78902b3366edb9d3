"""A task in a fresh process, with the peak memory of that process and all its descendants."""

import multiprocessing
import pkgutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

import dbridge
from benchmarks.cases import Case
from benchmarks.tasks import Outcome

_SAMPLING_SECONDS = 0.1
_SECONDS_OF_GRACE = 60  # for warming up and comparing
_COLD_RUNS = 5
_UNUSED = ("dbridge.__main__", "dbridge.cli", "dbridge.numerics", "dbridge.export")

# Each process is forked from one that has imported dbridge and computed nothing.
_CONTEXT = multiprocessing.get_context("forkserver")
_MODULES = [module.name for module in pkgutil.walk_packages(dbridge.__path__, "dbridge.")]
_CONTEXT.set_forkserver_preload([__name__, *(m for m in _MODULES if not m.startswith(_UNUSED))])


def measured(task: Callable[..., Outcome], case: Case, limit: float, *arguments: Any) -> Outcome:
    replies, far_end = _CONTEXT.Pipe(duplex=False)
    process = _CONTEXT.Process(target=_serve, args=(far_end, task, case, limit, *arguments))
    process.start()
    far_end.close()
    deadline, peak, is_timing = time.monotonic() + limit + _SECONDS_OF_GRACE, 0, True
    try:
        while time.monotonic() < deadline:
            if is_timing:
                peak = max(peak, _resident(process.pid))
            if not replies.poll(_SAMPLING_SECONDS):
                continue
            if isinstance(reply := replies.recv(), Outcome):
                reply.megabytes = peak >> 20
                return reply
            peak, is_timing = max(peak, reply), False
        return Outcome("limit" if is_timing else "failed", limit, "killed", peak >> 20)
    except EOFError:
        return Outcome("failed", 0, "the process died", peak >> 20)
    finally:
        process.kill()  # Its back ends and workers end with it.
        process.join()
        replies.close()


def _serve(replies: Connection, task: Callable[..., Outcome], *arguments: Any) -> None:
    replies.send(task(*arguments, lambda: replies.send(_resident(None))))


def _resident(pid: int | None) -> int:
    total = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def cold_start(arguments: Sequence[str], limit: float) -> Outcome:
    """The median wall time of the command."""
    times = []
    for _ in range(_COLD_RUNS):
        start = time.perf_counter()
        try:
            command = [sys.executable, "-m", "dbridge", *arguments]
            subprocess.run(command, capture_output=True, check=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return Outcome("limit", limit)
        except subprocess.CalledProcessError as error:
            return Outcome("failed", 0, error.stderr.decode()[-200:])
        times.append(time.perf_counter() - start)
    return Outcome("done", statistics.median(times))
