"""A quick estimate of a formula's rounding error, from how it answers to much larger errors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from ...criteria.arrays import EPSILON
from .machine import Differentiated, Machine
from .program import Step

#: Far above rounding, and so small that a sound formula answers in proportion.
_JOLT = 2.0**-36
#: What a change in the answer is multiplied by, to give the error of an ordinary run.
TO_ROUNDING = EPSILON / _JOLT
#: Three runs at once: an ordinary one, and two whose jolts are unlikely both to cancel by chance.
_FACTORS = list(1 + _JOLT * np.sin(np.outer(np.arange(1, 98), [0.0, 2.4, 3.9]))[..., None, None])


@dataclass(frozen=True)
class Jolted(Machine):
    """A machine that disturbs each name and each result, along a new first axis of three runs."""

    _factors: Iterator[Any] = field(default_factory=lambda: cycle(_FACTORS))

    def _jolt(self, value: Any) -> Any:
        real = isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "f"
        return value * next(self._factors) if real else value

    def _look_up(self, step: Step, values: Mapping[str, Any]) -> Differentiated:
        value, slopes = super()._look_up(step, values)
        return self._jolt(value), slopes

    def _operate(self, step: Step, operands: list[Differentiated]) -> Differentiated:
        # The slopes are made of jolted values, so they need no jolts of their own.
        value, slopes = super()._operate(step, operands)
        return self._jolt(value), slopes
