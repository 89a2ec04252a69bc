"""A formula's values and derivatives with their errors, in more digits where doubles fail."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import EPSILON, Array, Indices
from ...criteria.whitening import spread_sample
from ...errors import DesignError
from ..units.columns import Category
from ..units.points import Points
from .bounded import INSTEAD, ROUNDING, Bounded, typing_error
from .functions import INFIX, PI, PREFIX, UNARY
from .jolts import TO_ROUNDING, Jolted
from .machine import CONSTANTS, Machine, numeric, with_divisors
from .program import program_of
from .singularities import all_finite, at_points, evaluate, take_limits
from .tree import Node
from .wide import SLOW, WIDE_PI, Wide

#: Steps towards a removable singularity, as fractions of each number. The first leaves 16 of 31
#: digits in a derivative at a simple one, and each further order needs a longer step.
_STEPS = (2.0**-26, 2.0**-20, 2.0**-15)
#: A limit is one if its error is below this fraction of its column.
_CONVERGED = 1e-7
#: Errors above this fraction of a column are mended however well the model is conditioned.
_SPOILT = 1e-12
#: An estimate, unlike a bound, must be well below that.
_CLEARED = _SPOILT / 10
#: The least relative error that is worth seeking in a limit.
_BEST = 16 * EPSILON
#: A column that is not this many times its uncertainty is rounding noise.
NOISE = 16.0
#: The values that are worth computing in more digits: a few seconds' work, of either kind.
_MOST_QUICK, _MOST_SLOW = 1_000_000, 120_000
#: Wide numbers take hundreds of passes over their arrays, which should stay in the cache.
_CHUNK = 8192
#: The values that are examined over all scenarios, and the fewest points in each.
_SAMPLE, _LEAST_SAMPLE = 512, 16
#: A divisor that falls to this fraction of its greatest size may come far nearer to 0 unseen.
_SMALL_DIVISOR = 0.01


class Estimate(NamedTuple):
    """The value and then each derivative, as (1 + p, S, m), and a bound on the error of each."""

    values: Array
    errors: Array

    def sizes(self) -> Array:
        """The (1 + p, S, 1) greatest size in each column that is not itself mostly error."""
        sizes = np.abs(self.values)
        return np.asarray(np.where(NOISE * self.errors < sizes, sizes, 0.0).max(-1, keepdims=True))

    def doubtful(self) -> Any:
        """Whether each column is nothing but error, as (1 + p, S, 1)."""
        return (self.sizes() == 0) & (self.errors > 0).any(axis=-1, keepdims=True)


def relative_errors(values: Array, errors: Array, axis: Any = -1) -> Array:
    """The greatest error in each column, over its greatest size, and 1 at most."""
    sizes, worst = np.fmax.reduce(np.abs(values), axis), np.fmax.reduce(errors, axis)
    with np.errstate(all="ignore"):
        return np.asarray(np.fmin(np.fmax(worst / sizes, 0.0), 1.0))


def between(far_left: Array, far_right: Array, left: Array, right: Array) -> Estimate:
    """The value at 0 from those at ∓2h and ∓h. A pole or a jump shows in its error."""
    inner, outer = (left + right) / 2, (far_left + far_right) / 2
    uneven = abs(2 * (right - left) - (far_right - far_left)) / 4
    return Estimate(inner + (inner - outer) / 3, abs(inner - outer) / 3 + uneven)


def can_cancel(tree: Node) -> bool:
    """Whether a tree is more than products and powers, or one plain function of a factor."""
    steps = [step for step in program_of(tree) if step.arity]
    if len(steps) == 1 and steps[0].detail in [UNARY[x] for x in ("log", "log10", "sqrt", "exp")]:
        return False
    harmless = (INFIX["*"], INFIX["/"], INFIX["^"], PREFIX["-"])
    return any(step.detail not in harmless for step in steps)


def _nears_zero(divisor: Array) -> bool:
    """Whether a divisor changes sign, or falls far at a point that is not an end of the sample."""
    sizes = np.abs(divisor)
    inside = sizes[..., 1:-1].min(axis=-1, initial=np.inf)
    falls = inside <= np.minimum(_SMALL_DIVISOR * sizes.max(-1), sizes[..., [0, -1]].min(-1))
    return bool((falls | (divisor.min(axis=-1) * divisor.max(axis=-1) < 0)).any())


def likely_trouble(trees: Sequence[Node], known: Mapping[str, Any], points: Points) -> Indices:
    """A sample of the points, with the ends, and those at which a divisor is nearest to 0."""
    scenarios = max(map(np.size, [0, *known.values()]))
    sample = spread_sample(points.size, max(_SAMPLE // scenarios, _LEAST_SAMPLE))
    if len(sample) == points.size:
        return sample
    ends = np.arange(min(len(sample) // 4, 32))
    chosen = [sample, ends, points.size - 1 - ends]
    values = {**known, **points.columns(np.unique(np.concatenate(chosen)))}
    for tree in trees:
        divisors = with_divisors(tree, values)[1]
        small = [at for at, x in enumerate(divisors) if _nears_zero(np.atleast_1d(x))]
        for block in points.blocks(max(8 * _CHUNK // scenarios, 1)):
            if not small:
                break
            divisors = with_divisors(tree, {**known, **block.columns})[1]
            assert isinstance(block.at, slice)
            chosen += [block.at.start + np.abs(divisors[at]).argmin(-1).ravel() for at in small]
    return np.unique(np.concatenate(chosen))


class Expression:
    """A tree in some `parameters`, which remembers how carefully it must be computed.

    Its values come as a mapping of names to numbers, to (m,) factors and to (S, 1) parameters.

    Attributes
    ----------
    targets
        For each scenario, the relative error above which more digits are used; None for none.
    noise
        For the value and each derivative, in each scenario, whether it is only rounding noise
        on the points that were examined. Where it is, it is given as 0.
    """

    def __init__(self, tree: Node, parameters: Sequence[str], scales: Mapping[str, float]) -> None:
        self.tree, self._parameters, self._scales = tree, parameters, scales
        self.targets: Array | None = None
        self.noise: Any = None

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, int]) -> Array:
        """The value and each derivative, as (1 + p, S, m)."""
        if self.targets is None and self.noise is None:
            return evaluate(self.tree, values, shape, self._parameters, self._scales)
        return self.estimate(values, shape).values

    def examine(self, values: Mapping[str, Any], shape: tuple[int, int], size: int) -> Estimate:
        """Look for cancellation and noise in a sample of `size` points, and give its estimate."""
        with np.errstate(all="ignore"):
            # The bound costs ten ordinary runs, and this estimate clears most formulas in two.
            found = self._jolted(values, shape)
            if (found.errors.max(-1) <= _CLEARED * np.abs(found.values).max(-1)).all():
                return found
            found = self._run(values, shape, Bounded.typed)
            spoilt: Any = ~(found.errors <= _SPOILT * found.sizes()).all(axis=0)
            if not spoilt.any():
                return found
            if (doubtful := found.doubtful()).any():
                self._mark_noise(doubtful & self._hangs_on_last_digit(values, shape))
                spoilt = ~((found.errors <= _SPOILT * found.sizes()) | self._noisy(found)).all(0)
        if self._affordable(spoilt.mean(axis=1).sum() * size):
            before = np.inf if self.targets is None else self.targets
            self.targets = np.where(spoilt.any(axis=1), _SPOILT, before)
        found = self.estimate(values, shape)
        return self.estimate(values, shape) if self._mark_noise(found.doubtful()) else found

    def sharpen(self, scenarios: int, size: int) -> bool:
        """Use more digits throughout, unless that is done, or too much work for `size` points."""
        if self.targets is not None and not self.targets.any():
            return False
        if affordable := self._affordable(scenarios * size):
            self.targets = np.zeros(scenarios)
        return affordable

    def _affordable(self, count: float) -> bool:
        slow = any(UNARY[name] is x.detail for x in program_of(self.tree) for name in SLOW)
        return bool(count <= (_MOST_SLOW if slow else _MOST_QUICK))

    def _mark_noise(self, columns: Any) -> bool:
        if columns.any():
            self.noise = columns if self.noise is None else self.noise | columns
        return bool(columns.any())

    def _noisy(self, found: Estimate) -> Any:
        """The doubtful entries of noisy columns; the others are real, as sin(πx) is at x = ½."""
        if (noise := self.noise) is None:
            return False
        if noise.shape[1] != found.values.shape[1]:  # one scenario alone is treated as any would be
            noise = noise.any(axis=1, keepdims=True)
        return noise & (abs(found.values) <= NOISE * found.errors)

    def estimate(self, values: Mapping[str, Any], shape: tuple[int, int]) -> Estimate:
        """The values, with their errors."""
        with np.errstate(all="ignore"):
            found = self._run(values, shape, Bounded.typed)
            zero = self._noisy(found) & np.isfinite(found.values)
            found.values[zero] = found.errors[zero] = 0.0
            take_limits(self.tree, values, self._parameters, self._scales, *found)
            if self.targets is not None:
                every = len(self.targets) == shape[0]
                targets = self.targets if every else self.targets.min(keepdims=True)
                self._improve(found, values, targets[:, None])
        return found

    @cached_property
    def _unfolded(self) -> tuple[Node, dict[str, Any]]:
        """The tree with names for its numbers, so that log(1e12) is not rounded as it is read."""
        numbers = {}

        def unfold(node: Node, children: list[Node]) -> Node:
            if node.kind == "number":
                numbers[name := f"`{node.value!r}"] = np.float64(node.value)
                return replace(node, kind="name", value=name)
            return node if node.function == "c" else replace(node, children=tuple(children))

        try:
            program_of(tree := self.tree.fold(unfold))
        except DesignError:  # some function needs a plain number
            return self.tree, {}
        return tree, numbers

    def _jolted(self, values: Mapping[str, Any], shape: tuple[int, int]) -> Estimate:
        for careful in (False, True):
            runs = Jolted(self._parameters, careful=careful).stacked(self.tree, values, (3, *shape))
            if all_finite(runs):
                break
        changes = np.maximum(np.abs(runs[:, 1] - runs[:, 0]), np.abs(runs[:, 2] - runs[:, 0]))
        return Estimate(runs[:, 0], TO_ROUNDING * changes)

    def _run(
        self, values: Mapping[str, Any], shape: tuple[int, ...], lift: Callable[[Any], Any]
    ) -> Estimate:
        found = Estimate(*np.zeros((2, 1 + len(self._parameters), *shape)))
        for careful in (False, True):
            machine = Machine(self._parameters, careful=careful, lift=lift, instead=INSTEAD)
            tree, numbers = self._unfolded
            value, slopes = machine.run(tree, {**numbers, **values})
            rows = [numeric(value, self.tree), *(slopes.get(x, 0.0) for x in self._parameters)]
            for at, row in enumerate(map(Bounded.typed, rows)):
                found.values[at] = row.doubles
                found.errors[at] = 0.0 if row.error is None else row.error
            if all_finite(found.values):
                break
        # An error is undefined where an infinity has saturated a function, which is then exact.
        np.fmax(found.errors, ROUNDING * np.abs(found.values), out=found.errors)
        found.values[:, np.isnan(found.values[0])] = np.nan
        found.errors[~np.isfinite(found.values)] = np.nan
        return found

    def _widely(
        self, values: Mapping[str, Any], where: Any, shifts: Mapping[str, Any] | None = None
    ) -> Estimate:
        """The (1 + p, k) estimate at the entries `where`, with some names shifted."""
        # A parameter that is the same throughout stays one number, which saves most of its work.
        picked = {
            name: at_points(x, where) if isinstance(x, Category) or np.ndim(x) else x
            for name, x in values.items()
            if name in self.tree.names()
        }
        moves = {name: at_points(x, where) for name, x in (shifts or {}).items()}
        parts = []
        for start in range(0, count := int(where.sum()), _CHUNK):
            at = slice(start, min(start + _CHUNK, count))
            some = {name: x if isinstance(x, float) else x[at] for name, x in picked.items()}
            some |= {name: Bounded(Wide(some[name]) + x[at]) for name, x in moves.items()}
            parts.append(self._run(some, (at.stop - start,), _exactly))
        return Estimate(*np.concatenate(parts, axis=-1))

    def _improve(self, found: Estimate, values: Mapping[str, Any], targets: Array) -> None:
        """Replace entries by those in more digits, or by limits, wherever their error is less."""
        # A limit in the factors has been checked from every side, and has a finite value by now.
        # Without that check, only the parameters and constants may move.
        checked = np.isfinite(found.values).all(axis=0)
        where = np.isfinite(targets) & ~(found.errors <= targets * found.sizes()).all(axis=0)
        if not where.any():
            return
        _replace(found, where, self._widely(values, where))
        used = [x for x in self.tree.names() if x in values and not isinstance(values[x], Category)]
        for least, step in ((least, step) for least in (0.0, 1.0) for step in _STEPS):
            sizes = found.sizes()
            # A column that is 0 has no size of its own to be judged by.
            sizes = np.where(sizes > 0, sizes, EPSILON * sizes.max(axis=0))
            open_ = where & ~(found.errors <= np.maximum(targets, _BEST) * sizes).all(axis=0)
            if not open_.any():
                return
            shifts = {}
            for at, name in enumerate(used):
                size = np.maximum(np.abs(values[name]), least)
                if name in self._scales:
                    size = self._scales[name] * checked
                elif not least:
                    size = np.where(size > 0, size, 1.0)
                shifts[name] = step * size / np.sqrt(2.0 + at)
            limit = self._limit(values, open_, shifts)
            whole = Estimate(found.values.copy(), found.errors.copy())
            whole.values[:, open_], whole.errors[:, open_] = limit
            sizes = np.maximum(sizes, whole.sizes())
            sizes = np.broadcast_to(
                np.maximum(sizes, _CONVERGED * sizes.max(0)), whole.values.shape
            )
            limit.errors[~(limit.errors <= _CONVERGED * sizes[:, open_])] = np.nan
            # Both sides may agree and still miss a narrow peak between them.
            apart = abs(limit.values - found.values[:, open_])
            limit.errors[apart > NOISE * (limit.errors + found.errors[:, open_])] = np.nan
            _replace(found, open_, limit)

    def _limit(self, values: Mapping[str, Any], where: Any, shifts: Mapping[str, Any]) -> Estimate:
        """The estimate from neighbours on both sides."""
        # All four in one run: a search asks for few points at a time, so each run is all overhead.
        sides = np.reshape([-2.0, 2.0, -1.0, 1.0], (4, *[1] * where.ndim))
        moves = {name: sides * x for name, x in shifts.items()}
        found = self._widely(values, np.broadcast_to(where, (4, *where.shape)), moves)
        near, doubts = (np.split(part, 4, axis=-1) for part in found)
        limit, errors = between(*near)
        return Estimate(limit, errors + doubts[2] + doubts[3])

    def _hangs_on_last_digit(self, values: Mapping[str, Any], shape: tuple[int, int]) -> Any:
        """Whether each column, computed exactly, hangs on the last digit of what was typed."""
        everywhere, random = np.ones(shape, dtype=bool), np.random.default_rng(0)

        def jittered(value: Any) -> Bounded:
            error = typing_error(value)
            shift = 0.0 if error is None else error * random.uniform(-1, 1, shape)
            return Bounded(Wide(value) + shift)

        # Each name is moved once, however often it is used.
        moved = {
            name: x if isinstance(x, Category) else jittered(x)
            for name, x in {**CONSTANTS, **values}.items()
        }
        exact = Estimate(*np.reshape(self._widely(values, everywhere), (2, -1, *shape)))
        other = self._run(moved, shape, jittered)
        change = abs(other.values - exact.values) - other.errors - exact.errors
        return (relative_errors(exact.values, change) > 1 / NOISE)[..., None]


def _exactly(value: Any) -> Bounded:
    return Bounded(WIDE_PI if value is PI else Wide(value))


def _replace(found: Estimate, where: Any, other: Estimate) -> None:
    old = Estimate(found.values[:, where], found.errors[:, where])
    better = np.isfinite(other.values + other.errors) & ~(old.errors <= other.errors)
    found.values[:, where] = np.where(better, other.values, old.values)
    found.errors[:, where] = np.where(better, other.errors, old.errors)
