"""How the tabulated functions behave at their singular points and at infinity.

A form is a sum of branches in a local variable w, which is side * (z - point) at a finite point
and side * z at infinity.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy import EulerGamma, Expr, I, S, factorial, gamma, pi, sqrt

from dbridge.integrand.hypergeometric import term

HALF = S.Half


@dataclass(frozen=True)
class Branch:
    """exp(rate * w^degree) * w^power * log(w)^log * (sum of coefficient(k) * w^(step*k)).

    With no `coefficient`, only the size of the branch is known. `length` ends a finite sum.
    """

    coefficient: Callable[[int], Expr] | None
    power: Expr = S.Zero
    step: Expr = S.One
    log: int = 0
    rate: Expr = S.Zero
    degree: Expr = S.One
    length: int | None = None

    def scaled(self, factor: Expr | Callable[[int], Expr]) -> Branch:
        own = self.coefficient
        scale = factor if not isinstance(factor, Expr) else lambda _: factor
        return replace(self, coefficient=own and (lambda k: scale(k) * own(k)))

    def derivative(self) -> list[Branch]:
        lowered = replace(self, power=self.power - 1)
        parts = [lowered.scaled(lambda k: self.power + self.step * k)]
        if self.log:
            parts.append(replace(lowered, log=self.log - 1).scaled(S(self.log)))
        if self.rate:
            raised = replace(self, power=self.power + self.degree - 1)
            parts.append(raised.scaled(self.rate * self.degree))
        return parts


Form = list[Branch]


def constant(value: Expr, power: Expr = S.Zero, log: int = 0) -> Branch:
    return Branch(lambda _: value, power, log=log, length=1)


def scaled(form: Form, factor: Expr) -> Form:
    return [branch.scaled(factor) for branch in form]


def derivative(form: Form, side: int) -> Form:
    return scaled([part for branch in form for part in branch.derivative()], S(side))


def _real_part(branch: Callable[[Expr], Branch]) -> Form:
    """The real part of a branch that is given as a function of the imaginary unit."""
    return scaled([branch(I), branch(-I)], HALF)


def _series(top: Sequence[Any], bottom: Sequence[Any], ratio: Any = 1) -> Callable[[int], Expr]:
    return lambda k: term([S(a) for a in top], [S(b) for b in bottom], k) * S(ratio) ** k


def _bessel_series(order: Expr, sign: int) -> Branch:
    """(w/2)^order * 0F1(; order + 1; sign * w^2/4)."""
    return Branch(_series([], [order + 1], S(sign) / 4), order, S(2)).scaled(2**-order)


def _second_kind(n: Expr, sign: int) -> Form:
    """K for sign 1, and -pi/2 times Y for sign -1."""
    if not n.is_Integer:
        return [
            _bessel_series(-n, sign).scaled(gamma(n) / 2),
            _bessel_series(n, sign).scaled(gamma(-n) / 2 * (1 if sign > 0 else sp.cos(pi * n))),
        ]
    regular = _bessel_series(n, sign).scaled(S(-sign) ** n / factorial(n))
    logarithmic = [
        replace(regular, log=1).scaled(-S.One),
        regular.scaled(lambda k: sp.log(2) + (sp.digamma(k + 1) + sp.digamma(n + k + 1)) / 2),
    ]
    return [*logarithmic, constant(S.One, -S.One)] if n == 1 else logarithmic


def _exponential_integral(sign: int, step: int) -> Form:
    """γ + log(w) + the sum of sign^k w^m / (m m!) over m = step*k, k > 0."""
    tail = Branch(
        lambda k: S(sign) ** (k + 1) / (step * (k + 1) * factorial(step * (k + 1))),
        S(step),
        S(step),
    )
    return [constant(EulerGamma), constant(S.One, log=1), tail]


def _lower_gamma(a: Expr) -> Form:
    return [Branch(lambda k: S(-1) ** k / (factorial(k) * (a + k)), a)]


_AT_ZERO: dict[Any, Callable[..., Form]] = {
    sp.besselj: lambda n: [_bessel_series(n, -1).scaled(1 / gamma(n + 1))],
    sp.besseli: lambda n: [_bessel_series(n, 1).scaled(1 / gamma(n + 1))],
    sp.besselk: lambda n: _second_kind(n, 1),
    sp.bessely: lambda n: scaled(_second_kind(n, -1), -2 / pi),
    sp.Si: lambda: [Branch(_series([HALF], [3 * HALF] * 2, -S.One / 4), S.One, S(2))],
    sp.Shi: lambda: [Branch(_series([HALF], [3 * HALF] * 2, S.One / 4), S.One, S(2))],
    sp.Ci: lambda: _exponential_integral(-1, 2),
    sp.Chi: lambda: _exponential_integral(1, 2),
    sp.expint: lambda _: scaled(_exponential_integral(-1, 1), -S.One),
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: lambda a: [constant(gamma(a)), *scaled(_lower_gamma(a), -S.One)],
    sp.polylog: lambda s: [Branch(lambda k: S(k + 1) ** -s, S.One)],
    sp.hyper: lambda top, bottom: [Branch(_series(top, bottom))],
    sp.laguerre: lambda n: [Branch(_series([-n], [1]))],
    sp.assoc_laguerre: lambda n, a: [
        Branch(_series([-n], [a + 1])).scaled(gamma(n + a + 1) / (gamma(n + 1) * gamma(a + 1)))
    ],
}

_ELLIPTIC = {sp.elliptic_k: ((HALF, HALF), (S.One,)), sp.elliptic_e: ((-HALF, HALF), (S.One,))}

# Each polynomial is its value at 1 times 2F1(-n, n + a + b + 1; a + 1; (1 - z)/2).
_JACOBI: dict[Any, Callable[..., tuple[Expr, Expr, Expr]]] = {
    sp.legendre: lambda n: (S.Zero, S.Zero, S.One),
    sp.chebyshevt: lambda n: (-HALF, -HALF, S.One),
    sp.chebyshevu: lambda n: (HALF, HALF, n + 1),
    sp.gegenbauer: lambda n, a: (
        a - HALF,
        a - HALF,
        gamma(n + 2 * a) / (gamma(n + 1) * gamma(2 * a)),
    ),
    sp.jacobi: lambda n, a, b: (a, b, gamma(n + a + 1) / (gamma(n + 1) * gamma(a + 1))),
}


def _jacobi_at_end(head: Any, n: Expr, others: Sequence[Expr], end: int) -> Form:
    a, b, value = _JACOBI[head](n, *others[::end])
    return [Branch(_series([-n, n + a + b + 1], [a + 1], HALF)).scaled(value * S(end) ** n)]


def _gauss_at_one(a: Expr, b: Expr, c: Expr) -> Form:
    """2F1(a, b; c; 1 - w)."""
    m = sp.expand(c - a - b)
    if not m.is_Integer:
        return [
            Branch(_series([a, b], [1 - m])).scaled(
                gamma(c) * gamma(m) / (gamma(c - a) * gamma(c - b))
            ),
            Branch(_series([c - a, c - b], [1 + m]), m).scaled(
                gamma(c) * gamma(-m) / (gamma(a) * gamma(b))
            ),
        ]
    if m < 0:
        if any(p.is_Integer and p <= 0 for p in (c - a, c - b)):
            return [
                Branch(_series([c - a, c - b], [1 + m]), m, length=int(-m)).scaled(
                    gamma(c) * gamma(-m) / (gamma(a) * gamma(b))
                )
            ]
        return [
            replace(branch, power=branch.power + m) for branch in _gauss_at_one(c - a, c - b, c)
        ]
    tail = Branch(_series([a + m, b + m], [m + 1]), m)
    tail = tail.scaled(-(S(-1) ** m) * gamma(c) / (gamma(a) * gamma(b) * factorial(m)))

    def digammas(k: int) -> Expr:
        above = sp.digamma(a + m + k) + sp.digamma(b + m + k)
        return sp.expand_func(above - sp.digamma(k + 1) - sp.digamma(k + m + 1))

    form = [replace(tail, log=1), tail.scaled(digammas)]
    if m > 0:
        head = Branch(_series([a, b], [1 - m]), length=int(m))
        form.append(head.scaled(gamma(m) * gamma(c) / (gamma(a + m) * gamma(b + m))))
    return form


def _hyper_at_one(top: Sequence[Expr], bottom: Sequence[Expr]) -> Form:
    if len(top) == 1:
        return [constant(S.One, -top[0])]
    if len(top) == 2:
        return _gauss_at_one(*top, *bottom)
    excess = sp.expand(sum(bottom) - sum(top))
    if excess.is_number and excess.is_positive:

        def taylor(k: int) -> Expr:
            value = sp.hyper([a + k for a in top], [b + k for b in bottom], 1)
            return term(top, bottom, k) * (-1) ** k * value

        length = sp.ceiling(excess)
        return [Branch(taylor, length=int(length)), Branch(None, length), Branch(None, excess)]
    return [Branch(None), Branch(None, excess)]


def _polylog_at_one(s: Expr) -> Form:
    """In w = 1 - z, by integrating Li(s)' = Li(s - 1)/z from Li(1) = -log(w)."""
    if s == 1:
        return [constant(-S.One, log=1)]
    form = [constant(sp.zeta(s))]
    for branch in _polylog_at_one(s - 1):
        assert branch.coefficient
        own, length = branch.coefficient, branch.length

        def integral(
            k: int, own: Any = own, length: Any = length, power: Any = branch.power
        ) -> Expr:
            return -sum(own(j) for j in range(min(k + 1, length or k + 1))) / (power + k + 1)

        form.append(Branch(integral, branch.power + 1, log=branch.log))
        if branch.log:
            plain = replace(form[-1], log=0)
            form.append(plain.scaled(lambda k, power=plain.power: -1 / (power + k)))  # type: ignore[misc]
    return form


