"""Solving the conic program, and again around its own answer until that is accurate.

No status of a solver is trusted: each answer is measured by the program's own value and bound.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...criteria import Dual, Program
from ...criteria.arrays import TINY, Array, Indices
from ...errors import DesignError
from ..clock import Clock
from ..contract import FOR_INNER, REACHABLE, Breakdown, InnerSolver, Restricted
from ..weights.interior import gradient_dual
from .backends import BACKENDS, Backend

#: With no more candidates than this, `method="sdp"` is one dense program over all of them.
DENSE = 1000
#: Without matrix cones there is a cone for every point and target, and G has many targets.
DENSE_WITHOUT_MATRICES = 50
#: Solves of one program at most, and how many of them in a row may fail to halve its gap.
ATTEMPTS, PATIENCE = 8, 2
#: The accuracies that solvers can reach and are of use at, and what a failure loosens one by.
FINEST, ROUGHEST, LOOSENING = 1e-11, 1e-6, 100
#: A floor that is missed by less than this was lost in the solver's last digits.
NEAR_MISS = 1e-4
#: So that no share is zero: the part of the last centre that stays in the next, and the part of the
#: first guess in a design whose gradient is taken.
MEMORY, TRACE = 1e-3, 1e-12


def conic_solver(name: str) -> InnerSolver:
    """The conic program as a solver on given points. Nothing is loaded until it is called."""
    if name not in BACKENDS:
        raise DesignError(f"solver is {name!r}; choose one of {', '.join(map(repr, BACKENDS))}")
    return partial(_solve, BACKENDS[name])


def dense_limit(name: str) -> int:
    """The number of candidates up to which a solver is given them all at once."""
    return DENSE if BACKENDS[name].semidefinite else DENSE_WITHOUT_MATRICES


class _Best:
    """The best design and the tightest dual so far, which need not come from one solve."""

    def __init__(self, program: Program, indices: Indices, shares: Array) -> None:
        self.program, self.indices = program, indices
        self.shares, self.value = shares, -np.inf
        self.dual: Dual | None = None
        self.bound = np.inf

    @property
    def gap(self) -> float:
        if not np.isfinite(self.value):
            return np.inf
        return max(self.bound - self.value, 0.0) / max(self.program.unit(self.value), TINY)

    def offer_design(self, shares: Array) -> None:
        value = self.program.merit(self.indices, shares)
        if value > self.value:
            self.shares, self.value = shares, value

    def offer_dual(self, dual: Dual) -> None:
        scores = self.program.majorant(dual).at(self.indices)
        bound = self.program.allocation.maximum(scores, self.indices)
        if bound < self.bound:
            self.dual, self.bound = dual, bound


def _solve(
    backend: Backend,
    program: Program,
    indices: Indices,
    shares: Array,
    tolerance: float,
    margin: float,
    clock: Clock,
) -> Restricted:
    backend.require()
    best = _Best(program, indices, shares)
    with np.errstate(all="ignore"):
        failure = _attempts(backend, best, tolerance, clock)
        if best.dual is None and not clock.expired():
            raise Breakdown(failure)
        if best.gap > max(tolerance, REACHABLE):
            # Out of time, the first guess and its gradient may be all that there is.
            best.offer_design(program.allocation.fit(indices, shares))
            with suppress(np.linalg.LinAlgError):
                positive = (1 - TRACE) * best.shares + TRACE * shares
                best.offer_dual(gradient_dual(program, indices, positive))
    if best.dual is None:
        raise Breakdown(failure)
    return Restricted(best.shares, best.dual, best.gap)


def _attempts(backend: Backend, best: _Best, tolerance: float, clock: Clock) -> str:
    """Offer each solve to `best`; return what last went wrong."""
    from .formulation import solve_around

    program, indices, centre = best.program, best.indices, best.shares
    failure, idle = f"{backend.name} gave no usable answer", 0
    accuracy = min(max(tolerance / FOR_INNER, FINEST), ROUGHEST)
    for _ in range(ATTEMPTS):
        if clock.expired() or idle >= PATIENCE:
            break
        before = best.gap
        try:
            shares, dual, claimed = solve_around(
                program, indices, centre, backend, accuracy, clock.remaining
            )
            best.offer_design(shares)
            best.offer_dual(dual)
        except (Breakdown, np.linalg.LinAlgError) as error:
            failure, idle = str(error), idle + 1
            centre, accuracy = (centre + 1 / len(centre)) / 2, LOOSENING * accuracy
            continue
        if best.gap <= max(tolerance, REACHABLE) + _price_of_aim(program, dual, best.value):
            break
        program = _aimed_higher(program, program.shortfall(indices, shares) - claimed)
        idle = 0 if best.gap < before / 2 else idle + 1
        centre = (1 - MEMORY) * shares + MEMORY * centre
    return failure


def _price_of_aim(program: Program, dual: Dual, value: float) -> float:
    """The gap that comes of aiming above the floors, which no further solve would win back."""
    return program.aim * float(dual.multipliers @ program.scales) / (program.unit(value) or 1.0)


def _aimed_higher(program: Program, missed: float) -> Program:
    """The program to solve next, after the solver left a design so far below a floor."""
    return replace(program, aim=program.aim + 2 * missed) if 0 < missed < NEAR_MISS else program
