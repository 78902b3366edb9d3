"""Proofs of inequalities from inequalities. A failure to prove says nothing.

One variable at a time is mapped from between its bounds onto the positive half-line, where a
polynomial is positive if its coefficients are; the bounds are then eliminated as Fourier and
Motzkin do.
"""

import itertools
from collections.abc import Iterator, Sequence

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_poly
from sympy import Expr

from dbridge.algebra.rational import collect, degree
from dbridge.boundary.numeric import Point, as_rational, complex_roots, mp, value
from dbridge.boundary.polynomials import COFUNCTION, as_fractions

Fact = tuple[Expr, bool]
"""An expression that is positive (True) or non-negative (False)."""

_Bound = tuple[fmpq_mpoly, bool]
_EFFORT = 400
_ROUNDING = fmpq(1, 10**15)
_BOUNDED = {sp.erf: 1, sp.tanh: 1, sp.atan: 2}


def proves_positive(
    expression: Expr, facts: Sequence[Fact], strict: bool = True, witness: Point | None = None
) -> bool:
    """Whether the facts imply that the expression, with its symbols real, is > 0 (or >= 0).

    A point that meets the facts saves time: nothing that is negative there is tried.
    """
    if (expression, True) in facts or (expression, strict) in facts:
        return True
    (fraction,), atoms = as_fractions([expression])
    known = list(facts)
    for atom in atoms.values():
        about = _facts_about(atom, facts)
        if about is None:
            return False
        known += about
    constants = as_fractions([sp.S.One, *(fact for fact, _ in known)])[1].values()
    for constant in (c for c in constants if c.is_number and c not in atoms.values()):
        known += _facts_about(constant, ()) or ()
    (fraction, *others), images = as_fractions([expression, *(fact for fact, _ in known)])
    bounds = [
        (other.numerator * other.denominator, is_strict)
        for other, (_, is_strict) in zip(others, known, strict=True)
    ]
    prover = _Prover(_values(list(images.values()), witness))
    if fraction.denominator.is_one():
        return prover.positive(fraction.numerator, bounds, strict)
    return any(
        prover.positive(sign * fraction.denominator, bounds, True)
        and prover.positive(sign * fraction.numerator, bounds, strict)
        for sign in (1, -1)
    )


def _values(atoms: list[Expr], point: Point | None) -> list[fmpq]:
    """Close approximations to the atoms, or none at all unless each is real at the point."""
    if point is None or not all(atom.free_symbols <= point.keys() for atom in atoms):
        return []
    numbers = [value(atom, point) for atom in atoms]
    if not all(
        mp.isfinite(number) and not mp.im(number) and abs(number) < 1e9 for number in numbers
    ):
        return []
    return [fmpq(int(number * 2**128), 2**128) for number in numbers]


def _facts_about(atom: Expr, facts: Sequence[Fact]) -> list[Fact] | None:
    """What is known of a generator, or None if it may not even be real."""
    if atom.is_Symbol:
        return []
    if atom.is_number:
        number = value(atom, {})
        if mp.im(number) or not mp.isfinite(number):
            return None
        middle, margin = as_rational(number), sp.Rational(1, 10**20)
        return [(atom - middle + margin, True), (middle + margin - atom, True)]
    inner = as_fractions([a for a in atom.args if isinstance(a, Expr)])[1].values()
    if any(_facts_about(part, facts) is None for part in inner):
        return None
    if atom.func is sp.exp:
        signs = [sign for sign in (1, -1) if (sign * atom.args[0], True) in facts]
        return [(atom, True), *((sign * (atom - 1), True) for sign in signs)]
    if atom.func in (sp.cosh, sp.erfc):
        return [(atom, True)]
    if atom.func in (sp.sin, sp.cos):
        own, other = (
            _wave_sign(f, atom.args[0], facts) for f in (atom.func, COFUNCTION[atom.func])
        )
        return [(1 + sign * atom, bool(other)) for sign in (1, -1)] + [(own * atom, True)] * abs(
            own
        )
    if atom.func in _BOUNDED:
        return [(_BOUNDED[atom.func] + sign * atom, False) for sign in (1, -1)]
    if atom.func in (sp.asin, sp.acos) and proves_positive(1 - atom.args[0] ** 2, facts):
        low = -sp.pi / 2 if atom.func is sp.asin else sp.S.Zero
        return [(atom - low, True), (low + sp.pi - atom, True)]
    if atom.func is sp.beta and all(proves_positive(part, facts) for part in atom.args):
        return [(atom, True)]
    if atom.func is sp.Abs:
        return [(atom, False)]
    if (atom.is_Pow or atom.func in (sp.log, sp.gamma)) and proves_positive(atom.args[0], facts):
        if atom.func is sp.log:
            signs = [s for s in (1, -1) if proves_positive(s * (atom.args[0] - 1), facts)]
            return [(sign * atom, True) for sign in signs]
        return [(atom, True)]
    return None


def _wave_sign(function: type[sp.Function], angle: Expr, facts: Sequence[Fact]) -> int:
    """The sign of a sine or cosine whose angle provably stays in one half period near 0."""
    angle += sp.pi / 2 if function is sp.cos else 0
    for turn in (0, 1, -1):
        bounds = (angle - turn * sp.pi, (turn + 1) * sp.pi - angle)
        if all(proves_positive(bound, facts) for bound in bounds):
            return -1 if turn % 2 else 1
    return 0


