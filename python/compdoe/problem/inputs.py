"""Checks of single arguments, and the words in which a refusal describes what it received."""

import dataclasses
import difflib
import math
import os
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..criteria.arrays import Array
from ..errors import DesignError
from . import limits
from .foreign import as_pandas, is_foreign_table

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60
_SHORT.maxlevel = 2
SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


class Spec:
    """A frozen dataclass of validated arguments, which the function `constructor` rebuilds."""

    constructor: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that make this object again."""
        given = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: value for name, value in given if value is not None}

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={shown(value)}" for name, value in self.arguments().items())
        return f"{self.constructor}({given})"


def shown(value: Any) -> str:
    """A value in a few words."""
    if is_table(value):
        value = as_pandas(value)
        return f"a data frame of shape {value.shape}"
    if isinstance(value, np.ndarray) and value.size > 6:
        return f"an array of shape {value.shape}"
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge integer"
    return _SHORT.repr(value)


def listed(names: Iterable[Any], most: int = 12) -> str:
    """Names in quotes, and only the first few of many."""
    quoted = [shown(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A number with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def hint(name: Any, known: Iterable[Any]) -> str:
    """A guess at what a misspelt name stands for, in brackets; or nothing."""
    lowered = {str(option).lower(): option for option in known}
    close = difflib.get_close_matches(str(name).lower()[:60], list(lowered)[:500], 1, 0.66)
    return f" (did you mean {shown(lowered[close[0]])}?)" if close else ""


def is_number(value: Any) -> bool:
    """Whether this is one real number. Booleans are not."""
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def is_sequence(value: Any) -> bool:
    """Whether this is an ordered collection of values."""
    check_length(value, "a range")
    return isinstance(value, SEQUENCES) and getattr(value, "ndim", 1) > 0


def is_table(value: Any) -> bool:
    """Whether this is a data frame of pandas or Polars, or an Arrow table. `table` takes them."""
    return isinstance(value, pd.DataFrame) or is_foreign_table(value)


def number(value: Any, what: str, *, finite: bool = True) -> float:
    """One real number."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        result = float(value) if is_number(value) else math.nan
    except OverflowError:
        result = math.nan
    if math.isnan(result) or (finite and math.isinf(result)):
        raise DesignError(f"{what} must be a {'finite ' * finite}number, not {shown(value)}")
    return result


def positive(value: Any, what: str) -> float:
    """One finite number above zero."""
    result = number(value, what)
    if result <= 0:
        raise DesignError(f"{what} must be above 0, not {shown(value)}")
    return result


def whole(value: Any, what: str, least: int) -> int:
    """One whole number, which R may have written as a double."""
    exact = is_number(value) and (isinstance(value, int) or float(value).is_integer())
    if not exact or value < least:
        raise DesignError(f"{what} must be a whole number of at least {least}, not {shown(value)}")
    return int(value)


def flag(value: Any, what: str) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise DesignError(f"{what} must be true or false, not {shown(value)}")
    return bool(value)


def choice(value: Any, what: str, options: Collection[str]) -> str:
    """One of some names."""
    if not isinstance(value, str) or value not in options:
        guess = hint(value, options) if isinstance(value, str) else ""
        raise DesignError(f"{what} must be one of {listed(options, 20)}, not {shown(value)}{guess}")
    return str(value)


def check_length(value: Any, what: str) -> None:
    """Refuse a range that is too long to spell out."""
    if isinstance(value, range) and len(value[: limits.CANDIDATES + 1]) > limits.CANDIDATES:
        raise DesignError(
            f"{what} has more values than the limit of {limits.CANDIDATES:,}; use fewer"
        )


def real_array(value: Any, what: str) -> Array:
    """Numbers of any shape as doubles, perhaps not finite, and not copied if that can be helped."""
    check_length(value, what)
    value = as_pandas(value)
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(x, str | bytes) for x in array.flat):
            array = np.where(pd.isna(array), np.nan, array).astype(float)
        if array.dtype.kind in "fiub":
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DesignError(f"{what} must hold only numbers, in a regular shape, not {shown(value)}")


def _number_in(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def doubles(column: "pd.Series[Any]") -> Array:
    """A column as doubles, with NaN for whatever is no number. Labels are read, never codes."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return np.array([_number_in(cell) for cell in column.tolist()], dtype=float)


def by_label(column: "pd.Series[Any]") -> Any:
    """A column's values: numbers, if it holds them as the labels of an R factor or as text."""
    if column.dtype.kind == "O" and not np.isnan(values := doubles(column)).any():
        return values
    return column.to_numpy()


def numbers(value: Any, what: str, dimensions: int = 1) -> Array:
    """A frozen copy of a vector or matrix of finite numbers."""
    array = np.array(real_array(value, what), ndmin=1)
    if array.ndim != dimensions or not array.size:
        kind = "list" if dimensions == 1 else "matrix"
        raise DesignError(f"{what} must be a {kind} of numbers, not {shown(value)}")
    if not np.isfinite(array).all():
        raise DesignError(f"{what} has a missing or infinite value: {shown(value)}")
    array.flags.writeable = False
    return array


def check_names(names: Iterable[Any], what: str) -> tuple[str, ...]:
    """Names that are text, not empty, and all different."""
    seen: dict[str, None] = {}
    for name in names:
        if not isinstance(name, str) or not name:
            raise DesignError(f"the names in {what} must be text, not {shown(name)}")
        if name in seen:
            raise DesignError(f"{what} has {shown(name)} twice; give each name once")
        seen[str(name)] = None
    return tuple(seen)


def name_list(value: Any, what: str) -> tuple[str, ...]:
    """One name, or several."""
    names = check_names(value if is_sequence(value) else [value], what)
    if not names:
        raise DesignError(f"{what} is empty; give at least one name")
    return names


def is_named(value: Any) -> bool:
    """Whether these are values by name: a mapping, or a series with a text index."""
    if isinstance(value, pd.Series):
        return any(isinstance(name, str) for name in value.index)
    return isinstance(value, Mapping)


def named(value: Any, what: str) -> dict[str, Any]:
    """Values by name."""
    if not is_named(value):
        raise DesignError(f"{what} must give values by name, not {shown(value)}")
    values = (as_pandas(x) for _, x in value.items())
    return dict(zip(check_names(value.keys(), what), values, strict=True))


def named_numbers(value: Any, what: str) -> dict[str, float]:
    """Finite numbers by name."""
    return {name: number(x, f"{what}[{name!r}]") for name, x in named(value, what).items()}


def table(value: Any, what: str) -> pd.DataFrame:
    """A plain pandas copy of any table, or of columns by name, with rows numbered from 0."""
    if isinstance(value, Mapping):
        columns = {k: x if is_sequence(x) else [x] for k, x in named(value, what).items()}
        try:
            value = pd.DataFrame(columns)
        except (TypeError, ValueError) as error:
            raise DesignError(f"the columns of {what} must be lists of one length") from error
    if not is_table(value):
        advice = "; read_runs() reads a file" * isinstance(value, str | os.PathLike)
        raise DesignError(f"{what} must be a data frame, not {shown(value)}{advice}")
    value = as_pandas(value)
    check_names(value.columns, f"the columns of {what}")
    frame = pd.DataFrame(value, copy=True).reset_index(drop=True)
    frame.attrs = {}
    return frame
