"""What is to be bounded: sums of squares of a model's rows, and the same as terms."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ..formulas.parser import parse
from ..models.families import Family
from ..models.model import Model
from ..models.predictors import NonlinearFormulas
from .bases import linear_rows
from .calculus import call, derivative, exp, log, log_density, pi, softplus
from .graph import Term, exact
from .identities import factored, with_limits, without_ones
from .primitives import HALF
from .translation import Translator


class Square(NamedTuple):
    """sign · Σ ‖Bᵀf(x)‖², over a model's scenarios and responses.

    Attributes
    ----------
    factor
        B for each scenario, as (S, p, k), in the user's units.
    scenario
        If given, S is 1 and only this scenario of the model counts.
    of
        What f is: the standardised "rows", or the "gradients" of the mean.
    rival
        With a linear predictor, f is its terms and the true mean less its offset. With nonlinear
        formulas and (J, q) values of their parameters, each residual is scaled by one of the
        (S, J, 1) entries of `factor`. Both are standardised.
    """

    model: Model
    factor: Array
    sign: float = 1.0
    scenario: int | None = None
    of: str = "rows"
    rival: Any = None


class Part(NamedTuple):
    """Σ weight · ‖factorᵀ row‖², over the scenarios."""

    row: list[Term]
    weight: Term
    factor: Array


class _Mean(NamedTuple):
    """μ, 1 − μ and (dμ/dη)², each in a form that keeps its digits in the tails."""

    mean: Term
    rest: Term
    slope_squared: Term


def _extreme(eta: Term) -> _Mean:
    return _Mean(exp(call("log_extreme", eta)), exp(-exp(eta)), exp((eta - exp(eta)) * 2))


def _loglog(eta: Term) -> _Mean:
    rest, mean, slope_squared = _extreme(-eta)
    return _Mean(mean, rest, slope_squared)


def _logit(eta: Term) -> _Mean:
    mean, rest = exp(-softplus(-eta)), exp(-softplus(eta))
    return _Mean(mean, rest, (mean * rest) ** 2)


def _probit(eta: Term) -> _Mean:
    mean, rest = (exp(call("log_pnorm", x)) for x in (eta, -eta))
    return _Mean(mean, rest, exp(log_density(eta) * 2))


def _cauchit(eta: Term) -> _Mean:
    turn = call("atan", eta) / pi(eta)
    return _Mean(turn + HALF, HALF - turn, (pi(eta) * (eta**2 + 1)) ** -2)


def _powered(exponent: Any) -> Callable[[Term], _Mean]:
    r = exact(exponent)
    return lambda eta: _Mean(eta**r, 1 - eta**r, (eta ** (r - 1) * r) ** 2)


LINKS: dict[str, Callable[[Term], _Mean]] = {
    "log": lambda eta: _Mean(exp(eta), 1 - exp(eta), exp(eta * 2)),
    "logit": _logit,
    "probit": _probit,
    "cloglog": _extreme,
    "loglog": _loglog,
    "cauchit": _cauchit,
} | {k: _powered(x) for k, x in {"identity": 1, "inverse": -1, "sqrt": 2, "1/mu^2": -0.5}.items()}
_POWERS = {"gaussian": 0, "poisson": 1, "gamma": 2, "inverse_gaussian": 3}


def _variance(family: Family, mean: Term, rest: Term) -> Term:
    if family.name == "binomial":
        return mean * rest
    if family.size is not None:
        if mean.kind == "exp":
            return mean * exp(softplus(log(mean / family.size)))
        return mean * (mean / family.size + 1)
    return mean ** exact(family.power or _POWERS[family.name])


class _Responses:
    """A model in some scenarios: each response's mean and the gradient of its predictor."""

    def __init__(self, translator: Translator, model: Model, scenario: int | None) -> None:
        self.translator, self.model, graph = translator, model, translator.graph
        self.known: dict[str, Any] = {k: np.float64(x) for k, x in (model.spec.fixed or {}).items()}
        theta = dict.fromkeys(model.parameters, graph.zero)
        if model.theta is not None:
            values = model.theta.values if scenario is None else model.theta.values[[scenario]]
            theta = translator.parameters(model.parameters, values)
        self.gradients: list[list[Term]] = []
        self.means: list[_Mean] = []
        if isinstance(model.predictor, NonlinearFormulas):
            self.known |= theta
            for tree in model.predictor._trees:
                mean = translator.term(tree, self.known)
                self.gradients.append([derivative(mean, x, {}) for x in theta.values()])
                self.means.append(_Mean(mean, 1 - mean, graph.one))
            return
        name = model.response.family.link
        link = LINKS.get(name) or _powered(1 / float(name.removeprefix("power(")[:-1]))
        for row, offset in linear_rows(translator, model.predictor):
            products = zip(row, theta.values(), strict=True)
            self.gradients.append(row)
            self.means.append(link(graph.sum((x * b, 1) for x, b in products) + offset))

    def standardised(self, rows: list[list[Term]]) -> Iterator[tuple[list[Term], Term]]:
        """A row for each response, made independent of the others, with its variance."""
        given, family = self.model.response.variance, self.model.response.family
        graph = self.translator.graph
        if isinstance(given, np.ndarray):
            for line in np.linalg.inv(np.linalg.cholesky(given)):
                columns = zip(*rows, strict=True)
                mixed = [graph.sum(zip(x, map(exact, line), strict=True)) for x in columns]
                yield mixed, graph.one
            return
        each = given if isinstance(given, tuple) else [given] * len(rows)
        for row, (mean, rest, _), one in zip(rows, self.means, each, strict=True):
            if isinstance(one, str):
                tree = parse(one, "variance").right
                yield row, self.translator.term(tree, self.known | {"mu": mean})
            elif one is not None:
                yield row, graph.lift(one)
            elif self.model.linear or family.name == "gaussian":
                yield row, _variance(family, mean, rest)
            else:
                tidy = [without_ones(x) for x in row] if family.name == "binomial" else row
                yield tidy, _variance(family, factored(mean), factored(without_ones(rest)))


