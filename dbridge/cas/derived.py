"""Primitives built from `basis` and `divide`, for systems whose own routines fall short.

Macaulay2 has no annihilator of a product of powers, and Asir's b-function of the unit ideal is s.
"""

from collections.abc import Sequence

from flint import fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.linear import Span
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import Exponents
from dbridge.cas.protocol import Backend, Order


def b_function(
    initial_ideal: Sequence[Operator], weights: Sequence[int], backend: Backend
) -> list[RationalFunction]:
    """The first linear relation among the normal forms of 1, theta, theta^2, ..."""
    algebra = initial_ideal[0].algebra
    basis = backend.basis([(generator,) for generator in initial_ideal]).rows
    theta = algebra.operator(0)
    for weight, x in zip(weights, algebra.variables, strict=True):
        theta += weight * algebra[x] * algebra[f"D{x}"]
    span: Span[Exponents, int] = Span()
    power = algebra.operator(1)
    while True:
        (form,) = backend.divide([(power,)], basis)[0].remainder
        parts = collect(form.numerator, algebra.variables + algebra.actions)
        vector = {key: RationalFunction(part, form.denominator) for key, part in parts.items()}
        if (lower := span.add(len(span), vector)) is not None:
            zero = algebra.fraction(0)
            return [*(-lower.get(k, zero) for k in range(len(span))), algebra.fraction(1)]
        power = theta * form


def power_annihilator(
    factors: Sequence[Operator], exponents: Sequence[fmpq_mpoly], backend: Backend
) -> list[Operator]:
    """Oaku and Takayama's route, in which s_j acts as -Dt_j*t_j.

    Eliminating u and v from t_j - u_j*f_j, Dx_i + sum of u_j*(df_j/dx_i)*Dt_j and u_j*v_j - 1
    leaves generators that are homogeneous in each pair t_j, Dt_j. Brought to weight 0 by a power
    of t_j or Dt_j on the left, they are polynomials in the s_j.
    """
    algebra = factors[0].algebra
    fresh = "_" * max(map(len, algebra.names), default=1)
    ts, us, vs = ([f"{fresh}{letter}{j}" for j in range(len(factors))] for letter in "tuv")
    large = WeylAlgebra((*us, *vs, *ts, *algebra.variables), algebra.parameters, algebra.indices)
    lifted = [factor.to(large) for factor in factors]
    generators = [large[u] * large[v] - 1 for u, v in zip(us, vs, strict=True)]
    generators += [large[t] - large[u] * f for t, u, f in zip(ts, us, lifted, strict=True)]
    for x in algebra.variables:
        slopes = (
            (large[u] * large[f"D{t}"]).scaled(f.symbol.derivative(x))
            for t, u, f in zip(ts, us, lifted, strict=True)
        )
        generators.append(sum(slopes, large[f"D{x}"]))
    eliminated = us + vs
    weights = (1,) * len(eliminated) + (0,) * (2 * len(large.variables) - len(eliminated))
    annihilator = []
    for (operator,) in backend.basis([(g,) for g in generators], Order(weights=weights)).rows:
        if not any(map(operator.involves, eliminated)):
            for t, exponent in zip(ts, exponents, strict=True):
                operator = _at_exponent(operator, t, exponent.project_to_context(large.ring))
            annihilator.append(operator.to(algebra))
    return [operator for operator in annihilator if operator]


def _at_exponent(operator: Operator, t: str, s: fmpq_mpoly) -> Operator:
    """Bring the operator to weight 0 in t, where t^k Dt^k is (-s - 1)(-s - 2)...(-s - k)."""
    if not operator:
        return operator
    algebra = operator.algebra
    weight = operator.weight([int(x == t) for x in algebra.variables])
    operator = algebra[t if weight > 0 else f"D{t}"] ** abs(weight) * operator
    total = algebra.ring.constant(0)
    for (k, _), part in collect(operator.numerator, (t, f"D{t}")).items():
        for step in range(1, k + 1):
            part *= -s - step
        total += part
    return algebra.operator(RationalFunction(total, operator.denominator))
