"""Convergence at an end of the range, and the limit of a boundary term there.

If f is integrable at an end, uniformly in the variables, then so is L*f = dB/dt. So B has a
limit, however its pieces diverge, and the limit is the constant term of B's expansion. A tail
that oscillates can be turned into the complex plane, where it decays: it adds nothing, even when
its derivatives converge only in Abel's sense.
"""

from __future__ import annotations

from fractions import Fraction

from dbridge.boundary.closed import ClosedForm
from dbridge.boundary.local import MAX_DEPTH, Expander
from dbridge.boundary.series import CONSTANT, EXACT, PLAIN, Scale, Series, as_expression
from dbridge.errors import Divergent, Unsupported
from dbridge.integrand.elements import Element

_CANCELLATION_DEPTH = 12


def require_convergence(expander: Expander, element: Element, measure: int) -> None:
    """Shrink the region to where element * ε^measure * dε/ε is integrable at 0."""
    depth = 1
    while True:
        parts = expander.element(element, depth).parts
        slack = {scale: _oscillation(expander, scale) for scale in parts}
        relevant = {
            s: expander.stripped(parts[s]) for s, extra in slack.items() if extra is not None
        }
        unsettled = [
            scale
            for scale, series in relevant.items()
            if not series.terms
            and series.precision != EXACT
            and not _is_safe(expander, scale, series, measure + (slack[scale] or 0))
        ]
        if not unsettled or depth > _CANCELLATION_DEPTH:
            break
        depth *= 2
    for scale, series in relevant.items():
        if series.valuation == EXACT:
            continue
        extra = slack[scale] or Fraction(0)
        exponent = scale.power + as_expression(Fraction(series.valuation) + measure + extra)
        if expander.region.sign(expander.region.parts(exponent)[0]) <= 0:
            if not series.terms:
                raise Unsupported(f"convergence at {expander.path} could not be established")
            raise Divergent(f"the integral diverges at {expander.path}")


def _is_safe(expander: Expander, scale: Scale, series: Series, allowance: Fraction | int) -> bool:
    exponent = scale.power + as_expression(Fraction(series.precision) + allowance)
    return expander.region.proves(expander.region.parts(exponent)[0])


def _oscillation(expander: Expander, scale: Scale) -> Fraction | None:
    """How many powers of ε the scale's oscillation makes up for; None if it decays."""
    region, fastest = expander.region, Fraction(0)
    for k, coefficient in scale.phase:
        real, imaginary = region.parts(coefficient.expression)
        if real != 0:
            if region.sign(real) > 0:
                raise Divergent(
                    f"the integral diverges at {expander.path}: the integrand grows exponentially"
                )
            return None
        if not fastest:
            region.nonzero(imaginary)
            fastest = -k
    return fastest


def regular_part(expander: Expander, element: Element, shift: int = 0) -> Series:
    """The part of element * ε^shift with no exponential and no irrational power, beyond ε^0."""
    total = Series({})
    for monomial, value in element.terms.items():
        depth, reached = 1, -float("inf")
        while (series := expander.monomial(monomial, depth).parts.get(PLAIN)) is not None:
            series = (series * expander.fraction(value, depth)).scaled(
                expander.forms.one, Fraction(shift)
            )
            if series.precision > 0:
                total += series
                break
            if series.precision <= reached or depth > MAX_DEPTH:
                raise Unsupported(f"the limit of the boundary term at {expander.path} is undecided")
            reached = float(series.precision)
            depth += 1 + int(-series.precision)
    return total


def constant_term(expander: Expander, element: Element) -> ClosedForm:
    return regular_part(expander, element).terms.get(CONSTANT, expander.forms.zero)


def oscillates(expander: Expander, element: Element) -> bool:
    """Whether some part of the element oscillates without decaying exponentially."""
    return any(_oscillation(expander, scale) for scale in expander.element(element, 1).parts)
