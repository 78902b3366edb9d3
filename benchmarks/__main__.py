"""Time dbridge beside the systems' own routines, and write JSON, Markdown and a chart.

Each case is saved as it ends, and replaces the same case in an existing output.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import tasks
from benchmarks.cases import CASES, COLD_STARTS, FAMILIES, SYSTEMS, Case
from benchmarks.processes import cold_start, measured
from benchmarks.records import Records, Row, machine
from benchmarks.tables import TITLES, markdown
from dbridge.cas.registry import available, close_all, open_backend
from dbridge.model.files import write_atomically

_ROOT = Path(__file__).resolve().parent.parent
_PAPERS_COLUMNS = {
    "homogeneous": {"homogeneous": True},
    "ost-a": {"method": "ost-a"},
    "ost-b": {"method": "ost-b"},
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--families", nargs="*", choices=FAMILIES, default=FAMILIES, help="none: only report")
    add("--only", default="", metavar="TEXT", help="the cases whose family/name ends with this")
    add("--systems", nargs="*", choices=SYSTEMS, default=SYSTEMS)
    add("--limit", type=float, default=15, help="seconds, unless a case needs more (default 15)")
    add("--most", type=float, default=float("inf"), help="seconds that no limit may exceed")
    add("--jobs", type=int, default=2, help="systems that run at a time (default 2)")
    add("--output", type=Path, default=_ROOT / "benchmarks/results.json", help="the JSON file")
    add("--chart", type=Path, help="default: docs/images/benchmark.png, or beside a named output")
    add("--merge", nargs="+", type=Path, default=[], metavar="JSON", help="other runs to take in")
    add("--resume", action="store_true", help="skip the cases that the output has")
    return parser


def _run(case: Case, systems: Sequence[str], options: argparse.Namespace) -> Row:
    def limit(name: str, least: float = 0) -> float:
        return float(min(options.most, max(options.limit, least, case.limits.get(name, 0))))

    own = measured(tasks.whole_call, case, limit("dbridge"), {})
    row = {"dbridge": own}
    if case.family == "paper":
        if case.systems:
            row["ideal alone"] = measured(tasks.ideal_alone, case, limit("dbridge"))
        for name, keywords in _PAPERS_COLUMNS.items():
            row[name] = measured(tasks.whole_call, case, limit("dbridge"), keywords)
    # A limit below ten times dbridge's time could not show that ratio.
    least = min(11 * own.seconds, 3 * options.limit) if own.status == "done" else 0
    with ThreadPoolExecutor(options.jobs) as pool:
        futures = {
            name: pool.submit(
                measured, tasks.own_routine, case, limit(name, least), name, own.operators
            )
            for name in case.systems
            if name in systems
        }
    return row | {name: future.result() for name, future in futures.items()}


def _setting(systems: Sequence[str], jobs: int) -> dict[str, str]:
    setting = {"Machine": machine(), "Systems running at a time": str(jobs)}
    for name in systems:
        with open_backend(name) as backend:
            setting[TITLES[name]] = backend.version
    close_all()
    return setting


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if dbridge failed, or if systems finished and none found its ideal."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if min(options.limit, options.most, options.jobs) <= 0:
        parser.error("--limit, --most and --jobs must be positive")
    records, output = Records(), options.output.with_suffix(".json")
    for path in [*([output] if output.exists() else []), *options.merge]:
        try:
            records.merge(path)
        except (OSError, ValueError, KeyError, TypeError) as error:
            parser.error(f"{path} is not the output of a run: {error}")
    output.parent.mkdir(parents=True, exist_ok=True)

    def is_wanted(key: str) -> bool:
        is_chosen = key.split("/")[0] in options.families and key.endswith(options.only)
        return is_chosen and not (options.resume and key in records.rows)

    def record(key: str, row: Row) -> None:
        records.rows[key] = row
        records.save(output)
        times = (f"{name} {o.seconds:.2f} {o.ideals or o.status}" for name, o in row.items())
        print(f"{key}: {', '.join(times)}", file=sys.stderr, flush=True)

    systems = [name for name in available() if name in options.systems]
    if options.families:
        records.setting |= _setting(systems, options.jobs)
    for name, (command, _) in COLD_STARTS.items():
        if is_wanted(key := f"cold/{name}"):
            record(key, {"dbridge": cold_start(command, options.limit)})
    for case in CASES:
        if is_wanted(case.key):
            record(case.key, _run(case, systems, options))
    records.save(output)
    is_recorded = options.output == parser.get_default("output")
    page = _ROOT / "docs/benchmark.md" if is_recorded else output.with_suffix(".md")
    write_atomically(page, text := markdown(records))
    print(text)

    from benchmarks.chart import draw

    beside = _ROOT / "docs/images/benchmark.png" if is_recorded else output.with_suffix(".png")
    draw(records, options.chart or beside)
    return int(any(map(_is_in_doubt, records.rows.values())))


def _is_in_doubt(row: Row) -> bool:
    """One system that agrees outweighs the others, whose routines have known defects."""
    comparisons = {outcome.ideals for outcome in row.values()} - {""}
    return row["dbridge"].status == "failed" or (bool(comparisons) and "equal" not in comparisons)


if __name__ == "__main__":
    sys.exit(main())
