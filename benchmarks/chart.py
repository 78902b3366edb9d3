"""One chart: each case's times on a logarithmic axis."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.cases import CASES
from benchmarks.records import Records
from benchmarks.tables import TITLES

# The colour, the marker and the offset from a case's line.
_STYLES = {
    "dbridge": ("#0072b2", "o", 0.0),
    "singular": ("#e69f00", "s", -0.22),
    "asir": ("#009e73", "D", 0.0),
    "macaulay2": ("#cc79a7", "^", 0.22),
}


def draw(records: Records, path: Path) -> None:
    cases = [case for case in CASES if case.systems and case.key in records.rows]
    if not cases:
        return
    figure = Figure(figsize=(10, 1.5 + 0.3 * len(cases)), layout="constrained")
    axes = figure.subplots()
    for place, case in enumerate(cases):
        if place % 2 == 0:
            axes.axhspan(place - 0.5, place + 0.5, color="0.95", linewidth=0)
        for name, (colour, marker, offset) in _STYLES.items():
            outcome = records.rows[case.key].get(name)
            if outcome is not None and outcome.status != "failed":
                is_done = outcome.status == "done"
                axes.plot(
                    outcome.seconds,
                    place + offset,
                    marker if is_done else ">",
                    color=colour,
                    markerfacecolor=colour if is_done else "white",
                    markersize=8 if name == "dbridge" else 5.5,
                )
    axes.set_yticks(range(len(cases)), [case.name.replace("*", "·") for case in cases], fontsize=8)
    axes.set(xscale="log", xlabel="seconds", ylim=(len(cases) - 0.5, -0.5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", color="0.85")
    axes.tick_params(axis="y", length=0)
    titles = {"dbridge": "dbridge, whole call", **TITLES}
    keys = [
        Line2D([], [], color=colour, marker=marker, linestyle="", label=titles[name])
        for name, (colour, marker, _) in _STYLES.items()
    ]
    keys.append(Line2D([], [], color="0.3", marker=">", mfc="white", ls="", label="time limit"))
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
