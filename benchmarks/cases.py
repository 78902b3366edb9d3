"""The integrals of the benchmark, by family."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dbridge.model.result import Method

SYSTEMS = ("singular", "asir", "macaulay2")


@dataclass(frozen=True)
class Case:
    """`limits` replace the common time limit, for "dbridge" or a system.

    The targets are `seconds` for dbridge, and `ratios` of a system's time to dbridge's.
    """

    family: str
    name: str
    problem: Mapping[str, Any]
    method: Method = "ideal"
    systems: tuple[str, ...] = SYSTEMS
    limits: Mapping[str, float] = field(default_factory=dict)
    seconds: float | None = None
    ratios: Mapping[str, float] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"{self.family}/{self.name}"


def problem(integrand: str, over: str, *assume: str, **fields: Any) -> dict[str, Any]:
    """`over` is like "u=0..1 v=0..oo"."""
    ranges = (part.split("=") for part in over.split())
    limits = {name: ends.split("..") for name, ends in ranges}
    return {"integrand": integrand, "over": limits, "assume": list(assume), **fields}


def v(k: int, end: str = "oo") -> dict[str, Any]:
    product = "*".join(f"(t^2 - {i * i})" for i in range(1, k + 1))
    return problem(f"exp(-x*t*{product})", f"t=0..{end}", "x > 0")


def _family(family: str, over: str, assume: str, *integrands: str) -> list[Case]:
    return [Case(family, f, problem(f, over, *assume.split(", "))) for f in integrands]


EXAMPLE_3 = problem(
    "1/(x*t + y + t^10)", "t=a..b", "x > 0", "y > 0", "0 < a < b", parameters=["a", "b"]
)

# Seconds of ore_algebra's `ct`, from an earlier run on two cores: it needs Sage.
ORE_ALGEBRA = {"v4": 0.52, "v6": 2.3, "v8": 11.4, "Example 3": 2.0}

_NO_LIMITS = {"over": {"t": []}, "assume": [], "parameters": []}

CASES = [
    *(Case("paper", f"v{k}", v(k)) for k in (1, 2, 3)),
    Case(
        "paper",
        "v4",
        v(4),
        limits={"singular": 260, "asir": 260},
        ratios={"singular": 60, "asir": 100},
    ),
    # The systems take no limits, so they have no more to do for these than for v_k.
    *(Case("paper", f"v{k}-bar", v(k, "1"), systems=()) for k in (1, 2, 3, 4)),
    Case("large", "v5", v(5), systems=(), limits={"dbridge": 60}, seconds=20),
    Case("large", "v6", v(6), systems=(), limits={"dbridge": 240}, seconds=180),
    Case("two-variables", "Example 3", EXAMPLE_3),
    *_family(
        "two-variables",
        "t=0..oo",
        "x > 0, y > 0",
        "exp(-t^6 - x*t^2 - y*t)",
        "exp(-x*(t^4 - t) - y*t^2)",
    ),
    *_family(
        "dense",
        "t=0..oo",
        "x > 0",
        "exp(-x*(t^6 + 2*t^5 - 3*t^4 + t^3 + 5*t^2 - 4*t))",
        "exp(-x*(2*t^7 - t^6 + 3*t^5 + t^4 - 4*t^3 + 2*t^2 + 5*t))",
    ),
    *_family(
        "mixed",
        "t=0..oo",
        "x > 0",
        "exp(-x*(t^3 - 2*t) - t^5 - t^2)",
        "exp(-x*(t^6 - 3*t^2 + t) - t^4 + 2*t^3)",
    ),
    *_family(
        "rational",
        "t=0..1",
        "x > 0",
        "1/(t^5 + 2*t^3 + t + 1 + x*(t^2 + 1))",
        "1/(t^7 + 3*t^5 + t^4 + 2*t^2 + t + x)",
    ),
    *_family(
        "powers",
        "t=0..1",
        "x > 0",
        "(t^6 + 2*t^4 + t^3 + 3*t + x)^(1/3)",
        "t^(1/2)*(1 - t)^(1/3)*(1 + x*t + t^3)^(-1/5)",
    ),
    *(
        Case("double", f, problem(f, "u=0..1 v=0..1", "0 < x < 1"))
        for f in ("1/(1 - x*u*v)", "exp(-u^2 - v^2 - x*u*v)", "exp(-x*(u^3 + v^2 + u*v))")
    ),
    Case("heaviside", "v2 (a)", v(2), "ost-a"),
    Case("heaviside", "v2 (b)", v(2), "ost-b"),
    Case("heaviside", "v2-bar (a)", v(2, "1"), "ost-a"),
    Case("heaviside", "v3 (a)", v(3), "ost-a"),
    Case("heaviside", "v3 (b)", v(3), "ost-b"),
    *(
        Case("telescoping", name + suffix, given, "telescoping", (), seconds=ORE_ALGEBRA[name] / 5)
        for name, source in {"v4": v(4), "v6": v(6), "v8": v(8), "Example 3": EXAMPLE_3}.items()
        for suffix, given in ((", no limits", source | _NO_LIMITS), ("", source))
    ),
    Case("telescoping", "v12", v(12), "telescoping", (), {"dbridge": 90}, seconds=60),
]

# The arguments of the command, and the target in seconds.
COLD_STARTS = {
    "Example 2": (["derive", "exp(-t - x*t^3)", "--over", "t=0..oo", "--assume", "x > 0"], 1.5),
    "--help": (["--help"], 0.2),
}

FAMILIES = [*dict.fromkeys(case.family for case in CASES), "cold"]
