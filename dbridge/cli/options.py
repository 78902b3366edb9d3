"""Options that several commands share. Nothing heavy is imported until a command runs.

@click.command()
@problem_options
@run_options
@output_option
def command(given: ProblemOptions, run: RunOptions, output: Path | None) -> None:
    with run.limited():
        result = dbridge.derive(given.problem(), **run.keywords())
    emit(result.to_json(), output)
"""

from __future__ import annotations

import dataclasses
import functools
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from dbridge.cli.limits import limited
from dbridge.errors import InputError

if TYPE_CHECKING:
    from dbridge.model.problem import Problem

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

_FILE_NAME = re.compile(r"(?is).*\.(toml|json)|[^*^()\[\]]*\.[a-z]{2,5}|/dev/.*")


def protect_leading_minus(parameters: Sequence[click.Parameter], arguments: list[str]) -> list[str]:
    """Put a space before an expression such as -cos(t), which click would take for options."""
    options = {name: p for p in parameters if isinstance(p, click.Option) for name in p.opts}
    protected, is_value = [], False
    for word in arguments:
        attached_file = word[:2] in options and _FILE_NAME.fullmatch(word[2:])
        if not is_value and re.match("-[^-]", word) and word not in options and not attached_file:
            word = f" {word}"
        is_value = not is_value and word in options and not options[word].is_flag
        protected.append(word)
    return protected


