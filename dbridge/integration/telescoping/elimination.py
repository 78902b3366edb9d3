"""Square linear systems over the rational functions, solved without fractions."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from flint import fmpz_mpoly

from dbridge.integration.telescoping.cleared import Cleared
from dbridge.integration.telescoping.interpolation import solve_univariate
from dbridge.integration.telescoping.polynomials import cancelled, without_common_factor
from dbridge.runtime import checkpoint

Row: TypeAlias = Mapping[int, fmpz_mpoly]
"""An equation by column: first the unknowns, then the right sides."""

# Interpolation has a fixed cost that smaller or sparser systems do not repay.
_FEWEST_TERMS_TO_INTERPOLATE = 400


def solve(basis: Mapping[Any, Cleared], targets: Sequence[Cleared]) -> list[Cleared]:
    """Each target's coordinates in the basis, in lowest terms."""
    if not basis or not targets:
        return list(targets)
    labels, columns = list(basis), [*basis.values(), *targets]
    equations: dict[Any, dict[int, fmpz_mpoly]] = {}
    for j, column in enumerate(columns):
        for key, entry in column.numerators.items():
            equations.setdefault(key, {})[j] = entry
    rows = [without_common_factor(row) for row in equations.values()]
    entries = [entry for row in rows for entry in row.values()]
    used = [i for i, d in enumerate(zip(*(p.degrees() for p in entries), strict=True)) if any(d)]
    if len(used) == 1 and sum(map(len, entries)) >= _FEWEST_TERMS_TO_INTERPOLATE:
        solutions = solve_univariate(rows, [c.denominator for c in columns], used[0])
    else:
        triangle = _triangular(rows)
        solutions = [_back_substituted(triangle, j) for j in range(len(rows), len(columns))]
    return [
        Cleared(
            {labels[j]: p * columns[j].denominator for j, p in solution.numerators.items()},
            solution.denominator * target.denominator,
        ).reduced()
        for solution, target in zip(solutions, targets, strict=True)
    ]


def _triangular(rows: Sequence[Row]) -> list[tuple[int, Row]]:
    """Pivot columns with their rows.

    Rows lose their whole common factor, which for successive derivatives is much more than
    the previous pivot that Bareiss's method removes.
    """
    size, waiting, triangle = len(rows), list(rows), []
    while waiting:
        *_, i, column = min(
            (len(p), p.total_degree(), sum(map(len, row.values())), i, j)
            for i, row in enumerate(waiting)
            for j, p in row.items()
            if j < size
        )
        chosen = waiting.pop(i)
        triangle.append((column, chosen))
        waiting = [_eliminated(row, chosen, column) if column in row else row for row in waiting]
    return triangle


def _eliminated(row: Row, other: Row, column: int) -> Row:
    mine, theirs = cancelled(row[column], other[column])
    result = {j: p * theirs for j, p in row.items() if j != column}
    for j, p in other.items():
        if j != column:
            checkpoint()
            result[j] = result[j] - p * mine if j in result else -(p * mine)
    return without_common_factor({j: p for j, p in result.items() if p})


def _back_substituted(triangle: Sequence[tuple[int, Row]], target: int) -> Cleared:
    column, row = triangle[0]
    denominator = row[column].context().constant(1)
    known: dict[int, fmpz_mpoly] = {}
    for column, row in reversed(triangle):
        total = denominator * row.get(target, 0)
        for j in row.keys() & known.keys():
            checkpoint()
            total -= row[j] * known[j]
        if total:
            total, extra = cancelled(total, row[column])
            if not extra.is_one():
                known, denominator = {j: p * extra for j, p in known.items()}, denominator * extra
            known[column] = total
    return Cleared(known, denominator)
