"""A pole or a kink between two candidates, which none shows and a design would crowd round."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ...criteria.whitening import spread_sample
from ...errors import warn
from ..formulas.machine import branch_margins, numeric, with_divisors
from ..formulas.parser import parse
from ..formulas.tree import Node
from ..units.columns import Columns
from ..units.points import Block
from .model import Model
from .predictors import parameter_values

#: After so many halvings a pole is far above this multiple of a formula's usual size.
_HALVINGS, _HUGE = 36, 1e6
#: A divisor that changes sign does so between some two of this many candidates and the last.
_SAMPLE = 64
#: A kink shows only at a point that is on it but for rounding.
_TO_LAST_DIGIT = 64


def _crossing(
    signed: Callable[[Columns], Any], below: Columns, above: Columns, halvings: int
) -> Columns:
    """The last point, on the way from `below` to `above`, at which `signed` is negative."""
    for _ in range(halvings):
        middle = below | {name: (below[name] + x) / 2 for name, x in above.items()}
        if np.all(signed(middle) < 0):
            below = middle
        else:
            above = {name: middle[name] for name in above}
    return below


def _ends(model: Model, columns: Columns, signs: Array) -> tuple[Columns, Columns]:
    """The candidate where `signs` is least, and the intervals' values where it is greatest."""
    low, high = np.nanargmin(signs), np.nanargmax(signs)
    below = {name: column[[low]] for name, column in columns.items()}
    return below, {name: columns[name][[high]] for name in model.space.intervals}


def _allowed(model: Model, block: Block) -> bool:
    return all(isinstance(x.given, str) and x.holds(block)[0] for x in model.space.where)


def _seek_kink(model: Model, tree: Node, columns: Columns, count: int) -> None:
    """Show the model each place where a tree changes branch, so that it notes any kink there."""
    assert model.theta is not None
    names, thetas = model.theta.names, model.theta.values
    known = model.response.fixed | parameter_values(names, thetas)

    def margin(which: int, at: Columns) -> Any:
        return branch_margins(tree, known | at, names)[which]

    for which, found in enumerate(branch_margins(tree, known | columns, names)):
        signs = np.broadcast_to(found, count)
        if (signs < 0).any() and (signs > 0).any():
            ends = _ends(model, columns, signs)
            block = Block.of(_crossing(partial(margin, which), *ends, _TO_LAST_DIGIT))
            if _allowed(model, block):
                model.predictor(block, thetas)


def _pole(model: Model, tree: Node, columns: Columns, count: int) -> str | None:
    """Where a tree is infinite among some candidates, in words."""
    fixed, theta = model.response.fixed, None if model.linear else model.theta

    def known(scenarios: slice) -> dict[str, Any]:
        return fixed | (parameter_values(theta.names, theta.values[scenarios]) if theta else {})

    def divisor_at(local: dict[str, Any], which: int, at: Columns) -> Any:
        return with_divisors(tree, local | at)[1][which]

    values, divisors = with_divisors(tree, known(slice(None)) | columns)
    shape = (model.size, count)
    signed = {at: np.broadcast_to(x, shape) for at, x in enumerate(divisors) if (x < 0).any()}
    for which, divisor in signed.items():
        for scenario in np.flatnonzero((divisor < 0).any(axis=1) & (divisor > 0).any(axis=1))[:3]:
            local = known(slice(scenario, scenario + 1))
            ends = _ends(model, columns, divisor[scenario])
            point = _crossing(partial(divisor_at, local, which), *ends, _HALVINGS)
            usual = np.abs(np.broadcast_to(numeric(values, tree), shape)[scenario])
            size = np.abs(numeric(with_divisors(tree, local | point)[0], tree))
            if np.all(size > _HUGE * np.median(usual[usual > 0] if usual.any() else usual)):
                block = Block.of(point)
                if _allowed(model, block):
                    return block.describe(0) + model.scenario_words(int(scenario))
    return None


def _sample(model: Model) -> tuple[Columns, int]:
    candidates = model.space.candidates
    sample, last = spread_sample(candidates.size, _SAMPLE), candidates.size - 1
    sample = np.append(sample[sample < last], last)
    return candidates.columns(sample), len(sample)


def _warn_of_kink(model: Model) -> bool:
    if model.size > 1 or model.predictor.kinks is None:
        return False
    if not model.kink and model.space.intervals and not model.predictor.opaque:
        for text in model.spec.texts:
            _seek_kink(model, parse(text).right, *_sample(model))
    if model.kink:
        warn("kink", f"the guess in theta {model.kink}")
    return bool(model.kink)


def warn_of_poles(model: Model) -> bool:
    """Tell of a pole, or of a kink at the guess, and say whether there is either.

    A search of the region would put runs as close to them as the arithmetic allows.
    """
    kinked = _warn_of_kink(model)
    trees = [parse(text).right for text in model.spec.texts if not model.linear or "/" in text]
    if model.linear:
        trees = [node for tree in trees for node in tree.walk() if node.function == "I"]
        trees = [tree for tree in trees if "/" in tree.spelling()]
    if not trees or not model.space.intervals:
        return kinked
    sample = _sample(model)
    for tree in trees:
        if place := _pole(model, tree, *sample):
            remedy = "narrow the space"
            if not model.linear:
                remedy += ", or correct theta (a positive parameter needs a log-normal prior)"
            warn(
                "pole",
                f"the model divides by 0 between the candidates, near {place}, which draws runs "
                f"to that place; {remedy}",
            )
            return True
    return kinked
