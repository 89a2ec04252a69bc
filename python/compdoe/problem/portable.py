"""A request that can be stored, because tables of values stand in for its functions."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from ..criteria.arrays import Array
from .build import Problem
from .goals.spec import CriterionSpec
from .models import probing
from .models.binding import bind
from .models.external import ExternalBasis, Tabulated
from .models.families import OwnFamily
from .models.model import Model
from .models.predictors import Linear, Reduced
from .models.spec import ModelSpec
from .request import Request
from .spaces.regions import region_points
from .spaces.rules import Rule
from .spaces.space import Space
from .spaces.spec import SpaceSpec
from .units.points import Block, Points, Subset


def _has_code(value: Any) -> bool:
    return isinstance(value, ExternalBasis) or (callable(value) and type(value) is not Tabulated)


def _table(sets: list[Points], values: list[Any], **details: Any) -> Tabulated:
    frames = [points.frame(slice(None)) for points in sets]
    frame = pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]
    return Tabulated(frame, np.concatenate(values).astype(float), **details)


def _stored_basis(basis: ExternalBasis, predictor: Linear, sets: list[Points]) -> Tabulated:
    # Theta has a value for every column, so those that were dropped are stored too.
    kept = predictor.names
    predictor = predictor.whole if isinstance(predictor, Reduced) else predictor
    dropped = tuple(name for name in predictor.names if name not in kept) or None
    values = []
    for points in sets:
        matrix, offset = predictor.matrix(Block(points, slice(None)))
        values.append(np.hstack([np.broadcast_to(offset, (points.size, 1)), matrix[:, 0]]))
    variables = None if basis.variables is None else tuple(basis.variables)
    details = {
        "text": basis.text,
        "variables": variables,
        "trials": basis.trials,
        "dropped": dropped,
    }
    return _table(sets, values, names=predictor.names, accuracy=predictor.accuracy, **details)


def _stored_model(spec: ModelSpec, model: Model, regions: list[Points]) -> ModelSpec:
    if not _has_code(spec.formula):
        return spec
    sets = [model.points, *regions]
    if isinstance(model.predictor, Linear):
        return dataclasses.replace(spec, formula=_stored_basis(spec.formula, model.predictor, sets))
    assert model.theta is not None
    found = [model.values(points, slice(None)) for points in sets]
    variables = getattr(spec.formula, "variables", None)
    stored = _table(
        sets,
        [np.concatenate([x.eta[..., None], x.jacobian], axis=-1).swapaxes(0, 1) for x in found],
        text=model.text,
        names=model.parameters,
        variables=None if variables is None else tuple(variables),
        thetas=model.theta.values,
        accuracy=model.predictor.accuracy,
    )
    return dataclasses.replace(spec, formula=stored, jacobian=None)


def _stored_rule(rule: Rule | None, sets: list[Points]) -> Any:
    if rule is None or not _has_code(rule.given):
        return rule and rule.given
    return _table(sets, [rule.raw(block) for points in sets for block in points.blocks()])


def _stored_space(space: Space, extras: list[Points]) -> SpaceSpec:
    sets = [space.whole, *extras]
    return dataclasses.replace(
        space.spec,
        where=tuple(_stored_rule(rule, sets) for rule in space.where) or None,
        max_weight=_stored_rule(space.max_weight, sets),
        cost=_stored_rule(space.cost, sets),
    )


def _stored_families(request: Request, sets: dict[Model, list[Points]]) -> Request:
    """The request with a table for each own link and variance, wherever a model needs it."""
    needed: dict[int, list[Array]] = {}
    for model, regions in sets.items():
        response, family = model.response, model.response.family
        for points in [] if family.built_in else [model.points, *regions]:
            eta = model.values(points, slice(None)).eta
            needed.setdefault(id(family.own_link), []).append(eta)
            means = response.means(response.resolved(eta))
            needed.setdefault(id(family.own_variance), []).append(means)
    tables: dict[int, Tabulated] = {}

    def stored(value: Any, link: bool = False) -> Any:
        if isinstance(value, OwnFamily):
            return OwnFamily({key: stored(x, key == "link") for key, x in value.items()})
        if callable(value) and id(value) not in tables:
            tables[id(value)] = probing.stored(value, needed.get(id(value), []), link)
        return tables.get(id(value), value)

    def stored_spec(spec: ModelSpec | None) -> ModelSpec | None:
        if spec is None or not (isinstance(spec.family, OwnFamily) or callable(spec.link)):
            return spec
        link = stored(spec.link, link=True) if spec.family is None else None
        return dataclasses.replace(spec, family=stored(spec.family), link=link)

    # Beside the main model's own family the call's only repeats it, which tables cannot show.
    repeated = request.model is not None and isinstance(request.model.family, OwnFamily)
    return dataclasses.replace(
        request,
        model=stored_spec(request.model),
        criteria=tuple(
            dataclasses.replace(x, model=stored_spec(x.model)) for x in request.criteria
        ),
        family="gaussian" if repeated else stored(request.family),
    )


def portable(problem: Problem) -> Request:
    """The request with every function replaced by a table of its values at the problem's points.

    Built again with the same added points, it gives the same problem without running any code.
    """
    problem.verify()
    request, space, points = problem.request, problem.space, problem.point_set
    coded_where = any(_has_code(rule.given) for rule in space.where)
    models = (problem.model, *(goal.model for goal in problem.goals))
    regions: dict[Model, list[Points]] = {model: [] for model in models}
    criteria: list[CriterionSpec] = []
    nodes: dict[str, pd.DataFrame] = {}
    for spec, goal in zip(request.criteria, problem.goals, strict=True):
        region = spec.region
        coded = isinstance(region, dict) and coded_where
        coded |= isinstance(region, SpaceSpec) and any(_has_code(x) for _, x in region.rules)
        needed = coded or _has_code(goal.model.spec.formula)
        needed |= not goal.model.response.family.built_in
        if needed and region is not None and not isinstance(region, np.ndarray):
            found, weights = region_points(region, space, spec.kind.integrates)
            regions[goal.model].append(found)
            if coded:
                chances = {} if weights is None else {".weight": weights}
                spec = dataclasses.replace(spec, region=found.frame(slice(None)).assign(**chances))
        if goal.nodes is not None and (needed or coded_where):
            found, weights = goal.nodes
            regions[goal.model].append(found)
            nodes[goal.label] = found.frame(slice(None)).assign(**{".weight": weights})
        if spec.rival is not None and _has_code(spec.rival.formula):
            predictor = bind(spec.rival, space, None).predictor
            assert isinstance(predictor, Linear)
            stored = _stored_basis(spec.rival.formula, predictor, [points])
            spec = dataclasses.replace(spec, rival=dataclasses.replace(spec.rival, formula=stored))
        criteria.append(spec)
    for at, (spec, goal) in enumerate(zip(criteria, problem.goals, strict=True)):
        if spec.model is not None:
            own = _stored_model(spec.model, goal.model, regions[goal.model])
            criteria[at] = dataclasses.replace(spec, model=own)
    main = problem.model
    extras = Subset(points, np.arange(space.candidates.size, points.size))
    request = dataclasses.replace(
        request,
        model=request.model and _stored_model(request.model, main, regions[main]),
        space=_stored_space(space, [extras] * bool(extras.size)),
        criteria=tuple(criteria),
        nodes=nodes or None,
    )
    return _stored_families(request, regions)
