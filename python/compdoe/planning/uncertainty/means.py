"""A mean over a prior: how far it moves under a finer rule, along each parameter in turn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import DesignError
from ...problem import Goal, limits
from ...problem.models.priors import MOST_REFINED, REACHES, Rule
from ...problem.uncertainty import Rules, Use
from ...solvers.contract import Breakdown
from ..priors import needs_local_optima
from .trials import POOR, Bench, Trial, values

#: A finer rule has this many times the nodes along one parameter. The two share no nodes, so a
#: design that is fitted to those of one is exposed by the other.
GROWTH = 1.6
#: The most scenarios that a design is solved for; and where each needs its own optimum.
MOST_SCENARIOS, MOST_OPTIMA = 4000, 500
#: The same for candidates × parameters × scenarios × responses; and where the user's code runs.
MOST_NUMBERS, MOST_CALLED = 200_000_000, 10_000_000


class Axis(NamedTuple):
    """One of the counts of a prior's rule, and the goals that depend on it."""

    use: Use
    place: int
    goals: tuple[int, ...]

    def finer(self, rules: Rules) -> Rule:
        rule = self.use.rule(rules)
        counts = list(rule.counts)
        # A Sobol sequence is balanced only at powers of 2.
        counts[self.place] = math.ceil(
            counts[self.place] * (2 if self.use.prior.sampled else GROWTH)
        )
        return rule._replace(counts=tuple(counts))


def axes_of(uses: Sequence[Use]) -> list[Axis]:
    """The counts that some uses of priors depend on, once each."""
    found: dict[tuple[str, int], Axis] = {}
    for use in uses:
        places = [0] if use.prior.sampled else map(list(use.prior.uncertain).index, use.names)
        for place in places:
            axis = found.get((use.key, place), Axis(use, place, ()))
            found[use.key, place] = axis._replace(goals=(*axis.goals, use.goal))
    return list(found.values())


def most_scenarios(goal: Goal) -> int:
    """The limit of work, which leaves room for a finer rule to judge by."""
    model = goal.model
    each = len(model.parameters) * max(model.responses, 1)
    numbers = MOST_CALLED if model.predictor.opaque else MOST_NUMBERS
    most = MOST_OPTIMA if needs_local_optima(goal) else MOST_SCENARIOS
    return min(most, limits.NUMBERS_A_POINT // (2 * each), numbers // (each * model.points.size))


def _error(trial: Trial, finer: Trial, goals: Sequence[int]) -> float:
    """The most that a finer rule moves a reported value, or finds to gain."""
    old, new, errors = trial.references.compound, finer.references.compound, []
    for at in goals:
        designs = trial.designs(at)
        before, after = (values([x.criteria[at]], designs)[:, 0] for x in (old, new))
        scale = np.maximum(np.maximum(before, after), POOR * new.optima[at])
        errors.append(
            (np.abs(after - before) / scale).max() + max(1 - after[0] / new.optima[at], 0)
        )
    for importance, *pair in zip(trial.importances, trial.solutions, finer.solutions, strict=True):
        compound = replace(new, importance=importance)
        if len(compound.used) > 1:
            had, best = compound.mean(values(new.criteria, [x.design for x in pair]) / new.optima)
            errors.append(1 - had / best)
    return float(max(errors))


def judge_means(
    bench: Bench, trial: Trial, axes: Sequence[Axis], aim: float
) -> tuple[float, Rules]:
    """The error of a trial's means; and finer rules, if it is above `aim` and the limits allow."""
    errors, rules = [], dict(trial.rules)
    for axis in axes:
        rule = axis.finer(rules)
        try:
            finer = bench.trial({**rules, axis.use.key: rule}, trial)
        except (DesignError, Breakdown):
            if rule.reach == REACHES[-1]:
                raise
            rules[axis.use.key] = axis.use.rule(rules)._replace(reach=REACHES[-1])
            finer = bench.trial({**rules, axis.use.key: axis.finer(rules)}, trial)
        errors.append(_error(trial, finer, axis.goals))
    left, goals = sum(errors), trial.references.problem.goals
    room = np.array([most_scenarios(goal) / goal.model.size for goal in goals])
    refined = False
    for at in np.argsort(errors)[::-1]:
        axis = axes[at]
        rule, used = axis.finer(rules), list(set(axis.goals))
        growth = math.prod(rule.counts) / math.prod(axis.use.rule(rules).counts)
        fits = axis.use.prior.sampled or rule.counts[axis.place] * GROWTH <= MOST_REFINED
        fits &= math.prod(rule.counts) * growth <= limits.SCENARIOS
        # Beside a far larger error, a small one may be only its echo.
        needed = left > aim and errors[at] > max(errors) / 10
        if needed and fits and growth <= room[used].min():
            rules[axis.use.key], left, refined = rule, left - errors[at], True
            room[used] /= growth
    return sum(errors), rules if refined else trial.rules
