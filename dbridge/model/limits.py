"""How large a text may be, and what it may expand to. docs/problems.md states the same figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    file_bytes: int
    characters: int  # of one expression or operator
    nesting: int  # brackets, signs and exponents inside one another
    digits: int  # of one number, written or computed
    exponent: int  # also bounds the arguments of gamma and its relatives
    order: int  # of a function that SymPy writes out term by term
    terms: int  # once multiplied out
    steps: int  # Python calls within SymPy, beyond a share for each node; 0 for no limit
    saved: bool  # a result's text may hold integrals, derivatives and an undetermined function


PROBLEM = Limits(
    file_bytes=4_000_000,
    characters=1_000_000,
    nesting=60,
    digits=4_000,
    exponent=10_000,
    order=200,
    terms=1_000_000,
    steps=250_000,
    saved=False,
)
RESULT = Limits(
    file_bytes=1_000_000_000,
    characters=500_000_000,
    nesting=100,
    digits=1_000_000,
    exponent=100_000,
    order=400,
    terms=20_000_000,
    steps=0,
    saved=True,
)
MAX_SYMBOLS = 200
MAX_ARGUMENT = 10**18  # of a function, if it is constant: SymPy evaluates it to find its sign
MAX_ROOT_DIGITS = 300  # SymPy tries to factor a number under a root


class LimitExceeded(Exception):
    """Raised where the place in the text is not known; the reader adds it."""

    def __init__(self, what: str, limit: int) -> None:
        super().__init__(f"{what} is past the limit of {limit:,}")
