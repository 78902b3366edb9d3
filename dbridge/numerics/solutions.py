"""General solutions of the equations that have familiar ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Poly, Symbol
from sympy.integrals.rationaltools import ratint

from dbridge.checks import quadrature
from dbridge.model.symbolic import polynomial_to_sympy
from dbridge.numerics.bounded import bounded
from dbridge.numerics.connection import Connection
from dbridge.numerics.points import Point

_THETA = sympy.Dummy("theta")
_HIGHEST_ORDER = 6


@dataclass(frozen=True)
class Family:
    """`particular` plus any combination of `basis`, which need not span all solutions."""

    basis: Sequence[Expr]
    particular: Expr = sympy.S.Zero


def families(connection: Connection, near: Point) -> Iterator[Family]:
    """Powers take their branch from the signs at `near`."""
    integral, rank = connection.integral, len(connection.basis)
    if rank == 1 and (family := bounded(lambda: _first_order(connection, near))):
        yield family
    if len(integral.variables) == 1 and not integral.indices and rank <= _HIGHEST_ORDER:
        yield from bounded(lambda: list(_hypergeometric(connection, near))) or []


def _positive(value: Expr, near: Point) -> Expr:
    return -value if quadrature.evaluate(value, near).real < 0 else value


def _first_order(connection: Connection, near: Point) -> Family | None:
    integral = connection.integral
    rows = {x: connection.rows(x.name)[0] for x in integral.indices + integral.variables}
    sources = {x: connection.source(row.sources) for x, row in rows.items()}
    solution = sympy.S.One
    for x, row in rows.items():
        rate = connection.to_sympy(row.entries[0])
        if x in integral.indices:
            known = sympy.gammasimp(sympy.powsimp(solution.subs(x, x + 1) / solution))
            term = _product(sympy.cancel(rate / known), x)
            if term is None or sources[x] != 0:
                return None
            solution *= term
        else:
            known = sympy.Add(*(f.diff(x) / f for f in sympy.Mul.make_args(solution)))
            solution *= _exponential(sympy.cancel(rate - known), x, near)
    particular = sympy.S.Zero
    for x in integral.variables:
        slope = sympy.powsimp(sympy.expand(sources[x] / solution - particular.diff(x)))
        particular += sympy.integrate(slope, x, conds="none") if slope != 0 else 0
    if particular.has(sympy.Integral, sympy.meijerg):
        return None
    # An antiderivative's logarithms and polar numbers may lie on another branch.
    particular = particular.replace(sympy.log, lambda z: sympy.log(_positive(z, near)))
    return Family([solution], solution * particular.replace(sympy.exp_polar, sympy.exp))


def _exponential(rate: Expr, x: Symbol, near: Point) -> Expr:
    """A function whose logarithmic derivative in x is the rational function `rate`."""
    product, exponent = sympy.S.One, sympy.S.Zero
    for term in sympy.Add.make_args(sympy.apart(rate, x)):
        pole = sympy.factor(sympy.denom(term)).as_independent(x, as_Add=False)[1]
        if pole.has(x) and not (residue := sympy.cancel(term * pole / pole.diff(x))).has(x):
            product *= _positive(pole, near) ** residue
        else:
            exponent += ratint(term, x)
    return product * sympy.exp(exponent)


def _product(ratio: Expr, n: Symbol) -> Expr | None:
    """A term h with h(n + 1)/h(n) = ratio, if the ratio's factors are linear."""
    term = sympy.S.One
    for part, sign in zip(sympy.fraction(ratio), (1, -1), strict=True):
        polynomial = Poly(part, n)
        if (roots := _roots(polynomial)) is None:
            return None
        term *= (polynomial.LC() ** n * sympy.Mul(*(sympy.gamma(n - r) for r in roots))) ** sign
    return term


def _roots(polynomial: Poly) -> list[Expr] | None:
    roots = sympy.roots(polynomial, multiple=True, cubics=False, quartics=False)
    return roots if len(roots) == polynomial.degree() else None


