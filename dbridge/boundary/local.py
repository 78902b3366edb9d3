"""Local expansions of elements along a path, on principal branches."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from dbridge.algebra import RationalFunction
from dbridge.boundary.closed import ClosedForm, Forms
from dbridge.boundary.paths import Corner, Path
from dbridge.boundary.polynomials import with_cofunctions
from dbridge.boundary.region import Region
from dbridge.boundary.series import (
    CONSTANT,
    EXACT,
    PLAIN,
    Expansion,
    Scale,
    Series,
    as_expression,
    split_exponent,
)
from dbridge.errors import Unsupported
from dbridge.integrand.conversion import Converter
from dbridge.integrand.elements import Call, Element, Monomial
from dbridge.integrand.functions import FUNCTIONS

MAX_DEPTH = 200
_NEGATIVE_BASE_PENALTY = 10
_SIDE_DEPTH = 4
_LOGARITHMIC = (sp.log, sp.atan, sp.asinh, sp.gamma)


class Expander:
    """Each method takes a depth: how many powers of ε it keeps beyond a factor's first.

    A coefficient whose sign selects a branch becomes a condition of the region, and with
    `is_integrand` so does one that is divided by. That makes the integrand's expansions uniform,
    so that they may be differentiated. A certificate's poles are harmless once they cancel.
    """

    def __init__(
        self,
        converter: Converter,
        forms: Forms,
        region: Region,
        path: Path,
        is_integrand: bool = False,
    ) -> None:
        self.is_integrand = is_integrand
        self.converter, self.forms, self.region, self.path = converter, forms, region, path
        self.took_limit = False  # whether anything was more than a value at the end
        self._known: dict[tuple[Any, int], Expansion] = {}

    def constant(self, value: Expr) -> Series:
        return Series({CONSTANT: self.forms.of(value)})

    def is_zero(self, form: ClosedForm) -> bool:
        return not form if form.rational is not None else self.region.is_zero(form.expression)

    def stripped(self, series: Series) -> Series:
        """The series without those of its leading terms that are zero in disguise."""
        terms = dict(series.terms)
        for key in sorted(terms, key=lambda key: (key[0], -key[1])):
            if not self.is_zero(terms[key]):
                break
            del terms[key]
        return Series(terms, series.precision)

    def element(self, element: Element, depth: int) -> Expansion:
        total = Expansion([])
        for monomial, value in element.terms.items():
            if (expansion := self.monomial(monomial, depth)).parts:
                total += expansion * Expansion.of(self.fraction(value, depth))
        return total

    def fraction(self, value: RationalFunction, depth: int) -> Series:
        top = self._polynomial(value.numerator, depth)
        if value.denominator.is_one():
            return top
        bottom = self._polynomial(value.denominator, depth)
        if self.is_integrand and bottom.terms:
            self.region.nonzero(bottom.terms[Fraction(bottom.valuation), 0].expression)
        return top * self._raised(bottom, -sp.S.One, depth)

    def _polynomial(self, polynomial: fmpq_mpoly, depth: int) -> Series:
        terms: dict[tuple[Fraction, int], ClosedForm] = {}
        limit: Fraction | float = EXACT
        for k, coefficient in self.path.terms(polynomial, self.forms):
            if k >= limit:
                return Series(terms, Fraction(k))
            if terms or not self.is_zero(coefficient):
                terms[Fraction(k), 0] = coefficient
                limit = min(limit, Fraction(k + depth))
        return Series(terms)

    def monomial(self, monomial: Monomial, depth: int) -> Expansion:
        if (monomial, depth) not in self._known:
            self._known[monomial, depth] = self._monomial(monomial, depth)
        return self._known[monomial, depth]

    def _monomial(self, monomial: Monomial, depth: int) -> Expansion:
        product = Expansion.of(self.constant(sp.S.One))
        if monomial.exponent:
            product = self.exponential(self.settled(monomial.exponent, depth), depth)
            if isinstance(self.path, Corner) and all(
                self._swamps(scale, monomial) for scale in product.parts
            ):
                return Expansion([])
        for base, exponent in monomial.powers:
            scale, series = self._base(base.element, depth)
            if scale != PLAIN:
                product *= self._symbolic_power(scale.power * exponent)
            product *= self.power(series, exponent, depth, self.is_complex(base.element))
        # The fastest go first, since one of them may undo the damping, as I(t) does exp(-t).
        for call, count in sorted(monomial.calls, key=lambda pair: -self._growth(pair[0])):
            if call.head is sp.gamma:
                product *= Expansion.of(self.constant(sp.gamma(*call.parameters) ** count))
                continue
            if self._growth(call) < min(map(self._damping, product.parts), default=0):
                break
            for _ in range(count):
                product *= self._call(call, depth)
        return Expansion((self._genuine(scale), series) for scale, series in product.parts.items())

    def _swamps(self, scale: Scale, monomial: Monomial) -> bool:
        """Whether an exponential decays faster than the other factors can grow.

        Algebraic functions and their logarithms are bounded by powers (Łojasiewicz), even in a
        direction where they have no expansion, as 1/(1 + (u - v)^2) has none along u = v.
        """
        for k, coefficient in self._genuine(scale).phase[:1]:
            calls = (call for call, _ in monomial.calls if call.head not in _LOGARITHMIC)
            if all(self._growth(call) < -k for call in calls):
                return self.region.sign(self.region.parts(coefficient.expression)[0]) < 0
        return False

    def _damping(self, scale: Scale) -> Fraction:
        """The k > 0 if the scale is surely as small as exp(-c/ε^k), and otherwise 0."""
        for k, coefficient in scale.phase[:1]:
            if self.region.proves(-self.region.parts(coefficient.expression)[0]):
                return -k
        return Fraction(0)

    def _growth(self, call: Call) -> Fraction | float:
        """A k such that an entire function is at most exp(c/ε^k), whatever its argument's sign.

        Under a stronger damping it needs no expansion, and so no condition on that sign.
        """
        function = FUNCTIONS.get(call.head)
        if not function or function.growth is None or function.domain(*call.parameters):
            return math.inf
        if function.is_bounded_on_reals and self._is_real_fraction(call.argument):
            return Fraction(0)
        series = self.element(call.argument, 1).parts.get(PLAIN, Series({}))
        return -min(series.valuation, 0) * function.growth

    def _is_real_fraction(self, element: Element) -> bool:
        return element.rational is not None and not self.is_complex(element)

    def _genuine(self, scale: Scale) -> Scale:
        return Scale(tuple((k, c) for k, c in scale.phase if not self.is_zero(c)), scale.power)

    def is_complex(self, element: Element) -> bool:
        return bool(self.converter.expression(element).has(sp.I))

    def deepened(
        self, expand: Callable[[int], Series], depth: int, enough: Callable[[Series], bool]
    ) -> Series:
        """Expand ever deeper, until cancellation leaves enough."""
        while not enough(series := self.stripped(expand(depth))):
            if depth > MAX_DEPTH:
                raise Unsupported(f"the expansion at {self.path} does not settle")
            depth += max(1, depth // 2)
        return series

    def leading(
        self, element: Element, depth: int, offset: Expr = sp.S.Zero
    ) -> tuple[Scale, Series]:
        """The expansion of element - offset, which has one scale, with its true leading term."""
        scales = self.element(element, depth).parts.keys() or {PLAIN}
        if len(scales) > 1 or (offset != 0 and PLAIN not in scales):
            raise Unsupported(
                f"{self.converter.expression(element)} cannot be expanded at {self.path}"
            )
        (scale,) = scales
        return scale, self.deepened(
            lambda n: (
                self.element(element, n).parts.get(scale, Series({})) + self.constant(-offset)
            ),
            depth,
            lambda s: s.precision == EXACT or bool(s.terms and s.precision >= s.valuation + depth),
        )

    def _base(self, element: Element, depth: int) -> tuple[Scale, Series]:
        """A complex base needs later terms too, to tell on which side of the cut it is."""
        return self.leading(element, max(depth, _SIDE_DEPTH) if self.is_complex(element) else depth)

    def settled(self, element: Element, depth: int) -> Series:
        """The expansion of an argument, up to ε^depth at least."""
        return self.deepened(
            lambda n: self.element(element, n).parts.get(PLAIN, Series({})),
            depth,
            lambda series: series.precision >= depth,
        )

    def _split(self, series: Series) -> tuple[ClosedForm, Fraction, Series]:
        """The c, k and δ with series = c * ε^k * (1 + δ)."""
        if not series.terms:
            raise Unsupported(f"the integrand is undefined all along {self.path}")
        k = Fraction(series.valuation)
        if any(j and power == k for power, j in series.terms):
            raise Unsupported(f"a logarithm is nested too deeply at {self.path}")
        self.took_limit |= k != 0
        lead = series.terms[k, 0]
        return lead, k, series.select(lambda key: key != (k, 0)).scaled(lead.inverse(), -k)

    def _binomial(self, small: Series, exponent: Expr, depth: int) -> Series:
        power = self.forms.of(exponent)
        if small.terms and not any(j for _, j in small.terms):
            return small.binomial(power, depth)

        @cache
        def coefficient(k: int) -> ClosedForm:
            if k == 0:
                return self.forms.one
            return (coefficient(k - 1) * (power - self.forms.rational(k - 1))).scaled(fmpq(1, k))

        return small.substituted_into(coefficient, depth)

    def _raised(self, series: Series, exponent: sp.Integer, depth: int) -> Series:
        lead, k, small = self._split(series)
        return self._binomial(small, exponent, depth).scaled(
            lead ** int(exponent), k * int(exponent)
        )

    def power(
        self, series: Series, exponent: Expr, depth: int, is_complex: bool = False
    ) -> Expansion:
        if exponent.is_Integer:
            return Expansion.of(
                self._raised(series, exponent, depth) if exponent else self.constant(sp.S.One)
            )
        lead, k, small = self._split(series)
        size = self.forms.one
        if self.region.is_whole(exponent):
            if not self.region.proves(exponent, strict=False):
                self.region.nonzero(lead.expression)
        elif self._is_below_cut(lead, small, is_complex):
            size = self.forms.of(sp.exp(-2 * sp.pi * sp.I * exponent))
        for base, count in self._positive_factors(lead):
            size *= self.forms.of(base ** (count * exponent))
        rest = self._binomial(small, exponent, depth).scaled(size)
        return self._symbolic_power(as_expression(k) * exponent) * Expansion.of(rest)

    def _symbolic_power(self, exponent: Expr) -> Expansion:
        rational, rest = split_exponent(exponent)
        return Expansion([(Scale(power=rest), Series({(rational, 0): self.forms.one}))])

    def logarithm(self, series: Series, depth: int, is_complex: bool = False) -> Series:
        lead, k, small = self._split(series)
        value = -2 * sp.pi * sp.I if self._is_below_cut(lead, small, is_complex) else sp.S.Zero
        value += sp.Add(*(n * sp.log(base) for base, n in self._positive_factors(lead)))
        tail = small.substituted_into(
            lambda n: self.forms.rational(fmpq((-1) ** (n + 1), n) if n else 0), depth
        )
        slope = Series({(Fraction(0), 1): self.forms.of(as_expression(k))})
        return self.constant(value) + slope + tail

    def _is_below_cut(self, lead: ClosedForm, small: Series, is_complex: bool) -> bool:
        """Whether lead * (1 + small) nears the negative axis from below, throughout the region."""
        region = self.region
        real, imaginary = region.parts(lead.expression)
        if imaginary != 0:
            if not region.proves(real):
                region.nonzero(imaginary)
        elif region.sign(real) < 0:
            region.penalty += _NEGATIVE_BASE_PENALTY
            for key in sorted(small.terms, key=lambda key: (key[0], -key[1])):
                if (height := region.parts(small.terms[key].expression)[1]) != 0:
                    return region.sign(height) == (-1 if key[1] % 2 else 1)
            if is_complex:
                raise Unsupported(f"a complex base meets its branch cut at {self.path}")
        return False

    def _positive_factors(self, lead: ClosedForm) -> list[tuple[Expr, Expr]]:
        """A leading coefficient as powers, of which all but the last have positive bases."""
        region, (number, factors) = self.region, with_cofunctions(lead.expression)
        positive = [
            (sp.Integer(p), sp.Integer(n)) for p, n in sp.factorrat(abs(number), limit=1000).items()
        ]
        rest = sp.sign(number)
        for factor, count in factors:
            if sign := region.proven_sign(factor):
                base, exponent = (sign * factor).as_base_exp()
                if not (exponent.is_Rational and region.proves(base)) and base is not sp.E:
                    base, exponent = sign * factor, sp.S.One
                positive.append((base, count * exponent))
                rest *= sign**count if count > 0 else sign**-count
            else:
                rest *= factor**count
        return [*positive, (rest, sp.S.One)]

    def exponential(self, series: Series, depth: int) -> Expansion:
        """The exponential of a series that is known beyond its constant term."""
        if any(j and (k < 0 or (k == 0 and j > 1)) for k, j in series.terms):
            raise Unsupported(f"a logarithm is nested too deeply at {self.path}")
        zero = self.forms.zero
        phase = Scale(tuple((k, series.terms[k, j]) for k, j in sorted(series.terms) if k < 0))
        size = self.forms.of(sp.exp(series.terms.get(CONSTANT, zero).expression))
        tail = series.select(lambda key: key[0] > 0).substituted_into(
            lambda n: self.forms.rational(fmpq(1, math.factorial(n))), depth
        )
        power = self._symbolic_power(series.terms.get((Fraction(0), 1), zero).expression)
        return Expansion([(phase, tail.scaled(size))]) * power

    def _call(self, call: Call, depth: int) -> Expansion:
        from dbridge.boundary.special import expand_call

        if (call, depth) not in self._known:
            if call.head is sp.log:
                scale, series = self._base(call.argument, depth)
                value = self.logarithm(series, depth, self.is_complex(call.argument))
                found = Expansion.of(value + Series({(Fraction(0), 1): self.forms.of(scale.power)}))
            else:
                found = expand_call(self, call, depth)
            self._known[call, depth] = found
        return self._known[call, depth]
