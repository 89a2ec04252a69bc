"""A region's intervals at one setting of its levels and categories, as part of a cube of side 1."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...criteria.arrays import Array, Indices, Mask, transposed
from ..units.columns import Columns
from ..units.points import Block
from .factors import Factor, tidy
from .polytopes import Polytope, TooIntricate
from .rules import Rule

#: Past so many vertices in a cell, or cells, a region is no longer cut up exactly.
_MOST_VERTICES, _MOST_CELLS = 2048, 3000
#: Newton's method only halves its distance from a tiny ball until it is near. It is given up
#: after so many steps that came no nearer.
_NEWTON_STEPS, _SETBACKS = 50, 8
#: The starts, for each unknown, from which the roots of curved walls are sought.
_STARTS = 6
#: A point this close to its walls has arrived, and a wall that bends less than this is flat.
_ARRIVED, _FLAT = 1e-12, 1e-9
#: Past so many curved equalities, they are tried singly and all together, not in every subset.
_MOST_COMBINED = 5


def scattered(count: int, dimension: int) -> Array:
    """Evenly scattered points of the cube: multiples of the powers of one irrational number."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimension + 1))
    steps = root ** -np.arange(1.0, dimension + 1)
    return np.asarray((0.5 + np.outer(np.arange(1, count + 1), steps)) % 1)


def _newton_steps(heights: Array, normals: Array) -> Array:
    # The small ridge lets walls repeat one another.
    gram = normals @ transposed(normals) + 1e-13 * np.eye(heights.shape[1])
    forces = np.linalg.solve(gram, heights.clip(-1e6, 1e6)[..., None])
    return np.asarray((forces * normals).sum(axis=1))


