"""Reducing a design to a vertex: the same information matrices from as few points as they allow.

An interior-point method spreads weight over every optimal point. Moving along the null space of
the points' moments changes no criterion, and each move to the boundary frees one point.
"""

from collections.abc import Sequence

import numpy as np

from ...criteria import Program
from ...criteria.arrays import TINY, Array, Indices, lapack
from ...criteria.working import gram_product

#: Pivots below these are rounding error: of the scaled Gram matrix, and of an exchange of points.
LEAST_PIVOT, LEAST_ENTRY = 1e-13, 1e-9


def reduced(program: Program, indices: Indices, shares: Array) -> Array:
    """Shares that give each of the program's criteria the same value, with the most zeros."""
    features = [rows for part in program.criteria for rows in part.features(indices)]
    # Criteria on one model give the same features, which need to be counted only once.
    distinct = list({rows.tobytes(): rows for rows in features}.values())
    return vertex(distinct, shares, program.allocation.caps_at(indices))


def vertex(features: Sequence[Array], shares: Array, caps: Array | None) -> Array:
    """Shares with the same moments of `features`, of which as many as possible are zero."""
    count = len(shares)
    gram = np.ones((count, count))
    for rows in features:
        block = gram_product(rows, rows, count)
        gram += block / max(float(block.diagonal() @ shares), TINY)
    # Scaling by the shares makes the pivoting prefer the points that already carry weight.
    scale = shares**0.25 / np.sqrt(gram.diagonal())
    scale /= (shares**0.25).max()
    factor, order, rank, _ = lapack().dpstrf(gram * scale * scale[:, None], tol=LEAST_PIVOT)
    if rank == count:
        return shares
    from scipy.linalg import blas

    basic, free = order[:rank] - 1, order[rank:] - 1
    # Column j says how much of each basic point makes up one of free point j.
    table = lapack().dtrtrs(factor[:rank, :rank], factor[:rank, rank:])[0]
    lightest = np.argsort(shares[free], kind="stable")
    free = free[lightest]
    table = np.asfortranarray(table[:, lightest] * scale[basic, None] / scale[free])
    shares = shares.copy()
    upper = np.full(count, np.inf) if caps is None else caps
    for column, point in enumerate(free.tolist()):
        direction = table[:, column]
        held = shares[basic]
        room = np.where(direction < 0, held, np.maximum(upper[basic] - held, 0.0))
        limits = np.full(rank, np.inf)
        np.divide(room, np.abs(direction), out=limits, where=np.abs(direction) > LEAST_ENTRY)
        row = int(limits.argmin())
        moved = min(limits[row], shares[point])
        shares[basic] = np.maximum(held + moved * direction, 0.0)
        shares[point] -= moved
        if shares[point] > 0:
            shares[basic[row]] = 0.0 if direction[row] < 0 else upper[basic[row]]
            basic[row] = point
            if column + 1 < len(free):
                rest = table[:, column + 1 :]
                pivot = rest[row] / direction[row]
                blas.dger(-1.0, direction, pivot, a=rest, overwrite_a=True)
                rest[row] = pivot
    return shares
