"""The conditions of a result, as text."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import sympy as sp

from dbridge.boundary.cells import holds_throughout
from dbridge.boundary.numeric import Point
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.positivity import proves_positive
from dbridge.boundary.region import Condition, facts_of, inside
from dbridge.boundary.sampling import candidates
from dbridge.model.expressions import read_expression, read_ranged_condition, write_expression
from dbridge.model.result import Result

_INTEGER = " is an integer"
_MIRRORED = {">": "<", ">=": "<=", "!=": "!="}


def follows(condition: Condition, others: Sequence[Condition]) -> bool:
    """Whether the other conditions are proved to imply this one."""
    if any(
        other.ranges == condition.ranges
        and other.kind == condition.kind
        and any(
            sp.expand(other.expression - sign * condition.expression) == 0
            for sign in ((1, -1) if condition.kind == "!=" else (1,))
        )
        for other in others
    ):
        return True
    facts = facts_of([*others, *inside(condition.ranges)])
    signs = {">": (1,), ">=": (1,), "!=": (1, -1), "integer": ()}[condition.kind]
    return any(
        proves_positive(s * condition.expression, facts, condition.kind != ">=") for s in signs
    )


def tidy(assumptions: Sequence[Condition], derived: Sequence[Condition]) -> list[Condition]:
    """All conditions, less the derived ones that the rest imply."""
    kept = list(dict.fromkeys(derived))
    for condition in reversed(list(kept)):
        rest = [other for other in kept if other != condition]
        if follows(condition, [*assumptions, *rest]):
            kept = rest
    return [*assumptions, *kept]


def write_condition(condition: Condition, names: Iterable[str]) -> str:
    known = [*names, *(r.variable.name for r in condition.ranges)]

    def text(expression: sp.Expr) -> str:
        return write_expression(expression, known)

    expression, kind = condition.expression, condition.kind
    if kind == "integer":
        return text(expression) + _INTEGER
    if condition.ranges:
        spans = (f"{text(r.low)} < {text(r.variable)} < {text(r.high)}" for r in condition.ranges)
        return f"{text(expression)} {kind} 0 for {' and '.join(spans)}"
    if len(expression.free_symbols) == 1:
        (x,) = expression.free_symbols
        line = coefficients(expression, x)
        if line and len(line) == 2 and line[1].is_real:
            return (
                f"{text(x)} {kind if line[1] > 0 else _MIRRORED[kind]} {text(-line[0] / line[1])}"
            )
    number, rest = expression.as_independent(*expression.free_symbols, as_Add=True)
    left = sp.Add(*(term for term in sp.Add.make_args(rest) if not term.could_extract_minus_sign()))
    if left == 0:
        return f"{text(-rest)} {_MIRRORED[kind]} {text(number)}"
    return f"{text(left)} {kind} {text(left - rest - number)}"


def read_conditions(result: Result) -> list[Condition]:
    names = result.problem.read().algebra.names
    return [
        Condition(read_expression(text.removesuffix(_INTEGER), names), "integer")
        if text.endswith(_INTEGER)
        else Condition.of(*read_ranged_condition(text, names))
        for text in result.conditions
    ]


def violated(result: Result, point: Point) -> list[str]:
    """The conditions that fail at a real point, which gives a value to each symbol."""
    pairs = zip(result.conditions, read_conditions(result), strict=True)
    return [text for text, condition in pairs if not holds_throughout(condition, point)]


def points_within(
    symbols: Sequence[sp.Symbol],
    integers: Iterable[sp.Symbol],
    conditions: Sequence[Condition],
    count: int,
) -> list[dict[sp.Symbol, sp.Rational]]:
    whole = frozenset([*integers, *(c.expression for c in conditions if c.kind == "integer")])
    ranged = [condition for condition in conditions if condition.ranges]
    points = (
        point
        for point in candidates(symbols, whole, conditions)
        if all(holds_throughout(condition, point) for condition in ranged)
    )
    distinct: list[dict[sp.Symbol, sp.Rational]] = []
    for point in itertools.islice(points, 20 * count):
        distinct += [point] if point not in distinct else []
        if len(distinct) == count:
            break
    return distinct


def sample_points(result: Result, count: int) -> list[dict[sp.Symbol, sp.Rational]]:
    """Up to `count` points that meet the conditions, always the same ones."""
    integral = result.problem.read()
    return points_within(integral.free_symbols, integral.indices, read_conditions(result), count)
