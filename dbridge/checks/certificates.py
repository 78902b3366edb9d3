"""The exact checks of a certificate, in dbridge's own arithmetic."""

from collections.abc import Sequence

from dbridge.algebra import Operator, Telescoper
from dbridge.errors import CheckFailed
from dbridge.integrand.integrand import Integrand
from dbridge.runtime import checkpoint


def require_form(telescoper: Telescoper, over: Sequence[str]) -> None:
    operator = telescoper.operator
    if not operator:
        raise CheckFailed("an operator is zero")
    if any(operator.involves(t) or operator.involves(f"D{t}") for t in over):
        raise CheckFailed("an operator holds an integration variable")
    if set(telescoper.certificate) != set(over):
        raise CheckFailed("a certificate does not have one part for each integration variable")


def require_certified(telescoper: Telescoper, integrand: Integrand, over: Sequence[str]) -> None:
    """Apply L - sum of Dt * P_t to the integrand, and demand 0."""
    require_form(telescoper, over)
    if not integrand.is_telescoped_by(telescoper):
        raise CheckFailed("a certificate is wrong: L - Dt*P does not annihilate the integrand")


def require_multiplied_out(
    telescoper: Telescoper,
    cofactors: Sequence[Operator],
    ideal: Sequence[Operator],
    over: Sequence[str],
) -> None:
    """Demand that L - sum of Dt * P_t is the sum of cofactors[k] * ideal[k]."""
    require_form(telescoper, over)
    rest = telescoper.annihilator()
    for cofactor, generator in zip(cofactors, ideal, strict=False):
        checkpoint()
        rest -= cofactor * generator
    if rest or len(cofactors) != len(ideal):
        raise CheckFailed("a certificate is wrong: L - Dt*P is not the stated element of the ideal")
