"""Operations on left ideals of the Weyl algebra, for any back end.

An ideal is a non-empty list of generators. Results are reduced Gröbner bases in degree reverse
lexicographic order, over Q(parameters); the zero ideal is the empty list.
"""

from collections.abc import Mapping, Sequence
from itertools import count

from flint import fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.rational import degree, substituted
from dbridge.cas.growing import GrowingIdeal
from dbridge.cas.ideals import dimension, groebner_basis
from dbridge.cas.protocol import Backend, Order, Row
from dbridge.errors import NotHolonomic
from dbridge.integration.ideal import restriction_ideal
from dbridge.runtime import checkpoint


def kernel(
    images: Sequence[Row], labels: Sequence[Operator], relations: Sequence[Row], backend: Backend
) -> list[Operator]:
    """The sums of c_k * labels[k] for which the sum of c_k * images[k] is zero modulo `relations`.

    Each label joins its image as a last component, and the other components are eliminated.
    """
    zero = labels[0].algebra.operator(0)
    rows = [(*image, label) for image, label in zip(images, labels, strict=True)]
    rows += [(*relation, zero) for relation in relations]
    rows = [row for row in rows if any(row)]
    basis = backend.basis(rows, Order(position_first=True)).rows if rows else []
    return groebner_basis([row[-1] for row in basis if not any(row[:-1])], backend)


def quotient(ideal: Sequence[Operator], operator: Operator, backend: Backend) -> list[Operator]:
    """I : P, the operators Q with Q*P in I.

    If I annihilates f, this annihilates P f. D/(I : P) embeds in D/I, so it is holonomic if I is.
    """
    one = operator.algebra.operator(1)
    return kernel([(operator,)], [one], [(generator,) for generator in ideal], backend)


def intersection(
    first: Sequence[Operator], second: Sequence[Operator], backend: Backend
) -> list[Operator]:
    """The operators in both ideals: the annihilator of (1, 1) in the direct sum of D/I and D/J.

    If I annihilates f and J annihilates g, this is the annihilator of the sum f + g, as far as the
    ideals determine it. It is holonomic if both are.
    """
    return kernel([(p,) for p in first], first, [(q,) for q in second], backend)


def tensor_product(
    first: Sequence[Operator], second: Sequence[Operator], backend: Backend
) -> list[Operator]:
    """The annihilator of 1 ⊗ 1 in D/I ⊗ D/J over the polynomials, for holonomic I and J.

    If I annihilates f and J annihilates g, this annihilates f g, and it is holonomic. It is the
    restriction to u = 0 of the ideal of f(x) g(x + u). Only the variables on which both factors
    depend need a u.
    """
    algebra = first[0].algebra
    left, right = (_holonomic_basis(ideal, backend) for ideal in (first, second))
    if left == [1] or right == [1]:
        return [algebra.operator(1)]
    spare = (name for i in count() if (name := f"u{i}") not in algebra.names)
    offsets = {}
    for x in algebra.variables:
        derivation = algebra[f"D{x}"]
        if derivation in left:
            left.remove(derivation)
        elif derivation in right:
            right.remove(derivation)
        else:
            offsets[x] = next(spare)
    if not offsets:
        return groebner_basis(left + right, backend)
    double = WeylAlgebra((*offsets.values(), *algebra.variables), algebra.parameters)
    fixed = {f"D{x}": double[f"D{x}"] - double[f"D{u}"] for x, u in offsets.items()}
    moved = {f"D{x}": double[f"D{u}"] for x, u in offsets.items()}
    moved |= {x: double[x] + double[u] for x, u in offsets.items()}
    product = [mapped(p.to(double), fixed) for p in left]
    product += [mapped(q.to(double), moved) for q in right]
    diagonal = restriction_ideal(product, dict.fromkeys(offsets.values(), 0), backend)
    return [operator.to(algebra) for operator in diagonal.operators]


def _holonomic_basis(ideal: Sequence[Operator], backend: Backend) -> list[Operator]:
    basis, size = groebner_basis(ideal, backend), len(ideal[0].algebra.variables)
    if dimension(basis, size) > size:
        raise NotHolonomic("a tensor product needs holonomic ideals: add further generators")
    return basis


def holonomic_rank(ideal: Sequence[Operator], backend: Backend) -> int | None:
    """The dimension of D/I over the rational functions; None if that is infinite.

    It counts the independent analytic solutions near a generic point. The ideal need not be
    holonomic for it to be finite.
    """
    span = GrowingIdeal(ideal[0].algebra, backend)
    if generators := [generator for generator in ideal if generator]:
        span.add(generators)
    return span.rank()


def mapped(operator: Operator, images: Mapping[str, Operator]) -> Operator:
    """The image under the endomorphism that sends the named generators to `images`.

    A variable's image is a polynomial, and the images obey the relations of the Weyl algebra.
    """
    algebra = operator.algebra
    values = {x: images[x].numerator for x in algebra.variables if x in images}
    total = algebra.operator(0)
    for exponents, coefficient in operator.coefficients().items():
        checkpoint()
        term = algebra.operator(
            RationalFunction(substituted(coefficient.numerator, values), coefficient.denominator)
        )
        for name, exponent in zip(algebra.actions, exponents, strict=True):
            term *= images.get(name, algebra[name]) ** exponent
        total += term
    return total


def sheared(operator: Operator, variable: str, offset: fmpq_mpoly) -> Operator:
    """The operator that acts on f(t + offset, x) as this one does on f(t, x).

    The offset is a polynomial free of t. The hypersurface t = offset becomes t = 0.
    """
    algebra = operator.algebra
    if all(degree(offset, x) <= 0 for x in algebra.variables):
        return operator.translated(variable, offset)
    normal = algebra[f"D{variable}"]
    images = {
        f"D{x}": algebra[f"D{x}"] - normal.scaled(offset.derivative(x)) for x in algebra.variables
    }
    return mapped(operator, {**images, variable: algebra[variable] + offset})
