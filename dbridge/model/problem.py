"""A problem as it is given and saved: text that is checked here and read on demand."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import sympy
from pydantic import BaseModel, ConfigDict, model_validator

from dbridge.algebra.printing import Notation, format_operator
from dbridge.errors import InputError
from dbridge.model.fields import located, normal_fields
from dbridge.model.files import read_table, write_atomically
from dbridge.model.from_sympy import fields_of_sympy
from dbridge.model.integral import Integral
from dbridge.model.limits import PROBLEM
from dbridge.model.reading import read_problem
from dbridge.model.tokens import printable
from dbridge.model.writing import write_expression


class Problem(BaseModel):
    """The integral of `integrand`, or of any function that `annihilator` annihilates.

    `over` maps each integration variable, the innermost first, to its two limits or to [].
    Symbols that are not listed get their role by default; `variables` is None to leave it open.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    integrand: str | None = None
    annihilator: list[str] = []
    notation: Notation = "dbridge"
    variables: list[str] | None = None
    parameters: list[str] = []
    indices: list[str] = []
    assume: list[str] = []
    over: dict[str, list[str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, given: Any) -> Any:
        return normal_fields(given) if isinstance(given, Mapping) else given

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Problem:
        """Read a TOML or JSON file."""
        with located(printable(str(path), 200)):
            return cls.model_validate(read_table(Path(path), PROBLEM.file_bytes))

    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON if the name ends in .json, and otherwise TOML."""
        fields: dict[str, Any] = {"format": self.format, **self.model_dump(exclude_defaults=True)}
        if Path(path).suffix.lower() == ".json":
            text = json.dumps(fields, indent=2)
        else:
            over = fields.pop("over", {})
            text = "\n".join([*_toml_lines(fields), "", "[over]", *_toml_lines(over)])
        write_atomically(Path(path), text + "\n")

    def read(self) -> Integral:
        """Read every text, check that they fit together, and give each symbol its role."""
        return read_problem(self)

    @classmethod
    def from_integral(cls, integral: Integral) -> Problem:
        """The problem that reads as `integral`, with every role spelt out."""
        names = integral.algebra.names
        integrand = integral.integrand
        return cls(
            integrand=None if integrand is None else write_expression(integrand, names),
            annihilator=[format_operator(operator) for operator in integral.annihilator],
            variables=[x.name for x in integral.variables],
            parameters=[a.name for a in integral.parameters],
            indices=[n.name for n in integral.indices],
            assume=[write_expression(relation, names) for relation in integral.assumptions],
            over={
                r.variable.name: [
                    write_expression(end, names) for end in (r.low, r.high) if end is not None
                ]
                for r in integral.ranges
            },
        )


def _toml_lines(table: Mapping[str, Any]) -> list[str]:
    # JSON's strings and lists are TOML's too, apart from the one control character that it leaves.
    return [
        f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")
        for key, value in table.items()
    ]


def as_problem(source: object = None, **fields: Any) -> Problem:
    """A problem from a Problem, a Path, an integrand (text or SymPy) or a sympy.Integral.

    The keyword fields that are given replace the source's, but assumptions are added to its own.
    """
    given = {key: value for key, value in fields.items() if value is not None}
    if isinstance(source, PathLike):
        source = Problem.load(source)
    elif isinstance(source, Mapping):
        source = Problem.model_validate(source)
    if not isinstance(source, Problem):
        if source is not None and not isinstance(source, str | int | sympy.Expr):
            raise InputError(
                "expected an integrand as text or in SymPy, a sympy.Integral, a Problem or a Path, "
                f"not a {type(source).__name__}"
            )
        return Problem.model_validate(fields_of_sympy({"integrand": source} | given))
    changes = {
        key: value
        for key, value in normal_fields(fields_of_sympy(given)).items()
        if (value or key == "variables") and (key, value) != ("notation", "dbridge")
    }
    kept = source.model_dump()
    # A symbol that is given a role gives up the one it had.
    moved = {x for role in ("variables", "parameters", "indices") for x in changes.get(role, [])}
    for role in ("variables", "parameters", "indices"):
        kept[role] = kept[role] and [name for name in kept[role] if name not in moved]
    changes["assume"] = [*source.assume, *changes.get("assume", [])]
    return Problem.model_validate(kept | changes)
