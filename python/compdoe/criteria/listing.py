"""A numbered list of units, onto which any criterion can be carried."""

from typing import Any

from .allocation import Allocation
from .regressors import Regressors
from .whitening import Whitening


class Listing:
    """Some `units`, and the designs allowed on them. Each model is computed there only once."""

    def __init__(self, units: Any, allocation: Allocation) -> None:
        self.units, self.allocation = units, allocation
        self._made: dict[Any, Any] = {}

    def regressors(self, other: Regressors) -> Regressors:
        """The rows that another list has, at these units."""
        if other.source not in self._made:
            self._made[other.source] = other.source.at(self.units)
        rows: Regressors = self._made[other.source]
        return rows

    def whitening(self, other: Whitening) -> Whitening:
        """The model of another list, on this one."""
        if other not in self._made:
            self._made[other] = Whitening(self.regressors(other.regressors), self.allocation)
        whitening: Whitening = self._made[other]
        return whitening
