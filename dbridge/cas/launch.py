"""Finding a system's program, on this machine or in a container."""

import importlib.util
import os
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from dbridge.cas.process import Command, capped
from dbridge.cas.system import System
from dbridge.errors import BackendMissing, InputError

ENGINE_SETTING = "DBRIDGE_CONTAINER_ENGINE"
FLAGS_SETTING = "DBRIDGE_CONTAINER_FLAGS"

# A busy system does not notice that its input has ended, so `cat` notices for it.
_UNTIL_INPUT_ENDS = '{ cat; kill -s KILL 0; } | { "$@" 2>&1; kill -s KILL 0; }'


@dataclass(frozen=True)
class Local:
    arguments: tuple[str, ...]
    origin: str  # the setting's name, "wheel" or "PATH"

    def __call__(self, memory: int | None) -> Command:
        return Command(capped(self.arguments, memory))


@dataclass(frozen=True)
class Container:
    arguments: tuple[str, ...]
    image: str
    engine: tuple[str, ...]
    flags: tuple[str, ...]

    def __call__(self, memory: int | None) -> Command:
        name = f"dbridge-{os.getpid()}-{os.urandom(4).hex()}"
        run = ("run", "--rm", "--interactive", "--name", name, "--pull", "never")
        isolation = ("--network", "none", "--cap-drop", "ALL", "--log-driver", "none")
        program = self.arguments[0]
        script = (
            f"command -v {program} > /dev/null || {{ echo no {program} in the image; exit 127; }}"
        )
        inside = ("-c", f"{script}; {_UNTIL_INPUT_ENDS}", "sh", *capped(self.arguments, memory))
        entry = ("--entrypoint", "/bin/sh", self.image, *inside)
        return Command(
            (*self.engine, *run, *isolation, *self.flags, *entry),
            removal=(*self.engine, "rm", "--force", name),
        )


def find_local(system: System) -> Local:
    """The program that the setting names, else the wheel's, else the one on PATH."""
    title = system.interpreter.title
    if named := os.environ.get(system.setting):
        if not (program := shutil.which(os.path.expanduser(named))):
            raise BackendMissing(
                f"{system.setting} is {named!r}, which is not a program; "
                f"point it at {title} or unset it"
            )
        return Local((program, *system.flags), system.setting)
    if program := wheel_program(system):
        return Local((program, *system.flags), "wheel")
    if program := shutil.which(system.program):
        return Local((program, *system.flags), "PATH")
    raise BackendMissing(
        f"{title} is not installed. To get it: {system.how_to_install}. "
        f"To use a copy that is not on PATH, set {system.setting}"
    )


def wheel_program(system: System) -> str | None:
    """The program in a passagemath wheel, found without importing any of Sage."""
    spec = system.wheel_program and importlib.util.find_spec("sage_wheels")
    for folder in (spec and spec.submodule_search_locations) or ():
        if program := shutil.which(Path(folder, "bin", system.wheel_program or "").as_posix()):
            return program
    return None


def find_container(system: System, image: str) -> Container:
    if not image or image.startswith("-"):
        raise InputError(f"{image!r} is not the name of a container image")
    engine = _words(ENGINE_SETTING) or next(
        ((name,) for name in ("docker", "podman") if shutil.which(name)), ()
    )
    if not engine or not shutil.which(engine[0]):
        raise BackendMissing(
            f"no container engine was found; install Docker or Podman, or set {ENGINE_SETTING}"
        )
    return Container((system.program, *system.flags), image, engine, _words(FLAGS_SETTING))


def _words(setting: str) -> tuple[str, ...]:
    try:
        return tuple(shlex.split(os.environ.get(setting, "")))
    except ValueError as error:
        raise InputError(f"{setting} cannot be read as a command line: {error}") from None
