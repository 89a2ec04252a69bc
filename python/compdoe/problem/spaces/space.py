"""A space with its candidates laid out, and the reading of a user's points against it."""

import contextlib
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Indices
from ...errors import DesignError
from .. import editions
from ..inputs import listed, shown, table
from ..units.columns import frame_of
from ..units.points import CANDIDATE, Block, Grid, Joined, Numbered, Points, Subset, Table
from .factors import Factor, factor_in, factor_of
from .grids import given_counts, lay_out
from .off_grid import off_grid, off_thinned
from .rules import Rule, scales_of, tree_of
from .samples import LEVELS, Sampled, sample
from .spec import SpaceSpec
from .steps import on_steps


def match_case(frame: pd.DataFrame, names: Iterable[str], what: str) -> pd.DataFrame:
    """The frame with a header such as `Dose` renamed to the `dose` that is looked for."""
    wanted = dict.fromkeys(names)
    renamed: dict[str, str] = {}
    for name in (name for name in wanted if name not in frame):
        alike = [x for x in frame.columns if x.casefold() == name.casefold() and x not in wanted]
        if len(alike) > 1:
            raise DesignError(
                f"{what} has the columns {listed(alike)}, and either could be {name!r}; "
                "spell the name exactly as one of them"
            )
        renamed |= dict.fromkeys(alike, name)
    return frame.rename(columns=renamed) if renamed else frame


