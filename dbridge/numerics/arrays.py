"""A result for NumPy and SciPy, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy
from flint import acb

from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive
from dbridge.checks.quadrature.program import Program
from dbridge.errors import InputError, Unsupported
from dbridge.model.result import Result
from dbridge.numerics.extras import optional
from dbridge.numerics.points import Given, Point, describe, grid, read_axes, read_number
from dbridge.numerics.values import Evaluator, Source, Value, evaluators_of, outcomes_at

Array: TypeAlias = Any

_DIGITS = 16
_NODES = 24
_TOLERANCE = 1e-14


def floats_at(evaluators: Sequence[Evaluator], points: Sequence[Point], digits: int) -> Array:
    """The values as complex numbers, with NaN where there is none."""
    outcomes = outcomes_at(evaluators, points, digits)
    numbers = [complex(v) if isinstance(v, Value) else math.nan for v in outcomes]
    return optional("numpy").array(numbers, dtype=complex)


def to_callable(result: Source | Sequence[Source]) -> Callable[..., Array]:
    """The integral as a function of NumPy arrays, which broadcast against each other.

    Its arguments are the variables, the parameters and the indices, in that order or by name.
    It gives NaN outside the result's region. A long array in one variable is served by Chebyshev
    interpolants, good to about 14 digits of the values nearby.
    """
    numpy, evaluators = optional("numpy"), evaluators_of(result)
    integral = evaluators[0].integral
    symbols = integral.free_symbols

    def exactly(columns: Sequence[Array]) -> Array:
        table = numpy.stack(numpy.broadcast_arrays(*columns), axis=-1).reshape(-1, len(symbols))
        usable = numpy.isfinite(table).all(axis=1)
        points = [
            {x: read_number(x.name, number) for x, number in zip(symbols, row, strict=True)}
            for row in table[usable].tolist()
        ]
        if any(not point[n].is_Integer for point in points for n in integral.indices):
            raise InputError("an index takes only integers")
        values = numpy.full(len(table), math.nan, dtype=complex)
        values[usable] = floats_at(evaluators, points, _DIGITS)
        return values

    def function(*positional: Any, **named: Any) -> Array:
        names = [x.name for x in symbols]
        if len(positional) > len(names) or set(named) != set(names[len(positional) :]):
            raise InputError(f"the arguments are {', '.join(names)}, each given once")
        given = [*positional, *(named[name] for name in names[len(positional) :])]
        if any(numpy.iscomplexobj(column) for column in given):
            raise InputError("the arguments must be real")
        columns = [numpy.asarray(column, dtype=float) for column in given]
        shape = numpy.broadcast_shapes(*(column.shape for column in columns))
        moving = [k for k, column in enumerate(columns) if column.size != 1]
        if len(moving) == 1 and symbols[k := moving[0]] in integral.variables:
            fixed = [column.ravel() for column in columns]
            values = _interpolated(lambda x: exactly([*fixed[:k], x, *fixed[k + 1 :]]), fixed[k])
        else:
            values = exactly(columns)
        return (values if numpy.nan_to_num(values.imag).any() else values.real).reshape(shape)[()]

    return function


def _interpolated(exactly: Callable[[Array], Array], places: Array) -> Array:
    """Halve the range until an interpolant serves each part, or the part has few points."""
    numpy, chebyshev = optional("numpy"), optional("numpy.polynomial.chebyshev")
    distinct, positions = numpy.unique(places, return_inverse=True)
    values = numpy.full(len(distinct), math.nan, dtype=complex)
    parts, sparse = [numpy.flatnonzero(numpy.isfinite(distinct))], []
    while True:
        sparse += [part for part in parts if len(part) <= 4 * _NODES]
        if not (parts := [part for part in parts if len(part) > 4 * _NODES]):
            break
        ends = [(distinct[part[0]], distinct[part[-1]]) for part in parts]
        nodes = [numpy.interp(chebyshev.chebpts2(_NODES), (-1, 1), pair) for pair in ends]
        samples = exactly(numpy.concatenate(nodes)).reshape(len(parts), _NODES)
        halves = []
        for part, pair, x, y in zip(parts, ends, nodes, samples, strict=True):
            if numpy.isfinite(y).all():
                fit = chebyshev.Chebyshev.fit(x, y, _NODES - 1, domain=pair)
                local = min(abs(y[: _NODES // 2]).max(), abs(y[_NODES // 2 :]).max())
                if abs(fit.coef[-4:]).max() <= _TOLERANCE / 4 * local:
                    values[part] = fit(distinct[part])
                    continue
            halves += numpy.split(part, [numpy.searchsorted(distinct[part], sum(pair) / 2)])
        parts = halves
    if len(rest := numpy.concatenate([*sparse, numpy.array([], dtype=int)])):
        values[rest] = exactly(distinct[rest])
    return values[positions]


@dataclass(frozen=True)
class InitialValueProblem:
    """For `solve_ivp(ivp.fun, (ivp.t0, end), ivp.y0, jac=ivp.jac)`; y[0] is the integral.

    `exponents` names the derivative or shift in each component, as in a Pfaffian system.
    """

    fun: Callable[[float, Array], Array]
    jac: Callable[[float, Array], Array]
    t0: float
    y0: Array
    exponents: tuple[tuple[int, ...], ...]


def to_ivp(
    result: Result, at: Given | None = None, along: str | sympy.Symbol | None = None
) -> InitialValueProblem:
    """The Pfaffian system along one variable, by default the first, starting from a point.

    A symbol that `at` leaves out takes its value from `result.point`.
    """
    numpy, (evaluator,) = optional("numpy"), evaluators_of(result)
    integral, connection = evaluator.integral, evaluator.connection
    variable = next((x for x in integral.variables if along is None or x.name == str(along)), None)
    if variable is None:
        names = ", ".join(x.name for x in integral.variables) or "none"
        raise InputError(f"a differential equation runs along a variable; the result has {names}")
    if connection is None or not connection.basis:
        raise Unsupported("the result holds no differential equation to follow; use to_callable")
    given = result.point | {str(name): value for name, value in (at or {}).items()}
    point, *others = grid(read_axes(integral, given))
    if others:
        raise InputError("an initial value problem starts from one point, not a grid")
    evaluator.require(point)
    rows, rank = connection.rows(variable.name), len(connection.basis)
    entries = [
        entry
        for row in rows
        for entry in [*map(connection.to_sympy, row.entries), connection.source(row.sources)]
    ]
    program = Program(entries, [variable], {x: v for x, v in point.items() if x != variable})

    def table(place: float) -> Array:
        with precision(128):
            numbers = numpy.array([complex(value) for value in program(acb(float(place)))])
        return (numbers if numbers.imag.any() else numbers.real).reshape(rank, rank + 1)

    start = float(point[variable])
    if not numpy.isfinite(table(start)).all():
        raise Unsupported(f"the system is singular at {describe(point)}; start from another point")
    try:
        initial = numpy.array(
            list(map(complex, evaluator.quadrature.vector(connection.basis, point, 80)))
        )
    except Inconclusive as failure:
        raise Unsupported(f"no initial values were found at {describe(point)}: {failure}") from None
    is_complex = initial.imag.any() or numpy.iscomplexobj(table(start))
    return InitialValueProblem(
        lambda place, y: table(place) @ numpy.append(y, 1),
        lambda place, y: table(place)[:, :-1],
        start,
        initial if is_complex else initial.real,
        tuple(connection.basis),
    )
