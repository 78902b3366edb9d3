"""The directions in which a corner must be blown up for its singularities to cross normally."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from flint import fmpq_mpoly, fmpz_mat

from dbridge.algebra.module import divides
from dbridge.algebra.weyl import Exponents
from dbridge.integrand.elements import Element
from dbridge.runtime import checkpoint


def singular_polynomials(element: Element) -> Iterator[list[fmpq_mpoly]]:
    """Groups of polynomials, each of which must be a monomial times a unit, taken together."""
    for monomial, value in element.terms.items():
        yield from ([factor] for factor, _ in value.denominator.factor()[1])
        arguments = [(base.element, False) for base, _ in monomial.powers]
        arguments += [(call.argument, call.head is not sp.log) for call, _ in monomial.calls]
        arguments += [(monomial.exponent, True)] if monomial.exponent else []
        for argument, has_limit in arguments:
            yield from singular_polynomials(argument)
            if argument.is_algebraic and argument:
                # The coefficients of the minimal polynomial govern the argument's zeros and poles.
                for coefficient in argument.minimal_polynomial().values():
                    top, bottom = coefficient.numerator, coefficient.denominator
                    yield from ([top], [bottom])
                    if has_limit:
                        yield from ([top, bottom], [top + bottom], [top - bottom])


def positive_normals(supports: Iterable[Iterable[Exponents]]) -> list[Exponents]:
    """The normals of the bounded facets of the sum of the supports' Newton polyhedra.

    >>> positive_normals([[(2, 0), (0, 3), (2, 2)], [(1, 1)]])
    [(3, 2)]
    """
    shapes = {shape for shape in map(_lowest, supports) if len(shape) > 1}
    edges = sorted(set(_differences(shapes)))
    size = len(edges[0]) if edges else 0
    candidates = set()
    for chosen in itertools.combinations(edges, size - 1) if edges else ():
        checkpoint()
        kernel, nullity = fmpz_mat(list(map(list, chosen))).nullspace()
        normal = [int(kernel[i, 0]) for i in range(size)]
        if nullity == 1 and all(entry * normal[0] > 0 for entry in normal):
            candidates.add(tuple(abs(entry) // math.gcd(*normal) for entry in normal))
    return sorted(normal for normal in candidates if _face_dimension(normal, shapes) == size - 1)


def _lowest(support: Iterable[Exponents]) -> tuple[Exponents, ...]:
    points = set(support)
    return tuple(sorted(p for p in points if not any(q != p and divides(q, p) for q in points)))


def _differences(shapes: Iterable[Sequence[Exponents]]) -> Iterator[Exponents]:
    for shape in shapes:
        for p, q in itertools.combinations(shape, 2):
            yield tuple(a - b for a, b in zip(p, q, strict=True))


def _face_dimension(normal: Exponents, shapes: Iterable[Sequence[Exponents]]) -> int:
    faces = []
    for shape in shapes:
        heights = [sum(a * b for a, b in zip(normal, point, strict=True)) for point in shape]
        faces.append([p for p, h in zip(shape, heights, strict=True) if h == min(heights)])
    rows = list(map(list, _differences(faces)))
    return int(fmpz_mat(rows).rank()) if rows else 0
