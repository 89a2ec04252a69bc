"""A compound over a region, and the designs that a search finds there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...criteria import Compound, Dual
from ...criteria.arrays import Array, Indices, union
from ...criteria.mean import whitenings_of
from ...criteria.whitening import spread_sample
from ...problem.domains.region import Region
from ...problem.domains.support import Support, distinct
from ...solvers.contract import Solution
from ...solvers.neighbours import NEAR

#: The most points of high variance among which G's peaks are looked for.
MAX_HIGH = 20_000


@dataclass(frozen=True, eq=False)
class Found(Support):
    """A support with its score, and the duals that it was solved with."""

    value: float = 0.0
    duals: tuple[Dual, ...] = ()


def solution_at(numbers: Indices, design: Found, bound: float = np.inf) -> Solution:
    """A design among candidates that give its rows these numbers, which may repeat."""
    return Solution(*design.among(numbers), (), design.value, bound)


@dataclass
class Objective:
    """What is to be maximised over a region.

    Parameters
    ----------
    whole
        The compound on the problem's candidates.
    singles
        The refined optimum of each criterion; none if there is only one, in its own units.

    Attributes
    ----------
    witnesses, peaks
        The points at which G has been worst, and those at which it is now. G looks only at
        candidates, so a design could hide its worst variance between them if these did not stay.
    """

    region: Region
    whole: Compound
    singles: Sequence[Found] = ()

    def __post_init__(self) -> None:
        self.continuum = self.region.continuum
        self.witnesses = self.peaks = np.empty((0, len(self.continuum.steps)))
        #: How far apart, in each factor, two points can be that stand for one.
        self.reach = np.where(self.continuum.moving, 1.5 * self.continuum.steps, 0.0)

    def placed(self, solution: Solution) -> Found:
        """A design on the problem's candidates."""
        kept, value = solution.shares > 0, self.whole.score(solution.indices, solution.shares)
        weights = self.region.candidates.settings(solution.indices[kept]), solution.shares[kept]
        return Found(*weights, None, value, solution.duals)

    @cached_property
    def _anchors(self) -> Array:
        """Grid points that keep every model estimable, whatever the other candidates are."""
        anchors = [whitening.anchors for whitening in whitenings_of(self.whole.criteria)]
        return self.region.candidates.settings(
            union(*anchors, spread_sample(self.whole.allocation.size, 12))
        )

    def candidates(self, rows: Array) -> Array:
        """Some rows, followed by those that are always candidates."""
        return np.concatenate([rows, self._anchors, self.witnesses])

    def compound(self, rows: Array, others: Array | None = None) -> Compound:
        """The compound on `candidates(rows)`. `others` follow, and can only be evaluated."""
        rows = self.candidates(rows)
        every = rows if others is None else np.concatenate([rows, others])
        return self.whole.on(self.region.listing(every, len(rows)))

    def watch(self, compound: Compound, design: Solution, rows: Array) -> None:
        """Note the peaks of the variance, for any G that has the candidates `rows` as a region."""
        peaks, size = [], self.whole.allocation.size
        for gradients, factor, _ in (
            x for leaf in compound.leaves for x in leaf.watched(*design.design)
        ):
            variances = gradients.squares(factor, size + len(rows))
            high = np.flatnonzero(variances >= 0.98 * variances.max())
            high = high[np.argsort(-variances[high], kind="stable")][:MAX_HIGH]
            points = rows[np.maximum(high - size, 0)]
            points[high < size] = self.region.candidates.settings(high[high < size])
            for _ in range(8 * factor.shape[1]):
                if len(points):
                    peaks.append(points[0])
                    points = points[(np.abs(points - points[0]) > self.reach / 3).any(axis=1)]
        if peaks:
            self.peaks = distinct(np.array(peaks))[0]
            self.witnesses = distinct(np.concatenate([self.witnesses, self.peaks]))[0]

    def merged(self, design: Found, apart: Array, near: float = NEAR) -> Found:
        """The design with each cluster of neighbours at its centre of mass, and its old value."""
        rows = design.settings
        close = (apart <= near) & (np.abs(rows[:, None] - rows) <= self.reach).all(axis=-1)
        leaders = np.full(len(rows), -1)
        for at in np.argsort(-design.shares, kind="stable"):
            if leaders[at] < 0:
                leaders[close[at] & (leaders < 0)] = leaders[at] = at
        heads, groups = np.unique(leaders, return_inverse=True)
        shares = np.bincount(groups, design.shares).astype(float)
        # Averaging the offsets leaves a setting that the whole cluster shares exactly as it is.
        offsets = np.zeros((len(heads), rows.shape[1]))
        np.add.at(offsets, groups, (rows - rows[leaders]) * design.shares[:, None])
        centres = self.continuum.pulled_in(rows[heads] + offsets / shares[:, None], rows[heads])
        return replace(design, settings=centres, shares=shares)
