"""What every domain provides. A *score* is a linear function of the design, known at any unit."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...criteria import Majorant
from ...criteria.arrays import Array


class Offer(NamedTuple):
    """The settings of some units, and their scores."""

    settings: Array
    scores: Array


class Domain(ABC):
    """A set of units, each known by its settings."""

    @abstractmethod
    def best(self, score: Majorant, near: Array) -> Offer:
        """Units that score highly. Some are looked for `near` these."""

    def bound(self, score: Majorant) -> float:
        """A score that no allowed design exceeds; infinite where there is no proof."""
        return np.inf

    def neighbours(self, settings: Array, lengths: Array) -> Array:
        """The (n, t, factors) units at some distances, in steps of the grid, from each of these."""
        return settings[:, None][:, :0]
