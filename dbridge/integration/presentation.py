"""The module D/(I + Dt*D), cut off at a weight, by generators and relations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row
from dbridge.runtime import checkpoint


@dataclass(frozen=True)
class Grading:
    """Some integration variables t of an algebra; t weighs `weights[t]` and Dt its negative."""

    algebra: WeylAlgebra
    weights: Mapping[str, int]

    @property
    def over(self) -> tuple[str, ...]:
        return tuple(self.weights)

    @property
    def fourier_weights(self) -> list[int]:
        """The w for which the grading becomes (-w, w) under the Fourier transform."""
        return [self.weights.get(x, 0) for x in self.algebra.variables]

    def weight(self, row: Row, shifts: Sequence[int]) -> int:
        """The weight of a non-zero row, whose components weigh `shifts`."""
        signed = [-w for w in self.fourier_weights]
        return max(e.weight(signed) + shift for e, shift in zip(row, shifts, strict=True) if e)

    def initial_form(self, operator: Operator) -> Operator:
        return operator.initial_form([-w for w in self.fourier_weights])

    def monomials(self, limit: int) -> list[tuple[int, Exponents]]:
        """The weights and exponents of the monomials in t up to a weight, lightest first."""
        return sorted(_below(limit, [*self.weights.values()]))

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
class Relation:
    """Sum of row[j] * (j-th monomial) - sum of Dt * certificate[t] lies in the ideal."""

    row: Row
    certificate: Mapping[str, Operator]


def combination(factors: Sequence[Operator], relations: Sequence[Relation]) -> Relation:
    """A left linear combination; the factors are free of the variables already integrated."""
    columns = zip(*(relation.row for relation in relations), strict=True)
    certificate = combined_certificate(factors, [relation.certificate for relation in relations])
    return Relation(tuple(_dot(factors, column) for column in columns), certificate)


def combined_certificate(
    factors: Sequence[Operator], certificates: Sequence[Mapping[str, Operator]]
) -> dict[str, Operator]:
    """The certificate of a combination; the factors may lie in the remaining variables' algebra."""
    return {t: _dot(factors, [parts[t] for parts in certificates]) for t in certificates[0]}


def _dot(factors: Sequence[Operator], operators: Sequence[Operator]) -> Operator:
    total = operators[0].algebra.operator(0)
    for factor, operator in zip(factors, operators, strict=True):
        if factor and operator:
            checkpoint()
            total += factor.to(total.algebra) * operator
    return total


@dataclass(frozen=True)
class Presentation:
    """Relations among monomials in the variables `over`, heaviest first; the last monomial is 1.

    All operators live in the ideal's algebra, and the rows are free of those variables.
    """

    over: tuple[str, ...]
    monomials: list[Operator]
    weights: list[int]
    relations: list[Relation]

    @classmethod
    def of_ideal(cls, algebra: WeylAlgebra, generators: Sequence[Operator]) -> "Presentation":
        return cls((), [algebra.operator(1)], [0], [Relation((g,), {}) for g in generators])

    @property
    def algebra(self) -> WeylAlgebra:
        return self.monomials[0].algebra

    @cached_property
    def base(self) -> WeylAlgebra:
        return self.algebra.without(self.over)

    @cached_property
    def rows(self) -> list[Row]:
        """The relations' rows in the algebra of the remaining variables."""
        zero = self.base.operator(0)
        return [tuple(e.to(self.base) if e else zero for e in r.row) for r in self.relations]

    def integrated(
        self, grading: Grading, limit: int, reaches: Sequence[int] | None = None
    ) -> "Presentation":
        """The monomials up to the weight `limit`, and the relations t^a * row modulo Dt*D.

        For each row, t^a weighs up to its entry of `reaches`; by default, as much as fits.
        """
        if reaches is None:
            reaches = [limit - grading.weight(r.row, self.weights) for r in self.relations]
        columns = sorted(
            (
                (shift + weight, -j, exponents)
                for j, shift in enumerate(self.weights)
                for weight, exponents in grading.monomials(limit - shift)
            ),
            reverse=True,
        )
        places = {(-j, exponents): place for place, (_, j, exponents) in enumerate(columns)}
        relations = [
            self._split(relation, grading.monomial(exponents).symbol, grading.over, places)
            for relation, reach in zip(self.relations, reaches, strict=True)
            for _, exponents in grading.monomials(reach)
        ]
        return Presentation(
            self.over + grading.over,
            [self.monomials[-j].scaled(grading.monomial(e).symbol) for _, j, e in columns],
            [weight for weight, _, _ in columns],
            [relation for relation in relations if any(relation.row)],
        )

    def _split(
        self,
        relation: Relation,
        factor: RationalFunction,
        over: Sequence[str],
        places: Mapping[tuple[int, Exponents], int],
    ) -> Relation:
        checkpoint()
        zero = self.algebra.operator(0)
        row = [zero] * len(places)
        certificate = {t: part.scaled(factor) for t, part in relation.certificate.items()}
        certificate |= dict.fromkeys(over, zero)
        for j, entry in enumerate(relation.row):
            if not entry:
                continue
            rest = entry.scaled(factor)
            for t in over:
                rest, quotient = rest.split_derivative(t)
                certificate[t] -= quotient.scaled(self.monomials[j].symbol)
            for key, part in collect(rest.numerator, over).items():
                row[places[j, key]] = self.algebra.operator(
                    RationalFunction(part, rest.denominator)
                )
        return Relation(tuple(row), certificate)

    def pruned(self) -> "Presentation":
        """Drop each monomial but 1 that a relation expresses by lighter ones."""
        algebra, relations, kept = self.algebra, list(self.relations), []
        symbols = algebra.coordinates + algebra.actions
        for j in range(len(self.monomials) - 1):
            pivots = [
                r
                for r in relations
                if r.row[j] and not any(r.row[:j]) and not any(map(r.row[j].involves, symbols))
            ]
            if not pivots:
                kept.append(j)
                continue
            pivot = min(pivots, key=lambda r: sum(len(entry.numerator) for entry in r.row))
            one, scale = algebra.operator(1), -pivot.row[j].symbol.inverse()
            relations = [
                combination([one, r.row[j].scaled(scale)], [r, pivot]) if r.row[j] else r
                for r in relations
                if r is not pivot
            ]
        kept.append(len(self.monomials) - 1)
        return Presentation(
            self.over,
            [self.monomials[j] for j in kept],
            [self.weights[j] for j in kept],
            [
                Relation(tuple(r.row[j] for j in kept), r.certificate)
                for r in relations
                if any(r.row)
            ],
        )


@dataclass(frozen=True)
class Cut:
    """A presentation, the weight at which it was cut off, and the conditions for it to be exact."""

    module: Presentation
    s0: int
    completeness: list[str]
    b_function: str | None = None
