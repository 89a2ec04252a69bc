"""The whole region of a space that has intervals, as a domain."""

from collections.abc import Collection

import numpy as np

from ...criteria import Allocation, Listing, Majorant
from ...criteria.arrays import Array
from ..spaces.continuum import Continuum
from ..spaces.space import Space
from ..units.points import Block, Joined, Points, Subset
from .candidates import Candidates
from .contract import Domain


class Region(Domain):
    """Every unit that a space allows. The `held` factors stay as the candidates have them."""

    def __init__(self, space: Space, candidates: Candidates, held: Collection[str] = ()) -> None:
        self.space, self.candidates, self.continuum = space, candidates, Continuum(space, held)

    def listing(self, settings: Array, size: int) -> Listing:
        """A list of some units, of which the first `size` can be chosen, and the existing runs."""
        points: Points = self.continuum.table(settings)
        whole, cost = self.candidates.allocation, self.space.cost
        fixed = points.size + np.arange(len(whole.fixed_indices))
        if len(fixed):
            points = Joined(points, Subset(self.candidates.points, whole.fixed_indices))
        costs = None if cost is None else cost.amounts(Block(points, slice(None)))
        return Listing(points, Allocation(size, None, costs, fixed, whole.fixed_weights))

    def best(self, score: Majorant, near: Array) -> Array:
        return self.candidates.best(score, near)

    def neighbours(self, settings: Array, lengths: Array) -> Array:
        return self.continuum.around(settings, lengths)
