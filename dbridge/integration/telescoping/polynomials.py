"""Polynomials over the integers, in lexicographic order, for the heavy arithmetic.

Over the rationals FLINT recomputes the content after each sum, which costs more than the sum
when coefficients are long; and in this order its fast array product ignores unused generators.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from dbridge.runtime import checkpoint


def integer_ring(names: Sequence[str]) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(tuple(names), "lex")


def to_integers(polynomials: Sequence[fmpq_mpoly]) -> list[fmpz_mpoly]:
    """The polynomials, all multiplied by the least integer that clears their coefficients."""
    ring, scale = integer_ring(polynomials[0].context().names()), fmpz(1)
    for polynomial in polynomials:
        for coefficient in polynomial.coeffs():
            scale = scale.lcm(coefficient.q)
    return [ring.from_dict({m: c.p for m, c in (p * scale).terms()}) for p in polynomials]


def to_rationals(polynomial: fmpz_mpoly) -> fmpq_mpoly:
    """The same polynomial, still in lexicographic order."""
    return fmpq_mpoly(polynomial, fmpq_mpoly_ctx.get(polynomial.context().names(), "lex"))


def generator(ring: fmpz_mpoly_ctx, name: str) -> fmpz_mpoly:
    return ring.gen(ring.variable_to_index(name))


def by_power(polynomial: fmpz_mpoly, name: str) -> dict[int, fmpz_mpoly]:
    """The non-zero coefficients of the powers of one generator."""
    ring = polynomial.context()
    place, coefficients = ring.variable_to_index(name), {}
    pending = [(0, polynomial)] if polynomial else []
    while pending:
        power, part = pending.pop()
        if half := (int(part.degrees()[place]) + 1) // 2:
            # Division by a monomial splits the terms without a loop in Python.
            high, low = divmod(part, ring.gen(place) ** half)
            pending += [(k, p) for k, p in ((power + half, high), (power, low)) if p]
        else:
            coefficients[power] = part
    return coefficients


def cancelled(top: fmpz_mpoly, bottom: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly]:
    """The fraction in lowest terms, with a positive leading coefficient below."""
    if bottom.is_one():
        return top, bottom
    common = top.gcd(bottom)
    if bottom.leading_coefficient() < 0:
        common = -common
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def without_common_factor(entries: Mapping[Any, fmpz_mpoly]) -> dict[Any, fmpz_mpoly]:
    """Divide non-zero polynomials by their gcd. A trial division mostly replaces a gcd."""
    if not entries:
        return {}
    first, *others = sorted(entries, key=lambda key: len(entries[key]))
    common = entries[first].gcd(entries[others[0] if others else first])
    quotients: dict[Any, fmpz_mpoly] = {}
    for key in (first, *others):
        if common.is_one():
            return dict(entries)
        checkpoint()
        try:
            quotients[key] = entries[key] / common
        except DomainError:
            smaller = common.gcd(entries[key])
            if smaller.is_one():
                return dict(entries)
            lost, common = common / smaller, smaller
            quotients = {k: p * lost for k, p in quotients.items()} | {key: entries[key] / common}
    return {key: quotients[key] for key in entries}
