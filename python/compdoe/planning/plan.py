"""From a problem to a certified record: the references, the chosen method, and the certifier."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from ..criteria.arrays import Array, Indices
from ..errors import DesignError, warn
from ..problem import Problem
from ..problem.models.external import NotStoredError
from ..solvers.contract import Breakdown, Settings, Solution
from .certifier import certify
from .record import Record
from .references import References, measure
from .region.proving import with_region_proofs
from .region.survey import Given, Survey, check_refinable
from .solve import FloorsUnreachable, finish, solve
from .ties import break_ties
from .uncertainty.rounds import with_accurate_priors

#: How often the searches are made again, when a proof finds a peak that they missed.
MAX_SURVEYS = 4


def best_record(problem: Problem, settings: Settings, given: Sequence[Given] = ()) -> Record:
    """The optimal design of a problem. Other designs that are to be measured may be `given`."""
    return best_records(problem, settings, [None], given)[0]


def best_records(
    problem: Problem,
    settings: Settings,
    importances: Sequence[Array | None],
    given: Sequence[Given] = (),
) -> list[Record]:
    """The optimal design at each of some importances, of which None is the problem's own."""
    solve_at = partial(_best_records, settings=settings, importances=importances, given=given)
    return with_accurate_priors(solve_at, problem, settings, importances, given)


def references_for(problem: Problem, settings: Settings, given: Sequence[Given]) -> References:
    """The optimum of each goal alone. Its problem has the points and scenarios found too."""
    solve_at = partial(_references, settings=settings, given=given)
    return with_accurate_priors(solve_at, problem, settings, [], given)


def _best_records(
    problem: Problem,
    settings: Settings,
    importances: Sequence[Array | None],
    given: Sequence[Given],
) -> list[Record]:
    settings.clock.plan(len(importances))
    own, missed = np.array([goal.importance for goal in problem.goals]), None
    with _explaining(problem):
        for _ in range(MAX_SURVEYS):
            survey = _survey(
                problem, settings, [own if x is None else x for x in importances], given, missed
            )
            if survey is None:
                return _records(
                    measure(problem, settings), settings, importances, [None] * len(importances)
                )
            records = _records(survey.references, settings, importances, survey.starts)
            records, known = with_region_proofs(records, survey, settings), len(survey.missed)
            if all(record.region_proof for record in records):
                return records
            if len(missed := survey.region.missed) == known or settings.clock.expired():
                break
    # A design that is not proven on its candidates gets a warning of its own.
    if all(record.status == "optimal" for record in records):
        _warn_if_unfinished(survey, settings)
    return records


def _references(problem: Problem, settings: Settings, given: Sequence[Given]) -> References:
    with _explaining(problem):
        if survey := _survey(problem, settings, [], given):
            _warn_if_unfinished(survey, settings)
        return survey.references if survey else measure(problem, settings)


def _survey(
    problem: Problem,
    settings: Settings,
    importances: Sequence[Array],
    given: Sequence[Given],
    missed: Array | None = None,
) -> Survey | None:
    """The searches of the region, if it is to be searched and its models let it be."""
    request = problem.request
    if request.refine:
        check_refinable(problem)
    elif not request.searches or problem.poles:
        return None
    survey = Survey(problem, settings, missed)
    try:
        survey.run(importances, given)
    except DesignError as error:
        if request.refine or not survey.started:
            raise
        if isinstance(error, NotStoredError):
            return None
        warn(
            "search_unfinished",
            f"the design keeps to the default grid, because between its points {error}. To choose "
            "the grid, give grid or refine=False",
        )
        return None
    return survey


def _warn_if_unfinished(survey: Survey | None, settings: Settings) -> None:
    if survey and survey.unfinished:
        advice = "Check that the model is finite and continuous on the whole region"
        if settings.clock.expired():
            advice = "The time ran out; raise time_limit in control"
        warn(
            "search_unfinished",
            f"the search of the region stopped while the points for {survey.unfinished[0]} were "
            f"still moving, so better ones may exist, and efficiencies be too high. {advice}",
        )


def _records(
    references: References,
    settings: Settings,
    importances: Sequence[Array | None],
    starts: Sequence[Solution | None],
) -> list[Record]:
    """Solve at each importance, from its start or else from the design before."""
    records: list[Record] = []
    for importance, start in zip(importances, starts, strict=True):
        if importance is not None:
            references = References(
                references.problem.with_importance(importance.tolist()), references.by_goal
            )
        record = record_for(
            references, settings, start or (records[-1].solution if records else None)
        )
        records.append(record if start is None else _preferring(record, start, settings))
    return records


def _preferring(record: Record, design: Solution, settings: Settings) -> Record:
    """A search's design in place of the solver's, if that solver's duals prove it optimal too."""
    design = finish(record.compound, replace(design, duals=record.proof.duals), settings)
    found = certify(record.references, design, record.method)
    as_good = found.gap <= record.gap * 1.01 and not record.compound.shortfall(found.efficiencies)
    if found.status == "optimal" or (record.status != "optimal" and as_good):
        return replace(found, seconds=settings.clock.seconds)
    return record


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


@contextmanager
def _explaining(problem: Problem) -> Iterator[None]:
    """Put a solver's breakdown in the user's words."""
    try:
        yield
    except Breakdown as error:
        other = "" if problem.request.method == "auto" else "use method='auto', or "
        raise DesignError(
            f"the solver could not work with numbers of these sizes ({error}); {other}centre and "
            "scale the factors and parameters"
        ) from None
