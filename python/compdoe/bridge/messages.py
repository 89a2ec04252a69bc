"""Values ↔ messages. A message is a list of byte arrays: JSON text, then its buffers."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DesignError
from ..problem import ExternalBasis
from ..results.display import cells_of, footer_of
from ..results.frame import Design, record_of
from ..results.front import Front, front_of
from ..storage.plain import TAG, Decoder, Encoder, Tagged
from ..storage.state import from_state, to_state
from .counting import from_one, is_numbered

Message = list[bytearray]
#: Carries a message to R and returns R's answer.
Callback = Callable[[Message], Sequence[bytes | bytearray]]


class CallbackError(DesignError):
    """An R function failed. R has kept the condition, and raises it again if R is the host."""


def pack(value: Any, special: Callable[[Any], Tagged | None] | None = None) -> Message:
    """The message that holds a value."""
    buffers: Message = []
    tree = Encoder(buffers, special).encode(value)
    return [bytearray(json.dumps(tree, allow_nan=False), "ascii"), *buffers]


def unpack(
    message: Sequence[bytes | bytearray], special: Mapping[str, Callable[..., Any]] | None = None
) -> Any:
    """The value that a message holds."""
    return Decoder(message[1:], special).decode(json.loads(message[0]))


def ask(callback: Callback, action: str, **fields: Any) -> Any:
    """Have R do something, and return the result."""
    answer = unpack(callback(pack({"action": action, **fields})))
    if "interrupt" in answer:
        raise KeyboardInterrupt
    if "error" in answer:
        raise CallbackError(answer["error"])
    return answer["value"]


class RFunction:
    """An entry in R's table of functions, which lives as long as its callback."""

    def __init__(
        self, callback: Callback, number: int, text: str, variables: list[str] | None
    ) -> None:
        self._callback = callback
        self.number = number
        self.text = text
        self.variables = variables

    def __repr__(self) -> str:
        return self.text

    def __call__(self, points: pd.DataFrame, theta: Any = None) -> NDArray[Any]:
        return self._array("evaluate", points=points, theta=theta)

    def fit(self, points: pd.DataFrame) -> list[str]:
        """Fit a linear basis on the candidates, and name its columns."""
        return list(ask(self._callback, "fit", id=self.number, points=points))

    def offset(self, points: pd.DataFrame) -> NDArray[Any]:
        """The sum of a linear formula's offset terms."""
        return self._array("offset", points=points)

    def _array(self, action: str, **fields: Any) -> NDArray[Any]:
        return np.array(ask(self._callback, action, id=self.number, **fields), order="C")


def decode(message: Sequence[bytes | bytearray], callback: Callback) -> Any:
    """The value of a message from R, with its designs rebuilt and its functions callable."""

    def function(
        id: int,
        text: str,
        variables: list[str] | None,
        basis: bool,
        offset: bool,
        fitted: bool,
        trials: str | None = None,
    ) -> RFunction | ExternalBasis:
        entry = RFunction(callback, id, text, variables)
        if not basis:
            return entry
        shift = entry.offset if offset else None
        return ExternalBasis(entry, entry.fit, text, variables, shift, fitted, trials)

    def result(state: Message, functions: list[Any]) -> pd.DataFrame:
        return from_state(unpack(state, {"function": lambda id: functions[id]}))

    return unpack(message, {"function": function, "result": result})


def encode(value: Any, *, portable: bool) -> Message:
    """The message that takes a value to R.

    In the reply to a call, a design refers to that call's R functions. At any other time it must
    be ``portable``, with its functions tabulated.
    """

    def special(item: Any) -> Tagged | None:
        if not isinstance(item, Design | Front) or not item._intact():
            return None
        functions: list[int] = []
        state = pack(to_state(item, portable), partial(_function_reference, functions))
        return {TAG: "result", **_description(item), "state": state, "functions": functions}

    return pack(value, special)


def _function_reference(functions: list[int], item: Any) -> Tagged | None:
    """Refer to an R function by its place in ``functions``, which the design keeps."""
    entry = item.function if isinstance(item, ExternalBasis) else item
    if not isinstance(entry, RFunction):
        return None
    if entry.number not in functions:
        functions.append(entry.number)
    return {TAG: "function", "id": functions.index(entry.number)}


def _description(item: Design | Front) -> dict[str, Any]:
    """What R needs to show a design without Python, and to read a formula that is given later."""
    if isinstance(item, Front):
        return {"kind": "front", "rows": front_of(item).frame}
    record = record_of(item)
    scenarios = record.problem.model.scenarios
    rows = from_one(record.frame) if is_numbered(item) else record.frame
    shares = (record.weight_column, record.budget_column)
    return {
        "kind": "design",
        "rows": rows,
        "cells": {str(name): cells_of(column, name in shares) for name, column in rows.items()},
        "footer": footer_of(record),
        "parameters": [] if scenarios is None else list(scenarios.columns),
    }
