"""A tree as a list of steps for a stack machine, with only known functions and finite constants."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..inputs import hint
from .functions import (
    BINARY,
    FUNCTION_NAMES,
    INFIX,
    PI,
    PREFIX,
    SWITCHES,
    TEMPLATES,
    UNARY,
    VARIANTS,
    Rule,
)
from .parser import COMPARISONS, parse
from .shorthands import SHORTHANDS
from .tree import Node

_BASES = ("poly", "polym", "bs", "ns", "scale", "cbind", *SHORTHANDS)
_LINEAR_ONLY = (*_BASES, "factor", "C", "relevel", "ordered", "offset")
CALLABLE = (*FUNCTION_NAMES, *_LINEAR_ONLY)
_INSTEAD = {"min": "pmin", "max": "pmax", "minimum": "pmin", "maximum": "pmax", "ln": "log"}
_INSTEAD |= {"where": "ifelse", "expit": "plogis", "logit": "qlogis", "arctan": "atan"}
_INSTEAD |= {"power": "x^p", "pow": "x^p", "center": "scale(x, scale = FALSE)", "Q": "`name`"}
_INSTEAD |= {"SO": "quad", "square": "x^2", "column_stack": "cbind"}


class Step(NamedTuple):
    """Push a "constant" or a "name"; or pop `arity` values for a "rule", "compare" or "ifelse"."""

    action: str
    detail: Any
    arity: int
    node: Node


Steps = list[Step]


@lru_cache(maxsize=1024)
def program_of(tree: Node) -> Steps:
    """The steps that evaluate a tree."""
    return _translate(tree, None)


def _translate(tree: Node, arguments: dict[str, Steps] | None, at: Node | None = None) -> Steps:
    def translated(node: Node, parts: list[Steps]) -> Steps:
        if arguments is not None and node.kind == "name":
            steps = list(arguments[node.value])
        else:
            steps = _steps(node, parts, at or node)
        # A template may pass through infinity on the way to a finite value.
        value = steps[0].detail if len(steps) == 1 and arguments is None else None
        if isinstance(value, float) and not np.isfinite(value):
            raise node.error("this is not a finite number in double precision; correct it")
        if len(steps) > limits.OPERATIONS:
            message = f"written out, this passes the limit of {limits.OPERATIONS:,} operations"
            raise (at or node).error(f"{message}; simplify it")
        return steps

    return tree.fold(translated)


def _constant(value: Any, at: Node) -> Steps:
    return [Step("constant", value, 0, at)]


def _steps(node: Node, parts: list[Steps], at: Node) -> Steps:
    if node.kind in ("number", "text"):
        return _constant(np.float64(node.value) if type(node.value) is float else node.value, at)
    if node.kind == "switch":
        return _constant(node.value == "T", at)
    if node.kind == "name":
        return [Step("name", node.value, 0, at)]
    if node.kind == "group":
        return parts[0]
    if node.kind == "call":
        return _call(node, parts, at)
    if len(parts) == 1:
        return _apply("rule", PREFIX[node.value], parts, at)
    if node.value in (*COMPARISONS, "%in%"):
        return _apply("compare", node.value, parts, at)
    if node.value == ":":
        raise at.error("':' joins the terms of a linear formula; to multiply, write *")
    return _apply("rule", INFIX[node.value], parts, at)


def _known(parts: list[Steps]) -> list[Any] | None:
    if all(len(part) == 1 and part[0].action == "constant" for part in parts):
        return [part[0].detail for part in parts]
    return None


def _apply(action: str, detail: Any, parts: list[Steps], at: Node) -> Steps:
    values = _known(parts)
    if isinstance(detail, Rule) and values and all(isinstance(x, float) for x in values):
        with np.errstate(all="ignore"):
            return _constant(detail.function(*values), at)
    steps = parts[0]
    for part in parts[1:]:
        steps += part
    steps.append(Step(action, detail, len(parts), at))
    return steps


def switches_of(call: Node) -> dict[str, bool]:
    """The value of each of a template's switches in a call, such as lower.tail."""
    name = str(call.function)
    values = dict(SWITCHES.get(name, {}))
    for key, child in call.bind((*TEMPLATES[name][0].split(), *values)).items():
        if key in values:
            if child.kind not in ("number", "switch"):
                raise child.error(f"{key} must be TRUE or FALSE")
            values[key] = child.value not in (0, "F")
    return values


def _call(node: Node, parts: list[Steps], at: Node) -> Steps:
    name = str(node.function)

    def bound(signature: str, required: int) -> dict[str, Steps]:
        given = node.bind(tuple(signature.split()), required)
        return {key: parts[node.children.index(child)] for key, child in given.items()}

    if name in TEMPLATES and not (name in UNARY and len(parts) == 1):
        signature, defaults, body = TEMPLATES[name]
        keys = signature.split()
        optional = zip(keys[::-1], defaults[::-1], strict=False)
        arguments = {key: _constant(np.float64(value), at) for key, value in optional}
        switches = switches_of(node)
        arguments |= bound(" ".join([*keys, *switches]), len(keys) - len(defaults))
        arguments["pi"] = _constant(PI, at)
        body = VARIANTS.get((name, *switches.values()), body)
        return _translate(parse(body).right, arguments, at)
    if name == "I":
        return bound("x", 1)["x"]
    if name in UNARY:
        first = TEMPLATES[name][0].split()[0] if name in TEMPLATES else "x"
        return _apply("rule", UNARY[name], [bound(first, 1)[first]], at)
    if name in BINARY:
        if len(parts) < 2 or any(node.keywords):
            raise at.error(f"{name}() takes two or more values, without names or na.rm")
        for part in parts[1:]:
            parts[0] = _apply("rule", BINARY[name], [parts[0], part], at)
        return parts[0]
    if name == "ifelse":
        given = bound("test yes no", 3)
        return _apply("ifelse", None, [given["test"], given["yes"], given["no"]], at)
    if name == "c":
        values = _known(parts)
        if values is None or any(isinstance(value, tuple) for value in values):
            raise at.error("c() can list only numbers or quoted labels")
        return _constant(tuple(values), at)
    if name in _LINEAR_ONLY:
        raise at.error(f"{name}() can only be a whole term of a linear formula")
    guess = f" (write {_INSTEAD[name]})" if name in _INSTEAD else hint(name, CALLABLE)
    raise at.error(
        f"{name[:40]}() is not a known function{guess}; a formula holds only mathematics, so "
        "give anything else as a function"
    )
