"""What the integration algorithm reads off a b-function: roots, conditions and text."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count

from flint import fmpq_mpoly

from dbridge.algebra import RationalFunction, WeylAlgebra
from dbridge.algebra.rational import common_denominator, degree, rational_content


@dataclass(frozen=True)
class BFunction:
    """A polynomial in `letter` over Q(parameters), as irreducible factors with multiplicities."""

    letter: str
    factors: list[tuple[fmpq_mpoly, int]]

    def integer_roots(self) -> list[int]:
        """The integers that are roots whatever the parameters are."""
        roots = (self._root(factor) for factor, _ in self.factors)
        values = [r.numerator(*[0] * r.ring.nvars()) for r in roots if r is not None and _fixed(r)]
        return sorted(int(value.p) for value in values if value.q == 1)

    def conditions(self) -> list[str]:
        """What the parameters must avoid for there to be no further non-negative integer root."""
        found = []
        for factor, _ in self.factors:
            if sum(d > 0 for d in factor.degrees()) == 1:
                continue
            root = self._root(factor)
            found.append(
                f"{factor} has no non-negative integer root {self.letter}"
                if root is None
                else f"{root} is not a non-negative integer"
            )
        return found

    def _root(self, factor: fmpq_mpoly) -> RationalFunction | None:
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


def _fixed(fraction: RationalFunction) -> bool:
    return fraction.numerator.is_constant() and fraction.denominator.is_constant()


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
    return BFunction(letter, sorted(factors, key=lambda pair: (len(pair[0]), str(pair[0]))))
