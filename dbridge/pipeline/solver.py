"""Telescopers for an integrand, by the chosen method."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import TYPE_CHECKING, Protocol

from flint import fmpq_mpoly
from sympy import Expr

from dbridge import runtime
from dbridge.algebra import Operator, Telescoper
from dbridge.boundary.cells import Cell
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Backend
from dbridge.errors import InputError, Unsupported
from dbridge.integrand.holonomic import holonomic_ideal
from dbridge.integrand.integrand import Integrand
from dbridge.integration.ideal import IntegrationIdeal, integration_ideal
from dbridge.model.integral import Integral
from dbridge.model.result import Method
from dbridge.pipeline.options import Options

if TYPE_CHECKING:
    from dbridge.boundary.heaviside import Limits

PATIENCE = 8.0
"""Seconds that the default method gives the integration ideal before it turns to telescoping."""

_LONGEST_CLOSED = 300  # characters; the closure of a longer ideal costs more than it gives

Solved = tuple[Integrand, list[Telescoper]]


class Source(Protocol):
    def solve(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell] = ()
    ) -> Solved:
        """Telescopers, or annihilators if `over` is empty, and the integrand over their algebra."""


class Solver:
    """The first call is for the integrand itself, and its ideals are kept for the result."""

    def __init__(
        self, integral: Integral, options: Options, open_backend: Callable[[], Backend]
    ) -> None:
        self.integral, self.options, self._open_backend = integral, options, open_backend
        self.method: Method = options.method or "ideal"
        self.notes: list[str] = []
        self.ideal: list[Operator] = []
        self.integrated_ideal: list[Operator] = []  # with the Heaviside functions, if any
        self.integrated: IntegrationIdeal | None = None
        self.first_step: list[Telescoper] = []
        self.constants: dict[str, Expr] = {}
        self.opened: Backend | None = None
        self.is_first = True
        self._is_patient = self.method != "telescoping"
        if integral.indices and self.method != "telescoping":
            if self.method != "ideal" or options.asks_for_the_ideal:
                raise Unsupported(
                    "recurrences come from telescoping alone, which has no such option"
                )
            self._hand_over(
                "Recurrences are found by telescoping, so the problem was handed to it."
            )

    @property
    def backend(self) -> Backend:
        """Opened on first use, so that telescoping works where no CAS is installed."""
        self.opened = self.opened or self._open_backend()
        return self.opened

    def _hand_over(self, note: str) -> None:
        self._is_patient = False
        self.notes.append(note)
        if self.is_first:
            self.method, self.ideal, self.integrated_ideal = "telescoping", [], []

    def solve(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell] = ()
    ) -> Solved:
        if self.is_first and self.method in ("ost-a", "ost-b"):
            integrand = integrand.knowing(finite_ends(cells))
        telescopers = self._telescopers(integrand, over, cells)
        if integrand.constants and any(_is_degenerate(p, integrand) for p in telescopers):
            if not integrand.converter.exact_radicals:
                exact = Integrand(
                    integrand.components,
                    integrand.base_algebra,
                    constants=integrand.constants,
                    exact_radicals=True,
                )
                return self.solve(exact, over, cells)
            raise Unsupported("the equations degenerate at the true values of the constants")
        if self.is_first:
            self.first_step, self.constants = telescopers, integrand.constants
        self.is_first = False
        return integrand, telescopers

    def _telescopers(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell]
    ) -> list[Telescoper]:
        is_free = self.options.method is None and not self.options.asks_for_the_ideal
        # In one variable any operator is holonomic, so a face may as well have the lowest order.
        is_simple_face = over and not self.is_first and len(self.integral.variables) == 1
        if self._is_patient and (self.options.plain or not is_simple_face):
            if not is_free or (self.is_first and _is_plain_exponential(integrand)):
                return self._by_ideal(integrand, over, cells)
            patience = PATIENCE if self.is_first else PATIENCE / 4
            patience = min(patience, (runtime.remaining() or math.inf) / 2)
            found = runtime.attempt(patience, lambda: self._by_ideal(integrand, over, cells))
            if found is not None:
                return found
            what = "The integration ideal" if self.is_first else "A later step's ideal"
            self._hand_over(
                f"{what} was not found in {patience:.2g} s, so telescoping took over. "
                "Name the method 'ideal' to wait for it."
            )
        if self.is_first and self.integral.annihilator:
            self._given_ideal(integrand, over)
        with runtime.stage("telescoping"):
            if not over:
                return [Telescoper(p, {}) for p in integrand.module.annihilator(integrand.element)]
            from dbridge.integration.telescoping import telescope

            return telescope(integrand.module, integrand.element, over)

    def _by_ideal(
        self, integrand: Integrand, over: Sequence[str], cells: Sequence[Cell]
    ) -> list[Telescoper]:
        with runtime.stage("annihilator"):
            if self.is_first and self.integral.annihilator:
                ideal = self._given_ideal(integrand, over)
            else:
                ideal = holonomic_ideal(
                    integrand.module, integrand.element, self.backend, powers=integrand.powers()
                )
            if not over:
                return [Telescoper(p, {}) for p in self._whole_annihilator(ideal)]
        if not self.is_first:
            return integration_ideal(
                ideal, over, self.backend, plain=self.options.plain
            ).telescopers
        self.ideal = ideal
        if self.method != "ideal":
            ideal = self.with_heaviside(
                ideal, [limits_of(cell, integrand) for cell in dict.fromkeys(cells)]
            )
        return self.integrate(ideal, over)

    def _whole_annihilator(self, ideal: list[Operator]) -> list[Operator]:
        """The Weyl closure, where the back end finds it cheaply; any ideal gives true equations."""
        if sum(len(str(generator)) for generator in ideal) <= _LONGEST_CLOSED:
            with suppress(Unsupported):
                closure = runtime.attempt(PATIENCE / 8, lambda: self.backend.weyl_closure(ideal))
                ideal = closure or ideal
        return groebner_basis(ideal, self.backend)

    def integrate(self, ideal: Sequence[Operator], over: Sequence[str]) -> list[Telescoper]:
        options = self.options
        self.integrated_ideal = list(ideal)
        self.integrated = integration_ideal(
            ideal,
            over,
            self.backend,
            weights=options.weights,
            s0=options.s0,
            plain=options.plain,
            b_function=options.b_function,
            executor=options.executor,
        )
        if not self.integrated.telescopers:
            raise Unsupported(f"no equation arises up to s0 = {self.integrated.s0}: raise it")
        return self.integrated.telescopers

    def with_heaviside(self, ideal: Sequence[Operator], boxes: Sequence[Limits]) -> list[Operator]:
        from dbridge.boundary.heaviside import heaviside_ideal
        from dbridge.integration.operations import intersection

        if not boxes:
            raise InputError(f"the method {self.method} needs limits")
        with runtime.stage("Heaviside ideal"):
            ideals = [heaviside_ideal(ideal, box, self.method, self.backend) for box in boxes]
            return reduce(lambda a, b: intersection(a, b, self.backend), ideals)

    def _given_ideal(self, integrand: Integrand, over: Sequence[str]) -> list[Operator]:
        if tuple(over) != self.integral.over:
            raise Unsupported("this integral needs a change of variable: leave out its annihilator")
        ideal = [operator.to(integrand.algebra) for operator in self.integral.annihilator]
        for operator in ideal:
            if not integrand.is_telescoped_by(Telescoper(operator, {})):
                raise InputError(f"the operator {operator} does not annihilate the integrand")
        return ideal


def finite_ends(cells: Sequence[Cell]) -> list[Expr]:
    return [end for cell in cells for r in cell for end in (r.low, r.high) if not end.is_infinite]


def limits_of(
    cell: Cell, integrand: Integrand
) -> Mapping[str, tuple[fmpq_mpoly | None, fmpq_mpoly | None]]:
    """A cell's limits as polynomials, for an integrand that knows their constants."""

    def polynomial(end: Expr) -> fmpq_mpoly | None:
        if end.is_infinite:
            return None
        element = (
            integrand.converter.element(end)
            if end.is_polynomial(*integrand.converter.variables)
            else None
        )
        fraction = element.rational if element else integrand.algebra.fraction(0)
        if element is None or fraction is None or not fraction.denominator.is_one():
            raise Unsupported(
                f"the Oaku–Shiraki–Takayama methods need polynomial limits, not {end}"
            )
        return fraction.numerator

    return {r.variable.name: (polynomial(r.low), polynomial(r.high)) for r in cell}


def _is_degenerate(telescoper: Telescoper, integrand: Integrand) -> bool:
    denominators = (part.denominator for part in telescoper.certificate.values())
    return any(map(integrand.vanishes, (telescoper.operator.numerator, *denominators)))


def _is_plain_exponential(integrand: Integrand) -> bool:
    """exp(p(t, x)): its ideal is at hand and the fast path applies, so waiting is worth while."""
    module, algebra = integrand.module, integrand.algebra
    entries = [value for rows in module.images.values() for row in rows for value in row.values()]
    return (
        module.rank == 1
        and len(algebra.variables) == 2
        and all(value.denominator.is_one() for value in (*entries, *integrand.element.values()))
        and not any(value.involves(a) for value in entries for a in algebra.parameters)
    )
