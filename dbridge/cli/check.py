"""`dbridge check`."""

from pathlib import Path

import click

import dbridge
from dbridge.cli.limits import limited
from dbridge.cli.options import (
    DURATION,
    SIZE,
    ProblemOptions,
    emit,
    output_option,
    problem_options,
)
from dbridge.errors import CheckFailed


@click.command("check")
@problem_options
@click.option(
    "--backend", "backends", multiple=True, metavar="NAME", help="Repeat it. Default: all."
)
@click.option(
    "--method", metavar="METHOD", help="ideal (the default), telescoping, ost-a or ost-b."
)
@click.option("--homogeneous", is_flag=True, help="Check the homogeneous equations.")
@click.option(
    "--first-step", is_flag=True, help="Check a multiple integral's first-step equations."
)
@click.option("--timeout", type=DURATION, help="The limit for each computation, such as 90 or 5m.")
@click.option("--memory", type=SIZE, help="The limit for each process, such as 2G.")
@click.option("--container", metavar="IMAGE", help="Run the back ends inside this image.")
@click.option(
    "--transcript",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Save a script for each back end.",
)
@click.option("--format", "form", type=click.Choice(["text", "json"]), help="Default: text.")
@output_option
def command(
    given: ProblemOptions,
    form: str | None,
    output: Path | None,
    memory: float | None,
    **options: object,
) -> None:
    """Derive on every available back end, compare, and test by quadrature. Exits 1 on disagreement.

    \b
    dbridge check problem.toml
    dbridge check problem.toml --backend singular --backend asir --format json
    """
    cap = None if memory is None else int(memory)
    with limited(None, cap, has_container=bool(options["container"])):
        report = dbridge.cross_check(given.problem(), memory=cap, **options)  # type: ignore[arg-type]
    if (form or (output.suffix[1:] if output else "text")) == "json":
        emit(report.to_json(), output)
    else:
        equations = [str(equation) for equation in report.result.equations] if report.result else []
        emit("\n".join([*equations, "", str(report)]).lstrip(), output)
    if not report.ok:
        raise CheckFailed("the check found a disagreement")
