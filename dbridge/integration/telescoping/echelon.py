"""A sparse echelon form whose columns come in levels, eliminated from the highest down."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from dbridge.algebra.linear import add_multiple
from dbridge.algebra.rational import RationalFunction
from dbridge.runtime import checkpoint

Key = TypeVar("Key", bound=Hashable)


@dataclass
class _Row(Generic[Key]):
    """`entries` is the vector given under `label`, minus the multiples of rows in `taken`."""

    label: Key
    entries: dict[Key, RationalFunction]
    taken: dict[int, RationalFunction] = field(default_factory=dict)


class Echelon(Generic[Key]):
    """The span of labelled vectors. A row is reduced only until it has a pivot, which keeps it
    sparse, and its origin is multiplied out only when `combination` asks for it."""

    def __init__(self, level: Callable[[Key], int], preference: Callable[[Key], Hashable]) -> None:
        self._level, self._preference = level, preference
        self._rows: list[_Row[Key]] = []
        self._pivots: dict[int, list[tuple[Key, int]]] = defaultdict(list)

    def extend(self, vectors: Mapping[Key, dict[Key, RationalFunction]]) -> None:
        waiting: dict[int, list[_Row[Key]]] = defaultdict(list)

        def put_back(rows: list[_Row[Key]]) -> None:
            for row in rows:
                if row.entries:
                    waiting[max(map(self._level, row.entries))].append(row)

        put_back([_Row(label, entries) for label, entries in vectors.items()])
        while waiting:
            level = max(waiting)
            rows = waiting.pop(level)
            for pivot, number in self._pivots[level]:
                for row in rows:
                    self._eliminate(row.entries, row.taken, pivot, number)
            while choice := self._simplest_pivot(rows, level):
                position, pivot = choice
                self._pivots[level].append((pivot, len(self._rows)))
                self._rows.append(rows.pop(position))
                for row in rows:
                    self._eliminate(row.entries, row.taken, pivot, len(self._rows) - 1)
            put_back(rows)

    def reduce(
        self, vector: Mapping[Key, RationalFunction]
    ) -> tuple[dict[Key, RationalFunction], dict[int, RationalFunction]]:
        """The part of the vector off the pivots, and the multiples of rows that make the rest."""
        rest = dict(vector)
        taken: dict[int, RationalFunction] = {}
        for level in range(max(map(self._level, rest), default=0), -1, -1):
            for pivot, number in self._pivots[level]:
                self._eliminate(rest, taken, pivot, number)
        return rest, taken

    def combination(self, taken: Mapping[int, RationalFunction]) -> dict[Key, RationalFunction]:
        """Multiples of rows, as a combination of the labelled vectors."""
        rest, combination = dict(taken), {}
        while rest:
            checkpoint()
            row = self._rows[number := max(rest)]
            combination[row.label] = factor = rest.pop(number)
            add_multiple(rest, -factor, row.taken)
        return combination

    def _eliminate(
        self,
        entries: dict[Key, RationalFunction],
        taken: dict[int, RationalFunction],
        pivot: Key,
        number: int,
    ) -> None:
        if pivot in entries:
            checkpoint()
            row = self._rows[number].entries
            taken[number] = factor = entries.pop(pivot) / row[pivot]
            add_multiple(entries, -factor, {key: v for key, v in row.items() if key != pivot})

    def _simplest_pivot(self, rows: list[_Row[Key]], level: int) -> tuple[int, Key] | None:
        """Pivots become denominators, so small ones come first, and then short rows."""

        def cost(choice: tuple[int, Key]) -> tuple[Hashable, ...]:
            entries = rows[choice[0]].entries
            top = entries[choice[1]].numerator
            return len(top) + top.total_degree(), self._preference(choice[1]), len(entries)

        choices = (
            (i, key)
            for i, row in enumerate(rows)
            for key in row.entries
            if self._level(key) == level
        )
        return min(choices, key=cost, default=None)
