"""What every criterion provides: its values, its bound, its derivatives and its moves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Indices
from .listing import Listing
from .moves import Moves
from .regressors import Regressors
from .whitening import Whitening
from .working import SmoothForm, WorkingSet


class Term(NamedTuple):
    """The linear function sign·Σ_s tr(B_s B_sᵀ M_s) of a design, with B in the user's units."""

    regressors: Regressors
    factor: Array
    sign: float = 1.0


class Criterion(ABC):
    """`size` functions φ of a design on one list, one a scenario, of which larger is better."""

    #: The models that it reads.
    whitenings: Sequence[Whitening] = ()
    #: The (S, p, k) whitened directions that a design must estimate, if they are known beforehand.
    span: Array | None = None
    #: Whether 1/φ is a variance, or the mean of `count` of them.
    variance, count = False, 1
    #: If φ is a minimum of generated pieces: those so far, and the effort of finding more.
    pieces: Array = np.empty(0)
    generation_effort = 0.0
    #: Whether φ depends on the worst unit of whatever domain it is put on.
    follows = False
    #: The numbers that `after` handles for each move, scenario and response.
    move_width = 100
    #: What its value rests on a multi-start search for, and the advice if that stalls a proof.
    unproven = remedy = ""

    def __init__(self, whitening: Whitening) -> None:
        self.whitening, self.whitenings = whitening, (whitening,)
        self.allocation, self.size = whitening.allocation, whitening.scenarios

    @abstractmethod
    def values(self, indices: Indices, shares: Array) -> Array:
        """φ for one design, (m,) → (size,), or for a stack of designs, (…, m) → (…, size).

        Where φ is a minimum of generated pieces this is exact once `generate` has seen the
        design, and too large at worst before.
        """

    @abstractmethod
    def on(self, listing: Listing) -> Any:
        """The same criterion on another list."""

    def select(self, scenario: int) -> "Criterion":
        """The criterion in one scenario. One of a size above 1 must say how."""
        return self

    def after(self, moves: Moves) -> Array:
        """φ after each move of a run, as (size, entering, leaving). It may be too high."""
        return np.moveaxis(self.values(*moves.designs()), -1, 0)

    @property
    def concave(self) -> "Concave | None":
        """The criterion itself, if it is concave."""
        return None

    @property
    def leaves(self) -> list["Criterion"]:
        """The criteria that a mean is made of, or the criterion itself."""
        return [self]

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        """Add the pieces that this design does worst on; say whether there were new ones."""
        return False

    def afresh(self) -> Any:
        """The criterion without the pieces of earlier calls, which would change a search's path."""
        return self

    def watched(self, indices: Indices, shares: Array) -> list[Term]:
        """Where φ `follows` the worst unit of the domain, the scores that peak at that unit."""
        return []

    def features(self, indices: Indices) -> list[Array]:
        """(S, m·r, p) rows whose moment matrices determine the criterion's value."""
        return [one.rows(indices, self.allocation.yields(indices)) for one in self.whitenings]


class Concave(Criterion):
    """A concave criterion, which a solver can maximise and a linear function can bound.

    A *dual* is whatever the criterion needs to build its bound. Any dual gives a true bound, and
    a solver's skill only makes it tight.
    """

    #: Whether φ has second derivatives, and a design must be nonsingular to be any good.
    smooth = False

    @property
    def concave(self) -> "Concave":
        return self

    @abstractmethod
    def majorant(self, dual: Any, coefficients: Array) -> list[Term]:
        """Terms whose sum is at least Σ_s coefficients_s·φ_s, for every design."""

    @abstractmethod
    def describe(self, dual: Any) -> dict[str, Any]:
        """The criterion and its dual as plain data, from which anyone can check the bound."""

    @abstractmethod
    def restrict(self, working: WorkingSet) -> SmoothForm:
        """The criterion as a smooth function of the working set's variables."""
