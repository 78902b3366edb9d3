"""The result of a derivation, as it is shown and saved."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import sympy
from pydantic import AfterValidator, BaseModel, ConfigDict, PrivateAttr, ValidationError

from dbridge.errors import InputError
from dbridge.model import latex, phrasing
from dbridge.model.expressions import read_expression
from dbridge.model.fields import located
from dbridge.model.files import check_format, read_table, write_atomically
from dbridge.model.integral import Integral
from dbridge.model.limits import RESULT
from dbridge.model.operators import operator_terms
from dbridge.model.problem import Problem
from dbridge.model.tokens import printable
from dbridge.model.writing import quote_keywords

Method = Literal["ideal", "telescoping", "ost-a", "ost-b"]
# Text that SymPy can read even when a symbol is named lambda.
Formula = Annotated[str, AfterValidator(quote_keywords)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython shows this in place of every field of a result that may be megabytes long."""
        printer.text(str(self))


class BackendInfo(_Record):
    """`name` is "none" when no CAS took part."""

    name: str
    version: str


class FaceProof(_Record):
    """What a step does to the integral of Q f over the face `at`, when only an ideal was given.

    The step's operator times Q equals, on the face, `remainder` plus the sum of Du *
    `certificate[u]` plus the sum of `cofactors[k]` * `annihilator[k]`.
    """

    at: dict[str, Literal["low", "high"]]
    certificate: dict[str, Formula]
    cofactors: list[Formula]
    remainder: Formula


class Step(_Record):
    """A step of a derivation: `operator` was composed on the left of what came before.

    A step over faces has the certificate for their integrands, or from an ideal alone a proof for
    each of `faces`. A step that annihilates a right side has neither. With a known integrand the
    first step, the telescoper of the integrand itself, is listed too.
    """

    kind: Literal["first", "faces", "annihilator"]
    operator: Formula
    certificate: dict[str, Formula] = {}
    integrands: list[str] = []
    faces: list[FaceProof] = []


class Equation(_Record):
    """`operator` applied to F is `rhs`, which is None when the integral has no limits.

    `operator` - sum of Dt * `certificate[t]` annihilates the integrand. When only an ideal was
    given, it equals the sum of `cofactors[k]` * `annihilator[k]`.
    """

    operator: Formula
    certificate: dict[str, Formula]
    rhs: Formula | None
    cofactors: list[Formula] | None = None
    steps: list[Step] = []
    _problem: Problem | None = PrivateAttr(default=None)

    def _integral(self) -> Integral:
        if self._problem is None:
            raise InputError("this equation belongs to no result, so its symbols have no roles")
        return self._problem.read()

    def to_sympy(self) -> sympy.Eq:
        """The equation for F(variables, indices); G stands for F if that names a symbol.

        Without limits the right side is the undetermined function `boundary_terms`.
        """
        integral = self._integral()
        variables, indices = integral.variables, integral.indices
        function, terms = sympy.Function(phrasing.unknown_name(integral)), []
        for exponents, coefficient in operator_terms(self.operator, integral).items():
            orders, shifts = phrasing.orders_and_shifts(exponents, integral)
            term = function(*variables, *(n + k for n, k in zip(indices, shifts, strict=True)))
            terms.append(coefficient * (sympy.Derivative(term, *orders) if orders else term))
        if self.rhs is None:
            rhs = sympy.Function("boundary_terms")(*variables, *indices)
        else:
            rhs = read_expression(self.rhs, integral.algebra.names)
        return sympy.Eq(sympy.Add(*terms), rhs, evaluate=False)

    def __str__(self) -> str:
        if self._problem is None:
            return f"({self.operator}) F = {self.rhs or 'boundary terms'}"
        return phrasing.Phrasing(self._integral()).equation(self.operator, self.rhs)

    def _repr_latex_(self) -> str | None:
        if self._problem is None or phrasing.is_huge(self.operator, self.rhs):
            return None
        return rf"$\displaystyle {latex.equation_latex(self, self._integral())}$"


class Piece(_Record):
    """One of the integrals whose sum is F, after splitting and changes of variable."""

    integrand: str
    over: dict[str, tuple[str, str]]


class Evidence(_Record):
    """What stands behind the equations. Certificates are always checked exactly."""

    certificates: Literal["applied to the integrand", "multiplied out"]
    boundary: Literal["none", "formal", "substitution", "local expansion", "numerical"]
    quadrature: Literal["not needed", "confirmed", "undecided"] = "not needed"
    detail: str = ""


class Result(_Record):
    """Equations for F, which hold wherever all `conditions` do.

    `completeness` holds the further conditions on parameters under which the operators generate
    the whole integration ideal. `point` is a point that meets the conditions. `cuts` are the
    places inside a single integral's range where the integrand is not smooth, in order.
    `problem` has its variables and parameters spelt out.
    """

    format: Literal[1] = 1
    problem: Problem
    backend: BackendInfo
    method: Method
    equations: list[Equation]
    conditions: list[str] = []
    completeness: list[str] = []
    evidence: Evidence
    b_function: str | None = None
    s0: int | None = None
    annihilator: list[Formula] = []
    substitutions: list[str] = []
    pieces: list[Piece] = []
    cuts: list[str] = []
    point: dict[str, str] = {}
    notes: list[str] = []
    seconds: dict[str, float] = {}

    def model_post_init(self, context: Any, /) -> None:
        # Copies, because another result may hold the same equations for other limits.
        self.equations[:] = [equation.model_copy() for equation in self.equations]
        for equation in self.equations:
            equation._problem = self.problem

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        changes = dict(update or {})
        changes["equations"] = list(changes.get("equations", self.equations))
        copy = super().model_copy(update=changes, deep=deep)
        copy.model_post_init(None)
        return copy

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Result:
        """Read a saved result. Its formulas stay text until they are used."""
        with located(printable(str(path), 200)):
            table = read_table(Path(path), RESULT.file_bytes)
            check_format(table.get("format", 1), "result")
            if "equations" not in table:
                raise InputError(
                    "this is not a saved result; `dbridge derive --format json` writes one"
                )
            try:
                return cls.model_validate(table)
            except ValidationError as error:
                first = error.errors(include_input=False)[0]
                place = printable(".".join(map(str, first["loc"])))
                reason = "unknown key" if first["type"] == "extra_forbidden" else first["msg"]
                raise InputError(f"not a valid result: {place}: {reason}") from None

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"), indent=2)

    def save(self, path: str | PathLike[str]) -> None:
        write_atomically(Path(path), self.to_json() + "\n")

    def to_latex(self) -> str:
        """The integral, its equations and their conditions, as a display for amsmath."""
        return latex.result_latex(self)

    def __str__(self) -> str:
        words = phrasing.Phrasing(self.problem.read())
        lines = [words.definition(), *(words.equation(e.operator, e.rhs) for e in self.equations)]
        if self.conditions:
            lines.append(f"for {', '.join(map(phrasing.plain, self.conditions))}")
        return "\n".join(lines)

    def _repr_latex_(self) -> str | None:
        if any(phrasing.is_huge(e.operator, e.rhs) for e in self.equations):
            return None
        return self.to_latex()
