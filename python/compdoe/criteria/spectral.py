"""The power mean, of order q < 1, of the eigenvalues of C = (KᵀM⁻K)⁻¹, with K a p×k matrix.

D, A, E and Phi have K = I and q = 0, −1, −∞ and any; Ds, c, L and I choose K.

For every G = BBᵀ, tr(GM) ≥ tr(KᵀGK·C) ≥ k·mean_q'(eig KᵀGK)·φ(M), with 1/q + 1/q' = 1. So any
factor B is a dual, for singular designs too.
"""

from functools import partial
from typing import Any

import numpy as np

from ..errors import DesignError
from .arrays import Array, Indices, graded_svd, row_squares, transposed, triangle
from .contract import Concave, Term
from .eigenvalue import smallest
from .kinds import Context, Kind, register
from .listing import Listing
from .mean import conjugate, power_mean
from .moves import FOLLOWED, Moves
from .whitening import Whitening
from .working import SmoothForm, WorkingSet, by_point, gram_product

#: Of eigenvalues this close, the derivative is more accurate than the divided difference.
_CLOSE = 1e-6


def eigenvalue_mean(factor: Array, power: float) -> Array:
    """The power mean of the eigenvalues of FᵀF, for each F of a stack."""
    width = factor.shape[-1]
    if power == 1 or width == 1:
        return np.asarray(row_squares(factor).sum(axis=-1) / width)
    if power == 0:
        # The QR factor gives the determinant whatever the scales of the columns.
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(triangle(factor).diagonal(axis1=-2, axis2=-1)))
        return np.asarray(np.exp(logs.sum(axis=-1) * (2 / width)))
    if factor.shape[-2] < width:
        factor = triangle(factor)
    if power == np.inf:
        return np.asarray(np.linalg.svd(factor, compute_uv=False)[..., 0] ** 2)
    return power_mean(graded_svd(factor)[1] ** 2, None, power)


