"""The columns of a linear formula, as terms."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..formulas.basis import Basis
from ..formulas.smooth import Splines
from ..formulas.variables import Categorical, Numeric
from ..models.predictors import LinearFormulas, Predictor, Reduced
from .calculus import positive
from .graph import Term, UnsupportedError, exact
from .translation import Translator, compare

_TRUTHS = {"FALSE": 0.0, "TRUE": 1.0}


def _piece(knots: list[Fraction], weights: Any, span: int, origin: Fraction) -> Any:
    """The exact (degree + 1, columns) powers of x − origin on one span, by de Boor's recurrence."""
    degree = len(knots) - len(weights) - 1
    points = np.zeros((degree + 1, degree + 1, weights.shape[1]), dtype=object)
    points[:, 0] = weights[span - degree : span + 1]
    for level in range(1, degree + 1):
        for at in range(degree, level - 1, -1):
            start, stop = knots[span - degree + at], knots[span + 1 + at - level]
            slope = (points[at, :level] - points[at - 1, :level]) / (stop - start)
            points[at, :level] = points[at - 1, :level] + slope * (origin - start)
            points[at, 1 : level + 1] += slope
    return points[degree]


def _splines(basis: Splines, x: Term) -> list[Term]:
    """The first piece, and the change at each knot from there on."""
    knots = [Fraction(knot) for knot in basis.spline.t.tolist()]
    weights = np.array([[exact(c) for c in row] for row in basis.spline.c], dtype=object)
    spans = [at for at in range(len(knots) - 1) if knots[at] < knots[at + 1]]
    first = _piece(knots, weights, spans[0], knots[0])
    changes = [(x.graph.one, knots[0], first)]
    for before, span in itertools.pairwise(spans):
        jump = _piece(knots, weights, span, knots[span]) - _piece(
            knots, weights, before, knots[span]
        )
        changes.append((1 - positive(knots[span] - x), knots[span], jump))
    if basis.natural:
        curved = (np.arange(len(first)) > 1).astype(object)[:, None]
        last = _piece(knots, weights, spans[-1], knots[-1])
        changes.append((positive(knots[0] - x), knots[0], -first * curved))
        changes.append((positive(x - knots[-1]), knots[-1], -last * curved))
    parts = [
        (on * (x - knot) ** power, row)
        for on, knot, rows in changes
        for power, row in enumerate(rows)
        if row.any()
    ]
    return [x.graph.sum((term, row[at]) for term, row in parts) for at in range(basis.width)]


def _numeric(translator: Translator, variable: Numeric, fixed: Any) -> list[Any]:
    inputs = [translator.term(tree, fixed) for tree in variable.inputs]
    if isinstance(variable.combine, Splines):
        return _splines(variable.combine, *inputs)
    return inputs if variable.combine is None else variable.combine(*inputs)


def _coded(translator: Translator, variable: Categorical, coding: Any, fixed: Any) -> list[Term]:
    names = [name for name in variable.tree.names() if name in translator.factors]
    codes = translator.tabulate(names, variable.codes)
    if codes is None:
        value = translator.term(variable.tree, fixed)
        levels = [_TRUTHS[x] if x in _TRUTHS else float(x) for x in variable.labels]
        if any(level % 1 for level in levels):
            raise UnsupportedError("a category is made of an interval")
        each = [compare("==", value, level) for level in levels]
        return [value.graph.sum(zip(each, map(exact, row), strict=False)) for row in coding]
    if codes.shape == (2,) and codes.min() >= 0:
        # As a line through both levels, it is bounded without taking them one by one.
        x, (low, high) = translator.factors[names[0]], map(exact, translator.levels[names[0]])
        share = (x - low) / (high - low)
        return [share * b + (1 - share) * a for a, b in coding[:, codes]]
    return [translator.table(names, row[codes]) for row in coding]


def _columns(translator: Translator, basis: Basis) -> tuple[list[Term], Term]:
    graph, fixed = translator.graph, basis._setting.fixed
    known: dict[tuple[int, bytes | None], list[Any]] = {}
    columns = [graph.one] * basis._intercept
    for term in basis._terms:
        keys = [(at, None if coding is None else coding.tobytes()) for at, coding in term]
        for key, (at, coding) in zip(keys, term, strict=True):
            if key not in known:
                found = basis._variables[at]
                known[key] = (
                    _numeric(translator, found, fixed)
                    if isinstance(found, Numeric)
                    else _coded(translator, found, coding, fixed)
                )
        picks = itertools.product(*(known[key] for key in keys[::-1]))
        columns += [graph.lift(math.prod(parts)) for parts in picks]
    return columns, graph.sum((translator.term(tree, fixed), 1) for tree in basis._offsets)


def linear_rows(translator: Translator, predictor: Predictor) -> list[tuple[list[Term], Term]]:
    """For each response, its regressors and its offset."""
    if isinstance(predictor, Reduced):
        whole = linear_rows(translator, predictor.whole)
        return [([row[at] for at in predictor.kept], offset) for row, offset in whole]
    if not isinstance(predictor, LinearFormulas):
        raise UnsupportedError("the regressors are computed elsewhere")
    found, start = [], 0
    for basis in predictor.bases:
        row = [translator.graph.zero] * len(predictor.names)
        row[start : start + len(basis.names)], offset = _columns(translator, basis)
        found.append((row, offset))
        start += len(basis.names)
    return found
