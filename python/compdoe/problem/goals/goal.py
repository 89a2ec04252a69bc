"""A goal: one criterion on one model, with its place in the compound."""

from dataclasses import dataclass

import numpy as np

from ...criteria import Condition, Criterion, Spectral, WorstVariance
from ...criteria.arrays import Array
from ...errors import DesignError
from ..models.model import Model
from .prediction import leading, moment_root, predictions
from .rivals import discrimination
from .spec import CriterionSpec
from .targets import combination, square_root, subset

_POWERS = {"D": 0.0, "Ds": 0.0, "E": -np.inf}


@dataclass(frozen=True, eq=False)
class Goal:
    """One criterion of a problem.

    Attributes
    ----------
    importance, floor
        Its share of the mean, and the least efficiency allowed, if any.
    parts
        The criterion in each scenario; their sizes sum to the number of scenarios.
    reciprocal
        None if the user's value is φ itself; otherwise the c with value = c/φ.
    """

    label: str
    name: str
    importance: float
    floor: float | None
    parts: tuple[Criterion, ...]
    probabilities: Array
    over_theta: str
    model: Model
    reciprocal: float | None


def _require(model: Model, targets: Array | None, spec: CriterionSpec) -> None:
    if targets is not None:
        with np.errstate(all="ignore"):
            sizes = np.abs(model.whitening.whitened(targets)).max(axis=1)
        if not ((sizes > 1e-145) & (sizes < 1e145)).all():
            raise DesignError(
                f"the variance that {spec.label!r} measures is beyond the range of double "
                "precision; rescale its target, scale, matrix or region"
            )
    if not model.whitening.estimable(targets).all():
        whole = targets is None or targets.shape[-1] == len(model.parameters)
        own = f" of {spec.label!r}" if spec.model else ""
        raise model.inestimable(f"the model{own}" if whole else f"what {spec.label!r} asks for")


def _targets(model: Model, spec: CriterionSpec) -> Array | None:
    if spec.name == "c":
        return combination(model, spec.target)
    if spec.name == "L":
        return square_root(model, spec.matrix)
    if spec.name == "I":
        size = model.space.candidates.size  # so that adding points leaves the criterion as it was
        return moment_root(model, predictions(model, spec.region, size, integrate=True))
    return subset(model, spec.parameters, spec.scale)


def _worst_variance(model: Model, spec: CriterionSpec) -> list[Criterion]:
    found = predictions(model, spec.region, model.allocation.size)
    if found.weights is not None:
        raise DesignError("G takes the worst point of its region, so leave out the weight column")
    if spec.region is not None or not model.whitening.estimable(None).all():
        _require(model, moment_root(model, found), spec)
    gradients = leading(found)
    if model.size == 1:
        return [WorstVariance(model.whitening, gradients)]
    return [
        WorstVariance(model.whitening.select(s), gradients.select(s)) for s in range(model.size)
    ]


def _parts(model: Model, spec: CriterionSpec) -> tuple[list[Criterion], float | None]:
    if spec.name == "T":
        return discrimination(model, spec.rival, spec.bounds), None
    if spec.name == "G":
        return _worst_variance(model, spec), 1.0
    if spec.name == "K":
        if model.size > 1:
            raise DesignError(
                f"K works with one value of theta, and there are {model.size} scenarios; give it "
                "one with criterion('K', model=design_model(..., theta=...))"
            )
        _require(model, None, spec)
        return [Condition(model.whitening)], 1.0
    targets = _targets(model, spec)
    _require(model, targets, spec)
    power = _POWERS.get(spec.name, -1.0) if spec.power is None else spec.power
    part = Spectral(model.whitening, targets, power)
    return [part], float(part.count) if spec.name in ("A", "c", "L", "I") else None


def make_goal(model: Model, spec: CriterionSpec, importance: float, floor: float | None) -> Goal:
    """The goal of a labelled criterion, checked to be estimable."""
    parts, reciprocal = _parts(model, spec)
    return Goal(
        str(spec.label),
        spec.name,
        importance,
        floor,
        tuple(parts),
        model.probabilities,
        model.over_theta,
        model,
        reciprocal,
    )
