"""A child process that cannot outlive this one.

Each child shares a process group with a watchdog: a shell that reads from a pipe which only this
process can write to, and kills the group when the pipe closes. Unlike PR_SET_PDEATHSIG this does
not depend on the starting thread, and works on macOS. A group of its own also keeps Ctrl-C away
from the child, whose interrupt prompt would eat queued input.
"""

import atexit
import os
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass

_WATCHDOG = 'read -r _; if [ "$#" -gt 0 ]; then sleep 5; "$@"; fi; kill -s KILL 0'
_SECONDS_TO_LEAVE = 20


@dataclass(frozen=True)
class Command:
    """What to run. With `removal`, the child is a client that ends its container at the end of its
    input, and `removal` is the command that ends the container by force."""

    arguments: tuple[str, ...]
    removal: tuple[str, ...] = ()


def capped(arguments: tuple[str, ...], memory: int | None) -> tuple[str, ...]:
    """The same command with a cap on its address space, and no core file."""
    cap = f"ulimit -v {max(1, memory // 1024)} 2>/dev/null; " if memory else ""
    return ("/bin/sh", "-c", f'ulimit -c 0; {cap}exec "$@"', "sh", *arguments)


class Child:
    """A process whose input, output and errors all go through `channel`.

    A socket has none of a terminal's line limit, echo or small buffer.
    """

    def __init__(self, command: Command) -> None:
        self.killed = False
        self._command, self._lock = command, threading.Lock()
        with _starting:
            self.channel, far_end = socket.socketpair()
            self._watchdog = subprocess.Popen(
                ("/bin/sh", "-c", _WATCHDOG, "dbridge-watchdog", *command.removal),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            try:
                with far_end:
                    self._process = subprocess.Popen(
                        command.arguments,
                        stdin=far_end.fileno(),
                        stdout=far_end.fileno(),
                        stderr=subprocess.STDOUT,
                        process_group=self._watchdog.pid,
                    )
            except BaseException:
                self._watchdog.kill()
                self._watchdog.communicate()
                self.channel.close()
                raise
            _children.add(self)

    @property
    def pid(self) -> int:
        return self._process.pid

    def status(self, wait: float = 0.0) -> int | None:
        """The exit status, negative for a signal; None while it runs."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(wait)
        return None

    def kill(self) -> None:
        """End the process and its descendants. Any thread may; a waiting reader wakes up."""
        with self._lock:
            if self._watchdog.returncode is not None:
                return
            self.killed = True
            with suppress(OSError):
                self.channel.shutdown(socket.SHUT_WR)
            # A client killed while it creates its container would leave the container behind.
            if self._command.removal and self.status(_SECONDS_TO_LEAVE) is None:
                subprocess.run(self._command.removal, capture_output=True, check=False)
            # The watchdog is not reaped yet, so the group's number cannot have been reused.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._watchdog.pid, signal.SIGKILL)
            with suppress(OSError):
                self.channel.shutdown(socket.SHUT_RD)
            self._process.wait()
            self._watchdog.communicate()

    def release(self) -> None:
        """Kill, and close the channel. No other thread may be using it."""
        self.kill()
        self.channel.close()
        _children.discard(self)

    def disown(self) -> None:
        """After a fork, drop the copies of the descriptors that would keep the watchdog waiting."""
        self.killed, self._lock = True, threading.Lock()
        self._watchdog.returncode = self._process.returncode = 0
        self.channel.close()
        if self._watchdog.stdin:
            self._watchdog.stdin.close()


_children: set[Child] = set()
_starting = threading.Lock()


def _after_fork_in_child() -> None:
    _starting.release()
    while _children:
        _children.pop().disown()


@atexit.register
def _kill_children() -> None:
    for child in list(_children):
        child.kill()


os.register_at_fork(
    before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_after_fork_in_child
)
