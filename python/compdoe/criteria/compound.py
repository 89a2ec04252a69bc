"""All that a design is for: a mean J of efficiencies η = φ/φ*, with floors on some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .allocation import Allocation
from .arrays import Array, Indices
from .condition import Condition, ConditionDual, Headroom
from .contract import Criterion
from .listing import Listing
from .majorant import Majorant
from .mean import Mean, MeanDual, power_mean, values_of, whitenings_of
from .program import PENALTY, Dual, Floor, Program

#: An efficiency this little below its floor meets it. The optima themselves are no surer.
FLOOR_SLACK = 1e-8


@dataclass(frozen=True)
class Compound:
    """Criteria of size 1, at most one of them K, and how they combine.

    Parameters
    ----------
    criteria, optima
        Each φ, and its φ*.
    importance
        Sums to 1. A criterion with none is outside the mean.
    power
        The order of the mean.
    floors
        The least efficiency of each criterion; 0 where there is no floor.
    """

    criteria: tuple[Criterion, ...]
    optima: Array
    importance: Array
    power: float
    floors: Array

    @classmethod
    def of(cls, criterion: Criterion) -> "Compound":
        """One criterion, in its own units."""
        return cls((criterion,), np.ones(1), np.ones(1), 0.0, np.zeros(1))

    @property
    def allocation(self) -> Allocation:
        return self.criteria[0].allocation

    def on(self, listing: Listing) -> "Compound":
        """The same compound, with the same optima, on another list."""
        return replace(self, criteria=tuple(part.on(listing) for part in self.criteria))

    @property
    def concave(self) -> bool:
        """Whether one concave program is the whole problem."""
        return self.k is None

    @property
    def leaves(self) -> list[Criterion]:
        """The leaves of the criteria that are in the mean or have a floor."""
        return [leaf for at in self.used for leaf in self.criteria[at].leaves]

    @property
    def rounding(self) -> float:
        """The relative error that double precision leaves in J or in its bound."""
        return max((whitening.rounding for whitening in whitenings_of(self.criteria)), default=0.0)

    @cached_property
    def used(self) -> list[int]:
        """The positions of the criteria that are in the mean or have a floor."""
        return np.flatnonzero((self.importance > 0) | (self.floors > 0)).tolist()

    @cached_property
    def k(self) -> int | None:
        """The position of K, if it is in the mean or has a floor."""
        return next((at for at in self.used if not self.criteria[at].concave), None)

    @property
    def condition(self) -> Condition:
        """The criterion at position `k`."""
        return next(part for part in self.criteria if isinstance(part, Condition))

    @property
    def k_importance(self) -> float:
        """K's share of the mean."""
        return 0.0 if self.k is None else float(self.importance[self.k])

    @property
    def kappa_limit(self) -> float | None:
        """The largest condition number that a floor on K allows."""
        if self.k is None or not self.floors[self.k]:
            return None
        return float(1 / (self.optima[self.k] * self._level(self.k)))

    def _level(self, position: int) -> float:
        """A floor of 1 would leave no room inside, and so no multiplier."""
        return min(float(self.floors[position]), 1 - FLOOR_SLACK / 2)

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        """Make `efficiencies` exact for this design; say whether they changed."""
        return sum(part.generate(indices, shares, thorough) for part in self.criteria) > 0

    def efficiencies(self, indices: Indices, shares: Array) -> Array:
        """η for one design, (m,) → (k,), or for a stack of designs, (…, m) → (…, k)."""
        return values_of(self.criteria, indices, shares) / self.optima

    def mean(self, efficiencies: Array) -> Array:
        """J, along the last axis."""
        counted = self.importance > 0
        return power_mean(efficiencies[..., counted], self.importance[counted], self.power)

    def shortfall(self, efficiencies: Array) -> Array:
        """How far the efficiencies fall below their worst floor; 0 if they meet them all."""
        worst = (self.floors - efficiencies).max(axis=-1)
        return np.where(worst > FLOOR_SLACK, worst, 0.0)

    def score(self, indices: Indices, shares: Array) -> float:
        """J for a design that meets the floors, and minus the shortfall for any other."""
        self.generate(indices, shares)
        efficiencies = self.efficiencies(indices, shares)
        return -float(self.shortfall(efficiencies)) or float(self.mean(efficiencies))

    def _mean(self, positions: list[int], weights: Array | None = None) -> Mean:
        parts = [part for at in positions if (part := self.criteria[at].concave)]
        return Mean(parts, weights, self.power, self.optima[positions])

    @cached_property
    def others(self) -> Mean | None:
        """The mean without K; None if K is all of it."""
        counted = [at for at in np.flatnonzero(self.importance).tolist() if at != self.k]
        return self._mean(counted, self.importance[counted]) if counted else None

    @cached_property
    def k_alone(self) -> "Compound":
        """K as the whole mean, within the same floors."""
        return replace(self, importance=(np.arange(len(self.criteria)) == self.k).astype(float))

    def owner(self, dual: Dual) -> "Compound":
        """The compound whose program has this dual. K's own bounds how small κ can be."""
        return self.k_alone if isinstance(dual.objective, ConditionDual) else self

    def program(self, kappa: float | None = None, largest: float = 1.0) -> Program:
        """The concave program at a limit κ, for designs whose λ_max is about `largest`.

        It maximises the mean of the other criteria within the limit or, where there are none, the
        headroom under it.
        """
        floored = [at for at in np.flatnonzero(self.floors).tolist() if at != self.k]
        floors = tuple(Floor(self._mean([at]), self._level(at)) for at in floored)
        if self.others is not None and kappa is None:
            return Program(self.others, floors)
        if kappa is None:
            raise ValueError("K alone has a program only at some limit")
        headroom = Headroom(self.condition, kappa)
        if self.others is None:
            return Program(headroom, floors, kappa, offset=largest, penalty=PENALTY * largest)
        return Program(self.others, (*floors, Floor(headroom, 0.0, largest)), kappa)

    def majorant(self, dual: Dual) -> Majorant:
        """The linear function that a dual puts above the objective of its program."""
        return self.owner(dual).program(dual.kappa).majorant(dual)

    def own_kappa(self, indices: Indices, shares: Array) -> float:
        """The condition number of a design; infinite if it is singular."""
        value = float(self.condition.values(indices, shares)[0])
        return 1 / value if value > 0 else np.inf

    def program_near(self, kappa: float | None, indices: Indices, shares: Array) -> Program:
        """The program at a limit κ, scaled for designs like this one."""
        if kappa is None:
            return self.program()
        largest = float(self.condition.largest(indices, shares)[0])
        smallest = float(self.condition.smallest.values(indices, shares)[0])
        # A tighter limit is mostly met by lowering λ_max, unless the design is all but singular.
        return self.program(kappa, min(largest, kappa * smallest or largest))

    def program_of(self, indices: Indices, shares: Array, duals: Sequence[Dual]) -> Program | None:
        """The concave program that a design solves, with K held where it is, if there is one."""
        kappa = self.kappa_limit
        if self.k_importance:
            own, free = self.own_kappa(indices, shares), duals and duals[0].kappa is None
            kappa = None if free or not np.isfinite(own) else own
        if kappa is None and self.others is None:
            return None
        return self.program_near(kappa, indices, shares)

    def tangents(self, indices: Indices, shares: Array) -> list[tuple[Program, float, float]]:
        """Programs whose relative slopes at a design make J's: each with its value and its part."""
        parts = []
        if self.others is not None:
            value = float(self.others.values(indices, shares)[0])
            parts.append((Program(self.others), value, 1 - self.k_importance))
        if self.k_importance:
            kappa, largest = (
                self.own_kappa(indices, shares),
                self.condition.largest(indices, shares),
            )
            program = Program(Headroom(self.condition, kappa), (), kappa, largest[0])
            parts.append((program, float(1 / (kappa * self.optima[self.k])), self.k_importance))
        values, pulls = np.array([part[1:] for part in parts]).T
        pulls *= values == values.min() if self.power == -np.inf else values**self.power
        return [(*part[:2], pull) for part, pull in zip(parts, pulls / pulls.sum(), strict=True)]

    def duals_of_single(self, duals: Sequence[Dual]) -> tuple[Dual, ...]:
        """The duals of a criterion's own program, as those of a compound in which it is alone."""
        count = int(np.count_nonzero(self.floors))
        alone = [MeanDual(np.ones(1), [dual.objective]) for dual in duals]
        return tuple(Dual(one, np.zeros(count), [one] * count) for one in alone)
