"""A curve or a heat map of the integral, with quadrature values on top as a visible check."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import sympy
from flint import acb

from dbridge import runtime
from dbridge.algebra.precision import precision
from dbridge.checks.quadrature.balls import Inconclusive
from dbridge.checks.quadrature.program import Program
from dbridge.errors import InputError, Refusal
from dbridge.model.files import write_atomically
from dbridge.model.integral import Integral
from dbridge.model.phrasing import Phrasing, unknown_name
from dbridge.numerics.arrays import Array, floats_at
from dbridge.numerics.extras import optional
from dbridge.numerics.paths import Axis
from dbridge.numerics.points import Given, Point, as_ball, describe, grid, read_axes
from dbridge.numerics.values import Evaluator, Source, evaluators_of

IMAGE_FORMATS = ("png", "svg", "pdf")

_DIGITS = 8
_POINTS_BY_DIMENSION = {1: 301, 2: 61}
_CURVE, _SECOND_CURVE, _CHECK, _SINGULAR = "#1f5fa8", "#2a9d6f", "#d9622b", "#777777"
_LONGEST_TITLE = 90


def plot(
    result: Source | Sequence[Source],
    along: Given,
    at: Given | None = None,
    *,
    output: str | PathLike[str] | None = None,
) -> Any:
    """A matplotlib Figure, also saved to `output` if that is given.

    `along` holds one or two ranges, each as "0.1..5", "0.1..5:500", a pair of ends or a longer
    sequence, and `at` one value for each other symbol. Points outside the region stay blank.
    """
    path = None if output is None else Path(output)
    if path is not None:
        image_format(path)
    evaluators = evaluators_of(result)
    return draw(evaluators, plot_axes(evaluators[0].integral, along, at), path)


def draw(
    evaluators: Sequence[Evaluator], axes: dict[sympy.Symbol, list[sympy.Expr]], path: Path | None
) -> Any:
    picture = _Picture(evaluators, axes)
    with runtime.stage("drawing"):
        figure = picture.draw()
        if path is not None:
            write_atomically(path, _image(figure, image_format(path)))
    return figure


def image_format(path: Path) -> str:
    if (form := path.suffix.lower()[1:]) not in IMAGE_FORMATS:
        raise InputError(f"the picture's name must end in .{', .'.join(IMAGE_FORMATS)}")
    return form


def plot_axes(
    integral: Integral, along: Given, at: Given | None
) -> dict[sympy.Symbol, list[sympy.Expr]]:
    """The values of every symbol, those of `along` first."""
    if not isinstance(along, Mapping) or len(along) not in _POINTS_BY_DIMENSION:
        raise InputError("a plot runs along one or two symbols, as in x=0.1..5")
    if twice := set(map(str, along)) & set(map(str, at or {})):
        raise InputError(f"{min(twice)} has both a range and a value")
    ranges = {
        name: f"{span[0]}..{span[1]}" if isinstance(span, tuple) and len(span) == 2 else span
        for name, span in along.items()
    }
    axes = read_axes(integral, ranges | dict(at or {}), _POINTS_BY_DIMENSION[len(along)])
    for k, (symbol, values) in enumerate(axes.items()):
        if (len(set(values)) > 1) != (k < len(along)):
            need = "a range, as in {}=0..1" if k < len(along) else "one value, as in {}=1"
            raise InputError(f"{symbol} needs {need.format(symbol)}")
    return {symbol: sorted(set(values), key=float) for symbol, values in axes.items()}


def _image(figure: Any, form: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, dpi=140)
    return buffer.getvalue()


class _Picture:
    def __init__(
        self, evaluators: Sequence[Evaluator], axes: dict[sympy.Symbol, list[sympy.Expr]]
    ) -> None:
        self._numpy = numpy = optional("numpy")
        self._figure = optional("matplotlib.figure").Figure(
            figsize=(7.2, 4.6), layout="constrained"
        )
        self._evaluators, self._integral = evaluators, evaluators[0].integral
        self._ticks = {x: numpy.array(list(map(float, v))) for x, v in axes.items() if len(v) > 1}
        self._fixed = {x: values[0] for x, values in axes.items() if len(values) == 1}
        self._points = grid(axes)
        self._values = floats_at(evaluators, self._points, _DIGITS)
        self._values[~numpy.isfinite(self._values)] = math.nan
        if numpy.isnan(self._values).all():
            evaluators[0].require(self._points[0])
            raise Refusal("the integral has no value that can be drawn anywhere in the range")
        self._is_complex = bool(numpy.nan_to_num(self._values.imag).any())
        self._words = Phrasing(self._integral)

    def draw(self) -> Any:
        figure, words = self._figure, self._words
        frame, checks = figure.add_subplot(), self._checks()
        (self._curve if len(self._ticks) == 1 else self._heat_map)(frame, checks)
        title = words.definition()
        title = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
        fixed = f"\n{words.formula(describe(self._fixed))}" if self._fixed else ""
        frame.set_title(title + fixed, fontsize=10.5, parse_math=False)
        frame.set_xlabel(words.expression(next(iter(self._ticks))))
        figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
        # Jupyter shows a figure by itself only once pyplot has been imported.
        figure._repr_png_ = lambda: _image(figure, "png")
        return figure

    def _checks(self) -> dict[int, complex]:
        """Fresh quadrature at a few of the points, spread by the golden ratio."""
        drawn = self._numpy.flatnonzero(~self._numpy.isnan(self._values))
        count = 7 if len(self._integral.ranges) < 3 else 3
        row = len(list(self._ticks.values())[-1]) if len(self._ticks) == 2 else 1
        checks = {}
        for k in range(count):
            middle = int((k + 0.5) / count * len(drawn))
            place = int(
                drawn[min(middle - middle % row + int((0.2 + 0.618 * k) % 1 * row), len(drawn) - 1)]
            )
            point = self._points[place]
            owner = next(e for e in self._evaluators if not e.region.violations(point))
            try:
                checks[place] = complex(owner.quadrature.value(point, _DIGITS, patience=False))
            except Inconclusive:
                continue
        return checks

    def _check_label(self, checks: dict[int, complex]) -> str:
        gaps = [abs(v - self._values[k]) / abs(v) for k, v in checks.items() if self._values[k]]
        digits = min(_DIGITS, int(-math.log10(max([*gaps, 1e-300]))))
        return f"quadrature (agrees to {max(digits, 0)} digits)" if checks else ""

    def _is_logarithmic(self, values: Array) -> bool:
        least, greatest = self._numpy.nanmin(values), self._numpy.nanmax(values)
        return bool(least > 0 and greatest > 25 * self._numpy.nanmedian(values))

    def _curve(self, frame: Any, checks: dict[int, complex]) -> None:
        numpy, ((x, ticks),) = self._numpy, self._ticks.items()
        name, dots = unknown_name(self._integral), numpy.array(list(checks.values()), dtype=complex)
        parts = [("Re ", numpy.real, _CURVE), ("Im ", numpy.imag, _SECOND_CURVE)]
        style = ".-" if x in self._integral.indices else "-"
        for prefix, part, colour in parts if self._is_complex else [("", numpy.real, _CURVE)]:
            heights = numpy.where(numpy.isnan(self._values), math.nan, part(self._values))
            frame.plot(ticks, heights, style, color=colour, linewidth=1.8, label=prefix + name)
            label = "" if prefix == "Re " else self._check_label(checks)
            frame.plot(
                ticks[list(checks)],
                part(dots),
                "o",
                color=_CHECK,
                mfc="none",
                mew=1.5,
                ms=8,
                label=label,
            )
        places = [p for p in self._singular_points(x) if ticks[0] <= p <= ticks[-1]]
        for k, place in enumerate(places):
            label = "" if k else "singular point of the equation"
            frame.axvline(place, color=_SINGULAR, linestyle="--", linewidth=1, label=label)
        if not self._is_complex and self._is_logarithmic(self._values.real):
            frame.set_yscale("log")
        margin = (ticks[-1] - ticks[0]) / 50
        frame.set(xlim=(ticks[0] - margin, ticks[-1] + margin), ylabel=name)
        frame.grid(alpha=0.25)
        frame.spines[["top", "right"]].set_visible(False)

    def _heat_map(self, frame: Any, checks: dict[int, complex]) -> None:
        numpy, colours = self._numpy, optional("matplotlib.colors")
        (_, across), (y, up) = self._ticks.items()
        part = numpy.abs if self._is_complex else numpy.real
        heights = part(self._values).reshape(len(across), len(up)).T
        scale = colours.LogNorm if self._is_logarithmic(heights) else colours.Normalize
        norm = scale(numpy.nanmin(heights), numpy.nanmax(heights))
        mesh = frame.pcolormesh(across, up, heights, norm=norm, shading="nearest", rasterized=True)
        name = unknown_name(self._integral)
        self._figure.colorbar(mesh, label=f"|{name}|" if self._is_complex else name)
        columns, rows = numpy.divmod(numpy.array(list(checks), dtype=int), len(up))
        dots, label = part(numpy.array(list(checks.values()))), self._check_label(checks)
        frame.scatter(
            across[columns],
            up[rows],
            90,
            dots,
            norm=norm,
            edgecolors=_CHECK,
            linewidths=1.5,
            label=label,
        )
        crossing = [s for s in self._singular_surfaces() if s.min() < 0 < s.max()]
        for surface in crossing:
            heights = surface.reshape(len(across), len(up)).T
            frame.contour(across, up, heights, [0], colors="white", linestyles="--", linewidths=1.2)
        if crossing:
            frame.plot([], [], "--", color=_SINGULAR, label="singular locus of the equations")
        frame.set_ylabel(self._words.expression(y))

    def _singular_points(self, x: sympy.Symbol) -> list[float]:
        integral, places = self._integral, set()
        if x not in integral.variables:
            return []
        point: Point = self._points[0]
        for connection in filter(None, (e.connection for e in self._evaluators)):
            if connection.basis:
                parameters = {a: point[a] for a in integral.parameters}
                axis = Axis(connection, integral.variables.index(x), parameters)
                with precision(128):
                    through = [as_ball(point[z]) for z in integral.variables + integral.indices]
                    roots: list[acb] = axis.singular_points(through)
                places |= {float(root.real) for root in roots if root.imag.is_zero()}
        return sorted(places)

    def _singular_surfaces(self) -> list[Array]:
        """Each real factor of the singular locus, on the grid."""
        connections = filter(None, (e.connection for e in self._evaluators))
        factors = list({factor for c in connections for factor in c.singular_locus()})
        program = Program(factors, self._integral.free_symbols)
        with precision(64):
            table = [
                list(
                    map(complex, program(*(as_ball(point[x]) for x in self._integral.free_symbols)))
                )
                for point in self._points
            ]
        return [column.real for column in self._numpy.array(table).T if not column.imag.any()]
