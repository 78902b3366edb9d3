"""Estimates made before SymPy evaluates, since it computes 2^(10^12) or gamma(10^9) unasked."""

from __future__ import annotations

import functools
import inspect
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType
from typing import Any, NamedTuple

import sympy

from dbridge.model.limits import MAX_ARGUMENT, MAX_ROOT_DIGITS, LimitExceeded, Limits

# How many leading arguments SymPy expands in, and by what the limit on them is divided.
_ORDERS = {
    **dict.fromkeys(["legendre", "chebyshevt", "chebyshevu", "hermite", "hermite_prob"], (1, 1)),
    **dict.fromkeys(["laguerre", "lowergamma", "uppergamma", "expint", "polylog"], (1, 1)),
    **dict.fromkeys(["zeta", "dirichlet_eta", "polygamma", "harmonic"], (2, 1)),
    **dict.fromkeys(["digamma", "trigamma", "RisingFactorial", "FallingFactorial"], (2, 1)),
    "elliptic_pi": (3, 1),  # mpmath takes minutes for large arguments
    **dict.fromkeys(["gegenbauer", "assoc_laguerre", "assoc_legendre", "jacobi"], (1, 10)),
}
_SLOW_TO_EVALUATE = (sympy.Integral, sympy.Limit)
_FACTORIALS = frozenset({"gamma", "loggamma", "factorial", "binomial", "beta"})
_ANY_ARGUMENT = frozenset(
    {"log", "Abs", "sign", "Heaviside", "Max", "Min", "Integral", "Subs", "Limit"}
)


