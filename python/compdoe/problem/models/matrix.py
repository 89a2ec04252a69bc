"""A regressor matrix as the model: checked in one pass, and safe from later edits."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from .. import limits
from ..foreign import as_pandas
from ..inputs import check_names, real_array, shown

#: A matrix of more bytes than this is not copied.
COPIED_BYTES = 16 * 2**20
_WATCHED_ROWS = 512


def numbered_names(count: int) -> tuple[str, ...]:
    """Names for parameters that have none."""
    return tuple(f"theta{k}" for k in range(1, count + 1))


def _check_size(shape: tuple[int, ...]) -> None:
    if len(shape) > 1:
        limits.within(shape[0], limits.CANDIDATES, "the matrix has {} rows", "use fewer")
        limits.within(shape[-1], limits.PARAMETERS, "the matrix has {} columns", "use fewer")
        limits.within(math.prod(shape), limits.NUMBERS, "the matrix has {} numbers", "use fewer")


class Matrix:
    """The (n, r, p) `rows` of a user's n×p or n×r×p array or data frame."""

    def __init__(self, given: Any) -> None:
        given = as_pandas(given)
        self._labelled = isinstance(given, pd.DataFrame) and all(
            isinstance(name, str) for name in given.columns
        )
        _check_size(getattr(given, "shape", ()))  # before a conversion can copy it
        array = real_array(given, "the regressor matrix")
        _check_size(array.shape)
        if array.ndim not in (2, 3) or not array.size:
            raise DesignError(
                "a regressor matrix must have a row a candidate and a column a parameter (n×p, "
                f"or n×r×p for r responses), not {shown(array)}"
            )
        self._borrowed = array.nbytes > COPIED_BYTES
        contiguous = array.flags.c_contiguous or (array.flags.f_contiguous and array.ndim == 2)
        self._array = array.view() if self._borrowed and contiguous else np.array(array, order="C")
        self._array.flags.writeable = False
        self.rows: Array = self._array.reshape(len(array), -1, array.shape[-1])
        self.shape = array.shape
        self.names = numbered_names(array.shape[-1])
        if self._labelled:
            self.names = check_names(given.columns, "the columns of the regressor matrix")
        self._checksum = self._sum_of_squares()
        if not np.isfinite(self._checksum):
            self._refuse()
        self._watched = self._sample().copy() if self._borrowed else None

    def _sum_of_squares(self) -> float:
        flat = self._array.ravel(order="K")
        with np.errstate(all="ignore"):
            return float(flat @ flat)

    def _sample(self) -> Array:
        return self._array[:: max(1, len(self._array) // _WATCHED_ROWS)]

    def _refuse(self) -> None:
        bad = np.flatnonzero(~np.isfinite(self.rows).all(axis=(1, 2)))
        if not len(bad):
            raise DesignError("the regressor matrix has numbers too large to square; rescale it")
        raise DesignError(
            f"the regressor matrix has a missing or infinite value in row {bad[0] + 1}, counting "
            f"from 1, and in {len(bad):,} of its rows in all; remove those candidates"
        )

    def verify(self, thorough: bool = True) -> None:
        """Refuse to go on if the user has changed a matrix that was too large to copy."""
        if self._watched is None:
            return
        # The order of the sum, and so its rounding, depends on the number of BLAS threads.
        if not np.array_equal(self._sample(), self._watched) or (
            thorough and not abs(self._sum_of_squares() - self._checksum) <= 1e-12 * self._checksum
        ):
            raise DesignError(
                "the regressor matrix has been changed since the design was made from it; make "
                "the design again, from a copy if the matrix is to change"
            )

    def given(self) -> Any:
        """The matrix as an argument again."""
        self.verify(thorough=False)
        if self._labelled:
            return pd.DataFrame(self._array, columns=list(self.names), copy=False)
        return self._array
