"""What a criterion would be after one run moved, for many such moves at once.

In the basis where M = I, let U stack the rows that enter and those that leave, and let Σ hold their
signs. With C = Σ + UUᵀ, the determinant is multiplied by |det C|, and the variance of a target w
falls by (Uw)ᵀC⁻¹(Uw). That is exact for D, Ds, A, c, L and I. The other criteria are followed along
today's eigenvectors or pieces, which for E, G, K and T can only flatter a move.
"""

from functools import cached_property

import numpy as np

from ...criteria import (
    Compound,
    Condition,
    Criterion,
    LackOfFit,
    Mean,
    Spectral,
    Whitening,
    WorstVariance,
)
from ...criteria.arrays import Array, Indices, row_squares, transposed, triangle, triangle_inverse
from ...criteria.mean import power_mean
from ..neighbours import used_leaves

#: The share of a run that is added in every direction, so that singular designs can be ranked.
RIDGE = 1e-8
#: How many of the pieces of a minimum are followed.
PIECES = 12
_SMALL = 1e-14


class _Update:
    """M = I with (S, a, r, p) rows entering and (S, b, r, p) leaving. Results are (S, a, b, …)."""

    def __init__(self, entering: Array, leaving: Array) -> None:
        self.entering, self.leaving = entering, leaving
        self._responses = entering.shape[2]
        if self._responses == 1:
            a, b = entering[:, :, 0], leaving[:, :, 0]
            self._in, self._out = 1 + row_squares(a)[:, :, None], 1 - row_squares(b)[:, None]
            self._cross = a @ transposed(b)
            determinant = self._in * self._out + self._cross**2
        else:
            signs = np.diag(np.repeat([1.0, -1.0 - _SMALL], self._responses))
            self._core = signs + self._gram(entering, leaving)
            determinant = np.abs(np.linalg.det(self._core))
        self.determinant: Array = np.maximum(determinant, _SMALL)

    @staticmethod
    def _gram(a: Array, b: Array) -> Array:
        cross = np.einsum("sarp,sbqp->sabrq", a, b, optimize=True)
        first = np.broadcast_to((a @ transposed(a))[:, :, None], cross.shape)
        second = np.broadcast_to((b @ transposed(b))[:, None], cross.shape)
        return np.block([[first, cross], [transposed(cross), second]])

    @cached_property
    def _inverse(self) -> Array:
        lost = (self.determinant <= _SMALL)[..., None, None]
        identity = np.eye(2 * self._responses)
        return np.asarray(np.linalg.inv(np.where(lost, -_SMALL * identity, self._core)))

    def variance(self, targets: Array) -> Array:
        """The summed variance of the (S, p, k) targets."""
        before = row_squares(targets).sum(axis=1)[:, None, None]
        if self._responses == 1:
            a, b = self.entering[:, :, 0] @ targets, self.leaving[:, :, 0] @ targets
            fall = self._out * row_squares(a)[:, :, None] - self._in * row_squares(b)[:, None]
            fall += self._cross * (2 * a @ transposed(b))
            fall /= self.determinant
        else:
            gram = self._gram(self.entering @ targets[:, None], self.leaving @ targets[:, None])
            fall = np.einsum("...ij,...ij->...", self._inverse, gram)
        return np.asarray(np.maximum(before - fall, _SMALL * before))

    def variances(self, targets: Array) -> Array:
        """The variance of each target, along a new first axis."""
        return np.array([self.variance(targets[..., [at]]) for at in range(targets.shape[-1])])

    def volume(self, span: Array) -> Array:
        """The factor on the determinant of the information about an orthonormal span."""
        if span.shape[-1] == span.shape[-2]:
            return self.determinant
        others = (np.eye(span.shape[-2]) - span @ transposed(span))[:, None]
        return self.determinant / _Update(self.entering @ others, self.leaving @ others).determinant


