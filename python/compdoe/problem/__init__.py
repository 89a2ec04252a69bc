"""What the user said, checked once and turned into an immutable Problem."""

from collections.abc import Callable
from typing import Any

from .build import Problem, build_problem
from .control import Control
from .goals.goal import Goal
from .goals.spec import CriterionSpec, criterion
from .models.external import ExternalBasis, tabulated
from .models.model import Model
from .models.priors import design_prior
from .models.spec import ModelSpec, design_model
from .portable import portable
from .request import Request, make_request
from .spaces.factors import discrete
from .spaces.spec import SpaceSpec, design_space
from .variants import theta_variants

#: The function that rebuilds each kind of spec, by the name in its `constructor`.
SPECS: dict[str, Callable[..., Any]] = {
    "criterion": criterion,
    "design_model": design_model,
    "design_prior": design_prior,
    "design_space": design_space,
    "discrete": discrete,
    "tabulated": tabulated,
}

__all__ = [
    "SPECS",
    "Control",
    "CriterionSpec",
    "ExternalBasis",
    "Goal",
    "Model",
    "ModelSpec",
    "Problem",
    "Request",
    "SpaceSpec",
    "build_problem",
    "criterion",
    "design_model",
    "design_prior",
    "design_space",
    "discrete",
    "make_request",
    "portable",
    "theta_variants",
]
