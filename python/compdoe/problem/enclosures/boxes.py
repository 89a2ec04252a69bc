"""Boxes that cover a region, and how they are narrowed and split.

A box is a (2, columns) array of lower and upper ends. Its first columns are its sides, one for each
factor that is used. The others hold the values that each step (a sign or a floor) is assumed to
take, so that a box with a kink in it can be split into its smooth branches.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import EPSILON, Array, Indices, Mask
from .graph import Term
from .translation import Translator

#: A side this near to 0, as a share of its interval, is cut in ratio: curves may rise only there.
_NEAR_ZERO = 1 / 16
#: The overestimate that is due to a side falls about this many times when it is halved.
_GAIN = 4.0
#: No side is starved of cuts: each counts as at least this share of the one most to blame.
_LEAST_BLAME = 1e-3
#: Kinks that share a side this narrow are not parted by cutting it.
_SLIM = 1e-4


class Classes(NamedTuple):
    """The scenarios in which a step is the same: its columns, one of each, and the class of all."""

    columns: slice
    samples: Indices
    members: Indices


def _inside(terms: Iterable[Term]) -> list[Term]:
    found = set(waiting := list(terms))
    while waiting:
        fresh = set(waiting.pop().operands) - found
        found |= fresh
        waiting += fresh
    return sorted(found, key=lambda x: x.number)


class Layout:
    """The columns of the boxes for some terms.

    Attributes
    ----------
    sides, steps
        The column of each factor, and the columns of each step.
    root
        The one box that covers the space, as (1, 2, columns).
    """

    def __init__(self, translator: Translator, terms: Iterable[Term]) -> None:
        every = _inside(terms)
        leaves = [x for x in every if x.kind == "factor"]
        self.sides = {leaf: at for at, leaf in enumerate(leaves)}
        self._levels = {
            at: translator.levels[x.detail]
            for x, at in self.sides.items()
            if x.detail in translator.levels
        }
        self.count = start = len(leaves)
        self.steps: dict[Term, Classes] = {}
        for step in (x for x in every if x.kind in ("sign", "floor") and x.factors):
            values = np.broadcast_arrays(np.zeros((1, 1)), *(x.range.low for x in step.parameters))
            _, samples, members = np.unique(np.hstack(values), True, True, axis=0)
            self.steps[step] = Classes(slice(start, start + len(samples)), samples, members.ravel())
            start += len(samples)
        ends = [(x.range.low, x.range.high) for x in leaves]
        self.root = (
            np.array(ends + [(-np.inf, np.inf)] * (start - self.count)).reshape(-1, 2).T[None]
        )
        self.widths = np.maximum(np.diff(self.root[0, :, : self.count], axis=0)[0], 1e-300)

    def snapped(self, boxes: Array) -> Array:
        """The same boxes, in which each side that has levels now ends at two of them."""
        for at, levels in self._levels.items():
            padded = np.concatenate([[-np.inf], levels, [np.inf]])
            boxes[:, 0, at] = padded[np.searchsorted(levels, boxes[:, 0, at]) + 1]
            boxes[:, 1, at] = padded[np.searchsorted(levels, boxes[:, 1, at], "right")]
        return boxes

    def points(self, settings: Array) -> Array:
        """A box of one point at each row of settings, or at the nearest levels."""
        boxes = np.repeat(self.root, len(settings), axis=0)
        boxes[:, :, : self.count] = settings[:, None]
        for at, levels in self._levels.items():
            nearest = np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, settings[:, at])
            boxes[:, :, at] = levels[nearest, None]
        return boxes

    def tidied(self, boxes: Array) -> Array:
        """The short decimals that some tiny boxes are at, since a formula's ties lie there."""
        low, high = self.root[0, :, : self.count]
        short = [[float(f"{x:.12g}") for x in row] for row in boxes[:, 0, : self.count]]
        return np.asarray(np.clip(short, low, high))

    def spans(self, boxes: Array) -> Array:
        """Each side as a share of its interval; 0 if rounding leaves nothing to cut."""
        low, high = boxes[:, 0, : self.count], boxes[:, 1, : self.count]
        return np.asarray((high - low) / self.widths * (high - low > 64 * EPSILON * abs(high)))

    def slim(self, boxes: Array) -> Mask:
        """Whether each box is so narrow that the kinks in it must coincide."""
        spans = self.spans(boxes)
        return np.asarray(((spans > 0) & (spans < _SLIM)).any(axis=1) | ~spans.any(axis=1))

    def halved(self, boxes: Array, blame: Array, times: int) -> tuple[Array, Indices]:
        """The boxes, cut some `times` across the sides most to `blame`; and the parent of each."""
        parents: Indices = np.arange(len(boxes))
        blame = blame + _LEAST_BLAME * blame.max(axis=1, keepdims=True, initial=1e-100)
        for _ in range(times if self.count else 0):
            urgency = blame * self.spans(boxes) ** 0.25
            each, side = np.arange(len(boxes)), urgency.argmax(axis=1)
            low, high = boxes[each, 0, side], boxes[each, 1, side]
            steep = (low >= 0) & (high <= _NEAR_ZERO * self.widths[side])
            ratio = np.sqrt(np.maximum(low / np.where(high > 0, high, 1.0), _NEAR_ZERO**2))
            cut = np.clip(np.where(steep, high * ratio, low / 2 + high / 2), low, high)
            left, right, blame = boxes.copy(), boxes.copy(), blame.copy()
            left[each, 1, side] = cut
            stepped = np.isin(side, list(self._levels)) if self._levels else False
            right[each, 0, side] = np.where(stepped, np.nextafter(cut, np.inf), cut)
            blame[each, side] /= _GAIN
            cuts = urgency[each, side] > 0
            left[~cuts] = boxes[~cuts]
            boxes = self.snapped(np.concatenate([left, right[cuts]]))
            parents, blame = np.append(parents, parents[cuts]), np.vstack([blame, blame[cuts]])
        return boxes, parents

    def pieces(self, times: int) -> Array:
        """The whole space, halved some times."""
        return self.halved(self.root, np.ones((1, self.count)), times)[0]

    def branched(self, boxes: Array, columns: Indices, cuts: Array) -> Array:
        """Each box with a step assumed to be at most its cut; then each with it above."""
        left, right, each = boxes.copy(), boxes.copy(), np.arange(len(boxes))
        left[each, 1, columns], right[each, 0, columns] = cuts, cuts + 1
        return np.concatenate([left, right])
