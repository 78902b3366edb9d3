"""Where an integrand fails to be smooth: poles, branch points and the borders of domains."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from dbridge.boundary.cells import Cell, cells
from dbridge.boundary.numeric import between, mp, value
from dbridge.boundary.region import Condition, Region
from dbridge.boundary.roots import ImplicitZero, zeros
from dbridge.errors import Unsupported
from dbridge.integrand.elements import whole_part
from dbridge.integrand.functions import FUNCTIONS
from dbridge.model.integral import Range


@dataclass(frozen=True)
class Locus:
    """The integrand is singular where `function` is 0, and with `has_cut` where it is negative."""

    function: Expr
    has_cut: bool


def loci(integrand: Expr, region: Region) -> list[Locus]:
    found = _loci(integrand, region)
    return list(dict.fromkeys(locus for locus in found if locus.function.free_symbols))


def _loci(integrand: Expr, region: Region) -> Iterator[Locus]:
    for node in sp.postorder_traversal(integrand):
        if node.is_Pow:
            if not region.is_whole(node.exp):
                yield Locus(node.base, True)
            elif whole_part(node.exp) < 0 or not region.proves(node.exp, strict=False):
                yield Locus(node.base, False)
            elif node.exp.free_symbols:
                region.require(Condition(node.exp, ">="))
        elif node.func is sp.log:
            yield Locus(node.args[0], True)
        elif node.func in FUNCTIONS:
            *orders, argument = node.args
            function = FUNCTIONS[node.func]
            yield from (Locus(argument - pole, False) for pole in function.poles(*orders))
            if domain := function.domain(*orders):
                gaps = [argument - domain[0], domain[1] - argument]
                yield from (
                    Locus(g, True) for g, end in zip(gaps, domain, strict=True) if end.is_finite
                )


def require_meaning(integrand: Expr, region: Region) -> None:
    """State what the table takes for granted: orders with a meaning, and real arguments."""
    for gamma in _gammas_above(integrand):
        _require_finite_gamma(gamma.args[-1], region)
    for call in sorted(integrand.atoms(sp.Function), key=sp.default_sort_key):
        if call.func not in FUNCTIONS:
            continue
        for order in FUNCTIONS[call.func].gammas(*call.args[:-1]):
            _require_finite_gamma(order, region)
        function, (*orders, argument) = FUNCTIONS[call.func], call.args
        if (
            function.domain(*orders) == (-sp.oo, sp.oo)
            and argument.has(sp.I)
            and argument.free_symbols
        ):
            raise Unsupported(f"the argument of {call} must be real")
        if function.is_polynomial:
            degree = orders[0]
            if not degree.free_symbols or not all(
                c.is_Integer for c in degree.as_coefficients_dict().values()
            ):
                raise Unsupported(f"the degree of {call} must be a whole number")
            region.require(Condition(degree, ">="))


def require_finite(product: Expr, region: Region) -> None:
    """Keep the region off the poles of a product of powers and functions."""
    for factor in sp.Mul.make_args(product):
        if factor.is_Pow and factor.exp.is_negative and factor.base.func is not sp.gamma:
            region.nonzero(factor.base)
    for gamma in _gammas_above(product):
        _require_finite_gamma(gamma.args[-1], region)


def _gammas_above(node: Expr) -> Iterator[Expr]:
    """The gamma and polygamma functions whose poles are poles of a sum of products."""
    if node.func in (sp.gamma, sp.polygamma):
        yield node
    elif node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_positive):
        for part in node.args:
            yield from _gammas_above(part)


def _require_finite_gamma(argument: Expr, region: Region) -> None:
    offset, rest = argument.as_coeff_Add()
    if not rest.free_symbols or not rest.free_symbols <= region.point.keys():
        return
    if region.is_whole(rest):
        if offset.is_Integer:
            region.require(Condition(argument, ">"))
        return
    earlier = (Condition(1 / sp.gamma(argument - k), "!=") for k in range(1, 4))
    if not any(condition in region.conditions for condition in earlier):
        region.require(Condition(1 / sp.gamma(argument), "!="))


def degree_symbols(integrand: Expr) -> set[sp.Symbol]:
    """The symbols in the degrees of orthogonal polynomials, which stand for integers."""
    calls = [c for c in integrand.atoms(sp.Function) if c.func in FUNCTIONS]
    return {s for c in calls if FUNCTIONS[c.func].is_polynomial for s in c.args[0].free_symbols}


def smooth_cells(integrand: Expr, cell: Cell, region: Region) -> list[Cell]:
    """The cell, cut so that the integrand is analytic inside each part."""
    require_smooth_constants(integrand, cell, region)
    parts = [cell]
    for locus in loci(integrand, region):
        if not locus.function.has(*(r.variable for r in cell)):
            continue
        try:
            parts = [new for part in parts for new in _cut(locus, part, region)]
        except ImplicitZero as zero:
            kind = "a branch point" if locus.has_cut else "a pole"
            raise Unsupported(
                f"the integrand has {kind} inside the range, where {zero.place}"
            ) from None
    return parts


def require_smooth_constants(integrand: Expr, cell: Cell, region: Region) -> None:
    """Keep the region off the singularities that do not depend on the cell's variables."""
    for locus in loci(integrand, region):
        if locus.function.has(*(r.variable for r in cell)):
            continue
        real, imaginary = region.parts(locus.function)
        if not locus.has_cut:
            region.nonzero(locus.function)
        elif imaginary == 0:
            region.sign(real)
        elif not region.proves(real):
            region.nonzero(imaginary)


def _cut(locus: Locus, cell: Cell, region: Region) -> list[Cell]:
    function = locus.function
    if not function.has(sp.I) and _is_real(function, cell, region):
        if locus.has_cut:
            return cells(function, cell, region)
        return cells(function, cell, region, _poles)
    local = region.extended(cell)
    real, imaginary = local.parts(function)
    if local.proves(real) or (not locus.has_cut and local.proves(-real)):
        return [cell]
    if imaginary == 0 or real == 0:
        return cells(real + imaginary, cell, region)

    def crossings(_: Expr, span: Range, inner: Region) -> list[Expr]:
        places = []
        for root in zeros(imaginary, span, inner):
            height = real.subs(span.variable, root)
            if inner.is_zero(height):
                places.append(root)
            elif not locus.has_cut:
                inner.nonzero(height)
            elif inner.sign(height) < 0:
                raise Unsupported(f"{function} crosses a branch cut at {span.variable} = {root}")
        return places

    return cells(imaginary, cell, region, crossings)


def _poles(function: Expr, span: Range, region: Region) -> list[Expr]:
    """Like `zeros`, but the sign of a constant factor does not matter."""
    scale, rest = function.as_independent(span.variable, as_Add=False)
    region.nonzero(scale)
    return zeros(rest, span, region)


def _is_real(function: Expr, cell: Cell, region: Region) -> bool:
    if function.is_rational_function():
        return True
    point = dict(region.point)
    for span in reversed(cell):
        point[span.variable] = between(value(span.low, point), value(span.high, point))
    return not mp.im(value(function, point))
