"""The measurements of one or more runs, as a JSON file that grows case by case."""

import json
import os
import platform
from dataclasses import asdict, dataclass, field
from pathlib import Path

import psutil

from benchmarks.tasks import Outcome
from dbridge.model.files import write_atomically

Row = dict[str, Outcome]
"""A case's outcomes: "dbridge", each system, and the further columns of the paper's table."""


@dataclass
class Records:
    setting: dict[str, str] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)

    def merge(self, path: Path) -> None:
        """Take over a saved run's cases. A case is replaced whole, so a ratio never mixes runs."""
        saved = json.loads(path.read_text())
        self.setting |= saved["setting"]
        for key, row in saved["cases"].items():
            self.rows[key] = {name: Outcome(**fields) for name, fields in row.items()}

    def save(self, path: Path) -> None:
        cases = {
            key: {name: _fields(outcome) for name, outcome in row.items()}
            for key, row in self.rows.items()
        }
        text = json.dumps({"setting": self.setting, "cases": cases}, indent=1)
        write_atomically(path, text + "\n")


def _fields(outcome: Outcome) -> dict[str, object]:
    given = {name: value for name, value in asdict(outcome).items() if value}
    given.pop("operators", None)
    return given | {"seconds": round(outcome.seconds, 4)}


def machine() -> str:
    name = platform.machine()
    if (described := Path("/proc/cpuinfo")).exists():
        lines = (x for x in described.read_text().splitlines() if x.startswith("model name"))
        name = next(lines, name).split(": ")[-1]
    memory = psutil.virtual_memory().total / 2**30
    return f"{name}, {os.cpu_count()} cores, {memory:.0f} GB, Python {platform.python_version()}"
