"""Why a model's columns are aliased: by its coding, by a mixture, or by too few candidates."""

import re
from functools import cached_property

import numpy as np

from ...criteria.arrays import Array
from ...criteria.whitening import spread_sample
from ...errors import DesignError
from ..formulas.basis import INTERCEPT
from ..inputs import listed
from ..spaces.space import Space
from ..units.columns import Columns
from ..units.points import Block, Points
from .blends import Tie, aliased_columns, drawn, mixed, numeric_factors, projection, typed_ties
from .response import Response

#: Random points for each parameter, so many that none of a model's cells stays empty.
_POINTS_A_PARAMETER = 20
_SQUARE = re.compile(r"(\^|\*\*) ?2|poly")


class Causes:
    """Asks what would be aliased at other points, of a model that `text` describes.

    A model that fails away from its candidates has no answer, and its aliasing no known cause.
    """

    def __init__(self, space: Space, text: str, response: Response) -> None:
        self._space, self._text, self._response = space, text, response

    @cached_property
    def _numeric(self) -> list[str]:
        return numeric_factors(self._space, self._text)

    @property
    def categories(self) -> bool:
        """Whether any factor is not a number that varies."""
        return self._space.kind != "matrix" and len(self._numeric) < len(self._space.factors)

    @cached_property
    def _sample(self) -> Columns:
        candidates = self._space.candidates
        return candidates.columns(spread_sample(candidates.size, 512))

    @cached_property
    def _ties(self) -> list[Tie]:
        if self._space.kind != "table" or len(self._space.scales) < 2:
            return []
        with np.errstate(all="ignore"):
            return typed_ties(self._sample, [x for x in self._numeric if np.ptp(self._sample[x])])

    def _rows(self, columns: Columns) -> Array | None:
        try:
            return self._response.values(Block.of(columns)).jacobian
        except DesignError:
            return None

    def _anywhere(self, width: int, tied: bool = True, seed: int = 0) -> Array | None:
        """The (m, r, p) rows at random points; with another seed, only the categories differ."""
        count = _POINTS_A_PARAMETER * width
        columns = drawn(self._space, self._sample, self._numeric, count, seed)
        if tied:
            columns = mixed(self._space, self._sample, columns, self._ties)
        rows = self._rows(columns)
        return None if rows is None else rows[0]

    def hidden_aliasing(self, points: Points, tolerance: float) -> Array | None:
        """If only typed digits tell columns apart, the (S or 1, p, p) map to the exact columns."""
        if all(tie.exact for tie in self._ties):
            return None
        # Every point counts, since one run off the blends separates the columns for real.
        typed = exact = points.columns(slice(None))
        for tie in self._ties:
            if not tie.holds(typed):
                return None
            exact = tie.imposed(exact)
        before, after = self._rows(typed), self._rows(exact)
        if before is None or after is None or not np.isfinite(after).all():
            return None
        found = [aliased_columns(rows, tolerance) for rows in after]
        if len(found[0]) <= len(aliased_columns(before[0], tolerance)):
            return None
        return np.array([projection(*pair) for pair in zip(after, found, strict=True)])

    def redundant(self, width: int, tolerance: float) -> tuple[dict[int, list[int]], Array]:
        """The columns that the coding of categories repeats, and the map that rebuilds them.

        There are none unless that explains all that is aliased wherever the points lie.
        """
        rows, recoded = self._anywhere(width), self._anywhere(width, seed=1)
        if rows is None or recoded is None:
            return {}, np.eye(width)
        found = aliased_columns(rows, tolerance)
        coded = np.asarray((np.abs(rows - recoded) > 0).any(axis=(0, 1)))
        if not all(partners and coded[[at, *partners]].any() for at, partners in found.items()):
            return {}, np.eye(width)
        return found, projection(rows, found)

    def from_ties(self, width: int, tolerance: float) -> list[int]:
        """The columns that are aliased, or aliased with, only because factors are tied."""
        if not (self._ties or self._space.mixture):
            return []
        tied, free = self._anywhere(width), self._anywhere(width, tied=False)
        if tied is None or free is None:
            return []
        found, anyway = aliased_columns(tied, tolerance), aliased_columns(free, tolerance)
        return sorted({k for at, x in found.items() if at not in anyway for k in (at, *x)})

    def remedy(self, names: list[str]) -> str:
        """What to do about parameters that are aliased because factors are tied."""
        if other := [x for x in self._ties if (x.weights != 1).any()]:
            return (
                f"{listed(other[0].names)} are tied by a linear relation, so leave one of them out"
            )
        squares = any(_SQUARE.search(name) for name in names)
        terms = ["the intercept"] * (INTERCEPT in names) + ["the squares"] * squares
        example = "~ 0 + (a + b + c)^2" if squares else "~ 0 + a + b + c"
        advice = f"{' and '.join(terms)}, as in {example}" if terms else "the aliased terms"
        return f"the components of a mixture sum to a constant, so leave out {advice}"
