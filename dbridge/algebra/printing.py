"""Operators as text, with coefficients on the left."""

import re
from typing import Literal

from flint import fmpq_mpoly

from dbridge.algebra.rational import collect, rational_content
from dbridge.algebra.weyl import Operator, WeylAlgebra, degrevlex_key

Notation = Literal["dbridge", "asir"]

_NAME = re.compile(r"\b[DS]\w+")


def format_operator(operator: Operator, notation: Notation = "dbridge") -> str:
    """Expanded text that SymPy reads as the operator's symbol. Asir's notation has `dx` for `Dx`.

    A denominator is written in front, as `1/(q)*(P)`, so that the text means the same operator
    when `*` is read as composition.
    """
    algebra, top, bottom = operator.algebra, operator.numerator, operator.denominator
    if bottom.is_one():
        return _format_polynomial(algebra, top, notation)
    scale = rational_content(bottom)
    scale /= rational_content(top / scale).q
    above, below = (_format_polynomial(algebra, part / scale, notation) for part in (top, bottom))
    return f"1/({below})*({above})"


def _format_polynomial(algebra: WeylAlgebra, symbol: fmpq_mpoly, notation: Notation) -> str:
    text = _with_parameters_first(algebra, symbol) if algebra.parameters else str(symbol)
    if notation == "asir":
        spelling = {name: name[0].lower() + name[1:] for name in algebra.actions}
        return _NAME.sub(lambda found: spelling.get(found[0], found[0]), text)
    return text


def _with_parameters_first(algebra: WeylAlgebra, symbol: fmpq_mpoly) -> str:
    """FLINT's text, with the parameters as part of each coefficient and not of the order."""
    parts, pieces = collect(symbol, algebra.coordinates + algebra.actions), []
    for exponents in sorted(parts, key=degrevlex_key, reverse=True):
        monomial = str(algebra.ring.term(exp_vec=exponents + (0,) * len(algebra.parameters)))
        text = str(parts[exponents])
        words = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}").split(" ")
        for sign, term in zip(words[::2], words[1::2], strict=True):
            factors = "*".join(factor for factor in (term, monomial) if factor != "1")
            pieces.append(f" {sign} {factors or 1}")
    text = "".join(pieces) or " + 0"
    return text[3:] if text.startswith(" + ") else f"-{text[3:]}"
