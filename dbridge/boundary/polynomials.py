"""SymPy expressions as FLINT fractions, with each part that is not rational as a generator."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy import Expr

from dbridge.algebra import RationalFunction
from dbridge.algebra.rational import collect
from dbridge.model.symbolic import polynomial_to_sympy, rational_to_sympy

COFUNCTION = {sp.sin: sp.cos, sp.cos: sp.sin}
_HIGHEST_POWER = 40


def _as_powers(exponentials: Sequence[Expr]) -> dict[Expr, tuple[Expr, int]]:
    """Exponentials such as exp(2*x) and exp(-x), as whole powers of one."""
    families: dict[Expr, dict[Expr, sp.Rational]] = {}
    for exponential in exponentials:
        rate, rest = exponential.args[0].as_content_primitive()
        sign = -1 if rest.could_extract_minus_sign() else 1
        families.setdefault(sign * rest, {})[exponential] = sign * rate
    powers: dict[Expr, tuple[Expr, int]] = {}
    for rest, rates in families.items():
        unit = reduce(sp.gcd, rates.values(), sp.S.Zero) * (1 if max(rates.values()) > 0 else -1)
        if len(rates) > 1 and all(abs(rate / unit) <= _HIGHEST_POWER for rate in rates.values()):
            powers |= {e: (sp.exp(unit * rest), int(rate / unit)) for e, rate in rates.items()}
    return powers


def as_fractions(expressions: Sequence[Expr]) -> tuple[list[RationalFunction], dict[str, Expr]]:
    """The fractions, and what each generator of their ring stands for."""
    atoms: dict[Expr, None] = {}

    def gather(node: Expr) -> None:
        if node.is_Add or node.is_Mul:
            for argument in node.args:
                gather(argument)
        elif node.is_Pow and node.exp.is_Integer:
            gather(node.base)
        elif not node.is_Rational:
            atoms[node] = None

    for expression in expressions:
        gather(expression)
    powers = _as_powers([atom for atom in atoms if atom.func is sp.exp and atom.free_symbols])
    ordered = sorted({powers.get(a, (a, 1))[0] for a in atoms}, key=sp.default_sort_key)
    ring = fmpq_mpoly_ctx.get(("g", max(1, len(ordered))), "degrevlex")
    generators = dict(zip(ordered, ring.gens(), strict=False))

    def convert(node: Expr) -> RationalFunction:
        if node in generators:
            return RationalFunction(generators[node])
        if node in powers:
            return RationalFunction(generators[powers[node][0]]) ** powers[node][1]
        if node.is_Rational:
            return RationalFunction(ring.constant(fmpq(node.p, node.q)))
        if node.is_Pow:
            return convert(node.base) ** int(node.exp)
        total, *others = map(convert, node.args)
        for other in others:
            total = total + other if node.is_Add else total * other
        return total

    return [convert(e) for e in expressions], dict(zip(ring.names(), ordered, strict=False))


@lru_cache(maxsize=2048)
def factored(expression: Expr) -> tuple[sp.Rational, tuple[tuple[Expr, int], ...]]:
    """A rational number, and irreducible factors with their positive or negative multiplicities."""
    (fraction,), images = as_fractions([expression])
    (top, above), (bottom, below) = fraction.numerator.factor(), fraction.denominator.factor()
    factors = [*above, *((p, -count) for p, count in below)]
    return rational_to_sympy(top / bottom), tuple(
        (polynomial_to_sympy(p, images), int(count)) for p, count in factors
    )


def with_cofunctions(expression: Expr) -> tuple[sp.Rational, list[tuple[Expr, int]]]:
    """Like `factored`, with (sin - 1)(sin + 1) as -cos^2, and the other way round."""
    number, pairs = factored(expression)
    factors = dict(pairs)
    for wave in sorted(expression.atoms(*COFUNCTION), key=sp.default_sort_key):
        if (count := factors.get(wave + 1)) and factors.get(wave - 1) == count:
            del factors[wave + 1], factors[wave - 1]
            other = COFUNCTION[wave.func](wave.args[0])
            number, factors[other] = number * (-1) ** (count % 2), factors.get(other, 0) + 2 * count
    return number, list(factors.items())


def coefficients(polynomial: Expr, t: sp.Symbol) -> list[Expr] | None:
    """The coefficients in t, constant first; None unless it is a polynomial with no denominator."""
    (fraction, _), images = as_fractions([polynomial, t])
    if not fraction.denominator.is_one() or any(a != t and a.has(t) for a in images.values()):
        return None
    parts = collect(fraction.numerator, [name for name, atom in images.items() if atom == t])
    return [
        polynomial_to_sympy(parts[k,], images) if (k,) in parts else sp.S.Zero
        for k in range(max(parts, default=(0,))[0] + 1)
    ]
