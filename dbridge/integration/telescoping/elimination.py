"""Square linear systems over the rational functions."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from dbridge.algebra.linear import Span
from dbridge.integration.telescoping.cleared import Cleared


def solve(basis: Mapping[Any, Cleared], targets: Sequence[Cleared]) -> list[Cleared]:
    """Each target's coordinates in the basis, in lowest terms."""
    span: Span[Hashable, Hashable] = Span()
    for label, vector in basis.items():
        span.add(label, vector.fractions())
    return [Cleared.of(v.denominator.context(), span.express(v.fractions()) or {}) for v in targets]
