"""The Weyl algebra with shifts, and its operators.

An operator is held as its normal-ordered symbol (coefficients on the left), a commutative
polynomial, over a denominator that stands on the left and is free of derivations and shifts.
That one form serves Q, Q(parameters) and rational coefficients.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from dbridge.algebra.rational import (
    RationalFunction,
    Scalar,
    collect,
    common_denominator,
    common_factor,
    degree,
    rational_content,
    substituted,
    sum_of_products,
)

Exponents: TypeAlias = tuple[int, ...]
Coefficient: TypeAlias = RationalFunction | fmpq_mpoly | Scalar


@dataclass(frozen=True)
class WeylAlgebra:
    """Q(parameters)<x, n, Dx, Sn> with Dx*x = x*Dx + 1 and Sn*n = (n + 1)*Sn.

    The generators of `ring` are the variables, the indices, their derivations and shifts in the
    same order, and the parameters.
    """

    variables: tuple[str, ...]
    parameters: tuple[str, ...] = ()
    indices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if foreign := [name for name in self.names if not name.isascii()]:
            raise ValueError(f"the names in an algebra must be ASCII, unlike {foreign[0]}")
        if len(set(self.names)) != len(self.names):
            raise ValueError(f"the generators of an algebra must differ: {', '.join(self.names)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return WeylAlgebra, (self.variables, self.parameters, self.indices)

    @cached_property
    def coordinates(self) -> tuple[str, ...]:
        return self.variables + self.indices

    @cached_property
    def actions(self) -> tuple[str, ...]:
        """The names of the derivations and shifts, in the order of `coordinates`."""
        return (*(f"D{x}" for x in self.variables), *(f"S{n}" for n in self.indices))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.coordinates + self.actions + self.parameters

    @cached_property
    def ring(self) -> fmpq_mpoly_ctx:
        return fmpq_mpoly_ctx.get(self.names, "degrevlex")

    def polynomial(self, name: str) -> fmpq_mpoly:
        return self.ring.gen(self.names.index(name))

    def fraction(self, value: Coefficient) -> RationalFunction:
        if isinstance(value, RationalFunction):
            return value
        return RationalFunction(
            value if isinstance(value, fmpq_mpoly) else self.ring.constant(value)
        )

    def operator(self, symbol: Coefficient) -> Operator:
        """The operator with this normal-ordered symbol."""
        return Operator(self, self.fraction(symbol))

    def __getitem__(self, name: str) -> Operator:
        """A generator as an operator: algebra["x"], algebra["Dx"], algebra["Sn"]."""
        return self.operator(self.polynomial(name))

    def from_coefficients(self, coefficients: Mapping[Exponents, Coefficient]) -> Operator:
        """The inverse of `Operator.coefficients`."""
        fractions = {key: self.fraction(value) for key, value in coefficients.items()}
        denominator = common_denominator(self.ring, fractions.values())
        before, after = (0,) * len(self.coordinates), (0,) * len(self.parameters)
        numerator = self.ring.constant(0)
        for exponents, fraction in fractions.items():
            monomial = self.ring.from_dict({before + exponents + after: 1})
            numerator += fraction.numerator * (denominator / fraction.denominator) * monomial
        return self.operator(RationalFunction(numerator, denominator))

    def without(self, variables: Iterable[str]) -> WeylAlgebra:
        dropped = set(variables)
        kept = tuple(x for x in self.variables if x not in dropped)
        return WeylAlgebra(kept, self.parameters, self.indices)


class Operator:
    """An immutable element of a `WeylAlgebra`; `*` composes.

    >>> algebra = WeylAlgebra(("x",))
    >>> algebra["Dx"] * algebra["x"]
    x*Dx + 1
    """

    __slots__ = ("algebra", "symbol")

    def __init__(self, algebra: WeylAlgebra, symbol: RationalFunction) -> None:
        self.algebra, self.symbol = algebra, symbol

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.algebra, self.numerator.to_dict(), self.denominator.to_dict())

    @property
    def numerator(self) -> fmpq_mpoly:
        return self.symbol.numerator

    @property
    def denominator(self) -> fmpq_mpoly:
        return self.symbol.denominator

    def _coerce(self, other: Operator | Coefficient) -> Operator:
        if not isinstance(other, Operator):
            return self.algebra.operator(other)
        if other.algebra != self.algebra:
            raise ValueError("the operators belong to different algebras")
        return other

    def __bool__(self) -> bool:
        return bool(self.symbol)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Operator):
            return self.algebra == other.algebra and self.symbol == other.symbol
        return self.symbol == other if isinstance(other, int | fmpz | fmpq) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.symbol)

    def __neg__(self) -> Operator:
        return Operator(self.algebra, -self.symbol)

    def __add__(self, other: Operator | Coefficient) -> Operator:
        return Operator(self.algebra, self.symbol + self._coerce(other).symbol)

    def __radd__(self, other: Scalar) -> Operator:
        return self + other

    def __sub__(self, other: Operator | Coefficient) -> Operator:
        return self + -self._coerce(other)

    def __rsub__(self, other: Scalar) -> Operator:
        return -self + other

    def __mul__(self, other: Operator | Coefficient) -> Operator:
        algebra, right = self.algebra, self._coerce(other).symbol
        parts = (
            collect(self.numerator, [f"S{n}" for n in algebra.indices]) if algebra.indices else {}
        )
        product = algebra.fraction(0)
        for steps, left in (parts or {(): self.numerator}).items():
            moved = right
            for index, step in zip(algebra.indices, steps, strict=False):
                moved = moved.shift(index, step) * algebra.polynomial(f"S{index}") ** step
            product += sum_of_products([*_leibniz(left, moved, algebra.variables)])
        return Operator(algebra, product / self.denominator)

    def __rmul__(self, other: Scalar) -> Operator:
        return self.scaled(other)

    def __pow__(self, exponent: int) -> Operator:
        if exponent < 0:
            raise ValueError("an operator has no negative powers")
        if exponent <= 1:
            return self if exponent else self.algebra.operator(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def scaled(self, factor: Coefficient) -> Operator:
        """Multiply on the left by a function."""
        return Operator(self.algebra, self.symbol * factor)

    def involves(self, name: str) -> bool:
        return self.symbol.involves(name)

    def coefficients(self) -> dict[Exponents, RationalFunction]:
        """Map each exponent vector of `algebra.actions` to the function on its left."""
        parts = collect(self.numerator, self.algebra.actions)
        return {key: RationalFunction(part, self.denominator) for key, part in parts.items()}

    def order(self) -> int:
        """The total degree in derivations and shifts; -1 for the zero operator."""
        size = len(self.algebra.coordinates)
        return max((int(sum(m[size : 2 * size])) for m in self.numerator.monoms()), default=-1)

    def leading_monomial(self) -> Exponents:
        """The largest exponent vector of coordinates and actions, degree reverse lexicographic."""
        size = 2 * len(self.algebra.coordinates)
        if self and not any(self.numerator.degrees()[size:]):
            return tuple(map(int, self.numerator.monomial(0)[:size]))
        monomials = (tuple(map(int, m[:size])) for m in self.numerator.monoms())
        return max(monomials, key=degrevlex_key)

    def content(self) -> RationalFunction:
        """The factor that `primitive` divides out: the denominator, parameters and a number."""
        algebra = self.algebra
        if not self:
            return algebra.fraction(1)
        factor, lead = algebra.ring.constant(1), self.numerator
        if any(map(self.involves, algebra.parameters)):
            parts = collect(self.numerator, algebra.coordinates + algebra.actions)
            factor, lead = (
                common_factor(algebra.ring, parts.values()),
                parts[max(parts, key=degrevlex_key)],
            )
        factor *= rational_content(self.numerator / factor)
        return RationalFunction(
            factor if lead.leading_coefficient() > 0 else -factor, self.denominator
        )

    def primitive(self) -> Operator:
        """The multiple with coprime integer coefficients and a positive leading one."""
        return self.scaled(self.content().inverse())

    def _weights_of_terms(self, weights: Sequence[int]) -> list[int]:
        size = len(self.algebra.coordinates)
        return [
            int(sum(w * (m[size + i] - m[i]) for i, w in enumerate(weights) if w))
            for m in self.numerator.monoms()
        ]

    def weight(self, weights: Sequence[int]) -> int:
        """The (-w, w) order of a non-zero operator: x_i weighs -w_i and Dx_i weighs w_i."""
        return max(self._weights_of_terms(weights))

    def initial_form(self, weights: Sequence[int]) -> Operator:
        """The terms of the highest (-w, w) weight."""
        found = self._weights_of_terms(weights)
        top = max(found, default=0)
        terms = {m: c for (m, c), w in zip(self.numerator.terms(), found, strict=True) if w == top}
        symbol = RationalFunction(self.algebra.ring.from_dict(terms), self.denominator)
        return Operator(self.algebra, symbol)

    def fourier(self, variables: Iterable[str]) -> Operator:
        """The image under t -> -Dt, Dt -> t, for each of the variables."""
        return self._exchange(variables, -1)

    def inverse_fourier(self, variables: Iterable[str]) -> Operator:
        """The image under t -> Dt, Dt -> -t."""
        return self._exchange(variables, 1)

    def _exchange(self, variables: Iterable[str], sign: int) -> Operator:
        numerator = self.numerator
        for t in variables:
            if degree(self.denominator, t) > 0:
                raise ValueError(f"the Fourier transform needs coefficients polynomial in {t}")
            position, action = self.algebra.polynomial(t), self.algebra.polynomial(f"D{t}")
            swapped = substituted(numerator, {t: sign * action, f"D{t}": -sign * position})
            numerator = reordered(swapped, t, 1)
        return Operator(self.algebra, RationalFunction(numerator, self.denominator))

    def split_derivative(self, variable: str) -> tuple[Operator, Operator]:
        """The unique (R, Q) with self = R + Dt*Q and R free of Dt. The denominator is free of t.

        >>> algebra = WeylAlgebra(("t",))
        >>> (algebra["t"] ** 2 * algebra["Dt"] ** 2).split_derivative("t")
        (2, t^2*Dt - 2*t)
        """
        if degree(self.denominator, variable) > 0:
            raise ValueError(f"splitting needs coefficients polynomial in {variable}")
        action = f"D{variable}"
        derivations_first = reordered(self.numerator, variable, -1)
        rest = derivations_first.subs({action: 0})
        quotient = (derivations_first - rest) / self.algebra.polynomial(action)
        return (
            Operator(self.algebra, RationalFunction(rest, self.denominator)),
            Operator(
                self.algebra, RationalFunction(reordered(quotient, variable, 1), self.denominator)
            ),
        )

    def translated(self, variable: str, offset: fmpq_mpoly | Scalar) -> Operator:
        """The image under t -> t + offset, for a number or a polynomial in the parameters."""
        image = {variable: self.algebra.polynomial(variable) + offset}
        top, bottom = substituted(self.numerator, image), substituted(self.denominator, image)
        return Operator(self.algebra, RationalFunction(top, bottom))

    def to(self, algebra: WeylAlgebra) -> Operator:
        """The same operator in another algebra that has all the generators it uses."""
        if algebra == self.algebra:
            return self
        if lost := [x for x in self.algebra.names if x not in algebra.names and self.involves(x)]:
            raise ValueError(f"the algebra lacks {', '.join(lost)}")
        top, bottom = (
            p.project_to_context(algebra.ring) for p in (self.numerator, self.denominator)
        )
        return Operator(algebra, RationalFunction(top, bottom))

    def __repr__(self) -> str:
        from dbridge.algebra.printing import format_operator

        return format_operator(self)


def degrevlex_key(exponents: Exponents) -> tuple[int, Exponents]:
    return sum(exponents), tuple(-e for e in reversed(exponents))


def reordered(symbol: fmpq_mpoly, variable: str, sign: int) -> fmpq_mpoly:
    """Turn a symbol with Dt on the left of t into normal order (sign 1), or back (sign -1)."""
    total, term, k = symbol, symbol, 0
    while not (term := term.derivative(variable).derivative(f"D{variable}")).is_zero():
        k += 1
        term = term * fmpq(sign, k)
        total = total + term
    return total


def _leibniz(
    left: fmpq_mpoly, right: RationalFunction, variables: Sequence[str]
) -> Iterator[tuple[fmpq_mpoly, RationalFunction]]:
    """The symbol of a product is the sum over k of (d/dDx)^k left / k! times (d/dx)^k right."""
    if not variables:
        yield left, right
        return
    x, others, k = variables[0], variables[1:], 0
    yield from _leibniz(left, right, others)
    while not (left := left.derivative(f"D{x}")).is_zero() and (right := right.derivative(x)):
        k += 1
        left = left / k
        yield from _leibniz(left, right, others)


def _unpickle(
    algebra: WeylAlgebra, numerator: dict[Exponents, fmpq], denominator: dict[Exponents, fmpq]
) -> Operator:
    ring = algebra.ring
    return Operator(
        algebra, RationalFunction(ring.from_dict(numerator), ring.from_dict(denominator))
    )
