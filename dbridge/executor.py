"""Where parallel work runs: in processes on this machine, or on a Dask cluster.

A task is a top-level function of an importable module, with picklable arguments. It starts with
no deadline or memory cap: pass them as arguments.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any, ParamSpec, TypeVar

from dbridge.errors import BackendError, BackendMissing, InputError

P = ParamSpec("P")
T = TypeVar("T")

_CONNECT_SECONDS = 5
_IN_WORKER = "DBRIDGE_IN_WORKER"
_WORKER_MAIN = (
    "import sys; sys.path[:] = sys.argv[1:]; from dbridge.executor import _serve; _serve()"
)


@contextmanager
def open_executor(scheduler: str | None = None, workers: int | None = None) -> Iterator[Executor]:
    """An executor of `workers` local processes (default: all cores), or of a Dask scheduler.

    Local processes start with the first tasks. Leaving the block abandons unfinished tasks.
    """
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be positive, not {workers}")
    executor = _Local(workers or _cores()) if scheduler is None else _Cluster(scheduler)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def spare_capacity(executor: Executor) -> int:
    """How many tasks the executor can run at once while the caller keeps a core busy."""
    return executor.spare_capacity() if isinstance(executor, _Local | _Cluster) else _cores()


def _cores() -> int:
    if _IN_WORKER in os.environ or _is_dask_task():
        return 1  # The other cores belong to the other workers.
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_dask_task() -> bool:
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True


class _Local(Executor):
    """A pool of fresh interpreters, one for each thread that waits on a task.

    The standard library's process pool either forks, which would share the back ends' terminals,
    or imports the user's script again; and it cannot outlive one worker's death.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers, "dbridge-worker")
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def spare_capacity(self) -> int:
        return self._workers - 1

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(self._run, pickle.dumps((fn, args, kwargs)))

    def _process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise BackendError("the executor was shut down")
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-c", _WORKER_MAIN, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {_IN_WORKER: "1"},
                    start_new_session=True,  # Ctrl-C goes to the parent, which ends the workers.
                )
            return self._processes[thread]

    def _run(self, task: bytes) -> Any:
        process = self._process()
        assert process.stdin and process.stdout
        try:
            _send(task, process.stdin)
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[threading.get_ident()]
            _reap(process)
            raise BackendError(f"a worker died with status {process.returncode}") from None
        succeeded, value = pickle.loads(reply)
        if not succeeded:
            raise value
        return value

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Finish the tasks, or with `cancel_futures` abandon even running ones. Always waits."""
        if cancel_futures:
            self._threads.shutdown(wait=False, cancel_futures=True)
            with self._lock:
                self._closed = True
                for process in self._processes.values():
                    process.kill()
        self._threads.shutdown()
        while self._processes:
            _reap(self._processes.popitem()[1])


def _reap(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


def _send(message: bytes, stream: IO[bytes]) -> None:
    # Pickled twice, so that a message which fails to load leaves the stream in step.
    pickle.dump(message, stream)
    stream.flush()


def _serve() -> None:
    """A worker's life: run tasks until the parent closes the pipe, even in the middle of one."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            function, args, kwargs = pickle.loads(task)
            reply = pickle.dumps((True, function(*args, **kwargs)))
        except Exception as error:
            reply = pickle.dumps((False, error))
        _send(reply, replies)


class _Cluster(Executor):
    """A Dask scheduler, which hands a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BackendMissing(
                "a scheduler needs Dask: install dbridge with its extra 'cluster'"
            ) from None
        connect: Any = Client  # Dask's client is not annotated.
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"'{address}' is not a scheduler's address such as tcp://host:8786 ({error})"
            ) from None
        except OSError:
            raise BackendError(
                f"no Dask scheduler answers at {address}: start one with 'dask scheduler'"
            ) from None
        self._executor: Executor = self._client.get_executor(pure=False)

    def spare_capacity(self) -> int:
        return max(1, int(sum(self._client.nthreads().values())))

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._executor.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        try:
            self._executor.shutdown(wait and not cancel_futures)
        finally:
            self._client.close()
