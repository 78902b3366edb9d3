"""Mathematical comparisons between two derivations of one problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.rank import rational_basis, reduce
from dbridge.boundary.numeric import value
from dbridge.checks.ideals import outside, reduces_to_zero
from dbridge.integrand.integrand import Integrand
from dbridge.model.expressions import read_expression
from dbridge.model.recorded import read_point
from dbridge.model.report import Finding, Status
from dbridge.model.result import Result
from dbridge.model.symbolic import apply_operator
from dbridge.pipeline.operators import read_operators, write_operator

_WITNESS_LENGTH = 2000


@dataclass(frozen=True)
class Run:
    """One derivation, its first step, and the ideal it began with: as given, and as a basis."""

    name: str
    result: Result
    telescopers: list[Telescoper]
    generators: list[Operator]
    ideal: list[Operator]
    constants: dict[str, sp.Expr]

    @property
    def operators(self) -> list[Operator]:
        return [telescoper.operator for telescoper in self.telescopers]

    def shown(self, operator: Operator) -> str:
        return write_operator(operator, self.constants)[:_WITNESS_LENGTH]


def compare(first: Run, second: Run) -> Iterator[Finding]:
    """Two derivations by the same method."""

    def finding(subject: str, status: Status, detail: str, witness: str | None = None) -> Finding:
        return Finding(
            subject=subject,
            sources=[first.name, second.name],
            status=status,
            detail=detail,
            witness=witness,
        )

    if first.ideal != second.ideal and difference(first, first.ideal, second.name, second.ideal):
        yield finding(
            "integration ideal",
            "undecided",
            "they began from different holonomic ideals of the integrand",
        )
        return
    own, other = first.result.b_function, second.result.b_function
    if own and own == other:
        yield finding("b-function", "agreed", own)
    elif own and other:
        yield finding(
            "b-function",
            "refuted",
            "they differ",
            f"{first.name} has {own}, {second.name} has {other}",
        )
    if witness := difference(first, first.operators, second.name, second.operators):
        yield finding("integration ideal", "refuted", "one does not contain the other", witness)
        return
    yield finding("integration ideal", "agreed", "each contains the other")
    if first.operators != second.operators:
        yield finding(
            "certificates", "undecided", "the generators differ, so their certificates do"
        )
        return
    yield finding("certificates", *_certificates(first, second))
    if first.result.equations[0].rhs is not None:
        yield finding("right sides", *_right_sides(first.result, second.result))


def difference(
    run: Run, own: Sequence[Operator], other_name: str, other: Sequence[Operator]
) -> str | None:
    """A witness that the ideals of two Gröbner bases differ, if they do."""
    for name, operators, rival, basis in (
        (run.name, own, other_name, other),
        (other_name, other, run.name, own),
    ):
        if (missing := outside(operators, basis)) is not None:
            return f"{run.shown(missing)} is in the ideal of {name}, but not in that of {rival}"
    return None


def _certificates(first: Run, second: Run) -> tuple[Status, str, str | None]:
    detail = "equal modulo the ideal"
    for own, other in zip(first.telescopers, second.telescopers, strict=True):
        gaps = {t: part - other.certificate[t] for t, part in own.certificate.items()}
        if all(reduces_to_zero(gap, first.ideal) for gap in gaps.values()):
            continue
        divergence = Telescoper(own.operator * 0, gaps).annihilator()
        if not reduces_to_zero(divergence, first.ideal):
            return (
                "refuted",
                "they differ modulo the ideal",
                f"{first.shown(divergence)} is not in the ideal",
            )
        detail = "equal modulo the ideal, up to terms whose divergence is in it"
    return "agreed", detail, None


def _right_sides(first: Result, second: Result) -> tuple[Status, str, str | None]:
    others = {equation.operator: equation.rhs for equation in second.equations}
    pairs = [(e.rhs, others[e.operator]) for e in first.equations if e.operator in others]
    differing = [(own, other) for own, other in pairs if own != other]
    if pairs and not differing:
        return "agreed", "the same expressions", None
    if not pairs:
        return "undecided", "their later steps gave different operators", None
    if first.evidence.boundary == "formal":
        return "agreed", "they differ only as the certificates do", None
    names, point = first.problem.read().algebra.names, read_point(first.point)
    for own, other in differing:
        if value(read_expression(own or "", names) - read_expression(other or "", names), point):
            return "refuted", "they differ", f"{own} against {other}"[:_WITNESS_LENGTH]
    return "agreed", "equal to 40 digits at the result's point", None


def compare_methods(ideal: Run, telescoping: Run) -> Iterator[Finding]:
    """Each operator of the integration ideal is a combination of the telescopers over K(x)."""
    sources = [ideal.name, telescoping.name]
    basis = rational_basis(telescoping.operators)
    for operator in ideal.operators:
        if reduce(operator.to(basis[0].algebra), basis)[1]:
            witness = f"{ideal.shown(operator)} does not reduce to 0 by the telescopers"
            yield Finding(subject="methods", sources=sources, status="refuted", witness=witness)
            return
    detail = "every operator reduces to 0 by the telescopers"
    yield Finding(subject="methods", sources=sources, status="agreed", detail=detail)
    equations = [*ideal.result.equations, *telescoping.result.equations]
    if ideal.result.point and not any(e.steps or "Integral(" in (e.rhs or "") for e in equations):
        status, detail, found = _consistent(ideal, telescoping)
        yield Finding(
            subject="right sides", sources=sources, status=status, detail=detail, witness=found
        )


def _consistent(ideal: Run, telescoping: Run) -> tuple[Status, str, str | None]:
    """If L is the sum of Q_i T_i, then its right side is the sum of Q_i applied to theirs."""
    algebra = ideal.result.problem.read().algebra
    equations = [*telescoping.result.equations, *ideal.result.equations]
    carrier, operators = read_operators([e.operator for e in equations], Integrand([], algebra))
    sides = [read_expression(e.rhs or "", algebra.names) for e in equations]
    count, point = len(telescoping.result.equations), read_point(ideal.result.point)
    constants = {sp.Symbol(name): constant for name, constant in carrier.constants.items()}
    for operator, rhs, equation in zip(
        operators[count:], sides[count:], equations[count:], strict=True
    ):
        quotients, remainder = reduce(operator, operators[:count])
        if remainder:
            return "undecided", "the relations between the constants hide the quotients", None
        terms = [
            apply_operator(q, side).xreplace(constants)
            for q, side in zip(quotients, sides, strict=False)
        ]
        if value(sp.Add(*terms, -rhs, evaluate=False), point):
            return (
                "refuted",
                "they are inconsistent",
                f"the equation with operator {equation.operator}"[:_WITNESS_LENGTH],
            )
    return "agreed", "consistent to 40 digits at the result's point", None
