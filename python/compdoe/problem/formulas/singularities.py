"""A formula's values and derivatives, with removable singularities taken at their limit.

What is left not finite is a true singularity, for the caller to report.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ..units.columns import Category
from .machine import Machine
from .tree import Node

#: More points than this are a region where the formula fails, not isolated cases of 0/0.
_MOST_APPROACHED = 20_000
#: Weights that extrapolate values at h, 2h, 3h, … to 0, by polynomials of degree 5 and 4.
_FINE = np.array([6.0, -15, 20, -15, 6, -1])
_COARSE = np.array([5.0, -10, 10, -5, 1, 0])


def all_finite(array: Array) -> bool:
    """Whether every number is finite, and small enough to be squared, in one quick pass."""
    flat = array.ravel(order="K")
    with np.errstate(all="ignore"):
        return bool(np.isfinite(flat @ flat))


def evaluate(
    tree: Node,
    values: Mapping[str, Any],
    shape: tuple[int, ...],
    parameters: Sequence[str] = (),
    scales: Mapping[str, float] | None = None,
) -> Array:
    """The value, then the derivative in each parameter: an array (1 + p, *shape).

    `scales` gives the size of each continuous factor, along which a 0/0 may be approached.

    Examples
    --------
    >>> from .parser import parse
    >>> evaluate(parse("x^h").right, {"x": np.array([0.0, 1.0]), "h": 2.0}, (2,), ["h"])
    array([[0., 1.],
           [0., 0.]])
    """
    result = Machine(parameters).stacked(tree, values, shape)
    if all_finite(result):
        return result
    result = Machine(parameters, careful=True).stacked(tree, values, shape)
    take_limits(tree, values, parameters, scales or {}, result)
    return result


def take_limits(
    tree: Node,
    values: Mapping[str, Any],
    parameters: Sequence[str],
    scales: Mapping[str, float],
    result: Array,
    errors: Array | None = None,
) -> None:
    """Mend a result where it is not finite, and with it any array of its errors."""
    bad = ~np.isfinite(result).all(axis=0)
    if bad.any():
        with np.errstate(all="ignore"):
            some = {name: at_points(value, bad) for name, value in values.items()}
            result[:, bad], doubt = _limit(tree, some, parameters, scales, result[:, bad])
        if errors is not None:
            errors[:, bad] = np.where(np.isfinite(result[:, bad]), doubt, np.nan)


def at_points(value: Any, mask: Any) -> Any:
    """A factor or a parameter at the points that a mask picks."""
    if isinstance(value, Category):
        return value.with_codes(at_points(value.codes, mask))
    return np.broadcast_to(value, mask.shape)[mask]


def _limit(
    tree: Node,
    values: dict[str, Any],
    parameters: Sequence[str],
    scales: Mapping[str, float],
    result: Array,
) -> tuple[Array, Array]:
    shape = result.shape[1:]
    # exp(η)/(1 + exp(η)) is ∞/∞ far out in the tail. It has a limit if the answer is the same
    # however large the exponentials are made.
    first, second = (
        Machine(parameters, careful=True, ceiling=ceiling).stacked(tree, values, shape)
        for ceiling in (200.0, 280.0)
    )
    settled = (np.abs(first - second) <= 1e-9 * np.abs(first[0]) + 1e-60).all(axis=0)
    result[:, settled] = second[:, settled]
    errors = np.abs(first - second)
    open_ = ~settled & ~np.isinf(result[0])
    used = [name for name in tree.names() if name in scales]
    if used and 0 < open_.sum() <= _MOST_APPROACHED:
        values = {name: at_points(value, open_) for name, value in values.items()}
        directions = [{name: sign * scales[name]} for name in used for sign in (1, -1)]
        if len(used) > 1:
            directions.append({name: scales[name] / (k + 1.5) for k, name in enumerate(used)})
        approached = _approach(tree, values, parameters, directions, int(open_.sum()))
        result[:, open_], errors[:, open_] = approached
    return result, errors


def _approach(
    tree: Node,
    values: dict[str, Any],
    parameters: Sequence[str],
    directions: list[dict[str, float]],
    count: int,
) -> tuple[Array, Array]:
    """The limit at each point and its error, where each direction that is defined agrees."""
    machine = Machine(parameters, careful=True)
    limit = np.full((1 + len(parameters), count), np.nan)
    errors, disputed = np.zeros_like(limit), np.zeros(count, dtype=bool)
    for direction in directions:
        found, (size, error) = np.full_like(limit, np.nan), np.zeros((2, *limit.shape))
        defined = np.zeros(count, dtype=bool)
        # The longest step that converges loses the fewest digits to cancellation.
        for step in (1e-6, 1e-5, 1e-4, 1e-3):
            steps = step * np.arange(1.0, 7.0)[:, None]
            moved = {name: values[name] + steps * scale for name, scale in direction.items()}
            near = machine.stacked(tree, values | moved, (6, count))
            fine, largest = _FINE @ near, np.abs(near).max(axis=1)
            change = np.abs(fine - _COARSE @ near)
            converged = (change <= 1e-8 * largest).all(axis=0)
            error[:, converged] = change[:, converged]
            found[:, converged], size[:, converged] = fine[:, converged], largest[:, converged]
            defined |= np.isfinite(near).all(axis=(0, 1))
        disputed |= defined & np.isnan(found[0])
        disputed |= (np.abs(found - limit) > 1e-6 * size + 1e-12 * size.max(axis=0)).any(axis=0)
        limit, errors = np.where(np.isnan(limit), (found, error), (limit, errors))
    limit[:, disputed] = np.nan
    return limit, errors
