"""A pole between two candidates, where no candidate shows it and a design would crowd round it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...criteria.whitening import spread_sample
from ...errors import warn
from ..formulas.machine import numeric, with_divisors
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


def _crossing(
    tree: Node, which: int, known: Mapping[str, Any], below: Columns, above: Columns
) -> Columns:
    """The last point, on the way from `below` to `above`, at which a divisor is negative."""
    for _ in range(_HALVINGS):
        middle = below | {name: (below[name] + x) / 2 for name, x in above.items()}
        if np.all(with_divisors(tree, {**known, **middle})[1][which] < 0):
            below = middle
        else:
            above = {name: middle[name] for name in above}
    return below


def _pole(model: Model, tree: Node, columns: Columns, count: int) -> str | None:
    """Where a tree is infinite among some candidates, in words."""
    fixed, theta = model.response.fixed, None if model.linear else model.theta

    def known(scenarios: slice) -> dict[str, Any]:
        return fixed | (parameter_values(theta.names, theta.values[scenarios]) if theta else {})

    values, divisors = with_divisors(tree, known(slice(None)) | columns)
    shape = (model.size, count)
    signed = {at: np.broadcast_to(x, shape) for at, x in enumerate(divisors) if (x < 0).any()}
    for which, divisor in signed.items():
        for scenario in np.flatnonzero((divisor < 0).any(axis=1) & (divisor > 0).any(axis=1))[:3]:
            low, high = np.nanargmin(divisor[scenario]), np.nanargmax(divisor[scenario])
            local = known(slice(scenario, scenario + 1))
            below = {name: column[[low]] for name, column in columns.items()}
            above = {name: columns[name][[high]] for name in model.space.intervals}
            point = _crossing(tree, which, local, below, above)
            usual = np.abs(np.broadcast_to(numeric(values, tree), shape)[scenario])
            size = np.abs(numeric(with_divisors(tree, local | point)[0], tree))
            if np.all(size > _HUGE * np.median(usual[usual > 0] if usual.any() else usual)):
                block = Block.of(point)
                if all(isinstance(x.given, str) and x.holds(block)[0] for x in model.space.where):
                    return block.describe(0) + model.scenario_words(int(scenario))
    return None


def warn_of_poles(model: Model) -> bool:
    """Tell of a kink at the guess, and say whether a divisor passes through 0 in the space."""
    if model.kink and model.size == 1:
        warn("kink", f"the guess in theta {model.kink}")
    trees = [parse(text).right for text in model.spec.texts if not model.linear or "/" in text]
    if model.linear:
        trees = [node for tree in trees for node in tree.walk() if node.function == "I"]
        trees = [tree for tree in trees if "/" in tree.spelling()]
    if not trees or not model.space.intervals:
        return False
    candidates = model.space.candidates
    sample, last = spread_sample(candidates.size, _SAMPLE), candidates.size - 1
    sample = np.append(sample[sample < last], last)
    for tree in trees:
        if place := _pole(model, tree, candidates.columns(sample), len(sample)):
            remedy = "narrow the space"
            if not model.linear:
                remedy += ", or correct theta (a positive parameter needs a log-normal prior)"
            warn(
                "pole",
                f"the model divides by 0 between the candidates, near {place}, which draws runs "
                f"to that place; {remedy}",
            )
            return True
    return False
