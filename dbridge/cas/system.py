"""What sets one computer algebra system apart: how it is started, and how a call is spelt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

from dbridge.cas.protocol import Capability, Order
from dbridge.cas.session import Interpreter
from dbridge.cas.wire import Rows, Wire

Argument: TypeAlias = Rows | tuple[int, ...] | int


@dataclass(frozen=True)
class Call:
    """A procedure from backends/, applied in the Weyl algebra of `wire` under `order`."""

    procedure: str
    arguments: tuple[Argument, ...]
    wire: Wire
    order: Order


@dataclass(frozen=True)
class System:
    name: str
    interpreter: Interpreter
    capabilities: frozenset[Capability]
    program: str  # its name on PATH
    flags: tuple[str, ...]
    wheel_program: str | None  # its name in a passagemath wheel
    how_to_install: str
    suffix: str  # of its scripts
    comment: str  # a comment line around "{}"
    print_version: str  # prints "@version ..."
    quit: str
    render: Callable[[Call], str]
    libraries: Mapping[str, str]  # the procedures outside the core file, and the file of each
    derived: frozenset[str] = frozenset()  # the procedures that `cas.derived` stands in for
    eliminates_for_cofactors: bool = False  # whether it has dbCofactorsByElimination

    @property
    def setting(self) -> str:
        return f"DBRIDGE_{self.name.upper()}"

    def sources(self, library: str | None = None) -> dict[str, str]:
        """The text of the core procedures and of one more file in backends/<name>/."""
        names = ("core", library) if library else ("core",)
        return {name: _source(f"{self.name}/{name}{self.suffix}") for name in names}


@cache
def _source(name: str) -> str:
    package = Path(__file__).resolve().parent.parent
    # An editable install also holds a copy, which goes stale.
    in_checkout = (package.parent / "pyproject.toml").is_file()
    folder = package.parent / "backends"
    if not (in_checkout and folder.is_dir()):
        folder = package / "_backends"
    return (folder / name).read_text(encoding="utf-8")
