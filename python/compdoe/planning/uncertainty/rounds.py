"""Solve, judge the scenarios by the designs, improve them in rough trials, and solve again.

Only a full solve is ever returned, so its proofs are for the scenarios in its own request.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import DesignError, quietly, warn
from ...problem import Problem
from ...problem.inputs import counted, listed
from ...problem.models.external import NotStoredError, Tabulated
from ...problem.uncertainty import Rules, Use, open_priors
from ...solvers.contract import Breakdown, Settings
from ..record import Record
from ..references import References
from ..region.survey import Given
from .means import axes_of, judge_means, most_scenarios
from .trials import Bench, OutOfTime, Trial, rebuilt
from .worst import Hunt

#: The accuracy that is promised; the error at which a full solve stands, since an error is only an
#: estimate; and that which trials aim for, so that the next full solve will stand.
ACCURACY, ACCEPTED, AIM = 1e-3, 7e-4, 5e-4
#: The part of those that a worst case may take. All its error is lost efficiency, unlike a mean's.
WORST_PART = 0.6
#: The most full solves, and the most trials between two of them.
MAX_SOLVES, MAX_TRIALS = 6, 25

Result = TypeVar("Result", list[Record], References)


class _Verdict(NamedTuple):
    """The error of some rules, if it is known; better ones; and what stopped the work, if any."""

    error: float | None
    rules: Rules
    obstacle: Exception | None = None


class _Judge:
    """Judges the rules of every prior in a problem."""

    def __init__(self, problem: Problem, uses: Sequence[Use], settings: Settings) -> None:
        self.bench = Bench(problem, settings)
        lowest = [problem.goals[use.goal].model.over_theta == "maximin" for use in uses]
        pairs = list(zip(uses, lowest, strict=True))
        self._axes = axes_of([use for use, worst in pairs if not worst])
        self._hunts = [(use, Hunt(self.bench, use)) for use, worst in pairs if worst]

    def verdict(self, trial: Trial, aim: float) -> _Verdict:
        """Its rules are the trial's own if those are within `aim`, or at the limit of work."""
        self.bench.clock.plan(1)
        self.bench.clock.begin("checking the prior's scenarios")
        error, rules = judge_means(self.bench, trial, self._axes, aim)
        for use, hunt in self._hunts:
            shortfall, rows = hunt.judge(trial, WORST_PART * aim)
            error, goal = max(error, shortfall), trial.references.problem.goals[use.goal]
            if len(rows) and goal.model.size < most_scenarios(goal):
                worst = np.unique(np.vstack([use.rule(rules).worst, rows]), axis=0)
                rules = {**rules, use.key: use.rule(rules)._replace(worst=worst)}
        return _Verdict(error, rules)

    def improved(self, trial: Trial, trials: int) -> _Verdict:
        """The error of a full solve, and the best rules that trials lead to from it."""
        error, rules, clock = None, trial.rules, self.bench.clock
        try:
            error, better, _ = self.verdict(trial, ACCEPTED)
            for _ in range(trials):
                if better is rules:
                    break
                trial = self.bench.trial(better, trial)
                rules = better
                # Half of the time is kept for a full solve.
                if clock.remaining > clock.seconds:
                    better = self.verdict(trial, AIM).rules
        except (DesignError, Breakdown, OutOfTime) as obstacle:
            return _Verdict(error, rules, obstacle)
        return _Verdict(error, rules)


def _trial(result: list[Record] | References, rules: Rules, given: Sequence[Given]) -> Trial:
    records = [] if isinstance(result, References) else result
    references = result if isinstance(result, References) else result[0].references
    problem, designs = references.problem, []
    for rows, amounts in given:
        indices = problem.added_indices[rows][amounts > 0]
        designs.append((indices, problem.allocation.shares(indices, amounts[amounts > 0])))
    importances = [record.compound.importance for record in records]
    return Trial(rules, references, importances, [x.solution for x in records], designs)


def _gap(result: list[Record] | References) -> float:
    return max(x.gap for x in (result.by_goal if isinstance(result, References) else result))


def with_accurate_priors(
    solve: Callable[[Problem], Result], problem: Problem, settings: Settings, given: Sequence[Given]
) -> Result:
    """What `solve` gives for scenarios that stand for the problem's priors; or else a warning."""
    uses = open_priors(problem) if problem.request.ungridded else []
    # A stored function has values only in the scenarios that it was stored with.
    formulas = [problem.goals[use.goal].model.spec.formula for use in uses]
    if not uses or any(isinstance(x, Tabulated) and x.thetas is not None for x in formulas):
        return solve(problem)
    if any(use.prior.rule for use in uses):  # it was chosen for other designs or criteria
        try:
            problem = rebuilt(problem, {})
        except NotStoredError:
            return solve(problem)
    rules: Rules = {}
    judge = _Judge(problem, uses, settings)
    with quietly() as held:
        result = solve(problem)
    for solves_left in reversed(range(MAX_SOLVES)):
        trial = _trial(result, rules, given)
        judge.bench.take(trial.references)
        with quietly():
            verdict = judge.improved(trial, MAX_TRIALS if solves_left else 0)
        if verdict.rules is rules or settings.clock.expired():
            break
        with quietly() as warnings:
            found = solve(rebuilt(problem, verdict.rules))
        if settings.clock.expired() and _gap(found) > (verdict.error or 0.0):
            break
        result, held, rules = found, warnings, verdict.rules
    for warning in held:
        warn(warning.code, str(warning))
    _warn_if_rough(verdict, uses, trial.references.problem, settings)
    return result


def _warn_if_rough(
    verdict: _Verdict, uses: Sequence[Use], problem: Problem, settings: Settings
) -> None:
    error, _, obstacle = verdict
    if (error is not None and error <= ACCURACY) or isinstance(obstacle, NotStoredError):
        return
    names = listed(dict.fromkeys(name for use in uses for name in use.names))
    size = counted(max(problem.goals[use.goal].model.size for use in uses), "scenario")
    accept = "give design_prior() nodes or draws to choose the scenarios yourself"
    if settings.clock.remaining < settings.clock.seconds:
        advice = "The time ran out; raise time_limit in control"
    elif obstacle is not None:
        advice = f"At other values that it allows, {obstacle}. Narrow the prior, or {accept}"
    else:
        advice = f"That is the limit of work; narrow the prior, fix some parameters, or {accept}"
    figure = "an unknown amount" if error is None else f"about {100 * min(error, 1):.2g}%"
    warn(
        "rough_prior",
        f"the prior of {names} is represented by {size}, so efficiencies may be wrong by "
        f"{figure}. {advice}",
    )
