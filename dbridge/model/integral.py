"""A problem once it has been read: SymPy expressions and operators in place of text."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from dbridge.algebra import Operator, WeylAlgebra


@dataclass(frozen=True)
class Range:
    """One integration variable. Its limits are both None when none were given."""

    variable: sympy.Symbol
    low: sympy.Expr = None
    high: sympy.Expr = None


@dataclass(frozen=True)
class Integral:
    """Symbols are plain, without SymPy assumptions; they stand for reals, and indices for integers.

    `integrand` is None when only an ideal was given. `ranges` lists the innermost integral first.
    `assumptions` are relations with <, <=, > or !=. `annihilator` belongs to `algebra`.
    """

    integrand: sympy.Expr
    ranges: tuple[Range, ...]
    variables: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...] = ()
    indices: tuple[sympy.Symbol, ...] = ()
    assumptions: tuple[sympy.Rel, ...] = ()
    annihilator: tuple[Operator, ...] = ()

    @property
    def over(self) -> tuple[str, ...]:
        return tuple(r.variable.name for r in self.ranges)

    @property
    def has_limits(self) -> bool:
        return all(r.low is not None for r in self.ranges)

    @property
    def free_symbols(self) -> tuple[sympy.Symbol, ...]:
        return self.variables + self.parameters + self.indices

    @property
    def algebra(self) -> WeylAlgebra:
        """The integration variables come first."""
        return WeylAlgebra(
            self.over + tuple(x.name for x in self.variables),
            tuple(a.name for a in self.parameters),
            tuple(n.name for n in self.indices),
        )
