"""Syzygies from commutators, which Buchberger's algorithm reaches only after a long descent."""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement

from dbridge.algebra import Operator, RationalFunction
from dbridge.algebra.linear import Span
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Row

_WORK_FOR_A_TERM = 100


def commutator_syzygies(generators: Sequence[Operator]) -> Iterator[tuple[int, Row | None]]:
    """Pairs of work done (see `Spend`) and perhaps a syzygy; commuting generators come first.

    Other commutators are tried, by linear algebra, as combinations of the generators with
    polynomial cofactors of rising degree.
    """
    algebra, pending = generators[0].algebra, {}
    zero = algebra.operator(0)

    def koszul(i: int, k: int) -> list[Operator]:
        entries = {k: generators[i], i: -generators[k]}
        return [entries.get(place, zero) for place in range(len(generators))]

    for (i, first), (k, second) in combinations(enumerate(generators), 2):
        if commutator := first * second - second * first:
            pending[i, k] = commutator
        work = 300 + len(first.numerator) * len(second.numerator)
        yield work, None if commutator else tuple(koszul(i, k))

    span: Span[Exponents, tuple[int, Operator]] = Span()
    for degree in range(
        max((int(c.numerator.total_degree()) for c in pending.values()), default=0)
    ):
        for names in combinations_with_replacement(algebra.variables, degree):
            monomial = algebra.operator(1)
            for name in names:
                monomial = monomial.scaled(algebra.polynomial(name))
            for place, generator in enumerate(generators):
                span.add((place, monomial), _vector(monomial * generator))
                yield _WORK_FOR_A_TERM * len(span) * len(generator.numerator), None
        for pair, commutator in list(pending.items()):
            found, row = span.express(_vector(commutator)), koszul(*pair)
            for (place, monomial), value in (found or {}).items():
                row[place] -= monomial.scaled(value)
            yield (
                _WORK_FOR_A_TERM * len(span) * len(commutator.numerator),
                tuple(row) if found else None,
            )
            if found:
                del pending[pair]
        if not pending:
            return


def _vector(operator: Operator) -> dict[Exponents, RationalFunction]:
    parts = collect(operator.numerator, operator.algebra.variables + operator.algebra.actions)
    return {key: RationalFunction(part, operator.denominator) for key, part in parts.items()}
