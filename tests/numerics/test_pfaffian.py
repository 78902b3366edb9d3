import pytest
import sympy
from sympy import Matrix, Rational
from sympy.abc import n, x, y

from dbridge import CheckFailed, Unsupported, pfaffian
from dbridge.checks.quadrature import evaluate
from dbridge.checks.quadrature.integrate import integrate
from tests.numerics.results import derived, example_2, voigt, with_right_side


def test_example_2():
    system = pfaffian(example_2())
    assert (system.rank, system.singular_locus, system.integrability) == (2, (x,), "exact")
    assert system.A[x].equals(Matrix([[0, 1], [-(6 * x + 1) / (27 * x**3), -2 / x]]))
    assert system.b[x] == Matrix([0, 1 / (27 * x**3)])
    assert "dY/dx = " in str(system)


@pytest.mark.parametrize(
    "result",
    [
        voigt,
        lambda: derived("exp(-t^2)/((x - t)^2 + y^2)", "-oo", "oo", "y > 0", method="ideal"),
        lambda: derived("exp(I*x*t - y*t^2)", 0, 1),
        lambda: derived("t^n*exp(-x*t - t^2)", 0, 1, "n >= 0", indices="n"),
    ],
    ids=["telescoping", "ideal", "complex", "recurrence"],
)
def test_quadrature_satisfies_the_system(result):
    system, integral = pfaffian(result()), result().problem.read()
    point = {x: Rational(7, 10), y: Rational(6, 5), n: sympy.Integer(2)}
    point = {symbol: point[symbol] for symbol in integral.free_symbols}
    assert system.integrability == "exact"

    def numbers(monomials):
        return [complex(value) for value in integrate(integral, monomials, point, (), 60)]

    start = numbers(system.exponents)
    for place, symbol in enumerate(system.A):
        moved = [tuple(k + (i == place) for i, k in enumerate(m)) for m in system.exponents]
        right = system.A[symbol] * Matrix(start) + system.b[symbol]
        assert numbers(moved) == pytest.approx(
            [complex(evaluate(e, point)) for e in right], rel=1e-11
        )


def test_contradictory_right_sides_fail_the_check():
    with pytest.raises(CheckFailed, match="contradict"):
        pfaffian(with_right_side(voigt(), 0, "x^3"))


def test_rank_zero_gives_the_integral():
    system = pfaffian(derived("exp(x*t)", 0, 1))
    assert system.rank == 0 and sympy.simplify(system.solution - (sympy.exp(x) - 1) / x) == 0


def test_too_few_equations():
    with pytest.raises(Unsupported, match="do not determine"):
        pfaffian(voigt().model_copy(update={"equations": voigt().equations[:1]}))
