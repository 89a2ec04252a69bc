"""Reading a design that was made elsewhere."""

from collections.abc import Mapping

import pandas as pd

from ..criteria.arrays import Array
from ..errors import DesignError
from ..problem import Request
from ..problem.foreign import as_pandas
from ..problem.tables.doubts import warn_of_doubts
from ..problem.tables.roles import amounts_in, roles_of


def as_runs(runs: object, argument: str = "runs") -> pd.DataFrame:
    """A user's design as a plain data frame with at least one row."""
    if isinstance(runs, Mapping):
        try:
            runs = pd.DataFrame({name: as_pandas(column) for name, column in runs.items()})
        except (TypeError, ValueError) as error:
            raise DesignError(
                f"{argument} could not be made into a table ({error}); give a list of the same "
                "length for each factor"
            ) from None
    runs = as_pandas(runs)
    if not isinstance(runs, pd.DataFrame):
        raise DesignError(
            f"{argument} must be a data frame with a column a factor, but is of type "
            f"{type(runs).__name__}"
        )
    if not len(runs):
        raise DesignError(f"{argument} has no rows; give a row a run, or a row a support point")
    if not runs.columns.is_unique:
        twice = runs.columns[runs.columns.duplicated()][0]
        raise DesignError(f"{argument} has two columns named {twice!r}; keep one")
    return pd.DataFrame(runs)


def amounts_of(runs: pd.DataFrame, request: Request, what: str = "runs") -> tuple[Array, bool]:
    """How much of the design each row is, and whether those are numbers of runs."""
    roles = roles_of(runs, request)
    amounts = amounts_in(runs, roles, what)
    warn_of_doubts(runs, roles, request, what)
    return amounts
