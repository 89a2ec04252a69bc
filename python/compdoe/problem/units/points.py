"""Numbered sets of points, which give any block of themselves without being spelt out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...criteria import Allocation
from ...criteria.arrays import Indices
from ...criteria.regressors import Selection
from ..inputs import shown
from .columns import Category, Columns, frame_of, like, locate, values_of

#: The column that numbers the rows of a regressor matrix.
CANDIDATE = "candidate"
BLOCK = 65_536


def numbers_of(at: Selection, size: int) -> Indices:
    """The point numbers in a selection."""
    return np.arange(*at.indices(size)) if isinstance(at, slice) else np.asarray(at, dtype=np.intp)


def stacked(parts: Sequence[Columns]) -> Columns:
    """Some points after others."""
    return {
        name: like(column, np.concatenate([values_of(part[name]) for part in parts]))
        for name, column in parts[0].items()
    }


class Points(ABC):
    """`size` points, with the factors `names`."""

    size: int
    names: tuple[str, ...]

    @abstractmethod
    def columns(self, at: Selection) -> Columns:
        """The factors at some points."""

    def frame(self, at: Selection) -> pd.DataFrame:
        """Some points as a user sees them, with any columns that come through."""
        return frame_of(self.columns(at))

    def rows(self, at: Selection) -> Indices:
        """The row of the user's table or matrix that each point is; −1 if it is none."""
        return numbers_of(at, self.size)

    def locate(self, columns: Columns) -> Indices:
        """The number of each of some points; −1 where it is not in the set."""
        return locate(self.columns(slice(None)), columns)

    @cached_property
    def first(self) -> Columns:
        """The first point, which shows each factor's type."""
        return self.columns(slice(0, 1))

    def blocks(self, step: int = BLOCK) -> Iterator["Block"]:
        """All the points, a block at a time."""
        for start in range(0, self.size, step):
            yield Block(self, slice(start, min(start + step, self.size)))

    def spread(self, names: Collection[str]) -> Iterator[tuple[Columns, int]]:
        """The values of some factors over the set: blocks, each standing for so many copies."""
        return ((block.columns, 1) for block in self.blocks())


class Block:
    """Some points of a set."""

    def __init__(self, points: Points, at: Selection) -> None:
        self.points, self.at = points, at
        self.count = len(range(*at.indices(points.size)) if isinstance(at, slice) else at)

    @classmethod
    def of(cls, columns: Columns) -> "Block":
        """Some points that are in no list."""
        return cls(Table.of(columns), slice(None))

    @cached_property
    def columns(self) -> Columns:
        """The factors."""
        return self.points.columns(self.at)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The points as a user sees them."""
        return self.points.frame(self.at)

    def describe(self, position: int) -> str:
        """One point, in words."""

        def value(column: Any) -> str:
            if isinstance(column, Category):
                return shown(column.levels[column.codes[position]])
            return f"{column[position]:.7g}"

        if self.points.names == (CANDIDATE,):
            return f"row {self.columns[CANDIDATE][position] + 1:.0f} (counting from 1)"
        return ", ".join(f"{name} = {value(column)}" for name, column in self.columns.items())


class Grid(Points):
    """Every combination of one row from each axis. The last axis varies fastest."""

    def __init__(self, axes: Sequence[Columns], names: Sequence[str]) -> None:
        self._axes = axes
        self._lengths = [len(next(iter(axis.values()))) for axis in axes]
        self._strides = [math.prod(self._lengths[k + 1 :]) for k in range(len(axes))]
        self.names, self.size = tuple(names), math.prod(self._lengths)

    def columns(self, at: Selection) -> Columns:
        start, stop, step = at.indices(self.size) if isinstance(at, slice) else (0, 0, 0)
        found: Columns = {}
        for axis, length, stride in zip(self._axes, self._lengths, self._strides, strict=True):
            if step != 1 or stop <= start:
                rows = numbers_of(at, self.size) // stride % length
                found |= {name: column[rows] for name, column in axis.items()}
                continue
            # Runs of equal values are copied, which is far quicker than dividing every number.
            first, count = start // stride, (stop - 1) // stride + 1 - start // stride
            rows = np.arange(first, first + min(count, length)) % length
            for name, column in axis.items():
                values = values_of(column)[rows]
                if count > length:
                    values = values[None].repeat(-(-count // length), axis=0).ravel()[:count]
                if stride > 1:
                    lengths = np.full(count, stride)
                    lengths[0] -= start - first * stride
                    lengths[-1] -= (first + count) * stride - stop
                    values = values.repeat(lengths)
                found[name] = like(column, values)
        return {name: found[name] for name in self.names}

    def locate(self, columns: Columns) -> Indices:
        rows = np.array([locate(axis, columns) for axis in self._axes])
        return np.where((rows >= 0).all(axis=0), np.array(self._strides) @ rows, -1)

    def spread(self, names: Collection[str]) -> Iterator[tuple[Columns, int]]:
        part = self.part(names)
        return ((block.columns, self.size // part.size) for block in part.blocks())

    def part(self, names: Collection[str]) -> "Grid":
        """The grid of the axes that hold some factors; with none, one point with no factor."""
        axes = [axis for axis in self._axes if any(name in axis for name in names)]
        return Grid(axes, [name for axis in axes for name in axis])

    def with_axis(self, axis: Columns) -> "Grid":
        """The grid with one axis in place of all those that hold its factors."""
        return Grid([axis, *(x for x in self._axes if x.keys().isdisjoint(axis))], self.names)


class Table(Points):
    """The rows of a data frame. `listed` says whether it is the user's table of candidates."""

    def __init__(self, frame: pd.DataFrame | None, columns: Columns, listed: bool = True) -> None:
        self._frame, self._columns, self._listed = frame, columns, listed
        self.names = tuple(columns)
        self.size = len(next(iter(columns.values())) if frame is None else frame)

    @classmethod
    def of(cls, columns: Columns) -> "Table":
        """Points of our own. Their frame is slow to make, and is made only if it is asked for."""
        return cls(None, columns, listed=False)

    def columns(self, at: Selection) -> Columns:
        return {name: column[at] for name, column in self._columns.items()}

    def frame(self, at: Selection) -> pd.DataFrame:
        if self._frame is None:
            return super().frame(at)
        return self._frame.iloc[at].reset_index(drop=True)

    def rows(self, at: Selection) -> Indices:
        rows = numbers_of(at, self.size)
        return rows if self._listed else np.full_like(rows, -1)


