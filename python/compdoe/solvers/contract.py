"""What every solver is given, and the one record that each returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..criteria import Dual, Program
from ..criteria.arrays import Array, Indices
from .clock import Clock

#: What divides a tolerance, so that the losses of all the stages together stay within it: for a
#: search over many programs; for one that is the whole problem; for a stage within or after those.
FOR_SEARCH, FOR_SOLVE, FOR_STAGE = 2, 3, 4
#: And for what must not show in the gap: a gain or loss that counts as none; the difference of two
#: designs that count as tied; the error of a solver that another one relies on.
FOR_NOISE, FOR_TIE, FOR_INNER = 10, 50, 100
#: No relative gap below this is worth another solve, which would only meet rounding error.
REACHABLE = 1e-8


class Restricted(NamedTuple):
    """The shares of the working points, the dual, and the relative gap on those points alone."""

    shares: Array
    dual: Dual
    gap: float
    #: The objective, if the solver has it to full accuracy.
    value: float | None = None


#: Takes a program, a few points, positive shares as a first guess, a tolerance, about how far that
#: guess is from the optimum, and the clock. It raises `Breakdown` if it has no answer at all.
InnerSolver = Callable[[Program, Indices, Array, float, float, Clock], Restricted]
#: Takes a program, points, shares that may be zero and a tolerance; may decline with None.
Shortcut = Callable[[Program, Indices, Array, float], Restricted | None]


class Breakdown(ArithmeticError):
    """An inner solver failed for numerical reasons."""


@dataclass(frozen=True)
class Settings:
    """How to solve.

    Parameters
    ----------
    inner, fallback
        The solver on working sets, and the one to try when it stalls.
    shortcut
        A solver to try before `inner`.
    tol, k_tol, min_weight
        As in `control`.
    dense
        With no more candidates than this, all of them are the working set.
    """

    inner: InnerSolver
    fallback: InnerSolver | None = None
    shortcut: Shortcut | None = None
    tol: float = 1e-6
    k_tol: float = 1e-4
    min_weight: float = 1e-4
    dense: int = 0
    seed: int = 0
    clock: Clock = field(default_factory=Clock)


@dataclass(frozen=True)
class Solution:
    """A design, and the duals from which its gap can be proven.

    Parameters
    ----------
    indices, shares
        The design.
    duals
        Those of the programs solved, the design's own first.
    value, bound
        What the solver reached, and what its duals allow. The certifier recomputes both.
    pool
        Promising candidates, which give a similar problem a good start.
    fell_back
        Whether the fallback solver had a part in it.
    trace
        The evaluations of a bilevel search, by column.
    """

    indices: Indices
    shares: Array
    duals: tuple[Dual, ...]
    value: float
    bound: float
    pool: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    fell_back: bool = False
    trace: dict[str, list[float] | list[str]] | None = None

    @property
    def design(self) -> tuple[Indices, Array]:
        return self.indices, self.shares

    @property
    def gap(self) -> float:
        """1 − value/bound, for a positive objective. A value above the bound is as doubtful."""
        return min(abs(1 - self.value / self.bound), 1.0) if self.bound > 0 else 1.0


def blend(solutions: list[Solution]) -> Solution:
    """The average of some designs, as a start for a compound of their criteria."""
    indices, positions = np.unique(
        np.concatenate([solution.indices for solution in solutions]), return_inverse=True
    )
    shares = np.bincount(positions, np.concatenate([solution.shares for solution in solutions]))
    pool = np.unique(np.concatenate([solution.pool for solution in solutions]))
    return Solution(indices, shares / len(solutions), (), 0.0, np.inf, pool)