def _hypergeometric(connection: Connection, near: Point) -> Iterator[Family]:
    """Equations P(θ) + u^k Q(θ), with θ = u·d/du and u the distance from 0 or a singular point."""
    (x,), u = connection.integral.variables, sympy.Dummy("u")
    row, denominator = connection.rows(x.name)[-1], connection.denominator(x.name)
    leading = polynomial_to_sympy(denominator, connection.constants)
    coefficients = [-connection.to_sympy(entry * denominator) for entry in row.entries] + [leading]
    right = connection.source([source.scaled(denominator) for source in row.sources])
    linear = [Poly(f, x) for f, _ in sympy.factor_list(leading, x)[1] if sympy.degree(f, x) == 1]
    for centre in dict.fromkeys([sympy.S.Zero, *(-f.TC() / f.LC() for f in linear)]):
        distance = _positive(x - centre, near)
        sign = distance.diff(x)
        parts: dict[int, Expr] = {}
        for order, coefficient in enumerate(coefficients):
            falling = sympy.Mul(*(_THETA - j for j in range(order))) * sign**order
            for (power,), number in Poly(coefficient.subs(x, centre + sign * u), u).terms():
                parts[power - order] = parts.get(power - order, 0) + number * falling
        polynomials = {k: Poly(p, _THETA) for k, p in sorted(parts.items()) if sympy.expand(p) != 0}
        moved = sympy.expand(right.subs(x, centre + sign * u))
        for family in _two_terms(polynomials, moved, u) if len(polynomials) <= 2 else []:
            basis = [solution.subs(u, distance) for solution in family.basis]
            yield Family(basis, family.particular.subs(u, distance))


def _two_terms(parts: dict[int, Poly], right: Expr, u: Symbol) -> Iterator[Family]:
    """Series about 0 and about infinity. A right side must be a sum of powers of u."""
    monomials = [term.as_coeff_exponent(u) for term in sympy.Add.make_args(right) if term != 0]
    if any(number.has(u) for number, _ in monomials):
        return
    for near, far in dict.fromkeys([(min(parts), max(parts)), (max(parts), min(parts))]):
        p, q = parts[near], parts[far] if far != near else Poly(0, _THETA)
        lower, upper = _roots(p), _roots(q) if q else []
        if lower is None or upper is None or len(upper) > len(lower):
            continue
        step = sympy.Integer(far - near or 1)
        scale = -q.LC() / p.LC() * step ** (len(upper) - len(lower))
        series = _Series(u, step, scale, upper, lower)
        starts = [(number / p.eval(power - near), power - near) for number, power in monomials]
        particular = sympy.Add(*(number * series.starting(power) for number, power in starts))
        if particular.has(sympy.nan, sympy.zoo):
            continue
        if q and not upper and len(lower) == 2:
            yield Family(series.bessel_pair(), particular)
        basis = [series.starting(power) for power in dict.fromkeys(lower)]
        if not q:
            basis += [
                u**e * sympy.log(u) ** k for e in set(lower) for k in range(1, lower.count(e))
            ]
        yield Family([solution for solution in basis if not solution.has(sympy.nan)], particular)


@dataclass(frozen=True)
class _Series:
    """Solutions of P(θ) + u^step Q(θ), where P and Q have the roots `lower` and `upper`."""

    u: Symbol
    step: Expr
    scale: Expr
    upper: list[Expr]
    lower: list[Expr]

    def starting(self, power: Expr) -> Expr:
        above = [sympy.S.One, *(sympy.expand((power - root) / self.step) for root in self.upper)]
        below = [sympy.expand(1 + (power - root) / self.step) for root in self.lower]
        if self.scale == 0:
            return self.u**power
        if any(b.is_integer and b <= 0 for b in below):
            return sympy.nan
        return self.u**power * sympy.hyper(above, below, self.scale * self.u**self.step)

    def bessel_pair(self) -> list[Expr]:
        u, (first, second) = self.u, self.lower
        if (set(self.lower), self.step) == ({0, 1}, 3):
            z = sympy.real_root(9 * self.scale, 3) * u
            return [sympy.airyai(z), sympy.airybi(z)]
        order = sympy.expand((first - second) / self.step)
        order = -order if order.could_extract_minus_sign() else order
        waves = self.scale.could_extract_minus_sign()
        z = 2 * sympy.sqrt(-self.scale if waves else self.scale) * u ** (self.step / 2)
        factor = u ** sympy.expand((first + second) / 2)
        if order == sympy.S.Half:
            pair = (sympy.cos(z), sympy.sin(z)) if waves else (sympy.exp(-z), sympy.exp(z))
            return [factor / u ** (self.step / 4) * solution for solution in pair]
        kinds = (sympy.besselj, sympy.bessely) if waves else (sympy.besseli, sympy.besselk)
        return [factor * kind(order, z) for kind in kinds]
