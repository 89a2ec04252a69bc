"""Pickles of designs and fronts, which hold the same state as a file."""

import copyreg
from typing import Any

import pandas as pd

from ..process import ignoring_flags
from ..results.frame import Design
from ..results.front import Front
from .state import from_state, to_state


@ignoring_flags
def unpickle(state: dict[str, Any] | None, rows: pd.DataFrame) -> pd.DataFrame:
    """A pickled design or front, with any columns that the user had added."""
    if state is None:
        return rows
    original = from_state(state)
    restored = type(original)(rows)
    # Another version of pandas gives text and categories other types.
    for name, column in original.items():
        restored[name] = column
    restored._payload = original._payload
    return restored


def _reduced(value: Any) -> tuple[Any, ...]:
    state = to_state(value, portable=True) if value._intact() else None
    return unpickle, (state, pd.DataFrame(value))


copyreg.pickle(Design, _reduced)
copyreg.pickle(Front, _reduced)
