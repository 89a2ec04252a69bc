"""T: φ = min_β Σ w_i ‖r_i(β)‖², with r the true mean less the rival's.

Against a linear rival that is the information on the true mean, beside the rival's terms. Otherwise
each β gives a piece that is linear in the weights and lies above φ, so the bound needs no search.
The *value* does: it is the best fit that a multi-start search finds within the bounds on β.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import DesignError
from .arrays import TINY, Array, Indices, row_squares
from .contract import Concave, Term
from .fitting import polish, screen, spread_starts
from .kinds import Context, Kind, register, stored_as
from .listing import Listing
from .mean import LeastPiece, normalised
from .moves import FOLLOWED, Moves
from .regressors import Regressors, Selection
from .spectral import Spectral
from .whitening import spread_sample
from .working import SmoothForm, WorkingSet

#: Off the list, a piece with less than this part of the largest probability gives it to the others.
_IDLE = 1e-9
#: How many of the latest fits are carried to another list, enter its features, and start a search.
CARRIED, FEATURED, RETRIED = 100, 64, 32
#: Pieces are cheap to follow through a move, so this many are.
_FOLLOWED = 4 * FOLLOWED
#: A residual that is not finite counts as this, which no fit will choose; and a misfit with one.
_UNFIT, _UNFIT_MISFIT = 1e100, 1e150
#: A fit must beat the known ones by this share, its own accuracy, to be a new piece.
_GAIN = 1e-11
#: Candidates on which the rival tries to match the true mean, and a squared error that is none.
_SAMPLE, _MATCHED = 128, 1e-16


class Rival(NamedTuple):
    """A nonlinear rival in one scenario.

    `residuals` takes a list's units, and gives the function from some of their numbers and a stack
    of J parameters β to the (J, m, r) standardised residuals.
    """

    residuals: Callable[[Any], Callable[[Selection, Array], Array]]
    lower: Array
    upper: Array
    start: Array
    #: The source of the true mean, and the rival's formulas, for whatever can reason about them.
    truth: Any = None
    formulas: Any = None


class Distances(NamedTuple):
    """The source of the root mean square of the residuals of some fits."""

    rival: Rival
    fits: Array
    probabilities: Array

    @property
    def opaque(self) -> bool:
        return bool(self.rival.truth.opaque)

    def squares(self, units: Any, factor: Array) -> Array:
        squares = row_squares(self.rival.residuals(units)(slice(None), self.fits))
        return np.asarray(self.probabilities @ squares * factor.item() ** 2)

    def at(self, units: Any) -> Regressors:
        rows = np.sqrt(self.squares(units, np.ones(1)))[None, :, None, None]
        return Regressors.of(rows).made_by(self)

    def select(self, scenario: int) -> "Distances":
        return self


@stored_as("lack_of_fit")
class FitDual(NamedTuple):
    """The probabilities of the first so many pieces, with their (J, q) parameters."""

    rivals: Array
    probabilities: Array


class LackOfFit(Concave):
    """T for one scenario against a nonlinear rival, on a list of `count` units.

    One that was carried from an `origin` follows its fits, with no multi-start search, and reports
    back: moving a design's points a little moves those fits a little.
    """

    move_width, generation_effort = 2 * FOLLOWED, 30.0
    unproven = "the rival's best fit"
    remedy = (
        "The rival has many different fits; narrow its bounds, so that it has no pole within the "
        "space (keep an ED50 above 0, for example)"
    )

    def __init__(self, listing: Listing, rival: Rival, origin: "LackOfFit | None" = None) -> None:
        self.allocation, self.size = listing.allocation, 1
        self._listing, self._rival, self._origin = listing, rival, origin
        self._residuals = rival.residuals(listing.units)
        #: The parameters of each piece so far. `pieces` has its squared residuals at every point.
        self.rivals: Array = origin.rivals[-CARRIED:] if origin else np.empty((0, len(rival.start)))
        self.pieces = self._squares(self.rivals)
        self._searched: set[bytes] = set()

    def on(self, listing: Listing) -> "LackOfFit":
        return LackOfFit(listing, self._rival, self)

    def afresh(self) -> "LackOfFit":
        return LackOfFit(self._listing, self._rival._replace(start=self.rivals[0]))

    def residuals(self, points: Selection, beta: Array) -> Array:
        """The residuals for one β or a stack, with a huge one wherever the rival is not finite."""
        with np.errstate(all="ignore"):
            residuals = np.asarray(self._residuals(points, np.atleast_2d(beta)), dtype=float)
        residuals = residuals[0] if beta.ndim == 1 else residuals
        return np.where(np.abs(residuals) < _UNFIT, residuals, _UNFIT)

    def _squares(self, rivals: Array) -> Array:
        squares = [row_squares(self.residuals(slice(None), beta)) for beta in rivals]
        return np.array(squares).reshape(len(rivals), self._listing.units.size)

    def _add(self, beta: Array) -> None:
        self.rivals = np.concatenate([self.rivals, beta[None]])
        self.pieces = np.concatenate([self.pieces, self._squares(beta[None])])
        if self._origin:
            self._origin._add(beta)

    def values(self, indices: Indices, shares: Array) -> Array:
        points, multiples = self.allocation.whole(indices, shares)
        if not len(self.pieces):
            self.generate(
                indices.reshape(-1, shares.shape[-1])[0], shares.reshape(-1)[: shares.shape[-1]]
            )
        sums = (self.pieces[:, points] * multiples).sum(axis=-1)
        return np.asarray(sums.min(axis=0))[..., None]

    def _sums(self, indices: Indices, shares: Array) -> Array:
        points, multiples = self.allocation.whole(indices, shares)
        return self.pieces[:, points] @ multiples

    def after(self, moves: Moves) -> Array:
        sums = self._sums(*moves.design)
        least = np.argsort(sums, kind="stable")[:_FOLLOWED, None]
        gained, lost = (
            np.zeros(least.shape) if side is None else self.pieces[least, side] * moves.unit
            for side in moves.sides
        )
        after = sums[least, None] + gained[:, :, None] - lost[:, None]
        return np.asarray(np.maximum(after.min(axis=0), 0.0)[None] * moves.per_cost)

    def fit(self, indices: Indices, shares: Array, thorough: bool = True) -> tuple[Array, float]:
        """The rival's best parameters for a design, and their lack of fit."""
        points, multiples = self.allocation.whole(indices, shares)
        roots, bounds = np.sqrt(multiples)[:, None], (self._rival.lower, self._rival.upper)

        def misfit(betas: Array) -> Array:
            return (self.residuals(points, betas) * roots).reshape(len(betas), -1)

        starts = self.rivals[np.argsort(self.pieces[:, points] @ multiples, kind="stable")[:1]]
        with np.errstate(all="ignore"):
            if thorough or not len(starts):
                fresh = spread_starts(*bounds, self._rival.start)
                spread = np.vstack([self.rivals[-RETRIED:], fresh])
                starts = np.vstack([starts, screen(misfit, spread, *bounds)])
            return min((polish(misfit, start, *bounds) for start in starts), key=lambda fit: fit[1])

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        key, thorough = indices.tobytes() + shares.tobytes(), thorough and not self._origin
        if key in self._searched:
            return False
        beta, value = self.fit(indices, shares, thorough)
        if thorough:
            self._searched.add(key)
        if len(self.pieces) and value >= self._sums(indices, shares).min() * (1 - _GAIN):
            return False
        self._add(beta)
        return True

    def _distances(self, dual: FitDual) -> tuple[Array, Regressors]:
        count = len(dual.probabilities)
        probabilities = normalised(dual.probabilities, np.full(count, 1 / count), -np.inf)
        known = np.array_equal(dual.rivals, self.rivals[:count])
        pieces = self.pieces[:count] if known else self._squares(dual.rivals)
        rows = Regressors.of(np.sqrt(probabilities @ pieces)[None, :, None, None])
        binding = probabilities > _IDLE * probabilities.max()
        source = Distances(
            self._rival, dual.rivals[binding], probabilities[binding] / probabilities[binding].sum()
        )
        return probabilities, rows.made_by(source)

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
        return LeastPiece(working, _Sums(working, self))

    def features(self, indices: Indices) -> list[Array]:
        squares = self.pieces[-FEATURED:, indices] * self.allocation.yields(indices)
        return [np.sqrt(squares / (squares.mean(axis=1, keepdims=True) + TINY)).T[None]]

    def can_match(self, size: float) -> bool:
        """Whether the rival can equal a true mean of this squared size at every candidate."""
        count = self.allocation.size
        sample = np.union1d(spread_sample(count, _SAMPLE), [0, count - 1])
        beta, misfit = self.fit(sample, np.full(len(sample), 1 / len(sample)))
        if misfit > _UNFIT_MISFIT:
            raise DesignError(
                "the rival is not finite at every candidate; correct it or its bounds"
            )
        return bool(row_squares(self.residuals(slice(0, count), beta)).max() <= _MATCHED * size)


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


def _build(context: Context) -> Sequence[Concave]:
    rivalry = context.rival()
    parts: Sequence[Concave]
    if (both := rivalry.linear) is not None:
        last = np.eye(both.parameters)[None, :, -1:]
        parts, alike = [Spectral(both, last, -1.0)], ~both.estimable(last)
    else:
        parts = fits = [LackOfFit(rivalry.listing, rival) for rival in rivalry.nonlinear]
        alike = np.array(list(map(LackOfFit.can_match, fits, rivalry.sizes)))
    if alike.any():
        raise rivalry.indistinguishable(int(alike.argmax()))
    return parts


register(
    Kind(
        "T",
        _build,
        "tell the model apart from {rival}",
        ("rival", "bounds"),
        "the model to tell the true one from",
        method="Models were discriminated by T-optimality (see Atkinson, 2008).",
    )
)
