"""Integrals with known equations or values, read without dbridge's own parser."""

import json
from pathlib import Path

import sympy

from dbridge.model.integral import Integral, Range

CASES = json.loads(Path(__file__).with_suffix(".json").read_text())


def read(text):
    return sympy.sympify(text)


def integral_of(case):
    problem = case["problem"]
    ranges = (Range(sympy.Symbol(t), *map(read, ends)) for t, ends in problem["over"].items())
    symbols = (
        tuple(map(sympy.Symbol, problem.get(kind, [])))
        for kind in ("variables", "parameters", "indices")
    )
    return Integral(read(problem["integrand"]), tuple(ranges), *symbols)


def point_of(case):
    return {sympy.Symbol(name): read(value) for name, value in case["point"].items()}


def known_equations(case):
    integral = integral_of(case)
    actions = sympy.symbols(integral.algebra.without(integral.over).actions)
    return [
        (sympy.Poly(read(known["operator"]), *actions).as_dict(), read(known["rhs"]))
        for known in case["known"]
    ]
