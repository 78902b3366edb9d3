"""The measurements as Markdown, with the method and a verdict on each target."""

from collections.abc import Iterable, Sequence

from benchmarks.cases import CASES, COLD_STARTS, ORE_ALGEBRA, SYSTEMS, Case
from benchmarks.records import Records, Row
from benchmarks.tasks import Outcome

TITLES = {"singular": "Singular", "asir": "Risa/Asir", "macaulay2": "Macaulay2"}

_MOST_MEGABYTES = 2048
_SLOW_SECONDS = 10

_METHOD = """\
Times are wall seconds of single runs, each in a fresh process, after imports, the start of the
system and one small unrelated integral. dbridge's time is the whole call of `dbridge.derive`, with
certificates, their check, right sides and the spot check; it runs alone and may use every core.
The systems get the ideal that dbridge integrates. Risa/Asir runs `nk_restriction` with `inhomo=1`;
Singular's `integralIdeal` and Macaulay2's `DintegrationIdeal` find no certificates. ">" marks a
time limit, or the bound on a ratio that follows from one. Memory is the peak resident size in MB of
a process and its descendants, Python included, sampled ten times a second."""

_TARGETS = """\
The ratio is the fastest system's time over dbridge's. The target is 10 for a single integral that
takes that system over 10 s, and otherwise at most twice its time plus 0.3 s. For a double integral
the systems do only the first step; dbridge goes on through the faces. "Different" is a known defect
of Macaulay2's routine, which often gives the ideal of t·f for that of f. "MB" is ordered like the
times."""

_PAPER = """\
"Algorithm 1" is `integration_ideal` alone. It still finds certificates, because they prove its
operators. "Algorithm 2" is the whole call. "Homogeneous" is the whole call with the annihilator
step, and "Annihilator" is the part of it that goes into finding annihilators. (a) and (b) are whole
calls with the methods of Oaku, Shiraki and Takayama."""

_TELESCOPING = """\
ore_algebra needs Sage, so its times for `ct` are from an earlier run on two cores. The target is a
fifth of them. With no limits the call does the work of `ct`, checks the certificate and writes the
result. With limits it also finds the right side and runs the spot check. "Search" is the part that
finds the operator and its certificate."""


def markdown(records: Records) -> str:
    cases = [(case, records.rows[case.key]) for case in CASES if case.key in records.rows]
    setting = "\n".join(f"- {name}: {value}" for name, value in records.setting.items())
    sections = [
        _table(
            "Beside the systems",
            _TARGETS,
            ["Family", "Case", "dbridge", *TITLES.values(), "Ratio", "Target", "Ideals", "MB"],
            (_beside(case, row) for case, row in cases if case.systems),
        ),
        _table(
            "The paper's table",
            _PAPER,
            ["Case", "Algorithm 1", "Algorithm 2", "Annihilator", "Homogeneous", "(a)", "(b)"],
            (_paper(case, row) for case, row in cases if case.family == "paper"),
        ),
        _table(
            "Beyond the paper's table",
            "The systems are not run on these.",
            ["Case", "dbridge", "MB", "Target"],
            (_alone(case, row["dbridge"]) for case, row in cases if case.family == "large"),
        ),
        _table(
            "Telescoping",
            _TELESCOPING,
            ["Case", "dbridge", "MB", "Target", "Search", "ore_algebra"],
            (_telescoping(c, row["dbridge"]) for c, row in cases if c.family == "telescoping"),
        ),
        _table(
            "Cold start",
            "The median of five runs of the command.",
            ["Command", "Seconds", "Target"],
            (
                [name, _time(row["dbridge"]), _within(row["dbridge"], target)]
                for name, (_, target) in COLD_STARTS.items()
                if (row := records.rows.get(f"cold/{name}"))
            ),
        ),
    ]
    return "\n\n".join(filter(None, ["# Benchmark", setting, _METHOD, *sections])) + "\n"


