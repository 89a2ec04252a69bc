"""Numbers a user's own points among the candidates, and makes the region that solvers see."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..criteria import Allocation
from ..criteria.arrays import Array, Indices
from ..errors import DesignError
from . import editions, limits
from .inputs import by_label, counted, listed, table
from .spaces.rules import Rule
from .spaces.space import Space, match_case
from .tables.roles import existing_counts, settings_in
from .units.columns import match_rows, nearest
from .units.points import CANDIDATE, Block, Joined, Points, Subset, Table


class Placement(NamedTuple):
    """All the points of a problem, its region, and the number of each added row."""

    points: Points
    allocation: Allocation
    added: Indices


def _replicates(existing: pd.DataFrame, space: Space) -> Array:
    """The number of runs that each row stands for."""
    # The first edition counted a column `runs` even if it was the factor `Runs`.
    recased = () if space.edition == editions.FIRST else space.factors
    settings = settings_in(existing, recased, (*space.factors, *space.spec.names))
    return existing_counts(existing, settings)


def _snapped(frame: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Values as the candidates have them, where a file has cut digits or made them text."""
    frame = frame.copy()
    for name in known.select_dtypes("datetime"):
        if frame[name].dtype.kind == "O":
            frame[name] = pd.to_datetime(frame[name], errors="coerce", format="ISO8601")
    for name in known.select_dtypes("number"):
        if frame[name].dtype.kind == "O":
            frame[name] = by_label(frame[name])
    for name in known.select_dtypes("float"):
        distinct = np.unique(known[name].to_numpy(dtype=float, na_value=np.nan))
        distinct = distinct[np.isfinite(distinct)]
        if len(distinct) and frame[name].dtype.kind in "fiu":
            values = frame[name].to_numpy(dtype=float, na_value=np.nan)
            at = nearest(distinct, values)
            frame[name] = np.where(at >= 0, distinct[at], values)
    return frame


def _identify(space: Space, frame: pd.DataFrame, what: str) -> tuple[pd.DataFrame, Indices]:
    """Match rows to a table of candidates by every shared column, so that ids tell twins apart."""
    whole = space.whole.frame(slice(None))
    frame = match_case(frame, whole.columns, what)
    known = whole[[name for name in whole if name in frame]]
    rows = match_rows(known, _snapped(frame, known)) if known.size else np.full(len(frame), -1)
    missing = [name for name in space.factors if name not in frame]
    if missing and (rows >= 0).all() and not known.duplicated(keep=False).to_numpy()[rows].any():
        frame = whole.iloc[rows].reset_index(drop=True)
    return frame, rows


def _cells(space: Space, frame: pd.DataFrame, what: str) -> tuple[pd.DataFrame, Indices]:
    """The points in the candidates' types, and the cell of the grid or table that each one is."""
    rows = np.full(len(frame), -1)
    if space.kind == "table":
        frame, rows = _identify(space, frame, what)
    given = space.tabulate(frame, what)
    if (rows < 0).any():
        rows = np.where(rows >= 0, rows, space.whole.locate(given.columns(slice(None))))
    if space.kind == "matrix" and (rows < 0).any():
        raise DesignError(
            f"row {rows.argmin() + 1} of {what}, counting from 1, has a {CANDIDATE} that is not "
            f"one of the {space.whole.size:,} rows of the regressor matrix (Python counts them "
            "from 0, and R from 1)"
        )
    return given.frame(slice(None)), rows


