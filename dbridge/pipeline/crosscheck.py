"""One problem on every back end, by both methods, by the systems' routines and by quadrature."""

from __future__ import annotations

import contextvars
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from dbridge import runtime
from dbridge.algebra import Operator
from dbridge.boundary.conditions import read_conditions, sample_points
from dbridge.cas.ideals import groebner_basis
from dbridge.cas.protocol import Backend
from dbridge.cas.registry import BACKEND_NAMES, open_backend, require_backend_name
from dbridge.checks.ideals import outside
from dbridge.checks.quadrature import spot_check
from dbridge.errors import (
    BackendMissing,
    CheckFailed,
    DbridgeError,
    InputError,
    Refusal,
    Unsupported,
)
from dbridge.model.expressions import read_expression
from dbridge.model.integral import Integral
from dbridge.model.operators import operator_terms
from dbridge.model.problem import as_problem
from dbridge.model.recorded import read_piece
from dbridge.model.report import Finding, Report, Status
from dbridge.model.result import Method, Result
from dbridge.pipeline.comparison import Run, compare, compare_methods, difference
from dbridge.pipeline.derivation import derive_result
from dbridge.pipeline.guard import for_quadrature, tamed
from dbridge.pipeline.options import Options
from dbridge.pipeline.solver import Solver

SECOND_OPINION_SECONDS = 30.0
_STRAGGLER = 20  # times as long as the first back end took
_POINTS = 3
_DIGITS = 30
_NATIVE_ROUTINES = {
    "singular": "integralIdeal",
    "macaulay2": "DintegrationIdeal",
    "asir": "integration_ideal",
}


def cross_check(
    source: Any = None,
    *,
    backends: Sequence[str] | None = None,
    method: Method | None = None,
    homogeneous: bool = False,
    first_step: bool = False,
    timeout: float | None = None,
    memory: int | None = None,
    container: str | None = None,
    transcript: str | PathLike[str] | None = None,
    **fields: Any,
) -> Report:
    """Derive a problem on each back end at once, and compare everything that can be compared.

    `source` and `fields` give the problem as for `derive`. `timeout` bounds each computation on its
    own, so that a slow one costs only its own findings. A disagreement is reported, not raised.
    """
    runtime.require_limits(timeout, memory)
    integral = as_problem(source, **fields).read()
    names = list(
        dict.fromkeys([backends] if isinstance(backends, str) else backends or BACKEND_NAMES)
    )
    for name in names:
        require_backend_name(name)
    if method is None:
        method = "telescoping" if integral.indices else "ideal"
    options = Options(method, homogeneous, first_step, b_function=method != "telescoping")
    with runtime.limits(memory=memory), ExitStack() as stack:

        def open_system(name: str) -> Backend:
            opened = open_backend(name, container=container, transcript=transcript)
            return stack.enter_context(opened)

        return _Check(integral, options, open_system, timeout).report(names)


