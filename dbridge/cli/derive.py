"""`dbridge derive`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

import dbridge
from dbridge import runtime
from dbridge.cli.options import (
    ProblemOptions,
    RunOptions,
    emit,
    output_option,
    problem_options,
    run_options,
)
from dbridge.cli.points import assignments
from dbridge.errors import InputError

if TYPE_CHECKING:
    from dbridge.model.result import Result

# The systems of export.systems are spelt out so that --help need not import SymPy.
FORMATS = (
    *("text", "json", "latex"),
    *("sympy", "mathematica", "maple", "sage", "singular", "macaulay2", "asir"),
)
_FORMAT_BY_SUFFIX = {".json": "json", ".tex": "latex"}


def _render(result: Result, form: str, encoding: str) -> str:
    if form == "json":
        return result.to_json()
    if form == "latex":
        return result.to_latex()
    if form == "text":
        from dbridge.export.text import render_text

        return render_text(result, encoding)
    from dbridge.export.systems import render

    return render(result, form)


@click.command("derive")
@problem_options
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    metavar="FORMAT",
    help=f"One of {', '.join(FORMATS)}. Default: text, or what -o's suffix .json or .tex implies.",
)
@click.option(
    "--near",
    multiple=True,
    metavar="NAME=VALUE",
    help="Of several regions, take the one beside this point.",
)
@output_option
@run_options
def command(
    given: ProblemOptions,
    run: RunOptions,
    form: str | None,
    near: tuple[str, ...],
    output: Path | None,
) -> None:
    """Find the differential equations and recurrences of an integral, with certificates.

    \b
    dbridge derive "exp(-t - x*t^3)" --over t=0..oo --assume "x > 0"
    dbridge derive "sin(t)^n" --over t=0..pi/2 --indices n
    dbridge derive problem.toml --format json -o result.json
    dbridge derive --annihilator "Dt + 1 + 3*x*t^2" --annihilator "Dx + t^3" --over t
    """
    form = form or _FORMAT_BY_SUFFIX.get(output.suffix.lower() if output else "", "text")
    encoding = "utf-8" if output else getattr(sys.stdout, "encoding", None) or "ascii"
    if output and given.path and output.is_file() and output.resolve() == given.path.resolve():
        raise InputError("the output would replace the problem file; give -o another name")
    point = assignments("--near", near) or None
    with run.limited():
        if run.method != "telescoping":
            from dbridge.cas.registry import prestart

            # The system starts while SymPy is being imported.
            prestart(run.backend, container=run.container)
        with runtime.stage("reading the problem"):
            problem = given.problem()
            problem.read()  # bad input need not wait for the solver's imports
        result = dbridge.derive(problem, near=point, **run.keywords())
        with runtime.stage("writing the result"):
            text = _render(result, form, encoding)
    emit(text, output)
