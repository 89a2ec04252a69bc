"""A formula's tree as a term."""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ..formulas.functions import BINARY, INFIX, PREFIX, UNARY
from ..formulas.machine import CONSTANTS, Machine, numeric
from ..formulas.parser import COMPARISONS
from ..formulas.program import program_of
from ..formulas.tree import Node
from ..spaces.space import Space
from ..units.columns import Category, Columns
from .calculus import as_product, call, exp, log, log_density, pi, positive, select, softplus, step
from .graph import Graph, Term, UnsupportedError
from .intervals import Interval
from .primitives import HALF

#: The most combinations of levels at which a test is left to the engine.
_MOST_TABULATED = 100_000


def as_truth(x: Term) -> Term:
    """1 where a term is not 0, and elsewhere 0."""
    if x.kind == "positive" or x.rational in (0, 1):
        return x
    if x.kind == "table" and np.isin(x.graph.tables[x.detail][1], (0, 1)).all():
        return x
    if x.kind == "select" and all(as_truth(branch) is branch for branch in x.operands[1:]):
        return x
    return select(positive(x), 1, positive(-x))


def _power(base: Term, exponent: Term) -> Term:
    if exponent.rational is not None:
        return as_product(base) ** exponent.rational
    size = exp(exponent * log(base))
    if np.all(base.range.low >= 0):
        return size
    # A negative base has a power only at whole exponents, and then it may have either sign.
    signs = Interval(np.float64(-1), np.float64(1))
    either = base.graph.leaf("unknown", (base, exponent), signs)
    return size * select(call("positive", -base), either, 1)


def _round(x: Term) -> Term:
    up = step("floor", x + HALF)
    return select(positive(x + HALF - up), up, step("floor", up / 2) * 2)


def _plogis(x: Term) -> Term:
    return exp(-softplus(-x))


def _primitive(name: str) -> Callable[[Term], Term]:
    return lambda x: call(name, x)


_UNARY: dict[str, Callable[[Term], Term]] = {
    "exp": exp,
    "expm1": lambda x: exp(x) - 1,
    "log": log,
    "log2": lambda x: log(x) / log(x.graph.lift(2)),
    "log10": lambda x: log(x) / log(x.graph.lift(10)),
    "log1p": lambda x: log(x + 1),
    "sqrt": lambda x: as_product(x) ** HALF,
    "abs": lambda x: x * step("sign", x),
    "tan": lambda x: call("sin", x) / call("cos", x),
    "acos": lambda x: pi(x) / 2 - call("asin", x),
    "sinh": lambda x: (exp(x) - exp(-x)) / 2,
    "cosh": lambda x: exp(softplus(x * 2) - x) / 2,
    "tanh": lambda x: _plogis(x * 2) * 2 - 1,
    "acosh": lambda x: log(x + (x**2 - 1) ** HALF),
    "atanh": lambda x: (log(x + 1) - log(1 - x)) / 2,
    "plogis": _plogis,
    "qlogis": lambda x: log(x) - log(1 - x),
    "pnorm": lambda x: exp(call("log_pnorm", x)),
    "dnorm": lambda x: exp(log_density(x)),
    "gamma": lambda x: exp(call("lgamma", x)),
    "as.numeric": lambda x: x,
    "sign": lambda x: step("sign", x),
    "floor": lambda x: step("floor", x),
    "ceiling": lambda x: -step("floor", -x),
    "round": _round,
} | {
    x: _primitive(x) for x in ("sin", "cos", "asin", "atan", "asinh", "qnorm", "lgamma", "digamma")
}
#: What each rule of the engine does to terms. Some rules are equal as tuples, and then act alike.
RULES: dict[Any, Callable[..., Term]] = {UNARY[name]: act for name, act in _UNARY.items()} | {
    PREFIX["-"]: lambda x: -x,
    PREFIX["+"]: lambda x: x,
    PREFIX["!"]: lambda x: select(as_truth(x), 0, 1),
    INFIX["+"]: lambda a, b: a + b,
    INFIX["-"]: lambda a, b: a - b,
    INFIX["*"]: lambda a, b: a * b,
    INFIX["/"]: lambda a, b: a / as_product(b),
    INFIX["^"]: _power,
    INFIX["%%"]: lambda a, b: a - b * step("floor", a / b),
    INFIX["%/%"]: lambda a, b: step("floor", a / b),
    INFIX["&"]: lambda a, b: select(as_truth(a), as_truth(b), 0),
    INFIX["|"]: lambda a, b: select(as_truth(a), 1, as_truth(b)),
    BINARY["pmin"]: lambda a, b: select(positive(a - b), b, a),
    BINARY["pmax"]: lambda a, b: select(positive(b - a), b, a),
}
#: Where the argument of a function must lie. Beyond that, terms go on and the engine has NaN.
_DOMAINS = {UNARY[x]: (0.0, np.inf) for x in ("log", "log2", "log10", "sqrt")}
_DOMAINS |= {UNARY[x]: (0.0, np.inf) for x in ("gamma", "lgamma", "digamma")}
_DOMAINS |= {UNARY[x]: (-1.0, 1.0) for x in ("asin", "acos", "atanh")}
_DOMAINS |= {UNARY[x]: (0.0, 1.0) for x in ("qlogis", "qnorm")}
_DOMAINS |= {
    UNARY["log1p"]: (-1.0, np.inf),
    UNARY["acosh"]: (1.0, np.inf),
    INFIX["^"]: (0.0, np.inf),
}
_DIVISIONS = INFIX["/"], INFIX["%%"], INFIX["%/%"]
_STEPS = ("sign", "floor", "ceiling", "round", *COMPARISONS, "%in%", "%%", "%/%")


