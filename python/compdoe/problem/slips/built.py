"""Likely slips that show only once the models are built on the candidates."""

import re

import numpy as np

from ...criteria.arrays import Indices
from ...errors import warn
from ..build import Problem
from ..formulas.basis import INTERCEPT
from ..inputs import listed
from ..models.external import ExternalBasis
from ..models.model import Model

#: Terms that take a centre, a scale or knots from the points. R and patsy spell them alike.
_FITTED = re.compile(
    r"(?<![\w.])(?:scale\((?![^+]*?(?:, *(?:\w+ *= *)?(?:[-\d.][\d.e-]*|F|FALSE) *){2}\))"
    r"|polym?\((?![^+]*\braw *= *T)|[bn]s\((?![^+]*Boundary\.knots))"
)


def _coefficients(problem: Problem, model: Model) -> None:
    request, spec = problem.request, model.spec
    if not model.linear or model.theta is None:
        return
    plain = all(not (x.model or x.rival) and x.target is x.scale is None for x in request.criteria)
    afresh = spec.texts or (isinstance(spec.formula, ExternalBasis) and not spec.formula.fitted)
    if (model.local or not plain) and afresh and (term := _FITTED.search(model.text)):
        warn(
            "refitted_basis",
            f"theta holds coefficients of {term.group().partition('(')[0]}(), which is fitted to "
            "the candidates here. If they come from a pilot study, whose data gave another basis, "
            "pass the fit itself as the model, or write the terms out, as in I((x - 10) / 5)",
        )
    if model is problem.model and plain and not model.local and spec.family is None:
        warn(
            "theta_ignored",
            "theta has no effect on the design for a linear model with normal errors; add family, "
            "such as 'binomial' or 'poisson', or leave theta out (to keep it for plots, say "
            "family='gaussian' in design_model())",
        )


def _scenarios(problem: Problem) -> None:
    combine, counting = problem.request.combine, [x for x in problem.goals if x.importance]
    goal = counting[0]
    if (
        len(counting) == 1
        and goal.model.size > 1
        and combine not in ("geometric", goal.model.over_theta)
    ):
        warn(
            "combine_ignored",
            f"combine={combine!r} is a mean over criteria, and there is only one; for that mean "
            f"over the scenarios, use design_model(over_theta={combine!r})",
        )


def _mixture(problem: Problem) -> None:
    """With an intercept, one component is left out on purpose."""
    used, opaque = problem.request.variables()
    idle = [name for name in problem.space.mixture if name not in used]
    model = problem.model
    if idle and not opaque and model.linear and INTERCEPT not in model.parameters:
        warn(
            "unused_factor",
            f"the mixture is {' + '.join(problem.space.mixture)} = {problem.space.total:g}, but no "
            f"model uses {listed(idle)}; unless it is an inert filler, add it to the formula or, "
            "if it is a process variable, name only the components in mixture",
        )


def _units(problem: Problem, indices: Indices, what: str) -> None:
    space, made = problem.space, problem.point_set.columns(indices)
    if space.mixture:
        sums = np.sum([made[name] for name in space.mixture], axis=0)
        for total in sums[np.abs(sums / space.total - 1) > 0.05][:1]:
            warn(
                "other_units",
                f"in {what} the components of a run sum to {total:g}, but in space to "
                f"{space.total:g}; give both in the same units",
            )
            return
    for name, (lower, upper) in space.intervals.items():
        # A control at 0 is so in any units, and a wide pilot may surround a narrow second stage.
        values = made[name][made[name] != 0]
        sides = np.array([lower - values, values - upper]) / (upper - lower)
        if len(values) and (sides.max() > 10 or sides.min(axis=1).max() > 1):
            furthest = values[sides.max(axis=0).argmax()]
            warn(
                "other_units",
                f"{what} has {name} = {furthest:g}, far outside the space's "
                f"{lower:g} to {upper:g}; check that both are in the same units and coding",
            )


def warn_of_slips(problem: Problem) -> None:
    """A warning for each thing that is likely to be a slip."""
    for model in dict.fromkeys(goal.model for goal in problem.goals):
        _coefficients(problem, model)
    _scenarios(problem)
    if problem.space.mixture:
        _mixture(problem)
    for what, at in (
        ("existing", problem.allocation.fixed_indices),
        ("runs", problem.added_indices),
    ):
        if len(at):
            _units(problem, at, what)
