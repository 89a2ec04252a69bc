"""The criteria inside a compound, and which points they can hardly tell apart."""

import numpy as np

from ..criteria import Compound, Criterion, Mean
from ..criteria.arrays import Array, Indices, row_squares

#: Points are neighbours when their whitened rows differ by less than this share of their length.
NEAR = 0.15


def leaves(criterion: Criterion) -> list[Criterion]:
    """The criteria that a mean is made of, or the criterion itself."""
    if isinstance(criterion, Mean):
        return [leaf for part in criterion.parts for leaf in leaves(part)]
    return [criterion]


def used_leaves(compound: Compound) -> list[Criterion]:
    """The leaves of the criteria that are in the mean or have a floor."""
    return [leaf for at in compound.used for leaf in leaves(compound.criteria[at])]


def separations(compound: Compound, indices: Indices) -> Array:
    """For each pair of points, the largest relative distance of their rows in any criterion."""
    squares = np.zeros((len(indices), len(indices)))
    for at in compound.used:
        for rows in compound.criteria[at].features(indices):
            flat = np.hstack(list(rows.reshape(len(rows), len(indices), -1)))
            lengths = row_squares(flat)
            sums = lengths[:, None] + lengths + 1e-300
            squares = np.maximum(squares, 2 - 4 * (flat @ flat.T) / sums)
    return np.sqrt(squares)
