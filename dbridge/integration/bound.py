"""The early bound: an exact presentation of D/(I + Dt*D) without a basis for the weight.

Modulo Dt*D, t^a times a pivot (see `PartialBasis`) begins with a number times a power of t. So
pivots among the relations leave finitely many monomials, and pivots among their syzygies leave
finitely many relations t^a * row. docs/integration-ideal.md has the proof.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import TypeAlias, TypeVar

from dbridge.algebra import Operator
from dbridge.cas.protocol import Row
from dbridge.integration.bfunction import BFunction, conditions, indicial
from dbridge.integration.buchberger import PartialBasis, Spend
from dbridge.integration.commutators import commutator_syzygies
from dbridge.integration.presentation import Cut, Grading, Presentation, combination

# A pivot may have a root that the b-function lacks; a huge one is not worth following.
_LARGEST_EXPONENT = 500
_COMMUTATORS_HEAD_START = 5000
_HANDICAPS = (0, 20_000, 200_000)

T = TypeVar("T")
_Steps: TypeAlias = Generator[None, None, T | None]
"""A search that pauses after each step, and ends in None if it fails."""


def early_cut(
    generators: Sequence[Operator],
    over: Sequence[str],
    spend: Spend,
    others: Sequence[Sequence[Operator]] = (),
) -> Cut | None:
    """None if some pivot does not exist. `others` are up to two larger sets of generators.

    The search may be a hundred times shorter from any set than from the rest. So after a head
    start for the smaller ones, they share the effort equally.
    """
    systems, efforts = {0: generators}, list(_HANDICAPS)
    for k, system in enumerate(others, start=1):
        if len(system) > max(map(len, systems.values())):
            systems[k] = system

    def account(k: int, effort: int) -> None:
        efforts[k] += effort
        spend(effort)

    searches = {k: _search(system, over, partial(account, k)) for k, system in systems.items()}
    while searches:
        k = min(searches, key=efforts.__getitem__)
        try:
            next(searches[k])
        except StopIteration as end:
            if isinstance(end.value, Cut):
                return end.value
            del searches[k]
    return None


def _search(generators: Sequence[Operator], over: Sequence[str], spend: Spend) -> _Steps[Cut]:
    """Integrate one variable at a time."""
    module, limit = Presentation.of_ideal(generators[0].algebra, generators), 0
    polynomials: list[BFunction] = []
    for t in over:
        grading = Grading(module.algebra, {t: 1})
        if not module.relations or (found := (yield from _pivots(module, grading, spend))) is None:
            return None
        cofactors, syzygies = found
        pivots = [combination(row, module.relations) for row in cofactors]
        own = [indicial(grading.initial_form(p.row[j]), t) for j, p in enumerate(pivots)]
        theirs = [indicial(grading.initial_form(row[i]), t) for i, row in enumerate(syzygies)]
        if max(last for last, _ in own + theirs) > _LARGEST_EXPONENT:
            return None
        reaches = [last for last, _ in theirs]
        limit = max(
            [max(last, 0) + shift for (last, _), shift in zip(own, module.weights, strict=True)]
            + [
                reach + grading.weight(relation.row, module.weights)
                for reach, relation in zip(reaches, module.relations, strict=True)
                if reach >= 0
            ]
        )
        reaches += [limit - grading.weight(pivot.row, module.weights) for pivot in pivots]
        module = replace(module, relations=module.relations + pivots)
        module = module.integrated(grading, limit, reaches)
        if t != over[-1]:
            module = module.pruned()
        polynomials += [polynomial for _, polynomial in own + theirs]
    return Cut(module, limit, conditions(polynomials))


def _pivots(
    module: Presentation, grading: Grading, spend: Spend
) -> _Steps[tuple[list[Row], list[Row]]]:
    """The cofactors of a pivot for each monomial, and then a pivot for each relation.

    The latter are combinations of the relations that lie in the module of the former.
    """
    algebra, (t,) = module.algebra, grading.over
    rows = [relation.row for relation in module.relations]
    rank, count = len(module.monomials), len(rows)
    shifts = [grading.weight(row, module.weights) for row in rows]
    relations = PartialBasis(algebra, t, module.weights, rank + count, spend)
    syzygies = PartialBasis(algebra, t, shifts, count, spend)
    for i in sorted(range(count), key=shifts.__getitem__):
        relations.include(rows[i] + tuple(algebra.operator(int(k == i)) for k in range(count)))
    unused: list[Row] = []
    while not relations.has_all_pivots:
        if not relations.has_pairs:
            return None
        if syzygy := relations.step():
            unused.append(syzygy)
        yield
    cofactors = [pivot[rank:] for pivot in relations.pivots()]
    for row in cofactors + unused:
        syzygies.absorb(row)
        yield
    commutators = commutator_syzygies([row[0] for row in rows]) if rank == 1 else iter(())
    commutator_effort = -_COMMUTATORS_HEAD_START
    while not syzygies.has_all_pivots:
        # Three lines of work share the effort equally.
        efforts = [b.effort if b.has_pairs else inf for b in (syzygies, relations)]
        if commutator_effort <= min(efforts) and (step := next(commutators, None)):
            spend(step[0])
            commutator_effort, syzygy = commutator_effort + step[0], step[1]
        elif min(efforts) == inf:
            return None
        else:
            syzygy = (syzygies if efforts[0] <= efforts[1] else relations).step()
        if syzygy:
            syzygies.absorb(syzygy)
        yield
    return cofactors, syzygies.pivots()
