"""The shares and their information matrices, constraints (9b), (9d) and (9e), as CVXPY objects.

A conic solver is accurate only on numbers near 1. So the program is written around a *centre*, a
design with positive shares: each M is in the basis where the centre's is the identity, and each
share is in a unit that keeps its point from outweighing the rest.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from ...criteria import Program, Whitening
from ...criteria.arrays import FAINT, Array, Indices, row_squares, triangle
from ...errors import DesignError
from .towers import below_root

#: Gives, after a solve, the factor B of a dual matrix G = BBᵀ in the user's units.
Factor = Callable[[], Array]
#: The least part of a dual's largest eigenvalue that the others get: too little to move a bound.
_LIFT = 1e-20


def root_of(dual: Array) -> Array:
    """A factor of the nearest positive definite matrix, so that no dual is ever degenerate."""
    values, vectors = np.linalg.eigh((dual + dual.T) / 2)
    return np.asarray(vectors * np.sqrt(np.maximum(values, max(_LIFT * values[-1], FAINT))))


class ConicForm:
    """The variables for the shares of some points, and the constraints gathered so far."""

    def __init__(
        self, program: Program, indices: Indices, centre: Array, semidefinite: bool
    ) -> None:
        self.allocation = allocation = program.allocation
        self.indices, self.centre, self.semidefinite = indices, centre, semidefinite
        self.moments = {whitening: self._moments(whitening) for whitening in program.whitenings}
        leverages = [moment.leverages for group in self.moments.values() for moment in group]
        #: The shares are `units` times the variable `amounts`.
        self.units: Array = 1 / np.max([np.ones(len(indices)), *leverages], axis=0)
        self.amounts = cp.Variable(len(indices), nonneg=True)
        self.constraints: list[Any] = [self.units @ self.amounts == 1]
        if (caps := allocation.upper(indices)) is not None:
            self.add(cp.multiply(self.units, self.amounts) <= caps)

    def _moments(self, whitening: Whitening) -> list["Moment"]:
        allocation = self.allocation
        rows = whitening.rows(self.indices, allocation.yields(self.indices))
        fixed = np.zeros((whitening.scenarios, 0, whitening.parameters))
        if len(allocation.fixed_indices):
            fixed = triangle(whitening.rows(allocation.fixed_indices, allocation.fixed_weights))
        # The columns of zeros are the directions that these points say nothing about.
        roots = [
            root[:, root.any(axis=0)] for root in whitening.inverse(self.indices, self.centre).root
        ]
        return [
            Moment(self, whitening.basis[s], root, rows[s] @ root, fixed[s] @ root)
            for s, root in enumerate(roots)
        ]

    def add(self, constraint: Any) -> Any:
        """Keep a constraint, and return it for its multiplier."""
        self.constraints.append(constraint)
        return constraint

    def needs_semidefinite(self, criterion: str) -> None:
        """Refuse a criterion that the solver has no cone for."""
        if not self.semidefinite:
            raise DesignError(
                f"solver='ecos' cannot solve {criterion}, which needs a semidefinite constraint: "
                "ECOS takes only criteria with a second-order-cone form (D, A, Ds, c, L, I, G and "
                "T); leave out solver to use Clarabel, which takes them all"
            )


class Moment:
    """M for one model in one scenario. `root` leads from the whitened `basis` to the centre's."""

    def __init__(
        self, conic: ConicForm, basis: Array, root: Array, rows: Array, fixed: Array
    ) -> None:
        self._conic = conic
        self._basis, self.root = basis, root
        self._rows, self._fixed = rows, fixed
        self.order = root.shape[1]
        self._owners = np.arange(len(conic.indices)).repeat(len(rows) // len(conic.indices))
        #: tr(M⁻H)/p at the centre, for each point: at most 1 at a D-optimum.
        self.leverages = np.bincount(self._owners, row_squares(rows)) / max(self.order, 1)

    def in_user_units(self, factor: Array) -> Array:
        """A factor of the centre's basis, as a square one for the user's regressors."""
        return self._basis @ triangle((self.root @ factor).T).T

    @cached_property
    def matrix(self) -> Any:
        """M. Its entries are variables, so that the dense sum over the points is written once."""
        conic, rows = self._conic, self._rows
        first, second = np.triu_indices(self.order)
        products = (rows[:, first] * rows[:, second]).reshape(len(conic.indices), -1, len(first))
        entries = cp.Variable(len(first))
        fixed = (self._fixed.T @ self._fixed)[first, second]
        conic.add((products.sum(axis=1).T * conic.units) @ conic.amounts + fixed == entries)
        positions = np.empty((self.order, self.order), dtype=int)
        positions[first, second] = positions[second, first] = np.arange(len(first))
        return cp.reshape(entries[positions.ravel()], positions.shape, order="F")

    def above(self, other: Any) -> Factor:
        """Require M ⪰ other."""
        inequality = self._conic.add(self.matrix - other >> 0)
        return lambda: self.in_user_units(root_of(inequality.dual_value))

    def covariance(self, columns: Any) -> tuple[Any, Factor]:
        """A matrix Y ⪰ RᵀM⁻R, for an affine R, by its Schur complement."""
        bound = cp.Variable((columns.shape[1],) * 2, symmetric=True)
        inequality = self._conic.add(cp.bmat([[self.matrix, columns], [columns.T, bound]]) >> 0)
        corner = np.s_[: self.order, : self.order]
        return bound, lambda: self.in_user_units(root_of(inequality.dual_value[corner]))

    def variances(self, columns: Any) -> tuple[Any, Factor]:
        """A vector at least as large as the diagonal of RᵀM⁻R, for an affine R."""
        if not self._conic.semidefinite:
            return self._estimators(columns)
        bound, factor = self.covariance(columns)
        diagonal = np.arange(columns.shape[1])
        return bound[diagonal, diagonal], factor

    def _estimators(self, columns: Any) -> tuple[Any, Factor]:
        """Sagnol's second-order-cone form: rᵀM⁻r is the least Σ z_i²/w_i with Σ z_i f_i = r."""
        conic, count = self._conic, columns.shape[1]
        rows = np.concatenate([self._rows * np.sqrt(conic.units)[self._owners, None], self._fixed])
        # The existing runs are rows whose amount is 1.
        owners = np.concatenate([self._owners, np.full(len(self._fixed), len(conic.indices))])
        amounts = cp.hstack([conic.amounts, np.ones(1)])[np.tile(owners, count)]
        coefficients, costs = (cp.Variable((len(rows), count)) for _ in range(2))
        conic.add(below_root(cp.vec(coefficients, order="F"), cp.vec(costs, order="F"), amounts))
        unbiased = conic.add(rows.T @ coefficients == columns)
        variances = cp.Variable(count)
        spent = conic.add(cp.sum(costs, axis=0) <= variances)

        def factor() -> Array:
            prices = np.maximum(spent.dual_value, FAINT)
            directions = np.reshape(unbiased.dual_value, columns.shape) / np.sqrt(prices)
            return self.in_user_units(root_of(directions @ directions.T))

        return variances, factor
