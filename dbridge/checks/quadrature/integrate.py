"""Integrals with their derivatives and shifts, and the values of expressions."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import sympy
from flint import acb, arb

from dbridge.algebra.precision import precision
from dbridge.algebra.weyl import Exponents
from dbridge.checks.quadrature.balls import Inconclusive, bits_for, power_of_two, widened
from dbridge.checks.quadrature.program import Program
from dbridge.checks.quadrature.sampling import GUARD_BITS, Chart, Sampler
from dbridge.checks.quadrature.stencil import Stencil
from dbridge.checks.quadrature.survey import sums_for
from dbridge.model.integral import Integral, Range
from dbridge.runtime import checkpoint

Point = Mapping[sympy.Symbol, sympy.Expr]

_MOST_LEVELS = 11


def estimates(
    integral: Integral,
    monomials: Sequence[Exponents],
    point: Point,
    cuts: Sequence[sympy.Expr],
    bits: int,
    thorough: bool = False,
) -> Iterator[list[acb]]:
    """Ever better values of the monomials in the derivations and shifts, applied to the integral.

    A radius estimates the error: it holds the whole change since the level before. The values end
    once they are good to `bits` bits of the integral of the absolute value, which is less than
    that many bits of their own where the integrand cancels.
    """
    stencil = Stencil(integral.variables, integral.indices, monomials, bits)
    masses = [arb(0)] * len(monomials)
    with precision(bits + GUARD_BITS):
        sums = [
            item
            for sampler in _samplers(integral, point, cuts, stencil, bits + 8, masses)
            for item in sums_for(sampler, thorough)
        ]
        values = [item.at_level(0) for item in sums]
    errors: list[list[arb]] = [[] for _ in sums]
    pending = set(range(len(sums)))
    for level in range(1, _MOST_LEVELS + bits.bit_length()):
        with precision(bits + GUARD_BITS):
            for k in sorted(pending):
                before, values[k] = values[k], sums[k].at_level(level)
                errors[k] = [abs(a.mid() - b.mid()) for a, b in zip(values[k], before, strict=True)]
            floors = [
                power_of_two(-bits) * sum((abs(row[i]) for row in values), mass).upper()
                for i, mass in enumerate(masses)
            ]
            pending = {
                k
                for k in pending
                for error, floor, value in zip(errors[k], floors, values[k], strict=True)
                if not error <= floor + 4 * value.rad()
            }
            totals = [
                widened(sum((row[i] for row in values), acb(0)), sum((e[i] for e in errors), floor))
                for i, floor in enumerate(floors)
            ]
        yield totals
        if not pending:
            return
    raise Inconclusive("the quadrature does not converge")


def _samplers(
    integral: Integral,
    point: Point,
    cuts: Sequence[sympy.Expr],
    stencil: Stencil,
    bits: int,
    masses: list[arb],
) -> Iterator[Sampler]:
    if integral.integrand is None or not integral.has_limits:
        raise Inconclusive("quadrature needs an integrand and its limits")
    bound = {r.variable for r in integral.ranges}
    # Exact values let SymPy settle the degenerate cases that balls cannot recognise.
    fixed = {x: value for x, value in point.items() if x not in stencil.offsets and x not in bound}
    moving = {x: point[x] for x in stencil.offsets}
    integrand = integral.integrand.xreplace(fixed)

    def chart(variable: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> Chart:
        return Chart.between(variable, low.xreplace(fixed), high.xreplace(fixed))

    inner, *outer = integral.ranges
    charts = [chart(r.variable, r.low, r.high) for r in reversed(outer)]
    for low, high in itertools.pairwise([inner.low, *cuts, inner.high]):
        last = chart(inner.variable, low, high)
        if last.jacobian != 0:
            yield Sampler(integrand, [*charts, last], moving, stencil, bits, masses)


def integrate(
    integral: Integral,
    monomials: Sequence[Exponents],
    point: Point,
    cuts: Sequence[sympy.Expr],
    bits: int,
) -> list[acb]:
    """The last of the `estimates`."""
    *_, last = estimates(integral, monomials, point, cuts, bits)
    return last


def evaluate(expression: sympy.Expr, point: Point, digits: int = 15) -> acb:
    """A ball around the expression's value, good to `digits` significant digits if it can be.

    The precision rises against cancellation. A value that is zero in disguise comes back as a tiny
    ball around zero, and an undefined one as a ball that is not finite. The radius is rigorous
    unless the expression holds an integral or a function that only SymPy knows.
    """
    wanted = bits_for(digits)
    if expression.has(sympy.Integral):
        return _evaluate_with_integrals(expression, point, wanted)
    value = _at_rising_precision(Program([expression], (), point), wanted)
    if not value.is_finite() and point:
        # Exact arithmetic may decide a condition or a degenerate case that balls cannot.
        return _at_rising_precision(Program([expression.xreplace(dict(point))]), wanted)
    return value


def _at_rising_precision(program: Program, wanted: int) -> acb:
    bits = wanted + GUARD_BITS
    while True:
        checkpoint()
        with precision(bits):
            value: acb = program()[0]
        if (value.is_finite() and value.rel_accuracy_bits() >= wanted) or bits > 4 * wanted + 1000:
            return value
        bits *= 2


def _evaluate_with_integrals(expression: sympy.Expr, point: Point, wanted: int) -> acb:
    bits = wanted + 4
    for _ in range(4):
        try:
            value = with_integrals(expression, point, bits)
        except Inconclusive:
            return acb("nan")
        if not value.is_finite() or value.rel_accuracy_bits() >= wanted:
            break
        bits += bits if value.contains(0) else wanted + 8 - value.rel_accuracy_bits()
    return value


def with_integrals(expression: sympy.Expr, point: Point, bits: int) -> acb:
    """The expression's value, with each integral in it taken once, at `bits` bits."""
    names: dict[sympy.Integral, sympy.Symbol] = {}
    walk = sympy.preorder_traversal(expression)
    for e in walk:
        if isinstance(e, sympy.Integral):
            names[e] = sympy.Dummy()
            walk.skip()
    values = [
        integrate(
            Integral(e.function, tuple(Range(*r) for r in e.limits), ()), [()], point, (), bits
        )[0]
        for e in names
    ]
    with precision(2 * bits + 128):
        value: acb = Program([expression.xreplace(names)], list(names.values()), point)(*values)[0]
    return value
