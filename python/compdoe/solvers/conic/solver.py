"""Solving the conic program, and again around its own answer until that is accurate.

No status of a solver is trusted: each answer is measured by the program's own value and bound.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...criteria import Dual, Program
from ...criteria.arrays import Array, Indices
from ...errors import DesignError
from ..clock import Clock
from ..contract import Breakdown, InnerSolver, Restricted
from ..weights.interior import gradient_dual
from .backends import BACKENDS, Backend

#: With no more candidates than this, `method="sdp"` is one dense program over all of them.
DENSE = 1000
#: Solves of one program at most, and how many of them in a row may fail to halve its gap.
ATTEMPTS, PATIENCE = 8, 2
#: No gap below this is worth another solve.
REACHABLE = 1e-8
#: The part of the last centre that stays in the next, so that no share is ever zero.
MEMORY = 1e-3


def conic_solver(name: str) -> InnerSolver:
    """The conic program as a solver on given points. Nothing is loaded until it is called."""
    if name not in BACKENDS:
        raise DesignError(f"solver is {name!r}; choose one of {', '.join(map(repr, BACKENDS))}")
    return _Conic(BACKENDS[name])


def dense_limit(name: str) -> int:
    """The number of candidates up to which a solver is given them all at once."""
    # Without matrix cones there is a cone for every point and target, and G has many targets.
    return DENSE if BACKENDS[name].semidefinite else DENSE // 20


class _Best:
    """The best design and the tightest dual so far, which need not come from one solve."""

    def __init__(self, program: Program, indices: Indices, shares: Array) -> None:
        self._program, self._indices = program, indices
        self.shares, self.value = shares, -np.inf
        self.dual: Dual | None = None
        self.bound = np.inf

    @property
    def gap(self) -> float:
        if not np.isfinite(self.value):
            return np.inf
        return max(self.bound - self.value, 0.0) / max(self._program.unit(self.value), 1e-300)

    def offer_design(self, shares: Array) -> None:
        value = self._program.merit(self._indices, shares)
        if value > self.value:
            self.shares, self.value = shares, value

    def offer_dual(self, dual: Dual) -> None:
        scores = self._program.majorant(dual).at(self._indices)
        bound = self._program.allocation.maximum(scores, self._indices)
        if bound < self.bound:
            self.dual, self.bound = dual, bound

    def offer_gradient(self, shares: Array) -> None:
        with suppress(np.linalg.LinAlgError):
            self.offer_dual(gradient_dual(self._program, self._indices, shares))


@dataclass(frozen=True)
class _Conic:
    backend: Backend

    def __call__(
        self,
        program: Program,
        indices: Indices,
        shares: Array,
        tolerance: float,
        margin: float,
        clock: Clock,
    ) -> Restricted:
        self.backend.require()
        best = _Best(program, indices, shares)
        with np.errstate(all="ignore"):
            failure = self._attempts(program, indices, shares, tolerance, clock, best)
            if best.dual is None and not clock.expired():
                raise Breakdown(failure)
            if best.gap > max(tolerance, REACHABLE):
                # Out of time, the first guess and its gradient may be all that there is.
                best.offer_design(program.allocation.fit(indices, shares))
                best.offer_gradient((1 - 1e-12) * best.shares + 1e-12 * shares)
        if best.dual is None:
            raise Breakdown(failure)
        return Restricted(best.shares, best.dual, best.gap)

    def _attempts(
        self,
        program: Program,
        indices: Indices,
        centre: Array,
        tolerance: float,
        clock: Clock,
        best: _Best,
    ) -> str:
        """Offer each solve to `best`; return what last went wrong."""
        from .formulation import solve_around

        failure, idle = f"{self.backend.name} gave no usable answer", 0
        accuracy = min(max(tolerance / 100, 1e-11), 1e-6)
        for _ in range(ATTEMPTS):
            if clock.expired() or idle >= PATIENCE:
                break
            before = best.gap
            try:
                shares, dual, claimed = solve_around(
                    program, indices, centre, self.backend, accuracy, clock.remaining
                )
                shares = program.allocation.fit(indices, shares)
                best.offer_design(shares)
                best.offer_dual(dual)
            except (Breakdown, np.linalg.LinAlgError) as error:
                failure, idle = str(error), idle + 1
                centre, accuracy = (centre + 1 / len(centre)) / 2, 100 * accuracy
                continue
            # A design that the solver left just below a floor aims that much higher next time.
            missed = max(program.shortfall(indices, shares) - claimed, 0.0)
            # Aiming above the floors has a price, which no further solve would win back.
            scales = [floor.scale for floor in program.floors]
            price = (
                program.aim * float(dual.multipliers @ scales) / (program.unit(best.value) or 1.0)
            )
            if best.gap <= max(tolerance, REACHABLE) + price:
                break
            if missed < 1e-4:
                program = replace(program, aim=program.aim + 2 * missed)
            idle = 0 if best.gap < before / 2 else idle + 1
            centre = (1 - MEMORY) * shares + MEMORY * centre
        return failure
