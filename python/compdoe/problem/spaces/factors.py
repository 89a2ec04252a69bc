"""One factor of a space: an interval, numeric levels, or categories."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...criteria.arrays import EPSILON, Array
from ...errors import DesignError
from ..formulas.tree import spell_value
from ..inputs import (
    Spec,
    by_label,
    check_length,
    hint,
    is_number,
    is_sequence,
    listed,
    numbers,
    real_array,
    shown,
)
from ..units.columns import Category, nearest

_NUMBER = re.compile(r"\s*[-+−]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\s*")
#: On a finer grid than this, nobody reads the last digits of a level.
_MOST_TIDIED = 1_000_001


@dataclass(frozen=True, eq=False, repr=False)
class Discrete(Spec):
    """What `discrete` returns."""

    constructor: ClassVar[str] = "discrete"
    levels: tuple[float, ...]


def discrete(*values: Any, levels: Any = None) -> Discrete:
    """Numeric levels of a factor. Needed for exactly two, which would otherwise be an interval.

    Parameters
    ----------
    *values, levels
        The levels, one by one or as a list.

    Examples
    --------
    >>> discrete(-1, 1)
    discrete(levels=(-1.0, 1.0))
    """
    if values and levels is not None:
        raise DesignError("discrete() got its levels twice; give them one by one, or as one list")
    given = levels if levels is not None else values[0] if len(values) == 1 else values
    if isinstance(getattr(given, "dtype", None), pd.CategoricalDtype):
        given = by_label(pd.Series(given))
    return Discrete(tuple(np.unique(numbers(given, "the levels of discrete()")).tolist()))


@dataclass(frozen=True, eq=False)
class Factor:
    """A factor of the `kind` "interval", "levels" or "categories".

    `values` holds the two ends, the sorted levels, or the labels in their order. A numeric column
    of a table has the kind "levels", and its values as they come.
    """

    name: str
    kind: str
    values: Any
    ordered: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest value of a numeric factor."""
        return float(np.min(self.values)), float(np.max(self.values))

    def axis(self, count: int) -> Any:
        """The factor's values on a grid, which has `count` of them; or with 0, all the levels."""
        if self.kind == "categories":
            return Category(np.arange(len(self.values)), self.values, self.ordered)
        if self.kind == "levels":
            if not 0 < count < len(self.values):
                return self.values
            return self.values[np.rint(np.linspace(0, len(self.values) - 1, count)).astype(int)]
        lower, upper = self.values
        if count > _MOST_TIDIED:
            return np.linspace(lower, upper, count)
        steps = np.arange(count)
        values = tidy((lower * steps[::-1] + upper * steps) / (count - 1), max(-lower, upper))
        values[0], values[-1] = lower, upper
        return values

    def holds(self, column: Any) -> Any:
        """Whether the factor can take each value."""
        if self.kind == "categories":
            return np.ones(len(column), dtype=bool)
        if self.kind == "levels":
            return nearest(np.unique(self.values), column) >= 0
        lower, upper = self.values
        slack = 1e-12 * (upper - lower)
        return (column >= lower - slack) & (column <= upper + slack)

    def encode(self, series: "pd.Series[Any]", what: str) -> Any:
        """A user's values of this factor, as a column."""
        what = f"the column {self.name!r} of {what}"
        _check_present(series, what)
        if self.kind != "categories":
            return _finite(series, what)
        codes, distinct = pd.factorize(series)
        known = {spell_value(level): code for code, level in enumerate(self.values)}
        labels = [spell_value(level) for level in distinct.tolist()]
        for label in labels:
            if label not in known:
                raise DesignError(
                    f"{what} has {shown(label)}{hint(label, known)}, which is not a level of the "
                    f"space; the levels are {listed(known)}, so correct it, or add it to space "
                    "(and rule it out for new runs with where=)"
                )
        positions = np.array([known[label] for label in labels], dtype=np.intp)
        return Category(positions[codes], self.values, self.ordered)


def tidy(values: Array, size: float) -> Array:
    """The short decimal that each value is but for rounding, so that 0.3 prints as 0.3."""
    decimals = 11 - int(np.ceil(np.log10(size)))
    if abs(decimals) > 22:
        return values
    rounded = values.round(decimals) + 0.0
    return np.where(np.abs(rounded - values) <= 4 * EPSILON * size, rounded, values)


