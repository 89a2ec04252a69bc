"""Settings that people can set: as few digits as cost next to nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...criteria.arrays import Array, Mask
from ...problem.domains.support import distinct
from ...problem.spaces.continuum import Continuum
from ...solvers.contract import FOR_NOISE, Breakdown
from ..solve import FloorsUnreachable
from .search import Found, Search
from .settling import reweighed

#: The decimal places that are tried, from that of the width of an interval.
PLACES = 13
#: Ever more careful attempts: the relative fall that a point's score may take, and the first place.
#: A score can be flat where the criterion is not, so the falls alone would not do.
ATTEMPTS = ((1e-3, 0), (3e-4, 0), (1e-4, 1), (3e-5, 2), (3e-6, 3), (1e-7, 4), (1e-9, 6), (1e-12, 9))
#: With `refine=True`: the attempts, and the share of its interval by which a setting may move. A
#: dose of 18.75000004 is still 18.75.
FINE_ATTEMPTS, FINE_REACH = ((1e-9, 0), (1e-13, 9)), 1e-8
#: In a design with more points than this, nobody minds one that is split between neighbours.
FEW_POINTS = 40


def _coarsest(
    continuum: Continuum,
    scores: Callable[[Array], Array],
    points: Array,
    factors: Mask,
    fall: float,
    first: int,
    fine: bool,
) -> Array:
    """Each point with some factors at the first place that keeps its score."""
    trials = continuum.roundings(points, factors, PLACES)[:, first:]
    shape, flat = trials.shape[:3], trials.reshape(-1, points.shape[1])
    origins, allowed = points.repeat(shape[1] * shape[2], axis=0), continuum.allows(flat)
    if fine:
        # A very short setting may be further off, since only the true optimum is likely to be one.
        reach = FINE_REACH * np.where(np.arange(first, PLACES) <= 2, 1e3, 1.0)[:, None]
        moves = np.abs((trials - points[:, None, None]) / continuum.widths).max(axis=-1)
        allowed &= (moves <= reach).ravel()
    changes = np.full(len(flat), np.inf)
    # The point half way shows a jump to another peak, which may be just as high.
    halves = (flat[allowed] + origins[allowed]) / 2
    probes, numbers = distinct(np.concatenate([points, flat[allowed], halves]))
    found = scores(probes)[numbers]
    own = found[: len(points)].repeat(shape[1] * shape[2])[allowed]
    changes[allowed] = np.abs(found[len(points) :].reshape(2, -1) - own).max(axis=0)
    changes = np.nan_to_num(changes, nan=np.inf).reshape(shape)
    kept, each = changes.min(axis=2) <= fall, np.arange(len(points))
    place = kept.argmax(axis=1)
    short = trials[each, place, changes[each, place].argmin(axis=1)]
    return np.asarray(np.where(kept.any(axis=1)[:, None], short, points))


def _short(
    continuum: Continuum,
    scores: Callable[[Array], Array],
    fine: bool,
    points: Array,
    fall: float,
    first: int,
) -> Array:
    """Whole points are rounded first, which keeps them to a total or a wall; then each factor."""
    points = _coarsest(continuum, scores, points, continuum.moving, fall, first, fine)
    inner = continuum.moving & ((points > continuum.lower) & (points < continuum.upper)).any(axis=0)
    for factor in np.eye(len(inner), dtype=bool)[inner] if continuum.moving.sum() > 1 else ():
        points = _coarsest(continuum, scores, points, factor, fall, first, fine)
    return points


def shortened(search: Search, design: Found, loss: float, fine: bool) -> Found:
    """The design with the fewest digits that cost no more than a share `loss`.

    It must also be the best on the list that it will be certified on. So a point gets more digits
    if a candidate that is nearer to the optimum would take a part of its weight.
    """
    region, witnesses, attempts = (
        search.region,
        search.witnesses,
        FINE_ATTEMPTS if fine else ATTEMPTS,
    )
    score, variances = search.whole.majorant(design.duals[0]), search.variances(design)
    unit, rivals = search.level(design, score)[1], region.candidates.best(score, witnesses).settings

    @cache
    def attempted(at: int) -> tuple[Array, Array]:
        """The design's points, and the witnesses, at one attempt."""
        (fall, first), short, few = attempts[at], partial(_short, region.continuum), witnesses
        for variance, top in variances[:1] if len(witnesses) and not fine else ():
            few = distinct(short(partial(region.scores, variance), fine, few, fall * top, first))[0]
        return short(partial(region.scores, score), fine, design.settings, fall * unit, first), few

    levels = np.zeros(len(design.shares), dtype=int)
    while levels.max() < len(attempts):
        points = np.array([attempted(at)[0][row] for row, at in enumerate(levels.tolist())])
        search.witnesses = listed = attempted(int(levels.min()))[1]
        trial = reweighed(search, replace(design, settings=points), search.settings)
        hidden, search.witnesses = search.watch(trial), listed
        if not trial.value * (1 - hidden) >= design.value * (1 - loss):
            levels = np.maximum(levels, levels.min() + 1)
        elif (beaten := _beaten(search, trial, rivals, points)).any():
            levels += beaten
        else:
            return replace(trial, excess=design.excess)
    search.witnesses = witnesses
    return design


def _beaten(search: Search, design: Found, rivals: Array, points: Array) -> Mask:
    """Which of a design's points would lose weight to some rival candidates."""
    tol, none = search.settings.tol, np.zeros(len(points), dtype=bool)
    if len(points) > FEW_POINTS:
        return none
    try:
        best = search.solved(design, rivals, tol / FOR_NOISE, bool(search.whole.k_importance))
    except (Breakdown, FloorsUnreachable):
        return ~none
    if best.value <= design.value * (1 + tol / FOR_NOISE):
        return none
    before, after = (
        (points[:, None] == x.settings).all(axis=-1) @ x.shares for x in (design, best)
    )
    return np.asarray(after - before <= (after - before).min() / 3)
