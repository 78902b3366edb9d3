"""Closed forms: sums of rational functions times SymPy products.

Right sides can be megabytes long, so their arithmetic is FLINT's, and SymPy only names the few
transcendental factors. Collecting by those factors is also all the simplification that they get.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from dbridge.algebra import RationalFunction, WeylAlgebra
from dbridge.algebra.linear import add_multiple
from dbridge.algebra.rational import collect, degree, rational_content
from dbridge.boundary.polynomials import factored, with_cofunctions
from dbridge.errors import Unsupported
from dbridge.integrand.elements import whole_part
from dbridge.model.symbolic import fraction_to_sympy, polynomial_to_sympy, rational_to_sympy
from dbridge.runtime import checkpoint

_FACTORED_UP_TO = 60  # terms
_FACTORED_BITS = 200
_COMBINED_UP_TO = 300  # operations


class ClosedForm:
    def __init__(self, forms: Forms, terms: Mapping[Expr, RationalFunction]) -> None:
        self.forms = forms
        self.terms = {key: value for key, value in terms.items() if value}

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClosedForm) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    @property
    def rational(self) -> RationalFunction | None:
        """The form as a rational function, if it is one."""
        if self.terms.keys() <= {sp.S.One}:
            return self.terms.get(sp.S.One, self.forms.algebra.fraction(0))
        return None

    def __add__(self, other: ClosedForm) -> ClosedForm:
        return self.forms.total([self, other])

    def __neg__(self) -> ClosedForm:
        return self.scaled(-1)

    def __sub__(self, other: ClosedForm) -> ClosedForm:
        return self + -other

    def scaled(self, factor: RationalFunction | fmpq_mpoly | fmpq | int) -> ClosedForm:
        return ClosedForm(self.forms, {key: value * factor for key, value in self.terms.items()})

    def __mul__(self, other: ClosedForm) -> ClosedForm:
        checkpoint()
        terms: dict[Expr, RationalFunction] = {}
        for first, a in self.terms.items():
            for second, b in other.terms.items():
                add_multiple(terms, a * b, self.forms.product(first, second).terms)
        return ClosedForm(self.forms, terms)

    def __pow__(self, count: int) -> ClosedForm:
        if count < 0:
            return self.inverse() ** -count
        if count <= 1:
            return self if count else self.forms.one
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def inverse(self) -> ClosedForm:
        if not self:
            raise Unsupported("a denominator vanishes at the true values of the constants")
        if len(self.terms) == 1:
            ((key, value),) = self.terms.items()
            return self.forms.product(1 / key, sp.S.One).scaled(value.inverse())
        # A conjugate takes I or a square root out of the denominator.
        factors = {f for key in self.terms for f in sp.Mul.make_args(key)}
        for root in sorted(factors, key=sp.default_sort_key):
            if root is sp.I or (root.is_Pow and root.exp == sp.S.Half and len(factors) <= 4):
                flipped = {
                    k: -v if root in sp.Mul.make_args(k) else v for k, v in self.terms.items()
                }
                conjugate = ClosedForm(self.forms, flipped)
                if root.is_number and (norm := self * conjugate).rational:
                    return conjugate * norm.inverse()
        number, parts = with_cofunctions(self.expression)
        if len(parts) > 1 or any(count != 1 for _, count in parts):
            inverse = self.forms.of(1 / number)
            for part, count in parts:
                inverse *= self.forms.of(part) ** -count
            return inverse
        return ClosedForm(self.forms, {1 / self.expression: self.forms.algebra.fraction(1)})

    @cached_property
    def expression(self) -> Expr:
        return sp.Add(*(key * fraction_to_sympy(value) for key, value in self.terms.items()))

    def readable(self) -> Expr:
        """The expression with small coefficients factored, and merged into matching powers."""
        form = self
        if any(key.has(sp.I) for key in self.terms):
            real = self.forms.total(
                self.forms.of(key.replace(sp.exp, euler)).scaled(value)
                for key, value in self.terms.items()
            )
            form = self if any(key.has(sp.I) for key in real.terms) else real
        total = sp.Add(*(form._readable_term(key, value) for key, value in form.terms.items()))
        return _over_one_denominator(total) if any(map(_divides_by_sum, form.terms)) else total

    def _readable_term(self, key: Expr, value: RationalFunction) -> Expr:
        factors = []
        for factor in sp.Mul.make_args(key):
            base, exponent = factor.as_base_exp()
            if factor.is_Pow and base.free_symbols and (inner := self.forms.of(base).rational):
                for step in (1, -1):
                    while _is_simpler(rest := value * inner**-step, value, inner):
                        value, exponent = rest, exponent + step
                factor = base**exponent
            elif factor.func is sp.gamma and factor.free_symbols:
                inner = self.forms.of(factor.args[0] - 1).rational
                if inner and _is_simpler(value * inner, value, inner):
                    value, factor = value * inner, sp.gamma(factor.args[0] - 1)
            factors.append(factor)
        (above, top), (below, bottom) = (
            _factored(value.numerator),
            _factored(value.denominator, always=True),
        )
        return sp.Mul(above / below, *top, *(1 / factor for factor in bottom), *factors)


def _divides_by_sum(key: Expr) -> bool:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(key))
    return any(base.is_Add and power.is_Integer and power < 0 for base, power in powers)


def _over_one_denominator(total: Expr) -> Expr:
    """Collecting misses what cancels against a transcendental denominator."""
    if sp.count_ops(total) > _COMBINED_UP_TO:
        return total
    number, factors = factored(total)
    return min(total, sp.Mul(number, *(f**count for f, count in factors)), key=sp.count_ops)


def euler(argument: Expr) -> Expr:
    """exp(argument), with a cosine and a sine for its imaginary part."""
    real, imaginary = sp.expand(argument).as_independent(sp.I, as_Add=True)
    angle = sp.expand(imaginary / sp.I)
    return sp.exp(real) * (sp.cos(angle) + sp.I * sp.sin(angle))


def _size(fraction: RationalFunction) -> int:
    return int(fraction.numerator.total_degree() + fraction.denominator.total_degree())


def _is_simpler(rest: RationalFunction, whole: RationalFunction, factor: RationalFunction) -> bool:
    return _size(factor) > 0 and _size(rest) + _size(factor) == _size(whole)


def _factored(polynomial: fmpq_mpoly, always: bool = False) -> tuple[Expr, list[Expr]]:
    """A number and factors. A numerator is factored only where that makes it no longer."""
    is_short = len(polynomial) <= _FACTORED_UP_TO and all(
        c.height_bits() <= _FACTORED_BITS for c in polynomial.coeffs()
    )
    if always or is_short:
        content, factors = polynomial.factor()
        if always or sum(len(p) for p, _ in factors if len(p) > 1) <= len(polynomial):
            return rational_to_sympy(content), [
                polynomial_to_sympy(p) ** int(k) for p, k in factors
            ]
    content, monomial = rational_content(polynomial), polynomial.term_content()
    factors = [polynomial_to_sympy(p) for p in (monomial, polynomial / monomial / content)]
    return rational_to_sympy(content), factors


def gathered(parts: Iterable[ClosedForm]) -> list[ClosedForm]:
    """The same sum, with fractions added up unless their common denominator would be long."""
    layers: list[ClosedForm] = []
    for part in parts:
        for key, value in part.terms.items():
            term = ClosedForm(part.forms, {key: value})
            for i, layer in enumerate(layers):
                if key not in layer.terms or _adds_up_well(value, layer.terms[key]):
                    layers[i] = layer + term
                    break
            else:
                layers.append(term)
    return [layer for layer in layers if layer]


def _adds_up_well(first: RationalFunction, second: RationalFunction) -> bool:
    a, b = first.denominator, second.denominator
    return len(a) * len(b) <= 4 or len(a.gcd(b)) > 1


class Forms:
    """Makes the closed forms over one algebra, in which `constants` take their values."""

    def __init__(self, algebra: WeylAlgebra, constants: Mapping[str, Expr]) -> None:
        self.algebra, self.constants = algebra, constants
        self.zero = ClosedForm(self, {})
        self.one = self.rational(1)
        self._integers = {sp.Symbol(n): sp.Dummy(n, integer=True) for n in algebra.indices}
        self._read: dict[Expr, ClosedForm] = {}
        self._products: dict[tuple[Expr, Expr], ClosedForm] = {}

    def rational(self, value: RationalFunction | fmpq_mpoly | fmpq | int) -> ClosedForm:
        return ClosedForm(self, {sp.S.One: self.algebra.fraction(value)})

    def total(self, forms: Iterable[ClosedForm]) -> ClosedForm:
        terms: dict[Expr, RationalFunction] = {}
        for form in forms:
            for key, value in form.terms.items():
                terms[key] = terms[key] + value if key in terms else value
        return ClosedForm(self, terms)

    def evaluated(
        self, polynomial: fmpq_mpoly, values: Mapping[str, ClosedForm] = {}
    ) -> ClosedForm:
        """A polynomial at the given values of some generators, and at the constants' own."""
        known = {name: self.of(constant) for name, constant in self.constants.items()} | dict(
            values
        )
        known = {name: form for name, form in known.items() if degree(polynomial, name) > 0}
        for name, form in list(known.items()):
            if (number := form.rational) is not None and _size(number) <= 0:
                polynomial = polynomial.subs({name: number.numerator.leading_coefficient()})
                del known[name]
        images = {name: form.rational for name, form in known.items()}
        if known and all(f is not None and f.denominator.is_one() for f in images.values()):
            ring = self.algebra.ring
            own = dict(zip(ring.names(), ring.gens(), strict=True))
            own |= {name: f.numerator for name, f in images.items() if f is not None}
            return self.rational(polynomial.compose(*own.values()))
        if not known:
            return self.rational(polynomial)
        terms = []
        for exponents, part in collect(polynomial, known).items():
            term = self.one
            for form, count in zip(known.values(), exponents, strict=True):
                term *= form**count
            terms.append(term.scaled(part))
        return self.total(terms)

    def fraction(self, fraction: RationalFunction) -> ClosedForm:
        return self.evaluated(fraction.numerator) * self.evaluated(fraction.denominator).inverse()

    def of(self, expression: Expr) -> ClosedForm:
        if expression not in self._read:
            self._read[expression] = self._convert(expression)
        return self._read[expression]

    def _convert(self, node: Expr) -> ClosedForm:
        if node.is_Rational:
            return self.rational(fmpq(node.p, node.q))
        if node.is_Symbol:
            return self.rational(self.algebra.polynomial(node.name))
        if node.is_Add:
            return self.total(map(self.of, node.args))
        if node.is_Mul:
            product = self.one
            for factor in node.args:
                product *= self.of(factor)
            return product
        if node.is_Pow and node.exp.is_Integer:
            return self.of(node.base) ** int(node.exp)
        if node.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise Unsupported("a boundary value is infinite or undefined")
        if node.func is sp.gamma:
            argument = sp.expand(node.args[0])
            # A symbolic argument keeps its + 1, so that 1/gamma gains no false pole.
            if step := whole_part(argument) - bool(argument.free_symbols):
                return self.of(sp.rf(argument - step, step) * sp.gamma(argument - step))
        if node.func in (sp.sin, sp.cos) and node.has(*self._integers):
            back = {dummy: n for n, dummy in self._integers.items()}
            if (known := node.xreplace(self._integers).xreplace(back)) != node:
                return self.of(known)
        return self.product(node, sp.S.One)

    def product(self, first: Expr, second: Expr) -> ClosedForm:
        """The product of two transcendental factors, with powers of one base merged."""
        if (first, second) not in self._products:
            exponents: dict[Expr, Expr] = {}
            for factor in (*sp.Mul.make_args(first), *sp.Mul.make_args(second)):
                if factor == 1:
                    continue
                base, exponent = factor.as_base_exp()
                exponents[base] = exponents.get(base, sp.S.Zero) + exponent
            self._products[first, second] = self._from_powers(exponents)
        return self._products[first, second]

    def _from_powers(self, exponents: Mapping[Expr, Expr]) -> ClosedForm:
        multiplied_out, key = [], sp.S.One
        for base, exponent in exponents.items():
            exponent = sp.expand(exponent) if not exponent.is_Rational else exponent
            if base == -1:
                steps = {n: k for n in self._integers if (k := exponent.coeff(n)).is_Integer}
                exponent -= sum(2 * (k // 2) * n for n, k in steps.items())
            whole = whole_part(exponent)
            if whole and (_is_rational(base) or ((base.is_Add or base.is_Mul) and whole > 0)):
                multiplied_out.append(self.of(base) ** whole)
                exponent -= whole
            key *= base**exponent
        number, key = key.as_coeff_Mul()
        rational, key = _rational_factors(key)
        form = ClosedForm(self, {key: self.algebra.fraction(fmpq(number.p, number.q))})
        for factor in (*multiplied_out, self.of(rational)):
            scale = factor.rational
            form = form * factor if scale is None else form.scaled(scale)
        return form


def _rational_factors(product: Expr) -> tuple[Expr, Expr]:
    """Split off what SymPy's own evaluation made rational, as in exp(log(x)) = x."""
    factors = sp.Mul.make_args(product)
    rational = [f for f in factors if _is_rational(f)]
    return sp.Mul(*rational), sp.Mul(*(f for f in factors if f not in rational))


def _is_rational(node: Expr) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer) and _is_rational(node.base)
    if node.is_Add or node.is_Mul:
        return all(map(_is_rational, node.args))
    return bool(node.is_Rational or node.is_Symbol)
