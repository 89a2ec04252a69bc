"""A model on the points of a problem."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...criteria import Allocation, Regressors, Whitening
from ...criteria.arrays import EPSILON, Array, Indices
from ...criteria.regressors import Selection
from ...errors import DesignError, warn
from .. import editions, limits
from ..formulas.basis import INTERCEPT
from ..formulas.singularities import all_finite
from ..formulas.variables import TooCoarseError
from ..inputs import counted, listed
from ..spaces.space import Space
from ..units.points import Block, Points
from .aliasing import dependencies, in_words
from .binding import Binding
from .causes import Causes
from .families import Family
from .function import Function
from .matrix import Matrix
from .predictors import GivenRows, Linear, LinearFormulas, Reduced, StoredRows
from .response import Response, Values
from .spec import ModelSpec

#: Rows of no more numbers than this are computed in one piece.
_AT_ONCE = 300_000
#: Where the rows' error would add more than this to a gap, they are computed with more care.
_HARMLESS = 1e-9


def _rows(response: Response, block: Block, means: Array, slopes: Array) -> Array:
    return response.rows(
        Values(block, means, slopes, response.scenarios and response.scenarios.values)
    )


class Model:
    """A model's regressors at every point of a problem.

    Columns that its coding of categories makes redundant are dropped, unless `every_column`.

    Attributes
    ----------
    text, family, link, parameters
        The model in words, and the names of its parameters.
    probabilities, over_theta
        The probability of each scenario, and the name of the mean over them.
    linear, local
        Whether the predictor is linear, and whether the design depends on theta.
    """

    def __init__(
        self,
        spec: ModelSpec,
        family: Family,
        binding: Binding,
        space: Space,
        points: Points,
        allocation: Allocation,
        every_column: bool = False,
    ) -> None:
        self.spec, self.space, self.points, self.allocation = spec, space, points, allocation
        self.response = Response(spec, family, binding)
        self.predictor, self.theta = binding.predictor, binding.scenarios
        self.parameters = self.predictor.names
        self.linear, self.local = self.response.linear, self.response.local
        self.family, self.link = str(family), family.link if self.linear else None
        self.over_theta = spec.over_theta
        self.probabilities = np.ones(1) if self.theta is None else self.theta.probabilities
        self.size = len(self.probabilities)
        self.check_size(points)
        #: The values of a predictor that runs the user's code, which is called only once.
        self.held: Values | None = None
        #: Turns derivatives into those at the exact blends, if rounding hides their aliasing.
        self._exact: Array | None = None
        # A design stored by the first edition has its proof in the rows as they were then.
        self._current = space.edition > editions.FIRST
        self._causes = Causes(space, self.text, self.response)
        if self._current:
            plain = family == Family() and spec.variance is None
            thetas = None if self.theta is None else self.theta.values
            weigh = None if plain else partial(_rows, self.response)
            self.predictor.examine(space, points, thetas, weigh)
        self._hold()
        if self._current:
            self._exact = self._causes.hidden_aliasing(points, self._tolerance)
            if not every_column:
                self._drop_redundant(family, binding)

    def _hold(self) -> None:
        if self.predictor.opaque:
            whole = Block(self.points, slice(None))
            self.held = self.response.values(whole, self.theta is not None)

    @property
    def _tolerance(self) -> float:
        """The fraction of a column that may be left of it, when it is a combination of others."""
        return max(1e-11, 100 * self.predictor.accuracy)

    def _drop_redundant(self, family: Family, binding: Binding) -> None:
        """Leave out, as lm() does, what the coding of categories repeats on any candidates."""
        whole, names = self.predictor, self.parameters
        coded = names[0] != INTERCEPT or any(":" in name for name in names)
        if not (isinstance(whole, Linear) and coded and self._causes.categories):
            return
        with suppress(DesignError):  # it is raised again if a criterion needs these rows
            if self.whitening.estimable(None).all():
                return
            if isinstance(whole, StoredRows):
                found, folding = whole.redundant()
            else:
                found, folding = self._causes.redundant(len(names), self._tolerance)
            if not found:
                return
            kept = [at for at in range(len(names)) if at not in found]
            self.predictor = Reduced(whole, kept)
            self.parameters, self._exact = self.predictor.names, None
            if self.theta is not None:
                values = self.theta.values @ folding[kept].T
                self.theta = self.theta._replace(names=self.parameters, values=values)
            binding = binding._replace(predictor=self.predictor, scenarios=self.theta)
            self.response = Response(self.spec, family, binding)
            self._causes = Causes(self.space, self.text, self.response)
            del self.whitening
            self._hold()
            warn(
                "column_dropped",
                f"on any candidates, {in_words(found, names)}; so the design leaves out "
                f"{listed(names[at] for at in found)}, as lm() does, and is for the other "
                f"{counted(len(kept), 'parameter')}",
            )

    @property
    def kink(self) -> str | None:
        """What the guess does, in words, if it puts a kink on one of the points."""
        if self.predictor.kinks is None or self.predictor.kinks.found is None:
            return None
        place, at = self.predictor.kinks.found
        return (
            f"puts a kink of the mean at {place}, so what a run there tells of "
            f"{self.parameters[at]!r} depends on which side of the guess the truth lies; such a "
            "run is counted only if the model needs it on both sides. Give a range for the kink "
            "with design_prior()"
        )

    @property
    def text(self) -> str:
        """The formula, or a few words on what stands in for one."""
        given = self.spec.formula
        if isinstance(given, Matrix):
            return f"a {'×'.join(str(n) for n in given.shape)} regressor matrix"
        name = getattr(given, "__name__", "<lambda>")
        unnamed = "a function" if name == "<lambda>" else f"the function {name}"
        return "; ".join(self.spec.texts) or str(getattr(given, "text", None) or unnamed)

    @property
    def responses(self) -> int:
        """The number of responses that a run gives."""
        return self.predictor.responses

    @property
    def scenarios(self) -> pd.DataFrame | None:
        """Theta, with a row a scenario and a column a parameter."""
        if self.theta is None:
            return None
        return pd.DataFrame(self.theta.values, columns=list(self.parameters), copy=True)

    def check_size(self, points: Points) -> None:
        """Refuse more rows than can be computed."""
        each = self.size * max(self.responses, 1) * len(self.parameters)
        product = "parameters × scenarios × responses is {}"
        limits.within(each, limits.NUMBERS_A_POINT, product, "use fewer scenarios")
        limits.within(
            each * points.size,
            limits.HELD_NUMBERS if self.predictor.opaque else limits.NUMBERS,
            f"candidates × {product}",
            "give a smaller grid, or fewer scenarios",
        )

    def values(
        self, points: Points, at: Selection, means: bool = False, scenario: int | None = None
    ) -> Values:
        """The predictor at some points of a set, in every scenario or in one."""
        block = Block(points, at)
        if self.held is None or points is not self.points or scenario is not None:
            found = self.response.values(block, means, scenario)
        else:
            eta = None if self.held.eta is None else self.held.eta[:, at]
            found = Values(block, eta, self.held.jacobian[:, at], self.held.thetas)
        if self._exact is None:
            return found
        exact = (
            self._exact if scenario is None or len(self._exact) == 1 else self._exact[[scenario]]
        )
        return found._replace(jacobian=found.jacobian @ exact[:, None])

    def tabulate(
        self,
        points: Points,
        make: Callable[[Values], Array],
        means: bool = False,
        rival: Any = None,
    ) -> Regressors:
        """The rows that `make` gives of the predictor's values, checked to be finite.

        A `rival` is the predictor that they are also computed from, if any.
        """
        return Rows(self, make, means, rival).at(points)

    @property
    def rounding_advice(self) -> str:
        """Why the error in the rows is too large for a proof, and what to do about it."""
        error, accept = self.whitening.error, "or accept this gap by raising tol in control"
        # The error that counts is the product of the two, so the larger part is the cause.
        inexact = error / EPSILON > self.whitening.condition**0.5
        if inexact and self.predictor.opaque:
            mend = "tighten the tolerances of any solver in it, " * (not self.linear)
            return (
                f"The model's code gives its regressors only to about {error:.0e}; write it as a "
                f"formula of known functions, which gets more digits where they cancel, {mend}"
                f"{accept}"
            )
        if inexact and self.whitening.condition < 1 / np.sqrt(EPSILON):
            return (
                f"The formula cancels, which leaves its regressors good only to about {error:.0e}; "
                f"rewrite it, give fewer candidates so that more digits can be used, {accept}"
            )
        if self.linear:
            return (
                "The model's columns are so nearly dependent that rounding error hides the rest; "
                "centre and scale the factors, or use poly()"
            )
        return (
            "Some parameters have so nearly the same effect that rounding error hides the rest; "
            f"move one of them to fixed=, {accept}"
        )

    def scenario_words(self, scenario: int) -> str:
        """The words that single out one of several scenarios."""
        return f" when {self.theta.describe(scenario)}" if self.theta and self.size > 1 else ""

    @cached_property
    def whitening(self) -> Whitening:
        """The standardised regressors, which all the criteria on this model share."""
        plain = not self.local and self.spec.variance is None and self.size == 1
        if isinstance(self.predictor, GivenRows) and plain and self.points is self.space.whole:
            return self.whitened(Regressors.of(self.predictor.given.rows[None]))
        whitening = self.whitened(self.tabulate(self.points, self.response.rows))
        doubtful = whitening.rounding > _HARMLESS or not whitening.estimable(None).all()
        if doubtful and whitening.error > EPSILON and self.predictor.sharpen():
            self._hold()
            return self.whitened(self.tabulate(self.points, self.response.rows))
        return whitening

    def whitened(self, regressors: Regressors) -> Whitening:
        """The whitening of some rows, unless their information would vanish in double precision."""
        with np.errstate(all="ignore"):
            whitening = Whitening(regressors, self.allocation)
        if not self._current:
            whitening.error = EPSILON
        if not np.abs(whitening.basis).max() < 1e140:
            scenario = int(np.asarray((np.abs(whitening.basis) < 1e140).all(axis=(1, 2))).argmin())
            raise DesignError(
                f"the candidates carry almost no information{self.scenario_words(scenario)}: the "
                "mean is flat on them; check that the space and any theta are in the same units"
            )
        return whitening

    def mean(self, points: Any) -> Array | None:
        """The (S, m, r) means at a data frame of points; None if they are not known there."""
        if self.theta is None:
            return None
        block = self.space.block(points)
        try:
            if isinstance(self.predictor, Function):
                return self.predictor.means(block, self.theta.values)
            return self.response.means(self.response.values(block, means=True).eta)
        except DesignError:
            return None

    def _dependencies(self, indices: Indices) -> tuple[dict[int, list[int]], int, int]:
        """The aliasing in the worst scenario, that scenario, and the number of distinct points."""
        points = np.union1d(indices, self.allocation.fixed_indices).astype(np.intp)
        rows = self.whitening.regressors[points]
        flat = rows.reshape(self.size, -1, len(self.parameters))
        tolerance = self._tolerance
        scale = np.abs(flat).max(axis=1, keepdims=True)
        ranks = np.linalg.matrix_rank(flat / np.where(scale > 0, scale, 1.0), tolerance)
        worst = int(ranks.argmin())
        distinct = len(np.unique(rows[worst].reshape(len(points), -1), axis=0))
        return dependencies(flat[worst], tolerance), worst, distinct

    def aliased(self, indices: Indices) -> str:
        """Words on the parameters that these points, with any existing runs, cannot separate."""
        found, scenario, _ = self._dependencies(indices)
        return in_words(found, self.parameters) + self.scenario_words(scenario) * bool(found)

    def inestimable(self, goal: str) -> DesignError:
        """The error for a `goal` that no design on the candidates can estimate."""
        found, scenario, distinct = self._dependencies(self.whitening.sample)
        factors = self.space.factors
        if isinstance(self.predictor, LinearFormulas):
            sources = [names for basis in self.predictor.bases for names in basis.sources]
            factors = tuple(x for x in factors if any(x in sources[at] for at in found))
        count, causes = len(self.parameters), []
        if distinct * self.responses < count and len(self.whitening.sample) == self.allocation.size:
            causes.append(
                f"{counted(distinct, 'distinct point')} cannot estimate {count} parameters"
            )
        causes.append(in_words(found, self.parameters) or "it is singular in double precision")
        if self.linear and (zero := [self.parameters[at] for at, x in found.items() if not x]):
            verb = "is" if len(zero) == 1 else "are"
            causes.append(f"{listed(zero)} {verb} 0 at every candidate, to within rounding")
        if self._exact is not None:
            causes.append("only the rounding of the digits in space tells them apart")
        remedy = "add levels or candidates, simplify the model, or use 'c' or 'Ds' on what is left"
        if not found:
            remedy = "centre and scale the factors, or simplify the model"
        elif self.kink:
            remedy = f"add candidates on both sides of the kink. The guess {self.kink}"
        elif self.linear and (tied := self._causes.from_ties(count, self._tolerance)):
            remedy = self._causes.remedy([self.parameters[at] for at in tied])
        elif far := self._far_from_zero(factors):
            name, centre = far
            remedy = (
                f"{name!r} varies so little beside its size that rounding can cause this, so "
                f"centre it, as in I({name} - {centre:.15g}), or use poly()"
            )
        elif not self.linear and len(causes) == 1:
            remedy = "check theta, move a redundant parameter to fixed=, or widen the space"
        error = TooCoarseError(
            f"the candidates cannot estimate {goal}{self.scenario_words(scenario)}: "
            f"{'; '.join(causes)}; {remedy}"
        )
        error.factors = factors
        return error

    def _far_from_zero(self, factors: tuple[str, ...]) -> tuple[str, float] | None:
        """A factor with levels enough for any power in the model, but tiny differences in them."""
        columns = self.points.columns(self.whitening.sample)
        for name in (name for name in factors if name in self.space.scales):
            lower, upper = self.space.described[name].bounds
            enough = len(np.unique(columns[name])) >= min(len(self.parameters), 10)
            if enough and 0 < upper - lower < abs(lower + upper) / 20:
                return name, (lower + upper) / 2
        return None


class Rows(NamedTuple):
    """The source of some rows: what `make` gives of a model's values, at any units."""

    model: Model
    make: Callable[[Values], Array]
    means: bool
    rival: Any = None
    scenario: int | None = None

    def select(self, scenario: int) -> "Rows":
        return self._replace(scenario=scenario)

    @property
    def opaque(self) -> bool:
        return self.model.predictor.opaque

    def squares(self, units: Points, factor: Array) -> Array:
        step = units.size if self.opaque else max(_AT_ONCE // factor[..., 0].size, 16)
        parts = (Regressors.of(self.unchecked(units, x.at)) for x in units.blocks(step))
        return np.concatenate([rows.squares(factor, rows.shape[1]) for rows in parts])

    def unchecked(self, units: Points, at: Selection = slice(None)) -> Array:
        """The (S, m, r, p) rows, which need not be finite."""
        rows = self.make(self.model.values(units, at, self.means, self.scenario))
        size = self.model.size if self.scenario is None else 1
        return np.broadcast_to(rows, (size, *rows.shape[1:]))

    def at(self, units: Points) -> Regressors:
        model = self.model
        model.check_size(units)

        def compute(at: Selection) -> Array:
            rows = self.unchecked(units, at)
            if not all_finite(rows):
                self._refuse(units)
            return rows

        each = model.size * model.responses * len(model.parameters)
        if units.size * each <= _AT_ONCE or model.predictor.opaque:
            whole = np.ascontiguousarray(compute(slice(None)))
            return Regressors.of(whole, model.predictor.accuracy).made_by(self)
        size, _, responses, width = self.unchecked(units, slice(0, 1)).shape
        shape = size, units.size, responses, width
        return Regressors(shape, compute, model.predictor.accuracy).made_by(self)

    def _refuse(self, points: Points) -> None:
        """Report the first point at which the model fails, and how many there are."""
        model, count, first = self.model, 0, None
        step = max(16, _AT_ONCE // (model.size * len(model.parameters)))
        for block in points.blocks(points.size if model.predictor.opaque else step):
            values = model.values(points, block.at, self.means, self.scenario)
            bad = ~np.asarray((np.abs(self.make(values)) < 1e150).all(axis=-1))
            count += int(bad.any(axis=(0, 2)).sum())
            if first is None and count:
                point, scenario, response = np.argwhere(bad.swapaxes(0, 1))[0].tolist()
                cause, remedy = model.response.fault(values, (scenario, point, response))
                if self.rival and np.isfinite(model.response.rows(values)[:, point]).all():
                    cause, remedy = "the rival is not finite", "narrow the space, or correct it"
                when = model.scenario_words(self.scenario or scenario)
                first = f"{cause} at {block.describe(point)}{when}"
        if first is None:
            raise DesignError("the model's regressors are too large to square; use larger units")
        raise DesignError(f"{first} ({count:,} of {counted(points.size, 'point')}); {remedy}")
