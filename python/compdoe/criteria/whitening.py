"""One model's regressors in a whitened basis, where rank and accuracy can be judged.

With `basis` T, the rows q = fT have about unit covariance over the candidates. A target K of the
original parameters is TᵀK there. Nothing is ever computed from M in the user's units.
"""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .allocation import Allocation
from .arrays import (
    Array,
    Indices,
    largest,
    pivots,
    row_squares,
    transposed,
    triangle,
    triangle_inverse,
    union,
)
from .regressors import Regressors

#: Candidates that fix the basis and that the first solve draws on; the fewest for each parameter.
SAMPLE_SIZE, PER_PARAMETER = 1024, 8
#: A candidate with this many times the sample's whole leverage is a peak that the sample missed.
#: So many candidates then join it, at most so many times.
PEAK, JOINING, MAX_JOININGS = 100, 64, 12
#: Singular values of the column-scaled rows below this fraction of the largest count as zero.
RANK_TOLERANCE = 1e-12
#: So do those within this many times the rows' own error; for a design's rows, within these limits.
ERROR_MARGIN, LEAST_NOISE, MOST_NOISE = 30, 1e-10, 1e-6
#: A triangular factor whose diagonal spans more than this ratio may be singular, and is examined.
DOUBTFUL = 1e-4
#: Anchors serve a scenario if their least singular value there is above this; 1 is typical.
WELL_SPREAD = 0.05
#: A target is estimable when no more than this fraction of it lies outside the range of M.
RANGE_TOLERANCE = 1e-8
_GOLDEN = (5**0.5 - 1) / 2


class Inverse(NamedTuple):
    """M⁻ = root·rootᵀ in the whitened basis, and the projector on M's null space, if any."""

    root: Array
    null: Array | None

    def covers(self, directions: Array) -> Array | bool:
        """Whether every column of `directions` lies in the range of each M."""
        if self.null is None:
            return True
        outside = row_squares(transposed(self.null @ directions))
        inside = outside <= RANGE_TOLERANCE**2 * row_squares(transposed(directions))
        return np.asarray(inside.all(axis=-1))


def spread_sample(size: int, count: int = SAMPLE_SIZE) -> Indices:
    """About `count` of `size` positions, by a sequence that cannot fall in step with a grid."""
    if size <= 2 * count:
        return np.arange(size)
    steps = np.arange(count)
    return ((steps + steps * _GOLDEN % 1.0) * (size / count)).astype(np.intp)


