"""A region's constraints as terms that may not be negative. What is left out only widens it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..formulas.tree import Node
from ..spaces.rules import Rule, tree_of
from ..spaces.space import Space
from .calculus import positive, select
from .graph import Term, UnsupportedError
from .translation import Translator, as_truth

#: A constraint takes numbers as equal if they are within these fractions of the narrowest factor,
#: or (with room for its own rounding) of themselves.
_OF_WIDTH, _OF_SIZE = 1e-13, 2e-12
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Wall(NamedTuple):
    """In the region, `term` + `slack` is at least 0."""

    term: Term
    slack: float


def _either(left: list[Wall], right: list[Wall]) -> list[Wall]:
    if not left or not right:
        return []
    a, b = (
        reduce(lambda x, y: select(positive(x - y), y, x), (wall.term for wall in side))
        for side in (left, right)
    )
    return [Wall(select(positive(a - b), a, b), max(wall.slack for wall in left + right))]


def _walls(translator: Translator, node: Node, holds: bool, slack: float) -> list[Wall]:
    """The walls within which a condition `holds`, or else fails."""
    symbol = node.value if node.kind == "operator" else None
    if node.kind == "group" or symbol == "!":
        return _walls(translator, node.children[0], holds != (symbol == "!"), slack)
    if symbol in ("&", "|"):
        left, right = (_walls(translator, child, holds, slack) for child in node.children)
        return left + right if (symbol == "&") == holds else _either(left, right)
    with suppress(UnsupportedError):
        truth = translator.tabulated(node, {}, slack)
        if truth is None and symbol in _OPPOSITES:
            # With NaN only != holds, so elsewhere a side need not be defined.
            total = holds == (symbol == "!=")
            a, b = (translator.term(child, {}, slack, total) for child in node.children)
            size = min(float(np.max(x.range.largest)) for x in (a, b))
            loose, strict = slack + _OF_SIZE * size, -slack / 2
            symbol = symbol if holds else _OPPOSITES[symbol]
            if symbol == "!=":
                return _either([Wall(a - b, strict)], [Wall(b - a, strict)])
            sides = [a - b] * ("<" not in symbol) + [b - a] * (">" not in symbol)
            return [Wall(side, loose if "=" in symbol else strict) for side in sides]
        true = as_truth(truth or translator.term(node, {}, slack, total=True))
        return [Wall(true - 0.5 if holds else 0.5 - true, 0.0)]
    return []


def slack_of(space: Space, rule: Rule) -> float:
    """The distance within which a rule takes any two numbers as equal."""
    widths = [space.scales[name] for name in rule.names if name in space.scales]
    return _OF_WIDTH * min(widths, default=0.0)


def walls_of(translator: Translator) -> Iterator[Wall]:
    """The walls of the constraints that are formulas, and of a mixture's last component."""
    space = translator.space
    for rule in space.where:
        if isinstance(rule.given, str):
            tree = tree_of(rule.given, rule.role, space.spec.names)
            yield from _walls(translator, tree, True, slack_of(space, rule))
    if translator.last is not None:
        last = translator.factors[translator.last]
        for side in (last.operands[0] - last.detail[0], last.detail[1] - last.operands[0]):
            yield Wall(side, _OF_SIZE * space.total)
