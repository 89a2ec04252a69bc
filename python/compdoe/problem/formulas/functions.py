"""Every function that a formula may call, with its exact derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

#: The π of a template, whatever the user calls pi. A step that pushes this very object means π
#: itself, and not the double nearest to it.
PI = np.float64(np.pi)


class Rule(NamedTuple):
    """A function, and its slope in each argument given (value, *arguments); none for a step."""

    function: Callable[..., Any]
    slopes: tuple[Callable[..., Any], ...] = ()


def special() -> Any:
    """SciPy's special functions, loaded on first use."""
    import scipy.special

    return scipy.special


def logistic(x: Any) -> Any:
    """1 / (1 + e⁻ˣ), without overflow."""
    return np.exp(-np.logaddexp(0.0, -x))


def _normal(x: Any) -> Any:
    return np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)


def _power(base: Any, exponent: Any) -> Any:
    # The general routine is many times slower than a few products.
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


def _one(*_: Any) -> float:
    return 1.0


def _minus_one(*_: Any) -> float:
    return -1.0


def _unary(function: Callable[..., Any], slope: Callable[..., Any]) -> Rule:
    return Rule(function, (slope,))


PREFIX = {"-": _unary(np.negative, _minus_one), "+": _unary(np.positive, _one)}
PREFIX["!"] = Rule(np.logical_not)
INFIX = {
    "+": Rule(np.add, (_one, _one)),
    "-": Rule(np.subtract, (_one, _minus_one)),
    "*": Rule(np.multiply, (lambda v, a, b: b, lambda v, a, b: a)),
    "/": Rule(np.divide, (lambda v, a, b: 1 / b, lambda v, a, b: -v / b)),
    "^": Rule(
        _power,
        (
            lambda v, a, b: b * _power(a, b - 1),
            lambda v, a, b: np.where(v == 0, 0.0, v * np.log(a)),  # 0·log 0 has the limit 0
        ),
    ),
    "%%": Rule(np.mod, (_one, lambda v, a, b: -np.floor(a / b))),
    "%/%": Rule(np.floor_divide),
    "&": Rule(np.logical_and),
    "|": Rule(np.logical_or),
}
UNARY = {
    "exp": _unary(np.exp, lambda v, x: v),
    "expm1": _unary(np.expm1, lambda v, x: np.exp(x)),
    "log": _unary(np.log, lambda v, x: 1 / x),
    "log2": _unary(np.log2, lambda v, x: 1 / (x * np.log(2))),
    "log10": _unary(np.log10, lambda v, x: 1 / (x * np.log(10))),
    "log1p": _unary(np.log1p, lambda v, x: 1 / (1 + x)),
    "sqrt": _unary(np.sqrt, lambda v, x: 0.5 / v),
    "abs": _unary(np.abs, lambda v, x: np.sign(x)),
    "sin": _unary(np.sin, lambda v, x: np.cos(x)),
    "cos": _unary(np.cos, lambda v, x: -np.sin(x)),
    "tan": _unary(np.tan, lambda v, x: 1 + v * v),
    "asin": _unary(np.arcsin, lambda v, x: 1 / np.sqrt(1 - x * x)),
    "acos": _unary(np.arccos, lambda v, x: -1 / np.sqrt(1 - x * x)),
    "atan": _unary(np.arctan, lambda v, x: 1 / (1 + x * x)),
    "sinh": _unary(np.sinh, lambda v, x: np.cosh(x)),
    "cosh": _unary(np.cosh, lambda v, x: np.sinh(x)),
    "tanh": _unary(np.tanh, lambda v, x: np.cosh(x) ** -2.0),
    "asinh": _unary(np.arcsinh, lambda v, x: 1 / np.sqrt(x * x + 1)),
    "acosh": _unary(np.arccosh, lambda v, x: 1 / np.sqrt(x * x - 1)),
    "atanh": _unary(np.arctanh, lambda v, x: 1 / (1 - x * x)),
    "plogis": _unary(logistic, lambda v, x: v * logistic(-x)),
    "qlogis": _unary(lambda x: np.log(x) - np.log1p(-x), lambda v, x: 1 / (x * (1 - x))),
    "pnorm": _unary(lambda x: special().ndtr(x), lambda v, x: _normal(x)),
    "dnorm": _unary(_normal, lambda v, x: -x * v),
    "qnorm": _unary(lambda x: special().ndtri(x), lambda v, x: 1 / _normal(v)),
    "gamma": _unary(lambda x: special().gamma(x), lambda v, x: v * special().psi(x)),
    "lgamma": _unary(lambda x: special().gammaln(x), lambda v, x: special().psi(x)),
    "digamma": _unary(lambda x: special().psi(x), lambda v, x: special().polygamma(1, x)),
    "as.numeric": _unary(np.positive, _one),
    "sign": Rule(np.sign),
    "floor": Rule(np.floor),
    "ceiling": Rule(np.ceil),
    "round": Rule(np.round),
}
BINARY = {
    "pmin": Rule(np.minimum, (lambda v, a, b: 1.0 * (a <= b), lambda v, a, b: 1.0 * (a > b))),
    "pmax": Rule(np.maximum, (lambda v, a, b: 1.0 * (a >= b), lambda v, a, b: 1.0 * (a < b))),
}
LOGARITHMS = ("log", "log2", "log10", "log1p")

