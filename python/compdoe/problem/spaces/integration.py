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


def _sampled(axes: Sequence[_Axis]) -> _Axis:
    """Some points of a product. The longest axis keeps all its nodes and their weights."""
    longest, *others = sorted(axes, key=lambda axis: -len(axis.weights))
    points = sobol(max(_SAMPLED, len(longest.weights)), len(axes)).T
    rows = (points[0] * len(longest.weights)).astype(np.intp)
    columns = {name: column[rows] for name, column in longest.columns.items()}
    weights = longest.weights[rows] / np.bincount(rows)[rows]
    for axis, shares in zip(others, points[1:], strict=True):
        rows = np.searchsorted(np.cumsum(axis.weights), shares * axis.weights.sum())
        columns |= {name: column[rows] for name, column in axis.columns.items()}
    return _Axis(columns, weights)


def integration_rule(spec: SpaceSpec, grid: Mapping[str, int]) -> tuple[Points, Array]:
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
    factors = {name: factor_of(value, name) for name, value in spec.factors.items()}
    groups, plain = _groups(spec, factors)
    empty = DesignError(
        f"region is empty: no part of it was found that satisfies {shown(spec.where)}; widen it, "
        "or give its points as a table"
    )
    if not all(group.size(1) for group in groups):
        raise empty
    cube = large_cube(len(plain)) if len(plain) in LARGE_CUBES else None

    def size(count: int, along: Sequence[int]) -> int:
        box = math.prod(along) if cube is None else len(cube)
        return box * math.prod(group.size(count) for group in groups)

    count = next((n for n, most in _ORDERS if size(n, [n] * len(plain)) <= most), 0)
    axes = [group.axis(count or 5) for group in groups]
    if not all(axis.weights.sum() > 0 for axis in axes):
        raise empty
    if any(group.rough for group in groups):
        warn(
            "rough_integral",
            "region fills so little of its intervals that the mean over it, and so I, may be off "
            "by 1% or more; give region as a table of points spread evenly over it",
        )
    if not count:
        axes = [_sampled([*axes, *_lines(plain, [_ORDERS[0][0]] * len(plain))])]
    elif cube is None:
        along = [min(max(count, grid.get(x.name, 0)), _ORDERS[0][0]) for x in plain]
        axes += _lines(
            plain, along if size(count, along) <= _ORDERS[-1][1] else [count] * len(plain)
        )
    else:
        axes.append(_scaled(plain, cube, np.ones(len(cube))))
    weights = np.ones(1)
    for axis in axes:
        weights = np.outer(weights, axis.weights / axis.weights.sum()).ravel()
    return Grid([axis.columns for axis in axes], list(factors)), weights
