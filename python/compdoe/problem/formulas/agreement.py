"""Whether we read a formula exactly as R does. R asks, and computes any other itself."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from ...errors import DesignError
from .functions import SHORT_TAILED
from .parser import COMPARISONS, parse
from .program import CALLABLE, program_of, switches_of
from .shorthands import SHORTHANDS, refuse_inner_dot, written_out
from .terms import IdleTermError, expand
from .tree import Node

#: The kinds of value that R tells apart. A "name" is not known yet, and passes for a number.
#: "either" is a truth or a number in R, as ifelse() happens to choose, and a number here.
Kind = Literal["number", "truth", "either", "name", "label", "list", "category", "ordered", "other"]
_NUMBERS = ("number", "truth", "either", "name")


class Value(NamedTuple):
    """What is known of a column or an expression: its kind, and its labels if it has any."""

    kind: Kind
    labels: Sequence[str] = ()


_OTHER = Value("other")


def _comparable(operator: str, left: Value, right: Value, rule: bool) -> bool:
    if operator == "%in%" and right.kind == "list":
        right = Value("label", right.labels) if right.labels else Value("number")
    if left.kind in _NUMBERS and right.kind in _NUMBERS:
        return True
    if left.kind == "label" and operator != "%in%":
        left, right = right, left
    if left.kind not in ("category", "ordered", "name"):
        return False
    if operator not in ("==", "!=", "%in%") and left.kind == "category":
        return False
    if right.kind == "label" and set(right.labels) <= set(left.labels):
        return True
    # A label that is no level is FALSE in R and an error here, which in a rule catches a slip.
    return rule and operator != "%in%" and right.kind in ("label", left.kind)


def _call(node: Node, parts: list[Value]) -> Value:
    kinds = {part.kind for part in parts}
    if node.function == "I":
        return parts[0]
    if node.function == "c" and kinds in ({"label"}, {"number"}):
        return Value("list", [label for part in parts for label in part.labels])
    if node.function == "c" or not kinds <= set(_NUMBERS):
        return _OTHER
    # It may turn out to be a factor, whose codes R would give.
    if node.function == "as.numeric" and "name" in kinds:
        return _OTHER
    if node.function in SHORT_TAILED and switches_of(node).get("log.p"):
        return _OTHER
    if node.function == "ifelse":
        test = node.bind(("test", "yes", "no"))["test"]
        branches = {x.kind for x, at in zip(parts, node.children, strict=True) if at is not test}
        return Value("either" if branches & {"truth", "either"} else "number")
    return Value("number")


def _value(tree: Node, columns: Mapping[str, Value], rule: bool = False) -> Value:
    def value_of(node: Node, parts: list[Value]) -> Value:
        if node.kind == "name":
            return columns.get(node.value, Value("name"))
        if node.kind == "text":
            return Value("label", [node.value])
        if not parts:
            return Value("number" if type(node.value) is float else "truth")
        if node.kind == "group":
            return parts[0]
        if node.kind == "call":
            return _call(node, parts)
        if node.value in (*COMPARISONS, "%in%"):
            return Value("truth") if _comparable(node.value, parts[0], parts[1], rule) else _OTHER
        if all(part.kind in _NUMBERS for part in parts):
            return Value("truth" if node.value in ("&", "|", "!") else "number")
        return _OTHER

    program_of(tree)
    return tree.fold(value_of)


def reads_expression(text: str, columns: Mapping[str, Value], rule: bool) -> bool:
    """Whether a mean, or a `rule` of a space, has the value that R would give it."""
    try:
        return _value(parse(text).right, columns, rule).kind in _NUMBERS
    except DesignError:
        return False


def _reads_variable(node: Node, columns: Mapping[str, Value], treatment: bool) -> bool:
    if node.kind == "name":
        return True
    if node.function == "cbind" and "deparse.level" not in node.keywords:
        return all(_value(child, columns).kind in ("number", "name") for child in node.children)
    kind = _value(node, columns).kind
    return kind in ("number", "name") or (kind == "truth" and treatment)


def reads_terms(
    text: str, columns: Mapping[str, Value], labels: Sequence[str], treatment: bool
) -> bool:
    """Whether a linear formula has lm()'s columns and names.

    R calls its variables by `labels`, and codes truths as we do if it has `treatment` contrasts.
    A basis that is fitted to the candidates, such as poly(), is left to R.
    """
    try:
        variables = expand(parse(text).right, (".",)).variables
        # R has written these out, unless it has no space yet.
        short = any(label.partition("(")[0] in SHORTHANDS for label in labels)
        named = short or {node.spelling() for node in variables} == set(labels)
        return named and all(_reads_variable(node, columns, treatment) for node in variables)
    except DesignError as error:
        # With no space yet, a*x^2 may turn out to be a nonlinear mean.
        if isinstance(error, IdleTermError) and columns:
            raise
        return False


def terms_for(text: str, columns: Mapping[str, Value]) -> str | None:
    """The terms that one variable of a formula in these columns is short for, if any.

    R asks this of a call that it cannot compute, so a slip in one is an error.
    """
    try:
        node = parse(text).right
    except DesignError:
        return None
    if node.kind == "call" and node.value in SHORTHANDS:
        categories = [name for name, value in columns.items() if value.kind != "number"]
        return written_out(node, list(columns), categories)
    for name in CALLABLE if node.function not in CALLABLE else ():
        if name.lower() == str(node.function).lower():
            raise node.error(f"{node.value}() is not a known function (did you mean {name}()?)")
    if len(columns) > 1:
        refuse_inner_dot(node, list(columns))
    return None
