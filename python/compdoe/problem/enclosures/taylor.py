"""Taylor models: a polynomial in a box's own coordinates, each in [−1, 1], and a remainder."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from operator import add
from typing import Any

import numpy as np

from ...criteria.arrays import Array, Indices
from .intervals import ROUNDING, TINY, Exact, Interval
from .primitives import Primitive

#: A monomial is a whole number with these bits for each exponent, so that a product is a sum.
BITS = 8
ANY_DEGREE = (1 << BITS) - 2
#: Products of polynomials are kept whole up to this degree and this many pairs of terms.
_MOST_DEGREE, _MOST_PAIRS = 12, 256
#: Covers the rounding of a remainder's own arithmetic, which only adds and multiplies sizes.
SAFETY = 1 + 2.0**-30
#: An infinite remainder counts as this much, when it is shared among the sides.
MOST_BLAME = 1e30

#: In order of degree, starting with the constant.
Monomials = tuple[int, ...]


def _degree(monomial: int) -> int:
    return monomial % ((1 << BITS) - 1)


@lru_cache(maxsize=1024)
def union(*each: Monomials) -> tuple[Monomials, list[Indices]]:
    """The monomials of a sum, and where those of each part go."""
    found = tuple(sorted({x for some in each for x in some}, key=lambda x: (_degree(x), x)))
    place = {monomial: at for at, monomial in enumerate(found)}
    return found, [np.array([place[x] for x in some]) for some in each]


@lru_cache(maxsize=1024)
def pairs(left: Monomials, right: Monomials, degree: int) -> tuple[Monomials, Any, Any, Any]:
    """A product's monomials up to a degree, the pairs that make them, and where each run starts."""
    found = sorted(
        (_degree(a + b), a + b, i, j)
        for i, a in enumerate(left)
        for j, b in enumerate(right[: _count(right, degree - _degree(a))])
    )
    _, monomials, first, second = zip(*found, strict=True)
    starts = [at for at, x in enumerate(monomials) if not at or x != monomials[at - 1]]
    return tuple(monomials[at] for at in starts), np.array(first), np.array(second), starts


@lru_cache(maxsize=1024)
def _count(monomials: Monomials, degree: int) -> int:
    return sum(_degree(x) <= degree for x in monomials)


@lru_cache(maxsize=1024)
def exponents(monomials: Monomials, sides: int) -> Array:
    """The (sides, monomials) exponents."""
    packed = b"".join(x.to_bytes(sides, "little") for x in monomials)
    return np.frombuffer(packed, np.uint8).reshape(len(monomials), sides).T.astype(float)


def shares(amounts: Array) -> Array:
    """Amounts by side, as fractions of their sum."""
    amounts = np.fmin(amounts, MOST_BLAME)
    return np.asarray(amounts / (amounts.sum(axis=0) + TINY))


def _blend(inner: Interval, outer: Interval, share: float) -> Interval:
    """A mean of two intervals, with this `share` of the second."""
    loss = 2 * ROUNDING * (inner.largest + outer.largest) + TINY
    low = (1 - share) * inner.low + share * outer.low
    high = (1 - share) * inner.high + share * outer.high
    return Interval(low - loss, high + loss)


