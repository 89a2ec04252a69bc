"""One call from R: a message in, a message out, and never an exception."""

import contextlib
import inspect
import traceback
from collections.abc import Sequence
from typing import Any, TextIO, cast

from ..errors import DesignError, DesignWarning, quietly
from ..process import ignoring_flags, muted_warnings
from .console import Console
from .counting import call_from_one
from .functions import FUNCTIONS
from .messages import Callback, CallbackError, Message, decode, encode, pack


@ignoring_flags
def call(message: Sequence[bytes | bytearray], callback: Callback) -> Message:
    """Run the function that a message names.

    The reply holds ``value`` or ``error``, and ``warnings``. R raises them as its own conditions.
    """
    # Another library's warnings speak of Python code, which an R user cannot act on.
    with quietly() as caught, muted_warnings:
        try:
            request = decode(message, callback)
            with (
                Console(callback, request["interactive"]) as console,
                contextlib.redirect_stderr(cast(TextIO, console)),
            ):
                value = _run(request["name"], request["arguments"] or {})
            return encode({"value": value, "warnings": _distinct(caught)}, portable=False)
        except (Exception, KeyboardInterrupt) as error:
            return pack({"error": _failure(error), "warnings": _distinct(caught)})


def _run(name: str, arguments: dict[str, Any]) -> Any:
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    unknown = arguments.keys() - {p.name for p in named}
    if unknown and not any(p.kind is p.VAR_KEYWORD for p in parameters):
        raise DesignError(
            f"{name}() has no argument {min(unknown)!r}; it takes "
            + ", ".join(p.name for p in named)
        )
    # R leaves out what is NULL.
    absent = {p.name: None for p in named if p.default is p.empty}
    return call_from_one(function, {**absent, **arguments})


def _distinct(caught: list[DesignWarning]) -> list[dict[str, str]]:
    codes = {str(warning): warning.code for warning in caught}
    return [{"message": message, "code": code} for message, code in codes.items()]


def _is_interrupt(error: BaseException | None) -> bool:
    # reticulate 1.28 has no better words for an interrupt that R sees first, in its own glue code.
    glue = isinstance(error, RuntimeError) and str(error) == "(Unknown exception occurred)"
    return glue or isinstance(error, KeyboardInterrupt)


def _failure(error: BaseException) -> dict[str, str]:
    if _is_interrupt(error) or _is_interrupt(error.__cause__):
        return {"kind": "interrupt"}
    if isinstance(error, CallbackError) or isinstance(error.__cause__, CallbackError):
        return {"kind": "callback"}
    if isinstance(error, DesignError):
        return {"kind": "design", "message": str(error)}
    if isinstance(error, ModuleNotFoundError) and error.name:
        return {"kind": "module", "message": error.name.partition(".")[0]}
    if isinstance(error, MemoryError):
        return {"kind": "design", "message": "there is not enough memory; use a coarser grid"}
    return {
        "kind": "internal",
        "message": f"{type(error).__name__}: {error}",
        "details": "".join(traceback.format_exception(error)),
    }
