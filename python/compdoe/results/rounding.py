"""A design of n whole runs, or the reason why there is none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..criteria.arrays import Indices
from ..criteria.compound import FLOOR_SLACK
from ..errors import DesignError, warn
from ..planning.certifier import evaluated
from ..planning.record import Record
from ..planning.settings import settings_for
from ..problem.inputs import counted, flag, whole
from ..solvers.contract import Settings
from ..solvers.runs.apportion import efficient_rounding
from ..solvers.runs.exchange import NOTHING
from ..solvers.runs.rounding import exact_design, needed_criteria
from ..solvers.threads import few_threads
from .frame import Design, design_of, record_of

MAX_RUNS = 10**9
#: How many larger numbers of runs are searched for one that meets the floors, to advise it.
MORE_RUNS = 8


def number_of_runs(record: Record, n: object) -> int:
    """`n`, or else the number of runs that the design has or was made for."""
    if n is not None:
        total = whole(n, "n", 1)
        if total > MAX_RUNS:
            raise DesignError(f"n is {total:.3g}; give at most {MAX_RUNS:,} runs")
        return total
    if record.runs is not None:
        return int(record.runs.sum())
    if record.problem.request.n_new is None:
        raise DesignError("n is missing; give the number of runs, as in n=20")
    return int(record.problem.request.n_new)


def round_design(design: pd.DataFrame, n: int | None = None, *, exchange: bool = True) -> Design:
    """Turn a design's weights into `n` whole runs.

    The weights are rounded efficiently (Pukelsheim and Rieder, 1992). Then runs are moved, to any
    candidate, while that improves the compound criterion within the caps and floors.

    Parameters
    ----------
    design
        A design.
    n
        The number of runs. With `existing` runs it is `n_new`, and may be left out.
    exchange
        If false, the runs stay on the design's own points, in its own proportions.

    Returns
    -------
    pandas.DataFrame
        A design with a `runs` column and the status ``"evaluated"``. Its efficiencies are against
        the best weights, which `n` runs often cannot match, so its `gap` is an upper bound on what
        any other `n` runs could gain.

    Raises
    ------
    DesignError
        If `n` runs cannot estimate the model, fit under `max_weight` or meet a floor.

    Examples
    --------
    >>> import compdoe as cd
    >>> design = cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DA")
    >>> cd.round_design(design, 14)[["x", "runs"]]
         x  runs
    0 -1.0     4
    1  0.0     6
    2  1.0     4
    """
    record = record_of(design)
    total, exchange = number_of_runs(record, n), flag(exchange, "exchange")
    request = record.problem.request
    if record.problem.allocation.free < 1 and total != request.n_new:
        raise DesignError(
            f"n is {total}, but the design was made for n_new={request.n_new}, and the best new "
            f"runs depend on their number; make the design again with n_new={total}"
        )
    needed = needed_criteria(record.compound, record.efficiencies)
    _check_enough(record, total, needed)
    _check_room(record, total)
    settings = settings_for(request.replace(method="auto", solver=None))
    with settings.clock, few_threads():
        settings.clock.plan(1)
        settings.clock.begin(f"rounding to {total} runs")
        hurried = False
        if exchange:
            (indices, counts, _), hurried = exact_design(
                record.compound, record.solution, total, settings
            )
        else:
            indices, counts = record.indices, _apportioned(record, total)
        rounded = evaluated(record, indices, counts.astype(float), exact=True)
        if (rounded.efficiencies[needed] <= NOTHING).any():
            raise _singular(record, rounded, needed, hurried)
        if record.compound.shortfall(rounded.efficiencies):
            raise _below_floor(record, rounded, settings if exchange else None)
    if hurried:
        warn(
            "search_unfinished",
            f"the time ran out before the search for {total} runs had ended; they are within "
            f"{rounded.gap:.2%} of the best. Raise time_limit in control to search further",
        )
    return design_of(replace(rounded, seconds=settings.clock.seconds))


def _apportioned(record: Record, total: int) -> Indices:
    allocation, count = record.problem.allocation, len(record.indices)
    if total < count:
        raise DesignError(
            f"n is {total}, but the design has {count} points, and exchange=False keeps them all; "
            f"use n={count} or more, or allow exchanges"
        )
    limits = allocation.run_limits(total)
    if limits is not None:
        limits = np.append(limits, total)[np.minimum(record.indices, allocation.size)]
    counts = efficient_rounding(record.weights, total, limits)
    if counts.sum() < total:
        raise DesignError(
            f"max_weight leaves room for only {counts.sum()} of {total} runs on the design's own "
            "points; allow exchanges"
        )
    return counts


def _check_enough(record: Record, total: int, needed: Indices) -> None:
    """Refuse a number of runs that no search could make do with."""
    allocation = record.problem.allocation
    for at in needed.tolist():
        for leaf in record.compound.criteria[at].leaves:
            if leaf.span is None:
                continue
            whitening, wanted, known = leaf.whitening, leaf.span.shape[-1], 0
            if len(allocation.fixed_indices):
                known = int(np.linalg.matrix_rank(whitening.rows(allocation.fixed_indices)).max())
            least = -((known - wanted) // whitening.responses)
            if total < least:
                what = "parameter" if wanted == whitening.parameters else "target"
                old = " beside the existing ones" if known else ""
                raise DesignError(
                    f"{counted(total, 'run')}{old} cannot estimate {counted(wanted, what)}; use "
                    f"at least {least} runs, or a simpler model"
                )


def _check_room(record: Record, total: int) -> None:
    allocation = record.problem.allocation
    limits = allocation.run_limits(total)
    if limits is None or limits.sum() >= total:
        return
    other = f"use n={fitting}, or " if (fitting := allocation.next_total(total)) else ""
    raise DesignError(
        f"n is {total}, but max_weight leaves room for only {counted(int(limits.sum()), 'run')}, "
        f"since a candidate can have no more than n × max_weight; {other}raise max_weight "
        f"(1/{total} allows each candidate one run)"
    )


def _singular(record: Record, rounded: Record, needed: Indices, hurried: bool) -> DesignError:
    goals, total = record.problem.goals, number_of_runs(rounded, None)
    lost = ", ".join(goals[at].label for at in needed if rounded.efficiencies[at] <= NOTHING)
    advice = "use more runs"
    if not (record.efficiencies[needed] > NOTHING).all():
        advice = "round a design that can estimate the model"
    elif len(record.indices) > total:
        advice = f"use more runs ({len(record.indices)} cover the design's points)"
    return DesignError(
        f"no design of {counted(total, 'run')} was found that estimates what {lost} needs; "
        f"{advice}{', or raise time_limit in control' * hurried}"
    )


def _below_floor(record: Record, rounded: Record, settings: Settings | None) -> DesignError:
    total = number_of_runs(rounded, None)
    pairs = zip(record.problem.goals, rounded.efficiencies.tolist(), strict=True)
    floored = [(goal.label, goal.floor, value) for goal, value in pairs if goal.floor]
    missed = " and ".join(
        f"{floor:g} on {label}" for label, floor, value in floored if value < floor - FLOOR_SLACK
    )
    # Rounded down, so that the floors that are offered can be met.
    reached = ", ".join(f"{label} {np.floor(value * 1e4) / 1e4:g}" for label, _, value in floored)
    if settings is None:
        return DesignError(
            f"rounded to {total} runs, the design misses the floor of {missed}: it reaches "
            f"{reached}. Allow exchanges, use more runs, or lower at_least"
        )
    if settings.clock.expired():
        advice = "Raise time_limit in control, use more runs"
    else:
        enough = _more_runs(record, total, settings)
        advice = f"Use n={enough}, which meets at_least" if enough else "Use more runs"
    return DesignError(
        f"no design of {counted(total, 'run')} was found that meets the floor of {missed}; the "
        f"closest reaches {reached}. {advice}, or lower the floors to those"
    )


def _more_runs(record: Record, total: int, settings: Settings) -> int | None:
    """A slightly larger number of runs that meets the floors, if a short search finds one."""
    allocation = record.problem.allocation
    for larger in range(total + 1, total + 1 + MORE_RUNS) if allocation.free == 1 else ():
        limits = allocation.run_limits(larger)
        if limits is None or limits.sum() >= larger:
            found = exact_design(record.compound, record.solution, larger, settings, quick=True)
            if not record.compound.shortfall(found.design.efficiencies):
                return larger
    return None
