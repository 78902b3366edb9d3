"""An integrand as a vector in a differential module."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property

import sympy as sp
from flint import fmpq_mpoly
from sympy import Expr

from dbridge.algebra import (
    DifferentialModule,
    Operator,
    RationalFunction,
    Telescoper,
    Vector,
    WeylAlgebra,
)
from dbridge.algebra.linear import add_multiple
from dbridge.algebra.module import Orbit
from dbridge.errors import Unsupported
from dbridge.integrand.calculus import Calculus
from dbridge.integrand.conversion import Converter, NewConstant
from dbridge.integrand.elements import Element, Monomial
from dbridge.model.symbolic import polynomial_to_sympy

MAX_RANK = 2000


class Integrand:
    """One or more functions, to be annihilated together.

    There are several when a range is split and the formula differs between its pieces. `module`
    and `element` present their direct sum. `algebra` is the given one with a further parameter for
    each of `constants`. The constants of the expressions in `also` are given parameters too.

    >>> t, x = sp.symbols("t x")
    >>> f = Integrand([sp.exp(-x * t**2)], WeylAlgebra(("t", "x")))
    >>> f.module.annihilator(f.element)
    [t^2 + Dx, 2*t*x + Dt]
    """

    def __init__(
        self,
        components: Sequence[Expr],
        algebra: WeylAlgebra,
        *,
        constants: Mapping[str, Expr] | None = None,
        also: Sequence[Expr] = (),
        exact_radicals: bool = False,
    ) -> None:
        self.components, self.base_algebra = tuple(components), algebra
        self.constants = dict(constants or {})
        taken = {*algebra.names, *self.constants}
        names = (f"const{k}" for k in itertools.count(1) if f"const{k}" not in taken)
        # A FLINT ring cannot grow, so each newly met constant starts the reading afresh.
        while True:
            parameters = (*algebra.parameters, *self.constants)
            self.algebra = WeylAlgebra(algebra.variables, parameters, algebra.indices)
            self.converter = Converter(self.algebra, self.constants, exact_radicals)
            try:
                for expression in also:
                    self.converter.element(expression)
                self._span([self.converter.element(f) for f in components])
                return
            except NewConstant as new:
                self.constants[next(names)] = new.constant

    def knowing(self, also: Sequence[Expr]) -> Integrand:
        """The same functions, with parameters for the constants of further expressions."""
        return Integrand(
            self.components,
            self.base_algebra,
            constants=self.constants,
            also=also,
            exact_radicals=self.converter.exact_radicals,
        )

    def _span(self, elements: list[Element]) -> None:
        calculus = Calculus(self.converter)
        places: dict[Monomial, int] = {}
        self.basis: list[Monomial] = []

        def vector(element: Element) -> Vector:
            for monomial in element.terms:
                if places.setdefault(monomial, len(places)) == len(self.basis):
                    self.basis.append(monomial)
            return {places[monomial]: value for monomial, value in element.terms.items()}

        self._vectors = [vector(element) for element in elements]
        images: dict[str, list[Vector]] = {x: [] for x in self.algebra.coordinates}
        for monomial in self.basis:
            if len(self.basis) > MAX_RANK:
                raise Unsupported(f"the integrand's derivatives span over {MAX_RANK} dimensions")
            for x, rows in images.items():
                rows.append(vector(calculus.image(x, monomial)))
        self._shared = DifferentialModule(self.algebra, images)
        self._images: dict[tuple[int, int], tuple[Operator, Vector]] = {}
        self.orbits = [Orbit(self._shared, v) for v in self._vectors]

    @cached_property
    def _direct_sum(self) -> tuple[DifferentialModule, Vector]:
        distinct: list[Vector] = []
        for vector in self._vectors:
            if vector and not any(self._proportional(vector, other) for other in distinct):
                distinct.append(vector)
        if len(distinct) <= 1:
            return self._shared, distinct[0] if distinct else {}
        rank = len(self.basis)
        offsets = range(0, rank * len(distinct), rank)
        images = {
            x: [{i + k: value for i, value in row.items()} for k in offsets for row in rows]
            for x, rows in self._shared.images.items()
        }
        pairs = zip(offsets, distinct, strict=True)
        element = {i + k: value for k, vector in pairs for i, value in vector.items()}
        return DifferentialModule(self.algebra, images), element

    def _proportional(self, first: Vector, second: Vector) -> bool:
        if first.keys() != second.keys():
            return False
        ratio, *others = (first[i] / second[i] for i in first)
        is_constant = not any(ratio.involves(x) for x in self.algebra.coordinates)
        return is_constant and all(other == ratio for other in others)

    @property
    def module(self) -> DifferentialModule:
        return self._direct_sum[0]

    @property
    def element(self) -> Vector:
        return self._direct_sum[1]

    def as_element(self, vector: Vector) -> Element:
        """A vector from one of `orbits`, as a function."""
        return Element({self.basis[i]: value for i, value in vector.items()})

    def applied(self, operator: Operator, component: int) -> Element:
        return self.as_element(self._image(operator, component))

    def _image(self, operator: Operator, component: int) -> Vector:
        # A certificate is applied for its check and again for the boundary terms. Hashing a long
        # operator would cost as much, so it is known by its identity, which the entry keeps alive.
        key = (id(operator), component)
        if key not in self._images:
            self._images[key] = operator, self.orbits[component].apply(operator)
        return self._images[key][1]

    def is_telescoped_by(self, telescoper: Telescoper) -> bool:
        """Whether L f is exactly the sum of the derivatives of the P_t f, for every component."""
        minus_one = self.algebra.fraction(-1)
        for k, orbit in enumerate(self.orbits):
            rest = dict(orbit.apply(telescoper.operator))
            for t, part in telescoper.certificate.items():
                add_multiple(rest, minus_one, self._shared.act(t, self._image(part, k)))
            if not all(self.vanishes(value.numerator) for value in rest.values()):
                return False
        return True

    def vanishes(self, polynomial: fmpq_mpoly) -> bool:
        """Whether a polynomial is zero once the constants have their values."""
        if not any(RationalFunction(polynomial).involves(name) for name in self.constants):
            return polynomial.is_zero()
        return bool(sp.expand(polynomial_to_sympy(polynomial, self.constants)) == 0)

    def powers(self) -> list[tuple[fmpq_mpoly, fmpq_mpoly]] | None:
        """Irreducible polynomials and exponents, if the integrand is a product of such powers."""
        if self.module.rank != 1 or self.basis[0].exponent or self.basis[0].calls:
            return None
        factors = [(self.element[0], self.algebra.fraction(1))] if self.element else []
        for base, power in self.basis[0].powers:
            try:
                exponent = self.converter.element(power).rational
            except NewConstant:
                return None
            if base.element.rational is None or not exponent or not exponent.denominator.is_one():
                return None
            factors.append((base.element.rational, exponent))
        found: dict[RationalFunction, fmpq_mpoly] = {}
        for fraction, exponent in factors:
            for sign, part in ((1, fraction.numerator), (-1, fraction.denominator)):
                for polynomial, count in part.factor()[1]:
                    key = RationalFunction(polynomial)
                    if any(key.involves(x) for x in self.algebra.variables):
                        found[key] = sign * count * exponent.numerator + found.get(key, 0)
        return [(key.numerator, e) for key, e in found.items() if not e.is_zero()]