def at_finite_point(head: Any, parameters: Sequence[Any], point: int, side: int) -> Form | None:
    """The form at 0, 1 or -1, approached from `side`; None where Taylor's formula serves."""
    if head in _ELLIPTIC:
        form = at_finite_point(sp.hyper, _ELLIPTIC[head], point, side)
        return form and scaled(form, pi / 2)
    if point == 0:
        if head is sp.Ei:
            return _exponential_integral(side, 1)
        if head in (sp.besselj, sp.besseli):
            return scaled(_AT_ZERO[head](*parameters), S(side) ** parameters[0])
        return _AT_ZERO[head](*parameters) if head in _AT_ZERO else None
    if head in _JACOBI:
        return _jacobi_at_end(head, parameters[0], parameters[1:], point)
    if head in (sp.asin, sp.acos):
        angle = [Branch(_series([HALF, HALF], [3 * HALF], HALF), HALF).scaled(sqrt(2) * point)]
        if head is sp.acos:
            return [constant(sp.acos(point)), *angle]
        return [constant(sp.asin(point)), *scaled(angle, -S.One)]
    if head is sp.atanh:
        tail = Branch(lambda k: -(HALF ** (k + 1)) / (k + 1), S.One)
        return scaled([constant(sp.log(2)), constant(-S.One, log=1), tail], HALF * point)
    if point == 1 and head is sp.acosh:
        return [Branch(_series([HALF, HALF], [3 * HALF], -HALF), HALF).scaled(sqrt(2))]
    if point == 1 and head is sp.polylog:
        return _polylog_at_one(*parameters)
    if point == 1 and head is sp.hyper and len(parameters[0]) > len(parameters[1]):
        return _hyper_at_one(*parameters)
    return None


