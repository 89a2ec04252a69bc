"""Power means, and the criterion that is a mean of criteria.

    mean_q(v) = (Σ α_k v_k^q)^(1/q):  arithmetic 1, geometric 0, harmonic −1, minimum −∞.

For any λ ≥ 0, Hölder's inequality gives Σ λ_k v_k ≥ mean_q(v)·mean_q'(λ/α), with 1/q + 1/q' = 1.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Indices
from .contract import Concave, Criterion, Term
from .kinds import stored_as
from .listing import Listing
from .moves import Moves
from .whitening import Whitening
from .working import SmoothForm, WorkingSet

POWERS = {"arithmetic": 1.0, "geometric": 0.0, "harmonic": -1.0, "maximin": -np.inf}
#: Below this power the plain formula would lose as many digits as the power has leading zeros.
_NEAR_ZERO = 0.01


def conjugate(power: float) -> float:
    """The q' of Hölder's inequality."""
    if power == 1:
        return -np.inf
    return 1.0 if power == -np.inf else power / (power - 1)


def power_mean(values: Array, weights: Array | None, power: float) -> Array:
    """The mean along the last axis, with positive weights that sum to 1, or equal ones."""
    if power == -np.inf or values.shape[-1] == 1:
        return np.asarray(values.min(axis=-1))
    if weights is None:
        weights = np.full(values.shape[-1], 1 / values.shape[-1])
    if power == 1:
        return np.asarray(values @ weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        if power == 0:
            return np.asarray(np.exp(np.log(values) @ weights))
        # Dividing by the dominant value keeps large powers from overflowing.
        top = values.max(axis=-1) if power > 0 else values.min(axis=-1)
        ratios = values / top[..., None]
        if abs(power) < _NEAR_ZERO:
            mean = top * np.exp(np.log1p(np.expm1(power * np.log(ratios)) @ weights) / power)
        else:
            mean = top * (ratios**power @ weights) ** (1 / power)
    return np.where(top > 0, mean, 0.0)


def normalised(multipliers: Array, weights: Array, power: float) -> Array:
    """The multiple of λ for which mean(v) ≤ Σ λ_k v_k holds everywhere, and can be an equality."""
    if power == 1 or len(weights) == 1:
        return weights
    multipliers = np.maximum(multipliers, 0.0)
    polar = float(power_mean(multipliers / weights, weights, conjugate(power)))
    return multipliers / polar if polar > 0 else weights


@stored_as("mean")
class MeanDual(NamedTuple):
    """The multipliers λ of a mean's scaled values, and the dual of each part."""

    multipliers: Array
    parts: Sequence[Any]


class Mean(Concave):
    """A power mean of the values of some criteria, each divided by its `optima` entry."""

    def __init__(
        self,
        parts: Sequence[Concave],
        weights: Array | None = None,
        power: float = -np.inf,
        optima: Array | None = None,
    ) -> None:
        self.parts = tuple(parts)
        self.allocation, self.size = self.parts[0].allocation, 1
        self.whitenings = whitenings_of(self.parts)
        count = sum(part.size for part in self.parts)
        self.weights = np.full(count, 1 / count) if weights is None else weights / weights.sum()
        self.power = power
        self.smooth = (power > -np.inf or count == 1) and all(part.smooth for part in self.parts)
        self.optima = np.ones(count) if optima is None else optima

    @property
    def leaves(self) -> list[Criterion]:
        return [leaf for part in self.parts for leaf in part.leaves]

    def on(self, listing: Listing) -> "Mean":
        return Mean([x.on(listing) for x in self.parts], self.weights, self.power, self.optima)

    def afresh(self) -> "Mean":
        return Mean([x.afresh() for x in self.parts], self.weights, self.power, self.optima)

    def after(self, moves: Moves) -> Array:
        values = np.moveaxis(np.concatenate([part.after(moves) for part in self.parts]), 0, -1)
        return power_mean(values / self.optima, self.weights, self.power)[None]

    def values(self, indices: Indices, shares: Array) -> Array:
        scaled = values_of(self.parts, indices, shares) / self.optima
        return power_mean(scaled, self.weights, self.power)[..., None]

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        return sum(part.generate(indices, shares, thorough) for part in self.parts) > 0

    def majorant(self, dual: MeanDual, coefficients: Array) -> list[Term]:
        multipliers = normalised(dual.multipliers, self.weights, self.power)
        return majorant_of(self.parts, dual.parts, coefficients[0] * multipliers / self.optima)

    def describe(self, dual: MeanDual) -> dict[str, Any]:
        return {
            "kind": "mean",
            "power": self.power,
            "weights": self.weights,
            "optima": self.optima,
            "multipliers": normalised(dual.multipliers, self.weights, self.power),
            "parts": [part.describe(d) for part, d in zip(self.parts, dual.parts, strict=True)],
        }

    def restrict(self, working: WorkingSet) -> SmoothForm:
        stack = Stack([part.restrict(working) for part in self.parts], self.optima)
        if self.power == -np.inf and len(self.weights) > 1:
            return Lowest(working, stack)
        return _SmoothMean(stack, self.weights, self.power if len(self.weights) > 1 else 1.0)

    def features(self, indices: Indices) -> list[Array]:
        return [rows for part in self.parts for rows in part.features(indices)]


