"""Maximin over a prior: the parameters, between its nodes, at which a design is least efficient.

A design's value is cheap at any parameters, but their own optimum takes a search. So the optima are
interpolated, the lowest efficiencies are sought with those, and only there are the optima found.
They then improve the interpolation, until it leaves no place that could be worse.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import TINY, Array, Indices
from ...criteria.whitening import spread_sample
from ...problem import Problem
from ...problem.models.priors import sobol_points
from ...problem.uncertainty import Rules, Use
from .means import MOST_OPTIMA, most_scenarios
from .trials import POOR, Bench, Design, Trial, values

#: The most points of a scan, and along one parameter; and where each takes calls of a user's code.
SCAN, SCAN_OF_CODE = (1400, 401), (300, 81)
#: The most dips that are followed, those of one design, and how far above its worst they may start.
DIPS, OWN_DIPS, MARGIN = 120, 40, 0.15
#: The most steps down a dip, and the differences in log efficiency at which it counts as flat.
STEPS, FLAT = 16, 1e-4
#: How often the interpolation is improved, when it shows nothing worse.
LOOKS = 6
#: The candidates of the even design, beside which values are measured.
EVEN = 256
#: Optima that are closer than this, in the unit cube, are smoothed: they differ mostly by noise.
SMOOTHING = 2e-3


class Probe(NamedTuple):
    """The problem at some points of the cube, and the (points, others) numbers of its scenarios.

    A point has several scenarios if other parameters have theirs from elsewhere.
    """

    problem: Problem
    points: Array
    scenarios: Indices


def _interpolant(points: Array, heights: Array) -> Callable[[Array], Array]:
    """A cubic spline through some heights, raised by its distance from a linear one."""

    def basis(at: Array, power: int) -> Array:
        squares = (at**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * at @ points.T
        radial = np.sqrt(squares.clip(0)) ** power * (power - 2)
        return np.column_stack([radial, np.ones(len(at)), at])

    count, tail, weights = len(points), points.shape[1] + 1, {}
    for power, nugget in (3, SMOOTHING**3), (1, SMOOTHING / 100):
        top = basis(points, power) + nugget * np.eye(count, count + tail)
        system = np.vstack([top, np.pad(top[:, count:].T, [(0, 0), (0, tail)])])
        weights[power] = np.linalg.solve(system, np.pad(heights, [(0, tail), (0, 0)]))

    def high(at: Array) -> Array:
        cubic, linear = (basis(at, power) @ weights[power] for power in (3, 1))
        return np.asarray(cubic + np.abs(cubic - linear))

    return high


class Hunt:
    """The search for one goal's worst cases, over the box that its prior's default nodes span."""

    def __init__(self, bench: Bench, use: Use) -> None:
        self._bench, self._use = bench, use
        prior = use.prior.as_written()
        nodes = dict(zip(prior.parameters, prior.scenarios(extremes=True)[0].T, strict=True))
        kinds = prior.uncertain
        self._middle = np.array([np.median(nodes[name]) for name in kinds])
        self._columns = [list(kinds).index(name) for name in use.names]
        self._logged = np.array([kinds[name][0] == "lognormal" for name in use.names])
        ends = [
            kinds[x][1:] if kinds[x][0] == "uniform" else (nodes[x].min(), nodes[x].max())
            for x in use.names
        ]
        self._ends: Array = np.array(ends).T
        self._lower, self._upper = self._straightened(self._ends)
        #: By point of the cube, log(optimum / value of an even design), which varies gently.
        self._known: dict[tuple[float, ...], Array] = {}
        self._scan: tuple[Problem, Probe] | None = None

    def _straightened(self, parameters: Array) -> Array:
        return np.log(parameters, out=parameters.copy(), where=self._logged)

    def _parameters(self, points: Array) -> Array:
        found = self._lower * (1 - points) + self._upper * points
        found = np.exp(found, out=found, where=self._logged)
        return np.select([points == 0, points == 1], list(self._ends), found)

    def _rows(self, parameters: Array) -> Array:
        rows = np.tile(self._middle, (len(parameters), 1))
        rows[:, self._columns] = parameters
        return rows

    def _probe(self, parameters: Array, rules: Rules) -> Probe:
        use = self._use
        distinct, which = np.unique(parameters, axis=0, return_inverse=True)
        rule = use.rule(rules)._replace(worst=self._rows(distinct), alone=True)
        problem = self._bench.problem({**rules, use.key: rule})
        order = np.lexsort(use.values(problem.goals[use.goal].model).T[::-1])
        points = (self._straightened(parameters) - self._lower) / (self._upper - self._lower)
        return Probe(problem, points, order.reshape(len(distinct), -1)[which.ravel()])

    def _logs(self, probe: Probe, designs: Sequence[Design]) -> tuple[Array, Array]:
        """The log of each design's value over an even design's, and of that one's own."""
        problem = probe.problem
        spread = spread_sample(problem.space.candidates.size, EVEN)
        even = spread, problem.allocation.shares(spread, np.ones(len(spread)))
        found = values(problem.goals[self._use.goal].parts, [*designs, even])
        logs = np.log(found.clip(TINY))[:, probe.scenarios]
        return logs[:-1] - logs[-1], logs[-1]

    def _learn(self, parameters: Array, rules: Rules, designs: Sequence[Design]) -> Array:
        """Find the optima at some parameters, and give each design's efficiencies there."""
        probe = self._probe(parameters, rules)
        logs, even = self._logs(probe, designs)
        optima = np.log(self._bench.local(probe.problem, self._use.goal))[probe.scenarios] - even
        self._known.update(zip(map(tuple, probe.points.round(9).tolist()), optima, strict=True))
        return np.asarray(np.exp(logs - optima).min(axis=-1))

    def _scanned(self, rules: Rules, others: int) -> tuple[Probe, int]:
        """A lattice over the box and its points along an axis; or else spread points, and 2."""
        size, base = len(self._use.names), self._bench.base
        goal = base.goals[self._use.goal]
        most, along = SCAN_OF_CODE if goal.model.predictor.opaque else SCAN
        most = max(most * most_scenarios(goal) // (MOST_OPTIMA * others), 9)
        along = min(int(most ** (1 / size)), along)
        if self._scan is None or self._scan[0] is not base:
            if along > 2:
                points = np.array(list(itertools.product(np.linspace(0, 1, along), repeat=size)))
            else:
                points = sobol_points(size, most // 2)
                points = np.vstack([points, points.round()])
            self._scan = base, self._probe(self._parameters(points), rules)
        return self._scan[1], max(along, 2)

    def judge(self, trial: Trial, aim: float) -> tuple[float, Array]:
        """By how much a reported worst case is too high, and rows of the prior that show it."""
        at, rules = self._use.goal, trial.rules
        model, designs = trial.references.problem.goals[at].model, trial.designs(at)
        nodes = np.unique(self._use.values(model), axis=0)
        others = model.size // len(nodes)
        if any(len(x) != others for x in self._known.values()) or len(rules) > 1:
            self._known, self._scan = {}, None  # another prior's scenarios may have changed
        levels = self._learn(nodes, rules, designs).min(axis=1)
        scales = np.maximum(levels, POOR * levels[0])
        bars = np.log((levels - aim / 2 * scales).clip(TINY))
        scan, along = self._scanned(rules, others)
        logs, error = self._logs(scan, designs)[0], 0.0
        for _ in range(LOOKS):
            high = _interpolant(np.array(list(self._known)), np.array(list(self._known.values())))

            def low(points: Array, high: Callable[[Array], Array] = high) -> Array:
                probe = self._probe(self._parameters(points), rules)
                return np.asarray((self._logs(probe, designs)[0] - high(points)).min(axis=-1))

            heights = (logs - high(scan.points)).min(axis=-1) - bars[:, None]
            owners, starts = _dips(heights, along, len(self._use.names))
            points, depths = _descended(low, owners, scan.points[starts], 0.5 / (along - 1))
            points = _apart(points[depths < bars[owners]], 0.1 / (along - 1))
            if not len(points):
                break
            parameters = self._parameters(points)
            found = self._learn(parameters, rules, designs)
            shortfalls = ((levels[:, None] - found) / scales[:, None]).max(axis=0)
            if (error := max(error, float(shortfalls.max()))) > aim:
                return error, self._rows(parameters[shortfalls > aim / 2])
        return error, self._rows(nodes[:0])


def _dips(heights: Array, along: int, size: int) -> tuple[Indices, Indices]:
    """The designs and points at which a scan's (designs, points) heights dip, the lowest first."""
    lowest = heights < MARGIN + max(heights.min(), 0.0)
    if along > 2:
        cube = heights.reshape(len(heights), *[along] * size)
        for axis in range(1, size + 1):
            falls = np.diff(cube, axis=axis, prepend=np.inf) <= 0
            rises = np.diff(cube, axis=axis, append=np.inf) > 0
            lowest &= (falls & rises).reshape(heights.shape)
    ranked = np.where(lowest, heights, np.inf)
    points = np.argsort(ranked, axis=1)[:, : min(OWN_DIPS, max(DIPS // len(heights), 4))]
    owners, ranks = np.nonzero(np.take_along_axis(lowest, points, axis=1))
    order = np.argsort(heights[owners, points[owners, ranks]])
    return owners[order], points[owners, ranks][order]


def _descended(
    low: Callable[[Array], Array], owners: Indices, points: Array, step: float
) -> tuple[Array, Array]:
    """The bottom of each dip, and its height, by steps along the axes of the cube."""
    count, size = points.shape
    moves = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    points, steps, depths = points.copy(), np.full(count, step), np.zeros(count)
    live = np.arange(count)
    for _ in range(STEPS):
        tried = (points[live, None] + steps[live, None, None] * moves).clip(0, 1)
        rows = np.arange(len(live))
        heights = low(tried.reshape(-1, size)).reshape(-1, *tried.shape[:2])[owners[live], rows]
        best = heights.argmin(axis=1)
        points[live], depths[live] = tried[rows, best], heights[rows, best]
        steps[live] /= np.where(best == 0, 3, 1 if size > 1 else 2)
        if not len(live := live[np.ptp(heights, axis=1) > FLAT]):
            break
    return points, depths


def _apart(points: Array, distance: float) -> Array:
    """The first of each group of points that are close together."""
    close = np.abs(points[:, None] - points).max(axis=-1) < distance
    return np.asarray(points[~np.tril(close, -1).any(axis=1)])
