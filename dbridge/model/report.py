"""What a cross-check found."""

from __future__ import annotations

import json
from typing import Literal

from pydantic import BaseModel, ConfigDict

from dbridge.model.result import Result

Status = Literal["agreed", "refuted", "undecided", "unavailable"]
STATUSES: tuple[Status, ...] = ("agreed", "refuted", "undecided", "unavailable")


class Finding(BaseModel):
    """One comparison between `sources`. A refutation has a `witness` that shows it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    subject: str
    sources: list[str]
    status: Status
    detail: str = ""
    witness: str | None = None
    known_defect: bool = False


class Report(BaseModel):
    """`backends` has the version of each that answered, and `result` is the first one's."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    backends: dict[str, str]
    findings: list[Finding]
    notes: list[str] = []
    result: Result | None = None

    @property
    def ok(self) -> bool:
        """Whether nothing was refuted."""
        return all(finding.status != "refuted" for finding in self.findings)

    def summary(self) -> str:
        counts = (f"{sum(f.status == s for f in self.findings)} {s}" for s in STATUSES)
        return ", ".join(counts)

    def to_json(self) -> str:
        return json.dumps({"ok": self.ok} | self.model_dump(mode="json"), indent=2)

    def __str__(self) -> str:
        rows = [("Check", "Between", "Status", "Detail")]
        rows += [(f.subject, ", ".join(f.sources), f.status, f.detail) for f in self.findings]
        widths = [max(len(row[k]) for row in rows) for k in range(3)]
        lines = ["  ".join([*map(str.ljust, row, widths), row[3]]).rstrip() for row in rows]
        witnesses = [f"Witness ({f.subject}): {f.witness}" for f in self.findings if f.witness]
        return "\n".join([*lines, "", *witnesses, *self.notes, self.summary()])

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]
