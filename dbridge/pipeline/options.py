"""How a problem is to be solved, as opposed to what the problem is."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import get_args

from dbridge.boundary.numeric import Point
from dbridge.errors import InputError
from dbridge.model.result import Method


@dataclass(frozen=True)
class Options:
    """With no `method` it is "ideal", which may hand the problem over to "telescoping"."""

    method: Method | None = None
    homogeneous: bool = False
    first_step: bool = False
    plain: bool = False
    weights: Sequence[int] | Mapping[str, int] | None = None
    s0: int | None = None
    b_function: bool = False
    near: Point | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.method not in (None, *get_args(Method)):
            methods = ", ".join(get_args(Method))
            raise InputError(f"there is no method {self.method!r}; choose from {methods}")
        if self.method == "telescoping" and self.asks_for_the_ideal:
            raise InputError("telescoping has no weights, s0, b-function or plain form")
        if self.homogeneous and self.first_step:
            raise InputError("a first-step equation cannot be made homogeneous: choose one")

    @property
    def asks_for_the_ideal(self) -> bool:
        return self.plain or self.b_function or self.weights is not None or self.s0 is not None
