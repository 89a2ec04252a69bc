"""The one judge of every design: it recomputes the value and the bound, and trusts no solver."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..criteria.arrays import Array, Indices
from ..criteria.bound import upper_bound
from ..errors import warn
from ..problem import Problem
from ..solvers.contract import Solution
from .record import Proof, Record
from .references import References


def sorted_points(problem: Problem, indices: Indices) -> tuple[Indices, pd.DataFrame]:
    """The order that sorts some points by their factors, and their rows in that order."""
    points = problem.points(indices)
    keys = [indices]
    for name in reversed(problem.space.factors):
        column = points[name]
        numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
        keys.append(column.to_numpy() if numeric else pd.factorize(column, sort=True)[0])
    order = np.lexsort(keys)
    if (order[1:] < order[:-1]).any():
        points = points.take(order)
    points.index = pd.RangeIndex(len(order))
    return order, points


def _values(references: References, indices: Indices, shares: Array) -> Array:
    compound = references.compound
    compound.generate(indices, shares)
    return compound.efficiencies(indices, shares) * compound.optima


def _raised(references: References, values: Array) -> References:
    """Where a design beats an optimum within that optimum's doubt, it is the better estimate."""
    slack = 1 + references.compound.rounding + 1e-12
    singles = tuple(
        replace(reference, solution=replace(reference.solution, value=value))
        if reference.solution.value < value <= reference.solution.bound * slack
        else reference
        for reference, value in zip(references.by_goal, values.tolist(), strict=True)
    )
    same = all(a is b for a, b in zip(singles, references.by_goal, strict=True))
    return references if same else References(references.problem, singles)


def _allowance(references: References) -> float:
    compound = references.compound
    used = [references.by_goal[at] for at in compound.used]
    # A criterion's own bound already covers the doubt in its optimum.
    doubt = used[0].local_gap if len(used) == 1 else max(reference.gap for reference in used)
    return compound.rounding + doubt


def certify(
    references: References, solution: Solution, method: str, runs: Indices | None = None
) -> Record:
    """The record of a solver's design, with the status that its duals can prove."""
    order, points = sorted_points(references.problem, solution.indices)
    indices, shares = solution.indices[order], solution.shares[order]
    values = _values(references, indices, shares)
    references = _raised(references, values)
    compound, domain = references.compound, references.problem.candidates
    bound = upper_bound(compound, solution.duals, domain.bound, references.least_kappa)
    # A design above its own bound shows that the arithmetic cannot be trusted that far.
    excess = float(compound.mean(values / compound.optima)) / bound - 1 if bound > 0 else 0.0
    proof = Proof(solution.duals, bound, _allowance(references) + max(excess, 0.0))
    runs = None if runs is None else runs[order]
    record = Record(
        references,
        indices,
        shares,
        points,
        runs,
        values,
        proof,
        "optimal",
        method,
        0.0,
        solution.trace,
    )
    proven = record.gap <= record.tolerance and _allowed(record)
    return record if proven else replace(record, status="unproven")


def _allowed(record: Record) -> bool:
    allocation = record.problem.allocation
    outside = record.indices.max() >= allocation.size
    return not (
        record.compound.shortfall(record.efficiencies)
        or outside
        or allocation.exceeds(record.indices, record.shares)
    )


def evaluated(record: Record, indices: Indices, amounts: Array, exact: bool = False) -> Record:
    """Another design for a record's problem, measured against the same optima and bound.

    `amounts` are numbers of runs if `exact`, and otherwise any multiple of the weights. Points may
    repeat, and may have none.
    """
    indices, positions = np.unique(indices[amounts > 0], return_inverse=True)
    amounts = np.bincount(positions, amounts[amounts > 0]).astype(float)
    order, points = sorted_points(record.problem, indices)
    indices, amounts = indices[order], amounts[order]
    shares = record.problem.allocation.shares(indices, amounts)
    values = _values(record.references, indices, shares)
    optima = record.compound.optima
    # A design that only ties with an optimum must not show an efficiency of 1.00000001.
    tied = (values > optima) & (values <= optima * (1 + record.tolerance / 10))
    return replace(
        record,
        indices=indices,
        shares=shares,
        points=points,
        runs=np.rint(amounts).astype(np.intp) if exact else None,
        values=np.where(tied, optima, values),
        status="evaluated",
        # Another design's worst variance may lie anywhere.
        region_proof=None
        if any(x.follows for x in record.compound.leaves)
        else record.region_proof,
        trace=None,
    )


def warn_if_unproven(record: Record, out_of_time: bool, subject: str) -> None:
    """Say why a design missed its tolerance, and what to do about it."""
    if record.status != "unproven":
        return
    name = "tol" if record.compound.concave else "k_tol"
    if out_of_time:
        advice = "The time ran out; raise time_limit in control"
    elif record.compound.rounding > max(record.tolerance / 10, 1e-12):
        models = [goal.model for goal in record.problem.goals]
        advice = max(models, key=lambda x: x.whitening.rounding).rounding_advice
    elif record.unproven:
        advice = record.unproven[0].remedy
    elif record.method != "auto" and record.problem.request.method != "auto":
        advice = f"Use method='auto', or accept this gap by raising {name} in control"
    else:
        advice = f"Centre and scale the factors, or accept this gap by raising {name} in control"
    warn(
        "unproven",
        f"{subject} is the best found, but is not proven optimal: its gap is {record.gap:.2g}, "
        f"and {name} is {record.tolerance:g}. {advice}",
    )
