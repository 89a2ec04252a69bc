"""Runs a formula's steps on arrays, carrying exact derivatives forward beside the values."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...criteria.arrays import Array
from ..inputs import hint, listed, shown
from ..units.columns import Category
from .functions import BINARY, INFIX, LOGARITHMS, PI, UNARY, Rule
from .program import Step, program_of
from .tree import Node

#: A value, and its derivative in each parameter that it depends on.
Differentiated = tuple[Any, dict[str, Any]]
CONSTANTS = {"pi": PI}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ORDER |= {"==": operator.eq, "!=": operator.ne}
_BRANCHING = (UNARY["abs"], UNARY["sign"], *BINARY.values())


class Number(NDArrayOperatorsMixin, ABC):
    """Another kind of number than an array of doubles. The same rules run on it, through NumPy."""

    __slots__ = ()

    @property
    @abstractmethod
    def doubles(self) -> Any:
        """The nearest doubles."""

    @abstractmethod
    def apply(self, function: np.ufunc, *operands: Any) -> Any:
        """A NumPy function of operands of this kind or plain ones; a test gives plain truths."""

    @abstractmethod
    def chosen(self, test: Any, yes: Any, no: Any) -> "Number":
        """What `numpy.where` gives."""

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        return self.apply(function, *operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        return self.chosen(*arguments) if function is np.where else function(self.doubles)


@dataclass(frozen=True)
class Machine:
    """One way to run a formula.

    Parameters
    ----------
    parameters
        The names to differentiate in.
    slack
        If given, numbers this close, or equal but for rounding, compare as equal.
    careful
        Take the limit of the products of 0 and ∞ that have an evident one.
    ceiling
        If given, squeeze larger arguments of exp() so that it cannot overflow.
    lift
        If given, turns each double that the formula reads into another kind of Number.
    instead
        Rules to use in place of some others.
    """

    parameters: Collection[str] = ()
    slack: float | None = None
    careful: bool = False
    ceiling: float | None = None
    lift: Callable[[Any], Any] | None = None
    instead: Mapping[Rule, Rule] | None = None

    def run(self, tree: Node, values: Mapping[str, Any]) -> Differentiated:
        """The value of a tree, and its derivatives."""
        stack: list[Differentiated] = []
        with np.errstate(all="ignore"):
            for step in program_of(tree):
                if step.action == "constant":
                    stack.append((self._read(step.detail), {}))
                elif step.action == "name":
                    stack.append(self._look_up(step, values))
                else:
                    stack[-step.arity :] = [self._operate(step, stack[-step.arity :])]
        return stack[0]

    def stacked(self, tree: Node, values: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        """The value, then the derivative in each parameter, as (1 + p, *shape) doubles."""
        value, derivatives = self.run(tree, values)
        result = np.empty((1 + len(self.parameters), *shape))
        result[0] = numeric(value, tree)
        for row, name in enumerate(self.parameters, 1):
            result[row] = derivatives.get(name, 0.0)
        return result

    def _read(self, value: Any) -> Any:
        if self.lift is None or not isinstance(value, np.ndarray | float):
            return value
        return self.lift(value)

    def _look_up(self, step: Step, values: Mapping[str, Any]) -> Differentiated:
        name = step.detail
        if name in values:
            return self._read(values[name]), {name: 1.0} if name in self.parameters else {}
        if name in CONSTANTS:
            return self._read(CONSTANTS[name]), {}
        known = f"; it can use {listed(values)}" if values else "; write a number"
        raise step.node.error(f"{shown(name)} is not known here{hint(name, values)}{known}")

    def _operate(self, step: Step, operands: list[Differentiated]) -> Differentiated:
        if step.action == "compare":
            return self._compare(step, operands[0][0], operands[1][0]), {}
        if step.detail is UNARY["as.numeric"] and _has_levels(operands[0][0]):
            return self._read(operands[0][0].codes + 1.0), {}
        arguments = [numeric(value, step.node) for value, _ in operands]
        if step.action == "ifelse":
            test, (_, yes), (_, no) = arguments[0] != 0, operands[1], operands[2]
            value = np.where(np.isnan(arguments[0]), np.nan, np.where(test, *arguments[1:]))
            return value, {k: np.where(test, yes.get(k, 0.0), no.get(k, 0.0)) for k in yes | no}
        rule: Rule = self.instead.get(step.detail, step.detail) if self.instead else step.detail
        if self.ceiling is not None and rule is UNARY["exp"]:
            excess = np.maximum(arguments[0] - self.ceiling, 0.0)
            squeezed = self.ceiling * (1.2 - 0.2 / (1 + excess / 1000))
            arguments[0] = np.where(excess > 0, squeezed, arguments[0])
        value = rule.function(*arguments)
        if self.careful and rule is INFIX["*"] and step.node.kind == "operator":
            for other, child in zip(arguments[::-1], step.node.children, strict=False):
                if _is_logarithm(child):
                    value = np.where((other == 0) & np.isinf(sum(arguments)), 0.0, value)
        derivatives: dict[str, Any] = {}
        for slope_of, argument, (_, inner) in zip(rule.slopes, arguments, operands, strict=False):
            slope = slope_of(value, *arguments) if inner else None
            for name, change in inner.items():
                term = self._chain(slope, change, argument)
                derivatives[name] = derivatives[name] + term if name in derivatives else term
        return value, derivatives

    def _chain(self, slope: Any, change: Any, argument: Any) -> Any:
        if type(change) is float and change == 1:
            return slope
        if type(slope) is float and slope == 1:
            return change
        if not self.careful:
            return slope * change
        # What a parameter does not move stays still, and so does a function that has saturated.
        still = (change == 0) | ((slope == 0) & np.isinf(argument))
        return np.where(still, 0.0, slope * change)

    def _compare(self, step: Step, left: Any, right: Any) -> Any:
        # Which branch a point takes must not change with the kind of number.
        left, right = (x.doubles if isinstance(x, Number) else x for x in (left, right))
        if step.detail == "%in%":
            equal = step._replace(detail="==")
            found: Any = np.False_
            for option in right if isinstance(right, tuple) else (right,):
                found = found | self._compare(equal, left, option)
            return found
        test = _ORDER[step.detail]
        if _has_levels(left) or _has_levels(right):
            return test(*_codes(step, left, right))
        left, right = numeric(left, step.node), numeric(right, step.node)
        if self.slack is None:
            return test(left, right)
        # 0.1 + 0.2 <= 0.3 must hold, or a grid would lose the points on a region's edge.
        close = np.abs(left - right) <= self.slack + 1e-12 * np.minimum(abs(left), abs(right))
        return test(np.where(close, right, left), right)


@dataclass(frozen=True)
class _Recorder(Machine):
    """A machine that keeps everything that it divides by."""

    divisors: list[Any] = field(default_factory=list)

    def _operate(self, step: Step, operands: list[Differentiated]) -> Differentiated:
        if step.detail is INFIX["/"]:
            self.divisors.append(numeric(operands[1][0], step.node))
        return super()._operate(step, operands)


def with_divisors(tree: Node, values: Mapping[str, Any]) -> tuple[Any, list[Any]]:
    """The value of a tree, and everything that it divides by."""
    machine = _Recorder()
    return machine.run(tree, values)[0], machine.divisors


@dataclass(frozen=True)
class _Watcher(Machine):
    """A machine that keeps each quantity whose sign picks a branch, if a parameter moves it."""

    margins: list[Any] = field(default_factory=list)

    def _operate(self, step: Step, operands: list[Differentiated]) -> Differentiated:
        ordering = step.action == "compare" and step.detail in ("<", "<=", ">", ">=")
        branches = ordering or any(step.detail is rule for rule in _BRANCHING)
        if branches and any(slopes for _, slopes in operands):
            first, *other = (numeric(value, step.node) for value, _ in operands)
            self.margins.append(first - sum(other))
        return super()._operate(step, operands)


def branch_margins(tree: Node, values: Mapping[str, Any], parameters: Collection[str]) -> list[Any]:
    """What changes sign where a tree changes branch, at a place that the parameters move."""
    machine = _Watcher(parameters)
    machine.run(tree, values)
    return machine.margins


def _has_levels(value: Any) -> bool:
    return isinstance(value, Category) and not value.logical


def _is_logarithm(node: Node) -> bool:
    """Whether a node grows so slowly, where it is infinite, that a zero beside it wins."""
    while node.kind == "group" or (
        node.kind == "operator"
        and (len(node.children) == 1 or (node.value == "^" and node.children[1].kind == "number"))
    ):
        node = node.children[0]
    return node.function in LOGARITHMS


def _codes(step: Step, left: Any, right: Any) -> list[Any]:
    category = left if isinstance(left, Category) else right
    if step.detail not in ("==", "!=") and not category.ordered:
        raise step.node.error("these categories have no order; compare them with ==, != or %in%")
    codes = []
    for side in (left, right):
        if isinstance(side, Category):
            known = {level: code for code, level in enumerate(category.levels)}
            codes.append(np.array([known.get(level, -1) for level in side.levels])[side.codes])
        elif isinstance(side, str | float) and side in category.levels:
            codes.append(np.asarray(category.levels.index(side)))
        else:
            levels = listed(category.levels)
            raise step.node.error(f"{shown(side)} is not one of the levels, which are {levels}")
    return codes


def numeric(value: Any, node: Node) -> Any:
    """A value as doubles; truths count as 0 and 1."""
    if isinstance(value, np.ndarray | np.generic):
        return value if value.dtype.kind == "f" else value.astype(float)
    if isinstance(value, bool | float):
        return np.float64(value)
    if isinstance(value, Number):
        return value
    if isinstance(value, Category):
        if value.logical:
            return value.codes.astype(float)
        example = shown(value.levels[-1])
        raise node.error(f"this needs numbers, and got categories; use a test: (name == {example})")
    raise node.error(f"this needs numbers, and got {shown(value)}")


def constant(tree: Node, values: Mapping[str, Any] | None = None) -> Any:
    """The value of a tree that has no factor in it: a number, a truth, a label or a tuple."""
    value = Machine().run(tree, values or {})[0]
    return value.item() if isinstance(value, np.ndarray | np.generic) else value
