"""Points in the pieces of a region that a grid misses: those of lower dimension, and slivers."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...criteria.arrays import Array, Mask
from ...criteria.regressors import Selection
from ..units.points import Points
from .polytopes import Polytope
from .section import Section, scattered

#: A piece is a sliver if it is narrower than so many steps and than this share of the space.
_FEW_STEPS, _NARROW = 4, 1 / 8
#: The share of the way to its middle by which a point on a strict wall is moved in.
_NUDGE = 1e-6
#: The most ways of solving for a surface, and the most sets of walls that slivers are sought on.
_MOST_CHARTS, _MOST_SOUGHT = 60, 60
#: The points from which each such search starts, and the most that are added for one sliver.
_STARTS, _MOST_IN_SLIVER = 128, 5_000
#: A larger grid is only sampled.
_MOST_SEEDS = 150_000
#: A wall that is met less squarely is met better along another interval.
_GRAZING = 1e-3
#: Distances to either side of a wall that show at once when there is room beside it.
_GLANCES = np.outer([-1, 1], [0.01, 0.1, 0.5, 1])
#: Distances from a wall at which to look for the next one.
_MARKS = np.append(-np.geomspace(1, 1e-8, 17), np.geomspace(1e-8, 1, 17))


def _chosen(size: int, most: int) -> Selection:
    """At most so many of some rows, chosen so as not to fall in step with a grid."""
    if size <= most:
        return slice(None)
    return np.unique((scattered(most, 1)[:, 0] * size).astype(np.intp))


def _some(rows: Array, most: int) -> Array:
    return rows[_chosen(len(rows), most)]


def _distinct(rows: Array, columns: Mask) -> Array:
    """The first of the rows that agree in some columns."""
    keys = np.zeros(len(rows), dtype=np.intp)
    for column in rows.T[columns]:
        codes, values = pd.factorize(column)
        keys = pd.factorize(keys * len(values) + codes)[0]
    return np.asarray(rows[~pd.Index(keys).duplicated()])


def _on_surface(section: Section, on: Sequence[int], grid: Array, most: int) -> Iterator[Array]:
    """Where some walls are crossed by the grid's lines, or for several walls by its planes."""
    charts = list(itertools.islice(section.charts(on), _MOST_CHARTS))
    for free in charts:
        given = _some(_distinct(grid, ~free), max(most // len(charts), _STARTS))
        unit, squareness = section.crossings(given, on, free)
        yield unit[squareness > _GRAZING]


def _nudged(section: Section, unit: Array, middles: Array) -> Array:
    return np.where(section.admits(unit)[:, None], unit, unit + _NUDGE * (middles - unit))


def _filling(section: Section, cell: Polytope, most: int) -> Array:
    """The vertices of a cell, points on the lines between them, and some further in."""
    vertices = _some(cell.vertices, 100)
    pairs = _some(vertices[np.transpose(np.triu_indices(len(vertices), 1))], most)
    steps = next((x for x in (240, 60, 12, 4) if x * len(pairs) <= most), 2)
    shares = np.arange(1, steps)[:, None, None] / steps
    between = (pairs[:, 0] + shares * (pairs[:, 1] - pairs[:, 0])).reshape(-1, section.size)
    inner = (_some(between, most // 4) + cell.centre) / 2
    return _nudged(section, np.vstack([cell.vertices, between, inner, cell.centre]), cell.centre)


def _flat_slivers(section: Section, grid: Array, steps: Array, most: int) -> Iterator[Array]:
    normals = np.array([*(row[1:] for row in section.flat.values()), *np.eye(section.size)])
    full = np.ptp(section.whole.vertices @ normals.T, axis=0)
    step = (np.abs(normals) * steps).max(axis=1)
    cells = [cell for cell in section.cells or () if cell.dimension]
    for cell in cells:
        widths = np.ptp(cell.vertices @ normals.T, axis=0)
        narrow = widths < np.minimum(_FEW_STEPS * step, _NARROW * full)
        if not section.curved and not section.admits(cell.vertices).any():
            narrow |= widths < 2 * step  # its corners are not candidates
        narrow &= widths > 1e-10 * full
        if narrow.any():
            yield _filling(section, cell, max(min(most // len(cells), _MOST_IN_SLIVER), _STARTS))
        for at in itertools.compress(section.flat, narrow & (cell.dimension > 2)):
            yield from _on_surface(section, (*cell.on, at), grid, most // len(cells))


def _across(section: Section, on: tuple[int, ...], walls: tuple[int, ...], width: float) -> Array:
    """Points across the region from where some `walls` meet, if it is mostly narrow there."""
    everywhere = np.ones(section.size, dtype=bool)
    unit, arrived = section.solved(scattered(_STARTS, section.size), on + walls, everywhere)
    unit = unit[arrived]
    if {*on} & {*section.curved} or not len(unit):
        # No line stays on a curved surface, so only the ends and middles of its pieces are taken.
        pairs = (unit + np.roll(unit, 1, axis=0)) / 2
        middles, arrived = section.solved(pairs, on, everywhere)
        return np.vstack([unit, middles[arrived]])
    normals = section.linearised(unit, on + walls)[1]
    first, last, along = normals[:, -len(walls)], normals[:, -1], section.tangents(unit[0], on)
    directions = np.vstack([first + last, first - last]) @ along.T @ along
    sizes = np.linalg.norm(directions, axis=1)
    usable = sizes > _GRAZING
    unit, directions = np.vstack([unit, unit])[usable], directions[usable] / sizes[usable, None]
    ahead = unit + width * _GLANCES[..., None, None] * directions
    seen = section.admits(ahead.clip(0, 1).reshape(-1, section.size)).reshape(ahead.shape[:-1])
    seen &= (np.abs(ahead - 0.5) <= 0.5 + _NUDGE).all(axis=-1)
    if width < 1 and 2 * seen.all(axis=1).any(axis=0).sum() > len(unit):
        return np.asarray(unit[:0])
    lines, start, stop = section.chords(unit, directions, width * _MARKS, 50)
    # A stretch that ends at the last mark goes on beyond it.
    short = np.maximum(-start, stop) < width * (1 - _NUDGE)
    short &= ~np.isin(lines, lines[~short & (start < _NUDGE) & (stop > -_NUDGE)])
    if 2 * len(np.unique(lines[short])) <= len(np.unique(lines)):
        return np.asarray(unit if width == 1 else unit[:0])
    times = np.linspace(start[short], stop[short], 5)[..., None]
    points = (unit[lines[short]] + times * directions[lines[short]]).clip(0, 1)
    middles = np.broadcast_to(points[2], points.shape).reshape(-1, section.size)
    return _nudged(section, points.reshape(middles.shape), middles)


def slivers(section: Section, surfaces: Sequence[tuple[int, ...]], width: float) -> Array:
    """Points on some surfaces, mostly in pieces of any shape that are under `width` across."""
    walls = [x for x in (*section.curved, *section.flat) if section.walls[x].kind == "inequality"]
    unit = np.empty((0, section.size))
    # A region can be so small that it is not met along any one wall, but only where two meet.
    for count in (1, 2) if width == 1 else (1,):
        if not section.admits(unit).any():
            sought = itertools.product(surfaces, itertools.combinations(walls, count))
            found = (_across(section, *x, width) for x in itertools.islice(sought, _MOST_SOUGHT))
            unit = np.vstack([unit, *found])
    return unit


def _is_broad(section: Section) -> bool:
    """Whether plain inequalities leave much of the cube, which is quick to see and is usual."""
    plain = all(len(rule.walls) < 2 for rule in section.rules)
    if not plain or any(wall.kind == "equality" for wall in section.walls):
        return False
    unit = section.sample(scattered(_STARTS, section.size))
    return bool(section.admits(unit).sum() > 2 * _NARROW * _STARTS)


def missed(section: Section, points: Points, steps: Array, most: int) -> Array:
    """Points of the region, about `most` at most, in the pieces that a grid with `steps` misses."""
    found = [np.empty((0, section.size))]
    if not section.walls or _is_broad(section):
        return found[0]
    grid = section.unit(points.columns(_chosen(points.size, _MOST_SEEDS)))
    surfaces = [on for on in section.surfaces if on]
    for on in surfaces:
        found += _on_surface(section, on, grid, most // len(surfaces))
    if section.cells:
        found += _flat_slivers(section, grid, steps, most)
    if section.curved or section.cells is None:
        width = min(_FEW_STEPS * steps.max(), _NARROW) if section.admits(grid).any() else 1.0
        found.append(slivers(section, section.surfaces, width))
    unit = np.vstack(found)
    return np.asarray(unit[section.admits(unit)])
