"""Moves of one run of an exact design, many at once, and what they do to an information matrix.

In the basis where M = I, let U stack the rows that enter and those that leave, and let Σ hold their
signs. With C = Σ + UUᵀ, the determinant is multiplied by |det C|, and the variance of a target w
falls by (Uw)ᵀC⁻¹(Uw).
"""

from functools import cached_property

import numpy as np

from .allocation import Allocation
from .arrays import Array, Indices, row_squares, transposed, triangle, triangle_inverse
from .whitening import Whitening

#: The share of a run that is added in every direction, so that singular designs can be ranked.
RIDGE = 1e-8
#: How many of the pieces of a minimum, or of the eigenvectors, are followed through a move.
FOLLOWED = 12
#: The numbers that a small step of a search handles. Its cost is the unit of effort.
SMALL_STEP = 20_000
#: What is left of a determinant or a variance that a move would take to 0.
SMALL = 1e-14


class Update:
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
            signs = np.diag(np.repeat([1.0, -1.0 - SMALL], self._responses))
            self._core = signs + self._gram(entering, leaving)
            determinant = np.abs(np.linalg.det(self._core))
        self.determinant: Array = np.maximum(determinant, SMALL)

    @staticmethod
    def _gram(a: Array, b: Array) -> Array:
        cross = np.einsum("sarp,sbqp->sabrq", a, b, optimize=True)
        first = np.broadcast_to((a @ transposed(a))[:, :, None], cross.shape)
        second = np.broadcast_to((b @ transposed(b))[:, None], cross.shape)
        return np.block([[first, cross], [transposed(cross), second]])

    @cached_property
    def _inverse(self) -> Array:
        lost = (self.determinant <= SMALL)[..., None, None]
        identity = np.eye(2 * self._responses)
        return np.asarray(np.linalg.inv(np.where(lost, -SMALL * identity, self._core)))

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
        return np.asarray(np.maximum(before - fall, SMALL * before))

    def variances(self, targets: Array) -> Array:
        """The variance of each target, along a new first axis."""
        return np.array([self.variance(targets[..., [at]]) for at in range(targets.shape[-1])])

    def volume(self, span: Array) -> Array:
        """The factor on the determinant of the information about an orthonormal span."""
        if span.shape[-1] == span.shape[-2]:
            return self.determinant
        others = (np.eye(span.shape[-2]) - span @ transposed(span))[:, None]
        return self.determinant / Update(self.entering @ others, self.leaving @ others).determinant


class Moves:
    """Moves of one run, from each `leaving` point to each `entering` one.

    With None on either side a run is only removed or added. Results are (entering, leaving, …).
    """

    def __init__(
        self,
        allocation: Allocation,
        indices: Indices,
        counts: Indices,
        entering: Indices | None,
        leaving: Indices | None,
    ) -> None:
        self._allocation, self._counts, self.sides = allocation, counts, (entering, leaving)
        self.design = indices, allocation.shares(indices, counts.astype(float))
        self._updates: dict[Whitening, tuple[Array, Update]] = {}
        gained, lost = (np.zeros(1) if x is None else allocation.spending(x) for x in self.sides)
        #: The multiple of its H that one run adds to M.
        self.unit = allocation.free / float(allocation.spending(indices) @ counts)
        #: What each move multiplies M by, in keeping it per unit of cost.
        self.per_cost = 1 / np.maximum(1 + self.unit * (gained[:, None] - lost), SMALL)

    def designs(self) -> tuple[Indices, Array]:
        """The points and shares after each move, for a criterion that has no quicker way."""
        (entering, leaving), own = self.sides, self.design[0]
        shape = (*self.per_cost.shape, len(own) + 1)
        indices, counts = np.full(shape, np.append(own, own[0])), np.zeros(shape)
        counts[..., :-1] = self._counts - (0 if leaving is None else leaving[:, None] == own)
        if entering is not None:
            indices[..., -1], counts[..., -1] = entering[:, None], 1
        return indices, self._allocation.shares(indices, counts + SMALL)

    def rows(self, whitening: Whitening, basis: Array) -> list[Array]:
        """The rows of one run at the entering and at the leaving points, in some basis."""
        nothing = np.zeros((whitening.scenarios, 1, whitening.responses, basis.shape[-1]))
        rows = []
        for side in self.sides:
            if side is None:
                rows.append(nothing)
                continue
            flat = whitening.regressors[side].reshape(whitening.scenarios, -1, whitening.parameters)
            turned = flat @ (basis * self.unit**0.5)
            rows.append(turned.reshape(whitening.scenarios, len(side), whitening.responses, -1))
        return rows

    def update(self, whitening: Whitening) -> tuple[Array, Update]:
        """The root of M⁻ in the whitened basis, and the moves in the basis where M = I."""
        if whitening not in self._updates:
            ridge = np.eye(whitening.parameters) * (RIDGE * self.unit) ** 0.5
            rows = whitening.weighted(*self.design) @ whitening.basis
            padded = np.concatenate([rows, np.broadcast_to(ridge, whitening.basis.shape)], axis=1)
            root = triangle_inverse(triangle(padded))
            self._updates[whitening] = root, Update(*self.rows(whitening, whitening.basis @ root))
        return self._updates[whitening]
