"""Maximising a compound: choosing the search that it needs, and finishing the design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..criteria import Compound
from ..errors import DesignError
from ..solvers.contract import FOR_SOLVE, Settings, Solution, blend
from ..solvers.weights.pruning import prune
from ..solvers.weights.working_set import maximise
from .kappa import search_over_kappa


class FloorsUnreachable(DesignError):
    """No design meets every floor. `efficiencies` are those of the one that comes closest."""

    def __init__(self, efficiencies: Sequence[float], proven: bool = True) -> None:
        super().__init__("the floors in at_least cannot be met together")
        self.efficiencies = efficiencies
        #: Whether a bound shows it, or only the failure to find such a design.
        self.proven = proven


def solve(
    compound: Compound,
    singles: Sequence[Solution],
    settings: Settings,
    start: Solution | None = None,
) -> Solution:
    """The best design of a compound, given the best of each of its criteria."""
    return finish(compound, _feasible(compound, singles, settings, start), settings)


def finish(compound: Compound, solution: Solution, settings: Settings) -> Solution:
    """Prune a solution."""
    program = compound.program_of(*solution.design, solution.duals)
    return solution if program is None else prune(program, solution, compound.score, settings)


def _search(
    compound: Compound, singles: Sequence[Solution], settings: Settings, start: Solution | None
) -> Solution:
    used = compound.used
    if len(used) == 1:
        return alone(compound, used[0], singles[used[0]])
    start = start or blend([singles[at] for at in used])
    if not compound.concave:
        return search_over_kappa(compound, singles, settings, start)
    return maximise(compound.program(), settings.tol / FOR_SOLVE, settings, start)


def alone(compound: Compound, position: int, reference: Solution) -> Solution:
    """A criterion's own optimum, as that of the compound in which it is alone."""
    optimum, duals = float(compound.optima[position]), reference.duals
    if compound.others is not None:
        duals = compound.duals_of_single(duals)
    return replace(
        reference, duals=duals, value=reference.value / optimum, bound=reference.bound / optimum
    )


def _feasible(
    compound: Compound, singles: Sequence[Solution], settings: Settings, start: Solution | None
) -> Solution:
    """Search; and if the floors are missed, find out whether they can be met at all."""
    found = _search(compound, singles, settings, start)
    if not compound.floors.any() or compound.score(*found.design) >= 0:
        return found
    closest = _search(floor_ratios(compound), singles, settings, None)
    if (value := compound.score(*closest.design)) >= 0:
        return replace(found, indices=closest.indices, shares=closest.shares, value=value)
    efficiencies = compound.efficiencies(*closest.design).tolist()
    raise FloorsUnreachable(efficiencies, proven=closest.bound < 1)


def floor_ratios(compound: Compound) -> Compound:
    """The compound whose J is the worst ratio of an efficiency to its floor."""
    floored = compound.floors > 0
    optima = compound.optima * np.where(floored, compound.floors, 1.0)
    return Compound(
        compound.criteria, optima, floored / floored.sum(), -np.inf, np.zeros(len(floored))
    )
