"""dbridge.evaluate beside mpmath.quad at equal accuracy, with the derivation counted.

    python benchmarks/evaluation.py [--share 10]

Times are CPU seconds. With --share N, mpmath takes every N-th point and its time is scaled up.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath

import dbridge


@dataclass(frozen=True)
class Case:
    title: str
    problem: dict[str, Any]
    at: str
    digits: int
    target: float
    by_mpmath: Callable[[Any], Any]


def example_2(x: Any) -> Any:
    return mpmath.quad(lambda t: mpmath.exp(-t - x * t**3), [0, mpmath.inf])


def example_2_cut_short(x: Any) -> Any:
    """The tail beyond 16 is below 1e-1200, and mpmath is spared it."""
    return mpmath.quad(lambda t: mpmath.exp(-t - x * t**3), [0, 16])


def quarter_plane_walks(x: Any) -> Any:
    def integrand(u: Any, v: Any) -> Any:
        a, b = mpmath.cos(u), mpmath.cos(v)
        return (1 + a) * (1 + b) / (1 - 2 * x * (a + b))

    return mpmath.quad(integrand, [0, mpmath.pi], [0, mpmath.pi])


def dilogarithm(x: Any) -> Any:
    return mpmath.quad(lambda u, v: 1 / (1 - x * u * v), [0, 1], [0, 1])


EXAMPLE_2 = {"integrand": "exp(-t - x*t^3)", "over": {"t": [0, "oo"]}, "assume": ["x > 0"]}
WALKS = {
    "integrand": "(1 + cos(u))*(1 + cos(v))/(1 - 2*x*(cos(u) + cos(v)))",
    "over": {"u": [0, "pi"], "v": [0, "pi"]},
    "assume": ["-1/4 < x < 1/4"],
}
DILOGARITHM = {
    "integrand": "1/(1 - x*u*v)",
    "over": {"u": [0, 1], "v": [0, 1]},
    "assume": ["x < 1"],
}
CASES = [
    Case("Example 2, 1,000 points", EXAMPLE_2, "0.1..5:1000", 30, 20, example_2),
    Case("Example 2, one point", EXAMPLE_2, "7/10", 1000, 1, example_2_cut_short),
    Case("dilogarithm, double, 200 points", DILOGARITHM, "0.05..0.9:200", 15, 50, dilogarithm),
    Case("walks, double, 200 points", WALKS, "0.01..0.2:200", 15, 50, quarter_plane_walks),
]


def measure(case: Case, share: int) -> str:
    start = time.process_time()
    result = dbridge.derive(case.problem, method="telescoping")
    derived = time.process_time()
    values = dbridge.evaluate(result, {"x": case.at}, case.digits)
    evaluated = time.process_time()
    sample = values[::share]
    with mpmath.workdps(case.digits):
        theirs = [case.by_mpmath(mpmath.mpf(value.at["x"])) for value in sample]
        rival = (time.process_time() - evaluated) * len(values) / len(sample)
        gap = max(
            abs(mpmath.mpf(v.value) / other - 1) for v, other in zip(sample, theirs, strict=True)
        )
    ratio = rival / (evaluated - start)
    return (
        f"| {case.title} | {case.digits} | {derived - start:.2f} | {evaluated - derived:.2f} "
        f"| {rival:.1f} | {ratio:.0f}× | {case.target:g}× | {mpmath.nstr(gap, 1)} |"
    )


def main(share: int = 1) -> None:
    # Neither side pays for imports: a first small problem loads every module.
    warm_up = dbridge.derive("exp(x*t)", over={"t": (0, 1)}, method="telescoping")
    dbridge.evaluate(warm_up, {"x": "1..2:9"})
    print("| Case | Digits | Derive | Evaluate | mpmath.quad | Ratio | Target | Largest gap |")
    print("|---|---|---|---|---|---|---|---|")
    for case in CASES:
        print(measure(case, share), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=int, default=1, metavar="N")
    main(max(1, parser.parse_args().share))
