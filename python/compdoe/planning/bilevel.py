"""The paper's bilevel method (Section 3.2): a surrogate search over r, with a conic program inside.

Two of its statements need repair, and each form here is the repaired one.

*Ratio*, for a geometric mean: the inner maximum F(r) of v₁ − r·v₂ is zero exactly at the best r, so
the search minimises |F|.

*Floor*, for an arithmetic mean: the inner program maximises η₁ with η₂ ≥ r, and the search
maximises the mean. K takes this form under either mean, as κ is not convex but a limit on it is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..criteria import POWERS, Compound, Program
from ..errors import DesignError
from ..solvers.conic.parametric import Parametric
from ..solvers.contract import FOR_SOLVE, Settings, Solution, blend
from ..solvers.surrogate import minimise
from ..solvers.weights.working_set import maximise
from .solve import finish


def bilevel(compound: Compound, singles: Sequence[Solution], settings: Settings) -> Solution:
    """The best design of a pair of criteria, with the trace of its search."""
    _refuse_others(compound)
    search = _Search(compound, singles, settings)
    evaluations = minimise(search.evaluate, settings.seed, settings.clock.expired)
    trace: dict[str, Any] = {
        "evaluation": list(range(1, len(evaluations) + 1)),
        "stage": [evaluation.stage for evaluation in evaluations],
        "r": [evaluation.point for evaluation in evaluations],
        "inner": search.inner_values,
        "objective": [evaluation.value for evaluation in evaluations],
        "efficiency": [solution.value for solution in search.solved],
    }
    return replace(finish(compound, search.proven(), settings), trace=trace)


def _refuse_others(compound: Compound) -> None:
    count = int(np.count_nonzero(compound.importance))
    if compound.floors.any():
        reason = "takes no floors, and at_least has some"
    elif count == 1:
        reason = "combines two criteria, so it has no part in a single optimum or a Pareto front"
    elif count > 2:
        reason = f"combines two criteria, and criteria has {count}"
    elif compound.power not in (0, 1):
        name = next(name for name, power in POWERS.items() if power == compound.power)
        reason = f"takes combine='geometric' or 'arithmetic', and combine is '{name}'"
    else:
        return
    raise DesignError(f"method='bilevel' {reason}; use method='auto' or 'sdp'")


def _roles(compound: Compound) -> list[int]:
    """The positions of the paper's criteria 1 and 2. The second is the one it calls convex."""

    def rank(at: int) -> tuple[bool, float, bool]:
        # With the less important one second, the power s of Dinkelbach's v₂ is at most 1.
        return at == compound.k, -compound.importance[at], compound.criteria[at].variance

    return sorted(compound.used, key=rank)


class _Search:
    """The inner problem at each r, and the designs that it has given."""

    def __init__(self, compound: Compound, singles: Sequence[Solution], settings: Settings) -> None:
        self.compound, self.settings = compound, settings
        self.tolerance = settings.tol / FOR_SOLVE
        self.roles = _roles(compound)
        self.start = blend([singles[at] for at in self.roles])
        self.solved: list[Solution] = []
        self.inner_values: list[float] = []
        self._ratios: list[float] = []

    def _program(self, r: float, start: Solution) -> Program:
        compound, (first, second) = self.compound, self.roles
        if compound.power == 0 and compound.k is None:
            pair = Compound(
                (compound.criteria[first], compound.criteria[second]),
                compound.optima[self.roles],
                compound.importance[self.roles],
                0.0,
                np.zeros(2),
            )
            return Parametric(pair.program().objective, offset=1.0, ratio=r)
        unit = np.eye(len(compound.criteria))
        floored = replace(compound, importance=unit[first], floors=r * unit[second])
        return floored.program_near(floored.kappa_limit, *start.design)

    def evaluate(self, r: float) -> float:
        """The outer objective, of which less is better."""
        start = self.start
        if self.solved:
            start = self.solved[int(np.abs(np.array(self._ratios) - r).argmin())]
        program = self._program(r, start)
        found = maximise(program, self.tolerance, self.settings, start)
        efficiency = self.compound.score(*found.design)
        self._ratios.append(r)
        self.solved.append(replace(found, value=efficiency))
        if isinstance(program, Parametric):
            self.inner_values.append(found.value)
            return abs(found.value)
        first = float(program.objective.values(*found.design)[0])
        self.inner_values.append(first)
        # The mean at the floor itself, unlike the design's own, is nowhere flat in r.
        efficiencies = np.ones(len(self.compound.criteria))
        efficiencies[self.roles] = first, r
        return -float(self.compound.mean(efficiencies))

    def proven(self) -> Solution:
        """The best design of the search, with duals that bound the compound's optimum."""
        best = max(self.solved, key=lambda solution: solution.value)
        # A search proves nothing, so one direct solve supplies a dual. Its design is not used.
        direct = maximise(self.compound.program(), self.tolerance, self.settings, best)
        if self.compound.k is None:
            return replace(best, duals=direct.duals, bound=direct.bound)
        # That solve left K free. Every evaluation is a further cut.
        cuts = [solution.duals[0] for solution in self.solved if solution is not best]
        return replace(best, duals=(*best.duals, *direct.duals, *cuts), bound=np.inf)
