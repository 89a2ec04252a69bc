"""A design by the settings of its units, which is how it passes from one list to another."""

from dataclasses import dataclass

import numpy as np

from ...criteria.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Support:
    """Units with their amounts.

    Attributes
    ----------
    settings
        A row a unit and a column a factor. A category is the position of its level.
    shares, runs
        The shares of `Allocation`; and the number of runs of each unit, if they are whole.
    """

    settings: Array
    shares: Array
    runs: Indices | None = None

    def among(self, numbers: Indices) -> tuple[Indices, Array]:
        """The design on a list that gives its units these numbers, which may repeat."""
        indices, which = np.unique(numbers[: len(self.shares)], return_inverse=True)
        return indices, np.bincount(which, self.shares).astype(float)


def distinct(settings: Array) -> tuple[Array, Indices]:
    """The different units in order, and the position of each given one among them."""
    found, positions = np.unique(settings + 0.0, axis=0, return_inverse=True)
    return found, positions.ravel()
