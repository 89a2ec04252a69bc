"""A concave program: maximise one criterion φ while others keep above their floors.

For multipliers μ ≥ 0, every design that meets the floors has φ ≤ φ + Σ μ_j (φ_j − level_j), and
the criteria's majorants make the right side linear.

Solvers see the floors as elastic: they maximise φ − penalty·e, where e is the worst shortfall.
So every working set has a solution, and its multipliers point at the candidates that would help.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .allocation import Allocation
from .arrays import Array, Indices
from .condition import Headroom
from .contract import Concave
from .kinds import stored_as
from .majorant import Majorant
from .mean import Stack, majorant_of, values_of, whitenings_of
from .whitening import Whitening
from .working import SmoothForm, WorkingSet

#: A penalty of this many times the objective's size, or a floor's price, is nearly always enough.
PENALTY = 100.0


class Floor(NamedTuple):
    """criterion ≥ level. A shortfall is measured in units of `scale`."""

    criterion: Concave
    level: float
    scale: float = 1.0


@stored_as("program")
class Dual(NamedTuple):
    """The dual of the objective, each floor's multiplier and dual, and the program's κ, if any."""

    objective: Any
    multipliers: Array
    floors: Sequence[Any] = ()
    kappa: float | None = None


@dataclass(frozen=True)
class Program:
    """The objective and its floors.

    Parameters
    ----------
    objective, floors
        Criteria of size 1.
    kappa
        The limit on the condition number, where one of the criteria is its headroom.
    offset
        The size of an objective whose optimum is near zero, as a headroom's is.
    penalty
        The price of a unit of shortfall. The floors are met once it exceeds their multipliers.
    aim
        How far above each floor to aim, so that a solver's last digits do not land below it.
    """

    objective: Concave
    floors: tuple[Floor, ...] = ()
    kappa: float | None = None
    offset: float = 0.0
    penalty: float = PENALTY
    aim: float = 0.0

    @property
    def allocation(self) -> Allocation:
        return self.objective.allocation

    @property
    def criteria(self) -> list[Concave]:
        """The objective, then the criteria of the floors."""
        return [self.objective, *(floor.criterion for floor in self.floors)]

    @property
    def levels(self) -> Array:
        return np.array([floor.level for floor in self.floors])

    @property
    def scales(self) -> Array:
        return np.array([floor.scale for floor in self.floors])

    @property
    def whitenings(self) -> Sequence[Whitening]:
        return whitenings_of(self.criteria)

    @property
    def smooth(self) -> bool:
        """Whether the objective is smooth, and only Σ w = 1 and w ≥ 0 constrain it."""
        return self.objective.smooth and not self.floors and not self.allocation.capped

    def unit(self, value: float) -> float:
        """What a gap at this value of the objective is relative to."""
        return abs(value) + self.offset

    def sizes(self, indices: Indices) -> Array | float:
        """The share that each point could plausibly take: 1, unless it would break a limit on κ.

        With x³ on [0, 1000] the K-optimal shares run from 1 down to 1e-18, and all of them matter.
        """
        if self.kappa is None:
            return 1.0
        headroom = next(part for part in self.criteria if isinstance(part, Headroom))
        largest = self.offset or self.floors[-1].scale
        return largest / np.maximum(headroom.traces(indices), largest)

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        """Add the pieces that this design does worst on; say whether there were new ones."""
        return sum(part.generate(indices, shares, thorough) for part in self.criteria) > 0

    def shortfall(self, indices: Indices, shares: Array) -> float:
        """How far the design falls below its worst floor; 0 if it meets them all."""
        if not self.floors:
            return 0.0
        values = values_of(self.criteria[1:], indices, shares)
        pairs = zip(self.floors, values.tolist(), strict=True)
        return float(max(0.0, *((floor.level - value) / floor.scale for floor, value in pairs)))

    def merit(self, indices: Indices, shares: Array) -> float:
        """The objective, less the penalty on any shortfall."""
        value = float(self.objective.values(indices, shares)[0])
        return value - self.penalty * self.shortfall(indices, shares)

    def majorant(self, dual: Dual) -> Majorant:
        """A linear function that no design within the floors can exceed."""
        terms = self.objective.majorant(dual.objective, np.ones(1))
        if not self.floors:
            return Majorant(self.allocation, terms)
        multipliers = np.maximum(dual.multipliers, 0.0)
        terms += majorant_of(self.criteria[1:], dual.floors, multipliers)
        return Majorant(self.allocation, terms, -float(multipliers @ self.levels))

    def describe(self, dual: Dual) -> dict[str, Any]:
        """The program and its dual as plain data."""
        rows = zip(self.floors, np.maximum(dual.multipliers, 0.0), dual.floors, strict=True)
        return {
            "kappa": self.kappa,
            "objective": self.objective.describe(dual.objective),
            "floors": [
                {
                    "level": floor.level,
                    "multiplier": float(multiplier),
                    "criterion": floor.criterion.describe(part),
                }
                for floor, multiplier, part in rows
            ],
        }

    def restrict(self, working: WorkingSet) -> SmoothForm:
        """The penalised objective on a working set. Its dual is a `Dual` if there are floors."""
        objective = self.objective.restrict(working)
        return _Elastic(working, self, objective) if self.floors else objective

    def dual(self, form: SmoothForm) -> Dual:
        """The dual at the current state of this program's smooth form."""
        return form.dual() if self.floors else Dual(form.dual(), np.empty(0), (), self.kappa)


class _Elastic(SmoothForm):
    def __init__(self, working: WorkingSet, program: Program, objective: SmoothForm) -> None:
        self._working = working
        self._program = program
        self._objective = objective
        self._scales = program.scales
        self._levels = program.levels / self._scales
        self._floors = Stack(
            [part.restrict(working) for part in program.criteria[1:]], self._scales
        )
        self._shortfall = working.new_variable()
        self._bounds = working.new_inequalities()

    def forward(self, x: Array) -> None:
        program, objective = self._program, self._objective
        objective.forward(x)
        self._floors.forward(x)
        room = self._floors.values - self._levels - program.aim
        if np.isnan(x[self._shortfall]):
            self._size = program.unit(objective.values[0])
            cushion = self._working.margin * self._size / program.penalty
            x[self._shortfall] = max(0.0, -room.min()) + cushion
            self._unit = self._working.units([self._shortfall])
        self.values = objective.values - program.penalty * x[self._shortfall]
        self.jacobian = objective.jacobian - program.penalty * self._unit
        self._bounds.values = room + x[self._shortfall]
        self._bounds.jacobian = self._floors.jacobian + self._unit

    def backward(self, adjoint: Array) -> None:
        if self._bounds.multipliers is None:
            margin = self._working.margin
            self._bounds.multipliers = self._size * margin / np.maximum(self._bounds.values, margin)
        self.adjoint = self._bounds.multipliers
        self._objective.backward(adjoint)
        self._floors.backward(self.adjoint)

    def curve(self, hessian: Array) -> None:
        self._objective.curve(hessian)
        self._floors.curve(hessian)

    def dual(self) -> Dual:
        multipliers = self.adjoint / self._scales
        return Dual(self._objective.dual(), multipliers, self._floors.dual(), self._program.kappa)