def _hankel(n: Expr, rate: Expr) -> Branch:
    """exp(rate*w)/sqrt(w) times the series that all Bessel functions share; rate^4 = 1."""
    return Branch(_series([HALF + n, HALF - n], [], 1 / (2 * rate)), -HALF, -S.One, rate=rate)


def _cylinder(n: Expr, lag: Expr) -> Form:
    return _real_part(
        lambda i: _hankel(n, i).scaled(sqrt(2 / pi) * sp.exp(-i * pi * (n / 2 + lag)))
    )


def _gamma_tail(a: Expr, rate: Expr, degree: int = 1) -> Branch:
    """The integral of s^(degree*a - 1) * exp(rate * s^degree), with no constant of integration."""
    branch = Branch(
        _series([1, 1 - a], [], 1 / rate), degree * (a - 1), S(-degree), rate=rate, degree=S(degree)
    )
    return branch.scaled(1 / (rate * degree))


def _airy(rate: Expr) -> Branch:
    coefficient = _series([S.One / 6, S(5) / 6], [], 3 / (4 * rate))
    return Branch(coefficient, -HALF / 2, -3 * HALF, 0, 2 * rate / 3, 3 * HALF).scaled(1 / sqrt(pi))


def _erfc() -> Form:
    return [_gamma_tail(HALF, -S.One, 2).scaled(-2 / sqrt(pi))]


