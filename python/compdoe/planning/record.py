"""What a design carries with it: its problem, its points, its proof and the verdict on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..criteria import Compound, Criterion, Dual
from ..criteria.arrays import Array, Indices
from ..problem import Problem
from ..solvers.contract import Solution
from .references import References


def own_name(name: str, taken: pd.Index) -> str:
    """One of our column names, with a leading dot where the user's columns already have it."""
    while name in taken:
        name = f".{name}"
    return name


class Proof(NamedTuple):
    """The duals that show that no design on a domain has J above `bound`.

    The `allowance` is what a gap adds for rounding error, and for the doubt in the optima.
    """

    duals: tuple[Dual, ...]
    bound: float
    allowance: float

    def gap(self, efficiency: float) -> float:
        """The proven g in J ≥ (1 − g)·J*, for a design with this J."""
        if not self.bound > 0:
            return 1.0
        return min(max(1 - efficiency / self.bound, 0.0) + self.allowance, 1.0)


@dataclass(frozen=True, eq=False)
class Record:
    """A certified design.

    Parameters
    ----------
    references
        The problem, and the optimum of each goal.
    indices, shares, points
        The support in the order of the rows, the shares of `Allocation`, and the rows' own columns.
    runs
        The number of runs at each point, if the design is an exact one.
    values
        φ for each goal.
    proof
        The proof on the problem's candidates.
    trace
        The evaluations of a bilevel search, by column.
    searched, region_proof
        Whether the whole region was searched; and the proof on it, if there is one.
    """

    references: References
    indices: Indices
    shares: Array
    points: pd.DataFrame
    runs: Indices | None
    values: Array
    proof: Proof
    status: str
    method: str
    seconds: float
    trace: dict[str, list[float] | list[str]] | None = None
    searched: bool = False
    region_proof: Proof | None = None

    @property
    def problem(self) -> Problem:
        return self.references.problem

    @property
    def compound(self) -> Compound:
        return self.references.compound

    @property
    def efficiencies(self) -> Array:
        """η for each goal."""
        return self.values / self.compound.optima

    @cached_property
    def efficiency(self) -> float:
        """J."""
        return float(self.compound.mean(self.efficiencies))

    @property
    def gap(self) -> float:
        return self.proof.gap(self.efficiency)

    @property
    def region_gap(self) -> float | None:
        """The same for every design on the whole region, where that is proven."""
        if self.problem.space.complete:
            return self.gap
        return None if self.region_proof is None else self.region_proof.gap(self.efficiency)

    @property
    def solution(self) -> Solution:
        """The design as a solver would give it."""
        return Solution(
            self.indices, self.shares, self.proof.duals, self.efficiency, self.proof.bound
        )

    @property
    def unproven(self) -> list[Criterion]:
        """The criteria whose value rests on a search."""
        return [part for goal in self.problem.goals for part in goal.parts if part.unproven]

    @property
    def tolerance(self) -> float:
        """The gap that counts as optimal."""
        control = self.problem.request.control
        return control.tol if self.compound.concave else control.k_tol

    @property
    def weights(self) -> Array:
        """The share of the runs at each point."""
        if self.runs is not None:
            return np.asarray(self.runs / self.runs.sum())
        return self.problem.allocation.weights(self.indices, self.shares)

    @property
    def weight_column(self) -> str:
        return own_name("weight", self.points.columns)

    @property
    def budget_column(self) -> str:
        return own_name("budget", self.points.columns)

    @property
    def runs_column(self) -> str:
        return own_name("runs", self.points.columns)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows of the design. Never hand this out without copying it."""
        frame = self.points.copy()
        frame[self.weight_column] = self.weights
        if self.problem.allocation.costs is not None:
            frame[self.budget_column] = self.shares
        if self.runs is not None:
            frame[self.runs_column] = self.runs.astype(np.int64)
        return frame
