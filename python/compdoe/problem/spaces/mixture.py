"""The candidates of a mixture: a lattice on the bounded simplex, its faces and its vertices."""

from collections.abc import Sequence

import numpy as np

from ...criteria.arrays import Array
from .. import limits
from ..units.columns import nearest
from .factors import Factor, tidy

#: Default numbers of steps along an edge. Multiples of 6 hold the centres of edges and triangles.
_STEPS = (600, 300, 120, 60, 30, 24, 18, 12, 6, 4, 3, 2)
_TOLERANCE = 1e-9
#: The remedy for any grid that is too large.
SEARCH_INSTEAD = "leave out grid, refine=False, max_weight and method, for a search with no grid"


def _room(lower: Array, upper: Array, total: float, steps: int) -> Array:
    """How many steps above its lower bound each component can go."""
    free = total - lower.sum()
    return np.minimum((upper - lower) / free * steps, steps) if free > 0 else np.zeros_like(lower)


def _levels(room: float, steps: int) -> Array:
    """A component's values, in steps. A trace component has finer steps of its own."""
    least = 1 if steps == 1 else 2 if steps < 24 else 4
    if 0 < room < least:
        return np.linspace(0, room, least + 1)
    return np.append(np.arange(np.ceil(room - _TOLERANCE)), room)


def lattice_size(lower: Array, upper: Array, total: float, steps: int) -> int:
    """About how many points `lattice` builds, found without building them."""
    room = _room(lower, upper, total, steps)
    ways = np.zeros(steps + len(room) + 1)  # to reach each sum, with every level rounded up
    ways[0], uneven = 1.0, 0
    for levels in (_levels(width, steps) for width in room):
        repeats = np.bincount(np.ceil(levels - _TOLERANCE).astype(int))
        sums = np.concatenate([np.zeros(len(repeats)), np.cumsum(ways)])
        ways, before = sums[len(repeats) :] - sums[: len(ways)], ways
        for level in np.flatnonzero(repeats > 1):
            ways[level:] += (repeats[level] - 1) * before[: len(ways) - level]
        uneven += bool(_between(levels).any())
    return int(ways[steps] * (1 + uneven) + ways[steps + 1 : steps + 1 + uneven].sum())


def _between(values: Array) -> Array:
    """Whether each value lies between two steps."""
    return np.asarray(np.abs(values - values.round()) > _TOLERANCE)


def default_count(lower: Array, upper: Array, total: float, budget: float) -> int:
    """The finest usual lattice that has at most `budget` points."""
    sizes = {steps: lattice_size(lower, upper, total, steps) for steps in _STEPS}
    coarsest = 2 if sizes[2] <= limits.MIXTURE_POINTS / 4 else 1
    return 1 + next((steps for steps, size in sizes.items() if size <= budget), coarsest)


def _solved_for(last: int, room: Array, steps: int, whole: bool = False) -> Array:
    """The points at which all components but one are at one of their levels, or `whole` steps."""
    order = [k for k in range(len(room)) if k != last] + [last]
    points, left = np.empty((1, 0)), np.array([float(steps)])
    for done, k in enumerate(order[:-1], 1):
        options = np.arange(room[k] + 1) if whole else _levels(room[k], steps)
        start = np.searchsorted(options, left - room[order[done:]].sum() - _TOLERANCE)
        counts = np.maximum(np.searchsorted(options, left + _TOLERANCE) - start, 0)
        _check_size(int(counts.sum()))
        parent = np.repeat(np.arange(len(left)), counts)
        chosen = options[np.arange(len(parent)) + (start - np.cumsum(counts) + counts)[parent]]
        points, left = np.column_stack([points[parent], chosen]), left[parent] - chosen
    return np.column_stack([points, np.clip(left, 0.0, room[last])])[:, np.argsort(order)]


def _check_size(count: int) -> None:
    what = "the mixture's lattice has about {} points"
    remedy = f"give a smaller grid, a larger step or a table of blends, or {SEARCH_INSTEAD}"
    limits.within(count, limits.MIXTURE_POINTS, what, remedy)


def lattice(lower: Array, upper: Array, total: float, count: int) -> Array:
    """The (n, q) points, with `count` along an edge of the simplex above the lower bounds.

    A vertex has all components but one at a bound, so solving for each in turn finds them all.

    Examples
    --------
    >>> lattice(np.zeros(2), np.array([0.8, 1.0]), 1.0, 5)[:, 0].tolist()
    [0.0, 0.25, 0.4, 0.5, 0.75, 0.8]
    """
    steps = count - 1
    if total - lower.sum() <= 1e-12 * total:
        return lower[None].copy()
    _check_size(steps)
    _check_size(lattice_size(lower, upper, total, steps))
    room = _room(lower, upper, total, steps)
    room = np.where(_between(room), room, room.round())
    even = not any(_between(_levels(width, steps)).any() for width in room)
    parts = [_solved_for(0, room, steps)]
    for last in range(1, 1 if even else len(room)):
        part = _solved_for(last, room, steps)
        # A point with this component at one of its levels too has been found already.
        parts.append(part[nearest(_levels(room[last], steps), part[:, last]) < 0])
        _check_size(sum(map(len, parts)))
    points = _distinct(np.concatenate(parts))
    inner = (points > _TOLERANCE) & (points < room - _TOLERANCE)
    centre = points[inner.sum(axis=1) <= 1].mean(axis=0)  # of the vertices
    points = _distinct(np.vstack([points, centre]))
    values = tidy(lower + points * (total - lower.sum()) / steps, total)
    return np.clip(values, lower, upper)


def steps_left(parts: Sequence[Factor], total: float) -> int:
    """How many steps the components share, if they have a step."""
    step = np.ptp(parts[0].values) / (len(parts[0].values) - 1)
    return round((total - sum(factor.values[0] for factor in parts)) / float(step))


def at_steps(parts: Sequence[Factor], steps: Array) -> Array:
    """The blends that have these (n, q) steps above the lower bounds."""
    pairs = zip(parts, np.rint(steps).astype(np.intp).T, strict=True)
    return np.column_stack([factor.values[at] for factor, at in pairs])


def stepped_lattice(parts: Sequence[Factor], total: float) -> Array:
    """Every blend of components that have a step."""
    room = np.array([len(factor.values) - 1.0 for factor in parts])
    return at_steps(parts, _solved_for(0, room, steps_left(parts, total), whole=True))


def _distinct(points: Array) -> Array:
    keys = points.round(7)
    order = np.lexsort(keys.T[::-1])
    fresh = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
    return np.asarray(points[order[fresh]])
