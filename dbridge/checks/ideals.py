"""Comparison of ideals in dbridge's own arithmetic, so that no back end judges itself."""

from collections.abc import Sequence

from dbridge.algebra import Operator, RationalFunction
from dbridge.algebra.module import divides
from dbridge.algebra.rational import collect
from dbridge.runtime import checkpoint


def reduces_to_zero(operator: Operator, basis: Sequence[Operator]) -> bool:
    """Membership in the ideal of a Gröbner basis in degree reverse lexicographic order."""
    algebra = operator.algebra
    leads = [(g.leading_monomial(), g) for g in basis if g]
    while operator:
        checkpoint()
        top = operator.leading_monomial()
        lead, divisor = next(((m, g) for m, g in leads if divides(m, top)), (None, None))
        if lead is None or divisor is None:
            return False
        gap = (*(a - b for a, b in zip(top, lead, strict=True)), *(0 for _ in algebra.parameters))
        multiple = algebra.operator(algebra.ring.from_dict({gap: 1})) * divisor
        operator -= multiple.scaled(_leading_coefficient(operator) / _leading_coefficient(multiple))
    return True


def outside(operators: Sequence[Operator], basis: Sequence[Operator]) -> Operator | None:
    """The first of the operators that is not in the basis's ideal."""
    return next((p for p in operators if p not in basis and not reduces_to_zero(p, basis)), None)


def _leading_coefficient(operator: Operator) -> RationalFunction:
    algebra = operator.algebra
    parts = collect(operator.numerator, algebra.coordinates + algebra.actions)
    return RationalFunction(parts[operator.leading_monomial()], operator.denominator)
