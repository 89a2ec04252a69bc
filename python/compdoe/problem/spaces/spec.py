"""`design_space`: the factors, and the rules that runs must obey."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...errors import DesignError
from .. import limits
from ..formulas.parser import parse
from ..formulas.program import program_of
from ..inputs import (
    Spec,
    hint,
    is_named,
    is_number,
    is_sequence,
    is_table,
    listed,
    name_list,
    named,
    numbers,
    positive,
    shown,
    table,
    whole,
)
from .factors import check_factor, factor_of, tidy
from .steps import check_step


@dataclass(frozen=True, eq=False, repr=False)
class SpaceSpec(Spec):
    """What `design_space` returns."""

    constructor: ClassVar[str] = "design_space"
    factors: Any = None
    grid: Any = None
    where: tuple[Any, ...] | None = None
    mixture: tuple[str, ...] | None = None
    max_weight: Any = None
    cost: Any = None
    total: float | None = None
    step: dict[str, float] | None = None

    @property
    def rules(self) -> list[tuple[str, Any]]:
        """Each constraint, cap and cost, with the name of its argument."""
        rules = [("where", rule) for rule in self.where or ()]
        rules += [("max_weight", self.max_weight), ("cost", self.cost)]
        return [(role, rule) for role, rule in rules if rule is not None]

    @property
    def names(self) -> tuple[str, ...]:
        """The factors, or all the columns of a table."""
        return () if self.factors is None else tuple(self.factors.keys())

    @property
    def intervals(self) -> list[str]:
        """The factors that are given as intervals, with a step or without."""
        factors = self.factors if isinstance(self.factors, dict) else {}
        return [name for name, x in factors.items() if factor_of(x, name).kind == "interval"]

    @property
    def has_intervals(self) -> bool:
        """Whether some factor is given as an interval."""
        return bool(self.intervals)


def design_space(
    factors: Any = None,
    grid: Any = None,
    where: Any = None,
    mixture: Any = None,
    max_weight: Any = None,
    cost: Any = None,
    total: float | None = None,
    step: Any = None,
) -> SpaceSpec:
    """A design space with constraints, a mixture, caps on the weights or costs.

    Parameters
    ----------
    factors
        Factors by name (two numbers are an interval, more are levels, strings are categories),
        or a data frame of candidates. None for the rows of a regressor matrix.
    grid
        Points along each interval: one number, or numbers by factor.
    where
        What every run must satisfy: a condition such as ``"x1 + x2 <= 1"``, a function of a data
        frame of points, or a list of these.
    mixture
        The names of the components that sum to `total`, or True for every interval. A component's
        interval holds its bounds; if none has any, they can be left out of `factors`. Or the
        components' bounds by name. Equal bounds hold a component fixed.
    max_weight, cost
        The largest weight of a candidate, and the cost of a run. Each is a number, a formula in
        the factors, a column of the table, a function of the points, or one number a row.
    total
        The sum of a mixture's components, if it is not 1.
    step
        What can be set: an interval then has only its lower end plus multiples of the step. One
        number for all intervals, or numbers by factor. A mixture's components share one step.

    Examples
    --------
    >>> design_space({"a": (0, 1), "b": (0, 1)}, where="a + b <= 1").where
    ('a + b <= 1',)
    """
    max_weight, cost = _aligned(max_weight, factors), _aligned(cost, factors)
    if is_named(mixture):
        bounds = named(mixture, "mixture")
        others = {} if factors is None else named(factors, "factors, beside a mixture's bounds,")
        for name in (name for name in bounds if name in others):
            raise DesignError(f"{name!r} is in both factors and mixture; give its bounds once")
        factors, mixture = bounds | others, tuple(bounds)
    total = None if total is None else positive(total, "total")
    if is_named(factors) and not is_table(factors) and mixture is not None and mixture is not False:
        factors, mixture, total = _set_aside(named(factors, "space"), mixture, total)
    factors = _check_factors(factors)
    if mixture is None or mixture is False:
        mixture = None
        if total is not None:
            raise DesignError("total is the sum of a mixture; name the components with mixture=")
    else:
        factors, mixture = _check_mixture(factors, mixture, total or 1.0)
    conditions = [] if where is None else where if isinstance(where, list | tuple) else [where]
    for condition in conditions:
        if not isinstance(condition, str) and not callable(condition):
            raise DesignError(
                f"where must be a condition such as 'x1 + x2 <= 1', or a function of the points, "
                f"not {shown(condition)}; to keep some rows of a table, give just those rows"
            )
    spec = SpaceSpec(
        factors,
        check_grid(grid),
        tuple(_check_rule(condition, "where", factors) for condition in conditions) or None,
        mixture,
        _check_rule(max_weight, "max_weight", factors),
        _check_rule(cost, "cost", factors),
        total,
        check_step(step, factors, mixture, total or 1.0),
    )
    if spec.cost is not None and spec.max_weight is not None:
        raise DesignError(
            "cost and max_weight cannot be used together: with costs the design divides a budget, "
            "and caps on the share of runs are not supported there; leave one out"
        )
    return spec


def as_space(value: Any) -> SpaceSpec:
    """The spec of anything that `space` accepts."""
    return value if isinstance(value, SpaceSpec) else design_space(value)


def check_grid(grid: Any) -> Any:
    """One count, or counts by factor, or counts in the order of the intervals."""
    if grid is None:
        return None
    if is_named(grid):
        return {name: whole(x, f"grid[{name!r}]", 2) for name, x in named(grid, "grid").items()}
    if is_sequence(grid):
        return tuple(whole(count, "each number in grid", 2) for count in grid)
    return whole(grid, "grid", 2)


def _aligned(amounts: Any, factors: Any) -> Any:
    """A series with the labels of a table's rows goes by label, as it would in pandas."""
    if isinstance(amounts, pd.Series) and isinstance(factors, pd.DataFrame):
        rows, labels = factors.index, amounts.index
        if labels.is_unique and rows.isin(labels).all():
            return amounts.loc[rows]
    return amounts


