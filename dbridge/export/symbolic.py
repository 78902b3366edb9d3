"""A result as equations for an unknown function, in SymPy, Mathematica, Maple or Sage."""

import sympy

from dbridge.boundary.conditions import read_conditions, write_condition
from dbridge.export.naming import Names
from dbridge.export.spelling import Speller
from dbridge.model.expressions import read_condition
from dbridge.model.phrasing import unknown_name
from dbridge.model.result import Result

_BOUNDARY = "boundary_terms"


class Statement:
    """What the script says, as SymPy objects.

    `remarks` are the conditions that are not plain relations, rewritten from their parsed form so
    that none of a saved result's own text reaches another interpreter.
    """

    def __init__(self, result: Result) -> None:
        self.integral = integral = result.problem.read()
        names = integral.algebra.names
        self.unknown = unknown_name(integral)
        self.conditions: list[sympy.Rel] = []
        self.remarks: list[str] = []
        for text, condition in zip(result.conditions, read_conditions(result), strict=True):
            if condition.ranges or condition.kind == "integer":
                self.remarks.append(f"Valid only if {write_condition(condition, names)}")
            else:
                self.conditions.append(read_condition(text, names))
        self.definition = None
        if integral.integrand is not None and integral.has_limits:
            limits = [(r.variable, r.low, r.high) for r in integral.ranges]
            self.definition = sympy.Integral(integral.integrand, *limits)

    def comments(self, names: Names) -> list[str]:
        return [*self.remarks, *(f"{new} stands for {old}" for old, new in names.changed.items())]


def render_symbolic(result: Result, system: str) -> str:
    statement = Statement(result)
    equations = [equation.to_sympy() for equation in result.equations]
    parts = [*equations, *statement.conditions, statement.definition or sympy.S.One]
    used = sorted({symbol.name for part in parts for symbol in part.atoms(sympy.Symbol)})
    symbols = tuple(dict.fromkeys([*(x.name for x in statement.integral.free_symbols), *used]))
    names = Names(system, (*symbols, statement.unknown))
    functions = [statement.unknown]
    if any(equation.rhs is None for equation in result.equations):
        functions.append(_BOUNDARY)
        names.claim(_BOUNDARY, "boundaryTerms")
    if system == "sympy":
        renamed = {sympy.Symbol(x): sympy.Symbol(names[x]) for x in symbols}

        def write(e: sympy.Basic) -> str:
            e = e.replace(sympy.Function(_BOUNDARY), sympy.Function(names[_BOUNDARY]))
            if isinstance(e, sympy.Rel):
                sides = (write(side) for side in e.args)
                return f"{_RELATIONS[e.rel_op]}({', '.join(sides)}, evaluate=False)"
            return _python(e.xreplace(renamed))

    else:
        write = Speller(system, names).doprint
    comment, assign, (opening, closing) = _SYNTAX[system]
    lines = [comment.format(text) for text in statement.comments(names)]
    if system in ("sympy", "sage"):
        kinds = ("Symbol", "Function") if system == "sympy" else ("SR.var", "function")
        lines += ["from sympy import *"] * (system == "sympy")
        for kind, group in zip(kinds, (symbols, functions), strict=True):
            lines += [f'{names[name]} = {kind}("{names[name]}")' for name in group]
    if statement.definition is not None:
        lines.append(assign.format("definition", write(statement.definition)))
    for name, items in (("equations", equations), ("conditions", statement.conditions)):
        body = ",\n".join(f"    {write(item)}" for item in items)
        lines.append(
            assign.format(name, f"{opening}\n{body}\n{closing}" if items else opening + closing)
        )
    return "\n".join(lines)


_RELATIONS = {"==": "Eq", "!=": "Ne", "<": "Lt", "<=": "Le", ">": "Gt", ">=": "Ge"}
_SYNTAX = {
    "sympy": ("# {}", "{} = {}", ("[", "]")),
    "sage": ("# {}", "{} = {}", ("[", "]")),
    "maple": ("# {}", "{} := {}:", ("[", "]")),
    "mathematica": ("(* {} *)", "{} = {};", ("{", "}")),
}


class _Python(sympy.printing.str.StrPrinter):  # type: ignore[misc]
    """Python would read 1/2 as a float, and refuses an integer literal of over 4,300 digits."""

    def _print_Integer(self, e: sympy.Integer) -> str:
        return hex(e.p) if e.p.bit_length() > 14_000 else str(e.p)

    def _print_Rational(self, e: sympy.Rational) -> str:
        top, bottom = (self._print_Integer(sympy.Integer(n)) for n in (e.p, e.q))
        return f"Rational({top}, {bottom})"


def _python(expression: sympy.Basic) -> str:
    return str(_Python().doprint(expression))