def compare(symbol: str, left: Term, right: Any) -> Term:
    """1 where a comparison holds, and elsewhere 0."""
    if symbol == "%in%":
        found = left.graph.zero
        for option in right if isinstance(right, tuple) else (right,):
            found = select(compare("==", left, option), 1, found)
        return found
    if symbol in ("==", "!="):
        apart = select(positive(left - right), 1, positive(right - left))
        return apart if symbol == "!=" else select(apart, 0, 1)
    beyond = positive(left - right if symbol in (">", "<=") else right - left)
    return select(beyond, 0, 1) if "=" in symbol else beyond


class Translator:
    """Turns trees into terms of one graph.

    Attributes
    ----------
    levels
        The sorted values of each factor that is no interval; a category's are its codes.
    factors
        The term of each factor. One component of a mixture is what the others leave.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.graph, self._first = space, Graph(), space.whole.first
        self.levels = {
            name: np.arange(len(x), dtype=float)
            if space.kinds[name] == "categories"
            else np.array(x)
            for name, x in space.levels.items()
        }
        ends = space.intervals | {name: x[[0, -1]] for name, x in self.levels.items()}
        self.factors = {
            name: self.graph.leaf("factor", name, Interval(*map(np.float64, ends[name])))
            for name in space.factors
        }
        self.last = max(space.mixture, key=space.scales.__getitem__, default=None)
        if self.last is not None:
            others = self.graph.sum((self.factors[x], 1) for x in space.mixture if x != self.last)
            rest = space.total - others
            self.factors[self.last] = self.graph.make("within", rest, detail=(*ends[self.last],))

    def parameters(self, names: Collection[str], values: Any) -> dict[str, Term]:
        """A term for each column of (S, p) values."""
        found = {}
        for name, column in zip(names, np.asarray(values, float).T, strict=True):
            column = column[: 1 if (column == column[0]).all() else None, None]
            key = name, column.tobytes()
            found[name] = self.graph.leaf("parameter", key, Interval(column, column))
        return found

    def tabulate(self, names: Collection[str], compute: Callable[[Columns], Any]) -> Any:
        """What the engine computes at each combination of levels; None if there are too many."""
        shape = [len(self.levels[x]) if x in self.levels else math.inf for x in names]
        if not shape or math.prod(shape) > _MOST_TABULATED:
            return None
        grids = np.meshgrid(*(self.levels[x] for x in names), indexing="ij")
        columns = {}
        for name, grid in zip(names, grids, strict=True):
            first, values = self._first[name], grid.ravel()
            coded = isinstance(first, Category)
            columns[name] = first.with_codes(values.astype(np.intp)) if coded else values
        return np.reshape(compute(columns), grids[0].shape)

    def table(self, names: Collection[str], values: Any) -> Term:
        """The function of some factors that has these values at their levels."""
        self.graph.tables.append(([self.levels[x] for x in names], np.asarray(values, float)))
        leaves = (self.factors[x] for x in names)
        return self.graph.make("table", *leaves, detail=len(self.graph.tables) - 1)

    def tabulated(self, tree: Node, known: Mapping[str, Any], slack: float | None) -> Term | None:
        """A tree in levels alone as the engine computes it, since rounding settles its ties."""
        fixed = {name: x for name, x in known.items() if not isinstance(x, Term)}
        names = [name for name in tree.names() if name not in fixed]
        if any(name in known for name in names):
            return None
        machine = Machine(slack=slack)
        values = self.tabulate(names, lambda at: numeric(machine.run(tree, fixed | at)[0], tree))
        return None if values is None else self.table(names, values)

    def term(
        self, tree: Node, known: Mapping[str, Any], slack: float | None = None, total: bool = False
    ) -> Term:
        """A tree whose other names are `known`, as numbers or terms.

        With `total`, it must be defined on the whole space.
        """
        values = {**CONSTANTS, **self.factors, **known}
        if self.levels:
            tree = self._with_tables(tree, known, slack, values)
        stack: list[tuple[Any, bool]] = []
        for action, detail, arity, _ in program_of(tree):
            if not arity:
                value = values[detail] if action == "name" else detail
                listed = isinstance(value, str | tuple)
                stack.append((value if listed else self.graph.lift(value), False))
                continue
            operands, partial = [x for x, _ in stack[-arity:]], any(x for _, x in stack[-arity:])
            if action == "ifelse":
                found = select(as_truth(operands[0]), *operands[1:])
            elif action == "compare":
                found = compare(detail, *operands)
            elif detail in RULES:
                found = RULES[detail](*operands)
            else:
                raise UnsupportedError("a function has no enclosure")
            # A test turns NaN into a truth, so what it tests must be defined.
            if partial and (action == "compare" or detail in (INFIX["&"], INFIX["|"], PREFIX["!"])):
                raise UnsupportedError("a test may meet NaN")
            stack[-arity:] = [(found, partial or _may_fail(detail, operands))]
        if total and stack[0][1]:
            raise UnsupportedError("a test may meet NaN")
        return self.graph.lift(stack[0][0])

    def _with_tables(
        self, tree: Node, known: Mapping[str, Any], slack: float | None, values: dict[str, Any]
    ) -> Node:
        """The tree with a new name, put in `values`, for each step that levels alone decide."""
        rebuilt: dict[Node, Node] = {}
        for node in tree.walk():
            steps = node.children and (node.function or node.value) in _STEPS
            if steps and (table := self.tabulated(node, known, slack)) is not None:
                values[name := f"`{table.number}"] = table
                rebuilt[node] = Node("name", name, node.source, node.position)
            elif any(child in rebuilt for child in node.children):
                children = tuple(rebuilt.get(child, child) for child in node.children)
                rebuilt[node] = dataclasses.replace(node, children=children)
        tree = rebuilt.get(tree, tree)
        for name in tree.names():
            if isinstance(first := self._first.get(name), Category) and not first.logical:
                raise UnsupportedError("a category is compared with something that moves")
        return tree


def _may_fail(rule: Any, operands: list[Term]) -> bool:
    """Whether the engine may get NaN here, or an infinity that turns into one later."""
    exponent = operands[1].rational if rule is INFIX["^"] else None
    if rule in _DIVISIONS or (isinstance(exponent, int) and exponent < 0):
        return bool(np.any(operands[rule in _DIVISIONS].range.smallest == 0))
    if rule not in _DOMAINS or isinstance(exponent, int):
        return False
    (low, high), x = _DOMAINS[rule], operands[0].range
    closed = rule is UNARY["sqrt"] or (exponent or 0) > 0
    return bool(np.any((x.low < low if closed else x.low <= low) | (x.high >= high)))