def whitenings_of(parts: Sequence[Criterion]) -> list[Whitening]:
    """The models that some criteria read, once each."""
    return list(dict.fromkeys(whitening for part in parts for whitening in part.whitenings))


def values_of(parts: Sequence[Criterion], indices: Indices, shares: Array) -> Array:
    """The values of some criteria, end to end."""
    return np.concatenate([part.values(indices, shares) for part in parts], axis=-1)


def majorant_of(parts: Sequence[Concave], duals: Sequence[Any], factors: Array) -> list[Term]:
    """The majorant of a weighted sum of the values of some criteria."""
    terms, start = [], 0
    for part, dual in zip(parts, duals, strict=True):
        terms += part.majorant(dual, factors[start : start + part.size])
        start += part.size
    return terms


class Stack(SmoothForm):
    """The values of several smooth forms, end to end, each divided by its optimum."""

    def __init__(self, forms: Sequence[SmoothForm], optima: Array) -> None:
        self._forms = forms
        self._optima = optima

    def forward(self, x: Array) -> None:
        for form in self._forms:
            form.forward(x)
        self.values = np.concatenate([form.values for form in self._forms]) / self._optima
        jacobian = np.concatenate([form.jacobian for form in self._forms])
        self.jacobian = jacobian / self._optima[:, None]

    def backward(self, adjoint: Array) -> None:
        scaled, start = adjoint / self._optima, 0
        for form in self._forms:
            form.backward(scaled[start : start + len(form.values)])
            start += len(form.values)

    def curve(self, hessian: Array) -> None:
        for form in self._forms:
            form.curve(hessian)

    def dual(self) -> list[Any]:
        return [form.dual() for form in self._forms]


class _SmoothMean(SmoothForm):
    def __init__(self, inner: SmoothForm, weights: Array, power: float) -> None:
        self._inner = inner
        self._weights = self._gradient = weights
        self._power = power

    def forward(self, x: Array) -> None:
        inner = self._inner
        inner.forward(x)
        self.values = power_mean(inner.values, self._weights, self._power)[None]
        if self._power != 1:
            self._gradient = self._weights * (inner.values / self.values[0]) ** (self._power - 1)
        self.jacobian = self._gradient[None] @ inner.jacobian

    def backward(self, adjoint: Array) -> None:
        self.adjoint = adjoint
        self._inner.backward(adjoint[0] * self._gradient)

    def curve(self, hessian: Array) -> None:
        inner = self._inner
        inner.curve(hessian)
        if self._power != 1:
            centred = inner.jacobian / inner.values[:, None] - self.jacobian / self.values[0]
            scale = (1 - self._power) * self.adjoint[0] * self._gradient * inner.values
            hessian += (centred.T * scale) @ centred

    def dual(self) -> MeanDual:
        return MeanDual(self._gradient, self._inner.dual())


class Lowest(SmoothForm):
    """The least of a smooth form's values: a variable that none of them may fall below."""

    def __init__(self, working: WorkingSet, inner: SmoothForm) -> None:
        self._working = working
        self._inner = inner
        self._variable = working.new_variable()
        self._bounds = working.new_inequalities()

    def forward(self, x: Array) -> None:
        inner = self._inner
        inner.forward(x)
        if np.isnan(x[self._variable]):
            x[self._variable] = inner.values.min() / (1 + self._working.margin)
            self.jacobian = self._working.units([self._variable])
        self.values = x[[self._variable]]
        self._bounds.values = inner.values - self.values
        self._bounds.jacobian = inner.jacobian - self.jacobian

    def backward(self, adjoint: Array) -> None:
        if self._bounds.multipliers is None:
            centred = 1 / self._bounds.values
            self._bounds.multipliers = centred * (adjoint[0] / centred.sum())
        self.adjoint = self._bounds.multipliers
        self._inner.backward(self.adjoint)

    def curve(self, hessian: Array) -> None:
        self._inner.curve(hessian)

    def dual(self) -> MeanDual:
        return MeanDual(self.adjoint, self._inner.dual())


class LeastPiece(Lowest):
    """The least of the pieces of one criterion, whose dual is that of the pieces."""

    def dual(self) -> Any:
        return self._inner.dual()
