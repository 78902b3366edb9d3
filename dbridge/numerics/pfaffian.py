"""The Pfaffian system of a result, for the holonomic gradient method."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy

from dbridge.checks import quadrature
from dbridge.errors import CheckFailed
from dbridge.model.phrasing import unknown_name
from dbridge.model.recorded import read_point
from dbridge.model.result import Result
from dbridge.model.writing import write_expression
from dbridge.numerics.bounded import bounded
from dbridge.numerics.connection import Connection, Relation, Row

Integrability = Literal["exact", "exact for A, numerical for b", "exact for A, undecided for b"]


@dataclass(frozen=True)
class PfaffianSystem:
    """dY/dx = A[x]·Y + b[x] for each variable, and Y(n + 1) = A[n]·Y + b[n] for each index.

    Y is `basis`, a column of derivatives and shifts of F, with `exponents` in the order of the
    variables and then the indices. The system is regular where no polynomial of `singular_locus`
    vanishes and the right sides are regular. At rank 0 the equations give F itself, as `solution`.
    """

    basis: tuple[sympy.Expr, ...]
    exponents: tuple[tuple[int, ...], ...]
    A: dict[sympy.Symbol, sympy.ImmutableMatrix]
    b: dict[sympy.Symbol, sympy.ImmutableMatrix]
    indices: tuple[sympy.Symbol, ...]
    singular_locus: tuple[sympy.Expr, ...]
    integrability: Integrability
    solution: sympy.Expr | None = None

    @property
    def rank(self) -> int:
        return len(self.basis)

    def __str__(self) -> str:
        if self.solution is not None:
            return f"rank 0: the integral is {write_expression(self.solution)}"
        lines = [f"rank {self.rank}: Y = {list(self.basis)}"]
        for x, matrix in self.A.items():
            left = f"Y({x} + 1)" if x in self.indices else f"dY/d{x}"
            source = f" + {list(self.b[x])}" if any(entry != 0 for entry in self.b[x]) else ""
            lines.append(f"{left} = {matrix.tolist()} Y{source}")
        locus = ", ".join(f"{factor} = 0" for factor in self.singular_locus) or "empty"
        return "\n".join(
            [*lines, f"singular locus: {locus}", f"integrability: {self.integrability}"]
        )


def pfaffian(result: Result) -> PfaffianSystem:
    """The first-order system that the result's equations amount to, of the least rank they allow.

    A result without limits gives the homogeneous system. CheckFailed is raised if the system is
    not integrable, which means that the right sides contradict each other.
    """
    connection = Connection(result)
    integral, rank = connection.integral, len(connection.basis)
    count, unknown = len(integral.variables), sympy.Function(unknown_name(integral))
    basis = []
    for monomial in connection.basis:
        shifted = (n + k for n, k in zip(integral.indices, monomial[count:], strict=True))
        orders = [(x, k) for x, k in zip(integral.variables, monomial, strict=False) if k]
        function = unknown(*integral.variables, *shifted)
        basis.append(sympy.Derivative(function, *orders) if orders else function)
    matrices, vectors = {}, {}
    for x in integral.variables + integral.indices:
        rows = connection.rows(x.name)
        entries = [sympy.factor(connection.to_sympy(e)) for row in rows for e in row.entries]
        matrices[x] = sympy.ImmutableMatrix(rank, rank, entries)
        vectors[x] = sympy.ImmutableMatrix(rank, 1, [connection.source(r.sources) for r in rows])
    return PfaffianSystem(
        tuple(basis),
        tuple(connection.basis),
        matrices,
        vectors,
        integral.indices,
        tuple(connection.singular_locus()),
        _integrability(connection, result),
        None if rank else connection.solution(),
    )


def _commutators(connection: Connection) -> Iterator[Relation]:
    """For each pair of directions and each row, the difference between the two orders."""
    algebra = connection.algebra
    actions = dict(zip(algebra.coordinates, algebra.actions, strict=True))

    def expansion(row: Row) -> Relation:
        terms = dict(zip(connection.basis, row.entries, strict=True))
        return Relation(algebra.from_coefficients(terms), row.sources)

    def twice(first: str, second: str, place: int) -> Relation:
        moved = expansion(connection.rows(first)[place]).after(algebra[actions[second]])
        total = Relation(algebra.operator(0), moved.sources)
        for monomial, factor in moved.operator.coefficients().items():
            total -= expansion(connection.row(monomial)).after(algebra.operator(-factor))
        return total

    for x, y in itertools.combinations(algebra.coordinates, 2):
        for place in range(len(connection.basis)):
            yield twice(x, y, place) - twice(y, x, place)


def _integrability(connection: Connection, result: Result) -> Integrability:
    status: Integrability = "exact"
    point = read_point(result.point)
    for commutator in _commutators(connection):
        if not all(map(connection.is_zero, commutator.operator.coefficients().values())):
            raise CheckFailed("the matrices of the Pfaffian system are not integrable")
        defect = connection.source(commutator.sources)
        if _expands_to_zero(defect):
            continue
        if not defect.free_symbols <= set(point):
            return "exact for A, undecided for b"
        value = quadrature.evaluate(defect, point)
        if not value.is_finite():
            return "exact for A, undecided for b"
        if not value.contains(0):
            raise CheckFailed("the right sides of the equations contradict each other")
        status = "exact for A, numerical for b"
    return status


def _expands_to_zero(value: sympy.Expr) -> bool:
    def numerator() -> sympy.Expr:
        return sympy.expand(sympy.numer(sympy.together(sympy.expand(sympy.expand_func(value)))))

    return bool(value == 0 or bounded(numerator) == 0)
