"""Derivatives and shifts of elements."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from dbridge.errors import NotHolonomic
from dbridge.integrand import hypergeometric
from dbridge.integrand.conversion import Converter
from dbridge.integrand.elements import ONE, Call, Element, Monomial
from dbridge.integrand.functions import FUNCTIONS, Z


class Calculus:
    """The action of the algebra's derivations and shifts on a converter's elements."""

    def __init__(self, converter: Converter) -> None:
        self.converter, self.one = converter, converter.one
        self._images: dict[tuple[str, Monomial], Element] = {}

    def act(self, coordinate: str, element: Element) -> Element:
        """Differentiate by a variable, or shift an index by one."""
        terms = element.terms.items()
        if coordinate in self.converter.algebra.indices:
            return Element.total((v.shift(coordinate), self.image(coordinate, m)) for m, v in terms)
        plain = Element({monomial: value.derivative(coordinate) for monomial, value in terms})
        return plain + Element.total((v, self.image(coordinate, m)) for m, v in terms)

    def image(self, coordinate: str, monomial: Monomial) -> Element:
        key = (coordinate, monomial)
        if key not in self._images:
            is_index = coordinate in self.converter.algebra.indices
            self._images[key] = (self._shift if is_index else self._derivative)(*key)
        return self._images[key]

    def _derivative(self, x: str, monomial: Monomial) -> Element:
        whole = Element({monomial: self.one})
        logarithmic = self.act(x, monomial.exponent) if monomial.exponent else Element({})
        for base, exponent in monomial.powers:
            if slope := self.act(x, base.element):
                logarithmic += self.converter.element(exponent) * slope * base.element.inverse()
        total = logarithmic * whole
        for call, count in monomial.calls:
            if slope := self.act(x, call.argument):
                lowered = Element({Monomial(calls=((call, -1),)): self.one * count})
                total += whole * lowered * slope * self._outer_derivative(call)
        return total

    def _outer_derivative(self, call: Call) -> Element:
        function, converter = FUNCTIONS[call.head], self.converter
        if function.derivative:
            return converter.element(function.derivative(*call.parameters), call.argument)
        assert function.ode
        *lower, lead = function.ode(*call.parameters)
        if call.derivative + 1 < len(lower):
            return converter.call(call.head, call.parameters, call.argument, call.derivative + 1)
        return self._combination(call, [-c / lead for c in lower])

    def _combination(self, call: Call, coefficients: list[Expr]) -> Element:
        """The sum of coefficients[k] times the k-th derivative of the called function."""
        total = Element({})
        for k, coefficient in enumerate(coefficients):
            derivative = self.converter.call(call.head, call.parameters, call.argument, k)
            total += self.converter.element(coefficient, call.argument) * derivative
        return total

    def _shift(self, name: str, monomial: Monomial) -> Element:
        converter, n = self.converter, sp.Symbol(name)
        product = Element({ONE: self.one})
        if monomial.exponent:
            step = self._step(name, monomial.exponent)
            real, imaginary = step.as_independent(sp.I, as_Add=True)
            angle = sp.expand(imaginary / sp.I)
            factor = sp.exp(real.rewrite([sp.asinh, sp.acosh, sp.atanh], sp.log)) * sp.expand_trig(
                sp.cos(angle) + sp.I * sp.sin(angle)
            )
            product = converter.exponential(monomial.exponent) * self._finite(
                n, factor, sp.exp(n * step)
            )
        for base, exponent in monomial.powers:
            if not (exponent.diff(n)).is_Rational:
                raise _unshiftable(converter.expression(base.element) ** exponent, n)
            product *= converter.power(base.element, sp.expand(exponent.subs(n, n + 1)))
        for call, count in monomial.calls:
            product *= self._shift_call(n, call) ** count
        return product

    def _shift_call(self, n: sp.Symbol, call: Call) -> Element:
        converter, shown = self.converter, self.converter.call_expression(call)
        if not shown.has(n):
            return converter.call(call.head, call.parameters, call.argument, call.derivative)
        if call.head in (sp.sin, sp.cos):
            step = self._step(n.name, call.argument)
            cosine, sine = (
                self._finite(n, sp.expand_trig(f(step)), shown) for f in (sp.cos, sp.sin)
            )
            own = converter.call(call.head, (), call.argument)
            return own * cosine + self._outer_derivative(call) * sine
        orders = sp.flatten(call.parameters)
        if converter.expression(call.argument).has(n) or not all(
            order.diff(n).is_Rational for order in orders
        ):
            raise _unshiftable(shown, n)
        if call.head is sp.hyper and all(order.diff(n).is_Integer for order in orders):
            top, bottom = (tuple(p.subs(n, n + 1) for p in side) for side in call.parameters)
            matrix = hypergeometric.contiguous(call.parameters, (top, bottom), Z)
            return self._combination(call, list(matrix.row(call.derivative)))
        if FUNCTIONS.get(call.head, FUNCTIONS[sp.sin]).ode or any(p.has(n) for p in orders[1:]):
            raise _unshiftable(shown, n)
        moved = [order.subs(n, n + 1) for order in orders]
        if call.head is sp.gamma:
            return converter.element(sp.gamma(*moved))
        return converter.element(call.head(*moved, Z), call.argument)

    def _step(self, name: str, argument: Element) -> Expr:
        return sp.expand(self.converter.expression(self.act(name, argument) + -argument))

    def _finite(self, n: sp.Symbol, factor: Expr, source: Expr) -> Element:
        """A shift's factor, which must be algebraic for the shifts to span a finite space."""
        element = None if factor.has(n) else self.converter.element(factor)
        if element is None or not element.is_algebraic:
            raise _unshiftable(source, n)
        return element


def _unshiftable(factor: Expr, n: sp.Symbol) -> NotHolonomic:
    return NotHolonomic(f"the factor {factor} has no recurrence in {n} that dbridge knows")
