"""From a solver's working set to the design that is returned: few points, and none negligible."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...criteria import Program
from ...criteria.arrays import TINY, Array, Indices, Mask
from ...criteria.compound import FLOOR_SLACK
from ...criteria.program import PENALTY
from ..contract import (
    FOR_INNER,
    FOR_NOISE,
    FOR_STAGE,
    FOR_TIE,
    REACHABLE,
    Breakdown,
    Settings,
    Solution,
)
from .vertex import reduced

Score = Callable[[Indices, Array], float]
#: The gap to which the weights of the final support are solved, so that they print exactly.
POLISH = 1e-11
#: A solve on what is left can make new small shares, so pruning is repeated up to so many times.
ROUNDS = 4
#: Below the first share a point is clearly idle and above the second not, whatever `min_weight` is.
IDLE, ACTIVE = 1e-9, 1e-6
#: The margins to try in turn: near the shares in hand, and then well away from them.
MARGINS = 1e-4, 0.1
#: The relative rounding error of a score, within which a polished design is the better one.
NOISE = 1e-13


def prune(program: Program, solution: Solution, score: Score, settings: Settings) -> Solution:
    """Drop what the design does not need, and solve again on what is left.

    Shares below `min_weight` go unless `score` needs them. The duals stay as they are: they bound
    the optimum, whichever design is measured against it.
    """
    indices, shares = solution.indices, solution.shares
    if solution.gap <= POLISH and not program.floors:
        keep = shares > 0
        if reduced(program, indices[keep], shares[keep]).min() >= max(settings.min_weight, TINY):
            # A vertex that is already polished, with no small share, has nothing to lose.
            return replace(solution, indices=indices[keep], shares=shares[keep])
    pruner = _Pruner(program, solution, score, settings)
    for _ in range(ROUNDS):
        smaller = pruner.attempt(indices, shares)
        if smaller is None:
            break
        indices, shares = smaller
        if pruner.sizes(indices, shares).min() >= settings.min_weight:
            break
    keep = shares > 0
    value = pruner.value if indices is not solution.indices else pruner.before
    return replace(solution, indices=indices[keep], shares=shares[keep], value=value)


def moved(
    program: Program, solution: Solution, points: Indices, score: Score, settings: Settings
) -> Solution | None:
    """The best design on other points, pruned, if it scores as the solution does."""
    pruner = _Pruner(program, solution, score, replace(settings, tol=settings.tol / FOR_TIE))
    result = pruner.solved(points, np.ones(len(points)), (0.5,))
    if result is None:
        return None
    found = prune(program, replace(solution, indices=points, shares=result[1]), score, settings)
    # A plainer design is no gain if it needs negligible weights.
    return found if found.shares.min() >= min(settings.min_weight, solution.shares.min()) else None


class _Pruner:
    def __init__(
        self, program: Program, solution: Solution, score: Score, settings: Settings
    ) -> None:
        self.program, self.score, self.settings = program, score, settings
        self.allocation = program.allocation
        self.value = self.before = score(solution.indices, solution.shares)
        self.least = self.before - abs(self.before) * settings.tol / FOR_STAGE
        if program.floors:
            pairs = zip(solution.duals[0].multipliers, program.floors, strict=False)
            price = float(sum(multiplier * floor.scale for multiplier, floor in pairs))
            size = program.unit(0.0) or abs(self.before)
            affordable = settings.tol / FOR_INNER * size / max(price, size, TINY)
            aim = min(affordable, FLOOR_SLACK / FOR_NOISE)
            self.program = replace(program, aim=aim, penalty=max(program.penalty, PENALTY * price))

    def sizes(self, indices: Indices, shares: Array) -> Array:
        """With costs, a point is negligible only if its runs and its budget both are."""
        if self.allocation.costs is None:
            return shares
        return np.maximum(shares, self.allocation.weights(indices, shares))

    def attempt(self, indices: Indices, shares: Array) -> tuple[Indices, Array] | None:
        """The sparsest of a few ever more cautious designs that keeps the score."""
        delta = self.settings.min_weight
        sizes = self.sizes(indices, shares)
        # The clearly idle points go first, since a vertex could otherwise hand them weight.
        solid = sizes >= min(max(delta, IDLE), ACTIVE)
        sparse = np.zeros(len(indices))
        sparse[solid] = reduced(self.program, indices[solid], shares[solid])
        for start in (sparse, shares):
            large = (self.sizes(indices, start) >= delta) & (start > 0)
            result = self.solved(indices[large], start[large])
            if result is None:
                start = np.where(solid, start, shares)
                needed = self._needed(indices, start, large)
                result = self.solved(indices[needed], start[needed])
            if result is not None:
                return result
        return None

    def _needed(self, indices: Indices, shares: Array, large: Mask) -> Mask:
        """The large points, and the small ones without which the objective or a floor suffers."""
        program = replace(self.program, penalty=self.program.offset or 1.0)

        def merit(keep: Mask) -> float:
            if not self.allocation.holds(indices[keep]):
                return -np.inf
            return program.merit(indices[keep], self.allocation.fit(indices[keep], shares[keep]))

        keep = shares > 0
        whole = merit(keep)
        least = whole - program.unit(whole) * self.settings.tol / (2 * FOR_STAGE)
        small = np.flatnonzero(keep & ~large)
        pending = [small[np.argsort(shares[small], kind="stable")]]
        while pending:
            group = pending.pop()
            keep[group] = False
            if len(group) and merit(keep) < least:
                keep[group] = True
                if len(group) > 1:
                    pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return np.asarray(keep)

    def solved(
        self, indices: Indices, shares: Array, margins: tuple[float, ...] = MARGINS
    ) -> tuple[Indices, Array] | None:
        """The best design on these points, if it keeps the score."""
        if not self.allocation.holds(indices):
            return None
        program, settings = self.program, self.settings
        shares = self.allocation.fit(indices, shares)
        quick = settings.shortcut and settings.shortcut(program, indices, shares, POLISH)
        if quick:
            shares = quick.shares
        value = self.score(indices, shares)
        for margin in margins if value and not quick else ():
            try:
                result = settings.inner(program, indices, shares, POLISH, margin, settings.clock)
            except Breakdown:
                continue
            solved = self.allocation.fit(indices, result.shares)
            better = self.score(indices, solved)
            if better >= value - NOISE * abs(value):
                shares, value = solved, better
            if value >= self.least or result.gap < REACHABLE:
                break
        if not value >= self.least:
            return None
        self.value = value
        return indices, shares
