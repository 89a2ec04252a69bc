"""A rule for the mean over a region: the product of rules for its independent groups of factors."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError, warn
from .. import limits
from ..inputs import shown
from ..units.columns import Columns
from ..units.points import Block, Grid, Points, Table, stacked
from .cubature import LARGE_CUBES, gauss, large_cube, sobol
from .factors import Factor, factor_of
from .lines import Line, smallest
from .measure import Measure
from .rules import Rule, scales_of
from .section import Section
from .spec import SpaceSpec

#: Gauss's nodes along a line, and how many nodes in all they may bring. Five are exact for the
#: variance of a quartic and three for that of a quadratic, so those are worth a larger rule.
_ORDERS = [(count, 20_000) for count in (200, 140, 100, 64, 40, 27, 16, 11, 7, 6)]
_ORDERS += [(5, 170_000), (4, 170_000), (3, 500_000)]
#: A larger product than the last of those is sampled at so many points.
_SAMPLED = 1 << 17
#: Ever larger errors along an interval, each with the most nodes that are spent to keep to it.
_TOLERANCES = ((0.0, 20_000), (1e-6, 100_000), (1e-5, 200_000), (1e-4, 500_000))


class Nodes(NamedTuple):
    """Points of a region, and positive weights that sum to 1."""

    points: Points
    weights: Array


class _Axis(NamedTuple):
    """Nodes in some of the factors."""

    columns: Columns
    weights: Array


class _Group:
    """Factors that constraints or a mixture tie together, at each setting of their levels."""

    def __init__(self, factors: Sequence[Factor], rules: Sequence[Rule], spec: SpaceSpec) -> None:
        others = [factor for factor in factors if factor.kind != "interval"]
        levels = Grid([{x.name: x.axis(0)} for x in others], [x.name for x in others])
        limits.within(levels.size, limits.CANDIDATES, "region has {} settings", "give a table")
        #: Whether the last rule rested on too few points.
        self.rough = False
        self._listed: _Axis | None = None
        self._measures: list[Measure] = []
        if intervals := [factor for factor in factors if factor.kind == "interval"]:
            mixture = spec.mixture or (), spec.total or 1.0
            settings = (levels.columns(slice(at, at + 1)) for at in range(levels.size))
            found = [Measure(Section(intervals, x, rules, *mixture)) for x in settings]
            highest = max(0, *(measure.dimension for measure in found))
            self._measures = [measure for measure in found if measure.dimension == highest]
        else:
            block, kept = Block(levels, slice(None)), np.ones(levels.size, dtype=bool)
            for rule in rules:
                kept &= rule.holds(block)
            self._listed = _Axis(levels.columns(np.flatnonzero(kept)), np.ones(kept.sum()))

    @property
    def measured(self) -> bool:
        """Whether it has intervals, and so a rule that may be inexact."""
        return self._listed is None

    def size(self, count: int) -> int:
        if self._listed:
            return len(self._listed.weights)
        return sum(measure.size(count) for measure in self._measures)

    def axis(self, count: int) -> _Axis:
        if self._listed:
            return self._listed
        found = [(measure.section, measure.nodes(count)) for measure in self._measures]
        self.rough = any(nodes.rough for _, nodes in found)
        columns = stacked([section.columns(nodes.unit) for section, nodes in found])
        return _Axis(columns, np.concatenate([nodes.weights for _, nodes in found]))


def _groups(spec: SpaceSpec, factors: Mapping[str, Factor]) -> tuple[list[_Group], list[Factor]]:
    """The groups, and the intervals that are in none."""
    intervals = [name for name, factor in factors.items() if factor.kind == "interval"]
    scales = scales_of(factors)
    whole = [Rule("where", rule, spec.names, scales, intervals) for rule in spec.where or ()]
    start = Table.of({name: factor.axis(2)[:1] for name, factor in factors.items()})
    for rule in (rule for rule in whole if not rule.coded):
        rule.holds(Block(start, slice(None)))  # a mistake is reported in the user's own terms
    rules = [part for rule in whole for part in rule.parts]
    # A function may read any factor, and a condition that reads none must still be heard.
    reads = [{*factors} if x.coded else {*x.names} & {*factors} or {spec.names[0]} for x in rules]
    tied: list[set[str]] = []
    for names in [*({x} for x in factors if x not in intervals), {*(spec.mixture or ())}, *reads]:
        joined = names.union(*(other for other in tied if other & names))
        tied = [other for other in tied if not other & names] + [joined] * bool(joined)
    groups = [
        _Group(
            [factor for name, factor in factors.items() if name in names],
            [rule for rule, read in zip(rules, reads, strict=True) if read <= names],
            spec,
        )
        for names in tied
    ]
    return groups, [factors[x] for x in intervals if not any(x in names for names in tied)]


def _scaled(factors: Sequence[Factor], unit: Array, weights: Array) -> _Axis:
    pairs = zip(factors, unit.T, strict=True)
    return _Axis({x.name: x.values[0] * (1 - u) + x.values[1] * u for x, u in pairs}, weights)


def _lines(factors: Sequence[Factor], counts: Sequence[int]) -> list[_Axis]:
    rules = zip(factors, map(gauss, counts), strict=True)
    return [_scaled([factor], nodes[:, None], weights) for factor, (nodes, weights) in rules]


def _sampled(axes: Sequence[_Axis], order: int = 1) -> _Axis:
    """Some points of a product. The longest axis keeps all its nodes and their weights.

    An `order` of −1 gives other points.
    """
    longest, *others = sorted(axes, key=lambda axis: -len(axis.weights))
    points = sobol(max(_SAMPLED, len(longest.weights)), len(axes)).T[::order]
    rows = (points[0] * len(longest.weights)).astype(np.intp)
    columns = {name: column[rows] for name, column in longest.columns.items()}
    weights = longest.weights[rows] / np.bincount(rows)[rows]
    for axis, shares in zip(others, points[1:], strict=True):
        rows = np.searchsorted(np.cumsum(axis.weights), shares * axis.weights.sum())
        columns |= {name: column[rows] for name, column in axis.columns.items()}
    return _Axis(columns, weights)


class Integral:
    """The region of some factors, as its `plain` intervals and the groups of the others."""

    def __init__(self, spec: SpaceSpec) -> None:
        factors = {name: factor_of(value, name) for name, value in spec.factors.items()}
        self._spec, (self._groups, self.plain) = spec, _groups(spec, factors)
        self._require(all(group.size(1) for group in self._groups))
        self._cube = large_cube(len(self.plain)) if len(self.plain) in LARGE_CUBES else None
        #: Whether a rule has rested on too few points.
        self.rough = False

    def _require(self, found: bool) -> None:
        if not found:
            raise DesignError(
                "region is empty: no part of it was found that satisfies "
                f"{shown(self._spec.where)}; widen it, or give its points as a table"
            )

    def _size(self, count: int, box: int) -> int:
        return box * math.prod(group.size(count) for group in self._groups)

    def _tied(self, count: int) -> list[_Axis]:
        axes = [group.axis(count) for group in self._groups]
        self._require(all(axis.weights.sum() > 0 for axis in axes))
        self.rough |= any(group.rough for group in self._groups)
        return axes

    def _product(self, axes: Sequence[_Axis]) -> Nodes:
        weights = np.ones(1)
        for axis in axes:
            weights = np.outer(weights, axis.weights / axis.weights.sum()).ravel()
        return Nodes(Grid([axis.columns for axis in axes], self._spec.names), weights)

    def standard(self, grid: Mapping[str, int]) -> Nodes:
        """The rule that knows nothing of a model."""
        plain, cube = self.plain, self._cube

        def size(count: int, along: Sequence[int]) -> int:
            return self._size(count, math.prod(along) if cube is None else len(cube))

        count = next((n for n, most in _ORDERS if size(n, [n] * len(plain)) <= most), 0)
        axes = self._tied(count or 5)
        if not count:
            axes = [_sampled([*axes, *_lines(plain, [_ORDERS[0][0]] * len(plain))])]
        elif cube is None:
            along = [min(max(count, grid.get(x.name, 0)), _ORDERS[0][0]) for x in plain]
            axes += _lines(
                plain, along if size(count, along) <= _ORDERS[-1][1] else [count] * len(plain)
            )
        else:
            axes.append(_scaled(plain, cube, np.ones(len(cube))))
        return self._product(axes)

    def fitted(
        self, options: Sequence[Sequence[Line]], finest: float, most: int
    ) -> tuple[Nodes, Nodes | None, float]:
        """A rule of the best `options` along the plain intervals that there is room for.

        With it come a second rule to check it by, unless the options' errors are all there is to
        know; and the sum of those errors.
        """
        most, cube = min(max(most, _ORDERS[0][1]), _ORDERS[-1][1]), self._cube
        measured = any(group.measured for group in self._groups)

        def chosen(tolerance: float) -> tuple[list[_Axis], float]:
            lines = [smallest(x, max(tolerance, finest)) for x in options]
            pairs = zip(self.plain, lines, strict=True)
            axes = [_scaled([factor], x.nodes[:, None], x.weights) for factor, x in pairs]
            return axes, sum(line.error for line in lines)

        for tolerance, room in _TOLERANCES:
            axes, error = chosen(tolerance)
            box = math.prod(len(axis.weights) for axis in axes)
            if cube is not None and box > len(cube):
                break
            fitting = (n for n, top in _ORDERS if self._size(n, box) <= min(max(top, box), most))
            if box <= room and (count := next(fitting, 0)):
                # Three nodes are exact for a quadratic, and two would not confirm that.
                other = 4 if count == 3 else count * 3 // 4
                second = self._product([*self._tied(other), *axes]) if measured else None
                return self._product([*self._tied(count), *axes]), second, error
        axes, error = chosen(finest)
        tied, others = self._tied(5), self._tied(4)
        cubic = all(len(axis.weights) <= 3 for axis in axes)
        if cube is not None and cubic and self._size(5, len(cube)) <= _ORDERS[-1][1]:
            first, last = (_scaled(self.plain, x, np.ones(len(x))) for x in (cube, cube[:, ::-1]))
            return self._product([*tied, first]), self._product([*others, last]), error
        first, last = _sampled([*tied, *axes]), _sampled([*others, *axes], -1)
        return self._product([first]), self._product([last]), error


def integration_rule(spec: SpaceSpec, grid: Mapping[str, int]) -> Nodes:
    """Nodes in the region of some factors, and positive weights that sum to 1.

    No grid is laid out. An interval that no constraint reads gets, if there is room, as many nodes
    as it has points in `grid`, which are exact for any polynomial that those can estimate.

    Examples
    --------
    >>> from .spec import design_space
    >>> nodes, weights = integration_rule(design_space(mixture=["a", "b", "c"]), {})
    >>> round(float(weights @ nodes.columns(slice(None))["a"] ** 2) * 6, 12)
    1.0
    """
    integral = Integral(spec)
    nodes = integral.standard(grid)
    if integral.rough:
        warn(
            "rough_integral",
            "region fills so little of its intervals that the mean over it, and so I, may be off "
            "by 1% or more; give region as a table of points spread evenly over it",
        )
    return nodes
