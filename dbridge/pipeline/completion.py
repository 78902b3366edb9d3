"""Algorithm 3 for a known integrand: further equations, if the system is not holonomic."""

from collections.abc import Sequence
from dataclasses import replace

from dbridge import runtime
from dbridge.boundary.heaviside import Completion, complete_system, is_holonomic_system
from dbridge.integrand.integrand import Integrand
from dbridge.pipeline.chain import Chain, Closer
from dbridge.pipeline.solver import PATIENCE, Solver, finite_ends, limits_of

_OUT_OF_TIME = (
    "The system was not shown to be inhomogeneous holonomic in time. "
    "Name the method 'ideal' to wait for Algorithm 3."
)
_SEVERAL_BOXES = (
    "The system is not inhomogeneous holonomic, and Algorithm 3 cannot complete it, "
    "since its pieces lie on different boxes."
)


def further_chains(chains: Sequence[Chain], closer: Closer, solver: Solver) -> list[Chain]:
    """The equations to merge in. A note in the solver says what happened."""
    pieces, first = closer.analysis.pieces, chains[0].links[0].integrand
    cells = list(dict.fromkeys(piece.ranges for piece in pieces.pieces))
    integrand = Integrand(
        first.components,
        first.base_algebra,
        constants=closer.constants,
        also=finite_ends(cells),
        exact_radicals=first.converter.exact_radicals,
    )
    operators = [chain.telescoper.operator.to(integrand.algebra) for chain in chains]
    ideal = [generator.to(integrand.algebra) for generator in solver.ideal]

    def complete() -> Completion:
        if len(cells) > 1 and not is_holonomic_system(operators, pieces.over, solver.backend):
            return Completion([], _SEVERAL_BOXES)
        return complete_system(operators, ideal, limits_of(cells[0], integrand), solver.backend)

    with runtime.stage("holonomicity of the system"):
        found = complete() if solver.options.method else runtime.attempt(PATIENCE, complete)
    completion = found or Completion([], _OUT_OF_TIME)
    solver.notes.append(completion.note)
    return closer.closed(replace(pieces, integrand=integrand), completion.added)
