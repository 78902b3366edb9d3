"""Holding a command to its time and memory, and showing its progress."""

from collections.abc import Iterator
from contextlib import contextmanager

from dbridge import runtime
from dbridge.cli.progress import progress
from dbridge.cli.supervisor import Watch, supervised
from dbridge.errors import OutOfTime


@contextmanager
def limited(
    timeout: float | None, memory: int | None, *, advice: str = "", has_container: bool = False
) -> Iterator[None]:
    """`advice` is added to the message when time runs out."""
    advice = f"; allow more with --timeout{advice}"
    # Removing a container takes longer than ending a process.
    watch = Watch(timeout, memory, advice, grace=10 if has_container else 1.5)
    with supervised(watch) as report, progress() as show:

        def on_stage(name: str) -> None:
            report(name)
            show(name)

        try:
            with runtime.limits(timeout, memory, on_stage):
                yield
        except OutOfTime as error:
            if timeout is None or "--method" in str(error):
                raise
            raise OutOfTime(f"{error}{advice}", error.transcript) from error
