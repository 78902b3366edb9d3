"""The set of points where an equation is claimed, found by following one point of it.

Every decision that depends on a sign is taken as it falls at that point. Unless the assumptions
prove it, the sign joins the conditions. So the point only selects a region, and what is claimed
follows from the stated conditions alone.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy import Expr

from dbridge.boundary.numeric import Number, Point, between, mp, value
from dbridge.boundary.polynomials import coefficients, factored, with_cofunctions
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


def _probes(point: Point, integers: frozenset[sp.Symbol]) -> Iterator[Point]:
    """The point and others nearby. Its integers move independently, and take every parity."""
    whole = [s for s in point if s in integers]
    steps = list(itertools.product((0, 1), repeat=len(whole)))[1:]
    steps += [tuple(k * (i + 1) ** 2 for i in range(len(whole))) for k in (2, 3)]
    yield point
    for k, step in enumerate(steps, 1):
        moves = dict(zip(whole, step, strict=True))
        yield {
            s: v + moves.get(s, sp.Rational(k + i**k, 10**6 + 3))
            for i, (s, v) in enumerate(point.items())
        }


def _branch_loci(expression: Expr) -> Iterator[Expr]:
    """Functions at whose zeros or poles the expression may pass to another branch."""
    for node in sp.postorder_traversal(expression):
        if node.is_Pow and not node.exp.is_Integer:
            yield node.base
        elif node.func is sp.log:
            yield node.args[0]
        elif node.func is sp.atan:
            yield sp.denom(sp.together(node.args[0]))
        elif node.func in (sp.asin, sp.acos, sp.acosh):
            yield 1 - node.args[0] ** 2


class Region:
    """`conditions` grows with each decision. `penalty` grows with each that users rarely mean."""

    def __init__(
        self, assumptions: Sequence[Condition], point: Point, integers: Iterable[sp.Symbol] = ()
    ) -> None:
        self.assumptions, self.point = list(assumptions), dict(point)
        self.integers = frozenset(integers)
        self.conditions: list[Condition] = []
        self.about_integers: list[Condition] = []  # proved or not, since a shift may break them
        self.nonvanishing: set[Expr] = set()  # whatever was relied on not to vanish
        self.penalty = 0
        self.is_described = True  # whether every point of the conditions would fare alike
        self._signs: dict[Expr, int] = {}
        self._probes = list(_probes(self.point, self.integers))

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

    def is_whole(self, expression: Expr) -> bool:
        """Whether it is a combination of the integer symbols with whole coefficients."""
        terms = sp.expand(expression).as_coefficients_dict()
        return all(c.is_Integer and (s == 1 or s in self.integers) for s, c in terms.items())

    def is_zero(self, expression: Expr) -> bool:
        """Whether it vanishes identically: to 40 digits at the point and at points nearby.

        That says nothing of another branch, as sqrt(x^2) - x shows, so the region keeps to one.
        """
        if any(value(expression, probe) for probe in self._probes):
            return False
        for locus in _branch_loci(expression):
            for factor, _ in with_cofunctions(locus)[1]:
                if factor.free_symbols and not mp.im(self.number(factor)):
                    self.sign(factor)
        return True

    def proves(self, expression: Expr, strict: bool = True) -> bool:
        """Whether what is known so far implies that the expression is positive."""
        checkpoint()
        number = self.number(expression)
        if mp.im(number) or not number >= 0:
            return False
        facts = facts_of(self.assumptions + self.conditions)
        return proves_positive(expression, facts, strict, self.point)

    def proven_sign(self, expression: Expr) -> int:
        """1 or -1 if that sign is proved, and otherwise 0."""
        return next((sign for sign in (1, -1) if self.proves(sign * expression)), 0)

    def add(self, condition: Condition) -> None:
        if condition not in self.assumptions + self.conditions:
            self.conditions.append(condition)

    def require(self, condition: Condition) -> None:
        """Add a condition that is no choice, so that a point which fails it is of no use."""
        if not condition.holds(self.point):
            raise Degenerate
        if condition.expression.free_symbols & self.integers:
            self.about_integers.append(condition)
        if not self.proves(condition.expression, strict=condition.kind != ">="):
            self.add(condition)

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
        self.nonvanishing.add(expression)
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
            elif factor.free_symbols and factor.func not in (sp.exp, sp.gamma, sp.factorial):
                self._exclude(factor)

    def _exclude(self, factor: Expr) -> None:
        self.nonvanishing.add(factor)
        if factor.free_symbols & self.integers:
            self.about_integers.append(Condition(factor, "!="))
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
