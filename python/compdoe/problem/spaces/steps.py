"""`step`: intervals that can be set only to their lower end plus multiples of a step."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import DesignError
from .. import limits
from ..inputs import hint, is_named, is_sequence, listed, named, positive, shown
from .factors import Factor, factor_of, tidy

#: A value within this share of a step from the lattice is on it.
_ON = 1e-7


def _multiples(ends: tuple[float, float], step: float) -> int:
    return math.floor(min((ends[1] - ends[0]) / step + _ON, 1e300))


def on_steps(factor: Factor, step: float | None) -> Factor:
    """An interval as the levels that a step leaves of it.

    Examples
    --------
    >>> on_steps(Factor("x", "interval", (0.1, 0.45)), 0.1).values.tolist()
    [0.1, 0.2, 0.3, 0.4]
    """
    if step is None:
        return factor
    lower, upper = factor.values
    values = lower + step * np.arange(_multiples(factor.values, step) + 1)
    values = np.minimum(tidy(values, max(-lower, upper, upper - lower)), upper)
    values[0] = lower
    return Factor(factor.name, "levels", values)


def check_step(
    step: Any, factors: Any, mixture: tuple[str, ...] | None, total: float
) -> dict[str, float] | None:
    """The step of each interval that has one."""
    if step is None:
        return None
    given = factors if isinstance(factors, dict) else {}
    intervals = {k: x for k, x in given.items() if factor_of(x, k).kind == "interval"}
    if not intervals:
        raise DesignError(
            f"step={shown(step)} divides intervals, and the space has none; leave it out"
        )
    if is_named(step):
        steps = {k: positive(x, f"step[{k!r}]") for k, x in named(step, "step").items()}
    elif is_sequence(step):
        raise DesignError(
            f"step must be one number, or numbers by the names {listed(intervals)}, not "
            f"{shown(step)}"
        )
    else:
        steps = dict.fromkeys(intervals, positive(step, "step"))
    for name, size in steps.items():
        if name not in intervals:
            raise DesignError(
                f"step names {name!r}{hint(name, intervals)}, which is not an interval of the "
                f"space; the intervals are {listed(intervals)}"
            )
        lower, upper = intervals[name]
        if not (count := _multiples((lower, upper), size)):
            raise DesignError(
                f"a step of {size:g} leaves {name!r} only one setting from {lower:g} to {upper:g}; "
                "give it a smaller step, by name if the factors differ, or one number to fix it"
            )
        what = f"a step of {size:g} divides {name!r} into {{}} steps"
        limits.within(count, limits.STEPS, what, "give it a larger step, or none")
    if mixture and any(name in steps for name in mixture):
        _check_mixture({name: intervals[name] for name in mixture}, steps, total)
    return steps or None


def _check_mixture(
    bounds: Mapping[str, tuple[float, float]], steps: Mapping[str, float], total: float
) -> None:
    if len(sizes := {steps.get(name) for name in bounds}) > 1:
        raise DesignError(
            f"the components {listed(bounds)} trade against each other, so give them all one step"
        )
    step, least = float(sizes.pop() or 0), math.fsum(lower for lower, _ in bounds.values())
    needed = (total - least) / step
    if abs(needed - round(needed)) > _ON / 100:
        raise DesignError(
            f"no blend in steps of {step:g} sums to {total:g}: the lower bounds leave "
            f"{total - least:g}, which is not a multiple of the step; change a lower bound or the "
            "step"
        )
    if (most := sum(_multiples(ends, step) for ends in bounds.values())) < round(needed):
        raise DesignError(
            f"no blend in steps of {step:g} sums to {total:g}: within the upper bounds the most is "
            f"{least + most * step:g}; raise an upper bound, or give a smaller step"
        )
