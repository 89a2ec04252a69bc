"""Families: a link and a variance, which give the information that a run carries.

A run with mean μ and variance V(μ) has the row (∂μ/∂θ)/√V.
"""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError
from ..inputs import choice, number, positive, shown
from . import probing
from .links import NUMBER, Link, link_name, link_of

_DEFAULT_LINKS = {
    "gaussian": "identity",
    "binomial": "logit",
    "poisson": "log",
    "gamma": "inverse",
    "negative_binomial": "log",
    "inverse_gaussian": "1/mu^2",
    "tweedie": "log",
    "quasi": "identity",
}
_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0, "inverse_gaussian": 3.0}
_ALIASES = {name.replace("_", ""): name for name in _DEFAULT_LINKS}
_ALIASES |= {"normal": "gaussian", "quasibinomial": "binomial", "quasipoisson": "poisson"}
_ALIASES |= dict.fromkeys(("negbin", "negbinom", "nbinom", "nb"), "negative_binomial")
_KEYS = {"link": "link", "size": "size", "theta": "size", "variance": "variance"}
_KEYS |= dict.fromkeys(("power", "p", "var_power", "var.power"), "power")
OWN_LINK = "own link"


class OwnFamily(dict[str, Any]):
    """A family that has functions, as an argument. Two may print alike and yet differ."""


@dataclass(frozen=True)
class Family:
    """A variance with its link.

    A negative binomial has the variance μ + μ²/size, a Tweedie μ^power, and "quasi" the user's
    `own_variance`. With an `own_link`, `link` is OWN_LINK.
    """

    name: str = "gaussian"
    link: str = "identity"
    size: float | None = None
    power: float | None = None
    own_link: Any = None
    own_variance: Any = None

    def __str__(self) -> str:
        details = [repr(x) for x in (self.size, self.power) if x is not None]
        details += [self.link] * (not self.canonical)
        details += ["own variance"] * (self.own_variance is not None)
        return f"{self.name}({', '.join(details)})" if details else self.name

    @property
    def built_in(self) -> bool:
        """Whether it needs no function of the user's."""
        return self.own_link is None and self.own_variance is None

    @property
    def link_argument(self) -> Any:
        """The link as a spec holds it: its name, or its function."""
        return self.link if self.own_link is None else self.own_link

    @property
    def argument(self) -> str | OwnFamily:
        """The family as a spec holds it: as text, unless it has functions."""
        if self.built_in:
            return str(self)
        given = {"family": self.name, "link": self.link_argument, "size": self.size}
        given |= {"power": self.power, "variance": self.own_variance}
        return OwnFamily({key: value for key, value in given.items() if value is not None})

    @property
    def canonical(self) -> bool:
        """Whether the link is the family's default."""
        return self.link == _DEFAULT_LINKS[self.name]

    @property
    def valid_means(self) -> str:
        """The means that the family allows, in words."""
        words = {"gaussian": "finite", "binomial": "between 0 and 1"}
        return (words | {"quasi": "one whose variance is above 0"}).get(self.name, "above 0")

    @property
    def fades(self) -> bool:
        """Whether a run's information vanishes as its outcome becomes certain."""
        return self.name != "quasi" and 0 < _POWERS.get(self.name, self.power or 1.0) < 2

    def computes_as(self, other: "Family") -> bool:
        """Whether another family is the same, though its functions may be other objects."""
        return (
            str(self) == str(other)
            and probing.agree(self.own_link, other.own_link, link=True)
            and probing.agree(self.own_variance, other.own_variance, link=False)
        )

    def with_link(self, link: Any) -> "Family":
        """The family with another link: a name, or an object of statsmodels or R."""
        if not callable(link):
            return dataclasses.replace(self, link=link_name(link), own_link=None)
        function = probing.own_link(link() if isinstance(link, type) else link)
        if not hasattr(function, "text"):
            raise DesignError(
                f"link must be a name, or a link object of statsmodels or R, not {shown(link)}"
            )
        name = probing.recognised_link(function)
        return dataclasses.replace(self, link=name or OWN_LINK, own_link=None if name else function)

    def link_functions(self) -> Link:
        """What the link computes."""
        return link_of(self.link) if self.own_link is None else probing.as_link(self.own_link)

    def log_variance(self, link: Link, eta: Array) -> Any:
        """log V(μ); not a number where the family does not allow the mean."""
        if self.name == "gaussian":
            return 0.0
        if self.own_variance is not None:
            return np.log(probing.variances(self.own_variance, link.mean(eta)))
        log_mean = link.log_mean(eta)
        if self.name == "binomial":
            return log_mean + link.log_rest(eta)
        if self.size is not None:
            return log_mean + np.logaddexp(0.0, log_mean - np.log(self.size))
        return (self.power or _POWERS[self.name]) * log_mean


