"""`refine=True`: find the continuous optima, and make their points candidates beside the grid's.

The problem is then solved and certified as any other, so the proof owes nothing to the search.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..criteria import Compound, Criterion
from ..criteria.arrays import Array
from ..errors import DesignError, quietly, warn
from ..problem import Problem, build_problem
from ..problem.domains.region import Region
from ..problem.domains.support import distinct
from ..problem.spaces.continuum import Continuum
from ..solvers.contract import Settings, Solution
from .certifier import certify
from .priors import criterion_of, in_each_scenario
from .record import Record
from .references import References, optimum
from .region.objective import Found, Objective, solution_at
from .region.settling import settle
from .region.zoom import best_or_closest, zoom
from .solve import finish, solve

#: The relative gain at which zooming stops. G, K and T with a nonlinear rival need a looser one.
GAIN, SLOW_GAIN = 1e-10, 5e-8


class Refinement(NamedTuple):
    """The yardstick on the grid with the refined points, and each compound's refined design."""

    references: References
    designs: Sequence[Solution | None]


def check_refinable(problem: Problem) -> None:
    """Refuse a problem that has no points between its candidates."""
    space = problem.space
    if space.kind != "grid" or not len(Continuum(space).directions):
        what = {
            "grid": "space has only levels and categories",
            "table": "space is a table of candidates",
            "matrix": "a regressor matrix has only its own rows",
        }[space.kind]
        raise DesignError(
            f"refine moves points along intervals, but {what}; give a factor as (lower, upper), "
            "or leave refine out"
        )
    if problem.allocation.capped:
        raise DesignError(
            "refine and max_weight cannot be used together: two points a hair apart would get "
            "round any cap; leave one out"
        )
    if problem.request.method != "auto":
        raise DesignError(
            f"refine works with method='auto', not {problem.request.method!r}; leave one out"
        )


class _Refiner:
    """Refines one aim after another, and remembers the points and what did not settle."""

    def __init__(self, grid: References, settings: Settings) -> None:
        self.grid, self.problem, self.settings = grid, grid.problem, settings
        self.region = Region(self.problem.space, self.problem.candidates)
        self.rows: list[Array] = []
        self.unsettled: list[str] = []

    def _refined(
        self, objective: Objective, start: Solution, label: str, shown: bool = True
    ) -> Found:
        """If the design is never `shown`, only its value needs to be accurate."""
        given = self.settings
        given.clock.begin(f"refining {label}")
        gain = min(GAIN if shown else given.tol / 50, given.tol / 10)
        if not objective.whole.concave or any(x.generation_effort for x in objective.whole.leaves):
            gain = min(SLOW_GAIN, given.tol / 10)
        settings = replace(given, tol=gain, fallback=None)
        design, settled = zoom(objective, objective.placed(start), settings)
        if shown:
            design = settle(objective, design, settings, given.tol / 10)
        self.rows += [design.settings, objective.witnesses]
        self.unsettled += [] if settled else [label]
        return design

    def alone(self, criterion: Criterion, best: Solution, label: str, shown: bool = True) -> Found:
        """A criterion's continuous optimum, from its `best` on the grid."""
        objective = Objective(self.region, Compound.of(criterion))
        return self._refined(objective, solve(objective.whole, [best], self.settings), label, shown)

    def local_optima(self, position: int) -> Array | None:
        """A goal's continuous optimum in each scenario, if its mean needs them."""
        if self.grid.by_goal[position].local is None:
            return None
        goal, values, best = self.problem.goals[position], [], None
        self.settings.clock.plan(len(goal.probabilities))
        for criterion in in_each_scenario(goal):
            best = optimum(criterion, self.settings, best)
            values.append(self.alone(criterion, best, goal.label, shown=False).value)
        return np.array(values)

    def compound(self, whole: Compound, singles: Sequence[Found]) -> Found:
        """The continuous optimum of a compound, given that of each of its criteria."""
        if len(whole.used) == 1:
            return singles[whole.used[0]]
        start = best_or_closest(whole, self.grid.solutions, self.settings, None)
        return self._refined(Objective(self.region, whole, singles), start, "the compound")


def refine(
    problem: Problem,
    measure: Callable[[Problem, Settings], References],
    settings: Settings,
    importances: Sequence[Array],
) -> Refinement:
    """Refine each goal's optimum, and the compound at each of some importances.

    The new problem's added points are the old one's, then the refined ones.
    """
    check_refinable(problem)
    refiner, positions = _Refiner(measure(problem, settings), settings), range(len(problem.goals))
    settings.clock.plan(len(positions) + len(importances))
    criteria = tuple(criterion_of(problem.goals[at], refiner.local_optima(at)) for at in positions)
    labels = [goal.label for goal in problem.goals]
    singles = list(map(refiner.alone, criteria, refiner.grid.solutions, labels))
    whole = replace(
        refiner.grid.compound, criteria=criteria, optima=np.array([x.value for x in singles])
    )
    designs = [refiner.compound(replace(whole, importance=x), singles) for x in importances]
    if refiner.unsettled:
        _warn(refiner.unsettled[0], settings)
    designs = [*singles, *designs]
    given, known = [design.settings for design in designs], len(problem.added_indices)
    rows, places = distinct(np.concatenate([*given, *refiner.rows]))
    added = refiner.region.continuum.table(rows).frame(slice(None))
    if known:
        added = pd.concat([problem.points(problem.added_indices), added], ignore_index=True)
    with quietly():  # the warnings were given the first time
        larger = build_problem(problem.request, added)
    references = measure(larger, settings)
    numbers = references.problem.added_indices[known + places]
    solutions = []
    for design in designs:
        solutions.append(solution_at(numbers, design))
        numbers = numbers[len(design.settings) :]
    return Refinement(_with_designs(references, solutions, settings), solutions[len(positions) :])


def _with_designs(
    references: References, designs: Sequence[Solution], settings: Settings
) -> References:
    """The references at their merged points, where a solver may have split one with the grid."""
    singles = []
    triples = zip(references.by_goal, references.compound.criteria, designs, strict=False)
    for reference, criterion, design in triples:
        value, found = (
            Compound.of(criterion).score(*design.design),
            reference.solution,
        )
        if value >= found.value * (1 - settings.tol / 10):
            value = max(value, found.value)
            found = replace(found, indices=design.indices, shares=design.shares, value=value)
        singles.append(replace(reference, solution=found))
    return References(references.problem, tuple(singles))


def _warn(label: str, settings: Settings) -> None:
    advice = "Check that the model is finite and continuous between the grid's points"
    if settings.clock.expired():
        advice = "The time ran out; raise time_limit in control"
    warn(
        "search_unfinished",
        f"refine stopped while the points for {label} were still moving, so better ones may lie "
        f"nearby, and efficiencies may be too high. {advice}",
    )


def preferring(record: Record, design: Solution | None, settings: Settings) -> Record:
    """The refined design in place of a solver's, if that solver's duals prove it optimal too."""
    if design is None:
        return record
    design = finish(record.compound, replace(design, duals=record.proof.duals), settings)
    refined = certify(record.references, design, record.method)
    as_good = refined.gap <= record.gap * 1.01 and not record.compound.shortfall(
        refined.efficiencies
    )
    if refined.status == "optimal" or (record.status != "optimal" and as_good):
        return replace(refined, seconds=settings.clock.seconds)
    return record