class _Prover:
    def __init__(self, witness: list[fmpq]) -> None:
        self.effort, self.witness = _EFFORT, witness

    def positive(self, p: fmpq_mpoly, bounds: list[_Bound], strict: bool) -> bool:
        if p.is_constant():
            return not strict if p.is_zero() else p.leading_coefficient() > 0
        if self.witness and p(*self.witness) < -_ROUNDING:
            return False
        self.effort -= 1
        if self.effort < 0:
            return False
        for bound, is_strict in bounds:
            if not bound.is_constant():
                ratio = p.leading_coefficient() / bound.leading_coefficient()
                rest = p - ratio * bound
                if ratio > 0 and rest.is_constant() and self.positive(rest, [], strict > is_strict):
                    return True
        return self._by_factors(p, bounds, strict) or any(
            self._along(p, name, bounds, strict) for name in _variables(p)
        )

    def _by_factors(self, p: fmpq_mpoly, bounds: list[_Bound], strict: bool) -> bool:
        content, factors = p.factor()
        if len(factors) == 1 and factors[0][1] == 1:
            return False
        sign = 1 if content > 0 else -1
        for factor, count in factors:
            if count % 2 or strict:
                own = next((s for s in (1, -1) if self.positive(s * factor, bounds, strict)), 0)
                sign *= own**count
        return sign > 0

    def _along(self, p: fmpq_mpoly, name: str, bounds: list[_Bound], strict: bool) -> bool:
        lows, highs, others = _separate(name, bounds)
        others += [(h - low, a or b) for (low, a), (h, b) in itertools.product(lows, highs)]
        others = [bound for bound in others if not bound[0].is_constant()]
        parts = collect(p, [name])
        dense = [parts.get((k,), p * 0) for k in range(degree(p, name) + 1)]
        for low, high in _intervals(lows, highs):
            if self.effort < 0:
                return False
            mapped = _on_half_line(dense, low, high)
            # At a closed end only the outermost coefficient is left.
            needed = [0] if not (low or high or (p, True))[1] or not (low or high) else []
            needed += [-1] if low and high and not high[1] else []
            if all(self.positive(c, others, False) for c in mapped) and (
                not strict
                or (
                    all(self.positive(mapped[i], others, True) for i in needed)
                    and any(self.positive(c, others, True) for c in mapped)
                )
            ):
                return True
            if strict and _has_no_positive_root(mapped) and (low or high):
                return True
        if len(dense) == 3:
            c, b, a = dense
            return self.positive(a, others, True) and self.positive(
                4 * a * c - b * b, others, strict
            )
        return _has_no_positive_root(dense) and _has_no_positive_root(
            [c * (-1) ** k for k, c in enumerate(dense)]
        )


def _variables(p: fmpq_mpoly) -> list[str]:
    return [name for name in p.context().names() if degree(p, name) > 0]


def _separate(name: str, bounds: list[_Bound]) -> tuple[list[_Bound], list[_Bound], list[_Bound]]:
    """The lower and the upper bounds of one variable, and the facts that are free of it."""
    lows: list[_Bound] = []
    highs: list[_Bound] = []
    others = []
    for bound, is_strict in bounds:
        slope = bound.derivative(name)
        if slope.is_zero():
            others.append((bound, is_strict))
        elif slope.is_constant():
            side = lows if slope.leading_coefficient() > 0 else highs
            side.append((-bound.subs({name: 0}) / slope, is_strict))
    return lows, highs, others


def _intervals(
    lows: list[_Bound], highs: list[_Bound]
) -> Iterator[tuple[_Bound | None, _Bound | None]]:
    yield from ((low, None) for low in lows)
    yield from ((None, high) for high in highs)
    yield from itertools.product(lows, highs)
    if not lows and not highs:
        yield None, None


def _on_half_line(
    dense: list[fmpq_mpoly], low: _Bound | None, high: _Bound | None
) -> list[fmpq_mpoly]:
    """The coefficients in s > 0, at low + s, high - s or (low + high*s)/(1 + s).

    With no bound, odd terms are listed with both signs, so that only their absence passes.
    """
    zero = dense[0] * 0
    if low and high:
        top, bottom = (low[0], high[0]), (zero + 1, zero + 1)
    elif end := low or high:
        top, bottom = (end[0], zero + (1 if low else -1)), (zero + 1, zero)
    else:
        return [*dense, *(-c for c in dense[1::2])]

    def times(series: list[fmpq_mpoly], linear: tuple[fmpq_mpoly, fmpq_mpoly]) -> list[fmpq_mpoly]:
        pairs = zip([*series, zero], [zero, *series], strict=True)
        return [own * linear[0] + previous * linear[1] for own, previous in pairs]

    total, scale = [dense[-1]], [zero + 1]
    for coefficient in reversed(dense[:-1]):
        scale = times(scale, bottom)
        total = [a + coefficient * b for a, b in zip(times(total, top), scale, strict=True)]
    return total


def _has_no_positive_root(dense: list[fmpq_mpoly]) -> bool:
    """Whether a polynomial with numbers as coefficients is positive on [0, oo]."""
    if not all(c.is_constant() for c in dense):
        return False
    numbers = [c.leading_coefficient() for c in dense]
    return (
        numbers[0] > 0
        and numbers[-1] > 0
        and all(
            root.real < 0 or not root.imag.contains(0) for root in complex_roots(fmpq_poly(numbers))
        )
    )