def _check_factors(factors: Any) -> Any:
    if factors is None:
        return None
    if is_table(factors):
        limits.within(len(factors), limits.CANDIDATES, "space has {} rows", "use fewer")
        if 0 in factors.shape:
            raise DesignError(f"space is {shown(factors)}; give it a row for each candidate")
        return table(factors, "space")
    if not is_named(factors) or not len(factors):
        raise DesignError(
            "space must give the factors by name, as in {'x': (-1, 1)} or list(x = c(-1, 1)), or "
            f"be a data frame of candidates, not {shown(factors)}"
        )
    limits.within(len(factors), limits.FACTORS, "space has {} factors", "use fewer")
    return {name: check_factor(value, name) for name, value in named(factors, "space").items()}


def _set_aside(factors: dict[str, Any], mixture: Any, total: float | None) -> tuple[Any, Any, Any]:
    """Make each component that is held at one value a fixed factor, and take it from the total."""
    components = tuple(factors) if mixture is True else name_list(mixture, "mixture")
    fixed = {}
    for name in (name for name in components if name in factors):
        given = factors[name]
        ends = list(given) if is_sequence(given) and len(given) <= 2 else [given]
        # Beside mixture=True, a single number is a process variable.
        if len(ends) > (mixture is True) and all(is_number(x) and x == ends[0] for x in ends):
            fixed[name] = float(ends[0])
    if not fixed:
        return factors, mixture, total
    whole_sum = total or 1.0
    left = float(tidy(np.array(whole_sum - sum(fixed.values())), whole_sum))
    if min(fixed.values()) < 0 or not left > 0:
        raise DesignError(
            f"the components {listed(fixed)} are fixed at {shown(list(fixed.values()))}, and must "
            f"be from 0 up and leave some of the total of {whole_sum:g}; correct them, or set "
            "total= (for a process variable, give one number and leave it out of mixture)"
        )
    free = mixture is True or tuple(name for name in components if name not in fixed)
    if free is not True and not any(name in factors for name in free):
        factors = factors | dict.fromkeys(free, (0.0, left))
    return factors | fixed, free, left


def _check_mixture(factors: Any, mixture: Any, total: float) -> tuple[Any, tuple[str, ...]]:
    if isinstance(factors, pd.DataFrame):
        if mixture is True:
            raise DesignError("with a table of candidates, mixture must name the components")
        return factors, name_list(mixture, "mixture")
    factors = dict(factors or {})
    intervals = [name for name, x in factors.items() if factor_of(x, name).kind == "interval"]
    components = tuple(intervals) if mixture is True else name_list(mixture, "mixture")
    if len(components) < 2:
        raise DesignError(
            f"a mixture needs two or more components that vary, not {shown(components)}"
        )
    limits.within(len(components), limits.COMPONENTS, "mixture has {} components", "use fewer")
    if not any(name in factors for name in components):
        factors |= dict.fromkeys(components, (0.0, total))
    for name in components:
        if name not in factors:
            raise DesignError(
                f"mixture names {name!r}{hint(name, factors)}, which is not in factors; give the "
                "bounds of every component, or of none"
            )
        factor = factor_of(factors[name], name)
        if factor.kind != "interval" or factor.values[0] < 0:
            raise DesignError(
                f"the mixture component {name!r} must be an interval of numbers from 0 up, not "
                f"{shown(factors[name])}; to hold one fixed, give one number"
            )
    lower, upper = (sum(factors[name][side] for name in components) for side in (0, 1))
    if lower > total * (1 + 1e-12) or upper < total * (1 - 1e-12):
        side = (
            f"lower bounds sum to {lower:g}" if lower > total else f"upper bounds sum to {upper:g}"
        )
        raise DesignError(
            f"the mixture region is empty: the components must sum to {total:g}, but their "
            f"{side}; widen the bounds, or set total="
        )
    return factors, components


def _check_tilde(text: str) -> None:
    """In pandas ~(a > 1) is the opposite of what it is as a formula."""
    first = parse(text, "where").right
    while first.kind == "operator" and first.value in ("&", "|"):
        first = first.children[0]
    if text.lstrip().startswith("~") and first.kind != "operator":
        raise first.source.error(
            text.index("~"), "this ~ could mean 'not' or start a formula; write !, or remove it"
        )


def _check_rule(rule: Any, role: str, factors: Any) -> Any:
    if rule is None or callable(rule):
        return rule
    if isinstance(rule, str):
        if factors is None or rule not in factors:
            formula = parse(rule, role)
            if formula.left is not None:
                raise formula.left.error("this takes no left side; remove it and the ~")
            program_of(formula.right)
            if role == "where":
                _check_tilde(rule)
        return rule
    if is_number(rule):
        if role == "max_weight" and rule > 1:
            raise DesignError(
                f"max_weight is a share of the runs, at most 1, not {shown(rule)}; for at most k "
                "of n runs at a candidate give k/n"
            )
        return positive(rule, role)
    if isinstance(factors, dict) or not is_sequence(rule):
        raise DesignError(
            f"{role} must be a number, a formula in the factors or a function of the points "
            f"(or, for a table of candidates, one number a row), not {shown(rule)}"
            + "; by category write ifelse(kind == 'A', 1, 2)"
            * is_named(rule)
        )
    return numbers(rule, role)
