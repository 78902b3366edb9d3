"""A long-lived conversation with one interpreter, under the limits of `dbridge.runtime`."""

import itertools
import select
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import pexpect
from pexpect.fdpexpect import fdspawn

from dbridge import runtime
from dbridge.cas.process import Child, Command
from dbridge.errors import BackendError, BackendMissing, OutOfMemory, OutOfTime

MAX_REPLY_BYTES = 2**30
_TRANSCRIPT_CHARACTERS = 2000
_LONGEST_WAIT = 3600.0


class Cancelled(BackendError):
    """Another thread ended the call."""


@dataclass(frozen=True)
class Interpreter:
    """What a session must know of a program."""

    title: str
    print_end: str  # prints "@end {number}" and a new line, in a way that an echo cannot imitate
    error_signs: tuple[str, ...]
    memory_signs: tuple[str, ...]
    least_memory: int  # bytes of address space, below which it fails or hangs as it starts


class _Meter:
    """Counts output as pexpect's log, so that endless output cannot fill our own memory."""

    def __init__(self, limit: int) -> None:
        self._left = limit

    def write(self, data: bytes) -> None:
        self._left -= len(data)
        if self._left < 0:
            raise OverflowError

    def flush(self) -> None:
        """Nothing is buffered."""


class Session:
    """One process at a time, started on demand and discarded after any failure.

    Calls from several threads take turns. `close` may come from any thread.
    """

    def __init__(self, interpreter: Interpreter, launch: Callable[[int | None], Command]) -> None:
        """`launch` gives the command line for a memory cap."""
        self._interpreter, self.launch = interpreter, launch
        self._turn = threading.Lock()
        self._child: Child | None = None
        self._memory: int | None = None
        self._loaded: set[str] = set()
        self._numbers = itertools.count(1)
        self._caller: threading.Event | None = None

    @property
    def busy(self) -> bool:
        return self._turn.locked()

    @property
    def pid(self) -> int | None:
        child = self._child
        return child.pid if child and not child.killed else None

    def start(self) -> None:
        """Start the process without waiting for it."""
        if self._turn.acquire(blocking=False):
            try:
                self._running_child()
            finally:
                self._turn.release()

    def run(
        self, script: str, libraries: Mapping[str, str], cancelled: threading.Event | None = None
    ) -> str:
        """What the script prints. Each library's text is sent first, once for each process."""
        with self._taking_turn():
            child, self._caller = self._running_child(), cancelled
            try:
                # Checked once the call is visible to `interrupt`, so that none is missed.
                if cancelled and cancelled.is_set():
                    raise Cancelled(f"the call to {self._interpreter.title} was cancelled")
                for name, text in libraries.items():
                    if name not in self._loaded:
                        self._exchange(child, text)
                        self._loaded.add(name)
                return self._exchange(child, script)
            except BaseException:
                self._discard()
                raise
            finally:
                self._caller = None

    def interrupt(self, cancelled: threading.Event) -> None:
        """End the call in progress if it was given this event. An idle process is kept."""
        child = self._child
        if child and self._caller is cancelled:
            child.kill()

    def close(self) -> None:
        """End the process. A call in progress raises Cancelled; the next one starts afresh."""
        if child := self._child:
            child.kill()
        if self._turn.acquire(blocking=False):
            try:
                self._discard()
            finally:
                self._turn.release()

    @contextmanager
    def _taking_turn(self) -> Iterator[None]:
        runtime.checkpoint()
        while not self._turn.acquire(timeout=_seconds_to_wait()):
            runtime.checkpoint()
        try:
            yield
        finally:
            self._turn.release()

    def _discard(self) -> None:
        child, self._child = self._child, None
        if child:
            child.release()

    def _running_child(self) -> Child:
        memory, child, title = runtime.current().memory, self._child, self._interpreter.title
        if child and not child.killed and memory == self._memory and child.status() is None:
            return child
        if memory and memory < self._interpreter.least_memory:
            needed = self._interpreter.least_memory >> 20
            raise OutOfMemory(f"{title} needs {needed} MB to start; raise the memory cap")
        self._discard()
        self._loaded, self._memory = set(), memory
        try:
            self._child = child = Child(self.launch(memory))
        except OSError as error:
            raise BackendMissing(f"{title} could not be started: {error}") from error
        child.channel.setblocking(False)
        return child

    def _exchange(self, child: Child, script: str) -> str:
        number, interpreter = next(self._numbers), self._interpreter
        reader: Any = fdspawn(child.channel.fileno(), maxread=1 << 18, use_poll=True)
        reader.delayafterread = None
        reader.logfile_read = _Meter(min(self._memory or MAX_REPLY_BYTES, MAX_REPLY_BYTES))
        signs = (f"@end {number}\n", *interpreter.error_signs, *interpreter.memory_signs)
        patterns = [sign.encode() for sign in signs]
        request = f"{script}\n{interpreter.print_end.format(number=number)}\n"
        try:
            found = _converse(child, reader, request.encode(), patterns)
        except OutOfTime as error:
            raise OutOfTime(f"{error} ({interpreter.title})", _record(script, reader)) from None
        except OverflowError:
            message = f"{interpreter.title} printed more than fits in memory"
            raise OutOfMemory(message, _record(script, reader)) from None
        except (pexpect.EOF, OSError):
            raise self._failure(child, _record(script, reader), None) from None
        if found == 0:
            return _heard(reader)
        # These interpreters carry on after an error, so wait only for the rest of its message.
        earlier, _, opening = _heard(reader).rpartition("\n")
        with suppress(pexpect.ExceptionPexpect, OSError, OverflowError):
            reader.expect_exact(patterns[0], timeout=0.1)
        message = opening + signs[found] + _heard(reader)
        complaint = message.partition("\n")[0]
        if complaint == signs[found]:  # Asir gives the reason on the line before.
            complaint = earlier.rpartition("\n")[2] or complaint
        transcript = excerpt(script, f"{earlier}\n{message}")
        raise self._failure(child, transcript, complaint.strip()[:200])

    def _failure(self, child: Child, transcript: str, complaint: str | None) -> BackendError:
        title = self._interpreter.title
        if child.killed:
            return Cancelled(f"the call to {title} was cancelled", transcript)
        status = child.status(0.0 if complaint else 1.0)
        # Under a cap, a failed allocation often shows only as a crash.
        crashed_under_cap = self._memory and status in (-signal.SIGABRT, -signal.SIGSEGV)
        if crashed_under_cap or any(sign in transcript for sign in self._interpreter.memory_signs):
            cap = f" under the cap of {self._memory >> 20} MB" if self._memory else ""
            return OutOfMemory(f"{title} ran out of memory{cap}", transcript)
        if complaint:
            return BackendError(f"{title} reported an error: {complaint}", transcript)
        how = f"by signal {-status}" if status and status < 0 else f"with status {status}"
        last_words = transcript.rpartition(_RECEIVED)[2].strip().rpartition("\n")[2][:200]
        message = f"{title} ended unexpectedly, {how}" + (f": {last_words}" if last_words else "")
        # The shell's status for a program that it cannot find or run.
        return (BackendMissing if status in (126, 127) else BackendError)(message, transcript)


