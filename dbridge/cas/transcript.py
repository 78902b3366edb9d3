"""A script that repeats a back end's calls in that system alone."""

import threading
from collections.abc import Mapping
from pathlib import Path

from dbridge.cas.system import System
from dbridge.errors import InputError

_HEADING = (
    "The calls that dbridge made. Run them again with: {command} < {file}",
    'Each prints the rows of its answer as "@row denominator,entry,entry,...".',
)


class Transcript:
    """The file is a complete script after every call, so it survives a crash."""

    def __init__(self, system: System, path: Path) -> None:
        self.path, self._system = path, system
        self._loaded: set[str] = set()
        self._lock = threading.Lock()
        self._size = 0
        command = " ".join((system.program, *system.flags))
        lines = (self._comment(line.format(command=command, file=path.name)) for line in _HEADING)
        self._append("\n".join(lines))

    def add(
        self, script: str, sources: Mapping[str, str], legend: Mapping[str, str], *, finished: bool
    ) -> None:
        """Record a call. One that was cut short is commented out, since it might never end."""
        names = ", ".join(f"{short} = {name}" for short, name in legend.items())
        if not finished:
            lines = ("This call did not finish:", *script.split("\n"))
            script = "\n".join(map(self._comment, lines))
        with self._lock:
            new = [text for name, text in sources.items() if name not in self._loaded]
            self._loaded.update(sources)
            self._append("\n".join(("", *new, self._comment(f"Names: {names}"), script)))

    def _comment(self, text: str) -> str:
        # A name must not be able to end the comment that it stands in.
        plain = "".join(c if c.isprintable() else "?" for c in text).replace("*/", "* /")
        return self._system.comment.format(plain)

    def _append(self, text: str) -> None:
        data = f"{text}\n".encode()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.truncate(self._size)
                file.write(data + f"{self._system.quit}\n".encode())
        except OSError as error:
            raise InputError(f"cannot write the transcript {self.path}: {error.strerror}") from None
        self._size += len(data)
