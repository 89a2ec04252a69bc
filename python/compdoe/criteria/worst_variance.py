"""G: φ = 1 / max_z f_zᵀM⁻f_z, the reciprocal of the worst prediction variance over a region.

It is a minimum of c criteria, one for each z, and only those that bind are generated. For any
probabilities ν the maximum is at least the ν-average, which is an L criterion with columns
K = [√ν_z f_z]. So φ(M) ≤ tr(BBᵀM) / ‖BᵀK‖², for every B and with the nuclear norm.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Indices, largest, pivots, row_squares, transposed, triangle
from .contract import Concave, Term
from .kinds import Context, Kind, register, stored_as
from .listing import Listing
from .mean import LeastPiece, normalised
from .moves import FOLLOWED, SMALL_STEP, Moves
from .regressors import Regressors
from .whitening import Whitening, spread_sample
from .working import SmoothForm, WorkingSet, by_point, gram_product

#: The relative rounding error of a variance, and the most new pieces at a time for each parameter.
_NOISE, _PEAKS = 1e-12, 4


@stored_as("worst_variance")
class VarianceDual(NamedTuple):
    """The (J, p) gradients f_z of some pieces, their probabilities ν, and the (1, p, k) B."""

    gradients: Array
    probabilities: Array
    factor: Array


class WorstVariance(Concave):
    """G for one scenario. `gradients` are those of each predicted mean in the parameters.

    If it `follows` the design, its region is the domain, and so takes in any other list.
    """

    variance, move_width = True, 2 * FOLLOWED

    def __init__(self, whitening: Whitening, gradients: Regressors, follows: bool = False) -> None:
        super().__init__(whitening)
        self.gradients, self.follows = gradients, follows
        self.generation_effort = 1 + self.allocation.size / SMALL_STEP
        _, count, responses, parameters = gradients.shape
        self._known: set[int] = set()
        #: The gradient of each piece so far, in the user's units.
        self.pieces = np.empty((0, parameters))
        sample = spread_sample(count)
        rows = gradients[sample][0].reshape(-1, parameters)
        chosen = pivots(rows @ whitening.basis[0], parameters)
        self._add(sample[chosen // responses] * responses + chosen % responses)

    def on(self, listing: Listing) -> "WorstVariance":
        gradients = self.gradients
        if self.follows:
            gradients = gradients.before(listing.regressors(gradients), listing.allocation.size)
        return WorstVariance(listing.whitening(self.whitening), gradients, self.follows)

    def afresh(self) -> "WorstVariance":
        return WorstVariance(self.whitening, self.gradients, self.follows)

    def watched(self, indices: Indices, shares: Array) -> list[Term]:
        root = self.whitening.basis @ self.whitening.inverse(indices, shares).root
        return [Term(self.gradients, root)] if self.follows else []

    def after(self, moves: Moves) -> Array:
        root, update = moves.update(self.whitening)
        targets = transposed(root) @ self.whitened
        worst = np.argsort(-row_squares(targets[0].T), kind="stable")[: 2 * FOLLOWED]
        return np.asarray(moves.per_cost / update.variances(targets[..., worst]).max(axis=0))

    def _add(self, positions: Indices) -> bool:
        new = np.array([at for at in positions.tolist() if at not in self._known], dtype=np.intp)
        if not len(new):
            return False
        self._known.update(new.tolist())
        responses = self.gradients.shape[2]
        rows = self.gradients[new // responses][0, np.arange(len(new)), new % responses]
        self.pieces = np.concatenate([self.pieces, rows[rows.any(axis=1)]])
        return True

    @property
    def whitened(self) -> Array:
        """The pieces as (1, p, J) whitened targets."""
        return self.whitening.whitened(self.pieces.T)

    def values(self, indices: Indices, shares: Array) -> Array:
        inverse, targets = self.whitening.inverse(indices, shares), self.whitened
        worst = row_squares(transposed(targets) @ inverse.root).max(axis=-1)
        return np.asarray(1 / np.where(inverse.covers(targets), worst, np.inf))

    def _squares(self, factor: Array) -> Array:
        """‖fᵀB‖² for each response at each point of the region, with B whitened."""
        factor = self.whitening.basis[0] @ factor[0]
        blocks = self.gradients.blocks()
        return np.concatenate([row_squares(rows[0] @ factor).ravel() for _, rows in blocks])

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        inverse = self.whitening.inverse(indices, shares)
        added = False
        if inverse.null is not None:
            added = self._add(largest(self._squares(inverse.null), 1))
        variances = self._squares(inverse.root)
        known = row_squares(transposed(self.whitened) @ inverse.root).max()
        worse = np.flatnonzero(variances > known * (1 + _NOISE))
        if not len(worse):
            return added
        # The peak of each stretch of the list finds the local maxima that a plain top few miss.
        stretches = np.array_split(worse, min(len(worse), _PEAKS * self.whitening.parameters))
        return self._add(np.array([part[variances[part].argmax()] for part in stretches])) or added

    def _normalised(self, dual: VarianceDual) -> VarianceDual:
        count = len(dual.probabilities)
        probabilities = normalised(dual.probabilities, np.full(count, 1 / count), -np.inf)
        reached = (dual.gradients * np.sqrt(probabilities)[:, None]) @ dual.factor[0]
        nuclear = np.linalg.svd(reached, compute_uv=False).sum()
        return VarianceDual(dual.gradients, probabilities, dual.factor / nuclear)

    def majorant(self, dual: VarianceDual, coefficients: Array) -> list[Term]:
        return [
            Term(self.whitening.regressors, self._normalised(dual).factor * coefficients[0] ** 0.5)
        ]

    def describe(self, dual: VarianceDual) -> dict[str, Any]:
        described = self._normalised(dual)._asdict()
        return {"kind": "worst_variance", "regressors": self.whitening.regressors, **described}

    def restrict(self, working: WorkingSet) -> SmoothForm:
        return LeastPiece(working, _Precisions(working, self))


class _Precisions(SmoothForm):
    """The pieces 1 / f_zᵀM⁻f_z."""

    def __init__(self, working: WorkingSet, criterion: WorstVariance) -> None:
        self._working = working
        self._information = working.information(criterion.whitening)
        self._pieces = criterion.pieces
        self._targets = criterion.whitened[0].T

    def forward(self, x: Array) -> None:
        information = self._information
        reached = self._targets @ information.root[0]
        self.values = 1 / row_squares(reached)
        self._directions = reached * self.values[:, None]
        self._gradients = by_point(
            (self._directions @ information.rows[0].T) ** 2, information.count
        )
        self.jacobian = self._working.widen(self._gradients)

    def _factor(self, scales: Array) -> Array:
        return triangle(self._directions * np.sqrt(scales)[:, None]).T[None]

    def curve(self, hessian: Array) -> None:
        count, rows = self._working.count, self._information.rows
        block = hessian[:count, :count]
        block += gram_product(rows, rows @ self._factor(2 * self.adjoint), count)
        block -= (self._gradients.T * (2 * self.adjoint / self.values)) @ self._gradients

    def dual(self) -> VarianceDual:
        factor = self._information.in_user_units(self._factor(self.adjoint))
        return VarianceDual(self._pieces, self.adjoint, factor)


def _build(context: Context) -> list[WorstVariance]:
    model, gradients, follows = (
        context.whitening,
        context.predictions(),
        "region" not in context.options,
    )
    each = range(model.scenarios)
    return [WorstVariance(model.select(s), gradients.select(s), follows) for s in each]


_PURPOSE = "keep the least precise prediction in {region} as precise as possible"
register(Kind("G", _build, _PURPOSE, ("region",), reciprocal=True))
