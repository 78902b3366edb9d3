"""Elimination modulo a batch of primes, on any back end and in any process."""

from collections.abc import Sequence
from dataclasses import dataclass

from dbridge import runtime
from dbridge.algebra import Operator
from dbridge.algebra.weyl import degrevlex_key
from dbridge.cas.adapter import Adapter
from dbridge.cas.launch import Container
from dbridge.cas.protocol import Backend, Order, Row
from dbridge.cas.registry import open_backend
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
    return _ascending([row[-1] for row in basis if not any(row[:-1])])


def last_component_modulo(
    rows: Sequence[Row], primes: Sequence[int], backend: Backend
) -> list[Image]:
    """`last_component` modulo each prime, for rows of several entries over the integers.

    Primes whose leading monomials agree may come back as one image.
    """
    if not (isinstance(backend, Adapter) and backend.name == "singular"):
        return [Image(prime, last_component(rows, backend, prime)) for prime in primes]
    wire = Wire(rows[0][0].algebra, rows)
    arguments = wire.write(rows), len(rows[0]), tuple(primes)
    replies = backend.call(
        "dbEliminateModulo", wire, *arguments, order=_POSITION_FIRST, library="modular"
    )
    return [
        Image(int(modulus.numerator.leading_coefficient().p), _ascending([*filter(None, basis)]))
        for modulus, *basis in replies
    ]


def _ascending(operators: list[Operator]) -> list[Operator]:
    return sorted(operators, key=lambda operator: degrevlex_key(operator.leading_monomial()))


@dataclass(frozen=True)
class Elsewhere:
    """What another process needs to compute like this one: the system, its image, the limits."""

    name: str
    container: str | None
    seconds: float | None
    memory: int | None

    @classmethod
    def like(cls, backend: Backend) -> "Elsewhere":
        launch = backend.session._command if isinstance(backend, Adapter) else None
        container = launch.image if isinstance(launch, Container) else None
        return cls(backend.name, container, runtime.remaining(), runtime.current().memory)


def last_component_task(rows: Sequence[Row], primes: Sequence[int], how: Elsewhere) -> list[Image]:
    """`last_component_modulo` as a task for an executor."""
    with (
        runtime.limits(how.seconds, how.memory),
        runtime.stage("module basis"),
        open_backend(how.name, container=how.container) as backend,
    ):
        return last_component_modulo(rows, primes, backend)
