"""Minimising a costly function on [0, 1] by the stochastic response surface method.

After Regis and Shoemaker (2007): sample a Latin hypercube; fit a cubic radial basis function with
a linear tail; and of many random candidates near the best point, evaluate the one whose *merit*
best combines a low prediction with distance from the points already tried.
"""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..criteria.arrays import Array

#: The paper's first sample, its limit on evaluations, and how many in a row may gain nothing.
SAMPLE, MAX_EVALUATIONS, STALL = 20, 100, 50
#: The paper's absolute and relative tolerances, within which a gain is none.
ABSOLUTE, RELATIVE = 1e-6, 1e-7
#: The weights of the prediction in the merit, in turn: from exploring to exploiting.
MERIT_WEIGHTS = (0.3, 0.5, 0.8, 0.95)
CANDIDATES = 500
#: The largest and least spread of the candidates, and the runs of gains or failures that change it.
WIDEST, NARROWEST, SUCCESSES, FAILURES = 0.2, 1e-5, 3, 5
#: Points closer than this would make the interpolation singular. If all are, the spread widens.
SEPARATION, WIDENING = 1e-6, 10


class Evaluation(NamedTuple):
    """A point, its value, and whether the first "sample" or the "search" chose it."""

    point: float
    value: float
    stage: str


def minimise(
    function: Callable[[float], float], seed: int, expired: Callable[[], bool]
) -> list[Evaluation]:
    """Every evaluation of a search, in order. There is at least one, even if time has `expired`."""
    from scipy.stats import qmc

    random = np.random.default_rng(seed)
    sample = qmc.LatinHypercube(1, seed=random).random(SAMPLE)[:, 0].tolist()
    weights = cycle(MERIT_WEIGHTS)
    tried: list[Evaluation] = []
    best, spread, streak, stalled = np.inf, WIDEST, 0, 0
    while len(tried) < MAX_EVALUATIONS and stalled < STALL and not (tried and expired()):
        searching = len(tried) >= SAMPLE
        point = _next(tried, spread, next(weights), random) if searching else sample[len(tried)]
        value = function(point)
        tried.append(Evaluation(point, value, "search" if searching else "sample"))
        gained = value < best - max(ABSOLUTE, RELATIVE * abs(value))
        best = value if gained else best
        if searching:
            stalled = 0 if gained else stalled + 1
            streak = max(streak, 0) + 1 if gained else min(streak, 0) - 1
        if streak in (SUCCESSES, -FAILURES):
            spread = float(np.clip(spread * (2 if streak > 0 else 0.5), NARROWEST, WIDEST))
            streak = 0
    return tried


def _next(
    tried: list[Evaluation], spread: float, weight: float, random: np.random.Generator
) -> float:
    """The candidate of least merit."""
    from scipy.interpolate import RBFInterpolator

    points = np.array([evaluation.point for evaluation in tried])
    values = np.array([evaluation.value for evaluation in tried])
    candidates = np.clip(random.normal(points[values.argmin()], spread, CANDIDATES), 0.0, 1.0)
    distances = np.abs(candidates[:, None] - points).min(axis=1)
    apart = distances > SEPARATION
    if not apart.any():
        return _next(tried, WIDENING * spread, weight, random)
    candidates, distances = candidates[apart], distances[apart]
    surface = RBFInterpolator(points[:, None], values, kernel="cubic", degree=1)
    merits = weight * _scaled(surface(candidates[:, None])) + (1 - weight) * _scaled(-distances)
    return float(candidates[merits.argmin()])


def _scaled(values: Array) -> Array:
    """The values, moved and stretched to fill [0, 1]."""
    return np.asarray((values - values.min()) / (np.ptp(values) or 1.0))
