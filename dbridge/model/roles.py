"""Which symbols of a problem are variables, which parameters and which indices."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import sympy

from dbridge.errors import InputError
from dbridge.model.tokens import GREEK

_WHOLLY_CONSTANT = (
    sympy.gamma,
    sympy.loggamma,
    sympy.polygamma,
    sympy.beta,
    sympy.factorial,
    sympy.binomial,
    sympy.RisingFactorial,
    sympy.FallingFactorial,
    sympy.harmonic,
    sympy.zeta,
)
_WITHOUT_ORDER = (
    sympy.Piecewise,
    sympy.Heaviside,
    sympy.DiracDelta,
    sympy.atan2,
    sympy.LambertW,
    sympy.elliptic_e,
    sympy.elliptic_f,
    sympy.elliptic_pi,
)


def names_in(expressions: Iterable[sympy.Basic | None]) -> set[str]:
    return {x.name for e in expressions if e is not None for x in e.free_symbols}


def in_order(names: Iterable[str]) -> list[str]:
    """Alphabetical, with x2 before x10."""
    return sorted(names, key=lambda name: re.sub("[0-9]+", lambda m: m[0].zfill(9), name))


def constant_names(integrand: sympy.Expr, over: set[str]) -> set[str]:
    """The symbols in exponents, in orders and under gamma: no differential equation moves them.

    The x of gamma(x + t) is left out: what is wrong there is the integrand, not the role of x.
    """
    places = [power.exp for power in integrand.atoms(sympy.Pow) if not power.base.is_number]
    for call in integrand.atoms(sympy.Function):
        if isinstance(call, _WHOLLY_CONSTANT):
            places.extend(call.args)
        elif not isinstance(call, _WITHOUT_ORDER):
            places.extend(call.args[:-1])
    return names_in(place for place in places if not names_in([place]) & over)


def acted_on(words: Collection[str], prefix: str, declared: Collection[str]) -> set[str]:
    """The x of each Dx among an annihilator's words. Delta and Sigma act on nothing."""
    return {
        name
        for word in words
        if word.startswith(prefix) and word not in declared and (name := word[1:])
        if name in declared
        or name in words
        or name in GREEK.values()
        or re.fullmatch("[A-Za-z][_0-9]*", name)
    }


def check_unambiguous(name: str, over: Collection[str], others: Collection[str]) -> None:
    """Refuse to take xt or i silently for a new symbol. `name` was declared nowhere."""
    declare = f"or declare {name} with --vars or --params"
    if name == "i":
        raise InputError(f"'i' is ambiguous: write I for the imaginary unit, {declare}")
    letters = name.rstrip("0123456789")
    if len(letters) < 2 or not letters.isalpha() or letters in GREEK.values():
        return
    if (name[0] == "d" and name[1:] in over) or (name[0] == "D" and name[1:] in others):
        return  # dt and Dx have messages of their own
    joined = len(letters) <= 3 and any(letter in over for letter in letters)
    if joined or all(letter in others for letter in letters):
        product = "*".join(letters) + (f"^{name[len(letters) :]}" if letters != name else "")
        raise InputError(f"'{name}' is ambiguous: write {product} for a product, {declare}")
