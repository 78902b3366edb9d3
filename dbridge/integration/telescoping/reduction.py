"""Generalised Hermite reduction on a first-order system: normal forms modulo derivatives in t.

The partial fractions times the basis vectors are a basis of the module over the field K of the
other generators. Their derivatives are brought to echelon form, highest poles first, as far as
`poles.pole_bound` says that they can matter. A vector's normal form is then zero exactly if the
vector is a derivative.

A derivative has high poles only at the place of its own partial fraction: elsewhere they are no
worse than those of the matrix. So each place is extended alone, when a vector calls for it,
and normal forms found earlier stay valid.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

from dbridge.algebra.linear import add_multiple
from dbridge.algebra.rational import RationalFunction, degree
from dbridge.errors import Unsupported
from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.connection import Connection
from dbridge.integration.telescoping.echelon import Echelon
from dbridge.integration.telescoping.elimination import solve
from dbridge.integration.telescoping.hyperexponential import scalar_primitive
from dbridge.integration.telescoping.partial_fractions import INFINITY, PartialFractions, Term
from dbridge.integration.telescoping.poles import ORDINARY, pole_bound
from dbridge.integration.telescoping.polynomials import to_integers, to_rationals
from dbridge.runtime import checkpoint

Key: TypeAlias = tuple[Term, Hashable]
"""A partial fraction times a basis vector."""
Reduced: TypeAlias = tuple[Cleared, Callable[[], Cleared]]

# Shifting an index can move a pole for ever. This bounds the order of a recurrence in that case.
_MOST_NEW_PLACES = 64


class Reduction:
    """The quotient of a module, with basis `keys`, by its derivatives in one variable."""

    def __init__(self, module: Connection, keys: Sequence[Hashable], variable: str) -> None:
        self.module, self.variable = module, variable
        self._fractions = PartialFractions(module.algebra.names, variable)
        self._ring = ring = self._fractions.ring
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
        self._derivatives: Echelon[Key] = Echelon(self._excess, _highest_first)
        self._reached = {INFINITY: -1}
        self._most_places: int | None = None
        self._extend(self._base)
        self._speed = cache(self._speed_of_roots)
        self._action = cache(self._reduced_action)
        others = [name for name in module.coordinates if name != variable]
        self.quotient = Connection(module.algebra, others, lambda x, key: self._action(x, key)[0])

    def normal_form(self, vector: Cleared) -> Reduced:
        """The vector's class in `quotient`, and a function that gives a primitive of the rest."""
        expansion = self._expanded(vector.fractions())
        self._refuse_wandering_poles()
        orders: dict[int, int] = {}
        for term, _ in expansion:
            orders[term.place] = max(term.order, orders.get(term.place, 0))
        self._extend(orders)
        rest, taken = self._derivatives.reduce(expansion)

        def primitive() -> Cleared:
            combination = Cleared.of(self._ring, self._derivatives.combination(taken))
            return combination.times(self._vector)

        return Cleared.of(self._ring, rest), cache(primitive)

    def defect(self, coordinate: str, normal_form: Cleared) -> Cleared:
        """A primitive of: the action in the module, minus the action in the quotient."""
        if coordinate in self.module.algebra.indices:
            normal_form = normal_form.shift(coordinate)
        return normal_form.times(lambda key: self._action(coordinate, key)[1]())

    def scalar_primitive(self, derivative: Cleared) -> Cleared:
        """In a module of rank one, a primitive of a vector whose normal form is zero."""
        if not derivative:
            return derivative
        ((key, row),) = self._matrix.items()
        orders = self._base | dict(self._fractions.split(to_rationals(derivative.denominator))[1])
        poles = self._ring.constant(1)
        for place, order in orders.items():
            if place != INFINITY:
                bound = self._bounds.get(place, ORDINARY)(order)
                poles *= self._fractions.places[place] ** max(bound, 0)
        # The primitive is a polynomial times this fraction, which becomes the basis vector.
        slope = RationalFunction(-poles.derivative(self.variable), poles) + row.get(key, 0)
        a, b = to_integers([slope.denominator, slope.numerator])
        return scalar_primitive(a, b, to_integers([poles])[0], derivative, self.variable)

    def _reduced_action(self, coordinate: str, key: Any) -> Reduced:
        image = self.module.act(coordinate, self._vector(key))
        term = key[0]
        if not (speed := self._speed(coordinate, term.place)):
            return self.normal_form(image)
        # Seen from the moving roots, a logarithmic pole stays simple. That spares the echelon
        # form a dense block of size rank * deg(place).
        leading = self._leading_part(speed * self._fractions.function(term), term.place, term.order)
        drift = leading.times(lambda other: self._vector((other, key[1])))
        normal_form, primitive = self.normal_form(image + -self.module.act(self.variable, drift))
        return normal_form, cache(lambda: (primitive() + drift).reduced())

    def _speed_of_roots(self, coordinate: str, place: int) -> RationalFunction | None:
        """The polynomial in t that equals p_x / p_t modulo the place p, where it is of use."""
        terms = self._fractions.terms(place, 1)
        if len(terms) == 1 or len(self._matrix) == 1 or self._base.get(place, 0) > 1:
            return None
        p = self._fractions.places[place]
        if coordinate in self.module.algebra.indices or degree(p, coordinate) == 0:
            return None
        slope, speed = p.derivative(self.variable), RationalFunction(p.derivative(coordinate), p)
        multiples = {
            term: self._leading_part(self._fractions.function(term) * slope, place, 1)
            for term in terms
        }
        (solution,) = solve(multiples, [self._leading_part(speed, place, 1)])
        return solution.times(lambda term: self._vector((term, 0))).fractions()[0] * p

    def _leading_part(self, function: RationalFunction, place: int, order: int) -> Cleared:
        expansion = self._fractions.expand(function).items()
        return Cleared.of(self._ring, {t: c for t, c in expansion if t[:2] == (place, order)})

    def _vector(self, key: Key) -> Cleared:
        return Cleared.of(self._ring, {key[1]: self._fractions.function(key[0])})

    def _expanded(self, vector: Mapping[Hashable, RationalFunction]) -> dict[Key, RationalFunction]:
        return {
            (term, key): value
            for key, function in vector.items()
            for term, value in self._fractions.expand(function).items()
        }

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

    def _extend(self, orders: Mapping[int, int]) -> None:
        """Add the derivatives needed to reduce poles of these orders, by place."""
        terms = []
        for place, order in orders.items():
            bound = self._bounds.get(place, ORDINARY)(order)
            for level in range(self._reached.get(place, 0) + 1, bound + 1):
                self._reached[place] = level
                terms += self._fractions.terms(place, level)
        derivatives = {}
        for term in terms:
            function = self._fractions.function(term)
            slope = function.derivative(self.variable)
            for key, row in self._matrix.items():
                checkpoint()
                image = {key: slope} if slope else {}
                add_multiple(image, function, row)
                derivatives[term, key] = self._expanded(image)
        self._derivatives.extend(derivatives)

    def _excess(self, key: Key) -> int:
        """By how much a pole is worse than those that derivatives from other places bring."""
        return max(key[0].order - self._base.get(key[0].place, 0), 0)

    def _refuse_wandering_poles(self) -> None:
        places, indices = self._fractions.places, self.module.algebra.indices
        moving = [p for p in places if any(degree(p, n) > 0 for n in indices)]
        if self._most_places is None:
            self._most_places = len(moving) + _MOST_NEW_PLACES
        if len(moving) > self._most_places:
            names = ", ".join(n for n in indices if degree(moving[-1], n) > 0)
            raise Unsupported(
                f"found no recurrence: each shift of {names} moves a pole in {self.variable}, "
                f"{moving[0]} = 0, to a new place. Declare {names} a variable or a parameter"
            )


def _highest_first(key: Key) -> tuple[int, int]:
    return -key[0].order, -key[0].power
