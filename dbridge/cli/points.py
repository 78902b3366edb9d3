"""What `eval` and `plot` share: their points, and results that cover them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import click

import dbridge
from dbridge import runtime
from dbridge.cli.failures import complain
from dbridge.cli.options import ProblemOptions, RunOptions
from dbridge.errors import InputError, NotHolonomic, Refusal, Unsupported

if TYPE_CHECKING:
    from dbridge.model.problem import Problem
    from dbridge.model.result import Method, Result
    from dbridge.numerics.points import Point
    from dbridge.numerics.values import Evaluator

_MOST_REGIONS = 8
_MOST_REFUSALS = 2

at_option = click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUE",
    help="The value of a variable, parameter or index, such as x=7/10. Repeat it for each.",
)


def assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    table: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} takes NAME=VALUE, as in {option} x=7/10 or x=0.1..5:50")
        if name in table:
            raise InputError(f"{option} gives {name!r} twice; list values as in x=1,2,3")
        table[name] = value
    return table


def read_source(given: ProblemOptions) -> Problem | Result:
    """The problem, or the saved result that the argument names."""
    from dbridge.model.files import read_table
    from dbridge.model.limits import RESULT
    from dbridge.model.result import Result

    is_result = False
    with runtime.stage("reading the problem"):
        if given.path is not None and given.path.is_file():
            # A faulty file gets its message from the reader of problems.
            with suppress(InputError):
                is_result = "equations" in read_table(given.path, RESULT.file_bytes)
        if given.path is None or not is_result:
            return given.problem()
        if any(value for key, value in vars(given).items() if key != "source"):
            raise InputError("a saved result cannot be changed by --over, --assume and the like")
        return Result.load(given.path)


def evaluators_for(
    source: Problem | Result, points: Sequence[Point], run: RunOptions, strict: bool
) -> list[Evaluator]:
    """Derive once for each region that the points meet.

    If the equations are out of reach, quadrature serves alone. Unless `strict`, points where the
    integral diverges are left uncovered.
    """
    from dbridge.numerics.values import Evaluator

    alone = Evaluator(source)
    if alone.result is not None:
        return [alone]
    if not points:
        return [Evaluator(_derive(source, {}, run))]
    for point in points if strict else []:
        alone.require(point)
    pending = [point for point in points if not alone.region.violations(point)]
    evaluators: list[Evaluator] = []
    refusals: list[Refusal] = []
    for attempt in range(_MOST_REGIONS):
        if not pending or (evaluators and len(refusals) >= _MOST_REFUSALS):
            break
        # The ends and the middle of a range are the likeliest to be exceptional.
        near = pending.pop(int(len(pending) * ((0.618 * (attempt + 1)) % 1)))
        try:
            evaluator = Evaluator(_derive(source, near, run))
        except (NotHolonomic, Unsupported) as failure:
            if strict or not evaluators:
                complain(f"using quadrature alone, with no proof of convergence, since {failure}")
                return [*evaluators, alone]
            refusals.append(failure)
        except Refusal as failure:
            if strict:
                raise
            refusals.append(failure)
        else:
            evaluators.append(evaluator)
            pending = [point for point in pending if evaluator.region.violations(point)]
            if strict and evaluator.region.violations(near):
                # The point lies on the border of the region, where the integral may well exist.
                return [*evaluators, alone]
    if refusals and not evaluators:
        raise refusals[0]
    return evaluators + [alone] * ((strict and bool(pending)) or not evaluators)


def _derive(problem: Problem | Result, near: Point, run: RunOptions) -> Result:
    """Telescoping gives the lowest order, so it comes first unless a method was chosen."""
    keywords = run.keywords()
    keywords["near"] = {x.name: value for x, value in near.items()} or None
    if keywords.pop("method") is None:
        with suppress(Unsupported, InputError):
            return dbridge.derive(problem, method="telescoping", **keywords)
    return dbridge.derive(problem, method=cast("Method | None", run.method), **keywords)
