"""Convex polytopes of any dimension: cutting them by flat walls, and into simplices."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...criteria.arrays import Array, Indices, Mask

#: A vertex this close to a wall, in a box of side 1, is on it.
_TOUCHING = 1e-11


class TooIntricate(Exception):
    """Exact geometry would take too long."""


@dataclass(frozen=True, eq=False)
class Polytope:
    """Its `vertices`, which walls each is `tight` on, and its `dimension`.

    `on` numbers the walls that it was confined to.
    """

    vertices: Array
    tight: Mask
    dimension: int
    on: tuple[int, ...] = ()

    @classmethod
    def cube(cls, count: int) -> "Polytope":
        """The cube of side 1."""
        vertices = np.array(list(itertools.product((0.0, 1.0), repeat=count)))
        return cls(vertices, np.hstack([vertices == 0, vertices == 1]), count)

    def times(self, other: "Polytope") -> "Polytope":
        """Every point of this one beside every point of another."""
        first, second = np.indices((len(self.vertices), len(other.vertices))).reshape(2, -1)
        return Polytope(
            np.hstack([self.vertices[first], other.vertices[second]]),
            np.hstack([self.tight[first], other.tight[second]]),
            self.dimension + other.dimension,
        )

    @property
    def centre(self) -> Array:
        """A point well inside."""
        return np.asarray(self.vertices.mean(axis=0))

    def _edges(self, first: Indices, second: Indices) -> tuple[Indices, Indices]:
        """The pairs whose common walls no third vertex is on."""
        tight = self.tight.astype(np.float32)
        rows, columns = np.nonzero(tight[first] @ tight[second].T >= self.dimension - 1)
        first, second = first[rows], second[columns]
        common = tight[first] * tight[second]
        alone = (common @ (1 - tight).T == 0).sum(axis=1) == 2
        return first[alone], second[alone]

    def cut(self, wall: Array, number: int = -1) -> dict[int, "Polytope"]:
        """The parts where b + a·u has the sign −1, 0 and 1, for a `wall` (b, a)."""
        heights = wall[0] + self.vertices @ wall[1:]
        sides = np.sign(heights) * (np.abs(heights) > _TOUCHING)
        if not sides.any():
            return {0: self}
        if sides.all() and sides.min() == sides.max():
            return {int(sides[0]): self}
        above, below = self._edges(np.flatnonzero(sides > 0), np.flatnonzero(sides < 0))
        shares = (heights[above] / (heights[above] - heights[below]))[:, None]
        new = self.vertices[above] + shares * (self.vertices[below] - self.vertices[above])
        vertices, sides = np.vstack([self.vertices, new]), np.append(sides, np.zeros(len(new)))
        tight = np.vstack([self.tight, self.tight[above] & self.tight[below]])
        tight = np.column_stack([tight, sides == 0])
        parts = {
            side: Polytope(vertices[kept], tight[kept], self.dimension, self.on)
            for side, kept in ((-1, sides <= 0), (1, sides >= 0))
            if side in sides
        }
        face = vertices[sides == 0]
        rank = self.dimension - 1 if len(new) else np.linalg.matrix_rank(face - face[0], _TOUCHING)
        return parts | {0: Polytope(face, tight[sides == 0], int(rank), (*self.on, number))}

    def simplices(self, most: int) -> Array:
        """The (m, dimension + 1, d) vertices of at `most` so many simplices that fill it.

        A face is the cones from its first vertex over those of its own facets that lack it.
        """
        walls = {sum(1 << int(at) for at in np.flatnonzero(column)) for column in self.tight.T}

        @cache
        def filled(face: int) -> list[tuple[int, ...]]:
            apex = (face & -face).bit_length() - 1
            if face == 1 << apex:
                return [(apex,)]
            parts = sorted({face & wall for wall in walls} - {face, 0})
            found: list[tuple[int, ...]] = []
            for part in (part for part in parts if not part >> apex & 1):
                if not any(part & other == part != other for other in parts):
                    found += [(apex, *simplex) for simplex in filled(part)]
                if len(found) > most:
                    raise TooIntricate
            return found

        found = filled((1 << len(self.vertices)) - 1)
        if any(len(simplex) != self.dimension + 1 for simplex in found):
            raise TooIntricate  # walls so nearly alike that rounding has confused the faces
        return np.asarray(self.vertices[np.array(found)])
