"""Proofs that operators annihilate the element 1 of a presented module: Algorithm 2."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import TypeAlias

from flint import fmpz

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.rational import common_denominator, rational_content
from dbridge.cas.protocol import Backend, Basis, Row
from dbridge.errors import CheckFailed
from dbridge.integration.division import Divisors
from dbridge.integration.presentation import Presentation, combined_certificate
from dbridge.integration.shortening import bulk
from dbridge.runtime import attempt, stage

Certificate: TypeAlias = Mapping[str, Operator]

_MANY_ROWS = 30
_LONG_OVER_MEDIAN = 3
_SECONDS_FOR_SHORT_ROWS = 0.5


class CertifiedBasis:
    """The relations' reduced Gröbner basis in degree order, each row with its certificate.

    Its rows have no denominators. `ideal` is a Gröbner basis of the integrand's ideal.
    """

    def __init__(self, module: Presentation, ideal: Divisors, backend: Backend) -> None:
        self._module, self._ideal = module, ideal
        with stage("certificates"):
            traced = _traced(module.rows, backend)
            assert traced.cofactors is not None
            self.divisors = Divisors([_integral(row) for row in backend.basis(traced.rows).rows])
            if (factors := Divisors(traced.rows).quotients(self.rows)) is None:
                raise disagreement(backend)
            self._history = traced.cofactors, factors

    @property
    def rows(self) -> Sequence[Row]:
        return self.divisors.rows

    def times_one(self, operator: Operator) -> Row:
        return (*[operator.algebra.operator(0)] * (len(self._module.monomials) - 1), operator)

    def certify(self, operators: Sequence[Operator]) -> list[Telescoper] | None:
        """The operators with certificates, or None if one of them does not annihilate 1."""
        with stage("certificates"):
            if (factors := self.divisors.quotients([*map(self.times_one, operators)])) is None:
                return None
            algebra, certificates = self._module.algebra, self._certificates(factors)
            return [
                Telescoper(operator.to(algebra), combined_certificate(row, certificates))
                for operator, row in zip(operators, factors, strict=True)
            ]

    def _certificates(self, uses: Sequence[Row]) -> list[Certificate]:
        """The certificates of the rows that have a factor in `uses`, and zero for the others."""
        cofactors, factors = self._history
        factors = _used(factors, uses)
        given = [relation.certificate for relation in self._module.relations]
        traced = _combined(_used(cofactors, factors), given, self._ideal)
        return _combined(factors, traced, self._ideal)


def _traced(rows: Sequence[Row], backend: Backend) -> Basis:
    """A basis with cofactors. Most of its cost can be in long rows that the others generate."""
    lengths = [sum(len(entry.numerator) for entry in row) for row in rows]
    longest = _LONG_OVER_MEDIAN * median(lengths)
    if len(rows) >= _MANY_ROWS and 2 * sum(n for n in lengths if n > longest) > sum(lengths):
        zeros = (rows[0][0].algebra.operator(0),) * len(rows[0])
        short = [row if n <= longest else zeros for row, n in zip(rows, lengths, strict=True)]
        found = attempt(_SECONDS_FOR_SHORT_ROWS, lambda: backend.basis(short, cofactors=True))
        if found and Divisors(found.rows).quotients(rows) is not None:
            return found
    return backend.basis(rows, cofactors=True)


def _used(rows: Sequence[Row], uses: Sequence[Row]) -> list[Row]:
    zeros = (rows[0][0].algebra.operator(0),) * len(rows[0])
    return [row if any(use[k] for use in uses) else zeros for k, row in enumerate(rows)]


def disagreement(backend: Backend) -> CheckFailed:
    return CheckFailed(f"the bases that {backend.name} gave for one module disagree")


def _combined(
    factors: Sequence[Row], certificates: Sequence[Certificate], ideal: Divisors
) -> list[Certificate]:
    """Each combination's certificate, with parts replaced by normal forms that are simpler.

    Cofactors drag syzygies along. These add members of the ideal to a certificate, often a thousand
    times its size and with needless parameter denominators.
    """
    found = [combined_certificate(row, certificates) for row in factors]
    places = [(parts, t) for parts in found for t in parts if len(parts[t].numerator) > 1]
    forms = ideal.remainders([(parts[t],) for parts, t in places])
    for (parts, t), (form,) in zip(places, forms, strict=True):
        parts[t] = min(parts[t], form, key=bulk)
    return [*found]


def _integral(row: Row) -> Row:
    denominator = common_denominator(row[0].algebra.ring, (entry.symbol for entry in row))
    scale = fmpz(1)
    for entry in filter(None, row):
        scale = scale.lcm(rational_content(entry.numerator * (denominator / entry.denominator)).q)
    return tuple(entry.scaled(denominator * scale) if entry else entry for entry in row)
