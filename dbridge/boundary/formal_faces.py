"""Theorem 2 from an ideal alone: close the integrals over a box's faces, down to its corners.

A face carries the integral of Q f. The restriction of I : Q to the face annihilates that integrand,
and each L in its integration ideal moves the integral to the face's own faces. One step treats all
faces of one dimension, with each generator L of the intersection of their integration ideals. That
intersection is holonomic, so holonomic first-step operators give holonomic final ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy
from flint import fmpq_mpoly

from dbridge.algebra import Operator, Telescoper
from dbridge.boundary.formal import Face, formal_right_side
from dbridge.boundary.formal_box import Box, FaceSum, Reduction
from dbridge.boundary.jets import Jets, combination, order_across
from dbridge.cas.growing import GrowingIdeal, order_weights
from dbridge.cas.protocol import Backend, Basis, Order, Row
from dbridge.errors import CheckFailed, Unsupported
from dbridge.integration.ideal import integration_ideal
from dbridge.integration.operations import intersection, kernel, sheared
from dbridge.model.integral import Integral
from dbridge.model.result import Step
from dbridge.runtime import stage

ELIMINATING_WEIGHT = 1000  # more than any order along a face


@dataclass(frozen=True)
class ClosedEquation:
    """The telescoper's operator, applied to the integral, is `rhs`; `steps` prove it.

    The proof divides by polynomials in the parameters, and `conditions` says that none is zero.
    """

    telescoper: Telescoper
    rhs: sympy.Expr
    steps: list[Step]
    conditions: list[str]


@dataclass(frozen=True)
class _Partial:
    telescoper: Telescoper
    side: FaceSum
    steps: tuple[tuple[Operator, dict[Face, Reduction]], ...] = ()


def close_faces(
    telescopers: Sequence[Telescoper], integral: Integral, backend: Backend
) -> list[ClosedEquation]:
    """Equations whose right sides hold only values of f and its derivatives at the corners.

    The telescopers belong to `integral.annihilator`, which is holonomic, and f is smooth on the
    closed box. The ideal simplifies the values at the corners. A face at infinity stays visible
    as a limit. A single integral may have any limits, and is simplified if they are polynomials.
    """
    try:
        box = Box(integral)
    except Unsupported:
        if len(integral.ranges) > 1:
            raise
        return [ClosedEquation(p, formal_right_side(p, integral), [], []) for p in telescopers]
    with stage("faces"):
        modules = _FaceModules(box, backend)
        partials = [_Partial(p, box.first_step(p)) for p in telescopers]
        for size in reversed(range(len(box.over))):
            found = [new for partial in partials for new in _advanced(partial, size, modules)]
            partials = _without_consequences(found, backend) if size else found
        return [_finished(partial, box) for partial in partials]


class _FaceModule:
    """The values on one face of f and its derivatives, modulo what the ideal says of them.

    The relations come from a basis that eliminates the derivations across the face. That is far
    cheaper than a (-w, w) basis, and the module is holonomic all the same.
    """

    def __init__(self, box: Box, face: Face, order: int, backend: Backend) -> None:
        self._free, self._backend = box.free(face), backend
        self._point = point = box.point(face)
        algebra = box.integral.algebra
        ideal = [_moved(generator, point, 1) for generator in box.integral.annihilator]
        weights = [ELIMINATING_WEIGHT if x in point else 1 for x in algebra.variables]
        across = Order(weights=(*[0] * len(weights), *weights))
        sources = backend.basis([(generator,) for generator in ideal], across, cofactors=True)
        assert sources.cofactors is not None
        members = [member for (member,) in sources.rows]
        self.order = max(order, *(order_across(member, point) for member in members))
        self._jets = jets = Jets(members, list(point), self.order)
        self._zeros = [algebra.operator(0)] * len(ideal)
        # Derivatives lead, so that a remainder has few of them.
        self._order = Order(position_first=True, weights=order_weights(algebra))
        basis = Basis([], [])
        if jets.relations:
            basis = backend.basis(jets.relations, self._order, cofactors=True)
        assert basis.cofactors is not None
        self._rows = basis.rows
        lifts = [
            [jets.restricted(multiplier * cofactor) for cofactor in sources.cofactors[source]]
            for multiplier, source in zip(jets.multipliers, jets.sources, strict=True)
        ]
        self._lifts = [_combined(row, lifts) for row in basis.cofactors]

    def divided(self, operator: Operator) -> tuple[Operator, list[Operator]]:
        """The normal form on the face, and the cofactors in the ideal of the difference."""
        row, lift = self._jets.row(_moved(operator, self._point, 1)), self._zeros
        if self._rows:
            (division,) = self._backend.divide([row], self._rows, self._order)
            row, lift = division.remainder, _combined(division.quotients, self._lifts)
        remainder, *lift = (_moved(p, self._point, -1) for p in (self._jets.operator(row), *lift))
        return remainder, lift

    def telescopers(self, operator: Operator) -> list[Telescoper]:
        """The integration ideal over the face of the annihilator of `operator` f there."""
        algebra, image = operator.algebra, self._jets.row(self.divided(operator)[0])
        one = algebra.operator(1)
        if not any(image):
            return [Telescoper(one, {})]
        base = algebra.without(self._jets.fixed)
        ideal = [p.to(base) for p in kernel([image], [one], self._rows, self._backend)]
        return [
            Telescoper(p.operator.to(algebra), {u: c.to(algebra) for u, c in p.certificate.items()})
            for p in integration_ideal(ideal, self._free, self._backend).telescopers
        ]

    def reduction(self, telescoper: Telescoper, operator: Operator) -> Reduction:
        """The step that a telescoper for `operator` f makes on the face."""
        parts = {u: self.divided(c * operator)[0] for u, c in telescoper.certificate.items()}
        parts = {u: part for u, part in parts.items() if part}
        remainder, lift = self.divided(
            Telescoper(telescoper.operator * operator, parts).annihilator()
        )
        if remainder and self._free:
            raise CheckFailed(f"{self._backend.name} gave a face a certificate that does not hold")
        return Reduction(parts, lift, remainder)


class _FaceModules:
    """Each face's module, kept until an operator has more derivatives across the face."""

    def __init__(self, box: Box, backend: Backend) -> None:
        self.box, self.backend = box, backend
        self._known: dict[Face, _FaceModule] = {}

    def holding(self, face: Face, operator: Operator) -> _FaceModule:
        point = self.box.point(face)
        order = order_across(_moved(operator, point, 1), point)
        if face not in self._known or self._known[face].order < order:
            self._known[face] = _FaceModule(self.box, face, order, self.backend)
        return self._known[face]