class Section:
    """The points u, with a column an interval, that some rules allow.

    Parameters
    ----------
    factors
        The intervals.
    setting
        One value of each other factor that the rules read.

    Attributes
    ----------
    walls
        Those of the rules. `flat` has the row (b, a) of each that is b + a·u, and `curved` the
        numbers of the others.
    always
        The row of a mixture's sum, if there is one.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        setting: Columns,
        rules: Sequence[Rule],
        mixture: Sequence[str],
        total: float,
    ) -> None:
        self.names, self.setting = [factor.name for factor in factors], setting
        self.lower, self.upper = np.array([factor.values for factor in factors]).T
        self.rules, self.size = [part for rule in rules for part in rule.parts], len(factors)
        self.mixed = np.array([name in mixture for name in self.names])
        self.always = np.empty((0, 1 + self.size))
        if self.mixed.any():
            widths = (self.upper - self.lower) * self.mixed
            self.always = np.append(self.lower @ self.mixed - total, widths)[None] / total
        self.walls = [wall for rule in self.rules for wall in rule.walls]
        self.flat: dict[int, Array] = {}
        self.curved: list[int] = []
        columns = self.columns(self.probes)
        for at, wall in enumerate(self.walls):
            values = wall.values(columns, len(self.probes))
            if (row := self.plane(values)) is not None:
                self.flat[at] = row
            elif (values != values[0]).any():
                self.curved.append(at)

    @cached_property
    def probes(self) -> Array:
        """The points that show whether a function is flat."""
        inner = np.abs(np.sin(np.arange(1.0, 1 + 4 * self.size))).reshape(4, self.size)
        return np.vstack([np.zeros(self.size), np.eye(self.size), inner, np.ones(self.size)])

    def plane(self, values: Array) -> Array | None:
        """The row (b, a) of a function with these values at the `probes`, if it is flat."""
        with np.errstate(all="ignore"):
            slopes = values[1 : 1 + self.size] - values[0]
            size = np.abs(slopes).max()
            if np.abs(values[0] + self.probes @ slopes - values).max() < _FLAT * size < np.inf:
                return np.asarray(np.append(values[0], slopes) / size)
        return None

    def columns(self, unit: Array, tidied: bool = False) -> Columns:
        """The factors at some points; if `tidied`, as short decimals where they are nearly so."""
        columns = {name: x[np.zeros(len(unit), dtype=np.intp)] for name, x in self.setting.items()}
        for name, low, high, shares in zip(self.names, self.lower, self.upper, unit.T, strict=True):
            values = low * (1 - shares) + high * shares
            columns[name] = tidy(values, max(abs(low), abs(high))) if tidied else values
        return columns

    def unit(self, columns: Mapping[str, Array]) -> Array:
        """The points at which the intervals have these values."""
        values = np.column_stack([columns[name] for name in self.names])
        return np.asarray((values - self.lower) / (self.upper - self.lower))

    @property
    def blends(self) -> Array:
        """The vertices of a mixture's simplex above its lower bounds, in its components."""
        return np.diag(np.maximum(-self.always[0, 0], 0.0) / self.always[0, 1:][self.mixed])

    def sample(self, even: Array) -> Array:
        """Even points of the cube made into even points of the part where a mixture has its sum."""
        unit = even.copy()
        if len(self.always):
            spread = -np.log(unit[:, self.mixed])
            unit[:, self.mixed] = spread / spread.sum(axis=1, keepdims=True) @ self.blends
        return np.asarray(unit[(unit <= 1).all(axis=1)])

    def admits(self, unit: Array, rules: Sequence[Rule] | None = None) -> Mask:
        """Whether each point of the cube satisfies the rules, or some of them."""
        allowed, block = np.ones(len(unit), dtype=bool), Block.of(self.columns(unit))
        for rule in (self.rules if rules is None else rules) if len(unit) else ():
            allowed &= rule.holds(block)
        return allowed

    @cached_property
    def whole(self) -> Polytope:
        """The cube, or the part of it in which a mixture has its sum."""
        count, plain = int(self.mixed.sum()), int((~self.mixed).sum())
        if max(count, 1) << plain > _MOST_VERTICES:
            raise TooIntricate
        if not count:
            return Polytope.cube(plain)
        blends = Polytope(self.blends, np.eye(count) == 0, count - 1)
        if self.blends.max() < _FLAT:
            blends = Polytope(blends.vertices[:1], blends.tight[:1], 0)
        for bound in np.column_stack([np.ones(count), -np.eye(count)]):
            parts = blends.cut(bound)
            blends = parts.get(1) or parts[0]
            if len(blends.vertices) << plain > _MOST_VERTICES:
                raise TooIntricate
        both = blends.times(Polytope.cube(plain))
        order = np.argsort(np.argsort(~self.mixed, kind="stable"))
        return Polytope(both.vertices[:, order], both.tight, both.dimension)

    def _cells(self, faces: bool) -> list[Polytope]:
        cells, start = [self.whole], 0
        for rule in self.rules:
            own, start = range(start, start + len(rule.walls)), start + len(rule.walls)
            for at in (at for at in own if at in self.flat):
                level = faces or self.walls[at].kind == "equality"
                cuts = (cell.cut(self.flat[at], at) for cell in cells)
                cells = [x for cut in cuts for k, x in cut.items() if k or level or len(cut) == 1]
                if len(cells) > _MOST_CELLS or any(len(x.vertices) > _MOST_VERTICES for x in cells):
                    raise TooIntricate
            if cells and not rule.coded and not {*own} & {*self.curved}:
                centres = np.array([cell.centre for cell in cells])
                cells = list(itertools.compress(cells, self.admits(centres, [rule])))
        return cells

    @cached_property
    def cells(self) -> list[Polytope] | None:
        """The polytopes that the flat walls leave, or None if they are too many.

        Without curved walls or functions, their insides make up the region.
        """
        try:
            # Inequalities alone can leave no more than a face, as x <= 1 and x >= 1 do.
            return self._cells(faces=False) or self._cells(faces=True)
        except TooIntricate:
            return None

    @cached_property
    def surfaces(self) -> list[tuple[int, ...]]:
        """The sets of walls that a piece of the region may be confined to, the smallest first."""
        level = [at for at, wall in enumerate(self.walls) if wall.kind == "equality"]

        def subsets(walls: list[int]) -> list[tuple[int, ...]]:
            sizes = range(len(walls) + 1) if len(walls) <= _MOST_COMBINED else (0, 1, len(walls))
            return [chosen for size in sizes for chosen in itertools.combinations(walls, size)]

        flats = subsets([at for at in level if at in self.flat])
        if self.cells is not None:
            flats = list(dict.fromkeys(cell.on for cell in self.cells))
        bent = subsets([at for at in level if at in self.curved])
        return sorted((flat + other for flat in flats for other in bent), key=len)

    def linearised(self, unit: Array, on: Sequence[int]) -> tuple[Array, Array]:
        """The (n, k) distances from a mixture's plane and some walls, and the (n, k, d) normals."""
        heights = np.empty((len(unit), len(self.always) + len(on)))
        normals = np.empty((*heights.shape, self.size))
        columns = self.columns(unit) if {*on} - {*self.flat} else {}
        for k, row in enumerate([*self.always, *(self.flat.get(at) for at in on)]):
            if row is None:
                wall = self.walls[on[k - len(self.always)]]
                heights[:, k], slopes = wall.slopes(columns, len(unit), self.names)
                normals[:, k] = slopes * (self.upper - self.lower)
            else:
                heights[:, k], normals[:, k] = row[0] + unit @ row[1:], row[1:]
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(normals, axis=-1)
            heights, normals = heights / sizes, normals / sizes[..., None]
        known = np.isfinite(heights) & np.isfinite(sizes)
        return np.where(known, heights, np.inf), np.where(known[..., None], normals, 0.0)

    def solved(self, unit: Array, on: Sequence[int], free: Mask) -> tuple[Array, Mask]:
        """Points moved onto some walls along the `free` intervals, and whether each arrived."""
        unit, active = unit.copy(), np.arange(len(unit))
        least, setbacks = np.full(len(unit), np.inf), np.zeros(len(unit))
        for _ in range(_NEWTON_STEPS):
            here = unit[active]
            heights, normals = self.linearised(here, on)
            steps = _newton_steps(heights, normals * free)
            blocked = ((here == 0) & (steps > 0)) | ((here == 1) & (steps < 0))
            if free.all() and blocked.any():
                steps = _newton_steps(heights, normals * ~blocked[:, None])
            unit[active] = (here - steps).clip(0, 1)
            # Where there is no root, the steps go to and fro.
            distances = np.abs(heights).max(axis=1, initial=0.0)
            setbacks[active] += distances >= least[active]
            least[active] = np.minimum(least[active], distances)
            moved = np.abs(unit[active] - here).max(axis=1) > _ARRIVED / 100
            if not len(active := active[moved & (setbacks[active] < _SETBACKS)]):
                break
        return unit, np.asarray((np.abs(self.linearised(unit, on)[0]) < _ARRIVED).all(axis=1))

    def rank(self, on: Sequence[int]) -> int:
        """How many dimensions some walls, and a mixture's sum, take away."""
        normals = self.linearised(scattered(16, self.size), on)[1]
        return int(np.linalg.matrix_rank(normals, _FLAT).max()) if normals.size else 0

    def tangents(self, point: Array, on: Sequence[int]) -> Array:
        """Orthonormal rows that span the directions along some walls."""
        normals = self.linearised(point[None], on)[1][0]
        return np.linalg.svd(normals)[2][self.rank(on) :] if len(normals) else np.eye(self.size)

    def charts(self, on: Sequence[int]) -> Iterator[Mask]:
        """Each set of intervals that some walls can be solved for, given the others."""
        normals = self.linearised(scattered(16, self.size), on)[1]
        rank, read = self.rank(on), np.flatnonzero(normals.any(axis=(0, 1)))
        for chosen in itertools.combinations(read, rank) if rank else ():
            if np.linalg.matrix_rank(normals[..., list(chosen)], _FLAT).max() == rank:
                yield np.isin(np.arange(self.size), chosen)

    def crossings(self, given: Array, on: Sequence[int], free: Mask) -> tuple[Array, Array]:
        """The points on some walls that differ from `given` ones only in the `free` intervals.

        Also how squarely the walls are met there, from 0 to 1. Over all the `charts` its squares
        sum to 1, so it is the weight of a point in an integral over the surface.
        """
        count = int(free.sum())
        starts = scattered(_STARTS * count if {*on} - {*self.flat} else 1, count)
        unit = np.repeat(given, len(starts), axis=0)
        unit[:, free] = np.tile(starts, (len(given), 1))
        unit, arrived = self.solved(unit, on, free)
        roots = np.where(arrived[:, None], unit[:, free], np.nan)
        roots = roots.reshape(len(given), len(starts), count)
        for at in range(1, len(starts)):
            repeated = (np.abs(roots[:, :at] - roots[:, at, None]) < 1e-7).all(axis=2).any(axis=1)
            arrived[at :: len(starts)] &= ~repeated
        unit = unit[arrived]
        across = np.linalg.svd(self.linearised(unit, on)[1], full_matrices=False)[2][:, :count]
        return unit, np.abs(np.linalg.det(across[..., free]))

    def _sides(self) -> list[Callable[[Array], Mask]]:
        """Tests of points, of which one changes wherever the region begins or ends."""

        def side(at: int) -> Callable[[Array], Mask]:
            return lambda unit: self.walls[at].values(self.columns(unit), len(unit)) >= 0

        # A function says only yes or no, and a curved wall may be undefined in places.
        unknown = [rule for rule in self.rules if rule.coded or self.curved]
        tests = [side(at) for at in (*self.flat, *self.curved)]
        return tests + [lambda unit: self.admits(unit, unknown)] * bool(unknown)

    @staticmethod
    def reach(origins: Array, directions: Array) -> tuple[Array, Array]:
        """The least and greatest t for which each origin + t·direction is in the cube."""
        with np.errstate(all="ignore"):
            ends = np.stack([-origins / directions, (1 - origins) / directions])
        still = np.abs(directions) < _ARRIVED
        first = np.where(still, -np.inf, ends.min(axis=0)).max(axis=1)
        return first, np.where(still, np.inf, ends.max(axis=0)).min(axis=1)

    def chords(
        self, origins: Array, directions: Array, marks: Array, halvings: int
    ) -> tuple[Indices, Array, Array]:
        """The stretches of the lines origin + t·direction that lie in the region: line, from, to.

        Walls are sought between the ascending `marks` of t, as far as the cube reaches.
        """
        first, last = self.reach(origins, directions)
        times, every = np.clip(marks, first[:, None], last[:, None]), np.arange(len(origins))

        def at(lines: Indices, t: Array) -> Array:
            return np.asarray((origins[lines] + t[:, None] * directions[lines]).clip(0, 1))

        owners, breaks = [every, every], [times[:, 0], times[:, -1]]
        scanned = at(np.repeat(every, len(marks)), times.ravel())
        for test in self._sides():
            signs = test(scanned).reshape(times.shape)
            lines, steps = np.nonzero(signs[:, 1:] != signs[:, :-1])
            low, high, before = times[lines, steps], times[lines, steps + 1], signs[lines, steps]
            for _ in range(halvings if len(lines) else 0):
                middle = (low + high) / 2
                same = test(at(lines, middle)) == before
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            owners.append(lines)
            breaks.append((low + high) / 2)
        lines, t = np.concatenate(owners), np.concatenate(breaks)
        order = np.lexsort((t, lines))
        lines, t = lines[order], t[order]
        kept = np.flatnonzero((lines[1:] == lines[:-1]) & (np.diff(t) > 100 * _ARRIVED))
        kept = kept[self.admits(at(lines[kept], (t[kept] + t[kept + 1]) / 2))]
        return lines[kept], t[kept], t[kept + 1]
