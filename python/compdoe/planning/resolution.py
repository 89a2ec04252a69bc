"""Whether a grid is too coarse for its model, as when a curve does all its rising in one step.

The proof covers only the candidates, so a design can be proven optimal and still be poor. One loose
solve on points close to each goal's own optimum shows most such cases.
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
from ..solvers.weights.working_set import maximise
from .references import References, measure
from .region.objective import Objective, solution_at
from .settings import settings_for

#: A grid whose optimum is less efficient than this is too coarse.
COARSE = 0.95
#: About how many trial points there may be.
TRIALS = 4000
#: Their distances from the support in grid steps, which crowd towards both ends of a step.
LENGTHS = 1 / (1 + np.array([1e-3, 0.01, 0.04, 0.12, 0.35, 1, 3, 8, 25, 100, 1000]))


def _efficiency(references: References, at: int, region: Region) -> float:
    """At most how efficient one goal's best design on the grid is."""
    problem, reference, continuum = references.problem, references.by_goal[at], region.continuum
    objective = Objective(region, Compound.of(references.compound.criteria[at]))
    design = objective.placed(reference.solution)
    count = max(TRIALS // (2 * len(continuum.directions) * len(LENGTHS)), 8)
    heaviest = np.argsort(-design.shares, kind="stable")[:count]
    centres = design.settings[heaviest[design.shares[heaviest] > 1e-4]]
    nearby = objective.compound(
        np.concatenate([design.settings, continuum.around(centres, LENGTHS)])
    )
    start = solution_at(np.arange(len(design.settings)), design)
    settings = replace(settings_for(replace(problem.request, method="auto")), fallback=None)
    found = maximise(nearby.program(), 0.01, settings, start)
    return nearby.score(*start.design) / nearby.score(*found.design)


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
    if held.issuperset(problem.space.intervals) or problem.request.refine:
        return None
    if problem.allocation.capped:
        uncapped = _without_caps(problem)
        return None if uncapped is None else coarseness(uncapped, held)
    region = Region(problem.space, problem.candidates, held)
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
        first = "Use refine, or give" if not references.problem.allocation.capped else "Give"
        warn(
            "coarse_grid",
            f"the default grid is too coarse for this model: its best design for {found[0]} is at "
            f"most {np.ceil(100 * found[1]):.0f}% as efficient as one with points between the "
            f"candidates, so the efficiencies shown are too high. {first} the settings that you "
            "can make as levels (evenly spaced in their logarithm if they span decades); to keep "
            "a grid, give grid yourself",
        )
