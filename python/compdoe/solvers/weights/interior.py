"""A primal–dual interior-point method for a program on a working set.

It is Mehrotra's predictor–corrector with one step length. The scalar constraints (variables above
zero, shares below their caps, the program's inequalities) are one vector of slacks with one of
multipliers; each matrix inequality is a `MatrixCone`.
"""

import math
from collections.abc import Callable

import numpy as np

from ...criteria import Dual, Program
from ...criteria.arrays import Array, Indices, lapack
from ...criteria.working import WorkingSet
from ..clock import Clock
from ..contract import Breakdown, Restricted
from .cones import MatrixCone

MAX_STEPS = 120
#: Steps without a better gap after which rounding error has won: below the gap LATE, and before.
PATIENCE, EARLY_PATIENCE, LATE = 8, 32, 1e-6
#: The margin of a start that is to stay where it is, and the share of the penalty that is the unit
#: of the gap where the objective is zero.
TOUCHING, LEAST_UNIT = 1e-9, 1e-8
#: A start keeps off the boundary: by so many cushions in a share's multiplier, and by this part of
#: the typical product in the slack of an inequality.
CUSHIONS, LEAST_PRODUCT = 1.5, 0.1
#: The first relative shift of a diagonal that rounding has left indefinite, and its growth.
SHIFT, SHIFT_GROWTH = 1e-14, 10
#: Complementarity must not outrun the true gap, or the iterate jams against the boundary. So its
#: target keeps this share of a lead of at most so many times itself, and this one of the tolerance.
LAG, MAX_LEAD, LEAST_TARGET = 0.03, 30, 0.05
#: The part of the way to the boundary that a step goes. Matrix cones need more room, and get the
#: further part only as the step nears its full length.
FRACTION, CONE_FRACTION, FURTHER = 0.99, 0.9, 0.09
#: The relative error of a linear model that may be mere rounding, and halvings to get within it.
NOISE, HALVINGS = 1e-11, 12
_ONE = np.ones(1)


def interior_point(
    program: Program,
    indices: Indices,
    shares: Array,
    tolerance: float,
    margin: float,
    clock: Clock,
) -> Restricted:
    """The best iterate on the way to a relative gap of `tolerance`."""
    best, least, idle = None, np.inf, 0
    try:
        with np.errstate(all="ignore"):
            path = _Path(program, indices, shares, margin)
            for _ in range(MAX_STEPS):
                _require_finite(path.gap + path.error)
                idle += 1
                if path.error < least:
                    least, idle = path.error, 0
                if best is None or path.gap < best.gap:
                    best, idle = Restricted(path.shares, program.dual(path.form), path.gap), 0
                patience = PATIENCE if best.gap < LATE else EARLY_PATIENCE
                if best.gap <= tolerance or idle >= patience or clock.expired():
                    break
                path.step(tolerance)
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        if best is None:
            raise Breakdown(str(error)) from error
    assert best is not None
    return best


def _require_finite(value: float) -> None:
    # The processor's flags would tell sooner, but Apple's Accelerate raises false ones.
    if not math.isfinite(value):
        raise FloatingPointError("an iterate is not finite")


def gradient_dual(program: Program, indices: Indices, shares: Array) -> Dual:
    """The dual whose majorant touches the objective at this design: its gradient, if smooth."""
    return program.dual(_Path(program, indices, shares, TOUCHING, capped=False).form)


