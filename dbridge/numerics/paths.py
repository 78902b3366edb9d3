"""Paths from one origin to many points, one coordinate after another."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import sympy
from flint import acb, acb_mat, acb_poly, arb, fmpq_mpoly, fmpq_poly

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import distinct_roots, midpoint
from dbridge.checks.quadrature.program import Program
from dbridge.numerics.connection import Connection
from dbridge.numerics.forcing import Forcing
from dbridge.numerics.points import as_ball
from dbridge.numerics.region import KINKS
from dbridge.numerics.taylor import LinearSystem, identity

Place: TypeAlias = tuple[sympy.Expr, ...]
"""Values of the variables and then the indices."""

_Stop: TypeAlias = tuple[sympy.Expr | None, arb]
_Arrival: TypeAlias = tuple[sympy.Expr | None, acb_mat, int]


@dataclass(frozen=True)
class Reached:
    """F at a place is `row` times the column (Y, 1) at the origin.

    `detours` counts, for each coordinate, the singular points gone round, negative if downwards.
    """

    row: acb_mat
    detours: tuple[int, ...]


class Axis:
    """The system along one coordinate, with denominators cleared, for fixed parameters."""

    def __init__(
        self, connection: Connection, place: int, parameters: Mapping[sympy.Symbol, sympy.Expr]
    ) -> None:
        algebra, integral = connection.algebra, connection.integral
        name = algebra.coordinates[place]
        self.place, self.is_index = place, name in algebra.indices
        self.denominator = denominator = connection.denominator(name)
        self.factors = [factor for factor, _ in denominator.factor()[1]]
        rows = connection.rows(name)
        self._numerators = [[(e * denominator).numerator for e in row.entries] for row in rows]
        sources = [connection.source([s.scaled(denominator) for s in r.sources]) for r in rows]
        symbols = list(integral.variables + integral.indices)
        symbol = symbols.pop(place)
        self._forcing = Forcing(sources, [*symbols, symbol], parameters)
        self.is_analytic = not any(k.has(symbol) for s in sources for k in s.atoms(*KINKS))
        constants = [*integral.parameters, *connection.constants.values()]
        self._constants = Program(constants, (), parameters)

    def restricted(self, polynomial: fmpq_mpoly, through: Sequence[acb]) -> acb_poly:
        """The polynomial on the line along this axis."""
        # The ring's generators are the coordinates, their actions and the parameters.
        values = [*through, *through, *self._constants()]
        coefficients = [acb(0)] * (int(polynomial.degrees()[self.place]) + 1)
        for exponents, number in polynomial.terms():
            term = acb(number)
            for k, exponent in enumerate(exponents):
                if exponent and k != self.place:
                    term *= values[k] ** int(exponent)
            coefficients[exponents[self.place]] += term
        return acb_poly(coefficients)

    def is_regular(self, point: Sequence[acb]) -> bool:
        return not self.restricted(self.denominator, point)(point[self.place]).contains(0)

    def singular_points(self, through: Sequence[acb]) -> list[acb]:
        """The roots of the denominator on the line, roughly; the real ones are exactly real."""
        roots: list[acb] = []
        for factor in self.factors:
            coefficients = self.restricted(factor, through).coeffs()
            real = fmpq_poly([midpoint(c.real) for c in coefficients])
            imaginary = fmpq_poly([midpoint(c.imag) for c in coefficients])
            with precision(80):
                for root in distinct_roots(real**2 + imaginary**2 if imaginary else real):
                    blur = 1e-12 * abs(root)
                    root = (root if abs(root.imag) > blur else acb(root.real)).mid()
                    if all(abs(root - other) > blur for other in roots):
                        roots.append(root)
        return roots

    def system(self, through: Sequence[acb]) -> LinearSystem:
        return LinearSystem(
            self.restricted(self.denominator, through),
            [[self.restricted(entry, through) for entry in row] for row in self._numerators],
            partial(self._forcing.on_step, self._others(through)),
        )

    def shifts(
        self, through: Sequence[acb], transition: acb_mat, start: int, stops: set[sympy.Expr]
    ) -> Iterator[_Arrival]:
        """Run the recurrence upwards, as far as it is regular."""
        system, others = self.system(through), self._others(through)
        for n in range(start, int(max(stops))):
            here = acb(n)
            scale, sources = 1 / system.denominator(here), self._forcing.at(others, here)
            if not all(value.is_finite() for value in [scale, *sources]):
                return
            rows = [
                [value * scale for value in [*(entry(here) for entry in row), source]]
                for row, source in zip(system.numerators, sources, strict=True)
            ]
            transition = acb_mat([*rows, [0] * len(rows) + [1]]) * transition
            if n + 1 in stops:
                yield sympy.Integer(n + 1), transition, 0

    def _others(self, through: Sequence[acb]) -> list[acb]:
        return [value for k, value in enumerate(through) if k != self.place]


def reach(
    axes: Sequence[Axis],
    origin: Place,
    targets: Sequence[Place],
    may_pass: Callable[[Place], bool],
    rank: int,
    go_round: bool,
    most_steps: int,
) -> dict[Place, Reached]:
    """The targets that can be reached along the axes in turn, at the working precision.

    `may_pass` says whether a corner of a path lies in the origin's region. No straight
    part takes more than `most_steps` steps.
    """
    reached: dict[Place, Reached] = {}

    def follow(
        level: int, here: Place, transition: acb_mat, detours: tuple[int, ...], ahead: list[Place]
    ) -> None:
        if level == len(axes):
            reached[here] = Reached(acb_mat([transition.tolist()[0]]), detours)
            return
        axis, is_last = axes[level], level == len(axes) - 1
        branches: dict[sympy.Expr, list[Place]] = {}
        for target in ahead:
            branches.setdefault(target[axis.place], []).append(target)

        def moved(value: sympy.Expr) -> Place:
            return (*here[: axis.place], value, *here[axis.place + 1 :])

        start, through = here[axis.place], [as_ball(value) for value in here]
        if start in branches:
            follow(level + 1, here, transition, (*detours, 0), branches[start])
        stops = {v for v in branches if v != start and (is_last or may_pass(moved(v)))}
        if not stops:
            return
        if axis.is_index:
            arrivals = axis.shifts(through, transition, int(start), stops)
        else:
            line = _Line(axis, through, not is_last, go_round and axis.is_analytic, most_steps)
            arrivals = line.visit(transition, [(v, as_ball(v).real) for v in stops])
        for value, matrix, count in arrivals:
            follow(level + 1, moved(value), matrix, (*detours, count), branches[value])

    follow(0, origin, identity(rank + 1), (), list(targets))
    return reached


class _Line:
    """Along one variable. Unless the path goes on from the stops, their first rows are enough."""

    def __init__(
        self, axis: Axis, through: Sequence[acb], goes_on: bool, go_round: bool, most_steps: int
    ) -> None:
        self._system, self._start = axis.system(through), through[axis.place].real
        self._singular = axis.singular_points(through)
        self._goes_on, self._go_round, self._most_steps = goes_on, go_round, most_steps

    def visit(self, transition: acb_mat, stops: Sequence[_Stop]) -> Iterator[_Arrival]:
        for sign in (1, -1):
            ahead = [stop for stop in stops if sign * (stop[1] - self._start) > 0]
            yield from self._one_way(transition, ahead, sign)

    def _one_way(self, transition: acb_mat, stops: list[_Stop], sign: int) -> Iterator[_Arrival]:
        start, count = self._start, 0
        obstacles = [z.real for z in self._singular if z.imag.is_zero()]
        for obstacle in sorted((a for a in obstacles if sign * (a - start) > 0), reverse=sign < 0):
            blur = 1e-12 * abs(obstacle)
            before = [stop for stop in stops if sign * (obstacle - stop[1]) > blur]
            beyond = [stop for stop in stops if sign * (stop[1] - obstacle) > blur]
            if not beyond or not self._go_round:
                stops = before
                break
            rooms = [abs(z - obstacle) / 2 for z in self._singular if z != obstacle]
            rooms += [
                abs(obstacle - start),
                max(abs(x - obstacle).mid() for _, x in beyond),
                arb(1),
            ]
            radius = min(room.mid() for room in rooms) / 2
            near, far = (obstacle - sign * radius).mid(), (obstacle + sign * radius).mid()
            turned = None
            for value, matrix in self._straight(transition, start, [*before, (None, near)]):
                if value is None:
                    turned = self._through(matrix, [acb(near), acb(obstacle, radius), acb(far)])
                else:
                    yield value, matrix, count
            if turned is None:
                return
            start, transition, count = far, turned, count + sign
            stops = [stop for stop in beyond if sign * (stop[1] - far) > 0]
            behind = [stop for stop in beyond if not sign * (stop[1] - far) > 0]
            yield from ((v, m, count) for v, m in self._straight(transition, start, behind))
        yield from ((v, m, count) for v, m in self._straight(transition, start, stops))

    def _straight(
        self, transition: acb_mat, start: arb, stops: Sequence[_Stop]
    ) -> Iterator[tuple[sympy.Expr | None, acb_mat]]:
        """To stops that all lie on one side."""
        waiting = deque(
            sorted(((abs(x - start).mid(), v, x) for v, x in stops), key=lambda s: s[0])
        )
        while waiting and (waiting[0][2] - start).is_zero():
            yield waiting.popleft()[1], transition
        if not waiting:
            return
        for step in self._system.march(
            transition, acb(start), acb(waiting[-1][2]), self._most_steps
        ):
            covered = abs(step.start + step.length - start).mid()
            while waiting and (step.is_last or waiting[0][0] <= covered):
                _, value, x = waiting.popleft()
                whole = self._goes_on or value is None
                yield value, step.transition(acb(x)) if whole else step.first_row(acb(x))

    def _through(self, transition: acb_mat, corners: Sequence[acb]) -> acb_mat | None:
        for start, end in itertools.pairwise(corners):
            last = deque(self._system.march(transition, start, end, self._most_steps), maxlen=1)
            if not last or not last[0].is_last:
                return None
            transition = last[0].transition()
        return transition
