"""The rows of a regressor matrix, which Python counts from 0 and R from 1."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..errors import DesignError
from ..problem import SpaceSpec
from ..results.frame import Carrier, Design, problem_of

COLUMN = "candidate"


def is_numbered(value: object) -> bool:
    """Whether this is a design whose points are the numbers of a matrix's rows."""
    return isinstance(value, Design) and problem_of(value).request.space.factors is None


def from_one(value: Any) -> Any:
    """A table as R counts. A design is left as it is, since its rows are shifted when sent."""
    if not isinstance(value, pd.DataFrame) or isinstance(value, Carrier):
        return value
    if COLUMN in value.columns:
        return value.assign(**{COLUMN: value[COLUMN] + 1})
    return from_one(value.T).T if COLUMN in value.index else value


def _from_zero(table: Any, argument: str) -> Any:
    if not isinstance(table, pd.DataFrame | dict) or isinstance(table, Carrier):
        return table
    if COLUMN not in table:
        return table
    rows = pd.to_numeric(pd.Series(table[COLUMN]), errors="coerce")
    if not ((rows >= 1) & (rows % 1 == 0)).fillna(False).all():
        raise DesignError(f"the column '{COLUMN}' of {argument} must count the rows from 1")
    shifted = [int(row) - 1 for row in rows]
    return (
        {**table, COLUMN: shifted} if isinstance(table, dict) else table.assign(candidate=shifted)
    )


def _has_no_factors(space: object) -> bool:
    return space is None or (isinstance(space, SpaceSpec) and space.factors is None)


def call_from_one(function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """Call a function on tables that count from 1, and return one that does."""
    if "space" in arguments and _has_no_factors(arguments["space"]):
        tables = arguments.keys() & {"runs", "existing"}
        arguments = {**arguments, **{name: _from_zero(arguments[name], name) for name in tables}}
    designs = arguments.get("designs")
    if isinstance(designs, dict) and any(map(is_numbered, designs.values())):
        shifted = {name: _from_zero(table, "designs") for name, table in designs.items()}
        arguments = {**arguments, "designs": shifted}
    value = function(**arguments)
    return from_one(value) if is_numbered(arguments.get("design")) else value
