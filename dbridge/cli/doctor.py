"""`dbridge doctor`: what is installed, whether it works, and how to get the rest."""

import contextvars
import json
import platform
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from importlib import metadata

import click

from dbridge import runtime
from dbridge.errors import BackendError, BackendMissing, Unsupported

_LIBRARIES = ("python-flint", "sympy", "pydantic", "pexpect")
_EXTRAS = {"matplotlib": "dbridge plot", "distributed": "--scheduler"}
_SECONDS_FOR_A_TRIAL = 120


@dataclass(frozen=True)
class Finding:
    name: str
    state: str  # "ok", "missing" or "broken"
    version: str = ""
    detail: str = ""


def _package(name: str, needed_for: str = "") -> Finding:
    try:
        return Finding(name, "ok", metadata.version(name))
    except metadata.PackageNotFoundError:
        return Finding(name, "missing", detail=f"for {needed_for or 'dbridge'}: pip install {name}")


def _back_end(name: str, container: str | None) -> Finding:
    """Integrate exp(x*t - t^2) by elimination and by the system's own routine."""
    from dbridge.algebra import WeylAlgebra
    from dbridge.cas.launch import find_local
    from dbridge.cas.registry import open_backend

    algebra = WeylAlgebra(("t", "x"))
    t, x, dt, dx = (algebra[generator] for generator in algebra.names)
    ideal, equation = [dt + 2 * t - x, dx - t], 2 * dx - x
    version = ""
    try:
        with runtime.limits(_SECONDS_FOR_A_TRIAL), open_backend(name, container=container) as cas:
            version = cas.version
            basis = cas.basis([(generator,) for generator in ideal]).rows
            member, stranger = cas.divide([(equation + dt,), (equation,)], basis)
            if member.remainder[0] or not stranger.remainder[0]:
                return Finding(name, "broken", version, "it gave a wrong Gröbner basis")
            if container is None:
                found = find_local(cas.system)
                detail = f"{found.arguments[0]} ({found.origin})"
            else:
                detail = f"in {container}"
            try:
                second = [g.primitive() for g in cas.native_integral(ideal, ["t"])]
            except (BackendError, Unsupported) as error:
                detail += f"; its D-module library does not work: {error}"
            else:
                if second != [equation.primitive()]:
                    detail += "; its own integration routine gave a wrong answer"
            return Finding(name, "ok", version, detail)
    except BackendMissing as error:
        return Finding(name, "missing", detail=str(error))
    except BackendError as error:
        return Finding(name, "broken", version, str(error))


def examine(container: str | None = None) -> dict[str, list[Finding]]:
    from dbridge.cas.registry import BACKEND_NAMES

    with ThreadPoolExecutor() as pool:
        trials = [
            pool.submit(contextvars.copy_context().run, _back_end, name, container)
            for name in BACKEND_NAMES
        ]
        return {
            "core": [
                _package("dbridge"),
                Finding("python", "ok", platform.python_version()),
                *map(_package, _LIBRARIES),
            ],
            "backends": [trial.result() for trial in trials],
            "extras": [_package(name, purpose) for name, purpose in _EXTRAS.items()],
        }


def _table(report: dict[str, list[Finding]]) -> str:
    headings = {"core": "Core", "backends": "Back ends (one is enough)", "extras": "Optional"}
    colours = {"ok": "green", "missing": "yellow", "broken": "red"}
    lines = []
    for section, findings in report.items():
        lines.append(click.style(headings[section], bold=True))
        for found in findings:
            state = click.style(f"{found.state:8}", fg=colours[found.state])
            lines.append(f"  {found.name:13}{state}{found.version:10} {found.detail}".rstrip())
    return "\n".join(lines)


@click.command()
@click.option("--container", metavar="IMAGE", help="Examine the back ends in this image.")
@click.option("--format", "style", type=click.Choice(["text", "json"]), default="text")
def command(container: str | None, style: str) -> None:
    """Show what is installed, try each back end on a small problem, and say how to get the rest.

    The exit status is 4 if no back end works.
    """
    report = examine(container)
    if style == "json":
        click.echo(json.dumps(report, default=asdict, indent=2))
    else:
        click.echo(_table(report))
    if not any(found.state == "ok" for found in report["backends"]):
        raise BackendMissing("no back end works; see above for how to get one")
