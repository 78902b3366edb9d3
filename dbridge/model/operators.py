"""Reading operators: `*` composes, except in Asir's notation, where `dx*x` is x times d/dx."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from dbridge import runtime
from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.printing import Notation
from dbridge.errors import InputError
from dbridge.model.building import Builder
from dbridge.model.grammar import Node, exact_number, parse
from dbridge.model.guards import bounded_binomial
from dbridge.model.integral import Integral
from dbridge.model.limits import MAX_SYMBOLS, RESULT, LimitExceeded, Limits
from dbridge.model.names import CONSTANTS
from dbridge.model.symbolic import fraction_to_sympy
from dbridge.model.tokens import error_at, printable, suggestion

_ARITHMETIC = ("sum", "product", "negative", "inverse")


def read_operator(
    text: str, algebra: WeylAlgebra, notation: Notation = "dbridge", limits: Limits = RESULT
) -> Operator:
    """Read an operator with rational coefficients.

    >>> algebra = WeylAlgebra(("x",))
    >>> read_operator("Dx*x", algebra), read_operator("dx*x", algebra, "asir")
    (x*Dx + 1, x*Dx)
    """
    reader = _Reader(text, algebra, notation, limits)
    return reader.operator(parse(text, reader.places, limits))


def read_operators(
    text: str, algebra: WeylAlgebra, notation: Notation = "dbridge", limits: Limits = RESULT
) -> list[Operator]:
    """Read one operator, or a list of them as a CAS prints it: [dt + x, dx + t]."""
    reader = _Reader(text, algebra, notation, limits)
    tree = parse(text, reader.places, limits)
    return [reader.operator(node) for node in (tree.children if tree.kind == "list" else [tree])]


def operator_terms(text: str, integral: Integral) -> dict[tuple[int, ...], sympy.Expr]:
    """Map each exponent vector of `integral.algebra.actions` to the coefficient on its left.

    The coefficients may hold constants such as pi, I and sqrt(5).
    """
    algebra = integral.algebra
    tree = parse(text, algebra.names, RESULT)
    builder = Builder(text, tree, algebra.names, RESULT)
    moving = set(algebra.coordinates + algebra.actions)
    constants: dict[sympy.Expr, str] = {}

    def with_named_constants(node: Node) -> Node:
        """Each constant becomes a further parameter, under a name that no text can spell."""
        if node.kind in _ARITHMETIC:
            node.children = [with_named_constants(child) for child in node.children]
        elif node.kind == "power" and _integer(node.children[1]) is not None:
            node.children = (with_named_constants(node.children[0]), node.children[1])
        elif node.children or (node.text in CONSTANTS and node.text not in algebra.names):
            value = builder.expression(node)
            if any(x.name in moving or x.name not in algebra.names for x in value.free_symbols):
                raise builder.fail(node, "a coefficient must be rational in the variables")
            if len(constants) >= MAX_SYMBOLS:
                raise builder.fail(node, str(LimitExceeded("the number of constants", MAX_SYMBOLS)))
            return Node(
                "name", node.position, (), constants.setdefault(value, f"#{len(constants)}")
            )
        return node

    tree = with_named_constants(tree)
    wider = replace(algebra, parameters=(*algebra.parameters, *constants.values()))
    values = {name: value for value, name in constants.items()}
    coefficients = _Reader(text, wider, "dbridge", RESULT).operator(tree).coefficients()
    terms = {key: fraction_to_sympy(part, values) for key, part in coefficients.items()}
    if constants and any(term.has(sympy.zoo, sympy.nan, sympy.oo) for term in terms.values()):
        raise InputError("a coefficient of the operator is not finite")
    return {key: term for key, term in terms.items() if term != 0}


def _integer(node: Node) -> int | None:
    """The value of an exponent that is written as a small integer."""
    if node.kind == "negative":
        value = _integer(node.children[0])
        return None if value is None else -value
    small = node.kind == "number" and node.text.isdigit() and len(node.text) < 20
    return int(node.text) if small else None


def _digits(polynomial: fmpq_mpoly) -> float:
    bits = max((c.height_bits() for c in polynomial.coeffs()), default=0)
    return bits * math.log10(2) if bits > 1 else 0


class _Reader:
    def __init__(self, text: str, algebra: WeylAlgebra, notation: Notation, limits: Limits) -> None:
        self.text, self.algebra, self.limits = text, algebra, limits
        self.composes = notation != "asir"
        self.size = len(algebra.coordinates)
        self.places = {name: place for place, name in enumerate(algebra.names)}
        if not self.composes:
            for action in algebra.actions:
                if (spelling := action[0].lower() + action[1:]) in self.places:
                    raise InputError(f"in Asir's notation {spelling} is an operator: rename it")
                self.places[spelling] = self.places.pop(action)
        # Multiplications of terms that may still be spent: a fixed share, and one for the length.
        self.allowance = 10.0 * limits.terms + 10 * len(text)

    def fail(self, node: Node, message: str) -> InputError:
        return error_at(self.text, node.position, message)

    def operator(self, node: Node) -> Operator:
        runtime.checkpoint()
        try:
            return self._operator(node)
        except LimitExceeded as excess:
            raise self.fail(node, str(excess)) from None

    def _operator(self, node: Node) -> Operator:
        kind, children = node.kind, node.children
        if kind == "sum" or self.monomial(node):
            return self.total(list(children) if kind == "sum" else [node])
        if kind == "negative":
            return -self.operator(children[0])
        if kind == "product":
            product = self.operator(children[0])
            for child in children[1:]:
                factor = self.operator(child)
                if child.kind == "inverse" and self.composes and self.moves(product, factor):
                    raise self.fail(child, "Dx/x is ambiguous: write 1/x*Dx or Dx*(1/x)")
                product = self.times(product, factor)
            return product
        if kind == "inverse":
            return self.inverse(children[0], self.operator(children[0]))
        if kind == "power":
            return self.power(node)
        if kind == "list" and len(children) == 1:
            return self.operator(children[0])
        if kind in ("name", "symbol") and node.text not in CONSTANTS:
            hint = suggestion(node.text, list(self.places))
            known = f"; an operator here is made of {printable(', '.join(self.places), 100)}"
            raise self.fail(node, f"unknown name '{printable(node.text)}'{hint or known}")
        if kind in ("name", "call", "square"):
            message = f"an operator's coefficients are rational: use a parameter for {node.text}"
            raise self.fail(node, printable(message, 120))
        raise self.fail(node, "expected one operator, such as x*Dx + 1")

    def monomial(self, node: Node) -> tuple[tuple[int, ...], fmpq] | None:
        """The term of a product that is already in normal order, as all printed ones are."""
        coefficient, exponents, size = fmpq(1), [0] * len(self.places), self.size
        pending = [node]
        while pending:
            factor, power = pending.pop(), 1
            if factor.kind == "power":
                power = _integer(factor.children[1]) or 0
                factor = factor.children[0]
                if power <= 0 or factor.kind not in ("name", "symbol"):
                    return None
            if factor.kind in ("name", "symbol"):
                place = self.places.get(factor.text)
                if place is None or (self.composes and place < size and exponents[place + size]):
                    return None
                exponents[place] += power
                if exponents[place] > self.limits.exponent:
                    raise LimitExceeded("the exponent", self.limits.exponent)
            elif factor.kind == "product":
                pending.extend(reversed(factor.children))
            elif factor.kind == "negative":
                coefficient = -coefficient
                pending.append(factor.children[0])
            elif factor.kind == "number":
                coefficient = self.bounded(coefficient * exact_number(factor.text, self.limits))
            elif factor.kind == "inverse" and factor.children[0].kind == "number":
                if not (divisor := exact_number(factor.children[0].text, self.limits)):
                    return None
                coefficient = self.bounded(coefficient / divisor)
            else:
                return None
        return tuple(exponents), coefficient

    def bounded(self, number: fmpq) -> fmpq:
        if number.height_bits() * math.log10(2) > self.limits.digits + 1:
            raise LimitExceeded("the number of digits", self.limits.digits)
        return number

    def total(self, nodes: list[Node]) -> Operator:
        terms: dict[tuple[int, ...], Any] = {}
        parts = []
        for node in nodes:
            if term := self.monomial(node):
                exponents, number = term
                terms[exponents] = (
                    self.bounded(terms[exponents] + number) if exponents in terms else number
                )
            else:
                parts.append(self.operator(node))
        parts.append(self.algebra.operator(self.polynomial(terms)))
        # Adding in pairs keeps a long sum from taking quadratic time.
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [self.plus(a, b) for a, b in pairs] + parts[len(parts) // 2 * 2 :]
        return parts[0]

    def polynomial(self, terms: dict[tuple[int, ...], fmpq]) -> fmpq_mpoly:
        """FLINT rescales all earlier terms for each new one that changes their content."""
        common = fmpq(0)
        for number in terms.values():
            common = self.bounded(common.gcd(number))
        zero = (0,) * len(self.places)
        ring = self.algebra.ring
        if len(terms) < 2 or not common:
            return ring.from_dict({key: c for key, c in terms.items() if c})
        integers = {zero: fmpq(1)} | {key: c / common for key, c in terms.items() if key != zero}
        return (ring.from_dict(integers) - 1) * common + terms.get(zero, 0)

    def plus(self, left: Operator, right: Operator) -> Operator:
        if left.denominator != right.denominator:
            self.afford(left.numerator, right.denominator)
            self.afford(left.denominator, right.numerator)
            self.afford(left.denominator, right.denominator)
        return left + right

    def moves(self, left: Operator, right: Operator) -> list[tuple[int, int, int]]:
        """For each action of `left` that meets its coordinate in `right`: place, order, degree."""
        orders = left.numerator.degrees()[self.size : 2 * self.size]
        above, below = right.numerator.degrees(), right.denominator.degrees()
        return [
            (place, int(order), int(above[place]))
            for place, order in enumerate(orders)
            if order > 0 and max(above[place], below[place]) > 0
        ]

    def times(self, left: Operator, right: Operator) -> Operator:
        moves = self.moves(left, right) if self.composes else []
        self.afford(left.denominator, right.denominator)
        if not moves:
            self.afford(left.numerator, right.numerator)
            return Operator(self.algebra, left.symbol * right.symbol)
        if right.denominator.is_one():
            spread = math.prod(
                1 + (degree if place >= len(self.algebra.variables) else min(order, degree))
                for place, order, degree in moves
            )
        else:
            # Each derivation or shift brings one more power of the denominator.
            order, bottom = sum(move[1] for move in moves), right.denominator
            used = sum(d > 0 for d in bottom.degrees())
            spread = (order + 1) ** len(moves) * bounded_binomial(
                (order + 1) * int(bottom.total_degree()), used
            )
            spread *= 10 + order
        growth = sum(
            (min(order, degree) if right.denominator.is_one() else order)
            * math.log10(1 + order + degree)
            if place < len(self.algebra.variables)
            else degree * math.log10(1 + order)
            for place, order, degree in moves
        )
        self.afford(left.numerator, right.numerator, spread, growth)
        return left * right

    def afford(self, a: fmpq_mpoly, b: fmpq_mpoly, spread: int = 1, growth: float = 0) -> None:
        """Refuse a product beforehand. Reordering turns one pair of terms into `spread` terms."""
        if spread == 1 and (a.is_one() or b.is_one()):
            return
        digits = _digits(a) + _digits(b) + growth
        degrees = [int(i + j) for i, j in zip(a.degrees(), b.degrees(), strict=True)]
        self.check_product(degrees, digits)
        pairs = len(a) * len(b) * spread
        terms = min(pairs, math.prod(degree + 1 for degree in degrees))
        # A term costs far more in Python than in FLINT, and most where shifts are sorted out.
        handling = 400 if spread > 1 and self.algebra.indices else 20
        self.spend(pairs + handling * (len(a) + len(b)), terms, digits)

    def check_product(self, degrees: list[int], digits: float) -> None:
        if digits > self.limits.digits:
            raise LimitExceeded("the number of digits", self.limits.digits)
        if max(degrees, default=0) > self.limits.exponent:
            raise LimitExceeded("the exponent", self.limits.exponent)

    def spend(self, multiplications: int, terms: int, digits: float) -> None:
        self.allowance -= min(multiplications, 2**64) * (1 + digits / 100)
        if self.allowance < 0 or terms > self.limits.terms:
            raise LimitExceeded("the number of terms, while multiplying out,", self.limits.terms)

    def inverse(self, node: Node, value: Operator) -> Operator:
        if not value:
            raise self.fail(node, "this divides by zero")
        if any(d > 0 for d in value.numerator.degrees()[self.size : 2 * self.size]):
            raise self.fail(node, "a derivation or shift has no inverse: multiply it away")
        return self.algebra.operator(RationalFunction(value.denominator, value.numerator))

    def power(self, node: Node) -> Operator:
        base, exponent = map(self.operator, node.children)
        constant = exponent.denominator.is_one() and exponent.numerator.is_constant()
        value = exponent.numerator.leading_coefficient() if exponent else fmpq(0)
        if not constant or value.q != 1:
            raise self.fail(node, "in an operator, an exponent must be an integer")
        if abs(value) > self.limits.exponent:
            raise LimitExceeded("the exponent", self.limits.exponent)
        if value < 0:
            base = self.inverse(node, base)
        count = abs(int(value.p))
        if self.composes and self.moves(base, base):
            result = self.algebra.operator(1)
            for _ in range(count):
                result = self.times(base, result)
            return result
        for part in (base.numerator, base.denominator):
            self.afford_power(part, count)
        return Operator(self.algebra, base.symbol**count)

    def afford_power(self, base: fmpq_mpoly, count: int) -> None:
        if base.is_zero():
            return
        digits = count * (_digits(base) + math.log10(len(base)))
        self.check_product([count * int(degree) for degree in base.degrees()], digits)
        box = math.prod(count * int(degree) + 1 for degree in base.degrees())
        terms = min(box, bounded_binomial(len(base) - 1, count))
        self.spend(terms * len(base), terms, digits)
