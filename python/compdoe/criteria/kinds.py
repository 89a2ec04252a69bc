"""Criteria by name: the options that each takes, how it is built, and the words for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from .arrays import Array
from .contract import Criterion
from .regressors import Regressors
from .whitening import Whitening

DualType = TypeVar("DualType", bound=type)


class Context(Protocol):
    """What a criterion can ask about its model. Each answer has been checked to be estimable."""

    whitening: Whitening
    options: Mapping[str, Any]

    def targets(self) -> Array | None:
        """The (S or 1, p, k) K of the options parameters, scale, target or matrix; None for I."""

    def moments(self) -> Array:
        """The (S, p, k) root of the mean of ffᵀ over the region, for the gradients f of a mean."""

    def predictions(self) -> Regressors:
        """Those gradients at the points of the region."""

    def rival(self) -> Any:
        """The option rival, beside the true model."""


@dataclass(frozen=True)
class Kind:
    """A criterion as users name it.

    Parameters
    ----------
    build
        Gives its parts, whose sizes sum to the number of scenarios.
    purpose
        What it is for, to follow "to" in a report. Options can stand in braces.
    options, needs, checks
        The options that it takes; what the first is, if that is required; and by option, a
        function that checks a value and gives its normal form.
    reciprocal, concave, in_units, integrates
        Whether users see `count`/φ for φ; whether φ is concave and grows with the runs; whether
        the best design depends on the parameters' units; and whether its region is integrated over.
    meaning, method
        Sentences for a report: on its efficiency, if that is no ratio of runs; and on its source.
    """

    name: str
    build: Callable[[Context], Sequence[Criterion]]
    purpose: str
    options: tuple[str, ...] = ()
    needs: str = ""
    checks: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    reciprocal: bool = False
    concave: bool = True
    in_units: bool = False
    integrates: bool = False
    meaning: str = ""
    method: str = ""


KINDS: dict[str, Kind] = {}
#: The named tuple of each kind of dual, by its name in a stored design. An array needs none.
DUALS: dict[str, type] = {}


def register(*kinds: Kind) -> None:
    """Make criteria known to `criterion()`, and so to every verb."""
    KINDS.update({kind.name: kind for kind in kinds})


def stored_as(name: str) -> Callable[[DualType], DualType]:
    """A decorator that lets a named tuple of arrays, numbers and duals be saved."""

    def note(dual: DualType) -> DualType:
        DUALS[name] = dual
        return dual

    return note
