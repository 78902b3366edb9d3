"""Expressions evaluated on balls, many times over, by a list of steps."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import sympy
from flint import acb, ctx, fmpq

from dbridge.checks.quadrature.balls import NAN, from_float, to_sympy
from dbridge.checks.quadrature.functions import (
    CONSTANTS,
    FUNCTIONS,
    Function,
    by_evalf,
    hypergeometric,
)

_Step = Callable[[list[Any]], None]


class _Register(NamedTuple):
    """`level` counts the inputs up to the last one that the value depends on."""

    is_list: bool
    level: int
    place: int


class Program:
    """Evaluates `outputs` for values of `inputs`, at the working precision.

    A symbol in `definitions` stands for its expression. A symbol in `spread` takes a whole list of
    values at once, and an output that depends on it is a list too. Common subexpressions are
    evaluated once, and a call repeats only the steps that follow from the first input to change.
    """

    def __init__(
        self,
        outputs: Sequence[sympy.Expr],
        inputs: Sequence[sympy.Symbol] = (),
        definitions: Mapping[sympy.Symbol, sympy.Expr] | None = None,
        spread: Mapping[sympy.Symbol, list[acb]] | None = None,
    ) -> None:
        self._definitions = definitions or {}
        self._known: dict[sympy.Basic, _Register] = {
            symbol: _Register(False, i + 1, i) for i, symbol in enumerate(inputs)
        }
        self._blank: list[Any] = [None] * len(inputs)
        for symbol, values in (spread or {}).items():
            self._known[symbol] = _Register(True, 0, len(self._blank))
            self._blank.append(values)
        self._steps: list[list[_Step]] = [[] for _ in range(len(inputs) + 1)]
        self._outputs = [self._register(output).place for output in outputs]
        self._values_by_precision: dict[int, list[Any]] = {}

    def __call__(self, *inputs: acb) -> list[Any]:
        values = self._values_by_precision.get(ctx.prec)
        if values is None:
            values = self._blank.copy()
            for step in self._steps[0]:
                step(values)
            self._values_by_precision[ctx.prec] = values
        changed = False
        for place, value in enumerate(inputs):
            if changed or values[place] is not value:
                changed, values[place] = True, value
                for step in self._steps[place + 1]:
                    step(values)
        return [values[place] for place in self._outputs]

    def _register(self, expression: sympy.Basic) -> _Register:
        if expression not in self._known:
            self._known[expression] = self._translate(expression)
        return self._known[expression]

    def _translate(self, e: sympy.Basic) -> _Register:
        if e.is_Symbol:
            if e not in self._definitions:
                raise ValueError(f"{e} has no value")
            return self._register(self._definitions[e])
        if e.is_Rational:
            return self._emit(lambda: acb(e.p if e.q == 1 else fmpq(e.p, e.q)), [])
        if e.is_Float:
            return self._emit(lambda: acb(from_float(e)), [])
        if e in CONSTANTS:
            return self._emit(CONSTANTS[e], [])
        if e.is_Add or e.is_Mul:
            return self._fold(operator.add if e.is_Add else operator.mul, e.args)
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if isinstance(e, sympy.hyper):
            return self._call(hypergeometric(e), [*e.ap, *e.bq, e.argument])
        arguments = [x for pair in e.args for x in pair] if e.is_Piecewise else e.args
        if function := FUNCTIONS.get((e.func, len(arguments)), FUNCTIONS.get((e.func, None))):
            return self._call(function, arguments)
        symbols = list(e.free_symbols)

        def unknown(*values: acb) -> acb:
            if not all(value.is_finite() for value in values):
                return NAN
            return by_evalf(e.subs(dict(zip(symbols, map(to_sympy, values), strict=True))))

        return self._call(unknown, symbols)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> _Register:
        if exponent.is_Rational and exponent.q == 2:
            root = self._call(acb.sqrt if exponent.p > 0 else acb.rsqrt, [base])
            count = acb(abs(exponent.p))
            return root if count == 1 else self._emit(lambda z: z**count, [root])
        return self._call(operator.pow, [base, exponent])

    def _fold(self, function: Function, arguments: Iterable[sympy.Basic]) -> _Register:
        """Combine what changes least first, and single values apart from lists."""
        totals: dict[bool, _Register] = {}
        for item in sorted(map(self._register, arguments)):
            before = totals.get(item.is_list)
            totals[item.is_list] = self._emit(function, [before, item]) if before else item
        parts = list(totals.values())
        return parts[0] if len(parts) == 1 else self._emit(function, parts)

    def _call(self, function: Function, arguments: Iterable[sympy.Basic]) -> _Register:
        return self._emit(function, [self._register(argument) for argument in arguments])

    def _emit(self, function: Function, arguments: Sequence[_Register]) -> _Register:
        level = max((argument.level for argument in arguments), default=0)
        result = _Register(any(a.is_list for a in arguments), level, len(self._blank))
        self._blank.append(None)
        self._steps[level].append(_step(function, arguments, result))
        return result


def _step(function: Function, arguments: Sequence[_Register], result: _Register) -> _Step:
    target, places = result.place, [argument.place for argument in arguments]
    shape = [argument.is_list for argument in arguments]
    first, last = (places[0], places[-1]) if places else (0, 0)

    def on_two(values: list[Any]) -> None:
        values[target] = function(values[first], values[last])

    def on_any(values: list[Any]) -> None:
        values[target] = function(*[values[place] for place in places])

    def on_value_and_list(values: list[Any]) -> None:
        values[target] = list(map(function, repeat(values[first]), values[last]))

    def on_lists(values: list[Any]) -> None:
        columns = [values[a.place] if a.is_list else repeat(values[a.place]) for a in arguments]
        values[target] = list(map(function, *columns))

    if result.is_list:
        return on_value_and_list if shape == [False, True] else on_lists
    return on_two if len(places) == 2 else on_any
