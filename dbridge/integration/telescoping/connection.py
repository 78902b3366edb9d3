"""Modules whose matrices are computed on demand, and the submodule that one element generates."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property

from dbridge.algebra.module import divides, raised
from dbridge.algebra.weyl import Exponents, WeylAlgebra, degrevlex_key
from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.elimination import solve
from dbridge.integration.telescoping.modular import RankTest


class Connection:
    """A differential module given by `image(coordinate, key)`, the action on a basis vector.

    Only `coordinates` act on it; the other variables of the algebra have been integrated out.
    """

    def __init__(
        self,
        algebra: WeylAlgebra,
        coordinates: Sequence[str],
        image: Callable[[str, Hashable], Cleared],
    ) -> None:
        self.algebra, self.coordinates, self.image = algebra, coordinates, cache(image)

    def act(self, coordinate: str, vector: Cleared) -> Cleared:
        def row(key: Hashable) -> Cleared:
            return self.image(coordinate, key)

        if coordinate in self.algebra.indices:
            return vector.shift(coordinate).times(row).reduced()
        return (vector.derivative(coordinate) + vector.times(row)).reduced()


class Cyclic:
    """The submodule that an element generates, with the staircase of its annihilator."""

    def __init__(self, ambient: Connection, element: Cleared) -> None:
        self.ambient, self.algebra = ambient, ambient.algebra
        self._one = (0,) * len(self.algebra.coordinates)
        self._orbit = {self._one: element}
        self._staircase: list[Exponents] = []
        self._corners: list[Exponents] = []
        test = RankTest(self.algebra.ring)
        places = [self.algebra.coordinates.index(name) for name in ambient.coordinates]
        pending = {self._one}
        while pending:
            monomial = min(pending, key=degrevlex_key)
            pending.remove(monomial)
            if any(divides(corner, monomial) for corner in self._corners):
                continue
            if test.add(self.derived(monomial)):
                self._staircase.append(monomial)
                pending.update(raised(monomial, place) for place in places)
            else:
                self._corners.append(monomial)
        self.keys = test.pivots
        """The ambient coordinates that determine a vector of the submodule."""

    def last_step(self, monomial: Exponents) -> tuple[str, Exponents]:
        """Split a monomial other than 1 into a coordinate that acts last and the rest."""
        place = next(i for i, exponent in enumerate(monomial) if exponent)
        return self.algebra.coordinates[place], raised(monomial, place, -1)

    def derived(self, monomial: Exponents) -> Cleared:
        """The monomial applied to the element, in the ambient module."""
        if monomial not in self._orbit:
            coordinate, rest = self.last_step(monomial)
            self._orbit[monomial] = self.ambient.act(coordinate, self.derived(rest))
        return self._orbit[monomial]

    def annihilator(self) -> list[Cleared]:
        """The reduced Gröbner basis, monic and smallest first, as vectors over the monomials."""
        tails = self._operators([self.derived(corner) for corner in self._corners])
        return [
            Cleared(
                {corner: tail.denominator, **{m: -p for m, p in tail.numerators.items()}},
                tail.denominator,
            )
            for corner, tail in zip(self._corners, tails, strict=True)
        ]

    def module(self) -> tuple[Connection, Cleared]:
        """The submodule, in the basis that is the identity matrix on `keys`, and the element.

        This keeps the ambient basis where it can; the staircase as a basis would bring
        apparent singularities.
        """
        element = self.derived(self._one)
        if len({k for m in self._staircase for k in self.derived(m).numerators}) == len(self.keys):
            return self.ambient, element
        basis = {key: op.times(self.derived).reduced() for key, op in self._inverse.items()}

        def image(coordinate: str, key: Hashable) -> Cleared:
            return self.ambient.act(coordinate, basis[key]).restricted(self.keys).reduced()

        submodule = Connection(self.algebra, self.ambient.coordinates, image)
        return submodule, element.restricted(self.keys).reduced()

    def operator_for(self, vector: Cleared) -> Cleared:
        """The operator under the staircase that takes the element to a vector of `module()`."""
        return vector.times(lambda key: self._inverse[key]).reduced()

    @cached_property
    def _inverse(self) -> dict[Hashable, Cleared]:
        units = [Cleared.unit(self.algebra.ring, key) for key in self.keys]
        return dict(zip(self.keys, self._operators(units), strict=True))

    def _operators(self, targets: Sequence[Cleared]) -> list[Cleared]:
        basis = {m: self.derived(m).restricted(self.keys) for m in self._staircase}
        return solve(basis, [target.restricted(self.keys) for target in targets])
