import numpy as np
import pytest
from scipy import special

from dbridge import InputError, Refusal, plot
from tests.numerics.results import derived, example_2, voigt


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_curve_with_its_singular_point_and_checks(tmp_path):
    figure = plot(derived("cos(x*sin(t))", 0, "pi"), {"x": "-6..6:41"}, output=tmp_path / "f.png")
    curve, checks, singular = figure.axes[0].lines
    for line in (curve, checks):
        np.testing.assert_allclose(
            line.get_ydata(), np.pi * special.j0(line.get_xdata()), atol=1e-7
        )
    assert list(singular.get_xdata()) == [0, 0]
    assert legend(figure) == [
        "F",
        "quadrature (agrees to 8 digits)",
        "singular point of the equation",
    ]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_a_heat_map():
    figure = plot(voigt(), {"x": "-2..2:7", "y": "0.5..2:4"})
    x, y = np.meshgrid(np.linspace(-2, 2, 7), np.linspace(0.5, 2, 4))
    mesh = figure.axes[0].collections[0]
    np.testing.assert_allclose(
        mesh.get_array(), np.pi / y * special.wofz(x + 1j * y).real, rtol=1e-7
    )


def test_points_outside_the_region_stay_blank():
    curve = plot(example_2(), {"x": "-1..2:13"}).axes[0].lines[0]
    assert list(np.isnan(curve.get_ydata())) == list(curve.get_xdata() <= 0)


@pytest.mark.parametrize(
    ("along", "at", "error", "message"),
    [
        ({}, None, InputError, "one or two"),
        ({"x": (0, 1)}, None, InputError, "no value is given for y"),
        ({"x": 1}, {"y": 1}, InputError, "x needs a range"),
        ({"x": (0, 1)}, {"y": "1, 2"}, InputError, "y needs one value"),
        ({"x": (0, 1)}, {"x": 1, "y": 1}, InputError, "both"),
        ({"x": (0, 1)}, {"y": -1}, Refusal, "outside the conditions"),
    ],
)
def test_bad_requests(along, at, error, message):
    with pytest.raises(error, match=message):
        plot(voigt(), along, at)
