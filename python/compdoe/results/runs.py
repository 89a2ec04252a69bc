"""The list of runs that the laboratory works from, in random order."""

import numpy as np
import pandas as pd

from ..criteria.arrays import Indices
from ..errors import DesignError, warn
from ..planning.record import own_name
from ..problem.inputs import doubles, whole
from ..problem.tables.doubts import numbered_runs
from ..problem.tables.roles import Roles, counts_in, own_column
from .evaluation import as_runs
from .frame import Design, record_of

#: A spreadsheet holds little more.
MAX_SHEET_ROWS = 1_000_000
_UNROUNDED = "design has weights but no whole runs yet; pass it to round_design(design, n) first"


def run_sheet(design: pd.DataFrame, seed: int | None = None) -> pd.DataFrame:
    """The runs of a rounded design, a row each, in random order.

    Parameters
    ----------
    design
        The result of `round_design`, or of `evaluate_design` for a list of runs; or any data
        frame with a `runs` column (`.runs`, if a factor is named `runs`), such as a rounded design
        that you have sorted or edited.
    seed
        A whole number, which gives the same order on any machine and in both languages. Without
        one, each call gives a new order. Your own random numbers are left as they were.

    Returns
    -------
    pandas.DataFrame
        `run`, counting from 1, then the settings. `write_runs` saves it as CSV or Excel.

    Examples
    --------
    >>> import compdoe as cd
    >>> design = cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, "A")
    >>> cd.run_sheet(cd.round_design(design, 4), seed=1)
       run    x
    0    1  1.0
    1    2  0.0
    2    3 -1.0
    3    4  0.0
    """
    settings, runs = _settings_and_runs(design)
    total = int(runs.sum())
    if total > MAX_SHEET_ROWS:
        raise DesignError(
            f"design has {total:,} runs, and a run sheet holds at most {MAX_SHEET_ROWS:,}; use the "
            "design's column of runs"
        )
    if seed is not None and (seed := whole(seed, "seed", 0)) >= 2**32:
        raise DesignError(f"seed is {seed:.3g}; give a whole number from 0 to {2**32 - 1}")
    # NumPy promises never to change this generator's stream, which it does not for the newer ones.
    order = np.random.RandomState(seed).permutation(total)
    sheet = settings.take(np.repeat(np.arange(len(settings)), runs)[order])
    sheet = sheet.reset_index(drop=True)
    sheet.insert(0, own_name("run", sheet.columns), np.arange(1, total + 1, dtype=np.int64))
    return sheet


def _settings_and_runs(design: pd.DataFrame) -> tuple[pd.DataFrame, Indices]:
    """The user's own columns, and the number of runs in each row."""
    table = as_runs(design, "design")
    if isinstance(design, Design) and design._intact():
        record = record_of(design)
        if record.runs_column not in table:
            raise DesignError(_UNROUNDED)
        ours = {*record.frame.columns[record.points.shape[1] :], record.runs_column}
        return table.drop(columns=list(ours)), _counts(table, record.runs_column)
    if any(table.index.names):
        table = as_runs(table.reset_index(allow_duplicates=True), "design")
    counted = own_column("runs", table)
    if counted is None:
        raise DesignError(
            "design has no 'runs' column; pass a design to round_design(design, n) first, or add "
            "the column, with the number of runs at each setting"
        )
    if table.shape[1] == 1:
        raise DesignError(f"design has only the column '{counted}'; keep the settings beside it")
    numbered_runs(table, Roles((), counted, own_column("weight", table)), "design")
    runs = _counts(table, counted)
    return table.drop(columns=[*_share_columns(table, counted, runs), counted]), runs


def _counts(table: pd.DataFrame, name: str) -> Indices:
    usable = table[name].dtype.kind != "b" and bool(doubles(table[name]).any())
    return counts_in(table, name, "design", usable).astype(np.intp)


def _share_columns(table: pd.DataFrame, counted: str, runs: Indices) -> list[str]:
    """Our `weight` and `budget` in a table with no record, where factors may have those names."""
    weight, budget = own_column("weight", table), own_column("budget", table)
    order, ours = list(table.columns), []
    if weight and (weight != "weight" or _holds_shares(table, counted, runs)):
        ours.append(weight)
    if budget:
        # A design has its factors before its weights.
        follows = bool(ours) and order.index(budget) == order.index(ours[0]) + 1
        if budget != "budget" or (follows and (doubles(table[budget]) <= 1).all()):
            ours.append(budget)
    return ours


def _holds_shares(table: pd.DataFrame, counted: str, runs: Indices) -> bool:
    """Whether the column `weight` is the share of the runs. In doubt it stays, as a factor must."""
    values, shares, order = doubles(table["weight"]), runs / runs.sum(), list(table.columns)
    if table["weight"].dtype.kind not in "fiu" or ((values < 0) | (values > 1)).any():
        return False
    rounded = (np.allclose(values, shares.round(digits), 0, 1e-9) for digits in range(1, 10))
    agrees = any(rounded) or not values.any()
    if counted == "runs" and order.index("weight") > order.index(counted) and not agrees:
        raise DesignError(
            f"{_UNROUNDED}. If 'runs' does count the runs, and is no factor, name it '.runs'"
        )
    if table.shape[1] == 2:
        return False
    if not agrees:
        warn(
            "doubtful_weights",
            f"the column 'weight' is not the share of '{counted}', so it stays on the sheet as a "
            "setting; if it holds a design's earlier shares, drop it",
        )
    return agrees
