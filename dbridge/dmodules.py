"""Operations on left ideals of the Weyl algebra.

An ideal is a sequence of operators of one `WeylAlgebra`, with coefficients that are polynomials in
the variables. Parameters count as generic. An ideal that comes back is a reduced Gröbner basis in
degree reverse lexicographic order, so it is the same on every back end; the zero ideal is [].

Every function takes `backend` ("singular", "macaulay2" or "asir") and `timeout` (seconds), and
raises the errors of `dbridge.errors`.

>>> algebra = WeylAlgebra(("x",))
>>> x, Dx = algebra["x"], algebra["Dx"]
>>> annihilator_of_sum([Dx - 1], [Dx + 1])
[Dx^2 - 1]
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Rational, Real

from flint import fmpq, fmpq_mpoly

from dbridge import runtime
from dbridge.algebra import Operator, Telescoper, WeylAlgebra
from dbridge.algebra.rational import degree
from dbridge.cas import ideals
from dbridge.cas.protocol import Backend
from dbridge.cas.registry import open_backend
from dbridge.errors import InputError, Unsupported
from dbridge.integration import ideal as algorithms
from dbridge.integration import operations
from dbridge.integration.ideal import IntegrationIdeal, RestrictionIdeal
from dbridge.model.operators import read_operator

__all__ = [
    "IntegrationIdeal",
    "Operator",
    "RestrictionIdeal",
    "Telescoper",
    "WeylAlgebra",
    "annihilator_of_sum",
    "groebner_basis",
    "holonomic_rank",
    "integration_ideal",
    "intersection",
    "is_holonomic",
    "quotient",
    "read_operator",
    "restriction_ideal",
    "tensor_product",
]


def groebner_basis(
    ideal: Sequence[Operator], *, backend: str = "singular", timeout: float | None = None
) -> list[Operator]:
    """The reduced basis, smallest first. Two ideals are equal exactly if their bases are."""
    with _opened(backend, timeout, ideal) as system:
        return ideals.groebner_basis(ideal, system)


def is_holonomic(
    ideal: Sequence[Operator], *, backend: str = "singular", timeout: float | None = None
) -> bool:
    """Whether the dimension of D/I is at most the number of variables."""
    with _opened(backend, timeout, ideal) as system:
        return ideals.is_holonomic(ideal, system)


def holonomic_rank(
    ideal: Sequence[Operator], *, backend: str = "singular", timeout: float | None = None
) -> int | None:
    """The number of independent solutions near a generic point; None if it is infinite."""
    with _opened(backend, timeout, ideal) as system:
        return operations.holonomic_rank(ideal, system)


def quotient(
    ideal: Sequence[Operator],
    operator: Operator,
    *,
    backend: str = "singular",
    timeout: float | None = None,
) -> list[Operator]:
    """I : P, the operators Q with Q*P in I. If I annihilates f, this annihilates P f."""
    with _opened(backend, timeout, ideal, [operator]) as system:
        return operations.quotient(ideal, operator, system)


def intersection(
    first: Sequence[Operator],
    second: Sequence[Operator],
    *,
    backend: str = "singular",
    timeout: float | None = None,
) -> list[Operator]:
    """The operators that lie in both ideals."""
    with _opened(backend, timeout, first, second) as system:
        return operations.intersection(first, second, system)


def annihilator_of_sum(
    first: Sequence[Operator],
    second: Sequence[Operator],
    *,
    backend: str = "singular",
    timeout: float | None = None,
) -> list[Operator]:
    """The operators that annihilate f + g for all solutions f and g: the ideals' intersection."""
    return intersection(first, second, backend=backend, timeout=timeout)


def tensor_product(
    first: Sequence[Operator],
    second: Sequence[Operator],
    *,
    backend: str = "singular",
    timeout: float | None = None,
) -> list[Operator]:
    """A holonomic ideal that annihilates f g for all solutions f and g of two holonomic ideals.

    It is the annihilator of 1 ⊗ 1 in the tensor product of D/I and D/J over the polynomials.
    """
    with _opened(backend, timeout, first, second) as system:
        return operations.tensor_product(first, second, system)