class Taylor:
    """A function on some boxes, which is within `error` of a polynomial.

    Attributes
    ----------
    monomials, coefficients
        The polynomial, as (monomials, scenarios or 1, boxes or 1).
    error
        The remainder, as (scenarios or 1, boxes or 1); infinite or NaN where nothing is known.
    blame
        Roughly how much of the remainder is due to each side. It only guides the splitting.
    whole
        Whether the function is itself a polynomial, of which no term has been dropped.
    """

    def __init__(
        self, monomials: Monomials, coefficients: Array, error: Any, blame: Array, whole: bool
    ) -> None:
        self.monomials, self.coefficients = monomials, coefficients
        self.error, self.blame, self.whole = error, blame, whole

    @classmethod
    def flat(cls, values: Interval, causes: Array) -> "Taylor":
        """A function of which only the range is known, with (sides, 1, 1) or wider `causes`."""
        centre, radius = map(np.atleast_2d, values.ball())
        return cls((0,), centre[None], radius, causes * np.minimum(radius, MOST_BLAME), True)

    @cached_property
    def sizes(self) -> Array:
        """The size of each coefficient."""
        return np.abs(self.coefficients)

    @cached_property
    def size(self) -> Any:
        """The most that the polynomial can reach."""
        return self.sizes.sum(axis=0)

    @cached_property
    def causes(self) -> Array:
        """Each side's share of the function's variation."""
        by_side = exponents(self.monomials, len(self.blame)) @ self.sizes.reshape(len(self), -1)
        return shares(by_side.reshape(-1, *self.sizes.shape[1:]) + self.blame)

    def __len__(self) -> int:
        return len(self.monomials)

    def range(self) -> Interval:
        """An enclosure of the values."""
        centre, reach = self.coefficients[0], (self.sizes[1:].sum(axis=0) + self.error) * SAFETY
        return Interval.around(centre - reach, centre + reach)

    def pick(self, scenarios: Any, boxes: Any) -> "Taylor":
        """One scenario for each of some boxes."""

        def picked(x: Array) -> Array:
            at = np.broadcast_arrays(scenarios * (x.shape[-2] > 1), boxes * (x.shape[-1] > 1))
            return x[..., at[0], at[1]][..., None, :]

        parts = map(picked, (self.coefficients, self.error, self.blame))
        return Taylor(self.monomials, next(parts), next(parts), next(parts), self.whole)

    def times(self, number: Exact) -> "Taylor":
        """A rational multiple."""
        if number == 1:
            return self
        near = float(number)
        error = abs(near) * (self.error + 2 * ROUNDING * self.size) * SAFETY + TINY * (
            1 + self.size
        )
        coefficients, blame = near * self.coefficients, abs(near) * self.blame
        return Taylor(self.monomials, coefficients, error, blame, self.whole)

    @classmethod
    def sum(cls, parts: Sequence["Taylor"]) -> "Taylor":
        """The sum of some models."""
        if len(parts) == 1:
            return parts[0]
        monomials, places = union(*(x.monomials for x in parts))
        size = reduce(add, (x.size for x in parts))
        coefficients = np.zeros((len(monomials), *size.shape))
        for part, place in zip(parts, places, strict=True):
            coefficients[place] += part.coefficients
        error = (reduce(add, (x.error for x in parts)) + ROUNDING * len(parts) * size) * SAFETY
        blame = reduce(add, (x.blame for x in parts))
        return cls(monomials, coefficients, error, blame, all(x.whole for x in parts))

    def total(self) -> "Taylor":
        """The sum over the scenarios, which all its arrays must have."""
        if len(self.size) == 1:
            return self
        error = (self.error + ROUNDING * len(self.size) * self.size).sum(0, keepdims=True) * SAFETY
        coefficients, blame = (x.sum(1, keepdims=True) for x in (self.coefficients, self.blame))
        return Taylor(self.monomials, coefficients, error, blame, self.whole)

    def _beside(self, other: "Taylor") -> tuple[Monomials, Array, Array]:
        monomials, places = union(self.monomials, other.monomials)
        left, right = (np.zeros((len(monomials), *x.size.shape)) for x in (self, other))
        left[places[0]], right[places[1]] = self.coefficients, other.coefficients
        return monomials, left, right

    def where(self, kept: Any, other: "Taylor") -> "Taylor":
        """This model where it is `kept`, and elsewhere the other."""
        monomials, left, right = self._beside(other)
        error = np.where(kept, self.error, other.error)
        blame = np.where(kept, self.blame, other.blame)
        whole = self.whole and other.whole
        return Taylor(monomials, np.where(kept, left, right), error, blame, whole)

    def or_flat(self, values: Interval, causes: Array | None = None) -> "Taylor":
        """The plain enclosure, wherever it is narrower than the remainder."""
        kept = self.error < (values.high - values.low) / 2 + 8 * ROUNDING * self.size
        if kept.all():
            return self
        return self.where(kept, Taylor.flat(values, self.causes if causes is None else causes))

    def __mul__(self, other: "Taylor") -> "Taylor":
        degree = _degree(self.monomials[-1]) + _degree(other.monomials[-1])
        whole = self.whole and other.whole
        small = degree <= _MOST_DEGREE and len(self) * len(other) <= _MOST_PAIRS
        error = self.error * (other.size + other.error) + other.error * self.size
        error = error + ROUNDING * min(len(self), len(other)) * self.size * other.size
        blame = self.blame * (other.size + other.error) + other.blame * self.size
        if len(self) == 1 or len(other) == 1:
            monomials = max(self.monomials, other.monomials, key=len)
            coefficients = self.coefficients * other.coefficients
        else:
            kept = degree if whole and small else 2
            monomials, left, right, starts = pairs(self.monomials, other.monomials, kept)
            coefficients = self.coefficients[left] * other.coefficients[right]
            if len(starts) < len(left):
                coefficients = np.add.reduceat(coefficients, starts)
            if kept < degree:
                (a0, a1, a2, a3), (b0, b1, b2, b3) = self._by_degree(), other._by_degree()
                dropped = a0 * b3 + a1 * (b2 + b3) + a2 * (b1 + b2 + b3) + a3 * (b0 + b1 + b2 + b3)
                error, whole = error + dropped, False
                blame = blame + dropped / 2 * (self.causes + other.causes)
        return Taylor(monomials, coefficients, error * SAFETY + TINY, blame, whole)

    def _by_degree(self) -> list[Any]:
        """The sizes of the terms of degree 0, 1, 2 and more."""
        one, two, sizes = _count(self.monomials, 1), _count(self.monomials, 2), self.sizes
        return [sizes[0], sizes[1:one].sum(axis=0), sizes[one:two].sum(0), sizes[two:].sum(0)]

    def _affine(self, slope: Any, shift: Any) -> "Taylor":
        coefficients = self.coefficients * slope
        coefficients[0] += shift
        error = abs(slope) * (self.error + ROUNDING * self.size) + ROUNDING * abs(shift)
        blame = abs(slope) * self.blame
        return Taylor(self.monomials, coefficients, error * SAFETY + TINY, blame, False)

    def through(self, function: Primitive, span: Interval) -> tuple["Taylor", Interval]:
        """A function of this one, whose values are in `span`; and the plain enclosure of that."""
        centre = np.minimum(np.maximum(self.coefficients[0], span.low), span.high)
        centre, low, high = np.broadcast_arrays(centre, span.low, span.high)
        third = _blend(Interval(centre, centre), span, 1 / 3) & span
        nested = Interval(np.array([centre, third.low, low]), np.array([centre, third.high, high]))
        values = function.value(nested)
        slopes, curvatures = function.slopes(nested, values)
        # The rest of the series is half a mean of the curvature along the way, weighted by 1 − s.
        inner = curvatures[1]
        if function.steady:  # by Jensen's inequality, the mean lies between these two
            chord = _blend(curvatures[0], curvatures[2], 1 / 3)
            mean = Interval(np.minimum(inner.low, chord.low), np.maximum(inner.high, chord.high))
        else:
            mean = _blend(inner, curvatures[2], 4 / 9)
        (f0, r0), (f1, r1), (f2, r2) = values[0].ball(), slopes[0].ball(), mean.ball()
        reach = np.maximum(high - centre, centre - low)
        step = self._affine(np.ones_like(centre), -centre)
        found = (step * step._affine(f2 / 2, f1))._affine(np.ones_like(centre), f0)
        own = r0 + reach * (r1 + reach * (r2 / 2 + TINY))
        found.error = (found.error + own) * SAFETY + TINY
        found.blame = found.blame + self.causes * np.fmin(own, MOST_BLAME)
        return found.or_flat(values[2], self.causes), values[2]
