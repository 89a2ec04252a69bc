"""The corners that linear constraints cut in a box or a mixture, which a grid would miss.

A corner lies on k walls, with all but k of the factors at an end of their intervals.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...criteria.arrays import Array
from .. import editions
from ..units.points import Block
from .rules import Rule
from .section import Section

#: Past so many linear systems or trial points, no corner is added.
_MOST_SYSTEMS, _MOST_TRIALS = 2_000, 200_000
_TOLERANCE = 1e-9


def _work(walls: int, always: int, count: int) -> tuple[int, int]:
    """How many systems `_vertices` solves, and how many points it tries."""
    systems = {
        k + always: math.comb(walls, k) * math.comb(count, k + always) for k in range(1, walls + 1)
    }
    return sum(systems.values()), sum(n << max(count - k, 0) for k, n in systems.items())


def _vertices(walls: Array, always: Array) -> Iterator[Array]:
    """Points of the unit cube on some of the `walls`, on those of `always`, and at ends."""
    count = walls.shape[1] - 1
    for k in range(1, min(len(walls), count - len(always)) + 1):
        loose = k + len(always)
        held = np.array(list(itertools.product((0.0, 1.0), repeat=count - loose)))
        for chosen, free in itertools.product(
            itertools.combinations(walls, k), itertools.combinations(range(count), loose)
        ):
            system = np.vstack([*chosen, always])
            square = system[:, 1:][:, free]
            if np.linalg.matrix_rank(square, _TOLERANCE) == loose:
                points = np.zeros((len(held), count))
                points[:, [at for at in range(count) if at not in free]] = held
                offsets = system[:, :1] + system[:, 1:] @ points.T
                points[:, free] = np.linalg.solve(square, -offsets).T
                yield points[(np.abs(points - 0.5) <= 0.5 + _TOLERANCE).all(axis=1)]


def _walls(section: Section, rules: Sequence[Rule], edition: int) -> Array:
    """A row (b, a) for each flat wall b + a·u."""
    rows: list[Array | None] = list(section.flat.values())
    if edition == editions.FIRST:
        block = Block.of(section.columns(section.probes))
        with np.errstate(all="ignore"):
            rows = [section.plane(x) for rule in rules for x in rule.margins(block)]
    return np.array([row for row in rows if row is not None]).reshape(-1, 1 + section.size)


def corners(sections: Sequence[Section], rules: Sequence[Rule], edition: int) -> list[Array]:
    """The corners of each section. Some may lie outside the region, as points of the grid do."""
    none = np.empty((0, sections[0].size))
    walls = [_walls(section, rules, edition) for section in sections]
    work = [_work(len(x), len(sections[0].always), sections[0].size) for x in walls]
    systems, trials = map(sum, zip(*work, strict=True))
    if systems > _MOST_SYSTEMS or trials > _MOST_TRIALS:
        return [none] * len(sections)
    return [np.vstack([none, *_vertices(x, sections[0].always)]) for x in walls]
