"""The deadline, memory cap and progress of the work in hand.

They travel in a context variable, so that every layer can honour them without passing them on.
A new thread starts with none: give it `contextvars.copy_context().run`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TypeVar

from dbridge.errors import InputError, OutOfTime

T = TypeVar("T")


@dataclass(frozen=True)
class Budget:
    deadline: float | None = None  # on the clock of time.monotonic
    memory: int | None = None  # bytes, for each back-end process
    on_stage: Callable[[str], None] | None = None
    stage: str = ""
    stop: threading.Event | None = None  # once set, the deadline counts as passed
    seconds_by_stage: dict[str, float] = field(default_factory=dict)


_budget: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current() -> Budget:
    return _budget.get() or Budget()


@contextmanager
def _using(budget: Budget) -> Iterator[Budget]:
    token = _budget.set(budget)
    try:
        yield budget
    finally:
        _budget.reset(token)


@contextmanager
def limits(
    timeout: float | None = None,
    memory: int | None = None,
    on_stage: Callable[[str], None] | None = None,
    stop: threading.Event | None = None,
) -> Iterator[Budget]:
    """Run a block under limits, with stage times of its own. An earlier outer deadline stays."""
    outer = current()
    own = None if timeout is None else time.monotonic() + timeout
    deadline = min((d for d in (own, outer.deadline) if d is not None), default=None)
    budget = Budget(
        deadline,
        memory or outer.memory,
        on_stage or outer.on_stage,
        outer.stage,
        stop or outer.stop,
    )
    with _using(budget):
        yield budget


def remaining() -> float | None:
    """Seconds left, or None without a deadline."""
    deadline = current().deadline
    return None if deadline is None else max(0.0, deadline - time.monotonic())


def checkpoint() -> None:
    """Raise OutOfTime once the deadline has passed. Every long loop calls this."""
    budget = _budget.get()
    if budget and (
        (budget.deadline is not None and time.monotonic() >= budget.deadline)
        or (budget.stop and budget.stop.is_set())
    ):
        raise OutOfTime(f"out of time in the stage '{budget.stage or 'start'}'")


def attempt(seconds: float, work: Callable[[], T]) -> T | None:
    """Return work(), or None if it takes longer than `seconds`. The outer deadline still raises."""
    outer = current()
    deadline = time.monotonic() + seconds
    if outer.deadline is not None and outer.deadline <= deadline:
        return work()
    try:
        with _using(replace(outer, deadline=deadline)):
            return work()
    except OutOfTime:
        checkpoint()
        return None


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work in a block, for progress, stage times and messages. Stages may nest."""
    outer = current()
    if outer.on_stage:
        outer.on_stage(name)
    start = time.monotonic()
    try:
        with _using(replace(outer, stage=name)):
            checkpoint()
            yield
    finally:
        times, spent = outer.seconds_by_stage, time.monotonic() - start
        times[name] = times.get(name, 0.0) + spent
        if outer.stage:
            # Each stage keeps only its own time, so that the figures add up.
            times[outer.stage] = times.get(outer.stage, 0.0) - spent
            if outer.on_stage:
                outer.on_stage(outer.stage)


def require_limits(timeout: object, memory: object) -> None:
    """Check limits that a user gave."""
    for name, limit in (("timeout", timeout), ("memory", memory)):
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < math.inf):
            raise InputError(f"{name} must be a positive number, not {limit!r}")
