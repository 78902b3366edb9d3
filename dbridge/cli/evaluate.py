"""`dbridge eval`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dbridge.cli.options import (
    ProblemOptions,
    RunOptions,
    emit,
    output_option,
    problem_options,
    run_options,
)
from dbridge.cli.points import assignments, at_option, evaluators_for, read_source
from dbridge.errors import InputError

if TYPE_CHECKING:
    from dbridge.numerics.values import Route, Values

_FORMATS = ("text", "json", "csv")


def _render(values: Values, formulas: list[dict[str, object]] | None, form: str) -> str:
    if form == "json":
        extra = {} if formulas is None else {"closed_forms": formulas}
        return json.dumps(values.to_dict() | extra, indent=2)
    if form == "csv":
        import csv
        import io

        table = io.StringIO()
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow([*values[0].at, "value", "error"])
        writer.writerows([*v.at.values(), v.value, v.error] for v in values)
        return table.getvalue()
    lines = [str(values)] if values else []
    for formula in formulas or []:
        region = (
            f" for {', '.join(c)}" if isinstance(c := formula["conditions"], list) and c else ""
        )
        lines.append(f"Closed form, checked numerically{region}: {formula['expression']}")
    return "\n".join([*lines, *["No closed form was found."] * (formulas == [])])


@click.command("eval")
@problem_options
@at_option
@click.option(
    "--digits",
    type=click.IntRange(1, 100_000),
    default=15,
    metavar="N",
    help="The number of significant digits. Default: 15.",
)
@click.option(
    "--by",
    type=click.Choice(["auto", "equation", "quadrature"], case_sensitive=False),
    default="auto",
    help="Follow the equation from one initial vector, or integrate at each point. Default: "
    "whichever suits.",
)
@click.option("--closed-form", is_flag=True, help="Look for a formula too; --at is then optional.")
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="Default: text, or what -o's suffix .json or .csv implies.",
)
@output_option
@run_options
def command(
    given: ProblemOptions,
    run: RunOptions,
    at: tuple[str, ...],
    digits: int,
    by: Route,
    closed_form: bool,
    form: str | None,
    output: Path | None,
) -> None:
    """Evaluate an integral at a point or on a grid. FILE is a problem or a saved result.

    \b
    dbridge eval "exp(-t - x*t^3)" --over t=0..oo --at x=7/10 --digits 50
    dbridge eval problem.toml --at x=0.1..5:50 --at a=1/3,2/3 -o table.csv
    dbridge eval "sin(t)^n" --over t=0..pi/2 --indices n --at n=0..20
    dbridge eval result.json --closed-form
    """
    suffix = output.suffix.lower()[1:] if output else ""
    form = form or (suffix if suffix in _FORMATS else "text")
    if form == "csv" and closed_form:
        raise click.UsageError("a closed form has no place in CSV; use --format text or json")
    given_values = assignments("--at", at)
    if output and given.path and output.resolve() == given.path.resolve():
        raise InputError("the output would replace the input file; give -o another name")
    with run.limited():
        from dbridge.model.writing import write_expression
        from dbridge.numerics.points import grid, read_axes
        from dbridge.numerics.values import Evaluator, Values, values_at

        source = read_source(given)
        if at or not closed_form:
            points = grid(read_axes(Evaluator(source).integral, given_values))
            evaluators = evaluators_for(source, points, run, strict=True)
            values = values_at(evaluators, points, digits, by)
        else:
            evaluators, values = evaluators_for(source, [], run, strict=True), Values(())
        formulas: list[dict[str, object]] | None = None
        if closed_form:
            from dbridge.numerics.closed_form import closed_form as find

            formulas = [
                {"expression": write_expression(formula), "conditions": result.conditions}
                for result in filter(None, (evaluator.result for evaluator in evaluators))
                if (formula := find(result)) is not None
            ]
    emit(_render(values, formulas, form), output)
