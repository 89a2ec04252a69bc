"""Upper bounds on a Taylor model over its boxes, within the walls that cross them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array, Indices
from .intervals import ROUNDING, TINY
from .taylor import SAFETY, Monomials, Taylor, exponents

#: What rounding can add here, and in the largest eigenvalue, relative to the sum of all the
#: coefficients' sizes and for each of them.
_LOSS = 8 * ROUNDING
#: Rounds of ascent along each side, and of choosing each wall's multiplier.
_SWEEPS = 3


class Quadratic(NamedTuple):
    """constant + slopes·t + tᵀ·curvatures·t, with boxes along the last axis."""

    constant: Array
    slopes: Array
    curvatures: Array

    def take(self, at: Indices) -> "Quadratic":
        """On some of the boxes."""
        return Quadratic._make(x[..., at] for x in self)


@lru_cache(maxsize=256)
def _roles(monomials: Monomials, sides: int) -> tuple[Any, ...]:
    """Where the slopes and the second-order terms are, and how each monomial falls on the sides."""
    powers = exponents(monomials, sides)
    degrees = powers.sum(axis=0)
    linear, second, higher = (np.flatnonzero(x) for x in (degrees == 1, degrees == 2, degrees > 2))
    used = powers[:, second] > 0
    pair = (used.argmax(0), sides - 1 - used[::-1].argmax(0)) if sides else (second, second)
    even = (powers[:, higher] % 2 == 0).all(axis=0)[:, None]
    side = np.nonzero(powers[:, linear].T)[1]
    return linear, side, second, *pair, higher, even, powers[:, higher] / degrees[higher]


def above(model: Taylor, count: int) -> Quadratic:
    """A quadratic that is nowhere below a model of one scenario, on `count` boxes."""
    sides = len(model.blame)
    linear, side, second, row, column, higher, even, weights = _roles(model.monomials, sides)
    given = model.coefficients[:, 0]
    slopes, curvatures = np.zeros((sides, count)), np.zeros((sides, sides, count))
    slopes[side] = given[linear]
    curvatures[row, column] = given[second] / 2
    curvatures[column, row] += given[second] / 2
    if len(higher):
        # A monomial of degree 2 or more is at most the mean of the squares of its factors.
        sizes = np.where(even, np.maximum(given[higher], 0.0), abs(given[higher]))
        curvatures[range(sides), range(sides)] += weights @ sizes
    constant = given[0] + (model.error + _LOSS * len(model) * model.size)[0] * SAFETY
    return Quadratic(np.broadcast_to(constant, count), slopes, curvatures)


def _peak(slopes: Array, curvatures: Array, low: Array | float, high: Array | float) -> Array:
    """Where slope·t + curvature·t² is greatest between two ends."""
    end = np.where(slopes + curvatures * (low + high) > 0, high, low)
    return np.where(
        curvatures < 0, np.minimum(np.maximum(slopes / curvatures / -2, low), high), end
    )


def _rise(slopes: Array, curvatures: Array, low: Array | float, high: Array | float) -> Array:
    at = _peak(slopes, curvatures, low, high)
    return np.asarray((at * (slopes + curvatures * at)).sum(axis=0))


def _diagonal(curvatures: Array) -> Array:
    """Curvatures along the sides that outweigh the whole matrix, by Gershgorin's theorem."""
    own = np.einsum("iin->in", curvatures)
    return np.asarray(abs(curvatures).sum(axis=1) - abs(own) + own)


def _size(q: Quadratic) -> Array:
    return np.asarray(abs(q.constant) + abs(q.slopes).sum(0) + abs(q.curvatures).sum(axis=(0, 1)))


def _padded(bound: Array, q: Quadratic) -> Array:
    return np.asarray(np.fmin(bound + _LOSS * (len(q.slopes) + 2) ** 2 * _size(q) + TINY, np.inf))


def quick_bound(q: Quadratic) -> Array:
    """A bound that takes each side alone."""
    return _padded(q.constant + _rise(q.slopes, _diagonal(q.curvatures), -1.0, 1.0), q)


def _summit(q: Quadratic) -> Array:
    """A (sides, boxes) point near the greatest value."""
    at = np.zeros_like(q.slopes)
    for side in list(range(len(at))) * min(_SWEEPS, len(at)):
        at[side] = 0.0
        slope = q.slopes[side] + 2 * (q.curvatures[side] * at).sum(axis=0)
        at[side] = _peak(slope, q.curvatures[side, side], -1.0, 1.0)
    return np.nan_to_num(at)


