"""The frame of a Pareto front, and the design at each of its points."""

import pandas as pd

from ..errors import DesignError
from ..planning.front import FrontRecord
from ..problem.inputs import is_number
from .frame import Carrier, Design, design_of


class Front(Carrier):
    """`point, criterion, importance, efficiency`. `front_design` gives the design of a point."""


def front_of(front: object) -> FrontRecord:
    """The records of a front whose rows are as they were returned."""
    if not isinstance(front, Front) or not front._intact():
        raise DesignError(
            "front must be the whole, unedited result of pareto_front(); to use a point that you "
            "picked from it, pass the original front and that point's number"
        )
    payload: FrontRecord = front._payload
    return payload


def front_design(front: pd.DataFrame, point: int) -> Design:
    """The design at one point of a Pareto front.

    Parameters
    ----------
    front
        The result of `pareto_front`.
    point
        A value of its `point` column.

    Examples
    --------
    >>> import compdoe as cd
    >>> front = cd.pareto_front("~ x + I(x^2)", {"x": (-1, 1)}, "DA", points=3)
    >>> cd.front_design(front, 3)["weight"].round(4).tolist()
    [0.25, 0.5, 0.25]
    """
    records = front_of(front).records
    if not is_number(point) or point not in range(1, len(records) + 1):
        raise DesignError(
            f"point is {point!r}; give a value of the point column, from 1 to {len(records)}"
        )
    return design_of(records[int(point) - 1])
