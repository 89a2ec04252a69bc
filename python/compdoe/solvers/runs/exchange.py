"""The search for an exact design: move one run at a time, then shake the design and try again.

The effort is counted in operations and the shakes are seeded, so the answer is the same every time.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...criteria import Compound, Criterion
from ...criteria.arrays import Array, Indices, Mask, largest, promising, transposed, union
from ...criteria.moves import SMALL_STEP, Moves
from ...criteria.whitening import spread_sample
from ..clock import Clock
from ..contract import FOR_NOISE

#: An efficiency below this is rounding error on zero.
NOTHING = 1e-10
#: A relative gain that is worth a move, and a distance from the bound that is worth no shaking.
GAIN, CLOSE = 1e-8, 1e-5
#: Shakes in a row that may fail, and the effort for all of them. 1 is the cost of a small step.
PATIENCE, EFFORT = 60, 2500.0
#: The numbers that any step may handle, and those of a pass.
STEP, PASS = 150_000, 5_000_000
#: Candidates that are tried at every step, and the most passes that look for better ones.
POOL, PASSES = 768, 6
#: However costly a move, a step tries so many points on each side. A shake moves up to half of so
#: many runs, since a descent would not find its way back from more.
FEWEST, SHAKEN = 16, 16
#: The ranks that part the best estimates into batches for checking. The first mostly settles it.
BATCHES = 0, 1, 4, 20, 84
#: In the time of one number of a move, a matrix product handles so many. With several responses a
#: move needs small matrices inverted, which makes each response so much slower.
PRODUCT_SPEED, RESPONSE_COST = 50, 10
#: What a unit of shortfall below a floor costs: enough to forbid it, or little enough to trade it.
HARD_PENALTY, SOFT_PENALTIES = 1e3, (0.3, 1.0, 3.0)
#: Moves that a singular design may take to become useful, beyond two for each of its points.
SPARE_REPAIRS = 4


class Exact(NamedTuple):
    """Sorted points, the positive number of runs at each, and η."""

    indices: Indices
    counts: Indices
    efficiencies: Array


def _width(leaf: Criterion) -> int:
    """The numbers that a criterion handles for one move."""
    responses = max((one.responses for one in leaf.whitenings), default=1)
    return leaf.size * leaf.move_width * (1 if responses == 1 else RESPONSE_COST * responses)


def _coverage(compound: Compound, moves: Moves) -> Array:
    """A score that leaps whenever a move makes more of the criteria's targets estimable."""
    total = np.zeros(moves.per_cost.shape)
    for leaf in compound.leaves:
        for whitening in leaf.whitenings:
            root, update = moves.update(whitening)
            span = np.eye(whitening.parameters) if leaf.span is None else leaf.span
            total -= update.variance(transposed(root) @ span).sum(axis=0)
    return total


