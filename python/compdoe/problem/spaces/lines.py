"""Rules of integration along one interval, each with the error that it makes for some curves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...criteria.arrays import TINY, Array
from .cubature import gauss

#: Gives the (n, k) values of some curves, which are never negative, at n shares of the interval.
Curves = Callable[[Array], Array]
#: The numbers of Gauss's nodes that are tried.
_COUNTS = (2, 3, 4, 5, 7, 11, 16, 24, 40, 64)
#: Curves often do all their rising near an end, so the nodes are also tried evenly in a logarithm
#: that grows by so much; towards the upper end if that is negative.
_CROWDINGS = (5.0, 10.0, 18.0, -5.0, -10.0, -18.0)
#: The first panels, which shrink towards both ends so that no such rise can hide.
_NEAR_END = 8.0 ** np.arange(-10, -1)
_EDGES = np.concatenate([[0], _NEAR_END, np.arange(1, 8) / 8, 1 - _NEAR_END[:2:-1], [1]])
#: The nodes in a panel, the most times that one is halved, and the most panels halved at once.
_IN_PANEL, _HALVINGS, _MOST_HALVED = 6, 30, 200
#: A jump can hide outside all of Gauss's nodes, so Lobatto's check them, this far from the ends.
_INSET = 1e-9


class Line(NamedTuple):
    """Nodes as shares of an interval, weights that sum to 1, and the worst relative error."""

    nodes: Array
    weights: Array
    error: float = 0.0


def _lobatto() -> tuple[Array, Array]:
    """Seven nodes, as exact as six of Gauss's. The outer two lie just inside the ends."""
    root = np.sqrt(15)
    inner = np.sqrt((15 + np.array([2, -2]) * root) / 33)
    nodes = np.concatenate([[_INSET - 1], -inner, [0], inner[::-1], [1 - _INSET]])
    half = np.array([1 / 21, (124 - 7 * root) / 350, (124 + 7 * root) / 350])
    return (nodes + 1) / 2, np.concatenate([half, [256 / 525], half[::-1]]) / 2


def _by_panels(curves: Curves, tolerance: float) -> tuple[Line, Array]:
    """A rule whose panels are halved until two rules agree on each; and the curves' means."""
    (nodes, weights), (others, other_weights) = gauss(_IN_PANEL), _lobatto()
    starts, widths = _EDGES[:-1], np.diff(_EDGES)
    kept, means, errors = [], np.zeros(1), np.zeros(1)
    for left in reversed(range(_HALVINGS)):
        places = starts[:, None] + np.outer(widths, np.append(nodes, others))
        values = curves(places.ravel()).reshape(*places.shape, -1) * widths[:, None, None]
        parts = weights @ values[:, :_IN_PANEL]
        misses = np.abs(parts - other_weights @ values[:, _IN_PANEL:])
        rough = np.asarray((misses > tolerance * (means + parts.sum(axis=0))).any(axis=1))
        rough &= bool(left and rough.sum() <= _MOST_HALVED)
        kept.append((places[~rough, :_IN_PANEL].ravel(), np.outer(widths[~rough], weights).ravel()))
        means, errors = means + parts[~rough].sum(axis=0), errors + misses[~rough].sum(axis=0)
        if not rough.any():
            break
        widths = np.tile(widths[rough] / 2, 2)
        starts = np.append(starts[rough], starts[rough] + widths[: rough.sum()])
    found, shares = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(found)
    return Line(found[order], shares[order], float((errors / (means + TINY)).max())), means


def _crowded(count: int, crowding: float) -> Line:
    nodes, weights = gauss(count)
    if not crowding:
        return Line(nodes, weights)
    weights = weights * np.exp(crowding * nodes)
    return Line(np.expm1(crowding * nodes) / np.expm1(crowding), weights / weights.sum())


def _judged(curves: Curves, means: Array, crowding: float) -> list[Line]:
    """Ever larger rules. None counts as better than the next, since it could be so by luck."""
    lines = [_crowded(count, crowding) for count in _COUNTS]
    values = np.split(curves(np.concatenate([x.nodes for x in lines])), np.cumsum(_COUNTS)[:-1])
    found = np.array([line.weights @ x for line, x in zip(lines, values, strict=True)])
    errors = (np.abs(found - means) / (means + TINY)).max(axis=1)
    errors[:-1] = np.maximum(errors[:-1], errors[1:])
    return [line._replace(error=float(x)) for line, x in zip(lines, errors, strict=True)]


def lines_for(curves: Curves, tolerance: float, thrifty: bool) -> list[Line]:
    """Rules for some curves, of which the first is made for them and the others are smaller.

    `thrifty` says that nodes are worth saving, because they multiply those of other factors.

    Examples
    --------
    >>> line = lines_for(lambda x: np.exp(-1e4 * x)[:, None], 1e-9, False)[0]
    >>> round(float(line.weights @ np.exp(-1e4 * line.nodes)) * 1e4, 7)
    1.0
    """
    own, means = _by_panels(curves, tolerance)
    lines = _judged(curves, means, 0.0)
    if thrifty and lines[-1].error > tolerance:
        lines += [line for crowding in _CROWDINGS for line in _judged(curves, means, crowding)]
    return [own, *(line._replace(error=line.error + own.error) for line in lines)]


def smallest(lines: Sequence[Line], tolerance: float) -> Line:
    """The rule with the fewest nodes that is good enough, or else the first."""
    good = (line for line in lines if line.error <= tolerance)
    return min(good, key=lambda line: len(line.nodes), default=lines[0])
