"""Requests that are valid, but more often than not mean something else."""

from collections.abc import Collection
from functools import partial

import pandas as pd

from ...errors import warn
from ..formulas.parser import parse
from ..formulas.tree import Node
from ..inputs import listed, shown
from ..models.binding import variance_trees
from ..models.matrix import Matrix
from ..models.scenarios import theta_names
from ..models.spec import ModelSpec
from ..request import Request
from ..spaces.factors import Discrete
from ..spaces.rules import tree_of
from ..tables.doubts import warn_of_doubts
from ..tables.roles import roles_of, settings_in
from .labels import near_duplicates

_PROBABILITY_LINKS = ("logit", "probit", "cloglog", "loglog", "cauchit")
#: A column with more labels than this holds ids or notes, which a function may or may not read.
_MOST_LABELS = 1000


def _degree(parameters: Collection[str], node: Node, inner: list[int]) -> int:
    """0 if a node has no parameter, 1 if it is linear in them, and more otherwise."""
    operator = node.value if node.kind == "operator" else None
    if node.kind == "name":
        return int(node.value in parameters)
    if operator in ("+", "-") or node.kind == "group":
        return max(inner)
    if operator == "*" or (operator == "/" and not inner[1]):
        return sum(inner)
    return 2 * any(inner)


def _family(request: Request, spec: ModelSpec) -> None:
    family = request.family_of(spec)
    if family.name == "gaussian":
        if spec.family is None and spec.variance is None and spec.link in _PROBABILITY_LINKS:
            warn(
                "link_without_family",
                f"link={spec.link!r} is used with normal errors, because no family is given; add "
                "family='binomial', or family='gaussian' if that is meant",
            )
        return
    if spec.variance is not None and not any("mu" in x.names() for x in variance_trees(spec)):
        warn(
            "variance_replaced",
            f"variance={shown(spec.variance)} replaces the {family.name} variance, and does not "
            "multiply it; write the whole variance in mu, or leave out the family",
        )
    parameters = {*theta_names(spec.theta), *theta_names(request.theta)} - {*request.space.names}
    for text in spec.texts if family.link != "identity" and family.canonical else ():
        if parse(text).right.fold(partial(_degree, parameters)) == 1:
            warn(
                "link_not_applied",
                f"{shown(text)} names its parameters, so it is the {family.name} mean itself, with "
                f"no {family.link} link; for a linear predictor leave the parameters out, as in "
                "~ x, and for the mean say link='identity' in design_model()",
            )


def _in_rules(request: Request) -> set[str]:
    """The names in the formulas of constraints, caps and costs."""
    texts = [(role, rule) for role, rule in request.space.rules if isinstance(rule, str)]
    return {x for role, text in texts for x in tree_of(text, role, request.space.names).names()}


def _space(request: Request) -> None:
    space, (used, opaque) = request.space, request.variables()
    if isinstance(space.factors, dict) and not opaque and used <= set(space.names):
        used |= _in_rules(request)
        hidden = any(callable(rule) for _, rule in space.rules)
        idle = [x for x in space.names if x not in (*used, *(space.mixture or ()))]
        if space.mixture:  # a fixed component is rightly left out of the model
            idle = [x for x in idle if getattr(space.factors[x], "size", 0) != 1]
        if idle and not hidden:
            warn(
                "unused_factor",
                f"no model uses {listed(idle)}, so the design sets it arbitrarily; add it to the "
                "formula, or remove it from space",
            )
    for role, rule in space.rules:
        if isinstance(rule, str) and rule in space.names:
            formulas = [parse(text).right.names() for x in request.models for text in x.texts]
            if any("." in names and rule not in names for names in formulas):
                warn(
                    "dot_takes_rule",
                    f"the . in the formula makes a term of {rule!r}, the column of {role}; write "
                    f"~ . - {rule} to leave it out, or + {rule} if that is meant",
                )


def _labels(request: Request) -> None:
    space, factors = request.space, request.space.factors
    if isinstance(factors, pd.DataFrame):
        used, opaque = request.variables()
        used |= _in_rules(request)
        # The table beside a regressor matrix only names its rows.
        opaque &= not all(isinstance(spec.formula, Matrix) for spec in request.models)
        read = space.names if opaque else settings_in(factors, used, ())
        factors = {x: factors[x].dropna() for x in read if factors[x].dtype.kind == "O"}
    for name, values in (factors or {}).items():
        if isinstance(values, pd.Series):
            # Cells such as lists have no hash, and are no labels.
            values = values.astype(str).unique() if values.dtype == object else values.unique()
        if not isinstance(values, Discrete) and len(values) <= _MOST_LABELS:
            for group in near_duplicates(values):
                warn(
                    "similar_labels",
                    f"{name!r} has the labels {listed(group)}, which count as different "
                    "categories, each with runs of its own; spell them alike if they are one, and "
                    "otherwise give them names that differ more",
                )


def with_cautions(request: Request) -> Request:
    """The request, once the user has been warned of each thing that is likely to be a slip."""
    if request.combine == "maximin" and len({x for x in request.importance if x > 0}) > 1:
        warn(
            "importance_ignored",
            "combine='maximin' raises the least efficiency, so importance only says which "
            "criteria count (those above 0); use at_least= to favour one",
        )
    _space(request)
    _labels(request)
    if request.existing is not None:
        warn_of_doubts(request.existing, roles_of(request.existing, request), request, "existing")
    for spec in (request.model, *(criterion.model for criterion in request.criteria)):
        if spec:
            _family(request, spec)
    return request
