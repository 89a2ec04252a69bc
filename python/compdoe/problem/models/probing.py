"""A user's own link or variance: recognised by what it computes, or else run, or tabulated.

Both are functions of a vector. A link gives the mean and its slope as two columns. They come from
statsmodels, from R, or as the Tabulated of a stored design.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ..inputs import real_array
from ..spaces.rules import call
from .external import Tabulated
from .links import LINKS, Link, link_name, link_of, plain_link

#: Ten probes a decade, far enough out to meet any cap or floor that a user would set.
_SIZES = np.geomspace(1e-6, 1e6, 121)
_ETAS = np.concatenate([-_SIZES, _SIZES])
_MEANS = np.concatenate([_SIZES, 1 - _SIZES[_SIZES < 0.5]])
#: R and statsmodels hold means and slopes up to 1e-13 away from 0, which changes no design.
NEGLIGIBLE = 1e-12
#: Two ways of computing the same number agree to this, also on another machine.
_ROUNDING = 1e-9
#: Beyond this linear predictor, a plain formula such as exp(x)/(1 + exp(x)) may overflow.
_TAIL = 30.0
#: A central difference with this relative step has the slope to well within `_SLOPE_ERROR`.
_STEP, _SLOPE_ERROR = 1e-5, 1e-3


@dataclass(frozen=True, eq=False)
class Described:
    """A Python function of a vector, with the words by which a report asks for it."""

    function: Callable[[Array], Any]
    text: str

    def __call__(self, at: Array) -> Any:
        return self.function(at)


def own_link(link: Any) -> Any:
    """The function of a statsmodels link. Those of R and of a stored design are ready."""
    if not hasattr(link, "inverse"):
        return link
    link = copy.copy(link)

    def function(eta: Array) -> Array:
        mean = link.inverse(eta)
        # A fit uses `deriv`, so a subclass may inherit a wrong `inverse_deriv`. Where that is
        # right, it is the better in the tails.
        used, direct = 1 / link.deriv(mean), link.inverse_deriv(eta)
        slope = np.where(np.isclose(direct, used, _SLOPE_ERROR, NEGLIGIBLE), direct, used)
        return np.column_stack([mean, slope])

    return Described(function, f"the family's link, a {type(link).__name__}")


def own_variance(variance: Any) -> Any:
    """The function of a statsmodels variance. Those of R and of a stored design are ready."""
    if hasattr(variance, "text"):
        return variance
    return Described(copy.copy(variance), "the family's variance function")


def _looked_up(stored: Tabulated, at: Array) -> Array:
    known = stored.points.iloc[:, 0].to_numpy(float)
    if len(known):
        rows = np.searchsorted((known[1:] + known[:-1]) / 2, at)
        # Terms may cancel in a linear predictor, so its error does not vanish with it.
        floor = _ROUNDING * (stored.names is not None)
        if np.allclose(known[rows], at, _ROUNDING, floor):
            return stored.values[rows]
    raise stored.beyond("points and parameter values")


def _computed(function: Any, at: Array, columns: tuple[int, ...] = ()) -> Array:
    """A link's or a variance's values at an array of any shape; NaN where that is not finite."""
    finite = np.isfinite(at)
    result = np.full((*finite.shape, *columns), np.nan)
    given = np.asarray(at)[finite]
    if not given.size:
        return result
    if isinstance(function, Tabulated):
        values = _looked_up(function, given)
    else:
        with np.errstate(all="ignore"):
            values = real_array(call(function, function.text, given), function.text)
    if values.shape != (len(given), *columns) and values.size != 1:
        raise DesignError(f"{function.text} must give a number for each number that it is given")
    result[finite] = values
    return result


def variances(function: Any, means: Array) -> Array:
    """An own variance at some means."""
    return _computed(function, means)


def _curve(function: Any, eta: Array) -> tuple[Array, Array]:
    values = _computed(function, eta, (2,))
    return values[..., 0], values[..., 1]


def as_link(function: Any) -> Link:
    """An own link, which is run once for all that is asked of it at the same values."""
    last: list[Any] = [(None, None)]

    def curve(eta: Array) -> Any:
        at, values = last[0]
        if at is not eta:
            last[0] = eta, (values := _curve(function, eta))
        return values

    return plain_link(
        lambda x: curve(x)[0], lambda x: np.log(np.abs(curve(x)[1])), lambda x: np.sign(curve(x)[1])
    )


def _tidied(value: Any) -> float:
    """A power or a size without the rounding of the probe that found it."""
    return float(f"{value:.13g}")


def _is_link(name: str, mean: Array, slope: Array) -> bool:
    link = link_of(name)
    known = np.stack([link.mean(_ETAS), link.sign(_ETAS) * np.exp(link.log_slope(_ETAS))])
    found = np.stack([mean, slope])
    overflows = (np.abs(_ETAS) > _TAIL) & ~np.isfinite(found)
    # Larger numbers than this cannot be squared, so no design uses them.
    counts = (np.abs(known) < 1e100).all(axis=0) & ~overflows
    return bool((np.abs(found - known) <= _ROUNDING * np.abs(known) + NEGLIGIBLE)[counts].all())


def _check_slope(function: Any, slope: Array) -> None:
    above, below = (_curve(function, _ETAS * (1 + step))[0] for step in (_STEP, -_STEP))
    change = above - below
    seen = np.abs(change) > _ROUNDING * np.abs(above) + NEGLIGIBLE
    wrong = ~np.isclose(slope, change / (2 * _STEP * _ETAS), _SLOPE_ERROR, 0)
    # A few probes may fall on a kink.
    if wrong[seen].sum() > seen.sum() / 4:
        raise DesignError(
            f"in {function.text}, the slope (mu.eta in R, 1/deriv in statsmodels) is not that of "
            "the mean (linkinv, inverse); replace all of a link's functions together"
        )


def recognised_link(function: Any) -> str | None:
    """The name of the built-in link that computes the same, if there is one."""
    if isinstance(function, Tabulated):
        return None
    try:
        mean, slope = _curve(function, _ETAS)
    except DesignError:  # it may refuse values that the design will never need
        return None
    with np.errstate(all="ignore"):
        if name := next((name for name in LINKS if _is_link(name, mean, slope)), None):
            return name
        at = np.abs(_ETAS - 2).argmin()
        power = _tidied(np.log(_ETAS[at]) / np.log(mean[at]))
        if NEGLIGIBLE < abs(power) < 1 / NEGLIGIBLE:
            name = link_name(f"power({power!r})")
            if _is_link(name, mean, slope):
                return name
        _check_slope(function, slope)
    return None


def recognised_variance(function: Any) -> tuple[str, float | None] | None:
    """The built-in variance that computes the same: binomial, or a power, or a size."""
    if isinstance(function, Tabulated):
        return None
    try:
        found = variances(function, _MEANS)
    except DesignError:
        return None
    top = _MEANS.argmax()
    mean, variance = _MEANS[top], found[top]
    with np.errstate(all="ignore"):
        power = _tidied(np.log(variance) / np.log(mean))
        size = _tidied(mean**2 / (variance - mean))
        forms = {
            ("binomial", None): np.where(_MEANS < 1, _MEANS * (1 - _MEANS), found),
            ("tweedie", power): _MEANS**power,
            ("negative_binomial", size): _MEANS + _MEANS**2 / (size if size > 0 else np.nan),
        }
        for form, known in forms.items():
            if np.allclose(found, known, _ROUNDING, 0, equal_nan=form[0] == "binomial"):
                return form
    return None


def agree(first: Any, second: Any, link: bool) -> bool:
    """Whether two own links, or two own variances, compute the same."""
    if first is second or first is None or second is None:
        return first is second
    at, columns = (_ETAS, (2,)) if link else (_MEANS, ())
    one, other = (_computed(function, at, columns) for function in (first, second))
    return np.array_equal(one, other, equal_nan=True)


def stored(function: Any, at: list[Array], link: bool) -> Tabulated:
    """The table that stands in for an own link or variance at the values in `at`."""
    if isinstance(function, Tabulated):
        return function
    points = np.unique(np.concatenate([np.empty(0), *(values.ravel() for values in at)]))
    points = points[np.isfinite(points)]
    return Tabulated(
        pd.DataFrame({"eta" if link else "mu": points}),
        _computed(function, points, (2,) if link else ()),
        function.text,
        ("slope",) if link else None,
    )
