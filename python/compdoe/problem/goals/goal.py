"""A goal: one criterion on one model, with its place in the compound."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...criteria import Criterion, Regressors
from ...criteria.arrays import Array
from ...errors import DesignError
from ..models.model import Model
from ..spaces.integration import Nodes
from .averages import Average
from .prediction import leading, moment_root, predictions
from .rivals import Rivalry
from .spec import CriterionSpec
from .targets import combination, square_root, subset

#: Whitened targets beyond this size, or its reciprocal, have variances that a double cannot hold.
_LARGEST = 1e145
#: Gives a goal's moments over the whole region, or None if they are to be over the candidates.
Averager = Callable[[Model, str], Average | None]


@dataclass(frozen=True, eq=False)
class Goal:
    """One criterion of a problem.

    Attributes
    ----------
    importance, floor
        Its share of the mean, and the least efficiency allowed, if any.
    parts
        The criterion on the problem's list; their sizes sum to the number of scenarios.
    nodes
        The rule by which it averages over the space's own region, if it does.
    """

    spec: CriterionSpec
    model: Model
    importance: float
    floor: float | None
    parts: tuple[Criterion, ...]
    nodes: Nodes | None = None

    @property
    def label(self) -> str:
        return str(self.spec.label)

    @property
    def probabilities(self) -> Array:
        return self.model.probabilities


class _Context:
    """Answers what a criterion asks about its model."""

    def __init__(self, model: Model, spec: CriterionSpec, averager: Averager | None) -> None:
        self._model, self._spec, self._averager = model, spec, averager
        self.nodes: Nodes | None = None
        self.whitening = model.whitening
        self.options: Mapping[str, Any] = spec.arguments()

    def _require(self, targets: Array | None) -> None:
        model, spec = self._model, self._spec
        if targets is not None:
            with np.errstate(all="ignore"):
                sizes = np.abs(model.whitening.whitened(targets)).max(axis=1)
            if not ((sizes > 1 / _LARGEST) & (sizes < _LARGEST)).all():
                raise DesignError(
                    f"the variance that {spec.label!r} measures is beyond the range of double "
                    "precision; rescale its target, scale, matrix or region"
                )
        if not model.whitening.estimable(targets).all():
            whole = targets is None or targets.shape[-1] == len(model.parameters)
            own = f" of {spec.label!r}" if spec.model else ""
            raise model.inestimable(f"the model{own}" if whole else f"what {spec.label!r} asks for")

    def targets(self) -> Array | None:
        model, spec = self._model, self._spec
        targets = subset(model, spec.parameters, spec.scale)
        if spec.target is not None:
            targets = combination(model, spec.target)
        elif spec.matrix is not None:
            targets = square_root(model, spec.matrix)
        self._require(targets)
        return targets

    def moments(self) -> Array:
        model = self._model
        size = model.space.candidates.size  # so that adding points leaves the criterion as it was
        region, label = self._spec.region, str(self._spec.label)
        if region is None and self._averager and (found := self._averager(model, label)):
            root, self.nodes = found
        else:
            root = moment_root(model, predictions(model, region, size, integrate=True))
        self._require(root)
        return root

    def predictions(self) -> Regressors:
        model, spec = self._model, self._spec
        found = predictions(model, spec.region, model.allocation.size)
        if found.weights is not None:
            raise DesignError(
                f"{spec.name} takes the worst point of its region, so leave out the weight column"
            )
        if spec.region is not None or not model.whitening.estimable(None).all():
            self._require(moment_root(model, found))
        return leading(found)

    def rival(self) -> Rivalry:
        return Rivalry(self._model, self._spec.rival, self._spec.bounds or {})


def make_goal(
    model: Model,
    spec: CriterionSpec,
    importance: float,
    floor: float | None,
    averager: Averager | None = None,
) -> Goal:
    """The goal of a labelled criterion, checked to be estimable."""
    context = _Context(model, spec, averager)
    parts = tuple(spec.kind.build(context))
    return Goal(spec, model, importance, floor, parts, context.nodes)
