"""The candidates that constraints add to a grid."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ...criteria.arrays import Indices
from .. import editions, limits
from ..units.points import Grid, stacked
from .corners import corners
from .factors import Factor
from .pieces import missed
from .rules import Rule
from .section import Section

#: Past so many combinations of levels, no corners are added; and past the second, nothing is.
_MOST_CORNERED, _MOST_SETTINGS = 200, 2_000
#: About the most candidates that are added in the pieces that the grid misses.
_MOST_ADDED = 150_000
#: Constraints that leave no more than this share of a lattice may be an equality or a thin piece.
_LITTLE = 0.1


class Laid(Protocol):
    """What is known of a space once its grid is laid out."""

    where: tuple[Rule, ...]
    described: dict[str, Factor]
    mixture: tuple[str, ...]
    total: float
    edition: int


def off_thinned(space: Laid, grid: Grid) -> Grid | None:
    """Settings that a thinned lattice of steps lacks, if constraints leave little of it."""
    rules = [x for x in space.where if not x.coded]
    read = [name for name in space.described if any(name in rule.names for rule in rules)]
    factors = [space.described[name] for name in read]
    if not read or any(x.kind == "interval" or x.name in space.mixture for x in factors):
        return None
    own, whole = grid.part(read), Grid([{x.name: x.axis(0)} for x in factors], read)

    def allowed(points: Grid) -> Indices:
        held = (np.all([rule.holds(at) for rule in rules], axis=0) for at in points.blocks())
        return np.flatnonzero(np.concatenate(list(held)))

    if not own.size < whole.size <= limits.CANDIDATES or len(allowed(own)) > _LITTLE * own.size:
        return None
    found, most = allowed(whole), max(_MOST_ADDED * own.size // grid.size, 2)
    evenly = np.linspace(0, len(found) - 1, min(most, len(found))).astype(np.intp)
    axis = whole.columns(found[evenly])
    new = own.locate(axis) < 0
    return grid.with_axis({name: x[new] for name, x in axis.items()}) if new.any() else None


def off_grid(space: Laid, grid: Grid, steps: Mapping[str, float]) -> Grid | None:
    """The points that the grid lacks, at every setting of the factors that have no part in them.

    A function has no say in them, so a stored design finds the same points without it.
    """
    rules, first = [x for x in space.where if not x.coded], space.edition == editions.FIRST
    read = {name for rule in rules for name in rule.names}
    read |= {*space.mixture} if read & {*space.mixture} else set()
    names = [name for name in steps if name in read]
    levels, factors = grid.part(read - {*names}), [space.described[name] for name in names]
    if not names or levels.size > (_MOST_CORNERED if first else _MOST_SETTINGS):
        return None
    for rule in rules:
        rule.holds(next(grid.blocks(1)))  # a mistake is reported in the user's own terms
    settings = (levels.columns(slice(at, at + 1)) for at in range(levels.size))
    mixture = tuple(name for name in space.mixture if name in steps)  # none, if it has a step
    sections = [Section(factors, x, rules, mixture, space.total) for x in settings]
    found = [np.empty((0, len(names)))] * levels.size
    if levels.size <= _MOST_CORNERED:
        found = corners(sections, rules, space.edition)
    own, parts = grid.part(names), []
    shares = np.array([steps[x.name] / (x.values[1] - x.values[0]) for x in factors])
    for section, unit in zip(sections, found, strict=True):
        if not first:
            more = missed(section, own, shares, _MOST_ADDED * own.size // grid.size)
            # A corner on a strict wall must not stand in for a point just inside it.
            unit = np.vstack([unit[section.admits(unit.clip(0, 1))], more])
        unit = unit[np.unique(unit.round(9) + 0.0, axis=0, return_index=True)[1]]
        unit = np.where(np.abs(unit - unit.round()) < 1e-13, unit.round(), unit).clip(0, 1)
        parts.append(section.columns(unit, tidied=True))
    axis = stacked(parts)
    new = grid.part(read).locate(axis) < 0
    return grid.with_axis({name: x[new] for name, x in axis.items()}) if new.any() else None
