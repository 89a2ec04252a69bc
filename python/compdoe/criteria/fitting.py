"""The multi-start search for a rival model's least-squares fit, within bounds on its parameters."""

from collections.abc import Callable

import numpy as np

from .arrays import FAINT, Array, row_squares, transposed

#: Gives the (J, n) weighted residuals of a (J, q) stack of parameters.
Misfit = Callable[[Array], Array]
#: Starts from a Sobol sequence, and after so many steps how many of the best are kept.
STARTS = 256
STAGES = ((12, 32), (30, 3))
#: Without bounds, the starts reach so many times the size of the guess to either side.
REACH = 10
#: A difference's relative step, near √ε, and the part of its range that is a zero parameter's size.
STEP, LEAST_SIZE = 1e-7, 1e-3
#: Marquardt's damping: at first, its factors after a gain and a loss, and the limits of its use.
DAMPING, EASING, STIFFENING, DAMPING_RANGE = 1e-2, 0.2, 6.0, (1e-12, 1e6)
#: Descents whose misfits differ by less than this share have found the same minimum.
ALIKE = 1e-5
#: The last fit goes on to rounding error, since a proof rests on its value.
POLISH = {"ftol": 1e-13, "xtol": 1e-13, "gtol": 1e-15, "max_nfev": 100}


def spread_starts(lower: Array, upper: Array, guess: Array) -> Array:
    """The guess, and points that fill the bounds or, where there are none, its surroundings."""
    from scipy.stats import qmc

    reach = REACH * (1 + np.abs(guess))
    low = np.where(np.isfinite(lower), lower, guess - reach)
    high = np.where(np.isfinite(upper), upper, guess + reach)
    unit = qmc.Sobol(len(low), scramble=False).random(STARTS) + 0.5 / STARTS
    spread = low + unit * (high - low)
    # A rate or an ED50 with bounds of 0.01 and 1000 is better searched on the log scale.
    positive, logs = low > 0, np.arange(STARTS) >= STARTS // 2
    spread[np.ix_(logs, positive)] = (
        low[positive] * (high[positive] / low[positive]) ** unit[np.ix_(logs, positive)]
    )
    return np.vstack([guess, spread])


def _linearised(misfit: Misfit, betas: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The residuals and their (J, q, n) slopes, by differences that stay within the bounds."""
    count, width = betas.shape
    sizes = STEP * (np.abs(betas) + LEAST_SIZE * np.minimum(upper - lower, 1.0))
    steps = np.clip(
        np.where(upper - betas >= betas - lower, sizes, -sizes), lower - betas, upper - betas
    )
    moves = np.concatenate([np.zeros((count, 1, width)), steps[:, None] * np.eye(width)], axis=1)
    values = misfit((betas[:, None] + moves).reshape(-1, width)).reshape(count, width + 1, -1)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / np.where(steps, steps, np.inf)[..., None]


def screen(misfit: Misfit, betas: Array, lower: Array, upper: Array) -> Array:
    """The few best ends of Levenberg–Marquardt descents from all the starts at once.

    A start's own misfit mostly shows the luck of its amplitudes, so each must descend before they
    can be ranked. SciPy fits one at a time, which for hundreds would take seconds.
    """
    damping, identity = np.full(len(betas), DAMPING), np.eye(betas.shape[1])
    for steps, kept in STAGES:
        for _ in range(steps):
            residuals, slopes = _linearised(misfit, betas, lower, upper)
            downhill = -(slopes @ residuals[..., None])[..., 0]
            held = ((betas <= lower) & (downhill < 0)) | ((betas >= upper) & (downhill > 0))
            lengths = np.sqrt(row_squares(slopes))
            lengths[held | ~(lengths > 0)] = np.inf
            unit = np.nan_to_num(slopes / lengths[..., None])
            system = unit @ transposed(unit) + damping[:, None, None] * identity
            moves = np.linalg.solve(system, -unit @ residuals[..., None])[..., 0] / lengths
            trials = np.clip(betas + np.nan_to_num(moves), lower, upper)
            sizes, tried = row_squares(residuals), row_squares(misfit(trials))
            better = tried < sizes
            betas = np.where(better[:, None], trials, betas)
            damping = np.clip(damping * np.where(better, EASING, STIFFENING), *DAMPING_RANGE)
        sizes = np.where(better, tried, sizes)
        order = np.argsort(sizes, kind="stable")
        # Descents into one minimum end alike, and must not crowd out the other minima.
        distinct = np.diff(sizes[order], prepend=-np.inf) > ALIKE * sizes[order]
        betas, damping = betas[order[distinct][:kept]], damping[order[distinct][:kept]]
    return betas


def polish(misfit: Misfit, start: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """The local best fit from one start, to full accuracy, and its sum of squares."""
    from scipy.optimize import least_squares

    free, beta = lower < upper, start.copy()
    size = max(float(np.sqrt(row_squares(misfit(beta[None])[0]))), FAINT)

    def whole(values: Array) -> Array:
        beta[free] = values
        return beta[None]

    if free.any():
        beta[free] = least_squares(
            lambda values: misfit(whole(values))[0] / size,
            start[free],
            lambda values: _linearised(misfit, whole(values), lower, upper)[1][0, free].T / size,
            bounds=(lower[free], upper[free]),
            x_scale="jac",
            **POLISH,
        ).x
    return beta, float(row_squares(misfit(beta[None])[0]))