class _Path:
    """One iterate: the variables x, the slacks and multipliers, and the matrix cones."""

    def __init__(
        self, program: Program, indices: Indices, shares: Array, margin: float, capped: bool = True
    ) -> None:
        allocation, count = program.allocation, len(indices)
        self.program, self.count = program, count
        self.caps = allocation.upper(indices) if capped else None
        if self.caps is not None:
            evenly = self.caps / self.caps.sum()
            shares = (1 - margin) * allocation.fit(indices, shares) + margin * evenly
        self.sizes = program.sizes(indices) if self.caps is None else 1.0
        self.working = working = WorkingSet(allocation, indices, shares, margin)
        self.form = program.restrict(working)
        self.size = working.variables
        self.x = np.full(self.size, np.nan)
        self.x[:count] = shares
        self.sums = (np.arange(self.size) < count).astype(float)
        self.form.forward(self.x)
        self.form.backward(_ONE)
        self.least_unit = program.offset + (program.penalty * LEAST_UNIT if program.floors else 0.0)
        self.cones = [MatrixCone(inequality, count) for inequality in working.matrix_inequalities]
        self.blocks = working.inequalities
        #: Where the slacks of the program's inequalities begin.
        self.first = self.size + (0 if self.caps is None else count)
        self._start(margin)

    def _start(self, margin: float) -> None:
        count, x = self.count, self.x
        given = [block.multipliers for block in self.blocks if block.multipliers is not None]
        self.multipliers = np.concatenate([np.zeros(self.first), *given])
        self._gather()
        self._measure()
        cushion = (self.error + margin) * self.unit
        typical = cushion / count
        slacks = [x]
        self.multipliers[count : self.size] = (
            np.maximum(-self.gradient[count:], 0) + typical / x[count:]
        )
        if self.caps is None:
            self.multipliers[:count] = (
                self.level - self.gradient[:count] + CUSHIONS * cushion / self.sizes
            )
        else:
            slacks.append(self.caps - x[:count])
            excess = self.gradient[:count] - self.level
            self.multipliers[:count] = np.maximum(-excess, 0) + typical / x[:count]
            self.multipliers[self.size : self.first] = np.maximum(excess, 0) + typical / slacks[1]
        if self.blocks:
            least = LEAST_PRODUCT * typical / self.multipliers[self.first :]
            slacks.append(np.maximum(self.values, least))
        self.slacks = np.concatenate(slacks)
        self.order = len(self.slacks) + sum(cone.order for cone in self.cones)

    @property
    def shares(self) -> Array:
        return self.x[: self.count]

    def _gather(self) -> None:
        self.value = float(self.form.values[0])
        if self.blocks:
            self.values = np.concatenate([block.values for block in self.blocks])
            self.jacobian = np.concatenate([block.jacobian for block in self.blocks])

    def _measure(self) -> None:
        """Bound the gap by the Lagrangian's linearisation, which trusts no Newton step."""
        count, gradient, gap = self.count, self.form.jacobian[0].copy(), 0.0
        if self.blocks:
            multipliers = self.multipliers[self.first :]
            gradient += multipliers @ self.jacobian
            gap += float(multipliers @ np.abs(self.values))
        for cone in self.cones:
            cone.add_gradient(gradient)
            gap += cone.complementarity
        if self.size > count:
            gap += float(np.abs(gradient[count:]) @ self.x[count:])
        self.gradient, gradient = gradient, gradient[:count]
        self.level = mean = float(gradient @ self.shares)
        if self.caps is None:
            excess = sized = float(gradient.max()) - mean
            if isinstance(self.sizes, np.ndarray):
                sized = float(((gradient - mean) * self.sizes).max())
        else:
            positions, shares = self.working.allocation.best(gradient, self.working.indices)
            self.level = float(gradient[positions[-1]])
            excess = sized = float(gradient[positions] @ shares) - mean
        self.unit = abs(self.value) + self.least_unit
        self.gap = (gap + abs(excess)) / self.unit
        #: The gap if no share could exceed its plausible size, which is what guides the steps.
        self.error = (gap + abs(sized)) / self.unit

    def _factorise(self, ratios: Array) -> Callable[[Array], Array]:
        """A solver of the Newton system within Σ w = 1."""
        count, size = self.count, self.size
        system = np.zeros((size, size))
        self.form.curve(system)
        for cone in self.cones:
            cone.add_curvature(system)
        if self.blocks:
            scaled = self.jacobian * np.sqrt(ratios[self.first :])[:, None]
            system += scaled.T @ scaled
        diagonal = system.reshape(-1)[:: size + 1]
        # Criteria are flat along the design itself. This term is not, and Σ Δw = 0 cancels it.
        system[:count, :count] += abs(float(diagonal[:count] @ self.shares**2)) / count
        diagonal += ratios[:size]
        if self.caps is not None:
            diagonal[:count] += ratios[size : self.first]
        potrf, potrs = lapack().dpotrf, lapack().dpotrs
        factor, failed = potrf(system.T, lower=True, clean=False)
        shift = SHIFT
        while failed:
            if shift > 1:
                raise np.linalg.LinAlgError("the Newton system is not positive definite")
            diagonal += shift * np.abs(diagonal)
            factor, failed = potrf(system.T, lower=True, clean=False)
            shift *= SHIFT_GROWTH
        along = potrs(factor, self.sums, lower=True)[0]
        along /= self.sums @ along

        def solve(right: Array) -> Array:
            step: Array = potrs(factor, right, lower=True)[0]
            _require_finite(drift := self.sums @ step)
            step -= along * drift
            return step

        return solve

    def _pull(self, forces: Array) -> Array:
        """The gradient of forces·slacks in the variables."""
        total = forces[: self.size].copy()
        if self.caps is not None:
            total[: self.count] -= forces[self.size : self.first]
        if self.blocks:
            total += forces[self.first :] @ self.jacobian
        return total

    def _slack_step(self, step: Array) -> Array:
        if self.caps is None and not self.blocks:
            return step
        parts = [step] if self.caps is None else [step, -step[: self.count]]
        if self.blocks:
            parts.append(self.jacobian @ step + self.values - self.slacks[self.first :])
        return np.concatenate(parts)

    def step(self, tolerance: float) -> None:
        """One predictor–corrector step."""
        slacks, multipliers, cones = self.slacks, self.multipliers, self.cones
        ratios = multipliers / slacks
        solve = self._factorise(ratios)
        right = self.form.jacobian[0] - self.level * self.sums
        if self.blocks:
            right -= (ratios[self.first :] * (self.values - slacks[self.first :])) @ self.jacobian

        step = solve(right)
        relative = self._slack_step(step) / slacks
        reach = max(1.0, -relative.min(), 1 + relative.max(), *(c.predict(step) for c in cones))
        products = slacks * multipliers
        second = -products * relative * (1 + relative)
        total = float(products.sum()) + sum(cone.complementarity for cone in cones)
        curved = float(second.sum()) + sum(cone.second_order() for cone in cones)
        shrinkage = min(max(1 - 1 / reach + curved / (total * reach**2), 0.0), 1.0)
        lag = LAG * min(self.error * self.unit - total, MAX_LEAD * total)
        target = max(total * shrinkage**3, lag, LEAST_TARGET * tolerance * self.unit) / self.order
        # After a short predictor its second-order term is a poor guess.
        weight = 1.0 if reach < 3 else 3 / reach
        forces = (target - weight * second) / slacks
        right += self._pull(forces)
        for cone in cones:
            cone.aim(target, weight, right)

        step = solve(right)
        slack_step = self._slack_step(step)
        multiplier_step = forces - ratios * slack_step - multipliers
        reach = max(
            -(slack_step / slacks).min(),
            -(multiplier_step / multipliers).min(),
            *(cone.correct(step) for cone in cones),
        )
        fraction = CONE_FRACTION + FURTHER / max(reach, 1.0) if cones else FRACTION
        _require_finite(reach)
        length = self._move(step, fraction / max(reach, fraction))
        self.slacks = slacks + length * slack_step
        self.multipliers = multipliers + length * multiplier_step
        for cone in cones:
            cone.advance(length)
        start = self.first
        for block in self.blocks:
            block.multipliers = self.multipliers[start : start + len(block.values)]
            start += len(block.values)
        self.form.backward(_ONE)
        self._measure()

    def _lagrangian(self) -> float:
        return self.value + (
            float(self.multipliers[self.first :] @ self.values) if self.blocks else 0.0
        )

    def _move(self, step: Array, length: float) -> float:
        """Go along the step, but no further than its linear model holds to within the gap."""
        origin, before = self.x, self._lagrangian()
        slope = self.form.jacobian[0] @ step
        if self.blocks:
            slope += self.multipliers[self.first :] @ (self.jacobian @ step)
        allowed = min(self.error + NOISE, 0.5) * self.unit
        for _ in range(HALVINGS):
            self.x = origin + length * step
            self.working.move(self.x)
            self.form.forward(self.x)
            self._gather()
            if before + length * slope - self._lagrangian() <= allowed:
                return length
            length /= 2
        raise np.linalg.LinAlgError("no step keeps to the linear model")
