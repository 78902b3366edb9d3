"""Many values from one initial vector: the holonomic gradient method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import sympy
from flint import acb, acb_mat

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive, bits_for
from dbridge.numerics.connection import Connection
from dbridge.numerics.digits import GUARD_BITS, lacking_bits
from dbridge.numerics.direct import Quadrature
from dbridge.numerics.paths import Axis, Place, Reached, reach
from dbridge.numerics.points import Point, as_ball
from dbridge.numerics.region import Region

_ORIGINS_TO_TRY = 3
_MOST_RAISES = 12
_MOST_STEPS = 3000
_MOST_CHECKS = 12


class Continuation:
    """The equations for fixed parameters. `easy` is a point where quadrature should do well.

    `origins` lists the points where initial values were taken, and `contradicted` says whether
    quadrature ever disagreed with a value reached without a detour.
    """

    def __init__(
        self,
        connection: Connection,
        quadrature: Quadrature,
        region: Region,
        parameters: Point,
        easy: Point,
    ) -> None:
        integral = connection.integral
        self._symbols = integral.variables + integral.indices
        self._basis, self._quadrature, self._region = connection.basis, quadrature, region
        self._parameters = parameters
        self._easy = (
            tuple(easy[x] for x in self._symbols) if set(self._symbols) <= set(easy) else None
        )
        self.axes = [Axis(connection, k, parameters) for k in range(len(self._symbols))]
        self._go_round = True
        self.origins: list[Point] = []
        self.contradicted = False

    def place(self, point: Point) -> Place:
        return tuple(point[x] for x in self._symbols)

    def values(self, places: Sequence[Place], digits: int, fewest: int) -> dict[Place, acb]:
        """As many of the places as can be had, while at least `fewest` of them are left.

        A place that the first origin cannot serve, because the way is barred or the solution is
        too recessive, gets another one.
        """
        found: dict[Place, acb] = {}
        cells: dict[object, list[Place]] = {}
        for place in dict.fromkeys(places):
            cell = self._region.cell(self._point(place))
            if all(cell):
                cells.setdefault(cell, []).append(place)
        for pending in cells.values():
            used: list[Place] = []
            failures = 0
            while len(pending) >= fewest and failures < _ORIGINS_TO_TRY and not self.contradicted:
                origin = next((p for p in self._origins(pending, used) if p not in used), None)
                if origin is None:
                    break
                used.append(origin)
                new = self._from(
                    origin,
                    pending,
                    digits,
                    len(pending) == 1 or (len(used) % 3 == 0 and len(pending) > 3 * fewest),
                )
                failures = failures + 1 if len(new) < fewest else 0
                found |= new
                pending = [place for place in pending if place not in new]
        return found

    def _point(self, place: Place) -> Point:
        return dict(zip(self._symbols, place, strict=True)) | self._parameters

    def _may_pass(self, place: Place, origin: Place) -> bool:
        point, region = self._point(place), self._region
        return region.cell(point) == region.cell(self._point(origin)) and not region.violations(
            point
        )

    def _origins(self, pending: Sequence[Place], used: Sequence[Place]) -> Iterator[Place]:
        """Regular points. The second is the farthest: a recessive solution grows from there."""
        by_distance = sorted(pending, key=lambda p: _distance(p, self._easy or pending[0]))
        candidates = by_distance[::-1] if len(used) % 3 == 1 else by_distance
        if self._easy and (len(used) % 3 == 2 or len(pending) == 1):
            candidates = [self._easy, *candidates]
        # Recurrences run upwards only.
        lowest = {
            axis.place: min(place[axis.place] for place in pending)
            for axis in self.axes
            if axis.is_index
        }
        for lower in (True, False):
            for candidate in candidates[:50]:
                origin = tuple(lowest.get(k, v) if lower else v for k, v in enumerate(candidate))
                with precision(128):
                    balls = [as_ball(value) for value in origin]
                    is_regular = all(axis.is_regular(balls) for axis in self.axes)
                if is_regular and self._may_pass(origin, pending[0]):
                    yield origin

    def _from(
        self, origin: Place, targets: Sequence[Place], digits: int, persistent: bool
    ) -> dict[Place, acb]:
        """Raise the precision of the steps or of the initial values, whichever falls short.

        Unless `persistent`, places that lack many bits are left to another origin.
        """
        wanted, single = bits_for(digits) + GUARD_BITS, self._quadrature.dimension == 1
        bits, working = wanted + (32 if single else 10), wanted + 64
        affordable = 3 * bits + (4000 if persistent else 100)
        if not single:
            # The dearer cubature may cost as much as half the places would on their own.
            growth = (len(targets) / 2) ** (1 / (self._quadrature.dimension + 0.5))
            affordable = int(bits * min(3, max(1.5, growth)))
        found: dict[Place, acb] = {}
        detours: dict[Place, tuple[int, ...]] = {}
        most_steps = _MOST_STEPS if persistent else min(_MOST_STEPS, 100 + 10 * len(targets))
        patience = persistent or origin == self._easy
        with suppress(Inconclusive):
            initial = self._quadrature.initial_vector(
                self._basis, self._point(origin), bits, patience
            )
            reached = self._reach(origin, targets, working, most_steps)
            for _ in range(_MOST_RAISES):
                short = _settle(reached, initial, digits, working, found)
                detours |= {place: way.detours for place, way in reached.items()}
                # A few stragglers, such as the zeros of F, are cheaper by quadrature.
                if len(short) <= min(2, len(targets) // 8):
                    break
                for_steps = max(steps for steps, _ in short.values())
                for_start = max(start for _, start in short.values())
                if for_steps:
                    if working > 2 * affordable:
                        break
                    working += min(for_steps, 2 * working) + 32
                    reached = self._reach(origin, list(short), working, most_steps)
                elif bits + (for_start if single else 8) <= affordable:
                    bits = min(bits + for_start + 8, affordable)
                    initial = self._quadrature.initial_vector(
                        self._basis, self._point(origin), bits, True
                    )
                else:
                    break
        confirmed = self._confirmed(origin, found, detours, wanted)
        if confirmed:
            self.origins.append(self._point(origin))
        return confirmed

    def _reach(
        self, origin: Place, targets: Sequence[Place], working: int, most_steps: int
    ) -> dict[Place, Reached]:
        """The indices move first, and the variable with the most values last."""
        counts = [len({place[axis.place] for place in targets}) for axis in self.axes]
        axes = sorted(self.axes, key=lambda axis: (not axis.is_index, counts[axis.place]))
        may_pass = partial(self._may_pass, origin=origin)
        with precision(working):
            return reach(
                axes, origin, targets, may_pass, len(self._basis), self._go_round, most_steps
            )

    def _confirmed(
        self,
        origin: Place,
        found: dict[Place, acb],
        detours: dict[Place, tuple[int, ...]],
        wanted: int,
    ) -> dict[Place, acb]:
        """Compare the farthest value behind each set of detours with quadrature.

        A detour is right only if F is analytic at the singular point, and that is what this shows.
        """
        classes: dict[tuple[int, ...], list[Place]] = {}
        for place in sorted(found, key=lambda place: _distance(place, origin)):
            classes.setdefault(detours[place], []).append(place)
        kept: list[Place] = []
        for counts, places in list(classes.items())[:_MOST_CHECKS]:
            bits = (
                min(wanted, 100 if any(counts) else 32) if self._quadrature.dimension == 1 else 20
            )
            agrees = None
            for place in dict.fromkeys([places[-1], places[len(places) // 2]]):
                try:
                    agrees = self._quadrature.rough(self._point(place), bits).overlaps(found[place])
                    break
                except Inconclusive:
                    continue
            if agrees or (agrees is None and not any(counts)):
                kept += places
            elif any(counts):
                self._go_round = False
            else:
                self.contradicted = True
                return {}
        return {place: found[place] for place in kept}


def _settle(
    reached: dict[Place, Reached],
    initial: list[acb],
    digits: int,
    working: int,
    found: dict[Place, acb],
) -> dict[Place, tuple[int, int]]:
    """Add the good values to `found`. For the rest: the bits that the steps and the start lack."""
    short = {}
    with precision(working):
        column = acb_mat([[value] for value in [*initial, acb(1)]])
        for place, way in reached.items():
            ball = (way.row * column)[0, 0]
            if not (lacking := lacking_bits(ball, digits)):
                found[place] = ball
            elif ball.is_finite():
                own = (way.row * column.mid())[0, 0].rad()
                short[place] = (0, lacking) if own < ball.rad() / 4 else (lacking, 0)
    return short


def _distance(first: Place, second: Place) -> float:
    return sum(abs(_float(a) - _float(b)) for a, b in zip(first, second, strict=True))


def _float(value: sympy.Expr) -> float:
    return float(as_ball(value).real)
