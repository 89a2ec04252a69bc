"""Arrays of intervals, rounded outwards. An end that is not known is infinite, never NaN."""

from fractions import Fraction
from typing import Any

import numpy as np

#: Twice what one sum or product can lose, so that it also covers the widening itself.
ROUNDING = 2.0**-51
#: The relative error that is allowed to NumPy's elementary functions: 64 units in the last place.
ELEMENTARY = 2.0**-46
#: Underflow loses less than the first, and an overflow stands for more than the second.
TINY, HUGE = 1e-300, 1e300

Exact = int | Fraction


class Interval:
    """The numbers from `low` to `high`, which broadcast together."""

    __slots__ = ("high", "low")

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high

    @classmethod
    def around(cls, low: Any, high: Any, error: float = ROUNDING) -> "Interval":
        """Between ends that have a relative `error`. An end that is 0 is taken to be exact."""
        low, high = np.minimum(low, HUGE), np.maximum(high, -HUGE)
        low = low - (abs(low) * error + 2 * TINY * (low != 0))
        high = high + (abs(high) * error + 2 * TINY * (high != 0))
        return cls(np.fmax(low, -np.inf), np.fmin(high, np.inf))

    @classmethod
    def of(cls, number: Exact) -> "Interval":
        """A rational number."""
        near = np.float64(number)
        if float(near) == number:
            return cls(near, near)
        return cls(np.nextafter(near, -np.inf), np.nextafter(near, np.inf))

    @property
    def largest(self) -> Any:
        """The greatest size."""
        return np.maximum(-self.low, self.high)

    @property
    def smallest(self) -> Any:
        """The least size."""
        return np.maximum(np.maximum(self.low, -self.high), 0.0) + 0.0

    def ball(self) -> tuple[Any, Any]:
        """A centre and a radius."""
        centre = self.low / 2 + self.high / 2
        centre = np.where(np.isfinite(centre), centre, 0.0)
        return centre, np.maximum(self.high - centre, centre - self.low) * (1 + ROUNDING)

    def __getitem__(self, at: Any) -> "Interval":
        return Interval(self.low[at], self.high[at])

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(np.fmax(self.low, other.low), np.fmin(self.high, other.high))

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval.around(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        a, b, c, d = (
            _product(x, y) for x in (self.low, self.high) for y in (other.low, other.high)
        )
        return Interval.around(
            np.minimum(np.minimum(a, b), np.minimum(c, d)),
            np.maximum(np.maximum(a, b), np.maximum(c, d)),
        )

    def total(self) -> "Interval":
        """The sum along the first axis, which is kept."""
        if len(self.low) == 1:
            return self
        wide = Interval.around(self.low, self.high, ROUNDING * len(self.low))
        return Interval.around(wide.low.sum(0, keepdims=True), wide.high.sum(0, keepdims=True))

    def times(self, number: Exact) -> "Interval":
        """A rational multiple, which keeps whole numbers whole if it is a power of 2."""
        if number < 0:
            return -self.times(-number)
        if number == 1:
            return self
        near = float(number)
        if not TINY < near < HUGE:
            return self * Interval.of(number)
        error = 0.0 if near == number and np.frexp(near)[0] == 0.5 else 2 * ROUNDING
        low, high = (x * near + TINY * np.sign(x) for x in (self.low, self.high))
        return Interval.around(low, high, error)

    def power(self, exponent: Exact, odd: bool) -> "Interval":
        """The size to a power, with the sign of the base if `odd`."""
        if exponent == 1 and odd:
            return self
        near = float(exponent)
        ends = self.smallest**near, self.largest**near
        low, high = ends if near >= 0 else ends[::-1]
        # The last digit of an exponent counts up to log(HUGE) times.
        size = Interval.around(low, high + TINY, ELEMENTARY * (1 if near == exponent else 16))
        low, high = np.maximum(size.low, 0.0), size.high
        if not odd:
            return Interval(low, high)
        # Doubles take 1/0 to be +∞, from whichever side the 0 is reached.
        below = (self.high < 0) if exponent <= 0 else (self.high <= 0) & (self.low < 0)
        return Interval(np.where(self.low >= 0, low, -high), np.where(below, -low, high))


def _product(left: Any, right: Any) -> Any:
    """A product that is 0 only if a factor is, whatever the other."""
    product = left * right
    return np.where((left == 0) | (right == 0), 0.0, product + np.copysign(TINY, product))


ONE = Interval.of(1)
