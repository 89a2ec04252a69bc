"""How far a design's proof reaches, and the region that it is about as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..criteria import Regressors
from ..planning.record import Record
from ..problem import Goal
from ..problem.models.model import Rows

PROVEN = "proven on the whole region"
SEARCHED = "searched over the whole region, and proven on the candidates"
LISTED = "proven on the candidates"


def scope_of(record: Record) -> str:
    """Where a design's gap holds. It says nothing of whether that gap is small."""
    if record.region_gap is not None:
        return PROVEN
    return SEARCHED if record.searched else LISTED


def is_all_listed(record: Record) -> bool:
    """Whether the candidates are the whole region, so that there is nothing to add about it."""
    return record.problem.space.complete


def has_scenarios(record: Record) -> bool:
    """Whether some parameters are uncertain, so that the proof is for a set of their values."""
    return any(goal.model.size > 1 for goal in record.problem.goals)


def _rule(rule: Any) -> Any:
    if isinstance(rule, np.ndarray):
        return rule.copy()
    return "a function" if callable(rule) else rule


def _plain_model(goal: Goal, names: Mapping[Regressors, str]) -> dict[str, Any]:
    model, rival = goal.model, goal.spec.rival
    sources = {name: getattr(rows, "source", None) for rows, name in names.items()}
    return {
        "text": model.text,
        "family": model.family,
        "link": model.link,
        "variance": _rule(model.spec.variance),
        "fixed": dict(model.spec.fixed) if model.spec.fixed else None,
        "parameters": list(model.parameters),
        "scenarios": model.scenarios,
        "probabilities": model.probabilities.copy(),
        "rival": None if rival is None else "; ".join(rival.texts),
        "regressors": [x for x, y in sources.items() if isinstance(y, Rows) and y.model is model],
    }


def plain_region(record: Record, names: Mapping[Regressors, str]) -> dict[str, Any]:
    """The allowed settings, and each criterion's model with the `names` of its regressors."""
    space = record.problem.space
    intervals = {name: list(space.spec.factors[name]) for name in space.spec.intervals}
    levels = space.levels if space.kind == "grid" else {}
    return {
        "intervals": intervals,
        "levels": {name: list(x) for name, x in levels.items() if name not in intervals},
        "where": [_rule(rule) for rule in space.spec.where or ()],
        "mixture": list(space.mixture),
        "total": space.total if space.mixture else None,
        "cost": _rule(space.spec.cost),
        "step": dict(space.spec.step or {}),
        "models": {goal.label: _plain_model(goal, names) for goal in record.problem.goals},
    }
