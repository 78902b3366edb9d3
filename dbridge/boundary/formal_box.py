"""A right side over a box, as one operator for each face, and the replay of Theorem 2's steps.

The operator Q of a face stands for the integral of Q f over it. Nothing here calls a CAS.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy
from flint import fmpq, fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction, Telescoper
from dbridge.algebra.rational import degree, substituted
from dbridge.boundary.formal import (
    Face,
    formal_right_side,
    terms_of,
    to_expression,
    with_side,
)
from dbridge.boundary.heaviside import Limits
from dbridge.boundary.jets import combination
from dbridge.errors import CheckFailed, InputError, Unsupported
from dbridge.integration.operations import sheared
from dbridge.model.integral import Integral
from dbridge.model.operators import read_operator
from dbridge.model.result import FaceProof, Step
from dbridge.runtime import checkpoint

SIDES: tuple[Literal["low", "high"], ...] = ("low", "high")
FaceSum = dict[Face, Operator]


@dataclass(frozen=True)
class Reduction:
    """L*Q = `remainder` + sum of Du * `certificate[u]` + sum of `cofactors[k]` * I[k] on a face."""

    certificate: Mapping[str, Operator]
    cofactors: Sequence[Operator]
    remainder: Operator


def polynomial_limits(integral: Integral) -> Limits:
    """The limits as polynomials of the integral's algebra, and None where they are infinite."""
    if not integral.has_limits:
        raise InputError("give limits for every integration variable")
    return {
        r.variable.name: (_polynomial(r.low, integral), _polynomial(r.high, integral))
        for r in integral.ranges
    }


def _polynomial(end: sympy.Expr, integral: Integral) -> fmpq_mpoly | None:
    if end.is_infinite:
        return None
    algebra = integral.algebra
    try:
        terms = sympy.Poly(end, *map(sympy.Symbol, algebra.names), domain=sympy.QQ).terms()
    except sympy.polys.polyerrors.BasePolynomialError:
        raise Unsupported(
            f"the limit {end} is not a polynomial with rational coefficients: write a parameter in "
            "its place, or ask for the first-step equations"
        ) from None
    return algebra.ring.from_dict({m: fmpq(c.p, c.q) for m, c in terms})


class Box:
    """A region whose finite limits are polynomials in the parameters.

    The limits of a single integral may hold the variables too.
    """

    def __init__(self, integral: Integral) -> None:
        self.integral, self.over = integral, integral.over
        self._limits = polynomial_limits(integral)
        if integral.indices:
            raise Unsupported(
                "faces cannot be closed with indices: ask for the first-step equations"
            )
        ends = [end for pair in self._limits.values() for end in pair if end is not None]
        self.moves = any(degree(end, x) > 0 for end in ends for x in integral.algebra.variables)
        if self.moves and len(self.over) > 1:
            raise Unsupported(
                "from an ideal alone, faces can be closed only over a fixed box: give the "
                "integrand too, or ask for the first-step equations"
            )

    def point(self, face: Face) -> dict[str, fmpq_mpoly]:
        """The face's fixed coordinates, less the infinite ones."""
        ends = {
            t: self._limits[t][s] for t, s in zip(self.over, face, strict=True) if s is not None
        }
        return {t: end for t, end in ends.items() if end is not None}

    def free(self, face: Face) -> list[str]:
        return [t for t, side in zip(self.over, face, strict=True) if side is None]

    def is_finite(self, face: Face) -> bool:
        return len(self.point(face)) + len(self.free(face)) == len(face)

    def restricted(self, operator: Operator, face: Face) -> Operator:
        """The operator modulo (t - a)*D, for the face's coordinates t = a."""
        symbol = substituted(operator.numerator, self.point(face))
        return operator.algebra.operator(RationalFunction(symbol, operator.denominator))

    def first_step(self, telescoper: Telescoper) -> FaceSum:
        """The right side that the certificate gives."""
        whole: Face = (None,) * len(self.over)
        side: FaceSum = {}
        for place, t in enumerate(self.over):
            part = telescoper.certificate.get(t, self.integral.algebra.operator(0))
            for end, sign in ((0, -1), (1, 1)):
                face, term = with_side(whole, place, end), part
                if (value := self._limits[t][end]) is not None and self.moves:
                    # Where the end stands still, Dx holds a multiple of Dt: Leibniz's terms.
                    _, extra = sheared(telescoper.operator, t, value).split_derivative(t)
                    term = part - sheared(extra, t, -value)
                if term := self.restricted(term, face):
                    side[face] = sign * term
        return side

    def advanced(self, side: FaceSum, left: Operator, steps: Mapping[Face, Reduction]) -> FaceSum:
        """Apply `left` to a right side, and Stokes's theorem to the faces that have a reduction."""
        parts = [(face, left * operator) for face, operator in side.items() if face not in steps]
        for face, reduction in steps.items():
            parts.append((face, reduction.remainder))
            for u, part in reduction.certificate.items():
                place = self.over.index(u)
                parts += [(with_side(face, place, 1), part), (with_side(face, place, 0), -part)]
        total: FaceSum = {}
        for face, part in parts:
            total[face] = self.restricted(part, face) + total.get(face, 0)
        return {face: operator for face, operator in total.items() if operator}

    def expression(self, side: FaceSum) -> sympy.Expr:
        terms = (term for face, operator in side.items() for term in terms_of(face, operator))
        return to_expression(terms, self.integral)

    def written(self, left: Operator, reductions: Mapping[Face, Reduction]) -> Step:
        proofs = [
            FaceProof(
                at={t: SIDES[s] for t, s in zip(self.over, face, strict=True) if s is not None},
                certificate={u: str(part) for u, part in reduction.certificate.items()},
                cofactors=[str(cofactor) for cofactor in reduction.cofactors],
                remainder=str(reduction.remainder),
            )
            for face, reduction in reductions.items()
        ]
        return Step(kind="faces", operator=str(left), faces=proofs)


