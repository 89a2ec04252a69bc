"""The region between the grid's points: where a point may move to, and how it stays inside.

A point is a row of numbers, with a column a factor. A category is the position of its level.
"""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...criteria.arrays import TINY, Array, Indices, Mask, transposed
from ...criteria.whitening import spread_sample
from ..units.columns import Category, values_of
from ..units.points import Block, Table
from .space import Space

#: How far inside a wall to aim, as a share of an interval; and inside one that is itself excluded.
_INSIDE, _STRICT = 1e-14, 1e-9
#: A point this close to a wall is on it.
TOUCHING = 1e-9
#: A value within this share of a step from one of the grid's is taken for it.
_SAME = 2e-10
#: The halvings that find a wall of unknown shape, and the most walls let go of in one step.
_HALVINGS, _MOST_RELEASED = 36, 3
#: The most of Newton's steps that bring a point onto the walls.
_PROJECTIONS = 8
#: What keeps the normals of walls that meet at one place from being singular.
_RIDGE = 1e-12
#: Where a factor has too many levels to try them all, those this far from a point's own.
_NEAR_LEVELS = np.array([-16, -8, -4, -2, -1, 1, 2, 4, 8, 16])
#: Two factors with steps are moved together by every pair of numbers up to this.
_FEW_STEPS = 7
#: Where points crowd towards an end, and on how many lines along each interval.
_TOWARDS_END, _CROWDED_LINES = np.geomspace(1e-7, 0.1, 25), 8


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
    lines
        The factor, or the two components, that each line through a point changes.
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
        self._levels = {
            space.factors.index(name): np.arange(len(x)) if space.kinds[name] == "categories" else x
            for name, x in space.levels.items()
            if len(x) > 1
        }
        self.lines: list[tuple[int, ...]] = [tuple(np.flatnonzero(x)) for x in self.directions]
        self.lines += [(at,) for at in self._levels if not self._mixed[at]]
        # One step at a time cannot keep to a total, or follow a slanting wall.
        tied = [{*space.mixture}, *({*rule.names} & {*space.thinned} for rule in space.where)]
        self.lines += [
            pair
            for pair in combinations(self._levels, 2)
            if any(names >= {space.factors[at] for at in pair} for names in tied)
        ]
        self._intervals, self.moving = self.moving, free
        self.walls = [(rule, wall) for rule in space.where for wall in rule.walls]
        # Comparisons allow for rounding, which is coarse in an interval that is far from 0.
        offsets = np.abs(ends[self._intervals]).max(axis=1) / self.widths[self._intervals]
        self._strict = max(_STRICT, 1e-11 * offsets.max(initial=0.0))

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

    def near_ends(self) -> pd.DataFrame:
        """Points that crowd towards the ends of each interval, on lines through some candidates."""
        points = self.space.candidates
        columns = points.columns(spread_sample(points.size, _CROWDED_LINES))
        through = np.array([values_of(x) for x in columns.values()], dtype=float).T
        shares = np.concatenate([_TOWARDS_END, 1 - _TOWARDS_END])
        lines = self.lines[: len(self.directions)]
        found = [self.along(through, x, shares).reshape(-1, len(points.names)) for x in lines]
        rows = np.unique(np.concatenate([through, *found]), axis=0)
        return self.table(rows[self.allows(rows)]).frame(slice(None))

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

    def along(self, points: Array, line: tuple[int, ...], shares: Array) -> Array:
        """The (n, t, factors) points at some shares of the whole of a line through each point."""
        if line[0] in self._levels and len(line) == 2:
            return self._in_steps(points, line, shares)
        if line[0] in self._levels:
            levels = np.asarray(self._levels[line[0]], dtype=float)
            near = np.searchsorted(levels, points[:, line[0], None]) + _NEAR_LEVELS
            spread = np.unique(np.rint(shares * (len(levels) - 1))).astype(np.intp)
            chosen = np.tile(spread, (len(points), 1))
            chosen = chosen if len(spread) == len(levels) else np.hstack([chosen, near])
            trials = np.repeat(points[:, None], chosen.shape[1], axis=1)
            trials[..., line[0]] = levels.take(chosen, mode="clip")
            return trials
        move = np.zeros(len(self.widths))
        move[list(line)] = (2 * self.widths[line[0]], -2 * self.widths[line[0]])[: len(line)]
        first, last = self._moved(points, -move)[:, None], self._moved(points, move)[:, None]
        trials = np.where(shares[:, None] == 1, last, first + shares[:, None] * (last - first))
        return np.asarray(np.clip(trials, self.lower, self.upper))

    def _in_steps(self, points: Array, pair: tuple[int, ...], shares: Array) -> Array:
        """The points after moves of two factors with steps: by equal numbers of them, or a few."""
        far = np.rint(shares * (len(self._levels[pair[0]]) - 1)).astype(np.intp)
        far = np.unique(np.concatenate([far, -far, _NEAR_LEVELS]))
        moves = np.array([far, -far])
        if not self._mixed[pair[0]]:
            few = np.indices((2 * _FEW_STEPS + 1,) * 2).reshape(2, -1) - _FEW_STEPS
            moves = np.hstack([moves, [far, far], few])
        trials = np.repeat(points[:, None], moves.shape[1], axis=1)
        for at, move in zip(pair, moves, strict=True):
            levels = np.asarray(self._levels[at], dtype=float)
            places = np.searchsorted(levels, points[:, at, None]) + move
            trials[..., at] = levels.take(places, mode="clip")
        return trials

    def stepped(self, origins: Array, moves: Array) -> Array:
        """The points after (n, t, factors) moves, which stop at the ends and at the walls."""
        starts = np.repeat(origins, moves.shape[1], axis=0)
        flat = moves.reshape(starts.shape)
        trials = np.clip(starts + flat, self.lower, self.upper)
        if self._mixed.any():
            # Rounding in a move's direction must not change the total.
            blend = flat * self._mixed
            blend[np.arange(len(blend)), np.abs(blend).argmax(axis=1)] -= blend.sum(axis=1)
            trials[:, self._mixed] = self._moved(starts, blend)[:, self._mixed]
        return self._onto_walls(trials, starts, False).reshape(moves.shape)

    def around(self, centres: Array, lengths: Array) -> Array:
        """The (n, t, factors) points at some lengths, in grid steps, from each centre.

        One that would lie outside is brought back to the walls, or is the centre itself.
        """
        both = np.concatenate([self.directions, -self.directions])
        moves = (lengths[:, None, None] * both).reshape(-1, centres.shape[1])
        origins = np.repeat(centres, len(moves), axis=0)
        trials = self._moved(origins, np.tile(moves, (len(centres), 1)))
        if self.space.where:
            trials = self._onto_walls(trials, origins, False)
            if (lost := ~self.allows(trials)).any():
                trials[lost] = self._slid(origins[lost], trials[lost], both)
        return trials.reshape(len(centres), len(moves), -1)

    def free_directions(self, points: Array, slopes: Array, scales: Array) -> tuple[Array, Array]:
        """The projectors on the moves that keep to whatever holds each point back from its slope.

        Slopes and moves are in units of the (n, intervals) `scales`. Beside them comes the part of
        each slope that is up each wall's own `height`, where that wall holds the point.
        """
        moving, identity = self.moving, np.eye(slopes.shape[1])
        if not self.walls and not self._mixed.any():
            ends = np.where(slopes > 0, self.upper[moving], self.lower[moving])
            return identity * (points[:, moving] != ends)[:, None], np.empty((len(points), 0))
        bearings = self._bearings(points)
        distances, normals = self._room(points, bearings)
        total = np.broadcast_to(self._mixed * 1.0, (len(points), 1, len(moving)))
        normals = np.concatenate([normals, total], axis=1)[..., moving]
        normals = normals * (scales / self.widths[moving])[:, None]
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True) + TINY
        always = np.zeros(normals.shape[:2], dtype=bool)
        always[:, : len(self.walls)], always[:, -1] = bearings.bound, True
        held = always | np.pad(distances < TOUCHING, ((0, 0), (0, 1)))
        order = np.argsort(~held, axis=1, kind="stable")[:, : held.sum(axis=1).max()]
        normals = np.take_along_axis(normals, order[..., None], axis=1)
        held, always = (np.take_along_axis(x, order, axis=1) for x in (held, always))
        # A wall that the slope leads away from is let go, one at a time, as in the simplex method.
        for released in range(_MOST_RELEASED + 1):
            system = normals * held[..., None]
            gram = system @ transposed(system) + _RIDGE * np.eye(held.shape[1])
            solved = np.linalg.solve(gram, system)
            parts = (solved @ slopes[..., None])[..., 0]
            pulls = np.where(held & ~always, parts, 0.0)
            if released == _MOST_RELEASED or not (pulls > 0).any():
                break
            leaving = np.flatnonzero(pulls.max(axis=1) > 0)
            held[leaving, pulls[leaving].argmax(axis=1)] = False
        free = identity - transposed(system) @ solved
        # A factor that is held at an end must not move at all, or it would stop the whole step.
        loose = free.diagonal(axis1=1, axis2=2) > _RIDGE**0.5
        pushes = np.zeros((len(points), distances.shape[1] + 1))
        np.put_along_axis(pushes, order, parts, axis=1)
        return free * loose[:, None] * loose[..., None], pushes[
            :, : len(self.walls)
        ] * bearings.sides

    def height(self, wall: int, points: Array) -> Array:
        """The function whose zeros are a wall."""
        return self.walls[wall][1].values(self.table(points).columns(slice(None)), len(points))

    def roundings(self, points: Array, factors: Mask, places: int) -> Array:
        """The (n, places, t, factors) points with some factors to ever more decimal places.

        In a region with walls or a total, the nearest is followed by those a last digit away.
        """
        chosen = np.flatnonzero(factors)
        decimals = np.arange(places)[:, None] - np.floor(np.log10(self.widths[chosen]))
        steps = np.zeros((1, len(chosen)))
        if self.space.where or self._mixed.any():
            steps = np.vstack([steps, np.eye(len(chosen)), -np.eye(len(chosen))])
        values, unit = points[:, None, None, chosen], 10.0 ** np.abs(decimals)[:, None]
        # Dividing by a power of ten gives the double nearest to a decimal; multiplying may not.
        fine = decimals[:, None] > 0
        counts = np.rint(np.where(fine, values * unit, values / unit)) + steps
        short = np.where(fine, counts / unit, counts * unit) + 0.0
        for end in (self.lower[chosen], self.upper[chosen]):
            short = np.where(
                (np.abs(values - end) <= np.abs(values - short)) & (steps == 0), end, short
            )
        trials = np.array(np.broadcast_to(points[:, None, None], (*short.shape[:3], len(factors))))
        trials[..., chosen] = short
        return trials

    def _heights(self, rows: Array) -> tuple[Array, Array]:
        """Each point's signed distance from each wall, and the normals, with widths as units."""
        columns, names = self.table(rows).columns(slice(None)), list(self.space.intervals)
        heights = np.empty((len(rows), len(self.walls)))
        normals = np.zeros((*heights.shape, len(self.widths)))
        for at, (_, wall) in enumerate(self.walls):
            heights[:, at], normals[:, at, self._intervals] = wall.slopes(columns, len(rows), names)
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
        held = distances < (TOUCHING if stay else -2 * _INSIDE)
        held[:, :count] |= bearings.bound
        chosen = np.flatnonzero(held[:, :count].any(axis=1) & (stay or ~self.allows(trials)))
        bearings = _Bearings._make(part[chosen] for part in bearings)
        rows, held = trials[chosen], held[chosen]
        free = np.diag(self.moving * 1.0)
        if (self._mixed & self.moving).any():
            mixed = (self._mixed & self.moving) * 1.0
            free -= np.outer(mixed, mixed) / mixed.sum()
        open_ = np.arange(len(chosen))
        for _ in range(_PROJECTIONS):
            if not len(open_):
                break
            distances, normals = self._room(
                rows[open_], _Bearings._make(x[open_] for x in bearings)
            )
            held[open_] |= distances < -2 * _INSIDE
            errors = np.where(held[open_] & np.isfinite(distances), distances, 0.0)
            off = np.abs(errors).max(axis=1) > _INSIDE / 4
            open_, errors, some = open_[off], errors[off], held[open_[off]].any(axis=0)
            system = (normals[off] * held[open_][..., None])[:, some] @ free
            gram = system @ transposed(system) + _RIDGE * np.eye(system.shape[1])
            steps = transposed(system) @ np.linalg.solve(gram, errors[:, some, None])
            rows[open_] -= np.where(self.moving, steps[..., 0] * self.widths, 0.0)
        for end in (self.lower, self.upper):
            rows = np.where(np.abs(rows - end) <= _INSIDE * self.widths, end, rows)
        trials[chosen] = np.clip(rows, self.lower, self.upper)
        return trials

    def _slid(self, origins: Array, outside: Array, directions: Array) -> Array:
        """For each point outside, the nearest found on a wall that only says yes or no."""
        reach = np.abs((outside - origins) / self.steps).max(axis=1)[:, None, None]
        sideways = np.concatenate([1.5 * directions, 8 * directions])
        inside = np.concatenate(
            [self._moved(outside[:, None], reach * sideways), origins[:, None]], 1
        )
        usable = self.allows(inside.reshape(-1, inside.shape[-1])).reshape(inside.shape[:2])
        # A sideways move that only undoes the first one leads nowhere.
        onward = (np.sign(sideways) == -np.sign(outside - origins)[:, None]).all(axis=-1)
        usable[:, :-1] &= ~onward
        inside = inside[np.arange(len(inside)), usable.argmax(axis=1)]
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            allowed = self.allows(middle)[:, None]
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
        return np.asarray(inside)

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
