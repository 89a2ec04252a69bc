"""The optimum of each criterion alone, against which its efficiency is measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..criteria import POWERS, Compound, Criterion, Program
from ..criteria.arrays import Array
from ..errors import DesignError
from ..problem import Goal, Problem
from ..solvers.contract import FOR_NOISE, Settings, Solution
from ..solvers.weights.working_set import maximise
from .kappa import best_condition
from .priors import criterion_of, in_each_scenario, needs_local_optima

#: Takes a goal's position and its optimum in each scenario, and gives values that can be reached.
LocalOptima = Callable[[int, Sequence[Solution]], Array]


@dataclass(frozen=True)
class Reference:
    """One goal's best design, with its value and bound in the criterion's own units.

    Parameters
    ----------
    solution
        Unpruned.
    local
        The optimum in each scenario, where the goal's mean over scenarios needs them.
    local_gap
        The largest gap among those.
    """

    solution: Solution
    local: Array | None = None
    local_gap: float = 0.0

    @property
    def gap(self) -> float:
        """The relative doubt in an efficiency that is measured against this optimum."""
        return self.solution.gap + self.local_gap


@dataclass(frozen=True)
class References:
    """A problem with its references: all that is needed to measure any design."""

    problem: Problem
    by_goal: tuple[Reference, ...]

    @cached_property
    def compound(self) -> Compound:
        goals = self.problem.goals
        pairs = zip(goals, self.by_goal, strict=True)
        return Compound(
            tuple(criterion_of(goal, reference.local) for goal, reference in pairs),
            np.array([reference.solution.value for reference in self.by_goal]),
            np.array([goal.importance for goal in goals], dtype=float),
            POWERS[self.problem.request.combine],
            np.array([goal.floor or 0.0 for goal in goals]),
        )

    @property
    def least_kappa(self) -> float:
        """A proven bound on the condition number, if K is in use."""
        k = self.compound.k
        return 1.0 if k is None else 1 / self.by_goal[k].solution.bound

    @property
    def solutions(self) -> list[Solution]:
        """The best design of each goal."""
        return [reference.solution for reference in self.by_goal]


def measure(
    problem: Problem,
    settings: Settings,
    better: LocalOptima | None = None,
    starts: Sequence[Solution] = (),
) -> References:
    """Solve each goal alone, ten times tighter than `tol`: from its start, or where the last ended.

    Each scenario's optimum on the candidates is offered to `better`, which says what it is.
    """
    goals, clock = problem.goals, settings.clock
    clock.plan(len(goals) + sum(len(g.probabilities) for g in goals if needs_local_optima(g)))
    singles: list[Reference] = []
    for at, goal in enumerate(goals):
        local, local_gap = None, 0.0
        if needs_local_optima(goal):
            optima = _local_optima(goal, settings)
            local = np.array([x.value for x in optima]) if better is None else better(at, optima)
            local_gap = max(solution.gap for solution in optima)
        clock.begin(f"best design for {goal.label}")
        start = starts[at] if starts else singles[-1].solution if singles else None
        solution = optimum(criterion_of(goal, local), settings, start)
        if not 0 < solution.value < np.inf:
            raise DesignError(
                f"criterion '{goal.label}' is {solution.value:g} even for its best design, so no "
                "efficiency can be measured; check its settings, and centre and scale the factors"
            )
        singles.append(Reference(solution, local, local_gap))
    return References(problem, tuple(singles))


def optimum(criterion: Criterion, settings: Settings, start: Solution | None = None) -> Solution:
    """The best design for one criterion of size 1, in its own units."""
    if criterion.concave:
        return maximise(Program(criterion.concave), settings.tol / FOR_NOISE, settings, start)
    tighter = replace(settings, tol=min(settings.tol, settings.k_tol) / 5)
    return best_condition(Compound.of(criterion), tighter, None)


def _local_optima(goal: Goal, settings: Settings) -> list[Solution]:
    solutions: list[Solution] = []
    for criterion in in_each_scenario(goal):
        settings.clock.begin(f"{goal.label} in scenario {len(solutions) + 1}")
        solutions.append(optimum(criterion, settings, solutions[-1] if solutions else None))
    return solutions
