"""Between FLINT's operators and SymPy's expressions."""

from collections.abc import Mapping

import sympy
from flint import fmpq, fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction


def rational_to_sympy(value: fmpq) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def polynomial_to_sympy(
    polynomial: fmpq_mpoly, values: Mapping[str, sympy.Expr] | None = None
) -> sympy.Expr:
    """Each generator becomes its entry in `values`, or else the symbol of its name."""
    images = [(values or {}).get(x, sympy.Symbol(x)) for x in polynomial.context().names()]
    return sympy.Add(
        *(
            sympy.Mul(
                rational_to_sympy(coefficient),
                *(image ** int(e) for image, e in zip(images, exponents, strict=True) if e),
            )
            for exponents, coefficient in polynomial.terms()
        )
    )


def fraction_to_sympy(
    fraction: RationalFunction, values: Mapping[str, sympy.Expr] | None = None
) -> sympy.Expr:
    top, bottom = fraction.numerator, fraction.denominator
    return polynomial_to_sympy(top, values) / polynomial_to_sympy(bottom, values)


def apply_operator(operator: Operator, function: sympy.Expr) -> sympy.Expr:
    """The operator's action on a SymPy expression."""
    algebra, terms = operator.algebra, []
    for exponents, coefficient in operator.coefficients().items():
        image = function
        for name, count in zip(algebra.coordinates, exponents, strict=True):
            symbol = sympy.Symbol(name)
            if name in algebra.indices:
                image = image.subs(symbol, symbol + count)
            elif count:
                image = image.diff(symbol, count)
        terms.append(fraction_to_sympy(coefficient) * image)
    return sympy.Add(*terms)
