"""Operators as the text that every system reads and prints.

A polynomial is a sum of terms: an integer times powers of the generated names x1, dx1, p1, ...
That is the one syntax on which the systems agree, and FLINT converts it in linear time. A reply
is a line "@row denominator,entry,entry,..." for each row, and then "@rows <how many>".
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz, nmod_mpoly, nmod_mpoly_ctx

from dbridge.algebra import Operator, RationalFunction, WeylAlgebra
from dbridge.algebra.rational import common_denominator, rational_content
from dbridge.cas.protocol import Row
from dbridge.errors import Unsupported
from dbridge.runtime import checkpoint

# Exponents wrap around silently in every system, and Singular's tables of products grow with
# the square of the degree.
MAX_DEGREE = 2**14
_TERMS_IN_A_GROUP = 32
# Asir nests one level for each name. Without a bound, reading could take quadratic time.
_SPARE_DEPTH = 8

_POWER = r"(?:dx|x|p)[1-9]\d{0,5}+(?:\^\d{1,9}+)?+"
_TERM = rf"(?:\(-?)*+(?:\d++(?:/[1-9]\d*+)?+|{_POWER})(?:\*{_POWER}|\))*+"
# No power of a sum or product of sums: reading never gives more terms than the text shows.
_POLYNOMIAL = re.compile(rf"-?{_TERM}(?:[-+]{_TERM})*+", re.ASCII)


class MalformedReply(ValueError):
    """The text is not a reply."""


@dataclass(frozen=True)
class Rows:
    """Rows on the wire: entries[k] spells scales[k] times the k-th row, free of denominators."""

    entries: list[list[str]]
    scales: list[fmpq_mpoly]
    degree: int

    @property
    def width(self) -> int:
        return len(self.entries[0])

    def nonzero(self) -> tuple["Rows", list[int]]:
        """The rows that are not zero, and their places. Systems drop or renumber the others."""
        places = [k for k, row in enumerate(self.entries) if any(entry != "0" for entry in row)]
        entries, scales = [self.entries[k] for k in places], [self.scales[k] for k in places]
        return Rows(entries, scales, self.degree), places


class Wire:
    """The generated names of one call. Parameters that no operator uses get none."""

    def __init__(self, algebra: WeylAlgebra, rows: Iterable[Row], characteristic: int = 0) -> None:
        used = set[str]()
        for entry in (entry for row in rows for entry in row if entry):
            if entry.algebra != algebra:
                raise ValueError("the operators belong to different algebras")
            if len(algebra.names) > 2 * len(algebra.variables):
                for part in (entry.numerator, entry.denominator):
                    used.update(n for n, d in zip(algebra.names, part.degrees(), strict=True) if d)
        if used.intersection(algebra.actions[len(algebra.variables) :]):
            raise ValueError("a back end takes no shifts")
        constants = [name for name in algebra.indices + algebra.parameters if name in used]
        if characteristic and constants:
            raise ValueError("a basis modulo a prime takes no parameters")
        self.algebra, self.characteristic = algebra, characteristic
        # No system has a ring without variables, so an unused one stands in.
        self.variables = tuple(f"x{i + 1}" for i in range(len(algebra.variables) or 1))
        self.derivations = tuple(f"d{x}" for x in self.variables)
        self.parameters = tuple(f"p{i + 1}" for i in range(len(constants)))
        self.legend = {
            **dict(zip(self.variables, algebra.variables, strict=False)),
            **{d: f"D{x}" for d, x in zip(self.derivations, algebra.variables, strict=False)},
            **dict(zip(self.parameters, constants, strict=True)),
        }
        self._ring = fmpq_mpoly_ctx.get(tuple(self.legend), "degrevlex")
        self._to_wire: dict[str | int, str | int] = {n: short for short, n in self.legend.items()}
        self._from_wire: dict[str | int, str | int] = {s: n for n, s in self._to_wire.items()}
        self._zero = algebra.operator(0)

    def write(self, rows: Sequence[Row]) -> Rows:
        entries, scales, degree = [], [], 0
        for row in rows:
            checkpoint()
            if len(row) != len(rows[0]):
                raise ValueError("the rows differ in length")
            scale, numerators = self._cleared(row)
            degree = max(degree, *(int(p.total_degree()) for p in numerators))
            entries.append([self._spell(p) if p else "0" for p in numerators])
            scales.append(scale)
        if degree > MAX_DEGREE:
            raise Unsupported(f"an operator has degree {degree}; back ends take up to {MAX_DEGREE}")
        return Rows(entries, scales, degree)

    def _cleared(self, row: Row) -> tuple[fmpq_mpoly, list[fmpq_mpoly]]:
        scale = common_denominator(self.algebra.ring, (entry.symbol for entry in row))
        if self._involves_variables(scale):
            raise ValueError("a back end takes denominators in the parameters only")
        numerators = [e.numerator * (scale / e.denominator) if e else e.numerator for e in row]
        multiple = fmpz(1)
        for numerator in filter(None, numerators):
            multiple = rational_content(numerator).denominator.lcm(multiple)
        return scale * multiple, [p * multiple if p else p for p in numerators]

    def _involves_variables(self, polynomial: fmpq_mpoly) -> bool:
        if polynomial.is_constant():
            return False
        degrees = dict(zip(self.algebra.names, polynomial.degrees(), strict=True))
        return any(degrees[x] or degrees[f"D{x}"] for x in self.algebra.variables)

    def _spell(self, polynomial: fmpq_mpoly) -> str:
        text = str(polynomial.project_to_context(self._ring, self._to_wire))
        if self.characteristic:
            text = self._residues(text)
        terms = text.replace(" - ", " -").replace(" + ", " +").split(" ")
        # A flat sum costs an interpreter quadratic time, or its whole stack.
        size = _TERMS_IN_A_GROUP
        while len(terms) > size:
            groups = ("".join(terms[k : k + size]) for k in range(0, len(terms), size))
            terms = [f"+({group.removeprefix('+')})" for group in groups]
        return "".join(terms).removeprefix("+")

    def read(self, reply: str) -> list[Row]:
        """The rows of a reply, whose other lines are the system's remarks."""
        lines = [line for line in reply.split("\n") if line.startswith("@")]
        if not lines or lines.pop() != f"@rows {len(lines)}":
            raise MalformedReply("rows are missing")
        return [self._row(line) for line in lines]

    def _row(self, line: str) -> Row:
        checkpoint()
        if not line.startswith("@row "):
            raise MalformedReply(f"not a row: {line[:40]!r}")
        first, *entries = line.removeprefix("@row ").split(",")
        if not entries:
            raise MalformedReply("a row has no entries")
        denominator = self._polynomial(first)
        if not denominator or self._involves_variables(denominator):
            raise MalformedReply(f"not a denominator: {first[:40]!r}")
        return tuple(
            self._zero
            if entry == "0"
            else Operator(self.algebra, RationalFunction(self._polynomial(entry), denominator))
            for entry in entries
        )

    def _polynomial(self, text: str) -> fmpq_mpoly:
        if not _POLYNOMIAL.fullmatch(text) or _depth(text) > len(self.legend) + _SPARE_DEPTH:
            raise MalformedReply(f"not a polynomial: {text[:40]!r}")
        try:
            polynomial = fmpq_mpoly(
                self._residues(text) if self.characteristic else text, self._ring
            )
        except ValueError:
            raise MalformedReply(f"not a polynomial of this ring: {text[:40]!r}") from None
        return polynomial.project_to_context(self.algebra.ring, self._from_wire)

    def _residues(self, text: str) -> str:
        """The polynomial with its integer coefficients brought into 0..p-1."""
        if "/" in text:
            raise ValueError("a fraction among residues")
        ring = nmod_mpoly_ctx.get(self._ring.names(), modulus=self.characteristic)
        return str(nmod_mpoly(text, ring))


def _depth(text: str) -> int:
    steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))
    return max(accumulate(steps), default=0)
