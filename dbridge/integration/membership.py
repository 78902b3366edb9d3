"""Proofs that operators annihilate the element 1 of a presented module: Algorithm 2."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from flint import fmpz

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.rational import common_denominator, rational_content
from dbridge.cas.protocol import Backend, Row
from dbridge.errors import CheckFailed
from dbridge.integration.division import Divisors
from dbridge.integration.presentation import Presentation, combined_certificate
from dbridge.runtime import stage

Certificate: TypeAlias = Mapping[str, Operator]


class CertifiedBasis:
    """The relations' reduced Gröbner basis in degree order, each row with its certificate.

    Its rows have no denominators. `ideal` is a Gröbner basis of the integrand's ideal.
    """

    def __init__(self, module: Presentation, ideal: Divisors, backend: Backend) -> None:
        self._module = module
        with stage("certificates"):
            traced = backend.basis(module.rows, cofactors=True)
            assert traced.cofactors is not None
            given = [relation.certificate for relation in module.relations]
            certificates = _combined(traced.cofactors, given, ideal)
            self.divisors = Divisors([_integral(row) for row in backend.basis(traced.rows).rows])
            if (factors := Divisors(traced.rows).quotients(self.rows)) is None:
                raise disagreement(backend)
            self._certificates = _combined(factors, certificates, ideal)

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
            algebra = self._module.algebra
            return [
                Telescoper(operator.to(algebra), combined_certificate(row, self._certificates))
                for operator, row in zip(operators, factors, strict=True)
            ]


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
        parts[t] = min(parts[t], form, key=_bulk)
    return [*found]


def _bulk(operator: Operator) -> tuple[int, int]:
    digits = sum(value.height_bits() + 32 for value in operator.numerator.coeffs())
    return int(operator.denominator.total_degree()), digits


def _integral(row: Row) -> Row:
    denominator = common_denominator(row[0].algebra.ring, (entry.symbol for entry in row))
    scale = fmpz(1)
    for entry in filter(None, row):
        scale = scale.lcm(rational_content(entry.numerator * (denominator / entry.denominator)).q)
    return tuple(entry.scaled(denominator * scale) if entry else entry for entry in row)
