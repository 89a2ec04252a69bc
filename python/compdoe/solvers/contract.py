"""What every solver is given, and the one record that each returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..criteria import Dual, Program
from ..criteria.arrays import Array, Indices
from .clock import Clock


class Restricted(NamedTuple):
    """The shares of the working points, the dual, and the relative gap on those points alone."""

    shares: Array
    dual: Dual
    gap: float
    #: The objective, if the solver has it to full accuracy.
    value: float | None = None


class InnerSolver(Protocol):
    """Solves a program on a few points. It raises `Breakdown` if it has no answer at all."""

    def __call__(
        self,
        program: Program,
        indices: Indices,
        shares: Array,
        tolerance: float,
        margin: float,
        clock: Clock,
    ) -> Restricted:
        """`shares` are a positive first guess, which is about `margin` from the optimum."""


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
