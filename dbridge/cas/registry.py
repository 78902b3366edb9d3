"""Back ends by name, from a pool of long-lived processes."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from dbridge.cas import asir, macaulay2, singular
from dbridge.cas.adapter import Adapter
from dbridge.cas.launch import Container, Local, find_container, find_local
from dbridge.cas.session import Session
from dbridge.cas.system import System
from dbridge.cas.transcript import Transcript
from dbridge.errors import BackendError, InputError, OutOfTime

SYSTEMS = {system.name: system for system in (singular.SYSTEM, macaulay2.SYSTEM, asir.SYSTEM)}
BACKEND_NAMES = tuple(SYSTEMS)
_MAX_IDLE = 4

_lock = threading.Lock()
_idle: dict[Local | Container, list[Session]] = {}
_transcripts: dict[Path, Transcript] = {}


def require_backend_name(name: str) -> None:
    if name not in BACKEND_NAMES:
        raise InputError(f"there is no back end {name!r}; choose from {', '.join(BACKEND_NAMES)}")


@contextmanager
def open_backend(
    name: str = "singular",
    *,
    container: str | None = None,
    transcript: str | os.PathLike[str] | None = None,
) -> Iterator[Adapter]:
    """Borrow a back end with a process to itself, which starts on the first call.

    `container` names an image to run it in. `transcript` is a folder for a script of its calls.
    """
    require_backend_name(name)
    system = SYSTEMS[name]
    launch = find_local(system) if container is None else find_container(system, container)
    with _lock:
        record = None if transcript is None else _transcript(system, Path(transcript))
        idle = _idle.setdefault(launch, [])
        session = idle.pop() if idle else Session(system.interpreter, launch)
    twin = partial(open_backend, name, container=container, transcript=transcript)
    try:
        yield Adapter(system, session, twin, record)
    finally:
        with _lock:
            # A session that some thread still uses must not be lent again.
            if keep := len(idle) < _MAX_IDLE and not session.busy:
                idle.insert(len(idle) if session.pid else 0, session)
        if not keep:
            session.close()


def _transcript(system: System, folder: Path) -> Transcript:
    path = folder.resolve() / f"{system.name}{system.suffix}"
    if path not in _transcripts or not path.exists():
        _transcripts[path] = Transcript(system, path)
    return _transcripts[path]


def prestart(name: str = "singular", *, container: str | None = None) -> None:
    """Start a process for the next `open_backend`, without waiting. Failures are left to that."""
    with suppress(BackendError, InputError), open_backend(name, container=container) as backend:
        backend.start()


def available(container: str | None = None) -> list[str]:
    """The back ends that are installed here, or that answer from inside an image."""
    names = []
    for name in SYSTEMS:
        try:
            with open_backend(name, container=container) as backend:
                if container is None or backend.version:
                    names.append(name)
        except OutOfTime:
            raise
        except BackendError:
            continue
    return names


def close_all() -> None:
    """End the processes that nobody has borrowed."""
    with _lock:
        sessions = [idle.pop() for idle in _idle.values() for _ in range(len(idle))]
    for session in sessions:
        session.close()


def _forget_after_fork() -> None:
    global _lock
    _lock = threading.Lock()
    _idle.clear()


os.register_at_fork(after_in_child=_forget_after_fork)
