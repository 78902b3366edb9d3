"""Linear dependence over a field of rational functions."""

from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

from dbridge.algebra.rational import RationalFunction
from dbridge.runtime import checkpoint

Key = TypeVar("Key", bound=Hashable)
Label = TypeVar("Label", bound=Hashable)


def add_multiple(
    target: dict[Key, RationalFunction],
    factor: RationalFunction,
    source: Mapping[Key, RationalFunction],
) -> None:
    """target += factor * source, on sparse vectors that hold no zeros."""
    for key, value in source.items():
        total = target[key] + factor * value if key in target else factor * value
        if total:
            target[key] = total
        else:
            target.pop(key, None)


class Span(Generic[Key, Label]):
    """The span of labelled sparse vectors, grown one vector at a time."""

    def __init__(self) -> None:
        self._rows: list[
            tuple[Key, dict[Key, RationalFunction], dict[Label, RationalFunction]]
        ] = []

    def __len__(self) -> int:
        return len(self._rows)

    def _reduce(
        self, vector: Mapping[Key, RationalFunction]
    ) -> tuple[dict[Key, RationalFunction], dict[Label, RationalFunction]]:
        rest = {key: value for key, value in vector.items() if value}
        combination: dict[Label, RationalFunction] = {}
        for pivot, row, origin in self._rows:
            if pivot in rest:
                checkpoint()
                factor = rest[pivot]
                add_multiple(rest, -factor, row)
                add_multiple(combination, factor, origin)
        return rest, combination

    def express(
        self, vector: Mapping[Key, RationalFunction]
    ) -> dict[Label, RationalFunction] | None:
        """The vector as a combination of the labelled ones, or None if it is outside the span."""
        rest, combination = self._reduce(vector)
        return None if rest else combination

    def add(
        self, label: Label, vector: Mapping[Key, RationalFunction]
    ) -> dict[Label, RationalFunction] | None:
        """Like `express`, but a vector outside the span joins it."""
        rest, combination = self._reduce(vector)
        if not rest:
            return combination
        # The smallest pivot keeps the entries small.
        pivot = min(rest, key=lambda key: len(rest[key].numerator) + len(rest[key].denominator))
        scale = rest[pivot].inverse()
        origin = {name: -value * scale for name, value in combination.items()} | {label: scale}
        self._rows.append((pivot, {key: value * scale for key, value in rest.items()}, origin))
        return None
