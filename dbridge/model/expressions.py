"""Reading and writing expressions and conditions. No text is ever run as Python.

The readers' default limits admit anything that a result may hold; a problem's are tighter.
`names` are the declared symbols, which win over constants such as E and I.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import sympy

from dbridge.errors import InputError
from dbridge.model.building import Builder
from dbridge.model.grammar import Node, parse
from dbridge.model.guards import check_expanded_size
from dbridge.model.integral import Range
from dbridge.model.limits import RESULT, LimitExceeded, Limits
from dbridge.model.writing import write_expression

__all__ = [
    "read_condition",
    "read_expression",
    "read_ranged_condition",
    "read_relations",
    "write_expression",
]

_RELATION_CALLS = {"Ne": "!=", "Eq": "=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}


@contextmanager
def _reading(text: str, names: Iterable[object], limits: Limits) -> Iterator[Builder]:
    declared = frozenset(map(str, names))
    try:
        yield Builder(text, parse(text, declared, limits), declared, limits)
    except LimitExceeded as excess:
        raise InputError(str(excess)) from None
    except RecursionError:
        raise InputError("the expression is nested too deeply for SymPy") from None


def read_expression(text: str, names: Iterable[object] = (), limits: Limits = RESULT) -> sympy.Expr:
    """Read SymPy's, Maple's or Mathematica's syntax, or text pasted from a PDF.

    >>> read_expression("Exp[-t - x t^3]") == read_expression("e^(−t − x·t³)")
    True
    """
    with _reading(text, names, limits) as builder:
        expression = builder.expression(builder.tree)
        check_expanded_size(expression, limits)
        return expression


def read_relations(
    text: str, names: Iterable[object] = (), limits: Limits = RESULT
) -> list[sympy.Rel]:
    """The unevaluated relations (<, <=, >, >=, !=) of a text such as "0 < p < q, x ≠ 1"."""
    with _reading(text, names, limits) as builder:
        return list(_relations(builder, builder.tree))


def _relations(builder: Builder, node: Node) -> Iterator[sympy.Rel]:
    if node.kind in ("and", "list") or (node.kind, node.text) == ("call", "And"):
        for child in node.children:
            yield from _relations(builder, child)
        return
    sign = _RELATION_CALLS.get(node.text) if node.kind == "call" else node.text
    if node.kind in ("or", "not"):
        message = f"'{node.kind}' cannot stand in an assumption: derive each case by itself"
        raise builder.fail(node, message)
    if node.kind not in ("compare", "call") or not sign or len(node.children) != 2:
        raise builder.fail(node, "expected a condition with <, <=, >, >= or !=, such as x > 0")
    if sign == "=":
        message = "an equality cannot be assumed: substitute the value into the problem instead"
        raise builder.fail(node, message)
    sides = [builder.expression(side) for side in node.children]
    for side in sides:
        check_expanded_size(side, builder.limits)
    yield sympy.Rel(*sides, sign, evaluate=False)


def read_condition(text: str, names: Iterable[object] = ()) -> sympy.Rel | sympy.And:
    """One relation, or the `And` of several."""
    relations = read_relations(text, names)
    return relations[0] if len(relations) == 1 else sympy.And(*relations)


def read_ranged_condition(text: str, names: Iterable[object] = ()) -> tuple[sympy.Rel, list[Range]]:
    """A result's condition, and the ranges throughout which it must hold, if any.

    >>> relation, (inside,) = read_ranged_condition("t + x != 0 for 0 < t < 1")
    >>> relation, inside.variable, inside.low, inside.high
    (Ne(t + x, 0), t, 0, 1)
    """
    declared = list(names)
    head, *tail = re.split(r"(?<=\s)for(?=\s)", text, maxsplit=1)
    links = read_relations(tail[0], declared) if tail else []
    ranges = [
        Range(low.rhs, low.lhs, high.rhs)
        for low, high in zip(links[::2], links[1::2], strict=False)
        if low.rhs == high.lhs and low.rhs.is_Symbol and {low.rel_op, high.rel_op} <= {"<", "<="}
    ]
    if 2 * len(ranges) != len(links):
        raise InputError("a condition's ranges are written as in 'for 0 < u < 1 and 0 < v < u'")
    return read_condition(head, declared), ranges
