"""Which amounts a design may give to the candidates, beside any runs already made."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array, Indices, largest

#: What is added to caps that leave no room, and what a share may pass its cap by.
_INTERIOR, _SLACK = 1e-11, 1e-9
#: The relative rounding error of a sum or a multiple of caps.
_ROUNDING = 1e-12
#: How many larger numbers of runs to try, and on how many caps: small ones add little room.
_TRIED = 2000


class Allocation:
    """Which weights are allowed, and how they enter the information matrix.

    Solvers choose *shares* b on the candidates: b ≥ 0, Σ b = 1, b ≤ caps. Then

        M = Σ fixed_weights_j H_j + free · Σ b_i H_i / cost_i,   free = 1 − Σ fixed_weights,

    so with costs a share is one of the budget, and M is information per unit of cost.

    Parameters
    ----------
    size
        Points 0 … size − 1 are candidates. Later ones can be evaluated, but not chosen.
    caps
        The largest share of each candidate; all positive.
    costs
        The cost of a run at each point.
    fixed_indices, fixed_weights
        The runs already made, each point with its share of all runs, old and new.
    """

    def __init__(
        self,
        size: int,
        caps: Array | None = None,
        costs: Array | None = None,
        fixed_indices: Sequence[int] | Indices = (),
        fixed_weights: Sequence[float] | Array = (),
    ) -> None:
        self.size = int(size)
        self.caps, self.costs, self.capped = caps, costs, caps is not None
        self.fixed_indices: Indices = np.asarray(fixed_indices, dtype=np.intp)
        self.fixed_weights: Array = np.asarray(fixed_weights, dtype=float)
        self.free = 1.0 - float(self.fixed_weights.sum())

    def yields(self, indices: Indices | slice) -> Array | float:
        """What a unit share of each point adds to M, as a multiple of its H."""
        return self.free if self.costs is None else self.free / self.costs[indices]

    def spending(self, indices: Indices) -> Array:
        """What one run costs at each point."""
        return np.ones(indices.shape) if self.costs is None else self.costs[indices]

    def caps_at(self, indices: Indices) -> Array | None:
        """The caps of some candidates, if there are any."""
        return None if self.caps is None else self.caps[indices]

    def upper(self, indices: Indices) -> Array | None:
        """The caps that a solver on these points keeps to. They always leave it an interior."""
        if self.caps is None:
            return None
        return np.asarray(self.caps[indices] * max(1.0, (1 + _INTERIOR) / self.room(indices)))

    def room(self, indices: Indices) -> float:
        """The largest share that some points can hold together."""
        return np.inf if self.caps is None else float(self.caps[indices].sum())

    def holds(self, indices: Indices) -> bool:
        """Whether some points have room for a whole design."""
        return len(indices) > 0 and self.room(indices) >= 1 - _ROUNDING

    def exceeds(self, indices: Indices, shares: Array) -> bool:
        """Whether some candidate has more than its cap."""
        inside = indices < self.size
        return self.caps is not None and any(shares[inside] > self.caps[indices[inside]] + _SLACK)

    def run_limits(self, total: int) -> Indices | None:
        """The most of `total` runs that each candidate may have."""
        if self.caps is None:
            return None
        # A cap of 1/12 times 12 runs must come to 1, whichever way it was rounded.
        return np.asarray(
            np.minimum(self.caps, 1.0) * total * (1 + _ROUNDING) + _SLACK, dtype=np.intp
        )

    def next_total(self, total: int) -> int | None:
        """The first larger number of runs that the caps have room for, if one is near."""
        if self.caps is None:
            return total + 1
        caps, repeats = np.unique(np.minimum(self.caps, 1.0), return_counts=True)
        larger = total + 1 + np.arange(_TRIED)
        room = np.floor(larger[:, None] * caps[-_TRIED:] + _SLACK) @ repeats[-_TRIED:]
        return next(iter(larger[room >= larger].tolist()), None)

    def shares(self, indices: Indices, weights: Array) -> Array:
        """The shares of a design that is given by its proportions, or numbers, of runs."""
        spent = weights if self.costs is None else weights * self.costs[indices]
        shares: Array = spent / spent.sum(axis=-1, keepdims=True)
        return shares

    def weights(self, indices: Indices, shares: Array) -> Array:
        """The proportions of runs of a design that is given by its shares."""
        runs = shares * self.yields(indices)
        weights: Array = runs / runs.sum()
        return weights

    def whole(self, indices: Indices, shares: Array) -> tuple[Indices, Array]:
        """The points of a design with the existing runs, and the multiple of each one's H in M."""
        multiples = shares * self.yields(indices)
        if not len(self.fixed_indices):
            return indices, multiples
        shape = (*shares.shape[:-1], len(self.fixed_indices))
        return (
            np.concatenate([indices, np.broadcast_to(self.fixed_indices, shape)], axis=-1),
            np.concatenate([multiples, np.broadcast_to(self.fixed_weights, shape)], axis=-1),
        )

    def best(self, scores: Array, indices: Indices | None = None) -> tuple[Indices, Array]:
        """The positions and shares that maximise Σ b_i·scores_i: one point, or a knapsack.

        `scores` belong to `indices`, or to all the candidates. They come in falling order.
        """
        if self.caps is None:
            return np.array([scores.argmax()]), np.ones(1)
        caps = self.caps if indices is None else self.caps[indices]
        top = largest(scores, int(1 / caps.min()) + 2)
        top = top[np.argsort(-scores[top], kind="stable")]
        filled = np.minimum(np.cumsum(caps[top]), 1.0)
        used = int(np.searchsorted(filled, 1.0)) + 1
        return top[:used], np.diff(filled[:used], prepend=0.0)

    def maximum(self, scores: Array, indices: Indices | None = None) -> float:
        """The largest Σ b_i·scores_i over the allowed shares."""
        if self.caps is None:
            return float(scores.max())
        positions, shares = self.best(scores, indices)
        return float(scores[positions] @ shares)

    def marginal(self, scores: Array, indices: Indices | None = None) -> float:
        """The score that a further point must beat to raise that maximum."""
        return float(scores[self.best(scores, indices)[0][-1]])

    def fit(self, indices: Indices, shares: Array) -> Array:
        """Shares much like these that sum to 1 and, if the points allow, obey the caps."""
        fitted: Array = shares / shares.sum()
        if self.caps is None:
            return fitted
        caps = self.caps[indices]
        fitted = np.minimum(fitted, caps)
        room = caps - fitted
        missing = 1.0 - fitted.sum()
        if room.sum() <= missing:
            return np.asarray(caps / caps.sum())
        return np.asarray(fitted + room * (missing / room.sum())) if missing > 0 else fitted
