"""Models that are computed elsewhere, and the tables that stand in for them in a stored design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ..inputs import Spec, check_names, numbers, positive, real_array, table
from ..units.columns import match_rows


class NotStoredError(DesignError):
    """A stored design was asked for a function's value where it has none."""


@dataclass(frozen=True, eq=False)
class ExternalBasis:
    """A linear model whose regressors come from a callback, such as R's model.matrix().

    Parameters
    ----------
    function
        Gives the n×p regressors at a data frame of points.
    names
        The parameters; or a function that is called first, with the candidates, and gives them.
    text
        The formula, for printing.
    variables
        The columns that the callback reads; None for all.
    offset
        Gives a known term of the linear predictor at a data frame of points.
    fitted
        Whether its centres and knots are those of a pilot study, and not of the candidates.
    trials
        The number of trials in a row of the pilot's table, as a formula in its columns.
    """

    function: Callable[[pd.DataFrame], Any]
    names: Sequence[str] | Callable[[pd.DataFrame], Sequence[str]]
    text: str
    variables: Sequence[str] | None = None
    offset: Callable[[pd.DataFrame], Any] | None = None
    fitted: bool = True
    trials: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Tabulated(Spec):
    """A function of the points, known only at the rows of `points`.

    `values` has a row a point. For a rule of a space it is a vector. For a linear model it is
    (N, 1 + p): the offset, then the regressors. For a model function it is (N, S, r, 1 + p): the
    mean, then its derivatives, at each row of `thetas`. `dropped` names the regressors that the
    coding of categories repeats, which its own points could not show.
    """

    constructor: ClassVar[str] = "tabulated"
    points: pd.DataFrame
    values: Array
    text: str | None = None
    names: tuple[str, ...] | None = None
    variables: tuple[str, ...] | None = None
    thetas: Array | None = None
    accuracy: float | None = None
    trials: str | None = None
    dropped: tuple[str, ...] | None = None

    def __call__(self, points: pd.DataFrame) -> Array:
        if points.equals(self.points):
            return self.values
        known = all(name in points for name in self.points.columns)
        rows = match_rows(self.points, points) if known else np.full(len(points), -1)
        if (rows < 0).any():
            raise self.beyond("points")
        return self.values[rows]

    def beyond(self, what: str) -> DesignError:
        """The refusal to go outside the table."""
        return NotStoredError(
            f"a stored design holds {self.text or 'a function'} only at its own {what}, because "
            f"code is never stored; for other {what}, make the design again with the function"
        )


def tabulated(
    points: Any,
    values: Any,
    text: Any = None,
    names: Any = None,
    variables: Any = None,
    thetas: Any = None,
    accuracy: Any = None,
    trials: Any = None,
    dropped: Any = None,
) -> Tabulated:
    """A Tabulated from a stored design, checked."""
    what = "a tabulated function"
    frame, array = table(points, what), real_array(values, what)
    names = None if names is None else check_names(names, what)
    thetas = None if thetas is None else numbers(thetas, what, 2)
    shape: tuple[int, ...] = (len(frame),)
    if names is not None and thetas is not None:
        shape += (len(thetas), *array.shape[2:3], 1 + len(names))
    elif names is not None:
        shape += (1 + len(names),)
    if array.shape != shape or (thetas is not None and thetas.shape[1] != len(names or ())):
        raise DesignError(f"{what} has values of shape {array.shape}, where {shape} is needed")
    return Tabulated(
        frame,
        array,
        None if text is None else str(text),
        names,
        None if variables is None else check_names(variables, what),
        thetas,
        None if accuracy is None else positive(accuracy, what),
        None if trials is None else str(trials),
        None if dropped is None else check_names(dropped, what),
    )
