"""A user's function as the model, differentiated numerically or by the user's Jacobian."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import EPSILON, Array
from ...errors import DesignError, warn
from ..formulas.accuracy import between
from ..inputs import real_array, shown
from ..spaces.rules import call
from ..spaces.space import Space
from ..units.points import Block, Points, numbers_of
from .differences import GOOD, Differences, Stencil
from .kinks import JUMP, Kinks, sides
from .noise import STEPS, accuracy_of, roughness
from .predictors import Predictor, Weigh
from .spec import ModelSpec

#: Derivatives with a larger relative error than this get a warning.
_ROUGH = 1e-5
#: The relative step to each side of a 0/0, which costs as many digits as it has zeros.
_NEAR = 2.0**-11
_FORMS = {True: "by name", False: "as a vector"}


def _least_jump(errors: Sequence[float]) -> float:
    """The relative jump in a derivative that neither its noise nor its curvature can explain."""
    return max(JUMP, 10 * max(errors) ** 0.5)


class Function(Predictor):
    """`spec.formula(points, theta)`, with theta a dict if `by_name` and an array otherwise.

    The first call sets `responses` and `accuracy`, so it should be on all the candidates.
    """

    opaque = True

    def __init__(self, spec: ModelSpec, names: Sequence[str], by_name: bool) -> None:
        self._spec, self._by_name = spec, by_name
        self.names, self.responses = tuple(names), 0
        self._stencils: dict[bytes, list[Stencil]] = {}
        self._previous: list[float | None] = [None] * len(self.names)
        self._good, self._warned = GOOD, False
        self._probed: set[bytes] = set()

    def examine(self, space: Space, points: Points, thetas: Any, weigh: Weigh | None) -> None:
        self.kinks = Kinks()

    def sharpen(self) -> bool:
        if self.kinks is None or self._spec.jacobian is not None or not self._good:
            return False
        # The next call searches on, from the steps that were found, for the best that there are.
        self._good, self.accuracy = 0.0, EPSILON
        self._stencils = {}
        return True

    def _call(self, function: Any, what: str, block: Block, theta: Array) -> Any:
        given: Any = theta.copy()
        if self._by_name:
            given = dict(zip(self.names, theta.tolist(), strict=True)) | (self._spec.fixed or {})
        return call(function, what, block.frame.copy(), given)

    def _mean(self, block: Block, theta: Array) -> Array:
        """The (m, r) means, or their limit where theta makes them 0/0, as equal rates do."""
        try:
            means = self._computed(block, theta)
        except DesignError as error:
            if not isinstance(error.__cause__, ZeroDivisionError):
                raise
            if (limit := self._limit(block, theta)) is None:
                raise
            return limit
        limit = self._limit(block, theta) if np.isnan(means).all() else None
        return means if limit is None else limit

    def _limit(self, block: Block, theta: Array) -> Array | None:
        with suppress(DesignError):
            near = [self._computed(block, x) for step in (2, 1) for x in sides(theta, step * _NEAR)]
            limit, errors = between(*near)
            if (errors <= _ROUGH * np.abs(limit).max(axis=0)).all():
                return limit
        return None

    def _computed(self, block: Block, theta: Array) -> Array:
        what = f"the model function f(points, theta), with theta {_FORMS[self._by_name]},"
        result = self._call(self._spec.formula, what, block, theta)
        values = np.array(real_array(result, "the result of the model function"), ndmin=1)
        fits = values.ndim <= 2 and len(values) == block.count and values.size
        if not fits or self.responses not in (0, values.size // block.count):
            raise DesignError(
                f"the model function returned {shown(result)} for {block.count:,} points; it "
                "must return the mean at each point, with a column for each response if several"
            )
        return values.reshape(block.count, -1)

    def _differences(
        self, block: Block, theta: Array, centre: Array
    ) -> tuple[Array, Array, list[float]]:
        """The (m, r, p) derivatives, their jumps, and the relative error in each parameter."""
        stencils = self._stencils.setdefault(theta.tobytes(), [])
        columns, jumps = [], []
        for at, unit in enumerate(np.eye(len(theta))):

            def moved(shift: float, unit: Array = unit) -> Array:
                return self._mean(block, theta + shift * unit)

            differences = Differences(moved, centre, self._good)
            if at == len(stencils):
                search = differences.calibrate if self.kinks is None else differences.scrutinise
                stencils.append(search(theta[at], self._previous[at]))
                self._previous[at] = stencils[at].step
            columns.append(differences.derivative(stencils[at]))
            jumps.append(differences.jump(stencils[at]))
        return (
            np.stack(columns, axis=-1),
            np.stack(jumps, axis=-1),
            [stencil.error for stencil in stencils],
        )

    def _numerical(self, block: Block, theta: Array, centre: Array) -> Array:
        derivatives, jumps, errors = self._differences(block, theta, centre)
        worst = int(np.argmax(errors))
        if errors[worst] > 1e-2:
            raise DesignError(
                f"the model function is not smooth in {self.names[worst]!r} at {theta[worst]:g}, "
                "or hardly depends on it, so it has no numerical derivative; remove any rounding "
                "or randomness, tighten the tolerances of any solver in it, or give jacobian="
            )
        if errors[worst] > _ROUGH and not self._warned:
            self._warned = True
            warn(
                "rough_derivative",
                f"the derivative of the model function in {self.names[worst]!r} is good only to "
                f"about {errors[worst]:.0e}, and the design's proof is no better; tighten the "
                "tolerances of any solver in the function, or give jacobian=",
            )
        self.accuracy = max(self.accuracy, errors[worst], EPSILON)
        if self.kinks is None:
            return derivatives
        below, above = derivatives - jumps / 2, derivatives + jumps / 2
        return self.kinks.mend(block, theta, derivatives, below, above, _least_jump(errors))

    def _jacobian(self, block: Block, theta: Array, centre: Array) -> Array:
        result = self._call(self._spec.jacobian, "jacobian", block, theta)
        if isinstance(result, pd.DataFrame) and set(result.columns) == set(self.names):
            result = result[list(self.names)]
        derivatives = real_array(result, "the result of jacobian")
        shape = (*centre.shape, len(theta))
        if derivatives.squeeze().shape != tuple(length for length in shape if length != 1):
            raise DesignError(
                f"jacobian returned an array of shape {derivatives.shape}; it must have a row a "
                f"point and a column a parameter, {shape if self.responses > 1 else shape[::2]}"
            )
        return derivatives.reshape(shape)

    def _given(self, block: Block, theta: Array, centre: Array) -> Array:
        def slopes(at: Array) -> Array:
            return self._jacobian(block, at, centre)

        derivatives, first = slopes(theta), not self._stencils
        if first:
            self._check(derivatives, block, theta, centre)
        if self.kinks is None:
            return derivatives
        if theta.tobytes() not in self._probed:
            with suppress(DesignError):  # the steps may leave the parameters' domain
                # Moved in proportion, nearly equal parameters stay so, and cancel as much.
                moved = np.array([slopes(theta * (1 - step)) for step in STEPS])
                rough = roughness(moved.reshape(len(STEPS), -1, len(theta)))
                sizes = np.fmax.reduce(np.abs(derivatives), axis=(0, 1))
                self.accuracy = max(self.accuracy, accuracy_of(rough, sizes))
            self._probed.add(theta.tobytes())
        with suppress(DesignError):
            (below, above), jump = map(slopes, sides(theta)), _least_jump([self.accuracy])
            return self.kinks.mend(block, theta, derivatives, below, above, jump)
        return derivatives

    def _check(self, given: Array, block: Block, theta: Array, centre: Array) -> None:
        """A slip in a Jacobian would give a wrong design with a valid proof."""
        numerical, jumps, errors = self._differences(block, theta, centre)
        for at, error in enumerate(errors):
            mine, theirs = numerical[..., at], given[..., at]
            # On a kink, the derivative from either side is right.
            gaps = np.nan_to_num(np.abs(mine - theirs) - np.abs(jumps[..., at]) / 2)
            size = np.nan_to_num(np.minimum(np.abs(mine), np.abs(theirs))).max()
            if error < 1e-2 and gaps.max() > (1e-3 + 30 * error) * size:
                point, response = np.unravel_index(gaps.argmax(), gaps.shape)
                raise DesignError(
                    f"jacobian gives {theirs[point, response]:.6g} for {self.names[at]!r} at "
                    f"{block.describe(int(point))}, but the function's slope there is "
                    f"{mine[point, response]:.6g}; correct it (columns follow theta's order)"
                )

    def _check_pointwise(self, block: Block, theta: Array, means: Array) -> None:
        """A function that starts an ODE at the first time it is given describes another model."""
        half = block.count // 2
        later = Block(block.points, numbers_of(block.at, block.points.size)[half:])
        try:
            again = self._mean(later, theta)
        except DesignError:  # it may be written for just these candidates
            return
        for point, response in np.argwhere(
            np.abs(again - means[half:]) > 1e-2 * np.ptp(means, axis=0) + 1e-6 * np.abs(again)
        )[:1]:
            warn(
                "not_pointwise",
                f"the model function gives {means[half + point, response]:.6g} at "
                f"{later.describe(int(point))} among all the points, but "
                f"{again[point, response]:.6g} among fewer; a point's mean must not depend on "
                "the others, so start an ODE at a fixed time, and centre on a fixed number",
            )

    def means(self, block: Block, thetas: Array) -> Array:
        """The (S, m, r) means alone."""
        return np.array([self._mean(block, theta) for theta in thetas])

    def __call__(self, block: Block, thetas: Array) -> tuple[Array, Array]:
        means = self.means(block, thetas[:1])
        self.responses = means.shape[2]
        means = np.concatenate([means, self.means(block, thetas[1:])]) if len(thetas) > 1 else means
        if not self._stencils and not np.isfinite(means).all():
            # The model is about to be refused for its mean, so its slopes are not needed.
            return means, np.where(np.isfinite(means), 0.0, np.nan)[..., None] * thetas[0]
        differentiate = self._numerical if self._spec.jacobian is None else self._given
        pairs = zip(thetas, means, strict=True)
        first = not self._stencils
        slopes = np.array([differentiate(block, theta, centre) for theta, centre in pairs])
        if first:
            self._check_pointwise(block, thetas[0], means[0])
        return means, slopes
