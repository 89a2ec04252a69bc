"""Extreme eigenvalues on a working set, as matrix inequalities.

t ≤ λ_min of (KᵀM⁻K)⁻¹ exactly when M − t·KKᵀ ⪰ 0, and t ≥ λ_max of M exactly when t·I − M ⪰ 0.
"""

import numpy as np

from .arrays import Array, transposed, triangle
from .whitening import Whitening
from .working import MatrixInequality, SmoothForm, WorkingSet


class _Eigenvalues(SmoothForm):
    """The variables of some matrix inequalities."""

    def __init__(self, working: WorkingSet, bounds: list[MatrixInequality], start: Array) -> None:
        self._working = working
        self._bounds = bounds
        self._start = start
        self._variables = [bound.variable for bound in bounds]
        working.matrix_inequalities += bounds

    def forward(self, x: Array) -> None:
        if np.isnan(x[self._variables[0]]):
            x[self._variables] = self._start
            self.jacobian = self._working.units(self._variables)
        self.values = x[self._variables]

    def backward(self, adjoint: Array) -> None:
        for bound, value in zip(self._bounds, adjoint, strict=True):
            bound.adjoint = float(value)

    def dual(self) -> Array:
        return np.array([bound.factor for bound in self._bounds])


def smallest(working: WorkingSet, whitening: Whitening, targets: Array) -> SmoothForm:
    """A bound on λ_min in each scenario, for whitened targets. It is found from M⁻."""
    information = working.information(whitening, moving=False)
    reached = transposed(information.root) @ targets
    rotations, singular, _ = np.linalg.svd(reached)
    inverses = np.zeros((whitening.scenarios, whitening.parameters))
    inverses[:, : singular.shape[1]] = singular**2
    start = 1 / (inverses[:, 0] * (1 + working.margin))
    bases = information.in_user_units(rotations)
    bounds = [
        MatrixInequality(
            rows=information.rows[s] @ rotation,
            targets=rotation.T @ reached[s],
            basis=bases[s],
            slack=1 - start[s] * inverses[s],
            side=1.0,
            variable=working.new_variable(),
        )
        for s, rotation in enumerate(rotations)
    ]
    return _Eigenvalues(working, bounds, start)


def largest(working: WorkingSet, whitening: Whitening) -> SmoothForm:
    """A bound on λ_max. It is found in the user's units, since whitening would lose its digits."""
    indices = working.indices
    _, singular, right = np.linalg.svd(triangle(whitening.weighted(indices, working.shares)[0]))
    start = singular[:1] ** 2 * (1 + working.margin)
    basis = right.T / np.sqrt(start)
    yields = np.sqrt(working.allocation.yields(indices)).reshape(-1, 1, 1)
    bound = MatrixInequality(
        rows=(whitening.regressors[indices][0] * yields).reshape(-1, whitening.parameters) @ basis,
        targets=basis.T,
        basis=basis,
        slack=1 - singular**2 / start,
        side=-1.0,
        variable=working.new_variable(),
    )
    return _Eigenvalues(working, [bound], start)
