"""A search in Python against a computation in a back end: the first to finish wins."""

import contextvars
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Generic, TypeVar

from dbridge.cas.protocol import Backend
from dbridge.integration.buchberger import Spend
from dbridge.runtime import checkpoint, limits

S = TypeVar("S")
T = TypeVar("T")

# In the units of `Spend`. Counting work and not time makes quick problems end alike in every run.
HEAD_START = 100_000
_RIVALS_START_SECONDS = 0.1
_MOST_EFFORT = 1_000_000_000


class _Beaten(Exception):
    """The search is to stop."""


class _Rival(Generic[T]):
    def __init__(self, work: Callable[[Backend], T], backend: Backend, stack: ExitStack) -> None:
        self._work, self._backend, self._stack = work, backend, stack
        self._effort = 0
        self._future: Future[T] | None = None

    def spend(self, effort: int) -> None:
        checkpoint()
        self._effort += effort
        if self._future is None:
            if self._effort > HEAD_START:
                self._start()
        elif self._effort > _MOST_EFFORT or (self._future.done() and not self._future.exception()):
            raise _Beaten

    def _start(self) -> None:
        twin = self._stack.enter_context(self._backend.twin())
        thread = self._stack.enter_context(ThreadPoolExecutor(1))
        self._stack.callback(twin.cancel)
        self._future = thread.submit(contextvars.copy_context().run, self._quietly, twin)
        # A quick rival is mostly Python, and would queue behind the search for the interpreter.
        wait([self._future], _RIVALS_START_SECONDS)

    def _quietly(self, twin: Backend) -> T:
        """The work, with stages that neither show nor add to the caller's times."""
        with limits(on_stage=lambda name: None):
            return self._work(twin)

    def result(self) -> T:
        return self._work(self._backend) if self._future is None else self._future.result()


def race(
    search: Callable[[Spend], S | None], work: Callable[[Backend], T], backend: Backend
) -> S | T:
    """The result of the search, or of the work if the search fails or is slower.

    The work begins, on a second process, only once the search has used its head start.
    """
    with ExitStack() as stack:
        rival = _Rival(work, backend, stack)
        try:
            found = search(rival.spend)
        except _Beaten:
            found = None
        return rival.result() if found is None else found
