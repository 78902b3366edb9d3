"""What dbridge asks of a computer algebra system.

Operators here have no shifts, and denominators in the parameters only. Ideals and modules are
left ones over Q(parameters), and cofactors multiply from the left. Calls honour the deadline and
memory cap of `dbridge.runtime`.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from typing import Protocol, TypeAlias

from flint import fmpq_mpoly

from dbridge.algebra import Operator, RationalFunction

Row: TypeAlias = tuple[Operator, ...]
"""An element of a free module; an ideal's elements are rows of length one."""


class Capability(Enum):
    """The primitives that a system may lack. Calling one that it lacks raises Unsupported."""

    SYZYGIES = "syzygies"
    POWER_ANNIHILATOR = "Ann f^s"
    WEYL_CLOSURE = "Weyl closure"


@dataclass(frozen=True)
class Order:
    """A monomial order on rows, in which an earlier component is the larger.

    Monomials compare by `weights` (non-negative: the variables', then the derivations'), and then
    degree reverse lexicographically with x > y > ... > Dx > Dy > ...
    """

    position_first: bool = False
    weights: tuple[int, ...] | None = None


DEGREE_ORDER = Order()


@dataclass(frozen=True)
class Basis:
    """A Gröbner basis. If asked for, rows[j] is the sum of cofactors[j][k] * generators[k]."""

    rows: list[Row]
    cofactors: list[Row] | None = None


@dataclass(frozen=True)
class Division:
    """The dividend is exactly `remainder` plus the sum of quotients[k] * divisors[k]."""

    quotients: Row
    remainder: Row


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str: ...

    @property
    def capabilities(self) -> frozenset[Capability]: ...

    def weight_basis(self, ideal: Sequence[Operator], weights: Sequence[int]) -> list[Operator]:
        """A Gröbner basis for an order that refines (-w, w)."""

    def b_function(
        self, initial_ideal: Sequence[Operator], weights: Sequence[int]
    ) -> list[RationalFunction]:
        """The least monic b with b(sum of w_i x_i Dx_i) in the ideal, constant term first.

        The ideal is holonomic and its generators are (-w, w)-homogeneous. The unit ideal gives [1].
        """

    def basis(
        self,
        generators: Sequence[Row],
        order: Order = DEGREE_ORDER,
        *,
        cofactors: bool = False,
        characteristic: int = 0,
    ) -> Basis:
        """A minimal Gröbner basis with no zero row; the reduced one unless cofactors are asked for.

        Modulo a prime below 2^31 (no parameters), rows are monic with coefficients in 0..p-1.
        Generators are cleared of denominators first, so a prime that divides one is just unlucky.
        """

    def divide(
        self, dividends: Sequence[Row], divisors: Sequence[Row], order: Order = DEGREE_ORDER
    ) -> list[Division]:
        """Divide fully by rows that are a Gröbner basis for the order."""

    def syzygies(
        self, generators: Sequence[Row], order: Order = DEGREE_ORDER, *, characteristic: int = 0
    ) -> list[Row]:
        """Generators of the rows s for which the sum of s[k] * generators[k] is zero."""

    def power_annihilator(
        self, factors: Sequence[Operator], exponents: Sequence[fmpq_mpoly]
    ) -> list[Operator]:
        """Ann f_1^s_1 ... f_k^s_k over D[s] for polynomials f_i, with s_i set to exponents[i].

        The exponents are polynomials in the parameters, in the ring of the factors' algebra.
        """

    def weyl_closure(self, ideal: Sequence[Operator]) -> list[Operator]:
        """The operators with a polynomial multiple in the ideal, which has finite rank."""

    def native_integral(self, ideal: Sequence[Operator], over: Sequence[str]) -> list[Operator]:
        """The integration ideal by the system's own routine, defects included: a second opinion."""

    def close(self) -> None:
        """End the system's process, from any thread. The next call starts another."""

    def start(self) -> None:
        """Start the system's process without waiting for it."""

    def cancel(self) -> None:
        """From any thread, make the call in progress and all later ones raise a BackendError."""

    def twin(self) -> AbstractContextManager["Backend"]:
        """Borrow another back end like this one, to compute at the same time."""
