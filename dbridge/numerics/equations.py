"""A result's equations as exact operators in the variables and indices."""

from collections.abc import Iterator
from functools import reduce

import sympy
from flint import fmpq

from dbridge.algebra import RationalFunction, WeylAlgebra
from dbridge.errors import InputError
from dbridge.model.expressions import read_expression
from dbridge.model.operators import operator_terms
from dbridge.model.result import Result


class Equations:
    """`operators[k]` applied to F is `rights[k]`, which is 0 if the integral has no limits.

    A constant such as pi or I is a further parameter of `algebra`, with its value in `constants`.
    """

    def __init__(self, result: Result) -> None:
        self.integral = integral = result.problem.read()
        names, skipped = integral.algebra.names, len(integral.ranges)
        self.rights = [read_expression(e.rhs or "0", names) for e in result.equations]
        tables = [operator_terms(e.operator, integral) for e in result.equations]
        values = [value for table in tables for value in table.values()]
        if any(any(key[:skipped]) for table in tables for key in table) or any(
            not value.free_symbols <= set(integral.free_symbols) for value in values + self.rights
        ):
            raise InputError("an equation of the result holds a symbol that the integral lacks")
        found = sorted(
            {c for value in values for c in _constants(value)}, key=sympy.default_sort_key
        )
        self.constants = {f"#{k}": constant for k, constant in enumerate(found)}
        plain = integral.algebra.without(integral.over)
        self.algebra = algebra = WeylAlgebra(
            plain.variables, (*plain.parameters, *self.constants), plain.indices
        )
        self.operators = [
            algebra.from_coefficients(
                {key[skipped:]: self._fraction(c) for key, c in table.items()}
            )
            for table in tables
        ]

    def _fraction(self, value: sympy.Expr) -> RationalFunction:
        algebra = self.algebra
        if value.is_Rational:
            return algebra.fraction(fmpq(value.p, value.q))
        if value.is_Symbol:
            return algebra.fraction(algebra.polynomial(value.name))
        if value.is_Add or value.is_Mul:
            combine = RationalFunction.__add__ if value.is_Add else RationalFunction.__mul__
            return reduce(combine, map(self._fraction, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self._fraction(value.base) ** int(value.exp)
        name = next(name for name, constant in self.constants.items() if constant == value)
        return algebra.fraction(algebra.polynomial(name))


def _constants(value: sympy.Expr) -> Iterator[sympy.Expr]:
    if value.is_Add or value.is_Mul:
        for argument in value.args:
            yield from _constants(argument)
    elif value.is_Pow and value.exp.is_Integer:
        yield from _constants(value.base)
    elif not (value.is_Rational or value.is_Symbol):
        yield value
