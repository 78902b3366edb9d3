import numpy as np
import pytest
from scipy import special
from scipy.integrate import solve_ivp

from dbridge import InputError, Refusal, Unsupported, evaluate, to_callable, to_ivp
from tests.numerics.results import derived, example_2, voigt


def test_a_long_array():
    x = np.random.default_rng(0).uniform(-10, 10, (200, 500))
    values = to_callable(derived("cos(x*sin(t))", 0, "pi"))(x)
    assert values.dtype == float
    np.testing.assert_allclose(values, np.pi * special.j0(x), atol=5e-14, rtol=0)


def test_points_outside_the_region_are_nan():
    x = np.append(np.linspace(-1, 3, 401), [np.nan, np.inf])
    values = to_callable(derived("1/(t^2 + x)", "-oo", "oo", "x > 0"))(x)
    inside = np.isfinite(x) & (x > 0)
    assert np.isnan(values[~inside]).all()
    np.testing.assert_allclose(values[inside], np.pi / np.sqrt(x[inside]), rtol=1e-13)


def test_broadcasting_names_and_scalars():
    function, x, y = to_callable(voigt()), np.linspace(-1, 1, 4)[:, None], np.array([0.5, 1, 2])
    expected = np.pi / y * special.wofz(x + 1j * y).real
    np.testing.assert_allclose(function(x, y=y), expected, rtol=1e-12)
    assert function(y=1, x=0) == pytest.approx(np.pi * special.erfcx(1))
    with pytest.raises(InputError, match="x, y"):
        function(1.0)


def test_solve_ivp_follows_the_integral():
    ivp = to_ivp(example_2(), {"x": 1})
    solution = solve_ivp(ivp.fun, (ivp.t0, 4), ivp.y0, "Radau", jac=ivp.jac, rtol=1e-9, atol=1e-12)
    assert solution.y[0, -1] == pytest.approx(float(evaluate(example_2(), {"x": 4})[0]), rel=1e-7)


def test_solve_ivp_along_a_second_variable():
    ivp = to_ivp(voigt(), {"x": 0.5, "y": 1}, along="y")
    solution = solve_ivp(ivp.fun, (ivp.t0, 1.5), ivp.y0, rtol=1e-10, atol=1e-12)
    assert solution.y[0, -1] == pytest.approx(np.pi / 1.5 * special.wofz(0.5 + 1.5j).real, rel=1e-7)


def test_bad_starting_points():
    assert to_ivp(example_2()).t0 > 0
    with pytest.raises(Refusal, match="outside"):
        to_ivp(example_2(), {"x": -1})
    with pytest.raises(Unsupported, match="singular"):
        to_ivp(derived("cos(x*sin(t))", 0, "pi"), {"x": 0})
    with pytest.raises(InputError, match="has x"):
        to_ivp(example_2(), along="t")