def _rows(found: _Responses, square: Square) -> Iterator[tuple[list[Term], Term]]:
    """Each row with its weight."""
    translator, rival, means = found.translator, square.rival, found.means
    if isinstance(rival, tuple):
        known = {**rival[0]._fixed, **translator.parameters(rival[0].names, rival[1])}
        fitted = (translator.term(tree, known) for tree in rival[0]._trees)
        rows = [[x.mean - other] for x, other in zip(means, fitted, strict=True)]
    elif rival is not None:
        terms = zip(means, linear_rows(translator, rival), strict=True)
        rows = [[*row, x.mean - offset] for x, (row, offset) in terms]
    elif square.of == "gradients":
        yield from zip(found.gradients, (x.slope_squared for x in means), strict=True)
        return
    elif isinstance(found.model.response.variance, np.ndarray):
        pairs = zip(found.gradients, means, strict=True)
        # A built-in link's slope has one sign, which all the responses share.
        rows = [[x * mean.slope_squared**HALF for x in row] for row, mean in pairs]
    else:
        for (row, variance), x in zip(found.standardised(found.gradients), means, strict=True):
            yield row, x.slope_squared / variance
        return
    yield from ((row, variance**-1) for row, variance in found.standardised(rows))


def parts_of(translator: Translator, square: Square) -> Iterator[Part]:
    """A square as terms."""
    model, factor, known = square.model, np.asarray(square.factor, float), dict[Term, Term]()
    if isinstance(square.rival, tuple):
        if square.scenario is None and model.size > 1:
            for at, own in enumerate(np.broadcast_to(factor, (model.size, *factor.shape[1:]))):
                yield from parts_of(translator, square._replace(scenario=at, factor=own[None]))
            return
        factor = factor[0][:, :1, None]
    elif square.scenario is None:
        factor = np.broadcast_to(factor, (model.size, *factor.shape[1:]))
    for row, weight in _rows(_Responses(translator, model, square.scenario), square):
        if not model.linear and weight.factors:
            # Where a variance vanishes, only its ratio to each derivative has a limit.
            row, weight = [factored(x) * weight**HALF for x in row], translator.graph.one
        yield Part([with_limits(x, known) for x in row], weight * square.sign, factor)
