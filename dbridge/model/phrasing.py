"""An integral and its equations as lines of text for people."""

from __future__ import annotations

import re
from dataclasses import dataclass

import sympy

from dbridge.algebra.weyl import degrevlex_key
from dbridge.model.expressions import read_expression
from dbridge.model.integral import Integral
from dbridge.model.operators import operator_terms
from dbridge.model.tokens import GREEK, printable
from dbridge.model.writing import unquoted, write_expression

LONGEST_SHOWN = 4_000  # characters of one formula
_MOST_TERMS_TO_FACTOR = 24
_RAISED = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
_LETTERS = {name: letter for letter, name in GREEK.items() if letter not in "Γο"} | {"oo": "∞"}


def is_huge(*formulas: str | None) -> bool:
    return any(len(formula or "") > LONGEST_SHOWN for formula in formulas)


def unknown_name(integral: Integral) -> str:
    """F, or another letter if the problem has taken it."""
    taken = integral.algebra.names
    return next(x for x in (*"FGHUVW", *(f"F{k}" for k in range(len(taken)))) if x not in taken)


def orders_and_shifts(
    exponents: tuple[int, ...], integral: Integral
) -> tuple[list[tuple[sympy.Symbol, int]], tuple[int, ...]]:
    """The derivatives that a term takes of F, and its shift of each index."""
    symbols = [*(r.variable for r in integral.ranges), *integral.variables]
    orders = [(x, k) for x, k in zip(symbols, exponents, strict=False) if k]
    return orders, exponents[len(symbols) :]


def signed_terms(
    operator: str, integral: Integral
) -> list[tuple[bool, sympy.Expr, tuple[int, ...]]]:
    """From the highest order down: whether a term is subtracted, its coefficient, its exponents."""
    terms, listed = operator_terms(operator, integral), []
    for exponents in sorted(terms, key=degrevlex_key, reverse=True):
        coefficient = terms[exponents] if is_huge(operator) else _shortest(terms[exponents])
        negative = write_expression(coefficient).startswith("-") and (
            not coefficient.is_Add or all(a.could_extract_minus_sign() for a in coefficient.args)
        )
        listed.append((negative, -coefficient if negative else coefficient, exponents))
    return listed


def _shortest(coefficient: sympy.Expr) -> sympy.Expr:
    """The factored form, if it is shorter: the leading one then shows the singular points."""
    if not coefficient.is_Add or len(coefficient.args) > _MOST_TERMS_TO_FACTOR:
        return coefficient
    if any(not p.exp.is_Integer or abs(p.exp) > 40 for p in coefficient.atoms(sympy.Pow)):
        return coefficient
    if coefficient.has(sympy.Function, sympy.I, sympy.NumberSymbol):
        return coefficient
    factored = sympy.factor(coefficient)
    parts = [part for part in sympy.Mul.make_args(factored) if not part.is_number]
    splits = len(parts) > 1 or any(part.is_Pow for part in parts)
    shorter = len(write_expression(factored)) <= len(write_expression(coefficient)) + 2
    return factored if splits and shorter else coefficient


def plain(text: str) -> str:
    """A result's text as it would be typed, cut short if it is huge."""
    return printable(unquoted(text[: 2 * LONGEST_SHOWN]).replace("**", "^"), LONGEST_SHOWN)


def summary(formula: str) -> str:
    """The size of a huge formula, found without reading it."""
    terms = formula.count(" + ") + formula.count(" - ") + 1
    digits = max(map(len, re.findall("[0-9]+", formula)), default=0)
    return f"{terms:,} term{'s' * (terms > 1)}, integers of up to {digits:,} digits"


