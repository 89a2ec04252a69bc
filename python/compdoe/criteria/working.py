"""A criterion on a few points, as the smooth program that an interior-point method needs.

The variables are the shares of the working points, then one for each quantity that has a kink: a
minimum becomes t ≤ every piece, and an eigenvalue becomes a matrix inequality. All are positive.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .allocation import Allocation
from .arrays import (
    Array,
    Indices,
    inverse_root,
    row_squares,
    transposed,
    triangle,
    triangle_inverse,
)
from .whitening import DOUBTFUL, Whitening

#: Numbers in the Gram matrices of one batch of scenarios.
_BATCH_NUMBERS = 100_000


class SmoothForm(ABC):
    """Values that depend on the variables, with first and second derivatives."""

    #: The values at the variables last seen, and their (size, variables) Jacobian.
    values: Array
    jacobian: Array
    #: The derivative of the Lagrangian in each value.
    adjoint: Array

    @abstractmethod
    def forward(self, x: Array) -> None:
        """Set `values` and `jacobian`. At the first call a form also starts its own variables."""

    def backward(self, adjoint: Array) -> None:
        """Take the derivative of the Lagrangian in the values, and pass it down."""
        self.adjoint = adjoint

    def curve(self, hessian: Array) -> None:  # noqa: B027 (linear forms have nothing to add)
        """Subtract this form's share of the Lagrangian's Hessian."""

    @abstractmethod
    def dual(self) -> Any:
        """The dual that `Criterion.majorant` takes."""


@dataclass
class Inequalities:
    """Concave functions of the variables that must not be negative, and their multipliers."""

    values: Array = field(init=False)
    jacobian: Array = field(init=False)
    multipliers: Array | None = None


@dataclass
class MatrixInequality:
    """side·(M − x[variable]·KKᵀ) ⪰ 0, in a basis where it starts as the diagonal `slack`."""

    rows: Array
    targets: Array
    basis: Array
    slack: Array
    side: float
    variable: int
    #: What tr(KᵀZK) should be at the start, for the dual matrix Z.
    adjoint: float = 1.0
    #: B with Z = BBᵀ in the user's units, which the solver keeps up to date.
    factor: Array = field(init=False)


class Information:
    """The information matrices of one model on the working set."""

    def __init__(self, whitening: Whitening, indices: Indices, shares: Array) -> None:
        self.whitening = whitening
        self.count = len(indices)
        allocation = whitening.allocation
        self._points = whitening.rows(indices, allocation.yields(indices))
        fixed = (
            [whitening.rows(allocation.fixed_indices, allocation.fixed_weights)]
            if allocation.free < 1
            else []
        )
        factor = self._factor(shares, fixed)
        diagonal = np.abs(factor.diagonal(axis1=1, axis2=2))
        self.singular = False
        if diagonal.min() <= DOUBTFUL * diagonal.max():
            null = whitening.inverse(indices, shares).null
            self.singular = null is not None
            # No target reaches into the null space, so made-up information there changes nothing.
            fixed += [] if null is None else [null]
            factor = self._factor(shares, fixed, ordered=True)
        #: The upper triangular T with TᵀMT = I.
        self.root = triangle_inverse(factor)
        self._fixed = triangle(np.concatenate(fixed, axis=1)) if fixed else None
        #: The working rows P in the basis `root`, where M is the identity.
        self.rows: Array = self._points @ self.root

    def _factor(self, shares: Array, fixed: list[Array], ordered: bool = False) -> Array:
        rows = np.concatenate([self._weighted(self._points, shares), *fixed], axis=1)
        if ordered:
            # Householder's QR keeps small rows accurate when the large ones come first.
            rows = np.take_along_axis(rows, np.argsort(-row_squares(rows))[..., None], axis=1)
        return triangle(rows)

    def _weighted(self, rows: Array, shares: Array) -> Array:
        roots = np.sqrt(shares)
        if self.whitening.responses > 1:
            roots = roots.repeat(self.whitening.responses)
        return rows * roots[:, None]

    def update(self, shares: Array) -> None:
        """Move to new shares. M is near the identity in the last basis, so no digits are lost."""
        weighted = self._weighted(self.rows, shares)
        if self._fixed is not None:
            weighted = np.concatenate([weighted, self._fixed @ self.root], axis=1)
        self.root = self.root @ inverse_root(transposed(weighted) @ weighted)
        self.rows = self._points @ self.root

    def squares(self, rows: Array) -> Array:
        """The squared lengths of (…, m·r, k) rows, summed over each point's responses."""
        return by_point(row_squares(rows), self.count)

    def in_user_units(self, factor: Array) -> Array:
        """A factor B of the current basis, for the user's regressors."""
        return self.whitening.basis @ (self.root @ factor)