def _moved(operator: Operator, point: Mapping[str, fmpq_mpoly], sign: int) -> Operator:
    """The operator in coordinates with the point as their origin (sign 1), or back (sign -1)."""
    for t, value in point.items():
        operator = sheared(operator, t, sign * value)
    return operator


def _advanced(partial: _Partial, size: int, modules: _FaceModules) -> Iterator[_Partial]:
    """The equations that follow from one by closing its finite faces of this dimension."""
    box, backend, side = modules.box, modules.backend, partial.side
    faces = {
        face: modules.holding(face, operator)
        for face, operator in side.items()
        if len(box.free(face)) == size and box.is_finite(face)
    }
    if not faces:
        yield partial
        return
    identity = Telescoper(box.integral.algebra.operator(1), {})
    own = {face: m.telescopers(side[face]) if size else [identity] for face, m in faces.items()}
    if not all(own.values()):
        raise Unsupported(
            "the integral over a face obeys no equation, since no variable is left: "
            "ask for the first-step equations"
        )
    ideals = [[telescoper.operator for telescoper in found] for found in own.values()]
    lefts = reduce(lambda a, b: a if b in (a, [1]) else intersection(a, b, backend), ideals)
    shared = {face: _telescopers_of(lefts, own[face], backend) for face in faces}
    for k, left in enumerate(lefts):
        step = {face: m.reduction(shared[face][k], side[face]) for face, m in faces.items()}
        yield _Partial(
            partial.telescoper.composed(left),
            box.advanced(side, left, step),
            (*partial.steps, (left, step)),
        )


def _telescopers_of(
    members: list[Operator], telescopers: list[Telescoper], backend: Backend
) -> list[Telescoper]:
    """Certificates for members of the ideal that the telescopers' operators generate."""
    operators = [telescoper.operator for telescoper in telescopers]
    if members == operators:
        return telescopers
    over = list(telescopers[0].certificate)
    parts = [[telescoper.certificate[u] for u in over] for telescoper in telescopers]
    return [
        Telescoper(member, dict(zip(over, _combined(row, parts), strict=True)))
        for member, row in zip(members, _cofactors(members, operators, backend), strict=True)
    ]


def _cofactors(members: Sequence[Operator], ideal: list[Operator], backend: Backend) -> list[Row]:
    # A basis with cofactors can take minutes in degree order where this order needs milliseconds.
    order = Order(weights=order_weights(ideal[0].algebra))
    basis = backend.basis([(generator,) for generator in ideal], order, cofactors=True)
    assert basis.cofactors is not None
    divisions = backend.divide([(member,) for member in members], basis.rows, order)
    if any(division.remainder[0] for division in divisions):
        raise CheckFailed(f"the bases that {backend.name} gave for one ideal disagree")
    return [tuple(_combined(division.quotients, basis.cofactors)) for division in divisions]


def _combined(factors: Row, rows: Sequence[Sequence[Operator]]) -> list[Operator]:
    return [combination(factors, column) for column in zip(*rows, strict=True)]


def _without_consequences(partials: list[_Partial], backend: Backend) -> list[_Partial]:
    """Leave out the equations whose operators the smaller ones generate."""
    if len(partials) < 2:
        return partials
    by_operator = {partial.telescoper.operator: partial for partial in partials}
    ideal = GrowingIdeal(partials[0].telescoper.operator.algebra, backend)
    ideal.extend(list(by_operator))
    return [by_operator[operator] for operator in ideal.generators]


def _finished(partial: _Partial, box: Box) -> ClosedEquation:
    denominators = [
        operator.denominator
        for _, step in partial.steps
        for r in step.values()
        for operator in (*r.certificate.values(), *r.cofactors, r.remainder)
    ]
    factors = {str(factor) for d in denominators for factor, _ in d.factor()[1]}
    return ClosedEquation(
        partial.telescoper,
        box.expression(partial.side),
        [box.written(left, step) for left, step in partial.steps],
        [f"{factor} != 0" for factor in sorted(factors)],
    )
