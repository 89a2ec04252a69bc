"""What every criterion provides: its values, its bound, and its derivatives on a working set."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from .allocation import Allocation
from .arrays import Array, Indices
from .regressors import Regressors
from .whitening import Whitening
from .working import SmoothForm, WorkingSet


class Term(NamedTuple):
    """The linear function sign·Σ_s tr(B_s B_sᵀ M_s) of a design, with B in the user's units."""

    regressors: Regressors
    factor: Array
    sign: float = 1.0


class Criterion(ABC):
    """`size` functions φ of a design, one a scenario, of which larger is better."""

    allocation: Allocation
    size: int = 1

    @property
    @abstractmethod
    def whitenings(self) -> Sequence[Whitening]:
        """The models that the criterion reads."""

    @abstractmethod
    def values(self, indices: Indices, shares: Array) -> Array:
        """φ for one design, (m,) → (size,), or for a stack of designs, (…, m) → (…, size).

        Where φ is a minimum of generated pieces this is exact once `generate` has seen the
        design, and too large at worst before.
        """

    def generate(self, indices: Indices, shares: Array, thorough: bool = True) -> bool:
        """Add the pieces that this design does worst on; say whether there were new ones."""
        return False

    def features(self, indices: Indices) -> list[Array]:
        """(S, m·r, p) rows whose moment matrices determine the criterion's value."""
        return [
            whitening.rows(indices, self.allocation.yields(indices))
            for whitening in self.whitenings
        ]


class Concave(Criterion):
    """A concave criterion, which a solver can maximise and a linear function can bound.

    A *dual* is whatever the criterion needs to build its bound. Any dual gives a true bound, and
    a solver's skill only makes it tight.
    """

    #: Whether φ has second derivatives, and a design must be nonsingular to be any good.
    smooth: bool = False

    @abstractmethod
    def majorant(self, dual: Any, coefficients: Array) -> list[Term]:
        """Terms whose sum is at least Σ_s coefficients_s·φ_s, for every design."""

    @abstractmethod
    def describe(self, dual: Any) -> dict[str, Any]:
        """The criterion and its dual as plain data, from which anyone can check the bound."""

    @abstractmethod
    def restrict(self, working: WorkingSet) -> SmoothForm:
        """The criterion as a smooth function of the working set's variables."""

    def select(self, scenario: int) -> "Concave":
        """The criterion in one scenario."""
        return self
