"""A limit on SymPy's own algorithms, which know nothing of checkpoints."""

from collections.abc import Callable
from typing import TypeVar

from sympy.polys.polyerrors import BasePolynomialError

from dbridge.model.guards import Meter
from dbridge.model.limits import LimitExceeded

T = TypeVar("T")

_MOST_CALLS = 3_000_000  # a few seconds
_GIVING_UP = (BasePolynomialError, NotImplementedError, ValueError, TypeError, RecursionError)


def bounded(work: Callable[[], T]) -> T | None:
    """The outcome of `work`, or None if it takes too many steps or SymPy gives up."""
    try:
        with Meter(_MOST_CALLS).running():
            return work()
    except (LimitExceeded, *_GIVING_UP):
        return None
