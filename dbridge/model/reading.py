"""From a problem's texts to the integral that they mean."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy

from dbridge.algebra import Operator, WeylAlgebra
from dbridge.errors import InputError
from dbridge.model.expressions import read_expression, read_relations
from dbridge.model.fields import as_name, located
from dbridge.model.integral import Integral, Range
from dbridge.model.limits import MAX_SYMBOLS, PROBLEM, LimitExceeded
from dbridge.model.names import CONSTANTS, is_function
from dbridge.model.operators import read_operators
from dbridge.model.roles import acted_on, check_unambiguous, constant_names, in_order, names_in
from dbridge.model.tokens import printable, suggestion, tokenize
from dbridge.model.writing import quoted_names, write_expression

if TYPE_CHECKING:
    from dbridge.model.problem import Problem


def read_problem(problem: Problem) -> Integral:
    if problem.integrand is None and not problem.annihilator:
        raise InputError("the problem needs an integrand or an annihilator")
    declared = _declared(problem)
    assumed = _assumed_names(problem, declared)
    names = declared | assumed
    # Symbol('xt') is spelt out, and so as good as declared for the checks of ambiguity.
    texts = [problem.integrand or "", *(end for ends in problem.over.values() for end in ends)]
    meant = names | {name for text in texts for name in quoted_names(text)}
    integrand, ranges = _integrand_and_ranges(problem, names)
    over = [r.variable.name for r in ranges]
    if integrand is not None:
        _check_no_differential(integrand, {f"d{t}" for t in over} - meant)
    if clash := [t for t in over if t not in problem.over and t in declared]:
        raise InputError(f"'{clash[0]}' is integrated over, so it cannot have another role")
    variables, parameters, indices = _roles(problem, integrand, ranges, meant | set(over))
    algebra = _algebra(over + variables, parameters, indices)
    free = variables + parameters + indices
    return Integral(
        integrand,
        ranges,
        tuple(map(sympy.Symbol, variables)),
        tuple(map(sympy.Symbol, parameters)),
        tuple(map(sympy.Symbol, indices)),
        _assumptions(problem, over, free),
        _annihilator(problem, algebra),
    )


def _declared(problem: Problem) -> set[str]:
    roles = {
        "an integration variable": list(problem.over),
        "a variable": problem.variables or [],
        "a parameter": problem.parameters,
        "an index": problem.indices,
    }
    seen: dict[str, str] = {}
    for role, names in roles.items():
        for name in names:
            if seen.setdefault(name, role) != role:
                raise InputError(f"'{name}' cannot be both {seen[name]} and {role}")
    return set(seen)


def _words(text: str) -> set[str]:
    if len(text) > PROBLEM.characters:
        raise InputError(str(LimitExceeded("the number of characters", PROBLEM.characters)))
    return {token.text for token in tokenize(text) if token.kind in ("name", "symbol")}


def _assumed_names(problem: Problem, declared: set[str]) -> set[str]:
    """The symbols that the assumptions name. "E > 0" makes E one, and "x < E" does not."""
    names: set[str] = set()
    with located("assume"):
        for text in problem.assume:
            for relation in read_relations(text, declared | {"E", "e", "I"}, PROBLEM):
                found = names_in([relation])
                names |= found - {"E", "e"} or found
    return names


def _integrand_and_ranges(
    problem: Problem, names: set[str]
) -> tuple[sympy.Expr | None, tuple[Range, ...]]:
    ranges = []
    for name, limits in problem.over.items():
        with located(f"the limits of {name}"):
            ends = [read_expression(limit, names, PROBLEM) for limit in limits]
        ranges.append(Range(sympy.Symbol(name), *ends))
    integrand = None
    if problem.integrand is not None:
        with located("integrand"):
            integrand = read_expression(problem.integrand, names, PROBLEM)
            if isinstance(integrand, sympy.Integral):
                ranges = [*map(_written_range, integrand.limits), *ranges]
                integrand = integrand.function
            _check_integrand(integrand)
    _check_ranges(ranges)
    return integrand, tuple(ranges)


def _written_range(limit: sympy.Tuple) -> Range:
    if len(limit) == 2 or not limit[0].is_Symbol:
        raise InputError("an integral needs a variable with two limits, or none")
    return Range(sympy.Symbol(as_name(limit[0].name)), *limit[1:])


def _check_integrand(value: sympy.Expr) -> None:
    if value.has(sympy.Integral):
        raise InputError("an integral must be the whole text: move the other factors inside it")
    if _is_infinite(value):
        raise InputError("it is infinite or undefined")


def _check_no_differential(integrand: sympy.Expr, differentials: set[str]) -> None:
    """In exp(-x*t) dt, the dt is no symbol; in exp(-dt*t) it is."""
    for name in in_order(differentials & names_in([integrand])):
        symbol = sympy.Symbol(name)
        terms = [term for term in sympy.Add.make_args(integrand) if term.has(symbol)]
        if not any((term / symbol).has(symbol) for term in terms):
            raise InputError(f"integrand: leave out '{name}', or declare it if it is a symbol")


def _is_infinite(value: sympy.Basic) -> bool:
    if isinstance(value, sympy.Rel):  # t < oo may stand in a Piecewise
        return False
    undefined = value in (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan)
    return undefined or isinstance(value, sympy.AccumBounds) or any(map(_is_infinite, value.args))


def _check_ranges(ranges: list[Range]) -> None:
    if not ranges:
        raise InputError(
            "name the integration variable: --over t=0..oo, or --over t for no limits "
            "(the key is 'over' in a file)"
        )
    if len({r.low is None for r in ranges}) > 1:
        raise InputError("give limits for all the integration variables, or for none")
    inner: set[str] = set()
    for r in ranges:
        if r.variable.name in inner:
            raise InputError(f"'{r.variable}' is integrated over twice")
        inner.add(r.variable.name)
        if used := in_order(names_in([r.low, r.high]) & inner):
            raise InputError(
                f"the limits of {r.variable} cannot use {used[0]}: they may use outer integration "
                "variables only, and the innermost integral is listed first"
            )
        for end in (r.low, r.high):
            if end is None or end in (sympy.oo, -sympy.oo):
                continue
            if _is_infinite(end) or end.has(sympy.Integral, sympy.I):
                shown = printable(write_expression(end))
                raise InputError(f"the limit {shown} of {r.variable} must be real, oo or -oo")


def _roles(
    problem: Problem, integrand: sympy.Expr | None, ranges: tuple[Range, ...], names: set[str]
) -> tuple[list[str], list[str], list[str]]:
    """The variables, parameters and indices: those declared, then the rest by the defaults."""
    over = {r.variable.name for r in ranges}
    inside = names_in([integrand])
    in_limits = names_in(end for r in ranges for end in (r.low, r.high))
    differentiated, shifted, in_operators = _annihilator_names(problem, names | inside)
    present = inside | in_limits | in_operators
    if len(present) > MAX_SYMBOLS:
        raise InputError(str(LimitExceeded("the number of symbols", MAX_SYMBOLS)))
    for name in in_order(present - names):
        check_unambiguous(as_name(name), over, present | names)

    indices = list(problem.indices)
    taken = over | {*(problem.variables or []), *problem.parameters, *indices}
    indices += in_order(shifted - taken)
    rest = present - taken - shifted
    if problem.variables is not None:
        variables = list(problem.variables)
    elif problem.annihilator:
        variables = in_order(rest & differentiated)
    else:
        movable = rest - constant_names(integrand, over)
        variables = in_order(movable & inside or movable)
    parameters = [*problem.parameters, *in_order(rest - set(variables))]

    for name in [*variables, *indices]:
        if name not in present and (hint := suggestion(name, in_order(rest))):
            raise InputError(f"'{name}' is declared but does not occur in the problem{hint}")
    if not variables and not indices:
        raise InputError(_nothing_varies(problem, parameters))
    return variables, parameters, indices


def _nothing_varies(problem: Problem, parameters: list[str]) -> str:
    message = "the integral has no variable and no index, so there is no equation to find: "
    if not parameters:
        return message + "put in a symbol (E and I are constants unless --vars names them)"
    if problem.annihilator:
        return message + f"add an operator with D{parameters[0]} or S{parameters[0]}"
    return (
        f"{message}its symbols ({printable(', '.join(parameters))}) count as parameters. "
        f"Use --indices {parameters[0]} for a recurrence, or --vars to differentiate"
    )


def _annihilator_names(problem: Problem, known: set[str]) -> tuple[set[str], set[str], set[str]]:
    """The symbols that the operators differentiate, those that they shift, and all of them."""
    with located("annihilator"):
        words = {word for text in problem.annihilator for word in _words(text)}
    d, s = "ds" if problem.notation == "asir" else "DS"
    differentiated, shifted = acted_on(words, d, known), acted_on(words, s, known)
    actions = {d + x for x in differentiated} | {s + n for n in shifted}
    if problem.notation == "dbridge" and words and not actions and acted_on(words, "d", known):
        raise InputError(
            "annihilator: a derivation is written Dx; for Asir's dx, give --notation asir"
        )
    plain = {
        word
        for word in words - actions
        if word in known or not (word in CONSTANTS or is_function(word, always=True))
    }
    return differentiated, shifted, plain | differentiated | shifted


def _algebra(variables: list[str], parameters: list[str], indices: list[str]) -> WeylAlgebra:
    actions = {f"D{x}": f"the derivation in {x}" for x in variables}
    actions |= {f"S{n}": f"the shift of {n}" for n in indices}
    for name in (*variables, *parameters, *indices):
        if name in actions:
            raise InputError(f"'{name}' stands for {actions[name]}; give the symbol another name")
    return WeylAlgebra(tuple(variables), tuple(parameters), tuple(indices))


def _assumptions(problem: Problem, over: list[str], free: list[str]) -> tuple[sympy.Rel, ...]:
    relations = []
    with located("assume"):
        for text in problem.assume:
            for relation in read_relations(text, over + free, PROBLEM):
                if _says_something(relation, over, free):
                    relations.append(relation)
    return tuple(dict.fromkeys(relations))


def _says_something(relation: sympy.Rel, over: list[str], free: list[str]) -> bool:
    shown = printable(write_expression(relation))
    for name in in_order(names_in([relation]) - set(free)):
        if name in over:
            raise InputError(f"'{shown}' names {name}, whose range is given by its limits")
        raise InputError(f"'{name}' does not occur in the problem{suggestion(name, free)}")
    if relation.rel_op != "!=" and (relation.lts is -sympy.oo or relation.gts is sympy.oo):
        return False
    difference = relation.lhs - relation.rhs
    if _is_infinite(difference) or difference.has(sympy.I):
        raise InputError(f"'{shown}' must compare real numbers")
    if difference.free_symbols:
        return True
    if difference.is_real and sympy.Rel(difference, 0, relation.rel_op) is sympy.true:
        return False
    raise InputError(f"'{shown}' never holds")


def _annihilator(problem: Problem, algebra: WeylAlgebra) -> tuple[Operator, ...]:
    """Denominators in the variables are multiplied away: the ideal lies in the Weyl algebra."""
    operators = []
    with located("annihilator"):
        for text in problem.annihilator:
            operators += read_operators(text, algebra, problem.notation, PROBLEM)
        if problem.annihilator and not any(operators):
            raise InputError("every operator is zero")
    return tuple(
        operator.scaled(operator.denominator)
        if any(d > 0 for d in operator.denominator.degrees()[: len(algebra.coordinates)])
        else operator
        for operator in operators
        if operator
    )