def _bundled(record: type, keyword: str, decorators: Sequence[Decorator]) -> Decorator:
    """Add the options, and pass their values to the command as one `record` under `keyword`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def command(*args: Any, **values: Any) -> Any:
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(record)}
            return function(*args, **values, **{keyword: record(**fields)})

        decorated: Callable[..., Any] = command
        for add in reversed(decorators):
            decorated = add(decorated)
        return decorated

    return decorate


@dataclass(frozen=True)
class ProblemOptions:
    source: str | None
    over: tuple[str, ...]
    assume: tuple[str, ...]
    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    indices: tuple[str, ...]
    annihilator: tuple[str, ...]
    notation: str | None

    @property
    def path(self) -> Path | None:
        """The file that the argument names, or None if it is an expression."""
        source = self.source or ""
        if source == "-":
            return Path("/dev/stdin")
        is_file = os.path.isfile(source) or _FILE_NAME.fullmatch(source)
        return Path(source) if is_file or (os.path.isdir(source) and "/" in source) else None

    def problem(self) -> Problem:
        """The problem. Options given beside a file replace its fields, and add to `assume`."""
        if self.source is None and not self.annihilator:
            raise InputError(
                "give an integrand, a problem file or --annihilator, as in\n"
                '  dbridge derive "exp(-t - x*t^3)" --over t=0..oo --assume "x > 0"'
            )
        from dbridge.model.problem import as_problem

        fields = {key: value or None for key, value in vars(self).items() if key != "source"}
        return as_problem(self.path or self.source, **fields)


def _repeated(*names: str, metavar: str, help: str) -> Decorator:
    return click.option(*names, multiple=True, metavar=metavar, help=help)


problem_options = _bundled(
    ProblemOptions,
    "given",
    [
        click.argument("source", required=False, metavar="[INTEGRAND | FILE]"),
        _repeated(
            "--over",
            metavar="t=A..B",
            help="An integration variable, with limits or without. Repeat it, the innermost first.",
        ),
        _repeated("--assume", metavar="CONDITION", help='Such as "x > 0" or "0 < p < q".'),
        _repeated("--vars", "variables", metavar="x,y", help="The symbols to differentiate by."),
        _repeated("--params", "parameters", metavar="a,b", help="The symbols to hold constant."),
        _repeated("--indices", metavar="n,m", help="The integers to shift, for recurrences."),
        _repeated(
            "--annihilator",
            metavar="OPERATOR",
            help='An operator that annihilates the integrand, such as "Dx + t^3". Repeat it.',
        ),
        click.option(
            "--notation",
            type=click.Choice(["dbridge", "asir"], case_sensitive=False),
            help="How --annihilator is read: Dx*x composes, or Asir's dx*x is x*Dx.",
        ),
    ],
)


class Amount(click.ParamType):  # type: ignore[type-arg]
    """A positive number with an optional unit."""

    def __init__(self, name: str, units: dict[str, int], examples: str, least: float) -> None:
        self.name, self.units, self.examples, self.least = name, units, examples, least

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = r"(?:[0-9]{1,15}\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9])?"
        match = re.fullmatch(rf"\s*({number})\s*([a-z]*)\s*", str(value).lower())
        if not match or match[2] not in self.units:
            self.fail(f"{value!r} is not a {self.name} such as {self.examples}", param, ctx)
        if (amount := float(match[1]) * self.units[match[2]]) < self.least:
            self.fail(f"{value!r} is too small; give a {self.name} such as {self.examples}", param)
        return amount


DURATION = Amount("duration", {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}, "90 or 5m", 1e-9)
SIZE = Amount(
    "size",
    {"": 1, "b": 1}
    | {u + end: 1024**k for k, u in enumerate("kmgt", 1) for end in ("", "b", "ib")},
    "500M or 2G",
    2**20,
)
_LONGEST_TIMEOUT = 1e8  # seconds; the system's timers overflow not far beyond


def _weights(ctx: click.Context, param: click.Parameter, value: str | None) -> list[int] | None:
    if value is None:
        return None
    words = value.replace(",", " ").split()
    if not words or not all(re.fullmatch("[1-9][0-9]{0,5}", word) for word in words):
        raise click.BadParameter("give one positive integer for each integration variable, as 1,2")
    return list(map(int, words))


def _writable(ctx: click.Context, param: click.Parameter, value: str | None) -> Path | None:
    """Find an unwritable file before the work starts, not after it."""
    if value is None or value == "-" or ctx.resilient_parsing:
        return None
    from dbridge.model.files import check_writable

    check_writable(value)
    return Path(value)


@dataclass(frozen=True)
class RunOptions:
    backend: str
    method: str | None
    homogeneous: bool
    first_step: bool
    plain: bool
    weights: list[int] | None
    s0: int | None
    b_function: bool
    timeout: float | None
    memory: int | None
    container: str | None
    transcript: Path | None
    scheduler: str | None

    def keywords(self) -> dict[str, Any]:
        """The keyword arguments of `dbridge.derive`."""
        return dict(vars(self))

    def limited(self) -> AbstractContextManager[None]:
        """Hold a whole block to --timeout and --memory, and show its progress on a terminal."""
        advice = "" if self.method else ", or try --method telescoping, which is often much faster"
        return limited(self.timeout, self.memory, advice=advice, has_container=bool(self.container))


def _flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


run_options = _bundled(
    RunOptions,
    "run",
    [
        click.option(
            "--backend",
            type=click.Choice(["singular", "macaulay2", "asir"], case_sensitive=False),
            default="singular",
            help="The system that computes Gröbner bases. Default: singular.",
        ),
        click.option(
            "--method",
            type=click.Choice(["ideal", "telescoping", "ost-a", "ost-b"], case_sensitive=False),
            help="ideal (the default) finds the whole integration ideal; telescoping finds "
            "equations of the lowest order, often faster.",
        ),
        _flag("--homogeneous", "Annihilate the right sides too, so that they are 0."),
        _flag("--first-step", "For a multiple integral, leave integrals over the faces unreduced."),
        _flag("--plain", "Use the plain algorithm, without the early bound or primes."),
        click.option(
            "--weights",
            metavar="1,2",
            callback=_weights,
            help="A positive weight for each integration variable.",
        ),
        click.option(
            "--s0",
            type=click.IntRange(min=0),
            metavar="N",
            help="Truncate at this weight, in place of the b-function's largest integer root.",
        ),
        _flag("--b-function", "Compute the b-function even where it can be skipped."),
        click.option(
            "--timeout",
            type=DURATION,
            metavar="SECONDS",
            callback=lambda ctx, param, value: value and min(value, _LONGEST_TIMEOUT),
            help="Give up after this long, such as 90 or 5m.",
        ),
        click.option(
            "--memory",
            type=SIZE,
            callback=lambda ctx, param, value: value and int(value),
            help="The most memory for each process, such as 2G.",
        ),
        click.option("--container", metavar="IMAGE", help="Run the back end in this image."),
        click.option(
            "--transcript",
            metavar="DIR",
            type=click.Path(file_okay=False, path_type=Path),
            help="Save a script that repeats the computation in the back end alone.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Share the work over a Dask cluster."),
    ],
)

output_option = click.option(
    "-o", "--output", metavar="FILE", callback=_writable, help="Write here, not to standard output."
)


def emit(text: str, output: Path | None) -> None:
    """Print the text, or replace the output file with it at one stroke."""
    text = text if text.endswith("\n") else text + "\n"
    if output is not None:
        from dbridge.model.files import write_atomically

        write_atomically(output, text)
        return
    if sys.stdout is None:
        raise BrokenPipeError
    click.echo(text, nl=False)
