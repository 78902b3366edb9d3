"""`dbridge batch`."""

from pathlib import Path

import click

from dbridge.cli.options import RunOptions, emit, run_options


@click.command("batch")
@click.argument(
    "sources", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FOLDER | FILE..."
)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where the results go.",
)
@click.option(
    "-j", "--jobs", type=click.IntRange(min=1), help="Problems at once. Default: one for each core."
)
@run_options
def command(sources: tuple[Path, ...], output: Path, jobs: int | None, run: RunOptions) -> None:
    """Derive many problems in parallel. Run it again to resume; --timeout is for each problem.

    The exit status is the largest of any problem's.

    \b
    dbridge batch problems/ -o results/ --timeout 5m
    """
    from dbridge.batch import problem_files, run_batch

    options, statuses = run.keywords(), []
    scheduler = options.pop("scheduler")
    for outcome in run_batch(problem_files(sources), output, options, scheduler, jobs):
        statuses.append(outcome.status)
        failure = f"failed with status {outcome.status}: " if outcome.status else ""
        emit(f"{outcome.problem}: {failure}{outcome.message}", None)
    emit(f"{statuses.count(0)} done, {len(statuses) - statuses.count(0)} failed", None)
    raise SystemExit(max(statuses))
