"""Limits that hold even while Python is inside one long FLINT call.

Such a call keeps the interpreter's lock, so neither a signal handler nor a thread can end it. The
command therefore forks: the child does the work, and the parent only watches its time and memory,
passes signals on, and exits with the child's status.
"""

from __future__ import annotations

import atexit
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FrameType
from typing import NoReturn

from dbridge import runtime
from dbridge.cli.failures import complain
from dbridge.errors import OutOfTime

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_POLL_SECONDS = 0.05
_ALARM_DELAY = 0.3  # after the deadline, for the work to stop at a checkpoint by itself
_FINISHED = "."
_PR_SET_PDEATHSIG = 1
_may_fork = False


def own_process() -> None:
    """Declare that this process runs nothing but the command."""
    global _may_fork
    _may_fork = True


@dataclass(frozen=True)
class Watch:
    timeout: float | None
    memory: int | None
    advice: str = ""  # added to the message when time runs out
    grace: float = 1.5  # seconds in which the worker may tidy up before it is killed


@contextmanager
def supervised(watch: Watch) -> Iterator[Callable[[str], None]]:
    """Run the block, and what follows it, in a watched child. Yields where to report stages."""
    global _may_fork
    if not _may_fork or threading.active_count() > 1:
        yield lambda stage: None
        return
    _may_fork = False
    supervisor, (listening, line) = os.getpid(), socket.socketpair()
    # Signals wait until each side has its handlers.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    if worker := os.fork():
        line.close()
        _Supervisor(worker, listening, watch).run(mask)
    listening.close()
    atexit.register(line.close)  # open to the last: its end tells the supervisor to look
    _die_with(supervisor, line)
    _handle_stop_signals(_stop)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if watch.timeout is not None:
        signal.signal(signal.SIGALRM, _out_of_time)
        signal.setitimer(signal.ITIMER_REAL, watch.timeout + _ALARM_DELAY)

    def report(stage: str) -> None:
        with suppress(OSError):
            line.sendall(f"{stage}\n".encode())

    try:
        yield report
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        report(_FINISHED)


def _handle_stop_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in _STOP_SIGNALS:
        # Under nohup, a hang-up must stay ignored.
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)


def _stop(number: int, frame: FrameType | None) -> None:
    # Ctrl-C arrives twice, from the terminal and from the supervisor; the second would break off
    # the tidying up.
    _handle_stop_signals(lambda number, frame: None)
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


def _out_of_time(number: int, frame: FrameType | None) -> None:
    if not isinstance(sys.exception(), OutOfTime):
        runtime.checkpoint()


def _die_with(supervisor: int, line: socket.socket) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    else:

        def wait_for_the_end() -> None:
            line.recv(1)
            os._exit(4)

        threading.Thread(target=wait_for_the_end, daemon=True).start()
    if os.getppid() != supervisor:
        os._exit(4)


def _resident_bytes(pid: int) -> int:
    with suppress(OSError, ValueError, IndexError):
        if sys.platform == "linux":
            with open(f"/proc/{pid}/statm") as status:
                return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        import subprocess

        return 1024 * int(
            subprocess.run(["ps", "-o", "rss=", str(pid)], capture_output=True).stdout
        )
    return 0


class _Supervisor:
    def __init__(self, worker: int, line: socket.socket, watch: Watch) -> None:
        self.worker, self.line, self.watch = worker, line, watch
        self.started, self.stage, self.working = time.monotonic(), "start", True
        self.stopped: tuple[int, float] | None = None  # the first signal, and when it came

    def run(self, mask: set[int | signal.Signals]) -> NoReturn:
        _handle_stop_signals(self.pass_on)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while True:
            self.listen()
            ended, status = os.waitpid(self.worker, os.WNOHANG)
            if ended and os.WIFEXITED(status):
                os._exit(os.WEXITSTATUS(status))
            if ended:
                self.leave(*self.verdict() or self.crash(os.WTERMSIG(status)))
            if verdict := self.verdict():
                os.kill(self.worker, signal.SIGKILL)
                os.waitpid(self.worker, 0)
                self.leave(*verdict)

    def pass_on(self, number: int, frame: FrameType | None) -> None:
        if self.stopped is None:
            self.stopped = number, time.monotonic()
            with suppress(ProcessLookupError):
                os.kill(self.worker, number)

    def listen(self) -> None:
        if not select.select([self.line], [], [], _POLL_SECONDS)[0]:
            return
        stages = self.line.recv(1 << 16).decode(errors="replace").splitlines()
        if not stages:  # the worker is exiting
            time.sleep(_POLL_SECONDS / 10)
        elif stages[-1] == _FINISHED:
            self.working = False
        else:
            self.stage = stages[-1]

    def verdict(self) -> tuple[int, str] | None:
        """The exit status and message, once the worker has to be killed."""
        watch, now = self.watch, time.monotonic()
        if self.stopped and now > self.stopped[1] + watch.grace:
            return 128 + self.stopped[0], "interrupted"
        if not self.working:  # a slow reader of the output may take its time
            return None
        if watch.timeout is not None and now > self.started + watch.timeout + watch.grace:
            return 4, f"out of time in the stage '{self.stage}'{watch.advice}"
        if watch.memory and _resident_bytes(self.worker) > watch.memory:
            return 4, f"out of memory in the stage '{self.stage}'; allow more with --memory"
        return None

    def crash(self, number: int) -> tuple[int, str]:
        if self.stopped:
            return 128 + self.stopped[0], "interrupted"
        return 4, (
            f"the computation was ended by signal {number} in the stage '{self.stage}'; "
            "the usual cause is a lack of memory"
        )

    def leave(self, status: int, message: str) -> NoReturn:
        if os.isatty(2):
            os.write(2, b"\r\x1b[K")  # the killed worker's progress line
        complain(message)
        os._exit(status)
