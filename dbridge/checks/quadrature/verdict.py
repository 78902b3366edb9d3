"""The numerical check of equations at one point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy
from flint import acb, arb

from dbridge.algebra.precision import precision
from dbridge.algebra.weyl import Exponents
from dbridge.checks.quadrature.balls import Inconclusive, bits_for, log2
from dbridge.checks.quadrature.integrate import Point, estimates, evaluate, with_integrals
from dbridge.model.integral import Integral
from dbridge.runtime import attempt

Equation = tuple[Mapping[Exponents, sympy.Expr], sympy.Expr]

_DIGITS_BY_DIMENSION = {1: 10, 2: 7}
_LEAST_DIGITS = 5
_MOST_EXTRA_BITS = 700


@dataclass(frozen=True)
class Verdict:
    """`residual` is the worst |L·F - g| relative to the terms' sizes; NaN if there is none."""

    status: Literal["confirmed", "refuted", "undecided"]
    residual: float
    detail: str


@dataclass(frozen=True)
class _Balance:
    """One equation at the point. All sizes are binary logarithms."""

    difference: acb
    scale: float  # of all the terms together
    right: float
    unrest: float  # the error of the integral itself, relative to its size

    @property
    def residual(self) -> float:
        return log2(abs(self.difference.mid()))

    @property
    def error(self) -> float:
        return log2(self.difference.rad())

    @property
    def relative(self) -> float:
        return 2.0 ** min(0, self.residual - self.scale) if self.scale > -math.inf else 0.0

    def unit(self, strict: bool) -> float:
        """The size of a boundary term whose loss must show, however large the other terms are.

        It is that of the right side, or 1 if that is zero. A strict check takes the lesser.
        """
        plain = min(self.scale, 0)
        if self.right == -math.inf:
            return plain
        return max(min(self.right, plain) if strict else self.right, plain - 100)

    def holds(self, bits: int, strict: bool) -> bool:
        # The error is that of the level before, so half the bits show that the sums have settled.
        settled = max(self.error - self.scale, self.unrest) <= -bits / 2
        return settled and self.residual <= self.unit(strict) - bits

    def fails(self, bits: int) -> bool:
        # A kink that no cut declares hides from the derivatives, but not from the integral itself.
        settled = self.error <= self.scale - 20 and self.unrest <= -bits
        return settled and self.residual > self.error + 12


def spot_check(
    integral: Integral,
    equations: Sequence[Equation],
    point: Point,
    cuts: Sequence[sympy.Expr] = (),
    *,
    digits: int | None = None,
    seconds: float = 5.0,
) -> Verdict:
    """Compare both sides of each equation at the point, by quadrature.

    An equation is its coefficients, keyed by the exponents of the variables' derivations and the
    indices' shifts, and its right side. `cuts` are the places inside the innermost range where the
    integrand is not smooth, in order from the lower limit. By default the sides must agree to 10
    digits for a single integral, 7 for a double one and 5 beyond; when `seconds` run out, 5 do.

    A refutation needs a residual far above the estimated error, and the same residual again from
    other nodes at a higher precision.
    """
    digits = digits or _DIGITS_BY_DIMENSION.get(len(integral.ranges), _LEAST_DIGITS)
    check = _Check(integral, equations, point, cuts, bits_for(digits))
    try:
        verdict = attempt(seconds, check.run)
        reason = f"the quadrature did not settle in {seconds:g} s"
    except Inconclusive as failure:
        verdict, reason = None, str(failure)
    return verdict or check.fall_back(reason)


