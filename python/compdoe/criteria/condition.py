"""K: φ = λ_min / λ_max = 1/κ. It is only quasi-concave, but a limit on κ is convex.

For any Z₁, Z₂ ⪰ 0 of unit trace, λ_min ≤ tr(Z₁M) and λ_max ≥ tr(Z₂M). So every design has

    κ₀·tr(Z₁M) − tr(Z₂M) ≥ κ₀·λ_min − λ_max = (κ₀ − κ)·λ_min.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import DesignError
from .arrays import Array, Indices, transposed, triangle
from .contract import Concave, Criterion, Term
from .eigenvalue import largest, smallest
from .kinds import Context, Kind, register, stored_as
from .listing import Listing
from .moves import FOLLOWED, SMALL, Moves
from .spectral import Spectral
from .whitening import Whitening
from .working import SmoothForm, WorkingSet


@stored_as("headroom")
class ConditionDual(NamedTuple):
    """(1, p, k) factors of Z₁ and Z₂."""

    lower: Array
    upper: Array


class Condition(Criterion):
    """K for one scenario. It has no majorant of its own: solvers see it through its `Headroom`."""

    move_width = 2 * FOLLOWED

    def __init__(self, whitening: Whitening) -> None:
        super().__init__(whitening)
        self.smallest = Spectral(whitening, None, -np.inf)
        self.span = self.smallest.span

    def on(self, listing: Listing) -> "Condition":
        return Condition(listing.whitening(self.whitening))

    def largest(self, indices: Indices, shares: Array) -> Array:
        """λ_max."""
        singular = np.linalg.svd(self.whitening.weighted(indices, shares), compute_uv=False)
        return np.asarray(singular[..., 0] ** 2)

    def values(self, indices: Indices, shares: Array) -> Array:
        largest = self.largest(indices, shares)
        return self.smallest.values(indices, shares) / np.where(largest > 0, largest, 1.0)

    def after(self, moves: Moves) -> Array:
        _, singular, right = np.linalg.svd(triangle(self.whitening.weighted(*moves.design)))
        rows = moves.rows(self.whitening, transposed(right)[..., :FOLLOWED])
        gained, lost = ((side[0] ** 2).sum(axis=1).T for side in rows)
        along = singular[0, :FOLLOWED, None, None] ** 2 + gained[:, :, None] - lost[:, None]
        largest = np.maximum(along.max(axis=0), SMALL * singular[0, 0] ** 2)
        return np.asarray(self.smallest.moved(moves) / largest)


class Headroom(Concave):
    """κ₀·λ_min − λ_max, which is concave, and not negative exactly when κ ≤ κ₀."""

    def __init__(self, condition: Condition, kappa: float) -> None:
        super().__init__(condition.whitening)
        self.condition, self.kappa = condition, kappa

    def on(self, listing: Listing) -> "Headroom":
        return Headroom(self.condition.on(listing), self.kappa)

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


def _build(context: Context) -> list[Condition]:
    if (count := context.whitening.scenarios) > 1:
        raise DesignError(
            f"K works with one value of theta, and there are {count} scenarios; give it "
            "one with criterion('K', model=design_model(..., theta=...))"
        )
    context.targets()  # refuses a model that cannot be estimated
    return [Condition(context.whitening)]


_PURPOSE = (
    "keep the fit stable, with no combination of the parameters far less precise than another"
)
_MEANING = (
    "the least possible condition number divided by the design's, which more runs do not change"
)
register(
    Kind("K", _build, _PURPOSE, reciprocal=True, concave=False, in_units=True, meaning=_MEANING)
)