@dataclass(frozen=True)
class Phrasing:
    integral: Integral
    unicode: bool = True

    def formula(self, text: str) -> str:
        """SymPy's text with raised exponents, Greek letters and no `*`."""
        text = re.sub(r"(?<=oo), dir='[-+]'", "", unquoted(text)).replace("**", "^")
        if not self.unicode:
            return text
        text = re.sub(r"\^([0-9]+)(?![0-9^])", lambda m: m[1].translate(_RAISED), text)
        text = re.sub(r"\b[A-Za-z]++(?![0-9_(])", lambda m: _LETTERS.get(m[0], m[0]), text)
        text = re.sub(r"(?<![\w^/])([0-9]+)\*(?![eE]?[0-9])", r"\1", text)
        return text.replace("*", "·").replace("-", "−")

    def expression(self, value: sympy.Expr) -> str:
        return self.formula(write_expression(value, self.integral.algebra.names))

    def definition(self) -> str:
        integral = self.integral
        groups = [
            ", ".join(map(self.expression, g)) for g in (integral.variables, integral.indices)
        ]
        head = f"{unknown_name(integral)}({'; '.join(filter(None, groups))})"
        if integral.integrand is None:
            body = f"f({self.formula(', '.join(integral.algebra.coordinates))})"
        else:
            body = self.expression(integral.integrand)
            body = body if len(body) <= LONGEST_SHOWN else f"<{summary(body)}>"
            body = f"({body})" if integral.integrand.is_Add else body
        names = [self.expression(r.variable) for r in integral.ranges]
        signs = "∫" * len(names) if self.unicode else "integral of"
        line = f"{head} = {signs} {body} {' '.join(f'd{name}' for name in names)}"
        for name, r in zip(names, integral.ranges, strict=True):
            if r.low is not None:
                line += f", {name} from {self.expression(r.low)} to {self.expression(r.high)}"
        return line

    def equation(self, operator: str, rhs: str | None) -> str:
        if rhs is None:
            right = "boundary terms"
        elif is_huge(rhs):
            right = f"<{summary(rhs)}>"
        else:
            right = self.expression(read_expression(rhs, self.integral.algebra.names))
        return f"{self.left_side(operator)} = {right}"

    def left_side(self, operator: str) -> str:
        if is_huge(operator):
            return f"<{self.orders(operator)}{summary(operator)}> {unknown_name(self.integral)}"
        text, minus = "", "−" if self.unicode else "-"
        for negative, coefficient, exponents in signed_terms(operator, self.integral):
            sign = f" {minus if negative else '+'} " if text else minus * negative
            factor, applied = self.factor(coefficient), self.applied(exponents)
            if factor and applied.startswith("∂"):
                factor = factor.removesuffix("·") + " "
            text += sign + factor + applied
        return text or "0"

    def orders(self, operator: str) -> str:
        """The order in each action, as an expanded operator's text shows it."""
        found = ""
        for action in self.integral.algebra.actions:
            if powers := re.findall(rf"{action}\b(?:\^([0-9]{{1,9}}))?", operator):
                found += f"order {max(int(power or 1) for power in powers)} in {action}, "
        return found

    def factor(self, coefficient: sympy.Expr) -> str:
        if coefficient == 1:
            return ""
        text = self.expression(coefficient)
        if coefficient.is_Add or "/" in text:
            text = f"({text})"
        if not self.unicode:
            return f"{text}*"
        return f"{text}·" if re.search(r"[A-Za-z_·^]\w$|[_^]\w+$", text, re.ASCII) else text

    def applied(self, exponents: tuple[int, ...]) -> str:
        """F″, ∂²F/∂x∂y or F′(n + 1)."""
        integral, name = self.integral, unknown_name(self.integral)
        orders, shifts = orders_and_shifts(exponents, integral)
        shifted = [self.expression(n + k) for n, k in zip(integral.indices, shifts, strict=True)]
        at = f"({', '.join(shifted)})" if shifted else ""
        total = sum(k for _, k in orders)
        if not total:
            return name + at
        if [x for x, _ in orders] == list(integral.variables) and len(orders) == 1:
            if not self.unicode:
                return name + ("'" * total if total < 4 else f"^({total})") + at
            return name + ("′″‴"[total - 1] if total < 4 else f"({total})".translate(_RAISED)) + at
        if not self.unicode:
            return "".join(f"D{x}{f'^{k}' * (k > 1)}*" for x, k in orders) + name + at
        below = "".join(f"∂{self.expression(x**k)}" for x, k in orders)
        return f"∂{str(total).translate(_RAISED) * (total > 1)}{name}{at}/{below}"
