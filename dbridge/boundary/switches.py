"""Abs, sign, Heaviside, Max, Min and Piecewise, resolved by splitting the range."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import sympy as sp
from sympy import Expr

from dbridge.boundary.cells import Cell, cells
from dbridge.boundary.numeric import mp
from dbridge.boundary.region import Degenerate, Region
from dbridge.boundary.roots import middle
from dbridge.errors import InputError, Unsupported

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise)


def resolved(integrand: Expr, cell: Cell, region: Region) -> Iterator[tuple[Expr, Cell]]:
    """The integrand's formula on each part of the cell, in order."""
    switch = next((n for n in sp.postorder_traversal(integrand) if isinstance(n, SWITCHES)), None)
    if switch is None:
        yield integrand, cell
        return
    parts, tests = [cell], _tests(switch)
    for test in tests:
        if mp.im(region.extended(cell).number(test)):
            raise Unsupported(f"{switch} needs real arguments")
        parts = [new for part in parts for new in cells(test, part, region)]
        if len(cell) == 1 and not test.is_rational_function(cell[0].variable):
            for (span,) in parts:
                region.sign(test.subs(span.variable, middle(span.low, span.high)))
    if len(parts) == 1 and switch.has(*(r.variable for r in cell)):
        region.penalty += 1
    for part in parts:
        local = region.extended(part)

        def sign(test: Expr, local: Region = local) -> int:
            number = local.number(test)
            if not number and not local.is_zero(test):
                raise Degenerate
            return int(mp.sign(number))

        yield from resolved(integrand.xreplace({switch: _branch(switch, sign)}), part, region)


def _relations(switch: sp.Piecewise) -> list[sp.Rel]:
    found = {relation for _, condition in switch.args for relation in condition.atoms(sp.Rel)}
    return sorted(found, key=sp.default_sort_key)


def _tests(switch: Expr) -> list[Expr]:
    """The functions whose signs decide the switch."""
    if isinstance(switch, sp.Piecewise):
        return [relation.lhs - relation.rhs for relation in _relations(switch)]
    if isinstance(switch, sp.Max | sp.Min):
        return [a - b for a, b in itertools.combinations(switch.args, 2)]
    return [switch.args[0]]


def _branch(switch: Expr, sign: Callable[[Expr], int]) -> Expr:
    if isinstance(switch, sp.Piecewise):
        truth = {r: r.func(sign(r.lhs - r.rhs), 0) for r in _relations(switch)}
        for formula, condition in switch.args:
            if condition.xreplace(truth) == sp.true:
                return formula
        raise InputError(f"{switch} has no value on a part of the range: add a last case (0, True)")
    if isinstance(switch, sp.Max | sp.Min):
        best, *others = switch.args
        for other in others:
            best = other if sign(other - best) == (1 if switch.func is sp.Max else -1) else best
        return best
    argument, *rest = switch.args
    if isinstance(switch, sp.Abs):
        return sign(argument) * argument
    return switch.func(sign(argument), *rest)
