"""Primitives in a module of rank one, from the recurrence for their numerator's coefficients.

A telescoper's coefficients are large. Here they meet only the integrand's own small
polynomials, whereas adding up the primitives from the reduction multiplies large by large.
"""

from dataclasses import dataclass

from flint import fmpz_mpoly

from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.polynomials import by_power, cancelled, generator
from dbridge.runtime import checkpoint


def scalar_primitive(
    a: fmpz_mpoly, b: fmpz_mpoly, poles: fmpz_mpoly, derivative: Cleared, variable: str
) -> Cleared:
    """The primitive Q / poles of a vector, given that it has one with Q polynomial in t.

    The basis vector divided by `poles` has the logarithmic derivative b / a.
    """
    ((key, numerator),) = derivative.numerators.items()
    factor, constant = cancelled(poles * a, derivative.denominator)
    numerator, constant = cancelled(numerator, constant)
    value, scale = _Equation(a, b, variable).solve(
        numerator if factor.is_one() else numerator * factor
    )
    return Cleared({key: value}, scale * constant * poles)


@dataclass(frozen=True)
class _Attempt:
    """a*value' + b*value = scale * T - sum of unmet[k] * t^k."""

    value: fmpz_mpoly
    scale: fmpz_mpoly
    unmet: dict[int, fmpz_mpoly]


class _Equation:
    """a*Q' + b*Q = T for a polynomial Q, solved from its highest power of t down."""

    def __init__(self, a: fmpz_mpoly, b: fmpz_mpoly, variable: str) -> None:
        self._a, self._b, self._variable = a, b, variable
        self._t, self._zero = generator(a.context(), variable), a.context().constant(0)
        # The image of t^j is the sum over `step` of (j * first + second) * t^(j + step).
        firsts, seconds = by_power(a, variable), by_power(b, variable)
        self._band = {
            step: (firsts.get(step + 1, self._zero), seconds.get(step, self._zero))
            for step in {k - 1 for k in firsts} | set(seconds)
        }
        self._gain = max(self._band)
        self._pivot = self._band.pop(self._gain)

    def solve(self, right: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """Q as a numerator and a denominator free of t."""
        attempt = self._descend(by_power(right, self._variable))
        if not attempt.unmet:
            return attempt.value, attempt.scale
        # The one power of t whose image lacks its leading term was left out, and is needed.
        first, second = self._pivot
        power = self._t ** int((-second / first).leading_coefficient())
        image = self._a * power.derivative(self._variable) + self._b * power
        other = self._descend(by_power(image, self._variable))
        k = min(attempt.unmet)
        mine, theirs = cancelled(attempt.unmet[k], other.unmet[k])
        value = attempt.value * theirs - (other.value - power * other.scale) * mine
        return value, attempt.scale * theirs

    def _descend(self, right: dict[int, fmpz_mpoly]) -> _Attempt:
        ring = self._zero.context()
        scale = ring.constant(1)
        unmet: dict[int, fmpz_mpoly] = {}
        found: list[tuple[int, fmpz_mpoly, fmpz_mpoly]] = []
        for power in range(max(right, default=-1), -1, -1):
            checkpoint()
            if power in right:
                unmet[power] = scale * right.pop(power) + unmet.get(power, 0)
            j = power - self._gain
            if j < 0 or not unmet.get(power) or not (pivot := self._pivot[0] * j + self._pivot[1]):
                continue
            coefficient, extra = cancelled(unmet.pop(power), pivot)
            if not extra.is_one():
                scale, unmet = scale * extra, {k: p * extra for k, p in unmet.items()}
            found.append((j, coefficient, scale))
            for step, (first, second) in self._band.items():
                unmet.setdefault(j + step, ring.constant(0)).isub(
                    (first * j + second) * coefficient
                )
        terms = [self._zero]
        while found:
            j, coefficient, denominator = found.pop()
            terms.append(coefficient * (self._t**j * (scale / denominator)))
        while len(terms) > 1:
            checkpoint()
            terms.insert(0, terms.pop() + terms.pop())
        return _Attempt(terms[0], scale, {k: p for k, p in unmet.items() if p})
