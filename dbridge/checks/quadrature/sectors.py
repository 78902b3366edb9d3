"""Sector decomposition, for the corners where a product of rules converges slowly.

A factor such as 1/(u + v) is not a product of powers near u = v = 0. On the sector v = u·w it is
1/u times a smooth function, which the double exponential rule takes in its stride.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import sympy
from flint import acb

from dbridge.checks.quadrature.balls import log2, power_of_two
from dbridge.checks.quadrature.sampling import Chart, Sampler

_MOST_SPLITS = 3


def sectors(sampler: Sampler) -> list[Sampler]:
    """Unit cubes that add up to a box of intervals and rays; none if no corner needs them."""
    halves = [list(_halves(chart)) for chart in sampler.charts]
    corners = [sampler.within(charts) for charts in itertools.product(*halves)]
    found = [sector for corner in corners for sector in _split(corner, _MOST_SPLITS)]
    return found if len(found) > len(corners) else []


def _halves(chart: Chart) -> Iterator[Chart]:
    """Each has an end of the chart at 0."""
    s, half = sympy.Dummy("s"), sympy.S.Half
    maps = (
        [(s / 2, half), (1 - s / 2, half)]
        if chart.shape == "interval"
        else [(s, 1), (1 / s, s**-2)]
    )
    for image, jacobian in maps:
        yield chart.after(Chart(chart.coordinate, s, image, jacobian, "interval"))


def _split(sampler: Sampler, splits_left: int) -> Iterator[Sampler]:
    pair = _entangled(sampler) if splits_left else None
    if pair is None:
        yield sampler
        return
    for larger, smaller in (pair, pair[::-1]):
        u, v = (sampler.charts[k].coordinate for k in (larger, smaller))
        change = {v: u * v}
        charts = [
            replace(
                chart,
                image=chart.image.xreplace(change),
                jacobian=chart.jacobian.xreplace(change) * (u if k == smaller else 1),
            )
            for k, chart in enumerate(sampler.charts)
        ]
        yield from _split(sampler.within(charts), splits_left - 1)


def _entangled(sampler: Sampler) -> tuple[int, int] | None:
    """Two coordinates along whose diagonal the integrand is far larger than a product would be."""
    count = len(sampler.charts)
    for pair, elsewhere in itertools.product(itertools.combinations(range(count), 2), (1, 60)):
        excess = 0.0
        for depths in itertools.product((16, 36), repeat=2):
            chosen = dict(zip(pair, depths, strict=True))
            places = (power_of_two(-chosen.get(k, elsewhere)) * (1 - k / 17) for k in range(count))
            size = log2(sampler.probe(*(acb(place.mid()) for place in places)).abs_upper())
            excess += size if depths[0] == depths[1] else -size
        if 4 < excess < 10_000:
            return pair
    return None
