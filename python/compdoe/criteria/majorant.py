"""A linear function of the design that lies above an objective, and its largest value."""

from collections.abc import Sequence

import numpy as np

from .allocation import Allocation
from .arrays import Array, Indices, transposed, triangle
from .contract import Term


class Majorant:
    """constant + Σ terms. The shares sum to 1, so it is Σ_i shares_i·at(i)."""

    def __init__(
        self, allocation: Allocation, terms: Sequence[Term], constant: float = 0.0
    ) -> None:
        self.allocation = allocation
        self.terms = _merged(terms) if len(terms) > 1 else list(terms)
        self.constant = constant
        if len(allocation.fixed_indices):
            self.constant += float(
                self._traces(allocation.fixed_indices) @ allocation.fixed_weights
            )

    def _traces(self, points: int | Indices) -> Array:
        first, *others = self.terms
        total = first.regressors.squares(first.factor, points)
        if first.sign < 0:
            total *= -1.0
        for term in others:
            total += term.sign * term.regressors.squares(term.factor, points)
        return total

    def at(self, points: Indices | None = None) -> Array:
        """The value for a design with all its shares on one point: of these, or each candidate."""
        return self.of_traces(
            self._traces(self.allocation.size if points is None else points), points
        )

    def of_traces(self, values: Array, points: Indices | None = None) -> Array:
        """`at`, when each point's sum of the terms is known already."""
        allocation = self.allocation
        if allocation.costs is not None or allocation.free < 1:
            values = values * allocation.yields(
                slice(0, allocation.size) if points is None else points
            )
        if self.constant:
            values = values + self.constant
        return values

    def maximum(self) -> float:
        """The largest value over all allowed designs: one pass over the candidates."""
        return self.allocation.maximum(self.at())


def _merged(terms: Sequence[Term]) -> list[Term]:
    """One term for each model and sign, so that a compound costs one pass and not several."""
    groups: dict[tuple[int, float], list[Term]] = {}
    for term in terms:
        groups.setdefault((id(term.regressors), term.sign), []).append(term)
    merged = []
    for group in groups.values():
        factor = np.concatenate([term.factor for term in group], axis=-1)
        if factor.shape[2] > factor.shape[1]:
            factor = transposed(triangle(transposed(factor)))
        merged.append(group[0]._replace(factor=factor))
    return merged
