"""Abs, sign, Heaviside, Max, Min and Piecewise, resolved by splitting the range."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import sympy as sp
from sympy import Expr

from dbridge.boundary.cells import Cell, cells
from dbridge.boundary.closed import euler
from dbridge.boundary.numeric import mp
from dbridge.boundary.region import Degenerate, Region
from dbridge.errors import InputError, Unsupported

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise)


def without_moduli(expression: Expr) -> Expr:
    """Write |w| as the root of w times its conjugate, for a complex w that has no branches."""

    def is_modulus(node: Expr) -> bool:
        return (
            node.func is sp.Abs
            and node.has(sp.I)
            and all(f.func in (sp.exp, sp.sin, sp.cos) for f in node.args[0].atoms(sp.Function))
            and all(p.exp.is_Integer or p.is_real for p in node.atoms(sp.Pow))
        )

    def root(node: Expr) -> Expr:
        square = sp.expand(node.args[0] * node.args[0].xreplace({sp.I: -sp.I}))
        return sp.sqrt(sp.expand(square.replace(sp.exp, euler)))

    return _with_real_symbols(expression).replace(is_modulus, root)


def _with_real_symbols(expression: Expr) -> Expr:
    """SymPy takes symbols to be complex, and so turns Abs(exp(t)) into exp(re(t))."""
    real = {s: sp.Dummy(real=True) for s in expression.free_symbols}
    plain = {dummy: s for s, dummy in real.items()}
    parts = (p for p in expression.atoms(sp.re, sp.im) if p.args[0].is_rational_function())
    return expression.xreplace({part: part.xreplace(real).xreplace(plain) for part in parts})


def resolved(integrand: Expr, cell: Cell, region: Region) -> Iterator[tuple[Expr, Cell]]:
    """The integrand's formula on each part of the cell, in order."""
    integrand = _with_real_symbols(integrand)
    switch = next((n for n in sp.postorder_traversal(integrand) if isinstance(n, SWITCHES)), None)
    if switch is None:
        yield integrand, cell
        return
    parts, tests = [cell], _tests(switch)
    for test in tests:
        if mp.im(region.extended(cell).number(test)):
            raise Unsupported(f"{switch} needs real arguments")
        parts = [new for part in parts for new in cells(test, part, region)]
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
