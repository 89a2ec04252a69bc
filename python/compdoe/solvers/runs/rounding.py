"""From weights to whole runs: apportion them, exchange them, and gather stray neighbours."""

from typing import NamedTuple

import numpy as np

from ...criteria import Compound
from ...criteria.arrays import Array, Indices
from ..contract import Settings, Solution
from ..neighbours import NEAR, separations
from .apportion import efficient_rounding
from .exchange import NOTHING, PATIENCE, Exact, Exchange

#: The share of J that is given up, in all, to have fewer settings that are almost the same.
SACRIFICE = 1e-4
#: The most points among which neighbours are looked for, and the most pairs tried at a time.
MAX_GATHERED, MAX_GATHERINGS = 300, 40
#: Shakes in a row that may fail in a search that only looks for advice to give.
QUICK = 3


class Rounded(NamedTuple):
    """An exact design, and whether the time limit cut its search short."""

    design: Exact
    hurried: bool


def needed_criteria(compound: Compound, efficiencies: Array) -> Indices:
    """The criteria in use that the weights serve at all, which the runs must serve too."""
    used = np.array(compound.used, dtype=np.intp)
    served = used[efficiencies[used] > NOTHING]
    return served if len(served) else used


def exact_design(
    compound: Compound, weights: Solution, total: int, settings: Settings, quick: bool = False
) -> Rounded:
    """The best design of `total` runs that the search finds. It may be singular or miss a floor.

    `weights` is the design to start from, with the optimum's duals and bound. The caps must have
    room for the runs.
    """
    allocation, dual = compound.allocation, weights.duals[0]
    compound.generate(weights.indices, weights.shares)
    needed = needed_criteria(compound, compound.efficiencies(weights.indices, weights.shares))
    scores, limits = compound.majorant(dual).at(), allocation.run_limits(total)
    search = Exchange(compound, needed, limits, scores, settings.clock, settings.seed)
    inside = (weights.indices < allocation.size) & (weights.shares > 0)
    support = weights.indices[inside] if inside.any() else np.array([scores.argmax()])
    proportions = (
        allocation.weights(support, weights.shares[inside]) if inside.any() else np.ones(1)
    )
    counts = efficient_rounding(proportions, total, None if limits is None else limits[support])
    indices = support
    if limits is not None and counts.sum() < total:
        # Whole runs leave the capped support short, so the next best candidates take the rest.
        others = np.setdiff1d(np.argsort(-scores, kind="stable"), support, assume_unique=True)
        filled = np.minimum(np.cumsum(limits[others]), total - counts.sum())
        indices, counts = np.append(support, others), np.append(counts, np.diff(filled, prepend=0))
    start = search.measured(indices, counts, True)
    best = search.improve(start, np.sort(support), weights.bound, QUICK if quick else PATIENCE)
    return Rounded(_gathered(search, best, support), search.hurried)


def _gatherings(search: Exchange, design: Exact, support: Indices) -> list[Exact]:
    """Designs in which a point's runs have joined a neighbour's, or gone back to the support."""
    indices = np.concatenate([design.indices, np.setdiff1d(support, design.indices)])
    counts = np.pad(design.counts, (0, len(indices) - len(design.indices)))
    strayed = ~np.isin(indices, support)
    allowed = (counts > 0)[:, None] & ((counts > 0) | strayed[:, None])
    if search.limits is not None:
        allowed &= counts[:, None] + counts <= search.limits[indices]
    np.fill_diagonal(allowed, False)
    distances = separations(search.compound, indices)
    sources, targets = np.nonzero(allowed & (distances < NEAR))
    nearest = np.argsort(distances[sources, targets], kind="stable")[:MAX_GATHERINGS]
    return [
        search.measured(
            np.where(indices == indices[source], indices[target], indices), counts, None
        )
        for source, target in zip(sources[nearest], targets[nearest], strict=True)
    ]


def _gathered(search: Exchange, design: Exact, support: Indices) -> Exact:
    """The design without the stray settings that gain next to nothing."""
    least = search.score(design) * (1 - SACRIFICE)
    if least <= 0 or len(design.indices) + len(support) > MAX_GATHERED:
        return design
    while not search.clock.expired():
        best = max(_gatherings(search, design, support), key=search.score, default=None)
        if best is None or search.score(best) < least:
            break
        best = search.measured(best.indices, best.counts, True)
        if search.score(best) < least:
            break
        design = best
    return design
