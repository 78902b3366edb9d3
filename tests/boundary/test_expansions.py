"""Local expansions against the functions' values close to the end."""

import mpmath
import pytest
import sympy as sp

from dbridge.algebra import WeylAlgebra
from dbridge.boundary.asymptotics import at_finite_point
from dbridge.boundary.closed import Forms
from dbridge.boundary.local import Expander
from dbridge.boundary.paths import End
from dbridge.boundary.region import Region
from dbridge.boundary.series import as_expression
from dbridge.integrand.integrand import Integrand

t, a, n = sp.symbols("t a n")
POINT = {a: sp.Rational(2, 7), n: sp.Integer(3)}
THIRD, HALF = sp.Rational(1, 3), sp.S.Half
BESSELS = [f(v, t) for f in (sp.besselj, sp.bessely, sp.besseli, sp.besselk) for v in (0, 1, 3, a)]
INTEGRALS = [sp.Ei(t), sp.Ei(-t), sp.Si(t), sp.Ci(t), sp.expint(2, t), sp.erf(t), sp.erfc(t)]
GAMMAS = [sp.lowergamma(a, t), sp.uppergamma(a, t)]
AIRYS = [sp.airyai(t), sp.airybi(t), sp.airyaiprime(t), sp.airybiprime(t)]
FRESNELS = [sp.fresnels(t), sp.fresnelc(t), sp.erfi(t), sp.atan(t)]
POLYNOMIALS = [
    *(f(n, t) for f in (sp.legendre, sp.chebyshevt, sp.chebyshevu)),
    *(sp.gegenbauer(n, a, t), sp.jacobi(n, a, THIRD, t)),
]
CUT_AT_ONE = [
    *(sp.elliptic_k(t), sp.elliptic_e(t), sp.polylog(2, t), sp.polylog(4, t)),
    *(sp.hyper([a, THIRD], [c], t) for c in (HALF, a + THIRD + 2, a + THIRD - 1)),
    sp.hyper([a, a + 2], [THIRD], t),
]
CASES = [
    *((f, 0, 1) for f in [*BESSELS, *INTEGRALS, *GAMMAS, *AIRYS, *CUT_AT_ONE]),
    *((f, 0, 1) for f in [sp.Shi(t), sp.Chi(t), sp.laguerre(n, t), sp.assoc_laguerre(n, a, t)]),
    *((f, sp.oo, -1) for f in [*BESSELS, *INTEGRALS, *GAMMAS, *AIRYS, *FRESNELS]),
    *((f, -sp.oo, 1) for f in [*AIRYS, *FRESNELS, *CUT_AT_ONE, sp.Si(t), sp.erfc(t)]),
    *((f, -sp.oo, 1) for f in [sp.besselj(1, t), sp.besseli(1, t)]),
    *((f, 1, -1) for f in [*POLYNOMIALS, *CUT_AT_ONE, sp.asin(t), sp.acos(t), sp.atanh(t)]),
    *((f, -1, 1) for f in [*POLYNOMIALS, sp.asin(t), sp.acos(t), sp.atanh(t)]),
    *((f, sp.oo, -1) for f in [sp.asinh(t), sp.acosh(t)]),
    (sp.asinh(t), -sp.oo, 1),
    (sp.acosh(t), 1, 1),
    (sp.hyper([a], [THIRD], t), sp.oo, -1),
    (sp.hyper([a], [THIRD], t), -sp.oo, 1),
    (sp.sqrt(t**2) * sp.exp(t), 0, -1),
    (sp.log(t - 1) * (t - 1) ** a, 1, -1),
    (sp.sqrt(t**2 + a) - t, sp.oo, -1),
    (sp.sqrt(t**2 + a) - t, -sp.oo, 1),
    (sp.besselj(a, sp.sqrt(t**2 + 1)) * sp.cos(t + a * sp.log(t)), sp.oo, -1),
    (sp.erf((1 + sp.I / 2) * t), sp.oo, -1),
    (sp.besselk(0, 2 - t**2) / (t**2 - 2), sp.sqrt(2), -1),
]


@pytest.mark.parametrize(("function", "point", "side"), CASES, ids=str)
def test_an_expansion_is_as_close_as_it_claims(function, point, side):
    integrand = Integrand([function], WeylAlgebra(("t",), ("a",), ("n",)))
    end, forms = End(t, sp.S(point), side), Forms(integrand.algebra, integrand.constants)
    expander = Expander(integrand.converter, forms, Region([], POINT, [n]), end)
    parts = expander.element(integrand.converter.element(function), 8).parts
    small = sp.Rational(1, 300)
    terms, remainders = [], []
    for scale, series in parts.items():
        phase = sum(c.expression * small ** as_expression(k) for k, c in scale.phase)
        size = sp.exp(phase) * small**scale.power
        terms += [
            size * c.expression * small ** as_expression(k) * sp.log(small) ** j
            for (k, j), c in series.terms.items()
        ]
        remainders += (
            [size * small ** as_expression(series.precision)] if series.precision < 99 else []
        )
    place = -side / small if end.is_infinite else point + side * small

    def number(expression):
        return sp.S(expression).subs(POINT)._to_mpmath(300) if expression != 0 else 0

    with mpmath.workprec(300):
        true, claimed = number(function.subs(t, place)), sum(number(term) for term in terms)
        allowed = (
            10**5 * sum(abs(number(r)) for r in remainders) + abs(true) * mpmath.mpf(10) ** -70
        )
        assert abs(true - claimed) <= allowed
        assert allowed < 1e-3 * max(abs(number(term)) for term in terms)


def test_a_higher_pfq_has_the_derivatives_at_one_that_converge():
    top, bottom, gap = (THIRD, HALF, sp.S.One), (sp.S(2), 7 * HALF), sp.Rational(1, 200)
    taylor = at_finite_point(sp.hyper, (top, bottom), 1, -1)[0]
    claimed = sum(taylor.coefficient(k).evalf(13) * gap**k for k in range(taylor.length))
    remainder = float(gap ** (sum(bottom) - sum(top))) / 4
    assert float(claimed) == pytest.approx(float(sp.hyper(top, bottom, 1 - gap)), abs=remainder)
