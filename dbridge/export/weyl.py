"""A result as operators in a Weyl algebra, in Singular, Macaulay2 or Risa/Asir.

These systems have no special functions, so right sides and conditions come as strings and comments.
"""

import re
from dataclasses import replace

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.printing import format_operator
from dbridge.export.naming import Names
from dbridge.export.symbolic import Statement
from dbridge.model.result import Result
from dbridge.model.symbolic import polynomial_to_sympy
from dbridge.model.writing import unquoted, write_expression
from dbridge.numerics.equations import Equations


class _Script:
    def __init__(self, result: Result, system: str) -> None:
        equations, statement = Equations(result), Statement(result)
        algebra = equations.algebra
        self.names = names = Names(system, tuple(x.name for x in equations.integral.free_symbols))
        self.comments = ["Each operator, applied to the integral, gives its right side"]
        self.comments += [f"Valid only if {_text(c)}" for c in statement.conditions]
        self.comments += statement.comments(names)
        for name, value in equations.constants.items():
            self.comments.append(f"{names.claim(name, 'c')} stands for {_text(value)}")
        derivation, shift = ("d", "s") if system == "asir" else ("D", "S")
        for x in algebra.variables:
            names.claim(f"D{x}", derivation + names[x])
        for n in algebra.indices:
            names.claim(f"S{n}", shift + names[n])
        self.rights = [
            _text(right * polynomial_to_sympy(operator.denominator, equations.constants))
            if equation.rhs is not None
            else "boundary terms"
            for equation, operator, right in zip(
                result.equations, equations.operators, equations.rights, strict=True
            )
        ]
        operators = [algebra.operator(operator.numerator) for operator in equations.operators]
        if algebra.indices and system != "singular":
            for n in algebra.indices:
                z = names[f"S{n}"]
                dz = names.claim(f"DS{n}", derivation + z)
                self.comments.append(f"{z} shifts {n}, which is written as -{z}*{dz}")
            operators = list(map(_mellin, operators))
            algebra = _mellin_algebra(algebra)
        self.algebra = algebra
        self.coordinates, self.actions, self.parameters = (
            [names[name] for name in group]
            for group in (algebra.coordinates, algebra.actions, algebra.parameters)
        )
        self.operators = [
            re.sub(r"#[0-9]+|[A-Za-z]\w*", lambda word: names[word[0]], format_operator(operator))
            for operator in operators
        ]

    def strings(self) -> str:
        return ", ".join(f'"{right}"' for right in self.rights)


def _text(expression: object) -> str:
    return unquoted(write_expression(expression)).replace("**", "^")


def _mellin_algebra(algebra: WeylAlgebra) -> WeylAlgebra:
    shifts = tuple(f"S{n}" for n in algebra.indices)
    return replace(algebra, variables=algebra.variables + shifts, indices=())


def _mellin(operator: Operator) -> Operator:
    """The image under n -> -Sn·d/dSn, which turns a shift into a variable of a Weyl algebra."""
    source = operator.algebra
    target = _mellin_algebra(source)
    images = [
        -target[f"S{name}"] * target[f"DS{name}"] if name in source.indices else target[name]
        for name in source.names
    ]
    total = target.operator(0)
    for exponents, number in operator.numerator.terms():
        term = target.operator(RationalFunction(target.ring.constant(number)))
        for image, exponent in zip(images, exponents, strict=True):
            term = term * image ** int(exponent) if exponent else term
        total += term
    return total


def render_singular(result: Result) -> str:
    script = _Script(result, "singular")
    size, count = len(script.coordinates), len(script.algebra.variables)
    field = ", ".join(["0", *script.parameters])
    lines = [f"// {comment}" for comment in script.comments]
    lines += [
        f"ring symbols = ({field}), ({', '.join(script.coordinates + script.actions)}), dp;",
        f"matrix commutators[{2 * size}][{2 * size}];",
        *(
            f"commutators[{k + 1}, {size + k + 1}] = {1 if k < count else action};"
            for k, action in enumerate(script.actions)
        ),
        "def algebra = nc_algebra(1, commutators);",
        "setring algebra;",
        "short = 0;",
        "ideal operators =\n    " + (",\n    ".join(script.operators) or "0") + ";",
        f"list rightSides = list({script.strings()});",
    ]
    return "\n".join(lines)


def render_macaulay2(result: Result) -> str:
    script = _Script(result, "macaulay2")
    field = f"(frac(QQ[{', '.join(script.parameters)}]))" if script.parameters else "QQ"
    pairs = ", ".join(map("{} => {}".format, script.coordinates, script.actions))
    generators = ", ".join(script.coordinates + script.actions)
    body = ",\n    ".join(script.operators)
    lines = [f"-- {comment}" for comment in script.comments]
    lines += [
        f"algebra = {field}[{generators}, WeylAlgebra => {{{pairs}}}];",
        f"operators = ideal apply({{\n    {body}\n}}, entry -> promote(entry, algebra));",
        f"rightSides = {{{script.strings()}}};",
    ]
    return "\n".join(lines)


def render_asir(result: Result) -> str:
    script = _Script(result, "asir")
    comments = [*script.comments, "Products are commutative here: dx*x means x times d/dx"]
    lists = {
        "Variables": ", ".join(script.coordinates),
        "Derivations": ", ".join(script.actions),
        "Parameters": ", ".join(script.parameters),
        "Operators": "\n    " + ",\n    ".join(script.operators) + "\n",
        "RightSides": script.strings(),
    }
    lines = [f"/* {comment} */" for comment in comments]
    return "\n".join([*lines, *(f"{name} = [{body}]$" for name, body in lists.items()), "end$"])
