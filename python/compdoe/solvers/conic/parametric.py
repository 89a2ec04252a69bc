"""Dinkelbach's inner problem for a geometric mean of two efficiencies: (15b) of the paper.

    F(r) = max v₁ − r·v₂,   with v₁ = η₁ concave and v₂ = η₂^(−s) convex.

F falls with r, and its root is the largest η₁·η₂^s. The paper has equal importance, so s = 1.
"""

from dataclasses import dataclass

import numpy as np

from ...criteria import Dual, Mean, Program
from ...criteria.arrays import FAINT, Array, Indices
from ...criteria.majorant import Majorant
from ...criteria.mean import majorant_of, values_of


@dataclass(frozen=True)
class Parametric(Program):
    """The program for F(`ratio`). Its `objective` is the geometric mean being sought."""

    ratio: float = 0.0

    @property
    def pair(self) -> Mean:
        """The two criteria, with their optima and importance."""
        assert isinstance(self.objective, Mean)
        return self.objective

    @property
    def exponent(self) -> float:
        """s: the importance of the second criterion over that of the first."""
        return float(self.pair.weights[1] / self.pair.weights[0])

    def merit(self, indices: Indices, shares: Array) -> float:
        first, second = values_of(self.pair.parts, indices, shares) / self.pair.optima
        return float(first - self.ratio * second**-self.exponent) if second > 0 else -np.inf

    def majorant(self, dual: Dual) -> Majorant:
        """η₁ plus the tangent to −r·η₂^(−s) whose slope is the ratio of the two multipliers."""
        (first, second), s = np.maximum(dual.objective.multipliers, FAINT), self.exponent
        slope = second / first
        constant = -(1 + 1 / s) * (self.ratio * s * slope**s) ** (1 / (1 + s))
        factors = np.array([1.0, slope]) / self.pair.optima
        terms = majorant_of(self.pair.parts, dual.objective.parts, factors)
        return Majorant(self.allocation, terms, float(constant))
