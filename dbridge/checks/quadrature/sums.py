"""Products of one-dimensional rules, summed at rising effort."""

import operator
from collections import defaultdict
from collections.abc import Sequence

from flint import acb, acb_mat, arb

from dbridge.checks.quadrature.balls import Inconclusive, power_of_two
from dbridge.checks.quadrature.rules import Node, Rule
from dbridge.checks.quadrature.sampling import Sampler


class ProductSum:
    """One rule for each chart. A walk goes on until its terms are negligible and falling.

    A `thorough` sum starts on a finer and unrelated grid, and walks further.
    """

    def __init__(self, sampler: Sampler, rules: Sequence[Rule], thorough: bool) -> None:
        self._sampler, self._rules = sampler, rules
        self._single = len(rules) == 1
        self._first_density = (3 if thorough else 2) * (2 if self._single else 1)
        # For each axis and side. It grows, so that no walk stops short of what another one found.
        self._least_reach = defaultdict[tuple[int, int], float](
            lambda: (3.0 if self._single else 1.0) + thorough / 2
        )
        self._negligible = power_of_two(-sampler.bits)
        self._known: dict[float, acb_mat] = {}

    def at_level(self, level: int) -> list[acb]:
        """In one dimension each level doubles the nodes and reuses the old ones."""
        growth = 2.0 if self._single else 1.42
        density = round(self._first_density * growth**level)
        return list(self._sum((), acb(1), density).entries())

    def _sum(self, places: tuple[acb, ...], weight: acb, density: int) -> acb_mat:
        sampler = self._sampler
        total = acb_mat(1, len(sampler.masses))
        for number, side in enumerate(self._rules[len(places)].sides(density)):
            way = (len(places), number)
            before: list[arb] = []
            quiet = 0
            for node in side:
                row = self._term(places, weight, node, density)
                total += row
                if node.reach is None:
                    continue
                sizes = sampler.weigh(row)
                falling = bool(before) and all(map(operator.le, sizes, before))
                small = all(
                    size <= self._negligible * mass
                    for size, mass in zip(sizes, sampler.masses, strict=True)
                )
                quiet = quiet + 1 if small else 0
                # One small term may be a mere zero of the integrand.
                if abs(node.reach) >= self._least_reach[way] and quiet >= 2 and falling:
                    break
                if abs(node.reach) > 7.5 and sizes[0] > before[0] and not small:
                    raise Inconclusive("the integral seems to diverge at an end")
                if sizes[0] > sampler.masses[0] / 256:
                    self._least_reach[way] = max(self._least_reach[way], abs(node.reach))
                before = sizes
        return total

    def _term(self, outer: tuple[acb, ...], weight: acb, node: Node, density: int) -> acb_mat:
        places = (*outer, node.place)
        if len(places) < len(self._rules):
            return self._sum(places, weight * node.weight, density)
        if not self._single or node.reach is None:
            return self._sampler(places, weight * node.weight)
        if node.reach not in self._known:
            self._known[node.reach] = self._sampler(places, node.weight * density)
        return self._known[node.reach] / density
