"""`refine=True`: find the continuous optima, and make their points candidates beside the grid's.

The problem is then solved and certified as any other, so the proof owes nothing to the search.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..criteria import Compound, Concave, Criterion, Spectral
from ..criteria.arrays import Array
from ..errors import DesignError, quietly, warn
from ..problem import Problem, build_problem
from ..problem.restriction import Restriction
from ..problem.spaces.continuum import Continuum
from ..solvers.contract import Settings, Solution
from ..solvers.neighbours import used_leaves
from .certifier import certify
from .record import Record
from .references import References, criterion_of, optimum
from .region.aim import Aim, Placed, distinct, solution_at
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
    if problem.allocation.caps is not None:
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
        self.continuum = Continuum(self.problem.space)
        self.rows: list[Array] = []
        self.unsettled: list[str] = []

    def _refined(self, aim: Aim, start: Solution, label: str, shown: bool = True) -> Placed:
        """If the design is never `shown`, only its value needs to be accurate."""
        given = self.settings
        given.clock.begin(f"refining {label}")
        gain = min(GAIN if shown else given.tol / 50, given.tol / 10)
        if not all(isinstance(part, Spectral) for part in used_leaves(aim.whole)):
            gain = min(SLOW_GAIN, given.tol / 10)
        settings = replace(given, tol=gain, fallback=None)
        design, settled = zoom(aim, aim.placed(start), settings)
        if shown:
            design = settle(aim, design, settings, given.tol / 10)
        self.rows += [design.rows, aim.witnesses]
        self.unsettled += [] if settled else [label]
        return design

    def _alone(
        self,
        criterion: Criterion,
        on: Callable[[Restriction], Criterion],
        best: Solution,
        label: str,
        shown: bool = True,
    ) -> Placed:
        whole = Compound.of(criterion)
        aim = Aim(self.problem, self.continuum, whole, lambda other: Compound.of(on(other)))
        return self._refined(aim, solve(whole, [best], self.settings), label, shown)

    def local_optima(self, position: int) -> Array | None:
        """A goal's continuous optimum in each scenario, if its mean needs them."""
        if self.grid.by_goal[position].local is None:
            return None
        goal, values, best = self.problem.goals[position], [], None
        self.settings.clock.plan(len(goal.probabilities))
        for at, part in enumerate(goal.parts):
            for scenario in range(part.size):

                def on(other: Restriction, at: int = at, scenario: int = scenario) -> Criterion:
                    return _in_scenario(other.parts(position)[at], scenario)

                one = _in_scenario(part, scenario)
                best = optimum(one, self.settings, best)
                values.append(self._alone(one, on, best, goal.label, shown=False).value)
        return np.array(values)

    def criterion(self, position: int, local: Array | None, other: Restriction | None) -> Criterion:
        """A goal as one criterion, on the problem's candidates or on others."""
        goal = self.problem.goals[position]
        return criterion_of(replace(goal, parts=other.parts(position)) if other else goal, local)

    def reference(self, position: int, local: Array | None) -> Placed:
        """A goal's continuous optimum."""
        return self._alone(
            self.criterion(position, local, None),
            lambda other: self.criterion(position, local, other),
            self.grid.solutions[position],
            self.problem.goals[position].label,
        )

    def compound(
        self, importance: Array, locals_: Sequence[Array | None], singles: Sequence[Placed]
    ) -> Placed:
        """The continuous optimum of the compound with these importances."""
        optima = np.array([reference.value for reference in singles])
        model = replace(self.grid.compound, optima=optima, importance=importance)
        if len(model.used) == 1:
            return singles[model.used[0]]

        def on(other: Restriction | None) -> Compound:
            parts = (self.criterion(at, local, other) for at, local in enumerate(locals_))
            return replace(model, criteria=tuple(parts))

        aim = Aim(self.problem, self.continuum, on(None), on, singles)
        start = best_or_closest(aim.whole, self.grid.solutions, self.settings, None)
        return self._refined(aim, start, "the compound")


def _in_scenario(part: Criterion, scenario: int) -> Criterion:
    assert isinstance(part, Concave)
    return part.select(scenario)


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
    locals_ = [refiner.local_optima(at) for at in positions]
    singles = [refiner.reference(at, locals_[at]) for at in positions]
    designs = [refiner.compound(importance, locals_, singles) for importance in importances]
    if refiner.unsettled:
        _warn(refiner.unsettled[0], settings)
    designs = [*singles, *designs]
    given, known = [design.rows for design in designs], len(problem.added_indices)
    rows, places = distinct(np.concatenate([*given, *refiner.rows]))
    added = refiner.continuum.table(rows).frame(slice(None))
    if known:
        added = pd.concat([problem.points(problem.added_indices), added], ignore_index=True)
    with quietly():  # the warnings were given the first time
        larger = build_problem(problem.request, added)
    references = measure(larger, settings)
    numbers = references.problem.added_indices[known + places]
    solutions = []
    for design in designs:
        solutions.append(solution_at(numbers, design))
        numbers = numbers[len(design.rows) :]
    return Refinement(_with_designs(references, solutions, settings), solutions[len(positions) :])


def _with_designs(
    references: References, designs: Sequence[Solution], settings: Settings
) -> References:
    """The references at their merged points, where a solver may have split one with the grid."""
    singles = []
    triples = zip(references.by_goal, references.compound.criteria, designs, strict=False)
    for reference, criterion, design in triples:
        value, found = (
            Compound.of(criterion).score(design.indices, design.shares),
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
        f"refine stopped while the points for {label} were still moving, so better ones may lie "
        f"nearby, and efficiencies may be too high. {advice}"
    )


def preferring(record: Record, design: Solution | None, settings: Settings) -> Record:
    """The refined design in place of a solver's, if that solver's duals prove it optimal too."""
    if design is None:
        return record
    design = finish(record.compound, replace(design, duals=record.duals), settings)
    refined = certify(record.references, design, record.method)
    as_good = refined.gap <= record.gap * 1.01 and not record.compound.shortfall(
        refined.efficiencies
    )
    if refined.status == "optimal" or (record.status != "optimal" and as_good):
        return replace(refined, seconds=settings.clock.seconds)
    return record
