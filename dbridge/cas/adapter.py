"""The back-end protocol on any system: render a call, run it, parse the reply."""

import re
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

from flint import fmpq_mpoly, fmpz

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.cas import derived
from dbridge.cas.protocol import DEGREE_ORDER, Backend, Basis, Capability, Division, Order, Row
from dbridge.cas.session import Session, excerpt
from dbridge.cas.system import Argument, Call, System
from dbridge.cas.transcript import Transcript
from dbridge.cas.wire import MalformedReply, Rows, Wire
from dbridge.errors import BackendError, Unsupported
from dbridge.runtime import attempt

MAX_WEIGHT = 2**15
FIRST_TURN_SECONDS = 0.5


class Adapter:
    """A `Backend`. Systems differ only in their `System` and their procedures in backends/."""

    def __init__(
        self,
        system: System,
        session: Session,
        twin: Callable[[], AbstractContextManager[Backend]],
        transcript: Transcript | None = None,
    ) -> None:
        self.system, self.session = system, session
        self._twin, self._transcript = twin, transcript
        self._cancelled = threading.Event()
        self._version: str | None = None

    @property
    def name(self) -> str:
        return self.system.name

    @property
    def capabilities(self) -> frozenset[Capability]:
        return self.system.capabilities

    @property
    def version(self) -> str:
        if self._version is None:
            script = self.system.print_version
            reply = self.session.run(script, self.system.sources(), self._cancelled)
            if not (found := re.search(r"^@version ([\w.+-]{1,40})$", reply, re.MULTILINE)):
                raise self._unreadable("no version", excerpt(script, reply))
            self._version = found[1]
        return self._version

    def start(self) -> None:
        self.session.start()

    def close(self) -> None:
        self.session.close()

    def cancel(self) -> None:
        self._cancelled.set()
        self.session.interrupt(self._cancelled)

    def twin(self) -> AbstractContextManager[Backend]:
        return self._twin()

    def call(
        self,
        procedure: str,
        wire: Wire,
        *arguments: Argument,
        order: Order = DEGREE_ORDER,
        library: str | None = None,
    ) -> list[Row]:
        """The rows that a procedure prints, perhaps without their trailing zeros (see `padded`).

        `library` names its file in backends/<system>/, which is loaded on first use.
        """
        if order.weights is not None:
            _check_weights(order.weights, 2 * len(wire.algebra.variables))
        script = self.system.render(Call(procedure, arguments, wire, order))
        sources = self.system.sources(library or self.system.libraries.get(procedure))
        reply = None
        try:
            reply = self.session.run(script, sources, self._cancelled)
        finally:
            if self._transcript:
                self._transcript.add(script, sources, wire.legend, finished=reply is not None)
        if refusal := re.search(r"^@refused (.{1,200})$", reply, re.MULTILINE):
            raise Unsupported(f"{self.system.interpreter.title}'s {refusal[1]}")
        try:
            return wire.read(reply)
        except MalformedReply as error:
            raise self._unreadable(str(error), excerpt(script, reply)) from None

    def padded(self, wire: Wire, rows: Sequence[Row], width: int) -> list[Row]:
        if any(len(row) > width for row in rows):
            raise self._unreadable("a row is too long")
        zero = wire.algebra.operator(0)
        return [row + (zero,) * (width - len(row)) for row in rows]

    def _unreadable(self, reason: str, transcript: str = "") -> BackendError:
        self.close()
        title = self.system.interpreter.title
        return BackendError(f"{title} gave an unreadable reply: {reason}", transcript)

    def _require(self, capability: Capability) -> None:
        if capability not in self.capabilities:
            title = self.system.interpreter.title
            raise Unsupported(f"{title} has no {capability.value}; try the back end singular")

    def _ideal(self, procedure: str, ideal: Sequence[Operator], *rest: Argument) -> list[Operator]:
        rows = [(generator,) for generator in ideal if generator]
        if not rows:
            return []
        wire = Wire(ideal[0].algebra, rows)
        found = self.padded(wire, self.call(procedure, wire, wire.write(rows), *rest), 1)
        return [row[0] for row in found if row[0]]

    def weight_basis(self, ideal: Sequence[Operator], weights: Sequence[int]) -> list[Operator]:
        if ideal:
            _check_weights(weights, len(ideal[0].algebra.variables))
        if not any(weights):
            return self._ideal("dbBasis", ideal)
        return self._ideal("dbWeightBasis", ideal, tuple(weights))

    def b_function(
        self, initial_ideal: Sequence[Operator], weights: Sequence[int]
    ) -> list[RationalFunction]:
        rows = [(generator,) for generator in initial_ideal if generator]
        if not rows:
            raise ValueError("the zero ideal has no b-function")
        wire = Wire(rows[0][0].algebra, rows)
        _check_weights(weights, len(wire.algebra.variables))
        if "dbBFunction" in self.system.derived:
            return derived.b_function(initial_ideal, weights, self)
        match self.call("dbBFunction", wire, wire.write(rows), tuple(weights) or (0,)):
            case [row] if row and row[-1] and not any(any(c.leading_monomial()) for c in row if c):
                return [coefficient.symbol / row[-1].symbol for coefficient in row]
        raise self._unreadable("not a b-function")

    def basis(
        self,
        generators: Sequence[Row],
        order: Order = DEGREE_ORDER,
        *,
        cofactors: bool = False,
        characteristic: int = 0,
    ) -> Basis:
        _check_characteristic(characteristic)
        if not generators:
            return Basis([], [] if cofactors else None)
        wire = Wire(generators[0][0].algebra, generators, characteristic)
        sent, places = wire.write(generators).nonzero()
        if not places:
            return Basis([], [] if cofactors else None)
        if not cofactors:
            found = self.call("dbBasis", wire, sent, order=order)
            return Basis(self.padded(wire, found, sent.width))
        found = self._basis_with_cofactors(wire, sent, order)
        rows, factors = self._pairs(wire, found, sent.width, len(places))
        factors = [_rescaled(row, sent.scales, characteristic) for row in factors]
        return Basis(rows, [_spread(row, places, len(generators)) for row in factors])

    def _basis_with_cofactors(self, wire: Wire, sent: Rows, order: Order) -> list[Row]:
        """Where there are two routes, either may be a hundred times faster, so they take turns."""
        routes = [partial(self.call, "dbBasisWithCofactors", wire, sent, order=order)]
        if not (self.system.eliminates_for_cofactors and (order.position_first or sent.width == 1)):
            return routes[0]()
        order = replace(order, position_first=True)
        routes.append(
            partial(self.call, "dbCofactorsByElimination", wire, sent, sent.width, order=order)
        )
        seconds = FIRST_TURN_SECONDS
        while True:
            for route in routes:
                # A slow start, as in a container, must not use up the turn.
                self.session.run("", self.system.sources(), self._cancelled)
                if (found := attempt(seconds, route)) is not None:
                    return found
            seconds *= 4

    def _pairs(
        self, wire: Wire, rows: list[Row], first: int, second: int
    ) -> tuple[list[Row], list[Row]]:
        """Part alternating rows of two widths."""
        if len(rows) % 2:
            raise self._unreadable("a row lacks its partner")
        return self.padded(wire, rows[::2], first), self.padded(wire, rows[1::2], second)

    def divide(
        self, dividends: Sequence[Row], divisors: Sequence[Row], order: Order = DEGREE_ORDER
    ) -> list[Division]:
        if not dividends:
            return []
        algebra = dividends[0][0].algebra
        if not any(map(any, divisors)) or not any(map(any, dividends)):
            return [Division((algebra.operator(0),) * len(divisors), row) for row in dividends]
        wire = Wire(algebra, [*dividends, *divisors])
        top, (bottom, places) = wire.write(dividends), wire.write(divisors).nonzero()
        if top.width != bottom.width:
            raise ValueError("the dividends and the divisors differ in length")
        found = self.call("dbDivide", wire, top, bottom, order=order)
        remainders, quotients = self._pairs(wire, found, top.width, len(places))
        if len(remainders) != len(dividends):
            raise self._unreadable("a division is missing")
        quotients = [_spread(_rescaled(q, bottom.scales), places, len(divisors)) for q in quotients]
        return [
            Division(_over(quotient, scale), _over(remainder, scale))
            for quotient, remainder, scale in zip(quotients, remainders, top.scales, strict=True)
        ]

    def syzygies(
        self, generators: Sequence[Row], order: Order = DEGREE_ORDER, *, characteristic: int = 0
    ) -> list[Row]:
        self._require(Capability.SYZYGIES)
        _check_characteristic(characteristic)
        if not generators:
            return []
        wire = Wire(generators[0][0].algebra, generators, characteristic)
        sent = wire.write(generators)
        found = self.padded(wire, self.call("dbSyzygies", wire, sent, order=order), len(generators))
        return [_rescaled(row, sent.scales, characteristic) for row in found if any(row)]

    def power_annihilator(
        self, factors: Sequence[Operator], exponents: Sequence[fmpq_mpoly]
    ) -> list[Operator]:
        self._require(Capability.POWER_ANNIHILATOR)
        if len(factors) != len(exponents) or not factors or any(f.order() for f in factors):
            raise ValueError("each of one or more non-zero polynomials needs an exponent")
        if "dbPowerAnnihilator" in self.system.derived:
            return derived.power_annihilator(factors, exponents, self)
        algebra = factors[0].algebra
        bases = [(factor,) for factor in factors]
        values = [(algebra.operator(exponent), algebra.operator(1)) for exponent in exponents]
        wire = Wire(algebra, [*bases, *values])
        found = self.call("dbPowerAnnihilator", wire, wire.write(bases), wire.write(values))
        return [row[0] for row in self.padded(wire, found, 1) if row[0]]

    def weyl_closure(self, ideal: Sequence[Operator]) -> list[Operator]:
        self._require(Capability.WEYL_CLOSURE)
        return self._ideal("dbWeylClosure", ideal)

    def native_integral(
        self, ideal: Sequence[Operator], over: Sequence[str], *, certificates: bool = False
    ) -> list[Operator]:
        """The result lies in the ideal's algebra, and is free of the variables `over`.

        With `certificates`, for timing, the routine finds the inhomogeneous parts too.
        """
        procedure = "dbIntegralWithCertificates" if certificates else "dbIntegral"
        if procedure not in self.system.libraries:
            raise Unsupported(f"{self.system.interpreter.title}'s routine finds no certificates")
        if not ideal or not over:
            return list(ideal)
        algebra = ideal[0].algebra
        if len(set(over).intersection(algebra.variables)) != len(over):
            raise ValueError("the integration variables must be distinct variables of the algebra")
        # Asir is silently wrong unless they come first, and every routine needs one left over.
        kept = algebra.without(over).variables
        spare = () if kept else ("_" + "_".join(algebra.names),)
        arranged = WeylAlgebra((*over, *kept, *spare), algebra.parameters, algebra.indices)
        generators = [g.to(arranged) for g in ideal] + [arranged[f"D{x}"] for x in spare]
        found = self._ideal(procedure, generators, len(over))
        if spare:
            return [algebra.operator(1)] if any(g.order() == 0 for g in found) else []
        return [generator.to(algebra) for generator in found]


