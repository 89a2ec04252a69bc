"""The proven maximum of a sum of squares over a whole region."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ..models.predictors import LinearFormulas, NonlinearFormulas, Reduced
from ..spaces.rules import tree_of
from ..spaces.space import Space
from .graph import UnsupportedError
from .search import Budget, Search
from .sensitivity import Sensitivity
from .separation import separately
from .squares import Square, parts_of
from .translation import Translator
from .walls import slack_of, walls_of

#: The numbers that may be handled with an effort of 1: about five seconds' work.
_WORK = 5e8
#: Groups of factors are bounded separately if their cross terms are below this.
_SEPARABLE = 0.01


class Maximum(NamedTuple):
    """What is known of a function's supremum over a region.

    Attributes
    ----------
    bound
        Proven to be at least the supremum; infinite if nothing could be proven.
    above
        Settings in the region at which the function exceeds the level, with a column a factor and
        a category as its level's position. There may be none.
    boxes
        The number of boxes that were bounded.
    """

    bound: float
    above: Array
    boxes: int


def _is_formula(predictor: object) -> bool:
    whole = predictor.whole if isinstance(predictor, Reduced) else predictor
    return isinstance(whole, LinearFormulas | NonlinearFormulas)


def can_enclose(space: Space, squares: Sequence[Square]) -> bool:
    """Whether the models and the cost are all formulas, so that a bound is worth trying."""
    if space.kind != "grid" or (space.cost and not isinstance(space.cost.given, str | float)):
        return False
    rivals = [x.rival[0] if isinstance(x.rival, tuple) else x.rival for x in squares if x.rival]
    return all(map(_is_formula, [*rivals, *(x.model.predictor for x in squares)])) and all(
        x.model.response.family.built_in and x.model._exact is None for x in squares
    )


def sensitivity_of(space: Space, squares: Sequence[Square], per_cost: bool) -> Sensitivity:
    """The squares, the cost and the constraints as terms."""
    translator = Translator(space)
    parts = [part for square in squares for part in parts_of(translator, square)]
    cost = space.cost.given if per_cost and space.cost else 1
    if isinstance(cost, str):
        assert space.cost is not None
        tree = tree_of(cost, "cost", space.spec.names)
        cost = translator.term(tree, {}, slack_of(space, space.cost))
    scale = translator.graph.lift(cost) ** -1
    return Sensitivity(translator, parts, scale, list(walls_of(translator)))


def maximum(
    space: Space,
    squares: Sequence[Square],
    level: float,
    *,
    per_cost: bool,
    effort: float = 1.0,
    expired: Callable[[], bool] = lambda: False,
    enough: float | None = None,
) -> Maximum:
    """Bound the sum of some squares, over the cost if `per_cost`, on the whole of a space.

    It works until the bound is at most `level`, or it sees points above that, or its `effort` is
    spent or would not suffice. It first settles the looser level `enough`, if there is one.

    Examples
    --------
    >>> from ..build import build_problem
    >>> from ..request import make_request
    >>> problem = build_problem(make_request("~ x", {"x": (-1, 1)}, "D"))
    >>> square = Square(problem.model, np.eye(2)[None] / 2**0.5)
    >>> round(maximum(problem.space, [square], 1.001, per_cost=False).bound, 9)
    1.0
    """
    budget, none = Budget(effort * _WORK, expired), np.empty((0, len(space.factors)))
    if not can_enclose(space, squares) or not all(np.isfinite(x.factor).all() for x in squares):
        return Maximum(np.inf, none, 0)
    try:
        with np.errstate(all="ignore"):
            return _bounded(
                sensitivity_of(space, squares, per_cost), level, enough or level, budget
            )
    except (UnsupportedError, RecursionError, OverflowError):
        return Maximum(np.inf, none, budget.boxes)


def _bounded(sensitivity: Sensitivity, level: float, enough: float, budget: Budget) -> Maximum:
    search, bound = Search(sensitivity, level, budget), np.inf
    if search.bound > level:
        bound, point = separately(sensitivity, level, _SEPARABLE, budget)
        if bound > level and len(point):
            search.try_settings(point)
    for target in (max(enough, level), level):
        if bound > target and not search.reach(target):
            break
    return Maximum(min(bound, search.bound), search.seen, budget.boxes)
