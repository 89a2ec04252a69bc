"""Rough solves of one problem under other scenarios, on the points that it already has."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...criteria import Compound, Criterion
from ...criteria.arrays import Array, Indices
from ...criteria.mean import values_of
from ...errors import DesignError, quietly
from ...problem import Goal, Problem, build_problem
from ...problem.build import as_categories
from ...problem.domains.region import Region
from ...problem.uncertainty import Rules, with_rules
from ...solvers.contract import Settings, Solution, blend
from ..priors import criterion_of, in_each_scenario, needs_local_optima
from ..references import Reference, References, optimum
from ..region.search import Search
from ..region.survey import Given
from ..solve import FloorsUnreachable, alone, solve

#: The accuracy of a rough solve, which is well within that asked of a prior.
ROUGH = 3e-5
#: The error in a design that is less efficient than this is measured as if it were that efficient.
POOR = 0.1

Design = tuple[Indices, Array]


class OutOfTime(Exception):
    """The clock stopped a solve, so that nothing can be concluded from it."""


class Trial(NamedTuple):
    """Under some rules: each goal's optimum, and the best design at each of some importances."""

    rules: Rules
    references: References
    importances: Sequence[Array]
    solutions: Sequence[Solution]
    given: Sequence[Design]

    def designs(self, goal: int) -> list[Design]:
        """The designs whose value for a goal is reported, its own optimum first."""
        found = [x.design for x in (self.references.solutions[goal], *self.solutions)]
        distinct = {(x.tobytes(), y.tobytes()): (x, y) for x, y in (*found, *self.given)}
        return list(distinct.values())


def values(criteria: Sequence[Criterion], designs: Sequence[Design]) -> Array:
    """The values of some criteria, with a row a design."""
    rows = []
    for design in designs:
        for criterion in criteria:
            criterion.generate(*design)
        rows.append(values_of(criteria, *design))
    return np.nan_to_num(rows, nan=0.0, posinf=0.0)  # as when all its information underflows


def rebuilt(problem: Problem, rules: Rules) -> Problem:
    """The problem under other rules, with the same added points."""
    added = problem.points(problem.added_indices) if len(problem.added_indices) else None
    with quietly():  # the warnings were given the first time
        return build_problem(with_rules(problem.request, rules), added)


class Bench:
    """Where trials are made. It remembers each scenario's own optimum, which no rule changes."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        importances: Sequence[Array | None],
        given: Sequence[Given],
    ) -> None:
        own = np.array([goal.importance for goal in problem.goals])
        self.importances, self._given = [own if x is None else x for x in importances], given
        self.base, self.clock = problem, settings.clock
        self._settings = replace(settings, tol=ROUGH, fallback=None)
        self._optima: dict[tuple[int, bytes], float] = {}
        self._searches = problem.request.searches and not problem.poles

    def take(self, references: References) -> None:
        """Go on from a full solve: on its points, and with the optima that it found."""
        self.base = references.problem
        for at, reference in enumerate(references.by_goal):
            if reference.local is not None:
                keys = _keys(self.base.goals[at], at)
                self._optima.update(zip(keys, reference.local.tolist(), strict=True))

    def problem(self, rules: Rules) -> Problem:
        """The problem under other rules, with its points numbered as before."""
        self.check_time()
        problem = rebuilt(self.base, rules)
        if problem.poles and not self.base.poles:
            raise DesignError("the model divides by 0 within the space")
        if problem.space.grid != self.base.space.grid:
            raise DesignError("the default grid cannot estimate the model")
        return problem

    def check_time(self) -> None:
        if self.clock.expired():
            raise OutOfTime

    def local(self, problem: Problem, at: int) -> Array:
        """A goal's optimum in each scenario: on the region, if that is searched."""
        goal, best = problem.goals[at], None
        keys, region = _keys(goal, at), self._region(problem, goal)
        for key, criterion in zip(keys, in_each_scenario(goal), strict=True):
            if key not in self._optima:
                best = optimum(criterion, self._settings, best)
                value = best.value
                if region is not None:
                    search = Search(region, Compound.of(criterion), self._settings)
                    value = search.run(search.placed(alone(search.whole, 0, best)), ROUGH).value
                self.check_time()
                self._optima[key] = value
        return np.array([self._optima[key] for key in keys])

    def _region(self, problem: Problem, goal: Goal) -> Region | None:
        if not self._searches:
            return None
        region = Region(problem.space, problem.candidates, as_categories(problem.request))
        whitening = goal.model.whitening
        region.noise = max(whitening.rounding, whitening.regressors.accuracy)
        region.gain = max(ROUGH / 100, region.noise)
        return region

    def trial(self, rules: Rules, last: Trial | None = None) -> Trial:
        """Solve under other rules, from the designs of the last trial."""
        problem, singles = self.problem(rules), []
        for at, goal in enumerate(problem.goals):
            local = self.local(problem, at) if needs_local_optima(goal) else None
            start = last.references.solutions[at] if last else None
            best = optimum(criterion_of(goal, local), self._settings, start)
            if not 0 < best.value < np.inf:
                raise DesignError(f"criterion '{goal.label}' is {best.value:g} for every design")
            singles.append(Reference(best, local))
        references, solutions = References(problem, tuple(singles)), []
        for at, importance in enumerate(self.importances):
            compound = replace(references.compound, importance=importance)
            best = last.solutions[at] if last else blend(references.solutions)
            with suppress(FloorsUnreachable):  # the region may yet meet them
                best = solve(compound, references.solutions, self._settings, best)
            solutions.append(best)
        self.check_time()
        return self.trial_of(rules, references, solutions)

    def trial_of(
        self, rules: Rules, references: References, solutions: Sequence[Solution]
    ) -> Trial:
        """Some solutions, beside the designs that are given."""
        problem, designs = references.problem, []
        for rows, amounts in self._given:
            indices = problem.added_indices[rows][amounts > 0]
            designs.append((indices, problem.allocation.shares(indices, amounts[amounts > 0])))
        return Trial(rules, references, self.importances, solutions, designs)


def _keys(goal: Goal, at: int) -> list[tuple[int, bytes]]:
    assert goal.model.theta is not None
    return [(at, row.tobytes()) for row in goal.model.theta.values]
