"""A rival model beside the true one, for T."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...criteria import Listing, Regressors, Whitening
from ...criteria.arrays import Array, row_squares
from ...criteria.lack_of_fit import Rival
from ...criteria.regressors import Selection
from ...errors import DesignError
from ..inputs import hint, listed
from ..models.binding import bind, parameters_of
from ..models.families import Family, family_of
from ..models.model import Model, Rows
from ..models.predictors import Linear, NonlinearFormulas
from ..models.response import Values
from ..models.scenarios import Scenarios, theta_names
from ..models.spec import ModelSpec
from ..units.points import Block, Points, runs_made

Bounds = dict[str, tuple[float, float]]


class Rivalry:
    """A true model and its rival.

    Attributes
    ----------
    linear
        For a linear rival, its terms and then the true mean, as one model.
    nonlinear, sizes
        For any other, the rival in each scenario, and the largest square of the true mean.
    """

    def __init__(self, model: Model, spec: ModelSpec, bounds: Bounds) -> None:
        if model.response.family != Family() or family_of(spec.family, spec.link) != Family():
            raise DesignError(
                "T compares means under normal errors, so it takes no other family or link; for "
                "nested models use Ds on the extra parameters"
            )
        if model.theta is None:
            raise DesignError(
                f"T needs the true mean, so give theta: a value for {listed(model.parameters)}"
            )
        if spec.variance is not None:
            raise DesignError("T takes the variance from the true model; leave it out of the rival")
        self._model, self._spec = model, spec
        self.listing = Listing(model.points, model.allocation)
        self.linear: Whitening | None = None
        if names := list(parameters_of(spec, model.space, (*bounds, *theta_names(spec.theta)))):
            self._bind_nonlinear(names, bounds)
        else:
            self._bind_linear()

    def indistinguishable(self, scenario: int) -> DesignError:
        """The error for a rival that no design could tell from the truth."""
        name = " ".join(["the rival", *self._spec.texts])
        return DesignError(
            f"{name} can match the true model at every candidate"
            f"{self._model.scenario_words(scenario)}, so no design can tell them apart; make the "
            "larger model the true one, or narrow the rival's bounds"
        )

    def _bind_linear(self) -> None:
        model, spec = self._model, self._spec
        if callable(spec.formula) and getattr(spec.formula, "names", None) is None:
            raise DesignError(
                "a rival is fitted again for every design, so it cannot be a function; write it as "
                "a formula, or make the function the true model"
            )
        rival = bind(spec, model.space, None, made=runs_made(model.points, model.allocation))[0]
        assert isinstance(rival, Linear)
        _check_responses(model, rival.responses)

        def rows(values: Values) -> Array:
            matrix, offset = rival.matrix(values.block)
            terms = np.broadcast_to(matrix, (len(values.eta), *matrix.shape))
            both = np.concatenate([terms, (values.eta - offset)[..., None]], axis=-1)
            return model.response.standardised(values, both)

        self.linear = model.whitened(model.tabulate(model.points, rows, True, rival))

    def _bind_nonlinear(self, names: list[str], bounds: Bounds) -> None:
        model, (lower, upper, start) = self._model, _box(names, self._spec, bounds)
        rival = bind(self._spec, model.space, Scenarios(tuple(names), start[None], np.ones(1)))[0]
        assert isinstance(rival, NonlinearFormulas)
        _check_responses(model, rival.responses)

        def rows(values: Values) -> Array:
            """The true mean, and beside it the matrix that standardises a residual."""
            unit = np.broadcast_to(np.eye(model.responses), (*values.eta.shape, model.responses))
            scaling = model.response.standardised(values, unit)
            return np.concatenate([values.eta[..., None], scaling], axis=-1)

        def residuals(truth: Regressors, units: Points) -> Callable[[Selection, Array], Array]:
            source = truth.source
            assert isinstance(source, Rows)
            known = (truth[slice(None)] if units is model.points else source.unchecked(units))[0]

            def at_some(at: Selection, betas: Array) -> Array:
                misses = known[at, :, 0] - rival.stacked(Block(units, at), betas, ())[0]
                return np.asarray(np.einsum("mij,smj->smi", known[at, :, 1:], misses))

            return at_some

        truth = model.tabulate(model.points, rows, means=True)
        start = np.clip(start, lower, upper)
        each = [truth.select(s) for s in range(model.size)]
        self.nonlinear = [
            Rival(partial(residuals, x), lower, upper, start, x.source, rival) for x in each
        ]
        known = truth[slice(None)]
        self.sizes = row_squares(np.einsum("smij,smj->smi", known[..., 1:], known[..., 0])).max(1)


def _check_responses(model: Model, count: int) -> None:
    if count != model.responses:
        raise DesignError(
            f"the rival has {count} responses and the true model {model.responses}; give the "
            "rival as design_model() with a formula for each"
        )


def _box(names: list[str], spec: ModelSpec, bounds: Bounds) -> tuple[Array, Array, Array]:
    """The lower and upper bounds on a nonlinear rival's parameters, and a first guess."""
    guess = spec.theta if isinstance(spec.theta, dict) else {}
    if spec.theta is not None and not guess:
        raise DesignError("a rival's theta is only a first guess; give one value by name for each")
    if missing := [name for name in names if name not in bounds and name not in guess]:
        raise DesignError(
            f"the rival uses {listed(missing)}{hint(missing[0], bounds)}, which is not a factor; "
            "give each of its parameters (lower, upper) in bounds=, or add the factor to space"
        )
    ends = np.array([bounds.get(name, (-np.inf, np.inf)) for name in names])
    middle = [x.mean() if np.isfinite(x).all() else np.clip(1.0, *x) for x in ends]
    return (
        ends[:, 0],
        ends[:, 1],
        np.array([guess.get(*x) for x in zip(names, middle, strict=True)]),
    )
