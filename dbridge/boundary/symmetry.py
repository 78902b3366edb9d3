"""Equations found for one sign of a symbol, carried to the other sign by F(-x) = ±F(x)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from dbridge.algebra import Operator
from dbridge.boundary.conditions import follows
from dbridge.boundary.polynomials import coefficients
from dbridge.boundary.region import Condition
from dbridge.model.integral import Integral, Range

_LONGEST_COMPARED = 400  # operations


@dataclass(frozen=True)
class Reflection:
    """F(-x) = parity * F(x), and the derivation is for side * x > 0."""

    x: sp.Symbol
    side: int
    parity: int

    def right_side(self, operator: Operator, rhs: Expr) -> Expr | None:
        """The right side for both signs; None if the operator is neither even nor odd."""
        x, names = self.x, operator.numerator.context().names()
        places = [k for k, name in enumerate(names) if name in (x.name, f"D{x}")]
        parities = {sum(m[k] for k in places) % 2 for m in operator.numerator.monoms()}
        if len(parities) != 1 or rhs.has(sp.Integral):
            return None
        parity = self.parity * (-1) ** int(parities.pop())
        if _parity(rhs, {x: -x}) == parity:
            return rhs
        return sp.Add(*(self._extended(term, parity) for term in sp.Add.make_args(rhs)))

    def _extended(self, term: Expr, parity: int) -> Expr:
        """The function of that parity which equals the term on the derivation's side."""
        x, factors = self.x, []
        own_side = self.side * sp.sqrt(x**2)  # Unlike Abs(x), this can be differentiated.
        for factor in sp.Mul.make_args(term):
            if own := _parity(factor, {x: -x}):
                parity *= own
                factors.append(factor)
            else:
                factors.append(factor.xreplace({x: own_side}))
        sign = own_side / x if x in factors else x / own_side
        return sp.Mul(*factors) * (sign if parity < 0 else 1)

    def conditions(self, given: Sequence[Condition]) -> list[Condition] | None:
        """Conditions on both sides that imply the given ones at side * |x|, if there are such."""
        x, own = self.x, Condition(self.side * self.x, ">")
        if own not in given:
            return None
        found = []
        for condition in given:
            line = coefficients(condition.expression, x) or []
            if condition == own:
                found.append(Condition(x, "!="))
            elif _is_even(condition, x):
                found.append(condition)
            elif not condition.ranges and (
                condition.kind == "!="
                or (len(line) == 2 and line[1].is_Rational and self.side * line[1] < 0)
            ):
                found += [condition, _mirrored(condition, x)]
            else:
                return None
        return list(dict.fromkeys(found))


def reflections(
    integral: Integral, assumptions: Sequence[Condition], derived: Sequence[Condition]
) -> list[Reflection]:
    """One for each symbol whose sign was chosen although the problem is symmetric in it."""
    found = []
    for x, side in itertools.product((*integral.variables, *integral.parameters), (1, -1)):
        if (
            Condition(side * x, ">") in derived
            and all(follows(_mirrored(c, x), assumptions) for c in assumptions)
            and (parity := _parity_of_integral(integral, x))
            and (reflection := Reflection(x, side, parity)).conditions(derived)
        ):
            found.append(reflection)
    return found


def _mirrored(condition: Condition, x: sp.Symbol) -> Condition:
    return Condition(condition.expression.xreplace({x: -x}), condition.kind)


def _is_even(condition: Condition, x: sp.Symbol) -> bool:
    allowed = (1, -1) if condition.kind == "!=" else (1,)
    is_fixed = not any(sp.Tuple(r.low, r.high).has(x) for r in condition.ranges)
    return is_fixed and _parity(condition.expression, {x: -x}) in allowed


def _parity(expression: Expr, flips: dict[sp.Symbol, Expr]) -> int:
    """1 or -1 if the flips are seen to multiply the expression by that, and otherwise 0."""
    if not expression.has(*flips):
        return 1
    if expression.is_Symbol:
        return -1
    if expression.is_Add or expression.is_Mul:
        parts = [_parity(part, flips) for part in expression.args]
        if all(parts) and (expression.is_Mul or len(set(parts)) == 1):
            return int(sp.prod(parts)) if expression.is_Mul else parts[0]
    if expression.is_Pow and expression.exp.is_Integer:
        return _parity(expression.base, flips) ** abs(int(expression.exp)) if expression.exp else 1
    if sp.count_ops(expression) > _LONGEST_COMPARED:
        return 0
    own, image = (sp.signsimp(e) for e in (expression, expression.xreplace(flips)))
    return next((sign for sign in (1, -1) if sp.expand_mul(image - sign * own, False) == 0), 0)


def _parity_of_integral(integral: Integral, x: sp.Symbol) -> int:
    """Some of the integration variables may have to change sign along with x."""
    variables = [r.variable for r in integral.ranges]
    for size in range(len(variables) + 1):
        for chosen in itertools.combinations(variables, size):
            flips = {s: -s for s in (x, *chosen)}
            parity = int(sp.prod(_orientation(r, flips) for r in integral.ranges))
            if parity and (own := _parity(integral.integrand, flips)):
                return parity * own
    return 0


def _orientation(span: Range, flips: dict[sp.Symbol, Expr]) -> int:
    """The sign that the integral over a range gains, or 0 if the flips do not keep the range."""
    sign = -1 if span.variable in flips else 1
    image = tuple(sign * end.xreplace(flips) for end in (span.low, span.high))
    return {(span.high, span.low): -sign, (span.low, span.high): sign}.get(image, 0)