class Swaps:
    """Moves of one run of an exact design, from each `leaving` point to each `entering` one.

    With None on either side a run is only removed or added. Results are (entering, leaving, …).
    """

    def __init__(
        self,
        compound: Compound,
        indices: Indices,
        counts: Indices,
        entering: Indices | None,
        leaving: Indices | None,
    ) -> None:
        allocation = compound.allocation
        self._compound, self._sides = compound, (entering, leaving)
        self._design = indices, allocation.shares(indices, counts.astype(float))
        self._updates: dict[Whitening, tuple[Array, _Update]] = {}

        def costs(points: Indices | None) -> Array:
            if points is None:
                return np.zeros(1)
            return np.ones(len(points)) if allocation.costs is None else allocation.costs[points]

        #: The multiple of its H that one run adds to M.
        self._unit = allocation.free / float(costs(indices) @ counts)
        spent = 1 + self._unit * (costs(entering)[:, None] - costs(leaving))
        self._per_cost = 1 / np.maximum(spent, _SMALL)

    def _rows(self, whitening: Whitening, basis: Array) -> list[Array]:
        """The rows of one run at the entering and at the leaving points, in some basis."""
        nothing = np.zeros((whitening.scenarios, 1, whitening.responses, basis.shape[-1]))
        rows = []
        for side in self._sides:
            if side is None:
                rows.append(nothing)
                continue
            flat = whitening.regressors[side].reshape(whitening.scenarios, -1, whitening.parameters)
            turned = flat @ (basis * self._unit**0.5)
            rows.append(turned.reshape(whitening.scenarios, len(side), whitening.responses, -1))
        return rows

    def _update(self, whitening: Whitening) -> tuple[Array, _Update]:
        if whitening not in self._updates:
            ridge = np.eye(whitening.parameters) * (RIDGE * self._unit) ** 0.5
            rows = whitening.weighted(*self._design) @ whitening.basis
            padded = np.concatenate([rows, np.broadcast_to(ridge, whitening.basis.shape)], axis=1)
            root = triangle_inverse(triangle(padded))
            self._updates[whitening] = root, _Update(*self._rows(whitening, whitening.basis @ root))
        return self._updates[whitening]

    def efficiencies(self) -> Array:
        """η after each move; 1 for a criterion that is neither in the mean nor has a floor."""
        compound = self._compound
        result = np.ones((len(compound.criteria), *self._per_cost.shape))
        for at in compound.used:
            result[at] = self._values(compound.criteria[at])[0] / compound.optima[at]
        return np.moveaxis(result, 0, -1)

    def coverage(self) -> Array:
        """A score that leaps whenever a move makes more of the criteria's targets estimable."""
        total = np.zeros(self._per_cost.shape)
        for leaf in used_leaves(self._compound):
            for whitening in leaf.whitenings:
                root, update = self._update(whitening)
                span = leaf.span if isinstance(leaf, Spectral) else np.eye(whitening.parameters)
                total -= update.variance(transposed(root) @ span).sum(axis=0)
        return total

    def _values(self, criterion: Criterion) -> Array:
        """φ, as (size, entering, leaving)."""
        if isinstance(criterion, Mean):
            values = np.concatenate([self._values(part) for part in criterion.parts])
            scaled = np.moveaxis(values, 0, -1) / criterion.optima
            return power_mean(scaled, criterion.weights, criterion.power)[None]
        if isinstance(criterion, Condition):
            return self._spectral(criterion.smallest) / self._largest(criterion.whitening)
        if isinstance(criterion, Spectral):
            return self._spectral(criterion) * self._per_cost
        if isinstance(criterion, WorstVariance):
            root, update = self._update(criterion.whitening)
            targets = transposed(root) @ criterion.whitened
            worst = np.argsort(-row_squares(targets[0].T), kind="stable")[: 2 * PIECES]
            return np.asarray(self._per_cost / update.variances(targets[..., worst]).max(axis=0))
        assert isinstance(criterion, LackOfFit)
        return self._lack_of_fit(criterion) * self._per_cost

    def _spectral(self, criterion: Spectral) -> Array:
        root, update = self._update(criterion.whitening)
        count, power = criterion.count, criterion.power
        if power == 0:
            span, lengths = np.linalg.qr(transposed(root) @ criterion.span)
            squares = lengths.diagonal(axis1=1, axis2=2) ** 2
            before = criterion.volume / power_mean(squares, None, 0.0)
            return np.asarray(before[:, None, None] * update.volume(span) ** (1 / count))
        targets = transposed(root) @ criterion.whitened
        if power == -1:
            return np.asarray(count / update.variance(targets))
        left, singular, _ = np.linalg.svd(targets, full_matrices=False)
        if power == -np.inf:
            worst = (left * singular[:, None])[..., :PIECES]
            return np.asarray(1 / update.variances(worst).max(axis=0))
        growth = np.moveaxis(update.variances(left), 0, -1)
        values = 1 / power_mean(growth * singular[:, None, None] ** 2, None, -power)
        if power < -1:
            return np.asarray(values)
        # The diagonal overstates the variances here, by as much as it does the determinant at 0.
        slack = power_mean(growth, None, 0.0) * update.volume(left) ** (1 / count)
        return np.asarray(values * slack ** (1 + power))

    def _largest(self, whitening: Whitening) -> Array:
        """λ_max, from below."""
        _, singular, right = np.linalg.svd(triangle(whitening.weighted(*self._design)))
        rows = self._rows(whitening, transposed(right)[..., :PIECES])
        gained, lost = ((side[0] ** 2).sum(axis=1).T for side in rows)
        after = singular[0, :PIECES, None, None] ** 2 + gained[:, :, None] - lost[:, None]
        return np.asarray(np.maximum(after.max(axis=0), _SMALL * singular[0, 0] ** 2))

    def _lack_of_fit(self, criterion: LackOfFit) -> Array:
        points, multiples = criterion.allocation.whole(*self._design)
        sums = criterion.pieces[:, points] @ multiples
        least = np.argsort(sums, kind="stable")[: 4 * PIECES, None]
        gained, lost = (
            np.zeros(least.shape) if side is None else criterion.pieces[least, side] * self._unit
            for side in self._sides
        )
        after = sums[least, None] + gained[:, :, None] - lost[:, None]
        return np.asarray(np.maximum(after.min(axis=0), 0.0)[None])