class _Check:
    def __init__(
        self,
        integral: Integral,
        options: Options,
        open_system: Callable[[str], Backend],
        timeout: float | None,
    ) -> None:
        self.integral, self.options, self.timeout = integral, options, timeout
        self.open_system = open_system
        self.systems: dict[str, Backend] = {}
        self.runs: dict[str, Run] = {}
        self.errors: dict[str, DbridgeError] = {}

    def report(self, backends: list[str]) -> Report:
        needs_cas = self.options.method != "telescoping"
        names = backends if needs_cas else ["telescoping"]
        with runtime.stage("deriving on each back end"):
            self._concurrently([partial(self._derive_or_record, name) for name in names])
        runs = [self.runs[name] for name in names if name in self.runs]
        errors = [self.errors[name] for name in names if name in self.errors]
        if not runs and not any(isinstance(error, CheckFailed) for error in errors):
            raise next((e for e in errors if not isinstance(e, BackendMissing)), errors[0])
        findings = [self._derivation(name) for name in names]
        with runtime.stage("comparing"):
            for other in runs[1:]:
                findings += self._bounded(
                    "comparison", [runs[0].name, other.name], partial(compare, runs[0], other)
                )
            if runs and needs_cas:
                findings += self._second_opinions(runs)
        with runtime.stage("quadrature"):
            findings += self._quadrature(runs)
        notes = []
        if not needs_cas:
            notes.append("Telescoping uses no back end, so only exact checks and quadrature apply.")
        elif len(runs) == 1:
            notes.append(f"Only one back end, {runs[0].name}, answered: no two were compared.")
        return Report(
            backends={run.name: run.result.backend.version for run in runs if needs_cas},
            findings=findings,
            notes=notes,
            result=runs[0].result if runs else None,
        )

    def _concurrently(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """Run the tasks at once. Without a timeout, stragglers are stopped long after a success."""
        stop, start = threading.Event(), time.monotonic()
        with ThreadPoolExecutor(len(tasks)) as pool, runtime.limits(stop=stop):
            futures = [pool.submit(contextvars.copy_context().run, task) for task in tasks]
            try:
                for _ in as_completed(futures):
                    if self.runs and self.timeout is None:
                        break
                wait(futures, 2 * SECOND_OPINION_SECONDS + _STRAGGLER * (time.monotonic() - start))
            finally:
                if not all(future.done() for future in futures):
                    stop.set()
                    for system in self.systems.values():
                        system.cancel()
        return [future.result() for future in futures]

    def _derive(self, name: str, options: Options) -> Run:
        solver = Solver(self.integral, options, lambda: self._system(name))
        result = derive_result(solver)
        generators = solver.integrated_ideal
        ideal = groebner_basis(generators, solver.backend) if generators else []
        return Run(name, result, solver.first_step, generators, ideal, solver.constants)

    def _system(self, name: str) -> Backend:
        if name not in self.systems:
            self.systems[name] = self.open_system(name)
        return self.systems[name]

    def _derive_or_record(self, name: str) -> None:
        try:
            with runtime.limits(self.timeout):
                self.runs[name] = self._derive(name, self.options)
        except InputError:
            raise
        except DbridgeError as error:
            self.errors[name] = error

    def _derivation(self, name: str) -> Finding:
        if name in self.runs:
            result = self.runs[name].result
            detail = f"{len(result.equations)} certified exactly"
            return Finding(subject="derivation", sources=[name], status="agreed", detail=detail)
        error = self.errors[name]
        is_contradiction = isinstance(error, Refusal) and not isinstance(error, Unsupported)
        return _failure(
            "derivation",
            [name],
            CheckFailed(f"{name} refuses: {error}") if is_contradiction else error,
        )

    def _bounded(
        self, subject: str, sources: list[str], work: Callable[[], Iterator[Finding]]
    ) -> list[Finding]:
        findings: list[Finding] = []
        try:
            with runtime.limits(self.timeout or SECOND_OPINION_SECONDS):
                findings.extend(work())
        except DbridgeError as error:
            findings.append(_failure(subject, sources, error))
        return findings

    def _second_opinions(self, runs: list[Run]) -> list[Finding]:
        first = runs[0]
        tasks = [
            partial(self._bounded, "own routine", [run.name], partial(self._native, run))
            for run in runs
        ]
        findings = [finding for found in self._concurrently(tasks) for finding in found]
        findings += self._bounded("plain algorithm", [first.name], partial(self._plain, first))
        return findings + self._bounded(
            "methods", [first.name, "telescoping"], partial(self._methods, first)
        )

    def _native(self, run: Run) -> Iterator[Finding]:
        system, routine = self.systems[run.name], _NATIVE_ROUTINES[run.name]
        answer = system.native_integral(run.generators, list(run.telescopers[0].certificate))
        basis = groebner_basis([p.to(run.operators[0].algebra) for p in answer], system)
        found = partial(Finding, subject="own routine", sources=[run.name, routine])
        witness = difference(run, run.operators, routine, basis)
        if witness is None:
            yield found(status="agreed", detail="each ideal contains the other")
        elif defect := _known_defect(run, basis):
            yield found(status="undecided", detail=f"known defect: {defect}", known_defect=True)
        else:
            yield found(status="refuted", detail="the ideals differ", witness=witness)

    def _plain(self, run: Run) -> Iterator[Finding]:
        plain = self._derive(run.name, replace(self.options, plain=True))
        for finding in compare(run, replace(plain, name="--plain")):
            if finding.subject == "integration ideal" or finding.status == "refuted":
                yield finding.model_copy(update={"subject": "plain algorithm"})

    def _methods(self, run: Run) -> Iterator[Finding]:
        options = replace(self.options, method="telescoping", b_function=False)
        yield from compare_methods(run, self._derive("telescoping", options))

    def _quadrature(self, runs: list[Run]) -> list[Finding]:
        groups: dict[tuple[tuple[str, str | None], ...], list[Run]] = {}
        for run in runs:
            groups.setdefault(tuple((e.operator, e.rhs) for e in run.result.equations), []).append(
                run
            )
        findings = []
        for group in groups.values():
            sources = [run.name for run in group]
            findings += self._bounded(
                "quadrature", sources, partial(self._at_points, group[0].result, sources)
            )
        return findings

    def _at_points(self, result: Result, sources: list[str]) -> Iterator[Finding]:
        integral, found = self.integral, partial(Finding, subject="quadrature", sources=sources)
        if integral.integrand is None or not integral.has_limits:
            yield found(status="unavailable", detail="it needs the integrand and its limits")
            return
        names, size = integral.algebra.names, len(integral.ranges)
        equations = [
            (
                {m[size:]: c for m, c in operator_terms(e.operator, integral).items()},
                read_expression(e.rhs or "", names),
            )
            for e in result.equations
        ]
        integral = for_quadrature(integral, [read_piece(p, names) for p in result.pieces])
        conditions = read_conditions(result)
        cuts = [read_expression(cut, names) for cut in result.cuts]
        for sample in sample_points(result, _POINTS if size == 1 else 1):
            point = tamed(integral, conditions, sample)
            seconds = (runtime.remaining() or SECOND_OPINION_SECONDS) / 4
            verdict = spot_check(
                integral,
                equations,
                point,
                cuts,
                digits=_DIGITS if size == 1 else None,
                seconds=seconds,
            )
            status: Status = "agreed" if verdict.status == "confirmed" else verdict.status
            yield found(
                status=status,
                detail=verdict.detail,
                witness=verdict.detail if status == "refuted" else None,
            )


def _known_defect(run: Run, answer: list[Operator]) -> str | None:
    """Each defect loses an operator that has a certificate, so none can excuse a loss of ours."""
    if run.name == "asir" or outside(run.operators, answer) is None:
        return None
    if run.name == "singular" and not answer and run.operators == [1]:
        return "it returns 0 for 1 when the b-function has no non-negative integer root"
    if run.result.s0 or run.name == "macaulay2":
        return "it may annihilate another generator of the integration module than 1"
    return None


def _failure(subject: str, sources: list[str], error: DbridgeError) -> Finding:
    message = str(error).splitlines()[0]
    if isinstance(error, CheckFailed):
        return Finding(
            subject=subject,
            sources=sources,
            status="refuted",
            detail="its answer fails a check",
            witness=message,
        )
    status: Status = "unavailable" if isinstance(error, BackendMissing | Refusal) else "undecided"
    return Finding(subject=subject, sources=sources, status=status, detail=message)
