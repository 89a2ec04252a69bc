"""`criterion`: one criterion with its label, its options and perhaps a model of its own."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ...criteria import KINDS, Kind
from ...errors import DesignError
from ..foreign import as_pandas
from ..inputs import (
    Spec,
    choice,
    hint,
    is_named,
    is_sequence,
    name_list,
    named,
    named_numbers,
    number,
    numbers,
    shown,
)
from ..models.spec import ModelSpec, as_model
from ..spaces.spec import SpaceSpec, design_space


@dataclass(frozen=True, eq=False, repr=False)
class CriterionSpec(Spec):
    """What `criterion` returns."""

    constructor: ClassVar[str] = "criterion"
    name: str
    label: str | None = None
    model: ModelSpec | None = None
    parameters: tuple[str, ...] | None = None
    scale: Any = None
    target: Any = None
    matrix: Any = None
    region: Any = None
    power: float | None = None
    rival: Any = None
    bounds: dict[str, tuple[float, float]] | None = None
    #: Options that only its own kind knows.
    further: dict[str, Any] | None = None

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        return {**given.pop("further", {}), **given}


def criterion(
    name: str,
    label: str | None = None,
    model: Any = None,
    *,
    parameters: Any = None,
    scale: Any = None,
    target: Any = None,
    matrix: Any = None,
    region: Any = None,
    power: float | None = None,
    rival: Any = None,
    bounds: Any = None,
    **further: Any,
) -> CriterionSpec:
    """A criterion with options.

    Parameters
    ----------
    name
        "D", "A", "E", "K", "Ds", "c", "L", "I", "G", "Phi" or "T".
    label
        What tables, `importance` and `at_least` call it; by default its name.
    model
        A model for this criterion alone, over the same space.
    parameters
        For D, A, E, Ds and Phi, the names of the parameters of interest.
    scale
        For the same, "relative" to divide each parameter by its value in theta, or the numbers
        to divide them by, in order or by name.
    target
        For c, the vector c (in order or by name), a parameter, or an expression in them.
    matrix
        For L, the positive semidefinite matrix of tr(L M⁻¹).
    region
        For I and G, where to predict, if not at the candidates: factors by name (I integrates
        over an interval), a data frame of points (for I perhaps with a `weight` column) or a
        `design_space`.
    power
        For Phi, the order q < 1 of the mean of M's eigenvalues: 0 is D, and −1 is A.
    rival, bounds
        For T, the rival model, or a list of them; and (lower, upper) by name for the parameters
        of a nonlinear one.
    **further
        The options of a criterion that you have registered yourself.

    Examples
    --------
    >>> criterion("c", "ED90", target="9 * ed50")
    criterion(name='c', label='ED90', target='9 * ed50')
    """
    kind = KINDS[choice(name, "a criterion's name", KINDS)]
    if label is not None and not (isinstance(label, str) and label):
        raise DesignError(f"a criterion's label must be text, not {shown(label)}")
    given = {"parameters": parameters, "scale": scale, "target": target, "matrix": matrix}
    given |= {"region": region, "power": power, "rival": rival, "bounds": bounds}
    options = {option: x for option, x in (given | further).items() if x is not None}
    for option in (option for option in options if option not in kind.options):
        takers = ", ".join(other.name for other in KINDS.values() if option in other.options)
        whose = f", which is for {takers}" if takers else hint(option, kind.options)
        raise DesignError(f"the criterion {name} takes no {option}={whose}")
    if kind.needs and (first := kind.options[0]) not in options:
        raise DesignError(
            f"the criterion {name} needs {kind.needs}; write criterion('{name}', {first}=...)"
        )
    for checks in (_CHECKS, kind.checks):
        options |= {option: checks[option](x) for option, x in options.items() if option in checks}
    own = {option: options.pop(option) for option in further if option in options}
    model = None if model is None else as_model(model)
    return CriterionSpec(kind.name, label, model, **options, further=own or None)


def _vector(value: Any, what: str) -> Any:
    if callable(value):
        raise DesignError(f"{what} cannot be a function; give numbers or text")
    return named_numbers(value, what) if is_named(value) else numbers(value, what)


def _scale(value: Any) -> Any:
    if isinstance(value, str):
        return choice(value, "scale", ("relative",))
    scale = _vector(value, "scale")
    if min(scale.values() if isinstance(scale, dict) else scale, default=0) <= 0:
        raise DesignError(f"scale must be 'relative', or numbers above 0, not {shown(value)}")
    return scale


def _matrix(value: Any) -> Any:
    value = as_pandas(value)
    matrix = numbers(value, "matrix", 2)
    labelled = isinstance(value, pd.DataFrame) and all(isinstance(x, str) for x in value.columns)
    if matrix.shape[0] != matrix.shape[1]:
        raise DesignError(f"matrix must be square, not {matrix.shape}; for targets K give K·Kᵀ")
    return value.copy() if labelled else matrix


def _region(value: Any) -> Any:
    if isinstance(value, SpaceSpec):
        return value
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame) or is_named(value):
        try:
            return design_space(value).factors
        except DesignError as error:
            raise DesignError(str(error).replace("space", "region", 1)) from None
    if is_sequence(value) and all(is_sequence(row) for row in value):
        return numbers(value, "region", 2)
    raise DesignError(
        "region must give factors by name, as in {'x': (0, 1)} or list(x = c(0, 1)), or be a data "
        f"frame or a design_space(), which can have a where=, not {shown(value)}"
    )


def _rival(value: Any) -> Any:
    several = isinstance(value, list | tuple) and value and not is_sequence(value[0])
    rivals = tuple(as_model(one) for one in (value if several else [value]))
    return rivals if len(rivals) > 1 else rivals[0]


def _bounds(value: Any) -> dict[str, tuple[float, float]]:
    bounds = {}
    for name, pair in named(value, "bounds").items():
        what = f"bounds[{name!r}]"
        if not is_sequence(pair) or len(pair) != 2:
            raise DesignError(f"{what} must be a lower and an upper bound, not {shown(pair)}")
        lower, upper = (number(end, f"each end of {what}", finite=False) for end in pair)
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise DesignError(f"{what} runs from {lower:g} to {upper:g}; put the lower bound first")
        bounds[name] = (lower, upper)
    return bounds


_CHECKS: dict[str, Any] = {
    "parameters": lambda value: name_list(value, "parameters"),
    "scale": _scale,
    "target": lambda value: value if isinstance(value, str) else _vector(value, "target"),
    "matrix": _matrix,
    "region": _region,
    "power": lambda value: number(value, "power", finite=False),
    "rival": _rival,
    "bounds": _bounds,
}
