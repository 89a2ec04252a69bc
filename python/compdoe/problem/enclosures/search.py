"""Branch and bound: split the boxes whose bound is above a level, the highest first."""

from collections.abc import Callable

import numpy as np

from ...criteria.arrays import Array, Indices, Mask
from ..spaces.continuum import Continuum
from .evaluation import OVERHEAD, Evaluation
from .sensitivity import Bounds, Sensitivity

#: A batch of boxes handles about this many numbers, so that its arrays stay in the cache.
_BATCH = 3_000_000
#: Between two sortings of the open boxes, one in this many is split.
_ROUND = 4
#: The most times that a box is halved between one evaluation and the next.
_MOST_HALVINGS = 7
#: The size of the tree is estimated after these shares of the budget, from this many boxes.
_FIRST_CHECK, _NEXT_CHECK, _SAMPLE = 0.015, 0.08, 96
#: The estimate is rough, so a search ends only if it needs this many times what is left.
_HOPELESS = 1.5
#: A box that has no finite bound when it is this narrow holds a singularity.
_SINGULAR = 1e-11


class Budget:
    """The work that is left, in numbers handled; and the boxes so far."""

    def __init__(self, work: float, expired: Callable[[], bool]) -> None:
        self.whole, self.left, self.boxes, self._expired = work, work, 0, expired

    def spend(self, on: Evaluation) -> None:
        """Pay for an evaluation."""
        self.left -= OVERHEAD * on.calls + on.numbers
        self.boxes += len(on.boxes)

    @property
    def spent(self) -> bool:
        """Whether to stop."""
        return self.left <= 0 or self._expired()


def _joined(*each: Bounds) -> Bounds:
    return Bounds._make(np.concatenate(parts) for parts in zip(*each, strict=True))


