"""The one place where a failure becomes a message and an exit status."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from dbridge.errors import BackendError, DbridgeError

INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + signal.SIGPIPE


def complain(message: str) -> None:
    with suppress(OSError):
        click.echo(f"dbridge: {message}", err=True)


def _diagnosis(error: BaseException) -> tuple[int, str]:
    if isinstance(error, DbridgeError):
        return error.exit_status, str(error)
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return INTERRUPTED, "interrupted"
    if isinstance(error, BrokenPipeError):
        return PIPE_CLOSED, ""
    if isinstance(error, MemoryError):
        return 4, "out of memory; allow more with --memory, or try --method telescoping"
    if isinstance(error, RecursionError):
        return 4, "an expression became too deeply nested; try a simpler form of the integrand"
    if isinstance(error, OSError):
        return 4, f"the system reported an error: {error}"
    return 4, (
        f"internal error ({type(error).__name__}: {str(error)[:300]}). "
        "Please report it; DBRIDGE_DEBUG=1 shows where it arose."
    )


def _discard_output() -> None:
    """Otherwise Python tries to flush again as it exits, and prints that failure too."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
        if sys.stdout:
            sys.stdout.flush()
    except (click.ClickException, click.exceptions.Exit):
        raise
    except (Exception, KeyboardInterrupt) as error:
        status, message = _diagnosis(error)
        if os.environ.get("DBRIDGE_DEBUG", "0") not in ("", "0"):
            import traceback

            traceback.print_exception(error)
            if isinstance(error, BackendError) and error.transcript:
                complain(f"the end of the exchange:\n{error.transcript}")
        if message:
            complain(message)
        if isinstance(error, OSError):
            _discard_output()
        raise SystemExit(status) from None
