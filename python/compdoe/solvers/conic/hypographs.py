"""Constraint (9c) for each criterion: cones that keep a variable below its value.

Every criterion is homogeneous, so each is written relative to its value at the centre. The
multiplier of the constraint that holds M is the dual from which the criterion builds its bound.
"""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...criteria import Concave, Headroom, LackOfFit, Mean, Spectral, WorstVariance
from ...criteria.arrays import Array, graded_svd, row_squares
from ...criteria.condition import ConditionDual
from ...criteria.lack_of_fit import FitDual
from ...criteria.mean import MeanDual, power_mean
from ...criteria.worst_variance import VarianceDual
from ..contract import Breakdown
from .moments import ConicForm, Factor, Moment, root_of
from .towers import below_geometric, below_matrix_geometric

#: An eigenvalue with less than this part in Phi's sum of powers is scaled as if it had this.
_FAINTEST = 1e-8
#: A direction of G's pieces with less than this part of the longest is rounding error.
_SHORTEST = 1e-10


class Hypograph(NamedTuple):
    """A vector with scales·relative ≤ φ, and what gives the criterion's dual after a solve."""

    relative: Any
    scales: Array
    dual: Callable[[], Any]


@singledispatch
def hypograph(criterion: Concave, conic: ConicForm) -> Hypograph:
    """Add a criterion's cones to the model."""
    raise Breakdown(f"{type(criterion).__name__} has no conic form")


def stacked(parts: Sequence[Concave], optima: Array, conic: ConicForm) -> Hypograph:
    """The values of some criteria over their optima, end to end. The dual is a `MeanDual`."""
    graphs = [hypograph(part, conic) for part in parts]
    scales = np.concatenate([graph.scales for graph in graphs]) / optima
    relative = cp.Variable(len(scales))
    tie = conic.add(relative <= cp.hstack([graph.relative for graph in graphs]))
    return Hypograph(
        relative,
        scales,
        lambda: MeanDual(tie.dual_value / scales, [graph.dual() for graph in graphs]),
    )


def _at_centre(criterion: Concave, conic: ConicForm) -> Array:
    values = criterion.values(conic.indices, conic.centre)
    if not (values > 0).all():
        raise Breakdown("these points cannot estimate what a criterion needs")
    return values


@hypograph.register
def _mean(criterion: Mean, conic: ConicForm) -> Hypograph:
    parts, power = stacked(criterion.parts, criterion.optima, conic), criterion.power
    count = len(parts.scales)
    if count == 1:
        return parts
    scale = power_mean(parts.scales, criterion.weights, power)
    ratios, mean = parts.scales / scale, cp.Variable(1)
    if power == -np.inf:
        conic.add(mean <= cp.multiply(ratios, parts.relative))
    elif power == 0:
        conic.add(below_geometric(mean, parts.relative, criterion.weights))
    elif power == 1:
        mean = (criterion.weights * ratios)[None] @ parts.relative
    else:
        # Each term stands for u^q·t^(1 − q), and t is their average.
        terms, copies = cp.Variable(count), mean[np.zeros(count, dtype=int)]
        if power > 0:
            below, beside, weight = terms, copies, power
        else:
            below, beside, weight = copies, terms, power / (power - 1)
        weights = np.array([weight, 1 - weight])
        conic.add(below_geometric(below, cp.hstack([parts.relative, beside]), weights))
        conic.add((criterion.weights * ratios**power) @ terms == mean)
    return Hypograph(mean, np.atleast_1d(scale), parts.dual)


@hypograph.register
def _spectral(criterion: Spectral, conic: ConicForm) -> Hypograph:
    power = criterion.power
    if power not in (0, -1):
        conic.needs_semidefinite("E" if power == -np.inf else f"Phi with power {power:g}")
    scales = _at_centre(criterion, conic)
    relative, factors = cp.Variable(criterion.size), []
    for s, moment in enumerate(conic.moments[criterion.whitening]):
        # With these targets, whatever their rotation, the criterion is 1 at the centre.
        targets = moment.root.T @ (criterion.span if power == 0 else criterion.whitened)[s]
        (left,), (lengths,) = graded_svd(targets[None] * np.sqrt(scales[s]))
        if power == 0:
            factor = _determinant(conic, moment, left, relative[s : s + 1])
        elif power == -np.inf:
            factor = moment.above(relative[s] * ((left * lengths**2) @ left.T))
        elif power == -1:
            variances, factor = moment.variances(
                relative[s] * (left * lengths / criterion.count**0.5)
            )
            conic.add(cp.sum(variances) <= relative[s])
        else:
            factor = _kiefer(conic, moment, left, -2 * np.log(lengths), power, relative[s])
        factors.append(factor)
    return Hypograph(relative, scales, lambda: np.array([factor() for factor in factors]))


