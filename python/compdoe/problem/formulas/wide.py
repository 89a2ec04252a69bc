"""Arrays with about 31 digits: each number is the unevaluated sum of two doubles."""

import math
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .machine import Number

#: Multiplying by this splits a double into halves whose products are exact.
_SPLITTER = 2.0**27 + 1
#: exp() halves its argument so often that this many terms of the series are enough.
_HALVINGS, _TERMS = 8, 10
#: Beyond this argument of exp() the low part would underflow, or a split would overflow.
_LARGEST_EXPONENT = 650.0
_DIGITS = 40
_LOCAL = threading.local()


class Wide(Number):
    """The numbers `high + low`. Where they overflow or are undefined, they act as doubles do."""

    __slots__ = ("high", "low")

    def __init__(self, high: Any, low: Any = 0.0) -> None:
        self.high, self.low = high, low

    @property
    def doubles(self) -> Any:
        return self.high

    def chosen(self, test: Any, yes: Any, no: Any) -> "Wide":
        return _where(test, _wide(yes), _wide(no))

    def apply(self, function: np.ufunc, *operands: Any) -> Any:
        wide, name = [_wide(x) for x in operands], function.__name__
        plain = function(*(x.high for x in wide))
        if name in _COMPARISONS:
            return np.where(wide[0].high == wide[1].high, function(wide[0].low, wide[1].low), plain)
        if plain.dtype == bool:
            return plain
        found = _QUICK[name](*wide) if name in _QUICK else _by_mpmath(name, wide[-1])
        return _where(np.isfinite(found.high + found.low), found, Wide(plain))


WIDE_PI = Wide(np.float64(np.pi), 1.2246467991473532e-16)
_LOG_2 = Wide(0.6931471805599453, 2.3190468138462996e-17)
_ONE = Wide(1.0)


def _wide(x: Any) -> Wide:
    return x if isinstance(x, Wide) else Wide(np.asarray(x, dtype=float))


def _where(test: Any, yes: Wide, no: Wide) -> Wide:
    return Wide(np.where(test, yes.high, no.high), np.where(test, yes.low, no.low))


def _exact_sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _tidy(large: Any, small: Any) -> Wide:
    total = large + small
    return Wide(total, small - (total - large))


def _halves(a: Any) -> tuple[Any, Any]:
    spread = _SPLITTER * a
    upper = spread - (spread - a)
    return upper, a - upper


def _add(a: Wide, b: Wide) -> Wide:
    (high, lost), (low, least) = _exact_sum(a.high, b.high), _exact_sum(a.low, b.low)
    first = _tidy(high, lost + low)
    return _tidy(first.high, first.low + least)


def _negative(a: Wide) -> Wide:
    return Wide(-a.high, -a.low)


def _subtract(a: Wide, b: Wide) -> Wide:
    return _add(a, _negative(b))


def _multiply(a: Wide, b: Wide) -> Wide:
    product, (a1, a2), (b1, b2) = a.high * b.high, _halves(a.high), _halves(b.high)
    lost = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2
    return _tidy(product, lost + (a.high * b.low + a.low * b.high))


def _divide(a: Wide, b: Wide) -> Wide:
    first = np.divide(a.high, b.high)
    return _tidy(first, _subtract(a, _multiply(b, Wide(first))).high / b.high)


def _shifted(a: Wide, power: Any) -> Wide:
    return Wide(np.ldexp(a.high, power), np.ldexp(a.low, power))


def _sqrt(a: Wide) -> Wide:
    root = Wide(np.sqrt(a.high))
    return _tidy(root.high, _subtract(a, _multiply(root, root)).high / (2 * root.high))


@cache
def _series() -> list[Wide]:
    return [_divide(_ONE, Wide(float(math.factorial(k)))) for k in range(_TERMS, 0, -1)]


def _reduced(a: Wide) -> tuple[Wide, Any]:
    """The s and k with exp(a) = (1 + s)·2ᵏ."""
    power = np.where(np.abs(a.high) < _LARGEST_EXPONENT, np.rint(a.high / _LOG_2.high), np.nan)
    small = _shifted(_subtract(a, _multiply(_LOG_2, Wide(power))), -_HALVINGS)
    rest = Wide(0.0)
    for coefficient in _series():
        rest = _multiply(_add(rest, coefficient), small)
    for _ in range(_HALVINGS):
        rest = _multiply(rest, _add(rest, Wide(2.0)))
    return rest, np.nan_to_num(power).astype(np.intc)


def _exp(a: Wide) -> Wide:
    rest, power = _reduced(a)
    return _shifted(_add(rest, _ONE), power)


