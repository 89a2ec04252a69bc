"""The region between the grid's points: where a point may move to, and how it stays inside.

A point is a row of numbers, with a column a factor. A category is the position of its level.
"""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array, Indices, Mask
from ..units.columns import Category, values_of
from ..units.points import Block, Points, Table
from .space import Space

#: How far inside a wall to aim, as a share of an interval; and inside one that is itself excluded.
_INSIDE, _STRICT = 1e-14, 1e-9
#: A point this close to a wall is on it.
_TOUCHING = 1e-9
#: A value within this share of a step from one of the grid's is taken for it.
_SAME = 2e-10
#: The most points that are slid along a wall of unknown shape at once.
_MAX_SLID = 4000


class _Bearings(NamedTuple):
    """For some points and each wall: their side, how far in to keep, and whether to stay on it."""

    sides: Array
    margins: Array
    bound: Mask


class Continuum:
    """The points of a space that has intervals.

    Attributes
    ----------
    lower, upper, widths, steps
        For each factor, its ends, their distance, and the grid's step; 1 where it cannot move.
    directions
        The ways in which a point can move by one step of the grid: along an interval, or from one
        component of a mixture to another. None of them changes a `held` factor.
    walls
        Each wall of the constraints that are formulas, after its rule.
    """

    def __init__(self, space: Space, held: Collection[str] = ()) -> None:
        self.space, intervals, steps = space, space.intervals, space.steps
        self.moving = np.array([name in intervals for name in space.factors])
        self._mixed = np.array([name in space.mixture for name in space.factors])
        ends = np.array([intervals.get(name, (-np.inf, np.inf)) for name in space.factors])
        self.lower, self.upper = ends[:, 0], ends[:, 1]
        self.widths = np.where(self.moving, self.upper - self.lower, 1.0)
        self.widths[self._mixed] = self.widths[self._mixed].max(initial=0.0)
        self.steps = np.array([steps.get(name) or 1.0 for name in space.factors])
        axes = np.diag(self.steps)
        free = self.moving & np.array([name not in held for name in space.factors])
        swaps = [a - b for a, b in combinations(axes[self._mixed & free], 2)]
        self.directions = np.array([*axes[free & ~self._mixed], *swaps])
        self.walls = [(rule, wall) for rule in space.where for wall in rule.walls]
        # Comparisons allow for rounding, which is coarse in an interval that is far from 0.
        offsets = np.abs(ends[self.moving]).max(axis=1) / self.widths[self.moving]
        self._strict = max(_STRICT, 1e-11 * offsets.max(initial=0.0))

    def coordinates(self, points: Points, indices: Indices) -> Array:
        """Some points of a set, as rows."""
        columns = points.columns(indices)
        return np.array([values_of(columns[name]) for name in self.space.factors], dtype=float).T

    def table(self, rows: Array) -> Table:
        """Some rows, as a set of points."""
        columns = {}
        for name, values in zip(self.space.factors, np.array(rows.T, order="C"), strict=True):
            first = self.space.whole.first[name]
            coded = isinstance(first, Category)
            columns[name] = first.with_codes(values.astype(np.intp)) if coded else values
        return Table.of(columns)

    def allows(self, rows: Array) -> Mask:
        """Whether each point lies in the region."""
        inside = np.asarray(((rows >= self.lower) & (rows <= self.upper)).all(axis=1))
        if self._mixed.any():
            inside &= np.abs(rows[:, self._mixed].sum(axis=1) / self.space.total - 1) < 1e-13
        if self.space.where and inside.any():
            both = self.table(np.vstack([rows[inside], self._snapped(rows[inside])]))
            inside[inside] = self.space.admits(Block(both, slice(None))).reshape(2, -1).all(axis=0)
        return inside

    def _snapped(self, rows: Array) -> Array:
        """The grid's values in place of any that would be taken for them."""
        start = np.where(self.moving, self.lower, 0.0)
        levels = start + ((rows - start) / self.steps).round() * self.steps
        for level in (levels, self.upper):
            rows = np.where(self.moving & (np.abs(rows - level) < _SAME * self.steps), level, rows)
        return rows

    def _moved(self, rows: Array, moves: Array) -> Array:
        """The points after some moves, each of which stops at the end of an interval."""
        ends = np.where(moves > 0, self.upper, self.lower)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(moves != 0, (ends - rows) / moves, np.inf)
        share = np.minimum(room.min(axis=-1, keepdims=True), 1.0)
        return np.clip(np.where(room <= share, ends, rows + share * moves), self.lower, self.upper)

    def around(self, centres: Array, lengths: Array) -> Array:
        """Points of the region at each of some lengths, in grid steps, from each centre."""
        both = np.concatenate([self.directions, -self.directions])
        moves = (lengths[:, None, None] * both).reshape(-1, centres.shape[1])
        origins = np.repeat(centres, len(moves), axis=0)
        trials = self._moved(origins, np.tile(moves, (len(centres), 1)))
        if not self.space.where:
            return trials
        # A move along one wall of the region leaves it at once, so each is tried both ways.
        walled = [self._onto_walls(trials, origins, stay) for stay in (False, True)]
        changed = (walled[0] != walled[1]).any(axis=1)
        lost = ~self.allows(walled[0])
        found = np.concatenate([walled[0][~lost], walled[1][changed & self.allows(walled[1])]])
        if not lost.any():
            return found
        return np.concatenate([found, self._slid(origins[lost], trials[lost], both)])

    def _heights(self, rows: Array) -> tuple[Array, Array]:
        """Each point's signed distance from each wall, and the normals, with widths as units."""
        columns, names = self.table(rows).columns(slice(None)), list(self.space.intervals)
        heights = np.empty((len(rows), len(self.walls)))
        normals = np.zeros((*heights.shape, len(self.widths)))
        for at, (_, wall) in enumerate(self.walls):
            heights[:, at], normals[:, at, self.moving] = wall.slopes(columns, len(rows), names)
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(normals * self.widths, axis=-1)
            heights, normals = heights / sizes, normals * self.widths / sizes[..., None]
        known = np.isfinite(heights) & np.isfinite(sizes)
        return np.where(known, heights, np.nan), np.where(known[..., None], normals, 0.0)

    def _bearings(self, origins: Array) -> _Bearings:
        heights, block = self._heights(origins)[0], Block(self.table(origins), slice(None))
        sides, margins = np.where(heights < 0, -1.0, 1.0), np.full(heights.shape, self._strict)
        bound = np.zeros(heights.shape, dtype=bool)
        for at, (rule, wall) in enumerate(self.walls):
            included, near = rule.includes(wall, block), np.abs(heights[:, at]) < self._strict / 2
            if wall.kind == "equality":
                bound[:, at] = included & near
                margins[bound[:, at], at] = 0.0
            elif wall.kind == "inequality":
                # So near a wall, rounding decides the sign, and the comparison itself knows better.
                written = np.where(included, 1.0, -1.0) * wall.sense(block.columns)
                sides[:, at] = np.where(near, written, sides[:, at])
                margins[included, at] = _INSIDE
        return _Bearings(sides, margins, bound)

    def _room(self, rows: Array, bearings: _Bearings) -> tuple[Array, Array]:
        """Each point's distance inside each wall and end, and the inward normals."""
        heights, normals = self._heights(rows)
        distances = np.nan_to_num(heights * bearings.sides - bearings.margins, nan=np.inf)
        ends = np.hstack([rows - self.lower, self.upper - rows]) / np.tile(self.widths, 2)
        identity = np.eye(len(self.widths))
        box = np.broadcast_to(np.vstack([identity, -identity]), (*ends.shape, len(identity)))
        normals = normals * bearings.sides[..., None]
        return np.hstack([distances, ends]), np.concatenate([normals, box], axis=1)

    def _onto_walls(self, trials: Array, origins: Array, stay: bool) -> Array:
        """Newton steps onto the walls between each point and its origin, if it is outside.

        With `stay`, also onto those that its origin is on, wherever it is.
        """
        if not self.walls:
            return trials
        trials, bearings, count = trials.copy(), self._bearings(origins), len(self.walls)
        distances = self._room(origins if stay else trials, bearings)[0]
        held = distances < (_TOUCHING if stay else -2 * _INSIDE)
        held[:, :count] |= bearings.bound
        chosen = np.flatnonzero(held[:, :count].any(axis=1) & (stay or ~self.allows(trials)))
        bearings = _Bearings._make(part[chosen] for part in bearings)
        rows, held = trials[chosen], held[chosen]
        free = np.diag(self.moving * 1.0)
        if self._mixed.any():
            mixed = (self._mixed & self.moving) * 1.0
            free -= np.outer(mixed, mixed) / mixed.sum()
        for _ in range(8 if len(chosen) else 0):
            distances, normals = self._room(rows, bearings)
            held |= distances < -2 * _INSIDE
            errors = np.where(held & np.isfinite(distances), distances, 0.0)
            if np.abs(errors).max() <= _INSIDE / 4:
                break
            system = normals * held[..., None] @ free
            rows = rows - (np.linalg.pinv(system, 1e-6) @ errors[..., None])[..., 0] * self.widths
            rows = np.where(self.moving, rows, trials[chosen])
        for end in (self.lower, self.upper):
            rows = np.where(np.abs(rows - end) <= _INSIDE * self.widths, end, rows)
        trials[chosen] = np.clip(rows, self.lower, self.upper)
        return trials

    def _slid(self, origins: Array, outside: Array, directions: Array) -> Array:
        """Points on a wall that only says yes or no, between each point outside and some inside."""
        reach = np.abs((outside - origins) / self.steps).max(axis=1)[:, None, None]
        sideways = np.concatenate([1.5 * directions, 8 * directions])
        inside = self._moved(outside[:, None], reach * sideways)
        inside = np.concatenate([origins[:, None], inside], axis=1)
        outside = np.repeat(outside, inside.shape[1], axis=0)
        inside = inside.reshape(outside.shape)
        usable = np.flatnonzero(self.allows(inside))[:_MAX_SLID]
        inside, outside = inside[usable], outside[usable]
        for _ in range(40 if len(usable) else 0):
            middle = (inside + outside) / 2
            allowed = self.allows(middle)[:, None]
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
        return inside

    def pulled_in(self, rows: Array, fallback: Array) -> Array:
        """Points that may lie just outside the region, moved in; or else their fallbacks."""
        rows = np.clip(rows, self.lower, self.upper)
        if self.space.where:
            rows = self._onto_walls(self._onto_walls(rows, fallback, True), fallback, False)
        return np.where(self.allows(rows)[:, None], rows, fallback)

    def freedoms(self, rows: Array) -> tuple[Indices, Array]:
        """Short independent moves that can be made both ways: whose they are, and the moves."""
        room = np.minimum(rows - self.lower, self.upper - rows) / self.widths
        owners, moves, axes = [], [], np.diag(self.widths)
        for at, slack in enumerate(room):
            loose = self.moving & (slack > 1e-8)
            mixed = axes[loose & self._mixed]
            for move in [*axes[loose & ~self._mixed], *(mixed[1:] - mixed[:1])]:
                owners.append(at)
                moves.append(move * min(1e-5, 3e-4 * slack[move != 0].min()))
        whose = np.array(owners, dtype=np.intp)
        steps = np.array(moves).reshape(len(whose), len(axes))
        fits = self.allows(rows[whose] + 3 * steps) & self.allows(rows[whose] - 3 * steps)
        return whose[fits], steps[fits]

    def rounded(self, rows: Array, digits: int, reach: float) -> Array:
        """Each setting to some digits of its interval, if that moves it by less than `reach`."""
        result = rows.copy()
        for at in np.flatnonzero(self.moving):
            width, values = self.widths[at], rows[:, at]
            short = values.round(digits - int(np.floor(np.log10(width)))) + 0.0
            for tidy in (short, self.lower[at], self.upper[at]):
                result[:, at] = np.where(
                    np.abs(tidy - values) <= reach * width, tidy, result[:, at]
                )
        return np.where(self.allows(result)[:, None], result, rows)
