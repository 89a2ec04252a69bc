"""Designs measured by other criteria, against one another, or at other parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..criteria import Compound
from ..criteria.arrays import Array
from ..errors import DesignError, warn
from ..planning.certifier import evaluated
from ..planning.plan import references_for
from ..planning.record import Record, own_name
from ..planning.references import References
from ..planning.settings import settings_for
from ..planning.solve import finish
from ..problem import CriterionSpec, Request, build_problem, theta_variants
from ..problem.inputs import is_table
from ..problem.models.priors import Prior
from ..solvers.contract import Settings
from ..solvers.threads import few_threads
from .evaluation import amounts_of, as_runs
from .frame import Design, design_of, record_of
from .tables import efficiency_table


def _measured(
    request: Request, frames: Sequence[pd.DataFrame], settings: Settings, names: Sequence[str] = ()
) -> tuple[References, list[Array]]:
    """The references of a request, and the values of φ for each of some designs."""
    problem = build_problem(request, pd.concat(frames, ignore_index=True))
    amounts = [
        amounts_of(x, request, what)[0]
        for x, what in zip(frames, names or ["the design"], strict=True)
    ]
    ends = np.cumsum([len(frame) for frame in frames])
    given = [(slice(end - len(x), end), x) for end, x in zip(ends, amounts, strict=True)]
    with few_threads():
        references = references_for(problem, settings, given)
    problem, compound, values = references.problem, references.compound, []
    for rows, amount in given:
        indices = problem.added_indices[rows][amount > 0]
        design = indices, problem.allocation.shares(indices, amount[amount > 0])
        compound.generate(*design)
        ratios = compound.efficiencies(*design)
        tied = (ratios > 1) & (ratios <= 1 + settings.tol / 10)
        values.append(np.where(tied, 1.0, ratios) * compound.optima)
    for goal, reference in zip(problem.goals, references.by_goal, strict=True):
        if reference.gap > max(settings.tol, settings.k_tol * (not goal.spec.kind.concave)):
            warn(
                "unproven",
                f"the optimum of '{goal.label}' is proven only to a gap of {reference.gap:.2g}, so "
                "its efficiencies may be that much too high; raise time_limit in control, or "
                "centre and scale the factors",
            )
    return references, values


def _judged_by(record: Record, criteria: Any) -> Request:
    return record.problem.request.replace(
        criteria=criteria, importance=None, at_least=None, method="auto", solver=None
    )


def efficiencies(design: pd.DataFrame, criteria: Any = None) -> pd.DataFrame:
    """A design's value and efficiency under each criterion.

    Parameters
    ----------
    design
        A design.
    criteria
        As in `compound_design`; by default the design's own.

    Returns
    -------
    pandas.DataFrame
        `criterion`; its `value` and `optimum`, in the usual units (det^(1/p), tr M⁻¹, λ_min, κ);
        `efficiency`; and its `importance` in the design.

    Examples
    --------
    >>> import compdoe as cd
    >>> design = cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, "D")
    >>> cd.efficiencies(design, "DA").round(4)
      criterion   value  optimum  efficiency  importance
    0         D  0.5291   0.5291      1.0000         1.0
    1         A  9.0000   8.0000      0.8889         0.0
    """
    record = record_of(design)
    references, values = record.references, record.values
    if criteria is not None:
        request = _judged_by(record, criteria)
        settings = settings_for(request)
        with settings.clock:
            references, (values,) = _measured(request, [record.frame], settings)
    own = {goal.label: goal.importance for goal in record.problem.goals}
    goals = references.problem.goals
    importance = np.array([own.get(goal.label, 0.0) for goal in goals], dtype=float)
    return efficiency_table(goals, references.by_goal, values, importance)


def _alike(first: Any, second: Any) -> bool:
    """Whether two specifications say the same. Functions cannot be compared, and count as alike."""
    if isinstance(first, Prior) and isinstance(second, Prior):
        return _alike(first.as_written().arguments(), second.as_written().arguments())
    if hasattr(first, "arguments") and hasattr(second, "arguments"):
        return _alike(first.arguments(), second.arguments())
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_alike(first[x], second[x]) for x in first)
    return (callable(first) and callable(second)) or np.array_equal(first, second)


def _all_criteria(records: Sequence[Record]) -> list[CriterionSpec]:
    """Each design's criteria, once. Two different ones with one label are told apart by number."""
    found: dict[str, list[CriterionSpec]] = {}
    for spec in (spec for record in records for spec in record.problem.request.criteria):
        known = found.setdefault(str(spec.label), [])
        if not any(_alike(spec, other) for other in known):
            known.append(spec)
    return [
        replace(spec, label=f"{label} ({number})") if len(specs) > 1 else spec
        for label, specs in found.items()
        for number, spec in enumerate(specs, 1)
    ]


