"""K as a strategy around the solver: it is not concave, but each limit on κ is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..criteria import Allocation, Compound, Condition, Dual
from ..criteria.arrays import Array, Indices, transposed, triangle
from ..criteria.bound import Cut, cut_of, least_kappa, stretches
from ..solvers.contract import Settings, Solution
from ..solvers.weights.working_set import maximise

#: Programs that a search may solve, and how many of them before `k_tol` is enough.
MAX_PROGRAMS, POLISHING = 100, 30


def search_over_kappa(
    compound: Compound, singles: Sequence[Solution], settings: Settings, start: Solution
) -> Solution:
    """The best design of a compound that holds K, given the best of each of its criteria."""
    if compound.others is None:
        return best_condition(compound, settings, start)
    if compound.k is not None and compound.k_importance:
        return _branch_and_bound(compound, settings, start, singles[compound.k])
    program = compound.program_near(compound.kappa_limit, *start.design)
    return maximise(program, settings.tol / 3, settings, start)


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


def _dinkelbach(compound: Compound, settings: Settings, start: Solution | None) -> Solution:
    tolerance = min(settings.tol, settings.k_tol) / 2
    if start is None or not np.isfinite(compound.own_kappa(*start.design)):
        anchors = compound.condition.whitening.anchors
        start = Solution(anchors, np.full(len(anchors), 1 / len(anchors)), (), 0.0, np.inf)
    best, proof, bound, gap, idle = None, start.duals, np.inf, 1.0, 0
    for _ in range(MAX_PROGRAMS):
        program = compound.program_near(compound.own_kappa(*start.design), *start.design)
        accuracy = max(min(0.01 * gap**2, 1e-3), tolerance / 10 ** (1 + idle))
        found = maximise(program, accuracy, settings, start)
        found = replace(found, value=compound.score(*found.design))
        for blur in (0.0, *(accuracy * np.logspace(0, 4, 5) if gap < 1e-3 else ())):
            dual = _blurred(found.duals[0], blur)
            proven = float(1 / (least_kappa(compound, dual) * compound.optima[compound.k]))
            if proven < bound:
                proof, bound = (dual,), proven
            if found.value >= bound * (1 - tolerance):
                break
        better = best is None or found.value > best.value + tolerance * abs(best.value) / 10
        if best is None or found.value > best.value:
            best = found
        # What this step gained predicts what is left far better than the bound does.
        gap = abs(1 - compound.own_kappa(*found.design) / (program.kappa or 1.0))
        idle = 0 if better else idle + 1
        if best.value >= bound * (1 - tolerance) or idle > 2 or settings.clock.expired():
            break
        start = best if np.isfinite(compound.own_kappa(*best.design)) else start
    assert best is not None
    return replace(best, duals=proof, bound=bound)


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
    tolerance = min(settings.tol, settings.k_tol) / 2
    best = replace(reference, value=compound.score(*reference.design))
    top, attained = reference.bound, reference.value
    edge: tuple[Dual, ...] = ()
    if best.value < 0:
        # The floors rule out the smallest κ. Finding where they stop doing so saves many cuts.
        found = best_condition(compound.k_alone, settings, start)
        best = replace(found, value=compound.score(*found.design))
        if best.value >= 0:
            top = min(top, 1 / least_kappa(compound.k_alone, found.duals[0]))
            attained, edge = 1 / compound.own_kappa(*found.design), found.duals
    solved: list[Solution] = []
    cuts: list[Cut] = []
    values: list[float] = []
    kappa = compound.kappa_limit
    while True:
        program = compound.program_near(kappa, *start.design)
        found = maximise(program, tolerance / 4, settings, start)
        solved.append(replace(found, value=compound.score(*found.design)))
        cuts.append(cut_of(compound, found.duals[0]))
        best = max(solved[-1], best, key=lambda solution: solution.value)
        values.append(best.value)
        steps, bounds = max(stretches(compound, cuts, top), key=lambda s: s[1].max())
        bound = float(bounds.max())
        polished = len(solved) >= POLISHING and values[-1] - values[-6] <= tolerance * bound / 10
        enough = settings.k_tol / 2 if polished else tolerance
        if max(best.value, 0.0) >= bound * (1 - enough) or len(solved) >= MAX_PROGRAMS:
            break
        if settings.clock.expired():
            break
        reciprocal = _next_reciprocal(steps, bounds, max(best.value, 0.0), attained)
        if any(abs(cut.reciprocal - reciprocal) <= 1e-12 * reciprocal for cut in cuts):
            break
        kappa = 1 / reciprocal
        start = solved[int(np.argmin([abs(cut.reciprocal - reciprocal) for cut in cuts]))]
    own = 1 / compound.own_kappa(*best.design)
    distances = [abs(cut.reciprocal - own) for cut in cuts]
    order = sorted(range(len(cuts)), key=lambda at: (solved[at] is not best, distances[at]))
    return replace(
        best,
        duals=(*(solved[at].duals[0] for at in order), *edge),
        bound=bound,
        fell_back=any(solution.fell_back for solution in solved),
    )


def _next_reciprocal(steps: Array, bounds: Array, incumbent: float, attained: float) -> float:
    """Where the bound peaks or, if that is at a cut, the middle of what might beat the best."""
    peak = int(bounds.argmax())
    if not 0.02 < peak / len(bounds) < 0.98:
        alive: Indices = np.flatnonzero(bounds > incumbent)
        # Where the bound rises to the very end of the range, so most likely does J.
        last = peak == len(bounds) - 1 and steps[-1] >= attained and incumbent >= 0.9 * bounds[-1]
        peak = int(alive[0] + (alive[-1] - alive[0]) * (0.8 if last else 0.5))
    # Beyond the K-optimal design's own κ a program may have no solution.
    return min(float(steps[peak] + steps[peak + 1]) / 2, attained)
