"""The failures a user can meet, each with its exit status."""


class DbridgeError(Exception):
    """A failure whose message is meant for the user."""

    exit_status = 4


class CheckFailed(DbridgeError):
    """Back ends disagree, or a result is refuted."""

    exit_status = 1


class InputError(DbridgeError):
    """Wrong usage or unreadable input."""

    exit_status = 2


class Refusal(DbridgeError):
    """The problem is refused on mathematical grounds."""

    exit_status = 3


class NotHolonomic(Refusal):
    """The integrand or the ideal is not holonomic."""


class Divergent(Refusal):
    """The integral does not converge."""


class Unsupported(Refusal):
    """The problem may have an answer, but dbridge cannot justify one."""


class BackendError(DbridgeError):
    """A back end failed; `transcript` holds the end of the exchange with it."""

    def __init__(self, message: str, transcript: str = "") -> None:
        super().__init__(message)
        self.transcript = transcript


class BackendMissing(BackendError):
    """The back end is not installed."""


class OutOfTime(BackendError):
    """The deadline passed, in a back end or in Python."""


class OutOfMemory(BackendError):
    """The memory cap was reached."""
