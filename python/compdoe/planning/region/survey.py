"""A region as a strategy: find each optimum on it, and make their points candidates.

The problem is then solved and certified as any other, so the proof on the candidates owes nothing
to the search.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...criteria import Compound, Criterion, Dual
from ...criteria.arrays import Array
from ...criteria.mean import whitenings_of
from ...errors import DesignError, quietly
from ...problem import Problem, build_problem
from ...problem.build import as_categories
from ...problem.domains.region import Region
from ...problem.domains.support import Support, distinct
from ...problem.spaces.continuum import Continuum
from ...solvers.contract import FOR_NOISE, Settings, Solution
from ..priors import in_each_scenario
from ..references import References, measure
from ..solve import FloorsUnreachable, alone, floor_ratios, solve
from .digits import shortened
from .search import Found, Search
from .settling import settle

#: By default a design on the grid stays if it is this close to the best. That is 0.1%, less room
#: for the slack of a proof.
CLOSE = 9.5e-4
#: What a default search leaves to be gained, and what merging and few digits may each cost.
TOLERANCE, MERGING, DIGITS = 2e-5, 2e-5, 6e-5
#: With `refine=True`, those three as parts of `tol`.
FINE = 0.1, 0.1, 0.01
#: A search has not finished if it leaves this many times its tolerance.
UNFINISHED = 40
#: By how much G may look better on the grid than it is on the region.
HIDDEN = 1e-4
#: The most units that every search starts from.
MOST_MISSED = 200
#: The part of `CLOSE` that the optima may take where they do not cancel from the compound.
OPTIMA_PART = 0.3

#: The positions of a design's rows among the points added to a problem, and their amounts.
Given = tuple[slice, Array]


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


class Survey:
    """The searches of one problem's region.

    Attributes
    ----------
    references
        The optimum of each goal, on the grid and whatever points the designs need.
    starts, found
        For each importance, the design on those candidates, if it left the grid; and as found.
    singles, local
        Each goal's optimum as found; and by goal, each scenario's with its criterion.
    missed, started
        The units that earlier searches missed; and whether the grid has been left.
    unfinished
        What the searches that stopped short were for.
    """

    def __init__(self, problem: Problem, settings: Settings, missed: Array | None = None) -> None:
        region = Region(problem.space, problem.candidates, as_categories(problem.request))
        self.missed = region.missed = region.missed if missed is None else missed
        self.started = False
        self._problem, self.region, self._settings = problem, region, settings
        self._fine = bool(problem.request.refine)
        fine = [part * settings.tol for part in FINE]
        self._tolerance, self._merging, self._digits = (
            fine if self._fine else (TOLERANCE, MERGING, DIGITS)
        )
        self._added: list[Array] = []
        self.local: dict[int, list[tuple[Criterion, Found]]] = {}
        self.unfinished: list[str] = []
        models = whitenings_of([part for goal in problem.goals for part in goal.parts])
        region.noise = max([0.0, *(max(x.rounding, x.regressors.accuracy) for x in models)])
        region.gain = max(self._tolerance / 100, region.noise)

    def run(self, importances: Sequence[Array], given: Sequence[Given]) -> None:
        """Search for each goal alone, then for each compound, and list what they need."""
        problem, settings = self._problem, self._settings
        grid = measure(problem, settings, self._local_optima)
        settings.clock.plan(len(problem.goals) + len(importances))
        searches = [Search(self.region, Compound.of(x), settings) for x in grid.compound.criteria]
        labels = [goal.label for goal in problem.goals]
        starts = [
            x.placed(alone(x.whole, 0, y)) for x, y in zip(searches, grid.solutions, strict=True)
        ]
        self.singles = list(map(self._searched, searches, starts, labels))
        losses = np.array(list(map(_loss, searches, starts, self.singles)))
        stay = self._stays(
            losses.max(), CLOSE if optima_cancel(grid.compound) else OPTIMA_PART * CLOSE
        )
        kept = [
            None if stay or self._stays(loss, self._digits) else self._tidied(search, single)
            for search, single, loss in zip(searches, self.singles, losses, strict=True)
        ]
        optima = [x.value if x else y for x, y in zip(kept, grid.compound.optima, strict=True)]
        self._added += [x.witnesses for x in searches if not stay]
        whole = replace(grid.compound, optima=np.array(optima))
        room = CLOSE - (losses.max() if stay and not optima_cancel(whole) else 0.0)
        pairs = [
            self._compound(replace(whole, importance=x), grid, kept, room) for x in importances
        ]
        self.found = [found for found, _ in pairs]
        self._watch(grid, given)
        self._list(grid, kept, [design for _, design in pairs])
        self._note_misses()

    def _note_misses(self) -> None:
        """Start later searches from all that was found, if that serves a scenario better."""
        for at, optima in self.local.items():
            listed = self.references.by_goal[at].local
            if listed is not None and (listed > [x.value * (1 + HIDDEN) for _, x in optima]).any():
                every = [x.settings for each in self.local.values() for _, x in each]
                units = np.concatenate(
                    [self.region.missed, *every, *(x.settings for x in self.singles)]
                )
                self.region.missed = distinct(units)[0][:MOST_MISSED]

    def _stays(self, loss: float, allowed: float) -> bool:
        """Whether a design on the grid is good enough."""
        return not self._fine and loss <= allowed

    def _searched(self, search: Search, start: Found, label: str) -> Found:
        self.started = True
        self._settings.clock.begin(f"searching the region for {label}")
        found = search.run(start, self._tolerance)
        if found.excess > UNFINISHED * max(self._tolerance, self.region.noise, TOLERANCE / 10):
            self.unfinished.append(label)
        return found

    def _single(self, search: Search, best: Solution, label: str) -> Found:
        return self._searched(search, search.placed(alone(search.whole, 0, best)), label)

    def _local_optima(self, position: int, optima: Sequence[Solution]) -> Array:
        goal = self._problem.goals[position]
        if position not in self.local:
            self._settings.clock.plan(len(optima))
            self.local[position] = [
                (
                    x,
                    self._single(
                        Search(self.region, Compound.of(x), self._settings), best, goal.label
                    ),
                )
                for x, best in zip(in_each_scenario(goal), optima, strict=True)
            ]
        found = np.array([found.value for _, found in self.local[position]])
        # On a list G can look better than it is.
        follows = any(x.follows for x in Compound.of(self.local[position][0][0]).leaves)
        return found if follows else np.maximum(found, [x.value for x in optima])

    def _tidied(self, search: Search, found: Found) -> Found:
        """A design with its neighbours merged and few digits, whose points become candidates."""
        if found.value > 0:
            settings = replace(self._settings, tol=self._tolerance / 100, fallback=None)
            found = settle(search, found, settings, self._merging)
            search.watch(found)
            found = shortened(search, found, self._digits, self._fine)
        self._added += [found.settings, search.witnesses]
        return found

    def _compound(
        self, whole: Compound, grid: References, kept: Sequence[Found | None], room: float
    ) -> tuple[Found, Found | None]:
        """A compound's optimum as found, and as it is to be returned if that is off the grid."""
        if len(whole.used) == 1:
            at = whole.used[0]
            single = self.singles[at]
            duals = single.duals if whole.others is None else _lent(whole, single.duals)
            return replace(single, duals=duals, value=single.value / whole.optima[at]), kept[at]
        search = Search(self.region, whole, self._settings)
        singles = [x or search.placed(y) for x, y in zip(kept, grid.solutions, strict=True)]
        search.singles = [replace(x, value=y) for x, y in zip(singles, whole.optima, strict=True)]
        try:
            start = search.placed(solve(whole, grid.solutions, self._settings))
        except FloorsUnreachable:
            start = self._within_floors(search)
            if start.value < 0:
                return start, self._tidied(search, start)
            room = -np.inf
        found = self._searched(search, start, "the compound")
        close = self._stays(_loss(search, start, found), room)
        return found, None if close and not any(kept) else self._tidied(search, found)

    def _within_floors(self, search: Search) -> Found:
        """A design that meets floors which the grid cannot, or else the one that comes closest."""
        ratios = Search(self.region, floor_ratios(search.whole), self._settings, search.singles)
        closest = ratios.solved(search.singles[0], search.witnesses, self._tolerance)
        closest = ratios.run(closest, self._tolerance / 100)
        with suppress(FloorsUnreachable):
            return search.solved(closest, ratios.witnesses, self._tolerance)
        return replace(closest, value=-1.0)

    def _watch(self, grid: References, given: Sequence[Given]) -> None:
        """List the units at which G is worst for the designs that are to be measured."""
        every = np.ones(len(self._problem.goals))
        search = Search(self.region, replace(grid.compound, importance=every), self._settings)
        for rows, amounts in given:
            indices = self._problem.added_indices[rows][amounts > 0]
            shares = self._problem.allocation.shares(indices, amounts[amounts > 0])
            search.watch(Support(self.region.candidates.settings(indices), shares))
        self._added.append(search.witnesses)

    def _list(
        self, grid: References, singles: Sequence[Found | None], designs: Sequence[Found | None]
    ) -> None:
        """Add the points that were found to the problem's own, and measure each goal again."""
        problem, self.references = self._problem, grid
        self.starts: list[Solution | None] = [None] * len(designs)
        moved = [x.settings for x in (*singles, *designs) if x]
        units, places = distinct(np.concatenate([*moved, *self._added]))
        if not len(units):
            return
        added = self.region.continuum.table(units).frame(slice(None))
        if known := len(problem.added_indices):
            added = pd.concat([problem.points(problem.added_indices), added], ignore_index=True)
        with quietly():  # the warnings were given the first time
            larger = build_problem(problem.request, added)
        ends = np.cumsum([len(x) for x in moved], dtype=np.intp)
        numbers = iter(np.split(larger.added_indices[known + places], ends))
        own, self.starts = (
            [None if x is None else x.solution(next(numbers)) for x in xs]
            for xs in (singles, designs)
        )
        starts = [x or replace(y, duals=()) for x, y in zip(own, grid.solutions, strict=True)]
        references = measure(larger, self._settings, self._local_optima, starts)
        self.references = _with_designs(references, starts, self._settings)


def _loss(search: Search, start: Found, found: Found) -> float:
    """What a design on the grid loses; or all, if its own value there is too good to be true."""
    honest = search.value_of(start) >= start.value * (1 - HIDDEN)
    return 1 - start.value / found.value if honest else 1.0


def _lent(whole: Compound, duals: Sequence[Dual]) -> tuple[Dual, ...]:
    """The duals of a compound of one criterion, for a larger one in which it is alone."""
    return whole.duals_of_single([x._replace(objective=x.objective.parts[0]) for x in duals])


def optima_cancel(compound: Compound) -> bool:
    """Whether the optima are a constant factor of J, and so have no say in the best design."""
    return not compound.floors.any() and (compound.power == 0 or len(compound.criteria) == 1)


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
        if value >= found.value * (1 - settings.tol / FOR_NOISE):
            value = max(value, found.value)
            found = replace(found, indices=design.indices, shares=design.shares, value=value)
        singles.append(replace(reference, solution=found))
    return References(references.problem, tuple(singles))
