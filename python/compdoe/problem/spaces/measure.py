"""Nodes and weights for the volume of a section, or for its area or length if it has no volume."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array
from .cubature import fitted_on_simplices, gauss, on_simplices, on_sphere, sobol, volumes
from .pieces import slivers
from .polytopes import TooIntricate
from .section import Section, scattered

#: The most nodes that an exact rule of the lowest order may have.
_MOST_EXACT = 100_000
#: Past that, so many nodes are fitted to the moments of at most so many simplices.
_FITTED, _MOST_SIMPLICES = 32_768, 20_000
#: Lines through a curved region, by its dimension; the last number serves any higher one.
_LINES = (1, 2, 1024, 8192, 32_768)
#: The places, on all the lines together, between which walls are sought; and the halvings after.
_MARKS, _HALVINGS = 500_000, 22
#: The points or lines of a first look at a region.
_PILOT = 2048
#: Rays serve a region that fills less than this share of its cube or simplex; in up to three
#: dimensions, less than the second.
_FULL, _FULL_IN_FEW = 0.2, 0.8
#: The points of a simplex from which those of a region that fills it well are taken.
_BLENDS = 262_144
#: A rule is rough if it rests, in effect, on less than this share of its lines.
_ROUGH = 0.05


class Nodes(NamedTuple):
    """Points of a section's cube, the measure of each, and whether too few of them count."""

    unit: Array
    weights: Array
    rough: bool = False


def _joined(parts: Sequence[Nodes]) -> Nodes:
    unit, weights, rough = zip(*parts, strict=True)
    return Nodes(np.concatenate(unit), np.concatenate(weights), any(rough))