def compare_designs(designs: Mapping[str, pd.DataFrame], criteria: Any = None) -> pd.DataFrame:
    """The efficiency of each of some designs under each criterion.

    Parameters
    ----------
    designs
        Designs by name. All are judged on the model and space of the first that this package
        made; the others may be plain data frames of runs or weights.
    criteria
        As in `compound_design`; by default every criterion that the designs were made for.

    Examples
    --------
    >>> import compdoe as cd
    >>> best = {c: cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, c) for c in "DA"}
    >>> cd.compare_designs(best).round(4)
      design criterion  efficiency
    0      D         D      1.0000
    1      D         A      0.8889
    2      A         D      0.9449
    3      A         A      1.0000
    """
    if not isinstance(designs, Mapping) or not designs:
        raise DesignError(
            "designs must give each design a name, as in {'mine': a, 'best': b}, or in R "
            f"list(mine = a, best = b), but is {'empty' if designs == {} else 'not so named'}"
            if not is_table(designs)
            else "designs is one data frame; give a dict, or in R a named list, of designs"
        )
    names = [f"the design '{name}'" for name in designs]
    frames = list(map(as_runs, designs.values(), names))
    records = [record_of(d) for d in designs.values() if isinstance(d, Design) and d._intact()]
    if not records:
        raise DesignError(
            "none of designs carries a model and a space; pass one through evaluate_design() first"
        )
    for name, frame in zip(designs, frames, strict=True):
        for factor in records[0].problem.space.factors:
            if factor not in frame:
                raise DesignError(
                    f"the design '{name}' has no column '{factor}'; compare designs on one space"
                )
    if criteria is None:
        criteria = _all_criteria(records)
    request = _judged_by(records[0], criteria)
    settings = settings_for(request)
    with settings.clock:
        references, values = _measured(request, frames, settings, names)
    labels = [goal.label for goal in references.problem.goals]
    return pd.DataFrame(
        {
            "design": [str(name) for name in designs for _ in labels],
            "criterion": labels * len(frames),
            "efficiency": (np.array(values) / references.compound.optima).ravel(),
        }
    )


def robustness(design: pd.DataFrame, theta: Any) -> pd.DataFrame:
    """A design's efficiencies if the parameters are other than was guessed.

    Parameters
    ----------
    design
        A design whose model depends on `theta`.
    theta
        A data frame with a row a case, a `design_prior()`, or values by name, of which every
        combination is tried. Parameters that are left out keep their guess.

    Returns
    -------
    pandas.DataFrame
        The parameters, then `criterion` and `efficiency`, which is against the best design for
        that row's values.

    Examples
    --------
    >>> import compdoe as cd
    >>> design = cd.optimal_design("y ~ a * exp(-k * t)", {"t": (0, 10)}, theta={"a": 1, "k": 1})
    >>> cd.robustness(design, {"k": [0.5, 1, 2]})["efficiency"].round(3).tolist()
    [0.824, 1.0, 0.736]
    """
    record = record_of(design)
    cases, requests = theta_variants(record.problem, theta)
    settings = settings_for(record.problem.request.replace(method="auto", solver=None))
    labels, ratios = [goal.label for goal in record.problem.goals], []
    with settings.clock:
        for request in requests:
            references, (values,) = _measured(request, [record.frame], settings)
            ratios.append(values / references.compound.optima)
    table = cases.loc[cases.index.repeat(len(labels))].reset_index(drop=True)
    table[own_name("criterion", table.columns)] = labels * len(cases)
    table[own_name("efficiency", table.columns)] = np.concatenate(ratios)
    return table


def reference_designs(design: pd.DataFrame) -> dict[str, Design]:
    """The best design for each criterion alone, by label, measured as this design is."""
    record = record_of(design)
    settings = settings_for(record.problem.request.replace(method="auto", solver=None))
    designs = {}
    triples = zip(
        record.problem.goals, record.compound.criteria, record.references.solutions, strict=True
    )
    with settings.clock, few_threads():
        for goal, criterion, solution in triples:
            best = finish(Compound.of(criterion), replace(solution, duals=()), settings)
            weights = record.problem.allocation.weights(best.indices, best.shares)
            designs[goal.label] = design_of(evaluated(record, best.indices, weights))
    return designs