def _growing_half() -> Form:
    return [_gamma_tail(S.Zero, S.One).scaled(HALF), Branch(None, -S.One, rate=-S.One)]


def _area(sign: int) -> Form:
    """log(w + sqrt(w^2 + sign))."""
    tail = Branch(_series([1, 1, 3 * HALF], [2, 2], -sign), S(-2), S(-2)).scaled(S(sign) / 4)
    return [constant(sp.log(2)), constant(S.One, log=1), tail]


_AT_INFINITY: dict[Any, Callable[..., Form]] = {
    sp.asinh: lambda: _area(1),
    sp.acosh: lambda: _area(-1),
    sp.atan: lambda: [
        constant(pi / 2),
        Branch(lambda k: -(S(-1) ** k) / (2 * k + 1), -S.One, S(-2)),
    ],
    sp.erfc: _erfc,
    sp.erf: lambda: [constant(S.One), *scaled(_erfc(), -S.One)],
    sp.erfi: lambda: [_gamma_tail(HALF, S.One, 2).scaled(2 / sqrt(pi))],
    sp.fresnelc: lambda: [constant(HALF), *_real_part(lambda i: _gamma_tail(HALF, i * pi / 2, 2))],
    sp.fresnels: lambda: [
        constant(HALF),
        *_real_part(lambda i: _gamma_tail(HALF, i * pi / 2, 2).scaled(-i)),
    ],
    sp.Ei: lambda: [_gamma_tail(S.Zero, S.One)],
    sp.Ci: lambda: _real_part(lambda i: _gamma_tail(S.Zero, i)),
    sp.Si: lambda: [constant(pi / 2), *_real_part(lambda i: _gamma_tail(S.Zero, i).scaled(-i))],
    sp.Shi: _growing_half,
    sp.Chi: _growing_half,
    sp.expint: lambda _: [_gamma_tail(S.Zero, -S.One).scaled(-S.One)],
    sp.uppergamma: lambda a: [_gamma_tail(a, -S.One).scaled(-S.One)],
    sp.lowergamma: lambda a: [constant(gamma(a)), _gamma_tail(a, -S.One)],
    sp.besselj: lambda n: _cylinder(n, HALF / 2),
    sp.bessely: lambda n: _cylinder(n, 3 * HALF / 2),
    sp.besseli: lambda n: [_hankel(n, S.One).scaled(1 / sqrt(2 * pi))],
    sp.besselk: lambda n: [_hankel(n, -S.One).scaled(sqrt(pi / 2))],
    sp.airyai: lambda: [_airy(-S.One).scaled(HALF)],
    sp.airybi: lambda: [_airy(S.One)],
}

_ODD = (sp.atan, sp.asinh, sp.erf, sp.erfi, sp.fresnelc, sp.fresnels, sp.Si, sp.Shi)
_PRIMES = {sp.airyaiprime: sp.airyai, sp.airybiprime: sp.airybi}

VALID_IN_HALF_PLANE = (
    *(sp.erf, sp.erfc, sp.expint, sp.uppergamma, sp.lowergamma),
    *(sp.besselj, sp.bessely, sp.besseli, sp.besselk),
)
"""The functions whose forms at infinity hold for Re w > 0, and not only for w > 0."""


def _polylog_at_infinity(s: int) -> Form:
    inverted = Branch(lambda k: S(-1) ** (s + k) / S(k + 1) ** s, -S.One, -S.One)
    return [
        inverted,
        *(
            constant(-2 * (1 - S(2) ** (1 - m)) * sp.zeta(m) / factorial(s - m), log=s - m)
            for m in range(0, s + 1, 2)
        ),
    ]


def _gauss_at_infinity(a: Expr, b: Expr, c: Expr) -> Form:
    """2F1(a, b; c; -w) for b - a = m, a non-negative integer."""
    m = int(b - a)

    def tail(k: int) -> Expr:
        ratio = (
            sp.rf(b, k) * sp.rf(1 + b - c, k) * S(-1) ** (k + m) / (factorial(k) * factorial(k + m))
        )
        return ratio * gamma(c) / (gamma(a) * gamma(c - b))

    def digammas(k: int) -> Expr:
        above = sp.digamma(k + 1) + sp.digamma(k + m + 1)
        return sp.expand_func(above - sp.digamma(b + k) - sp.digamma(c - b - k))

    logarithmic = Branch(tail, -b, -S.One)
    head = Branch(_series([a, 1 + a - c], [1 - m], -1), -a, -S.One, length=m)
    if (c - b).is_Integer:
        logarithmic = Branch(None, -b)
    form = [replace(logarithmic, log=1), logarithmic.scaled(digammas)]
    return [*form, head.scaled(gamma(c) * gamma(m) / (gamma(b) * gamma(c - a)))] if m else form