class Spectral(Concave):
    """φ = mean_q(eig C) in each scenario, or 0 where the design cannot estimate K and q ≤ 0.

    Parameters
    ----------
    whitening
        The model.
    targets
        K, of shape (S or 1, p, k) and full column rank; None for the identity.
    power
        q.
    """

    span: Array

    def __init__(self, whitening: Whitening, targets: Array | None, power: float) -> None:
        super().__init__(whitening)
        given = np.eye(whitening.parameters) if targets is None else targets
        self.targets = np.broadcast_to(given, (self.size, *given.shape[-2:]))
        self.count = self.targets.shape[-1]
        # With one target every power gives the same criterion, and −1 is the cheapest.
        self.power = float(power) if self.count > 1 else -1.0
        self.smooth = self.power > -np.inf and self.count == whitening.parameters
        self.variance = self.power == -1
        self.move_width = 1 if self.power in (0, -1) else min(self.count, FOLLOWED)
        self.whitened = whitening.whitened(self.targets)
        #: An orthonormal basis of the whitened targets, and φ's ratio for them when q = 0.
        self.span, lengths = np.linalg.qr(self.whitened)
        self.volume = 1 / power_mean(lengths.diagonal(axis1=1, axis2=2) ** 2, None, 0.0)

    def on(self, listing: Listing) -> "Spectral":
        return Spectral(listing.whitening(self.whitening), self.targets, self.power)

    def select(self, scenario: int) -> "Spectral":
        return Spectral(self.whitening.select(scenario), self.targets[scenario], self.power)

    def values(self, indices: Indices, shares: Array) -> Array:
        if self.power > 0 and self.count == self.whitening.parameters:
            # The large eigenvalues count most here, and even a singular design has a value.
            rows = self.whitening.weighted(indices, shares) @ np.linalg.inv(
                transposed(self.targets)
            )
            return eigenvalue_mean(rows, self.power)
        inverse = self.whitening.inverse(indices, shares)
        reached = transposed(inverse.root) @ (self.span if self.power == 0 else self.whitened)
        variances = eigenvalue_mean(reached, -self.power)
        variances = np.where(variances > 0, variances, np.inf)  # 0 or NaN if they overflowed
        if inverse.null is not None:
            variances = np.where(inverse.covers(self.span), variances, np.inf)
        return (self.volume if self.power == 0 else 1.0) / variances

    def after(self, moves: Moves) -> Array:
        return np.asarray(self.moved(moves) * moves.per_cost)

    def moved(self, moves: Moves) -> Array:
        """`after` for the same spending. Exact for q = 0 and −1; others keep their eigenvectors."""
        root, update = moves.update(self.whitening)
        count, power = self.count, self.power
        if power == 0:
            span, lengths = np.linalg.qr(transposed(root) @ self.span)
            squares = lengths.diagonal(axis1=1, axis2=2) ** 2
            before = self.volume / power_mean(squares, None, 0.0)
            return np.asarray(before[:, None, None] * update.volume(span) ** (1 / count))
        targets = transposed(root) @ self.whitened
        if power == -1:
            return np.asarray(count / update.variance(targets))
        left, singular, _ = np.linalg.svd(targets, full_matrices=False)
        if power == -np.inf:
            worst = (left * singular[:, None])[..., :FOLLOWED]
            return np.asarray(1 / update.variances(worst).max(axis=0))
        growth = np.moveaxis(update.variances(left), 0, -1)
        values = 1 / power_mean(growth * singular[:, None, None] ** 2, None, -power)
        if power < -1:
            return np.asarray(values)
        # The diagonal overstates the variances here, by as much as it does the determinant at 0.
        slack = power_mean(growth, None, 0.0) * update.volume(left) ** (1 / count)
        return np.asarray(values * slack ** (1 + power))

    def _normalised(self, factor: Array) -> Array:
        """The multiple of B with φ(M) ≤ tr(BBᵀM)."""
        reached = transposed(factor) @ self.targets
        polar = self.count * eigenvalue_mean(reached, conjugate(self.power))
        if not (polar > 0).all() and factor is not self.whitening.basis:
            # A degenerate dual bounds nothing; the uniform design's always does.
            return self._normalised(self.whitening.basis)
        return np.asarray(factor / np.sqrt(polar)[:, None, None])

    def majorant(self, dual: Array, coefficients: Array) -> list[Term]:
        factor = self._normalised(dual) * np.sqrt(coefficients)[:, None, None]
        return [Term(self.whitening.regressors, factor)]

    def describe(self, dual: Array) -> dict[str, Any]:
        return {
            "kind": "spectral",
            "power": self.power,
            "regressors": self.whitening.regressors,
            "targets": np.array(self.targets),
            "factor": self._normalised(dual),
        }

    def restrict(self, working: WorkingSet) -> SmoothForm:
        if self.power == -np.inf:
            return smallest(working, self.whitening, self.whitened)
        return _SmoothSpectral(working, self)


