"""The terms of a linear formula, expanded and ordered as R's terms() does it."""

import operator
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from ...errors import DesignError
from .. import limits
from .parser import parse
from .shorthands import SHORTHANDS, refuse_inner_dot, written_out
from .tree import Node

_OPERATORS = ("+", "-", "*", "/", ":", "^", "%in%")


class IdleTermError(DesignError):
    """A square that lm() would take for the variable itself, without a word."""


class Terms(NamedTuple):
    """Each term lists the positions of its variables."""

    variables: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]
    intercept: bool
    offsets: tuple[Node, ...]


class _Part(NamedTuple):
    """Terms as bit sets of variables, and whether the part asks for an intercept or forbids it."""

    terms: list[int]
    intercept: bool | None = None


def _structural(node: Node) -> bool:
    return node.kind == "group" or (node.kind == "operator" and node.value in _OPERATORS)


def _distinct(terms: Iterable[int], at: Node) -> list[int]:
    found = list(dict.fromkeys(terms))
    if len(found) > limits.PARAMETERS:
        limit = f"the limit of {limits.PARAMETERS} parameters"
        raise at.error(f"this expands to more terms than {limit}; use fewer interactions")
    return found


def _union(terms: list[int]) -> int:
    return reduce(operator.or_, terms, 0)


def _raise(node: Node, base: list[int]) -> list[int]:
    power = node.children[1]
    if power.kind != "number" or power.value < 1 or power.value % 1:
        raise node.error("the order of interactions must be a whole number; for a power use I(x^p)")
    if len(base) == 1 and power.value > 1 and "." not in node.names():
        message = "outside I(), ^ expands interactions, so this would add nothing to the model"
        raise IdleTermError(*node.error(f"{message}; write I({node.spelling()[:60]})").args)
    terms = base
    for _ in range(min(int(power.value), _union(base).bit_count()) - 1):
        terms, before = _distinct((a | b for a in base for b in terms), node), terms
        if terms == before:
            break
    return terms


def _combine(node: Node, parts: list[_Part]) -> _Part:
    if node.kind == "group":
        return parts[0]
    (left, before), (right, after) = parts if len(parts) == 2 else (_Part([]), parts[0])
    if node.value == "+":
        return _Part(_distinct(left + right, node), before if after is None else after)
    if node.value == "-":
        removed = set(right)
        kept = [term for term in left if term not in removed]
        return _Part(kept, before if after is None else not after)
    if node.value == "^":
        return _Part(_raise(node, left), before)
    if not left or not right:
        raise node.error(f"{node.value!r} needs a term on each side; put arithmetic inside I()")
    if len(left) == 1 and left == right and node.value in "*:":
        message = "outside I(), a variable times itself is just that variable"
        square = f"I({node.children[0].spelling()[:60]}^2)"
        raise IdleTermError(*node.error(f"{message}; for a square write {square}").args)
    if node.value == "/":
        outer = _union(left)
        terms = left + [outer | term for term in right]
    elif node.value == "%in%":
        outer = _union(right)
        terms = [outer | term for term in left]
    else:
        terms = (left + right) * (node.value == "*") + [a | b for a in left for b in right]
    return _Part(_distinct(terms, node), before if after is None else after)


@lru_cache(maxsize=128)
def expand(tree: Node, factors: Sequence[str], categories: Collection[str] = ()) -> Terms:
    """The terms of a formula's right side, in which a dot stands for all the `factors`.

    Those that are `categories` get no powers from quad() and its like.

    Examples
    --------
    >>> from .parser import parse
    >>> expand(parse("~ .^2 - a").right, ("a", "b")).terms
    ((1,), (0, 1))
    """
    positions: dict[str, int] = {}
    variables: list[Node] = []

    def term_of(variable: Node) -> int:
        position = positions.setdefault(variable.spelling(), len(variables))
        variables[position:] = variables[position:] or [variable]
        return 1 << position

    nodes: list[Node] = []
    for node in tree.walk(_structural):
        if node.kind == "call" and node.value in SHORTHANDS:
            nodes += parse(written_out(node, factors, categories)).right.walk(_structural)
        else:
            nodes.append(node)
    exponents = {node.children[1] for node in nodes if _structural(node) and node.value == "^"}
    stack: list[_Part] = []
    for node in nodes:
        if _structural(node):
            start = len(stack) - len(node.children)
            stack[start:] = [_combine(node, stack[start:])]
        elif node.kind == "number" and (node.value in (0, 1) or node in exponents):
            stack.append(_Part([], bool(node.value)))
        elif node.kind == "name" and node.value == ".":
            every = [Node("name", name, node.source, node.position) for name in factors]
            stack.append(_Part([term_of(name) for name in every]))
        elif node.kind in ("name", "call"):
            refuse_inner_dot(node, factors)
            stack.append(_Part([term_of(node)]))
        elif node.value == "|":
            raise node.error(
                "designs are for independent observations, so drop a random effect, or make its "
                "groups a factor of the formula; put a condition inside I()"
            )
        else:
            raise node.error("this is not a term of a linear formula; put arithmetic inside I()")
    terms, intercept = stack[0]
    offsets = [at for at, variable in enumerate(variables) if variable.function == "offset"]
    listed = [
        tuple(at for at in range(term.bit_length()) if term >> at & 1)
        for term in sorted(terms, key=int.bit_count)
    ]
    return Terms(
        tuple(variables),
        tuple(term for term in listed if not set(term) & set(offsets)),
        intercept is not False,
        tuple(variables[at].bind(("object",))["object"] for at in offsets),
    )
