"""Right sides from an ideal alone, in terms of an undetermined integrand f.

They hold for every f that the ideal annihilates and that is smooth on the closed region. An
infinite end stays visible as a limit.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import NamedTuple, TypeAlias

import sympy

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.module import raised
from dbridge.algebra.weyl import Exponents
from dbridge.errors import InputError, Unsupported
from dbridge.model.integral import Integral, Range
from dbridge.model.symbolic import fraction_to_sympy
from dbridge.runtime import checkpoint

Face: TypeAlias = tuple[int | None, ...]
"""For each range, innermost first: 0 at its lower end, 1 at its upper end, None if integrated."""


class Term(NamedTuple):
    """The integral over a face of `coefficient` times a derivative of f."""

    face: Face
    derivative: Exponents
    coefficient: sympy.Expr


def undetermined_function(integral: Integral) -> sympy.Expr:
    """f(t, x, n), under another letter if the problem uses f."""
    names = chain("fgh", (f"f{i}" for i in count(1)))
    letter = next(name for name in names if name not in integral.algebra.names)
    return sympy.Function(letter)(*map(sympy.Symbol, integral.algebra.coordinates))


def formal_right_side(telescoper: Telescoper, integral: Integral) -> sympy.Expr:
    """The telescoper's operator applied to the integral of f, by Stokes's theorem.

    For a single integral it is the bracket [certificate f] between the limits; for a multiple one,
    a sum of integrals over the faces. Limits that move or are nested add Leibniz's terms.
    """
    if not integral.has_limits:
        raise InputError("a right side needs limits for every integration variable")
    ends = [end for r in integral.ranges for end in (r.low, r.high) if end is not None]
    if any(end.has(*integral.indices) for end in ends):
        raise Unsupported("limits that depend on an index need the integrand, not only its ideal")
    whole: Face = (None,) * len(integral.ranges)
    terms = list(_moving_terms(telescoper.operator, integral))
    for place, t in enumerate(integral.over):
        if t not in telescoper.certificate:
            continue
        for term in terms_of(whole, telescoper.certificate[t]):
            terms += [_at(term, place, 1, 1), _at(term, place, 0, -1)]
            # Dt stands inside the inner integrals, whose limits may depend on t.
            inner = _differentiated(term, sympy.Symbol(t), place, integral)
            terms += [u._replace(coefficient=-u.coefficient) for u in inner if u.face != whole]
    return to_expression(terms, integral)


def terms_of(face: Face, operator: Operator) -> list[Term]:
    return [Term(face, m, fraction_to_sympy(c)) for m, c in operator.coefficients().items()]


def _moving_terms(operator: Operator, integral: Integral) -> Iterator[Term]:
    """The operator applied to the integral, less the integral of the operator applied to f."""
    whole: Face = (None,) * len(integral.ranges)
    size = len(operator.algebra.variables)
    for _, monomial, coefficient in terms_of(whole, operator):
        terms = [Term(whole, (0,) * size + monomial[size:], sympy.S.One)]
        for x, times in zip(operator.algebra.variables, monomial, strict=False):
            for _ in range(times):
                terms = _collected(
                    new
                    for term in terms
                    for new in _differentiated(term, sympy.Symbol(x), len(whole), integral)
                )
        for term in terms:
            if term.face != whole:
                yield term._replace(coefficient=coefficient * term.coefficient)


def _differentiated(term: Term, x: sympy.Symbol, depth: int, integral: Integral) -> Iterator[Term]:
    """Leibniz's rule: differentiate by x outside of the term's `depth` innermost ranges."""
    checkpoint()
    if not depth:
        place = integral.algebra.variables.index(x.name)
        yield term._replace(derivative=raised(term.derivative, place))
        if slope := term.coefficient.diff(x):
            yield term._replace(coefficient=slope)
        return
    place = depth - 1
    span, side = integral.ranges[place], term.face[place]
    yield from _differentiated(term, x, place, integral)
    if side is None:
        for side, sign in ((0, -1), (1, 1)):
            if speed := end_of(span, side).diff(x):
                yield _at(term, place, side, sign * speed)
    elif speed := end_of(span, side).diff(x):
        for new in _differentiated(term, span.variable, place, integral):
            yield new._replace(coefficient=speed * new.coefficient)


def end_of(span: Range, side: int) -> sympy.Expr:
    return span.high if side else span.low


def with_side(face: Face, place: int, side: int) -> Face:
    return (*face[:place], side, *face[place + 1 :])


def _at(term: Term, place: int, side: int, factor: sympy.Expr) -> Term:
    return Term(with_side(term.face, place, side), term.derivative, factor * term.coefficient)


def _collected(terms: Iterable[Term]) -> list[Term]:
    groups: dict[tuple[Face, Exponents], list[sympy.Expr]] = {}
    for face, derivative, coefficient in terms:
        groups.setdefault((face, derivative), []).append(coefficient)
    return [Term(*key, sympy.Add(*parts)) for key, parts in groups.items()]


def to_expression(terms: Iterable[Term], integral: Integral) -> sympy.Expr:
    """The sum of the terms, with one integral or limit for each face."""
    faces: dict[Face, list[Term]] = {}
    for term in _collected(terms):
        faces.setdefault(term.face, []).append(term)
    return sympy.Add(*(_over_face(face, own, integral) for face, own in faces.items()))


def _over_face(face: Face, terms: list[Term], integral: Integral) -> sympy.Expr:
    point: dict[sympy.Symbol, sympy.Expr] = {}
    for span, side in reversed(list(zip(integral.ranges, face, strict=True))):
        if side is not None and not end_of(span, side).is_infinite:
            point[span.variable] = end_of(span, side).xreplace(point)
    total = sympy.Add(
        *(
            _coefficient_at(term.coefficient, point) * _value(term.derivative, point, integral)
            for term in terms
        )
    )
    if total == 0:
        return total
    for span, side in zip(integral.ranges, face, strict=True):
        if side is None:
            low, high = (end_of(span, s).xreplace(point) for s in (0, 1))
            total = sympy.Integral(total, (span.variable, low, high))
        elif span.variable not in point:
            total = sympy.Limit(total, span.variable, end_of(span, side))
    return total


def _coefficient_at(
    coefficient: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]
) -> sympy.Expr:
    checkpoint()
    value = coefficient.xreplace(point)
    if value.has(sympy.nan, sympy.zoo):
        place = ", ".join(f"{t} = {end}" for t, end in point.items())
        raise Unsupported(
            f"the boundary term has a pole at {place}, so its value depends on more than the "
            "ideal: give the integrand too, or use the method 'ideal'"
        )
    return sympy.expand(value) if value.is_polynomial() else value


def _value(
    derivative: Exponents, point: Mapping[sympy.Symbol, sympy.Expr], integral: Integral
) -> sympy.Expr:
    """A derivative and shift of f at the point, as a Subs where substitution would mislead."""
    function, size = undetermined_function(integral), len(integral.algebra.variables)
    steps = list(zip(function.args, derivative, strict=True))
    orders = {x: times for x, times in steps[:size] if times}
    held = {t: end for t, end in point.items() if t in orders or end.has(*orders)}
    images = {n: n + shift for n, shift in steps[size:]}
    value = function.xreplace(images | {t: end for t, end in point.items() if t not in held})
    if orders:
        value = sympy.Derivative(value, *orders.items())
    return sympy.Subs(value, tuple(held), tuple(held.values())) if held else value