def _read_text(text: str) -> dict[str, Any]:
    match = re.fullmatch(r"([\w. -]+)(?:\((.*)\))?", text)
    if match is None:
        return {"family": text}
    name = _ALIASES.get(re.sub(r"[ ._-]", "", match[1].lower()), match[1])
    found: dict[str, Any] = {"family": name}
    for part in filter(str.strip, (match[2] or "").split(",")):
        key, _, word = (word.strip(" '\"") for word in part.rpartition("="))
        if key and key not in _KEYS:
            raise DesignError(
                f"family takes link and size (or power, or variance), not {shown(key)}; a negative "
                "binomial's size is 1/alpha, and 'negative_binomial(2)' has the variance "
                "mu + mu^2/2"
            )
        try:
            found[_KEYS.get(key, "power" if name == "tweedie" else "size")] = float(word)
        except ValueError:
            is_variance = word.startswith(("mu", "constant"))
            found[_KEYS.get(key, "variance" if is_variance else "link")] = word
    return found


def _read(value: Any) -> dict[str, Any]:
    """The name, and any link, size, power and variance, in any spelling of a family."""
    if isinstance(value, Mapping) and set(value) <= {"family", *_KEYS.values()}:
        given = {key: x for key, x in value.items() if x is not None and key != "family"}
        return _read_text(str(value.get("family"))) | given
    if isinstance(value, type) and value.__module__.startswith("statsmodels."):
        return _read_text(value.__name__)
    if hasattr(value, "link") and callable(getattr(value, "variance", None)):
        return {"family": "quasi", "link": value.link, "variance": value.variance}
    return _read_text(value) if isinstance(value, str) else {"family": value}


def _with_power(power: float) -> Family:
    name = next((name for name, known in _POWERS.items() if known == power), None)
    return Family(name) if name else Family("tweedie", power=power)


def _with_variance(variance: Any) -> Family:
    """The family, but for its link, of a variance that is a function or is written as in R."""
    if callable(variance):
        function = probing.own_variance(variance)
        name, value = probing.recognised_variance(function) or ("quasi", None)
        if name == "tweedie" and value is not None:
            return _with_power(value)
        return Family(name, size=value, own_variance=function if name == "quasi" else None)
    text = str(variance).replace(" ", "").replace("**", "^")
    if text in ("mu(1-mu)", "mu*(1-mu)"):
        return Family("binomial")
    text = {"constant": "mu^0", "mu": "mu^1"}.get(text, text)
    if not re.fullmatch(rf"mu\^{NUMBER}", text):
        raise DesignError(
            f"a quasi family's variance must be 'constant', 'mu(1-mu)', 'mu' or a power such as "
            f"'mu^1.5', not {shown(variance)}; give any other formula as design_model(variance=)"
        )
    return _with_power(float(text.removeprefix("mu^")))


def family_of(value: Any, link: Any = None) -> Family:
    """The family that a name such as "binomial(probit)", or a family object, stands for.

    An object is known by what its link and variance compute, whatever it is called.

    Examples
    --------
    >>> print(family_of("Negative Binomial(2.5)", "sqrt"))
    negative_binomial(2.5, sqrt)
    >>> print(family_of("quasi(power(0.25), mu^1.5)"))
    tweedie(1.5, power(0.25))
    """
    named = link is None and (value is None or type(value) is str)
    return _remembered(value) if named else _resolved(value, link)


def _resolved(value: Any, link: Any = None) -> Family:
    value = value.argument if isinstance(value, Family) else value
    given = _read("gaussian" if value is None else value)
    name = choice(given["family"], "family", _DEFAULT_LINKS)
    for key, owner, example in (
        ("size", "negative_binomial", "'negative_binomial(2)' has the variance mu + mu^2/2"),
        ("power", "tweedie", "'tweedie(1.5)' has the variance mu^1.5"),
        ("variance", "quasi", "'quasi(log, mu^2)' has the variance mu^2"),
    ):
        if (key in given) != (name == owner):
            raise DesignError(
                f"family={shown(value)}: the {owner.replace('_', ' ')}, and no other family, "
                f"takes a {key}; {example}"
            )
    if name == "quasi":
        family = _with_variance(given["variance"])
    elif name == "tweedie":
        family = _with_power(number(given["power"], "the family's power"))
    else:
        size = positive(given["size"], "the family's size") if "size" in given else None
        family = Family(name, size=size)
    family = family.with_link(given.get("link", _DEFAULT_LINKS[name]))
    if link is None:
        return family
    chosen = family.with_link(link)
    if "link" in given and not family.canonical and not family.computes_as(chosen):
        raise DesignError(
            f"family has the link {family.link!r}, but link={chosen.link!r}; give it once"
        )
    return chosen


#: A family is asked for by name several times in each request.
_remembered = lru_cache(maxsize=64)(_resolved)
