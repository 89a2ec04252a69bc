"""`design_model`: a model with its parameter values, family and variance."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...criteria import POWERS
from ...errors import DesignError
from ..formulas.contrasts import check_contrast
from ..formulas.parser import parse
from ..formulas.program import program_of
from ..inputs import (
    Spec,
    choice,
    is_named,
    is_sequence,
    listed,
    named,
    named_numbers,
    numbers,
    positive,
    shown,
)
from .external import ExternalBasis
from .families import family_of
from .fitted import is_fit, read_fit
from .matrix import Matrix
from .priors import Prior
from .scenarios import Scenarios, check_theta, reordered, scenarios_of, theta_names


@dataclass(frozen=True, eq=False, repr=False)
class ModelSpec(Spec):
    """What `design_model` returns. `formula` is text, texts, a Matrix, a basis or a function."""

    constructor: ClassVar[str] = "design_model"
    formula: Any
    theta: Any = None
    family: Any = None
    link: Any = None
    variance: Any = None
    fixed: dict[str, float] | None = None
    jacobian: Any = None
    over_theta: str = "geometric"
    contrasts: dict[str, Any] | None = None

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if isinstance(self.formula, Matrix):
            given["formula"] = self.formula.given()
        return given

    @property
    def texts(self) -> tuple[str, ...]:
        """The formula of each response; none if the model is not given by formulas."""
        if isinstance(self.formula, str):
            return (self.formula,)
        return self.formula if isinstance(self.formula, tuple) else ()

    def scenarios(self, theta: Any) -> Scenarios | None:
        """The scenarios of a `theta`, with a prior's nodes suited to the mean over them."""
        return scenarios_of(theta, self.over_theta == "maximin")

    def with_theta(self, theta: Any) -> "ModelSpec":
        """The model with other values for the parameters that a checked `theta` names."""
        if theta is None:
            return self
        own = theta_names(self.theta)
        if set(own) - set(theta_names(theta)):
            old, new = self.scenarios(self.theta), self.scenarios(theta)
            assert old is not None and new is not None
            theta = old.overridden(new).as_theta()
        elif own:
            theta = reordered(theta, own)  # a vector c or a matrix L follows the model's order
        return dataclasses.replace(self, theta=theta)


def response_labels(texts: Sequence[str]) -> list[str]:
    """What stands left of each formula's ~, or else y1, y2 and so on."""
    lefts = (parse(text).left for text in texts)
    return [left.spelling() if left else f"y{k}" for k, left in enumerate(lefts, 1)]


