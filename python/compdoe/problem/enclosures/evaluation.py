"""Terms on many boxes at once, as plain intervals and as Taylor models."""

from collections.abc import Iterator
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from ...criteria.arrays import Array, Indices
from .boxes import Layout
from .graph import Term
from .intervals import ONE, Exact, Interval
from .primitives import PRIMITIVES, power
from .taylor import BITS, Taylor

#: Work is counted in numbers handled, each about 10 ns. An operation costs this many to start.
OVERHEAD = 4000
#: A box is split into branches when no more steps than this are undecided in it.
_MOST_UNDECIDED = 4
#: A floor with more values than this in a box is narrowed by cutting the box.
_MOST_VALUES = 8
#: Higher whole powers are not multiplied out.
_MOST_POWER = 12


class Evaluation:
    """The enclosures of terms on some boxes, as (scenarios or 1, boxes or 1) arrays.

    They hold at the points of a box at which its assumptions on the steps are true.

    Attributes
    ----------
    empty
        Whether each box has been found to have no such point.
    calls, numbers
        The work so far: the operations, and the numbers that they handled.
    """

    def __init__(self, layout: Layout, boxes: Array) -> None:
        self.layout, self.boxes = layout, boxes
        self.low, self.high = np.ascontiguousarray(boxes.transpose(1, 2, 0))
        self.centres, self.radii = Interval(self.low, self.high)[: layout.count].ball()
        self.empty = np.zeros(len(boxes), dtype=bool)
        self.calls = self.numbers = 0
        self._plain: dict[Term, Interval] = {}
        self._taylor: dict[Any, Taylor] = {}
        self._unassumed: dict[Term, Interval] = {}
        self._blameless = np.zeros((layout.count, 1, 1))

    def count(self, calls: int, numbers: int) -> None:
        """Add some work."""
        self.calls, self.numbers = self.calls + calls, self.numbers + numbers

    def sides(self, at: Indices) -> tuple[Array, Array]:
        """The (boxes, sides) ends of some boxes."""
        return self.boxes[at, 0, : self.layout.count], self.boxes[at, 1, : self.layout.count]

    def plain(self, term: Term) -> Interval:
        """By interval arithmetic, narrowed by the Taylor models that are known already."""
        if not term.factors:
            return term.range
        if term not in self._plain:
            if term.kind == "factor":
                at = self.layout.sides[term]
                found = Interval(self.low[at : at + 1], self.high[at : at + 1])
            else:
                found = term.enclose(self.plain)
                self.count(len(term.operands), 4 * len(term.operands) * found.low.size)
            if term in self.layout.steps:
                found = self._assumed(term, found)
            elif term in self._taylor:
                found &= self._taylor[term].range()
            self._plain[term] = found
        return self._plain[term]

    def _assumed(self, step: Term, found: Interval) -> Interval:
        columns, _, members = self.layout.steps[step]
        self._unassumed[step] = found
        low, high = self.low[columns][members], self.high[columns][members]
        self.empty |= ((found.low > high) | (found.high < low)).any(axis=0)
        return Interval(np.clip(found.low, low, high), np.clip(found.high, low, high))

    def constant(self, values: Interval) -> Taylor:
        """The Taylor model of something that does not move."""
        centre, radius = map(np.atleast_2d, values.ball())
        return Taylor((0,), centre[None], radius, self._blameless, True)

    def taylor(self, term: Term) -> Taylor:
        """As a Taylor model."""
        if term not in self._taylor:
            found = self._modelled(term) if term.factors else self.constant(term.range)
            self._taylor[term] = found
        return self._taylor[term]

    def counted(self, found: Taylor, calls: int) -> Taylor:
        """A model, once the work of some operations of its size has been added."""
        self.count(
            calls, calls * (found.coefficients.size + found.blame.size + 2 * found.error.size)
        )
        return found

    def _modelled(self, term: Term) -> Taylor:
        if term.kind == "factor":
            at = self.layout.sides[term]
            line = np.array([self.centres[at], self.radii[at]])[:, None]
            return Taylor((0, 1 << BITS * at), line, np.zeros((1, 1)), self._blameless, True)
        if term.kind == "sum":
            return self._sum(term)
        if term.kind == "product":
            return self._product(term)
        first = self.taylor(term.operands[0])
        if term.kind == "within":
            return first
        if term.kind in PRIMITIVES:
            span = self.plain(term.operands[0])
            found, self._plain[term] = first.through(PRIMITIVES[term.kind], span)
            return self.counted(found, 8)
        if term.kind != "select":
            causes = reduce(add, (self.taylor(x).causes for x in term.operands))
            return self.counted(Taylor.flat(self.plain(term), causes), 1)
        test, (yes, no) = self.plain(term.operands[0]), map(self.taylor, term.operands[1:])
        found, decided = yes.where(test.low > 0, no), test.low == test.high
        if not decided.all():
            found = found.where(decided, Taylor.flat(self.plain(term), first.causes))
        return self.counted(found, 2)

    def _sum(self, term: Term) -> Taylor:
        moving, still = [], []
        for x, coefficient in term.items():
            if x.factors:
                moving.append(self.taylor(x).times(coefficient))
            else:
                still.append(x.range.times(coefficient))
        moving += [self.constant(reduce(add, still))] if still else []
        return self.counted(Taylor.sum(moving), (len(moving) + 1) // 2)

    def _product(self, term: Term) -> Taylor:
        each = list(zip(term.operands, term.detail, strict=True))
        parts = [self._power(x, *exponent) for x, exponent in each if x.factors]
        if still := [x.range.power(*exponent) for x, exponent in each if not x.factors]:
            parts.insert(0, self.constant(reduce(mul, still)))
        return self.finite(term, self.counted(reduce(mul, parts), 3 * len(parts) - 3))

    def finite(self, term: Term, model: Taylor) -> Taylor:
        """A term's model, with its plain enclosure instead where that fails."""
        return model if np.isfinite(model.error).all() else model.or_flat(self.plain(term))

    def _power(self, base: Term, exponent: Exact, odd: bool) -> Taylor:
        if exponent == 1 and odd:
            return self.taylor(base)
        key = base, exponent, odd
        if key not in self._taylor:
            if isinstance(exponent, int) and 1 < exponent <= _MOST_POWER and odd == exponent % 2:
                found = self.counted(
                    self._power(base, exponent - 1, not odd) * self.taylor(base), 3
                )
            else:
                inner = self.taylor(base)
                found = self.counted(inner.through(power(exponent, odd), self.plain(base))[0], 9)
            self._taylor[key] = found
        return self._taylor[key]

    def assumptions(self) -> Iterator[Taylor]:
        """The walls that the assumptions on steps put across boxes; 1 on the other boxes."""
        for step, found in list(self._unassumed.items()):
            columns, samples, _ = self.layout.steps[step]
            low, high, found = self.low[columns], self.high[columns], found[samples]
            # The sign is at least 0 or 1 only from 0 on, and the floor is at most k below k + 1.
            ends = (low, high + 1) if step.kind == "floor" else (0 * low, 0 * high)
            binding = found.low < low, found.high > high
            for way, end, binds in zip((1, -1), ends, binding, strict=True):
                if binds.any():
                    which, each = binds.argmax(axis=0), np.arange(len(self.boxes))
                    inner = self.taylor(step.operands[0]).pick(samples[which], each).times(way)
                    limit = Interval(*[-way * end[which, each]] * 2) + Interval(0.0, step.detail)
                    wall = Taylor.sum([inner, self.constant(Interval(limit.high, limit.high))])
                    yield self.counted(wall.where(binds.any(axis=0), self.constant(ONE)), 4)

    def branches(self) -> tuple[Indices, Array]:
        """For each box, the column of a step to branch on, or −1; and where to cut its values."""
        low, high = np.zeros((2, *self.low.shape))
        for step in self._unassumed:
            columns, samples, _ = self.layout.steps[step]
            found = self._plain[step][samples]
            low[columns], high[columns] = found.low, found.high
        few = (high > low) & (high - low < _MOST_VALUES)
        first, each = few.argmax(axis=0), np.arange(len(self.boxes))
        ready = few.any(axis=0) & ((few.sum(0) <= _MOST_UNDECIDED) | self.layout.slim(self.boxes))
        return np.where(ready, first, -1), np.floor((low[first, each] + high[first, each]) / 2)
