"""The fast engine's outer loop: solve on a few points, price the rest, exchange, and repeat.

An optimum needs few points, and one matrix product says which others would improve it. Most
rounds price only a pool; all the candidates are priced when the pool has nothing more to give.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...criteria import Dual, Program
from ...criteria.arrays import TINY, Array, Indices, promising, union
from ...criteria.compound import FLOOR_SLACK
from ...criteria.contract import Term
from ...criteria.majorant import Majorant
from ...criteria.whitening import spread_sample
from ..contract import (
    FOR_INNER,
    FOR_NOISE,
    FOR_STAGE,
    REACHABLE,
    Breakdown,
    Restricted,
    Settings,
    Solution,
)
from .pricing import POOL_SIZE, Pricer, entrants
from .vertex import reduced

MAX_ROUNDS = 400
#: How often a thorough search for pieces may overturn a finished design. A rival model with a pole
#: that can sit between any two points would do so for ever.
MAX_UPSETS = 25
#: Rounds that bring neither a new point nor a new piece, after which the loop has stalled.
PATIENCE = 3
#: With up to this many candidates, or numbers in their rows, pricing all is as cheap as a pool.
FEW, SMALL = 4 * POOL_SIZE, 25_000
#: The fallback solver's cost grows too fast to try it on more points or scenarios than this.
FALLBACK_POINTS, FALLBACK_SCENARIOS = 400, 100
#: The fewest points to bring in at a time, as a number and as a share of the working set; fewer
#: would save nothing on a solve.
ENTRANTS, GROWTH = 24, 0.25
#: A start with more points than this is first reduced to a vertex.
CROWD = 200
#: A round is solved to this share of the last gap, and to so much less when that proves too loose.
#: A pool is solved to the same share of the squared gap of its pass.
LOOSENESS, TIGHTENING = 0.02, 30
#: The factor by which the penalty on a shortfall is raised, and the most that it may reach.
PENALTY_STEP, MAX_PENALTY = 100, 1e6
#: A point of a start with less than this part of the largest share is left out.
NEGLIGIBLE = 1e-4
#: The gap that is assumed of a start, and the room under the caps below which no point leaves.
WARM_GAP, SPARE_ROOM = 0.03, 1.2
#: The gap at which a pool has earned its first pass: one from a start, and one of mere guesses.
POOL_GAP, GUESSED_POOL_GAP = 1e-3, 0.1
#: A pass also prices the points this little below the level, which may soon rise above it.
NEARLY = 0.02
#: The least and most that a first guess is moved towards equal shares, off the boundary.
WARM_MARGIN, COLD_MARGIN = 0.01, 0.5


def maximise(
    program: Program, tolerance: float, settings: Settings, start: Solution | None = None
) -> Solution:
    """Solve a program to a relative gap of `tolerance`, or as nearly as it can be solved.

    The design keeps every working point, however small its share. It misses a floor only if no
    penalty could make it meet them all.
    """
    while True:
        # No multiplier exceeds the penalty, so this aim costs at most a tenth of the tolerance.
        small = min(tolerance * (program.offset or 1.0) / program.penalty, FLOOR_SLACK / 2)
        program = replace(program, aim=small / FOR_NOISE)
        solution = _with_fallback(program, tolerance, settings, start)
        met = program.shortfall(solution.indices, solution.shares) <= small
        hopeless = solution.bound < 0 and not program.offset
        if met or hopeless or program.penalty >= MAX_PENALTY * (program.offset or 1.0):
            return solution
        if settings.clock.expired():
            return solution
        program, start = replace(program, penalty=PENALTY_STEP * program.penalty), solution


def _with_fallback(
    program: Program, tolerance: float, settings: Settings, start: Solution | None
) -> Solution:
    search = _Search(program, tolerance, settings, start)
    first = search.run()
    rounding = max((whitening.rounding for whitening in program.whitenings), default=0.0)
    reachable = max(tolerance, settings.tol / 2, REACHABLE, FOR_NOISE * rounding)
    if (
        first.bound - first.value <= reachable * program.unit(first.value)
        or first.value < 0 < program.shortfall(first.indices, first.shares)
        or settings.fallback is None
        or search.upsets >= MAX_UPSETS
        or len(first.indices) > FALLBACK_POINTS
        or sum(whitening.scenarios for whitening in program.whitenings) > FALLBACK_SCENARIOS
        or settings.clock.expired()
    ):
        return first
    try:
        other = replace(settings, inner=settings.fallback, shortcut=None)
        second = _Search(program, tolerance, other, first).run()
    except Breakdown:
        return first
    design = max(first, second, key=lambda solution: solution.value)
    proof = min(first, second, key=lambda solution: solution.bound)
    helped = design is second or proof is second
    return replace(design, duals=proof.duals, bound=proof.bound, fell_back=helped)


class _Prices(NamedTuple):
    """Some points (None for all), their scores, and whether no other candidate does better."""

    points: Indices | None
    scores: Array
    proven: bool


class _Search:
    """The working points with their shares, the pool, and the best design and proof so far."""

    def __init__(
        self, program: Program, tolerance: float, settings: Settings, start: Solution | None
    ) -> None:
        self.program, self.tolerance, self.clock = program, tolerance, settings.clock
        self.inner, self.shortcut = settings.inner, settings.shortcut
        self.allocation = allocation = program.allocation
        whitenings = program.whitenings
        self.entrants = max([ENTRANTS, *(2 * whitening.parameters for whitening in whitenings)])
        self.pricer, self.upsets, self.idle, self.looseness = Pricer(), 0, 0, LOOSENESS
        self.best: tuple[float, Indices, Array] | None = None
        self.proof: Dual | None = None
        self.bound = np.inf
        anchors = union(
            np.empty(0, dtype=np.intp), *(whitening.anchors for whitening in whitenings)
        )
        #: Never dropped: the points that keep the rank, and those that came back after a drop.
        self.kept = np.zeros(allocation.size, dtype=bool)
        self.kept[anchors] = True
        self.dropped = np.zeros(allocation.size, dtype=bool)
        self.dense = allocation.size <= max(settings.dense, ENTRANTS)
        self.indices = np.arange(allocation.size) if self.dense else union(anchors, self._spread())
        #: The gap of the last round, and that to which the pool is worth solving before a pass.
        self.gap, self.enough = 1.0, max(POOL_GAP, tolerance)
        self.pool: Indices | None = None
        width = sum(
            whitening.scenarios * whitening.responses * whitening.parameters
            for whitening in whitenings
        )
        if allocation.size > FEW and allocation.size * width > SMALL:
            self.pool = start.pool if start is not None and len(start.pool) else self._first_pool()
        self.shares = np.full(len(self.indices), 1 / len(self.indices))
        if start is not None:
            self._resume(start, anchors)
        elif len(anchors) and not allocation.capped and not self.dense:
            # Equal shares on p well-spread points are nearer the optimum than equal shares on all.
            self.shares = self.kept[self.indices] / len(anchors)

    def _first_pool(self) -> Indices:
        """A sample and the points of highest leverage, the best of which join the working set."""
        whitening, allocation = self.program.whitenings[0], self.allocation
        majorant = Majorant(allocation, [Term(whitening.regressors, whitening.basis)])
        scores = (
            majorant.at() if whitening.leverage is None else majorant.of_traces(whitening.leverage)
        )
        self.pricer.remember(majorant, scores)
        best = promising(scores, POOL_SIZE // 2)
        self.indices = union(
            self.indices, entrants(self.program, best, scores[best], self.entrants)
        )
        self.enough = max(GUESSED_POOL_GAP, self.tolerance)
        return union(spread_sample(allocation.size), best)

    def _spread(self) -> Indices:
        """Evenly spaced candidates; with caps, enough to hold the whole design twice."""
        size, count = self.allocation.size, ENTRANTS // 2
        while True:
            points = union(np.linspace(0, size - 1, min(count, size)).astype(np.intp))
            if count >= size or self.allocation.room(points) >= 2:
                return points
            count = count * 3 // 2

    def _resume(self, start: Solution, anchors: Indices) -> None:
        relative = start.shares / self.program.sizes(start.indices)
        useful = np.minimum(relative, 1.0) > NEGLIGIBLE * min(relative.max(), 1.0)
        room = self.dense or self.allocation.capped or not len(anchors)
        others = self.indices if room else anchors
        self.indices, self.shares = start.indices[useful], start.shares[useful]
        if len(self.indices) > CROWD and not self.dense:
            self.shares = reduced(self.program, self.indices, self.shares)
            self.indices, self.shares = self.indices[self.shares > 0], self.shares[self.shares > 0]
        self._enter(others)
        self.gap = WARM_GAP

    def _enter(self, points: Indices) -> None:
        indices = union(self.indices, points)
        shares = np.zeros(len(indices))
        shares[np.searchsorted(indices, self.indices)] = self.shares
        self.indices, self.shares = indices, shares / shares.sum()

    @property
    def _tight(self) -> bool:
        return self.dense or self.looseness * self.gap < FOR_NOISE * self.tolerance

    def _solve(self) -> Restricted:
        """Solve on the working points: loosely while the gap is large, and ever tighter if idle."""
        finest = self.tolerance / (FOR_INNER if self.idle < 2 else FOR_INNER**2)
        tolerance = finest if self._tight else self.looseness * self.gap
        if self.shortcut is not None:
            quick = self.shortcut(self.program, self.indices, self.shares, tolerance)
            if quick is not None:
                self.shares = quick.shares
                return quick
        margin = COLD_MARGIN if self.idle else min(max(self.gap**0.5, WARM_MARGIN), COLD_MARGIN)
        sizes = self.program.sizes(self.indices)
        shares = (1 - margin) * np.minimum(self.shares, sizes) + margin * sizes / len(self.shares)
        shares /= shares.sum()
        result = self.inner(self.program, self.indices, shares, tolerance, margin, self.clock)
        self.shares = self.allocation.fit(self.indices, result.shares)
        return result

    def run(self) -> Solution:
        """Exchange points until the gap is proven, nothing helps any more, or time is up."""
        spread = (self.shares + 1 / len(self.shares)) / 2
        self.program.generate(self.indices, spread, thorough=False)
        for rounds_left in reversed(range(MAX_ROUNDS)):
            try:
                result = self._solve()
            except Breakdown:
                if self.proof is None:
                    raise
                break
            if self._round(result, not rounds_left or self.idle >= PATIENCE):
                break
        assert self.best is not None and self.proof is not None
        value, indices, shares = self.best
        pool = np.empty(0, dtype=np.intp) if self.pool is None else self.pool
        return Solution(indices, shares, (self.proof,), value, self.bound, pool)

    def _round(self, result: Restricted, last: bool) -> bool:
        """Measure a solve, price the candidates, and exchange points; say whether that is all."""
        program, tight = self.program, self._tight
        grew = program.generate(self.indices, self.shares, thorough=False)
        value = result.value or program.merit(self.indices, self.shares)
        unit, last = max(program.unit(value), TINY), last or self.clock.expired()
        prices = self._price(program.majorant(result.dual), value, unit, last)
        reached = self._keep_proof(result.dual, prices)
        done = last or (prices.proven and reached - value <= self.tolerance * unit)
        if done and program.generate(self.indices, self.shares):
            self.upsets += 1
            grew, value = True, program.merit(self.indices, self.shares)
            done = last or self.upsets >= MAX_UPSETS or reached - value <= self.tolerance * unit
        if self.best is None or grew or value >= self.best[0]:
            self.best = value, self.indices, self.shares
        if not done:
            self.gap = min(max((reached - value) / unit, self.tolerance), 1.0)
            self._adapt(self._exchange(prices, unit) or grew, tight)
        return done

    def _keep_proof(self, dual: Dual, prices: _Prices) -> float:
        """The bound on the points priced, which is kept if they are all that matter."""
        reached = self.allocation.maximum(prices.scores, prices.points)
        if prices.proven and (self.proof is None or reached < self.bound):
            self.proof, self.bound = dual, reached
        return reached

    def _adapt(self, progressed: bool, tight: bool) -> None:
        if progressed:
            self.idle = 0
        elif tight:
            self.idle, self.enough = self.idle + 1, np.inf
        else:
            # The working points suffice, so it was the solve that was too loose.
            self.looseness /= TIGHTENING

    def _price(self, majorant: Majorant, value: float, unit: float, last: bool) -> _Prices:
        """Price the pool or, if that has no more to give, all the candidates."""
        if self.pool is None:
            return _Prices(None, majorant.at(), True)
        points = union(self.pool, self.indices)
        scores = majorant.at(points)
        if not last and self.allocation.maximum(scores, points) - value > self.enough * unit:
            return _Prices(points, scores, False)
        points, scores = self._pass(majorant, points, scores)
        gap = min((self.allocation.maximum(scores, points) - value) / unit, 1.0)
        self.enough = max(LOOSENESS * gap**2, self.tolerance)
        return _Prices(points, scores, True)

    def _pass(self, majorant: Majorant, pool: Indices, scores: Array) -> tuple[Indices, Array]:
        """Price every candidate that could matter, and return a new pool with its scores."""
        level = float(scores[np.searchsorted(pool, self.indices)] @ self.shares)
        hopeful, priced = self.pricer.price(majorant, level - NEARLY * abs(level))
        best = promising(priced, max(POOL_SIZE, 2 * len(self.indices)))
        self.pool = union(best if hopeful is None else hopeful[best], self.indices)
        return self.pool, majorant.at(self.pool)

    def _exchange(self, prices: _Prices, unit: float) -> bool:
        """Drop points far below the level and add some above it; say whether any were added."""
        allocation, indices, (points, scores, _) = self.allocation, self.indices, prices
        positions = indices if points is None else np.searchsorted(points, indices)
        own = scores[positions]
        level = allocation.marginal(own, indices) if allocation.capped else float(own @ self.shares)
        # What is no better than the working points' own error is no evidence of a missing point.
        highest = level if allocation.capped else own.max()
        improving = scores > highest + self.tolerance * unit / FOR_STAGE
        improving[positions] = False
        above = np.flatnonzero(improving)
        if not len(above):
            return False
        far = (level - own) / unit * self.program.sizes(indices) ** 2
        stay = self.kept[indices] | (far <= self.shares * len(indices))
        if allocation.room(indices[stay]) < SPARE_ROOM:
            stay[:] = True
        count = max(self.entrants, int(stay.sum() * GROWTH))
        new = entrants(
            self.program, above if points is None else points[above], scores[above], count
        )
        self.kept[new] |= self.dropped[new]
        self.dropped[indices[~stay]] = True
        self.indices, self.shares = indices[stay], self.shares[stay]
        self._enter(new)
        return True
