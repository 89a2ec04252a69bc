"""The continuous optimum, by solving again and again on points ever closer to the support.

Each round's candidates are the support, stars of points at many distances around it, and the grid
points that the last dual favours. It needs no derivative in the factors, so it serves every
criterion, floor and singular optimum that the engine serves.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...criteria import Compound
from ...criteria.arrays import Array
from ...problem.domains.support import distinct
from ...solvers.contract import Breakdown, Settings, Solution
from ...solvers.neighbours import separations
from ...solvers.weights.working_set import maximise
from ..references import optimum
from ..solve import FloorsUnreachable, closest_to_floors, finish, solve
from .objective import Found, Objective, solution_at

MAX_ROUNDS = 40
#: About how many points the stars of one round may have.
STARS = 4000
#: How many of the support's points are joined in pairs.
PAIRED = 64
#: The shortest ray of a star, as a share of the interval.
FINEST = 1e-7
#: How much looser the search over κ is than a round at a fixed κ, which costs far less.
K_SLACK = 10


def best_or_closest(
    compound: Compound, singles: Sequence[Solution], settings: Settings, start: Solution | None
) -> Solution:
    """The optimum or, if these candidates cannot meet the floors, the design that comes closest."""
    try:
        return solve(compound, singles, settings, start)
    except FloorsUnreachable:
        closest = closest_to_floors(compound, singles, settings)
        kept = closest.shares > 1e-7
        shares = closest.shares[kept] / closest.shares[kept].sum()
        return replace(closest, indices=closest.indices[kept], shares=shares, duals=())


def _shares_k(compound: Compound) -> bool:
    return compound.k_importance > 0 and compound.others is not None


def _solved(
    objective: Objective, design: Found, others: Array, settings: Settings, hold_kappa: bool
) -> tuple[Found, Array, float]:
    """The best design on these points and some others, its separations, and what it gains."""
    designs = [design, *objective.singles]
    rows, numbers = distinct(np.concatenate([*(one.settings for one in designs), others]))
    compound, rows = objective.compound(rows), objective.candidates(rows)
    offsets = np.cumsum([0, *(len(one.settings) for one in designs)])
    start, *singles = (
        solution_at(numbers[offset:], one, one.value * (1 + settings.tol))
        for offset, one in zip(offsets, designs, strict=False)
    )
    if hold_kappa:
        program = compound.program_near(compound.own_kappa(*start.design), *start.design)
        found = finish(compound, maximise(program, settings.tol / 3, settings, start), settings)
    else:
        if _shares_k(compound):
            settings = replace(settings, tol=K_SLACK * settings.tol)
        singles = singles or [optimum(compound.criteria[0], settings, start)]
        found = best_or_closest(compound, singles, settings, start)
    value, before = (compound.score(*one.design) for one in (found, start))
    objective.watch(compound, found, rows)
    # G falls as its region takes in new points, so with G a fall is progress too.
    gain = value - before + (abs(before - design.value) if len(objective.peaks) else 0.0)
    placed = Found(rows[found.indices], found.shares, None, value, found.duals)
    return placed, separations(compound, found.indices), gain / (value if value > 0 else 1.0)


def _favoured(objective: Objective, design: Found) -> tuple[Array, bool]:
    """Grid points that the design's dual scores highly, and whether one beats its value."""
    if not design.duals:
        return design.settings[:0], False
    score = objective.whole.majorant(design.duals[0])
    candidates, level = objective.region.candidates, design.value * (1 + 1e-7)
    beaten = objective.whole.concave and candidates.bound(score) > level
    return objective.region.best(score, design.settings), beaten


def _stars(objective: Objective, centres: Array, turn: int) -> Array:
    continuum, centres = objective.continuum, np.concatenate([centres, objective.peaks])
    shortest = FINEST * float((continuum.widths / continuum.steps)[continuum.moving].min())
    count = int(np.clip(STARS // (2 * len(continuum.directions) * len(centres)), 6, 16))
    # Each round's lengths fall between those of the round before.
    lengths = shortest ** ((np.arange(count) + turn * 0.382 % 1 + 0.3) / count)
    return objective.region.neighbours(centres, np.append(lengths, 0.5))


def _midpoints(objective: Objective, centres: Array) -> Array:
    """Points between those of the support, which reach the slanted edges that a grid misses."""
    continuum = objective.continuum
    if not continuum.space.where:
        return centres[:0]
    first, second = np.triu_indices(min(len(centres), PAIRED), 1)
    alike = (centres[first] == centres[second])[:, ~continuum.moving].all(axis=1)
    middles = (centres[first[alike]] + centres[second[alike]]) / 2
    return np.asarray(middles[continuum.allows(middles)])


def zoom(objective: Objective, design: Found, settings: Settings) -> tuple[Found, bool]:
    """A design within about `settings.tol` of the continuous optimum, and whether it settled.

    Its points come in tight clusters.
    """
    centres, seeds = design.settings, design.settings[:0]
    enough = settings.tol + 10 * objective.whole.rounding
    idle, gain, hold_kappa = 0, np.inf, False
    for turn in range(MAX_ROUNDS):
        favoured, beaten = _favoured(objective, design)
        if idle > beaten or settings.clock.expired():
            break
        seeds = distinct(np.concatenate([seeds, favoured]))[0]
        others = [centres, seeds, _stars(objective, centres, turn), _midpoints(objective, centres)]
        if turn < 2 and len(favoured):
            # A peak of the sensitivity can hide between grid points that both look poor.
            others.append(objective.region.neighbours(favoured, np.array([0.5, 0.25])))
        try:
            found, apart, gain = _solved(
                objective, design, np.concatenate(others), settings, hold_kappa
            )
        except Breakdown:
            break
        if gain > enough / 10:
            design = found
            centres = distinct(
                np.concatenate([objective.merged(found, apart).settings, found.settings])
            )[0]
        else:
            design = replace(design, duals=found.duals or design.duals)
        if _shares_k(objective.whole):
            gain /= 1 if hold_kappa else K_SLACK
            idle = int(gain <= enough and not hold_kappa)
            hold_kappa = gain > enough and design.value > 0
        else:
            idle = idle + 1 if gain <= enough else 0
    return design, gain <= max(1e-7, enough)