def _check_present(series: "pd.Series[Any]", what: str) -> None:
    missing = np.flatnonzero(series.isna().to_numpy())
    if len(missing):
        raise DesignError(
            f"{what} has a missing value (NA or NaN) in row {missing[0] + 1}, counting from 1, "
            f"and {len(missing)} in all; fill them in or remove those rows"
        )


def _finite(series: "pd.Series[Any]", what: str) -> Array:
    if series.dtype.kind in "mM":
        raise DesignError(f"{what} holds dates or times; convert them to numbers, such as days")
    values = real_array(by_label(series), what)
    if not np.isfinite(values).all():
        row = np.isfinite(values).argmin() + 1
        raise DesignError(f"{what} is infinite in row {row}, counting from 1; remove that row")
    return values


def check_factor(value: Any, name: str) -> Any:
    """A factor as the user gave it, in the plain form that a spec keeps."""
    what = f"space[{name!r}]"
    if isinstance(value, Discrete):
        return value
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        given = pd.Categorical(value)
        if given.isna().any() or not len(given):
            raise DesignError(f"{what} has a missing value (NA or NaN), or none; give its levels")
        present = given.remove_unused_categories().categories
        return pd.Categorical(present, categories=present, ordered=bool(given.ordered))
    if isinstance(value, range):
        check_length(value, what)
        return discrete(value)
    if not is_sequence(value):
        if not (is_number(value) or isinstance(value, str | bool)):
            raise DesignError(
                f"{what} must be two numbers (an interval), more numbers (levels) or text "
                f"(categories), in a list or tuple, not {shown(value)}"
            )
        value = [value]
    if len(value) and all(isinstance(item, str) for item in value):
        return tuple(dict.fromkeys(str(item) for item in value))
    if len(value) and all(isinstance(item, bool | np.bool_) for item in value):
        return tuple(sorted({bool(item) for item in value}))
    if getattr(value, "dtype", np.dtype(object)).kind == "O" and pd.isna(list(value)).any():
        raise DesignError(f"{what} has a missing value (NA or NaN): {shown(value)}; remove it")
    values = numbers(value, what)
    if len(values) != 2:
        return values
    lower, upper = values.tolist()
    if lower >= upper:
        remedy = f"write ({upper:g}, {lower:g})" if lower > upper else "give one number to fix it"
        raise DesignError(f"{what} is an interval from {lower:g} to {upper:g}; {remedy}")
    if max(-lower, upper) > 1e150:
        raise DesignError(f"{what} is too wide for double precision; use larger units")
    return lower, upper


def factor_of(value: Any, name: str) -> Factor:
    """The factor that `check_factor` described."""
    if isinstance(value, Discrete):
        return Factor(name, "levels", np.array(value.levels))
    if isinstance(value, pd.Categorical):
        return Factor(name, "categories", tuple(value.categories.tolist()), bool(value.ordered))
    if isinstance(value, np.ndarray):
        return Factor(name, "levels", np.unique(value))
    return Factor(name, "interval" if isinstance(value[0], float) else "categories", value)


def factor_in(series: "pd.Series[Any]", name: str) -> Factor:
    """The factor that a column of a table is."""
    what = f"the column {name!r} of space"
    _check_present(series, what)
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = tuple(series.cat.categories.tolist())
        return Factor(name, "categories", levels, bool(series.cat.ordered))
    kind = pd.api.types.infer_dtype(series)
    if kind == "boolean":
        return Factor(name, "categories", (False, True))
    if series.dtype.kind != "O" or not any(isinstance(item, str) for item in series):
        return Factor(name, "levels", _finite(series, what))
    labels = list(series.unique() if kind == "string" else dict.fromkeys(map(str, series)))
    words = [label for label in labels if not _NUMBER.fullmatch(label)]
    if kind != "string" or 2 * len(words) <= len(labels):
        found = f"numbers beside text such as {shown(words[0])}" if words else "numbers as text"
        raise DesignError(
            f"{what} holds {found}; make it numeric, or if these are labels make it a "
            "pandas.Categorical (a factor in R)"
        )
    # The order that R's factor() gives, so that the reference level is the one lm() would use.
    return Factor(
        name, "categories", tuple(sorted(labels, key=lambda x: (x.lower(), x.swapcase())))
    )
