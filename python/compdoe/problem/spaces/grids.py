"""How many points go along each interval, and the grid that they make."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError
from .. import limits
from ..inputs import hint, listed, shown
from ..units.columns import Columns
from ..units.points import Grid
from . import mixture
from .factors import Factor
from .spec import SpaceSpec

SINGLE_INTERVAL = 401
#: The default grid in several intervals has at most about this many points.
DEFAULT_SIZE = 100_000
#: A search starts from a sample if the grid would be larger than this. 3 points along each of 12
#: intervals are within it.
LARGEST_SEARCHED = 600_000
#: A lattice of steps is listed whole up to this size, which gives a proof on all of it. 1,000 steps
#: in each of two factors are within it.
LARGEST_LISTED = 1_100_000


def given_counts(grid: Any, intervals: list[str]) -> dict[str, int]:
    """The counts that a `grid` argument sets, by factor."""
    if grid is None:
        return {}
    if not intervals and grid != {}:
        raise DesignError(
            f"grid={shown(grid)} sets the points along intervals, and the space has none; "
            "leave it out"
        )
    if isinstance(grid, int):
        return dict.fromkeys(intervals, grid)
    if isinstance(grid, tuple):
        if len(grid) != len(intervals):
            raise DesignError(
                f"grid has {len(grid)} numbers, but the intervals are {listed(intervals)}; give "
                "one number, or one for each"
            )
        return dict(zip(intervals, grid, strict=True))
    for name in grid:
        if name not in intervals:
            raise DesignError(
                f"grid names {name!r}{hint(name, intervals)}, which is not an interval of the "
                f"space; the intervals are {listed(intervals)}"
            )
    return dict(grid)


def _bounds(spec: SpaceSpec) -> tuple[Array, Array, float]:
    lower, upper = np.array([spec.factors[name] for name in spec.mixture or ()]).T
    return lower, upper, spec.total or 1.0


def _odd_count(budget: float, intervals: int) -> int:
    count = min(int(budget ** (1 / intervals) + 1e-9), SINGLE_INTERVAL)
    return max(3, count - 1 + count % 2)


def _blends(
    spec: SpaceSpec, parts: Sequence[Factor], count: int, searched: bool
) -> tuple[Columns, int]:
    """A mixture's axis and its length, which is past any limit if a search must do without it."""
    try:
        if parts[0].kind == "interval":
            points = mixture.lattice(*_bounds(spec), count)
        else:
            points = mixture.stepped_lattice(parts, spec.total or 1.0)
    except DesignError:
        if not searched:
            raise
        return {}, limits.MIXTURE_POINTS
    return {x.name: column for x, column in zip(parts, points.T.copy(), strict=True)}, len(points)


def _shared_out(free: Mapping[str, int], budget: float, alone: bool) -> dict[str, int]:
    """Equal counts for some factors, but none above the most values that each has."""
    counts: dict[str, int] = {}
    for name in sorted(free, key=free.__getitem__):
        fair = SINGLE_INTERVAL if alone else _odd_count(budget, len(free) - len(counts))
        if free[name] > fair:
            return dict.fromkeys(free, fair) | counts
        counts[name], budget = free[name], budget / free[name]
    return counts


def lay_out(
    spec: SpaceSpec, factors: Mapping[str, Factor], given: Mapping[str, int], searched: bool
) -> tuple[Grid | None, dict[str, int]]:
    """The grid of a space, and the count along each interval, with defaults where not `given`.

    If the region is `searched`, a large lattice of steps is thinned, and a large grid is None.
    """
    parts = [factors[name] for name in spec.mixture or ()]
    plain = [factor for factor in factors.values() if factor not in parts]
    stepped = [x for x in plain if searched and x.name in (spec.step or ())]
    counts = {x.name: given.get(x.name, 0) for x in plain if x.kind == "interval" or x in stepped}
    free = {name: limits.CANDIDATES for name, count in counts.items() if not count}
    free |= {x.name: len(x.values) for x in stepped if x.name in free}
    taken = math.prod(counts.get(x.name, len(x.values)) or 1 for x in plain)
    axes: list[Columns] = []
    if parts:
        asked = {given[x.name] for x in parts if x.name in given}
        if len(asked) > 1:
            raise DesignError("grid must be the same for all the components of a mixture")
        count, edges = 0, len(parts) - 1
        if parts[0].kind == "interval":
            budget = (DEFAULT_SIZE / taken) ** (edges / (edges + len(free)))
            count = asked.pop() if asked else mixture.default_count(*_bounds(spec), budget)
            counts |= {x.name: count for x in parts}
        axis, length = _blends(spec, parts, count, searched)
        axes, taken = [axis], taken * length
    finite = all(factor.kind != "interval" for factor in factors.values())
    largest = LARGEST_LISTED if finite else LARGEST_SEARCHED
    if finite and taken * math.prod(free.values()) <= largest:
        counts |= free
    else:
        counts |= _shared_out(free, DEFAULT_SIZE / taken, len(counts) == 1)
    taken *= math.prod(counts[name] for name in free)
    order = list(factors)
    counts = {name: counts[name] for name in order if name in counts}
    if searched and taken > largest:
        return None, counts
    remedy = "give fewer levels, or a table of candidates"
    if spec.has_intervals:
        coarser = "a larger step" if spec.step else "a smaller grid"
        remedy = f"give {coarser}, or {mixture.SEARCH_INSTEAD}"
    limits.within(taken, limits.CANDIDATES, "the grid has {} points", remedy)
    axes += [{factor.name: factor.axis(counts.get(factor.name, 0))} for factor in plain]
    axes.sort(key=lambda axis: min(map(order.index, axis)))
    return Grid(axes, order), counts
