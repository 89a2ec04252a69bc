"""Weighted geometric means as towers of square roots, for numbers and for matrices.

With whole counts n_i that sum to 2^L, t ≤ Π u_i^(n_i/2^L) is a tower of cones c² ≤ a·b, paired off
as in binary addition. Any other sum is padded with copies of t. The cones are all symmetric:
every solver has them, and reaches more digits on them than on power or exponential cones.
"""

from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from ...criteria.arrays import Array

#: Weights that are no simple fractions are rounded to this many binary digits. The program is
#: exact at its centre whatever the weights, so what the design loses is of second order.
BITS = 24
#: The numbers that the search for simple fractions may handle, which keeps it instant.
TRIALS = 8192


def _counts(weights: Array) -> list[int]:
    """The smallest whole numbers in these proportions."""
    totals = np.arange(len(weights), len(weights) + max(1, TRIALS // len(weights)))
    shares = np.outer(totals, weights)
    errors = np.abs(np.maximum(shares.round(), 1) - shares).max(axis=1) / totals
    fits = np.flatnonzero(errors <= 2.0**-BITS)
    chosen = shares[fits[0]] if len(fits) else weights * 2**BITS
    return [max(round(share), 1) for share in chosen.tolist()]


@lru_cache(maxsize=64)
def tower(weights: tuple[float, ...]) -> tuple[tuple[int, int, int], ...]:
    """The (a, b, c) of each cone. Items 0 … n − 1 are the u, n is t, and the rest are new."""
    counts = _counts(np.array(weights))
    levels = (sum(counts) - 1).bit_length()
    counts.append(2**levels - sum(counts))
    cones: list[tuple[int, int, int]] = []
    carried: list[int] = []
    for level in range(levels):
        items = carried + [item for item, count in enumerate(counts) if count >> level & 1]
        carried = []
        for a, b in zip(items[::2], items[1::2], strict=True):
            carried.append(len(weights) if level == levels - 1 else len(counts) + len(cones))
            cones.append((a, b, carried[-1]))
    return tuple(cones)


def below_root(c: Any, a: Any, b: Any) -> Any:
    """The constraint c² ≤ a·b with a, b ≥ 0, for each entry of three vectors."""
    return cp.SOC(a + b, cp.vstack([2 * c, a - b]), axis=0)


def below_geometric(means: Any, terms: Any, weights: Array) -> Any:
    """The constraint means_j ≤ Π_i terms_ij^weights_i, with the n rows of terms end to end."""
    cones = np.array(tower(tuple(weights.tolist())))
    width = means.size
    between = [cp.Variable((len(cones) - 1) * width)] if len(cones) > 1 else []
    items = cp.hstack([terms, means, *between])
    a, b, c = (items[(column[:, None] * width + np.arange(width)).ravel()] for column in cones.T)
    return below_root(c, a, b)


def below_matrix_geometric(items: list[Any], logs: list[Array], weight: float) -> list[Any]:
    """The constraints T ⪯ the geometric mean of A, with this weight, and B.

    `items` are A, B and T, each relative to its own size: the matrix meant is D·item·D, where the
    diagonal D² has these `logs`. Eigenvalues that differ by many orders then all keep their digits.
    """
    items, logs = list(items), list(logs)
    constraints = []
    for a, b, c in tower((weight, 1 - weight)):
        if c == len(items):
            items.append(cp.Variable(items[0].shape, symmetric=True))
            logs.append((logs[a] + logs[b]) / 2)
        corner = cp.multiply(
            np.exp(np.add.outer(logs[c] - logs[a], logs[c] - logs[b]) / 2), items[c]
        )
        constraints.append(cp.bmat([[items[a], corner], [corner.T, items[b]]]) >> 0)
    return constraints
