"""Values of the parameters: one guess, a table of scenarios, or a prior."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from .. import limits
from ..foreign import as_pandas
from ..inputs import (
    by_label,
    is_named,
    is_number,
    is_sequence,
    is_table,
    listed,
    named,
    named_numbers,
    numbers,
    shown,
    table,
)
from .priors import Prior

PROBABILITY = "probability"


def check_theta(theta: Any) -> Any:
    """`theta` as a dict, a vector, a data frame or a Prior."""
    if theta is None or isinstance(theta, Prior):
        return theta
    if is_table(theta):
        return _check_table(table(theta, "theta"))
    theta = as_pandas(theta)
    if is_named(theta):
        for name, value in named(theta, "theta").items():
            if (is_sequence(value) and len(value) > 1) or isinstance(value, str):
                raise DesignError(
                    f"theta[{name!r}] must be one number, not {shown(value)}; for several "
                    "scenarios give a data frame, and for a range or distribution design_prior()"
                )
        return named_numbers(theta, "theta")
    if not is_sequence(theta) and not is_number(theta):
        raise DesignError(
            "theta must be values by name, a list of coefficients, a data frame of scenarios or "
            f"a design_prior(), not {shown(theta)}"
        )
    return numbers(theta, "theta")


def _check_table(frame: pd.DataFrame) -> pd.DataFrame:
    limits.within(len(frame), limits.SCENARIOS, "theta has {} scenarios", "use fewer")
    if not frame.drop(columns=PROBABILITY, errors="ignore").size:
        raise DesignError("theta is an empty data frame; give a row a scenario, a column a name")
    columns = {k: numbers(by_label(frame[k]), f"the column {k!r} of theta") for k in frame.columns}
    chances = columns.get(PROBABILITY, np.ones(1))
    if chances.min() < 0 or chances.max() == 0:
        raise DesignError(
            f"the probabilities in theta must be at least 0, and not all 0, not {shown(chances)}"
        )
    return pd.DataFrame(columns)


def theta_names(theta: Any) -> tuple[str, ...]:
    """The names that a checked `theta` gives values to."""
    if isinstance(theta, pd.DataFrame):
        return tuple(name for name in theta.columns if name != PROBABILITY)
    if isinstance(theta, Prior):
        return tuple(theta.parameters)
    return tuple(theta) if isinstance(theta, dict) else ()


def reordered(theta: Any, first: Sequence[str]) -> Any:
    """A checked `theta` with some of its names first, in their order."""
    if isinstance(theta, Prior):
        return replace(theta, parameters=reordered(theta.parameters, first))
    order = list(dict.fromkeys([*first, *theta]))
    return theta[order] if isinstance(theta, pd.DataFrame) else {x: theta[x] for x in order}


class Scenarios(NamedTuple):
    """(S, k) values, with their names if they have any, and the probability of each row."""

    names: tuple[str, ...]
    values: Array
    probabilities: Array

    def pick(self, columns: Sequence[int], names: Sequence[str]) -> "Scenarios":
        """Some of the parameters. Scenarios that differed only in the others become one."""
        values, chances = self.values[:, list(columns)], self.probabilities
        if len(columns) < self.values.shape[1] and len(values) > 1:
            _, first, which = np.unique(values, axis=0, return_index=True, return_inverse=True)
            order = np.argsort(first)
            values = values[first[order]]
            chances = np.bincount(which.ravel(), chances)[order].astype(float)
        return Scenarios(tuple(names), values, chances)

    def overridden(self, other: "Scenarios") -> "Scenarios":
        """These scenarios with other values for some names; each old one meets each new one."""
        kept = [at for at, name in enumerate(self.names) if name not in other.names]
        if not kept or not other.names:
            return other
        rest = self.pick(kept, [self.names[at] for at in kept])
        old, new = len(rest.values), len(other.values)
        limits.within(old * new, limits.SCENARIOS, "theta has {} scenarios", "use fewer")
        both = np.hstack([rest.values.repeat(new, axis=0), np.tile(other.values, (old, 1))])
        joined = rest.names + other.names
        names = tuple(dict.fromkeys(self.names + other.names))
        chances = np.outer(rest.probabilities, other.probabilities).ravel()
        return Scenarios(names, both[:, [joined.index(name) for name in names]], chances)

    def as_theta(self) -> Any:
        """The `theta` argument that gives these scenarios."""
        if not self.names:
            return self.values[0]
        if len(self.values) == 1:
            return dict(zip(self.names, self.values[0].tolist(), strict=True))
        frame = pd.DataFrame(self.values, columns=list(self.names))
        return frame.assign(**{PROBABILITY: self.probabilities})

    def describe(self, scenario: int) -> str:
        """One scenario, in words."""
        pairs = zip(self.names[:12], self.values[scenario], strict=False)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)


def scenarios_of(theta: Any, extremes: bool = False) -> Scenarios | None:
    """The scenarios of a checked `theta`, without those of probability 0."""
    if theta is None:
        return None
    names = theta_names(theta)
    if isinstance(theta, Prior):
        values, chances = theta.scenarios(extremes)
        if not np.isfinite(values).all():
            raise DesignError(f"the prior of {listed(names)} overflows; give a smaller sdlog")
    elif isinstance(theta, pd.DataFrame):
        values = theta[list(names)].to_numpy()
        chances = theta[PROBABILITY].to_numpy() if PROBABILITY in theta else np.ones(len(theta))
    else:
        row = list(theta.values()) if isinstance(theta, dict) else theta
        return Scenarios(names, np.array([row], dtype=float), np.ones(1))
    chances = chances / chances.max()
    return Scenarios(names, values[chances > 0], chances[chances > 0] / chances.sum())
