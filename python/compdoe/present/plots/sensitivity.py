"""The chart of the proof: the sensitivity function under its bound."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ...planning.record import Record
from ...problem import Problem
from ...results.proof import sensitivity_values
from .chart import BLUE, INK, VERMILION, Axis, Chart, Panel, Series
from .factors import MOST_PANELS, chosen_factors, factor_axis, left_out, positions

_MOST_POINTS = 600


def sensitivity_chart(record: Record, factors: Any = None) -> Chart:
    """A panel for each factor, with the highest sensitivity at each of its values."""
    if not record.efficiency > 0:
        raise DesignError(
            "this design has an efficiency of 0, and so no sensitivity function; add runs at "
            "other settings until it can estimate the model"
        )
    problem, values = record.problem, sensitivity_values(record)
    wanted = chosen_factors(problem, factors)
    names, several = wanted[:MOST_PANELS], len(problem.space.factors) > 1
    up = Axis.over("Highest sensitivity" if several else "Sensitivity", [0, 1, *_ends(values)])
    chart = Chart.wrapped(
        "What a run at each setting is worth" + left_out(wanted),
        _caption(record, several),
        [Panel(factor_axis(record, name), up) for name in names],
    )
    inside = record.indices[record.indices < problem.allocation.size]
    support = positions(problem, names, inside)
    for panel, (name, profile) in enumerate(
        zip(names, _profiles(problem, names, values), strict=True)
    ):
        x, y = profile.index.to_numpy(), np.asarray(profile)
        apart = problem.space.mixture or problem.space.sampled
        step = None if apart else problem.space.steps.get(name)
        if step is not None:
            x, y = _without_notches(x, y, problem.space.intervals[name][0], step)
            # The line breaks where constraints forbid a stretch of the factor.
            breaks = np.flatnonzero(np.diff(x) > 2.5 * max(step, np.ptp(x) / _MOST_POINTS)) + 1
            x, y = np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan)
            chart.add("line", Series("Sensitivity", BLUE, line="solid"), x, y, panel)
        else:
            dots = Series("Sensitivity at a level", BLUE, "circle")
            chart.add("point", dots, x, y, panel, 4.5 if len(x) < 40 else 2.5)
        chart.rule(Series("Bound at an optimum", VERMILION, line="dashed"), 1.0, panel)
        x, y = np.unique([support[panel], values[inside].round(6)], axis=1)
        chart.add("point", Series("Settings used", INK, "triangle"), x, y, panel, 7)
    return chart


def _without_notches(x: Array, y: Array, lower: float, step: float) -> tuple[Array, Array]:
    """Leave out the dips at points that a constraint adds, each of which is alone at its value."""
    on = np.abs(((x - lower) / step + 0.5) % 1 - 0.5) < 1e-6
    kept = on | (y >= np.interp(x, x[on], y[on], -np.inf, -np.inf)) if on.any() else ~on
    return x[kept], y[kept]


def _ends(values: Array) -> list[float]:
    finite = values[np.isfinite(values)]
    return [finite.min(initial=0.0), finite.max(initial=1.0)]


def _profiles(problem: Problem, names: list[str], values: Array) -> list[pd.Series[float]]:
    """For each factor, the highest sensitivity by its value, found a block of points at a time."""
    parts: list[list[pd.Series[float]]] = [[] for _ in names]
    # A user's own runs off the grid are alone at their values, and would notch the profile.
    for block in problem.space.candidates.blocks():
        for found, x in zip(parts, positions(problem, names, block.at), strict=True):
            found.append(pd.Series(values[block.at]).groupby(x).max())
    return [_thinned(pd.concat(found).groupby(level=0).max()) for found in parts]


def _thinned(profile: pd.Series[float]) -> pd.Series[float]:
    """The highest point of each narrow band, so that no peak is lost."""
    if len(profile) <= _MOST_POINTS:
        return profile
    bands = pd.cut(profile.index.to_numpy(), _MOST_POINTS, labels=False)
    return profile.loc[profile.groupby(bands).idxmax().to_numpy()]


def _caption(record: Record, several: bool) -> str:
    caption = "Sensitivity measures how useful one more run at a setting would be. "
    if record.status == "optimal":
        caption += "No candidate rises above the dashed line, so no shift of runs would help."
    else:
        caption += "Where it rises above the dashed line, more runs there would help."
    if several:
        caption += " Each panel shows the highest value over the other factors."
    if record.problem.allocation.capped:
        caption += " Settings at their limit of runs are drawn level, as they can take no more."
    if record.compound.k is not None:
        caption += " The picture holds the condition number fixed; the proof covers all others too."
    return caption
