"""K: φ = λ_min / λ_max = 1/κ. It is only quasi-concave, but a limit on κ is convex.

For any Z₁, Z₂ ⪰ 0 of unit trace, λ_min ≤ tr(Z₁M) and λ_max ≥ tr(Z₂M). So every design has

    κ₀·tr(Z₁M) − tr(Z₂M) ≥ κ₀·λ_min − λ_max = (κ₀ − κ)·λ_min.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Indices
from .contract import Concave, Criterion, Term
from .eigenvalue import largest, smallest
from .spectral import Spectral
from .whitening import Whitening
from .working import SmoothForm, WorkingSet


class ConditionDual(NamedTuple):
    """(1, p, k) factors of Z₁ and Z₂."""

    lower: Array
    upper: Array


class Condition(Criterion):
    """K for one scenario. It has no majorant of its own: solvers see it through its `Headroom`."""

    def __init__(self, whitening: Whitening) -> None:
        self.whitening = whitening
        self.allocation = whitening.allocation
        self.smallest = Spectral(whitening, None, -np.inf)

    @property
    def whitenings(self) -> Sequence[Whitening]:
        return (self.whitening,)

    def largest(self, indices: Indices, shares: Array) -> Array:
        """λ_max."""
        singular = np.linalg.svd(self.whitening.weighted(indices, shares), compute_uv=False)
        return np.asarray(singular[..., 0] ** 2)

    def values(self, indices: Indices, shares: Array) -> Array:
        largest = self.largest(indices, shares)
        return self.smallest.values(indices, shares) / np.where(largest > 0, largest, 1.0)


class Headroom(Concave):
    """κ₀·λ_min − λ_max, which is concave, and not negative exactly when κ ≤ κ₀."""

    def __init__(self, condition: Condition, kappa: float) -> None:
        self.condition = condition
        self.kappa = kappa
        self.whitening = condition.whitening
        self.allocation = condition.allocation

    @property
    def whitenings(self) -> Sequence[Whitening]:
        return (self.whitening,)

    def values(self, indices: Indices, shares: Array) -> Array:
        smallest = self.condition.smallest.values(indices, shares)
        return self.kappa * smallest - self.condition.largest(indices, shares)

    def traces(self, indices: Indices) -> Array:
        """What a unit share of each point adds to tr M."""
        identity = np.eye(self.whitening.parameters)[None]
        return self.whitening.regressors.squares(identity, indices) * self.allocation.yields(
            indices
        )

    def majorant(self, dual: ConditionDual, coefficients: Array) -> list[Term]:
        lower, upper = (factor / np.linalg.norm(factor) for factor in dual)
        regressors, scale = self.whitening.regressors, coefficients[0] ** 0.5
        return [
            Term(regressors, lower * (scale * self.kappa**0.5)),
            Term(regressors, upper * scale, -1.0),
        ]

    def describe(self, dual: ConditionDual) -> dict[str, Any]:
        return {
            "kind": "headroom",
            "kappa": self.kappa,
            "regressors": self.whitening.regressors,
            "lower": dual.lower / np.linalg.norm(dual.lower),
            "upper": dual.upper / np.linalg.norm(dual.upper),
        }

    def restrict(self, working: WorkingSet) -> SmoothForm:
        return _Headroom(working, self.condition, self.kappa)


class _Headroom(SmoothForm):
    def __init__(self, working: WorkingSet, criterion: Condition, kappa: float) -> None:
        targets = criterion.smallest.whitened
        self._kappa = kappa
        self._smallest = smallest(working, criterion.whitening, targets)
        self._largest = largest(working, criterion.whitening)

    def forward(self, x: Array) -> None:
        self._smallest.forward(x)
        self._largest.forward(x)
        self.values = self._kappa * self._smallest.values - self._largest.values
        self.jacobian = self._kappa * self._smallest.jacobian - self._largest.jacobian

    def backward(self, adjoint: Array) -> None:
        self._smallest.backward(self._kappa * adjoint)
        self._largest.backward(adjoint)

    def dual(self) -> ConditionDual:
        return ConditionDual(self._smallest.dual(), self._largest.dual())
