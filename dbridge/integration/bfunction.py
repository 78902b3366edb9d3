"""What the integration algorithm reads off a b-function: roots, conditions and text."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from math import prod

from flint import fmpq_mpoly, fmpz_poly

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.rational import collect, common_denominator, degree, rational_content


@dataclass(frozen=True)
class BFunction:
    """A polynomial in `letter` over Q(parameters), as irreducible factors with multiplicities."""

    letter: str
    factors: list[tuple[fmpq_mpoly, int]]

    def integer_roots(self) -> list[int]:
        """The integers that are roots whatever the parameters are."""
        values = (_integer(root) for f, _ in self.factors if (root := self.root(f)) is not None)
        return sorted(value for value in values if value is not None)

    def root(self, factor: fmpq_mpoly) -> RationalFunction | None:
        """The root of a linear factor."""
        if degree(factor, self.letter) != 1:
            return None
        return RationalFunction(-factor.subs({self.letter: 0}), factor.derivative(self.letter))

    def __str__(self) -> str:
        if len(self.factors) == 1 and self.factors[0][1] == 1:
            return str(self.factors[0][0])
        powers = [
            (f"({factor})" if len(factor) > 1 else str(factor)) + (f"^{power}" if power > 1 else "")
            for factor, power in self.factors
        ]
        return "*".join(powers) or "1"


def _integer(fraction: RationalFunction) -> int | None:
    if not (fraction.numerator.is_constant() and fraction.denominator.is_one()):
        return None
    value = fraction.numerator.leading_coefficient()
    return int(value.p) if value.q == 1 else None


def conditions(polynomials: Sequence[BFunction]) -> list[str]:
    """What the parameters must avoid for there to be no further non-negative integer root."""
    roots, others = [], []
    for polynomial in polynomials:
        for factor, _ in polynomial.factors:
            if not any(factor.degrees()[1:]):
                continue
            if (root := polynomial.root(factor)) is None:
                others.append(f"{factor} has no non-negative integer root {polynomial.letter}")
            else:
                roots.append(root)
    # The condition on r + 1 implies the one on r.
    largest = [r for r in roots if all((_integer(other - r) or 0) <= 0 for other in roots)]
    return list(dict.fromkeys([f"{r} is not a non-negative integer" for r in largest] + others))


def indicial(form: Operator, t: str) -> tuple[int, BFunction]:
    """For a homogeneous form in t and Dt: the last power of t that t^a * form cannot give, and c.

    Modulo Dt*D, t^a * form is c(g) * t^g with g = a + weight. With no such power, it is -1.

    >>> algebra = WeylAlgebra(("t",))
    >>> last, c = indicial(algebra["t"] ** 3 * algebra["Dt"] + 5 * algebra["t"] ** 2, "t")
    >>> last, str(c)
    (4, 's - 4')
    """
    algebra = form.algebra
    parts = collect(form.numerator, [t, f"D{t}"])
    coefficients = [algebra.fraction(0)] * (max(order for _, order in parts) + 1)
    for (_, order), part in parts.items():
        by_parts = prod((fmpz_poly([-i, -1]) for i in range(1, order + 1)), start=fmpz_poly([1]))
        for i, value in enumerate(by_parts.coeffs()):
            coefficients[i] += part * value
    polynomial = factored(coefficients, algebra)
    power, order = next(iter(parts))
    return max(-1, power - order - 1, *polynomial.integer_roots()), polynomial


def factored(coefficients: Sequence[RationalFunction], algebra: WeylAlgebra) -> BFunction:
    """Factor a polynomial given constant term first, in a letter that the algebra does not use."""
    letters = chain("szr", (f"s{i}" for i in count(1)))
    letter = next(name for name in letters if name not in algebra.names)
    ring = algebra.ring.get((letter, *algebra.parameters), "lex")
    denominator = common_denominator(algebra.ring, coefficients)
    polynomial = ring.constant(0)
    for coefficient in reversed(coefficients):
        cleared = (coefficient * denominator).numerator
        polynomial = polynomial * ring.gen(0) + cleared.project_to_context(ring)
    factors = [
        (factor / rational_content(factor), int(power))
        for factor, power in polynomial.factor()[1]
        if degree(factor, letter) > 0
    ]
    return BFunction(
        letter, sorted(factors, key=lambda pair: (len(pair[0]), len(str(pair[0])), str(pair[0])))
    )
