"""The result of a derivation, as it is shown and saved."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import sympy
from pydantic import BaseModel, ConfigDict, PrivateAttr

from dbridge.model.problem import Problem

Method = Literal["ideal", "telescoping", "ost-a", "ost-b"]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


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
    certificate: dict[str, str]
    cofactors: list[str]
    remainder: str


class Step(_Record):
    """A later step of a derivation: `operator` was composed on the left of what came before.

    A step over faces has the certificate for their integrands, or from an ideal alone a proof for
    each of `faces`. A step that annihilates a right side has neither.
    """

    kind: Literal["faces", "annihilator"]
    operator: str
    certificate: dict[str, str] = {}
    integrands: list[str] = []
    ideal: list[str] = []
    faces: list[FaceProof] = []


class Equation(_Record):
    """`operator` applied to F is `rhs`, which is None when the integral has no limits.

    `operator` - sum of Dt * `certificate[t]` annihilates the integrand. When only an ideal was
    given, it equals the sum of `cofactors[k]` * `annihilator[k]`.
    """

    operator: str
    certificate: dict[str, str]
    rhs: str | None
    cofactors: list[str] | None = None
    steps: list[Step] = []
    _problem: Problem | None = PrivateAttr(default=None)

    def to_sympy(self) -> sympy.Eq:
        raise NotImplementedError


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
    annihilator: list[str] = []
    substitutions: list[str] = []
    pieces: list[Piece] = []
    cuts: list[str] = []
    point: dict[str, str] = {}
    notes: list[str] = []
    seconds: dict[str, float] = {}

    @classmethod
    def load(cls, path: str | Path) -> Result:
        raise NotImplementedError
