"""The module D/(I + Dt*D), cut off at a weight, by generators and relations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row
from dbridge.runtime import checkpoint


@dataclass(frozen=True)
class Grading:
    """The integration variables t of an algebra; t weighs `weights[t]` and Dt its negative."""

    algebra: WeylAlgebra
    weights: Mapping[str, int]

    @property
    def over(self) -> tuple[str, ...]:
        return tuple(self.weights)

    @property
    def fourier_weights(self) -> list[int]:
        """The w for which the grading becomes (-w, w) under the Fourier transform."""
        return [self.weights.get(x, 0) for x in self.algebra.variables]

    def weight(self, operator: Operator) -> int:
        return operator.weight([-w for w in self.fourier_weights])

    def monomials(self, limit: int) -> list[Exponents]:
        """The exponents of the monomials in t of weight at most `limit`, heaviest first."""
        return [exponents for _, exponents in sorted(_below(limit, [*self.weights.values()]))][::-1]

    def monomial(self, exponents: Exponents) -> Operator:
        product = self.algebra.ring.constant(1)
        for t, exponent in zip(self.over, exponents, strict=True):
            product *= self.algebra.polynomial(t) ** exponent
        return self.algebra.operator(product)


def _below(limit: int, weights: Sequence[int]) -> Iterator[tuple[int, Exponents]]:
    if not weights:
        yield 0, ()
        return
    for power in range(limit // weights[0] + 1):
        checkpoint()
        used = power * weights[0]
        for weight, rest in _below(limit - used, weights[1:]):
            yield used + weight, (power, *rest)


@dataclass(frozen=True)
class Presentation:
    """Relations among monomials in t, over the algebra D' of the other variables.

    The last component stands for the monomial 1. For each k, the operator that `rows[k]` stands
    for, minus the sum of Dt * `certificates[k][t]`, lies in the ideal.
    """

    grading: Grading
    rank: int
    rows: list[Row]
    certificates: list[dict[str, Operator]]

    @property
    def base(self) -> WeylAlgebra:
        return self.grading.algebra.without(self.grading.over)

    def embedded(self, operator: Operator) -> Row:
        """An operator of D' times the component that stands for 1."""
        return (*[self.base.operator(0)] * (self.rank - 1), operator)


def present(generators: Sequence[Operator], grading: Grading, limit: int) -> Presentation:
    """The relations t^a * g modulo Dt*D that weigh at most `limit`."""
    base = grading.algebra.without(grading.over)
    places = {exponents: place for place, exponents in enumerate(grading.monomials(limit))}
    rows, certificates = [], []
    for generator in generators:
        for exponents in reversed(grading.monomials(limit - grading.weight(generator))):
            checkpoint()
            rest, certificate = generator.scaled(grading.monomial(exponents).symbol), {}
            for t in grading.over:
                rest, quotient = rest.split_derivative(t)
                certificate[t] = -quotient
            if not rest:
                continue
            row = [base.operator(0)] * len(places)
            for key, entry in collect(rest.numerator, grading.over).items():
                row[places[key]] = grading.algebra.operator(
                    RationalFunction(entry, rest.denominator)
                ).to(base)
            rows.append(tuple(row))
            certificates.append(certificate)
    return Presentation(grading, len(places), rows, certificates)
