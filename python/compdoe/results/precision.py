"""The standard errors that a number of runs will give."""

from typing import Any

import numpy as np
import pandas as pd

from ..criteria import Allocation
from ..criteria.arrays import Array, row_squares, transposed
from ..planning.record import Record
from ..problem import Model
from ..problem.deviations import deviations, scaled_whitening
from ..problem.goals.targets import combination
from ..problem.inputs import flag
from .frame import record_of
from .rounding import number_of_runs
from .tables import model_of


def standard_errors(
    design: pd.DataFrame,
    n: int | None = None,
    sigma: Any = 1.0,
    *,
    criterion: str | None = None,
    targets: bool = False,
) -> pd.DataFrame:
    """The standard error that each parameter's estimate will have.

    Parameters
    ----------
    design
        A design. With several scenarios of `theta`, the variances are averaged over them.
    n
        The number of runs, shared out by the weights; by default a rounded design's own. With
        `existing` runs it counts the new ones, and the errors are those of all runs together.
    sigma
        The standard deviation of one response; for several responses, one for all, or one for
        each by name or in order. For other families than the normal it is the square root of the
        dispersion: 1 for binomial and Poisson responses. It is never taken from a pilot fit; for
        that, pass the square root of ``fit.scale``.
    criterion
        The label of the criterion whose model to use, where criteria have their own.
    targets
        If true, a row follows for the target of each c criterion, under its label. With
        `criterion`, only the targets in that model do.

    Returns
    -------
    pandas.DataFrame
        `parameter, std_error`. It is infinite for a parameter that the design cannot estimate.

    Examples
    --------
    >>> import compdoe as cd
    >>> cd.standard_errors(cd.optimal_design("~ x", {"x": (0, 10)}), n=16, sigma=2).round(4)
         parameter  std_error
    0  (Intercept)     0.7071
    1            x     0.1000
    >>> middle = cd.criterion("c", "middle", target=[1, 5])
    >>> design = cd.compound_design("~ x", {"x": (0, 10)}, ["D", middle])
    >>> cd.standard_errors(design, n=16, sigma=2, targets=True).round(4)
         parameter  std_error
    0  (Intercept)     0.7071
    1            x     0.1000
    2       middle     0.5000
    """
    record = record_of(design)
    total = number_of_runs(record, n)
    problem, model = record.problem, model_of(record, criterion)
    names = list(model.parameters)
    errors = [_errors(record, total, model, np.eye(len(names))[None], sigma)]
    if flag(targets, "targets"):
        for goal, spec in zip(problem.goals, problem.request.criteria, strict=True):
            if spec.target is not None and (criterion is None or goal.model is model):
                names.append(goal.label)
                target = combination(goal.model, spec.target)
                errors.append(_errors(record, total, goal.model, target, sigma))
    return pd.DataFrame({"parameter": names, "std_error": np.concatenate(errors)})


def _errors(record: Record, total: int, model: Model, targets: Array, sigma: Any) -> Array:
    """The root of the mean of cᵀM⁻c over the scenarios, for each column c of (S or 1, p, k).

    M is the information of `total` new runs and any existing ones, whatever they cost.
    """
    allocation = record.problem.allocation
    old = allocation.fixed_weights * ((record.problem.request.n_new or 0) / allocation.free)
    everything = total + old.sum()
    each = deviations(
        sigma, model, (record.problem.model, *(x.model for x in record.problem.goals))
    )
    uncosted = Allocation(allocation.size, None, None, allocation.fixed_indices, old / everything)
    whitening = scaled_whitening(model, each / each.max()).over(uncosted)
    inverse = whitening.inverse(record.indices, record.weights)
    whitened = whitening.whitened(targets)
    variances = row_squares(transposed(whitened) @ inverse.root)
    if inverse.null is not None:
        for at in range(targets.shape[-1]):
            estimable = inverse.covers(whitened[..., [at]])
            variances[:, at] = np.where(estimable, variances[:, at], np.inf)
    return np.asarray(each.max() * np.sqrt(model.probabilities @ variances / everything))
