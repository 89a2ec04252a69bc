"""The rows f of every point, held whole when that is cheap and generated in blocks otherwise."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from .arrays import EPSILON, Array, Indices, transposed

Selection = slice | Indices

#: Generated rows are kept when they take no more bytes than this.
CACHE_BYTES = 400_000_000
#: Numbers in one block of a pass, so that a block and its product stay in the processor's cache.
BLOCK_NUMBERS = 40_000


class Source(Protocol):
    """What maps units to rows."""

    @property
    def opaque(self) -> bool:
        """Whether it runs code of the user's."""

    def squares(self, units: Any, factor: Array) -> Array:
        """`Regressors.squares` at some units, which is not finite where their rows are not."""

    def at(self, units: Any) -> "Regressors":
        """The rows of some units."""

    def select(self, scenario: int) -> "Source":
        """The source of one scenario's rows."""


class Regressors:
    """Standardised regressor rows: S scenarios × N points × r responses × p parameters.

    Parameters
    ----------
    shape
        (S, N, r, p).
    compute
        Gives the (S, m, r, p) rows of a slice or an array of point numbers.
    accuracy
        The relative error of a row. Numerical derivatives have far more than the default, and
        their noise must not pass for information.
    """

    #: Gives the same rows at other units. A regressor matrix has no others, and so no source.
    source: Source

    def __init__(
        self,
        shape: tuple[int, int, int, int],
        compute: Callable[[Selection], Array],
        accuracy: float = EPSILON,
    ) -> None:
        self.shape = shape
        self.accuracy = accuracy
        self._compute = compute
        self._whole: Array | None = None

    @classmethod
    def of(cls, array: Array, accuracy: float = EPSILON) -> "Regressors":
        """Wrap an (S, N, r, p) array without copying it."""
        scenarios, count, responses, parameters = array.shape
        rows = cls((scenarios, count, responses, parameters), lambda at: array[:, at], accuracy)
        rows._whole = array
        return rows

    def __getitem__(self, selection: Selection) -> Array:
        scenarios, count, responses, parameters = self.shape
        if self._whole is None and 8 * scenarios * count * responses * parameters <= CACHE_BYTES:
            whole = np.empty(self.shape)
            for block in self._blocks(count, 8 * BLOCK_NUMBERS, 32):
                whole[:, block] = self._compute(block)
            self._whole = whole
        if self._whole is None:
            return self._compute(selection)
        if isinstance(selection, slice) or not self._whole.flags.c_contiguous:
            return self._whole[:, selection]
        return self._whole.take(selection, axis=1)

    def _blocks(self, stop: int, numbers: int, least: int = 256) -> Iterator[slice]:
        scenarios, _, responses, parameters = self.shape
        step = max(least, numbers // (scenarios * responses * parameters))
        return (slice(start, min(start + step, stop)) for start in range(0, stop, step))

    def blocks(self, stop: int | None = None) -> Iterator[tuple[slice, Array]]:
        """The first `stop` points (all, by default), a block at a time."""
        numbers = BLOCK_NUMBERS if self._whole is not None else 4 * BLOCK_NUMBERS
        for block in self._blocks(self.shape[1] if stop is None else stop, numbers):
            yield block, self[block]

    def select(self, scenario: int) -> "Regressors":
        """The rows of one scenario."""
        if self.shape[0] == 1:
            return self
        one = slice(scenario, scenario + 1)
        if self._whole is not None:
            rows = Regressors.of(self._whole[one], self.accuracy)
        else:
            rows = Regressors((1, *self.shape[1:]), lambda at: self[at][one], self.accuracy)
        return rows.made_by(self.source.select(scenario)) if hasattr(self, "source") else rows

    def made_by(self, source: Source) -> "Regressors":
        """These rows, which now know their source."""
        self.source = source
        return self

    def before(self, others: "Regressors", count: int) -> "Regressors":
        """These rows, followed by the first `count` of some others from the same source."""
        scenarios, size, *rest = self.shape

        def compute(at: Selection) -> Array:
            numbers = np.arange(*at.indices(size + count)) if isinstance(at, slice) else at
            rows, late = np.empty((scenarios, len(numbers), *rest)), numbers >= size
            rows[:, late] = others[numbers[late] - size]
            if not late.all():
                rows[:, ~late] = self[numbers[~late]]
            return rows

        shape = (scenarios, size + count, *self.shape[2:])
        return Regressors(shape, compute, self.accuracy).made_by(self.source)

    def squares(self, factor: Array, points: int | Indices) -> Array:
        """Σ_s tr(B_s B_sᵀ H_si) for each point i: some points, or the first so many."""
        turned = np.ascontiguousarray(transposed(factor))
        if not isinstance(points, int):
            return _squares(self[points], turned)
        result = np.empty(points)
        for block, rows in self.blocks(points):
            result[block] = _squares(rows, turned)
        return result


def _squares(rows: Array, turned: Array) -> Array:
    scenarios, count, responses, parameters = rows.shape
    # With the points along the fast axis, the sum of squares is one more matrix product.
    columns = transposed(rows.reshape(scenarios, count * responses, parameters))
    step = max(1, BLOCK_NUMBERS // max(columns[0].size, 1))
    total = None
    for start in range(0, scenarios, step):
        product = turned[start : start + step] @ columns[start : start + step]
        product *= product
        height = product.shape[0] * product.shape[1]
        part = np.ones(height) @ product.reshape(height, -1 if count else 0)
        total = part if total is None else total + part
    squares = np.asarray(total)
    return squares if responses == 1 else squares.reshape(count, responses).sum(axis=1)
