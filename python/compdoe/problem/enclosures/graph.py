"""Expressions in a normal form, each held once, so that what cancels in algebra cancels exactly.

A sum has rational coefficients. A product has a rational exponent for the size of each base, and
keeps its sign or not; so (ab)^½ is |a|^½·|b|^½, which is the same wherever the first is defined.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, reduce
from operator import add, mul
from typing import Any

import numpy as np

from .intervals import Exact, Interval
from .primitives import PRIMITIVES

#: Each base, with the exponent of its size and whether its sign counts.
Factors = dict["Term", tuple[Exact, bool]]
#: A coefficient is not raised to a higher power, since its digits would multiply.
_MOST_POWER = 16


class UnsupportedError(Exception):
    """Something cannot be enclosed, so nothing is proven."""


def exact(number: Any) -> Exact:
    """A double as the rational number that it is."""
    if isinstance(number, int):
        return number
    ratio = number if isinstance(number, Fraction) else Fraction(float(number))
    return ratio.numerator if ratio.denominator == 1 else ratio


class Term:
    """An operation on `operands`, with any `detail`.

    The leaves are "factor", "parameter" and "unknown". The operations are "sum", "product",
    "table", "within", "select", "positive", the steps "sign" and "floor", and the primitives.

    Attributes
    ----------
    factors, parameters
        The leaves of each kind that it depends on.
    """

    __array_ufunc__ = None
    factors: frozenset["Term"]
    parameters: frozenset["Term"]

    def __init__(
        self, graph: "Graph", kind: str, operands: tuple["Term", ...], detail: Any
    ) -> None:
        self.graph, self.kind, self.operands, self.detail = graph, kind, operands, detail
        self.number = len(graph.terms)
        self.factors = frozenset([self] * (kind == "factor")).union(*(x.factors for x in operands))
        self.parameters = frozenset([self] * (kind == "parameter")).union(
            *(x.parameters for x in operands)
        )

    @cached_property
    def range(self) -> Interval:
        """An enclosure of its values on the whole space, in each scenario."""
        return self.enclose(lambda operand: operand.range)

    def enclose(self, inner: Callable[["Term"], Interval]) -> Interval:
        """Its plain enclosure, from those of its operands."""
        given = [inner(x) for x in self.operands]
        if self.kind == "sum":
            parts = [x.times(c) for x, c in zip(given, self.detail[1:], strict=True)]
            if self.detail[0] or not parts:
                parts.append(Interval.of(self.detail[0]))
            return reduce(add, parts)
        if self.kind == "product":
            return reduce(mul, (x.power(*p) for x, p in zip(given, self.detail, strict=True)))
        x = given[0]
        if self.kind == "select":
            yes, no = given[1:]
            low = np.where(x.high > 0, yes.low, np.inf), np.where(x.low > 0, np.inf, no.low)
            high = np.where(x.high > 0, yes.high, -np.inf), np.where(x.low > 0, -np.inf, no.high)
            return Interval(np.minimum(*low), np.maximum(*high))
        if self.kind == "table":
            levels, values = self.graph.tables[self.detail]
            return _looked_up(levels, values, given)
        if self.kind == "within":
            return Interval(np.clip(x.low, *self.detail), np.clip(x.high, *self.detail))
        if self.kind == "positive":
            return Interval(1.0 * (x.low > 0), 1.0 * (x.high > 0))
        if self.kind in ("sign", "floor"):
            step = np.sign if self.kind == "sign" else np.floor
            return Interval(step(x.low - self.detail), step(x.high + self.detail))
        return PRIMITIVES[self.kind].value(x)

    @property
    def rational(self) -> Exact | None:
        """Its value, if it is a plain number."""
        return self.detail[0] if self.kind == "sum" and not self.operands else None

    def items(self) -> list[tuple["Term", Exact]]:
        """As a sum: each term with its coefficient, the constant being a multiple of 1."""
        if self.kind != "sum":
            return [(self, 1)]
        found = zip((self.graph.one, *self.operands), self.detail, strict=True)
        return [(term, coefficient) for term, coefficient in found if coefficient]

    def split(self) -> tuple[Exact, Factors]:
        """As a product: a coefficient, and factors."""
        items = self.items()
        term, coefficient = (self, 1) if len(items) > 1 else items[0] if items else (self, 0)
        if term.kind == "product":
            return coefficient, dict(zip(term.operands, term.detail, strict=True))
        return coefficient, {} if term.rational is not None else {term: (1, True)}

    def __add__(self, other: Any) -> "Term":
        return self.graph.sum([(self, 1), (self.graph.lift(other), 1)])

    def __sub__(self, other: Any) -> "Term":
        return self.graph.sum([(self, 1), (self.graph.lift(other), -1)])

    def __rsub__(self, other: Any) -> "Term":
        return self.graph.lift(other) - self

    def __neg__(self) -> "Term":
        return self.graph.sum([(self, -1)])

    def __mul__(self, other: Any) -> "Term":
        other = self.graph.lift(other)
        for term, number in ((self, other.rational), (other, self.rational)):
            if number is not None:
                return self.graph.sum([(term, number)])
        (a, left), (b, right) = self.split(), other.split()
        return self.graph.product(a * b, [*left.items(), *right.items()])

    def __truediv__(self, other: Any) -> "Term":
        return self * self.graph.lift(other) ** -1

    def __pow__(self, exponent: Exact) -> "Term":
        if exponent == 1:
            return self
        coefficient, factors = self.split()
        odd = exponent % 2 == 1
        raised = [(base, (r * exponent, sign and odd)) for base, (r, sign) in factors.items()]
        if exponent % 1 == 0 and abs(int(exponent)) <= _MOST_POWER and coefficient:
            return self.graph.product(Fraction(coefficient) ** int(exponent), raised)
        if abs(coefficient) != 1:
            raised.append((self.graph.lift(abs(coefficient)), (exponent, False)))
        return self.graph.product(-1 if odd and coefficient < 0 else 1, raised)

    __radd__, __rmul__ = __add__, __mul__


def _looked_up(levels: list[Any], values: Any, given: list[Interval]) -> Interval:
    single = reduce(np.logical_and, (x.low == x.high for x in given))
    at = (np.searchsorted(known[:-1], x.low) for known, x in zip(levels, given, strict=True))
    found = values[tuple(at)]
    low = np.where(single, found, np.fmin.reduce(values, None))
    high = np.where(single, found, np.fmax.reduce(values, None))
    # A level that the model lacks is ruled out by the constraints, or else nothing is known.
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))


class Graph:
    """The terms of one problem."""

    def __init__(self) -> None:
        self.terms: dict[Any, Term] = {}
        #: For each table, the levels of its factors and its values at their combinations.
        self.tables: list[tuple[list[Any], Any]] = []
        self.one, self.zero = self.lift(1), self.lift(0)

    def make(self, kind: str, *operands: Term, detail: Any = None) -> Term:
        """The one term of this form."""
        key = kind, operands, detail
        found = self.terms.get(key)
        if found is None:
            found = self.terms[key] = Term(self, kind, operands, detail)
        return found

    def leaf(self, kind: str, detail: Any, values: Interval) -> Term:
        """A factor, a parameter, or something of which only the range is known."""
        found = self.make(kind, detail=detail)
        found.range = values
        return found

    def lift(self, value: Any) -> Term:
        """A number as a term."""
        return value if isinstance(value, Term) else self.make("sum", detail=(exact(value),))

    def sum(self, items: Iterable[tuple[Term, Exact]]) -> Term:
        """Σ coefficient·term."""
        total: dict[Term, Exact] = {}
        for outer, scale in items:
            for term, coefficient in outer.items():
                total[term] = total.get(term, 0) + scale * coefficient
        constant = total.pop(self.one, 0)
        terms = sorted((x for x in total if total[x]), key=lambda x: x.number)
        if not constant and len(terms) == 1 and total[terms[0]] == 1:
            return terms[0]
        return self.make("sum", *terms, detail=(exact(constant), *(exact(total[x]) for x in terms)))

    def product(
        self, coefficient: Exact, factors: Iterable[tuple[Term, tuple[Exact, bool]]]
    ) -> Term:
        """A product, in which the exponentials are joined so that they cannot overflow apart."""
        total: Factors = {}
        logarithms = []
        for base, (exponent, odd) in factors:
            if base.kind == "exp":
                logarithms.append((base.operands[0], exponent))
            else:
                before = total.get(base, (0, False))
                total[base] = exact(before[0] + exponent), before[1] != odd
        if logarithms and (joined := self.sum(logarithms)) is not self.zero:
            total[self.make("exp", joined)] = 1, True
        bases = sorted((x for x in total if total[x] != (0, False)), key=lambda x: x.number)
        if len(bases) == 1 and total[bases[0]] == (1, True):
            found = bases[0]
        else:
            powers = tuple(total[x] for x in bases)
            found = self.make("product", *bases, detail=powers) if bases else self.one
        return found if coefficient == 1 else self.sum([(found, coefficient)])