def design_model(
    formula: Any,
    theta: Any = None,
    family: Any = None,
    link: Any = None,
    variance: Any = None,
    fixed: Any = None,
    jacobian: Any = None,
    over_theta: str = "geometric",
    contrasts: Any = None,
) -> ModelSpec:
    """A model with everything that belongs to it.

    Parameters
    ----------
    formula
        A linear or nonlinear formula, or a list with one for each response; a function
        ``f(points, theta)`` that gives the mean; a regressor matrix; or a statsmodels fit.
    theta
        Values by name, coefficients in order, a data frame of scenarios or a `design_prior`.
    family
        "gaussian", "binomial", "poisson", "gamma", "inverse_gaussian",
        "negative_binomial(size)", "tweedie(power)", or a statsmodels family, which is read by what
        it computes. By default that of the call or its main model, else Gaussian.
    link
        The link of a linear formula, if it is not the family's default: a name or a statsmodels
        link. Any other model gives the mean itself, so its link can only be "identity".
    variance
        The variance of a response, up to a constant: a formula in the mean ``mu``, the factors
        and the parameters. For several responses a list, or their covariance matrix.
    fixed
        Known constants by name, which are not estimated.
    jacobian
        For a function, ``jacobian(points, theta)`` gives its derivatives: a column a parameter.
    over_theta
        The mean of the local efficiencies over scenarios: "geometric", "arithmetic", "harmonic"
        or "maximin".
    contrasts
        By categorical variable, "treatment", "sum", "helmert", "poly", "SAS" or a matrix.

    Examples
    --------
    >>> design_model("~ dose", theta=[-2, 0.1], family="binomial", link="probit").family
    'binomial(probit)'
    """
    over_theta = choice(over_theta, "over_theta", POWERS)
    if is_fit(formula):
        formula, own, estimates = read_fit(formula, weighted=variance is not None)
        theta = check_theta(theta)
        if isinstance(theta, Prior) and theta.open and isinstance(estimates, dict):
            # It stays a prior, so that its scenarios can still be chosen.
            theta = dataclasses.replace(theta, parameters=estimates | theta.parameters)
        theta = ModelSpec(formula, estimates, over_theta=over_theta).with_theta(theta).theta
        family = own if family is None else family
    formula = _check_formula(formula)
    if family is not None:
        resolved = family_of(family, link)
        family, link = resolved.argument, None if link is None else resolved.link_argument
    elif link is not None:
        link = family_of(None, link).link_argument
    if jacobian is not None and not (callable(jacobian) and callable(formula)):
        raise DesignError(
            "jacobian must be a function of the points and theta, for a model that is a function "
            "too; formulas are differentiated exactly, so leave it out for them"
        )
    if contrasts is not None:
        given = named(contrasts, "contrasts").items()
        contrasts = {name: check_contrast(x, f"contrasts[{name!r}]") for name, x in given}
    spec = ModelSpec(
        formula,
        check_theta(theta),
        family,
        link,
        _check_variance(_by_response(variance, formula)),
        None if fixed is None else named_numbers(fixed, "fixed"),
        jacobian,
        over_theta,
        contrasts,
    )
    for name in set(spec.fixed or ()) & set(theta_names(spec.theta)):
        raise DesignError(
            f"{name!r} is in both theta and fixed; it is estimated or known, not both"
        )
    return spec


def as_model(value: Any) -> ModelSpec:
    """The spec of anything that `model` accepts."""
    return value if isinstance(value, ModelSpec) else design_model(value)


def _check_formula(formula: Any) -> Any:
    if isinstance(formula, Matrix | ExternalBasis) or callable(formula):
        return formula
    if isinstance(formula, str):
        parse(formula)
        return formula
    if isinstance(formula, list | tuple) and formula and all(isinstance(x, str) for x in formula):
        texts = tuple(_check_formula(text) for text in formula)
        return texts if len(texts) > 1 else texts[0]
    if is_sequence(formula) or hasattr(formula, "__array__"):
        return Matrix(formula)
    raise DesignError(
        "model must be a formula such as '~ x + I(x^2)', a function, a regressor matrix, a fitted "
        f"model or a design_model(), not {shown(formula)}"
    )


def _by_response(variance: Any, formula: Any) -> Any:
    """Variances or covariances that are labelled by response, in the order of the formulas."""
    texts = formula if isinstance(formula, tuple) else ()
    labels = response_labels(texts)
    if isinstance(variance, pd.DataFrame) and set(variance.columns) == set(labels):
        rows = variance.index if set(variance.index) == set(labels) else variance.columns
        return variance.set_axis(rows).loc[labels, labels]
    if not is_named(variance):
        return variance
    given = named(variance, "variance")
    if set(given) != set(labels):
        raise DesignError(
            f"variance names {listed(given)}, but the responses of a list of formulas are "
            f"{listed(labels) or 'none here'}; name each of them, or give a plain list in order"
        )
    return [given[label] for label in labels]


def _check_variance(variance: Any) -> Any:
    if variance is None:
        return None
    if isinstance(variance, str):
        program_of(parse(variance, "variance").right)
        return variance
    if callable(variance):
        raise DesignError("variance must be a formula such as 'mu^2', not a function")
    if not is_sequence(variance) and not hasattr(variance, "columns"):
        return positive(variance, "variance")
    if not hasattr(variance, "columns") and not any(is_sequence(x) for x in variance):
        return tuple(_check_variance(1.0 if x is None else x) for x in variance)
    matrix = numbers(variance, "variance", 2)
    try:
        if not np.allclose(matrix, matrix.T, rtol=1e-10, atol=0):
            raise ValueError
        np.linalg.cholesky(matrix)
    except ValueError:
        raise DesignError(
            f"variance as a matrix must be symmetric and positive definite, not {shown(matrix)}"
        ) from None
    return matrix