def recheck_faces(telescoper: Telescoper, steps: Sequence[Step], integral: Integral) -> sympy.Expr:
    """The right side of an equation from `close_faces`, with every step proved by multiplying out.

    The telescoper is the final one; that it belongs to the ideal is the caller's to check. With no
    steps, this is `formal_right_side`. Evidence that does not prove its step raises CheckFailed.
    """
    if not steps:
        return formal_right_side(telescoper, integral)
    box = Box(integral)
    for operator in (telescoper.operator, *telescoper.certificate.values()):
        _require_polynomial(operator)
    lefts = [_read(step.operator, integral) for step in steps]
    for left in reversed(lefts):
        if not left or any(left.involves(t) or left.involves(f"D{t}") for t in box.over):
            raise CheckFailed("a step's operator is zero or holds an integration variable")
        if box.moves and left.order():
            raise CheckFailed("a step differentiates the values at a moving limit")
        parts = {t: _left_quotient(part, left) for t, part in telescoper.certificate.items()}
        telescoper = Telescoper(_left_quotient(telescoper.operator, left), parts)
    side = box.first_step(telescoper)
    for left, step in zip(lefts, steps, strict=True):
        side = box.advanced(side, left, dict(_proved(p, left, side, box) for p in step.faces))
    if any(box.free(face) and box.is_finite(face) for face in side):
        raise CheckFailed("the steps leave a face's integral on the right side")
    return box.expression(side)


def _proved(proof: FaceProof, left: Operator, side: FaceSum, box: Box) -> tuple[Face, Reduction]:
    integral = box.integral
    face = tuple(SIDES.index(proof.at[t]) if t in proof.at else None for t in box.over)
    name = ", ".join(f"{t} at its {end} end" for t, end in proof.at.items())
    if (
        face not in side
        or not set(proof.at) <= set(box.over)
        or not set(proof.certificate) <= set(box.free(face))
        or len(proof.cofactors) != len(integral.annihilator)
    ):
        raise CheckFailed(f"the evidence for the face with {name} does not fit the equation")
    reduction = Reduction(
        {u: _read(text, integral) for u, text in proof.certificate.items()},
        [_read(text, integral) for text in proof.cofactors],
        _read(proof.remainder, integral),
    )
    claim = Telescoper(left * side[face] - reduction.remainder, reduction.certificate)
    member = combination(reduction.cofactors, integral.annihilator)
    if box.restricted(claim.annihilator() - member, face):
        raise CheckFailed(f"the cofactors for the face with {name} do not multiply out")
    return face, reduction


def _read(text: str, integral: Integral) -> Operator:
    try:
        operator = read_operator(text, integral.algebra)
    except InputError as error:
        raise CheckFailed(f"a step holds an unreadable operator: {error}") from None
    _require_polynomial(operator)
    return operator


def _require_polynomial(operator: Operator) -> None:
    if any(degree(operator.denominator, x) > 0 for x in operator.algebra.variables):
        raise CheckFailed("a step over faces needs operators with polynomial coefficients")


def _left_quotient(product: Operator, left: Operator) -> Operator:
    """The X with left*X = product. Leading terms multiply, so long division finds it."""
    algebra, divisor = product.algebra, left.primitive()
    lead = algebra.ring.term(exp_vec=divisor.numerator.monomial(0))
    lead *= divisor.numerator.leading_coefficient()
    rest, quotient = algebra.operator(product.numerator), algebra.operator(0)
    while rest:
        checkpoint()
        # All the terms that the leading one divides are taken at once.
        part = algebra.operator(rest.numerator // lead)
        if not part:
            raise CheckFailed("the steps' operators are not left factors of the equation")
        rest, quotient = rest - divisor * part, quotient + part
    return quotient.scaled(left.content().inverse() / product.denominator)
