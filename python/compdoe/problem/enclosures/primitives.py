"""The few smooth functions that all others are written in, each with two derivatives."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..formulas.functions import special
from .intervals import ELEMENTARY, ONE, TINY, Exact, Interval

#: The relative error that is allowed to SciPy's special functions, and to short formulas.
SPECIAL = 2.0**-38
HALF = Fraction(1, 2)
_ROOT_TWO_PI = Interval.around(math.sqrt(2 * math.pi), math.sqrt(2 * math.pi), ELEMENTARY)
#: Terms of a series in x/k!, for |x| below 1, after which the rest is below rounding.
_SERIES = 20


class Primitive(NamedTuple):
    """A function's enclosure; and those of its two derivatives, given the argument and value.

    It is `steady` if the fourth derivative keeps its sign wherever the second is bounded.
    """

    value: Callable[[Interval], Interval]
    slopes: Callable[[Interval, Interval], tuple[Interval, Interval]]
    steady: bool = False


def _rising(
    function: Callable[[Any], Any],
    error: float = ELEMENTARY,
    least: float = -np.inf,
    absolute: float = TINY,
) -> Callable[[Interval], Interval]:
    """The enclosure of a rising function, which is at `least` something."""

    def value(x: Interval) -> Interval:
        found = Interval.around(function(x.low) - absolute, function(x.high) + absolute, error)
        return Interval(np.maximum(found.low, least), found.high)

    return value


def _on_positives(value: Callable[[Interval], Interval]) -> Callable[[Interval], Interval]:
    """Nothing is claimed where the argument may not be above 0, since poles lie there."""

    def guarded(x: Interval) -> Interval:
        found, safe = value(x), x.low > 0
        return Interval(np.where(safe, found.low, -np.inf), np.where(safe, found.high, np.inf))

    return guarded


def _valley(
    function: Callable[[Any], Any], bottom: float, error: float, absolute: float
) -> Callable[[Interval], Interval]:
    """The enclosure of a function that falls until about `bottom`, and then rises."""

    def value(x: Interval) -> Interval:
        low = function(np.clip(bottom, x.low, x.high))
        high = np.maximum(function(x.low), function(x.high))
        return Interval.around(low - absolute, high + absolute, error)

    return value


def _wave(function: np.ufunc, crest: float) -> Callable[[Interval], Interval]:
    """The enclosure of sin or cos, which has a `crest` at this fraction of a turn."""

    def value(x: Interval) -> Interval:
        turns = Interval.around(x.low / (2 * np.pi), x.high / (2 * np.pi), ELEMENTARY)

        def passes(phase: float) -> Any:
            return np.floor(turns.high - phase + ELEMENTARY) >= turns.low - phase - ELEMENTARY

        ends = function(x.low), function(x.high)
        low = np.where(passes(crest + 0.5), -1.0, np.minimum(*ends) - ELEMENTARY)
        return Interval(low, np.where(passes(crest), 1.0, np.maximum(*ends) + ELEMENTARY))

    return value


def _moment(order: int) -> Callable[[Interval], Interval]:
    """∫ s^order·exp(sx) ds over (0, 1): (eˣ − 1)/x and its derivatives."""

    def function(x: Any) -> Any:
        near, far = 0.0, np.expm1(x) / x
        for k in range(1, order + 1):
            far = (np.exp(x) - k * far) / x
        for k in range(_SERIES, -1, -1):
            near = 1 / (order + k + 1) + near * x / (k + 1)
        return np.where(abs(x) < 1, near, np.where(x > 700, np.nan, far))

    return _rising(function, SPECIAL, 0.0)


def _log_extreme(x: Any) -> Any:
    return np.where(x < -40, x, np.log(-np.expm1(-np.exp(x))))


def _zeta(order: int, x: Interval) -> Interval:
    """Hurwitz's zeta function, which gives the derivatives of digamma."""
    falling = _rising(lambda x: -special().zeta(order, np.maximum(x, TINY)), SPECIAL)
    return -_on_positives(falling)(x)


_exp = _rising(np.exp, least=0.0)
_log = _rising(np.log)
_logistic = _rising(lambda x: 1 / (1 + np.exp(-x)), least=0.0)
_bell = _rising(lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, least=0.0)  # up to 0
_sin, _cos = _wave(np.sin, 0.25), _wave(np.cos, 0.0)
_digamma = _on_positives(_rising(lambda x: special().psi(x), SPECIAL, absolute=SPECIAL))
_lgamma = _valley(lambda x: special().gammaln(x), 1.4616321449683623, SPECIAL, SPECIAL)


def _square(x: Interval) -> Interval:
    return x.power(2, False)


