"""The points of a region of prediction, which need not be candidates."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...criteria.regressors import Selection
from ...errors import DesignError
from ..editions import FIRST
from ..inputs import hint, is_table, listed, numbers, table
from ..units.columns import Category, Columns, nearest
from ..units.points import Points, Subset
from .factors import discrete, factor_of
from .integration import integration_rule
from .space import Space
from .spec import SpaceSpec, design_space

_WEIGHTS = (".weight", "weight", "weights", "probability")


class _Recoded(Points):
    """The points of another space, with categories numbered as the design's space numbers them."""

    def __init__(self, points: Points, space: Space) -> None:
        self._points, self._space = points, space
        self.names, self.size = space.factors, points.size

    def columns(self, at: Selection) -> Columns:
        columns = self._points.columns(at)
        plain = all(x.kind != "categories" for x in self._space.described.values())
        if plain and not any(isinstance(column, Category) for column in columns.values()):
            return {name: columns[name] for name in self.names}
        return self._space.tabulate(self._points.frame(at), "region").columns(slice(None))

    def rows(self, at: Selection) -> Any:
        return np.full_like(super().rows(at), -1)


def _completed(factors: dict[str, Any], space: Space) -> SpaceSpec:
    """Some factors, with the rest of a grid's factors, and its constraints."""
    own = space.spec
    if space.kind != "grid":
        return design_space(factors)
    mixture = [name for name in space.mixture if isinstance(factors.get(name, ()), tuple)]
    if len(mixture) < len(space.mixture):
        raise DesignError("region must give a mixture's components as intervals, or be a table")
    return design_space(own.factors | factors, None, own.where, own.mixture, total=own.total)


def _listed_points(region: pd.DataFrame, space: Space) -> tuple[Points, Array | None]:
    block, weights = space.block(region, "region"), None
    own = {name.lower() for name in (*space.factors, *space.spec.names)}
    others = {name.lower(): name for name in region.columns if name.lower() not in own}
    if name := next((others[x] for x in _WEIGHTS if x in others), None):
        weights = numbers(region[name].to_numpy(), f"the column {name!r} of region")
        if weights.min() < 0 or weights.max() == 0:
            raise DesignError("the weights in region must be at least 0, and not all 0")
    return Subset(block.points, np.arange(block.points.size)[block.at]), weights


def _first_rule(spec: SpaceSpec, grid: dict[str, int]) -> tuple[Points, Array | None]:
    """The first edition's: a box's Gauss nodes, less those outside; and a mixture's lattice."""
    factors = [factor_of(value, name) for name, value in spec.factors.items()]
    plain = [x for x in factors if x.kind == "interval" and x.name not in (spec.mixture or ())]
    others = math.prod(len(x.values) for x in factors if x.kind != "interval")
    budget = 5 if spec.mixture else int((20_000 / others) ** (1 / max(len(plain), 1)))
    rules = {}
    for factor in plain:
        count = min(max(budget, grid.get(factor.name, 3)), 200)
        nodes, weights = np.polynomial.legendre.leggauss(count)
        lower, upper = factor.values
        rules[factor.name] = (lower + (upper - lower) * (nodes + 1) / 2, weights)
    levels = spec.factors | {name: discrete(nodes) for name, (nodes, _) in rules.items()}
    lattice = {name: count for name, count in grid.items() if name not in rules}
    points = Space(dataclasses.replace(spec, factors=levels), lattice, edition=FIRST).candidates
    columns = points.columns(slice(None))
    each = [weights[nearest(nodes, columns[name])] for name, (nodes, weights) in rules.items()]
    return points, np.prod(each, axis=0) if each else None


def region_points(region: Any, space: Space, integrate: bool) -> tuple[Points, Array | None]:
    """The points of a region, and their weights if they are not all the same.

    With `integrate` they are a quadrature rule for the intervals, unless a grid is given for them.
    """
    if is_table(region):
        return _listed_points(table(region, "region"), space)
    spec, grid = region, {}
    if isinstance(region, dict):
        for name in (name for name in region if name not in space.factors):
            raise DesignError(
                f"region names {name!r}{hint(name, space.factors)}, which is not one of the "
                f"factors {listed(space.factors)}"
            )
        spec = _completed(region, space)
        grid = {k: n for k, n in space.counts.items() if isinstance(spec.factors[k], tuple)}
    if missing := [name for name in space.factors if name not in spec.names]:
        raise DesignError(f"region does not give {listed(missing)}; it needs every factor")
    if integrate and isinstance(spec.factors, dict) and spec.grid is None:
        points, weights = (_first_rule if space.edition == FIRST else integration_rule)(spec, grid)
        return _Recoded(points, space), weights
    return _Recoded(Space(spec, grid, space.factors, edition=space.edition).candidates, space), None