def digits(number: sympy.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def _check_digits(count: float, limits: Limits) -> None:
    if count > limits.digits:
        raise LimitExceeded("the number of digits", limits.digits)


def _coefficient(term: sympy.Expr) -> sympy.Rational:
    return term.as_coeff_Mul(rational=True)[0]


def check_sum(terms: Sequence[sympy.Expr], limits: Limits) -> None:
    """Like terms are added over a common denominator."""
    denominators: dict[sympy.Expr, int] = {}
    for term in terms:
        for part in sympy.Add.make_args(term):
            number, rest = part.as_coeff_Mul(rational=True)
            if number.q != 1:
                denominators[rest] = math.lcm(denominators.get(rest, 1), number.q)
                _check_digits(math.log10(denominators[rest]), limits)


def check_product(factors: Sequence[sympy.Expr], limits: Limits) -> None:
    """Numbers are multiplied, and so are those under roots."""
    above = below = rooted = 0.0
    index = 1
    for factor in factors:
        for part in sympy.Mul.make_args(factor):
            if part.is_Rational and part.p:
                above, below = above + math.log10(abs(part.p)), below + math.log10(part.q)
            elif part.is_Pow and part.base.is_Rational and part.exp.is_Rational:
                rooted, index = rooted + digits(part.base), math.lcm(index, part.exp.q)
                _check_root(rooted, index, limits)
    _check_digits(max(above, below), limits)


def _check_root(count: float, index: int, limits: Limits) -> None:
    if count > MAX_ROOT_DIGITS:
        raise LimitExceeded("the number of digits under a root", MAX_ROOT_DIGITS)
    if count and index > limits.exponent:
        raise LimitExceeded("the index of a number's root", limits.exponent)
    if count:
        _check_digits(count * index / 10, limits)


def _reach(exponent: sympy.Expr) -> sympy.Rational:
    """A bound on the rational factors that multiplying out can bring to the front."""
    if exponent.is_Rational:
        return abs(exponent)
    if exponent.is_Add:
        return max(map(_reach, exponent.args))
    return math.prod(map(_reach, exponent.args)) if exponent.is_Mul else sympy.S.One


def check_power(base: sympy.Expr, exponent: sympy.Expr, limits: Limits) -> None:
    for factor in sympy.Mul.make_args(base):
        root, inner = (factor, sympy.S.One) if factor.is_Rational else factor.as_base_exp()
        total = exponent if inner is sympy.S.One else inner * exponent
        if root is sympy.E:
            _check_exponential(total, limits)
            continue
        reach = _reach(total)
        if reach.p > limits.exponent * reach.q:
            raise LimitExceeded("the exponent", limits.exponent)
        if root.is_number:
            _check_magnitude(total, "the exponent", limits.exponent)
            count = sum(map(digits, root.atoms(sympy.Rational)))
            _check_digits(count * (reach.p / reach.q), limits)
            if total.is_Rational and total.q > 1:
                _check_root(count, total.q, limits)


def _check_exponential(argument: sympy.Expr, limits: Limits) -> None:
    """exp(k*log(b)) becomes b^k."""
    for term in sympy.Add.make_args(argument):
        for logarithm in term.atoms(sympy.log):
            if logarithm.args[0].is_Rational or not term.free_symbols - logarithm.free_symbols:
                check_power(logarithm.args[0], _coefficient(term), limits)
                check_power(logarithm.args[0], sympy.ceiling(_reach(term)), limits)
        _check_magnitude(term, "a constant exponent", 100 * limits.exponent)


def _check_magnitude(value: Any, what: str, limit: int) -> None:
    if not isinstance(value, sympy.Expr) or not value.is_number or value.has(*_SLOW_TO_EVALUATE):
        return
    size = abs(value if value.is_Rational else value.evalf(3))
    if (size.is_Rational or size.is_Float) and size > limit:
        raise LimitExceeded(what, limit)


def check_call(name: str, arguments: Sequence[Any], limits: Limits) -> None:
    if name in _ORDERS and arguments:
        count, divisor = _ORDERS[name]
        for argument in arguments[:count]:
            _check_magnitude(argument, f"the order of {name}", limits.order // divisor)
        if arguments[0].is_Rational:
            longest = max(digits(n) for x in arguments for n in x.atoms(sympy.Rational))
            _check_digits(longest * abs(int(arguments[0])), limits)
    if name in _FACTORIALS:
        for argument in arguments:
            _check_magnitude(argument, f"the argument of {name}", limits.exponent // 10)
    if name.startswith(("bessel", "hankel")) and len(arguments) == 2:
        check_power(arguments[1], arguments[0], limits)  # J(n, -z) becomes a power of z times J
    if name in ("re", "im", "arg") and len(arguments) == 1 and not limits.saved:
        check_expanded_size(arguments[0], replace(limits, terms=limits.terms // 1000))
    if name == "hyper":
        for parameter in (*arguments[0], *arguments[1]):
            _check_magnitude(parameter, "a parameter of hyper", limits.exponent)
    if name not in _ANY_ARGUMENT:
        for argument in arguments:
            _check_magnitude(argument, f"a constant argument of {name}", MAX_ARGUMENT)


class _Size(NamedTuple):
    """Bounds on an expression once it is multiplied out, as a polynomial in `generators`."""

    terms: int
    degree: int
    digits: float
    nodes: int
    generators: frozenset[sympy.Basic]


def check_expanded_size(expression: sympy.Basic, limits: Limits) -> None:
    """Refuse what would be too large once numerators and denominators are multiplied out."""

    @functools.cache
    def size(node: sympy.Basic) -> _Size:
        if node.is_Rational:
            return _Size(1, 0, digits(node), 1, frozenset())
        parts = [size(argument) for argument in node.args]
        nodes = 1 + sum(part.nodes for part in parts)
        if nodes > 10 * limits.terms:
            raise LimitExceeded("the number of terms, once written out,", limits.terms)
        if not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)):
            return _Size(1, 1, 0, nodes, frozenset({node}))
        counts, degrees, lengths, _, generators = zip(*parts, strict=True)
        if node.is_Add:
            terms, degree, length = sum(counts), max(degrees), max(lengths)
        elif node.is_Mul:
            terms, degree, length = math.prod(counts), sum(degrees), sum(lengths)
        else:
            power = abs(node.exp.p)
            terms, degree = bounded_binomial(counts[0] - 1, power), degrees[0] * power
            length = (lengths[0] + math.log10(counts[0])) * power
        used = frozenset().union(*generators)
        terms = min(terms, bounded_binomial(degree, len(used)))
        for what, value, limit in (
            ("number of terms", terms, limits.terms),
            ("degree", degree, 10 * limits.exponent),
            ("number of digits", length, 10 * limits.digits),
        ):
            if value > limit:
                raise LimitExceeded(f"the {what}, once multiplied out,", limit)
        return _Size(terms, degree, length, nodes, used)

    size(expression)


def bounded_binomial(a: int, b: int) -> int:
    """C(a + b, b), the number of monomials of degree at most a in b variables, or a huge number."""
    return math.comb(a + b, b) if min(a, b) < 40 else 2**64


class Meter:
    """Counts the Python calls that SymPy makes, for the costs that no estimate foresees.

    Twenty nested sinh take it hours. A count, unlike a clock, gives every machine the same answer.
    """

    def __init__(self, steps: int) -> None:
        self.limit = self.left = steps

    def grant(self, steps: int) -> None:
        self.left += steps

    def _count(self, frame: FrameType, event: str, argument: object) -> None:
        # An exception would be lost in a generator that is being closed.
        if event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            self.left -= 1
            if self.left < 0:
                raise LimitExceeded("the number of SymPy's steps in evaluating this", self.limit)

    @contextmanager
    def running(self) -> Iterator[None]:
        """A limit of 0 means none. A profiler that is already at work is left in place."""
        if not self.limit or sys.getprofile() is not None:
            yield
            return
        sys.setprofile(self._count)
        try:
            yield
        finally:
            sys.setprofile(None)
