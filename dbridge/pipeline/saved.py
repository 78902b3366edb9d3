"""The telescopers of a finished result, in place of a new computation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dbridge.algebra import Operator, Telescoper, WeylAlgebra
from dbridge.boundary.cells import Cell
from dbridge.errors import CheckFailed, InputError
from dbridge.integrand.integrand import Integrand
from dbridge.model.operators import read_operator
from dbridge.model.result import Equation, Result, Step
from dbridge.pipeline.known import derive_known
from dbridge.pipeline.operators import read_operators
from dbridge.pipeline.solver import Solved, Solver

Claim = Equation | Step


def read_telescopers(claims: Sequence[Claim], integrand: Integrand) -> Solved:
    texts = [text for claim in claims for text in (claim.operator, *claim.certificate.values())]
    integrand, operators = read_operators(texts, integrand)
    remaining = iter(operators)
    return integrand, [
        Telescoper(next(remaining), {t: next(remaining) for t in claim.certificate})
        for claim in claims
    ]


def read_telescoper(claim: Claim, algebra: WeylAlgebra) -> Telescoper:
    def read(text: str) -> Operator:
        return read_operator(text, algebra)

    return Telescoper(
        read(claim.operator), {t: read(text) for t, text in claim.certificate.items()}
    )


def claims_of(equation: Equation) -> list[Claim]:
    """The telescoper of each step, in order."""
    return (
        list(equation.steps) if equation.steps and equation.steps[0].kind == "first" else [equation]
    )


class Replay:
    """Answers each step of one equation's derivation with what was saved for it."""

    def __init__(self, equation: Equation) -> None:
        self.claims = claims_of(equation)

    def solve(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell] = ()
    ) -> Solved:
        if not self.claims:
            raise CheckFailed("a step of the derivation is missing")
        return read_telescopers([self.claims.pop(0)], integrand)


class _Reuse:
    """Answers the first step from an earlier result, and leaves the later ones to the solver."""

    def __init__(self, claims: list[Claim], solver: Solver) -> None:
        self.claims, self.solver = claims, solver

    def solve(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell] = ()
    ) -> Solved:
        if not self.claims:
            return self.solver.solve(integrand, over, cells)
        claims, self.claims = self.claims, []
        self.solver.is_first = False
        if all(set(claim.certificate) == set(over) for claim in claims):
            integrand, telescopers = read_telescopers(claims, integrand)
            if all(map(integrand.is_telescoped_by, telescopers)):
                return integrand, telescopers
        raise InputError(
            "these limits split or transform the integrand in another way: derive it afresh"
        )


def reused(earlier: Result, solver: Solver) -> dict[str, Any]:
    """The fields of a result for the solver's limits, from the earlier one's first step."""
    first = (claims_of(equation)[0] for equation in earlier.equations)
    claims = list({claim.operator: claim for claim in first}.values())
    if solver.integral.integrand is not None:
        fields = derive_known(solver, _Reuse(claims, solver))
    else:
        from dbridge.pipeline.unknown import derive_unknown

        fields = derive_unknown(
            solver, [read_telescoper(claim, solver.integral.algebra) for claim in claims]
        )
    kept = {"b_function", "s0", "completeness", "annihilator", "method"}
    origin = {} if solver.opened else {"backend": earlier.backend}
    return fields | earlier.model_dump(include=kept) | origin
