"""Whether a grid that a design must keep to is too coarse for its model.

A proof on the candidates says nothing of what lies between them, as when a curve does all its
rising in one step. A loose search of the region, for each goal and scenario, shows it.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..criteria import Compound
from ..errors import DesignError, quietly, warn
from ..problem import Problem, build_problem
from ..problem.build import as_categories
from ..problem.domains.region import Region
from ..solvers.contract import Breakdown
from .priors import in_each_scenario
from .references import References, measure, optimum
from .region.search import Found, Search
from .settings import settings_for
from .solve import alone

#: A grid whose optimum is less efficient than this is too coarse.
COARSE = 0.95
#: The accuracy of the search, and the most scenarios that are searched alone.
LOOSE, SCENARIOS = 0.01, 12
#: Where the score is first tried, in steps of the grid from each support point.
LENGTHS = np.array([0.9, 0.7, 0.5, *0.3 ** np.arange(1.0, 9)])


def _rises_nearby(search: Search, design: Found) -> bool:
    """Whether the score between a design's points and their neighbours leaves enough to gain."""
    near = search.region.neighbours(design.settings, LENGTHS).reshape(-1, design.settings.shape[1])
    near = np.concatenate([design.settings, near[search.continuum.allows(near)]])
    scores = search.region.scores(search.whole.majorant(design.duals[0]), near)
    return bool(np.nanmax(scores) * COARSE > design.value)


def _efficiency(references: References, at: int, region: Region) -> float:
    """At most how efficient one goal's best design on the grid is, or a scenario's own."""
    goal, reference = references.problem.goals[at], references.by_goal[at]
    settings = settings_for(replace(references.problem.request, method="auto"))
    each = list(in_each_scenario(goal)) if reference.local is not None else []
    chosen = (
        [each[s] for s in np.unique(np.linspace(0, len(each) - 1, SCENARIOS, dtype=int))]
        if each
        else []
    )
    efficiencies = [1.0]
    for criterion in (references.compound.criteria[at], *chosen):
        search = Search(region, Compound.of(criterion), settings)
        # A stored design has no duals for its references, and its start makes this solve short.
        best = reference.solution
        if not best.duals or criterion in chosen:
            best = optimum(criterion, replace(settings, tol=LOOSE), best)
        start = search.placed(alone(search.whole, 0, best))
        if _rises_nearby(search, start):
            found = search.run(start, LOOSE)
            efficiencies.append(search.value_of(start) / found.value)
    return min(efficiencies)


def _without_caps(problem: Problem) -> References | None:
    """Points a hair apart would get round any cap, so a grid is judged without it."""
    request = replace(problem.request, method="auto")
    if not isinstance(request.space.max_weight, float):
        return None
    request = replace(request, space=replace(request.space, max_weight=None))
    try:
        with quietly():  # the warnings were given the first time
            return measure(build_problem(request), settings_for(request))
    except (DesignError, Breakdown):
        return None


def coarseness(references: References, held: Collection[str] = ()) -> tuple[str, float] | None:
    """The goal that the grid serves worst, and a limit on its efficiency, if that is too low.

    The `held` factors stay on their grids.
    """
    problem, found = references.problem, []
    held = {*held, *as_categories(problem.request)}
    if held.issuperset(problem.space.intervals) or problem.request.searches:
        return None
    if problem.allocation.capped:
        uncapped = _without_caps(problem)
        return None if uncapped is None else coarseness(uncapped, held)
    region = Region(problem.space, problem.candidates, held)
    region.gain, region.noise = LOOSE / 10, references.compound.rounding
    for at in references.compound.used if len(region.continuum.directions) else ():
        if all(part.concave and not part.unproven for part in problem.goals[at].parts):
            try:
                found.append((_efficiency(references, at, region), problem.goals[at].label))
            # A model need not be defined between its candidates, and a stored function is not.
            except (DesignError, Breakdown):
                continue
    efficiency, label = min(found, default=(1.0, ""))
    return (label, efficiency) if efficiency < COARSE else None


def warn_if_coarse(references: References) -> None:
    """Warn of a default grid that is too coarse. One that the user chose is taken as meant."""
    if found := coarseness(references, references.problem.space.given):
        first = "Give" if references.problem.allocation.capped else "Use refine=True, or give"
        warn(
            "coarse_grid",
            f"the default grid is too coarse for this model: its best design for {found[0]} is at "
            f"most {np.ceil(100 * found[1]):.0f}% as efficient as one with points between the "
            f"candidates, so the efficiencies shown are too high. {first} the settings that you "
            "can make as levels (evenly spaced in their logarithm if they span decades); to keep "
            "a grid, give grid yourself",
        )
