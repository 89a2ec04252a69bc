"""Everything that a user asked for, checked as far as can be without laying out the candidates."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..criteria import POWERS
from ..errors import DesignError
from . import editions
from .control import Control, check_control
from .goals.compound import check_compound
from .goals.spec import CriterionSpec
from .inputs import choice, flag, listed, named, table, whole
from .models.binding import variables
from .models.families import Family, family_of
from .models.matrix import Matrix
from .models.scenarios import check_theta, theta_names
from .models.spec import ModelSpec, as_model
from .spaces.spec import SpaceSpec, as_space, check_grid

METHODS = ("auto", "sdp", "bilevel")
SOLVERS = ("clarabel", "scs", "mosek", "ecos")


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `compound_design`, in their normal forms.

    Every criterion has a label, `importance` has a number for each, and `at_least` is by label.
    """

    model: ModelSpec | None
    space: SpaceSpec
    criteria: tuple[CriterionSpec, ...]
    combine: str
    importance: tuple[float, ...]
    at_least: dict[str, float]
    theta: Any
    family: Any
    grid: Any
    existing: pd.DataFrame | None
    n_new: int | None
    refine: bool | None
    method: str
    solver: str | None
    control: Control
    edition: int = editions.CURRENT
    #: The counts of the grid that a search of the region started from, once it is laid out.
    layout: dict[str, int] | None = None
    #: By label, the rule of each plain I whose functions are stored only as tables of values.
    nodes: dict[str, pd.DataFrame] | None = None

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `make_request` that make this request again."""
        left_out = ("edition", "layout", *["nodes"] * (self.nodes is None))
        given = {name: value for name, value in vars(self).items() if name not in left_out}
        return given | {"control": self.control.arguments()}

    def replace(self, **changes: Any) -> "Request":
        """The request with some arguments changed.

        New criteria drop the old importance and floors, and a new space drops the old grid.
        """
        dropped: dict[str, Any] = {}
        if "criteria" in changes:
            dropped |= {"importance": None, "at_least": None}
        if "space" in changes:
            dropped |= {"grid": None, "layout": None, "nodes": None}
        return _checked(**vars(self) | dropped | changes | {"edition": editions.CURRENT})

    @property
    def models(self) -> list[ModelSpec]:
        """The main model, those of the criteria, and the rivals."""
        own = [x for spec in self.criteria for x in (spec.model, spec.rival)]
        return [spec for spec in (self.model, *own) if spec is not None]

    @property
    def ungridded(self) -> bool:
        """Whether the user has left the grid, if there is one, and the method to the engine."""
        chosen = self.grid is not None or self.space.grid is not None or self.method != "auto"
        return not chosen and self.refine is not False

    @property
    def searches(self) -> bool:
        """Whether the design is sought on the whole region."""
        free = self.ungridded and self.space.max_weight is None
        return bool(self.refine or (free and self.space.has_intervals))

    @property
    def whole_region(self) -> bool:
        """Whether no grid has a say: the engine chooses its list, and plain I integrates."""
        return self.searches and self.ungridded and self.space.has_intervals

    def family_of(self, spec: ModelSpec) -> Family:
        """A model's own family, or else that of the main model or the call."""
        main, called = self.model, self.family
        if spec.family is None:
            if spec is main:
                return family_of(called, spec.link)
            inherited = family_of(called) if main is None else self.family_of(main)
            return inherited if spec.link is None else inherited.with_link(spec.link)
        own = family_of(spec.family)
        if spec is main and called not in ("gaussian", own.name, spec.family):
            other = family_of(called)
            if not own.computes_as(other):
                raise DesignError(f"the model has the family {own}, but family={str(other)!r}")
        return own

    def variables(self) -> tuple[set[str], bool]:
        """The names that the models look for in the space, and whether one may read any."""
        valued = {*theta_names(self.theta), *(x for c in self.criteria for x in c.bounds or ())}
        found = [variables(spec, self.space.names, valued) for spec in self.models]
        return {name for names in found for name in names or ()}, None in found


