"""The built-in links, by name."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ..formulas.functions import logistic, special
from ..inputs import choice


class Link(NamedTuple):
    """μ(η), log |dμ/dη| and its sign, and log μ and log(1 − μ), which stay exact in the tails."""

    mean: Callable[[Array], Array]
    log_slope: Callable[[Array], Array]
    log_mean: Callable[[Array], Array]
    log_rest: Callable[[Array], Array]
    sign: Callable[[Array], Any] = lambda eta: 1.0


def plain_link(mean: Any, log_slope: Any, sign: Any = lambda eta: 1.0) -> Link:
    return Link(mean, log_slope, lambda x: np.log(mean(x)), lambda x: np.log1p(-mean(x)), sign)


def _exp(eta: Array) -> Array:
    return np.exp(np.minimum(eta, 700.0))


def _log_extreme(eta: Array) -> Array:
    """log(1 − exp(−e^η))."""
    return np.where(eta < -36, eta, np.log(-np.expm1(-_exp(eta))))


def _cauchy(eta: Array) -> Array:
    return np.asarray(np.arctan2(1.0, -eta) / np.pi)


LINKS = {
    "identity": plain_link(lambda x: x, np.zeros_like),
    "log": Link(np.exp, lambda x: x, lambda x: x, lambda x: np.log(-np.expm1(x))),
    "logit": Link(
        logistic,
        lambda x: -np.logaddexp(0, x) - np.logaddexp(0, -x),
        lambda x: -np.logaddexp(0, -x),
        lambda x: -np.logaddexp(0, x),
    ),
    "probit": Link(
        lambda x: special().ndtr(x),
        lambda x: -0.5 * (x * x + np.log(2 * np.pi)),
        lambda x: special().log_ndtr(x),
        lambda x: special().log_ndtr(-x),
    ),
    "cloglog": Link(
        lambda x: -np.expm1(-_exp(x)), lambda x: x - _exp(x), _log_extreme, lambda x: -_exp(x)
    ),
    "loglog": Link(
        lambda x: np.exp(-_exp(-x)),
        lambda x: -x - _exp(-x),
        lambda x: -_exp(-x),
        lambda x: _log_extreme(-x),
    ),
    "cauchit": Link(
        _cauchy,
        lambda x: -np.log(np.pi * (1 + x * x)),
        lambda x: np.log(_cauchy(x)),
        lambda x: np.log(_cauchy(-x)),
    ),
    "inverse": plain_link(lambda x: 1 / x, lambda x: -np.log(x * x), lambda x: -1.0),
    "sqrt": plain_link(lambda x: np.where(x < 0, np.nan, x * x), lambda x: np.log(2 * x)),
    "1/mu^2": plain_link(lambda x: x**-0.5, lambda x: -1.5 * np.log(x) - np.log(2), lambda x: -1.0),
}
_ALIASES = {"inversepower": "inverse", "inversesquared": "1/mu^2", "cauchy": "cauchit"}
_POWERS = {0: "log", 1: "identity", 0.5: "sqrt", -1: "inverse", -2: "1/mu^2"}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"
_POWER = re.compile(rf"power\(({NUMBER})\)")


def link_name(text: Any) -> str:
    """The usual name of a link. "power(k)" is the link η = μ^k."""
    if isinstance(text, str):
        text = _ALIASES.get(text.lower(), text.lower())
        if match := _POWER.fullmatch(text.replace(" ", "")):
            return _POWERS.get(float(match[1]), f"power({float(match[1])!r})")
        if text in LINKS:
            return str(text)
    return choice(text, "link", [*LINKS, "power(0.25)"])


def link_of(name: str) -> Link:
    """The link with a name that `link_name` gave."""
    if name in LINKS:
        return LINKS[name]
    exponent = 1 / float(name.removeprefix("power(").removesuffix(")"))
    return plain_link(
        lambda x: np.where(x < 0, np.nan, x) ** exponent,
        lambda x: np.log(abs(exponent)) + (exponent - 1) * np.log(x),
        lambda x: np.sign(exponent),
    )
