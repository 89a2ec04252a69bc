"""Climbing a score over a region from many starts at once.

Moves along whole lines reach other peaks. Newton's method follows a curved ridge, and the walls of
the region, to the top of the nearest one. Short moves finish at a kink, where Newton's cannot.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...criteria.arrays import TINY, Array, Indices, Mask, row_squares, transposed
from ..spaces.continuum import TOUCHING, Continuum
from .support import distinct

#: Gives the score at some settings, and NaN where the model has no value.
Heights = Callable[[Array], Array]
#: Where a line is tried. Curves often do all their rising near an end, so the shares crowd there.
_NEAR_END = np.geomspace(1e-7, 0.03, 12)
SHARES = np.concatenate([np.linspace(0, 1, 21), _NEAR_END, 1 - _NEAR_END[-5:], 1 - _NEAR_END[:7:3]])
#: With more lines than `MOST_CROSSED`, fewer places on each.
FEW_SHARES = np.concatenate([np.linspace(0, 1, 7), _NEAR_END[2::4]])
#: The most passes over all the lines, steps of Newton's method, and rounds of short moves.
SWEEPS, NEWTON_STEPS, SHORT_ROUNDS = 3, 30, 8
#: The multiples of Newton's step that are tried, and of the best step up the slope.
LENGTHS, STEEPEST = np.array([2, 1, 0.3, 0.05, 0.005]), np.array([1, 0.1])
#: The lengths of short moves, in steps of the grid.
SHORT = 0.3 ** np.arange(1.0, 15)
#: The most points near which a search began that also explore whole lines, and the most
#: lines that they have in all.
MOST_EXPLORERS, MOST_LINES = 48, 1000
#: With more intervals than this, the cross derivatives cost more than they gain.
MOST_CROSSED = 10
#: The least and largest step of a difference, and the scale of a factor at an end of its interval.
LEAST_STEP, LARGEST_STEP, AT_END = 3e-5, 1e-2, 1e-2
#: No curvature counts as less than this part of the largest, so that a flat ridge can be followed.
FLATTEST = 1e-7
#: The most points at a kink that short moves are spent on.
MOST_STUCK = 40


class Climber:
    """Climbs one score, whose relative error is `noise`, until it gains less than `gain`."""

    def __init__(self, continuum: Continuum, heights: Heights, gain: float, noise: float) -> None:
        self._continuum, self._heights, self._gain = continuum, heights, gain
        self._step = float(np.clip(noise ** (1 / 3), LEAST_STEP, LARGEST_STEP))

    def peaks(self, near: Array, seeds: Array) -> tuple[Array, Array]:
        """The peak above each point `near`, then those that all the starts lead to; and heights."""
        most = min(MOST_EXPLORERS, MOST_LINES // len(self._continuum.lines) + 1)
        some = [x[:: len(x) // most + 1] for x in (near, seeds)]
        explorers = distinct(np.concatenate(some))[0]
        points = np.concatenate([near, seeds, self._along_lines(explorers)])
        heights = self._measured(points)
        stuck = self._by_newton(points, heights)
        self._by_short_moves(points, heights, np.flatnonzero(stuck))
        return points, heights

    def _measured(self, points: Array) -> Array:
        return np.nan_to_num(self._heights(points), nan=-np.inf, posinf=-np.inf)

    def _best_of(self, trials: Array) -> tuple[Array, Array]:
        """For each of n starts, the highest allowed one of its (n, t, factors) trials."""
        flat = trials.reshape(-1, trials.shape[-1])
        heights, allowed = np.full(len(flat), -np.inf), self._continuum.allows(flat)
        if allowed.any():
            heights[allowed] = self._measured(flat[allowed])
        table = heights.reshape(trials.shape[:2])
        return trials[np.arange(len(trials)), table.argmax(axis=1)], table.max(axis=1)

    def _along_lines(self, points: Array) -> Array:
        """Take the best point of one whole line after another."""
        heights, lines = self._measured(points), self._continuum.lines
        shares = SHARES if len(lines) <= MOST_CROSSED else FEW_SHARES
        for _ in range(SWEEPS if len(lines) > 1 else 1):
            moved = False
            for line in lines:
                found, reached = self._best_of(self._continuum.along(points, line, shares))
                better = reached > heights + self._gain
                points, places = distinct(np.where(better[:, None], found, points))
                heights, moved = np.where(better, reached, heights), moved or bool(better.any())
                heights = heights[np.unique(places, return_index=True)[1]]
            if not moved:
                break
        return points

    def _by_newton(self, points: Array, heights: Array) -> Mask:
        """Move the points uphill in place. Those that could not go where it led them are stuck."""
        stuck = np.zeros(len(points), dtype=bool)
        active = np.flatnonzero(np.isfinite(heights) & self._continuum.moving.any())
        for _ in range(NEWTON_STEPS):
            if not len(active):
                break
            moves, promise = self._newton_moves(points[active])
            stuck[active] = ~(promise <= self._gain)
            active, moves = active[promise > self._gain], moves[promise > self._gain]
            if len(active):
                trials = self._continuum.stepped(points[active], moves)
                active = active[self._take(points, heights, active, *self._best_of(trials))]
        return stuck

    def _take(
        self, points: Array, heights: Array, at: Indices, found: Array, reached: Array
    ) -> Mask:
        """Keep what is higher; say where that was a gain worth following."""
        gains = reached - heights[at]
        points[at[gains > 0]], heights[at[gains > 0]] = found[gains > 0], reached[gains > 0]
        return np.asarray(gains > self._gain)

    def _newton_moves(self, points: Array) -> tuple[Array, Array]:
        """Moves towards the top of each point's quadratic model, and what that promises."""
        continuum, moving = self._continuum, self._continuum.moving
        room = np.minimum(points - continuum.lower, continuum.upper - points)
        scales = np.where(
            room > TOUCHING * continuum.widths,
            np.minimum(4 * room, continuum.widths),
            AT_END * continuum.widths,
        )
        scales = np.maximum(scales, 1e-8 * (np.abs(points) + continuum.widths))[:, moving]
        slopes, bends = self._derivatives(self._heights, points, scales)
        known = np.asarray(np.isfinite(bends).all(axis=(1, 2)))
        slopes, bends = np.nan_to_num(slopes) * known[:, None], np.nan_to_num(bends)
        free, pushes = continuum.free_directions(points, slopes, scales)
        for wall in np.flatnonzero(pushes.any(axis=0)).tolist():
            # A point that follows a curved wall meets the score's slope across it.
            height = partial(continuum.height, wall)
            across, curved = map(np.nan_to_num, self._derivatives(height, points, scales))
            bends -= curved * (pushes[:, wall] / (row_squares(across) ** 0.5 + TINY))[:, None, None]
        slopes = (free @ slopes[..., None])[..., 0]
        curvatures, axes = np.linalg.eigh(free @ bends @ free * known[:, None, None])
        along = (transposed(axes) @ slopes[..., None])[..., 0]
        # Uphill whatever the sign of a curvature, and no further than a few times the scale.
        least = FLATTEST * np.abs(curvatures).max(axis=1, keepdims=True) + np.abs(along) / 2 + TINY
        steps = along / np.maximum(np.abs(curvatures), least)
        # Newton's direction can lead into a wall that the slope itself leads away from.
        steepest = row_squares(along) / (
            row_squares(along * np.abs(curvatures) ** 0.5)
            + np.sqrt(row_squares(along)) ** 3 / 2
            + TINY
        )
        ways = (free @ axes @ steps[..., None])[..., 0], slopes * steepest[:, None]
        moves = np.zeros((len(points), len(LENGTHS) + len(STEEPEST), len(moving)))
        scaled = [
            x[:, None] * (way * scales)[:, None]
            for x, way in zip((LENGTHS, STEEPEST), ways, strict=True)
        ]
        moves[..., moving] = np.concatenate(scaled, axis=1)
        return moves, np.where(known, (along * steps).sum(axis=1) / 2, np.nan)

    def _derivatives(self, function: Heights, points: Array, scales: Array) -> tuple[Array, Array]:
        """The gradient and Hessian in units of the scales, by differences inside the intervals."""
        continuum, count, step = self._continuum, scales.shape[1], self._step
        moving, unit = continuum.moving, np.eye(count)
        first, second = np.triu_indices(count if count <= MOST_CROSSED else 0, 1)
        offsets = np.vstack([np.zeros(count), unit, -unit, unit[first] + unit[second]])
        ends = continuum.lower[moving] + step * scales, continuum.upper[moving] - step * scales
        centres = np.clip(points[:, moving], *ends)
        probes = np.repeat(points[:, None], len(offsets), axis=1)
        probes[..., moving] = centres[:, None] + offsets * step * scales[:, None]
        probes = np.clip(probes, continuum.lower, continuum.upper)
        values = function(probes.reshape(-1, points.shape[1])).reshape(len(points), -1)
        ahead, behind, crossed = np.split(values[:, 1:] - values[:, :1], [count, 2 * count], axis=1)
        bends = unit * (ahead + behind)[:, None]
        bends[:, first, second] = crossed - ahead[:, first] - ahead[:, second]
        bends[:, second, first] = bends[:, first, second]
        bends /= step**2
        shifts = (points[:, moving] - centres) / scales
        return (ahead - behind) / (2 * step) + (bends @ shifts[..., None])[..., 0], bends

    def _by_short_moves(self, points: Array, heights: Array, stuck: Indices) -> None:
        """Move the highest stuck points, in place, to the best of their neighbours."""
        stuck = stuck[np.argsort(-heights[stuck], kind="stable")[:MOST_STUCK]]
        for _ in range(SHORT_ROUNDS):
            if not len(stuck):
                break
            trials = self._continuum.around(points[stuck], SHORT)
            stuck = stuck[self._take(points, heights, stuck, *self._best_of(trials))]