def _number(space: Space, parts: list[tuple[pd.DataFrame, Indices]]) -> tuple[Points, int, Indices]:
    """The points of the problem, how many are candidates, and the number of each given row.

    Only the rows of the first part can become candidates.
    """
    cells = np.concatenate([rows for _, rows in parts])
    whole, size, off = space.whole, space.candidates.size, cells < 0
    inside = np.empty(0, dtype=np.intp)
    if off.any():
        frames = [frame[rows < 0] for frame, rows in parts if (rows < 0).any()]
        new = pd.concat(frames, ignore_index=True)
        first, which = np.unique(match_rows(new[list(space.factors)], new), return_inverse=True)
        extra: Table = space.tabulate(new.iloc[first])
        eligible = np.flatnonzero(first < (parts[0][1] < 0).sum())
        if space.kind == "grid" and len(eligible):
            inside = eligible[space.contains(Block(extra, eligible))]
        order = np.concatenate([inside, np.setdiff1d(np.arange(extra.size), inside)])
        cells[off] = whole.size + np.argsort(order)[which]
        whole = Joined(whole, Subset(extra, order))
    if space.kept is None:
        return whole, size + len(inside), cells
    numbers = np.minimum(np.searchsorted(space.kept, cells), size - 1)
    late = space.kept[numbers] != cells
    admitted = space.whole.size + np.arange(len(inside))
    tail = np.concatenate([admitted, np.setdiff1d(cells[late], admitted)])
    numbers[late] = size + pd.Index(tail).get_indexer(pd.Index(cells[late]))
    points = Subset(whole, np.concatenate([space.kept, tail])) if len(tail) else space.candidates
    return points, size + len(inside), numbers


def _amounts(rule: Rule, points: Points, size: int) -> Array:
    if isinstance(rule.given, float):
        return np.full(size, rule.given)
    chosen = points if size == points.size else Subset(points, np.arange(size))
    return np.concatenate([rule.amounts(block) for block in chosen.blocks()])


def _caps(space: Space, points: Points, size: int) -> Array | None:
    if space.max_weight is None:
        return None
    caps = np.minimum(_amounts(space.max_weight, points, size), 1.0)
    if caps.min() == 1:
        return None
    own = caps[: space.candidates.size]
    if own.sum() < 1 - 1e-12:
        raise DesignError(
            f"max_weight lets the {counted(len(own), 'candidate')} hold only {own.sum():.6g} of "
            "the runs; raise it, or add candidates"
        )
    filled = np.cumsum(np.sort(own)[::-1])
    limits.within(
        int(np.searchsorted(filled, 1 - 1e-9)) + 1,
        limits.FORCED_SUPPORT,
        "max_weight forces {} support points",
        "raise it",
    )
    return caps


def place(space: Space, added: Any, existing: pd.DataFrame | None, n_new: int | None) -> Placement:
    """Number the `added` points and the `existing` runs, and describe the allowed designs."""
    points, size = space.candidates, space.candidates.size
    numbers, runs, count = np.empty(0, dtype=np.intp), np.empty(0), 0
    if added is not None or existing is not None:
        parts = [(pd.DataFrame(), numbers)]
        if added is not None and len(frame := table(added, "runs")):
            parts, count = [_cells(space, frame, "runs")], len(frame)
        if existing is not None and len(existing):
            runs = _replicates(existing, space)
            parts.append(_cells(space, existing[runs > 0].reset_index(drop=True), "existing"))
            runs = runs[runs > 0]
        points, size, numbers = _number(space, parts)
    fixed, weights = numbers[count:], runs
    if len(fixed):
        fixed, which = np.unique(fixed, return_inverse=True)
        weights = np.bincount(which, runs) / (runs.sum() + (n_new or 0))
    costs = None if space.cost is None else _amounts(space.cost, points, points.size)
    allocation = Allocation(size, _caps(space, points, size), costs, fixed, weights)
    return Placement(points, allocation, numbers[:count])


def check_distinct(space: Space) -> None:
    """Refuse a table of labels for a regressor matrix whose rows cannot be told apart."""
    frame = space.whole.frame(slice(None))
    twins = np.flatnonzero(match_rows(frame, frame) != np.arange(len(frame)))
    if len(twins):
        raise DesignError(
            f"row {twins[0] + 1} of space, counting from 1, repeats an earlier one in "
            f"{listed(frame.columns)}, so it cannot name its row of the matrix; add an id column"
        )
