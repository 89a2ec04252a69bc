"""From a request to the Problem that solvers see."""

import dataclasses
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from ..criteria import Allocation
from ..criteria.arrays import Indices
from ..criteria.regressors import Selection
from ..errors import DesignError, quietly
from .domains.candidates import Candidates
from .formulas.variables import TooCoarseError
from .goals.averages import Average, average
from .goals.goal import Goal, make_goal
from .inputs import hint, listed
from .models.binding import bind, parameters_of
from .models.blends import AS_CATEGORY
from .models.matrix import Matrix
from .models.model import Model
from .models.poles import warn_of_poles
from .models.scenarios import theta_names
from .models.spec import ModelSpec
from .placement import Placement, check_distinct, place
from .request import Request, resolved
from .spaces.continuum import Continuum
from .spaces.space import Space
from .units.points import Points, runs_made

#: A default grid that cannot estimate the model is made finer, up to this count and size.
_FINEST, _LARGEST = 31, 3_000_000
#: What may make an interaction: a product, a power of a sum, or a basis in several variables.
_INTERACTION = re.compile(r"[:*/]|[).] *\^|%in%|polym?\([^(),]*, *[^\d ]|\b(?:quad|cubicS?)\(")
#: The moments found for a problem's own request, which a search builds again with more points.
_AVERAGES: WeakKeyDictionary[Request, dict[Any, Average | None]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be solved.

    Attributes
    ----------
    request
        What was asked, with the grid spelt out.
    space, point_set, region
        The space; its candidates, then the user's other points; and the designs allowed on them.
    added_indices
        The number of each point that was added.
    goals, model
        The criteria; and the main model, or else that of the first.
    """

    request: Request
    space: Space
    point_set: Points
    allocation: Allocation
    added_indices: Indices
    goals: tuple[Goal, ...]
    model: Model
    #: Whether a model has a pole, or a kink at its guess, that a search would crowd runs against.
    poles: bool = False

    @property
    def existing(self) -> int:
        """The number of runs already made."""
        return round((self.request.n_new or 0) * (1 - self.allocation.free) / self.allocation.free)

    @property
    def candidates(self) -> Candidates:
        """The domain on which designs are solved and certified."""
        return Candidates(self.point_set, self.allocation)

    def points(self, index: Selection) -> pd.DataFrame:
        """Some points: the factors in order, then the columns that come through."""
        return self.point_set.frame(index)

    def with_importance(self, importance: Sequence[float]) -> "Problem":
        """The same problem, sharing its models, with another importance for each goal."""
        given = tuple(float(value) for value in importance)
        pairs = zip(self.goals, _shares(given), strict=True)
        goals = tuple(dataclasses.replace(goal, importance=share) for goal, share in pairs)
        request = dataclasses.replace(self.request, importance=given)
        return dataclasses.replace(self, request=request, goals=goals)

    def verify(self) -> None:
        """Refuse to go on if a regressor matrix that was too large to copy has been edited."""
        for spec in self.request.models:
            if isinstance(spec.formula, Matrix):
                spec.formula.verify()


def _shares(importance: Sequence[float]) -> list[float]:
    scaled = [value / max(importance) for value in importance]  # so that the sum cannot overflow
    return [value / sum(scaled) for value in scaled]


class _Models:
    """Builds each distinct model of a request once."""

    def __init__(self, request: Request, space: Space, placement: Placement) -> None:
        self._request, self._space, self._placement = request, space, placement
        self._built: dict[Any, Model] = {}
        self._taken: set[str] = set()
        self._theta_used = False

    def get(self, spec: ModelSpec) -> Model:
        request = self._request
        # Equal formulas are often typed again for each criterion.
        given = vars(spec).values()
        fields = tuple(repr(x) if type(x) in (str, dict) else id(x) for x in given)
        key = (fields, id(spec.contrasts), spec is request.model and spec.theta is not None)
        if key not in self._built:
            self._built[key] = self._build(spec)
        return self._built[key]

    def _build(self, given: ModelSpec) -> Model:
        request = self._request
        # The call's theta overrides the main model's, and serves any model that has none.
        borrows = given.theta is None or given is request.model
        spec = given.with_theta(request.theta) if borrows else given
        others = any(x.model and x.model.theta is None for x in request.criteria)
        shared = borrows and others
        points, allocation, _ = self._placement
        binding = bind(
            spec, self._space, spec.scenarios(spec.theta), shared, runs_made(points, allocation)
        )
        if theta_names(spec.theta):
            _check_used(theta_names(given.theta), binding.taken, binding.predictor.names)
        if borrows:
            self._taken |= set(binding.taken)
            self._theta_used |= binding.scenarios is not None
        # A criterion that picks out parameters needs no full rank, and counts every column.
        picks = (x for c in request.criteria for x in (c.target, c.matrix, c.parameters))
        every_column = any(x is not None for x in picks)
        family = request.family_of(given)
        return Model(spec, family, binding, self._space, points, allocation, every_column)

    def check_theta(self) -> None:
        """A value that no model takes is a misspelling, or meant for another model."""
        names = [name for model in self._built.values() for name in model.parameters]
        _check_used(theta_names(self._request.theta), self._taken, names)
        if self._request.theta is not None and not self._theta_used:
            raise DesignError("theta is not used, because every model has its own; leave it out")


def _check_used(given: tuple[str, ...], taken: Any, names: Any) -> None:
    if unused := [name for name in given if name not in taken]:
        raise DesignError(
            f"theta has {listed(unused)}{hint(unused[0], set(names) - set(taken))}, which the "
            f"model does not take from it; its parameters are {listed(dict.fromkeys(names))} "
            "(a constant in variance goes in fixed=)"
        )


def _check_bounds(request: Request, space: Space) -> None:
    """Bounds that no rival uses would be ignored without a word."""
    bounded = {name for spec in request.criteria for name in spec.bounds or ()}
    rivals = [spec.rival for spec in request.criteria if spec.bounds]
    used = {name for rival in rivals for name in parameters_of(rival, space, bounded)}
    if unused := sorted(bounded - used):
        raise DesignError(
            f"bounds has {listed(unused)}{hint(unused[0], used)}, which no rival uses; to bound "
            "a linear rival's coefficients, write them into its formula"
        )


def as_categories(request: Request) -> list[str]:
    """The names that some model puts in factor() or C()."""
    texts = [x for m in request.models for x in (*m.texts, getattr(m.formula, "text", None) or "")]
    return [name for text in texts for name in AS_CATEGORY.findall(str(text))]


def _check_categories(request: Request, space: Space) -> None:
    """factor() of an interval would make a category of every point of the default grid."""
    for name in as_categories(request):
        if name in space.thinned:
            raise DesignError(
                f"the model takes {name!r} as a category, and its step gives it too many values; "
                "give its levels in space"
            )
        if name in space.intervals and name not in space.given:
            lower, upper = space.intervals[name]
            raise DesignError(
                f"the model takes {name!r} as a category, but in space its two numbers are an "
                f"interval; for two levels write discrete({lower:g}, {upper:g})"
            )


def _build(request: Request, space: Space, added: Any) -> Problem:
    placement = place(space, added, request.existing, request.n_new)
    models = _Models(request, space, placement)
    main = None if request.model is None else models.get(request.model)
    chosen = [models.get(spec.model) if spec.model else main for spec in request.criteria]
    models.check_theta()
    _check_bounds(request, space)
    shares = _shares(request.importance)
    averages: dict[Any, Average | None] = dict(_AVERAGES.get(request, {}))

    def averaged(model: Model, label: str) -> Average | None:
        if (key := (label, model.parameters)) not in averages:
            averages[key] = average(
                model, label, (request.nodes or {}).get(label), as_categories(request)
            )
        return averages[key]

    averager = averaged if request.whole_region else None
    goals = tuple(
        make_goal(model, spec, share, request.at_least.get(str(spec.label)) or None, averager)
        for model, spec, share in zip(chosen, request.criteria, shares, strict=True)
        if model is not None
    )
    poles = sum(map(warn_of_poles, dict.fromkeys(goal.model for goal in goals))) > 0
    main = main or goals[0].model
    request = resolved(request, space.counts)
    _AVERAGES[request] = averages
    return Problem(request, space, *placement, goals, main, poles)


def _finer(space: Space, factors: tuple[str, ...], searched: bool) -> dict[str, int] | None:
    """A grid with more points along those of the `factors` that the user left to the default."""
    free = [x for x in factors if x not in space.given and x not in space.mixture]
    finer = {x: space.counts[x] + 2 for x in free if space.counts.get(x, _FINEST) < _FINEST}
    growth = math.prod(count / (count - 2) for count in finer.values())
    return (
        space.counts | finer
        if finer and (searched or space.whole.size * growth <= _LARGEST)
        else None
    )


def _crowded(request: Request, space: Space, added: Any) -> Problem | None:
    """For a search, the problem with more candidates near the ends, if it can then be built.

    A curve may do all its rising within the grid's first step.
    """
    if not request.searches or not space.intervals:
        return None
    more = Continuum(space, as_categories(request)).near_ends()
    with suppress(DesignError):
        return _build(request, space, more if added is None else pd.concat([added, more]))
    return None


def _of_full_rank(problem: Problem, request: Request, added: Any) -> Problem:
    """A problem whose candidates tell as many parameters apart as its region can."""

    def lacking(one: Problem) -> int:
        models = [goal.model.whitening for goal in one.goals]
        return sum(int((model.parameters - model.rank).sum()) for model in models)

    if not request.searches or not lacking(problem):
        return problem
    with quietly():  # the warnings were given the first time
        crowded = _crowded(request, problem.space, added)
    return crowded if crowded and lacking(crowded) < lacking(problem) else problem


def build_problem(request: Request, added: Any = None) -> Problem:
    """Lay out the candidates, and build each model and goal on them.

    `added` is a data frame of further points. Those that are candidates keep their numbers, others
    in the region become candidates, and the rest can be evaluated but not chosen.

    Examples
    --------
    >>> from .request import make_request
    >>> problem = build_problem(make_request("~ x + I(x^2)", {"x": (-1, 1)}, "DE"))
    >>> problem.allocation.size, problem.model.parameters
    (401, ('(Intercept)', 'x', 'I(x^2)'))
    """
    used, opaque = request.variables()
    matrices = [spec.formula for spec in request.models if isinstance(spec.formula, Matrix)]
    rows = len(matrices[0].rows) if matrices else None
    for matrix in matrices:
        matrix.verify(thorough=False)
    additive = all(x.texts and not _INTERACTION.search(" ".join(x.texts)) for x in request.models)

    def laid_out(grid: Any) -> Space:
        searched = request.whole_region
        return Space(request.space, grid, used, opaque, rows, request.edition, searched, additive)

    space = laid_out(request.layout or request.grid)
    if request.layout and request.ungridded:
        space.given = {}
    if rows and space.kind == "table":
        check_distinct(space)
    _check_categories(request, space)
    given, complaint = space.given, None
    while True:
        try:
            return _of_full_rank(_build(request, space, added), request, added)
        except TooCoarseError as error:
            grid = _finer(space, error.factors, request.whole_region)
            # The same complaint about a finer grid shows that the grid is not the cause.
            if grid is None or str(error) == complaint:
                if crowded := _crowded(request, space, added):
                    return crowded
                raise DesignError(*error.args) from None
            complaint = str(error)
        space = laid_out(grid)
        space.given = given