def by_point(values: Array, count: int) -> Array:
    """Sum a last axis of m·r entries over the responses."""
    if values.shape[-1] == count:
        return values
    summed: Array = values.reshape(*values.shape[:-1], count, -1).sum(axis=-1)
    return summed


def gram_product(left: Array, right: Array, count: int) -> Array:
    """Σ_s (L_s L_sᵀ)∘(R_s R_sᵀ), summed over the responses of each of `count` points."""
    scenarios, height, _ = left.shape
    if scenarios == 1:
        total: Array = left[0] @ left[0].T
        total *= total if right is left else right[0] @ right[0].T
    else:
        total = np.zeros((height, height))
        step = max(1, _BATCH_NUMBERS // height**2)
        for start in range(0, scenarios, step):
            a, b = left[start : start + step], right[start : start + step]
            gram = a @ transposed(a).copy()
            other = gram if right is left else b @ transposed(b).copy()
            total += np.einsum("sij,sij->ij", gram, other)
    return total if height == count else by_point(by_point(total, count).T, count)


class WorkingSet:
    """The variables, constraints and information matrices that the forms of a program share.

    `margin` is the relative slack with which each inequality starts.
    """

    def __init__(
        self, allocation: Allocation, indices: Indices, shares: Array, margin: float
    ) -> None:
        self.allocation = allocation
        self.indices = indices
        self.shares = shares
        self.margin = margin
        self.count = self.variables = len(indices)
        self.inequalities: list[Inequalities] = []
        self.matrix_inequalities: list[MatrixInequality] = []
        self._information: dict[Whitening, Information] = {}
        self._moving: list[Information] = []

    def new_variable(self) -> int:
        """The position of a further variable. It is NaN until its form starts it."""
        self.variables += 1
        return self.variables - 1

    def new_inequalities(self) -> Inequalities:
        """A further block of constraints, which its form fills at each `forward`."""
        self.inequalities.append(Inequalities())
        return self.inequalities[-1]

    def information(self, whitening: Whitening, moving: bool = True) -> Information:
        """A model's information matrices: kept up to date if `moving`, or else as they start."""
        if whitening not in self._information:
            self._information[whitening] = Information(whitening, self.indices, self.shares)
        information = self._information[whitening]
        if moving and information not in self._moving:
            self._moving.append(information)
        return information

    @property
    def singular(self) -> bool:
        """Whether the starting design leaves some model's information matrix singular."""
        return any(information.singular for information in self._information.values())

    def move(self, x: Array) -> None:
        """Bring the information matrices to the shares in x."""
        for information in self._moving:
            information.update(x[: self.count])

    def widen(self, gradients: Array) -> Array:
        """A Jacobian in the shares, as one in all the variables."""
        if self.variables == self.count:
            return gradients
        jacobian = np.zeros((len(gradients), self.variables))
        jacobian[:, : self.count] = gradients
        return jacobian

    def units(self, variables: list[int]) -> Array:
        """The Jacobian of some of the variables themselves."""
        jacobian = np.zeros((len(variables), self.variables))
        jacobian[np.arange(len(variables)), variables] = 1.0
        return jacobian
