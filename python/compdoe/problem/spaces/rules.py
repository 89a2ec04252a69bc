"""Constraints, caps and costs, evaluated at points."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ..formulas.machine import Machine, numeric
from ..formulas.parser import parse
from ..formulas.tree import Node, Source
from ..inputs import real_array, shown
from ..units.columns import Category
from ..units.points import Block
from .factors import Factor
from .walls import Wall, conjuncts, walls_of


def call(function: Callable[..., Any], what: str, *arguments: Any) -> Any:
    """Call a user's function, and report its failure as ours with the cause attached."""
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except DesignError:
        raise
    except Exception as error:
        raise DesignError(f"{what} raised {type(error).__name__}: {error}") from error


def tree_of(text: str, role: str, names: tuple[str, ...]) -> Node:
    """The tree of a rule, which may be the bare name of a column, however that is spelt."""
    if text in names:
        return Node("name", text, Source(text, role), 0)
    return parse(text, role).right


def scales_of(factors: Mapping[str, Factor]) -> dict[str, float]:
    """The width of each numeric factor, or its size if it has only one value."""
    bounds = {name: x.bounds for name, x in factors.items() if x.kind != "categories"}
    return {name: high - low or abs(high) or 1.0 for name, (low, high) in bounds.items()}


class Rule:
    """The argument `role` of a space. `scales` gives the size of each numeric factor."""

    def __init__(
        self,
        role: str,
        given: Any,
        names: tuple[str, ...],
        scales: Mapping[str, float],
        intervals: Collection[str] = (),
    ) -> None:
        self.role, self.given, self._intervals = role, given, intervals
        #: Whether it is a function, which says nothing of its shape.
        self.coded = callable(given)
        self._tree = tree_of(given, role, names) if isinstance(given, str) else None
        #: The names in a formula.
        self.names = tuple(self._tree.names() if self._tree else ())
        sizes = [scales[name] for name in self.names if name in scales]
        self._machine = Machine(slack=1e-13 * min(sizes, default=0.0))

    @cached_property
    def parts(self) -> list["Rule"]:
        """The conditions that this one joins by &, each as a rule."""
        trees = conjuncts(self._tree) if self._tree else []
        if len(trees) < 2:
            return [self]
        parts = [Rule(self.role, None, (), {}, self._intervals) for _ in trees]
        for part, tree in zip(parts, trees, strict=True):
            # & takes any number for a truth, and so does !.
            for _ in range(2):
                tree = Node("operator", "!", tree.source, tree.position, (tree,))
            part._tree, part._machine, part.names = tree, self._machine, tuple(tree.names())
        return parts

    @cached_property
    def walls(self) -> list[Wall]:
        """The walls of a condition that is a formula."""
        return list(walls_of(self._tree, self._intervals)) if self._tree else []

    def includes(self, wall: Wall, block: Block) -> Any:
        """Whether each point is on a wall or, for an inequality, on the side that includes it."""
        holds = self._machine.run(wall.comparison, block.columns)[0]
        return (holds != (wall.comparison.value in ("<", ">", "!="))) & (wall.kind != "divisor")

    def raw(self, block: Block) -> Any:
        """The value at each point, unchecked."""
        if self._tree is not None:
            return self._machine.run(self._tree, block.columns)[0]
        if isinstance(self.given, float):
            return self.given
        if callable(self.given):
            result = call(self.given, f"the function f(points) in {self.role}", block.frame.copy())
            if isinstance(result, pd.DataFrame) and len(result) != block.count:
                raise DesignError(
                    f"the function in {self.role} returned some of the points; return one value "
                    "for every point, as in lambda points: points['x'] > 0"
                )
            values = real_array(result, f"the result of the function in {self.role}").ravel()
            if len(values) != block.count:
                raise DesignError(
                    f"the function in {self.role} returned {shown(result)} for {block.count} "
                    "points; return one value a point"
                )
            return values
        rows = block.points.rows(block.at)
        return np.where(rows >= 0, self.given[rows], np.nan)

    def holds(self, block: Block) -> Any:
        """Whether each point satisfies a condition."""
        value = self.raw(block)
        if isinstance(value, Category) and value.logical:
            value = value.codes
        if isinstance(value, Category | str | tuple) or (
            np.asarray(value).dtype != np.bool_ and not np.isin(value, (0, 1)).all()
        ):
            raise DesignError(
                f"where must be true or false at each point, and {shown(self.given)} is not; "
                "write a comparison such as 'x1 + x2 <= 1'"
            )
        return np.broadcast_to(np.asarray(value, dtype=bool), block.count)

    def amounts(self, block: Block) -> Array:
        """The cap or the cost of each point."""
        value = self.raw(block)
        values = np.broadcast_to(numeric(value, self._tree) if self._tree else value, block.count)
        good = np.isfinite(values) & (values > 0 if self.role == "cost" else values >= 0)
        if not good.all():
            first = int(good.argmin())
            least = "above 0" if self.role == "cost" else "of at least 0"
            raise DesignError(
                f"{self.role} is {values[first]:g} at {block.describe(first)}; it must be a known "
                f"number {least} at every point"
            )
        return values

    def margins(self, block: Block) -> Iterator[Array]:
        """The two sides' difference in each comparison that is joined by &, | and !.

        These are the walls of the first edition, in which an equality is two inequalities.
        """
        for node in conjuncts(self._tree, ("&", "|", "!")) if self._tree else ():
            if node.kind == "operator" and node.value in ("<", "<=", ">", ">=", "=="):
                left, right = (self._machine.run(x, block.columns)[0] for x in node.children)
                if not isinstance(left, Category) and not isinstance(right, Category):
                    margin = numeric(right, node) - numeric(left, node)
                    yield np.broadcast_to(margin if "<" in node.value else -margin, block.count)
                    if node.value == "==":
                        yield np.broadcast_to(margin, block.count)
