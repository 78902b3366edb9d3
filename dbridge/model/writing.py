"""Expressions as text that both SymPy and dbridge read back."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpz
from sympy.printing.str import StrPrinter

from dbridge.model.names import CONSTANTS, is_function

_KEYWORDS = frozenset(keyword.kwlist) - {"True", "False", "and", "or", "not", "for"}
_BARE_KEYWORD = re.compile(rf"(?<![\w'\"])(?:{'|'.join(sorted(_KEYWORDS))})\b")
_QUOTED = re.compile(r"Symbol\('(\w+)'\)")
# SymPy's ordering of terms is pleasant, but takes time quadratic in their number or worse.
MOST_TERMS_TO_ORDER = 60


def quote_keywords(text: str) -> str:
    """Write a symbol named lambda as Symbol('lambda'), the only way in which SymPy reads it."""
    # A plain search is far quicker than the pattern, on a text of many megabytes.
    if not any(word in text for word in _KEYWORDS):
        return text
    return _BARE_KEYWORD.sub(r"Symbol('\g<0>')", text)


def quoted_names(text: str) -> list[str]:
    return _QUOTED.findall(text)


def unquoted(text: str) -> str:
    """Undo `quote_keywords`, for people to read."""
    return _QUOTED.sub(r"\1", text)


def decimal(integer: int) -> str:
    """Python's own conversion is quadratic, and refuses integers of over 4,300 digits."""
    return str(integer) if integer.bit_length() < 2000 else str(fmpz(integer))


class _Writer(StrPrinter):  # type: ignore[misc]
    def __init__(self, names: set[str], quoted: set[str]) -> None:
        super().__init__()
        self.names, self.quoted = names, quoted

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return f"Symbol('{symbol.name}')" if symbol.name in self.quoted else str(symbol.name)

    def _print_Mul(self, product: sympy.Mul) -> str:
        """Monomials, of which a large result mostly consists, skip SymPy's general method."""
        number, rest = product.args[0], product.args[1:]
        if not number.is_Rational:
            number, rest = sympy.S.One, product.args
        powers = [(x.base, x.exp) if x.is_Pow else (x, sympy.S.One) for x in rest]
        if not all(type(x) is sympy.Symbol and k.is_Integer and k.p > 0 for x, k in powers):
            return str(super()._print_Mul(product))
        powers.sort(key=lambda power: power[0].name)
        factors = [self._print_Symbol(x) + f"**{k.p}" * (k.p > 1) for x, k in powers]
        above, below = number.p, number.q
        text = "*".join([decimal(abs(above))] * (abs(above) != 1) + factors)
        return f"{'-' * (above < 0)}{text}{f'/{decimal(below)}' * (below != 1)}"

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
    declared = set(map(str, names))
    misread = {x for x in symbols - declared if x in CONSTANTS or is_function(x, always=True)}
    return _write(expression, symbols | declared, misread | (symbols & _KEYWORDS))


def write_explicitly(expression: sympy.Basic) -> str:
    """Text in which no symbol can be taken for anything else: not i for I, nor xt for x*t."""
    symbols = {symbol.name for symbol in expression.atoms(sympy.Symbol)}
    return _write(expression, symbols, {x for x in symbols if len(x) > 1 or x in "EeIi"})


def _write(expression: sympy.Basic, names: set[str], quoted: set[str]) -> str:
    writer = _Writer(names, quoted)
    if isinstance(expression, sympy.Ne):
        return f"{writer.doprint(expression.lhs)} != {writer.doprint(expression.rhs)}"
    return str(writer.doprint(expression))
