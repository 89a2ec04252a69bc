"""`design_prior`: independent distributions of parameters, made into scenarios."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError
from .. import limits
from ..formulas.functions import special
from ..formulas.machine import constant
from ..formulas.parser import parse
from ..inputs import (
    Spec,
    choice,
    is_number,
    is_sequence,
    named,
    number,
    numbers,
    positive,
    shown,
    whole,
)

_ARGUMENTS = {
    "uniform": ("min", "max"),
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
}
#: Default Gauss nodes for each of so many uncertain parameters; with more, a Sobol sequence.
_NODES = {0: 1, 1: 9, 2: 7, 3: 5, 4: 4, 5: 3}
_DRAWS = 256
_MOST_NODES = 200
#: The most nodes that a rule may give one parameter.
MOST_REFINED = 1200
#: How many standard deviations a finer rule reaches: all but 1e-6 of a normal distribution, or all
#: but 2e-4 if the model fails further out. Neither is round, so that no node is a parameter of 0.
REACHES = 4.93, 3.77
#: A finer rule leaves out nodes that have less probability than this, in the corners of its tails.
_NEGLIGIBLE = 1e-9
#: The probability of a worst case, which must count in a minimum but in no average.
_TOKEN = 1e-12


class Rule(NamedTuple):
    """The scenarios that the engine chose for a prior.

    Attributes
    ----------
    counts, reach
        For a mean: the nodes of each uncertain parameter, or the number of Sobol points; and how
        many standard deviations they may span.
    worst, alone
        For maximin: further values of the uncertain parameters, a row each; and whether the default
        nodes are left out, as they are in a look at these values.
    """

    counts: tuple[int, ...]
    reach: float
    worst: Array
    alone: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Prior(Spec):
    """What `design_prior` returns. Each parameter has a value, or (distribution, a, b)."""

    constructor: ClassVar[str] = "design_prior"
    parameters: dict[str, Any]
    nodes: int | None = None
    draws: int | None = None
    rule: Rule | None = None

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if rule := given.pop("rule", None):
            worst = {"worst": rule.worst} if len(rule.worst) else {}
            given["nodes"] = {"counts": list(rule.counts), "reach": rule.reach, **worst}
        return given

    def as_written(self) -> "Prior":
        """The prior without the engine's rule."""
        return replace(self, rule=None)

    def __repr__(self) -> str:
        return Spec.__repr__(self.as_written())

    @property
    def uncertain(self) -> dict[str, tuple[str, float, float]]:
        """The parameters that have distributions, in the order of a rule's counts and columns."""
        return {x: self.parameters[x] for x in sorted(self.parameters) if self._varies(x)}

    def _varies(self, name: str) -> bool:
        return isinstance(self.parameters[name], tuple)

    @property
    def open(self) -> bool:
        """Whether it stands for its distribution, and the engine is to choose the scenarios."""
        return self.nodes is None and self.draws is None and bool(self.uncertain)

    @property
    def sampled(self) -> bool:
        """Whether its scenarios are a Sobol sequence."""
        return bool(self.draws) or (self.nodes is None and len(self.uncertain) not in _NODES)

    @property
    def first_rule(self) -> Rule:
        """The rule that gives the nodes or draws that were asked for, or else the default ones."""
        size = len(self.uncertain)
        counts = (self.draws or _DRAWS,) if self.sampled else (self.nodes or _NODES[size],) * size
        return Rule(counts, REACHES[0], np.empty((0, size)))

    def scenarios(self, extremes: bool = False) -> tuple[Array, Array]:
        """The (S, p) values and their probabilities.

        With `extremes` a uniform parameter has nodes at its ends, where a worst case often is.
        """
        if not self.uncertain:
            return np.array([list(self.parameters.values())]), np.ones(1)
        rule = self.rule or self.first_rule
        columns, chances = self._nodes(self.first_rule if extremes else rule, extremes)
        if extremes and len(rule.worst):
            kept = slice(0 if rule.alone else None)
            pairs = zip(self.uncertain, rule.worst.T, strict=True)
            columns = {name: np.append(columns[name][kept], more) for name, more in pairs}
            chances = np.append(chances[kept], np.full(len(rule.worst), _TOKEN))
        values = [
            columns[name] if name in columns else np.full(len(chances), x)
            for name, x in self.parameters.items()
        ]
        return np.column_stack(values), chances / chances.sum()

    def _nodes(self, rule: Rule, extremes: bool) -> tuple[dict[str, Array], Array]:
        given = {name: x for name, x in self.parameters.items() if self._varies(name)}
        first = self.first_rule.counts
        if self.sampled:
            standard, chances = _sobol(list(given.values()), rule.counts[0])
        else:
            counts = dict(zip(self.uncertain, rule.counts, strict=True))
            rules = [
                _gauss(kind, counts[name], extremes)
                if kind == "uniform" or counts[name] == first[0]
                else _finer_normal(counts[name], rule.reach)
                for name, (kind, _, _) in given.items()
            ]
            weights = np.meshgrid(*(weight for _, weight in rules), indexing="ij")
            chances = np.prod(weights, axis=0).ravel()
            kept = chances >= _NEGLIGIBLE * (rule.counts != first)
            nodes = np.meshgrid(*(x for x, _ in rules), indexing="ij")
            standard, chances = [x.ravel()[kept] for x in nodes], chances[kept]
        pairs = zip(given.items(), standard, strict=True)
        return {name: _scaled(x, nodes) for (name, x), nodes in pairs}, chances