#: Functions written in terms of the others: their arguments, defaults for the last, and the body.
#: The curves whose names start with SS are the self-starting models of R's nls().
TEMPLATES: dict[str, tuple[str, tuple[float, ...], str]] = {
    "log": ("x base", (), "log(x)/log(base)"),
    "sinpi": ("x", (), "sin(pi*x)"),
    "cospi": ("x", (), "cos(pi*x)"),
    # As R does it: the nearer of the two neighbours as doubles, or else the even one.
    "round": (
        "x digits",
        (0.0,),
        "round((floor(x*P) + ceiling(x*P))/2 + sign(x - floor(x*P)/P - (ceiling(x*P)/P - x))/4)"
        "/P".replace("P", "10^floor(digits + 0.5)"),
    ),
    "plogis": ("q location scale", (0.0, 1.0), "plogis((q - location)/scale)"),
    "qlogis": ("p location scale", (0.0, 1.0), "location + scale*qlogis(p)"),
    "pnorm": ("q mean sd", (0.0, 1.0), "pnorm((q - mean)/sd)"),
    "dnorm": ("x mean sd", (0.0, 1.0), "dnorm((x - mean)/sd)/sd"),
    "qnorm": ("p mean sd", (0.0, 1.0), "mean + sd*qnorm(p)"),
    # The gammas overflow long before their ratio does, but keep their signs.
    "beta": ("a b", (), "exp(lbeta(a, b))*sign(gamma(a))*sign(gamma(b))*sign(gamma(a + b))"),
    "lbeta": ("a b", (), "lgamma(a) + lgamma(b) - lgamma(a + b)"),
    "SSasymp": ("input Asym R0 lrc", (), "Asym + (R0 - Asym)*exp(-exp(lrc)*input)"),
    "SSasympOff": ("input Asym lrc c0", (), "-Asym*expm1(-exp(lrc)*(input - c0))"),
    "SSasympOrig": ("input Asym lrc", (), "-Asym*expm1(-exp(lrc)*input)"),
    "SSbiexp": (
        "input A1 lrc1 A2 lrc2",
        (),
        "A1*exp(-exp(lrc1)*input) + A2*exp(-exp(lrc2)*input)",
    ),
    "SSfol": (
        "Dose input lKe lKa lCl",
        (),
        "Dose*exp(lKe + lKa - lCl)*(exp(-exp(lKe)*input) - exp(-exp(lKa)*input))"
        "/(exp(lKa) - exp(lKe))",
    ),
    "SSfpl": ("input A B xmid scal", (), "A + (B - A)*plogis((input - xmid)/scal)"),
    "SSgompertz": ("x Asym b2 b3", (), "Asym*exp(-b2*b3^x)"),
    "SSlogis": ("input Asym xmid scal", (), "Asym*plogis((input - xmid)/scal)"),
    "SSmicmen": ("input Vm K", (), "Vm*input/(K + input)"),
    "SSweibull": ("x Asym Drop lrc pwr", (), "Asym - Drop*exp(-exp(lrc)*x^pwr)"),
}

_TAILS = {"lower.tail": True, "log.p": False}
#: The arguments that are TRUE or FALSE, with their defaults. They follow a template's numbers.
SWITCHES = dict.fromkeys(("plogis", "qlogis", "pnorm", "qnorm"), _TAILS) | {"dnorm": {"log": False}}
#: The bodies for the other values of those switches, written to keep their digits in both tails.
VARIANTS: dict[tuple[Any, ...], str] = {
    ("plogis", False, False): "plogis((location - q)/scale)",
    ("plogis", True, True): "-log1p(exp((location - q)/scale))",
    ("plogis", False, True): "-log1p(exp((q - location)/scale))",
    ("qlogis", False, False): "location - scale*qlogis(p)",
    ("qlogis", True, True): "location + scale*(p - log(-expm1(p)))",
    ("qlogis", False, True): "location - scale*(p - log(-expm1(p)))",
    ("pnorm", False, False): "pnorm((mean - q)/sd)",
    ("pnorm", True, True): "-log1p(pnorm((mean - q)/sd)/pnorm((q - mean)/sd))",
    ("pnorm", False, True): "-log1p(pnorm((q - mean)/sd)/pnorm((mean - q)/sd))",
    ("qnorm", False, False): "mean - sd*qnorm(p)",
    ("qnorm", True, True): "mean + sd*ifelse(p < -1e-3, qnorm(exp(p)), -qnorm(-expm1(p)))",
    ("qnorm", False, True): "mean - sd*ifelse(p < -1e-3, qnorm(exp(p)), -qnorm(-expm1(p)))",
    ("dnorm", True): "-(((x - mean)/sd)^2 + log(2*pi))/2 - log(sd)",
}
#: With log.p these end where the probability underflows, and R's go on.
SHORT_TAILED = ("plogis", "pnorm", "qnorm")
FUNCTION_NAMES = sorted({*UNARY, *BINARY, *TEMPLATES, "I", "c", "ifelse"})
