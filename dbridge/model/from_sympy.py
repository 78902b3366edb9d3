"""What SymPy's objects say beyond their text: limits, and the assumptions on their symbols."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from dbridge.errors import InputError
from dbridge.model.fields import as_name, normal_fields

_SIGNS = (
    ("positive", "> 0"),
    ("negative", "< 0"),
    ("nonnegative", ">= 0"),
    ("nonpositive", "<= 0"),
    ("nonzero", "!= 0"),
)


def _objects(value: Any) -> Iterator[sympy.Basic]:
    if isinstance(value, sympy.Basic):
        yield value
    elif isinstance(value, Mapping):
        yield from _objects(list(value.items()))
    elif isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from _objects(item)


def _replaced(value: Any, images: Mapping[sympy.Basic, sympy.Basic]) -> Any:
    if isinstance(value, sympy.Basic):
        return value.xreplace(images)
    if isinstance(value, Mapping):
        return {_replaced(key, images): _replaced(item, images) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return type(value)(_replaced(item, images) for item in value)
    return value


def _decided(assume: Any) -> list[Any]:
    """x > 0 is already True for a positive symbol, whose own assumption then says the same."""
    items = list(assume) if isinstance(assume, list | tuple | set | frozenset) else [assume]
    if any(item is False or item is sympy.false for item in items):
        raise InputError(
            "assume: a condition is already False; for x != 0 write sympy.Ne(x, 0), or text"
        )
    if any(item is True for item in items):
        raise InputError("assume: Python has turned a condition into True; write sympy.Ne(x, 0)")
    return [item for item in items if item is not sympy.true and item is not None]


def fields_of_sympy(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as text. A Float is taken as printed; a positive x gives the assumption x > 0."""
    fields = {**given, "assume": _decided(given.get("assume"))}
    integrand = fields.get("integrand")
    if isinstance(integrand, sympy.Expr) and integrand.has(sympy.Integral):
        if fields.get("over"):
            raise InputError("give the limits in the Integral or in `over`, not in both")
        fields["integrand"], fields["over"] = _unwrapped(integrand)
    objects = list(_objects(fields))
    symbols = {x for item in objects for x in item.atoms(sympy.Symbol)}
    names = {x: as_name(x.name) for x in symbols}
    if len(set(names.values())) < len(names):
        twice = next(n for n in sorted(names.values()) if list(names.values()).count(n) > 1)
        raise InputError(f"two different SymPy symbols are both named {twice}")
    images = {x: sympy.Symbol(name) for x, name in names.items()}
    for item in objects:
        images |= {x: _as_printed(x) for x in item.atoms(sympy.Float)}
    fields = normal_fields(_replaced(fields, images))
    bound = fields.get("over", {})
    for symbol, name in sorted(names.items(), key=lambda pair: pair[1]):
        if symbol.is_real is False:
            raise InputError(f"the symbol {name} is not real; write it as I times a real one")
        sign = next((text for fact, text in _SIGNS if symbol.assumptions0.get(fact)), None)
        if sign and name not in bound:
            fields["assume"].append(f"{name} {sign}")
    return fields


def _as_printed(number: sympy.Float) -> sympy.Rational:
    return sympy.Rational(str(number))


def _unwrapped(expression: sympy.Expr) -> tuple[sympy.Expr, list[tuple[sympy.Expr, ...]]]:
    """The integrand and ranges of nested integrals, with the factors before each moved inside."""
    factors = sympy.Mul.make_args(expression)
    integrals = [factor for factor in factors if factor.has(sympy.Integral)]
    if not integrals:
        return expression, []
    if len(integrals) > 1 or not isinstance(integrals[0], sympy.Integral):
        raise InputError("give one integral, not a sum, product or function of integrals")
    outside = sympy.Mul(*(factor for factor in factors if factor is not integrals[0]))
    integrand, inner = _unwrapped(integrals[0].function)
    ranges = [*inner, *map(tuple, integrals[0].limits)]
    if outside.has(*(limit[0] for limit in ranges)):
        raise InputError("an integration variable also occurs outside its integral: rename it")
    return outside * integrand, ranges
