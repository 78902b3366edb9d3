"""From an integral to its result."""

from dbridge import runtime
from dbridge.errors import InputError
from dbridge.model.problem import Problem
from dbridge.model.result import BackendInfo, Result
from dbridge.pipeline.known import derive_known
from dbridge.pipeline.operators import with_values, write_operator
from dbridge.pipeline.solver import Solver


def derive_result(solver: Solver, earlier: Result | None = None) -> Result:
    """With `earlier`, a result for the same integrand, its telescopers are used again."""
    integral, options = solver.integral, solver.options
    if not integral.has_limits and (options.homogeneous or options.first_step):
        raise InputError("homogeneous and first-step equations need limits")
    if earlier is not None:
        from dbridge.pipeline.saved import reused

        fields = reused(earlier, solver)
    elif integral.integrand is not None:
        fields = derive_known(solver, solver)
    else:
        from dbridge.pipeline.unknown import derive_unknown

        fields = derive_unknown(solver)
    constants = solver.constants
    if integrated := solver.integrated:
        completeness = [with_values(text, constants) for text in integrated.completeness]
        fields |= {
            "b_function": integrated.b_function and with_values(integrated.b_function, constants),
            "s0": integrated.s0,
            "completeness": completeness,
        }
    used = BackendInfo(name="none", version="")
    # After a hand-over the back end did nothing that counts, and its version would restart it.
    if solver.opened and solver.method != "telescoping":
        used = BackendInfo(name=solver.opened.name, version=solver.opened.version)
    times = runtime.current().seconds_by_stage
    common = {
        "problem": Problem.from_integral(integral),
        "backend": used,
        "method": solver.method,
        "annihilator": [write_operator(generator, constants) for generator in solver.ideal],
        "notes": solver.notes,
        "seconds": {name: round(seconds, 4) for name, seconds in times.items() if seconds >= 0},
    }
    return Result.model_validate(common | fields)
