"""The priors of a problem whose scenarios the engine chooses, and the request under other rules."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..criteria.arrays import Array
from .build import Problem
from .models.binding import find_names
from .models.model import Model
from .models.priors import Prior, Rule
from .models.scenarios import theta_names
from .models.spec import ModelSpec
from .request import Request

#: A rule for each prior, by its `key_of`. A prior with none has its default nodes.
Rules = Mapping[str, Rule]


def key_of(prior: Prior) -> str:
    """The same for priors that say the same, which share a rule."""
    return repr(prior.parameters)


class Use(NamedTuple):
    """A prior, the position of a goal, and the uncertain parameters that it takes from that one."""

    prior: Prior
    goal: int
    names: tuple[str, ...]

    @property
    def key(self) -> str:
        return key_of(self.prior)

    def rule(self, rules: Rules) -> Rule:
        return rules.get(self.key) or self.prior.first_rule

    def values(self, model: Model) -> Array:
        """Those parameters in each scenario of the goal's model."""
        # The model's own values are sums of these, if it has dropped a column.
        found = model.spec.scenarios(model.spec.theta)
        found = found if found and len(found.values) == model.size else model.theta
        assert found is not None
        return found.values[:, find_names(self.names, found.names)]


def open_priors(problem: Problem) -> list[Use]:
    """Each use of a prior that has no `nodes` or `draws`."""
    request, uses = problem.request, []
    for at, goal in enumerate(problem.goals):
        spec = goal.spec.model or request.model
        assert spec is not None
        called = request.theta if spec.theta is None or spec is request.model else None
        for theta, overridden in (called, ()), (spec.theta, theta_names(called)):
            if isinstance(theta, Prior) and theta.open and goal.model.size > 1:
                own = [name for name in theta.uncertain if name not in overridden]
                places = find_names(own, goal.model.parameters)
                if names := tuple(x for x, place in zip(own, places, strict=True) if place >= 0):
                    uses.append(Use(theta, at, names))
    return uses


def with_rules(request: Request, rules: Rules) -> Request:
    """The request with these rules in its priors, and no others."""
    made: dict[int, Any] = {}  # what was one object stays one, and so is built once

    def ruled(value: Any) -> Any:
        if id(value) not in made:
            made[id(value)] = value
            if isinstance(value, Prior) and value.open:
                made[id(value)] = replace(value, rule=rules.get(key_of(value)))
            elif isinstance(value, ModelSpec):
                made[id(value)] = replace(value, theta=ruled(value.theta))
        return made[id(value)]

    criteria = tuple(replace(spec, model=ruled(spec.model)) for spec in request.criteria)
    return replace(
        request, model=ruled(request.model), theta=ruled(request.theta), criteria=criteria
    )
