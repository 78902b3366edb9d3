"""Elimination modulo a batch of primes, on any back end and in any process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

from dbridge import runtime
from dbridge.algebra import Operator
from dbridge.algebra.weyl import degrevlex_key
from dbridge.cas.adapter import Adapter
from dbridge.cas.launch import Container
from dbridge.cas.protocol import Backend, Order, Row
from dbridge.cas.registry import open_backend
from dbridge.cas.system import Argument
from dbridge.cas.wire import Wire

_POSITION_FIRST = Order(position_first=True)


@dataclass(frozen=True)
class Image:
    """A monic reduced Gröbner basis modulo a product of primes, smallest operator first."""

    modulus: int
    operators: list[Operator]


def last_component(
    rows: Sequence[Row], backend: Backend, characteristic: int = 0
) -> list[Operator]:
    """The reduced basis of the P for which (0, ..., 0, P) lies in the module, smallest first."""
    basis = backend.basis(rows, _POSITION_FIRST, characteristic=characteristic).rows
    return ascending([row[-1] for row in basis if not any(row[:-1])])


def last_component_modulo(
    rows: Sequence[Row], primes: Sequence[int], backend: Backend
) -> list[Image]:
    """`last_component` modulo each prime, for rows of several entries over the integers.

    Primes whose leading monomials agree may come back as one image.
    """
    replies = _in_one_call(backend, "dbEliminateModulo", rows, tuple(primes))
    if replies is None:
        return [Image(prime, last_component(rows, backend, prime)) for prime in primes]
    return [
        Image(int(modulus.numerator.leading_coefficient().p), ascending(basis))
        for modulus, *basis in replies
    ]


def parameters_of(rows: Sequence[Row]) -> list[str]:
    """The parameters that the rows involve, in the order of their algebra."""
    entries = [entry for row in rows for entry in row]
    return [
        name for name in entries[0].algebra.parameters if any(e.involves(name) for e in entries)
    ]


def last_component_at(
    rows: Sequence[Row], prime: int, points: Sequence[Sequence[int]], backend: Backend
) -> list[list[Operator]]:
    """`last_component` modulo a prime at each point, which gives values to `parameters_of(rows)`.

    The rows have several entries, with integer coefficients and no denominators.
    """
    replies = _in_one_call(backend, "dbEliminateAt", rows, prime, tuple(chain(*points)))
    if replies is not None:
        return [ascending(basis) for basis in replies]
    return [last_component(specialised(rows, point), backend, prime) for point in points]


def specialised(rows: Sequence[Row], point: Sequence[int]) -> list[Row]:
    """Rows with no denominators, with `parameters_of(rows)` set to the point."""
    algebra = rows[0][0].algebra
    values: dict[str | int, Any] = dict(zip(parameters_of(rows), point, strict=True))
    return [tuple(algebra.operator(e.numerator.subs(values)) for e in row) for row in rows]


def _in_one_call(
    backend: Backend, procedure: str, rows: Sequence[Row], *arguments: Argument
) -> list[Row] | None:
    """The reply of a procedure that only Singular has; None on another system."""
    if not (isinstance(backend, Adapter) and backend.name == "singular"):
        return None
    wire = Wire(rows[0][0].algebra, rows)
    arguments = wire.write(rows), len(rows[0]), *arguments
    return backend.call(procedure, wire, *arguments, order=_POSITION_FIRST, library="modular")


def ascending(operators: Sequence[Operator]) -> list[Operator]:
    """The non-zero operators by leading monomial."""
    return sorted(filter(None, operators), key=lambda p: degrevlex_key(p.leading_monomial()))


Imager: TypeAlias = Callable[[Sequence[int], Backend], list[Image]]
"""Gives images for a batch of primes, and can be pickled."""


@dataclass(frozen=True)
class Elsewhere:
    """What another process needs to compute like this one: the system, its image, the limits."""

    name: str
    container: str | None
    seconds: float | None
    memory: int | None

    @classmethod
    def like(cls, backend: Backend) -> "Elsewhere":
        launch = backend.session.launch if isinstance(backend, Adapter) else None
        container = launch.image if isinstance(launch, Container) else None
        return cls(backend.name, container, runtime.remaining(), runtime.current().memory)


def images_task(imager: Imager, primes: Sequence[int], how: Elsewhere) -> list[Image]:
    """A batch of primes as a task for an executor."""
    with (
        runtime.limits(how.seconds, how.memory),
        runtime.stage("module basis"),
        open_backend(how.name, container=how.container) as backend,
    ):
        return imager(primes, backend)
