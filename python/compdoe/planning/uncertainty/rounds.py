"""Solve, judge the scenarios by the designs, improve them in rough trials, and solve again.

Only a full solve is ever returned, so its proofs are for the scenarios in its own request.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError, quietly, warn
from ...problem import Problem
from ...problem.inputs import counted, listed
from ...problem.models.external import NotStoredError, Tabulated
from ...problem.uncertainty import Rules, Use, open_priors
from ...solvers.contract import Breakdown, Settings
from ..priors import needs_local_optima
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

    def __init__(self, bench: Bench, uses: Sequence[Use]) -> None:
        self.bench = bench
        lowest = [bench.base.goals[use.goal].model.over_theta == "maximin" for use in uses]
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

    def head_start(self) -> Rules:
        """The rules that trials lead to on the candidates alone, before any full solve."""
        try:
            with quietly():
                return self.improved(self.bench.trial({}), MAX_TRIALS).rules
        except (DesignError, Breakdown):  # the full solve will explain it
            return {}

    def trial_of(self, result: list[Record] | References, rules: Rules) -> Trial:
        """A full solve as a trial, from which others go on."""
        records = [] if isinstance(result, References) else result
        references = result if isinstance(result, References) else result[0].references
        self.bench.take(references)
        return self.bench.trial_of(rules, references, [x.solution for x in records])


def _gap(result: list[Record] | References) -> float:
    return max(x.gap for x in (result.by_goal if isinstance(result, References) else result))


def with_accurate_priors(
    solve: Callable[[Problem], Result],
    problem: Problem,
    settings: Settings,
    importances: Sequence[Array | None],
    given: Sequence[Given],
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
    judge = _Judge(Bench(problem, settings, importances, given), uses)
    # A proof for each scenario is too dear to waste; but with a time limit, any design comes first.
    dear = any(needs_local_optima(problem.goals[use.goal]) for use in uses)
    rules = judge.head_start() if dear and settings.clock.remaining == np.inf else {}
    with quietly() as held:
        result = solve(rebuilt(problem, rules) if rules else problem)
    for solves_left in reversed(range(MAX_SOLVES)):
        trial = judge.trial_of(result, rules)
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
