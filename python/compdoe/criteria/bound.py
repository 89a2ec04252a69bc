"""The proven upper bound on J over all allowed designs, from the duals of some programs.

Without K in the mean it is the maximum of one majorant.

With K alone, the majorant of κ₀·λ_min − λ_max proves κ ≥ κ₀ for any κ₀ that keeps it below zero.

With K among others, whose mean is g, a program at the limit κ_j with multiplier b_j is a *cut*:

    g ≤ U_j + b_j·(κ − κ_j)·λ_min      for every design, whose own condition number is κ.

So g ≤ U_j when κ ≤ κ_j. Between two cuts, the mixture of them in which λ_min cancels gives
g ≤ θ·U₁ + (1 − θ)·U₂, with θ = b₂(κ₂ − κ) / (b₂(κ₂ − κ) + b₁(κ − κ₁)). That is exact to second
order, so a few cuts prove a global optimum.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .compound import Compound
from .condition import ConditionDual
from .contract import Term
from .majorant import Majorant
from .mean import power_mean
from .program import Dual

#: The steps in which the stretch between two cuts is bounded.
STEPS = 2048
#: A domain's bound on a linear function of the design.
Maximum = Callable[[Majorant], float]


class Cut(NamedTuple):
    """1/κ_j, U_j and b_j. A program with no limit has 0, its bound and 0."""

    reciprocal: float
    bound: float
    multiplier: float


def cut_of(compound: Compound, dual: Dual, maximum: Maximum = Majorant.maximum) -> Cut:
    """The cut that a dual proves."""
    bound = maximum(compound.majorant(dual))
    if dual.kappa is None:
        return Cut(0.0, bound, 0.0)
    return Cut(1 / dual.kappa, bound, max(float(dual.multipliers[-1]), 0.0))


def least_kappa(compound: Compound, dual: Dual) -> float:
    """A condition number that no design within the floors can go below."""
    allocation, kappa = compound.allocation, float(dual.kappa or 1.0)
    lower = dual.objective.lower / np.linalg.norm(dual.objective.lower)
    slopes = Majorant(allocation, [Term(compound.condition.whitening.regressors, lower)]).at()
    values = compound.program(kappa).majorant(dual).at()
    # The maximum is convex and piecewise linear in κ₀, so Newton's method ends at its root.
    least = kappa
    for _ in range(200):
        moved = values + (least - kappa) * slopes
        positions, shares = allocation.best(moved)
        excess, slope = float(moved[positions] @ shares), float(slopes[positions] @ shares)
        if excess <= 0:
            return max(least, 1.0)
        if not excess < slope * least:
            break
        least -= excess / slope + 1e-14 * kappa
    return 1.0


def _borne_out(
    compound: Compound, dual: Dual, kappa: float, maximum: Maximum, margins: Sequence[float]
) -> float:
    lowered = (kappa * (1 - margin) for margin in margins)
    return next(
        (x for x in lowered if x > 1 and maximum(compound.program(x).majorant(dual)) <= 0), 1.0
    )


def with_range(compound: Compound, duals: Sequence[Dual], least: Dual) -> tuple[Dual, ...]:
    """Some cuts, and the dual of K alone that shows where the range of κ ends."""
    count = len(compound.k_alone.program(1.0).floors)
    return (*duals, least._replace(multipliers=np.zeros(count), floors=duals[0].floors[:count]))


def stretches(compound: Compound, cuts: Sequence[Cut], top: float) -> list[tuple[Array, Array]]:
    """For each stretch of 1/κ between cuts, up to `top`: its steps, and a bound on J in each."""
    limit = compound.kappa_limit
    bottom = 0.0 if limit is None else min(1 / limit, top)
    ordered = sorted(cuts)
    ordered.append(Cut(np.inf, np.inf, 0.0))
    if ordered[0].reciprocal > bottom:
        ordered.insert(0, Cut(0.0, np.inf, 0.0))
    weights = np.array([1 - compound.k_importance, compound.k_importance])
    ceiling, result = np.inf, []
    for loose, tight in pairwise(ordered):
        ceiling = min(ceiling, loose.bound)
        start, stop = max(loose.reciprocal, bottom), min(tight.reciprocal, top)
        if start > stop:
            continue
        steps = (
            np.geomspace(start or 1e-30 * stop, stop, STEPS + 1) if stop else np.zeros(STEPS + 1)
        )
        others = np.full(STEPS, ceiling)
        if loose.multiplier > 0 and start < stop and np.isfinite(tight.reciprocal):
            # These are b₂(κ₂ − κ) and b₁(κ − κ₁), both divided by κ.
            above = loose.multiplier * np.maximum(steps / loose.reciprocal - 1, 0.0)
            below = tight.multiplier * np.maximum(1 - steps / tight.reciprocal, 0.0)
            theta = np.divide(above, above + below, out=np.zeros(STEPS + 1), where=above > 0)
            mixed = theta * tight.bound + (1 - theta) * loose.bound
            others = np.minimum(others, np.maximum(mixed[1:], mixed[:-1]))
        pairs = np.stack([np.maximum(others, 0.0), steps[1:] / compound.optima[compound.k]], axis=1)
        # g is never negative, so a negative bound says that no such design meets the floors.
        result.append(
            (steps, np.where(others < 0, 0.0, power_mean(pairs, weights, compound.power)))
        )
    return result


def upper_bound(
    compound: Compound,
    duals: Sequence[Dual],
    maximum: Maximum,
    least: float = 1.0,
    margins: Sequence[float] = (),
) -> float:
    """U ≥ J*. `least` is a proven bound on κ, which matters when K shares the mean.

    On a domain beyond the list, the least κ that a dual proves on the list is lowered by each of
    some relative `margins` in turn, until the domain bears it out.
    """
    ends = [dual for dual in duals if isinstance(dual.objective, ConditionDual)]
    proven = [least_kappa(compound.k_alone, dual) for dual in ends]
    if margins:
        proven = [
            _borne_out(compound.k_alone, *x, maximum, margins)
            for x in zip(ends, proven, strict=True)
        ]
    if compound.others is None:
        return float(1 / (max(proven) * compound.optima[compound.k]))
    least = max([least, *proven])
    cuts = [cut_of(compound, dual, maximum) for dual in duals if compound.owner(dual) is compound]
    if not compound.k_importance:
        limit = compound.kappa_limit or np.inf
        return min((cut.bound for cut in cuts if cut.reciprocal <= 1 / limit), default=np.inf)
    return max(float(bounds.max()) for _, bounds in stretches(compound, cuts, 1 / least))