class Numbered(Points):
    """The rows of a regressor matrix, known only by their numbers."""

    names = (CANDIDATE,)
    #: Making an index of text takes pandas longer than making the rest of a small frame.
    _header = pd.Index(names)

    def __init__(self, size: int) -> None:
        self.size = size

    def columns(self, at: Selection) -> Columns:
        return {CANDIDATE: self.rows(at).astype(float)}

    def frame(self, at: Selection) -> pd.DataFrame:
        return pd.DataFrame(self.rows(at)[:, None], columns=self._header.copy())

    def locate(self, columns: Columns) -> Indices:
        asked = columns[CANDIDATE]
        known = (asked >= 0) & (asked < self.size) & (asked % 1 == 0)
        return np.where(known, asked, -1).astype(np.intp)


class Subset(Points):
    """The points `kept` of another set."""

    def __init__(self, whole: Points, kept: Indices) -> None:
        self._whole, self.kept = whole, kept
        self.names, self.size = whole.names, len(kept)

    def columns(self, at: Selection) -> Columns:
        return self._whole.columns(self.kept[at])

    def frame(self, at: Selection) -> pd.DataFrame:
        return self._whole.frame(self.kept[at])

    def rows(self, at: Selection) -> Indices:
        return self._whole.rows(self.kept[at])


class Joined(Points):
    """One set, and then another."""

    def __init__(self, head: Points, tail: Points) -> None:
        self._head, self._tail = head, tail
        self.names, self.size = head.names, head.size + tail.size

    def _split(self, at: Selection) -> tuple[Selection, Indices, Indices]:
        """The selection in each set, and the order that puts the two parts back together."""
        if (
            isinstance(at, slice)
            and at.step is None
            and at.indices(self.size)[1] <= self._head.size
        ):
            return slice(*at.indices(self.size)), np.empty(0, np.intp), np.empty(0, np.intp)
        numbers = numbers_of(at, self.size)
        late = numbers >= self._head.size
        order = np.where(late, (~late).sum() + late.cumsum(), (~late).cumsum()) - 1
        return numbers[~late], numbers[late] - self._head.size, order

    def columns(self, at: Selection) -> Columns:
        early, late, order = self._split(at)
        head = self._head.columns(early)
        if not len(late):
            return head
        return {name: x[order] for name, x in stacked([head, self._tail.columns(late)]).items()}

    def locate(self, columns: Columns) -> Indices:
        early, late = self._head.locate(columns), self._tail.locate(columns)
        return np.where((early < 0) & (late >= 0), self._head.size + late, early)

    def frame(self, at: Selection) -> pd.DataFrame:
        early, late, order = self._split(at)
        head = self._head.frame(early)
        if not len(late):
            return head
        tail = self._tail.frame(late)
        both = pd.concat([head, tail], ignore_index=True) if len(head) else tail
        return both.reindex(columns=head.columns).iloc[order].reset_index(drop=True)

    def rows(self, at: Selection) -> Indices:
        early, late, order = self._split(at)
        head = self._head.rows(early)
        return np.concatenate([head, self._tail.rows(late)])[order] if len(late) else head


def runs_made(points: Points, allocation: Allocation) -> Columns | None:
    """The factors at the existing runs, if there are any."""
    return points.columns(allocation.fixed_indices) if len(allocation.fixed_indices) else None
