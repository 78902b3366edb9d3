"""An operator together with the certificate that makes it an equation for an integral."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from dbridge.algebra.weyl import Coefficient, Operator, WeylAlgebra


@dataclass(frozen=True)
class Telescoper:
    """The claim that `operator` - sum of Dt * `certificate[t]` annihilates the integrand.

    All operators live in the integrand's algebra; `operator` is free of every t and Dt.
    """

    operator: Operator
    certificate: Mapping[str, Operator]

    def annihilator(self) -> Operator:
        """The operator that must annihilate the integrand."""
        total = self.operator
        for variable, part in self.certificate.items():
            total -= part.algebra[f"D{variable}"] * part
        return total

    def scaled(self, factor: Coefficient) -> Telescoper:
        """Multiply on the left by a function free of the integration variables."""
        parts = {variable: part.scaled(factor) for variable, part in self.certificate.items()}
        return Telescoper(self.operator.scaled(factor), parts)

    def composed(self, left: Operator) -> Telescoper:
        """Compose on the left with an operator free of the integration variables."""
        parts = {variable: left * part for variable, part in self.certificate.items()}
        return Telescoper(left * self.operator, parts)

    def to(self, algebra: WeylAlgebra) -> Telescoper:
        parts = {variable: part.to(algebra) for variable, part in self.certificate.items()}
        return Telescoper(self.operator.to(algebra), parts)
