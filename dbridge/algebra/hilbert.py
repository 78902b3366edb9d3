"""Dimension and multiplicity of a quotient by monomials, from its Hilbert series."""

from collections.abc import Iterable

from flint import fmpz_poly

from dbridge.algebra.module import divides
from dbridge.algebra.weyl import Exponents


def dimension_and_multiplicity(monomials: Iterable[Exponents], size: int) -> tuple[int, int]:
    """For the polynomials in `size` variables modulo the monomials; (-1, 0) for the zero ring.

    >>> dimension_and_multiplicity([(3, 2)], 2)
    (1, 5)
    """
    numerator, dimension = _series_numerator(list(monomials)), size
    if numerator.is_zero():
        return -1, 0
    while numerator(1) == 0:
        numerator, dimension = numerator // fmpz_poly([1, -1]), dimension - 1
    return dimension, int(numerator(1))


def _series_numerator(monomials: list[Exponents]) -> fmpz_poly:
    minimal: list[Exponents] = []
    for monomial in sorted(set(monomials), key=sum):
        if not any(divides(other, monomial) for other in minimal):
            minimal.append(monomial)
    z = fmpz_poly([0, 1])
    counts = [sum(map(bool, column)) for column in zip(*minimal, strict=True)]
    if max(counts, default=0) <= 1:
        product = fmpz_poly([1])
        for monomial in minimal:
            product *= 1 - z ** sum(monomial)
        return product
    # Split on the power p of one variable: H(I) = H(I + p) + z^deg(p) H(I : p).
    place = counts.index(max(counts))
    powers = sorted(m[place] for m in minimal if m[place])
    power = powers[(len(powers) - 1) // 2]
    pivot = tuple(power if i == place else 0 for i in range(len(counts)))
    quotient = [tuple(max(a - b, 0) for a, b in zip(m, pivot, strict=True)) for m in minimal]
    return _series_numerator([*minimal, pivot]) + z**power * _series_numerator(quotient)
