"""Operators over Q from their images modulo primes."""

import random
from collections.abc import Sequence

from flint import fmpz, fmpz_mat

from dbridge.algebra import Operator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.modular import Image
from dbridge.runtime import checkpoint

# With k probes the modulus needs 1 + 1/k times the digits of the answer, and LLL takes about k^3.
_PROBES = 6
_MARGIN_BITS = 16
_MOST_DRAWS = 4


class Lift:
    """The images that share their leading monomials, joined by the Chinese remainder theorem."""

    def __init__(self, first: Image) -> None:
        self.modulus = fmpz(first.modulus)
        self._algebras = [operator.algebra for operator in first.operators]
        self._residues = [_coefficients(operator) for operator in first.operators]
        self._found: list[Operator] = []

    def add(self, image: Image) -> None:
        old, new = self.modulus, fmpz(image.modulus)
        inverse = pow(old, -1, new)
        for i in range(len(self._found), len(self._residues)):
            checkpoint()
            known, fresh = self._residues[i], _coefficients(image.operators[i])
            for monomial in known.keys() | fresh.keys():
                value = known.get(monomial, 0)
                known[monomial] = value + old * ((fresh.get(monomial, 0) - value) * inverse % new)
        self.modulus = old * new

    def candidates(self) -> list[Operator] | None:
        """Multiples of the operators with these images, once the modulus suffices for all."""
        while len(self._found) < len(self._residues):
            checkpoint()
            algebra, residues = self._algebras[len(self._found)], self._residues[len(self._found)]
            numerators = shared_denominator([*residues.values()], self.modulus)
            if numerators is None:
                return None
            symbol = algebra.ring.from_dict(dict(zip(residues, numerators, strict=True)))
            self._found.append(algebra.operator(symbol))
        return self._found


def _coefficients(operator: Operator) -> dict[Exponents, fmpz]:
    return {monomial: value.p for monomial, value in operator.numerator.terms()}


def shared_denominator(residues: Sequence[fmpz], modulus: fmpz) -> list[fmpz] | None:
    """Small integers proportional to the residues, one of which is 1; None if none stand out.

    The vectors (d, d*a_1, ..., d*a_k) modulo the modulus form a lattice, for a few random
    combinations a_i of the residues. The denominator gives a vector far shorter than the rest.

    >>> modulus = fmpz(2**61 - 1)
    >>> shared_denominator([fmpz(1), 5 * pow(fmpz(7), -1, modulus)], modulus)
    [7, 5]
    """
    draw, half = random.Random(int(modulus)), modulus >> 1
    # The combinations may all share a small factor with the denominator, and so hide it.
    for _ in range(_MOST_DRAWS):
        shortest, second, *_ = _lattice(residues, modulus, draw).lll().tolist()
        bits, next_bits = (max(entry.bit_length() for entry in row) for row in (shortest, second))
        if bits + _MARGIN_BITS > next_bits or not shortest[0]:
            return None
        numerators = [(abs(shortest[0]) * residue + half) % modulus - half for residue in residues]
        if max(n.bit_length() for n in numerators) < next_bits:
            return numerators
    return None


def _lattice(residues: Sequence[fmpz], modulus: fmpz, draw: random.Random) -> fmpz_mat:
    weights = draw.randbytes(_PROBES * len(residues))
    probes = fmpz_mat(_PROBES, len(residues), list(weights)) * fmpz_mat(len(residues), 1, residues)
    lattice = fmpz_mat(_PROBES + 1, _PROBES + 1)
    lattice[0, 0] = 1
    for i, probe in enumerate(probes.entries(), start=1):
        lattice[0, i], lattice[i, i] = probe % modulus, modulus
    return lattice
