"""Equations tested against known values of their integrals, with SymPy and mpmath alone."""

from pathlib import Path

import sympy as sp

import dbridge
from dbridge.boundary.conditions import violated

EXAMPLES = Path(__file__).parents[2] / "examples"


def derive(integrand, over, *assume, **options):
    """`over` reads "t=0..oo", or "v=0..u; u=0..1"."""
    ranges = (part.split("=") for part in over.split(";"))
    limits = {name.strip(): tuple(ends.split("..")) for name, ends in ranges}
    return dbridge.derive(integrand, over=limits, assume=list(assume), **options)


def read(text, result):
    names = result.problem.read().algebra.names
    return sp.sympify(text, {name: sp.Symbol(name) for name in names})


def assert_solved_by(result, solution, **values):
    """The closed form `solution` meets every equation at a point that meets the conditions."""
    point = {sp.Symbol(name): sp.Rational(value) for name, value in values.items()}
    assert violated(result, point) == []
    variables, indices = (
        list(map(sp.Symbol, names)) for names in (result.problem.variables, result.problem.indices)
    )
    actions = [sp.Symbol(f"D{x}") for x in variables] + [sp.Symbol(f"S{n}") for n in indices]
    for equation in result.equations:
        terms = [-read(equation.rhs, result)]
        for powers, coefficient in sp.Poly(read(equation.operator, result), *actions).terms():
            image = read(solution, result)
            for symbol, count in zip([*variables, *indices], powers, strict=True):
                image = (
                    image.diff(symbol, count)
                    if symbol in variables
                    else image.subs(symbol, symbol + count)
                )
            terms.append(coefficient * image)
        numbers = [complex(term.subs(point).evalf(30)) for term in terms]
        assert abs(sum(numbers)) <= 1e-12 * max(1e-9, *map(abs, numbers)), equation
