"""A sum of squares, over a cost and within walls, bounded on many boxes at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array, Indices
from . import polynomials
from .boxes import Layout
from .evaluation import Evaluation
from .graph import Term
from .intervals import ROUNDING, TINY, Interval
from .polynomials import Quadratic
from .primitives import PRIMITIVES
from .squares import Part
from .taylor import (
    ANY_DEGREE,
    MOST_BLAME,
    SAFETY,
    Monomials,
    Taylor,
    exponents,
    pairs,
    shares,
    union,
)
from .translation import Translator
from .walls import Wall

#: Rows with more monomials than this are squared without collecting the like terms.
_MOST_COLLECTED = 130
#: The most points that are proposed from one batch of boxes.
_MOST_GUESSES = 32
#: A point that is moved inside a wall that is itself excluded goes this many slacks further.
_CLEARANCE = 1e4
#: A side's slope counts this much towards its blame, beside its curvature.
_SLOPE_BLAME = 0.02


class Bounds(NamedTuple):
    """For each of some boxes: itself, narrowed; a bound; and how it should be split."""

    boxes: Array
    upper: Array
    blame: Array
    branch: Indices
    cut: Array

    def take(self, at: Any) -> "Bounds":
        """Some of the boxes."""
        return Bounds._make(x[at] for x in self)


class Projection(NamedTuple):
    """factorᵀ·row as Taylor models: (S, boxes, monomials, k), and its (S, boxes, k) remainders."""

    monomials: Monomials
    coefficients: Array
    errors: Array


def project(on: Evaluation, rows: Sequence[Taylor], factor: Array) -> Projection:
    """The factor acts on the coefficients, where its ill-conditioning cancels."""
    monomials, places = union(*(x.monomials for x in rows))
    scenarios, count = max(len(y) for x in rows for y in (x.error, x.size)), len(on.boxes)
    stacked = np.zeros((len(rows), len(monomials), scenarios, count))
    errors = np.empty((scenarios, count, len(rows)))
    for at, (row, place) in enumerate(zip(rows, places, strict=True)):
        stacked[at, place] = row.coefficients
        errors[..., at] = row.error + ROUNDING * len(rows) * row.size
    flat = stacked.transpose(2, 3, 1, 0).reshape(scenarios, -1, len(rows)) @ factor
    on.count(len(rows) // 4, stacked.size // 4 + flat.size * (4 + len(rows) // 8) // 8)
    errors = errors @ abs(factor) * SAFETY + TINY
    return Projection(monomials, flat.reshape(len(flat), count, len(monomials), -1), errors)


def _squared(on: Evaluation, part: Part) -> tuple[Taylor, Interval]:
    """‖factorᵀ·row‖² in each scenario: its Taylor model, and a plain enclosure."""
    rows = [on.finite(x, on.taylor(x)) for x in part.row]
    monomials, vectors, errors = project(on, rows, part.factor)
    products = vectors @ vectors.swapaxes(2, 3)
    reach = np.ones(len(monomials)) @ abs(vectors)
    loss = ROUNDING * (len(monomials) + vectors.shape[3]) * reach
    error = ((2 * reach + errors) * errors + loss * reach).sum(axis=2)
    whole = all(x.whole for x in rows)
    if len(monomials) > _MOST_COLLECTED:
        error = error + abs(products).reshape(*error.shape, -1)[..., 1:].sum(axis=2)
        found, collected = monomials[:1], products[None, ..., 0, 0]
    else:
        found, first, second, starts = pairs(monomials, monomials, ANY_DEGREE)
        ordered = products.reshape(*error.shape, -1).take(first * len(monomials) + second, axis=2)
        collected = np.add.reduceat(ordered, starts, axis=2).transpose(2, 0, 1).copy()
    on.count(8, products.size * (12 + vectors.shape[3] // 4) // 16 + vectors.size // 2)
    effects = np.sqrt((part.factor**2).sum(axis=2)).T[..., None]
    causes = sum(x.blame * effect for x, effect in zip(rows, effects, strict=True))
    blame = shares(np.asarray(causes)) * np.fmin(error, MOST_BLAME)
    if len(monomials) > _MOST_COLLECTED:
        by_side = np.sqrt((vectors**2).sum(axis=3)) @ exponents(monomials, len(blame)).T
        blame = shares(by_side.transpose(2, 0, 1)) * np.fmin(error, MOST_BLAME)
    model = Taylor(found, collected, error * SAFETY + TINY, blame, whole)
    most = ((reach + errors) ** 2).sum(axis=2) * SAFETY + TINY
    if not whole:
        most = np.fmin(most, _plain_squares(on, part))
    return model, model.range() & Interval(0.0, most)


def _plain_squares(on: Evaluation, part: Part) -> Array:
    ends = np.broadcast_arrays(on.low[:1] * 0, *(x for t in part.row for x in on.plain(t).ball()))
    centres, radii = np.stack(ends[1::2], axis=2), np.stack(ends[2::2], axis=2)
    radii = radii + ROUNDING * len(part.row) * abs(centres)
    most = abs(centres @ part.factor) + radii @ abs(part.factor) + TINY
    return np.asarray((most**2).sum(axis=2) * SAFETY + TINY)


def _weighted(
    on: Evaluation, model: Taylor, plain: Interval, weight: Term
) -> tuple[Taylor, Interval]:
    if weight.kind != "exp" or not weight.factors or len(on.layout.sides) == 1:
        model = on.counted(model * on.taylor(weight), 4)
        return model, plain * on.plain(weight)
    # A weight is steep where the product is flat, and its logarithm is far nearer to a quadratic.
    exponent = weight.operands[0]
    logarithm, span = model.through(PRIMITIVES["log"], plain)
    logarithm = Taylor.sum([logarithm, on.taylor(exponent)])
    model, plain = logarithm.through(
        PRIMITIVES["exp"], logarithm.range() & span + on.plain(exponent)
    )
    return on.counted(model, 20), plain


class Sensitivity:
    """The sum of some parts, times `scale`, where no wall is negative."""

    def __init__(
        self, translator: Translator, parts: Sequence[Part], scale: Term, walls: Sequence[Wall]
    ) -> None:
        self.translator, self.parts, self.scale, self.walls = translator, parts, scale, walls
        terms = [x for part in parts for x in (*part.row, part.weight)]
        # With no side at all, arrays would have nothing to broadcast over.
        spare = [] if any(x.factors for x in terms) else list(translator.factors.values())[:1]
        self.layout = Layout(translator, [*terms, scale, *(wall.term for wall in walls), *spare])

    def _modelled(self, on: Evaluation) -> tuple[Taylor, Interval]:
        models, ranges = [], []
        for part in self.parts:
            model, plain = _squared(on, part)
            if part.weight.rational != 1:
                model, plain = _weighted(on, model, plain, part.weight)
            models.append(model.or_flat(plain).total())
            ranges.append(plain.total())
        model, plain = Taylor.sum(models), sum(ranges[1:], ranges[0])
        if self.scale.rational != 1:
            model, plain = model * on.taylor(self.scale), plain * on.plain(self.scale)
        return model, plain

    def _walls(self, on: Evaluation) -> list[tuple[Quadratic, float]]:
        """The walls that cross some box, each with the height at which a point is safely inside."""
        count, found = len(on.boxes), []
        for term, slack in self.walls:
            model = Taylor.sum([on.taylor(term), on.constant(Interval(slack, slack))])
            plain = on.plain(term)
            on.empty |= np.ravel(plain.high < -slack)
            if np.any(plain.low < -slack):
                found.append((model, slack if slack > 0 else -slack * _CLEARANCE))
        found += [(model, 0.0) for model in on.assumptions()]
        walls = []
        for model, margin in found:
            wall = polynomials.above(model, count)
            on.empty |= polynomials.quick_bound(wall) < 0
            known = np.isfinite(model.size + model.error)[0]
            walls.append((Quadratic._make(np.where(known, x, 0.0) for x in wall), margin))
        return walls

    def bounds(self, on: Evaluation, level: float) -> tuple[Bounds, Array, Array]:
        """Bounds from above, with less care below `level`; from below; and points worth a look."""
        count, sides = len(on.boxes), self.layout.count
        model, plain = self._modelled(on)
        walls, own = self._walls(on), polynomials.above(model, count)
        upper = np.where(on.empty, -np.inf, np.fmin(polynomials.quick_bound(own), plain.high[0]))
        lower = np.where(on.empty, -np.inf, (model.range() & plain).low[0])
        on.count(12 + 4 * len(walls), count * (len(model) + (1 + len(walls)) * sides**2))
        boxes, guesses = on.boxes.copy(), np.empty((0, sides))
        if len(at := np.flatnonzero(upper > level)):
            own, near = own.take(at), [wall.take(at) for wall, _ in walls]
            closer, top = polynomials.careful_bound(own, near)
            upper[at] = np.fmin(upper[at], closer)
            top = polynomials.onto_walls(top, near, [margin for _, margin in walls])
            error = np.broadcast_to(model.error[0], count)[at]
            heights = np.fmax(polynomials.value(own, top)[0] - 2 * error, lower[at])
            best = np.argsort(-heights)[: min(_MOST_GUESSES, np.count_nonzero(heights > level))]
            guesses = (on.centres[:, at] + on.radii[:, at] * top).T.clip(*on.sides(at))[best]
            if near:
                boxes[at] = _narrowed(on, at, near)
                upper[(boxes[:, 0] > boxes[:, 1]).any(axis=1)] = -np.inf
            on.count((3 + sides) * (1 + 6 * len(near)), 12 * len(at) * sides**2 * (1 + len(near)))
        blame = np.broadcast_to(_blame(model).T, (count, sides))
        return Bounds(boxes, upper, blame, *on.branches()), lower, guesses


def _narrowed(on: Evaluation, at: Indices, walls: Sequence[Quadratic]) -> Array:
    """Some boxes, without the ends that lie wholly beyond a wall."""
    boxes, (low, high) = on.boxes[at], on.sides(at)
    centres, radii = (Interval(x[:, at], x[:, at]) for x in (on.centres, on.radii))
    for wall in walls:
        inside = centres + radii * Interval(*polynomials.narrowed(wall))
        low, high = np.maximum(low, inside.low.T), np.minimum(high, inside.high.T)
    boxes[:, 0, : on.layout.count], boxes[:, 1, : on.layout.count] = low, high
    return on.layout.snapped(boxes)


def _blame(model: Taylor) -> Array:
    """Each side's share of what makes a bound too high."""
    powers = exponents(model.monomials, len(model.blame))
    degrees = powers.sum(axis=0)
    weights = powers / np.maximum(degrees, 1) * np.where(degrees > 1, 1.0, _SLOPE_BLAME)
    return shares(weights @ np.fmin(model.sizes[:, 0], MOST_BLAME) + model.blame[:, 0])
