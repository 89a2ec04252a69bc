"""The best design on a region: solve on a short list, climb the dual's score, add the peaks.

By the equivalence theorem nothing is left to gain once no peak is above the design's own level. The
list also gets points part of the way from each support point to its peak, so that points and
weights move together. No derivative of a criterion in the settings is needed, so this serves every
criterion, floor and singular optimum that the solvers serve.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...criteria import Allocation, Compound, Dual, Majorant
from ...criteria.arrays import Array, Indices, Mask, largest, promising, union
from ...criteria.bound import upper_bound
from ...criteria.mean import whitenings_of
from ...criteria.whitening import spread_sample
from ...problem.domains.region import Region
from ...problem.domains.support import Support, distinct
from ...solvers.contract import FOR_NOISE, FOR_SOLVE, Breakdown, Settings, Solution
from ...solvers.neighbours import NEAR, separations
from ...solvers.weights.working_set import maximise
from ..references import optimum
from ..solve import FloorsUnreachable, finish, solve

#: The most rounds, and how many in a row may bring no progress.
MAX_ROUNDS, PATIENCE = 80, 4
#: Over how many rounds K must have stopped gaining.
K_ROUNDS = 3
#: How far towards its peak a support point is offered a place.
PART_WAY = np.array([0.15, 0.3, 0.45, 0.65])
#: The most support points that are climbed from, and the most peaks of earlier rounds that stay.
MOST_CLIMBED, POOL = 400, 1500
#: How many of those peaks are climbed from for their scores, and as many for their spread.
RISING = 16
#: A round is solved to this part of what is left to gain.
LOOSENESS = 0.01
#: With K in the mean, how far above J its cuts may leave the bound, and how often they are renewed.
LOOSE_CUTS, MOST_RECUTS = 2e-4, 4
#: Candidates that are on every list beside the anchors, so that each model keeps its scale.
SPREAD = 12
#: Peaks of G's variance count if they are within this of the highest.
HIGH = 0.02


@dataclass(frozen=True, eq=False)
class Found(Support):
    """A support with its score, the duals that it was solved with, and what is left to gain."""

    value: float = 0.0
    duals: tuple[Dual, ...] = ()
    excess: float = np.inf
    #: The peaks of the first dual's score.
    peaks: Array | None = None

    def solution(self, numbers: Indices, bound: float = np.inf) -> Solution:
        """The design among candidates that give its units these numbers."""
        return Solution(*self.among(numbers), (), self.value, bound)


class Search:
    """A compound over a region.

    Parameters
    ----------
    whole
        The compound on the problem's candidates.
    singles
        The best design of each criterion; none if there is only one, in its own units.

    Attributes
    ----------
    witnesses
        The units at which G has been worst. It looks only at a list, so a design could hide its
        worst variance between the listed units if these did not stay.
    """

    def __init__(
        self, region: Region, whole: Compound, settings: Settings, singles: Sequence[Found] = ()
    ) -> None:
        self.region, self.whole, self.settings, self.singles = region, whole, settings, singles
        self.continuum = region.continuum
        self._shares_k = bool(whole.k_importance and whole.others)
        self.witnesses = self._pool = region.missed[:0]
        #: How far apart, in each factor, two points can be that stand for one.
        self.reach = np.where(self.continuum.moving, 1.5 * self.continuum.steps, 0.0)

    def placed(self, solution: Solution) -> Found:
        """A design on the problem's candidates."""
        kept, value = solution.shares > 0, self.whole.score(*solution.design)
        settings = self.region.candidates.settings(solution.indices[kept])
        return Found(settings, solution.shares[kept], None, value, solution.duals)

    @cached_property
    def _anchors(self) -> Array:
        """Candidates that keep every model estimable, whatever else is on a list."""
        anchors = [whitening.anchors for whitening in whitenings_of(self.whole.criteria)]
        spread = spread_sample(self.whole.allocation.size, SPREAD)
        return self.region.candidates.settings(union(*anchors, spread))

    def listed(self, settings: Array) -> Array:
        """Some units, followed by those that are on every list."""
        return np.concatenate([settings, self._anchors, self.witnesses])

    def compound(self, settings: Array, others: Array | None = None) -> Compound:
        """The compound on `listed(settings)`. `others` follow, and can only be evaluated."""
        listed = self.listed(settings)
        every = listed if others is None else np.concatenate([listed, others])
        return self.whole.on(self.region.listing(every, len(listed)))

    def run(self, design: Found, tolerance: float) -> Found:
        """A design with no more than `tolerance` left to gain, if the search can get there."""
        design = self._in_rounds(design, tolerance)
        # A proof with K in the mean also needs the cuts at other κ to be tight.
        with suppress(Breakdown, FloorsUnreachable):
            for _ in range(MOST_RECUTS if self._shares_k else 0):
                if self.settings.clock.expired() or not self._cuts_are_loose(design):
                    break
                found = self.solved(design, self._pool, tolerance / FOR_SOLVE)
                design = replace(found, excess=design.excess)
        return design

    def _in_rounds(self, design: Found, tolerance: float) -> Found:
        """Look round and solve, in turn."""
        least, gains, idle, held = np.inf, [np.inf], 0, False
        for _ in range(MAX_ROUNDS):
            design, offered = self._looked_round(design)
            if not self.whole.concave:
                # K's duals are far from unique, and most of them overstate what is left.
                recent = gains[-1:] if self._shares_k else gains[-K_ROUNDS:]
                design = replace(design, excess=min(design.excess, max(recent)))
            done = design.excess <= tolerance + FOR_NOISE * self.whole.rounding or idle >= PATIENCE
            if (done and not held) or self.settings.clock.expired():
                break
            # A round at a fixed κ costs far less than the search over κ, which comes last.
            held = self._shares_k and not done
            accuracy = max(tolerance / FOR_SOLVE, LOOSENESS * min(design.excess, LOOSENESS))
            try:
                found = self.solved(design, offered, accuracy, held)
            except (Breakdown, FloorsUnreachable):
                break
            gained = abs(found.value / design.value - 1) if design.value > 0 else np.inf
            idle = 0 if gained > tolerance / FOR_SOLVE or design.excess < least / 2 else idle + 1
            gains.append(max(gained, accuracy))
            design, least = replace(found, excess=design.excess), min(least, design.excess)
        return design

    def _looked_round(self, design: Found) -> tuple[Found, Array]:
        """The design with what is left to gain, and the units that could bring it."""
        heaviest = largest(design.shares, MOST_CLIMBED)
        near, score = design.settings[heaviest], self.whole.majorant(design.duals[0])
        level, unit = self.level(design, score)
        starts = np.concatenate([near, self._rising(score, near)])
        peaks, heights = self.region.gainful(score, starts, level, unit)
        excess = max((heights.max() - level) / unit, self.watch(design))
        if not excess > 0:
            return replace(design, excess=0.0, peaks=peaks), peaks[:0]
        self._keep(peaks, heights, heights >= level - excess * unit / 10)
        moves = PART_WAY[:, None] * (peaks[: len(near)] - near)[:, None]
        between = self.continuum.stepped(near, moves).reshape(-1, near.shape[1])
        between = np.concatenate([between, self.merged(design).settings])
        between = between[self.continuum.allows(between)]
        between = between[np.isfinite(self.region.scores(score, between))]
        offered = np.concatenate([self._pool, between])
        return replace(design, excess=float(excess), peaks=peaks), offered

    def _keep(self, peaks: Array, heights: Array, chosen: Mask | Indices) -> None:
        fresh = self._apart(peaks[chosen], heights[chosen])
        self._pool = np.concatenate([self._pool, fresh])[-POOL:]

    def _cuts_are_loose(self, design: Found) -> bool:
        """Whether the peaks of the cuts, which are kept, leave the bound on J too high."""
        whole, near = self.whole, design.settings[:MOST_CLIMBED]

        def climbed(score: Majorant) -> float:
            level = float(self.region.scores(score, near).max())
            peaks, heights = self.region.gainful(
                score, near, level, self.region.gross(score, design)
            )
            self._keep(peaks, heights, np.union1d(np.arange(len(near)), largest(heights, RISING)))
            return float(np.nanmax(self.region.scores(score, peaks)))

        cuts = [dual for dual in design.duals if whole.owner(dual) is whole]
        bound = upper_bound(whole, cuts, climbed, float(1 / whole.optima[whole.k]))
        return bound > design.value * (1 + LOOSE_CUTS)

    def _rising(self, score: Majorant, near: Array) -> Array:
        """The highest peaks of earlier rounds, which may be needed again."""
        if not len(self._pool) or len(self.continuum.lines) == 1:
            return near[:0]
        scores = np.nan_to_num(self.region.scores(score, self._pool), nan=-np.inf)
        return np.asarray(self._pool[promising(scores, RISING)])

    def level(self, design: Found, score: Majorant) -> tuple[float, float]:
        """A design's own score, and what a gain in it is relative to."""
        if self.whole.concave and design.value > 0:
            return design.value, design.value
        scores = self.region.scores(score, design.settings)
        level = float(scores @ design.shares)
        if self.whole.others is not None:
            return level, abs(level)
        return level, self.region.gross(score, design)

    def _apart(self, settings: Array, heights: Array) -> Array:
        """The highest of each group of climbs that have ended at the same peak."""
        settings = settings[np.argsort(-heights, kind="stable")]
        with np.errstate(divide="ignore"):
            keys = np.log(np.abs(settings - self.continuum.lower.clip(-1e300))).round(3)
        keys = np.where(self.continuum.moving, keys, settings)
        return np.asarray(settings[np.unique(keys, axis=0, return_index=True)[1]])

    def variances(self, design: Support) -> list[tuple[Majorant, float]]:
        """For any G that looks at the whole region: the variance, and its largest on the list."""
        if not any(leaf.follows for leaf in self.whole.leaves):
            return []
        settings, numbers = distinct(design.settings)
        plain, leaves = Allocation(self.whole.allocation.size), self.compound(settings).leaves
        terms = [term for leaf in leaves for term in leaf.watched(*design.among(numbers))]
        return [
            (
                Majorant(plain, [x]),
                float(x.regressors.squares(x.factor, x.regressors.shape[1]).max()),
            )
            for x in terms
        ]

    def watch(self, design: Support) -> float:
        """Take the peaks of any G's variance as witnesses, and say how much higher they are."""
        excess = 0.0
        for variance, listed in self.variances(design):
            peaks, heights = self.region.best(variance, design.settings[:MOST_CLIMBED])
            if heights.max() > listed * (1 + self.region.gain):
                chosen = heights >= (1 - HIGH) * heights.max()
                high = self._apart(peaks[chosen], heights[chosen])
                self.witnesses = distinct(np.concatenate([self.witnesses, high]))[0]
                excess = max(excess, heights.max() / listed - 1)
        return excess

    def value_of(self, design: Found) -> float:
        """A design's value on the region. For G that may be less than on its own list."""
        if not self.variances(design):
            return design.value
        self.watch(design)
        rows, numbers = distinct(design.settings)
        return self.compound(rows).score(*design.among(numbers))

    def solved(self, design: Found, others: Array, tol: float, hold_kappa: bool = False) -> Found:
        """The best design on its own units, the singles' and some others."""
        designs, settings = [design, *self.singles], replace(self.settings, tol=tol, fallback=None)
        units, numbers = distinct(np.concatenate([*(one.settings for one in designs), others]))
        compound, offsets = self.compound(units), np.cumsum([0, *(len(x.shares) for x in designs)])
        start, *singles = (
            one.solution(numbers[offset:], one.value * (1 + tol))
            for offset, one in zip(offsets, designs, strict=False)
        )
        if hold_kappa:
            program = compound.program_near(compound.own_kappa(*start.design), *start.design)
            found = finish(compound, maximise(program, tol / FOR_SOLVE, settings, start), settings)
        else:
            if len(compound.used) == 1:
                singles = [optimum(compound.criteria[compound.used[0]], settings, start)]
                singles *= len(compound.criteria)
            found = solve(compound, singles, settings, start)
        value = compound.score(*found.design)
        return Found(self.listed(units)[found.indices], found.shares, None, value, found.duals)

    def merged(self, design: Found, near: float = NEAR) -> Found:
        """The design with each cluster of neighbours at its centre of mass, and its old value."""
        rows = design.settings
        apart = separations(self.compound(rows), np.arange(len(rows)))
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
