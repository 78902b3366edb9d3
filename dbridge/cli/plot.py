"""`dbridge plot`."""

from __future__ import annotations

from pathlib import Path

import click

from dbridge.cli.options import ProblemOptions, RunOptions, problem_options, run_options
from dbridge.cli.points import assignments, at_option, evaluators_for, read_source


@click.command("plot")
@problem_options
@click.option(
    "--along",
    multiple=True,
    required=True,
    metavar="NAME=A..B",
    help="A range, such as x=0.1..5, or x=0.1..5:500 for that many points. Two give a heat map.",
)
@at_option
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The picture: a .png, .svg or .pdf file.",
)
@run_options
def command(
    given: ProblemOptions,
    run: RunOptions,
    along: tuple[str, ...],
    at: tuple[str, ...],
    output: Path,
) -> None:
    """Plot an integral, with a few quadrature values on top. FILE is a problem or a saved result.

    \b
    dbridge plot "exp(-t - x*t^3)" --over t=0..oo --along x=0.1..5 -o f.png
    dbridge plot problem.toml --along x=-3..3 --along y=0.2..2 --at a=1/2 -o f.png
    """
    ranges, fixed = assignments("--along", along), assignments("--at", at)
    with run.limited():
        from dbridge.model.files import check_writable
        from dbridge.numerics import plotting
        from dbridge.numerics.extras import optional
        from dbridge.numerics.points import grid
        from dbridge.numerics.values import Evaluator

        plotting.image_format(output)
        check_writable(output)
        optional("matplotlib")
        source = read_source(given)
        axes = plotting.plot_axes(Evaluator(source).integral, ranges, fixed)
        evaluators = evaluators_for(source, grid(axes), run, strict=False)
        plotting.draw(evaluators, axes, output)
