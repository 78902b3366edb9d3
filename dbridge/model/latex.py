"""Results in LaTeX. Formulas are read and printed anew, so a saved text cannot carry a command."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import sympy
from sympy.printing.latex import LatexPrinter

from dbridge import runtime
from dbridge.errors import InputError
from dbridge.model.expressions import read_expression, read_ranged_condition
from dbridge.model.integral import Integral
from dbridge.model.phrasing import orders_and_shifts, signed_terms, unknown_name
from dbridge.model.tokens import GREEK
from dbridge.model.writing import MOST_TERMS_TO_ORDER, decimal

if TYPE_CHECKING:
    from dbridge.model.result import Equation, Result

# The other capitals look like Latin letters and have no command.
_COMMANDS = {name for name in GREEK.values() if name.islower() and name != "omicron"}
_COMMANDS |= {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}
_SIGNS = {"<": "<", ">": ">", "=": "=", "^": r"\hat{}", "_": r"\_", "|": r"\mid", "*": "*"}


def text_latex(text: str) -> str:
    """Any text as text, for mathematics mode in LaTeX and MathJax alike."""
    parts = re.findall(r"([A-Za-z0-9 .,:;()+/!'-]+)|(.)", text, re.DOTALL)
    return "".join(
        rf"\text{{{words}}}" if words else f"{{{_SIGNS.get(sign, '?')}}}" for words, sign in parts
    )


def _name_latex(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?", name)
    if not match:
        return text_latex(name)
    stem, below = match[1], match[2] or match[3]
    shown = f"\\{stem}" if stem in _COMMANDS else stem if len(stem) == 1 else rf"\mathit{{{stem}}}"
    return f"{shown}_{{{below}}}" if below else shown


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return _name_latex(symbol.name)

    def _print_Rational(self, number: sympy.Rational) -> str:
        if number.q == 1:
            return decimal(number.p)
        sign = "- " if number.p < 0 else ""
        return rf"{sign}\frac{{{decimal(abs(number.p))}}}{{{decimal(number.q)}}}"

    def _print_Add(self, total: sympy.Add, order: Any = None) -> str:
        large = len(total.args) > MOST_TERMS_TO_ORDER
        return str(super()._print_Add(total, "none" if large else order))


def _latex(value: sympy.Basic, integral: Integral) -> str:
    unit = r"\mathrm{i}" if "i" in integral.algebra.names else "i"
    return str(_Printer({"imaginary_unit": unit}).doprint(value))


def _factor(value: sympy.Expr, integral: Integral) -> str:
    text = _latex(value, integral)
    return rf"\left({text}\right)" if value.is_Add else text


def _applied(exponents: tuple[int, ...], integral: Integral) -> str:
    name = _name_latex(unknown_name(integral))
    orders, shifts = orders_and_shifts(exponents, integral)
    shifted = [_latex(n + k, integral) for n, k in zip(integral.indices, shifts, strict=True)]
    at = f"({', '.join(shifted)})" if shifted else ""
    total = sum(k for _, k in orders)
    if not total:
        return name + at
    if [x for x, _ in orders] == list(integral.variables) and len(orders) == 1:
        return name + ("'" * total if total < 4 else f"^{{({total})}}") + at
    below = r"\,".join(rf"\partial {_latex(x**k, integral)}" for x, k in orders)
    return rf"\frac{{\partial{f'^{{{total}}}' * (total > 1)} {name}{at}}}{{{below}}}"


def equation_latex(equation: Equation, integral: Integral) -> str:
    left = ""
    for negative, coefficient, exponents in signed_terms(equation.operator, integral):
        runtime.checkpoint()
        left += f" {'-' if negative else '+'} " if left else "-" * negative
        left += "" if coefficient == 1 else f"{_factor(coefficient, integral)} "
        left += _applied(exponents, integral)
    if equation.rhs is None:
        right = text_latex("boundary terms")
    else:
        right = _latex(read_expression(equation.rhs, integral.algebra.names), integral)
    return f"{left or 0} = {right}"


def _definition(integral: Integral) -> str:
    def listed(symbols: tuple[sympy.Symbol, ...]) -> str:
        return ", ".join(_latex(x, integral) for x in symbols)

    arguments = "; ".join(filter(None, map(listed, (integral.variables, integral.indices))))
    signs = " ".join(
        r"\int"
        if r.low is None
        else rf"\int_{{{_latex(r.low, integral)}}}^{{{_latex(r.high, integral)}}}"
        for r in reversed(integral.ranges)
    )
    if integral.integrand is None:
        body = f"f({', '.join(map(_name_latex, integral.algebra.coordinates))})"
    else:
        body = _factor(integral.integrand, integral)
    differentials = "".join(rf"\, d{_name_latex(name)}" for name in integral.over)
    return f"{_name_latex(unknown_name(integral))}({arguments}) = {signs} {body}{differentials}"


def _condition(text: str, integral: Integral) -> str:
    try:
        relation, ranges = read_ranged_condition(text, integral.algebra.names)
    except InputError:
        return text_latex(text)
    where = ", ".join(
        " < ".join(_latex(part, integral) for part in (r.low, r.variable, r.high)) for r in ranges
    )
    return _latex(relation, integral) + (rf" \text{{ for }} {where}" if where else "")


def result_latex(result: Result) -> str:
    integral = result.problem.read()
    lines = [_definition(integral), *(equation_latex(e, integral) for e in result.equations)]
    if result.conditions:
        conditions = r",\quad ".join(_condition(text, integral) for text in result.conditions)
        lines.append(rf"\text{{where }} {conditions}")
    return "\\begin{gather*}\n" + " \\\\\n".join(lines) + "\n\\end{gather*}"
