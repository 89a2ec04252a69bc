"""I and G: the gradient of the predicted mean over a region."""

from typing import Any, NamedTuple

import numpy as np

from ...criteria import Regressors
from ...criteria.arrays import Array, transposed
from ...errors import DesignError
from ..models.families import Family
from ..models.model import Model
from ..spaces.regions import region_points


class Predictions(NamedTuple):
    """Gradients of the mean, of which the first `size` count, perhaps with probabilities."""

    gradients: Regressors
    size: int
    weights: Array | None = None


def predictions(model: Model, region: Any, size: int, integrate: bool = False) -> Predictions:
    """The gradients over a region; by default over the problem's first `size` points."""
    if isinstance(region, np.ndarray):
        if region.shape[1] != len(model.parameters) or model.response.family != Family():
            raise DesignError(
                f"region as a matrix holds rows of a Gaussian model's {len(model.parameters)} "
                f"regressors, and it has the shape {region.shape}; give it by factor instead"
            )
        rows = np.broadcast_to(region[None, :, None], (model.size, len(region), 1, region.shape[1]))
        return Predictions(Regressors.of(rows), len(region))
    if region is not None:
        points, weights = region_points(region, model.space, integrate)
        return Predictions(model.tabulate(points, model.response.gradients), points.size, weights)
    if model.response.family == Family() and model.spec.variance is None:
        return Predictions(model.whitening.regressors, size)
    return Predictions(model.tabulate(model.points, model.response.gradients), size)


def leading(found: Predictions) -> Regressors:
    """The gradients that count, alone."""
    gradients = found.gradients
    if found.size == gradients.shape[1]:
        return gradients
    shape = (gradients.shape[0], found.size, *gradients.shape[2:])
    return Regressors(shape, gradients.__getitem__, gradients.accuracy).made_by(gradients.source)


def moment_root(model: Model, found: Predictions) -> Array:
    """The (S, p, k) root K of the region's moment matrix, taken in the whitened basis."""
    basis = model.whitening.basis
    weights = None if found.weights is None else np.sqrt(found.weights / found.weights.sum())
    moments = np.zeros_like(basis)
    for block, rows in found.gradients.blocks(found.size):
        rows = rows if weights is None else rows * weights[block, None, None]
        whitened = rows.reshape(model.size, -1, len(model.parameters)) @ basis
        moments += transposed(whitened) @ whitened
    values, vectors = np.linalg.eigh(moments / (found.size if weights is None else 1))
    top = values[:, -1:]
    if not (top > 0).all():
        raise DesignError("the mean does not change with the parameters anywhere in region")
    rank = int((values > 1e-15 * len(model.parameters) * top).sum(axis=1).max())
    roots = np.sqrt(np.maximum(values[:, -rank:], 1e-18 * top))
    return np.asarray(np.linalg.solve(transposed(basis), vectors[:, :, -rank:] * roots[:, None, :]))
