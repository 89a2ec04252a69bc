"""The walls of a condition: smooth functions of the intervals, between whose zeros it is constant.

Ratios are multiplied out, and abs(), pmin(), pmax() and ifelse() give a wall for each branch. So
`a/b <= 0.3` and `abs(a - b) < 1` have flat walls, wherever in a condition they stand.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array
from ..formulas.machine import Machine, constant, numeric
from ..formulas.parser import COMPARISONS
from ..formulas.tree import Node
from ..units.columns import Columns

#: An expression with more branches, or more operations once multiplied out, is left as written.
_MOST_BRANCHES, _MOST_OPERATIONS = 64, 2_000
_TESTS = (*COMPARISONS, "%in%", "&", "|", "!")


@dataclass(frozen=True, eq=False)
class Wall:
    """Where `tree` is 0.

    Attributes
    ----------
    kind
        "inequality", "equality" (==, != or %in%) or "divisor".
    comparison
        The comparison that the wall belongs to.
    divisor
        What that was multiplied by, if anything. Where it is positive, so is the `tree` of an
        inequality on the side that includes the wall: where <= or >= holds, or < or > fails.
    """

    tree: Node
    kind: str
    comparison: Node
    divisor: Node | None = None

    def values(self, columns: Columns, count: int) -> Array:
        """The function at `count` points."""
        return np.broadcast_to(numeric(Machine().run(self.tree, columns)[0], self.tree), count)

    def sense(self, columns: Columns) -> Any:
        """The sign of the divisor at some points."""
        return np.sign(Machine().run(self.divisor, columns)[0]) if self.divisor else 1.0

    def slopes(self, columns: Columns, count: int, names: Sequence[str]) -> tuple[Array, Array]:
        """The function, and its (count, names) derivatives."""
        found = Machine(names).stacked(self.tree, columns, (count,))
        return found[0], np.ascontiguousarray(found[1:].T)


class _Ratio(NamedTuple):
    top: Node
    bottom: Node | None = None


def _is(node: Node, *operators: str) -> bool:
    return node.kind == "operator" and node.value in operators


def _operation(symbol: str, *operands: Node) -> Node:
    return Node("operator", symbol, operands[0].source, operands[0].position, operands)


def _number(value: float, at: Node) -> Node:
    return Node("number", float(value), at.source, at.position)


def _times(left: Node, right: Node | None) -> Node:
    return left if right is None else _operation("*", left, right)


def _combined(symbol: str, left: _Ratio, right: _Ratio) -> _Ratio:
    if symbol == "/":
        return _Ratio(_times(left.top, right.bottom), _times(right.top, left.bottom))
    if symbol == "*":
        top = _times(left.top, right.top)
    elif left.bottom and right.bottom and left.bottom.spelling() == right.bottom.spelling():
        return _Ratio(_operation(symbol, left.top, right.top), left.bottom)
    else:
        top = _operation(symbol, _times(left.top, right.bottom), _times(right.top, left.bottom))
    return _Ratio(top, _times(left.bottom, right.bottom) if left.bottom else right.bottom)


def _negated(ratios: list[_Ratio]) -> list[_Ratio]:
    return [_Ratio(_operation("-", top), bottom) for top, bottom in ratios]


def _branches_of(node: Node, parts: list[list[_Ratio]], moves: list[bool]) -> list[_Ratio]:
    """The forms that a node can take, from those of its children and whether each one moves."""
    if _is(node, *_TESTS):
        return [_Ratio(_number(0, node)), _Ratio(_number(1, node))]
    if node.kind == "group" or node.function == "I":
        return parts[0]
    if node.function in ("pmin", "pmax"):
        return list(itertools.chain(*parts))
    if node.function == "abs":
        return parts[0] + _negated(parts[0])
    if node.function == "ifelse" and moves[0] and not any(node.keywords):
        return parts[1] + parts[2]
    if not _is(node, "+", "-", "*", "/") or math.prod(map(len, parts)) > _MOST_BRANCHES:
        return [_Ratio(node)]
    if len(parts) == 1:
        return _negated(parts[0]) if node.value == "-" else parts[0]
    if node.value == "/" and not moves[1]:
        return [_Ratio(_operation("/", top, node.children[1]), bottom) for top, bottom in parts[0]]
    return [_combined(node.value, *pair) for pair in itertools.product(*parts)]


def _branches(tree: Node, intervals: Collection[str]) -> list[_Ratio]:
    moving: set[Node] = set()

    def forms_of(node: Node, parts: list[list[_Ratio]]) -> list[_Ratio]:
        moves = [child in moving for child in node.children]
        if any(moves) or (node.kind == "name" and node.value in intervals):
            moving.add(node)
        forms = _branches_of(node, parts, moves) if any(moves) else [_Ratio(node)]
        long = forms[0].bottom and sum(1 for _ in forms[0].top.walk()) > _MOST_OPERATIONS
        return [_Ratio(node)] if long else forms

    return tree.fold(forms_of)


def _varies(tree: Node, intervals: Collection[str]) -> bool:
    """Whether it changes with an interval, other than by the steps that its own tests make."""
    nodes = tree.walk(lambda node: not _is(node, *_TESTS))
    return any(node.kind == "name" and node.value in intervals for node in nodes)


def _factors(tree: Node) -> list[Node]:
    """The factors of a product, of which one is 0 wherever it is."""
    found, waiting = [], [tree]
    while waiting:
        node = waiting.pop()
        if node.kind == "group" or _is(node, "*") or (_is(node, "-") and len(node.children) == 1):
            waiting += node.children
        elif _is(node, "^") and node.children[1].kind == "number":
            waiting.append(node.children[0])
        else:
            found.append(node)
    return found


def _differences(comparison: Node) -> list[Node]:
    left, right = comparison.children
    if comparison.value == "%in%" and not right.names():
        options = constant(right)
        options = options if isinstance(options, tuple) else (options,)
        return [_operation("-", left, _number(x, right)) for x in options if isinstance(x, float)]
    if comparison.value in ("==", "!=") and right.kind == "number" and right.value == 0:
        return _factors(left)
    if comparison.value in ("<=", ">"):
        left, right = right, left
    return [_operation("-", left, right)]


def walls_of(tree: Node, intervals: Collection[str]) -> Iterator[Wall]:
    """The walls of every comparison in a condition.

    Examples
    --------
    >>> from ..formulas.parser import parse
    >>> [wall.tree.spelling() for wall in walls_of(parse("a/b <= 0.3").right, "ab")]
    ['0.3 * b - a', 'b']
    """
    for node in (node for node in tree.walk() if _is(node, *COMPARISONS, "%in%")):
        if not any(_varies(side, intervals) for side in node.children):
            continue
        kind = "inequality" if node.value in ("<", "<=", ">", ">=") else "equality"
        ratios = [x for difference in _differences(node) for x in _branches(difference, intervals)]
        walls = [Wall(top, kind, node, bottom) for top, bottom in ratios]
        bottoms = {x.spelling(): x for _, bottom in ratios if bottom for x in _factors(bottom)}
        walls += [Wall(bottom, "divisor", node) for bottom in bottoms.values()]
        yield from (wall for wall in walls if _varies(wall.tree, intervals))


def conjuncts(tree: Node, joiners: Sequence[str] = ("&",)) -> list[Node]:
    """The conditions that a condition joins by &, or by other `joiners`."""

    def joins(node: Node) -> bool:
        return node.kind == "group" or _is(node, *joiners)

    return [node for node in tree.walk(joins) if not joins(node)]
