"""A matrix inequality inside the interior-point method, under Nesterov–Todd scaling.

The basis is kept such that the slack S and the dual Z are one diagonal matrix Λ. Each step
multiplies the basis by a well-conditioned matrix, so eigenvalues of 1e-12 keep their digits, and
the block of the Newton system is the square of one Gram matrix, so it is exactly symmetric.
"""

import numpy as np

from ...criteria.arrays import Array, lapack, row_squares
from ...criteria.working import MatrixInequality, by_point, gram_product


def _eigenvalues(matrix: Array) -> Array:
    values, _, failed = lapack().dsyevd(matrix, compute_v=0)
    if failed:
        raise np.linalg.LinAlgError("no eigenvalues")
    return np.asarray(values)


class MatrixCone:
    """The state of one inequality side·(Σ w_i p_i p_iᵀ + constant − t·KKᵀ) ⪰ 0."""

    def __init__(self, inequality: MatrixInequality, count: int) -> None:
        self._inequality = inequality
        self._count = count
        self._side, self._variable = inequality.side, inequality.variable
        self._rows, self._targets, self._basis = (
            inequality.rows,
            inequality.targets,
            inequality.basis,
        )
        self.order = len(inequality.slack)
        self._responses = len(self._rows) // count
        # Z starts on the central path, as the multiple of S⁻¹ that has the right trace.
        slack = inequality.slack
        product = inequality.adjoint / float(row_squares(self._targets) @ (1 / slack))
        self._rebase(np.diag(product**0.25 / np.sqrt(slack)), np.full(self.order, product**0.5))

    def _rebase(self, change: Array, diagonal: Array) -> None:
        self._rows = self._rows @ change
        self._targets = change.T @ self._targets
        self._basis = self._basis @ change
        self._outer = self._targets @ self._targets.T
        self._diagonal = diagonal
        self._matrix = np.diag(diagonal)
        roots = np.sqrt(diagonal)
        self._relative = 1 / (roots[:, None] * roots)
        self._inequality.factor = self._basis * roots
        self.complementarity = float(diagonal @ diagonal)

    def _add_adjoint(self, matrix: Array, total: Array) -> None:
        forms = np.einsum("ij,ij->i", self._rows @ matrix, self._rows)
        total[: self._count] += self._side * by_point(forms, self._count)
        total[self._variable] -= self._side * np.vdot(matrix, self._outer)

    def add_gradient(self, gradient: Array) -> None:
        """Add the gradient of tr(ZS)."""
        self._add_adjoint(self._matrix, gradient)

    def add_curvature(self, system: Array) -> None:
        """Add this inequality's block of the Newton system."""
        count, variable, rows = self._count, self._variable, self._rows[None]
        system[:count, :count] += gram_product(rows, rows, count)
        cross = by_point(row_squares(self._rows @ self._targets), count)
        system[:count, variable] -= cross
        system[variable, :count] -= cross
        system[variable, variable] += np.vdot(self._outer, self._outer)

    def _slack_change(self, step: Array) -> Array:
        shares = step[: self._count]
        if self._responses > 1:
            shares = shares.repeat(self._responses)
        change: Array = (self._rows.T * shares) @ self._rows - step[self._variable] * self._outer
        return change if self._side > 0 else -change

    def predict(self, step: Array) -> float:
        """Take the step that aims at SZ = 0; return the reciprocal of its longest length."""
        self._slack_step = self._slack_change(step)
        self._dual_step = -self._matrix - self._slack_step
        values = _eigenvalues(self._slack_step * self._relative)
        return float(max(-values[0], 1 + values[-1]))

    def second_order(self) -> float:
        """tr(ΔS·ΔZ) for the predicted step."""
        return float(np.vdot(self._slack_step, self._dual_step))

    def aim(self, target: float, weight: float, right: Array) -> None:
        """Aim at SZ = target·I, less `weight` times the predicted second-order term."""
        product = self._slack_step @ self._dual_step
        self._aimed = (product + product.T) * (-weight / (self._diagonal[:, None] + self._diagonal))
        self._aimed.flat[:: self.order + 1] += target / self._diagonal
        self._add_adjoint(self._aimed, right)

    def correct(self, step: Array) -> float:
        """Take the aimed step; return the reciprocal of its longest length."""
        self._slack_step = self._slack_change(step)
        self._dual_step = self._aimed - self._matrix - self._slack_step
        slack = _eigenvalues(self._slack_step * self._relative)[0]
        return float(-min(slack, _eigenvalues(self._dual_step * self._relative)[0]))

    def advance(self, length: float) -> None:
        """Move along the step, and find the basis that makes S and Z one diagonal again."""
        root, failed = lapack().dpotrf(self._matrix + length * self._dual_step, lower=True)
        slack = self._matrix + length * self._slack_step
        squares, rotation, unsolved = lapack().dsyevd(root.T @ slack @ root)
        if failed or unsolved or not squares[0] > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        self._rebase(root @ rotation * squares**-0.25, np.sqrt(squares))
