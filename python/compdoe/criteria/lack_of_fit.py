"""T against a nonlinear rival: φ = min_β Σ w_i ‖r_i(β)‖², with r the true mean less the rival's.

Each β gives a piece that is linear in the weights and lies above φ, so the bound needs no search.
The *value* does: it is the best fit that a multi-start search finds within the bounds on β.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .allocation import Allocation
from .arrays import TINY, Array, Indices, row_squares
from .contract import Concave, Term
from .fitting import polish, screen, spread_starts
from .mean import Lowest, MeanDual, normalised
from .regressors import Regressors, Selection
from .whitening import Whitening
from .working import SmoothForm, WorkingSet

#: A residual that is not finite counts as this, which no fit will choose.
_UNFIT = 1e100


class FitDual(NamedTuple):
    """The probabilities of the first so many pieces, with their (J, q) parameters."""

    rivals: Array
    probabilities: Array


class LackOfFit(Concave):
    """T for one scenario and one rival.

    Parameters
    ----------
    region, count
        The designs to choose from, and the number N of points.
    residuals
        Gives the (J, m, r) standardised residuals at some points, for a stack of J parameters β.
    lower, upper, start
        Bounds on β, and a first guess.
    """

    def __init__(
        self,
        allocation: Allocation,
        count: int,
        residuals: Callable[[Selection, Array], Array],
        lower: Array,
        upper: Array,
        start: Array,
    ) -> None:
        self.allocation = allocation
        self.count = count
        self._residuals = residuals
        self.lower, self.upper = np.asarray(lower, float), np.asarray(upper, float)
        self._start = np.clip(np.asarray(start, float), self.lower, self.upper)
        #: The parameters of each piece so far, and its squared residuals at every point.
        self.rivals: Array = np.empty((0, len(self._start)))
        self.pieces: Array = np.empty((0, count))
        self._searched: set[bytes] = set()

    @property
    def whitenings(self) -> Sequence[Whitening]:
        return ()

    def residuals(self, points: Selection, beta: Array) -> Array:
        """The residuals for one β or a stack, with a huge one wherever the rival is not finite."""
        with np.errstate(all="ignore"):
            residuals = np.asarray(self._residuals(points, np.atleast_2d(beta)), dtype=float)
        residuals = residuals[0] if beta.ndim == 1 else residuals
        return np.where(np.abs(residuals) < _UNFIT, residuals, _UNFIT)

    def _squares(self, rivals: Sequence[Array] | Array) -> Array:
        return np.array([row_squares(self.residuals(slice(0, self.count), b)) for b in rivals])

    def values(self, indices: Indices, shares: Array) -> Array:
        points, multiples = self.allocation.whole(indices, shares)
        if not len(self.pieces):
            self.generate(
                indices.reshape(-1, shares.shape[-1])[0], shares.reshape(-1)[: shares.shape[-1]]
            )
        sums = (self.pieces[:, points] * multiples).sum(axis=-1)
        return np.asarray(sums.min(axis=0))[..., None]

    def fit(self, indices: Indices, shares: Array, thorough: bool = True) -> tuple[Array, float]:
        """The rival's best parameters for a design, and their lack of fit."""
        points, multiples = self.allocation.whole(indices, shares)
        roots, bounds = np.sqrt(multiples)[:, None], (self.lower, self.upper)

        def misfit(betas: Array) -> Array:
            return (self.residuals(points, betas) * roots).reshape(len(betas), -1)

        starts = self.rivals[np.argsort(self.pieces[:, points] @ multiples, kind="stable")[:1]]
        with np.errstate(all="ignore"):
            if thorough or not len(starts):
                spread = np.vstack([self.rivals[-32:], spread_starts(*bounds, self._start)])
                starts = np.vstack([starts, screen(misfit, spread, *bounds)])
            return min((polish(misfit, start, *bounds) for start in starts), key=lambda fit: fit[1])

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        key = indices.tobytes() + shares.tobytes()
        if key in self._searched:
            return False
        beta, value = self.fit(indices, shares, thorough)
        if thorough:
            self._searched.add(key)
        rivals = [beta]
        if len(self.pieces):
            points, multiples = self.allocation.whole(indices, shares)
            sums = self.pieces[:, points] @ multiples
            if value >= sums.min() * (1 - 1e-11):
                return False
        self.rivals = np.concatenate([self.rivals, rivals])
        self.pieces = np.concatenate([self.pieces, self._squares(rivals)])
        return True

    def _distances(self, dual: FitDual) -> tuple[Array, Regressors]:
        count = len(dual.probabilities)
        probabilities = normalised(dual.probabilities, np.full(count, 1 / count), -np.inf)
        known = np.array_equal(dual.rivals, self.rivals[:count])
        pieces = self.pieces[:count] if known else self._squares(dual.rivals)
        return probabilities, Regressors.of(np.sqrt(probabilities @ pieces)[None, :, None, None])

    def majorant(self, dual: FitDual, coefficients: Array) -> list[Term]:
        return [Term(self._distances(dual)[1], np.sqrt(coefficients).reshape(1, 1, 1))]

    def describe(self, dual: FitDual) -> dict[str, Any]:
        probabilities, distances = self._distances(dual)
        return {
            "kind": "lack_of_fit",
            "rivals": dual.rivals,
            "probabilities": probabilities,
            "regressors": distances,
            "factor": np.ones((1, 1, 1)),
        }

    def restrict(self, working: WorkingSet) -> SmoothForm:
        if not len(self.pieces):
            self.generate(working.indices, working.shares)
        return _Closest(working, _Sums(working, self))

    def features(self, indices: Indices) -> list[Array]:
        squares = self.pieces[-64:, indices] * self.allocation.yields(indices)
        return [np.sqrt(squares / (squares.mean(axis=1, keepdims=True) + TINY)).T[None]]


class _Sums(SmoothForm):
    """The pieces Σ w_i ‖r_i(β)‖²."""

    def __init__(self, working: WorkingSet, criterion: LackOfFit) -> None:
        allocation = working.allocation
        self._working = working
        self._rivals = criterion.rivals
        self._slopes = criterion.pieces[:, working.indices] * allocation.yields(working.indices)
        self._fixed = criterion.pieces[:, allocation.fixed_indices] @ allocation.fixed_weights

    def forward(self, x: Array) -> None:
        self.values = self._slopes @ x[: self._working.count] + self._fixed
        self.jacobian = self._working.widen(self._slopes)

    def dual(self) -> FitDual:
        return FitDual(self._rivals, self.adjoint)


class _Closest(Lowest):
    def dual(self) -> Any:
        dual: MeanDual = super().dual()
        return dual.parts