class Space:
    """The candidates of a spec.

    Parameters
    ----------
    spec, grid
        The space, and counts that override its own.
    used
        The names that the models read. The other columns of a table come through.
    opaque
        Whether a model may read any column.
    rows
        The number of rows of a regressor matrix, if there is one.
    edition
        The rules by which the candidates, and the models on them, are built.
    searched, additive
        Whether the candidates only start a search, and so may be a sample; and whether the models
        are known to have no interactions, so that fewer vertices will do.

    Attributes
    ----------
    kind
        "grid", "table" or "matrix".
    factors, described
        The names of the factors, and the Factor of each. An interval with a step has levels.
    counts, grid, sampled
        The counts that lay these candidates out again; the number of values along each interval;
        and whether the candidates are only a sample of their combinations.
    mixture, total
        The components of a mixture, if any, and their sum.
    whole, candidates
        The points, with those that `where` adds off the grid, before the constraints; and after.
    """

    def __init__(
        self,
        spec: SpaceSpec,
        grid: Any = None,
        used: Collection[str] = (),
        opaque: bool = False,
        rows: int | None = None,
        edition: int = editions.CURRENT,
        searched: bool = False,
        additive: bool = False,
    ) -> None:
        self.spec, self.edition = spec, edition
        self._opaque = opaque and isinstance(spec.factors, pd.DataFrame)
        self.mixture: tuple[str, ...] = spec.mixture or ()
        self.total = spec.total or 1.0
        self.counts: dict[str, int] = {}
        self.sampled = False
        self.whole: Points
        if isinstance(spec.factors, dict):
            self.kind = "grid"
            self.described = {
                name: on_steps(factor_of(x, name), (spec.step or {}).get(name))
                for name, x in spec.factors.items()
            }
        elif spec.factors is not None:
            self.kind = "table"
            self._read_table(spec.factors, used, opaque or rows is not None)
        else:
            self.kind = "matrix"
            self.whole = Numbered(rows or 0)
            self.described = {CANDIDATE: Factor(CANDIDATE, "levels", range(rows or 0))}
        self.factors = tuple(self.described)
        intervals = list(self.intervals)
        #: The counts that the user chose.
        self.given = given_counts(spec.grid, intervals) | given_counts(
            grid, spec.intervals if searched else intervals
        )
        if self.kind == "grid":
            whole, self.counts = lay_out(spec, self.described, self.given, searched)
            self.whole, self.sampled = whole or Numbered(0), whole is None
        values = {name: max(n, LEVELS * self.sampled) for name, n in self.counts.items()}
        self.grid = {name: values[name] for name in intervals}
        self._check_rows(rows)
        rules = [Rule(role, rule, spec.names, self.scales, intervals) for role, rule in spec.rules]
        self.where: tuple[Rule, ...] = tuple(rule for rule in rules if rule.role == "where")
        self.cost = next((rule for rule in rules if rule.role == "cost"), None)
        self.max_weight = next((rule for rule in rules if rule.role == "max_weight"), None)
        if isinstance(self.whole, Grid) and self.where:
            cut = off_grid(self, self.whole, self.steps)
            if cut is None and self.thinned:
                cut = off_thinned(self, self.whole)
            self.whole = self.whole if cut is None else Joined(self.whole, cut)
        if self.sampled:
            self.whole, even = sample(self, values, additive)
        self.kept = self._constrain()
        self.candidates = self.whole if self.kept is None else Subset(self.whole, self.kept)
        if self.sampled:
            kept = np.arange(self.whole.size) if self.kept is None else self.kept
            self.candidates = Sampled(self.whole, kept, even)

    def _read_table(self, frame: pd.DataFrame, used: Collection[str], opaque: bool) -> None:
        wanted = [*used, *self.mixture]
        for role, rule in self.spec.rules:
            if isinstance(rule, str):
                wanted += tree_of(rule, role, self.spec.names).names()
        frame = match_case(frame, wanted, "space")
        self.described = {}
        for name in frame.columns:
            if name in wanted:
                self.described[name] = factor_in(frame[name], name)
            elif opaque:
                # Ids, dates and notes that are no factor still reach a model function.
                with contextlib.suppress(DesignError):
                    self.described[name] = factor_in(frame[name], name)
        columns = {name: x.encode(frame[name], "space") for name, x in self.described.items()}
        self.whole = Table(frame[[*columns, *(x for x in frame if x not in columns)]], columns)
        if not self.mixture:
            return
        if any(not isinstance(columns.get(name), np.ndarray) for name in self.mixture):
            raise DesignError(
                f"mixture names {listed(self.mixture)}; each must be a numeric column"
            )
        wrong = np.abs(sum(columns[name] for name in self.mixture) / self.total - 1) > 1e-9
        if wrong.any():
            raise DesignError(
                f"the components in row {wrong.argmax() + 1} of space, counting from 1, do not "
                f"sum to {self.total:g}; divide each row by its sum, or set total="
            )

    def _check_rows(self, rows: int | None) -> None:
        if rows is not None and self.kind == "grid":
            raise DesignError(
                "the rows of a regressor matrix are the candidates, so space must be None, or a "
                "data frame with a row for each"
            )
        sizes = [(role, len(x)) for role, x in self.spec.rules if isinstance(x, np.ndarray)]
        for what, size in sizes + ([("the regressor matrix", rows)] if rows else []):
            if size != self.whole.size:
                raise DesignError(
                    f"{what} has {size:,} rows, but there are {self.whole.size:,} candidates; "
                    "give one for each"
                )

    def _constrain(self) -> Indices | None:
        if not self.where and (self.max_weight is None or isinstance(self.spec.max_weight, float)):
            return None
        kept = np.flatnonzero(np.concatenate([self.admits(at) for at in self.whole.blocks()]))
        if not len(kept):
            rules = shown(self.spec.where) if self.where else "a max_weight above 0"
            if self.sampled:
                raise DesignError(
                    f"none of a sample of {self.whole.size:,} points of the space satisfies "
                    f"{rules}; loosen the constraints, solve an equality for one factor and put "
                    "that in the model, or give a table of candidates"
                )
            raise DesignError(
                f"the region is empty: none of the {self.whole.size:,} candidates satisfies "
                f"{rules}; loosen the constraints"
                + ", or give a finer grid" * bool(self.grid)
                + ", or give a larger step, so that all are tried" * bool(self.thinned)
            )
        return None if len(kept) == self.whole.size else kept

    def admits(self, block: Block) -> Any:
        """Whether each point satisfies the constraints, and may have some weight."""
        allowed = np.ones(block.count, dtype=bool)
        for rule in self.where:
            allowed &= rule.holds(block)
        if self.max_weight is not None:
            allowed &= self.max_weight.amounts(block) > 0
        return allowed

    @property
    def thinned(self) -> list[str]:
        """The factors with a step of whose levels the candidates have only some."""
        stepped = (self.described[name] for name in self.counts if name not in self.grid)
        return [x.name for x in stepped if len(x.values) > self.counts[x.name]]

    @property
    def complete(self) -> bool:
        """Whether the candidates are every unit of the region."""
        return not (self.grid or self.sampled or self.thinned)

    @property
    def kinds(self) -> dict[str, str]:
        """Each factor's kind: "interval", "levels" or "categories"."""
        return {name: factor.kind for name, factor in self.described.items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The ends of each interval."""
        return {name: x.values for name, x in self.described.items() if x.kind == "interval"}

    @cached_property
    def levels(self) -> dict[str, tuple[Any, ...]]:
        """The levels of each other factor, in order."""
        return {
            name: x.values if x.kind == "categories" else tuple(np.unique(x.values).tolist())
            for name, x in self.described.items()
            if x.kind != "interval"
        }

    @property
    def steps(self) -> dict[str, float]:
        """The distance between neighbouring candidates along each interval."""
        free = self.total - sum(
            self.intervals[name][0] for name in self.mixture if name in self.grid
        )
        return {
            name: (free if name in self.mixture else upper - lower) / (self.grid[name] - 1)
            for name, (lower, upper) in self.intervals.items()
        }

    @cached_property
    def scales(self) -> Mapping[str, float]:
        """The width of each numeric factor, or its size if it has only one value."""
        return {} if self.kind == "matrix" else scales_of(self.described)

    def tabulate(self, points: Any, what: str = "points") -> Table:
        """A user's points, with the types of the candidates."""
        frame = match_case(table(points, what), self.factors, what)
        missing = [name for name in self.factors if name not in frame]
        if missing:
            raise DesignError(
                f"{what} has no column {listed(missing)}; it has {listed(frame.columns)}, and "
                "needs one for each factor"
                + self._opaque
                * " (a function may read any column of space, so all are factors)"
            )
        columns = {name: x.encode(frame[name], what) for name, x in self.described.items()}
        seen = frame_of(columns)
        if self.kind == "table":
            for name, dtype in self.whole.frame(slice(0, 0)).dtypes.items():
                if name not in columns and name in frame:
                    seen[name] = frame[str(name)]
                elif name in columns and not isinstance(columns[str(name)], np.ndarray):
                    seen[name] = seen[str(name)].astype(dtype)
        return Table(seen, columns, listed=False)

    def block(self, points: Any, what: str = "points") -> Block:
        """A user's points, ready for a model or a rule."""
        given = self.tabulate(points, what)
        if self.kind != "grid":
            rows = self.whole.locate(given.columns(slice(None)))
            if (rows >= 0).all():
                return Block(self.whole, rows)
        return Block(given, slice(None))

    def contains(self, block: Block) -> Any:
        """Whether each point lies in the region, on the grid or off it."""
        columns = block.columns
        if self.kind != "grid":
            inside = self.whole.locate(columns) >= 0
        else:
            inside = np.all([x.holds(columns[k]) for k, x in self.described.items()], axis=0)
            if self.mixture:
                inside &= (
                    np.abs(sum(columns[name] for name in self.mixture) / self.total - 1) < 1e-9
                )
        if inside.any():
            numbers = np.arange(block.points.size)[block.at][inside]
            inside[inside] = self.admits(Block(block.points, numbers))
        return inside