def value(q: Quadratic, at: Array) -> tuple[Array, Array]:
    """The value and the slopes at a point of each box."""
    bend = np.einsum("ijn,jn->in", q.curvatures, at)
    return q.constant + ((q.slopes + bend) * at).sum(axis=0), q.slopes + 2 * bend


def _close_bound(q: Quadratic, at: Array) -> Array:
    """A bound about a point, which is exact if the point is the maximum of a concave function."""
    height, slopes = value(q, at)
    # Against a face, the slope outweighs this much curvature all the way across the box.
    held = np.where(abs(at) == 1, np.maximum(slopes * at, 0.0) / 2, 0.0)
    rest = q.curvatures.transpose(2, 0, 1) - held.T[:, None] * np.eye(len(at))
    known = np.isfinite(rest).all(axis=(1, 2))
    largest = np.full(len(rest), np.inf)
    largest[known] = np.linalg.eigvalsh(rest[known])[:, -1]
    return _padded(height + _rise(slopes, held + largest, -1 - at, 1 - at), q)


def _with_walls(q: Quadratic, walls: Sequence[Quadratic]) -> Quadratic:
    """A quadratic that is not below `q` where no wall is negative: `q` plus multiples of them."""
    count = len(q.constant)
    multipliers, each = np.zeros((len(walls), count)), np.arange(count)
    own = [(x.constant, x.slopes, _diagonal(x.curvatures)) for x in walls]
    slopes, bends = q.slopes, _diagonal(q.curvatures)
    for at in list(range(len(walls))) * min(_SWEEPS, len(walls)):
        room, normal, bend = own[at]
        slopes, bends = slopes - multipliers[at] * normal, bends - multipliers[at] * bend
        # The bound is convex in the multiplier, with its corners where a side's slope vanishes.
        trials = np.vstack([0 * room, multipliers[at], -slopes / normal])
        trials = np.where((trials > 0) & (trials < np.inf), trials, 0.0)
        tilted = slopes[:, None] + trials * normal[:, None]
        bounds = trials * room + _rise(tilted, bends[:, None] + trials * bend[:, None], -1.0, 1.0)
        multipliers[at] = trials[np.fmin(bounds, np.inf).argmin(axis=0), each]
        slopes, bends = slopes + multipliers[at] * normal, bends + multipliers[at] * bend
    loss = _size(q)
    for multiplier, wall in zip(multipliers, walls, strict=True):
        q = Quadratic._make(x + multiplier * y for x, y in zip(q, wall, strict=True))
        loss = loss + multiplier * _size(wall)
    return q._replace(constant=q.constant + _LOSS * (len(walls) + 1) * loss)


def careful_bound(q: Quadratic, walls: Sequence[Quadratic]) -> tuple[Array, Array]:
    """A bound where no wall is negative, and a point near which it is reached."""
    q = _with_walls(q, walls) if walls else q
    bound, top = quick_bound(q), _summit(q)
    return np.fmin(bound, _close_bound(q, top)) if len(top) > 1 else bound, top


def narrowed(wall: Quadratic) -> tuple[Array, Array]:
    """The (sides, boxes) ends within which a wall may be at least 0."""
    reach = wall.constant + np.maximum(_diagonal(wall.curvatures), 0.0).sum(axis=0)
    sizes = abs(wall.slopes)
    end = 1 - _padded(reach + sizes.sum(axis=0), wall) / sizes - _LOSS
    end = np.fmax(end, -1.0)
    return np.where(wall.slopes > 0, end, -1.0), np.where(wall.slopes < 0, -end, 1.0)


def onto_walls(at: Array, walls: Sequence[Quadratic], margins: Sequence[float]) -> Array:
    """Points moved until each wall is about its margin or more. They are only guesses."""
    for wall, margin in list(zip(walls, margins, strict=True)) * 2 * _SWEEPS:
        height, slopes = value(wall, at)
        slopes = slopes * (at * np.sign(slopes) < 1)
        move = np.maximum(margin - height, 0.0) * slopes / ((slopes**2).sum(axis=0) + TINY)
        at = np.clip(at + np.nan_to_num(move), -1.0, 1.0)
    return at