def _determinant(conic: ConicForm, moment: Moment, targets: Array, relative: Any) -> Factor:
    """det C ≥ det L for a triangular L with diag(LᵀC⁻¹L) ≤ diag L, by Hadamard's inequality."""
    count = targets.shape[1]
    rows, columns = np.tril_indices(count)
    spread = np.zeros((count, len(targets), len(rows)))
    spread[columns, :, np.arange(len(rows))] = targets[:, rows].T
    entries = cp.Variable(len(rows))
    product = cp.reshape(spread.reshape(-1, len(rows)) @ entries, targets.shape, order="F")
    variances, factor = moment.variances(product)
    diagonal = entries[np.flatnonzero(rows == columns)]
    conic.add(variances <= diagonal)
    conic.add(below_geometric(relative, diagonal, np.full(count, 1 / count)))
    return factor


def _kiefer(
    conic: ConicForm, moment: Moment, targets: Array, logs: Array, power: float, relative: Any
) -> Factor:
    """Any other power, by Sagnol's matrix means. `logs` are those of eig C at the centre.

    As for a mean of numbers, a matrix of terms stands for C^q·t^(1 − q), and t is its mean trace.
    """
    count = len(logs)
    sizes = logs if power > 0 else np.minimum(logs, np.log(_FAINTEST) / power)
    targets = targets * np.exp((sizes - logs) / 2)
    information, terms = (cp.Variable((count, count), symmetric=True) for _ in range(2))
    items = [information, terms, relative * np.eye(count)]
    # Faint terms of a negative power may vanish. Scaled up, they would be all but free to grow.
    scales = [sizes, max(power, 0.0) * sizes, np.zeros(count)]
    order, weight = ((0, 2, 1), power) if power > 0 else ((0, 1, 2), power / (power - 1))
    conic.constraints += below_matrix_geometric(
        [items[at] for at in order], [scales[at] for at in order], weight
    )
    conic.add(np.exp(scales[1]) @ cp.diag(terms) == count * relative)
    return moment.above(targets @ information @ targets.T)


@hypograph.register
def _worst_variance(criterion: WorstVariance, conic: ConicForm) -> Hypograph:
    (moment,) = conic.moments[criterion.whitening]
    scales, pieces, relative = _at_centre(criterion, conic), criterion.pieces, cp.Variable(1)
    targets = moment.root.T @ criterion.whitened[0] * np.sqrt(scales)
    if conic.semidefinite:
        # One covariance matrix on the span of the pieces serves them all, however many they are.
        left, lengths, right = np.linalg.svd(targets, full_matrices=False)
        kept = lengths > _SHORTEST * lengths[0]
        sizes = np.minimum(lengths[kept], 1.0)
        covariance, factor = moment.covariance(relative[0] * (left[:, kept] * sizes))
        mixes = right[kept].T * (lengths[kept] / sizes)
        products = (mixes[:, :, None] * mixes[:, None, :]).reshape(len(mixes), -1)
        variances = products @ cp.vec(covariance, order="F")
    else:
        variances, factor = moment.variances(relative[0] * targets)
    worst = conic.add(variances <= relative)
    return Hypograph(
        relative, scales, lambda: VarianceDual(pieces, worst.dual_value, factor()[None])
    )


@hypograph.register
def _lack_of_fit(criterion: LackOfFit, conic: ConicForm) -> Hypograph:
    allocation, scales = conic.allocation, _at_centre(criterion, conic)
    slopes = criterion.pieces[:, conic.indices] * (allocation.yields(conic.indices) * conic.units)
    fixed = criterion.pieces[:, allocation.fixed_indices] @ allocation.fixed_weights
    # A rival that fits badly has huge residuals, so each piece is in units of its own size.
    sizes = slopes @ (conic.centre / conic.units) + fixed
    rivals, relative = criterion.rivals, cp.Variable(1)
    sums = (slopes / sizes[:, None]) @ conic.amounts + fixed / sizes
    closest = conic.add(relative[0] * (scales / sizes) <= sums)
    return Hypograph(relative, scales, lambda: FitDual(rivals, closest.dual_value / sizes))


@hypograph.register
def _headroom(criterion: Headroom, conic: ConicForm) -> Hypograph:
    conic.needs_semidefinite("K")
    whitening, (moment,) = criterion.whitening, conic.moments[criterion.whitening]
    smallest = hypograph(criterion.condition.smallest, conic)
    # λ_max is well scaled in the user's own basis, where M is change·M·changeᵀ.
    rows = whitening.weighted(conic.indices, conic.centre)[0]
    change = rows.T @ (rows @ whitening.basis[0] @ moment.root)
    trace = float(row_squares(change.ravel()))
    change /= np.sqrt(trace)
    largest = cp.Variable(1)
    ceiling = conic.add(largest[0] * np.eye(len(change)) - change @ moment.matrix @ change.T >> 0)
    allowed = criterion.kappa * float(smallest.scales[0])
    scale = max(allowed, trace)
    return Hypograph(
        allowed / scale * smallest.relative - trace / scale * largest,
        np.array([scale]),
        lambda: ConditionDual(smallest.dual(), root_of(ceiling.dual_value)[None]),
    )