class Exchange:
    """A search among designs of a fixed number of runs.

    Parameters
    ----------
    compound
        The criteria, their mean and their floors.
    needed
        The criteria whose efficiency may not be zero.
    limits
        The most runs at each candidate, if there are caps.
    scores
        The sensitivity of each candidate at the approximate optimum.
    """

    def __init__(
        self,
        compound: Compound,
        needed: Indices,
        limits: Indices | None,
        scores: Array,
        clock: Clock,
        seed: int,
    ) -> None:
        self.compound = replace(compound, criteria=tuple(x.afresh() for x in compound.criteria))
        self.allocation, self.needed, self.limits = compound.allocation, needed, limits
        self.scores, self.clock = scores, clock
        self.random = np.random.RandomState(seed % 2**32)
        parts = self.compound.leaves
        self.generated = [part for part in parts if part.generation_effort]
        self.width = sum(map(_width, parts))
        self.size = sum(w.scenarios * w.parameters**2 for part in parts for w in part.whitenings)
        self.overhead = 0.5 + 0.5 * len(parts)
        self.effort = 0.0
        #: Whether the time limit cut the search short.
        self.hurried = False
        self.penalty = HARD_PENALTY
        self.pool = union(promising(scores, POOL // 3), spread_sample(len(scores), POOL // 3))
        self.favourites = self.pool
        self._steps: dict[tuple[bytes, bytes, float, int], Exact | None] = {}

    def _efficiencies(self, indices: Indices, counts: Indices) -> Array:
        self.effort += self.overhead / 4 + counts.size * self.size / (PRODUCT_SPEED * SMALL_STEP)
        return self.compound.efficiencies(
            indices, self.allocation.shares(indices, counts.astype(float))
        )

    def measured(self, indices: Indices, counts: Indices, thorough: bool | None = False) -> Exact:
        """A design from points that may repeat. If `thorough` is None, G and T may be too high."""
        points, counts, _ = _joined(indices, counts, np.empty(0))
        for part in self.generated if thorough is not None else ():
            part.generate(
                points, self.allocation.shares(points, counts.astype(float)), bool(thorough)
            )
            self.effort += part.generation_effort
        return Exact(points, counts, self._efficiencies(points, counts))

    def estimable(self, efficiencies: Array) -> Mask:
        """Whether no needed criterion is zero."""
        return np.asarray((efficiencies[..., self.needed] > NOTHING).all(axis=-1))

    def score(self, design: Exact) -> float:
        """J if the design meets the floors, minus the shortfall if not, and −2 if it is useless."""
        if not self.estimable(design.efficiencies):
            return -2.0
        shortfall = float(self.compound.shortfall(design.efficiencies))
        return -shortfall or float(self.compound.mean(design.efficiencies))

    def _merit(self, efficiencies: Array) -> Array:
        merit = self.compound.mean(efficiencies)
        if self.compound.floors.any():
            merit = merit - self.penalty * self.compound.shortfall(efficiencies)
        return merit

    def _open(self, design: Exact, points: Indices) -> Indices:
        """Those of some sorted candidates that have room for another run."""
        if self.limits is None:
            return points
        full = design.indices[design.counts >= self.limits[design.indices]]
        return points[(self.limits[points] > 0) & ~np.isin(points, full)]

    def _estimates(self, design: Exact, entering: Indices | None, leaving: Indices | None) -> Array:
        compound, moves = self.compound, Moves(self.allocation, *design[:2], entering, leaving)
        if self.estimable(design.efficiencies) or not self.size:
            efficiencies = np.ones((len(compound.criteria), *moves.per_cost.shape))
            for at in compound.used:
                efficiencies[at] = compound.criteria[at].after(moves)[0] / compound.optima[at]
            merits = self._merit(np.moveaxis(efficiencies, 0, -1))
        else:
            merits = _coverage(compound, moves)
        products = len(merits) * self.size / PRODUCT_SPEED
        self.effort += self.overhead + (merits.size * self.width + products) / SMALL_STEP
        return np.where(np.isnan(merits), -np.inf, merits)

    def _leaving(self, design: Exact) -> Indices:
        """The positions of the points that are missed least, if there are too many to try all."""
        count = max(int((STEP / self.width) ** 0.5), FEWEST)
        if len(design.indices) <= count:
            return np.arange(len(design.indices))
        return largest(self._estimates(design, None, design.indices)[0], count)

    def _ranked(self, design: Exact, entering: Indices) -> tuple[Indices, Indices, Array]:
        """The likeliest moves, best first: the point entered, the position left, the estimate."""
        leaving = self._leaving(design)
        room = max(STEP // (self.width * len(leaving)), FEWEST)
        if len(entering) > 2 * room:
            gains = self._estimates(design, entering, None)[:, 0]
            entering = entering[promising(gains, room // 2)]
        merits = self._estimates(design, entering, design.indices[leaving])
        same = entering[:, None] == design.indices[leaving]
        merits = np.where(same, -np.inf, merits).ravel()
        order = largest(merits, BATCHES[-1])
        order = order[np.argsort(-merits[order], kind="stable")]
        order = order[merits[order] > -np.inf]
        return entering[order // len(leaving)], leaving[order % len(leaving)], merits[order]

    def _checked(self, design: Exact, entering: Indices, leaving: Indices) -> tuple[float, Exact]:
        """The exact merit of the best of some moves, and the design that it gives."""
        indices = np.tile(np.append(design.indices, 0), (len(entering), 1))
        counts = np.tile(np.append(design.counts, 1), (len(entering), 1))
        indices[:, -1] = entering
        counts[np.arange(len(entering)), leaving] -= 1
        efficiencies = self._efficiencies(indices, counts)
        merits = np.where(self.estimable(efficiencies), self._merit(efficiencies), -np.inf)
        at = int(merits.argmax())
        return float(merits[at]), _joined(indices[at], counts[at], efficiencies[at])

    def _step(self, design: Exact) -> Exact | None:
        """The best move of one run, if it is a gain or the design is useless as it is."""
        points = self._open(design, union(self.pool, design.indices))
        if not len(points):
            return None
        entering, leaving, estimates = self._ranked(design, points)
        if not self.estimable(design.efficiencies):
            return self._checked(design, entering[:1], leaving[:1])[1] if len(entering) else None
        level, best = _beyond(float(self._merit(design.efficiencies)), GAIN), None
        # The estimates are exact or too high, so the search stops at the first that is beaten.
        for first, last in pairwise(BATCHES):
            moves = first + np.flatnonzero(estimates[first:last] > _beyond(level, GAIN))
            if not len(moves):
                break
            merit, moved = self._checked(design, entering[moves], leaving[moves])
            if merit > level:
                level, best = merit, moved
        return best

    def _remembered_step(self, design: Exact) -> Exact | None:
        """Most shakes lead back to designs that have been seen, whose steps need no repeating."""
        pieces = sum(len(part.pieces) for part in self.generated)
        key = design.indices.tobytes(), design.counts.tobytes(), self.penalty, pieces
        if key not in self._steps:
            self._steps[key] = self._step(design)
        return self._steps[key]

    def _out_of_time(self) -> bool:
        self.hurried = self.hurried or self.clock.expired()
        return self.hurried

    def _descend(self, design: Exact, rival: float = -np.inf) -> Exact:
        """Move runs while that helps. G and T are made exact only where they could beat `rival`."""
        repairs = 2 * len(design.indices) + SPARE_REPAIRS
        stop = self.effort + EFFORT
        while True:
            sound = bool(self.estimable(design.efficiencies))
            repairs -= not sound
            halted = repairs < 0 or (sound and (self._out_of_time() or self.effort > stop))
            moved = None if halted else self._remembered_step(design)
            if moved is not None:
                design = moved
                if rival == -np.inf and self.generated:
                    design = self.measured(design.indices, design.counts)
                continue
            if not self.generated or self.score(design) <= rival:
                return design
            hoped, design = self.score(design), self.measured(design.indices, design.counts)
            if halted or self.score(design) >= _beyond(hoped, -GAIN):
                return design

    def _pass(self, design: Exact) -> Indices:
        """The best replacements for each run among far more candidates than the pool has."""
        leaving = design.indices[self._leaving(design)]
        cost = self.width * len(leaving) + self.size // PRODUCT_SPEED
        points = self._open(design, promising(self.scores, max(PASS // cost, POOL)))
        if not len(points):
            return points
        found, merits, effort = [], [], self.effort
        for block in filter(len, np.array_split(points, len(points) * cost // STEP + 1)):
            estimates = self._estimates(design, block, leaving)
            rows = np.argsort(-estimates, axis=0)[: max(POOL // len(leaving), 1)]
            found.append(block[rows])
            merits.append(np.take_along_axis(estimates, rows, axis=0))
        self.effort = effort
        rows = np.argsort(-np.concatenate(merits), axis=0)[: POOL // (2 * len(leaving)) + 1]
        return np.take_along_axis(np.concatenate(found), rows, axis=0).ravel()

    def _widened(self, design: Exact) -> Exact:
        """Descend, with passes that bring the best candidates for each run into the pool."""
        design = self._descend(design)
        for _ in range(PASSES if len(self.pool) < self.allocation.size else 0):
            if self._out_of_time() or not len(replacements := self._pass(design)):
                break
            self.pool = union(self.favourites, replacements)
            self._steps.clear()
            before, design = self.score(design), self._descend(design)
            if self.score(design) <= before + CLOSE * abs(before) / FOR_NOISE:
                break
        return design

    def _shaken(self, design: Exact, support: Indices) -> Exact:
        """The design with a few runs moved at random, to the optimum's points or anywhere."""
        random = self.random
        for _ in range(random.randint(2, 3 + min(int(design.counts.sum()), SHAKEN) // 2)):
            points = self._open(design, support if random.rand() < 0.5 else self.pool)
            if len(points):
                counts = np.append(design.counts, 1)
                counts[random.randint(len(design.counts))] -= 1
                indices = np.append(design.indices, points[random.randint(len(points))])
                design = _joined(indices, counts, design.efficiencies)
        return self.measured(design.indices, design.counts, None)

    def _softened(self, design: Exact) -> Exact:
        """Descend with floors that are soft, which lets the design travel along them."""
        if self.compound.floors.any():
            self.penalty = float(self.random.choice(SOFT_PENALTIES))
            design = self._descend(design, np.inf)
            self.penalty = HARD_PENALTY
        return design

    def improve(self, start: Exact, support: Indices, bound: float, patience: int) -> Exact:
        """The best design found from `start`. No design has J above `bound`."""
        if self.score(start) >= bound * (1 - GAIN):
            return start
        self.favourites = self.pool = union(self.pool, support)
        current = best = self._widened(start)
        found, idle, stop = [start, best], 0, self.effort + EFFORT
        while idle < patience and self.effort < stop and self.score(best) < bound * (1 - CLOSE):
            if self._out_of_time():
                break
            record, idle = self.score(best), idle + 1
            trial = self._descend(self._softened(self._shaken(current, support)), record)
            # Going on from a slightly worse design is what gets the search out of a valley.
            slack = (bound - record) * self.random.rand() / 2
            current = trial if self.score(trial) >= record - slack else current
            if self.score(trial) > _beyond(record, GAIN):
                idle = 0 if self.score(trial) > _beyond(record, CLOSE) else idle
                best = trial
                found.append(best)
        if best is not found[1]:
            found.append(self._widened(best))
        return self._confirmed(found)

    def _confirmed(self, found: list[Exact]) -> Exact:
        """The first of the best designs, once a thorough search for the rival's fit agrees."""
        while True:
            scores = np.array([self.score(design) for design in found])
            at = int(np.argmax(scores >= _beyond(scores.max(), -GAIN)))
            found[at] = self.measured(found[at].indices, found[at].counts, True)
            if self.score(found[at]) >= _beyond(scores[at], -GAIN):
                return found[at]


def _beyond(score: float, share: float) -> float:
    """A score of either sign, raised by a share of its size."""
    return score + share * abs(score)


def _joined(indices: Indices, counts: Indices, efficiencies: Array) -> Exact:
    """A design from points that may repeat or have no runs."""
    points = union(indices[counts > 0])
    totals = np.bincount(np.searchsorted(points, indices[counts > 0]), counts[counts > 0])
    return Exact(points, totals.astype(np.intp), efficiencies)
