"""The set of points where an equation is claimed, found by following one point of it.

Every decision that depends on a sign is taken as it falls at that point. Unless the assumptions
prove it, the sign joins the conditions. So the point only selects a region, and what is claimed
follows from the stated conditions alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy import Expr

from dbridge.boundary.numeric import Number, Point, between, mp, value
from dbridge.boundary.polynomials import coefficients, factored
from dbridge.boundary.positivity import Fact, proves_positive
from dbridge.errors import Unsupported
from dbridge.model.integral import Range
from dbridge.runtime import checkpoint


class Degenerate(Exception):
    """The point lies on the border between two regions."""


@dataclass(frozen=True)
class Condition:
    """`expression` compared with 0, everywhere inside the open `ranges`; or being an integer."""

    expression: Expr
    kind: Literal[">", ">=", "!=", "integer"]
    ranges: tuple[Range, ...] = ()

    @classmethod
    def of(cls, relation: sp.Rel, ranges: Sequence[Range] = ()) -> Condition:
        if isinstance(relation, sp.Ne):
            return cls(relation.lhs - relation.rhs, "!=", tuple(ranges))
        kind: Literal[">", ">="] = ">" if relation.rel_op in "<>" else ">="
        return cls(relation.gts - relation.lts, kind, tuple(ranges))

    def holds(self, point: Point) -> bool:
        """Whether it holds at a point that gives every symbol a value, those of `ranges` too."""
        number = value(self.expression, point)
        if mp.isnan(number):
            return False
        if self.kind == "!=":
            return bool(number)
        if mp.im(number):
            return False
        return bool({">": number > 0, ">=": number >= 0, "integer": mp.isint(number)}[self.kind])


def inside(ranges: Iterable[Range]) -> list[Condition]:
    """The inequalities of open ranges whose lower limits are the smaller."""
    return [
        Condition(difference, ">")
        for r in ranges
        for difference in (r.variable - r.low, r.high - r.variable)
        if not difference.has(sp.oo, -sp.oo)
    ]


def facts_of(conditions: Iterable[Condition]) -> list[Fact]:
    return [(c.expression, c.kind == ">") for c in conditions if ">" in c.kind and not c.ranges]


class Region:
    """`conditions` grows with each decision. `penalty` grows with each that users rarely mean."""

    def __init__(
        self, assumptions: Sequence[Condition], point: Point, integers: Iterable[sp.Symbol] = ()
    ) -> None:
        self.assumptions, self.point = list(assumptions), dict(point)
        self.integers = frozenset(integers)
        self.conditions: list[Condition] = []
        self.about_integers: list[Condition] = []  # proved or not, since a shift may break them
        self.penalty = 0
        self.is_described = True  # whether every point of the conditions would fare alike
        self._signs: dict[Expr, int] = {}
        self._probes = [
            self.point,
            *(
                {
                    s: v + (k if s in self.integers else sp.Rational(k + i**k, 10**6 + 3))
                    for i, (s, v) in enumerate(self.point.items())
                }
                for k in (1, 2)
            ),
        ]

    def extended(self, ranges: Sequence[Range]) -> Region:
        """A region in which the variables of increasing ranges, outermost last, are free too."""
        point = dict(self.point)
        for k, r in enumerate(reversed(ranges)):
            point[r.variable] = between(value(r.low, point), value(r.high, point), 0.4371 + k / 11)
        local = Region([*self.assumptions, *self.conditions, *inside(ranges)], point, self.integers)
        local.about_integers = self.about_integers
        return local

    def number(self, expression: Expr) -> Number:
        return value(expression, self.point)

    def is_zero(self, expression: Expr) -> bool:
        """Whether it vanishes identically: to 40 digits at the point and at two points nearby."""
        return not any(value(expression, probe) for probe in self._probes)

    def proves(self, expression: Expr, strict: bool = True) -> bool:
        """Whether what is known so far implies that the expression is positive."""
        checkpoint()
        number = self.number(expression)
        if mp.im(number) or not number >= 0:
            return False
        return proves_positive(expression, facts_of(self.assumptions + self.conditions), strict)

    def proven_sign(self, expression: Expr) -> int:
        """1 or -1 if that sign is proved, and otherwise 0."""
        return next((sign for sign in (1, -1) if self.proves(sign * expression)), 0)

    def add(self, condition: Condition) -> None:
        if condition not in self.assumptions + self.conditions:
            self.conditions.append(condition)

    def sign(self, expression: Expr) -> int:
        """The sign of a real expression throughout the region, which shrinks if it must."""
        if expression not in self._signs:
            self._signs[expression] = self._decide(expression)
        return self._signs[expression]

    def _decide(self, expression: Expr) -> int:
        number = self.number(expression)
        if mp.im(number):
            raise Unsupported(f"{expression} must be real here, but it is not")
        if mp.isnan(number) or not number:
            if self.is_zero(expression):
                return 0
            raise Degenerate
        sign = 1 if number > 0 else -1
        if expression.free_symbols & self.integers:
            self.about_integers.append(Condition(sign * expression, ">"))
        if mp.isinf(number) or not expression.free_symbols or self.proves(sign * expression):
            return sign
        undecided = sp.S.One
        for factor, count in factored(expression)[1]:
            if mp.im(self.number(factor)):
                undecided = expression
                break
            if count % 2 == 0:
                self.nonzero(factor)
            elif not self.proven_sign(factor):
                undecided *= factor
        if undecided.free_symbols:
            self.add(Condition(undecided if self.number(undecided) > 0 else -undecided, ">"))
        return sign

    def nonzero(self, expression: Expr) -> None:
        """Shrink the region to where an expression, not identically zero, is finite and not 0."""
        for factor, _ in factored(expression)[1]:
            if factor.is_Pow:
                self.nonzero(factor.base)
            elif factor.free_symbols and factor.func not in (sp.exp, sp.gamma):
                self._exclude(factor)

    def _exclude(self, factor: Expr) -> None:
        if not self.proves_nonzero(factor):
            self.add(Condition(factor, "!="))

    def proves_nonzero(self, expression: Expr) -> bool:
        if any(Condition(sign * expression, "!=") in self.assumptions for sign in (1, -1)):
            return True
        if expression.free_symbols <= self.integers and len(expression.free_symbols) == 1:
            line = coefficients(expression, *expression.free_symbols)
            if line and len(line) == 2 and (line[0] / line[1]).is_integer is False:
                return True
        return any(part != 0 and self.proven_sign(part) for part in self.parts(expression))

    def parts(self, expression: Expr) -> tuple[Expr, Expr]:
        """The real and the imaginary part."""
        numbers = [value(expression, probe) for probe in self._probes]
        if not expression.has(sp.I) and not any(map(mp.im, numbers)):
            return expression, sp.S.Zero
        mirror = expression.xreplace({sp.I: -sp.I})
        if abs(self.number(mirror) - mp.conj(numbers[0])) <= abs(numbers[0]) * 1e-30:
            real, imaginary = (expression + mirror) / 2, (expression - mirror) / (2 * sp.I)
            real, imaginary = (sp.cancel(sp.expand(part)) for part in (real, imaginary))
        else:
            real, imaginary = sp.re(expression, evaluate=False), sp.im(expression, evaluate=False)
        if not any(map(mp.re, numbers)):
            return sp.S.Zero, imaginary if imaginary.func is not sp.im else -sp.I * expression
        return (real, imaginary) if any(map(mp.im, numbers)) else (real, sp.S.Zero)
