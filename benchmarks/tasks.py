"""What is timed. Each task runs in a fresh process, and warms up before it starts the clock."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import dbridge
from benchmarks.cases import Case
from dbridge import runtime
from dbridge.algebra import Operator, WeylAlgebra
from dbridge.boundary.heaviside import heaviside_ideal
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Backend
from dbridge.cas.registry import open_backend
from dbridge.checks.ideals import outside
from dbridge.errors import DbridgeError, OutOfTime
from dbridge.integrand.holonomic import holonomic_ideal
from dbridge.integrand.integrand import Integrand
from dbridge.integration.ideal import integration_ideal
from dbridge.model.operators import read_operator
from dbridge.model.problem import as_problem
from dbridge.pipeline.solver import limits_of

T = TypeVar("T")

_SECONDS_TO_COMPARE = 30


@dataclass
class Outcome:
    """`status` is "done", "limit" or "failed". `operators` generate the integration ideal."""

    status: str
    seconds: float
    detail: str = ""
    megabytes: int = 0
    ideals: str = ""
    stages: dict[str, float] = field(default_factory=dict)
    operators: list[str] = field(default_factory=list)


Stopped = Callable[[], None]
"""Is called when the clock stops, so that later work does not count towards the peak memory."""


def _timed(work: Callable[[], T], limit: float, stopped: Stopped) -> tuple[Outcome, T | None]:
    start = time.perf_counter()
    try:
        with runtime.limits(limit):
            value = work()
        return Outcome("done", time.perf_counter() - start), value
    except OutOfTime as error:
        return Outcome("limit", limit, str(error)[:200]), None
    except DbridgeError as error:
        return Outcome("failed", time.perf_counter() - start, str(error)[:200]), None
    finally:
        stopped()


def _warm_up(case: Case) -> None:
    """Start Singular and finish SymPy's lazy imports, on an integral that is no case."""
    over = {"s": (0, "oo")}
    dbridge.derive("exp(-z*s^2 - s)", over=over, assume=["z > 0"], method=case.method)
    if case.method != "telescoping":
        # A race takes a second process, and primes take a library of procedures.
        with open_backend() as backend, backend.twin() as twin:
            for system in (backend, twin):
                integration_ideal(_small_ideal(), ["s"], system)


def _small_ideal() -> list[Operator]:
    algebra = WeylAlgebra(("s", "z"))
    s, z = algebra["s"], algebra["z"]
    return [algebra["Ds"] + 2 * z * s + 1, algebra["Dz"] + s * s]


def _ideal_of(case: Case, backend: Backend) -> tuple[list[Operator], Sequence[str]]:
    """The ideal that `derive` integrates, and the integration variables."""
    integral = as_problem(case.problem).read()
    integrand = Integrand([integral.integrand], integral.algebra)
    ideal = holonomic_ideal(integrand.module, integrand.element, backend, powers=integrand.powers())
    if case.method in ("ost-a", "ost-b"):
        ideal = heaviside_ideal(ideal, limits_of(integral.ranges, integrand), case.method, backend)
    return ideal, integral.over


def whole_call(case: Case, limit: float, options: dict[str, Any], stopped: Stopped) -> Outcome:
    """`dbridge.derive`, with certificates, their check, right sides and the spot check."""
    _warm_up(case)
    options = {"method": case.method} | options
    outcome, result = _timed(lambda: dbridge.derive(case.problem, **options), limit, stopped)
    if result is not None:
        outcome.stages = result.seconds
        if case.systems and result.method != "telescoping":
            firsts = (e.steps[0].operator if e.steps else e.operator for e in result.equations)
            outcome.operators = list(dict.fromkeys(firsts))
    return outcome


def ideal_alone(case: Case, limit: float, stopped: Stopped) -> Outcome:
    """`integration_ideal`. It cannot leave out the certificates, which prove its operators."""
    _warm_up(case)
    with open_backend() as backend:
        ideal, over = _ideal_of(case, backend)
        return _timed(lambda: integration_ideal(ideal, over, backend), limit, stopped)[0]


def own_routine(
    case: Case, limit: float, system: str, operators: list[str], stopped: Stopped
) -> Outcome:
    """A system's integration routine, and whether it finds the ideal of dbridge's `operators`."""
    with open_backend() as singular:
        ideal, over = _ideal_of(case, singular)
        singular.close()
    with open_backend(system) as backend:
        certificates = system == "asir"
        backend.native_integral(_small_ideal(), ["s"], certificates=certificates)
        outcome, theirs = _timed(
            lambda: backend.native_integral(ideal, over, certificates=certificates), limit, stopped
        )
    if theirs is not None and operators:
        ours = [read_operator(text, ideal[0].algebra) for text in operators]
        outcome.ideals = runtime.attempt(_SECONDS_TO_COMPARE, lambda: relation(ours, theirs)) or ""
    return outcome


def relation(ours: Sequence[Operator], theirs: Sequence[Operator]) -> str:
    """How the system's ideal compares with dbridge's: "equal", "smaller" or "different"."""
    ours, theirs = ([p.primitive() for p in operators] for operators in (ours, theirs))
    if not _contains(ours, theirs):
        return "different"
    return "equal" if _contains(theirs, ours) else "smaller"


def _contains(ideal: Sequence[Operator], operators: Sequence[Operator]) -> bool:
    if outside(operators, ideal) is None:
        return True
    with open_backend() as backend:
        return outside(operators, groebner_basis(ideal, backend)) is None
