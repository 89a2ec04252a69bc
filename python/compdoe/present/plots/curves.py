"""The response that the model predicts along one factor, for the runs to be drawn on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...planning.record import Record
from ...problem import Model
from .chart import short
from .factors import ROW, all_runs, categories, is_constant, positions

_MOST_CURVES, _SCENARIOS, _POINTS = 6, 12, 301


class Curve(NamedTuple):
    """A mean curve, its ``others`` in some scenarios, and the runs: NaN if not on this curve.

    ``category`` is the title of the curve's panel, and ``level`` that panel's number.
    """

    label: str
    factor: str
    x: Array
    y: Array
    others: list[Array]
    run_x: Array
    run_y: Array
    category: str
    level: int


def curves_of(record: Record, names: list[str]) -> list[Curve]:
    """A curve for each model, response and category; none unless all runs can be drawn on them."""
    problem = record.problem
    groups = [name for name in names if categories(problem, name)]
    whole = all(name in names or is_constant(problem, name) for name in problem.space.factors)
    if ROW in names or not whole or len(names) - len(groups) != 1 or len(groups) > 1:
        return []
    (factor,) = set(names) - set(groups)
    labels: dict[Model, list[str]] = {}
    for goal in problem.goals:
        labels.setdefault(goal.model, []).append(goal.label)
    curves = []
    for model, goals in labels.items():
        prefix = [f"Model of {', '.join(goals)}"] * (len(labels) > 1)
        curves += _of_model(record, model, factor, groups, prefix)
    placed = np.isfinite([curve.run_y for curve in curves]).any(axis=0)
    return curves if len(curves) <= _MOST_CURVES and placed.all() else []


def _along(record: Record, model: Model, factor: str, groups: list[str]) -> pd.DataFrame:
    problem = record.problem
    # A function may read any column of a table, so it is asked only about the candidates.
    # A stored design knows a user's link only there, too.
    if model.predictor.opaque or model.response.family.own_link is not None:
        size = problem.allocation.size
        return problem.points(np.unique(np.linspace(0, size - 1, 2 * _POINTS).astype(np.intp)))
    line = np.linspace(*problem.space.described[factor].bounds, _POINTS)
    runs = positions(problem, [factor], all_runs(record))[0]
    levels: Any = [np.union1d(line, runs), *(categories(problem, group) for group in groups)]
    held = [name for name in problem.space.factors if name not in (factor, *groups)]
    levels += [problem.space.levels[name] for name in held]
    return pd.MultiIndex.from_product(levels, names=[factor, *groups, *held]).to_frame(index=False)


def _of_model(
    record: Record, model: Model, factor: str, groups: list[str], prefix: list[str]
) -> list[Curve]:
    if model.scenarios is None:
        return []
    runs = record.problem.points(all_runs(record))
    points = _along(record, model, factor, groups).sort_values(factor)
    means, at_runs = model.mean(points), model.mean(runs)
    if means is None or at_runs is None:
        return []
    means, at_runs = (np.where(np.isfinite(y), y, np.nan) for y in (means, at_runs))
    quantiles = (np.arange(_SCENARIOS) + 0.5) / _SCENARIOS
    typical = np.unique(np.searchsorted(np.cumsum(model.probabilities), quantiles))
    name = "Average curve" if model.size > 1 else "Guessed curve"
    parts: list[Any] = [("", np.ones(len(points), bool), np.ones(len(runs), bool))]
    if groups:
        (group,) = groups
        parts = [
            (
                f"{short(group, 14)} = {short(str(level), 16)}",
                *((x[group] == level).to_numpy() for x in (points, runs)),
            )
            for level in categories(record.problem, group)
        ]
    curves = []
    for response in range(model.responses):
        which = [f"Response {response + 1}"] * (model.responses > 1)
        for level, (category, on_curve, of_runs) in enumerate(parts):
            each = means[:, on_curve, response]
            curves.append(
                Curve(
                    short(", ".join(prefix + which) or name),
                    factor,
                    points[factor].to_numpy(float)[on_curve],
                    model.probabilities @ each,
                    list(each[typical]) if model.size > 1 else [],
                    runs[factor].to_numpy(float),
                    np.where(of_runs, model.probabilities @ at_runs[..., response], np.nan),
                    category,
                    level,
                )
            )
    return curves
