"""A few thousand units that stand in for a grid too large to list, and start a search.

Stored designs hold indices into the sample. So it draws only on the raw bits of a generator, which
NumPy promises never to change, and no function of the user's has a say in it.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from ...criteria.arrays import Array, Indices
from ..units.columns import Columns, like, values_of
from ..units.points import Block, Grid, Points, Subset, Table
from .factors import Factor, tidy
from .mixture import at_steps, steps_left
from .off_grid import Laid, off_grid

#: The fewest values along an interval: enough for a spline, and all short decimals.
LEVELS = 21
#: The units that are spread evenly; at vertices, if a fraction is repeated for other factors' sake;
#: at vertices but for some mid-levels; and near each of the lowest, middle and highest unit.
_EVEN, _VERTICES, _MIDDLING, _NEAR = 100 * LEVELS, 2048, 900, 200
#: The most runs in a fraction of the vertices.
_LARGEST_FRACTION = 4096
#: The most points of a grid in the factors that constraints read, which shows their corners.
_MOST_TIED = 100_000


class Sampled(Subset):
    """Some units of a sample. Knots and centres are fitted to those numbered below `even`."""

    def __init__(self, whole: Points, kept: Indices, even: int) -> None:
        super().__init__(whole, kept)
        self._even = int(np.searchsorted(kept, even))

    def spread(self, names: Collection[str]) -> Iterator[tuple[Columns, int]]:
        if self._even < _NEAR:
            return super().spread(names)
        # The others count for nothing, but show the ends and every level.
        return iter([(self.columns(slice(None)), 0), (self.columns(slice(self._even)), 1)])


class _Draws:
    def __init__(self) -> None:
        self._bits = np.random.PCG64(0)

    def shares(self, *shape: int) -> Array:
        return np.asarray((self._bits.random_raw(shape) >> np.uint64(11)) / 2.0**53)

    def below(self, top: int, count: int) -> Indices:
        return (self.shares(count) * top).astype(np.intp)

    def orders(self, *shape: int) -> Indices:
        return np.argsort(self.shares(*shape), kind="stable")


def fraction(factors: int, resolution: int) -> Indices:
    """A regular fraction of the vertices, as 0 and 1, of that resolution if there is room.

    Examples
    --------
    >>> fraction(40, 3).shape, fraction(17, 5).shape
    ((64, 40), (256, 17))
    """
    numbers, words = np.arange(_LARGEST_FRACTION), []
    # Row k says which columns are the product of at most k of those chosen.
    taken = np.tile(numbers == 0, (resolution - 1, 1))
    for _ in range(factors):
        if taken[-1].all():
            return fraction(factors, resolution - 1)
        words.append(int(taken[-1].argmin()))
        taken[1:] |= taken[:-1, numbers ^ words[-1]]
    parity = np.zeros(1, dtype=np.intp)
    for _ in range(max(words, default=0).bit_length()):
        parity = np.append(parity, 1 - parity)
    return np.asarray(parity[numbers[: len(parity), None] & np.array(words, dtype=np.intp)])


def _positions(factor: Factor, size: int, high: Indices, draws: _Draws) -> Indices:
    """Each unit's position among a factor's `size` values; `high` is its column of the fraction."""
    even = np.rint(np.linspace(0, size - 1, min(size, _EVEN))).astype(np.intp)
    even = even[draws.orders(_EVEN) * len(even) // _EVEN]
    if factor.kind == "categories" and size > 2:
        return np.append(even, draws.below(size, len(high) + _MIDDLING + 3 * _NEAR))
    three = np.array([0, size // 2, size - 1])
    chances = np.geomspace(0.01, 0.7, _NEAR).round(3)
    middling = 2 * draws.below(2, _MIDDLING)
    middling[draws.shares(_MIDDLING) < np.linspace(0.05, 0.5, _MIDDLING)] = 1
    near = [np.where(draws.shares(_NEAR) < chances, draws.below(3, _NEAR), k) for k in range(3)]
    return np.append(even, three[np.concatenate([2 * high, middling, *near])])


def _blends(parts: Sequence[Factor], total: float, count: int, size: int, draws: _Draws) -> Array:
    """Blends in which one component after another takes what it wants of what is left."""
    lower, upper = np.array([factor.bounds for factor in parts]).T
    free, stepped = total - math.fsum(lower), parts[0].kind != "interval"
    steps = steps_left(parts, total) if stepped else count - 1
    room = np.minimum((upper - lower) / (free or 1.0) * steps, steps)
    room = np.where(np.abs(room - room.round()) < (0.5 if stepped else 1e-9), room.round(), room)
    # A trace component has finer steps of its own.
    unit = np.where((room < 4) & (not stepped), np.maximum(room, 1e-9) / 4, 1.0)
    mean = np.minimum(room / 2, steps * room / (math.fsum(room) or 1.0))
    wanted = np.minimum(room, steps / (1 + np.arange(size)[:, None] % 3))
    wanted[:_EVEN] = 2 * mean * draws.shares(_EVEN, len(parts))
    wanted = np.where(wanted < room, np.floor(wanted / unit + draws.shares(size, 1)) * unit, room)
    blends, each = np.zeros(wanted.shape), np.arange(size)
    left, later = np.full(size, float(steps)), np.full(size, math.fsum(room))
    for at in draws.orders(size, len(parts)).T:
        later = later - room[at]
        blends[each, at] = np.clip(wanted[each, at], left - later, np.minimum(left, room[at]))
        left = left - blends[each, at]
    if stepped:
        return at_steps(parts, blends)
    return np.clip(tidy(lower + blends * (free / steps), total), lower, upper)


def _satisfying(space: Laid, columns: Columns, counts: Mapping[str, int], draws: _Draws) -> Columns:
    """Each unit that a formula rules out, replaced by one that goes towards it from inside."""
    rules = [rule for rule in space.where if not rule.coded]

    def allowed(points: Points) -> Array:
        return np.asarray(np.all([x.holds(Block(points, slice(None))) for x in rules], axis=0))

    if not rules or (inside := allowed(Table.of(columns))).all():
        return columns
    read = {name for rule in rules for name in rule.names}
    read |= {*space.mixture} if read & {*space.mixture} else set()
    names = [name for name in columns if name in read]
    seeds: Points = Subset(Table.of(columns), np.flatnonzero(inside))
    plain = [space.described[name] for name in names if name not in space.mixture]
    grid = Grid([{x.name: x.axis(counts.get(x.name, 0))} for x in plain], names)
    if names and len(plain) == len(names) and grid.size <= _MOST_TIED and inside.sum() < _NEAR:
        # Hardly any unit falls by chance on an equality or in a thin piece.
        steps = {
            x.name: np.ptp(x.values) / (counts[x.name] - 1) for x in plain if x.kind == "interval"
        }
        for points in filter(None, (grid, off_grid(space, grid, steps))):
            if len(kept := np.flatnonzero(allowed(points))) > seeds.size:
                seeds = Subset(points, kept)
    if not seeds.size:
        return columns
    starts = seeds.columns(draws.below(seeds.size, len(inside)))

    def mixed(chosen: Array, first: Columns, second: Columns, among: Sequence[str]) -> Columns:
        picked = {k: np.where(chosen, values_of(first[k]), values_of(second[k])) for k in among}
        return {name: like(columns[name], values) for name, values in picked.items()}

    found = columns | mixed(inside, columns, starts, names)
    # Each unit starts from another factor, so that none is favoured.
    turns, first = [x.name for x in plain], draws.below(len(plain), len(inside))
    for turn, name in enumerate(turns * 2):
        trial = found | mixed(np.asarray(first <= turn), columns, found, [name])
        found |= mixed(allowed(Table.of(trial)), trial, found, [name])
    return found


def sample(space: Laid, counts: Mapping[str, int], additive: bool) -> tuple[Table, int]:
    """Distinct units with `counts` values along each interval; and how many, first, lie evenly.

    The vertices are the fewest that are optimal for a first-order model, if the models are
    `additive`, and otherwise for one with interactions of two factors.
    """
    draws, columns = _Draws(), {}
    plain = [factor for name, factor in space.described.items() if name not in space.mixture]
    vertices = fraction(len(plain), 3 if additive else 5)
    vertices = np.tile(vertices, (max(_VERTICES // len(vertices), 1), 1))
    for factor, high in zip(plain, vertices.T, strict=True):
        axis = factor.axis(counts.get(factor.name, 0))
        columns[factor.name] = axis[_positions(factor, len(axis), high, draws)]
    if space.mixture:
        parts = [space.described[name] for name in space.mixture]
        size = _EVEN + len(vertices) + _MIDDLING + 3 * _NEAR
        blends = _blends(parts, space.total, counts.get(parts[0].name, 0), size, draws)
        columns |= dict(zip(space.mixture, blends.T, strict=True))
    columns = _satisfying(space, {name: columns[name] for name in space.described}, counts, draws)
    rows = np.column_stack([values_of(column) for column in columns.values()])
    if space.mixture:  # whose settings are sums, and so equal only but for rounding
        rows = (rows / np.abs(rows).max(axis=0).clip(1e-300)).round(10)
    kept = np.sort(np.unique(rows + 0.0, axis=0, return_index=True)[1])
    return Table.of({k: x[kept] for k, x in columns.items()}), int(np.searchsorted(kept, _EVEN))
