"""A compound over a continuum, and designs that are known by their coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...criteria import Compound, Dual, WorstVariance
from ...criteria.arrays import Array, Indices, union
from ...criteria.mean import whitenings_of
from ...criteria.whitening import spread_sample
from ...problem import Problem
from ...problem.restriction import Restriction
from ...problem.spaces.continuum import Continuum
from ...solvers.contract import Solution
from ...solvers.neighbours import NEAR, used_leaves

#: The most points of high variance among which G's peaks are looked for.
MAX_HIGH = 20_000


class Placed(NamedTuple):
    """A design by its coordinates, with its score and the duals that it was solved with."""

    rows: Array
    shares: Array
    value: float
    duals: tuple[Dual, ...] = ()


def distinct(rows: Array) -> tuple[Array, Indices]:
    """The different rows in order, and the position of each given row among them."""
    found, positions = np.unique(rows + 0.0, axis=0, return_inverse=True)
    return found, positions.ravel()


def solution_at(numbers: Indices, design: Placed, bound: float = np.inf) -> Solution:
    """A design among candidates that give its rows these numbers, which may repeat."""
    indices, which = np.unique(numbers[: len(design.rows)], return_inverse=True)
    return Solution(
        indices, np.bincount(which, design.shares).astype(float), (), design.value, bound
    )


@dataclass
class Aim:
    """What is to be maximised over a continuum.

    Parameters
    ----------
    whole, on
        The compound on the problem's candidates, and its maker for any other points.
    references
        The refined optimum of each criterion; none if there is only one, in its own units.

    Attributes
    ----------
    witnesses, peaks
        The points at which G has been worst, and those at which it is now. G looks only at
        candidates, so a design could hide its worst variance between them if these did not stay.
    """

    problem: Problem
    continuum: Continuum
    whole: Compound
    on: Callable[[Restriction], Compound]
    singles: Sequence[Placed] = ()

    def __post_init__(self) -> None:
        self.witnesses = self.peaks = np.empty((0, len(self.continuum.steps)))
        #: How far apart, in each factor, two points can be that stand for one.
        self.reach = np.where(self.continuum.moving, 1.5 * self.continuum.steps, 0.0)

    def rows(self, indices: Indices) -> Array:
        """The coordinates of some of the problem's candidates."""
        return self.continuum.coordinates(self.problem.point_set, indices)

    def placed(self, solution: Solution) -> Placed:
        """A design on the problem's candidates."""
        kept, value = solution.shares > 0, self.whole.score(solution.indices, solution.shares)
        weights = self.rows(solution.indices[kept]), solution.shares[kept]
        return Placed(*weights, value, solution.duals)

    @cached_property
    def _anchors(self) -> Array:
        """Grid points that keep every model estimable, whatever the other candidates are."""
        anchors = [whitening.anchors for whitening in whitenings_of(self.whole.criteria)]
        return self.rows(union(*anchors, spread_sample(self.whole.allocation.size, 12)))

    def candidates(self, rows: Array) -> Array:
        """Some rows, followed by those that are always candidates."""
        return np.concatenate([rows, self._anchors, self.witnesses])

    def compound(self, rows: Array, others: Array | None = None) -> Compound:
        """The compound on `candidates(rows)`. `others` follow, and can only be evaluated."""
        rows = self.candidates(rows)
        table = self.continuum.table(rows if others is None else np.concatenate([rows, others]))
        return self.on(Restriction(self.problem, table, len(rows)))

    def watch(self, compound: Compound, design: Solution, rows: Array) -> None:
        """Note the peaks of the variance, for any G that has the candidates `rows` as a region."""
        peaks, size = [], self.problem.allocation.size
        for part, original in zip(used_leaves(compound), used_leaves(self.whole), strict=True):
            if not isinstance(part, WorstVariance) or not isinstance(original, WorstVariance):
                continue
            if part.gradients is original.gradients:
                continue
            factor = (
                part.whitening.basis @ part.whitening.inverse(design.indices, design.shares).root
            )
            variances = part.gradients.squares(factor, size + len(rows))
            high = np.flatnonzero(variances >= 0.98 * variances.max())
            high = high[np.argsort(-variances[high], kind="stable")][:MAX_HIGH]
            points = rows[np.maximum(high - size, 0)]
            points[high < size] = self.rows(high[high < size])
            for _ in range(8 * part.whitening.parameters):
                if len(points):
                    peaks.append(points[0])
                    points = points[(np.abs(points - points[0]) > self.reach / 3).any(axis=1)]
        if peaks:
            self.peaks = distinct(np.array(peaks))[0]
            self.witnesses = distinct(np.concatenate([self.witnesses, self.peaks]))[0]

    def merged(self, design: Placed, apart: Array, near: float = NEAR) -> Placed:
        """The design with each cluster of neighbours at its centre of mass, and its old value."""
        rows = design.rows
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
        return design._replace(rows=centres, shares=shares)