def _checked(model: Any, space: Any, criteria: Any, **given: Any) -> Request:
    specs, importance, floors = check_compound(criteria, given["importance"], given["at_least"])
    method, solver = given["method"], given["solver"]
    request = Request(
        None if model is None else as_model(model),
        as_space(space),
        specs,
        choice(given["combine"], "combine", POWERS),
        importance,
        floors,
        check_theta(given["theta"]),
        family_of(given["family"]).argument,
        check_grid(given["grid"]),
        None if given["existing"] is None else table(given["existing"], "existing"),
        None if given["n_new"] is None else whole(given["n_new"], "n_new", 1),
        None if given["refine"] is None else flag(given["refine"], "refine"),
        choice(method, "method", METHODS),
        None if solver is None else choice(str(solver).lower(), "solver", SOLVERS),
        check_control(given["control"]),
        given["edition"],
        check_grid(given["layout"]),
        given["nodes"]
        and {k: table(x, "nodes") for k, x in named(given["nodes"], "nodes").items()},
    )
    _check_together(request)
    return request


def _check_steps(request: Request) -> None:
    """`grid` and `refine` are for the intervals that have no step."""
    stepped = request.space.step or {}
    every = all(name in stepped for name in request.space.intervals)
    for grid in filter(None, (request.grid, request.space.grid)):
        if both := [x for x in stepped if (x in grid if isinstance(grid, dict) else every)]:
            raise DesignError(
                f"grid and step both say which values {listed(both)} can take; leave one out"
            )
    if every and request.refine:
        raise DesignError(
            "refine=True moves points freely along intervals, and each of these has a step; leave "
            "refine out for the best design on the steps, or leave out step"
        )


def _check_together(request: Request) -> None:
    if request.space.step:
        _check_steps(request)
    if request.model is None and (bare := [x.label for x in request.criteria if not x.model]):
        raise DesignError(
            f"model is missing, and {listed(bare)} has none of its own; give model, or "
            "criterion(..., model=...)"
        )
    if (request.existing is None) != (request.n_new is None):
        raise DesignError(
            "existing and n_new go together: the runs already made, and how many are to be added "
            "(for a design of n runs from nothing, use round_design(design, n))"
        )
    if request.existing is not None and request.space.cost is not None:
        raise DesignError(
            "cost and existing cannot be used together: with costs the design divides a budget, "
            "and n_new counts runs; leave one out"
        )
    matrices = [x.formula for x in request.models if isinstance(x.formula, Matrix)]
    if len({len(matrix.rows) for matrix in matrices}) > 1:
        raise DesignError("the regressor matrices must have the same rows: one for each candidate")


def make_request(
    model: Any,
    space: Any,
    criteria: Any,
    *,
    combine: Any = "geometric",
    importance: Any = None,
    at_least: Any = None,
    theta: Any = None,
    family: Any = "gaussian",
    grid: Any = None,
    existing: Any = None,
    n_new: Any = None,
    refine: Any = None,
    method: Any = "auto",
    solver: Any = None,
    control: Any = None,
    edition: int = editions.CURRENT,
    layout: Any = None,
    nodes: Any = None,
) -> Request:
    """Check the arguments of `compound_design`.

    Examples
    --------
    >>> request = make_request("~ x", {"x": (-1, 1)}, "AE", at_least={"D": 0.9})
    >>> [spec.label for spec in request.criteria], request.importance
    (['A', 'E', 'D'], (1.0, 1.0, 0.0))
    """
    return _checked(**locals())


def resolved(request: Request, grid: dict[str, int]) -> Request:
    """The request with its grid spelt out, so that it never depends on a default."""
    if request.searches or not grid:
        return dataclasses.replace(request, layout=grid or None)
    return dataclasses.replace(request, grid=grid, refine=False)
