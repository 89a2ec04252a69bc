"""Newton's method with an active set: the short way for a smooth program on few points.

Each step maximises a quadratic model over non-negative shares, which is a non-negative least
squares problem. Unlike an interior-point method it gains from a warm start, and leaves exact zeros.
"""

import numpy as np

from ...criteria import Program
from ...criteria.arrays import Array, Indices, lapack
from ...criteria.working import SmoothForm, WorkingSet
from ..contract import Restricted

#: Beyond this many points the least-squares solver, which is not blocked, is the slower way.
MAX_POINTS = 130
MAX_STEPS = 25
#: The relative lift of the diagonal that keeps near-copies of a point from making it singular.
RIDGE = 1e-11
#: The step lengths to try; the part of its promised gain that one must make; and rounding error.
LENGTHS, FAIR_PART, NOISE = (1.0, 0.7, 0.3, 0.1, 0.01), 0.01, 1e-13
_ONE = np.ones(1)


def newton(
    program: Program, indices: Indices, shares: Array, tolerance: float
) -> Restricted | None:
    """The solution, or None if the program does not suit the method or it does not converge."""
    if len(indices) > MAX_POINTS or not program.smooth:
        return None
    try:
        with np.errstate(all="ignore"):
            working = WorkingSet(program.allocation, indices, shares, 0.0)
            form = program.restrict(working)
            if working.singular:
                return None
            form.forward(shares)
            for _ in range(MAX_STEPS):
                form.backward(_ONE)
                value, gradient = float(form.values[0]), form.jacobian[0]
                excess = (gradient - gradient @ shares) / value
                if not np.isfinite(excess).all():
                    return None
                gap = float(excess.max())
                if gap <= tolerance:
                    return Restricted(shares, program.dual(form), gap, value)
                step = _model_optimum(form, shares, excess) - shares
                shares = _search(working, form, shares, step, float(excess @ step))
    # SciPy's solver raises RuntimeError when it cycles.
    except (np.linalg.LinAlgError, RuntimeError):
        pass
    return None


def _model_optimum(form: SmoothForm, shares: Array, excess: Array) -> Array:
    from scipy.optimize import nnls

    count = len(shares)
    system = np.zeros((count, count))
    form.curve(system)
    system /= form.values[0]
    # A penalty holds Σ w = 1. The gradient is centred, so it has almost nothing to resist.
    system += 1.0
    system.reshape(-1)[:: count + 1] *= 1 + RIDGE
    root, failed = lapack().dpotrf(system.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the Hessian is not positive definite")
    target = root @ shares + lapack().dtrtrs(root, excess, trans=1)[0]
    if not np.isfinite(target).all():
        raise np.linalg.LinAlgError("the Hessian is not finite")
    optimum: Array = nnls(root, target)[0]
    return np.asarray(optimum / optimum.sum())


def _search(
    working: WorkingSet, form: SmoothForm, shares: Array, step: Array, slope: float
) -> Array:
    """Go as far along the step as still gains a fair part of what its slope promises."""
    before = float(form.values[0])
    for length in LENGTHS:
        moved = shares + length * step
        try:
            working.move(moved)
        except np.linalg.LinAlgError:
            continue
        form.forward(moved)
        if form.values[0] / before - 1 >= FAIR_PART * length * slope - NOISE:
            return moved
    raise np.linalg.LinAlgError("no step improves the design")