def _check_characteristic(characteristic: int) -> None:
    # Singular would silently take the next smaller prime.
    if characteristic and not (characteristic < 2**31 and fmpz(characteristic).is_prime()):
        raise ValueError(f"the characteristic {characteristic} is not a prime below 2^31")


def _check_weights(weights: Sequence[int], count: int) -> None:
    if len(weights) != count or any(weight < 0 for weight in weights):
        raise ValueError(f"expected {count} non-negative weights, not {tuple(weights)}")
    if any(weight > MAX_WEIGHT for weight in weights):
        raise Unsupported(f"back ends take weights up to {MAX_WEIGHT}; choose smaller ones")


def _spread(row: Row, places: Sequence[int], width: int) -> Row:
    entries, zero = dict(zip(places, row, strict=True)), row[0].algebra.operator(0)
    return tuple(entries.get(place, zero) for place in range(width))


def _over(row: Row, scale: fmpq_mpoly) -> Row:
    if scale.is_one():
        return row
    return tuple(Operator(entry.algebra, entry.symbol / scale) for entry in row)


def _rescaled(cofactors: Row, scales: Sequence[fmpq_mpoly], prime: int = 0) -> Row:
    """Turn cofactors of the rows as they were sent into cofactors of the rows as given."""
    row = [c if s.is_one() else c.scaled(s) for c, s in zip(cofactors, scales, strict=True)]
    if not prime:
        return tuple(row)
    algebra = row[0].algebra
    residues = ({m: c.numerator % prime for m, c in entry.numerator.terms()} for entry in row)
    return tuple(algebra.operator(algebra.ring.from_dict(terms)) for terms in residues)
