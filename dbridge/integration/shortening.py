"""Short certificates that do not depend on the route: normal forms modulo the ideal."""

from collections.abc import Sequence

from dbridge.algebra import Operator, Telescoper
from dbridge.cas.protocol import Backend
from dbridge.integration.division import Divisors
from dbridge.runtime import attempt, stage

# Nobody reads the certificates of a larger problem, and its normal forms are not cheap.
_MOST_TERMS_IN_OPERATORS = 40
_MOST_TERMS_IN_IDEAL = 60
_SECONDS = 0.5
_TOLERATED_GROWTH = 3


def shortened(telescopers: list[Telescoper], ideal: Divisors, backend: Backend) -> list[Telescoper]:
    """For a small problem, the simpler normal form of each part: by `ideal`, or by degree.

    A part stays as it is if that form has a larger denominator, or is several times as long.
    """
    if (
        not 0 < sum(len(p.operator.numerator) for p in telescopers) <= _MOST_TERMS_IN_OPERATORS
        or sum(len(generator.numerator) for (generator,) in ideal.rows) > _MOST_TERMS_IN_IDEAL
    ):
        return telescopers
    parts = [(part,) for p in telescopers for part in p.certificate.values()]

    def normal_forms() -> list[list[tuple[Operator, ...]]]:
        by_degree = Divisors(backend.basis(ideal.rows).rows)
        return [basis.remainders(parts) for basis in (by_degree, ideal)]

    with stage("certificates"):
        if (forms := attempt(_SECONDS, normal_forms)) is None:
            return telescopers
    chosen = (
        _chosen(part, [form for (form,) in others])
        for (part,), *others in zip(parts, *forms, strict=True)
    )
    return [Telescoper(p.operator, {t: next(chosen) for t in p.certificate}) for p in telescopers]


def _chosen(part: Operator, forms: Sequence[Operator]) -> Operator:
    form, (poles, digits) = min(forms, key=bulk), bulk(part)
    return form if bulk(form) <= (poles, _TOLERATED_GROWTH * digits) else part


def bulk(operator: Operator) -> tuple[int, int]:
    """The degree of the denominator, and roughly the bits that the numerator takes."""
    digits = sum(value.height_bits() + 32 for value in operator.numerator.coeffs())
    return int(operator.denominator.total_degree()), digits
