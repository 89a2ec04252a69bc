"""A problem's goals on a few other points, with the same models, targets and existing runs."""

import copy

import numpy as np

from ..criteria import (
    Allocation,
    Condition,
    Criterion,
    LackOfFit,
    Regressors,
    Spectral,
    WorstVariance,
)
from ..criteria.arrays import Array, Indices
from ..criteria.regressors import Selection
from .build import Problem
from .goals.prediction import predictions
from .goals.rivals import discrimination
from .models.model import Model
from .spaces.points import Block, Joined, Points, Subset, numbers_of

#: How many of a nonlinear rival's latest fits are carried over.
RIVALS = 100


class Restriction:
    """A problem whose only candidates are the first `size` of some `points`.

    Nothing is laid out, fitted or checked again, so it costs a millisecond and not a whole build.
    """

    def __init__(self, problem: Problem, points: Points, size: int) -> None:
        whole, cost = problem.allocation, problem.space.cost
        self._problem, self._models = problem, dict[Model, Model]()
        self._parts: dict[int, tuple[Criterion, ...]] = {}
        fixed = points.size + np.arange(len(whole.fixed_indices))
        if len(fixed):
            points = Joined(points, Subset(problem.point_set, whole.fixed_indices))
        costs = None if cost is None else cost.amounts(Block(points, slice(None)))
        self.points, self.allocation = (
            points,
            Allocation(size, None, costs, fixed, whole.fixed_weights),
        )

    def _model(self, model: Model) -> Model:
        if model not in self._models:
            moved = self._models[model] = copy.copy(model)
            vars(moved).pop("view", None)
            moved.points, moved.allocation = self.points, self.allocation
            if model.held is not None:
                moved.held = model.values(self.points, slice(None), model.theta is not None)
        return self._models[model]

    def parts(self, position: int) -> tuple[Criterion, ...]:
        """The parts of the goal at a position."""
        if position not in self._parts:
            self._parts[position] = tuple(self._build(position))
        return self._parts[position]

    def _build(self, position: int) -> list[Criterion]:
        goal, spec = self._problem.goals[position], self._problem.request.criteria[position]
        model, first = self._model(goal.model), goal.parts[0]
        if goal.name == "T":
            rebuilt = discrimination(model, spec.rival, spec.bounds, check=False)
            pairs = zip(rebuilt, goal.parts, strict=True)
            return [
                _Tracked(new, old)
                if isinstance(new, LackOfFit) and isinstance(old, LackOfFit)
                else new
                for new, old in pairs
            ]
        if isinstance(first, Spectral):
            return [Spectral(model.whitening, first.targets, first.power)]
        if isinstance(first, Condition):
            return [Condition(model.whitening)]
        parts: list[Criterion] = []
        # Without a region of its own, G looks at every candidate, and so at the new ones too.
        own = (
            predictions(model, None, self.allocation.size).gradients
            if spec.region is None
            else None
        )
        for scenario, part in enumerate(goal.parts):
            assert isinstance(part, WorstVariance)
            gradients = part.gradients
            if own is not None:
                gradients = _stacked(gradients, own.select(scenario), self.allocation.size)
            parts.append(WorstVariance(model.whitening.select(scenario), gradients))
        return parts


class _Tracked(LackOfFit):
    """T that follows the rival's fits from where the whole problem left them, and reports back.

    Moving a design's points a little moves those fits a little, so no multi-start search is made.
    """

    def __init__(self, new: LackOfFit, old: LackOfFit) -> None:
        super().__init__(
            new.allocation, new.count, new.residuals, new.lower, new.upper, old.rivals[-1]
        )
        self._old = old
        self.rivals = old.rivals[-RIVALS:]
        self.pieces = self._squares(self.rivals)

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        if not super().generate(indices, shares, False):
            return False
        old, latest = self._old, self.rivals[-1:]
        old.rivals = np.concatenate([old.rivals, latest])
        old.pieces = np.concatenate([old.pieces, old._squares(latest)])
        return True


def _stacked(first: Regressors, second: Regressors, count: int) -> Regressors:
    """The rows of one scenario, followed by the first `count` of others."""
    _, size, responses, parameters = first.shape

    def compute(at: Selection) -> Array:
        numbers = numbers_of(at, size + count)
        rows, late = np.empty((1, len(numbers), responses, parameters)), numbers >= size
        rows[:, late] = second[numbers[late] - size]
        if not late.all():
            rows[:, ~late] = first[numbers[~late]]
        return rows

    return Regressors((1, size + count, responses, parameters), compute, first.accuracy)
