"""A predictor with its family: the mean, its gradient, and the standardised regressor rows."""

from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError
from ..formulas.parser import parse
from ..formulas.singularities import evaluate
from ..inputs import counted, listed
from ..units.points import Block
from .binding import Binding, variance_trees
from .families import Family
from .links import LINKS
from .predictors import Linear, parameter_values
from .probing import NEGLIGIBLE
from .spec import ModelSpec

#: A relative change in a parameter that moves a mean by less than this does not move it.
_FLAT = 1e-9
#: A user's variance sees only the mean. Beyond these linear predictors a probability underflows,
#: or 1 − μ keeps under seven digits, while the information has reached its limit.
_RESOLVED = {"logit": (-200, 20), "probit": (-20, 6), "cloglog": (-200, 3), "loglog": (-5.3, 20)}


class Values(NamedTuple):
    """A predictor's (S, m, r) values at a block, if they are needed, and its derivatives."""

    block: Block
    eta: Any
    jacobian: Array
    #: The (S, p) parameters of its scenarios.
    thetas: Any = None


class Response:
    """Turns a predictor's values into rows (∂μ/∂θ)/√V. What has no finite answer is left NaN."""

    def __init__(self, spec: ModelSpec, family: Family, binding: Binding) -> None:
        self.predictor, self.scenarios = binding.predictor, binding.scenarios
        self.family, self.variance = family, spec.variance
        self.fixed = {name: np.float64(value) for name, value in (spec.fixed or {}).items()}
        self.linear = isinstance(self.predictor, Linear)
        asked = spec.link is not None or not family.canonical
        if not self.linear and asked and family.link != "identity":
            raise DesignError(
                f"a nonlinear formula or a function gives the mean itself, so the link "
                f"{family.link!r} has no place; put its inverse in the model, or leave it out"
            )
        self._link = family.link_functions() if self.linear else LINKS["identity"]
        read = {name for tree in variance_trees(spec) for name in tree.names()}
        if "mu" in read and "mu" in (*self.predictor.names, *self.fixed):
            raise DesignError("in variance, mu is the mean; give the model's own 'mu' another name")
        #: Whether the rows depend on the parameters' values.
        self.local = not self.linear or family != Family() or "mu" in read
        if self.local and self.scenarios is None:
            raise DesignError(
                f"theta is needed, because the information in this {family.name} model depends "
                f"on its coefficients; give a guess for {listed(self.predictor.names)}"
            )

    def values(self, block: Block, means: bool = False, scenario: int | None = None) -> Values:
        """Run the predictor. A linear one is multiplied out only if need be."""
        with np.errstate(all="ignore"):
            if isinstance(self.predictor, Linear) and not (self.local or means):
                return Values(block, None, self.predictor.matrix(block)[0][None])
            assert self.scenarios is not None
            thetas = self.scenarios.values[slice(None) if scenario is None else [scenario]]
            return Values(block, *self.predictor(block, thetas), thetas)

    def means(self, eta: Array) -> Array:
        """The (S, m, r) means."""
        with np.errstate(all="ignore"):
            return self._link.mean(eta)

    def _scaled(self, values: Values, log_divisor: Any) -> Array:
        """The gradient of the mean over a divisor, by logarithms that cannot overflow."""
        with np.errstate(all="ignore"):
            scale = self._link.sign(values.eta) * np.exp(
                self._link.log_slope(values.eta) - log_divisor
            )
            return np.asarray(values.jacobian * scale[..., None])

    def gradients(self, values: Values) -> Array:
        """The (S or 1, m, r, p) derivatives of the mean."""
        return values.jacobian if self._link is LINKS["identity"] else self._scaled(values, 0.0)

    def standardised(self, values: Values, array: Array) -> Array:
        """An (S or 1, m, r, k) array over the standard deviation that `variance` gives."""
        if self.variance is None:
            return array
        responses = array.shape[2]
        several = isinstance(self.variance, tuple | np.ndarray)
        if several and len(self.variance) != responses:
            raise DesignError(
                f"variance is for {counted(len(self.variance), 'response')}, but the model has "
                f"{responses}; give one for each"
            )
        if isinstance(self.variance, np.ndarray):
            return np.asarray(np.linalg.inv(np.linalg.cholesky(self.variance)) @ array)
        each = self.variance if several else [self.variance] * responses
        variances = [self._variance(values, given, at) for at, given in enumerate(each)]
        with np.errstate(all="ignore"):
            deviation = np.sqrt(np.stack(np.broadcast_arrays(*variances), axis=-1))
            return np.asarray(array / np.where(deviation > 0, deviation, np.nan)[..., None])

    def _variance(self, values: Values, given: Any, response: int) -> Any:
        if not isinstance(given, str):
            return given
        known = {**self.fixed, **values.block.columns}
        if values.eta is not None and self.scenarios is not None:
            known["mu"] = self.means(values.eta[..., response])
            if not self.linear:
                known |= parameter_values(self.scenarios.names, values.thetas)
        shape = (1 if values.eta is None else len(values.eta), values.block.count)
        return evaluate(parse(given, "variance").right, known, shape)[0]

    def rows(self, values: Values) -> Array:
        """The (S or 1, m, r, p) standardised rows."""
        if self.variance is not None or self.family.name == "gaussian":
            rows = self.standardised(values, self.gradients(values))
        else:
            resolved = values._replace(eta=self.resolved(values.eta))
            with np.errstate(all="ignore"):
                log_variance = self.family.log_variance(self._link, resolved.eta)
            rows = self._scaled(resolved, log_variance / 2)
            if self.family.fades and not self.linear:
                self._settle_tails(values, log_variance, rows)
            elif self.family.fades and self.family.own_link is not None:
                rows[self._saturated(values.eta)] = 0.0
        if values.eta is not None and not np.isfinite(values.eta).all():
            return np.where(np.isfinite(values.eta)[..., None], rows, np.nan)
        return rows

    def resolved(self, eta: Array) -> Array:
        """The predictor at whose mean the family's variance is taken."""
        own = self.linear and self.family.own_variance is not None
        limits = _RESOLVED.get(self.family.link) if own else None
        return eta if limits is None else np.clip(eta, *limits)

    def _saturated(self, eta: Array) -> Any:
        """Where a user's link has rounded to a certain outcome, and stays there."""
        with np.errstate(all="ignore"):
            mean, flat = self._link.mean(eta), self._link.log_slope(eta) < np.log(NEGLIGIBLE)
        rest = 1 - mean if self.family.name == "binomial" else mean
        return flat & (np.minimum(np.abs(mean), np.abs(rest)) < NEGLIGIBLE)

    def _settle_tails(self, values: Values, log_variance: Array, rows: Array) -> None:
        """A run whose outcome is certain, whatever the parameters, has no information."""
        edge = ~np.isfinite(log_variance)
        if not edge.any():
            return
        sizes = np.abs(values.thetas)[np.nonzero(edge)[0]]
        moved = np.abs(values.jacobian[edge]) * np.where(sizes > 0, sizes, 1.0)
        mean = values.eta[edge]
        certain = np.abs(mean) <= 1e-15
        if self.family.name == "binomial":
            certain |= np.abs(mean - 1) <= 1e-15
        flat = (moved <= max(_FLAT, 30 * self.predictor.accuracy)).all(axis=-1)
        rows[edge] = np.where(certain & flat, 0.0, np.nan)[:, None]

    def fault(self, values: Values, at: tuple[int, int, int]) -> tuple[str, str]:
        """Why the row of a (scenario, point, response) is not finite, and the remedy."""
        scenario, point, response = at
        slopes = values.jacobian[min(scenario, len(values.jacobian) - 1), point, response]
        eta = 0.0 if values.eta is None else values.eta[at]
        remedy = "narrow the space, or correct the model"
        if not self.linear and not np.isfinite(eta):
            return "the model's mean is not finite", remedy
        if not (np.abs(slopes) < 1e150).all():
            name = self.predictor.names[int((np.abs(slopes) < 1e150).argmin())]
            what = "the regressor" if self.linear else "the mean's derivative in"
            unseen = ", which must have every level that is used" * self.linear * _labelled(values)
            return f"{what} {name!r} is not finite", remedy.replace("space", "space" + unseen)
        mean = float(self.means(np.asarray(eta)))
        if self.variance is not None and np.isfinite(mean):
            return "variance is not a number above 0", "narrow the space, or correct it"
        if not self.linear:
            remedy += " (a nonlinear formula is the mean, and a linear one the linear predictor)"
        if self.family.name == "gaussian" or abs(mean) > 1e150:
            return "the model's mean is not finite", f"{remedy} or theta"
        allowed = f"a {self.family.name} mean must be {self.family.valid_means}"
        return f"{allowed}, but it is {mean:.6g}", remedy


def _labelled(values: Values) -> bool:
    return not all(isinstance(column, np.ndarray) for column in values.block.columns.values())