def _expm1(a: Wide) -> Wide:
    rest, power = _reduced(a)
    return _where(power == 0, rest, _subtract(_shifted(_add(rest, _ONE), power), _ONE))


def _log_near_one(excess: Wide) -> Wide:
    """One step of Newton's method doubles the digits of log(1 + excess)."""
    guess = Wide(np.log1p(excess.high))
    reached = _expm1(guess)
    return _add(guess, _divide(_subtract(excess, reached), _add(reached, _ONE)))


def _log(a: Wide) -> Wide:
    power = np.frexp(a.high * math.sqrt(0.5))[1]
    near = _log_near_one(_subtract(_shifted(a, -power), _ONE))
    return _add(near, _multiply(_LOG_2, Wide(1.0 * power)))


def _log1p(a: Wide) -> Wide:
    return _where(np.abs(a.high) < 0.25, _log_near_one(a), _log(_add(a, _ONE)))


def _absolute(a: Wide) -> Wide:
    return _where(a.high < 0, _negative(a), a)


def _power(a: Wide, b: Wide) -> Wide:
    sign = Wide(np.power(np.sign(a.high), b.high))
    return _multiply(sign, _exp(_multiply(b, _log(_absolute(a)))))


def _floor(a: Wide) -> Wide:
    whole = np.floor(a.high)
    return _tidy(whole, np.where(whole == a.high, np.floor(a.low), 0.0))


def _maximum(a: Wide, b: Wide) -> Wide:
    return _where(_subtract(a, b).high >= 0, a, _where(np.isnan(a.high), a, b))


def _minimum(a: Wide, b: Wide) -> Wide:
    return _negative(_maximum(_negative(a), _negative(b)))


def _sinh(a: Wide) -> Wide:
    return _shifted(_subtract(_expm1(a), _expm1(_negative(a))), -1)


def _cosh(a: Wide) -> Wide:
    return _shifted(_add(_exp(a), _exp(_negative(a))), -1)


def _logaddexp(a: Wide, b: Wide) -> Wide:
    return _add(_maximum(a, b), _log1p(_exp(_negative(_absolute(_subtract(a, b))))))


_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
#: By the name of the NumPy function.
_QUICK: dict[str, Callable[..., Wide]] = {
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": _divide,
    "negative": _negative,
    "positive": lambda a: a,
    "absolute": _absolute,
    "sqrt": _sqrt,
    "power": _power,
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "log2": lambda a: _divide(_log(a), _LOG_2),
    "log10": lambda a: _divide(_log(a), _log(Wide(10.0))),
    "logaddexp": _logaddexp,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda a: _divide(_sinh(a), _cosh(a)),
    "maximum": _maximum,
    "minimum": _minimum,
    "sign": lambda a: Wide(np.sign(a.high)),
    "rint": lambda a: Wide(np.rint(a.high)),
    "floor": _floor,
    "ceil": lambda a: _negative(_floor(_negative(a))),
    # Which side of a step a point is on must not change with the number of digits.
    "floor_divide": lambda a, b: Wide(np.floor_divide(a.high, b.high)),
    "remainder": lambda a, b: _subtract(a, _multiply(b, Wide(np.floor_divide(a.high, b.high)))),
}
#: The functions of a formula that are computed one number at a time, some fifty times slower.
SLOW = {"sin", "cos", "tan", "asin", "acos", "atan", "asinh", "acosh", "atanh", "pnorm", "qnorm"}
SLOW |= {"gamma", "lgamma", "digamma"}


def _by_mpmath(name: str, a: Wide) -> Wide:
    context = _context()
    function = {
        "ndtr": context.ncdf,
        "ndtri": lambda p: context.sqrt(2) * context.erfinv(2 * p - 1),
        "gammaln": lambda x: context.re(context.loggamma(x)),
        "psi": context.digamma,
        "_zeta": lambda x: context.psi(1, x),
    }.get(name) or getattr(context, name.replace("arc", "a"))
    pairs = np.asarray(a.high + 1j * a.low)
    distinct, which = np.unique(pairs.ravel(), return_inverse=True)
    found = np.full((2, len(distinct)), np.nan)
    for at in np.flatnonzero(np.isfinite(distinct)):
        try:
            value = function(context.mpf(distinct[at].real) + distinct[at].imag)
            found[:, at] = float(value), float(value - float(value))
        except (ValueError, TypeError, ArithmeticError):  # a pole, or outside the real domain
            continue
    return Wide(*found[:, which].reshape(2, *pairs.shape))


def _context() -> Any:
    """This thread's own mpmath: the global precision is the user's, and functions change it."""
    import mpmath

    if not hasattr(_LOCAL, "context"):
        _LOCAL.context = mpmath.MPContext()
        _LOCAL.context.dps = _DIGITS
    return _LOCAL.context
