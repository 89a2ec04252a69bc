"""Plain I: the mean over the space's whole region, by a rule that is fitted to the model."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...criteria import Regressors
from ...criteria.arrays import TINY, Array, transposed
from ...criteria.whitening import spread_sample
from ...errors import DesignError, warn
from ..models.external import NotStoredError
from ..models.model import Model
from ..spaces.factors import discrete
from ..spaces.integration import Integral, Nodes
from ..spaces.lines import Line, lines_for
from ..spaces.regions import region_points
from ..units.points import Grid, Points
from .prediction import Predictions, moment_root

#: The relative error that is aimed at, and that past which efficiencies could be 0.1% off.
_FINE, _ROUGH = 1e-8, 1e-3
#: With so large an error along an interval, the mean is taken not to exist.
_DIVERGENT = 0.01
#: The candidates that the lines along all the intervals pass through, and the fewest for one.
_THROUGH, _FEWEST = 24, 2
#: The most nodes × scenarios × parameters that a rule may cost for the sake of accuracy.
_NUMBERS = 20_000_000
_ADVICE = "Give I a region, as a table of the points at which to predict, or give grid"


class Average(NamedTuple):
    """The root of a model's moments, and the rule that gave it."""

    root: Array
    nodes: Nodes


def _gradients(model: Model, points: Points) -> Regressors:
    return model.tabulate(points, model.response.gradients)


def _squares(model: Model, rows: Array) -> Array:
    """The (n, k) curves that a rule must serve: the squares of each column, raw and whitened."""
    if model.whitening.estimable(None).all():
        whitened = rows.reshape(model.size, -1, rows.shape[-1]) @ model.whitening.basis
        rows = np.concatenate([rows, whitened.reshape(rows.shape)], axis=-1)
    return np.asarray((rows**2).sum(axis=2).swapaxes(0, 1).reshape(rows.shape[1], -1))


def _along(model: Model, name: str, count: int, shares: Array) -> Array:
    """The curves along an interval, summed over the lines through some candidates."""
    candidates, (lower, upper) = model.space.candidates, model.space.spec.factors[name]
    chosen = np.union1d(spread_sample(candidates.size, count), [0, candidates.size - 1])
    others = {k: column for k, column in candidates.columns(chosen).items() if k != name}
    line = {name: lower * (1 - shares) + upper * shares}
    points = Grid([others, line] if others else [line], candidates.names)
    rows = _gradients(model, points)[:]
    each = np.split(rows, points.size // len(shares), axis=1)
    return np.asarray(sum(_squares(model, part) for part in each))


def _means(model: Model, nodes: Nodes) -> Array:
    blocks = _gradients(model, nodes.points).blocks()
    return np.asarray(sum(nodes.weights[at] @ _squares(model, rows) for at, rows in blocks))


def _fitted(model: Model, held: Collection[str]) -> tuple[Nodes, float]:
    """A rule for the model, and about how large its relative error is."""
    space = model.space
    levels = {x: discrete(space.levels[x]) for x in space.spec.step or () if x in held}
    integral = Integral(replace(space.spec, factors=space.spec.factors | levels))
    tolerance = max(_FINE, 10 * model.whitening.rounding, 10 * model.predictor.accuracy)
    tolerance, count = min(tolerance, _ROUGH / 10), _THROUGH // max(len(integral.plain), 1)
    several = len(model.space.factors) > 1
    options: list[list[Line]] = []
    for factor in integral.plain:
        curves = partial(_along, model, factor.name, max(count, _FEWEST))
        options.append(lines_for(curves, tolerance, several))
        if options[-1][0].error > _DIVERGENT:
            raise DesignError(f"the variance of a prediction has no mean along {factor.name!r}")
    most = _NUMBERS // (model.size * model.responses * len(model.parameters))
    nodes, second, error = integral.fitted(options, tolerance, most)
    if second is not None:
        first, other = _means(model, nodes), _means(model, second)
        error += float(np.mean(np.abs(first - other) / (first + TINY)))
    return nodes, max(error, _DIVERGENT * integral.rough)


def _root(model: Model, nodes: Nodes) -> Array:
    gradients, count = _gradients(model, nodes.points), len(model.parameters)
    if not model.whitening.estimable(None).all():
        return moment_root(model, Predictions(gradients, nodes.points.size, nodes.weights))
    # The candidates may barely see a steep curve, so their whitened basis would lose the rest.
    upper: Array = np.zeros((model.size, count, count))
    roots = np.sqrt(nodes.weights)
    for at, rows in gradients.blocks():
        weighted = (rows * roots[at, None, None]).reshape(model.size, -1, count)
        upper = np.asarray(np.linalg.qr(np.concatenate([upper, weighted], axis=1), mode="r"))
    if not upper.diagonal(axis1=1, axis2=2).all():
        raise DesignError("some parameter acts only on a part of it that has no width")
    return np.ascontiguousarray(transposed(upper))


def average(
    model: Model, label: str, stored: pd.DataFrame | None, held: Collection[str]
) -> Average | None:
    """A model's moments over its region, by the `stored` rule if any; None if they are unknown.

    The `held` factors are categories to the model, so they keep to their steps.
    """
    try:
        if stored is None:
            nodes, error = _fitted(model, held)
        else:
            points, weights = region_points(stored, model.space, True)
            nodes, error = Nodes(points, np.asarray(weights)), 0.0
        root = _root(model, nodes)
    except DesignError as cause:
        warn(
            "rough_integral",
            f"{label!r} averages over the candidates, not the whole region: {cause}"
            + f". {_ADVICE}" * (not isinstance(cause, NotStoredError)),
        )
        return None
    if error > _ROUGH:
        warn(
            "rough_integral",
            f"the mean over the region, and so the efficiencies for {label!r}, may be off by about "
            f"{100 * error:.1g}%. {_ADVICE}",
        )
    return Average(root, nodes)
