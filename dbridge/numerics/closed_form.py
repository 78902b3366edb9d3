"""A formula for the integral, where its equation makes one easy to find."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy
from flint import acb, acb_mat
from sympy import Expr, Rational

from dbridge import runtime
from dbridge.algebra.precision import precision
from dbridge.boundary.conditions import sample_points
from dbridge.checks import quadrature
from dbridge.checks.quadrature.balls import Inconclusive, bits_for, power_of_two, widened
from dbridge.model.integral import Range
from dbridge.model.recorded import read_point
from dbridge.model.result import Result
from dbridge.numerics import constants
from dbridge.numerics.bounded import bounded
from dbridge.numerics.connection import Connection
from dbridge.numerics.points import Point
from dbridge.numerics.solutions import Family, families
from dbridge.numerics.values import Evaluator, evaluators_of

_FAR_VALUES = [sign * Rational(k, 23) for k in (2, 39, 131) for sign in (1, -1)]
_CHECKED_DIGITS = 20


def closed_form(result: Result) -> Expr | None:
    """A SymPy expression for the integral throughout the result's region, or None.

    The equation must have order 0 or 1, or be hypergeometric or Bessel's after a shift and a
    power of the variable. A constant of integration comes from a point where the integral is a beta
    or gamma function, or is recognised from 40 digits, or stays an integral free of the variables.
    The formula is then compared with quadrature at points spread over the region: it is checked,
    not proved.
    """
    (evaluator,) = evaluators_of(result)
    with runtime.stage("looking for a closed form"):
        if evaluator.connection is None:
            return None
        search = _Search(result, evaluator, evaluator.connection)
        for formula in search.candidates():
            if search.is_confirmed(formula):
                simpler = bounded(lambda: _simplified(formula))  # noqa: B023
                return simpler if simpler is not None and search.is_confirmed(simpler) else formula
    return None


def _simplified(formula: Expr) -> Expr:
    formula = formula.replace(lambda e: isinstance(e, sympy.hyper) and not e.bq, sympy.hyperexpand)
    formula = formula.replace(
        sympy.erf, lambda z: sympy.I * sympy.erfi(z / sympy.I) if z.has(sympy.I) else sympy.erf(z)
    )
    forms = [formula, sympy.expand(formula), sympy.factor_terms(sympy.expand(formula))]
    if formula.has(sympy.hyper):
        named = sympy.hyperexpand(formula)
        if not named.has(sympy.hyper, sympy.exp_polar, sympy.Piecewise):
            forms = [formula] if sympy.count_ops(named) > 3 * sympy.count_ops(formula) else [named]
    if formula.has(sympy.gamma):
        forms += [sympy.Add(*map(sympy.gammasimp, sympy.Add.make_args(form))) for form in forms]
    return min(forms, key=sympy.count_ops)


class _Search:
    def __init__(self, result: Result, evaluator: Evaluator, connection: Connection) -> None:
        self._evaluator, self._connection = evaluator, connection
        self._integral = integral = evaluator.integral
        self._samples: list[Point] = list(sample_points(result, 3))
        if set(near := read_point(result.point)) == set(integral.free_symbols):
            self._samples.insert(0, near)
        self._is_single = len(integral.ranges) == 1

    def candidates(self) -> Iterator[Expr]:
        if not self._connection.basis:
            yield self._connection.solution()
        if not self._connection.basis or not self._samples:
            return
        found = list(families(self._connection, self._samples[0]))
        anchored = [formula for family in found for formula in self._anchored(family)]
        yield from (formula for formula in anchored if not formula.has(sympy.Integral))
        if not self._integral.parameters:
            yield from (formula for family in found for formula in self._fitted(family))
        yield from (formula for formula in anchored if formula.has(sympy.Integral))

    def is_confirmed(self, formula: Expr) -> bool:
        digits = _CHECKED_DIGITS if self._is_single else _CHECKED_DIGITS // 2
        for point, value in self._witnesses:
            claimed = quadrature.evaluate(formula, point, digits)
            if not (claimed.is_finite() and claimed.overlaps(value)):
                return False
        return len(self._witnesses) >= 2

    @cached_property
    def _witnesses(self) -> list[tuple[Point, acb]]:
        """Values across the region. Far points show a formula that is on a wrong branch there."""
        integral, points = self._integral, list(self._samples)
        for first in self._samples[:1]:
            points += [first | {x: value} for x in integral.variables for value in _FAR_VALUES]
            points += [first | {n: first[n] + k} for n in integral.indices for k in (-1, 1, 4)]
        digits = _CHECKED_DIGITS if self._is_single else _CHECKED_DIGITS // 2
        return list(self._values(points, digits))

    def _values(self, points: Sequence[Point], digits: int) -> Iterator[tuple[Point, acb]]:
        for point in points:
            if not self._evaluator.region.violations(point):
                try:
                    yield point, self._evaluator.quadrature.rough(point, bits_for(digits))
                except Inconclusive:
                    continue

    def _anchored(self, family: Family) -> Iterator[Expr]:
        """One solution, scaled to fit where the variables and indices are all 0, or all ±1."""
        integral = self._integral
        for anchor, solution in itertools.product((0, 1, -1), family.basis):
            place = dict.fromkeys(integral.variables + integral.indices, sympy.Integer(anchor))
            if self._evaluator.region.violations(self._samples[0] | place):
                continue
            integrand = sympy.Add(integral.integrand).subs(place)
            limits = [sympy.Tuple(r.variable, r.low, r.high).subs(place) for r in integral.ranges]
            value = sympy.Integral(integrand, *limits)
            if integrand == 0 or any(low == high for _, low, high in limits):
                value = sympy.S.Zero
            elif self._is_single:
                known = constants.euler_integral(integrand, Range(*limits[0]))
                value = value if known is None else known
            scale = (value - _at(family.particular, place)) / _at(solution, place)
            if not scale.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
                yield family.particular + scale * solution

    @cached_property
    def _nearby(self) -> list[tuple[Point, acb]]:
        integral, first = self._integral, self._samples[0]
        points = [
            {x: first[x] + Rational(k, 37) * (abs(first[x]) or 1) for x in integral.variables}
            | {n: first[n] + abs(k) + (k < 0) * 10 for n in integral.indices}
            for k in (0, 3, -3, 6, -6, 9, -9, 1, -1, 2, -2)
        ]
        values = self._values(points, constants.DIGITS + 12)
        return list(itertools.islice(values, len(self._connection.basis)))

    def _fitted(self, family: Family) -> Iterator[Expr]:
        """The combination that takes the integral's values, if its weights can be recognised."""
        count, digits = len(family.basis), constants.DIGITS + 12
        if len(self._nearby) < count or not count:
            return
        points, values = zip(*self._nearby[:count], strict=True)
        rows = [[quadrature.evaluate(y, point, digits) for y in family.basis] for point in points]
        known = [quadrature.evaluate(family.particular, point, digits) for point in points]
        with precision(bits_for(digits) + 32):
            column = acb_mat([[value - part] for value, part in zip(values, known, strict=True)])
            try:
                weights = acb_mat(rows).solve(column).entries()
            except ZeroDivisionError:
                return
            blur = power_of_two(-bits_for(constants.DIGITS + 4))
            weights = [widened(weight, abs(weight) * blur) for weight in weights]
        exact = [constants.recognise(weight) if weight.is_finite() else None for weight in weights]
        if None not in exact:
            yield family.particular + sympy.Add(*map(sympy.Mul, exact, family.basis))


def _at(expression: Expr, place: Point) -> Expr:
    value = expression.subs(place)
    return value.replace(lambda e: isinstance(e, sympy.hyper) and e.argument == 0, lambda _: 1)
