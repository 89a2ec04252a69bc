"""The tree of a formula, its spelling as R prints it, and errors that point into its text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ...errors import DesignError

_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_TIGHT = ("^", ":", "/", "%%", "%/%")
#: The characters that an error shows to each side of its mark.
_MARGIN = 40
_Result = TypeVar("_Result")


class Source(NamedTuple):
    """A formula's text, and the argument that it came in."""

    text: str
    role: str

    def error(self, position: int, message: str) -> DesignError:
        """An error that shows the text around a position, with a mark under it."""
        start, stop = max(0, position - _MARGIN), position + _MARGIN
        before = "..." * (start > 0) + self.text[start:position]
        line = before + self.text[position:stop] + "..." * (stop < len(self.text))
        line = "".join(letter if letter.isprintable() else " " for letter in line)
        return DesignError(f"{self.role}: {message}\n    {line}\n    {' ' * len(before)}^")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A "number", "text", "name", "operator", "call", "group" (brackets) or "switch" (T, F)."""

    kind: str
    value: Any
    source: Source
    position: int
    children: tuple["Node", ...] = ()
    #: For a call, the name that each argument was given by, if any.
    keywords: tuple[str | None, ...] = ()

    def error(self, message: str) -> DesignError:
        """An error that points here."""
        return self.source.error(self.position, message)

    def walk(self, enter: Callable[["Node"], bool] | None = None) -> Iterator["Node"]:
        """Children before parents, left to right. A long sum is too deep for recursion."""
        order, waiting = [], [self]
        while waiting:
            order.append(node := waiting.pop())
            if enter is None or enter(node):
                waiting.extend(node.children)
        return reversed(order)

    def fold(self, combine: Callable[["Node", list[_Result]], _Result]) -> _Result:
        """What `combine` makes of this node and of what it has made of the children."""
        stack: list[_Result] = []
        for node in self.walk():
            start = len(stack) - len(node.children)
            stack[start:] = [combine(node, stack[start:])]
        return stack[0]

    def names(self) -> dict[str, "Node"]:
        """The first use of each name."""
        found: dict[str, Node] = {}
        for node in self.walk():
            if node.kind == "name":
                found.setdefault(node.value, node)
        return found

    @cached_property
    def function(self) -> str | None:
        """The function that this node calls, without the package in front of it."""
        if self.kind != "call":
            return None
        return re.sub(r"^((base|stats|splines)::|(np|numpy|math)\.)", "", self.value)

    def bind(self, signature: tuple[str, ...], required: int = 1) -> dict[str, "Node"]:
        """A call's arguments by name, matched as R matches them: a name may be cut short."""
        usage = f"{self.value}() takes {', '.join(signature)}"
        bound: dict[str, Node] = {}
        for keyword, child in zip(self.keywords, self.children, strict=True):
            if keyword is not None:
                begun = [x for x in signature if x.startswith(keyword) and x not in self.keywords]
                fitting = [keyword] if keyword in signature else begun
                if len(fitting) != 1 or fitting[0] in bound:
                    raise child.error(f"the argument {keyword!r} does not fit: {usage}")
                bound[fitting[0]] = child
        free = [name for name in signature if name not in bound]
        unnamed = [c for k, c in zip(self.keywords, self.children, strict=True) if k is None]
        if len(unnamed) > len(free):
            raise unnamed[len(free)].error(f"there are too many arguments: {usage}")
        bound.update(zip(free, unnamed, strict=False))
        for name in signature[:required]:
            if name not in bound:
                raise self.error(f"the argument {name!r} is missing: {usage}")
        return bound

    def spelling(self) -> str:
        """The text that R would print, and so the name that lm() gives a variable."""
        return self._spelling

    @cached_property
    def _spelling(self) -> str:
        return self.fold(Node._spell)

    def _spell(self, parts: list[str]) -> str:
        if self.kind == "number":
            return spell_value(self.value)
        if self.kind == "text":
            return f'"{self.value}"'
        if self.kind in ("name", "switch"):
            return spell_name(self.value)
        if self.kind == "group":
            return f"({parts[0]})"
        if self.kind == "call":
            given = zip(self.keywords, parts, strict=True)
            return f"{self.value}({', '.join(f'{k} = {x}' if k else x for k, x in given)})"
        if len(parts) == 1:
            return f"{self.value}{parts[0]}"
        return str(self.value if self.value in _TIGHT else f" {self.value} ").join(parts)


def spell_name(name: str) -> str:
    """A name, in backticks if R needs them."""
    return name if _PLAIN_NAME.fullmatch(name) else f"`{name}`"


def spell_value(value: Any) -> str:
    """A level or a number as R prints it: in 15 digits, and the shorter of its two notations."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if not isinstance(value, int | float):
        return str(value)
    digits, exponent = f"{value + 0.0:.14e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    decimals = max(0, len(digits.partition(".")[2]) - int(exponent))
    return min(f"{value + 0.0:.{decimals}f}", f"{digits}e{exponent}", key=len)
