"""From a tree to SymPy, one checked step at a time."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property, cmp_to_key
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean
from sympy.polys.polyerrors import BasePolynomialError

from dbridge import runtime
from dbridge.errors import InputError
from dbridge.model import guards
from dbridge.model.grammar import Node, exact_number
from dbridge.model.limits import LimitExceeded, Limits
from dbridge.model.names import (
    ALIASES,
    AMBIGUOUS,
    CONSTANTS,
    FUNCTIONS,
    ONLY_IN_RESULTS,
    REWRITES,
    UNDETERMINED,
    is_function,
    unknown_function,
)
from dbridge.model.symbolic import rational_to_sympy
from dbridge.model.tokens import error_at, printable

# What SymPy raises for arguments that make no sense.
_REJECTIONS = (
    ArithmeticError,
    AttributeError,
    BasePolynomialError,
    LookupError,
    NotImplementedError,
    TypeError,
    ValueError,
)
_STEPS_FOR_A_NODE = 300
_LEAVE_EXPONENTIALS = (sympy.log, sympy.I, sympy.oo, -sympy.oo, sympy.AccumBounds)
_TAKES_CONDITIONS = frozenset({"And", "Or", "Not", "ITE"})
_TAKES_LISTS = frozenset({"hyper", "Piecewise", "Integral", "Derivative", "Subs"})


class Builder:
    """Builds the nodes of one tree, in which `names` are declared."""

    def __init__(self, text: str, tree: Node, names: Collection[str], limits: Limits) -> None:
        self.text, self.tree, self.names, self.limits = text, tree, names, limits
        self.meter = guards.Meter(limits.steps)
        self.powers: dict[tuple[str, str], sympy.Expr] = {}

    def fail(self, node: Node, message: str) -> InputError:
        return error_at(self.text, node.position, message)

    def expression(self, node: Node) -> sympy.Expr:
        while node.kind == "list" and len(node.children) == 1 and node.text != "(":
            node = node.children[0]  # [...] and {...} group, as on paper
        value = self.build(node)
        if isinstance(value, tuple):
            raise self.fail(node, "expected one expression, not a list; a decimal is written 0.5")
        if not isinstance(value, sympy.Expr):
            raise self.fail(node, "expected an expression, not a condition")
        return value

    def condition(self, node: Node) -> Boolean:
        value = self.build(node)
        if not _is_condition(value):
            raise self.fail(node, "expected a condition, such as x > 0")
        return value

    def build(self, node: Node) -> Any:
        self.meter.grant(_STEPS_FOR_A_NODE)
        try:
            value = self._build(node)
        except LimitExceeded as excess:
            raise self.fail(node, str(excess)) from None
        except _REJECTIONS as error:
            reason = printable(str(error).strip(), 120)
            subject = f"{node.text} cannot take these arguments" if node.text else "no value"
            raise self.fail(node, f"{subject}: {reason}") from None
        if value is sympy.nan or value is sympy.zoo:
            raise self.fail(node, "this has no value: it divides by zero or meets a pole")
        return value

    def _build(self, node: Node) -> Any:
        kind, children = node.kind, node.children
        if kind == "number":
            return rational_to_sympy(exact_number(node.text, self.limits))
        if kind in ("name", "symbol"):
            return self.named(node)
        if kind in ("call", "square"):
            return self.called(node)
        if kind == "direction":
            raise self.fail(node, "a direction belongs in Limit(f, t, oo, dir='-')")
        if kind == "list":
            return tuple(self.build(child) for child in children)
        if kind in ("and", "or", "not"):
            return self.call(kind.capitalize(), *map(self.condition, children))
        if kind == "range":
            raise self.fail(node, "a range such as t=0..1 belongs in --over")
        if kind == "compare" and node.text == "=" and children[1].kind == "range":
            return tuple(map(self.expression, (children[0], *children[1].children)))
        runtime.checkpoint()
        if kind == "product" and (monomial := self.monomial(children)) is not None:
            return monomial
        parts = [self.expression(child) for child in children]
        if kind == "sum":
            guards.check_sum(parts, self.limits)
            return sympy.Add(*parts)
        if kind == "product":
            guards.check_product(parts, self.limits)
            return sympy.Mul(*parts)
        if kind == "negative":
            return -parts[0]
        if kind == "inverse":
            return sympy.Pow(parts[0], -1)
        if kind == "power":
            return self.call("Pow", *parts)
        with self.meter.running():
            return sympy.Rel(*parts, "==" if node.text == "=" else node.text)

    def monomial(self, factors: Sequence[Node]) -> sympy.Expr | None:
        """A number times powers of distinct symbols, which need none of Mul's slow simplifying."""
        powers, number = [], sympy.S.One
        for place, factor in enumerate(factors):
            base, exponent = factor.children if factor.kind == "power" else (factor, factor)
            if place == 0 and factor.kind == "number":
                number = self.build(factor)
                continue
            if factor is factors[-1] and factor.kind == "inverse":
                if factor.children[0].kind != "number":
                    return None
                number *= self.build(factor)
                continue
            if base.kind != "name" or (exponent is not factor and exponent.kind != "number"):
                return None
            if (key := (base.text, exponent.text)) not in self.powers:
                self.powers[key] = self.build(factor)
            self.meter.grant(_STEPS_FOR_A_NODE)
            powers.append(self.powers[key])
        bases = {power.base if power.is_Pow else power for power in powers}
        if not number or len(bases) < len(powers) or not all(base.is_Symbol for base in bases):
            return None
        powers.sort(key=cmp_to_key(sympy.Basic.compare))
        return sympy.Mul._from_args([number] * (number is not sympy.S.One) + powers, True)

    def named(self, node: Node) -> Any:
        word = node.text
        if node.kind == "symbol" or word in self.names:
            return sympy.Symbol(word)
        if word == "e" and not self.e_is_eulers:
            message = "'e' is ambiguous: write E for 2.718..., or declare e with --vars or --params"
            raise self.fail(node, message)
        if word in CONSTANTS:
            return CONSTANTS[word]
        if word in ("nan", "zoo", "NaN", "ComplexInfinity", "Indeterminate", "undefined"):
            raise self.fail(node, f"'{word}' has no value")
        if is_function(word, always=True):
            raise self.fail(node, f"{word} needs its argument in brackets, as in {word}(x*t)")
        return sympy.Symbol(word)

    @cached_property
    def e_is_eulers(self) -> bool:
        """It is in e^x, and in a text without symbols; in 1 - e^2*t it may be an eccentricity."""

        def has_symbols(tree: Node) -> bool:
            return any(
                n.kind in ("name", "symbol") and n.text not in CONSTANTS for n in tree.walk()
            )

        return not has_symbols(self.tree) or any(
            node.kind == "power" and node.children[0].text == "e" and has_symbols(node.children[1])
            for node in self.tree.walk()
        )

    def called(self, node: Node) -> Any:
        word, count = node.text, len(node.children)
        if node.kind == "call" and (word, count) in AMBIGUOUS:
            raise self.fail(node, f"{word}(...) is ambiguous: {AMBIGUOUS[word, count]}")
        spellings = [f"{word}[]", word] if node.kind == "square" else [word]
        for key in ((spelling, n) for spelling in spellings for n in (count, None)):
            if key in REWRITES:
                return REWRITES[key](self.call, *map(self.build, node.children))
        name = word if word in FUNCTIONS else ALIASES.get(word)
        if name in ONLY_IN_RESULTS and not self.limits.saved:
            raise self.fail(node, f"{word} cannot stand in a problem: write out its value")
        if name == "Limit" and count == 4 and node.children[3].kind == "direction":
            return sympy.Limit(*map(self.expression, node.children[:3]), node.children[3].text)
        if name in _TAKES_LISTS or name in _TAKES_CONDITIONS:
            return self.call(name, *map(self.build, node.children))
        if name:
            return self.call(name, *map(self.expression, node.children))
        if is_function(word):
            raise self.fail(node, f"{word} does not take {count} arguments")
        if self.limits.saved and UNDETERMINED.fullmatch(word):
            return sympy.Function(word)(*map(self.expression, node.children))
        raise self.fail(node, unknown_function(word))

    def call(self, name: str, /, *arguments: Any) -> Any:
        _check_shapes(name, arguments)
        with self.meter.running():
            return self._call(name, arguments)

    def _call(self, name: str, arguments: Sequence[Any]) -> Any:
        if name in ("sqrt", "cbrt", "root", "exp", "Pow"):
            base, exponent = _as_power(name, *arguments)
            guards.check_power(base, exponent, self.limits)
            if base is sympy.E and exponent.is_Add and not exponent.has(*_LEAVE_EXPONENTIALS):
                return sympy.exp(exponent, evaluate=False)  # SymPy would try each term in vain
            return sympy.Pow(base, exponent)
        guards.check_call(name, arguments, self.limits)
        # With symbolic parameters, SymPy takes seconds to write out a Jacobi polynomial.
        if name == "Derivative" or (name == "jacobi" and _is_long_jacobi(arguments)):
            return FUNCTIONS[name](*arguments, evaluate=False)
        return FUNCTIONS[name](*arguments)


