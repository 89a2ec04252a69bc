"""Numerical derivatives, with a step that is chosen by the error it is seen to give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError

#: An error this small, as a fraction of the largest derivative, ends the search for a step.
GOOD = 1e-9
_RATIO = 8.0
_MOST_TRIES = 12
#: Jumps below this fraction of a derivative are not looked into.
_SMOOTH = 1e-7
#: A power of 2 as a step leaves the last digits of a sum alone, and so hides their rounding.
_UNEVEN = np.pi / 4
#: A parameter this small may be lost in a sum with 1, so the step for one of size 1 is tried too.
_TINY, _ORDINARY_STEP = 1e-6, 1e-3


class Stencil(NamedTuple):
    """A step, the `side` that differences are taken on (0 for both), and the error found."""

    step: float
    side: int = 0
    error: float = np.inf


class Differences:
    """The derivative at 0 of a function of one number, whose value there is `centre`.

    The search for a step ends at a relative error that is `good`.
    """

    def __init__(self, function: Callable[[float], Array], centre: Array, good: float) -> None:
        self._function, self._good = function, good
        self._centre, self._unit = centre, 0.0
        self._known: dict[float, Array] = {}

    def _at(self, shift: float) -> Array:
        if shift not in self._known:
            try:
                self._known[shift] = self._function(shift)
            except DesignError:  # the step has left the parameter's domain
                self._known[shift] = np.full_like(self._centre, np.nan)
        return self._known[shift]

    def _plain(self, step: float, side: int) -> Array:
        if not side:
            return (self._at(step) - self._at(-step)) / (2 * step)
        step *= side
        return (4 * self._at(step) - self._at(2 * step) - 3 * self._centre) / (2 * step)

    def derivative(self, stencil: Stencil) -> Array:
        """Richardson's extrapolation, which cancels the error in the square of the step."""
        step, side, _ = stencil
        return (4 * self._plain(step, side) - self._plain(2 * step, side)) / 3

    def _even(self, step: float) -> tuple[Array, Array]:
        """The value at 0 and the jump in the derivative there, from the neighbours alone."""
        one, two, four = (self._at(k * step) + self._at(-k * step) for k in (1, 2, 4))
        return (8 * one - 6 * two + four) / 6, (5 * two - 4 * one - four) / (2 * step)

    def jump(self, stencil: Stencil) -> Array:
        """The derivative from above less that from below, where both sides were tried."""
        if stencil.side:
            return np.zeros_like(self._centre)
        jump = self._plain(stencil.step, 1) - self._plain(stencil.step, -1)
        if np.nansum(np.abs(jump)) <= _SMOOTH * np.nansum(np.abs(self.derivative(stencil))):
            return jump
        # An error in the central value looks like a kink, and two more calls tell them apart.
        return self._even(stencil.step)[1]

    def _misfit(self, stencil: Stencil) -> float:
        """The relative error of the central value, which other parameters' derivatives share."""
        size = np.nan_to_num(np.abs(self._centre), posinf=0.0).max()
        if stencil.side or not size:
            return 0.0
        apart = np.abs(self._even(stencil.step)[0] - self._centre)
        return float(np.nan_to_num(apart, posinf=0.0).max() / size)

    def _judged(self, step: float, side: int) -> Stencil:
        defined = np.isfinite(self._centre)
        if self._unit:
            step = max(round(step / self._unit), 1) * self._unit
        fine, coarse = (self.derivative(Stencil(h, side))[defined] for h in (step, 2 * step))
        size = np.abs(fine).max(initial=0.0)
        # A step that is lost in rounding gives a staircase, whose differences agree by chance.
        rounding = 2e-16 * np.abs(self._centre[defined]).max(initial=0.0) / step
        error = (np.abs(fine - coarse).max(initial=0.0) + rounding) / size if size else np.inf
        return Stencil(step, side, float(error) if error < 1e3 else np.inf)

    def _search(self, start: float, side: int, longest: float) -> Stencil:
        best = self._judged(start, side)
        for ratio in (1 / _RATIO, _RATIO):
            step = start
            for _ in range(_MOST_TRIES):
                if best.error <= self._good:
                    return best
                step *= ratio
                if step > longest:
                    break
                tried = self._judged(step, side)
                if tried.error < best.error:
                    best = tried
                elif best.error < 1e-2:
                    break
        return best

    def scrutinise(self, value: float, start: float | None = None) -> Stencil:
        """As `calibrate`, with an error that also covers cancellation inside the function."""
        self._unit = float(np.spacing(2 * abs(value))) if abs(value) > 1e-200 else 0.0
        best = self.calibrate(value, start or _UNEVEN * _ORDINARY_STEP * (abs(value) or 1.0))
        error = max(best.error, self._misfit(best))
        if 0 < abs(value) < _TINY and (long := self._judged(_ORDINARY_STEP, 0)).error < _TINY:
            slopes = self.derivative(long)
            apart = np.nanmax(np.abs(self.derivative(best) - slopes)) / np.nanmax(np.abs(slopes))
            error = max(error, float(apart) - long.error)
        return best._replace(error=error)

    def calibrate(self, value: float, start: float | None = None) -> Stencil:
        """The best stencil for a parameter of this value, searched from a step `start`."""
        start = start or 2.0 ** np.floor(np.log2(1e-3 * (abs(value) or 1.0)))
        # Far from its value a parameter can make a model very slow, as a huge rate does an ODE.
        longest = max(abs(value), 1.0) / 8
        best = self._search(start, 0, longest)
        defined = np.isfinite(self._centre)
        if best.error < np.inf:
            return best
        if not self.derivative(Stencil(start))[defined].any():
            return Stencil(start, 0, 0.0)  # the parameter has no effect
        # The parameter may lie on the edge of its domain.
        return min((self._search(start, side, longest) for side in (1, -1)), key=lambda x: x.error)
