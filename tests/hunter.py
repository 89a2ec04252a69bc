"""A hunt for a better design on a region, in NumPy and SciPy, sharing nothing with the package.

Points and weights climb a smoothed J together, and the peaks of its sensitivity join them. What is
found is then measured without smoothing, so the hunter may miss a design but cannot invent one.
Every value is a logarithm, signed so that more is better.
"""

from typing import NamedTuple

import numpy as np
from hunted_models import Model, Region
from scipy import linalg, optimize, special

POWERS = {"arithmetic": 1, "geometric": 0, "harmonic": -1, "maximin": -np.inf}
#: The criteria that are shown as a variance or a condition number, of which less is better.
SMALL_IS_GOOD = {"A", "c", "L", "I", "G", "K"}
#: The sharpness of minima, floors and the ridge, round by round: near an optimum, and from afar.
NEAR, AFAR = (1e3, 1e4, 1e5, 1e6), (30, 30, 300, 3e3, 1e5)
#: The price of missing a floor, which must be above its multiplier.
PENALTY = 50
#: The ridges at which a design is measured. A singular one is best at some small ridge. They are
#: relative to the design's information, of which an optimum of K may hold next to none.
RIDGES = (1e-11, 1e-9, 1e-7, 1e-20)


def power_mean(logs, power, sharpness, weights=1.0):
    """The log of a power mean along the last axis, and its slopes. A soft minimum errs low."""
    if power == 0:
        return (logs * weights).sum(axis=-1), weights * np.ones_like(logs)
    if np.isinf(power):
        power, weights = np.sign(power) * min(sharpness, 1e15), 1.0
    top = logs.max(axis=-1, keepdims=True) if power > 0 else logs.min(axis=-1, keepdims=True)
    terms = weights * np.exp(power * (logs - top))
    total = terms.sum(axis=-1, keepdims=True)
    return (top + np.log(total) / power)[..., 0], terms / total


