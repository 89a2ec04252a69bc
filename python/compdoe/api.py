"""The verbs that make a design: build the problem, solve it, and return the certified frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import DesignError, warn
from .planning.certifier import evaluated, warn_if_unproven
from .planning.front import trace_front
from .planning.plan import best_record
from .planning.record import Record
from .planning.resolution import warn_if_coarse
from .planning.settings import settings_for
from .problem import Problem, Request, build_problem, make_request
from .problem.slips.asked import with_cautions
from .problem.slips.built import warn_of_slips
from .problem.tables.roles import with_trials
from .results.display import singularity
from .results.evaluation import amounts_of, as_runs
from .results.frame import Design, design_of
from .results.front import Front
from .solvers.contract import Settings
from .solvers.threads import few_threads

MAX_FRONT_POINTS = 1000
_ELSEWHERE = {
    "design_model": ("link", "variance", "fixed", "jacobian", "over_theta"),
    "design_space": ("where", "mixture", "max_weight", "cost", "step"),
}
_INSTEAD = {
    "n": "a design has weights, and round_design(design, n) makes n runs of them",
    "weights": "importance weighs the criteria",
}


def compound_design(
    model: Any,
    space: Any,
    criteria: Any,
    *,
    combine: str = "geometric",
    importance: Any = None,
    at_least: Mapping[str, float] | None = None,
    theta: Any = None,
    family: Any = "gaussian",
    grid: Any = None,
    existing: Any = None,
    n_new: int | None = None,
    refine: bool | None = None,
    method: str = "auto",
    solver: str | None = None,
    control: Mapping[str, Any] | None = None,
) -> Design:
    """The design that maximises a mean of several efficiencies, with a proof.

    Parameters
    ----------
    model
        A linear formula in R's spelling; a nonlinear one, whose other names `theta` values; a
        function ``f(points, theta)``; a regressor matrix; a statsmodels fit; a `design_model()`;
        or None when every criterion has its own.
    space
        A dict in which two numbers are an interval, three or more are levels and strings are
        categories; a data frame of candidates; a `design_space()`; or None with a matrix.
    criteria
        Names, `criterion()` objects, or the shorthand ``"DE"``.
    combine
        ``"geometric"``, ``"arithmetic"``, ``"harmonic"`` or ``"maximin"``.
    importance
        A number a criterion, in order or by label, on any scale. 0 leaves one out of the mean.
    at_least
        Floors on efficiency by label, such as ``{"D": 0.9}``.
    theta
        The parameters' values by name, a data frame of scenarios, or a `design_prior()`.
    family
        ``"gaussian"``, ``"binomial"``, ``"poisson"`` or ``"gamma"``; `design_model` has more.
    grid
        The number of points along each interval, or a dict of them by factor. The design then
        keeps to that grid.
    existing, n_new
        Runs already made, and how many are to be added. The design is that of the new runs.
    refine
        By default, intervals with no `grid` are searched whole, to within 0.1% of the best design.
        True searches them to `tol`, also beside a `grid`; False keeps to the grid.
    method, solver
        ``"auto"`` is the fast engine. ``"sdp"`` and ``"bilevel"`` are the paper's methods, on
        ``"clarabel"``, ``"scs"``, ``"mosek"`` or ``"ecos"``.
    control
        `tol` (1e-6), `k_tol` (1e-4, for K), `min_weight` (1e-4), `time_limit` in seconds,
        `progress` and `seed`.

    Returns
    -------
    pandas.DataFrame
        A row a support point: a column a factor, then `weight`. If its gap could not be proven
        within `tol`, its status is ``"unproven"`` and there is a `DesignWarning`. Its print
        and `glance` say whether a gap is proven on the whole region, or on the candidates only.

    Raises
    ------
    DesignError
        For input that cannot be used, with the cause and the remedy.

    Examples
    --------
    >>> import compdoe as cd
    >>> cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DA").round(4)
         x  weight
    0 -1.0  0.2778
    1  0.0  0.4444
    2  1.0  0.2778
    """
    return _best(with_cautions(make_request(**locals())))


def _best(request: Request) -> Design:
    settings = settings_for(request)
    with settings.clock, few_threads():
        record = best_record(_problem(request), settings)
        _warn_of(record, settings, "the design")
    return design_of(record)


def _problem(request: Request, runs: Any = None) -> Problem:
    problem = build_problem(replace(request, existing=with_trials(request)), runs)
    warn_of_slips(problem)
    return problem


def _warn_of(record: Record, settings: Settings, subject: str) -> None:
    warn_if_unproven(record, not settings.clock.remaining, subject)
    if record.status == "optimal":
        warn_if_coarse(record.references)


def _request(model: Any, space: Any, criteria: Any, /, **options: Any) -> Request:
    known = compound_design.__kwdefaults__ or {}
    for name in options:
        for maker, names in _ELSEWHERE.items():
            if name in names:
                raise DesignError(f"{name} is an argument of {maker}(); pass its result here")
        if name not in known:
            advice = _INSTEAD.get(name, f"the options are {', '.join(known)}")
            raise DesignError(f"there is no argument '{name}'; {advice}")
    return with_cautions(make_request(model, space, criteria, **options))


def optimal_design(model: Any, space: Any, criterion: Any = "D", **options: Any) -> Design:
    """The optimal design for one criterion. `options` are those of `compound_design`.

    Examples
    --------
    >>> import compdoe as cd
    >>> emax = {"e0": 0, "emax": 1, "ed50": 25}
    >>> cd.optimal_design("y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}, theta=emax)["d"].tolist()
    [0.0, 18.75, 150.0]
    """
    request = _request(model, space, criterion, **options)
    if _counted(request) > 1:
        raise DesignError(
            f"criterion names {_counted(request)} criteria, but optimal_design() takes one; use "
            "compound_design() for several"
        )
    return _best(request)


def _counted(request: Request) -> int:
    return int(np.count_nonzero(request.importance))


def evaluate_design(runs: Any, model: Any, space: Any, criteria: Any, **options: Any) -> Design:
    """Measure a design that was made elsewhere. Its points need not be candidates.

    Parameters
    ----------
    runs
        A data frame with a row a run or, with a `weight` or a `runs` column, a row a point.
        A pilot's own table is counted by the trials that its model names.
    model, space, criteria, options
        As in `compound_design`.

    Returns
    -------
    pandas.DataFrame
        A design with the status ``"evaluated"``. Its `gap` is how far it falls short of the best.

    Examples
    --------
    >>> import compdoe as cd
    >>> mine = cd.evaluate_design({"x": [-1, -0.5, 0, 0.5, 1]}, "~ x + I(x^2)", {"x": (-1, 1)}, "D")
    >>> cd.efficiencies(mine)["efficiency"].round(4).tolist()
    [0.839]
    """
    runs = as_runs(runs)
    uncounted = options.get("existing") is not None and not options.get("n_new")
    request = _request(model, space, criteria, **options | ({"n_new": 1} if uncounted else {}))
    amounts, exact = amounts_of(runs, request)
    if uncounted:
        request = request.replace(n_new=int(amounts.sum()) if exact else None)
    if exact and request.n_new not in (None, amounts.sum()):
        raise DesignError(
            f"n_new is {request.n_new}, but runs has {amounts.sum():g}; leave n_new out"
        )
    settings = settings_for(request)
    with settings.clock, few_threads():
        problem = _problem(request, runs)
        best = best_record(problem, settings, [(slice(len(runs)), amounts)])
        record = evaluated(best, best.problem.added_indices[: len(runs)], amounts, exact)
        _warn_of(best, settings, "the design that yours is compared with")
    if not record.values.all() and (aliased := singularity(record)):
        warn(
            "singular_design",
            f"this design has an efficiency of 0, since it cannot estimate every parameter: "
            f"{aliased}. Add runs at other settings, or simplify the model",
        )
    return design_of(replace(record, seconds=settings.clock.seconds))


def pareto_front(model: Any, space: Any, criteria: Any, points: int = 21, **options: Any) -> Front:
    """The trade-off between two or three criteria: the best design at each of many importances.

    Parameters
    ----------
    model, space, criteria, options
        As in `compound_design`, without `importance`.
    points
        How many designs. For three criteria it is raised to fill a triangle: 3, 6, 10, 15, 21…

    Returns
    -------
    pandas.DataFrame
        `point, criterion, importance, efficiency`. `front_design` gives the design of a point.

    Examples
    --------
    >>> import compdoe as cd
    >>> front = cd.pareto_front("~ x + I(x^2)", {"x": (-1, 1)}, "DE", points=3)
    >>> front.pivot(index="point", columns="criterion", values="efficiency").round(3).values
    array([[1.   , 0.731],
           [0.933, 0.969],
           [0.865, 1.   ]])
    """
    number = isinstance(points, int | float | np.integer | np.floating)
    if not number or points not in range(2, MAX_FRONT_POINTS + 1):
        raise DesignError(f"points is {points!r}; give a whole number from 2 to {MAX_FRONT_POINTS}")
    if options.get("importance") is not None or options.get("combine") == "maximin":
        raise DesignError(
            "pareto_front() varies the importances itself, so it takes neither importance nor "
            "combine='maximin'; leave them out"
        )
    request = _request(model, space, criteria, **options)
    if _counted(request) not in (2, 3):
        raise DesignError(
            f"criteria names {_counted(request)}, but a front needs two or three; hold any others "
            "above a floor with at_least"
        )
    settings = settings_for(request)
    with settings.clock, few_threads():
        payload = trace_front(_problem(request), int(points), settings)
        worst = max(payload.records, key=lambda record: (record.status == "unproven", record.gap))
        _warn_of(worst, settings, "a design of the front")
    front: Front = Front.carrying(payload)
    return front
