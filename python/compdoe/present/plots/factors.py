"""The factors that a chart shows, and where a point stands along each."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...criteria.arrays import Array, Indices
from ...criteria.regressors import Selection
from ...errors import DesignError
from ...planning.record import Record
from ...problem import Problem
from ...problem.units.columns import values_of
from .chart import Axis

#: Stands for the factors where there are none to show, as with a regressor matrix.
ROW = "Candidate (row, counting from 1)"
MOST_PANELS = 12
_MOST_CATEGORIES = 30


def chosen_factors(problem: Problem, factors: Any) -> list[str]:
    """The factors that were asked for, or else all that fit on an axis."""
    space = problem.space
    present = [] if space.kind == "matrix" else list(space.factors)
    if factors is None:
        many = [name for name in present if len(categories(problem, name)) > _MOST_CATEGORIES]
        shown = [name for name in present if name not in many]
        return [name for name in shown if not is_constant(problem, name)] or shown or [ROW]
    several = isinstance(factors, Iterable) and not isinstance(factors, str)
    names = list(dict.fromkeys(map(str, factors if several else [factors])))
    if not 0 < len(names) <= MOST_PANELS or not set(names) <= set(present):
        raise DesignError(
            f"factors is {factors!r}, but must name up to {MOST_PANELS} of the design's factors, "
            f"which are {', '.join(map(repr, present)) or 'none'}"
        )
    return names


def is_constant(problem: Problem, name: str) -> bool:
    """Whether a factor is held at one value, in the user's own runs too."""
    if len(problem.space.levels.get(name, ())) != 1:
        return False
    given = np.concatenate([[0], problem.added_indices, problem.allocation.fixed_indices])
    return not np.ptp(positions(problem, [name], given))


def left_out(names: list[str]) -> str:
    """The end of a title, if there are more factors than panels."""
    return f" (first {MOST_PANELS} of {len(names)} factors)" * (len(names) > MOST_PANELS)


def categories(problem: Problem, name: str) -> tuple[Any, ...]:
    """A factor's labels; none if it is a number."""
    return problem.space.levels[name] if problem.space.kinds.get(name) == "categories" else ()


def positions(problem: Problem, names: list[str], at: Selection) -> Array:
    """A row for each factor: its values at some points, or the numbers of its categories."""
    if names == [ROW]:
        return np.asarray(problem.point_set.rows(at)[None] + 1, dtype=float)
    columns = problem.point_set.columns(at)
    return np.array([values_of(columns[name]) for name in names], dtype=float)


def all_runs(record: Record) -> Indices:
    """The design's points, and those of the runs already made."""
    return np.concatenate([record.indices, record.problem.allocation.fixed_indices])


def factor_axis(record: Record, name: str, margin: float = 0.08) -> Axis:
    """An axis over the factor's range, and over any runs outside it."""
    problem = record.problem
    if labels := categories(problem, name):
        return Axis.of_levels(name, labels)
    if name == ROW:
        return Axis.over(name, [1, problem.space.whole.size], margin)
    runs = positions(problem, [name], all_runs(record))[0]
    return Axis.over(name, [*problem.space.described[name].bounds, *runs], margin)