def _table(title: str, text: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    if not (lines := [f"| {' | '.join(row)} |" for row in rows]):
        return ""
    top = [f"| {' | '.join(header)} |", "|" + "---|" * len(header)]
    return "\n".join([f"## {title}", "", text, "", *top, *lines])


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _time(outcome: Outcome | None) -> str:
    if outcome is None or outcome.status == "failed":
        return "not run" if outcome is None else "failed"
    return ("> " if outcome.status == "limit" else "") + _number(outcome.seconds)


def _stages(outcome: Outcome, *names: str) -> str:
    return _number(sum(outcome.stages.get(name, 0) for name in names)) if outcome.stages else ""


def ratio(own: Outcome, other: Outcome) -> str:
    if "failed" in (own.status, other.status) or own.status == other.status == "limit":
        return ""
    sign = "< " if own.status == "limit" else "> " if other.status == "limit" else ""
    return f"{sign}{_number(other.seconds / own.seconds)}×"


def fastest(row: Row) -> Outcome | None:
    usable = (row[name] for name in SYSTEMS if name in row and row[name].status != "failed")
    return min(usable, key=lambda outcome: outcome.seconds, default=None)


def verdict(case: Case, row: Row) -> str:
    """Whether the targets are met: "not shown" if a time limit or an absent system hides it."""
    own, best = row["dbridge"], fastest(row)
    if own.status != "done":
        return "missed" if best and best.status == "done" else "not shown"
    if best is None or any(name not in row for name in case.ratios):
        return "not shown"
    may_be_slow = best.status == "limit" or best.seconds > _SLOW_SECONDS
    is_slow = may_be_slow and len(case.problem["over"]) == 1
    allowed = [(best, best.seconds / 10 if is_slow else 2 * best.seconds + 0.3)]
    allowed += [(row[name], row[name].seconds / times) for name, times in case.ratios.items()]
    short = [other.status for other, seconds in allowed if own.seconds > seconds]
    return "missed" if "done" in short else "not shown" if short else "met"


def _beside(case: Case, row: Row) -> list[str]:
    own, best = row["dbridge"], fastest(row)
    times = [
        _time(row.get(name))
        + (f" ({ratio(own, row[name])})" if name in case.ratios and name in row else "")
        for name in SYSTEMS
    ]
    finished = {name: row[name] for name in SYSTEMS if name in row and row[name].status == "done"}
    odd = [
        f"{TITLES[name]}: {outcome.ideals or 'not compared'}"
        for name, outcome in finished.items()
        if outcome.ideals != "equal"
    ]
    return [
        case.family,
        f"`{case.name}`" if "*" in case.name else case.name,
        _time(own),
        *times,
        ratio(own, best) if best else "",
        verdict(case, row),
        ", ".join(odd) or ("equal" if finished else ""),
        " / ".join(str(row[name].megabytes) for name in ("dbridge", *SYSTEMS) if name in row),
    ]


def _paper(case: Case, row: Row) -> list[str]:
    return [
        case.name,
        _time(row.get("ideal alone")),
        _time(row["dbridge"]),
        _stages(row["homogeneous"], "annihilator", "holonomic ideal"),
        *(_time(row[name]) for name in ("homogeneous", "ost-a", "ost-b")),
    ]


def _within(outcome: Outcome, seconds: float) -> str:
    is_met = outcome.status == "done" and outcome.seconds <= seconds
    return (
        f"{seconds:g} s: {'met' if is_met and outcome.megabytes <= _MOST_MEGABYTES else 'missed'}"
    )


def _alone(case: Case, own: Outcome) -> list[str]:
    assert case.seconds is not None
    return [case.name, _time(own), str(own.megabytes), _within(own, case.seconds)]


def _telescoping(case: Case, own: Outcome) -> list[str]:
    search = _stages(own, "telescoping", "reduction", "telescopers", "certificates")
    return [*_alone(case, own), search, str(ORE_ALGEBRA.get(case.name.partition(",")[0], ""))]
