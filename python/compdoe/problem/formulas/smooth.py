"""Orthogonal polynomials and splines: fitted once to the candidates, and reused at any point.

Each is fitted to distinct sorted `values` with their `counts`, so a grid is never spelt out.
"""

from typing import Any

import numpy as np

from ...criteria.arrays import Array


class OrthogonalPolynomials:
    """The basis of R's poly(), by the three-term recurrence."""

    #: Past this degree the recurrence loses its orthogonality on evenly spaced points.
    HIGHEST = 30

    def __init__(self, values: Array, counts: Array, degree: int) -> None:
        self._centre = counts @ values / counts.sum()
        self._first = counts.sum() ** -0.5
        self._steps: list[tuple[float, float, float]] = []
        x = values - self._centre
        previous, current, norm = np.zeros_like(x), np.full_like(x, self._first), 0.0
        for _ in range(degree):
            shift, back = float(counts @ (x * current**2)), norm
            following = (x - shift) * current - back * previous
            norm = float(np.sqrt(counts @ following**2))
            self._steps.append((shift, back, norm))
            previous, current = current, following / norm

    def __call__(self, values: Array) -> list[Array]:
        x = values - self._centre
        columns: list[Any] = [0.0, self._first]
        for shift, back, norm in self._steps:
            columns.append(((x - shift) * columns[-1] - back * columns[-2]) / norm)
        return columns[2:]


def quantiles(values: Array, counts: Array, count: int) -> Array:
    """`count` evenly spaced inner quantiles, as R's quantile() finds them."""
    ends = np.cumsum(counts)
    ranks = (ends[-1] - 1) * np.arange(1, count + 1) / (count + 1)
    below, above = (values[np.searchsorted(ends, f(ranks), "right")] for f in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (ranks % 1))


class Splines:
    """The basis of R's bs(), or with `natural` that of ns(), which is straight beyond the ends."""

    def __init__(
        self, knots: Array, ends: Array, degree: int, intercept: bool, natural: bool
    ) -> None:
        from scipy.interpolate import BSpline

        every = np.sort(np.concatenate([np.repeat(ends, degree + 1), knots]))
        coefficients = np.eye(len(every) - degree - 1)[:, 0 if intercept else 1 :]
        if natural:
            curvature = BSpline(every, coefficients, degree)(ends, nu=2)
            coefficients = coefficients @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        self.spline = BSpline(every, coefficients, degree)
        self.natural, self._ends = natural, ends
        self.width: int = coefficients.shape[1]

    def __call__(self, values: Array) -> list[Array]:
        if not self.natural:
            return list(self.spline(values).T)
        inside = np.clip(values, self._ends[0], self._ends[1])
        beyond = self.spline(inside, nu=1) * (values - inside)[:, None]
        return list((self.spline(inside) + beyond).T)