def _converse(child: Child, reader: "fdspawn[Any]", request: bytes, patterns: list[bytes]) -> int:
    """Send the request and return the index of the first pattern heard.

    Output is read while input is written, since either side may fill the other's buffer.
    """
    unsent = memoryview(request)
    poller = select.poll()
    poller.register(child.channel, select.POLLIN | select.POLLOUT)
    while True:
        runtime.checkpoint()
        if unsent:
            try:
                unsent = unsent[child.channel.send(unsent) :]
                continue
            except BlockingIOError:
                events = poller.poll(1000 * _seconds_to_wait())
                if not any(event & ~select.POLLOUT for _, event in events):
                    continue
            except ConnectionError:
                unsent = unsent[:0]  # Its last words say why it stopped listening.
        with suppress(pexpect.TIMEOUT):
            return reader.expect_exact(patterns, timeout=0 if unsent else _seconds_to_wait())


def _seconds_to_wait() -> float:
    remaining = runtime.remaining()
    return _LONGEST_WAIT if remaining is None else min(remaining, _LONGEST_WAIT)


def _heard(reader: "fdspawn[Any]") -> str:
    return (reader.before or b"").decode("utf-8", "replace")


def _record(script: str, reader: "fdspawn[Any]") -> str:
    return excerpt(script, _heard(reader))


_RECEIVED = "\n--- received ---\n"


def excerpt(sent: str, received: str) -> str:
    """The end of an exchange, for an error's transcript."""
    size = _TRANSCRIPT_CHARACTERS
    return f"--- sent ---\n{sent[-size:]}{_RECEIVED}{received[-size:]}"
