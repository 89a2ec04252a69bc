"""The root error and warning classes."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class DesignError(ValueError):
    """Input that no design can be made from. The message names the cause and the remedy."""


class DesignWarning(UserWarning):
    """A result that is returned, but falls short of what was asked. Its `code` says how."""

    code = "other"


#: Held wherever another library leaves no way but to change the whole process for a moment. Two
#: threads that each saved and restored such a setting could leave the other's change in place.
PROCESS_LOCK = threading.RLock()
_HELD: ContextVar[list[DesignWarning] | None] = ContextVar("held", default=None)


@contextmanager
def quietly() -> Iterator[list[DesignWarning]]:
    """Collect this thread's warnings instead of giving them.

    The standard library's `catch_warnings` would change the filters of every thread.
    """
    held: list[DesignWarning] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(code: str, message: str) -> None:
    """Give a DesignWarning that points at the user's line: the first outside this package."""
    warning = DesignWarning(message)
    warning.code = code
    if (held := _HELD.get()) is not None:
        held.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    # Context managers and cached properties put the standard library between our own frames.
    ours = (__package__, "contextlib", "functools")
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
