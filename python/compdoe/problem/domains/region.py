"""The whole region of a space that has intervals, as a domain."""

from collections.abc import Collection
from functools import partial

import numpy as np

from ...criteria import Allocation, Listing, Majorant
from ...criteria.arrays import Array
from ...criteria.whitening import spread_sample
from ..spaces.continuum import Continuum
from ..spaces.space import Space
from ..units.points import Block, Joined, Points, Subset
from .candidates import Candidates
from .climbing import Climber, Heights
from .contract import Domain, Offer
from .support import Support, distinct

#: Candidates, spread along their list, that a search starts from; and how far each set moves on.
SPREAD, _STRIDE = 24, 7919


class Region(Domain):
    """Every unit that a space allows. The `held` factors stay as the candidates have them."""

    def __init__(self, space: Space, candidates: Candidates, held: Collection[str] = ()) -> None:
        self.space, self.candidates, self.continuum = space, candidates, Continuum(space, held)
        #: The relative gain at which a climb stops, and the relative error of a score.
        self.gain, self.noise = 1e-7, 0.0
        #: Units that every search starts from, because a proof found that one had missed them.
        self.missed: Array = np.empty((0, len(space.factors)))
        self._searches = 0

    def listing(self, settings: Array, size: int) -> Listing:
        """A list of some units, of which the first `size` can be chosen, and the existing runs."""
        points: Points = self.continuum.table(settings)
        whole, cost = self.candidates.allocation, self.space.cost
        fixed = points.size + np.arange(len(whole.fixed_indices))
        if len(fixed):
            points = Joined(points, Subset(self.candidates.points, whole.fixed_indices))
        costs = None if cost is None else cost.amounts(Block(points, slice(None)))
        return Listing(points, Allocation(size, None, costs, fixed, whole.fixed_weights))

    def scores(self, score: Majorant, settings: Array) -> Array:
        """A score at any settings; NaN where a model has no value."""
        points, total = self.continuum.table(settings), np.zeros(len(settings))
        if any(term.regressors.source.opaque for term in score.terms) and self.space.where:
            # A user's code need not expect settings that the constraints rule out.
            inside = self.space.admits(Block(points, slice(None)))
            if not inside.all():
                total[~inside] = np.nan
                total[inside] = self.scores(score, settings[inside]) if inside.any() else []
                return total
        for regressors, factor, sign in score.terms:
            total += sign * regressors.source.squares(points, factor)
        if self.space.cost is not None and score.allocation.costs is not None:
            costs = self.space.cost.raw(Block(points, slice(None)))
            total /= np.where(costs > 0, costs, np.nan)
        return total * score.allocation.free + score.constant

    def best(self, score: Majorant, near: Array) -> Offer:
        """The peak above each unit `near`, in their order, and then other peaks."""
        return self._peaks(score, near, partial(self.scores, score))

    def gainful(self, score: Majorant, near: Array, level: float, unit: float) -> Offer:
        """As `best`, with the height above a `level` scaled to the share that a unit could take.

        K's score subtracts a term for the largest eigenvalue. Where that is many times the design's
        own, which is about `unit`, a setting can take only so small a part of the runs.
        """
        spent = [term._replace(sign=1.0) for term in score.terms if term.sign < 0]
        if not spent:
            return self.best(score, near)
        load = Majorant(score.allocation, spent)

        def heights(settings: Array) -> Array:
            share = 1 / (1 + self.scores(load, settings) / unit)
            return level + (self.scores(score, settings) - level) * share

        return self._peaks(score, near, heights, unit)

    def gross(self, score: Majorant, design: Support) -> float:
        """A design's score before anything is subtracted."""
        added = Majorant(score.allocation, [term for term in score.terms if term.sign > 0])
        return float(self.scores(added, design.settings) @ design.shares)

    def _peaks(
        self, score: Majorant, near: Array, heights: Heights, unit: float | None = None
    ) -> Offer:
        seeds, size = self.candidates.best(score, near), self.candidates.allocation.size
        # Each search starts from other candidates than the last did.
        spread = (spread_sample(size, SPREAD) + self._searches * _STRIDE) % size
        self._searches += 1
        starts = np.concatenate([seeds.settings, self.candidates.settings(spread), self.missed])
        unit = unit or np.abs(seeds.scores - score.constant).max()
        climber = Climber(self.continuum, heights, self.gain * unit, self.noise)
        return Offer(*climber.peaks(near, distinct(starts)[0]))

    def neighbours(self, settings: Array, lengths: Array) -> Array:
        return self.continuum.around(settings, lengths)