def _finer_normal(count: int, reach: float) -> tuple[Array, Array]:
    """Gauss's nodes run off into tails where models fail; even steps converge as quickly."""
    if count <= _NODES[1] and (gauss := _gauss("normal", count, False))[0].max() <= reach:
        return gauss
    nodes = np.linspace(-reach, reach, count)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def _stored_rule(stored: dict[str, Any], prior: Prior) -> Rule:
    """The rule in a stored design's `nodes`."""
    first = prior.first_rule
    if {"counts", "reach"} <= set(stored) <= {"counts", "reach", "worst"} and prior.open:
        counts = tuple(whole(x, "nodes", 1) for x in np.ravel(stored["counts"]).tolist())
        worst = numbers(stored["worst"], "nodes", 2) if "worst" in stored else first.worst
        if len(counts) == len(first.counts) and worst.shape[1] == first.worst.shape[1]:
            size = max(math.prod(counts), len(worst))
            limits.within(size, limits.SCENARIOS, "the prior has {} scenarios", "use fewer nodes")
            if prior.sampled or max(counts) <= MOST_REFINED:
                return Rule(counts, positive(stored["reach"], "nodes"), worst)
    raise DesignError(f"nodes must be one whole number, for every parameter, not {shown(stored)}")


def _gauss(kind: str, count: int, extremes: bool) -> tuple[Array, Array]:
    """Nodes and weights for the uniform distribution on [0, 1], or for the standard normal."""
    rules: Any = np.polynomial
    if kind != "uniform":
        nodes, weights = rules.hermite_e.hermegauss(count)
        return nodes, weights / weights.sum()
    if extremes and count > 1:
        legendre = rules.Legendre.basis(count - 1)  # Lobatto's rule
        nodes = np.concatenate([[-1.0], legendre.deriv().roots().real, [1.0]])
        weights = legendre(nodes) ** -2.0
    else:
        nodes, weights = rules.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / weights.sum()


def sobol_points(size: int, count: int) -> Array:
    """Points that are spread over the unit cube in `size` dimensions."""
    from scipy.stats import qmc

    # Unscrambled, so that a stored design has the same scenarios under any SciPy.
    power = math.ceil(math.log2(count))
    return np.asarray(qmc.Sobol(size, scramble=False).random_base2(power)[:count] + 0.5 / 2**power)


def _sobol(uncertain: list[Any], count: int) -> tuple[list[Array], Array]:
    pairs = zip(uncertain, sobol_points(len(uncertain), count).T, strict=True)
    return [u if x[0] == "uniform" else special().ndtri(u) for x, u in pairs], np.ones(count)


