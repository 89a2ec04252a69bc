"""The designs that a design is shown beside: the best for each goal, and an evenly spaced one."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..criteria.arrays import Indices
from ..criteria.whitening import spread_sample
from ..planning.certifier import evaluated
from ..planning.record import Record
from ..problem import Problem
from ..problem.inputs import counted
from ..results import record_of, reference_designs

# Equal shares on this many candidates are, for a comparison, equal shares on all.
_MOST_POINTS = 5_000
_MOST_LEVELS = 21


def beside_others(design: pd.DataFrame) -> dict[str, Record]:
    """The records by name, measured as the design is. The evenly spaced one comes last."""
    others = {f"Best for {label}": record_of(d) for label, d in reference_designs(design).items()}
    even = evenly_spaced(record_of(design))
    return {**others, f"Evenly spaced ({counted(len(even.indices), 'setting')})": even}


def evenly_spaced(record: Record) -> Record:
    """What someone might do unaided, made fine enough to serve every goal.

    That is equal shares on five values of a single interval, or on three of each of several,
    crossed with all the levels of the other factors; in a mixture, a simplex lattice. A table, a
    sample or a space with caps gets equal shares on all its candidates.
    """
    problem = record.problem
    space, allocation = problem.space, problem.allocation
    if space.intervals and not (allocation.capped or space.sampled):
        fewest = 5 if len(space.intervals) == 1 else 3
        for count in range(fewest, _MOST_LEVELS + 1):
            # Only steps that divide the grid's keep the sum of a mixture.
            if any(
                (space.grid[name] - 1) % (count - 1) for name in space.mixture if name in space.grid
            ):
                continue
            indices = _lattice(problem, count)
            if len(indices) > _MOST_POINTS:
                break
            if len(indices):
                even = evaluated(record, indices, np.ones(len(indices)))
                if even.efficiencies.min() > 0:
                    return even
    size = space.candidates.size
    indices = spread_sample(size, _MOST_POINTS)
    shares = allocation.fit(indices, allocation.shares(indices, np.ones(len(indices))))
    return evaluated(record, indices, allocation.weights(indices, shares))


def _lattice(problem: Problem, count: int) -> Indices:
    """The candidates at which each interval has the grid values nearest to ``count`` even ones."""
    space, masks = problem.space, []
    for block in space.candidates.blocks():
        kept = np.ones(block.count, dtype=bool)
        for name, (lower, _) in space.intervals.items():
            steps = np.rint((block.columns[name] - lower) / space.steps[name])
            kept &= np.isin(steps, np.rint(np.linspace(0, space.grid[name] - 1, count)))
        masks.append(kept)
    return np.flatnonzero(np.concatenate(masks))
