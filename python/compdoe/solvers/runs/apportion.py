"""Efficient rounding (Pukelsheim and Rieder, 1992), with an upper limit on each count.

Of all ways to share out n runs, it has the largest min_i n_i / (n·w_i). That ratio bounds the loss
under every concave criterion at once.
"""

import numpy as np

from ...criteria.arrays import Array, Indices

#: The binary digits of a weight that a solver gets right, and halvings that exhaust a double.
DIGITS, BISECTIONS = 28, 64


def efficient_rounding(weights: Array, total: int, limits: Indices | None = None) -> Indices:
    """Counts that sum to `total`, or to the sum of the limits if that is less.

    The weights are positive. With fewer runs than points, the heaviest points get one each.
    """
    if limits is None:
        limits = np.full(len(weights), total)
    if limits.sum() <= total:
        return limits.astype(np.intp)
    # Weights that differ only by a solver's error become tied, and are served in order.
    mantissas, exponents = np.frexp(np.maximum(weights, 1e-200))
    weights = np.ldexp(np.rint(mantissas * 2**DIGITS), exponents - DIGITS)

    def counts_at(multiplier: float) -> Indices:
        return np.asarray(np.minimum(np.ceil(multiplier * weights), limits), dtype=np.intp)

    # The counts are ⌈ν·w⌉ for some ν. Bisection on its logarithm leaves only the ties to settle.
    low, high = 0.5, (total + 1) / float(weights.min())
    for _ in range(BISECTIONS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if counts_at(middle).sum() <= total else (low, middle)
    counts = counts_at(low)
    if counts.sum() > total:
        counts[:] = 0
    while missing := total - int(counts.sum()):
        claims = counts / weights
        order = np.lexsort((-weights, claims))
        order = order[counts[order] < limits[order]]
        counts[order[claims[order] == claims[order[0]]][:missing]] += 1
    return counts