def _is_condition(value: Any) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sympy.Symbol)


def _is_long_jacobi(arguments: Sequence[sympy.Expr]) -> bool:
    if len(arguments) != 4 or not arguments[0].is_Integer:
        return False
    return bool(arguments[0] > 4 and not all(x.is_Rational for x in arguments[:3]))


def _as_power(name: str, *arguments: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    if len(arguments) != (expected := 2 if name in ("root", "Pow") else 1):
        raise TypeError(f"it takes {expected}, not {len(arguments)}")
    if name == "exp":
        return sympy.E, arguments[0]
    if name == "Pow":
        return arguments[0], arguments[1]
    return arguments[0], sympy.S.One / {"sqrt": 2, "cbrt": 3}.get(name, arguments[-1])


def _check_shapes(name: str, arguments: Sequence[Any]) -> None:
    """SymPy takes some lists and conditions in place of numbers, and fails much later."""

    def expressions(items: Any) -> bool:
        return isinstance(items, tuple) and all(isinstance(x, sympy.Expr) for x in items)

    if name == "Piecewise":
        if not all(
            isinstance(case, tuple)
            and len(case) == 2
            and expressions(case[:1])
            and _is_condition(case[1])
            for case in arguments
        ):
            raise TypeError("write Piecewise((value, condition), ..., (value, True))")
    elif name == "hyper":
        if len(arguments) != 3 or not all(map(expressions, (*arguments[:2], arguments[2:]))):
            raise TypeError("write hyper([a, b], [c], z)")
    elif name in _TAKES_CONDITIONS:
        if not all(map(_is_condition, arguments)):
            raise TypeError("it takes conditions")
    elif name in _TAKES_LISTS:
        if not expressions(arguments[:1]) or not all(
            isinstance(x, sympy.Expr) or expressions(x) for x in arguments
        ):
            raise TypeError("it takes an expression, then variables or lists")
    elif not expressions(arguments):
        raise TypeError("it takes expressions")
