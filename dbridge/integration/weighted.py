"""Steps 1 and 2 of the paper's Algorithm 1: the presentation from a (-w, w) basis."""

from collections.abc import Sequence
from dataclasses import dataclass

from dbridge.algebra import Operator
from dbridge.cas.protocol import Backend, Row
from dbridge.integration.bfunction import BFunction, conditions, factored
from dbridge.integration.division import Divisors
from dbridge.integration.presentation import Cut, Grading, Presentation
from dbridge.runtime import stage

# Up to here, redundant relations are worth having: they make certificates shorter.
_MANY_RELATIONS = 100


@dataclass(frozen=True)
class WeightBasis:
    """A (-w, w) basis of the ideal's Fourier transform, and its b-function."""

    grading: Grading
    elements: list[Operator]
    b: BFunction

    def cut(self, s0: int | None = None) -> Cut:
        """Steps 1(c) to 2 of Algorithm 1. With no root the module is 0, which s0 = 0 shows."""
        largest, completeness = max([0, *self.b.integer_roots()]), conditions([self.b])
        if s0 is None:
            s0 = largest
        elif s0 < largest:
            completeness.append(f"s0 is at least {largest} (it was set to {s0})")
        with stage("module basis"):
            weights, over = self.grading.fourier_weights, self.grading.over
            light = [h for h in self.elements if h.weight(weights) <= s0]
            count = sum(len(self.grading.monomials(s0 - h.weight(weights))) for h in light)
            if count > _MANY_RELATIONS:
                light = _essential(light, weights)
            light = [element.inverse_fourier(over) for element in light]
            module = Presentation.of_ideal(self.grading.algebra, light).integrated(self.grading, s0)
        return Cut(module, s0, completeness, str(self.b))


def weight_basis(generators: Sequence[Operator], grading: Grading, backend: Backend) -> WeightBasis:
    """Steps 1(a) and 1(b) of Algorithm 1."""
    weights = grading.fourier_weights
    with stage("weight basis"):
        basis = backend.weight_basis([g.fourier(grading.over) for g in generators], weights)
    with stage("b-function"):
        b = backend.b_function([element.initial_form(weights) for element in basis], weights)
    return WeightBasis(grading, basis, factored(b, grading.algebra))


def _essential(basis: Sequence[Operator], weights: Sequence[int]) -> list[Operator]:
    """Leave out elements whose initial forms are multiples of the others'.

    A homogenised basis has many. They add no relation, since subtracting the multiples lowers the
    weight, and whatever has negative weight vanishes in the restriction.
    """
    kept: list[Operator] = []
    forms: list[Row] = []
    divisors = None
    pairs = [(element.initial_form(weights), element) for element in basis]
    for form, element in sorted(pairs, key=lambda pair: sum(pair[0].leading_monomial())):
        if divisors is None or any(divisors.remainders([(form,)])[0]):
            kept.append(element)
            forms.append((form,))
            divisors = Divisors(forms)
    return kept