class Search:
    """Bounds a sensitivity on boxes that always cover the region.

    Attributes
    ----------
    level
        A box is dropped once its bound is at most this.
    seen, height
        Points of the region that are above the level, best first, and the value at the best.
    """

    def __init__(self, sensitivity: Sensitivity, level: float, budget: Budget) -> None:
        self._sensitivity, self.layout, self._budget = sensitivity, sensitivity.layout, budget
        self.level, self.height, self._dropped = level, -np.inf, -np.inf
        self.seen = np.empty((0, len(sensitivity.translator.factors)))
        self._random = np.random.default_rng(0)
        self._fixed_cost = self._cost = 1.0
        self._guesses = np.empty((0, self.layout.count))
        self._climbing, self._outside = False, -np.inf
        boxes = self.layout.root
        if self.layout.count == 1:  # one side's pieces cost little more than the whole
            scenarios = sum(len(part.factor) for part in sensitivity.parts)
            boxes = self.layout.pieces(_MOST_HALVINGS - scenarios.bit_length() // 2)
        self._open = self._evaluated(boxes, np.full(len(boxes), np.inf), level)

    @property
    def bound(self) -> float:
        """What is proven so far."""
        return float(self._open.upper.max(initial=self._dropped))

    def _evaluated(self, boxes: Array, known: Array, level: float) -> Bounds:
        """Bound some boxes, and look at the points that the last batch proposed."""
        count, points = len(boxes), self.layout.points(self._guesses)
        on = Evaluation(self.layout, np.concatenate([boxes, points]))
        found, lower, self._guesses = self._sensitivity.bounds(on, level)
        self._budget.spend(on)
        self._fixed_cost, self._cost = OVERHEAD * on.calls, on.numbers / len(on.boxes) + 1
        if (lower[count:] > self.level).any():
            self._record(points[:, 0], lower[count:])
        found = found.take(slice(count))
        return found._replace(upper=np.minimum(found.upper, known))

    def try_settings(self, settings: Array) -> None:
        """Look at some points, which have a column for every factor."""
        names = self._sensitivity.translator.space.factors
        self._look(settings[:, [names.index(leaf.detail) for leaf in self.layout.sides]])

    def _look(self, points: Array) -> None:
        self._guesses = points
        self._evaluated(self.layout.root[:0], np.empty(0), np.inf)

    def _record(self, points: Array, heights: Array) -> None:
        translator = self._sensitivity.translator
        space, leaves = translator.space, list(translator.factors.values())
        settings = np.array([[float(x.range.low) for x in leaves]] * len(points))
        for leaf, side in self.layout.sides.items():
            settings[:, leaves.index(leaf)] = points[:, side]
        if (last := translator.last) is not None:
            others = [space.factors.index(x) for x in space.mixture if x != last]
            rest, ends = space.total - settings[:, others].sum(axis=1), space.described[last].bounds
            settings[:, space.factors.index(last)] = np.clip(rest, *ends)
        order = np.argsort(-heights)[: np.count_nonzero(heights > self.level)]
        order = order[np.sort(np.unique(settings[order], True, axis=0)[1])]
        if not self._climbing:
            order = order[Continuum(space).allows(settings[order])]
        if len(order):
            self.seen, self.height = settings[order], float(heights[order[0]])
        elif space.max_weight or any(rule.coded for rule in space.where):
            # The boxes cover these points, whatever rules them out, so the level is out of reach.
            self._outside = max(self._outside, float(heights.max()))

    def _children(self, some: Bounds, level: float, times: int) -> Bounds:
        """The parts of some boxes, with their bounds."""
        forks, plain = np.flatnonzero(some.branch >= 0), np.flatnonzero(some.branch < 0)
        branches = self.layout.branched(some.boxes[forks], some.branch[forks], some.cut[forks])
        halves, whose = self.layout.halved(some.boxes[plain], some.blame[plain], times)
        parents = np.concatenate([forks, forks, plain[whose]])
        return self._evaluated(np.concatenate([branches, halves]), some.upper[parents], level)

    def _stuck(self, some: Bounds) -> Mask:
        """Whether splitting each box can do no more."""
        spans = self.layout.spans(some.boxes)
        blamed = np.take_along_axis(spans, some.blame.argmax(axis=1)[:, None], 1)[:, 0]
        singular = np.isinf(some.upper) & (blamed < _SINGULAR) & (some.blame.max(axis=1) > 0)
        return np.asarray((some.branch < 0) & (singular | ~spans.any(axis=1)))

    @property
    def _sample(self) -> int:
        return int(np.clip(_BATCH / self._cost / 8, 2, _SAMPLE))

    def _hopeless(self, target: float) -> bool:
        """Whether a target would take too long, by following a sample of the boxes down."""
        some, weight, needed = self._open.take(self._open.upper > target), 1.0, 0.0
        while (count := len(some.upper)) and not self._over:
            size = self._sample
            needed += 2 * weight * count * self._cost
            if needed > _HOPELESS * self._budget.left:
                return True
            weight *= count / min(count, size)
            some = self._children(some.take(self._random.permutation(count)[:size]), target, 1)
            some = some.take((some.upper > target) & ~self._stuck(some))
        return False

    @property
    def _over(self) -> bool:
        return bool(len(self.seen)) or self._budget.spent

    def _split(self, due: Indices) -> None:
        """Replace the highest of some open boxes by their parts."""
        size, kept = int(_BATCH / self._cost / 2) + 1, self._open.upper > self.level
        due = due[np.argsort(-self._open.upper[due])[: size * (1 + len(due) // size // _ROUND)]]
        # Few boxes cost little beside an evaluation's fixed cost, so they are cut into many.
        times = np.clip(np.log2(self._fixed_cost / self._cost / len(due)) + 0.5, 1, _MOST_HALVINGS)
        children = []
        for batch in np.split(due, range(size, len(due), size)):
            children.append(self._children(self._open.take(batch), self.level, int(times)))
            kept[batch] = False
            if self._over:
                break
        self._dropped = self._open.upper[self._open.upper <= self.level].max(initial=self._dropped)
        self._open = _joined(self._open.take(kept), *children)

    def reach(self, target: float) -> bool:
        """Work until the bound is at most a target, or a point is seen above the level."""
        # In one or two sides boxes seldom multiply, and the estimate would be wasted.
        share = _FIRST_CHECK if self.layout.count > 2 else _NEXT_CHECK
        check = self._budget.left - share * self._budget.whole
        while not self._over and self._outside <= target:
            if not len(due := np.flatnonzero(self._open.upper > target)):
                return True
            highest = self._open.take(self._open.upper == self._open.upper.max())
            if (stuck := self._stuck(highest)).any():
                # No work can bring the bound lower, but these points may be above the level.
                self._look(self.layout.tidied(highest.boxes[stuck][:_SAMPLE]))
                return False
            if self._budget.left < check and len(due) > self._sample:
                if self._hopeless(target):
                    return False
                check = self._budget.left - _NEXT_CHECK * self._budget.whole
            else:
                self._split(due)
        return False

    def climb(self, tolerance: float) -> Array:
        """Raise the level past each point within the walls, and give the last one, if any."""
        best, self._climbing = self.seen, True
        while not self.reach(self.level) and len(self.seen):
            best, self.seen, self.level = self.seen[:1], self.seen[:0], self.height + tolerance
        return best