class Measure:
    """The pieces of a section that have the highest `dimension`, which is −1 if none is found."""

    def __init__(self, section: Section) -> None:
        self.section, self.dimension = section, -1
        self._simplices = self._triangulated()
        #: For each piece that is not cut into simplices, its walls and some of its points.
        self._pieces: list[tuple[tuple[int, ...], Array]] = []
        for on in section.surfaces if self._simplices is None else ():
            dimension = section.size - section.rank(on)
            if dimension >= self.dimension and len(found := self._sample(on)):
                self._pieces = [*self._pieces * (dimension == self.dimension), (on, found)]
                self.dimension = dimension

    def _triangulated(self) -> Array | None:
        section = self.section
        if section.curved or any(rule.coded for rule in section.rules) or not section.cells:
            return None
        dimension = max(cell.dimension for cell in section.cells)
        cells = [cell for cell in section.cells if cell.dimension == dimension]
        most, parts = _MOST_SIMPLICES, []
        try:
            for cell in cells:
                parts.append(cell.simplices(most))
                most -= len(parts[-1])
        except TooIntricate:
            return None
        self.dimension = dimension
        return np.concatenate(parts)

    def _sample(self, on: tuple[int, ...]) -> Array:
        section = self.section
        unit = section.sample(scattered(_PILOT, section.size))
        unit, arrived = section.solved(unit, on, np.ones(section.size, bool))
        centres = [cell.centre for cell in section.cells or () if cell.on == on]
        unit = np.vstack([unit[arrived], *centres])
        if not (inside := section.admits(unit)).any():
            unit = slivers(section, [on], 1.0)
            inside = section.admits(unit)
        return np.asarray(unit[inside])

    @property
    def _lines(self) -> int:
        return _LINES[min(self.dimension, len(_LINES) - 1)]

    def _is_exact(self, simplices: Array) -> bool:
        return bool(len(simplices) * 3**self.dimension <= _MOST_EXACT) or self.dimension < 4

    def _is_rough(self, shares: Array) -> bool:
        """Whether the lines that have these shares of the measure are too few or too uneven."""
        return bool(shares.sum() ** 2 <= _ROUGH * self._lines * (shares @ shares))

    def size(self, count: int) -> int:
        """About how many nodes `nodes` gives."""
        if self._simplices is None:
            return len(self._pieces) * self._lines * count
        exact = len(self._simplices) * count**self.dimension
        return int(exact) if self._is_exact(self._simplices) else _FITTED

    def nodes(self, count: int) -> Nodes:
        """A rule with `count` of Gauss's nodes along a line."""
        if self._simplices is not None:
            if self._is_exact(self._simplices):
                return Nodes(*on_simplices(self._simplices, count))
            return Nodes(*fitted_on_simplices(self._simplices, _FITTED))
        return _joined([self._on_piece(on, sample, count) for on, sample in self._pieces])

    def _on_piece(self, on: tuple[int, ...], sample: Array, count: int) -> Nodes:
        section = self.section
        if {*on} & {*section.curved}:
            return self._on_surface(on)
        whole = self.dimension == section.size - len(section.always)
        share = section.admits(section.sample(scattered(_PILOT, section.size))).sum() / _PILOT
        if not whole or share < (_FULL_IN_FEW if self.dimension < 4 else _FULL):
            return self._along_rays(on, sample, count)
        if not len(section.always):
            return self._along_lines(sample, count)
        if self.dimension < 4:
            return self._along_rays(on, sample, count)
        # Rays would seldom find the far corners of a simplex in many dimensions.
        points = sobol(_BLENDS, section.size)
        unit = section.sample(points)
        unit, each = unit[section.admits(unit)], volumes(section.blends[None])[0] / len(points)
        return Nodes(unit, np.full(len(unit), each))

    def _on_surface(self, on: tuple[int, ...]) -> Nodes:
        section, parts = self.section, []
        charts = list(section.charts(on))
        points = sobol(
            max(_LINES[-1] // 4 // len(charts), self._lines // len(charts)), self.dimension
        )
        for at, free in enumerate(charts):
            given = np.zeros((len(points) if self.dimension else 1, section.size))
            given[:, ~free] = np.roll(points, at, axis=1)[: len(given)]
            unit, squareness = section.crossings(given, on, free)
            inside = section.admits(unit)
            parts.append(Nodes(unit[inside], squareness[inside] / len(given)))
        found = _joined(parts)
        return found._replace(rough=self._is_rough(found.weights))

    def _through(
        self, origins: Array, directions: Array, shares: Array, count: int, power: int
    ) -> Nodes:
        """Gauss's nodes where 0 < t < 1 on some lines, each with the density share·t^power."""
        marks = np.linspace(0, 1, min(_MARKS // len(origins), 1000 if len(origins) < 4 else 200))
        lines, start, stop = self.section.chords(origins, directions, marks, _HALVINGS)
        nodes, weights = gauss(count)
        times = start[:, None] + np.outer(stop - start, nodes)
        weights = np.outer(stop - start, weights) * times**power
        # From t = 0 the density can be built into the rule, which keeps its degree.
        central, (nodes, own) = start == 0, gauss(count, power)
        times[central] = np.outer(stop[central], nodes)
        weights[central] = np.outer(stop[central] ** (power + 1) / (power + 1), own)
        unit = origins[lines, None] + times[..., None] * directions[lines, None]
        weights *= shares[lines, None]
        rough = self._is_rough(np.bincount(lines, weights.sum(axis=1)).astype(float))
        return Nodes(unit.reshape(-1, origins.shape[1]).clip(0, 1), weights.ravel(), rough)

    def _along_lines(self, sample: Array, count: int) -> Nodes:
        """Lines along the interval that meets the walls most often."""
        moved = [np.where(axis, 1 - sample[::-1], sample) for axis in np.eye(self.dimension) > 0]
        axis = int(np.argmin([self.section.admits(unit).sum() for unit in moved]))
        origins = np.insert(sobol(self._lines, self.dimension - 1), axis, 0.0, axis=1)
        directions = np.broadcast_to(np.eye(self.dimension)[axis], origins.shape)
        return self._through(origins, directions, np.full(len(origins), 1 / len(origins)), count, 0)

    def _along_rays(self, on: tuple[int, ...], sample: Array, count: int) -> Nodes:
        """Rays from the centre, spread evenly once the region is stretched to be round."""
        section, dimension = self.section, self.dimension
        if not dimension:
            return Nodes(sample[:1], np.ones(1))
        basis = section.tangents(sample[0], on)
        found, axes = Nodes(sample, np.ones(len(sample))), basis
        for lines in (_PILOT // 4, _PILOT // 4, _PILOT, self._lines):
            centre = np.average(found.unit, axis=0, weights=found.weights)
            offsets = (found.unit - centre) @ basis.T
            spread, turn = np.linalg.eigh(offsets.T * found.weights @ offsets / found.weights.sum())
            if spread[0] > 1e-14 * spread[-1] and len(offsets) > 4 * dimension:
                axes = (turn * np.sqrt(spread / spread[-1])) @ turn.T @ basis
            directions = on_sphere(lines, dimension) @ axes
            reach = section.reach(centre, directions)[1]
            shares = reach**dimension * abs(np.linalg.det(axes @ basis.T)) / len(directions)
            shares *= 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)
            origins = np.broadcast_to(centre, directions.shape)
            rays = self._through(origins, directions * reach[:, None], shares, count, dimension - 1)
            found = rays if len(rays.weights) else found
        return rays
