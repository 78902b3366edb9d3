"""Expressions as text that both SymPy and dbridge read back."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpz
from sympy.printing.str import StrPrinter

_KEYWORDS = frozenset(keyword.kwlist) - {"True", "False", "and", "or", "not", "for"}
_BARE_KEYWORD = re.compile(rf"(?<![\w'\"])(?:{'|'.join(sorted(_KEYWORDS))})\b")
_QUOTED = re.compile(r"Symbol\('(\w+)'\)")
# SymPy's ordering of terms is pleasant, but takes time quadratic in their number or worse.
MOST_TERMS_TO_ORDER = 60


def quote_keywords(text: str) -> str:
    """Write a symbol named lambda as Symbol('lambda'), the only way in which SymPy reads it."""
    if not _KEYWORDS.intersection(re.findall("[A-Za-z]{2,}", text)):
        return text
    return _BARE_KEYWORD.sub(r"Symbol('\g<0>')", text)


def unquoted(text: str) -> str:
    """Undo `quote_keywords`, for people to read."""
    return _QUOTED.sub(r"\1", text)


def decimal(integer: int) -> str:
    """Python's own conversion is quadratic, and refuses integers of over 4,300 digits."""
    return str(integer) if integer.bit_length() < 2000 else str(fmpz(integer))


class _Writer(StrPrinter):  # type: ignore[misc]
    def __init__(self, names: set[str]) -> None:
        super().__init__()
        self.names = names

    def _print_Integer(self, number: sympy.Integer) -> str:
        return decimal(number.p)

    def _print_Rational(self, number: sympy.Rational) -> str:
        return decimal(number.p) + ("" if number.q == 1 else f"/{decimal(number.q)}")

    def _print_Add(self, total: sympy.Add, order: Any = None) -> str:
        large = len(total.args) > MOST_TERMS_TO_ORDER
        return str(super()._print_Add(total, "none" if large else order))

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        return "sqrt(-1)" if "I" in self.names else "I"


def write_expression(expression: sympy.Basic | int, names: Iterable[object] = ()) -> str:
    """The text of an expression or a relation. `names` are the symbols declared beside it."""
    if isinstance(expression, int):
        return decimal(expression)
    symbols = {symbol.name for symbol in expression.atoms(sympy.Symbol)}
    writer = _Writer(symbols | set(map(str, names)))
    if isinstance(expression, sympy.Ne):
        text = f"{writer.doprint(expression.lhs)} != {writer.doprint(expression.rhs)}"
    else:
        text = writer.doprint(expression)
    return text if _KEYWORDS.isdisjoint(symbols) else quote_keywords(text)
