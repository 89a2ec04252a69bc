"""The hunter's own regions and regressors, which share nothing with the package.

A point is a row: for each interval its place between its ends, from 0 to 1, given the factors
before it; then the number of each level. So every point is within the walls.
"""

from functools import cache, cached_property

import numpy as np
from scipy import ndimage, special

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos")} | {
    "abs": lambda x: x * np.sign(np.real(x)),
    "pmax": lambda a, b: np.where(np.real(a) > np.real(b), a, b),
    "pmin": lambda a, b: np.where(np.real(a) < np.real(b), a, b),
}
#: By the number of free intervals: the even steps of a scan, and the geometric ones at each end.
SCANS = {1: (1201, 160), 2: (49, 18), 3: (13, 3), 4: (7, 1)}
STEP = 1e-30


@cache
def _compiled(text):
    return compile(text.replace("^", "**"), "<formula>", "eval")


def evaluate(text, values):
    return eval(_compiled(text), FUNCTIONS, values)


def _mesh(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


class Region:
    def __init__(self, problem):
        self.problem, self.size = problem, len(problem.intervals)
        #: A mixture's last component is what the others leave.
        self.free = self.size - bool(problem.mixture)
        even, geometric = SCANS[self.free]
        near = np.geomspace(1e-7 if self.free < 3 else 0.02, 0.1, geometric)
        axis = np.concatenate([np.linspace(0, 1, even), near, 1 - near[::3]])
        self.axes = []
        for name, (low, high) in list(problem.intervals.items())[: self.free]:
            marks = (np.array(problem.marks.get(name, [])) - low) / (high - low)
            marks = np.concatenate([marks - 1e-10, marks[: len(marks) == 1] + 1e-10])
            self.axes.append(np.unique(np.concatenate([axis, marks.clip(0, 1)]).round(13)))
        self._others = [np.zeros(1)] * (self.size - self.free)
        self._others += [np.arange(len(values)) for values in problem.levels.values()]
        self.scan = _mesh(self.axes + self._others)

    def _ends(self, name, settings):
        low, high = self.problem.intervals[name]
        if name not in self.problem.ends:
            return low, high
        lower, upper = (evaluate(end, settings) for end in self.problem.ends[name])
        return np.maximum(low, lower), np.minimum(high, upper)

    def settings(self, points):
        result = {}
        for place, name in zip(points.T, self.problem.intervals, strict=False):
            low, high = self._ends(name, result)
            result[name] = low + place * (high - low)
        for at, (name, values) in enumerate(self.problem.levels.items(), self.size):
            result[name] = np.array(values)[points[:, at].astype(int)]
        return result

    def columns(self, table):
        names = [*self.problem.intervals, *self.problem.levels]
        return {name: np.array(table[name].tolist()) for name in names}

    def points(self, settings):
        """The points at some settings, and by what share of an interval any lies outside."""
        places, outside = [], 0.0
        for name, (start, end) in self.problem.intervals.items():
            (low, high), x = self._ends(name, settings), settings[name]
            outside = max(outside, np.maximum(low - x, x - high).max() / (end - start))
            places.append(((x - low) / np.maximum(high - low, 1e-300)).clip(0, 1))
        for name, values in self.problem.levels.items():
            places.append([values.index(value) for value in settings[name]])
        return np.column_stack(places), outside

    def quadrature(self):
        """Points and weights for the mean over a box: Gauss's rule between points of the scan."""
        nodes, weights = np.polynomial.legendre.leggauss(3)
        halves = [np.diff(axis)[:, None] / 2 for axis in self.axes]
        places = [
            (x[:-1, None] + h * (nodes + 1)).ravel() for x, h in zip(self.axes, halves, strict=True)
        ]
        sizes = [(h * weights).ravel() for h in halves] + [np.ones(len(x)) for x in self._others]
        sizes = _mesh(sizes).prod(axis=1)
        return _mesh(places + self._others), sizes / sizes.sum()

    def peaks(self, scanned, score, count, rounds):
        """The highest local maxima of a scan, each climbed on an ever finer stencil."""
        table = scanned.reshape([len(axis) for axis in self.axes + self._others])
        around = [3] * self.free + [1] * len(self._others)
        tops = np.flatnonzero(table >= ndimage.maximum_filter(table, around, mode="nearest"))
        tops = tops[np.argsort(-scanned[tops])]
        # A plateau is all maxima, which would crowd out the others.
        flat = (np.diff(tops, prepend=-9) ** 2 <= 4) & (np.diff(scanned[tops], prepend=0) == 0)
        tops = tops[~flat][:count]
        places = np.unravel_index(tops, table.shape)
        steps = np.column_stack([2 * np.gradient(x)[places[at]] for at, x in enumerate(self.axes)])
        stencil = _mesh([np.linspace(-1, 1, {1: 9, 2: 5}.get(self.free, 3))] * self.free)
        points, each = self.scan[tops], np.arange(len(tops))
        for _ in range(rounds):
            trials = points[:, None].repeat(len(stencil), axis=1)
            moved = trials[..., : self.free] + steps[:, None] * stencil
            trials[..., : self.free] = moved.clip(0, 1)
            heights = score(trials.reshape(-1, points.shape[1])).reshape(len(points), -1)
            points, steps = trials[each, heights.argmax(axis=1)], steps * min(0.3 * self.free, 0.6)
        return points


def _through_link(problem, eta):
    """The slope of the mean in the linear predictor, and the root of a run's weight."""
    if problem.link == "log":
        spread = 1 + np.exp(eta) / 3 * (problem.family == "negative_binomial(3)")
        return np.exp(eta), np.sqrt(np.exp(eta) / spread)
    if problem.link == "logit":
        slope = variance = special.log_expit(eta) + special.log_expit(-eta)
    elif problem.link == "probit":
        slope = -(eta**2 + np.log(2 * np.pi)) / 2
        variance = special.log_ndtr(eta) + special.log_ndtr(-eta)
    else:
        eta = eta.clip(-600, 20)
        slope, variance = eta - np.exp(eta), np.log(-np.expm1(-np.exp(eta))) - np.exp(eta)
    return np.exp(slope), np.exp(slope - variance / 2)


class Model:
    """Regressors as scenarios × points × parameters, in a basis where the scan's M is I.

    With a `rival`, they are its columns and then the true mean, whose coefficient T is about.
    """

    def __init__(self, problem, region, rival=None):
        self.problem, self.region, self.rival = problem, region, rival
        self._thetas = np.array([list(theta.values()) for theta in problem.thetas])
        raw = self._raw(region.settings(region.scan))[0]
        self.basis = np.linalg.inv(np.linalg.qr(raw / np.sqrt(raw.shape[1]), mode="r"))
        self.scan = raw @ self.basis
        self.old, self.new = self.scan[:, :0], 1.0
        if problem.existing is not None:
            rows = self.rows(region.columns(problem.existing))
            total = problem.n_new + len(problem.existing)
            self.old, self.new = rows / np.sqrt(total), problem.n_new / total

    @cached_property
    def _stepped(self):
        steps = 1j * STEP * np.eye(self._thetas.shape[1])
        names = self.problem.thetas[0]
        return {x: self._thetas[:, at, None, None] + steps[at] for at, x in enumerate(names)}

    def _raw(self, settings):
        """A run's regressors for a unit of cost, and the gradient of its mean."""
        problem, ones = self.problem, np.ones(len(settings["x"]))
        if problem.mean:
            # A complex power of 0 has no value, so that setting is taken at its limit.
            values = {name: x[:, None] for name, x in settings.items()}
            values["x"] = np.where(values["x"] == 0, 1e-100, values["x"])
            stepped = evaluate(problem.mean, values | self._stepped)
            rows = gradient = stepped.imag / STEP
            settings = settings | {"mu": stepped.real[..., 0]}
        else:
            columns = [evaluate(x, settings) * ones for xs in problem.terms.values() for x in xs]
            rows = gradient = np.array(columns).T[None]
        if problem.link:
            slope, root = _through_link(problem, self._thetas @ rows[0].T)
            rows, gradient = rows * root[..., None], rows * slope[..., None]
        if self.rival is not None:
            rows = np.array([ones, *(settings[x] for x in self.rival), settings["mu"][0]]).T[None]
        for divisor in filter(None, (problem.variance, problem.cost)):
            rows = rows / np.sqrt(evaluate(divisor, settings))[..., None]
        return rows, gradient

    def rows(self, settings):
        return self._raw(settings)[0] @ self.basis

    def gradients(self, settings):
        return self._raw(settings)[1] @ self.basis

    def root(self, rows, shares, ridge):
        """R with RᵀR = M⁻¹, once a share `ridge` is spread over the scan: it is still a design."""
        own = rows * np.sqrt(self.new * (1 - ridge) * shares)[:, None]
        spread = np.tile(np.sqrt(self.new * ridge) * np.eye(rows.shape[2]), (len(rows), 1, 1))
        factor = np.linalg.qr(np.concatenate([self.old, own, spread], axis=1), mode="r")
        return np.linalg.inv(factor).swapaxes(1, 2)
