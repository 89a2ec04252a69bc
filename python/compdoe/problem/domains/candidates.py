"""The list of candidates as a domain. On it, and only on it, a unit is known by its number."""

from dataclasses import dataclass

import numpy as np

from ...criteria import Allocation, Majorant
from ...criteria.arrays import Array, Indices, promising
from ..units.columns import values_of
from ..units.points import Points
from .contract import Domain, Offer

#: How many of the best candidates are offered for each of up to so many factors, and as many
#: for their spread along the list.
OFFERED, MOST_FACTORS = 16, 5


@dataclass(frozen=True, eq=False)
class Candidates(Domain):
    """The first `allocation.size` of some points."""

    points: Points
    allocation: Allocation

    def settings(self, indices: Indices) -> Array:
        """The settings of some points."""
        return np.array(list(map(values_of, self.points.columns(indices).values())), dtype=float).T

    def best(self, score: Majorant, near: Array) -> Offer:
        scores = score.at()[: self.allocation.size]  # its own list may have had points added
        chosen = promising(scores, OFFERED * min(len(self.points.names), MOST_FACTORS))
        return Offer(self.settings(chosen), scores[chosen])

    def bound(self, score: Majorant) -> float:
        return score.maximum()