def _arc_slopes(x: Interval, sign: int, exponent: Exact) -> tuple[Interval, Interval]:
    """For a function whose slope is (1 + sign·x²) to a power."""
    base = ONE + _square(x).times(sign)
    base = Interval(np.maximum(base.low, 0.0), np.maximum(base.high, 0.0))
    curvature = (x * base.power(exponent - 1, False)).times(2 * sign * exponent)
    return base.power(exponent, False), curvature


def _log_pnorm_slopes(x: Interval, value: Interval) -> tuple[Interval, Interval]:
    # The slope falls, so its ends bound it; and the curvature is a truncated variance less 1.
    high, low = (
        _exp(-_square(end).times(HALF) - PRIMITIVES["log_pnorm"].value(end))
        for end in (Interval(x.low, x.low), Interval(x.high, x.high))
    )
    slope = Interval(low.low, high.high) * _ROOT_TWO_PI.power(-1, False)
    return slope, -(slope * (x + slope)) & Interval(-1.0, 0.0)


def _log_extreme_slopes(x: Interval, value: Interval) -> tuple[Interval, Interval]:
    power = _exp(x)
    slope = _moment(0)(power).power(-1, False)
    return slope, slope * (ONE - power - slope)


def _qnorm_slopes(x: Interval, value: Interval) -> tuple[Interval, Interval]:
    slope = _exp(_square(value).times(HALF)) * _ROOT_TWO_PI
    return slope, value * _square(slope)


PRIMITIVES = {
    "exp": Primitive(_exp, lambda x, f: (f, f), steady=True),
    # Of the size, so that the logarithm of a product is a sum whatever the signs.
    "log": Primitive(
        lambda x: _log(Interval(x.smallest, x.largest)),
        lambda x, f: (x.power(-1, True), -x.power(-2, False)),
        steady=True,
    ),
    "sin": Primitive(_sin, lambda x, f: (_cos(x), -f)),
    "cos": Primitive(_cos, lambda x, f: (-_sin(x), -f)),
    "atan": Primitive(_rising(np.arctan), lambda x, f: _arc_slopes(x, 1, -1)),
    "asinh": Primitive(_rising(np.arcsinh), lambda x, f: _arc_slopes(x, 1, -HALF)),
    "asin": Primitive(
        _rising(lambda x: np.arcsin(np.clip(x, -1, 1))), lambda x, f: _arc_slopes(x, -1, -HALF)
    ),
    "qnorm": Primitive(
        _rising(lambda x: special().ndtri(np.clip(x, 0, 1)), SPECIAL, absolute=SPECIAL),
        _qnorm_slopes,
    ),
    "lgamma": Primitive(_on_positives(_lgamma), lambda x, f: (_digamma(x), _zeta(2, x))),
    "digamma": Primitive(_digamma, lambda x, f: (_zeta(2, x), _zeta(3, x).times(-2))),
    "trigamma": Primitive(
        lambda x: _zeta(2, x), lambda x, f: (_zeta(3, x).times(-2), _zeta(4, x).times(6))
    ),
    # log(1 + eˣ), log Φ(x) and log(1 − exp(−eˣ)), which keep their digits in the tails.
    "softplus": Primitive(
        _rising(lambda x: np.logaddexp(0.0, x), least=0.0),
        lambda x, f: (_logistic(x), _bell(-Interval(x.smallest, x.largest))),
    ),
    "log_pnorm": Primitive(_rising(lambda x: special().log_ndtr(x), SPECIAL), _log_pnorm_slopes),
    "log_extreme": Primitive(_rising(_log_extreme, absolute=ELEMENTARY), _log_extreme_slopes),
    # x·eˣ and (eˣ − 1)/x, which hold the limits of x^h·log(x) and of ratios such as that at 0.
    "x_exp": Primitive(
        _valley(lambda x: np.maximum(x, -700) * np.exp(np.maximum(x, -700)), -1, ELEMENTARY, TINY),
        lambda x, f: ((power := _exp(x)) + f, power.times(2) + f),
    ),
    "exprel": Primitive(_moment(0), lambda x, f: (_moment(1)(x), _moment(2)(x))),
}


@lru_cache(maxsize=256)
def power(exponent: Exact, odd: bool) -> Primitive:
    """The size to a power, with the sign of the base if `odd`."""

    def slopes(x: Interval, value: Interval) -> tuple[Interval, Interval]:
        curvature = x.power(exponent - 2, odd).times(exponent * (exponent - 1))
        if exponent in (0, 1):  # the corner at 0 does not show in the formula
            reach = np.where(x.smallest > 0, 0.0, np.inf)
            curvature = Interval(-reach, reach)
        return x.power(exponent - 1, not odd).times(exponent), curvature

    return Primitive(lambda x: x.power(exponent, odd), slopes, exponent < 2)
