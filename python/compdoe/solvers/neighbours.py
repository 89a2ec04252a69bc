"""Which points a compound's criteria can hardly tell apart."""

import numpy as np

from ..criteria import Compound
from ..criteria.arrays import Array, Indices, row_squares

#: Points are neighbours when their whitened rows differ by less than this share of their length.
NEAR = 0.15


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
