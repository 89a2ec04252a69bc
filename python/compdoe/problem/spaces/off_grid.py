"""The candidates that constraints add to a grid."""

from typing import TYPE_CHECKING

import numpy as np

from .. import editions
from .corners import corners
from .pieces import missed
from .points import Grid, stacked
from .section import Section

if TYPE_CHECKING:
    from .space import Space

#: Past so many combinations of levels, no corners are added; and past the second, nothing is.
_MOST_CORNERED, _MOST_SETTINGS = 200, 2_000
#: About the most candidates that are added in the pieces that the grid misses.
_MOST_ADDED = 150_000


def off_grid(space: "Space", grid: Grid) -> Grid | None:
    """The points that the grid lacks, at every setting of the factors that have no part in them.

    A function has no say in them, so a stored design finds the same points without it.
    """
    rules, first = [x for x in space.where if not x.coded], space.edition == editions.FIRST
    read = {name for rule in rules for name in rule.names}
    read |= {*space.mixture} if read & {*space.mixture} else set()
    names = [name for name in space.intervals if name in read]
    levels, factors = grid.part(read - {*names}), [space.described[name] for name in names]
    if not names or levels.size > (_MOST_CORNERED if first else _MOST_SETTINGS):
        return None
    for rule in rules:
        rule.holds(next(grid.blocks(1)))  # a mistake is reported in the user's own terms
    settings = (levels.columns(slice(at, at + 1)) for at in range(levels.size))
    sections = [Section(factors, x, rules, space.mixture, space.total) for x in settings]
    found = [np.empty((0, len(names)))] * levels.size
    if levels.size <= _MOST_CORNERED:
        found = corners(sections, rules, space.edition)
    own, parts = grid.part(names), []
    steps = np.array([space.steps[name] / space.scales[name] for name in names])
    for section, unit in zip(sections, found, strict=True):
        if not first:
            more = missed(section, own, steps, _MOST_ADDED * own.size // grid.size)
            # A corner on a strict wall must not stand in for a point just inside it.
            unit = np.vstack([unit[section.admits(unit.clip(0, 1))], more])
        unit = unit[np.unique(unit.round(9) + 0.0, axis=0, return_index=True)[1]]
        unit = np.where(np.abs(unit - unit.round()) < 1e-13, unit.round(), unit).clip(0, 1)
        parts.append(section.columns(unit, tidied=True))
    axis = stacked(parts)
    new = grid.part(read).locate(axis) < 0
    return grid.with_axis({name: x[new] for name, x in axis.items()}) if new.any() else None
