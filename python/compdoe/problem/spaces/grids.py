"""How many points go along each interval, and the grid that they make."""

import math
from collections.abc import Mapping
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


def lay_out(
    spec: SpaceSpec, factors: Mapping[str, Factor], given: Mapping[str, int], searched: bool
) -> tuple[Grid | None, dict[str, int]]:
    """The grid of a space, and the count along each interval, with defaults where not `given`.

    There is no grid if it would be large and the region is `searched`.
    """
    components = spec.mixture or ()
    plain = [factor for name, factor in factors.items() if name not in components]
    counts = {x.name: given.get(x.name, 0) for x in plain if x.kind == "interval"}
    free = [name for name, count in counts.items() if not count]
    taken = math.prod(counts.get(x.name, len(x.values)) or 1 for x in plain)
    axes: list[Columns] = []
    if components:
        asked = {given[name] for name in components if name in given}
        if len(asked) > 1:
            raise DesignError("grid must be the same for all the components of a mixture")
        edges = len(components) - 1
        budget = (DEFAULT_SIZE / taken) ** (edges / (edges + len(free)))
        count = asked.pop() if asked else mixture.default_count(*_bounds(spec), budget)
        counts |= dict.fromkeys(components, count)
        try:
            points = mixture.lattice(*_bounds(spec), count)
        except DesignError:
            if not searched:
                raise
            taken *= limits.MIXTURE_POINTS
        else:
            axes.append(dict(zip(components, points.T.copy(), strict=True)))
            taken *= len(points)
    if free:
        count = SINGLE_INTERVAL if len(counts) == 1 else _odd_count(DEFAULT_SIZE / taken, len(free))
        counts |= dict.fromkeys(free, count)
        taken *= count ** len(free)
    order = list(factors)
    counts = {name: counts[name] for name in order if name in counts}
    if searched and taken > LARGEST_SEARCHED:
        return None, counts
    remedy = "give fewer levels, or a table of candidates"
    if counts:
        remedy = f"give a smaller grid, or {limits.SEARCH_INSTEAD}"
    limits.within(taken, limits.CANDIDATES, "the grid has {} points", remedy)
    axes += [{factor.name: factor.axis(counts.get(factor.name, 0))} for factor in plain]
    axes.sort(key=lambda axis: min(map(order.index, axis)))
    return Grid(axes, order), counts
