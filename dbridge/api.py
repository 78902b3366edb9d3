"""The functions that `dbridge` exports for deriving and verifying."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from typing import Any

import sympy as sp

from dbridge import runtime
from dbridge.boundary.numeric import Point
from dbridge.cas.protocol import Backend
from dbridge.cas.registry import open_backend, require_backend_name
from dbridge.errors import InputError
from dbridge.integrand.functions import FUNCTIONS, Function, Z
from dbridge.model.expressions import read_expression
from dbridge.model.integral import Integral
from dbridge.model.names import register_function
from dbridge.model.problem import as_problem
from dbridge.model.result import Evidence, Method, Result
from dbridge.pipeline.derivation import derive_result
from dbridge.pipeline.options import Options
from dbridge.pipeline.solver import Solver

Names = Iterable[str | sp.Symbol] | str


def derive(
    source: Any = None,
    *,
    over: Any = None,
    assume: Any = None,
    variables: Names | None = None,
    parameters: Names | None = None,
    indices: Names | None = None,
    annihilator: Any = None,
    notation: str | None = None,
    backend: str = "singular",
    method: Method | None = None,
    homogeneous: bool = False,
    first_step: bool = False,
    plain: bool = False,
    weights: Sequence[int] | Mapping[str, int] | None = None,
    s0: int | None = None,
    b_function: bool = False,
    near: Mapping[Any, Any] | None = None,
    timeout: float | None = None,
    memory: int | None = None,
    container: str | None = None,
    transcript: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    on_stage: Callable[[str], None] | None = None,
) -> Result:
    """The linear differential equations and recurrences of an integral, with certificates.

    `source` is an integrand (text or SymPy), a `sympy.Integral`, a `Problem` or a `Path` to one.
    The keywords up to `notation` are the fields of a problem. Where `assume` leaves several
    regions, `near` picks the one beside a point. `timeout` is in seconds and `memory` in bytes.

    >>> print(derive("exp(-t - x*t^3)", over={"t": (0, "oo")}, assume=["x > 0"]).equations[0])
    27x³F″ + 54x²F′ + (6x + 1)F = 1
    """
    with limited(timeout, memory, on_stage), ExitStack() as stack:
        integral = as_problem(
            source,
            over=over,
            assume=assume,
            variables=variables,
            parameters=parameters,
            indices=indices,
            annihilator=annihilator,
            notation=notation,
        ).read()
        executor = None
        if scheduler is not None:
            from dbridge.executor import open_executor

            executor = stack.enter_context(open_executor(scheduler))
        point = _point(near, integral)
        options = Options(
            method, homogeneous, first_step, plain, weights, s0, b_function, point, executor
        )
        system = _opener(stack, backend, container=container, transcript=transcript)
        return derive_result(Solver(integral, options, system))


def with_limits(
    result: Result,
    over: Any,
    *,
    assume: Any = None,
    homogeneous: bool = False,
    backend: str = "singular",
    timeout: float | None = None,
) -> Result:
    """The result for other limits, from the same operators and certificates.

    `assume` replaces the assumptions if it is given. New symbols in the limits are parameters.
    Only the faces of a multiple integral and `homogeneous` may need the back end.
    """
    with limited(timeout), ExitStack() as stack:
        earlier = result.problem.read()
        fields = result.problem.model_dump(exclude={"format", "parameters"}) | {"over": over}
        if assume is not None:
            fields["assume"] = assume
        integral = as_problem(fields.pop("integrand"), **fields).read()
        system = _opener(stack, backend)
        if integral.over != earlier.over:
            raise InputError(f"give limits for the same variables: {', '.join(earlier.over)}")
        method: Method | None = "telescoping" if result.method == "telescoping" else None
        return derive_result(Solver(integral, Options(method, homogeneous), system), result)


def verify(result: Result | str | PathLike[str], *, timeout: float | None = None) -> Evidence:
    """Re-check a result, or the file that holds one, with no CAS; or raise CheckFailed."""
    from dbridge.pipeline.verification import verify_result

    with limited(timeout):
        return verify_result(result if isinstance(result, Result) else Result.load(result))


def define_function(
    function: type[sp.Function],
    ode: Callable[..., Sequence[Any]],
    *,
    domain: tuple[Any, Any] | None,
) -> None:
    """Add a SymPy function f(orders..., z) to those that an integrand may hold.

    `ode(orders..., z)` returns rational c with c[0]*f + c[1]*f' + ... = 0. `domain` is an open real
    interval in which f is analytic, or None if it is entire. SymPy must be able to differentiate
    and evaluate the function.
    """
    if not (isinstance(function, type) and issubclass(function, sp.Function)):
        raise InputError("the function must be a subclass of sympy.Function")
    if function in FUNCTIONS and FUNCTIONS[function].derivative:
        raise InputError(f"{function.__name__} is in the table already")
    ends = (
        None
        if domain is None
        else (read_expression(str(domain[0])), read_expression(str(domain[1])))
    )
    register_function(function.__name__, function)
    FUNCTIONS[function] = Function(
        ode=lambda *orders: [sp.sympify(c, strict=True) for c in ode(*orders, Z)],
        domain=lambda *_: ends,
    )


@contextmanager
def limited(
    timeout: float | None, memory: int | None = None, on_stage: Callable[[str], None] | None = None
) -> Iterator[None]:
    runtime.require_limits(timeout, memory)
    with runtime.limits(timeout, memory, on_stage):
        yield


def _opener(stack: ExitStack, name: str, **where: Any) -> Callable[[], Backend]:
    require_backend_name(name)
    return lambda: stack.enter_context(open_backend(name, **where))


def _point(near: Mapping[Any, Any] | None, integral: Integral) -> Point | None:
    if near is None:
        return None
    point = {sp.Symbol(str(name)): read_expression(str(value)) for name, value in near.items()}
    for name, value in point.items():
        if name not in integral.free_symbols or not (value.is_number and value.is_real):
            raise InputError(
                f"`near` needs real values for the problem's symbols, not {name} = {value}"
            )
    return point
