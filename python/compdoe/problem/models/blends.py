"""Factors that are tied to each other, as the parts of a mixture are, and points that are not."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ..spaces.space import Space
from ..units.columns import Columns
from .aliasing import dependencies

#: Digits beyond these are left to the ordinary test of rank.
_MOST_DECIMALS = 12
#: A factor that spans fewer units of its last digit is a list of levels, not of rounded numbers.
_LEAST_SPAN = 20
#: Rows beyond those that any relation would fit, so that a near one is no accident.
_SPARE_ROWS = 3
#: The text is searched, not parsed, because R and patsy compute some formulas for us.
AS_CATEGORY = re.compile(
    r"(?<![\w.])(?:(?:as\.)?factor|ordered|C)\( *`?((?<=`)[^`]+|[^`,()]+?)`? *[,)]"
)


class Tie(NamedTuple):
    """The factors `names`, times `weights`, sum to `total`, give or take `room`."""

    names: tuple[str, ...]
    weights: Array
    total: float
    room: float
    #: Whether no factor in it was rounded by more than a double is.
    exact: bool

    def holds(self, columns: Columns) -> bool:
        """Whether it holds at every one of some points."""
        sums = self.weights @ np.array([columns[name] for name in self.names])
        return bool(np.ptp(sums) <= 2 * self.room)

    def imposed(self, columns: Columns) -> Columns:
        """The nearest points at which it holds exactly."""
        parts = np.array([columns[name] for name in self.names])
        excess = (self.weights @ parts - self.total) / (self.weights @ self.weights)
        return columns | dict(zip(self.names, parts - np.outer(self.weights, excess), strict=True))


def _last_digit(values: Array) -> float:
    """The unit of the last decimal that a column was typed to; 0 if it seems to have them all."""
    scaled = values * 10.0 ** np.arange(_MOST_DECIMALS + 1)[:, None]
    whole = (np.abs(scaled - np.rint(scaled)) <= 1e-15 * np.abs(scaled)).all(axis=1)
    return float(10.0 ** -whole.argmax()) if whole.any() else 0.0


def numeric_factors(space: Space, text: str) -> list[str]:
    """The factors that vary, and that a formula does not take as categories."""
    varying = [x for x in space.scales if np.ptp(space.described[x].bounds) > 0]
    return [x for x in varying if x not in AS_CATEGORY.findall(text)]


def typed_ties(columns: Columns, names: Collection[str]) -> list[Tie]:
    """The linear relations that hold among some factors to the digits that they were typed to."""
    ties: list[Tie] = []
    free: list[str] = []
    values = np.array([columns[name] for name in names])
    if len(values) < 2 or np.linalg.eigvalsh(np.nan_to_num(np.corrcoef(values)))[0] > 0.01:
        return ties
    units = {name: _last_digit(columns[name]) for name in names}
    for name in names:
        known = np.column_stack([np.ones(values.shape[1]), *(columns[x] for x in free)])
        fit = np.linalg.lstsq(known, columns[name], rcond=None)[0]
        shares = np.abs(fit[1:]) * known[:, 1:].std(axis=0) / columns[name].std()
        kept = [0, *(1 + np.flatnonzero(shares > 1 / _LEAST_SPAN))]
        tied = (*(free[at - 1] for at in kept[1:]), name)
        fit = np.linalg.lstsq(known[:, kept], columns[name], rcond=None)[0]
        parts = np.array([columns[x] for x in tied])
        weights = np.append(-fit[1:], 1.0)
        # A factor whose values are all round, such as 0, 0.5 and 1, is as exact as the others.
        rounded = [units[x] * (np.ptp(columns[x]) >= _LEAST_SPAN * units[x]) for x in tied]
        room = np.abs(weights) @ rounded / 2 + 1e-12 * np.abs(parts).max()
        tie = Tie(tied, weights, fit[0], room, not any(rounded))
        # The terms of a mixture model are aliased only by a plain sum, and not by one near it.
        plain = tie._replace(weights=np.ones(len(tied)), total=float(np.median(parts.sum(axis=0))))
        if np.abs(weights - 1).max() < 1 / _LEAST_SPAN and plain.holds(columns):
            tie = plain
        spare = len(np.unique(parts.T, axis=0)) - len(tied)
        if len(tied) > 1 and spare >= _SPARE_ROWS and tie.holds(columns):
            ties.append(tie)
        else:
            free.append(name)
    return ties


def drawn(
    space: Space, sample: Columns, numeric: Collection[str], count: int, seed: int = 0
) -> Columns:
    """Points with `numeric` factors anywhere in their ranges, and the others' levels shuffled."""
    random, columns = np.random.default_rng(0), {}
    for name in numeric:
        columns[name] = random.uniform(*space.described[name].bounds, count)
    random = np.random.default_rng(1 + seed)
    for name, column in sample.items():
        if name not in columns:
            columns[name] = column[random.integers(len(column), size=count)]
    return {name: columns[name] for name in sample}


def mixed(space: Space, sample: Columns, columns: Columns, ties: Collection[Tie]) -> Columns:
    """The same points, with the factors that are tied made blends of the sample's."""
    names = {*space.mixture, *(name for tie in ties for name in tie.names)}
    for tie in ties:
        sample = tie.imposed(sample)
    count, size = (len(next(iter(x.values()))) for x in (columns, sample))
    random = np.random.default_rng(0)
    rows, shares = random.integers(size, size=(count, 4)), random.dirichlet(np.ones(4), count)
    return columns | {name: (sample[name][rows] * shares).sum(axis=1) for name in names}


def aliased_columns(rows: Array, tolerance: float) -> dict[int, list[int]]:
    """The dependencies among the (m, r, p) rows that are finite."""
    flat = rows.reshape(-1, rows.shape[-1])
    return dependencies(flat[np.isfinite(flat).all(axis=1)], tolerance)


def projection(rows: Array, found: Collection[int]) -> Array:
    """The P with which rows·P has each column `found` replaced by its fit to the others."""
    flat = rows.reshape(-1, rows.shape[-1])
    flat = flat[np.isfinite(flat).all(axis=1)]
    sizes = np.abs(flat).max(axis=0)
    sizes[sizes == 0] = 1.0
    kept = np.setdiff1d(np.arange(len(sizes)), list(found))
    result = np.zeros((len(sizes), len(sizes)))
    fit = np.linalg.lstsq(flat[:, kept] / sizes[kept], flat / sizes, rcond=None)[0]
    result[kept] = np.where(np.abs(fit) > 1e-12, fit, 0.0) * sizes / sizes[kept, None]
    return result
