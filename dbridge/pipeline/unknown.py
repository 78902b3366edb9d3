"""The derivation for an integrand that is given only by an annihilating ideal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sympy import Expr

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.module import Orbit
from dbridge.algebra.rank import module_of
from dbridge.algebra.rational import factor_free_of
from dbridge.boundary.conditions import tidy, write_condition
from dbridge.boundary.formal import formal_right_side
from dbridge.boundary.formal_box import polynomial_limits
from dbridge.boundary.formal_faces import ClosedEquation, close_faces
from dbridge.boundary.heaviside import complete_system
from dbridge.boundary.region import Condition
from dbridge.cas.ideals import cofactors
from dbridge.checks.certificates import require_form, require_multiplied_out
from dbridge.errors import CheckFailed, Unsupported
from dbridge.model.expressions import write_expression
from dbridge.model.integral import Integral
from dbridge.model.result import Equation, Evidence
from dbridge.model.symbolic import polynomial_to_sympy
from dbridge.pipeline.operators import write_certificate
from dbridge.pipeline.solver import Solver
from dbridge.runtime import stage


def derive_unknown(solver: Solver, telescopers: list[Telescoper] | None = None) -> dict[str, Any]:
    """The fields of the result. Given `telescopers` are used in place of the first step."""
    integral, ideal = solver.integral, list(solver.integral.annihilator)
    if solver.options.homogeneous:
        raise Unsupported(
            "without the integrand, homogeneous equations come from the method 'ost-b'"
        )
    solver.ideal = ideal
    solver.first_step = _telescopers(solver) if telescopers is None else telescopers
    closed = _closed(solver.first_step, solver)
    rows: Sequence[Sequence[Operator] | None] = [None] * len(closed)
    with stage("checking certificates"):
        if solver.method == "telescoping":
            require_in_module([equation.telescoper for equation in closed], integral)
        else:
            rows = cofactors([e.telescoper.annihilator() for e in closed], ideal, solver.backend)
            for equation, row in zip(closed, rows, strict=True):
                require_multiplied_out(equation.telescoper, row or (), ideal, integral.over)
    operators = [part for e in closed for part in e.telescoper.certificate.values()]
    operators += [cofactor for row in rows for cofactor in row or ()]
    conditions = stated_conditions(integral, operators, {})
    if integral.has_limits:
        solver.notes.append(
            "The right sides hold for every f that the ideal annihilates and that is "
            "smooth up to the finite limits."
        )
    return {
        "equations": [
            Equation(
                operator=str(equation.telescoper.operator),
                certificate=write_certificate(equation.telescoper, {}),
                rhs=write_expression(equation.rhs, integral.algebra.names)
                if integral.has_limits
                else None,
                cofactors=None if row is None else [str(cofactor) for cofactor in row],
                steps=equation.steps,
            )
            for equation, row in zip(closed, rows, strict=True)
        ],
        "conditions": list(
            dict.fromkeys([*conditions, *(c for e in closed for c in e.conditions)])
        ),
        "evidence": Evidence(
            certificates="applied to the integrand"
            if solver.method == "telescoping"
            else "multiplied out",
            boundary="formal" if integral.has_limits else "none",
        ),
    }


def _telescopers(solver: Solver) -> list[Telescoper]:
    integral, ideal = solver.integral, solver.ideal
    if solver.method == "telescoping":
        from dbridge.integration.telescoping import telescope

        with stage("telescoping"):
            return telescope(*module_of(ideal), integral.over)
    if solver.method != "ideal":
        ideal = solver.with_heaviside(ideal, [polynomial_limits(integral)])
    return solver.integrate(ideal, integral.over)


def _closed(telescopers: list[Telescoper], solver: Solver) -> list[ClosedEquation]:
    integral, is_multiple = solver.integral, len(solver.integral.ranges) > 1
    if not integral.has_limits:
        return [ClosedEquation(p, None, [], []) for p in telescopers]
    if (
        solver.method == "telescoping"
        or solver.options.first_step
        or (solver.method == "ideal" and not is_multiple)
    ):
        return _first_step(telescopers, integral)
    try:
        closed = close_faces(telescopers, integral, solver.backend)
    except Unsupported as error:
        solver.notes.append(f"The integrals over the faces were left as they are: {error}.")
        return _first_step(telescopers, integral)
    if not is_multiple:
        return closed
    operators = [equation.telescoper.operator for equation in closed]
    completion = complete_system(
        operators, solver.ideal, polynomial_limits(integral), solver.backend
    )
    solver.notes.append(completion.note)
    return closed + (
        close_faces(completion.added, integral, solver.backend) if completion.added else []
    )


def _first_step(telescopers: list[Telescoper], integral: Integral) -> list[ClosedEquation]:
    return [ClosedEquation(p, formal_right_side(p, integral), [], []) for p in telescopers]


def require_in_module(telescopers: Sequence[Telescoper], integral: Integral) -> None:
    """Rational certificates are applied to the generic solution of the ideal."""
    orbit = Orbit(*module_of(integral.annihilator))
    for telescoper in telescopers:
        require_form(telescoper, integral.over)
        if orbit.apply(telescoper.annihilator()):
            raise CheckFailed("a certificate is wrong: L - Dt*P does not reduce to 0 by the ideal")


def stated_conditions(
    integral: Integral, operators: Sequence[Operator], constants: Mapping[str, Expr]
) -> list[str]:
    """The assumptions, and that no denominator in the parameters and indices is zero."""
    poles = []
    for operator in operators:
        content = factor_free_of(operator.denominator, operator.algebra.variables)
        poles += [polynomial_to_sympy(factor, constants) for factor, _ in content.factor()[1]]
    derived = [Condition(pole, "!=") for pole in poles if pole.free_symbols]
    conditions = tidy([Condition.of(relation) for relation in integral.assumptions], derived)
    return [write_condition(condition, integral.algebra.names) for condition in conditions]
