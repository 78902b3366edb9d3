"""Rescaling the basis vectors, so that the matrix in t and the element have low poles.

In the basis (J, J') Bessel's equation has a double pole at 0; in (J, t*J') a simple one. Poles
that are higher than they need be bring many more derivatives into the reduction, and pivots
that involve every parameter.
"""

from collections.abc import Hashable, Mapping, Sequence

from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.connection import Connection
from dbridge.integration.telescoping.partial_fractions import PartialFractions
from dbridge.integration.telescoping.polynomials import to_integers, to_rationals

# At a singular place, a higher pole of the element is moved into the basis, where it only changes
# an exponent. Lower ones are cheaper to reduce where they are.
_HIGHEST_POLE = 12


class Sheared:
    """A module and an element, after each basis vector is multiplied by a rational function."""

    def __init__(
        self, original: Connection, element: Cleared, keys: Sequence[Hashable], variable: str
    ) -> None:
        fractions = PartialFractions(original.algebra.names, variable)
        orders: dict[int, dict[tuple[Hashable, Hashable], int]] = {}
        entries = []
        for i in keys:
            for j, entry in original.image(variable, i).fractions().items():
                entries.append((i, j))
                for place, order in fractions.split(entry.denominator)[1]:
                    orders.setdefault(place, {})[i, j] = order
        self._divisor = element.denominator**0
        self._factors = dict.fromkeys(keys, self._divisor)
        for place, poles in orders.items():
            (prime,) = to_integers([fractions.places[place]])
            for key, power in _powers(dict.fromkeys(entries, 0) | poles, keys).items():
                self._factors[key] = self._factors[key] * prime**power
        for place, order in fractions.split(to_rationals(element.denominator))[1]:
            if order > _HIGHEST_POLE and place in orders:
                self._divisor = self._divisor * to_integers([fractions.places[place]])[0] ** order

        def image(coordinate: str, key: Hashable) -> Cleared:
            return self.inward(original.act(coordinate, self._basis_vector(key)))

        self._is_trivial = all(p.is_one() for p in (self._divisor, *self._factors.values()))
        rescaled = Connection(original.algebra, original.coordinates, image)
        self.module = original if self._is_trivial else rescaled
        self.element = self.inward(element)

    def inward(self, vector: Cleared) -> Cleared:
        """From the original basis to the new one."""
        if self._is_trivial:
            return vector
        return vector.times(lambda key: Cleared({key: self._divisor}, self._factors[key])).reduced()

    def outward(self, vector: Cleared) -> Cleared:
        return vector if self._is_trivial else vector.times(self._basis_vector)

    def _basis_vector(self, key: Hashable) -> Cleared:
        return Cleared({key: self._factors[key]}, self._divisor)


def _powers(
    orders: Mapping[tuple[Hashable, Hashable], int], keys: Sequence[Hashable]
) -> dict[Hashable, int]:
    """The least w >= 0 that minimise the largest orders[i, j] - w[i] + w[j], by Bellman–Ford."""
    for target in range(1, max(orders.values())):
        powers = dict.fromkeys(keys, 0)
        for _ in keys:
            settled = True
            for (i, j), order in orders.items():
                if powers[i] < (needed := powers[j] + order - target):
                    powers[i], settled = needed, False
            if settled:
                return powers
    return {}
