"""The allowed settings in the plane of two factors, as an area to shade."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...criteria.arrays import Array
from ...criteria.whitening import spread_sample
from ...problem import Problem
from .chart import PALE, Chart, Series
from .factors import positions

Mask = NDArray[np.bool_]
Node = tuple[int, int]

_ALLOWED = Series("Allowed settings", PALE, "square")
_MOST_STEPS = 400
_WIDTH = 3.2


def shade(
    chart: Chart,
    problem: Problem,
    pair: list[str],
    panel: int = 0,
    place: Callable[[Array], Array] = np.asarray,
) -> None:
    """Shade the candidates, joining neighbours along intervals. Those of a list stay apart.

    ``place`` takes the two factors' values to the panel's x and y.
    """
    joined = [name in problem.space.grid for name in pair]
    if not any(joined) or problem.space.sampled:
        sample = spread_sample(problem.space.candidates.size, 200_000)
        _scatter(chart, place(positions(problem, pair, sample)), panel)
        return
    nodes = _lattice(problem, pair)
    if not joined[1]:
        nodes = nodes.swapaxes(1, 2)
    held = np.isfinite(nodes[0])
    pieces = _strips(held) if all(joined) else _bands(held)
    for (row, start), (_, end), (above, last), (_, first) in pieces:
        held[row, start : end + 1] = held[above, first : last + 1] = False
    rows, columns = np.array(pieces, dtype=np.intp).reshape(-1, 2).T
    x, y = place(nodes[:, rows, columns])
    chart.add("area", _ALLOWED, x, y, panel, _WIDTH)
    x, y = place(nodes[:, held])
    chart.add("point", _ALLOWED, x, y, panel, _WIDTH)


def _scatter(chart: Chart, places: Array, panel: int) -> None:
    """One candidate in each cell of a coarse raster: enough to show the region's shape."""
    axes, cells = chart.panels[panel], 60 / chart.shape[1] ** 0.7
    x, y = (
        np.floor(cells * (values - axis.low) / (axis.high - axis.low))
        for values, axis in zip(places, (axes.x, axes.y), strict=True)
    )
    kept = np.unique(1000 * x + y, return_index=True)[1]
    chart.add("point", _ALLOWED, places[0, kept], places[1, kept], panel, _WIDTH)


def _lines(problem: Problem, name: str) -> Array:
    """The values that the grid gives a factor, or fewer if no eye could tell them apart."""
    space = problem.space
    if name not in space.grid:
        if space.kinds[name] == "categories":
            return np.arange(len(space.levels[name]), dtype=float)
        return np.unique(space.described[name].axis(space.counts.get(name, 0)))
    low, high = space.intervals[name]
    step = space.steps[name] or 1.0
    steps = np.ceil(min((high - low) / step - 1e-9, space.grid[name] - 1))
    count = int(min(steps, _MOST_STEPS)) + 1
    return np.asarray(np.linspace(low, low + steps * step, count))


def _lattice(problem: Problem, pair: list[str]) -> Array:
    """For each of two factors, its value at a candidate by each node of their grid, or NaN."""
    lines = [_lines(problem, name) for name in pair]
    nodes = np.full((2, *map(len, lines)), np.nan)
    # The corners that constraints cut come last, and so take the place of their nearest nodes.
    for block in problem.space.candidates.blocks():
        values = positions(problem, pair, block.at)
        rows, columns = (
            np.searchsorted((line[1:] + line[:-1]) / 2, x)
            for line, x in zip(lines, values, strict=True)
        )
        nodes[:, rows, columns] = values
    return nodes


def _stretches(held: Mask) -> list[tuple[int, int, int]]:
    """The row, and the first and last columns, of each unbroken stretch."""
    rows, ends = np.nonzero(np.diff(held, prepend=False, append=False))
    return list(zip(rows[::2], ends[::2], ends[1::2] - 1, strict=True))


def _bands(held: Mask) -> list[list[Node]]:
    """Pieces of no height along the rows, which their outline makes visible."""
    return [[(row, a), (row, b), (row, b), (row, a)] for row, a, b in _stretches(held) if a < b]


def _strips(held: Mask) -> list[list[Node]]:
    """Trapezia between neighbouring rows."""
    padded = np.pad(held, 2)

    def has(row: int, column: int) -> bool:
        return bool(padded[row + 2, column + 2])

    def corner(row: int, other: int, end: int, way: int) -> Node:
        # A step is cut across, as a slanting wall would cut it, unless it is a square notch.
        beyond = 2 * other - row
        notch = has(row, end + 2 * way) and has(beyond, end) and not has(beyond, end + way)
        return row, end + way * (has(row, end + way) and not notch)

    return [
        [
            corner(row, row + 1, first, -1),
            corner(row, row + 1, last, 1),
            corner(row + 1, row, last, 1),
            corner(row + 1, row, first, -1),
        ]
        for row, first, last in _stretches(held[:-1] & held[1:])
    ]
