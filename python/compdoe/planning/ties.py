"""Choosing, among equally good designs, one with plain settings.

Where the optimum is not unique, a solver returns whichever points it happened to hold, such as
−0.64 and −0.275 for an intercept. Nobody wants to run those if the ends of the range do as well.
"""

from collections.abc import Callable

import numpy as np

from ..criteria import Compound
from ..criteria.arrays import Array, Indices, union
from ..solvers.contract import Settings, Solution
from ..solvers.weights.pruning import moved

#: Beyond these, the search would cost more than the solve: candidates, tied points, and swaps.
MAX_CANDIDATES, MAX_TIED, MAX_SWAPS = 300_000, 250, 8


def break_ties(
    compound: Compound, solution: Solution, oddness: Callable[[Indices], Array], settings: Settings
) -> Solution:
    """An optimum on points of less `oddness` if there is one, or else the same solution."""
    allocation, program = compound.allocation, compound.program_of(*solution.design, solution.duals)
    if program is None or allocation.capped or allocation.size > MAX_CANDIDATES:
        return solution
    scores = compound.majorant(solution.duals[0]).at()
    level = float(scores[solution.indices] @ solution.shares)
    tied = np.flatnonzero(scores >= level - settings.tol * program.unit(level))
    if compound.others is None and (program.kappa or np.inf) < 1 + settings.tol:
        # κ = 1 needs no dual to prove it, so the dual says nothing of which points could serve.
        tied = np.arange(allocation.size)
    if np.isin(tied, solution.indices).all():
        return solution
    tied = union(tied, solution.indices)
    odd = oddness(tied)

    def attempt(points: Indices, design: Solution) -> Solution | None:
        if not len(points) or settings.clock.expired():
            return None
        return moved(program, design, points, compound.score, settings)

    own = odd[np.searchsorted(tied, solution.indices)]
    for limit in np.unique(odd[odd < own.max()]):
        points = tied[odd <= limit]
        if len(points) <= MAX_TIED and (found := attempt(points, solution)):
            return found
    # Some odd points are needed. Others may only stand in for a plainer one.
    order = np.argsort(-own, kind="stable")[:MAX_SWAPS]
    for point, limit in zip(solution.indices[order], own[order], strict=True):
        points = union(tied[odd < limit], solution.indices[solution.indices != point])
        new = len(points) >= len(solution.indices)
        if new and point in solution.indices and len(points) <= MAX_TIED:
            solution = attempt(points, solution) or solution
    return solution