class Criterion:
    """A function of the variances of some targets, in each scenario."""

    def __init__(self, name, options, model):
        self.name, self.model, self.offset = name, model, 0.0
        self.power = {"D": 0, "Ds": 0, "E": -np.inf, "G": -np.inf}.get(name, -1)
        self.power = options.get("power", self.power)
        self.follows = name == "G" and "region" not in options
        if name in ("I", "G"):
            self.targets = self._predictions(options)
        else:
            unit = np.eye(model.basis.shape[1])
            targets = unit[:, [-1] if name == "T" else options.get("parameters", slice(None))]
            targets = options["target"][:, None] if name == "c" else options.get("factor", targets)
            self.targets = model.basis.swapaxes(1, 2) @ targets
        if self.power == 0:
            self.targets, scales = np.linalg.qr(self.targets)
            self.offset = -2 * np.log(np.abs(np.einsum("sii->si", scales))).mean(axis=1)

    def _predictions(self, options):
        region = self.model.region
        if "region" in options:
            settings, weights = region.columns(options["region"]), 1 / len(options["region"])
        elif self.follows:
            settings = region.settings(region.scan)
        else:
            points, weights = region.quadrature()
            settings = region.settings(points)
        gradients = self.model.gradients(settings)
        if self.name == "I":
            return np.linalg.qr(gradients * np.sqrt(weights).reshape(-1, 1), "r").swapaxes(1, 2)
        self._scanned = gradients
        return gradients[:, :: 1 + gradients.shape[1] // 200].swapaxes(1, 2)

    def watch(self, roots, settings):
        """Add to G's targets a design's own settings, and the peaks of its prediction variance."""
        region, own = self.model.region, self.model.gradients(settings).swapaxes(1, 2)
        self.targets = np.concatenate([self.targets, own], axis=2)
        for at, root in enumerate(roots):

            def variance(points, at=at, root=root):
                return ((self.model.gradients(region.settings(points))[at] @ root.T) ** 2).sum(1)

            scanned = ((self._scanned[at] @ root.T) ** 2).sum(axis=1)
            peaks = region.peaks(scanned, variance, 3 * len(root), 8 if region.free == 1 else 20)
            more = self.model.gradients(region.settings(peaks)).swapaxes(1, 2)
            self.targets = np.concatenate([self.targets, more], axis=2)

    def __call__(self, roots, sharpness):
        """The values, and their gradients in M, where M⁻¹ = rootsᵀ roots."""
        spread = roots @ self.targets
        if self.name == "G":
            sizes = np.sqrt((spread**2).sum(axis=1)) + 1e-150
            axes = spread / sizes[:, None]
        else:
            axes, sizes, _ = np.linalg.svd(spread, full_matrices=False)
        if self.power > 0:
            # This mean rests on the smallest sizes, which only the inverse gives accurately.
            sizes = 1 / (np.linalg.svd(np.linalg.inv(spread), compute_uv=False)[:, ::-1] + 1e-150)
        logs = -2 * np.log(sizes + 1e-150)
        if self.name == "K":
            (low, up), (high, down) = (power_mean(logs, x, sharpness) for x in (-np.inf, np.inf))
            values, slopes = low - high, up - down
        else:
            weight = 1.0 if self.name in SMALL_IS_GOOD else 1 / logs.shape[1]
            values, slopes = power_mean(logs, self.power, sharpness, weight)
        axes = roots.swapaxes(1, 2) @ axes
        return values + self.offset, (axes * slopes[:, None]) @ axes.swapaxes(1, 2)


class Goal(NamedTuple):
    """A criterion's efficiency: a mean over scenarios against their `local` optima."""

    criterion: Criterion
    weights: np.ndarray
    power: float = 0
    local: np.ndarray | float = 0.0
    optimum: float = 0.0
    importance: float = 1.0
    floor: float = 0.0

    def alone(self):
        return Objective([self._replace(importance=1.0, floor=0.0)])

    def scenario(self, at):
        unit = np.eye(len(self.weights))[at]
        return Objective([Goal(self.criterion, unit, local=self.local)])


class Objective:
    """A mean of efficiencies, with floors."""

    def __init__(self, goals, power=0):
        self.goals, self.power = goals, power
        self.models = list(dict.fromkeys(goal.criterion.model for goal in goals))
        self.region = self.models[0].region
        self.importance = np.array([goal.importance for goal in goals])
        self.floors = np.log([goal.floor or 1e-300 for goal in goals])

    def rows(self, settings):
        return {model: model.rows(settings) for model in self.models}

    def roots(self, rows, shares, ridge):
        return {model: model.root(x, shares, ridge) for model, x in rows.items()}

    def _efficiencies(self, roots, sharpness):
        logs, gradients = [], []
        for goal in self.goals:
            values, slopes = goal.criterion(roots[goal.criterion.model], sharpness)
            mean, shares = power_mean(values - goal.local, goal.power, sharpness, goal.weights)
            logs.append(mean - goal.optimum)
            gradients.append(slopes * shares[:, None, None])
        return np.array(logs), gradients

    def _mean(self, logs, sharpness):
        used, slopes = self.importance > 0, np.zeros(len(logs))
        value, slopes[used] = power_mean(logs[used], self.power, sharpness, self.importance[used])
        return value, slopes

    def smooth(self, rows, shares, sharpness):
        """The smoothed J less the penalties, and its gradient in each model's M."""
        roots = self.roots(rows, shares, max(0.1 / sharpness**1.5, 1e-9))
        logs, gradients = self._efficiencies(roots, sharpness)
        (value, slopes), missed = self._mean(logs, sharpness), sharpness * (self.floors - logs)
        slopes += PENALTY * special.expit(missed)
        duals = dict.fromkeys(self.models, 0.0)
        for goal, slope, gradient in zip(self.goals, slopes, gradients, strict=True):
            duals[goal.criterion.model] += slope * goal.criterion.model.new * gradient
        return value - PENALTY * np.logaddexp(0, missed).sum() / sharpness, duals

    def measure(self, settings, shares):
        """J, and the efficiencies."""
        rows, results = self.rows(settings), []
        size = min(1.0, *(((x**2).sum(axis=2) @ shares).max() + 1e-200 for x in rows.values()))
        for ridge in RIDGES:
            roots = self.roots(rows, shares, ridge * size)
            for criterion in (goal.criterion for goal in self.goals):
                if criterion.follows and not results:
                    criterion.watch(roots[criterion.model], settings)
            results.append(self._efficiencies(roots, np.inf)[0])
        logs = max(results, key=lambda x: ((x - self.floors).min().clip(max=-1e-6), x.sum()))
        return float(self._mean(logs, np.inf)[0]), logs


def _sensitivity(rows, duals):
    return sum(
        ((rows[model] @ dual) * rows[model]).sum(axis=(0, 2)) for model, dual in duals.items()
    )


def _probes(objective, points, steps):
    """The rows at some points and a step to either side in each factor, and the steps' spans."""
    free = objective.region.free
    trials = np.tile(points, (1 + 2 * free, 1, 1))
    for at in range(free):
        trials[[1 + at, 1 + free + at], :, at] += [steps[:, at], -steps[:, at]]
    trials[..., :free] = trials[..., :free].clip(0, 1)
    spans = np.einsum("knk->kn", (trials[1 : 1 + free] - trials[1 + free :])[..., :free])
    return objective.rows(objective.region.settings(trials.reshape(-1, points.shape[1]))), spans


def _reaches(objective, points, shares):
    """How far each point can move in each factor before its rows are quite different."""
    count, free = len(points), objective.region.free
    rows, spans = _probes(objective, points, np.full((count, free), 1e-8))
    roots = objective.roots({m: x[:, :count] for m, x in rows.items()}, shares, 1e-3)
    speeds = 1.0
    for model, x in rows.items():
        x = (x @ roots[model].swapaxes(1, 2)).reshape(len(x), -1, count, x.shape[2])
        change = np.linalg.norm(x[:, 1 : 1 + free] - x[:, 1 + free :], axis=-1).max(axis=0) / spans
        speeds = np.maximum(speeds, change * np.sqrt((shares + 0.01) / x.shape[-1]))
    return 1 / speeds.T


def _climb(objective, points, shares, sharpness):
    """Move the points and the weights together, uphill."""
    count, free = len(points), objective.region.free
    reaches, scales = _reaches(objective, points, shares), np.sqrt(shares + 1e-3)
    best = [-np.inf, points, shares]

    def loss(x):
        moved, weights = points.copy(), (x[:count] * scales).clip(1e-300)
        moved[:, :free] = (moved[:, :free] + x[count:].reshape(count, free) * reaches).clip(0, 1)
        (rows, spans), total = _probes(objective, moved, 1e-5 * reaches), weights.sum()
        weights /= total
        own = {model: x[:, :count] for model, x in rows.items()}
        value, duals = objective.smooth(own, weights, sharpness)
        if value > best[0]:
            best[:] = value, moved, weights
        scores = _sensitivity(rows, duals).reshape(-1, count)
        slopes = (weights * (scores[1 : 1 + free] - scores[1 + free :]) / spans).T * reaches
        return -value, -np.append((scores[0] - scores[0] @ weights) * scales / total, slopes)

    lower = np.append(np.zeros(count), -points[:, :free] / reaches)
    upper = np.append(1 / scales, (1 - points[:, :free]) / reaches)
    optimize.minimize(
        loss,
        np.append(shares / scales, np.zeros(count * free)),
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(lower, upper),
        options={"maxiter": 30, "ftol": 1e-3 / sharpness},
    )
    return best[1], best[2]


def _with_peaks(objective, points, shares, sharpness):
    """The design with its twins merged, and with the peaks of its sensitivity at no weight."""
    region = objective.region
    duals = objective.smooth(objective.rows(region.settings(points)), shares, sharpness)[1]

    def score(trials):
        return _sensitivity(objective.rows(region.settings(trials)), duals)

    scanned = _sensitivity({model: model.scan for model in objective.models}, duals)
    peaks = region.peaks(scanned, score, 3 + objective.models[0].scan.shape[2], 3)
    peaks, kept = peaks[score(peaks) > score(points) @ shares], shares > 1e-12
    every, shares = np.vstack([points[kept], peaks]), np.append(shares[kept], np.zeros(len(peaks)))
    keys = np.log(every + 1e-12).round(4)
    _, first, twins = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return every[first], np.bincount(twins.ravel(), shares)


def fresh_start(objective):
    """Points of the scan whose rows are as unlike as can be, in equal shares."""
    scans = [scan for model in objective.models for scan in model.scan[[0, -1]]]
    chosen = [linalg.qr(x.T, mode="r", pivoting=True)[1][: x.shape[1]] for x in scans]
    points = objective.region.scan[np.unique(np.concatenate(chosen))]
    return points, np.full(len(points), 1 / len(points))


class Catch(NamedTuple):
    value: float
    settings: dict | None = None
    shares: np.ndarray | None = None


def hunt(objective, start=None):
    """The best design within the floors that is found from a start, or else from afar."""
    points, shares = start or fresh_start(objective)
    best = Catch(-np.inf)
    for sharpness in NEAR if start else AFAR:
        points, shares = _with_peaks(objective, points, shares, sharpness)
        points, shares = _climb(objective, points, shares, sharpness)
        settings = objective.region.settings(points)
        value, logs = objective.measure(settings, shares)
        if value > best.value and (logs >= objective.floors).all():
            best = Catch(value, settings, shares)
    return best


def criteria_of(problem):
    region = Region(problem)
    model = Model(problem, region)
    return [
        Criterion(name, options, Model(problem, region, options["rival"]) if name == "T" else model)
        for name, options in problem.criteria.items()
    ]
