"""The integral's values, at a point or on a grid, to any number of digits."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias, overload

import sympy
from flint import acb

from dbridge import runtime
from dbridge.algebra.precision import precision
from dbridge.checks import quadrature
from dbridge.checks.quadrature.balls import Inconclusive, bits_for
from dbridge.checks.quadrature.functions import FUNCTIONS
from dbridge.checks.quadrature.program import Program
from dbridge.errors import InputError, Refusal, Unsupported
from dbridge.model.phrasing import plain
from dbridge.model.problem import Problem
from dbridge.model.recorded import read_point
from dbridge.model.result import Result
from dbridge.model.writing import write_expression
from dbridge.numerics.connection import Connection
from dbridge.numerics.continuation import Continuation
from dbridge.numerics.digits import lacking_bits, rounded
from dbridge.numerics.direct import Quadrature
from dbridge.numerics.points import Given, Point, as_ball, describe, grid, read_axes
from dbridge.numerics.region import Region, kinks_of

Route: TypeAlias = Literal["auto", "equation", "quadrature"]
Method: TypeAlias = Literal["continuation", "quadrature", "formula"]
Source: TypeAlias = Result | Problem

MOST_DIGITS = 100_000
_SECONDS_FOR_THE_SYSTEM = 20


@dataclass(frozen=True)
class Value:
    """`value` is a decimal within `error` of the integral, one unit of its last place.

    That is an "estimate" whenever quadrature took part, and a rigorous "bound" when the equations
    give the integral as a formula. `ball` holds the value with its guard digits.
    """

    at: dict[str, str]
    value: str
    error: str
    error_kind: Literal["estimate", "bound"]
    method: Method
    ball: acb = field(repr=False, compare=False)

    def __complex__(self) -> complex:
        parts = (self.ball.real, self.ball.imag)
        return complex(*(0.0 if part.contains(0) else float(part) for part in parts))

    def __float__(self) -> float:
        if self.value.endswith("I"):
            raise TypeError(f"the value {self.value} is complex")
        return complex(self).real

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Values(Sequence[Value]):
    """One value for each point, and `notes` on how they were found."""

    items: tuple[Value, ...]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.items)

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Value]: ...
    def __getitem__(self, index: int | slice) -> Value | Sequence[Value]:
        return self.items[index]

    def to_dict(self) -> dict[str, Any]:
        values = [{key: v for key, v in vars(item).items() if key != "ball"} for item in self]
        return {"values": values, "notes": list(self.notes)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2)

    def __str__(self) -> str:
        rows = [[*self[0].at, "value", "error"]] if self else []
        rows += [[*v.at.values(), v.value, f"{v.error} ({v.error_kind})"] for v in self]
        widths = [min(max(map(len, column)), 80) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([*lines, *self.notes])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def evaluate(
    result: Source | Sequence[Source], at: Given, digits: int = 15, *, by: Route = "auto"
) -> Values:
    """The integral at every combination of the values in `at`, to `digits` significant digits.

    `at` gives each variable, parameter and index a number, a sequence of numbers, or a text such
    as "7/10", "0.1..5:50" or "0..20". The last name changes fastest. A grid is continued along the
    equations from one initial vector, and a lone point is taken by quadrature unless that is hard;
    `by` forces either route. Of several results for one integral, the first that holds at a point
    serves it. A bare Problem has only quadrature.
    """
    evaluators = evaluators_of(result)
    return values_at(evaluators, grid(read_axes(evaluators[0].integral, at)), digits, by)


def evaluators_of(result: Source | Sequence[Source]) -> list[Evaluator]:
    sources = list(result) if isinstance(result, list | tuple) else [result]
    if not sources or not all(isinstance(source, Result | Problem) for source in sources):
        raise InputError("expected a Result, as dbridge.derive returns it")
    return [Evaluator(source) for source in sources]  # type: ignore[arg-type]


def values_at(
    evaluators: Sequence[Evaluator], points: Sequence[Point], digits: int, by: Route = "auto"
) -> Values:
    """Raises Refusal for a point that no evaluator covers, or whose value cannot be found."""
    shares = share_out(evaluators, points)
    if None in shares:
        evaluators[0].require(points[shares[None][0]])
    found: dict[int, Value] = {}
    for k, outcome in _outcomes(shares, points, digits, by):
        if isinstance(outcome, Refusal):
            raise outcome
        found[k] = outcome
    notes = list(dict.fromkeys(note for e in evaluators if e in shares for note in e.notes))
    if count := sum(value.method == "quadrature" for value in found.values()):
        share = "" if count == len(points) else f" at {count:,} of the points"
        notes.append(f"Found by quadrature alone{share}.")
    return Values(tuple(found[k] for k in range(len(points))), tuple(notes))


def outcomes_at(
    evaluators: Sequence[Evaluator], points: Sequence[Point], digits: int
) -> list[Value | Refusal | None]:
    """Each value, or the reason why it was not found, or None outside all the regions."""
    found = dict(_outcomes(share_out(evaluators, points), points, digits, "auto"))
    return [found.get(k) for k in range(len(points))]


def _outcomes(
    shares: dict[Evaluator | None, list[int]], points: Sequence[Point], digits: int, by: Route
) -> Iterator[tuple[int, Value | Refusal]]:
    for evaluator, numbers in shares.items():
        if evaluator is not None:
            own = [points[k] for k in numbers]
            yield from zip(numbers, evaluator.values(own, digits, by), strict=True)


def share_out(
    evaluators: Sequence[Evaluator], points: Sequence[Point]
) -> dict[Evaluator | None, list[int]]:
    """The positions of the points that each evaluator serves, and under None the rest."""
    shares: dict[Evaluator | None, list[int]] = {}
    for k, point in enumerate(points):
        runtime.checkpoint()
        owner = next((e for e in evaluators if not e.region.violations(point)), None)
        shares.setdefault(owner, []).append(k)
    return shares


class Evaluator:
    """Values from one result, or from a problem alone. `notes` tell of the latest call."""

    def __init__(self, source: Source) -> None:
        self.result = source if isinstance(source, Result) else None
        self.integral = (source.problem if isinstance(source, Result) else source).read()
        if self.integral.integrand is None:
            raise InputError("values need an integrand: an annihilator leaves the function open")
        if not self.integral.has_limits:
            raise InputError("values need the limits of the integral, as in --over t=0..oo")
        self.region = Region(self.integral, self.result)
        self.quadrature = Quadrature(self.integral, self.result)
        self.notes: list[str] = []

    def require(self, point: Point) -> None:
        if failed := self.region.violations(point):
            needs = " and ".join(map(plain, failed))
            raise Refusal(f"{describe(point)} is outside the conditions: it needs {needs}")

    @cached_property
    def connection(self) -> Connection | None:
        """None if the equations cannot be followed numerically."""
        if (result := self.result) is None:
            return None
        try:
            connection = runtime.attempt(_SECONDS_FOR_THE_SYSTEM, lambda: Connection(result))
        except Unsupported:
            return None
        if connection is None or any(g.has(sympy.Integral) for g in connection.rights):
            return None
        self.region.add_walls([wall for g in connection.rights for wall in kinks_of(g)])
        return connection

    def continuation(self, parameters: Point) -> Continuation | None:
        if not (self.result and self.connection and self.connection.basis):
            return None
        easy = read_point(self.result.point)
        return Continuation(self.connection, self.quadrature, self.region, parameters, easy)

    def values(self, points: Sequence[Point], digits: int, by: Route) -> Iterator[Value | Refusal]:
        """For points of the region: each value, or the reason why there is none."""
        if not (isinstance(digits, int) and 1 <= digits <= MOST_DIGITS):
            raise InputError(f"digits must be a whole number from 1 to {MOST_DIGITS:,}")
        if by not in ("auto", "equation", "quadrature"):
            raise InputError("the route must be auto, equation or quadrature")
        self.notes = []
        found: dict[int, tuple[acb, Method]] = {}
        if by != "quadrature":
            with runtime.stage("following the equations"):
                found = self._from_equations(points, digits, by)
        return self._completed(points, found, digits)

    def _completed(
        self, points: Sequence[Point], found: dict[int, tuple[acb, Method]], digits: int
    ) -> Iterator[Value | Refusal]:
        for k, point in enumerate(points):
            if k not in found:
                try:
                    with runtime.stage("quadrature"):
                        found[k] = self.quadrature.value(point, digits), "quadrature"
                except Inconclusive as failure:
                    yield Unsupported(f"no value was found at {describe(point)}: {failure}")
                    continue
            ball, method = found[k]
            decimal = rounded(ball, digits)
            at = {
                x.name: str(v) if v.is_Rational else write_expression(v) for x, v in point.items()
            }
            is_bound = method == "formula" and self._is_rigorous
            kind: Literal["bound", "estimate"] = "bound" if is_bound else "estimate"
            yield Value(at, str(decimal), decimal.error, kind, method, ball)

    def _from_equations(
        self, points: Sequence[Point], digits: int, by: Route
    ) -> dict[int, tuple[acb, Method]]:
        if self.connection is None:
            if by == "equation":
                raise Unsupported("there are no equations that can be followed; try quadrature")
            return {}
        if not self.connection.basis:
            return self._from_formula(points, digits)
        groups: dict[tuple[sympy.Expr, ...], list[int]] = {}
        for k, point in enumerate(points):
            groups.setdefault(tuple(point[a] for a in self.integral.parameters), []).append(k)
        found: dict[int, tuple[acb, Method]] = {}
        origins: list[Point] = []
        # An initial vector and its check cost about as much as this many values.
        break_even = len(self.connection.basis) + 2
        for parameters, numbers in groups.items():
            fewest = break_even if by == "auto" and len(numbers) >= break_even else 1
            if by == "auto" and fewest == 1:
                for k in numbers:
                    with suppress(Inconclusive):
                        found[k] = self.quadrature.value(points[k], digits, False), "quadrature"
                if not (numbers := [k for k in numbers if k not in found]):
                    continue
            path = self.continuation(dict(zip(self.integral.parameters, parameters, strict=True)))
            assert path is not None
            places = {k: path.place(points[k]) for k in numbers}
            balls = path.values(list(places.values()), digits, fewest)
            found |= {k: (balls[p], "continuation") for k, p in places.items() if p in balls}
            origins += path.origins
            if path.contradicted:
                self._note_contradiction()
                return {}
        if origins:
            where = describe(origins[0]) if len(origins) == 1 else f"{len(origins)} points"
            self.notes.append(f"Continued along the equations from quadrature at {where}.")
        return found

    def _note_contradiction(self) -> None:
        self.notes.append("Warning: quadrature contradicts the equations, so they were not used.")

    @cached_property
    def _formula(self) -> sympy.Expr:
        assert self.connection is not None
        return self.connection.solution()

    @cached_property
    def _is_rigorous(self) -> bool:
        functions = self._formula.atoms(sympy.Function)
        known = all((f.func, len(f.args)) in FUNCTIONS for f in functions)
        known = known and not self._formula.has(sympy.Subs, sympy.Derivative, sympy.CRootOf)
        return known and self.result is not None and self.result.evidence.boundary != "numerical"

    def _from_formula(self, points: Sequence[Point], digits: int) -> dict[int, tuple[acb, Method]]:
        symbols = self.integral.free_symbols
        program, found = Program([self._formula], symbols), dict[int, tuple[acb, Method]]()
        for k, point in enumerate(points):
            runtime.checkpoint()
            with precision(bits_for(digits) + 96):
                ball = program(*(as_ball(point[x]) for x in symbols))[0]
            if lacking_bits(ball, digits):
                ball = quadrature.evaluate(self._formula, point, digits + 20)
            if ball.is_finite() and not lacking_bits(ball, digits):
                found[k] = ball, "formula"
        for k in list(found)[:1]:
            with suppress(Inconclusive):
                if not self.quadrature.rough(points[k], 20).overlaps(found[k][0]):
                    self._note_contradiction()
                    return {}
            self.notes.append("Found from the formula that the equations give.")
        return found