def integration_ideal(
    ideal: Sequence[Operator],
    over: str | Sequence[str],
    *,
    weights: Mapping[str, int] | None = None,
    b_function: bool = False,
    backend: str = "singular",
    timeout: float | None = None,
) -> IntegrationIdeal:
    """The P, free of every t in `over`, with P - sum of Dt * P_t in a holonomic ideal.

    Each of the result's `telescopers` has P as its `operator` and P_t as its `certificate[t]`.
    `weights` are positive and change only the cost. The b-function is computed on request.
    """
    with _opened(backend, timeout, ideal) as system:
        names = _variables([over] if isinstance(over, str) else over)
        return algorithms.integration_ideal(
            ideal, names, system, weights=_weights(weights), b_function=b_function
        )


def restriction_ideal(
    ideal: Sequence[Operator],
    point: Mapping[str, int | Rational | str | Operator],
    *,
    weights: Mapping[str, int] | None = None,
    b_function: bool = False,
    backend: str = "singular",
    timeout: float | None = None,
) -> RestrictionIdeal:
    """The P, free of every t in `point`, with P - sum of (t - point[t]) * P_t in a holonomic ideal.

    They annihilate the values there of every smooth solution. A coordinate is a rational number
    or a polynomial in the parameters. The result has the P as its `operators`, and with the P_t as
    its `generators`.
    """
    with _opened(backend, timeout, ideal) as system:
        if not isinstance(point, Mapping):
            raise InputError("give the point as a mapping, such as {'t': 0}")
        values = {t: _coordinate(t, point[t], ideal[0].algebra) for t in _variables(list(point))}
        return algorithms.restriction_ideal(
            ideal, values, system, weights=_weights(weights), b_function=b_function
        )


@contextmanager
def _opened(backend: str, timeout: float | None, *given: Sequence[Operator]) -> Iterator[Backend]:
    for ideal in given:
        _check_ideal(ideal)
    if len({operator.algebra for ideal in given for operator in ideal}) > 1:
        raise InputError("the operators belong to different algebras: move them with Operator.to")
    if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    with runtime.limits(timeout), open_backend(backend) as system:
        yield system


def _check_ideal(ideal: Sequence[Operator]) -> None:
    if isinstance(ideal, str) or not isinstance(ideal, Sequence):
        raise InputError(f"an ideal is a list of operators, not {type(ideal).__name__}")
    if not ideal:
        raise InputError("an ideal needs a generator; the zero ideal is [algebra.operator(0)]")
    for operator in ideal:
        if not isinstance(operator, Operator):
            raise InputError(f"{operator!r} is not an Operator: read_operator makes one from text")
        algebra = operator.algebra
        if algebra.indices or not algebra.variables:
            raise Unsupported("these operations need an algebra with variables and no indices")
        if any(degree(operator.denominator, x) > 0 for x in algebra.variables):
            raise InputError(f"{operator} has a variable in its denominator: clear it first")


def _variables(names: Sequence[str]) -> list[str]:
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f"name the variables by strings, such as 't', not {names!r}")
    return list(names)


def _weights(weights: Mapping[str, int] | None) -> Mapping[str, int] | None:
    if weights is None or (
        isinstance(weights, Mapping) and all(isinstance(w, int) for w in weights.values())
    ):
        return weights
    raise InputError("give the weights as a mapping to positive integers, such as {'t': 2}")


def _coordinate(name: str, value: object, algebra: WeylAlgebra) -> fmpq_mpoly:
    if isinstance(value, Rational):
        return algebra.ring.constant(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, str):
        value = read_operator(value, algebra)
    if isinstance(value, Operator) and value.algebra == algebra and value.denominator.is_one():
        return value.numerator
    raise InputError(
        f"{name} = {value!r} is neither a rational number nor a polynomial in the parameters"
    )
