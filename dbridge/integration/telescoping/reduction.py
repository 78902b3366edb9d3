"""Generalised Hermite reduction on a first-order system: normal forms modulo derivatives in t.

The partial fractions times the basis vectors are a basis of the module over the field K of the
other generators. Their derivatives are brought to echelon form, highest poles first, as far as
`poles.pole_bound` says that they can matter. A vector's normal form is then zero exactly if the
vector is a derivative.

A derivative has high poles only at the place of its own partial fraction: elsewhere they are no
worse than those of the matrix. So each place is extended alone, when a vector calls for it,
and normal forms found earlier stay valid.
"""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, TypeAlias

from dbridge.algebra.linear import Span, add_multiple
from dbridge.algebra.rational import RationalFunction, degree
from dbridge.errors import Unsupported
from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.connection import Connection
from dbridge.integration.telescoping.partial_fractions import INFINITY, PartialFractions, Term
from dbridge.integration.telescoping.poles import ORDINARY, pole_bound

Key: TypeAlias = tuple[Term, Hashable]
"""A partial fraction times a basis vector."""

# Shifting an index can move a pole for ever. This bounds the order of a recurrence in that case.
_MOST_NEW_PLACES = 64


class Reduction:
    """The quotient of a module, with basis `keys`, by its derivatives in one variable."""

    def __init__(self, module: Connection, keys: Sequence[Hashable], variable: str) -> None:
        self.module, self.variable = module, variable
        self._ring = ring = module.algebra.ring
        self._fractions = PartialFractions(ring, variable)
        self._matrix = {key: module.image(variable, key).fractions() for key in keys}
        self._base = self._orders_of_matrix()
        self._bounds = {
            place: pole_bound(
                ring,
                self._matrix,
                variable,
                None if place == INFINITY else self._fractions.places[place],
            )
            for place in self._base
        }
        self._derivatives: Span[Key, Key] = Span(self._pivot_priority)
        self._reached = {INFINITY: -1}
        self._most_places: int | None = None
        for place, order in self._base.items():
            self._extend(place, order)
        self._action = cache(self._reduced_action)
        others = [name for name in module.coordinates if name != variable]
        self.quotient = Connection(module.algebra, others, lambda x, key: self._action(x, key)[0])

    def reduce(self, vector: Cleared) -> tuple[Cleared, Cleared]:
        """The normal form, in `quotient`, and a primitive of its difference from the vector."""
        expansion: dict[Key, RationalFunction] = {}
        for key, function in vector.fractions().items():
            expansion |= self._expanded(key, function)
        self._refuse_wandering_poles()
        for term, _ in expansion:
            self._extend(term.place, term.order)
        rest, primitive = self._derivatives.reduce(expansion)
        return Cleared.of(self._ring, rest), Cleared.of(self._ring, primitive).times(self._vector)

    def defect(self, coordinate: str, normal_form: Cleared) -> Cleared:
        """A primitive of: the action in the module, minus the action in the quotient."""
        if coordinate in self.module.algebra.indices:
            normal_form = normal_form.shift(coordinate)
        return normal_form.times(lambda key: self._action(coordinate, key)[1])

    def _reduced_action(self, coordinate: str, key: Any) -> tuple[Cleared, Cleared]:
        return self.reduce(self.module.act(coordinate, self._vector(key)))

    def _vector(self, key: Key) -> Cleared:
        function = self._fractions.function(key[0])
        return Cleared({key[1]: function.numerator}, function.denominator)

    def _expanded(self, key: Hashable, function: RationalFunction) -> dict[Key, RationalFunction]:
        return {(term, key): value for term, value in self._fractions.expand(function).items()}

    def _orders_of_matrix(self) -> dict[int, int]:
        """At each place, the highest order in the derivative of a fraction from another place."""
        orders, t = {INFINITY: -1}, self.variable
        for row in self._matrix.values():
            for entry in row.values():
                growth = degree(entry.numerator, t) - degree(entry.denominator, t)
                for place, order in (
                    *self._fractions.split(entry.denominator)[1],
                    (INFINITY, growth - 1),
                ):
                    orders[place] = max(order, orders.get(place, 0))
        return orders

    def _extend(self, place: int, order: int) -> None:
        """Add the derivatives needed to reduce poles of this order."""
        bound = self._bounds.get(place, ORDINARY)(order)
        for level in range(self._reached.get(place, 0) + 1, bound + 1):
            self._reached[place] = level
            for term in self._fractions.terms(place, level):
                function = self._fractions.function(term)
                slope = function.derivative(self.variable)
                for key, row in self._matrix.items():
                    image = {key: slope} if slope else {}
                    add_multiple(image, function, row)
                    expansion: dict[Key, RationalFunction] = {}
                    for target, entry in image.items():
                        expansion |= self._expanded(target, entry)
                    self._derivatives.add((term, key), expansion)

    def _pivot_priority(self, key: Key, value: RationalFunction) -> tuple[int, ...]:
        """Poles beyond the matrix's must go first. Among equals, simple pivots keep rows small."""
        term = key[0]
        excess = max(term.order - self._base.get(term.place, 0), 0)
        size = len(value.numerator) + int(value.numerator.total_degree())
        return -excess, size, -term.order, -term.power

    def _refuse_wandering_poles(self) -> None:
        places, indices = self._fractions.places, self.module.algebra.indices
        moving = [p for p in places if any(degree(p, n) > 0 for n in indices)]
        if self._most_places is None:
            self._most_places = len(moving) + _MOST_NEW_PLACES
        if len(moving) > self._most_places:
            names = ", ".join(n for n in indices if degree(moving[-1], n) > 0)
            raise Unsupported(
                f"found no recurrence: each shift of {names} moves a pole in {self.variable}, "
                f"{moving[0]} = 0, to a new place. Declare {names} a variable or a parameter instead"
            )
