"""Maximising a compound: choosing the search that it needs, and finishing the design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..criteria import Compound
from ..errors import DesignError
from ..solvers.contract import Settings, Solution, blend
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
        return _single(compound, used[0], singles[used[0]])
    start = start or blend([singles[at] for at in used])
    if not compound.concave:
        return search_over_kappa(compound, singles, settings, start)
    return maximise(compound.program(), settings.tol / 3, settings, start)


def _single(compound: Compound, position: int, reference: Solution) -> Solution:
    """A criterion's own optimum, as that of the compound in which it is alone."""
    optimum, duals = float(compound.optima[position]), reference.duals
    if compound.others is not None:
        duals = tuple(compound.dual_of_single(dual) for dual in duals)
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
    closest = closest_to_floors(compound, singles, settings)
    if closest.value >= 0:
        return replace(found, indices=closest.indices, shares=closest.shares, value=closest.value)
    efficiencies = compound.efficiencies(*closest.design).tolist()
    raise FloorsUnreachable(efficiencies, proven=closest.bound < 1)


def closest_to_floors(
    compound: Compound, singles: Sequence[Solution], settings: Settings
) -> Solution:
    """The design whose worst ratio of efficiency to floor is largest, valued by the compound."""
    floored = compound.floors > 0
    ratios = Compound(
        compound.criteria,
        compound.optima * np.where(floored, compound.floors, 1.0),
        floored / floored.sum(),
        -np.inf,
        np.zeros(len(floored)),
    )
    found = _search(ratios, singles, settings, None)
    return replace(found, value=compound.score(*found.design))
