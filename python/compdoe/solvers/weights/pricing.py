"""Finding the candidates that would improve a design, with few passes over all of them."""

import numpy as np

from ...criteria import Program
from ...criteria.arrays import Array, Indices, peaks, promising, row_squares, union
from ...criteria.majorant import Majorant

#: Candidates that a pool takes from one pass, for their scores and as many again for their spread.
POOL_SIZE = 1024
#: Rows with a larger squared cosine than this are near-copies; the fewest to compare for that.
ALIKE, SHORTLIST = 0.9, 48
#: A factor nearer to singular than this bounds no other. Otherwise this covers the rounding error.
SINGULAR, SAFETY = 1e-9, 1 + 1e-4
#: Gathering scattered rows costs so many times as much as streaming through them.
GATHERING = 6


class Pricer:
    """Passes over the candidates. Each full one lets later ones skip the hopeless points.

    If B = B₀C then ‖fᵀB‖² ≤ ‖C‖²·‖fᵀB₀‖², so a point that scored low enough under B₀ cannot reach
    the level under B.
    """

    def __init__(self) -> None:
        self._known: tuple[Majorant, Array] | None = None

    def price(self, majorant: Majorant, level: float) -> tuple[Indices | None, Array]:
        """Candidates (None for all) among which is each that scores `level`, and their scores."""
        hopeful = self._hopeful(majorant, level)
        if hopeful is not None:
            return hopeful, majorant.at(hopeful)
        return None, self.remember(majorant, majorant.at())

    def remember(self, majorant: Majorant, scores: Array) -> Array:
        """Take note of a full pass, and return its scores."""
        self._known = majorant, scores
        return scores

    def _hopeful(self, majorant: Majorant, level: float) -> Indices | None:
        if self._known is None or len(majorant.terms) > 1 or majorant.allocation.capped:
            return None
        old, scores = self._known
        before, now = old.terms[0].factor, majorant.terms[0].factor
        if len(before) > 1 or before.shape[1] != before.shape[2]:
            return None
        lengths = np.sqrt(row_squares(before[0]))[:, None]
        left, singular, _ = np.linalg.svd(before[0] / np.where(lengths > 0, lengths, 1.0))
        if not singular[-1] > SINGULAR * singular[0]:
            return None
        change = left.T @ (now[0] / lengths) / singular[:, None]
        growth = np.linalg.svd(change, compute_uv=False)[0] ** 2 * SAFETY
        hopeful = scores >= old.constant + (level - majorant.constant) / growth
        few = 0 < np.count_nonzero(hopeful) < len(scores) / GATHERING
        return np.flatnonzero(hopeful) if few else None


def entrants(program: Program, points: Indices, scores: Array, count: int) -> Indices:
    """About `count` of some improving points: the best, but not near-copies of one another."""
    if len(points) <= count:
        return points
    shortlist = promising(scores, max(count, SHORTLIST))
    shortlist = shortlist[np.argsort(-scores[shortlist], kind="stable")]
    whitenings = program.whitenings
    if not whitenings:
        return np.asarray(points[peaks(scores, count)])
    rows = np.concatenate(
        [
            (whitening.regressors[points[shortlist]][0] @ whitening.basis[0])
            for whitening in whitenings
        ],
        axis=-1,
    ).reshape(len(shortlist), -1)
    rows /= np.sqrt(row_squares(rows) + 1e-300)[:, None]
    alike = (rows @ rows.T) ** 2 > ALIKE
    # A point leads its kind if the first that is like it, in order of score, is itself.
    chosen = shortlist[alike.argmax(axis=1) >= np.arange(len(shortlist))][:count]
    if len(chosen) < count:
        # On a fine grid the optimum lies between the peaks and the present points.
        chosen = union(chosen, peaks(scores, count - len(chosen)))
    return np.asarray(points[chosen])
