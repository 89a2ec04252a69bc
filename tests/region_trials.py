"""One problem on a region: the package's design, and the hunter's verdict on it."""

import time
import warnings
from typing import NamedTuple

import compdoe as cd
import hunter
import numpy as np
import pandas as pd
from random_regions import call_of, random_problem

#: What the default promises to come within, on the whole region.
PROMISE = 1e-3
#: The hunter's own error in J, from its ridge and its search for G's worst point.
NOISE = 1e-6
#: The CPU seconds that no call should take, and the seconds at which one is stopped.
SLOW, TIME_LIMIT = 15, 60
#: The findings that fail a run.
FAULTS = ("FALSE GAP", "OUTSIDE", "FLOOR MISSED", "CRASH")


class Verdict(NamedTuple):
    """Shares by which the hunter beats the package. They are negative where it falls short."""

    gain: float
    #: For each optimum: its name, the share, and whether it shapes the design.
    optima: list
    #: How far a point is outside the region, and an efficiency below its floor.
    outside: float
    below_floor: float
    #: The design's efficiencies as the hunter measures them, and the best design that it found.
    efficiencies: np.ndarray
    better: pd.DataFrame | None


def _local_optima(design, at, criterion):
    """The logs of a criterion's optima in each scenario. Criteria with floors come last."""
    program = cd.certificate(design)["programs"][0]
    means = [program["objective"], *(floor["criterion"] for floor in program["floors"])]
    parts = [part for mean in means for part in mean["parts"]]
    # The engine takes the mean of the variances where its tables show their sum.
    count = criterion.targets.shape[2] if criterion.name in ("A", "L", "I") else 1
    return np.log(parts[at]["optima"] / count)


def _goals(problem, design):
    """The hunter's goals, measured against the package's optima."""
    optima = cd.efficiencies(design).set_index("criterion")["optimum"]
    weights, power = np.array(problem.probabilities), hunter.POWERS[problem.over_theta]
    goals = []
    for at, criterion in enumerate(hunter.criteria_of(problem)):
        name, local = criterion.name, _local_optima(design, at, criterion) if power else 0.0
        sign = -1 if name in hunter.SMALL_IS_GOOD and not power else 1
        optimum, floor = sign * np.log(optima[name]), problem.floors.get(name, 0.0)
        share = problem.importance[at]
        goals.append(hunter.Goal(criterion, weights, power, local, optimum, share, floor))
    return goals


def _share(log_ratio):
    return float(-np.expm1(-log_ratio))


def judge(problem, design):
    region = hunter.Region(problem)
    settings, shares = region.columns(design), design["budget" if problem.cost else "weight"]
    (points, outside), shares = region.points(settings), shares.to_numpy()
    goals = _goals(problem, design)
    objective = hunter.Objective(goals, hunter.POWERS[problem.combine])
    ours, logs = objective.measure(settings, shares)
    catches = hunter.hunt(objective, (points, shares)), hunter.hunt(objective)
    best, optima = max(catches, key=lambda catch: catch.value), []
    for goal in goals:
        name = goal.criterion.name
        if len(goals) > 1:
            shaping = bool(goal.floor or (objective.power and goal.importance < 1))
            optima.append((name, _share(hunter.hunt(goal.alone()).value), shaping))
        for at in range(len(goal.weights)) if goal.power else ():
            share = _share(hunter.hunt(goal.scenario(at)).value)
            optima.append((f"{name} in scenario {at + 1}", share, True))
    better = best.settings and pd.DataFrame(best.settings | {"share": best.shares})
    below = _share((objective.floors - logs).max().clip(0))
    return Verdict(_share(best.value - ours), optima, outside, below, np.exp(logs), better)


def findings(verdict, region_gap):
    """What is wrong with a design that claims this gap, by kind. The gap may be missing."""
    found, claim = {}, f"region_gap {region_gap:.2g}"
    beaten = [("the design", verdict.gain, True)]
    beaten += [(f"the optimum of {name}", *rest) for name, *rest in verdict.optima]
    for what, share, shaping in beaten:
        remark = f"{what} is beaten by {share:.2g}, with {claim}"
        if shaping and share > region_gap + NOISE:
            found.setdefault("FALSE GAP", remark)
        if share > PROMISE:
            found.setdefault("below 99.9%" if what == "the design" else "optimum low", remark)
    if verdict.outside > 1e-8:
        found["OUTSIDE"] = f"by {verdict.outside:.2g} of an interval"
    if verdict.below_floor > PROMISE:
        found["FLOOR MISSED"] = f"by {verdict.below_floor:.2g}"
    return found


class Trial(NamedTuple):
    seed: int
    found: dict
    seconds: float = 0.0
    region_gap: float = np.nan
    gain: float = np.nan


def trial(seed, show=False):
    """Solve and judge one random problem."""
    problem = random_problem(seed)
    if show:
        print(f"compound_design(**call_of(random_problem({seed}))), for the problem with")
        print(*(f"  {k} = {v!r}" for k, v in vars(problem).items() if v is not None), sep="\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.process_time()
        try:
            design = cd.compound_design(**call_of(problem), control={"time_limit": TIME_LIMIT})
        except cd.DesignError as error:
            return Trial(seed, {"refused": str(error)})
        except Exception as error:
            return Trial(seed, {"CRASH": repr(error)})
        seconds = time.process_time() - start
        found = {
            f"warned {getattr(x.message, 'code', 'by Python')}": str(x.message) for x in caught
        }
        verdict = judge(problem, design)
    region_gap = float(cd.glance(design)["region_gap"].iloc[0])
    found |= findings(verdict, region_gap)
    reported, measured = cd.efficiencies(design)["efficiency"].to_numpy(), verdict.efficiencies
    if np.abs(reported - measured).max() > PROMISE:
        found["misreported"] = f"efficiencies {reported.round(5)} are {measured.round(5)}"
    if np.isnan(region_gap) and len(problem.intervals) - bool(problem.mixture) <= 2:
        found["no proof in one or two factors"] = ""
    if seconds > SLOW:
        found["slow"] = f"{seconds:.0f} s"
    if show:
        print(design, cd.efficiencies(design), f"region_gap {region_gap:.3g}", sep="\n\n")
        print(f"\nThe hunter gains {verdict.gain:.3g} by", verdict.better, sep="\n")
        print(*(f"and {x:.3g} on the optimum of {name}" for name, x, _ in verdict.optima), sep="\n")
    return Trial(seed, found, seconds, region_gap, verdict.gain)
