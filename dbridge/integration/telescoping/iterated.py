"""Telescopers and their certificates, one integration variable at a time."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import cast

from dbridge.algebra.module import DifferentialModule, Vector, raised
from dbridge.algebra.rational import RationalFunction
from dbridge.algebra.telescoper import Telescoper
from dbridge.algebra.weyl import Exponents, Operator, WeylAlgebra
from dbridge.errors import InputError
from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.connection import Connection, Cyclic
from dbridge.integration.telescoping.polynomials import to_rationals
from dbridge.integration.telescoping.reduction import Reduction
from dbridge.integration.telescoping.shearing import Sheared
from dbridge.runtime import stage


def telescope(module: DifferentialModule, element: Vector, over: Sequence[str]) -> list[Telescoper]:
    """The reduced Gröbner basis of the element's telescopers, smallest first, with certificates.

    `over` lists the integration variables, innermost first. The basis is over the rational
    functions; its operators have coprime polynomial coefficients. The list is empty if no
    variable or index remains and the element is not a sum of derivatives.

    >>> algebra = WeylAlgebra(("t", "x"))
    >>> t, x = (algebra.fraction(algebra.polynomial(name)) for name in "tx")
    >>> gaussian = DifferentialModule(algebra, {"t": [{0: -2 * x * t}], "x": [{0: -t * t}]})
    >>> telescope(gaussian, {0: algebra.fraction(1)}, ["t"])
    [Telescoper(operator=2*x*Dx + 1, certificate={'t': t})]
    """
    algebra = module.algebra
    if len(set(over)) != len(over) or not set(over) <= set(algebra.variables):
        raise InputError(
            f"cannot integrate over {', '.join(over)}: "
            f"name distinct variables among {', '.join(algebra.variables)}"
        )

    def image(coordinate: str, key: Hashable) -> Cleared:
        return Cleared.of(algebra.ring, module.images[coordinate][cast(int, key)])

    steps: list[_Integration] = []
    with stage("reduction"):
        ambient = Connection(algebra, algebra.coordinates, image)
        current = Cyclic(ambient, Cleared.of(algebra.ring, element))
        for variable in over:
            steps.append(_Integration(current, variable))
            current = steps[-1].integral
    with stage("telescopers"):
        relations = current.annihilator()
    with stage("certificates"):
        return [_certified(algebra, relation, steps) for relation in relations]


class _Integration:
    """The passage from an element f to its class modulo derivatives in one variable."""

    def __init__(self, integrand: Cyclic, variable: str) -> None:
        self.variable, self._integrand = variable, integrand
        self._sheared = Sheared(*integrand.module(), integrand.keys, variable)
        self._reduction = Reduction(self._sheared.module, integrand.keys, variable)
        normal_form, self._first_primitive = self._reduction.normal_form(self._sheared.element)
        self.integral = Cyclic(self._reduction.quotient, normal_form)
        self._primitive = cache(self._primitive_of)

    def certificate(self, operator: Cleared) -> Cleared:
        """The P with operator * f = Dt * P * f, for an operator that annihilates the class."""
        # With a denominator, the operator would swell the direct solution's right side.
        if len(keys := self._integrand.keys) == 1 and operator.denominator.is_constant():
            derivative = operator.times(lambda m: self._integrand.derived(m).restricted(keys))
            primitive = self._reduction.scalar_primitive(self._sheared.inward(derivative))
        else:
            primitive = operator.times(self._primitive).reduced()
        return self._integrand.operator_for(self._sheared.outward(primitive))

    def _primitive_of(self, monomial: Exponents) -> Cleared:
        """A primitive of monomial * f minus its normal form."""
        if not any(monomial):
            return self._first_primitive()
        coordinate, rest = self.integral.last_step(monomial)
        carried = self._reduction.module.act(coordinate, self._primitive(rest))
        return (carried + self._reduction.defect(coordinate, self.integral.derived(rest))).reduced()


def _certified(
    algebra: WeylAlgebra, relation: Cleared, steps: Sequence[_Integration]
) -> Telescoper:
    one = relation.denominator.context().constant(1)
    rest = Cleared(relation.numerators, one)
    operator = _operator(algebra, rest)
    if operator.content().numerator.leading_coefficient() < 0:
        operator, rest = -operator, -rest
    certificate = {}
    for step in reversed(steps):
        part = step.certificate(rest)
        certificate[step.variable] = _operator(algebra, part)
        if step is not steps[0]:
            # What is left annihilates the class of the step before.
            place = algebra.coordinates.index(step.variable)
            moved = Cleared(
                {raised(m, place): p for m, p in part.numerators.items()}, part.denominator
            )
            rest = (rest + -(part.derivative(step.variable) + moved)).reduced()
    parts = {step.variable: certificate[step.variable] for step in steps}
    return Telescoper(operator, parts)


def _operator(algebra: WeylAlgebra, vector: Cleared) -> Operator:
    """The operator whose coefficients are a vector over the monomials."""
    ring = vector.denominator.context()
    before, after = (0,) * len(algebra.coordinates), (0,) * len(algebra.parameters)
    terms = (p * ring.from_dict({before + m + after: 1}) for m, p in vector.numerators.items())
    top, bottom = (
        to_rationals(p).project_to_context(algebra.ring)
        for p in (sum(terms, ring.constant(0)), vector.denominator)
    )
    return Operator(algebra, RationalFunction(top, bottom))