class _Check:
    def __init__(
        self,
        integral: Integral,
        equations: Sequence[Equation],
        point: Point,
        cuts: Sequence[sympy.Expr],
        bits: int,
    ) -> None:
        self.integral, self.equations, self.cuts, self.bits = integral, equations, cuts, bits
        self.point = point
        constant = (0,) * (len(integral.variables) + len(integral.indices))
        self.monomials = sorted({constant, *(m for terms, _ in equations for m in terms)})
        if any(len(monomial) != len(constant) for monomial in self.monomials):
            raise ValueError("a key must hold one exponent for each variable and index, no more")
        self.latest: list[_Balance] = []
        self.suspect = False

    def run(self) -> Verdict:
        bits, suspects = self.bits + 12, dict[int, _Balance]()
        for _ in range(6):
            failing = self._refine(bits, thorough=bool(suspects))
            if all(balance.holds(self.bits, strict=True) for balance in self.latest):
                return self._verdict("confirmed", "the sides agree")
            for k, balance in failing.items():
                if k in suspects and balance.difference.overlaps(suspects[k].difference):
                    return self._verdict(
                        "refuted", f"the sides of equation {k + 1} differ", balance
                    )
            suspects = failing
            self.suspect = bool(failing)
            lacking = max(b.error - b.unit(strict=True) + self.bits for b in self.latest)
            if not failing and lacking > _MOST_EXTRA_BITS:
                break
            bits += 12 if failing or not lacking > 0 else int(lacking) + 12
        raise Inconclusive(
            "the terms are too large beside the right side for an error in it to show"
        )

    def _refine(self, bits: int, thorough: bool) -> dict[int, _Balance]:
        """Work at one precision until it has nothing more to tell; return the failing equations."""
        digits = bits // 3 + 5
        rows = [
            [self._value(terms.get(m, sympy.S.Zero), digits) for m in self.monomials]
            for terms, _ in self.equations
        ]
        rights = [
            with_integrals(right, self.point, bits)
            if right.has(sympy.Integral)
            else self._value(right, digits)
            for _, right in self.equations
        ]
        for values in estimates(
            self.integral, self.monomials, self.point, self.cuts, bits, thorough
        ):
            with precision(bits + 64):
                self.latest = [
                    _balance(row, values, right) for row, right in zip(rows, rights, strict=True)
                ]
            if all(balance.holds(self.bits, strict=True) for balance in self.latest):
                break
            if failing := {k: b for k, b in enumerate(self.latest) if b.fails(self.bits)}:
                return failing
            if any(
                b.error < b.scale - 8 and b.scale - b.unit(True) + self.bits > bits
                for b in self.latest
            ):
                break
        return {}

    def _value(self, expression: sympy.Expr, digits: int) -> acb:
        value = evaluate(expression, self.point, digits)
        if not value.is_finite():
            raise Inconclusive("an equation has no finite value at the point")
        return value

    def fall_back(self, reason: str) -> Verdict:
        least = min(self.bits, bits_for(_LEAST_DIGITS))
        if (
            self.latest
            and not self.suspect
            and all(b.holds(least, strict=False) for b in self.latest)
        ):
            return self._verdict("confirmed", "the sides agree")
        return Verdict(
            "undecided", max((b.relative for b in self.latest), default=math.nan), reason
        )

    def _verdict(
        self, status: Literal["confirmed", "refuted"], finding: str, culprit: _Balance | None = None
    ) -> Verdict:
        worst = max((balance.relative for balance in self.latest), default=0.0)
        place = ", ".join(f"{symbol} = {value}" for symbol, value in self.point.items())
        amount = f" by {abs(culprit.difference).str(3, radius=False)}" if culprit else ""
        return Verdict(
            status, worst, f"{finding}{amount} at {place} (relative residual {worst:.0e})"
        )


def _balance(coefficients: Sequence[acb], values: Sequence[acb], right: acb) -> _Balance:
    terms = [c * value for c, value in zip(coefficients, values, strict=True)]
    scale = sum((abs(term.mid()) for term in terms), abs(right.mid()))
    difference = sum(terms, -right)
    if not difference.is_finite():
        raise Inconclusive("an equation has no finite value at the point")
    if all(term.contains(0) for term in [*terms, right]):
        # Every term may vanish, as in Dx·F = 0 for a constant F. The integral then sets the scale.
        unit = abs(values[0].mid()) if not values[0].contains(0) else arb(1)
        scale = unit * sum((abs(c.mid()) for c in coefficients), arb(0))
    size = max(log2(abs(value.mid())) for value in values)
    unrest = log2(values[0].rad()) - size if not all(v.contains(0) for v in values) else -math.inf
    return _Balance(difference, log2(scale), log2(right.abs_lower()), unrest)
