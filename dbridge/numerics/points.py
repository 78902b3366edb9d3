"""Points and grids as people give them."""

from __future__ import annotations

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import sympy
from flint import acb, fmpq

from dbridge.checks import quadrature
from dbridge.checks.quadrature.program import Program
from dbridge.errors import InputError
from dbridge.model.expressions import read_expression
from dbridge.model.integral import Integral
from dbridge.model.limits import PROBLEM
from dbridge.model.tokens import printable, suggestion
from dbridge.model.writing import write_expression

Point: TypeAlias = dict[sympy.Symbol, sympy.Expr]
Given: TypeAlias = Mapping[Any, Any]
"""For each name or symbol: a number, a text such as "7/10" or "0.1..5:50", or several numbers."""

MOST_POINTS = 1_000_000
_RANGE = re.compile(r"(?s)(?P<low>.+?)\.\.(?P<high>.+?)(?::\s*(?P<count>[0-9]{1,9})\s*)?")


def as_ball(value: sympy.Expr) -> acb:
    return acb(fmpq(value.p, value.q)) if value.is_Rational else acb(Program([value])()[0])


def describe(point: Mapping[sympy.Symbol, sympy.Expr]) -> str:
    return ", ".join(f"{x} = {printable(write_expression(v), 60)}" for x, v in point.items())


def read_number(name: str, value: Any) -> sympy.Expr:
    """An exact real number. A float stands for the decimal that it prints as."""
    number = None
    if isinstance(value, sympy.Expr) and not value.is_Float:
        number = value
    elif isinstance(value, numbers.Rational):
        number = sympy.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        number = sympy.Rational(*Decimal(str(value)).as_integer_ratio())
    elif isinstance(value, str):
        number = read_expression(value, (), PROBLEM)
    if number is not None and number.is_Rational:
        return number
    if number is not None and number.is_number:
        ball = quadrature.evaluate(number, {})
        if ball.is_finite() and ball.imag.is_zero():
            return number
    raise InputError(f"{name} needs a finite real number, not '{printable(str(value))}'")


def read_values(name: str, value: Any, usual_count: int | None = None) -> list[sympy.Expr]:
    """The values of one symbol. A range without a count has `usual_count` points.

    >>> read_values("x", "0..1:3"), read_values("n", "2..4"), read_values("x", "1/3, 0.5")
    ([0, 1/2, 1], [2, 3, 4], [1/3, 1/2])
    """
    if isinstance(value, str) and (match := _RANGE.fullmatch(value)):
        low, high = read_number(name, match["low"]), read_number(name, match["high"])
        count = int(match["count"]) if match["count"] else usual_count
        if count is None and low.is_Integer and high.is_Integer:
            count = abs(int(high - low)) + 1
        if count is None:
            raise InputError(f"say how many points to take, as in {name}={printable(value)}:50")
        if not (1 if low == high else 2) <= count <= MOST_POINTS:
            raise InputError(f"a range takes from 2 to {MOST_POINTS:,} points, not {count:,}")
        step = (high - low) / max(count - 1, 1)
        return [low + k * step for k in range(count)]
    if isinstance(value, str):
        items = re.split(r",(?![^()]*\))", value)
    elif isinstance(value, Iterable) and getattr(value, "shape", None) != ():
        items = list(itertools.islice(value, MOST_POINTS + 1))
    else:
        items = [value.item() if hasattr(value, "ndim") else value]
    if not items:
        raise InputError(f"{name} has no values")
    return [read_number(name, item) for item in items]


def read_axes(
    integral: Integral, at: Given, usual_count: int | None = None
) -> dict[sympy.Symbol, list[sympy.Expr]]:
    """The values of every variable, parameter and index, in the order given."""
    if not isinstance(at, Mapping):
        raise InputError('give the point as a mapping from names to values, such as {"x": "7/10"}')
    symbols = {symbol.name: symbol for symbol in integral.free_symbols}
    axes = {}
    for key, value in at.items():
        name = str(key)
        if name not in symbols:
            hint = suggestion(name, list(symbols)) or f"; it depends on {', '.join(symbols)}"
            raise InputError(f"the integral does not depend on '{printable(name)}'{hint}")
        is_index = symbols[name] in integral.indices
        axes[symbols[name]] = values = read_values(name, value, None if is_index else usual_count)
        if is_index and (wrong := [v for v in values if not v.is_Integer]):
            raise InputError(f"the index {name} takes integers, not {printable(str(wrong[0]))}")
    if missing := [name for name, symbol in symbols.items() if symbol not in axes]:
        raise InputError(
            f"no value is given for {', '.join(missing)}; add one, as in {missing[0]}=1"
        )
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"the grid has more than {MOST_POINTS:,} points")
    return axes


def grid(axes: Mapping[sympy.Symbol, list[sympy.Expr]]) -> list[Point]:
    """Every combination; the last symbol changes fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
