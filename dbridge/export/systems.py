"""A result as a script for another system."""

from collections.abc import Callable
from functools import partial

from dbridge.errors import InputError
from dbridge.export import weyl
from dbridge.export.symbolic import render_symbolic
from dbridge.model.result import Result

_RENDERERS: dict[str, Callable[[Result], str]] = {
    **{
        system: partial(render_symbolic, system=system)
        for system in ("sympy", "mathematica", "maple", "sage")
    },
    "singular": weyl.render_singular,
    "macaulay2": weyl.render_macaulay2,
    "asir": weyl.render_asir,
}
SYSTEMS = tuple(_RENDERERS)


def render(result: Result, system: str) -> str:
    """Every formula is parsed and written anew, so a saved result cannot smuggle in commands."""
    if system not in _RENDERERS:
        raise InputError(f"the system must be one of {', '.join(SYSTEMS)}")
    return _RENDERERS[system](result) + "\n"
