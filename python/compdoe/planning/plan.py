"""From a problem to a certified record: the references, the chosen method, and the certifier."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..criteria.arrays import Array, Indices
from ..errors import DesignError
from ..problem import Problem
from ..solvers.contract import Breakdown, Settings, Solution
from .certifier import certify
from .record import Record
from .references import References, measure
from .refining import Refinement, preferring, refine
from .solve import FloorsUnreachable, solve
from .ties import break_ties


def best_record(problem: Problem, settings: Settings) -> Record:
    """The optimal design of a problem."""
    settings.clock.plan(1)
    importance = np.array([goal.importance for goal in problem.goals])
    references, (refined,) = prepare(problem, settings, [importance])
    return preferring(record_for(references, settings, refined), refined, settings)


def references_for(problem: Problem, settings: Settings) -> References:
    """The optimum of each goal alone. With `refine`, its problem has the refined points too."""
    return prepare(problem, settings, []).references


def prepare(problem: Problem, settings: Settings, importances: list[Array]) -> Refinement:
    """The yardstick and, with `refine`, the continuous optimum at each of some importances."""
    if not problem.request.refine:
        return Refinement(_on_candidates(problem, settings), [None] * len(importances))
    try:
        return refine(problem, _on_candidates, settings, importances)
    except Breakdown as error:
        raise _broke_down(problem, error) from None


def _on_candidates(problem: Problem, settings: Settings) -> References:
    try:
        references = measure(problem, settings)
    except Breakdown as error:
        raise _broke_down(problem, error) from None
    for goal, solution in zip(problem.goals, references.solutions, strict=True):
        if not 0 < solution.value < np.inf:
            raise DesignError(
                f"criterion '{goal.label}' is {solution.value:g} even for its best design, so no "
                "efficiency can be measured; check its settings, and centre and scale the factors"
            )
    return references


def record_for(references: References, settings: Settings, start: Solution | None = None) -> Record:
    """The optimal design, once each goal's own optimum is known."""
    method = references.problem.request.method
    settings.clock.begin("compound design")
    try:
        if method == "bilevel":
            from .bilevel import bilevel

            solution = bilevel(references.compound, references.solutions, settings)
        else:
            solution = solve(references.compound, references.solutions, settings, start)
        if method == "auto" and references.problem.space.kind == "grid":
            oddness = partial(_oddness, references.problem)
            solution = break_ties(references.compound, solution, oddness, settings)
    except FloorsUnreachable as error:
        raise _unreachable(references, error, settings) from None
    except Breakdown as error:
        raise _broke_down(references.problem, error) from None
    record = certify(references, solution, "sdp" if solution.fell_back else method)
    return replace(record, seconds=settings.clock.seconds)


def _oddness(problem: Problem, indices: Indices) -> Array:
    """For each point, a sum over its intervals: 0 at an end, 1 in the middle and 100 elsewhere."""
    points, total = problem.points(indices), np.zeros(len(indices))
    for name, (lower, upper) in problem.space.intervals.items():
        inward = 0.5 - np.abs((points[name].to_numpy(float) - lower) / (upper - lower) - 0.5)
        total += np.select([inward < 1e-9, inward > 0.5 - 1e-9], [0, 1], 100)
    return total


def _unreachable(
    references: References, error: FloorsUnreachable, settings: Settings
) -> DesignError:
    pairs = zip(references.problem.goals, error.efficiencies, strict=True)
    floored = [(goal, efficiency) for goal, efficiency in pairs if goal.floor]
    asked = ", ".join(f"{goal.label} {goal.floor:g}" for goal, _ in floored)
    if settings.clock.expired():
        return DesignError(
            f"no design that meets at_least ({asked}) was found in time; raise time_limit"
        )
    # Rounded down, so that the floors that are offered can be met.
    reached = ", ".join(f"{goal.label} {_rounded_down(value):g}" for goal, value in floored)
    verdict = (
        "which no design reaches together" if error.proven else "for which no design was found"
    )
    return DesignError(
        f"at_least asks for {asked}, {verdict}; the closest reaches {reached}. Lower the floors "
        "to those, or lower one of them further"
    )


def _rounded_down(value: float) -> float:
    unit = 10.0 ** (np.floor(np.log10(value)) - 3) if value > 0 else 1.0
    return float(np.floor(value / unit) * unit)


def _broke_down(problem: Problem, error: Breakdown) -> DesignError:
    other = "" if problem.request.method == "auto" else "use method='auto', or "
    return DesignError(
        f"the solver could not work with numbers of these sizes ({error}); {other}centre and "
        "scale the factors and parameters"
    )
