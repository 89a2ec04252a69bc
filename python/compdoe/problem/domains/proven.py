"""A region whose bound on a score is proven, by enclosing the score on boxes."""

from collections.abc import Callable

import numpy as np

from ...criteria import Majorant, Term
from ...criteria.arrays import EPSILON, Array
from ...criteria.lack_of_fit import Distances
from ..enclosures import Square, can_enclose, maximum
from ..models.model import Rows
from .contract import Domain, Offer
from .region import Region
from .support import Support, distinct

#: How often a proof starts again from a higher peak that it has come upon.
ATTEMPTS = 4
#: A peak counts as missed if it is this much above those that the search had found.
MISSED = 1e-4


def _square(term: Term) -> Square | None:
    """A term as a function of the settings, if its source is one that can be written out."""
    source, factor, fits = term.regressors.source, term.factor, None
    if isinstance(source, Distances):
        factor = (np.sqrt(source.probabilities) * factor.item())[None, :, None]
        source, fits = source.rival.truth, (source.rival.formulas, source.fits)
    if not isinstance(source, Rows):
        return None
    of = "gradients" if source.make == source.model.response.gradients else "rows"
    return Square(source.model, factor, term.sign, source.scenario, of, fits or source.rival)


class ProvenRegion(Domain):
    """Bounds the scores of a `design`, with a bounded `effort`.

    It aims at a bound within a relative `slack` of the highest peak, and failing that `enough`.
    It climbs to the `peaks` from the design's units, unless they are given.
    """

    def __init__(
        self,
        region: Region,
        design: Support,
        peaks: Array | None,
        slack: float,
        enough: float,
        effort: float,
        expired: Callable[[], bool],
    ) -> None:
        self._region, self._design, self._peaks = region, design, peaks
        self._effort, self._expired = effort, expired
        self._slack, self._enough = slack, max(slack, enough)

    def best(self, score: Majorant, near: Array) -> Offer:
        return self._region.best(score, near)

    def bound(self, score: Majorant) -> float:
        region, free = self._region, score.allocation.free
        squares = [square for term in score.terms if (square := _square(term))]
        if len(squares) < len(score.terms) or not can_enclose(region.space, squares):
            return np.inf
        if (peaks := self._peaks) is None:
            peaks = self.best(score, self._design.settings).settings
        top = float(np.nanmax(region.scores(score, peaks)))
        for _ in range(ATTEMPTS):
            # All that matters of a negative score is that it is not positive.
            level, enough = (
                max(top, 0.0) * (1 + x) - score.constant for x in (self._slack, self._enough)
            )
            found = maximum(
                region.space,
                squares,
                level / free,
                per_cost=score.allocation.costs is not None,
                effort=self._effort,
                expired=self._expired,
                enough=enough / free,
            )
            if not len(found.above):
                break
            unit = max(abs(top), region.gross(score, self._design))
            peaks, heights = region.gainful(score, found.above, top, unit)
            if heights.max() > top + MISSED * unit:
                region.missed = distinct(np.concatenate([region.missed, peaks[heights > top]]))[0]
                return np.inf
            if not (higher := float(np.nanmax(region.scores(score, peaks)))) > top:
                break
            top = higher
        rounding = 4 * EPSILON * (abs(found.bound) + abs(score.constant))
        return float(found.bound * free + score.constant + rounding)
