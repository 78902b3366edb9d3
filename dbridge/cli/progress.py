"""The stage and the elapsed time of long work, on a terminal's standard error."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.5  # quick work shows nothing, and never pays for importing rich


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield the function to call with each new stage. The line is erased when the block ends."""
    stage, started, done = "starting", time.monotonic(), threading.Event()

    def enter(name: str) -> None:
        nonlocal stage
        stage = name

    def show() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        with Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            console.show_cursor(True)  # a killed process could not bring it back
            while not done.is_set():
                minutes, seconds = divmod(int(time.monotonic() - started), 60)
                line = Text.assemble((f"{minutes}:{seconds:02}  ", "dim"), stage, no_wrap=True)
                live.update(line, refresh=True)
                done.wait(0.2)

    if not (sys.stderr and sys.stderr.isatty()):
        yield enter
        return
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield enter
    finally:
        done.set()
        thread.join()
