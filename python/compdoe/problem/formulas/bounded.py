"""Numbers that carry a running bound on their rounding error, to first order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...criteria.arrays import EPSILON
from .functions import BINARY, INFIX, UNARY, Rule, special
from .machine import Number
from .wide import Wide

#: The relative error of one operation on doubles, and on wide numbers.
ROUNDING, _WIDE_ROUNDING = EPSILON / 2, 2.0**-101
#: A multiple of 2⁻¹⁰, such as 12 or 0.25, was meant exactly; 0.1 and π were rounded.
_EXACT = 1024.0

#: SciPy's polygamma() takes only arrays, and its zeta() any kind of number.
INSTEAD = {UNARY["digamma"]: UNARY["digamma"]._replace(slopes=(lambda v, x: special().zeta(2, x),))}

#: The slopes of each NumPy or SciPy function that a rule calls, by its name.
_SLOPES: dict[str, tuple[Callable[..., Any], ...]] = {
    rule.function.__name__: rule.slopes
    for rule in (*UNARY.values(), *BINARY.values(), *INFIX.values())
    if isinstance(rule, Rule) and isinstance(rule.function, np.ufunc)
} | {
    "power": INFIX["^"].slopes,
    "ndtr": UNARY["pnorm"].slopes,
    "ndtri": UNARY["qnorm"].slopes,
    "gamma": UNARY["gamma"].slopes,
    "gammaln": UNARY["lgamma"].slopes,
    "psi": UNARY["digamma"].slopes,
    "_zeta": (lambda v, n, x: 0.0, lambda v, n, x: special().polygamma(2, x)),
    "logaddexp": (lambda v, a, b: np.exp(a - v), lambda v, a, b: np.exp(b - v)),
}
_UNROUNDED = {"negative", "positive", "absolute", "minimum", "maximum", "sign", "floor", "ceil"}


def typing_error(value: Any) -> Any:
    """How far some doubles may be from the numbers that were meant; None if they are exact."""
    if isinstance(value, float | int):
        return None if float(value * _EXACT).is_integer() else ROUNDING * abs(value)
    scaled = value * _EXACT
    return ROUNDING * np.abs(value) * (scaled != np.rint(scaled))


class Bounded(Number):
    """A `value`, in doubles or wide, that is within `error` of the truth; None means exact."""

    __slots__ = ("error", "value")

    def __init__(self, value: Any, error: Any = None) -> None:
        self.value, self.error = value, error

    @classmethod
    def typed(cls, value: Any) -> "Bounded":
        """Doubles that stand for decimals."""
        return value if isinstance(value, cls) else cls(value, typing_error(value))

    @property
    def doubles(self) -> Any:
        return self.value.high if isinstance(self.value, Wide) else self.value

    def chosen(self, test: Any, yes: Any, no: Any) -> "Bounded":
        both = Bounded.typed(yes), Bounded.typed(no)
        errors = (0.0 if x.error is None else x.error for x in both)
        return Bounded(np.where(test, *(x.value for x in both)), np.where(test, *errors))

    def apply(self, function: np.ufunc, *operands: Any) -> Any:
        given = [x if type(x) is Bounded else Bounded.typed(x) for x in operands]
        value, name = function(*[x.value for x in given]), function.__name__
        wide = type(value) is Wide
        near = value.high if wide else value
        if near.dtype == bool:
            return value
        unit = _WIDE_ROUNDING if wide else ROUNDING
        error = None if name in _UNROUNDED else unit * abs(near)
        for at, operand in enumerate(given):
            if operand.error is not None:
                carried = _carried(name, at, operand.error, near, given)
                error = carried if error is None else error + carried
        return Bounded(value, error)


def _carried(name: str, at: int, error: Any, value: Any, operands: list[Bounded]) -> Any:
    """The error that one operand passes on."""
    if name in ("add", "subtract", "negative", "absolute"):
        return error
    if name == "multiply":
        other = operands[1 - at]
        # The product of two errors is all that there is where both factors have cancelled.
        reach = abs(other.doubles)
        return error * (reach if at or other.error is None else reach + other.error)
    slopes = _SLOPES[name]
    if not slopes:
        return 0.0
    carried = error * abs(slopes[at](value, *(x.doubles for x in operands)))
    # A slope may be undefined where it is not needed, as that in the exponent of (−2)³ is.
    return carried if name == "divide" else np.fmax(carried, 0.0)
