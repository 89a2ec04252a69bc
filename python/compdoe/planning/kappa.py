"""K as a strategy around the solver: it is not concave, but each limit on κ is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..criteria import Allocation, Compound, Condition, Dual
from ..criteria.arrays import Array, Indices, transposed, triangle
from ..criteria.bound import Cut, cut_of, least_kappa, stretches
from ..solvers.contract import FOR_NOISE, FOR_SEARCH, FOR_SOLVE, FOR_STAGE, Settings, Solution
from ..solvers.weights.working_set import maximise

#: Programs that a search may solve, and how many of them before `k_tol` is enough.
MAX_PROGRAMS, POLISHING = 100, 30
#: Programs in a row without a gain, after which Dinkelbach's method and the cuts have stalled.
PATIENCE, CUT_PATIENCE = 3, 5
#: Dinkelbach's steps converge quadratically, so each is solved to this share of the last one's
#: squared gain, and no more roughly than ROUGH. One that gains nothing is redone so much tighter.
LOOSENESS, ROUGH, TIGHTENING = 0.01, 1e-3, 10
#: The blurs to try on a dual, in units of its solve's accuracy, once the gain is below ROUGH.
BLURS = np.logspace(0, 4, 5)
#: A peak this near an end of its stretch is at a cut, and two cuts this close are the same.
AT_CUT, SAME_CUT = 0.02, 1e-12
#: If the bound peaks at the end of the range, and J has this share of it, cut so far towards there.
NEARLY, TOWARDS_END = 0.9, 0.8


def search_over_kappa(
    compound: Compound, singles: Sequence[Solution], settings: Settings, start: Solution
) -> Solution:
    """The best design of a compound that holds K, given the best of each of its criteria."""
    if compound.others is None:
        return best_condition(compound, settings, start)
    if compound.k is not None and compound.k_importance:
        return _branch_and_bound(compound, settings, start, singles[compound.k])
    program = compound.program_near(compound.kappa_limit, *start.design)
    return maximise(program, settings.tol / FOR_SOLVE, settings, start)


def best_condition(compound: Compound, settings: Settings, start: Solution | None) -> Solution:
    """K as the whole mean, by Dinkelbach: maximise the headroom under the best κ so far."""
    allocation, whitening = compound.allocation, compound.condition.whitening
    if np.count_nonzero(compound.floors) or allocation.capped or allocation.free < 1:
        return _dinkelbach(compound, settings, start)
    # κ ignores the scale of M, so every candidate may be given a trace of 1. Without that, a
    # candidate with tiny regressors would be lost in the tolerance, though it may be the best.
    traces = whitening.regressors.squares(np.eye(whitening.parameters)[None], allocation.size)
    even = Allocation(allocation.size, costs=np.where(traces > 1e-200, traces, traces.max()))
    alone = replace(
        Compound.of(Condition(whitening.over(even))),
        optima=compound.optima[compound.importance > 0],
    )
    found = _dinkelbach(alone, settings, None)
    runs = even.weights(*found.design)
    return replace(found, shares=allocation.shares(found.indices, runs))


def _scored(compound: Compound, solution: Solution) -> Solution:
    return replace(solution, value=compound.score(*solution.design))


def _dinkelbach(compound: Compound, settings: Settings, start: Solution | None) -> Solution:
    tolerance = min(settings.tol, settings.k_tol) / FOR_SEARCH
    if start is None or not np.isfinite(compound.own_kappa(*start.design)):
        anchors = compound.condition.whitening.anchors
        start = Solution(anchors, np.full(len(anchors), 1 / len(anchors)), (), 0.0, np.inf)
    best, proof, gain, idle = None, replace(start, bound=np.inf), 1.0, 0
    for _ in range(MAX_PROGRAMS):
        program = compound.program_near(compound.own_kappa(*start.design), *start.design)
        accuracy = max(min(LOOSENESS * gain**2, ROUGH), tolerance / TIGHTENING ** (1 + idle))
        found = _scored(compound, maximise(program, accuracy, settings, start))
        blurs = (0.0, *(accuracy * BLURS if gain < ROUGH else ()))
        proof = _tightest(compound, proof, found, blurs, tolerance)
        better = best is None or found.value > best.value + tolerance * abs(best.value) / FOR_NOISE
        if best is None or found.value > best.value:
            best = found
        # What this step gained predicts what is left far better than the bound does.
        gain = abs(1 - compound.own_kappa(*found.design) / (program.kappa or 1.0))
        idle = 0 if better else idle + 1
        proven = best.value >= proof.bound * (1 - tolerance)
        if proven or idle >= PATIENCE or settings.clock.expired():
            break
        start = best if np.isfinite(compound.own_kappa(*best.design)) else start
    assert best is not None
    return replace(best, duals=proof.duals, bound=proof.bound)


def _tightest(
    compound: Compound, proof: Solution, found: Solution, blurs: Sequence[float], tolerance: float
) -> Solution:
    """The proof so far or a better one from a new dual, blurred until it proves its design."""
    for blur in blurs:
        dual = _blurred(found.duals[0], blur)
        bound = float(1 / (least_kappa(compound, dual) * compound.optima[compound.k]))
        if bound < proof.bound:
            proof = replace(found, duals=(dual,), bound=bound)
        if found.value >= proof.bound * (1 - tolerance):
            break
    return proof


def _blurred(dual: Dual, blur: float) -> Dual:
    """The dual with a little of the identity in Z₂.

    A candidate that neither Z sees would turn the solver's last digits into a large ratio.
    """
    if not blur:
        return dual
    upper = dual.objective.upper[0] / np.linalg.norm(dual.objective.upper)
    rows = np.concatenate([upper.T, np.eye(len(upper)) * np.sqrt(blur / len(upper))])
    return dual._replace(objective=dual.objective._replace(upper=transposed(triangle(rows[None]))))


def _branch_and_bound(
    compound: Compound, settings: Settings, start: Solution, reference: Solution
) -> Solution:
    """K beside other criteria: cut wherever the bound on J is highest, until it meets the best J.

    `reference` is the K-optimal design, whose bound is the end of the range to search.
    """
    search = _Cuts(compound, settings, start, reference)
    kappa = compound.kappa_limit
    while True:
        search.cut(kappa, start)
        steps, bounds = max(stretches(compound, search.cuts, search.top), key=lambda s: s[1].max())
        bound, incumbent = float(bounds.max()), max(search.best.value, 0.0)
        if search.finished(incumbent, bound):
            break
        reciprocal = _next_reciprocal(steps, bounds, incumbent, search.attained)
        distances = search.distances(reciprocal)
        if (distances <= SAME_CUT * reciprocal).any():
            break
        kappa, start = 1 / reciprocal, search.solved[int(distances.argmin())]
    return search.proven(bound)


class _Cuts:
    """The programs solved so far, each at its own limit on κ, and the best design among them."""

    def __init__(
        self, compound: Compound, settings: Settings, start: Solution, reference: Solution
    ) -> None:
        self.compound, self.settings = compound, settings
        self.tolerance = min(settings.tol, settings.k_tol) / FOR_SEARCH
        self.solved: list[Solution] = []
        self.cuts: list[Cut] = []
        self.values: list[float] = []
        self.best = _scored(compound, reference)
        #: The largest 1/κ that is possible, and that a design is known to have.
        self.top, self.attained = reference.bound, reference.value
        self.edge: tuple[Dual, ...] = ()
        if self.best.value < 0:
            # The floors rule out the smallest κ. Finding where they stop doing so saves many cuts.
            self.best = found = _scored(compound, best_condition(compound.k_alone, settings, start))
            if found.value >= 0:
                self.top = min(self.top, 1 / least_kappa(compound.k_alone, found.duals[0]))
                self.attained, self.edge = 1 / compound.own_kappa(*found.design), found.duals

    def cut(self, kappa: float | None, start: Solution) -> None:
        """Solve the program at one more limit."""
        program = self.compound.program_near(kappa, *start.design)
        found = maximise(program, self.tolerance / FOR_STAGE, self.settings, start)
        self.solved.append(_scored(self.compound, found))
        self.cuts.append(cut_of(self.compound, found.duals[0]))
        self.best = max(self.solved[-1], self.best, key=lambda solution: solution.value)
        self.values.append(self.best.value)

    def finished(self, incumbent: float, bound: float) -> bool:
        """Whether to stop. Once J has long stood still, a gap of `k_tol` is enough."""
        count, noise = len(self.solved), self.tolerance * bound / FOR_NOISE
        polished = count >= POLISHING and self.values[-1] - self.values[-1 - CUT_PATIENCE] <= noise
        enough = self.settings.k_tol / FOR_SEARCH if polished else self.tolerance
        closed = incumbent >= bound * (1 - enough)
        return closed or count >= MAX_PROGRAMS or self.settings.clock.expired()

    def distances(self, reciprocal: float) -> Array:
        """How far each cut is from this 1/κ."""
        return np.abs([cut.reciprocal - reciprocal for cut in self.cuts])

    def proven(self, bound: float) -> Solution:
        """The best design with the duals of all the cuts: its own first, and then the nearest."""
        best, solved = self.best, self.solved
        distances = self.distances(1 / self.compound.own_kappa(*best.design))
        order = sorted(range(len(solved)), key=lambda at: (solved[at] is not best, distances[at]))
        duals = (*(solved[at].duals[0] for at in order), *self.edge)
        fell_back = any(solution.fell_back for solution in solved)
        return replace(best, duals=duals, bound=bound, fell_back=fell_back)


def _next_reciprocal(steps: Array, bounds: Array, incumbent: float, attained: float) -> float:
    """Where the bound peaks or, if that is at a cut, the middle of what might beat the best."""
    peak = int(bounds.argmax())
    if not AT_CUT < peak / len(bounds) < 1 - AT_CUT:
        alive: Indices = np.flatnonzero(bounds > incumbent)
        # Where the bound rises to the very end of the range, so most likely does J.
        rises = peak == len(bounds) - 1 and steps[-1] >= attained
        along = TOWARDS_END if rises and incumbent >= NEARLY * bounds[-1] else 0.5
        peak = int(alive[0] + (alive[-1] - alive[0]) * along)
    # Beyond the K-optimal design's own κ a program may have no solution.
    return min(float(steps[peak] + steps[peak + 1]) / 2, attained)