def _hyper_at_infinity(top: Sequence[Expr], bottom: Sequence[Expr], side: int) -> Form:
    level = len(bottom) - len(top) + 1
    form = []
    if level:
        power = (sum(top) - sum(bottom) + (level - 1) * HALF) / level
        turns = [0] if side > 0 else [1] if level == 1 else [1, -1]
        rates = [level * sp.exp(turn * I * pi / level) for turn in turns]
        form = [Branch(None, power, rate=rate, degree=S.One / level) for rate in rates]
    if side > 0:
        if len(top) == len(bottom) == 1:
            series = _series([bottom[0] - top[0], 1 - top[0]], [])
            known = replace(form[0], coefficient=series, step=-S.One)
            return [known.scaled(gamma(bottom[0]) / gamma(top[0]))]
        return form
    if level == 0 and len(top) == 2 and sp.expand(top[1] - top[0]).is_Integer:
        a, b = top if sp.expand(top[1] - top[0]) >= 0 else top[::-1]
        return _gauss_at_infinity(a, b, *bottom)
    for j, a in enumerate(top):
        others = [*top[:j], *top[j + 1 :]]
        if any(sp.expand(other - a).is_Integer for other in others):
            form.append(Branch(None, -a))
            continue
        series = _series(
            [a, *(1 + a - b for b in bottom)], [1 + a - o for o in others], -((-1) ** level)
        )
        size = sp.Mul(
            *(gamma(o - a) / gamma(o) for o in others), *(gamma(b) / gamma(b - a) for b in bottom)
        )
        form.append(Branch(series, -a, -S.One).scaled(size))
    return form


def at_infinity(head: Any, parameters: Sequence[Any], side: int) -> Form | None:
    """The form as z tends to side * oo; None if it is not known."""
    if head in _PRIMES:
        return derivative(at_infinity(_PRIMES[head], (), side) or [], side)
    if head in _JACOBI or head in (sp.hermite, sp.laguerre, sp.assoc_laguerre):
        return [Branch(None, parameters[0])]
    if head is sp.hyper:
        return _hyper_at_infinity(*parameters, side)  # type: ignore[call-arg]
    if side > 0:
        return _AT_INFINITY[head](*parameters) if head in _AT_INFINITY else None
    if head in _ELLIPTIC:
        return scaled(_hyper_at_infinity(*_ELLIPTIC[head], side), pi / 2)
    if head in _ODD:
        return scaled(_AT_INFINITY[head](), -S.One)
    if head in (sp.besselj, sp.besseli):
        return scaled(_AT_INFINITY[head](*parameters), S(-1) ** parameters[0])
    if head in (sp.airyai, sp.airybi):
        lead = 1 if head is sp.airybi else -1
        return _real_part(lambda i: _airy(i).scaled(sp.exp(lead * i * pi / 4)))
    if head is sp.polylog:
        return _polylog_at_infinity(int(parameters[0]))
    return {
        sp.erfc: [constant(S(2)), *scaled(_erfc(), -S.One)],
        sp.Ei: [_gamma_tail(S.Zero, -S.One)],
    }.get(head)


def from_equation(ode: Sequence[Expr], z: sp.Symbol, point: Expr, side: int) -> Form | None:
    """The sizes that the indicial equation allows at a regular singular point, or at infinity."""
    w, exponent = sp.Dummy(positive=True), sp.Dummy()
    far = point is sp.oo
    image = side / w if far else point + side * w
    leads = {}
    for k, c in enumerate(ode):
        if c != 0:
            size, power = sp.cancel(
                (c / (image - (0 if far else point)) ** k).subs(z, image)
            ).leadterm(w)
            leads[k] = (power, size * sp.ff(exponent, k))
    lowest = min(power for power, _ in leads.values())
    indicial = sp.expand_func(sum(size for power, size in leads.values() if power == lowest))
    roots = sp.roots(sp.Poly(indicial, exponent))
    return [Branch(None, root) for root in roots] if sum(roots.values()) == len(ode) - 1 else None
