"""The Pareto front: the optimal design at each of a lattice of importances."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..criteria.arrays import Array, Mask
from ..criteria.mean import whitenings_of
from ..errors import DesignError
from ..problem import Problem
from ..solvers.contract import FOR_INNER, FOR_STAGE, Breakdown, Settings
from .certifier import certify
from .plan import best_records
from .record import Record
from .solve import solve


@dataclass(frozen=True, eq=False)
class FrontRecord:
    """The record of each point of a front."""

    records: tuple[Record, ...]

    @cached_property
    def frame(self) -> pd.DataFrame:
        labels = [goal.label for goal in self.records[0].problem.goals]
        return pd.DataFrame(
            {
                "point": np.arange(1, len(self.records) + 1, dtype=np.int64).repeat(len(labels)),
                "criterion": labels * len(self.records),
                "importance": np.concatenate([r.compound.importance for r in self.records]),
                "efficiency": np.concatenate([r.efficiencies for r in self.records]),
            }
        )


def lattice(criteria: int, points: int) -> Array:
    """Importances that run from the first criterion alone to the last: at least `points` rows."""
    if criteria == 2:
        return np.asarray(np.array([[points - 1 - i, i] for i in range(points)]) / (points - 1))
    order = 1
    while (order + 1) * (order + 2) // 2 < points:
        order += 1
    rows = [[order - i, i - j, j] for i in range(order + 1) for j in range(i + 1)]
    return np.asarray(np.array(rows) / order)


def trace_front(problem: Problem, points: int, settings: Settings) -> FrontRecord:
    """Solve at each importance, each time from the design before."""
    traded = np.array([goal.importance > 0 for goal in problem.goals])
    rows = lattice(int(traded.sum()), points)
    importances = np.zeros((len(rows), len(traded)))
    importances[:, traded] = rows
    pairs = zip(rows, best_records(problem, settings, list(importances)), strict=True)
    return FrontRecord(
        tuple(x if row.all() else _undominated(x, traded, settings) for row, x in pairs)
    )


def _undominated(record: Record, traded: Mask, settings: Settings) -> Record:
    """Where several designs are optimal, one that is also good for the criteria left out."""
    compound = record.compound
    ignored = traded & (compound.importance == 0)
    # A strictly concave criterion fixes M, and with it every other criterion on that model.
    unique = compound.concave and compound.others is not None and compound.others.smooth
    if (unique and len(whitenings_of(compound.criteria)) == 1) or record.method != "auto":
        return record
    nudged = compound.importance + ignored * settings.tol / FOR_STAGE
    try:
        tight = replace(settings, tol=settings.tol / FOR_INNER, fallback=None)
        found = solve(
            replace(compound, importance=nudged / nudged.sum()), record.references.solutions, tight
        )
    except (Breakdown, DesignError):
        return record
    other = certify(record.references, replace(found, duals=record.proof.duals), record.method)
    gains = (other.efficiencies - record.efficiencies)[ignored]
    better = other.status == "optimal" and gains.sum() > 1e-3
    other = replace(other, searched=record.searched, region_proof=record.region_proof)
    return replace(other, seconds=settings.clock.seconds) if better else record
