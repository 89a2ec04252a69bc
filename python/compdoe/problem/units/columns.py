"""The values of factors at some points, as arrays; and the matching of points to known ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Category:
    """A categorical factor at some points: the position of each one's level."""

    codes: Indices
    levels: tuple[Any, ...]
    ordered: bool = False

    @property
    def logical(self) -> bool:
        """Whether the levels are false and true, in that order."""
        return self.levels == (False, True) and isinstance(self.levels[0], bool)

    def with_codes(self, codes: Indices) -> "Category":
        """The same factor at other points."""
        return Category(codes, self.levels, self.ordered)

    def __getitem__(self, at: Any) -> "Category":
        return self.with_codes(self.codes[at])

    def __len__(self) -> int:
        return len(self.codes)


#: Each factor's doubles, or its Category.
Columns = dict[str, Any]


def values_of(column: Any) -> Any:
    """The doubles or the codes."""
    return column.codes if isinstance(column, Category) else column


def like(column: Any, values: Any) -> Any:
    """Other doubles or codes, as a column of the same kind."""
    return column.with_codes(values) if isinstance(column, Category) else values


def frame_of(columns: Columns) -> pd.DataFrame:
    """The columns as a user sees them."""

    def visible(column: Any) -> Any:
        if not isinstance(column, Category):
            return column
        if column.logical:
            return column.codes.astype(bool)
        dtype = pd.CategoricalDtype(list(column.levels), column.ordered)
        return pd.Categorical.from_codes(column.codes, dtype=dtype)

    return pd.DataFrame({name: visible(column) for name, column in columns.items()})


def nearest(known: Array, values: Any) -> Indices:
    """The position of each value among sorted distinct ones, but for rounding; −1 for none."""
    at = np.searchsorted(known[:-1] / 2 + known[1:] / 2, values)
    gaps = np.diff(known) if len(known) > 1 else np.zeros(1)
    room = np.minimum(gaps[np.maximum(at - 1, 0)], gaps[np.minimum(at, len(gaps) - 1)])
    close = np.abs(known[at] - values) <= 2e-14 * np.abs(known[at]) + 1e-10 * room
    return np.where(close, at, -1)


def locate(known: Columns, asked: Columns) -> Indices:
    """For each asked point, the first known one that it equals but for rounding; −1 for none."""
    old, new = {}, {}
    for name, column in known.items():
        distinct, old[name] = np.unique(values_of(column), return_inverse=True)
        new[name] = nearest(distinct, values_of(asked[name]))
    return match_rows(pd.DataFrame(old), pd.DataFrame(new))


def match_rows(known: pd.DataFrame, asked: pd.DataFrame) -> Indices:
    """For each asked row, the first known one with the same values in its columns; −1 for none."""
    rows = np.arange(len(known))
    for name in known.columns:
        # A few rows among very many are found sooner by ruling most out first.
        if len(rows) > 100 * len(asked) and known[name].dtype == asked[name].dtype != object:
            rows = rows[known[name].iloc[rows].isin(asked[name]).to_numpy(dtype=bool)]
    known = known.iloc[rows]
    keys = np.zeros(len(known) + len(asked), dtype=np.intp)
    for name in known.columns:
        both = [known[name].to_numpy(), asked[name].to_numpy()]
        if not all(part.dtype.kind in "fiub" for part in both):
            both = [part.astype(object) for part in both]
        try:
            codes, distinct = pd.factorize(np.concatenate(both))
        except TypeError:  # cells such as lists have no hash, and cannot tell rows apart
            continue
        keys = pd.factorize(keys * (len(distinct) + 1) + codes + 1)[0]
    first = np.full(len(keys), -1, dtype=np.intp)
    first[keys[: len(known)][::-1]] = rows[::-1]
    return first[keys[len(known) :]]
