"""Results for the tests, derived once each, and their true values as decimals."""

from functools import cache

import mpmath
import sympy

import dbridge


@cache
def derived(integrand, low, high, assume=None, **options):
    options.setdefault("method", "telescoping")
    return dbridge.derive(integrand, over={"t": (low, high)}, assume=assume, **options)


def example_2():
    return derived("exp(-t - x*t^3)", 0, "oo", "x > 0")


def voigt():
    return derived("exp(-t^2)/((x - t)^2 + y^2)", "-oo", "oo", "y > 0")


def with_right_side(result, number, rhs):
    equations = list(result.equations)
    equations[number] = equations[number].model_copy(update={"rhs": rhs})
    return result.model_copy(update={"equations": equations})


def assert_digits(values, exact, digits):
    """Each decimal has that many digits and lies within half a unit of mpmath's closed form."""
    with mpmath.workdps(digits + 30):
        for value in values:
            true = exact(
                *(mpmath.mpf(sympy.sympify(v).evalf(digits + 30)) for v in value.at.values())
            )
            printed = mpmath.mpmathify(value.value.replace("*I", "j").replace(" ", ""))
            unit, gap = mpmath.mpf(value.error), printed - true
            assert max(abs(gap.real), abs(gap.imag)) <= unit * 0.500001, value
            if true:
                size = max(abs(mpmath.re(true)), abs(mpmath.im(true)))
                assert 0.099 <= size / unit / 10**digits <= 1, value
