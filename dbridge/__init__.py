"""Differential equations and recurrences for integrals with parameters, with certificates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dbridge.errors import (
    BackendError,
    BackendMissing,
    CheckFailed,
    DbridgeError,
    Divergent,
    InputError,
    NotHolonomic,
    OutOfMemory,
    OutOfTime,
    Refusal,
    Unsupported,
)

if TYPE_CHECKING:
    from dbridge.api import define_function, derive, verify, with_limits
    from dbridge.model.problem import Problem
    from dbridge.model.result import Equation, Result
    from dbridge.numerics.arrays import to_callable, to_ivp
    from dbridge.numerics.closed_form import closed_form
    from dbridge.numerics.pfaffian import pfaffian
    from dbridge.numerics.plotting import plot
    from dbridge.numerics.values import evaluate
    from dbridge.pipeline.crosscheck import cross_check

__version__ = "0.1.0"

# Loaded on first use, so that `dbridge --help` does not wait for SymPy.
_HOMES = {
    "Equation": "model.result",
    "Problem": "model.problem",
    "Result": "model.result",
    "closed_form": "numerics.closed_form",
    "cross_check": "pipeline.crosscheck",
    "define_function": "api",
    "derive": "api",
    "evaluate": "numerics.values",
    "pfaffian": "numerics.pfaffian",
    "plot": "numerics.plotting",
    "to_callable": "numerics.arrays",
    "to_ivp": "numerics.arrays",
    "verify": "api",
    "with_limits": "api",
}

__all__ = [
    "BackendError",
    "BackendMissing",
    "CheckFailed",
    "DbridgeError",
    "Divergent",
    "Equation",
    "InputError",
    "NotHolonomic",
    "OutOfMemory",
    "OutOfTime",
    "Problem",
    "Refusal",
    "Result",
    "Unsupported",
    "closed_form",
    "cross_check",
    "define_function",
    "derive",
    "evaluate",
    "pfaffian",
    "plot",
    "to_callable",
    "to_ivp",
    "verify",
    "with_limits",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dbridge' has no attribute {name!r}")
    return getattr(import_module(f"dbridge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