def _scaled(distribution: tuple[Any, ...], standard: Array) -> Any:
    kind, a, b = distribution
    if kind == "uniform":
        return a * (1 - standard) + b * standard
    with np.errstate(over="ignore"):
        return a + b * standard if kind == "normal" else np.exp(a + b * standard)


def _from_scipy(frozen: Any) -> Any:
    """The (distribution, a, b) of one of SciPy's, if it is of a kind that is known here."""
    kind, (lower, upper) = frozen.dist.name, frozen.support()
    if kind == "uniform":
        return kind, lower, upper
    if kind == "norm":
        return "normal", frozen.mean(), frozen.std()
    if kind == "lognorm" and lower == 0:
        below, above = np.log(frozen.ppf(special().ndtr([-1.0, 1.0])))
        return "lognormal", (below + above) / 2, (above - below) / 2
    return kind


def _distribution(value: Any, name: str) -> Any:
    what = f"the prior of {name!r}"
    if is_number(value):
        return number(value, what)
    if type(value).__module__.startswith("scipy.stats") and hasattr(value, "dist"):
        value = _from_scipy(value)
    elif isinstance(value, str) and (node := parse(value, what).right).kind == "call":
        signature = _ARGUMENTS[choice(node.value, what, _ARGUMENTS)]
        given = node.bind(signature, 2)
        value = (node.value, *(constant(given[key]) for key in signature))
    if not is_sequence(value) or len(value) != 3:
        raise DesignError(
            f"{what} must be a number, 'uniform(min, max)', 'normal(mean, sd)' or "
            f"'lognormal(meanlog, sdlog)', not {shown(value)}; for any other distribution give "
            "theta a data frame of draws"
        )
    kind, a, b = value
    first, second = _ARGUMENTS[choice(kind, what, _ARGUMENTS)]
    a = number(a, f"{first} in {what}")
    b = (number if kind == "uniform" else positive)(b, f"{second} in {what}")
    if kind == "uniform" and a >= b:
        raise DesignError(f"{what} is uniform from {a:g} to {b:g}; put the smaller number first")
    return str(kind), a, b


def design_prior(
    parameters: Any = None, *, nodes: int | None = None, draws: int | None = None, **more: Any
) -> Prior:
    """Independent priors on the parameters, for `theta`.

    Parameters
    ----------
    parameters, **more
        By name, each parameter's known value, or ``"uniform(min, max)"``, ``"normal(mean, sd)"``
        or ``"lognormal(meanlog, sdlog)"``; a tuple such as ``("uniform", 3, 5)`` does too, and
        so do SciPy's ``uniform``, ``norm`` and ``lognorm``.
    nodes
        Gauss quadrature nodes for each uncertain parameter. By default there are as many as make
        efficiencies right to 0.1%, and maximin looks between them.
    draws
        Use this many points of a Sobol sequence instead.

    Examples
    --------
    >>> design_prior(e0=0, ed50="uniform(10, 50)", nodes=3).scenarios()[1].round(4)
    array([0.2778, 0.4444, 0.2778])
    """
    given = ({} if parameters is None else named(parameters, "design_prior()")) | more
    if not given:
        raise DesignError("design_prior() needs parameters, as in ed50='uniform(10, 50)'")
    limits.within(len(given), limits.PARAMETERS, "the prior has {} parameters", "use fewer")
    checked = {name: _distribution(value, name) for name, value in given.items()}
    if nodes is not None and draws is not None:
        raise DesignError("design_prior() takes nodes (quadrature) or draws (Sobol), not both")
    if isinstance(nodes, dict):
        return Prior(checked, rule=_stored_rule(nodes, Prior(checked)))
    count = 1
    if nodes is not None:
        nodes = whole(nodes, "nodes", 1)
        limits.within(nodes, _MOST_NODES, "nodes is {}", "use fewer, or draws=")
        count = nodes ** sum(isinstance(value, tuple) for value in checked.values())
    if draws is not None:
        count = draws = whole(draws, "draws", 1)
    limits.within(count, limits.SCENARIOS, "the prior has {} scenarios", "use fewer nodes or draws")
    return Prior(checked, nodes, draws)
