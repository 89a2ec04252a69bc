"""Array types, and the few dense factorisations that the hot loops share."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
#: Stands in for zero where even its square or its reciprocal's must be a number.
FAINT = 1e-100
#: Beyond this ratio of singular values the usual method loses the small ones; Jacobi's does not.
_GRADED = 1e-5


@cache
def lapack() -> Any:
    """SciPy's raw LAPACK, whose calls cost a few microseconds less than NumPy's checked ones."""
    from scipy.linalg import lapack

    return lapack


def transposed(stack: Array) -> Array:
    """Each matrix of a stack, transposed."""
    return stack.swapaxes(-1, -2)


def row_squares(rows: Array) -> Array:
    """The squared length along the last axis."""
    squares: Array = np.einsum("...i,...i->...", rows, rows)
    return squares


@cache
def _upper(width: int) -> Array:
    return np.triu(np.ones((width, width)))


def triangle(stack: Array) -> Array:
    """The square factor R of each matrix's QR decomposition, with zero rows where it is short."""
    *batch, height, width = stack.shape
    if height < width:
        stack = np.concatenate([stack, np.zeros((*batch, width - height, width))], axis=-2)
    if batch == [1]:
        return np.asarray(lapack().dgeqrf(stack[0])[0][None, :width] * _upper(width))
    return np.asarray(np.linalg.qr(stack, mode="r"))


def triangle_inverse(stack: Array) -> Array:
    """The inverse of each upper triangular matrix."""
    if stack.shape[:-2] != (1,):
        return np.asarray(np.linalg.inv(stack))
    inverse, failed = lapack().dtrtri(stack[0])
    if failed:
        raise np.linalg.LinAlgError("singular matrix")
    return np.asarray(inverse[None])


def inverse_root(stack: Array) -> Array:
    """For each positive definite M, the upper triangular T with TᵀMT = I."""
    if len(stack) > 1:
        return transposed(np.asarray(np.linalg.inv(np.linalg.cholesky(stack))))
    factor, failed = lapack().dpotrf(stack[0])
    if failed:
        raise np.linalg.LinAlgError("not positive definite")
    inverse: Array = lapack().dtrtri(factor, overwrite_c=True)[0]
    return inverse[None]


def graded_svd(stack: Array) -> tuple[Array, Array]:
    """Left singular vectors, and singular values that are accurate whatever the column scales."""
    left, singular, _ = np.linalg.svd(stack, full_matrices=False)
    for at in zip(*np.nonzero(singular[..., -1] < _GRADED * singular[..., 0]), strict=True):
        values, vectors, _, scales, _, failed = lapack().dgejsv(stack[at], joba=0, jobv=3, jobr=0)
        if not failed:
            left[at], singular[at] = vectors, values * (scales[0] / scales[1])
    return left, singular


def pivots(rows: Array, count: int) -> Indices:
    """The positions of `count` rows, each as far as possible from the span of those before it."""
    order: Indices = lapack().dgeqp3(rows.T)[1][:count].astype(np.intp) - 1
    return order


def union(*groups: Indices) -> Indices:
    """The sorted distinct numbers, several times faster than `numpy.unique` for a few thousand."""
    ordered = np.sort(np.concatenate(groups))
    first = np.ones(len(ordered), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]


def largest(values: Array, count: int) -> Indices:
    """The positions of the `count` largest values, in no order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.argpartition(values, -count)[-count:]


def peaks(scores: Array, count: int) -> Indices:
    """The position of the best score in each of about `count` stretches of the list."""
    width = -(-len(scores) // count)
    whole = len(scores) // width * width
    best = scores[:whole].reshape(-1, width).argmax(axis=1) + np.arange(0, whole, width)
    return best if whole == len(scores) else np.append(best, whole + scores[whole:].argmax())


def promising(scores: Array, count: int) -> Indices:
    """The positions of the best `count` scores, and of as many peaks along the whole list."""
    if len(scores) <= 2 * count:
        return np.arange(len(scores))
    spread = peaks(scores, count)
    # The peaks tell how high the best scores are, which saves sorting all of them.
    high = np.flatnonzero(scores >= np.partition(scores[spread], count // 3)[count // 3])
    return union(spread, high[largest(scores[high], count)])
