"""A design's proof as users see it: the sensitivity function, and the certificate's data."""

from typing import Any

import numpy as np
import pandas as pd

from ..criteria import Dual, Program, Regressors
from ..criteria.arrays import Array
from ..planning.record import Proof, Record, own_name
from ..solvers.contract import blend
from ..solvers.weights.interior import gradient_dual
from .frame import record_of
from .scope import plain_region, scope_of

#: The share of the single-criterion optima that is mixed into a singular design, for its gradient.
NUDGE = 1e-3


def _scores(record: Record, program: Program, dual: Dual, value: float) -> Array:
    """The majorant at each candidate, relative to the value of its objective."""
    scores, allocation = program.majorant(dual).at(), record.problem.allocation
    if allocation.capped and record.status != "evaluated":
        # The multipliers of the caps bring the full points down to the level of the marginal one.
        marginal = allocation.marginal(scores)
        scores = np.minimum(scores, marginal) + (allocation.maximum(scores) - marginal)
    return 1 + scores / program.offset if program.offset else scores / value


def _own_gradient(record: Record) -> Array:
    """1 plus the relative slope of J towards each candidate.

    The optimum's dual would say nothing of where an evaluated design lacks runs.
    """
    compound, indices, shares = record.compound, record.indices, record.shares
    if not record.values.all():
        # A singular design has no gradient. Just beside it, the missing points score very high.
        filling = blend(record.references.solutions)
        indices = np.concatenate([indices, filling.indices])
        shares = np.concatenate([(1 - NUDGE) * shares, NUDGE * filling.shares])
        indices, shares = indices[shares > 0], shares[shares > 0]
    compound.generate(indices, shares)
    total = np.zeros(compound.allocation.size)
    for program, value, pull in compound.tangents(indices, shares):
        total += pull * _scores(record, program, gradient_dual(program, indices, shares), value)
    return total


def sensitivity_values(record: Record) -> Array:
    """The sensitivity at each candidate."""
    record.problem.verify()
    if record.status == "evaluated":
        return _own_gradient(record)
    compound, dual, design = record.compound, record.proof.duals[0], (record.indices, record.shares)
    largest = 1.0 if dual.kappa is None else float(compound.condition.largest(*design)[0])
    program = compound.program(dual.kappa, largest)
    program.generate(*design)
    return _scores(
        record, program, dual, float(program.objective.values(*design)[0]) or record.proof.bound
    )


def sensitivities(design: pd.DataFrame) -> pd.DataFrame:
    """The candidates, with the `sensitivity` of the equivalence theorem.

    At an optimum it is at most 1 + gap everywhere, and 1 on the support. For an evaluated design,
    values above 1 show where more runs would help most.

    Examples
    --------
    >>> import compdoe as cd
    >>> design = cd.optimal_design("~ x", {"x": [-1, 0, 1]})
    >>> cd.sensitivities(design)["sensitivity"].round(4).tolist()
    [1.0, 0.5, 1.0]
    """
    record = record_of(design)
    table = record.problem.points(slice(0, record.problem.allocation.size)).reset_index(drop=True)
    table[own_name("sensitivity", table.columns)] = sensitivity_values(record)
    return table


def _with_names(described: Any, models: dict[Regressors, str]) -> Any:
    """A description in which each set of regressors is a name in `models`."""
    if isinstance(described, Regressors):
        return models.setdefault(described, f"model_{len(models) + 1}")
    if isinstance(described, dict):
        return {key: _with_names(value, models) for key, value in described.items()}
    if isinstance(described, list):
        return [_with_names(value, models) for value in described]
    return described.copy() if isinstance(described, np.ndarray) else described


def _plain_proof(record: Record, proof: Proof, models: dict[Regressors, str]) -> dict[str, Any]:
    owner = record.compound.owner
    programs = [owner(dual).program(dual.kappa).describe(dual) for dual in proof.duals]
    return {
        "bound": proof.bound,
        "allowance": proof.allowance,
        "gap": proof.gap(record.efficiency),
        "programs": _with_names(programs, models),
    }


def certificate(design: pd.DataFrame) -> dict[str, Any]:
    """The multipliers and dual matrices from which anyone can recompute a design's gap.

    `gap` is 1 − `efficiency`/`bound` + `allowance`, and `bound` is the largest value, over the
    candidates, of the linear function that `programs` describe. The page on the mathematics gives
    each field, and a check in a few lines of NumPy or R.

    `scope` says in words where a gap is proven, and `rests_on` names any step that was only
    searched. `region` is None unless that is on the whole region. It then has the `bound`,
    `allowance`, `gap` and `programs` of that proof, with the settings and models that it is for.

    Examples
    --------
    >>> import compdoe as cd
    >>> proof = cd.certificate(cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DE"))
    >>> [part["power"] for part in proof["programs"][0]["objective"]["parts"]]
    [0.0, -inf]
    >>> cd.certificate(cd.optimal_design("~ x", {"x": (-1, 1)}, grid=5))["scope"]
    'proven on the candidates'
    """
    record = record_of(design)
    record.problem.verify()
    compound, allocation = record.compound, record.problem.allocation
    models: dict[Regressors, str] = {}
    programs = _plain_proof(record, record.proof, models)["programs"]
    k = None
    if compound.k is not None:
        k = {
            "regressors": _with_names(compound.condition.whitening.regressors, models),
            "importance": compound.k_importance,
            "optimum": float(compound.optima[compound.k]),
            "floor": float(compound.floors[compound.k]),
            "least_kappa": record.references.least_kappa,
        }
    region = None
    if record.region_gap is not None:
        proof = record.region_proof or record.proof
        region = _plain_proof(record, proof, models) | plain_region(record, models)
    count = next(iter(models)).shape[1]
    return {
        "efficiency": record.efficiency,
        "bound": record.proof.bound,
        "allowance": record.proof.allowance,
        "gap": record.gap,
        "criteria": [goal.label for goal in record.problem.goals],
        "optima": compound.optima.copy(),
        "k": k,
        "candidates": allocation.size,
        "shares": np.bincount(record.indices, record.shares, count),
        "existing": np.bincount(allocation.fixed_indices, allocation.fixed_weights, count).astype(
            float
        ),
        "caps": None if allocation.caps is None else allocation.caps.copy(),
        "costs": None if allocation.costs is None else allocation.costs.copy(),
        "regressors": {name: np.array(rows[slice(0, count)]) for rows, name in models.items()},
        "programs": programs,
        "scope": scope_of(record),
        "rests_on": next((f"a multi-start search for {x.unproven}" for x in record.unproven), None),
        "region": region,
    }
