"""Tables and columns of Polars and Arrow, as ordinary pandas. Neither library is imported."""

import sys
from typing import Any

import numpy as np
import pandas as pd

#: Most arguments are of these types, and need no search among the libraries.
_PLAIN = {int, float, str, tuple, list, dict, np.ndarray}


def _is(value: Any, library: str, *classes: str) -> bool:
    # Whoever holds such an object has already imported its library.
    module = sys.modules.get(library)
    return module is not None and any(isinstance(value, getattr(module, x, ())) for x in classes)


def is_foreign_table(value: Any) -> bool:
    """Whether this is a table of Polars or Arrow."""
    polars = _is(value, "polars", "DataFrame", "LazyFrame")
    return polars or _is(value, "pyarrow", "Table", "RecordBatch")


def _with_gaps(values: list[int | None]) -> "pd.Series[Any]":
    """Whole numbers with missing ones are doubles, unless that would make long ids equal."""
    exact = all(x is None or abs(x) < 10**15 for x in values)
    return pd.Series(values, dtype=float if exact else object)


def _from_polars(column: Any) -> "pd.Series[Any]":
    """Polars' own conversion needs pyarrow, which it does not install."""
    kind = column.dtype.base_type().__name__
    if kind == "Enum":
        return pd.Series(pd.Categorical(column.to_list(), column.dtype.categories.to_list()))
    if kind == "Categorical":
        return pd.Series(pd.Categorical(column.to_list()))
    if kind == "Decimal":
        return pd.Series(np.array(column.to_list(), dtype=float))
    if column.dtype.is_integer() and column.null_count():
        return _with_gaps(column.to_list())
    if column.dtype.is_numeric() or kind == "Date":
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list())


def _from_arrow(column: Any) -> "pd.Series[Any]":
    types = sys.modules["pyarrow"].types
    if types.is_decimal(column.type):
        return pd.Series(np.array(column.to_pylist(), dtype=float))
    if types.is_integer(column.type) and column.null_count:
        return _with_gaps(column.to_pylist())
    converted: pd.Series[Any] = column.to_pandas(date_as_object=False)
    return converted


def _side_by_side(columns: list[Any], names: Any) -> pd.DataFrame:
    """A data frame whose names may repeat, so that the caller can say so."""
    return pd.DataFrame(dict(enumerate(map(as_pandas, columns)))).set_axis(names, axis=1)


def as_pandas(value: Any) -> Any:
    """A table or a column as pandas holds it by default. Anything else is returned as it is."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, pd.DataFrame):
        if not any(isinstance(dtype, pd.ArrowDtype) for dtype in value.dtypes):
            return value
        columns = [column.reset_index(drop=True) for _, column in value.items()]
        return _side_by_side(columns, value.columns).set_axis(value.index)
    if isinstance(getattr(value, "dtype", None), pd.ArrowDtype):
        column = _from_arrow(sys.modules["pyarrow"].array(value))
        return column.set_axis(value.index) if isinstance(value, pd.Series) else column
    if _is(value, "polars", "DataFrame", "LazyFrame"):
        value = value.lazy().collect()
        return _side_by_side(value.get_columns(), value.columns)
    if _is(value, "pyarrow", "Table", "RecordBatch"):
        return as_pandas(value.to_pandas(types_mapper=pd.ArrowDtype))
    if _is(value, "polars", "Series"):
        return _from_polars(value)
    return _from_arrow(value) if _is(value, "pyarrow", "Array", "ChunkedArray") else value
