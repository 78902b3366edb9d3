"""Homogeneous equations by the methods of Oaku, Shiraki and Takayama.

The integral of f from a to b is that of f (Y(t - a) - Y(t - b)) over the whole line, where Y is
Heaviside's function. So the integration ideal of an ideal of that product annihilates the integral,
if f is smooth up to the finite ends and the boundary terms at the infinite ones vanish.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction, Telescoper
from dbridge.algebra.rational import collect, degree
from dbridge.boundary.jets import Jets, combination, order_across
from dbridge.cas.ideals import is_holonomic
from dbridge.cas.protocol import Backend, Row
from dbridge.errors import InputError, NotHolonomic, Unsupported
from dbridge.integration.bfunction import factored
from dbridge.integration.ideal import integration_ideal
from dbridge.integration.operations import kernel, sheared
from dbridge.runtime import stage

Limits: TypeAlias = Mapping[str, tuple[fmpq_mpoly | None, fmpq_mpoly | None]]
"""The ends of each integration variable's range, innermost first; None is an infinite end."""


def heaviside_ideal(
    ideal: Sequence[Operator], limits: Limits, method: str, backend: Backend
) -> list[Operator]:
    """A holonomic ideal, inside the given one, that annihilates f times the region's indicator.

    A limit is a polynomial in the parameters, the variables and the outer integration variables.
    "ost-a" multiplies the generators by polynomials that vanish at the ends, which is cheap but may
    not give a holonomic ideal. "ost-b" takes the tensor product with the module of Y.
    """
    if method not in ("ost-a", "ost-b"):
        raise InputError(f"the method must be ost-a or ost-b, not {method}")
    generators = [generator.primitive() for generator in ideal if generator]
    if generators and generators[0].algebra.indices:
        raise Unsupported(f"{method} takes no indices: use the method 'telescoping'")
    ends = _finite_ends(limits)
    with stage("Heaviside ideal"):
        if not is_holonomic(generators, backend):
            raise NotHolonomic(f"{method} needs a holonomic ideal: add further annihilators")
        if method == "ost-a":
            return _by_multiplication(generators, ends, backend)
        for t, values in ends:
            generators = _by_tensor_product(generators, t, values, backend)
        return generators


Ends: TypeAlias = list[tuple[str, list[fmpq_mpoly]]]


def _finite_ends(limits: Limits) -> Ends:
    ends, inner = [], []
    for t, pair in limits.items():
        inner.append(t)
        values = [value for value in pair if value is not None]
        if any(degree(value, u) > 0 for value in values for u in inner):
            raise InputError(f"the limits of {t} may hold only outer integration variables")
        if values:
            ends.append((t, values))
    return ends


def _by_multiplication(ideal: list[Operator], ends: Ends, backend: Backend) -> list[Operator]:
    found = [_vanishing_at(ends, generator) for generator in ideal]
    if not is_holonomic(found, backend):
        raise NotHolonomic(
            "the ideal that ost-a makes of these generators is not holonomic: "
            "use the method ost-b, whose ideal always is"
        )
    return found


def _vanishing_at(ends: Ends, operator: Operator) -> Operator:
    """The operator times the least powers of t - a that make it commute with Y(t - a).

    On f Y(t), the term t^i Dt^n leaves multiples of δ, ..., δ^(n-i-1), which t^(n-i) annihilates.
    """
    algebra = operator.algebra
    for t, values in ends:
        weights = [int(x == t) for x in algebra.variables]
        for value in values:
            power = max(0, sheared(operator, t, value).weight(weights))
            operator = operator.scaled((algebra.polynomial(t) - value) ** power)
    return operator.primitive()


def _by_tensor_product(
    ideal: list[Operator], t: str, values: list[fmpq_mpoly], backend: Backend
) -> list[Operator]:
    """Method (b) for one variable: the annihilator of f ⊗ Y(t - a) for each end a.

    With M = D/I, the sequence 0 -> M ⊗ δ -> M ⊗ D Y -> M -> 0 is exact. A member of I therefore
    sends f ⊗ Y into M ⊗ δ, which the restriction of M to the end presents, and the answer is the
    kernel of that map. No variable is doubled.
    """
    zero = ideal[0].algebra.operator(0)
    images: list[Row] = [()] * len(ideal)
    relations: list[Row] = []
    for value in values:
        parts = _layers([sheared(generator, t, value) for generator in ideal], t, backend)
        layers, own = ([tuple(sheared(p, t, -value) for p in r) for r in rows] for rows in parts)
        before, after = (zero,) * len(images[0]), (zero,) * len(layers[0])
        relations = [row + after for row in relations] + [before + row for row in own]
        images = [image + layer for image, layer in zip(images, layers, strict=True)]
    return kernel(images, ideal, relations, backend)


def _layers(ideal: list[Operator], t: str, backend: Backend) -> tuple[list[Row], list[Row]]:
    """The image of f ⊗ Y(t) under each generator, and the relations, in the e_j = Dt^j f ⊗ δ(t).

    Dt^n (f ⊗ Y) is Dt^n f ⊗ Y plus the sum of Dt^(n-1-j) e_j over j < n, and t e_j = 0.
    """
    algebra = ideal[0].algebra
    zero, normal = algebra.operator(0), algebra[f"D{t}"]
    weights = [int(x == t) for x in algebra.variables]
    basis = backend.weight_basis(ideal, weights)
    b = factored(backend.b_function([h.initial_form(weights) for h in basis], weights), algebra)
    orders = [order_across(generator, [t]) - 1 for generator in ideal]
    jets = Jets(basis, [t], max(0, *orders, *b.integer_roots()))
    places = range(len(jets) - 1, -1, -1)
    images = []
    for generator in ideal:
        parts = collect(generator.numerator, [f"D{t}"])
        factors = [
            algebra.operator(RationalFunction(p, generator.denominator)) for p in parts.values()
        ]
        columns = ([normal ** (n - 1 - j) if j < n else zero for (n,) in parts] for j in places)
        images.append(tuple(combination(factors, column) for column in columns))
    support = [tuple(algebra[t] if i == j else zero for i in places) for j in places]
    return images, jets.relations + support


@dataclass(frozen=True)
class Completion:
    """The outcome of Algorithm 3: the telescopers to merge in, and a sentence on what happened."""

    added: list[Telescoper]
    note: str


def complete_system(
    operators: Sequence[Operator], ideal: Sequence[Operator], limits: Limits, backend: Backend
) -> Completion:
    """Algorithm 3: make the system with these left sides inhomogeneous holonomic.

    The operators and the ideal, which annihilates the integrand, share an algebra. If the operators
    do not generate a holonomic ideal, the equations of method (b) are added. They are telescopers
    of `ideal` whose boundary terms vanish at every finite end at which the integrand is smooth.
    """
    if is_holonomic_system(operators, list(limits), backend):
        return Completion([], "The system is inhomogeneous holonomic as derived.")
    cut = heaviside_ideal(ideal, limits, "ost-b", backend)
    return Completion(
        integration_ideal(cut, list(limits), backend).telescopers,
        "The system was not inhomogeneous holonomic, so the equations of ost-b were merged in.",
    )


def is_holonomic_system(
    operators: Sequence[Operator], over: Sequence[str], backend: Backend
) -> bool:
    """Whether operators free of the integration variables are holonomic in the other variables."""
    if not any(operators):
        return False
    base = operators[0].algebra.without(over)
    return not base.variables or is_holonomic([p.to(base) for p in operators], backend)
