"""Charts of where the runs are: on the model's curve, in planes, or in a mixture's triangle."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ...planning.record import Record
from ..wording import percent
from .allowed import shade
from .chart import BLUE, GREY, INK, SKY, Axis, Chart, Panel, Series, multiples, round_step, short
from .curves import Curve, curves_of
from .factors import (
    MOST_PANELS,
    all_runs,
    chosen_factors,
    factor_axis,
    left_out,
    positions,
)

_EXISTING = Series("Runs already made", INK, "cross")
_PLAUSIBLE = Series("Plausible curves", "#BBBBBB", line="solid")
_CURVE = "#666666"
_AS_ONE = " Settings that lie very close together are drawn as one."
_MOST_PAIRED = 5
#: The diameter, in printer's points, of a dot with ever so small a share.
_LEAST_DOT = 6.0
_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, 0.75**0.5]])


def support_chart(record: Record, factors: Any = None) -> Chart:
    """The view that suits the number and the kinds of the factors."""
    names = chosen_factors(record.problem, factors)
    if curves := curves_of(record, names):
        return _on_curves(record, curves)
    if len(names) == 3 and set(names) == set(record.problem.space.mixture):
        return _in_triangle(record, names)
    return _in_planes(record, names) if 1 < len(names) <= _MOST_PAIRED else _stems(record, names)


def _title(record: Record) -> str:
    return f"Where the {'new ' * (record.problem.allocation.free < 1)}runs are"


def _runs(record: Record) -> Series:
    # Dots are pale where the dark crosses of existing runs may lie on them.
    name, colour = ("New runs", SKY) if record.problem.allocation.free < 1 else ("Runs", BLUE)
    return Series(f"{name} (larger: more)", colour, "dot")


def _merged(
    record: Record, places: Array, near: Array | float = 0.0
) -> tuple[Array, Array, list[str]]:
    """The distinct columns of some places, fullest first, with their shares and labels.

    A place that is ``near`` a fuller one, and so would be hidden by it, is added to it.
    """
    distinct, groups = np.unique(places, axis=1, return_inverse=True)
    amounts = np.bincount(groups.ravel(), record.weights if record.runs is None else record.runs)
    for at in np.argsort(-amounts, kind="stable"):
        if amounts[at]:
            close = (np.abs(distinct.T - distinct[:, at]) <= near).all(axis=1)
            amounts[close], amounts[at] = 0.0, amounts[close].sum()
    distinct, amounts = distinct[:, amounts > 0], amounts[amounts > 0]
    order = np.argsort(-amounts, kind="stable")
    labels = [percent(x) if record.runs is None else f"{x:,.0f}" for x in amounts[order]]
    return distinct[:, order], amounts[order] / amounts.sum(), labels


def _bubbles(chart: Chart, record: Record, places: Array, panels: Array | int = 0) -> None:
    """``places`` has x and y for the design's points, and then for the existing runs.

    ``panels`` is the panel of them all, or of each among panels with the same axes. Dots have one
    scale throughout, and are never merged across panels or categories.
    """
    places = np.vstack([places, np.broadcast_to(panels, places.shape[1])])
    count, axes, columns = len(record.indices), chart.panels[int(places[2, 0])], chart.shape[1]
    near = [0.0 if axis.levels else 0.02 * (axis.high - axis.low) for axis in (axes.x, axes.y)]
    dots, shares, labels = _merged(record, places[:, :count], np.array([*near, 0.0]))
    if len(shares) < np.unique(places[:, :count], axis=1).shape[1] and _AS_ONE not in chart.caption:
        chart.caption += _AS_ONE
    largest = min(24, 85 * shares[0] ** 0.5) / columns**0.6
    sizes = np.maximum(largest * np.sqrt(shares / shares[0]), _LEAST_DOT)
    old = np.unique(places[:, count:], axis=1)
    for panel in np.unique(places[2]).astype(int).tolist():
        here = np.flatnonzero(dots[2] == panel)
        x, y, _ = dots[:, here]
        chart.add("point", _runs(record), x, y, panel, sizes[here])
        old_x, old_y, _ = old[:, old[2] == panel]
        chart.add("point", _EXISTING, old_x, old_y, panel, 6)
        if 0 < len(here) <= 40 / columns and (columns <= 2 or chart.layout != "pairs"):
            chart.annotate(x, y, [labels[i] for i in here], sizes[here], panel)


def _amounts(record: Record) -> str:
    return "shares of the runs" if record.runs is None else "numbers of runs"


def _on_curves(record: Record, curves: list[Curve]) -> Chart:
    heights = np.concatenate([y for curve in curves for y in (curve.y, *curve.others)])
    binomial = all(goal.model.family.startswith("binomial") for goal in record.problem.goals)
    label = "Expected probability" if binomial else "Expected response"
    # Each run stands on the first curve that passes through its setting.
    places = np.array([curves[0].run_x, curves[0].run_y])
    panels = np.zeros(places.shape[1])
    for curve in curves[1:]:
        unplaced = np.isnan(places[1])
        places[1, unplaced], panels[unplaced] = curve.run_y[unplaced], curve.level
    # Categories have a panel each: their curves, and so their runs, may all but coincide.
    titles = {curve.level: curve.category for curve in curves}
    across = factor_axis(record, curves[0].factor, 0.08 if len(titles) == 1 else 0.12)
    up = Axis.over(label, [*heights, *places[1]], 0.16)
    chart = Chart.wrapped(
        _title(record),
        "The runs are drawn on the response that the guessed parameters predict. The dots show "
        f"{_amounts(record)}." + " Each category has its own panel." * (len(titles) > 1),
        [Panel(across, up, title) for title in titles.values()],
    )
    chart.height = max(chart.height, 3.8)
    for at, curve in enumerate(curves):
        for other in curve.others:
            chart.add("line", _PLAUSIBLE, curve.x, other, curve.level, 0.9)
        number, one = at // len(titles), Series(curve.label, _CURVE, line="solid")
        series = Series.numbered(number + 1, curve.label, marker=False) if number else one
        chart.add("line", series, curve.x, curve.y, curve.level)
    _bubbles(chart, record, places, panels)
    return chart


def _stems(record: Record, wanted: list[str]) -> Chart:
    """Each factor alone, with a stem at each of its values that is used."""
    problem, names = record.problem, wanted[:MOST_PANELS]
    total = 1 if record.runs is None else record.runs.sum()
    merged = [_merged(record, x[None]) for x in positions(problem, names, record.indices)]
    # With room for five runs, the axis is marked in whole ones.
    top = max(
        1.2 * total * max(shares[0] for _, shares, _ in merged), 5 * (record.runs is not None)
    )
    label = "Share of the runs" if record.runs is None else "Runs"
    up = Axis(label, -0.05 * top, top, percent=record.runs is None)
    caption = f"Heights are {_amounts(record)}"
    chart = Chart.wrapped(
        _title(record) + left_out(wanted),
        caption + (", summed over the other factors." if len(problem.space.factors) > 1 else "."),
        [Panel(factor_axis(record, name, 0.08 if len(names) == 1 else 0.18), up) for name in names],
    )
    existing = positions(problem, names, problem.allocation.fixed_indices)
    tips = Series("New runs" * bool(existing.size), BLUE, "circle")
    for panel, ((x,), shares, labels) in enumerate(merged):
        y = total * shares
        stems = np.column_stack([0 * y, y, np.nan * y]).ravel()
        chart.add("line", Series(line="solid"), x.repeat(3), stems, panel)
        chart.add("point", tips, x, y, panel, 7 if len(x) < 30 else 3)
        chart.add("point", _EXISTING, existing[panel], 0 * existing[panel], panel, 6)
        if len(x) <= 40 / chart.shape[1]:
            chart.annotate(x, y, labels, 7, panel)
    return chart


def _is_whole(record: Record) -> bool:
    """Whether the candidates are a grid from which no constraint cuts anything."""
    space = record.problem.space
    return space.kind == "grid" and space.kept is None and not (space.sampled and space.where)


def _in_planes(record: Record, names: list[str]) -> Chart:
    caption = f"The dots show {_amounts(record)}."
    if len(record.problem.space.factors) > 2:
        caption += " Each panel shows two factors, and adds up runs that differ only in the others."
    margin = 0.1 + 0.06 * len(names)
    chart = Chart.paired(_title(record), caption, [factor_axis(record, x, margin) for x in names])
    runs = positions(record.problem, names, all_runs(record))
    for number, panel in enumerate(chart.panels):
        pair = [panel.column, panel.row + 1]
        if record.problem.space.mixture or not _is_whole(record):
            shade(chart, record.problem, [names[i] for i in pair], number)
        _bubbles(chart, record, runs[pair], number)
    return chart


def _in_triangle(record: Record, names: list[str]) -> Chart:
    space = record.problem.space
    runs = positions(record.problem, names, all_runs(record))
    # The triangle of the lower bounds, which a narrow region fills better than the whole one.
    lower, upper = np.array([space.described[name].bounds for name in names]).T
    lowest = np.minimum(lower, runs.min(axis=1))
    free = space.total - lowest.sum() or 1.0
    step = round_step(free / 7)

    def place(blends: Array) -> Array:
        first, second = (blends[:2] - lowest[:2, None]) / free
        return np.asarray(_CORNERS.T @ [first, second, 1 - first - second])

    chart = Chart(
        _title(record),
        "Each point of the triangle is a blend: the nearer a corner, the more of that component. "
        f"The dots show {_amounts(record)}. From one grey line to the next, a component changes "
        f"by {step:g} (all three add up to {space.total:g}).",
        [Panel(Axis("", -0.25, 1.25), Axis("", -0.17, 1.05))],
        "bare",
        4.8,
    )
    if not _is_whole(record) or np.any((upper < lowest + free * (1 - 1e-9)) | (lowest < lower)):
        shade(chart, record.problem, names[:2], place=place)
    for turn, low in enumerate(lowest):
        shares = (multiples(step, low, low + free) - low) / free
        for share in [*shares[(shares > 1e-6) & (shares < 1 - 1e-6)], 0.0]:
            ends = np.roll([[share, share], [1 - share, 0], [0, 1 - share]], turn, axis=0)
            line = Series(colour="#B8B8B8" if share else GREY, line="solid")
            x, y = _CORNERS.T @ ends
            chart.add("line", line, x, y, size=0.6 if share else 1.2)
    _bubbles(chart, record, place(runs))
    labels = [f"{short(x, 22)} = {low + free:.4g}" for x, low in zip(names, lowest, strict=True)]
    sides = ["below", "below", "above"]
    chart.add("text", Series(colour=INK), _CORNERS[:, 0], _CORNERS[:, 1], 0, 26, labels, sides)
    return chart