class Whitening:
    """The regressors of one model on a list, whitened for each scenario."""

    def __init__(self, regressors: Regressors, allocation: Allocation) -> None:
        self.regressors = regressors
        self.allocation = allocation
        #: The relative error of a row that counts in a proof.
        self.error = regressors.accuracy
        self.scenarios, _, self.responses, self.parameters = regressors.shape
        count = max(SAMPLE_SIZE, PER_PARAMETER * self.parameters)
        self.sample = spread_sample(allocation.size, count)
        self._whiten()
        # A direction that only a few candidates inform can escape the sample.
        while len(self.sample) < allocation.size and self.rank.min() < self.parameters:
            before = self.rank.sum()
            missed = regressors.squares(self.basis * self._null[:, None, :], allocation.size)
            self.sample = np.union1d(self.sample, largest(missed, JOINING))
            self._whiten()
            if self.rank.sum() <= before:
                break
        #: ‖q‖² for each candidate, summed over the scenarios, unless the sample is all of them.
        self.leverage: Array | None = None
        # So can a narrow peak of information, whose tails alone give the sample its rank.
        for _ in range(MAX_JOININGS if len(self.sample) < allocation.size else 0):
            leverage = regressors.squares(self.basis, allocation.size)
            if leverage.max() <= PEAK * len(self.sample) * self.scenarios:
                self.leverage = leverage
                break
            self.sample = np.union1d(self.sample, largest(leverage, JOINING))
            self._whiten()

    def _whiten(self) -> None:
        points = np.concatenate([self.sample, self.allocation.fixed_indices])
        rows = self.regressors[points].reshape(self.scenarios, -1, self.parameters)
        factor = triangle(rows) / np.sqrt(len(points))
        # Rank is judged after scaling the columns, so that units cannot make a model singular.
        scale = np.abs(factor).max(axis=1)
        scale[scale == 0] = 1.0
        _, singular, right = np.linalg.svd(factor / scale[:, None, :])
        tolerance = max(RANK_TOLERANCE, ERROR_MARGIN * self.regressors.accuracy)
        self._null = singular <= tolerance * singular[:, :1]
        singular[self._null] = 1.0
        self.rank = self.parameters - self._null.sum(axis=1)
        self.basis: Array = transposed(right) / singular[:, None, :] / scale[:, :, None]
        self.condition = float((singular.max(axis=1) / singular.min(axis=1)).max())

    @property
    def rounding(self) -> float:
        """The relative error that the rows' own error leaves in a criterion's value or bound."""
        return 2 * self.error * self.condition

    def estimable(self, targets: Array | None) -> Array:
        """For each scenario, whether the candidates can estimate every column of K."""
        if targets is None:
            return np.asarray(self.rank == self.parameters)
        null = np.eye(self.parameters) * self._null[:, None, :]
        return np.asarray(Inverse(self.basis, null).covers(self.whitened(targets)))

    def select(self, scenario: int) -> "Whitening":
        """The whitening of one scenario."""
        if self.scenarios == 1:
            return self
        one = copy.copy(self)
        one.__dict__.pop("anchors", None)
        one.leverage = None
        chosen = slice(scenario, scenario + 1)
        one.regressors, one.scenarios = self.regressors.select(scenario), 1
        one.basis, one.rank, one._null = self.basis[chosen], self.rank[chosen], self._null[chosen]
        return one

    def over(self, allocation: Allocation) -> "Whitening":
        """The same model and basis, with other costs on the same candidates."""
        other = copy.copy(self)
        other.allocation = allocation
        return other

    def whitened(self, targets: Array) -> Array:
        """The (S, p, k) targets TᵀK."""
        return transposed(self.basis) @ targets

    def rows(self, indices: Indices, multiples: Array | float = 1.0) -> Array:
        """The whitened (S, m·r, p) rows of some points, each H times its multiple."""
        rows = self.regressors[indices] * np.sqrt(multiples).reshape(-1, 1, 1)
        whitened: Array = rows.reshape(self.scenarios, -1, self.parameters) @ self.basis
        return whitened

    @cached_property
    def anchors(self) -> Indices:
        """A few well-spread candidates that estimate, in every scenario, all that any can."""
        rows = self.rows(self.sample)
        chosen = union(pivots(rows[0], self.parameters))
        waiting = np.arange(1, self.scenarios)
        while len(waiting):
            singular = np.linalg.svd(triangle(rows[:, chosen][waiting]), compute_uv=False)
            least = singular[np.arange(len(waiting)), self.rank[waiting] - 1]
            if least.min() > WELL_SPREAD:
                break
            worst = waiting[least.argmin()]
            chosen = np.union1d(chosen, pivots(rows[worst], self.parameters))
            waiting = waiting[(least <= WELL_SPREAD) & (waiting != worst)]
        return union(self.sample[chosen // self.responses])

    def weighted(self, indices: Indices, shares: Array) -> Array:
        """Rows A with M = AᵀA in the user's units: (…, S, rows, p), for one design or a stack."""
        points, multiples = self.allocation.whole(indices, shares)
        rows = self.regressors[points.ravel()] * np.sqrt(multiples).reshape(-1, 1, 1)
        rows = rows.reshape(self.scenarios, *shares.shape[:-1], -1, self.parameters)
        return rows if shares.ndim == 1 else np.moveaxis(rows, 0, -3)

    def inverse(self, indices: Indices, shares: Array) -> Inverse:
        """The generalised inverse of M for one design (m,), or for each of a stack (…, m)."""
        rows = self.weighted(indices, shares) @ self.basis
        factor = triangle(rows)
        diagonal = np.abs(factor.diagonal(axis1=-2, axis2=-1))
        doubtful = diagonal.min(axis=-1) <= DOUBTFUL * diagonal.max(axis=-1)
        if not doubtful.any():
            return Inverse(triangle_inverse(factor), None)
        root, null = np.zeros_like(factor), np.zeros_like(factor)
        root[~doubtful] = np.linalg.inv(factor[~doubtful])
        root[doubtful], null[doubtful] = self._singular_inverse(rows[doubtful])
        return Inverse(root, null if null.any() else None)

    def _singular_inverse(self, rows: Array) -> tuple[Array, Array]:
        # Rank belongs to the support, not to the weights: a design may need one of 1e-18.
        lengths = np.sqrt(row_squares(rows))
        unit = rows / np.where(lengths > 0, lengths, 1.0)[..., None]
        _, singular, right = np.linalg.svd(triangle(unit))
        noise = ERROR_MARGIN * self.regressors.accuracy * self.condition
        lost = singular <= min(MOST_NOISE, max(LEAST_NOISE, noise)) * singular[:, :1]
        kept = transposed(right) * ~lost[:, None, :]
        # Householder's QR keeps small rows accurate when the large ones come first.
        ordered = np.take_along_axis(rows, np.argsort(-lengths)[..., None], axis=1)
        padding = np.eye(self.parameters) * lost[:, None, :]
        factor = triangle(np.concatenate([ordered @ kept, padding], axis=1))
        # A row so small that it vanishes beside the others leaves a zero pivot.
        vanished = factor.diagonal(axis1=1, axis2=2) == 0
        factor += np.eye(self.parameters) * vanished[:, None, :]
        missing = transposed(right) * (lost | vanished)[:, None, :]
        return kept @ np.linalg.inv(factor), missing @ transposed(missing)
