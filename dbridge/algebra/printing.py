"""Operators as text, with coefficients on the left."""

from typing import Literal

from flint import fmpq_mpoly

from dbridge.algebra.rational import rational_content
from dbridge.algebra.weyl import Operator, WeylAlgebra, degrevlex_key

Notation = Literal["dbridge", "asir"]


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
    size = 2 * len(algebra.coordinates)
    names = list(algebra.names)
    if notation == "asir":
        names[size // 2 : size] = [name[0].lower() + name[1:] for name in algebra.actions]
    places = [*range(size, len(names)), *range(size)]
    terms = [(tuple(map(int, exponents)), value) for exponents, value in symbol.terms()]
    if algebra.parameters:
        terms.sort(key=lambda term: degrevlex_key(term[0][:size]), reverse=True)
    pieces = []
    for exponents, value in terms:
        factors = [
            names[i] if exponents[i] == 1 else f"{names[i]}^{exponents[i]}"
            for i in places
            if exponents[i]
        ]
        if abs(value) != 1 or not factors:
            factors.insert(0, str(abs(value)))
        pieces.append((" - " if value < 0 else " + ") + "*".join(factors))
    text = "".join(pieces) or " + 0"
    return text[3:] if text.startswith(" + ") else f"-{text[3:]}"
