"""Operators whose coefficients hold constants such as pi, I and sqrt(5), to and from text."""

import re
from collections.abc import Mapping, Sequence

import sympy as sp
from flint import fmpq_mpoly
from sympy import Expr

from dbridge.algebra import Operator, RationalFunction, Telescoper, WeylAlgebra
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import degrevlex_key
from dbridge.errors import CheckFailed, InputError
from dbridge.integrand.integrand import Integrand
from dbridge.model.expressions import write_expression
from dbridge.model.integral import Integral
from dbridge.model.operators import operator_terms, read_operator
from dbridge.model.symbolic import polynomial_to_sympy


def write_operator(operator: Operator, constants: Mapping[str, Expr]) -> str:
    if not any(name in operator.algebra.names and operator.involves(name) for name in constants):
        return str(operator)
    top, bottom = (
        _write_polynomial(p, operator.algebra, constants)
        for p in (operator.numerator, operator.denominator)
    )
    return top if bottom == "1" else f"1/({bottom})*({top})"


def _write_polynomial(
    symbol: fmpq_mpoly, algebra: WeylAlgebra, constants: Mapping[str, Expr]
) -> str:
    names = algebra.coordinates + algebra.actions
    parts, terms = collect(symbol, names), []
    for exponents in sorted(parts, key=degrevlex_key, reverse=True):
        value = sp.expand(polynomial_to_sympy(parts[exponents], constants))
        factors = [x if e == 1 else f"{x}^{e}" for x, e in zip(names, exponents, strict=True) if e]
        for term in value.as_ordered_terms() if value != 0 else []:
            sign = -1 if term.could_extract_minus_sign() else 1
            size = (
                [write_expression(sign * term, algebra.names)]
                if sign * term != 1 or not factors
                else []
            )
            terms.append(("- " if sign < 0 else "+ ") + "*".join(size + factors))
    text = " ".join(terms) or "+ 0"
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def write_certificate(telescoper: Telescoper, constants: Mapping[str, Expr]) -> dict[str, str]:
    return {t: write_operator(part, constants) for t, part in telescoper.certificate.items()}


def with_values(text: str, constants: Mapping[str, Expr]) -> str:
    """Put each constant in place of its parameter's name."""
    for name, value in constants.items():
        shown = write_expression(value)
        text = re.sub(rf"\b{name}\b", shown if value.is_Atom else f"({shown})", text)
    return text


def read_operators(texts: Sequence[str], integrand: Integrand) -> tuple[Integrand, list[Operator]]:
    """Saved operators, and the integrand over an algebra that knows their constants."""
    base = integrand.base_algebra
    try:
        return integrand, [read_operator(text, base).to(integrand.algebra) for text in texts]
    except InputError:
        roles = (
            tuple(map(sp.Symbol, names))
            for names in (base.variables, base.parameters, base.indices)
        )
        stand_in = Integral(None, (), *roles)
        terms = [operator_terms(text, stand_in) for text in texts]
    integrand = integrand.knowing([c for operator in terms for c in operator.values()])

    def fraction(coefficient: Expr) -> RationalFunction:
        value = integrand.converter.element(coefficient)
        if value and value.rational is None:
            raise CheckFailed(f"the coefficient {coefficient} is not rational")
        return value.rational or integrand.algebra.fraction(0)

    return integrand, [
        integrand.algebra.from_coefficients({m: fraction(c) for m, c in operator.items()})
        for operator in terms
    ]
