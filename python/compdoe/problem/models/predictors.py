"""What a model computes before its family: a linear predictor or a mean, with its derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import EPSILON, Array
from ...errors import DesignError
from .. import limits
from ..formulas.accuracy import Estimate, Expression, likely_trouble, relative_errors
from ..formulas.basis import Basis
from ..formulas.singularities import evaluate
from ..formulas.tree import Node
from ..inputs import check_names, real_array
from ..spaces.rules import call
from ..spaces.space import Space
from ..units.points import Block, Points
from .blends import numeric_factors
from .external import ExternalBasis, Tabulated
from .kinks import JUMP, Kinks, may_kink, sides
from .matrix import Matrix
from .noise import basis_noise

#: Turns (S, m, r) means and their (S, m, r, p) derivatives at a block into standardised rows.
Weigh = Callable[[Block, Array, Array], Array]


class Predictor(ABC):
    """A function of the points and the parameters `names`, for each of `responses`."""

    names: tuple[str, ...]
    responses = 1
    #: The relative error of the derivatives.
    accuracy = EPSILON
    #: Whether it runs code of the user's, and so is called once and held whole.
    opaque = False
    #: The points on a kink, if it has been examined and can have any.
    kinks: Kinks | None = None

    def examine(self, space: Space, points: Points, thetas: Any, weigh: Weigh | None) -> None:
        """Find its `accuracy` on the points, and settle how carefully it must be computed.

        `weigh` is given if the rows are more than the derivatives themselves.
        """
        return None

    def sharpen(self) -> bool:
        """Take more trouble from now on, if it has been examined and that can help."""
        return False

    @abstractmethod
    def __call__(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        """The (S, m, r) values for (S, p) parameters, and the (S or 1, m, r, p) derivatives."""


class Linear(Predictor):
    """A predictor that is linear in the parameters."""

    @abstractmethod
    def matrix(self, block: Block) -> tuple[Array, Any]:
        """The (m, r, p) regressors, and the offset: a number, or (m, r)."""

    def __call__(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        matrix, offset = self.matrix(block)
        values = thetas @ matrix.reshape(-1, len(self.names)).T
        return values.reshape(len(thetas), block.count, self.responses) + offset, matrix[None]


class LinearFormulas(Linear):
    """A linear formula for each response. With several, each has parameters of its own."""

    def __init__(self, bases: Sequence[Basis], labels: Sequence[str]) -> None:
        self.bases, self.responses = bases, len(bases)
        self.names = bases[0].names
        if len(bases) > 1:
            pairs = zip(labels, bases, strict=True)
            names = [f"{label}:{name}" for label, basis in pairs for name in basis.names]
            self.names = check_names(names, "the model's list of parameters")
        self._setting, self._size = bases[0]._setting, 0

    def examine(self, space: Space, points: Points, thetas: Any, weigh: Weigh | None) -> None:
        if self._setting.delicate:
            self._size = points.size
            sample = likely_trouble(list(self._setting.delicate), self._setting.fixed, points)
            self._sample = {**self._setting.fixed, **points.columns(sample)}, (1, len(sample))
            self._judge([x.examine(*self._sample, self._size) for x in self._expressions()])

    def sharpen(self) -> bool:
        if not self._size or not sum(x.sharpen(1, self._size) for x in self._expressions()):
            return False
        self._judge([x.estimate(*self._sample) for x in self._expressions()])
        return True

    def _expressions(self) -> list[Expression]:
        return [expression for expression, _ in self._setting.delicate.values()]

    def _judge(self, found: list[Estimate]) -> None:
        self.accuracy = EPSILON
        for (values, errors), (_, centred) in zip(
            found, self._setting.delicate.values(), strict=True
        ):
            sizes = values - np.fmin.reduce(values, axis=None) if centred else values
            if sizes.any():
                self.accuracy = max(self.accuracy, float(relative_errors(sizes, errors).max()))

    def matrix(self, block: Block) -> tuple[Array, Any]:
        if self.responses == 1:
            matrix, offset = self.bases[0](block)
            return matrix[:, None], np.reshape(offset, (-1, 1))
        rows = np.zeros((block.count, self.responses, len(self.names)))
        offsets, start = np.zeros(rows.shape[:2]), 0
        for response, basis in enumerate(self.bases):
            stop = start + len(basis.names)
            rows[:, response, start:stop], offsets[:, response] = basis(block)
            start = stop
        return rows, offsets


class GivenRows(Linear):
    """A regressor matrix."""

    def __init__(self, given: Matrix) -> None:
        self.given, self.names, self.responses = given, given.names, given.rows.shape[1]

    def matrix(self, block: Block) -> tuple[Array, Any]:
        rows = block.points.rows(block.at)
        if (rows < 0).any():
            raise DesignError(
                f"the regressor matrix has no row for {block.describe(int(rows.argmin()))}; use "
                "only its candidates, or give the model as a formula"
            )
        return self.given.rows[rows], 0.0


class Callback(Linear):
    """An ExternalBasis."""

    opaque = True

    def __init__(self, basis: ExternalBasis, candidates: Points) -> None:
        self._basis, self._what = basis, f"the model {basis.text}"
        what = "the model is computed elsewhere and held whole, at {} candidates"
        limits.within(candidates.size, limits.HELD_NUMBERS // 10, what, "give a smaller grid")
        names = basis.names
        if callable(names):
            names = call(names, self._what, candidates.frame(slice(None)))
        self.names = check_names([names] if isinstance(names, str) else names, self._what)
        self._floors = np.zeros(len(self.names))
        self._examined: tuple[Points, Array] | None = None

    def examine(self, space: Space, points: Points, thetas: Any, weigh: Weigh | None) -> None:
        whole = self._computed(points.frame(slice(None)))
        self._examined = points, whole
        read = self._basis.variables or space.factors
        names = [x for x in numeric_factors(space, self._basis.text) if x in read]
        if bounds := {name: space.described[name].bounds for name in names}:
            self.accuracy, self._floors = basis_noise(self._computed, points, whole, bounds)

    def _computed(self, frame: pd.DataFrame) -> Array:
        matrix = real_array(call(self._basis.function, self._what, frame.copy()), self._what)
        if matrix.shape != (len(frame), len(self.names)):
            raise DesignError(
                f"{self._what} gave regressors of shape {matrix.shape} for {len(frame)} points "
                f"and {len(self.names)} parameters; it must keep every point"
            )
        return matrix

    def matrix(self, block: Block) -> tuple[Array, Any]:
        if self._examined and block.points is self._examined[0]:
            matrix = self._examined[1][block.at]
        else:
            matrix = self._computed(block.frame)
        if self._floors.any():
            matrix = np.where(np.abs(matrix) <= self._floors, 0.0, matrix)
        if self._basis.offset is None:
            return matrix[:, None], 0.0
        offset = call(self._basis.offset, self._what, block.frame.copy())
        return matrix[:, None], real_array(offset, self._what).reshape(-1, 1)


class StoredRows(Linear):
    """An ExternalBasis as a stored design holds it."""

    opaque = True

    def __init__(self, stored: Tabulated) -> None:
        self._stored, self.names = stored, stored.names or ()
        self.accuracy = stored.accuracy or EPSILON

    def redundant(self) -> tuple[dict[int, list[int]], Array]:
        """The columns that were dropped when the design was made, and the map that rebuilds all."""
        rows, dropped = self._stored.values[:, 1:], self._stored.dropped or ()
        kept = np.array([name not in dropped for name in self.names])
        folding = np.zeros((len(kept), len(kept)))
        folding[kept] = np.linalg.lstsq(rows[:, kept], rows, rcond=None)[0]
        parts = np.abs(folding) > np.sqrt(EPSILON) * np.abs(folding).max(axis=0)
        found = {int(at): np.flatnonzero(parts[:, at]).tolist() for at in np.flatnonzero(~kept)}
        return found, folding

    def matrix(self, block: Block) -> tuple[Array, Any]:
        values = self._stored(block.frame)
        return values[:, None, 1:], values[:, :1]


class Reduced(Linear):
    """A linear predictor with only the columns `kept`, of which the others are combinations."""

    def __init__(self, whole: Linear, kept: list[int]) -> None:
        self.whole, self.kept = whole, kept
        self.names = tuple(whole.names[at] for at in kept)
        self.responses, self.accuracy, self.opaque = whole.responses, whole.accuracy, whole.opaque

    def sharpen(self) -> bool:
        changed, self.accuracy = self.whole.sharpen(), self.whole.accuracy
        return changed

    def matrix(self, block: Block) -> tuple[Array, Any]:
        matrix, offset = self.whole.matrix(block)
        return matrix[..., self.kept], offset


class StoredMeans(Predictor):
    """A model function as a stored design holds it."""

    opaque = True

    def __init__(self, stored: Tabulated) -> None:
        self._stored, self.names = stored, stored.names or ()
        self.responses, self.accuracy = stored.values.shape[2], stored.accuracy or EPSILON
        self._known = {tuple(row): at for at, row in enumerate(np.asarray(stored.thetas).tolist())}

    def __call__(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        chosen = [self._known.get(tuple(row), -1) for row in thetas.tolist()]
        if -1 in chosen:
            raise self._stored.beyond("parameter values")
        values = self._stored(block.frame).swapaxes(0, 1)[chosen]
        return values[..., 0], values[..., 1:]


class NonlinearFormulas(Predictor):
    """A formula for the mean of each response, in parameters that they may share."""

    def __init__(
        self,
        trees: Sequence[Node],
        names: Sequence[str],
        fixed: Mapping[str, Any],
        scales: Mapping[str, float],
    ) -> None:
        self._trees, self._fixed, self._scales = trees, fixed, scales
        self.names, self.responses = tuple(names), len(trees)
        self._expressions = [Expression(tree, self.names, scales) for tree in trees]
        self._examined: tuple[Block, Array, Weigh | None] | None = None

    def _values(self, block: Block, thetas: Array) -> tuple[dict[str, Any], tuple[int, int]]:
        values = {**self._fixed, **block.columns, **parameter_values(self.names, thetas)}
        return values, (len(thetas), block.count)

    def examine(self, space: Space, points: Points, thetas: Any, weigh: Weigh | None) -> None:
        known = {**self._fixed, **parameter_values(self.names, thetas)}
        block = Block(points, likely_trouble(self._trees, known, points))
        self._examined = block, thetas, weigh
        values = self._values(block, thetas)
        self._judge([x.examine(*values, points.size) for x in self._expressions])
        if any(may_kink(tree, self.names) for tree in self._trees):
            # The branch that holds beside the guess may cancel where the guess's own does not.
            at_guess, values = self.accuracy, self._values(block, sides(thetas)[1])
            self._judge([x.examine(*values, points.size) for x in self._expressions])
            self.accuracy, self.kinks = max(at_guess, self.accuracy), Kinks()
            self(block, thetas)

    def sharpen(self) -> bool:
        if self._examined is None:
            return False
        block, thetas, _ = self._examined
        if not sum(x.sharpen(len(thetas), block.points.size) for x in self._expressions):
            return False
        self._judge([x.estimate(*self._values(block, thetas)) for x in self._expressions])
        return True

    def _judge(self, found: list[Estimate]) -> None:
        assert self._examined is not None
        block, _, weigh = self._examined
        (means, rows), (doubts, errors) = (_split(parts) for parts in zip(*found, strict=True))
        if weigh is not None:
            # A variance that follows the mean can make its smallest values matter most.
            moved = weigh(block, means + doubts, np.abs(rows) + errors)
            rows = weigh(block, means, np.abs(rows))
            # Information is a square, so a row that all but vanishes passes on little of its error.
            reach = np.fmax(np.abs(moved), np.abs(rows))
            share = relative_errors(np.fmax.reduce(reach, 1, keepdims=True), reach, ())
            errors = np.abs(moved - rows) * share.max(axis=-1, keepdims=True)
        self.accuracy = max(EPSILON, float(relative_errors(rows, errors, (1, 2)).max()))

    def stacked(self, block: Block, thetas: Array, parameters: Sequence[str]) -> Array:
        """The (1 + k, S, m, r) means, and their derivatives in k parameters, in doubles."""
        values = self._values(block, thetas)
        parts = [evaluate(tree, *values, parameters, self._scales) for tree in self._trees]
        return parts[0][..., None] if len(parts) == 1 else np.stack(parts, axis=-1)

    def _computed(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        values = self._values(block, thetas)
        return _split([expression(*values) for expression in self._expressions])

    def __call__(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        means, slopes = self._computed(block, thetas)
        if self.kinks is None:
            return means, slopes
        below, above = (self._computed(block, moved)[1] for moved in sides(thetas))
        each = zip(thetas, slopes, below, above, strict=True)
        return means, np.array([self.kinks.mend(block, *parts, JUMP) for parts in each])


def _split(parts: Sequence[Array]) -> tuple[Array, Array]:
    """The (1 + p, S, m) array of each response, as (S, m, r) means and (S, m, r, p) derivatives."""
    stacked = parts[0][..., None] if len(parts) == 1 else np.stack(parts, axis=-1)
    return stacked[0], stacked[1:].transpose(1, 2, 3, 0)


def parameter_values(names: Sequence[str], thetas: Array) -> dict[str, Any]:
    """Each parameter as a column over the scenarios, or as one number if it is the same in all."""
    if len(thetas) == 1:
        return dict(zip(names, thetas[0], strict=True))
    columns = zip(names, thetas.T, strict=True)
    return {name: x[0] if (x == x[0]).all() else x[:, None] for name, x in columns}
