"""T: the lack of fit of a rival model to the true mean."""

import numpy as np

from ...criteria import Criterion, LackOfFit, Spectral
from ...criteria.arrays import Array, row_squares
from ...criteria.regressors import Selection
from ...criteria.whitening import spread_sample
from ...errors import DesignError
from ..inputs import hint, listed
from ..models.binding import bind, parameters_of
from ..models.families import Family, family_of
from ..models.model import Model
from ..models.predictors import Linear, NonlinearFormulas
from ..models.response import Values
from ..models.scenarios import Scenarios, theta_names
from ..models.spec import ModelSpec
from ..spaces.placement import runs_made
from ..spaces.points import Block

Bounds = dict[str, tuple[float, float]]


def _indistinguishable(model: Model, rival: ModelSpec, scenario: int) -> DesignError:
    name = " ".join(["the rival", *rival.texts])
    return DesignError(
        f"{name} can match the true model at every candidate"
        f"{model.scenario_words(scenario)}, so no design can tell them apart; make the larger "
        "model the true one, or narrow the rival's bounds"
    )


def _check_responses(model: Model, count: int) -> None:
    if count != model.responses:
        raise DesignError(
            f"the rival has {count} responses and the true model {model.responses}; give the "
            "rival as design_model() with a formula for each"
        )


def _against_linear(model: Model, spec: ModelSpec, rival: Linear, check: bool) -> list[Criterion]:
    """The residual sum of squares is the information on the true mean, beside the rival's terms."""
    _check_responses(model, rival.responses)

    def rows(values: Values) -> Array:
        matrix, offset = rival.matrix(values.block)
        terms = np.broadcast_to(matrix, (model.size, *matrix.shape))
        both = np.concatenate([terms, (values.eta - offset)[..., None]], axis=-1)
        return model.response.standardised(values, both)

    whitening = model.whitened(model.tabulate(model.points, rows, means=True, of="the rival"))
    last = np.eye(whitening.parameters)[None, :, -1:]
    if check and not (apart := whitening.estimable(last)).all():
        raise _indistinguishable(model, spec, int(apart.argmin()))
    return [Spectral(whitening, last, -1.0)]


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


def _matches(part: LackOfFit, truth: Array) -> bool:
    """Whether the rival can equal the standardised true mean at every candidate."""
    sample = np.union1d(spread_sample(part.allocation.size, 128), [0, part.allocation.size - 1])
    beta, misfit = part.fit(sample, np.full(len(sample), 1 / len(sample)))
    if misfit > 1e150:
        raise DesignError("the rival is not finite at every candidate; correct it or its bounds")
    residuals = part.residuals(slice(0, part.allocation.size), beta)
    return bool(row_squares(residuals).max() <= 1e-16 * row_squares(truth).max())


def _against_nonlinear(
    model: Model, spec: ModelSpec, names: list[str], bounds: Bounds, check: bool
) -> list[Criterion]:
    lower, upper, start = _box(names, spec, bounds)
    rival = bind(spec, model.space, Scenarios(tuple(names), start[None], np.ones(1))).predictor
    assert isinstance(rival, NonlinearFormulas)
    _check_responses(model, rival.responses)
    points, response, identity = model.points, model.response, np.eye(model.responses)

    def rows(values: Values) -> Array:
        """The true mean, and beside it the matrix that standardises a residual."""
        unit = np.broadcast_to(identity, (*values.eta.shape, model.responses))
        return np.concatenate([values.eta[..., None], response.standardised(values, unit)], axis=-1)

    truth = model.tabulate(points, rows, means=True)[slice(None)]
    parts: list[Criterion] = []
    for scenario, known in enumerate(truth):

        def residuals(at: Selection, betas: Array, known: Array = known) -> Array:
            fitted = rival.stacked(Block(points, at), betas, ())[0]
            return np.asarray(np.einsum("mij,smj->smi", known[at, :, 1:], known[at, :, 0] - fitted))

        part = LackOfFit(model.allocation, points.size, residuals, lower, upper, start)
        parts.append(part)
        if check and _matches(part, np.einsum("mij,mj->mi", known[..., 1:], known[..., 0])):
            raise _indistinguishable(model, spec, scenario)
    return parts


def discrimination(
    model: Model, spec: ModelSpec, bounds: Bounds | None, check: bool = True
) -> list[Criterion]:
    """The T criterion of each scenario. With `check`, a rival that can match is refused."""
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
    bounds = bounds or {}
    names = list(parameters_of(spec, model.space, (*bounds, *theta_names(spec.theta))))
    if names:
        return _against_nonlinear(model, spec, names, bounds, check)
    if callable(spec.formula) and getattr(spec.formula, "names", None) is None:
        raise DesignError(
            "a rival is fitted again for every design, so it cannot be a function; write it as "
            "a formula, or make the function the true model"
        )
    rival = bind(spec, model.space, None, made=runs_made(model.points, model.allocation)).predictor
    assert isinstance(rival, Linear)
    return _against_linear(model, spec, rival, check)
