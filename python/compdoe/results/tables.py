"""The tables that a design's own record answers, with no further solving."""

import numpy as np
import pandas as pd

from ..criteria.arrays import Array, transposed
from ..errors import DesignError
from ..planning.record import Record
from ..planning.references import Reference
from ..problem import Goal, Model
from .display import footer_of
from .frame import record_of


def footer(design: pd.DataFrame) -> list[str]:
    """The lines that are printed under a design."""
    return footer_of(record_of(design))


def as_tuple(design: pd.DataFrame) -> pd.DataFrame:
    """The design as the paper writes it: a row a factor, then `weight`; a column a support point.

    Examples
    --------
    >>> import compdoe as cd
    >>> cd.as_tuple(cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, "A")).round(4)
               1    2     3
    x      -1.00  0.0  1.00
    weight  0.25  0.5  0.25
    """
    record = record_of(design)
    factors = list(record.problem.space.factors) or list(record.points.columns)
    ours = list(record.frame.columns[len(record.points.columns) :])
    table = record.frame[factors + ours].T
    table.columns = pd.RangeIndex(1, len(record.indices) + 1)
    return table


def in_user_units(goal: Goal, reference: Reference, value: float) -> float:
    """φ as the paper reports it: det^(1/p), tr M⁻¹, λ_min, κ; or a mean of local efficiencies."""
    if not goal.spec.kind.reciprocal or reference.local is not None:
        return value
    return goal.parts[0].count / value if value > 0 else np.inf


def efficiency_table(
    goals: tuple[Goal, ...], singles: tuple[Reference, ...], values: Array, importance: Array
) -> pd.DataFrame:
    """`criterion, value, optimum, efficiency, importance` for some values of φ."""
    optima = np.array([reference.solution.value for reference in singles])
    return pd.DataFrame(
        {
            "criterion": [goal.label for goal in goals],
            "value": list(map(in_user_units, goals, singles, values.tolist())),
            "optimum": list(map(in_user_units, goals, singles, optima.tolist())),
            "efficiency": values / optima,
            "importance": importance,
        }
    )


def glance(design: pd.DataFrame) -> pd.DataFrame:
    """One row that sums up a design and its proof.

    Returns
    -------
    pandas.DataFrame
        `combine`; `efficiency`, the combined efficiency J; `gap`, with J ≥ (1 − gap)·J* proven;
        `status` (`optimal`, `unproven` or `evaluated`); `n_support`, `n_candidates`,
        `n_parameters`, `method` and `seconds`; and `region_gap`. `gap` is against every design on
        the candidates, and `region_gap` against every one on the whole region, or NaN if that is
        not proven.

    Examples
    --------
    >>> import compdoe as cd
    >>> row = cd.glance(cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DE")).iloc[0]
    >>> print(f"{row.efficiency:.4f}", row.status, row.n_support)
    0.9509 optimal 3
    """
    record = record_of(design)
    problem = record.problem
    return pd.DataFrame(
        {
            "combine": [problem.request.combine],
            "efficiency": [record.efficiency],
            "gap": [record.gap],
            "status": [record.status],
            "n_support": [len(record.indices)],
            "n_candidates": [problem.allocation.size],
            "n_parameters": [len(problem.model.parameters)],
            "method": [record.method],
            "seconds": [record.seconds],
            "region_gap": [np.nan if record.region_gap is None else record.region_gap],
        }
    )


def model_of(record: Record, criterion: str | None) -> Model:
    """The main model, or that of the criterion with this label."""
    if criterion is None:
        return record.problem.model
    models = {goal.label: goal.model for goal in record.problem.goals}
    if not isinstance(criterion, str) or criterion not in models:
        raise DesignError(
            f"criterion is {criterion!r}, which is not a label of this design; use one of "
            + ", ".join(map(repr, models))
        )
    return models[criterion]


def information_matrix(design: pd.DataFrame, criterion: str | None = None) -> pd.DataFrame:
    """The information M of an average run, with any existing runs, labelled by parameter.

    Parameters
    ----------
    design
        With several scenarios of `theta`, M is their probability-weighted mean.
    criterion
        The label of the criterion whose model to use, where criteria have their own.

    Examples
    --------
    >>> import compdoe as cd
    >>> cd.information_matrix(cd.optimal_design("~ x", {"x": (0, 2)})).round(4)
                 (Intercept)    x
    (Intercept)          1.0  1.0
    x                    1.0  2.0
    """
    record = record_of(design)
    record.problem.verify()
    model = model_of(record, criterion)
    rows = model.whitening.weighted(record.indices, record.shares)
    runs = record.problem.allocation.whole(record.indices, record.shares)[1].sum()
    matrix = np.tensordot(model.probabilities, transposed(rows) @ rows, axes=1) / runs
    return pd.DataFrame(matrix, index=list(model.parameters), columns=list(model.parameters))


def search_trace(design: pd.DataFrame) -> pd.DataFrame:
    """The evaluations of the outer search of `method="bilevel"`, in order, a row each."""
    trace = record_of(design).trace
    if trace is None:
        raise DesignError("design has no search trace; only method='bilevel' makes one")
    return pd.DataFrame(trace)
