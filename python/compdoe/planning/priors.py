"""A prior as a strategy around the solver: a mean over scenarios, of each one's own efficiency."""

from collections.abc import Iterator

from ..criteria import POWERS, Criterion, Mean
from ..criteria.arrays import Array
from ..problem import Goal


def criterion_of(goal: Goal, local: Array | None) -> Criterion:
    """The goal as one criterion: its only part, or the mean of its parts over the scenarios."""
    if len(goal.probabilities) == 1:
        return goal.parts[0]
    parts = [part.concave for part in goal.parts if part.concave]
    return Mean(parts, goal.probabilities, POWERS[goal.model.over_theta], local)


def needs_local_optima(goal: Goal) -> bool:
    """In a geometric mean the local optima are a constant factor, which every ratio cancels."""
    return len(goal.probabilities) > 1 and goal.model.over_theta != "geometric"


def in_each_scenario(goal: Goal) -> Iterator[Criterion]:
    """The goal's criterion in each scenario alone."""
    return (part.select(scenario) for part in goal.parts for scenario in range(part.size))