class _SmoothSpectral(SmoothForm):
    """φ for a finite q. In the basis where M = I, let W be K, and U its left singular vectors.

    With π_j the share of eigenvalue j in the mean, ∂φ/∂w_i = φ·‖p_iᵀ U diag(√π)‖². The Hessian is
    φ·(−2Γ∘Π − Ω + (1 − q)·ggᵀ), where Γ and Π are the Gram matrices of the rows P and PU·diag(√π),
    g = diag Π, and Ω holds the divided differences of the eigenvalues' powers.
    """

    def __init__(self, working: WorkingSet, criterion: Spectral) -> None:
        self._working = working
        self._criterion = criterion
        self._information = working.information(criterion.whitening)
        self._determinant = (
            criterion.power == 0 and criterion.count == criterion.whitening.parameters
        )

    def forward(self, x: Array) -> None:
        criterion, information = self._criterion, self._information
        count, root = criterion.count, information.root
        if self._determinant:
            logs = np.log(np.abs(root.diagonal(axis1=1, axis2=2))).sum(axis=1)
            self.values = criterion.volume * np.exp(logs * (-2 / count))
            self._turned = information.rows
            self._relative = information.squares(self._turned) / count
        else:
            self._decompose(transposed(root))
            self._turned = information.rows @ self._direction
            self._relative = information.squares(self._turned)
        self.jacobian = self._working.widen(self._relative * self.values[:, None])

    def _decompose(self, root: Array) -> None:
        """Set φ, and a `_direction` with the Gram matrix of U·diag(√π)."""
        criterion = self._criterion
        if criterion.power == -1:
            reached = root @ criterion.whitened
            traces = np.einsum("spk,spk->s", reached, reached)
            self.values = criterion.count / traces
            self._direction: Array = reached / np.sqrt(traces)[:, None, None]
        elif criterion.power == 0:
            left, lengths = np.linalg.qr(root @ criterion.span)
            squares = lengths.diagonal(axis1=1, axis2=2) ** 2
            self.values = criterion.volume / power_mean(squares, None, 0.0)
            self._direction = left / np.sqrt(criterion.count)
        else:
            self._left, singular = graded_svd(root @ criterion.whitened)
            self._variances = singular**2
            self.values = 1 / power_mean(self._variances, None, -criterion.power)
            relative = self._variances * self.values[:, None]
            self._shares = relative**-criterion.power / criterion.count
            self._direction = self._left * np.sqrt(self._shares)[:, None, :]

    def curve(self, hessian: Array) -> None:
        criterion, count = self._criterion, self._working.count
        rows, scale = self._information.rows, self.adjoint * self.values
        block = hessian[:count, :count]
        if self._determinant:
            scaled = rows * ((scale / criterion.count) ** 0.25)[:, None, None]
            block += gram_product(scaled, scaled, count)
        else:
            block += gram_product(rows, self._turned * np.sqrt(2 * scale)[:, None, None], count)
            if criterion.power == 0:
                scaled = self._turned * ((scale * criterion.count) ** 0.25)[:, None, None]
                block -= gram_product(scaled, scaled, count)
            elif criterion.power != -1:
                block += self._divided_differences(scale)
        block -= np.dot(self._relative.T * ((1 - criterion.power) * scale), self._relative)

    def _divided_differences(self, scale: Array) -> Array:
        count = self._working.count
        first, second = np.triu_indices(self._criterion.count)
        a, b = self._variances[:, first], self._variances[:, second]
        u, v = self._shares[:, first], self._shares[:, second]
        close = a - b <= _CLOSE * a
        limit = (-self._criterion.power - 1) * u
        omega = np.where(close, limit, (u * b - v * a) / np.where(close, 1.0, a - b))
        omega *= np.where(first == second, 1.0, 2.0) * scale[:, None]
        turned = transposed(self._information.rows @ self._left)
        products = by_point(turned[:, first] * turned[:, second], count).reshape(-1, count)
        return np.asarray((products.T * omega.ravel()) @ products)

    def dual(self) -> Array:
        if self._determinant:
            return self._criterion.whitening.basis @ self._information.root
        return self._information.in_user_units(self._direction)


def _of_order(power: float | None, context: Context) -> list[Spectral]:
    order = context.options["power"] if power is None else power
    return [Spectral(context.whitening, context.targets(), order)]


def _below_one(power: float) -> float:
    if power >= 1:
        raise DesignError(
            f"power must be below 1, not {power:g}: 0 is D, -1 is A and -Inf is E (Kiefer's "
            "Φ_p is power=-p)"
        )
    return power


_SUBSET = ("parameters", "scale")
_D, _A, _E, _PHI = (partial(_of_order, power) for power in (0.0, -1.0, -np.inf, None))
register(
    Kind("D", _D, "estimate {parameters} precisely as a whole", _SUBSET),
    Kind(
        "A",
        _A,
        "keep the average variance of the estimates of {parameters} low",
        _SUBSET,
        reciprocal=True,
        in_units=True,
    ),
    Kind(
        "E",
        _E,
        "protect whichever combination of {parameters} is hardest to estimate",
        _SUBSET,
        in_units=True,
    ),
    Kind(
        "Ds",
        _D,
        "estimate {parameters} precisely, allowing for the others",
        _SUBSET,
        "the parameters of interest",
    ),
    Kind(
        "c",
        _A,
        "estimate {target} precisely",
        ("target",),
        "a vector, or an expression in the parameters",
        reciprocal=True,
    ),
    Kind(
        "L",
        _A,
        "keep a weighted sum of the estimates' variances low",
        ("matrix",),
        "the matrix L of tr(L M⁻¹)",
        reciprocal=True,
    ),
    Kind(
        "I",
        lambda context: [Spectral(context.whitening, context.moments(), -1.0)],
        "predict the response precisely on average over {region}",
        ("region",),
        reciprocal=True,
        integrates=True,
    ),
    Kind(
        "Phi",
        _PHI,
        "estimate {parameters} precisely, as measured by the mean of order {power:g}",
        ("power", *_SUBSET),
        "a number below 1",
        {"power": _below_one},
        in_units=True,
    ),
)
