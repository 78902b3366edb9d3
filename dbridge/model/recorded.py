"""The point and the pieces that a result holds as text, read back as expressions."""

from collections.abc import Iterable, Mapping

import sympy

from dbridge.model.expressions import read_expression
from dbridge.model.integral import Range
from dbridge.model.result import Piece


def read_point(texts: Mapping[str, str]) -> dict[sympy.Symbol, sympy.Expr]:
    return {sympy.Symbol(name): read_expression(text) for name, text in texts.items()}


def read_piece(piece: Piece, names: Iterable[str]) -> tuple[sympy.Expr, tuple[Range, ...]]:
    """The integrand and its ranges. `names` are the symbols of the problem."""
    known = [*names, *piece.over]
    ranges = tuple(
        Range(sympy.Symbol(t), *(read_expression(end, known) for end in ends))
        for t, ends in piece.over.items()
    )
    return read_expression(piece.integrand, known), ranges
