"""Between SymPy expressions and elements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp
from flint import fmpq
from sympy import Expr

from dbridge.algebra import RationalFunction, WeylAlgebra
from dbridge.errors import NotHolonomic, Unsupported
from dbridge.integrand.elements import ONE, Base, Call, Element, Monomial, normalised, whole_part
from dbridge.integrand.functions import DEFINITIONS, FUNCTIONS, Z, display
from dbridge.model.symbolic import fraction_to_sympy

_LOGARITHMS = (sp.log, sp.atan, sp.asin, sp.acos, sp.atanh, sp.asinh, sp.acosh)


class NewConstant(Exception):
    """The algebra has no generator for this constant yet."""

    def __init__(self, constant: Expr) -> None:
        self.constant = constant


class Converter:
    """Reads expressions as elements over one algebra.

    `constants` maps parameters of the algebra to the constants that they stand for. An identity
    that holds for a free parameter holds for its value too. With `exact_radicals`, I and roots of
    numbers are algebraic elements instead, which costs rank but knows their relations.
    """

    def __init__(
        self, algebra: WeylAlgebra, constants: Mapping[str, Expr], exact_radicals: bool = False
    ) -> None:
        self.algebra, self.constants, self.exact_radicals = algebra, constants, exact_radicals
        self.one = algebra.fraction(1)
        self.variables = frozenset(map(sp.Symbol, algebra.variables))
        self.coordinates = frozenset(map(sp.Symbol, algebra.coordinates))
        self._moving = self.coordinates | {Z, *map(sp.Symbol, algebra.actions)}
        self._generators = {sp.Symbol(x): x for x in algebra.names if x not in constants}
        self._generators |= {v: name for name, v in constants.items() if not self._is_exact(v)}
        self._bases: dict[Element, Base] = {}
        self._calls: dict[tuple[Any, ...], Call] = {}
        self._elements: dict[tuple[Expr, Element | None], Element] = {}

    def element(self, expression: Expr, z: Element | None = None) -> Element:
        """The expression as an element. A formula of the table is read at the argument z."""
        key = (expression, z)
        if key not in self._elements:
            try:
                self._elements[key] = self._convert(expression, z)
            except ZeroDivisionError:
                raise Unsupported(f"{expression} divides by zero on some branch") from None
        return self._elements[key]

    def _scalar(self, value: RationalFunction) -> Element:
        return Element({ONE: value})

    def _convert(self, node: Expr, z: Element | None) -> Element:
        if node is Z or node == Z:
            assert z is not None
            return z
        if node.is_Rational:
            return self._scalar(self.algebra.fraction(fmpq(node.p, node.q)))
        if node in self._generators:
            return self._scalar(
                self.algebra.fraction(self.algebra.polynomial(self._generators[node]))
            )
        if node.is_Add:
            tail = self._as_erfc(node, z)
            return tail or Element.total((self.one, self.element(term, z)) for term in node.args)
        if node.is_Mul:
            product = self._scalar(self.one)
            for factor in node.args:
                product *= self.element(factor, z)
            return product
        if node.is_Pow and node.exp.is_Integer:
            return self._whole_power(node, z)
        if not node.free_symbols & self._moving:
            return self._constant(node)
        if node.is_Pow:
            return self._power(node, z)
        if node.func is sp.exp:
            return self.exponential(self._angle(node, z))
        if node.func in DEFINITIONS:
            return self.element(DEFINITIONS[node.func](*node.args), z)
        if node.func is sp.gamma and not node.free_symbols & self.variables:
            return self._gamma(sp.expand(node.args[0]))
        if node.func in FUNCTIONS:
            return self._function(node, z)
        raise _offence(node, "it is not in the table of functions")

    def _is_exact(self, constant: Expr) -> bool:
        return self.exact_radicals and all(part.is_Rational for part in constant.as_base_exp())

    def _constant(self, node: Expr) -> Element:
        if node.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise Unsupported("the integrand has an infinite or undefined constant")
        base, exponent = node.as_base_exp()
        if self._is_exact(node):
            return self.power(self.element(base), exponent)
        if exponent.is_Rational and exponent.p != 1:
            return self.element(base ** sp.Rational(1, exponent.q)) ** int(exponent.p)
        raise NewConstant(node)

    def _as_erfc(self, node: Expr, z: Element | None) -> Element | None:
        """c - c*erf(w) as c*erfc(w), whose decay at infinity needs no cancellation."""
        constant, rest = node.as_coeff_Add()
        factor, function = rest.as_coeff_Mul()
        if function.func is not sp.erf or abs(factor) != abs(constant) or function.is_number:
            return None
        argument = self._algebraic(function, -factor / constant * function.args[0], z)
        return self.element(constant) * self.call(sp.erfc, (), argument)

    def _whole_power(self, node: Expr, z: Element | None) -> Element:
        base = self.element(node.base, z)
        if node.exp < 0 and not (base.is_algebraic or _is_unit(base)):
            if not node.free_symbols & self._moving:
                raise NewConstant(node)
            raise _offence(node, "it divides by a function that is not algebraic")
        return base ** int(node.exp)

    def _power(self, node: Expr, z: Element | None) -> Element:
        base, exponent = node.base, sp.expand(node.exp)
        if exponent.free_symbols & self.variables:
            if base.free_symbols & self._moving:
                raise _offence(
                    node, "both its base and its exponent vary (is the latter a parameter?)"
                )
            return self.exponential(self._algebraic(node, exponent * sp.log(base), z))
        if base.func is sp.exp and not base.has(sp.I) and base.args[0].is_rational_function():
            return self.element(sp.exp(exponent * base.args[0]), z)
        inner = self.element(base, z)
        if not (inner.is_algebraic or _is_product_of_powers(inner)):
            raise _offence(node, "its base is not algebraic")
        if base.free_symbols & (self.coordinates - self.variables):
            raise _offence(node, "its base depends on an index")
        return self.power(inner, exponent) if inner else inner

    def _gamma(self, argument: Expr) -> Element:
        step = whole_part(argument) - 1  # Keeping the + 1 spares 1/n! a false pole at 0.
        base = argument - step
        return self.element(sp.rf(base, step)) * self.call(sp.gamma, (base,), Element({}))

    def _function(self, node: Expr, z: Element | None) -> Element:
        *orders, inner = node.args
        parameters = tuple(
            tuple(map(sp.expand, p)) if isinstance(p, sp.Tuple) else sp.expand(p) for p in orders
        )
        if any(order.free_symbols & self.variables for order in orders):
            raise _offence(node, "its order varies (make it a parameter or an index)")
        if node.func is sp.polylog and not orders[0].is_Integer:
            raise _offence(node, "its order is not a fixed integer")
        if node.func is sp.elliptic_e and orders:
            raise Unsupported(f"{node}: only the complete elliptic integrals are tabulated")
        if node.func is sp.hyper and len(orders[0]) > len(orders[1]) + 1:
            polynomial = FUNCTIONS[sp.hyper].reduce(*parameters)
            if polynomial is None:
                raise Unsupported(f"the series {node} diverges")
        if node.func in (sp.sin, sp.cos):
            argument = self._angle(node, z)
        elif node.func is sp.log and _is_product_of_powers(self.element(inner, z)):
            argument = self.element(inner, z)
        else:
            argument = self._algebraic(node, inner, z)
        if not argument:
            return self.element(node.func(*orders, 0))
        reduced = FUNCTIONS[node.func].reduce(*parameters)
        if reduced is not None:
            return self.element(reduced, argument)
        return self.call(node.func, parameters, argument)

    def _algebraic(self, node: Expr, inner: Expr, z: Element | None) -> Element:
        argument = self.element(inner, z)
        if not argument.is_algebraic:
            raise _offence(node, "its argument is not algebraic")
        return argument

    def _angle(self, node: Expr, z: Element | None) -> Element:
        """The argument of exp, sin or cos. Only its derivatives need to be algebraic."""
        argument = self.element(node.args[0], z)
        for monomial, value in argument.terms.items():
            is_logarithm = (
                len(monomial.calls) == 1
                and monomial.calls[0][0].head in _LOGARITHMS
                and monomial.calls[0][1] == 1
                and monomial.exponent is None
                and not any(self.expression(b.element).free_symbols for b, _ in monomial.powers)
                and not any(value.involves(x) for x in self.algebra.variables)
            )
            if not (monomial.is_algebraic or is_logarithm):
                raise _offence(node, "its argument is not algebraic")
        return argument

    def exponential(self, argument: Element) -> Element:
        return Element({Monomial(argument or None): self.one})

    def power(self, base: Element, exponent: Expr) -> Element:
        known = self._bases.setdefault(base, Base(len(self._bases), base))
        return normalised(None, {known: exponent}, (), self.one)

    def call(
        self, head: Any, parameters: tuple[Any, ...], argument: Element, derivative: int = 0
    ) -> Element:
        key = (head, parameters, argument, derivative)
        known = self._calls.setdefault(key, Call(len(self._calls), *key))
        return Element({Monomial(calls=((known, 1),)): self.one})

    def expression(self, element: Element) -> Expr:
        """The element as a SymPy expression."""
        terms = []
        for monomial, value in element.terms.items():
            factors = [fraction_to_sympy(value, self.constants)]
            if monomial.exponent:
                factors.append(sp.exp(self.expression(monomial.exponent)))
            factors += [self.expression(base.element) ** e for base, e in monomial.powers]
            factors += [self.call_expression(call) ** count for call, count in monomial.calls]
            terms.append(sp.Mul(*factors))
        return sp.Add(*terms)

    def call_expression(self, call: Call) -> Expr:
        return display(call.head, call.parameters, call.derivative, self.expression(call.argument))


def _is_unit(element: Element) -> bool:
    monomials = list(element.terms)
    return len(monomials) == 1 and all(call.head is sp.gamma for call, _ in monomials[0].calls)


def _is_product_of_powers(element: Element) -> bool:
    return len(element.terms) == 1 and not any(m.calls or m.exponent for m in element.terms)


def _offence(factor: Expr, reason: str) -> NotHolonomic:
    return NotHolonomic(
        f"the factor {factor} is not holonomic as far as dbridge can tell: {reason}"
    )
