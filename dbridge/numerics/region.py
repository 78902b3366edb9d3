"""Where a result holds, tested quickly for many points."""

from __future__ import annotations

import sympy

from dbridge.algebra.precision import precision
from dbridge.boundary.cells import holds_throughout
from dbridge.boundary.conditions import read_conditions
from dbridge.boundary.region import Condition
from dbridge.checks import quadrature
from dbridge.checks.quadrature.program import Program
from dbridge.model.integral import Integral
from dbridge.model.result import Result
from dbridge.model.writing import write_expression
from dbridge.numerics.points import Point, as_ball

KINKS = (
    *(sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Max, sympy.Min, sympy.Piecewise),
    *(sympy.re, sympy.im, sympy.arg, sympy.conjugate, sympy.floor, sympy.ceiling),
)
_ALLOWED_SIGNS = {">": (1,), ">=": (0, 1), "!=": (-1, 1)}


class Region:
    """The assumptions of an integral, and the conditions of its result if there is one."""

    def __init__(self, integral: Integral, result: Result | None) -> None:
        self._symbols, self._variables = integral.free_symbols, set(integral.variables)
        texts = {
            Condition.of(relation): write_expression(relation)
            for relation in integral.assumptions
            if relation.free_symbols <= set(self._symbols)
        }
        if result:
            texts |= dict(zip(read_conditions(result), result.conditions, strict=True))
        self._texts = texts
        self._plain = [c for c in texts if c.kind in _ALLOWED_SIGNS and not c.ranges]
        self._others = [c for c in texts if c not in self._plain]
        self._known: dict[tuple[sympy.Expr, ...], list[Condition]] = {}
        self._differences = _Signs([c.expression for c in self._plain], self._symbols)
        self._walls = _Signs([], self._symbols)
        self.add_walls(self._differences.expressions)

    def violations(self, point: Point) -> list[str]:
        signs = zip(self._plain, self._differences.at(point), strict=True)
        doubtful = [c for c, sign in signs if sign not in _ALLOWED_SIGNS[c.kind]]
        failed = [c for c in doubtful if c.kind != "!=" or not c.holds(point)]
        if self._others and not failed:
            key = tuple(point[x] for x in self._symbols)
            if key not in self._known:
                self._known[key] = [c for c in self._others if not holds_throughout(c, point)]
            failed = self._known[key]
        return list(dict.fromkeys(self._texts[condition] for condition in failed))

    def add_walls(self, expressions: list[sympy.Expr]) -> None:
        """No path may cross the zeros or poles of these."""
        walls = set(self._walls.expressions)
        for expression in expressions:
            for part in sympy.fraction(sympy.together(expression)):
                factors = sympy.factor(part) if part.is_polynomial() else part
                walls |= {
                    f.as_base_exp()[0] if f.is_Pow else f for f in sympy.Mul.make_args(factors)
                }
        moving = [wall for wall in walls if wall.free_symbols & self._variables]
        self._walls = _Signs(moving, self._symbols)

    def cell(self, point: Point) -> tuple[int | None, ...]:
        """The side of each wall on which the point lies; 0 on the wall."""
        return self._walls.at(point)


def kinks_of(expression: sympy.Expr) -> list[sympy.Expr]:
    """Expressions that vanish where the given one may fail to be analytic."""
    found = [e.args[0] for e in expression.atoms(sympy.Abs, sympy.sign, sympy.Heaviside)]
    found += [relation.lhs - relation.rhs for relation in expression.atoms(sympy.Rel)]
    for extreme in expression.atoms(sympy.Max, sympy.Min):
        found += [a - b for i, a in enumerate(extreme.args) for b in extreme.args[:i]]
    return found


class _Signs:
    def __init__(self, expressions: list[sympy.Expr], symbols: tuple[sympy.Symbol, ...]) -> None:
        self.expressions, self._symbols = expressions, symbols
        self._program = Program(expressions, symbols)

    def at(self, point: Point) -> tuple[int | None, ...]:
        """Each sign, or None for a value that is not a finite real number."""
        if not self.expressions:
            return ()
        with precision(64):
            values = self._program(*(as_ball(point[x]) for x in self._symbols))
        signs: list[int | None] = []
        for expression, value in zip(self.expressions, values, strict=True):
            if value.contains(0):
                value = quadrature.evaluate(expression.xreplace(point), {})
            is_real = value.imag.contains(0) and not value.real.is_nan() and value.imag.is_finite()
            signs.append((value.real > 0) - (value.real < 0) if is_real else None)
        return tuple(signs)
