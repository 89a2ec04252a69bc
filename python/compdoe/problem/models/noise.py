"""The rounding error in code that we cannot read, from how roughly it follows its inputs."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...criteria.arrays import EPSILON, Array
from ...criteria.whitening import spread_sample
from ...errors import DesignError
from ..formulas.accuracy import NOISE
from ..units.points import Points

#: Steps of this fraction change how a sum is rounded, while a smooth function's fifth difference
#: is far below rounding. They go to one side, so that a step or a kink at the point is not seen.
STEPS = 1e-5 * np.pi / 3 * np.arange(1.0, 7.0)
_FIFTH = np.array([1.0, -5, 10, -10, 5, -1]) / np.sqrt(252)
_PROBED = 32
#: Errors up to this fraction of a column are what any computation leaves.
_USUAL = 16 * EPSILON


def roughness(moved: Array) -> Array:
    """The rounding error in each column, from (6, m, p) values at `STEPS` from m points."""
    errors = np.sort(np.nan_to_num(np.abs(np.tensordot(_FIFTH, moved, 1)), posinf=0.0), axis=0)
    # The worst few points may be beside a singularity, such as √x has at 0. The upper quartile of
    # random errors is about a third of the greatest.
    return np.asarray(3 * errors[3 * (len(errors) - 1) // 4])


def accuracy_of(errors: Array, sizes: Array) -> float:
    """The worst relative error of the columns that have a size."""
    worst = float((errors[sizes > 0] / sizes[sizes > 0]).max(initial=0.0))
    return worst if worst > _USUAL else EPSILON


def basis_noise(
    basis: Callable[[pd.DataFrame], Array],
    points: Points,
    whole: Array,
    bounds: Mapping[str, tuple[float, float]],
) -> tuple[float, Array]:
    """The relative error of a basis, and for each column the size up to which it is only noise.

    Its (N, p) values are `whole`, and it is probed along the factors that have `bounds`.
    """
    sample = spread_sample(points.size, _PROBED // 2)
    frame = points.frame(np.tile(sample, len(STEPS)))
    moves, reach = {}, 1.0
    for at, (name, (lower, upper)) in enumerate(bounds.items()):
        values = frame[name].to_numpy(dtype=float)
        inward = np.where(values > (lower + upper) / 2, -1.0, 1.0) * (upper - lower)
        moves[name] = values + inward * STEPS.repeat(len(sample)) / np.sqrt(1.0 + at)
        reach = max(reach, max(-lower, upper) / (upper - lower))
    try:
        moved = basis(frame.assign(**moves)).reshape(len(STEPS), len(sample), -1)
    except DesignError:  # it is defined only at the candidates, and so looks its values up
        return EPSILON, np.zeros(whole.shape[1])
    sizes, errors = np.fmax.reduce(np.abs(whole), axis=0), roughness(moved)
    # What the last digit of a factor would change, at the slope that the column has there.
    slopes = np.median(np.nan_to_num(np.abs(moved[-1] - moved[0])), axis=0) / np.ptp(STEPS)
    noise = sizes <= NOISE * (errors + EPSILON * reach * slopes)
    return accuracy_of(errors, sizes * ~noise), np.where(noise, sizes, 0.0)
