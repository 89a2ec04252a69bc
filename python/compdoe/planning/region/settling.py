"""From the clusters that a search leaves to single points, placed to their last digits.

The criterion is flat at its optimum, so its value fixes a point only to the square root of its
accuracy. The slope of the sensitivity, which is zero there, fixes it far better.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...criteria import Compound
from ...criteria.arrays import Array, Indices, transposed
from ...problem.domains.support import distinct
from ...solvers.contract import Breakdown, Settings
from ...solvers.neighbours import NEAR
from ..solve import finish
from .search import Found, Search

#: The most free settings that are polished or repaired, each of which costs two rows a step.
MAX_FREEDOMS = 600
#: Ever stricter ideas of which points are neighbours, as relative distances of their rows.
NEARNESS = (NEAR, 0.05, 1e-2, 1e-3, 1e-5)


def reweighed(search: Search, design: Found, settings: Settings) -> Found:
    """The best weights on a design's own points."""
    rows, positions = distinct(design.settings)
    compound, start = search.compound(rows), design.solution(positions)
    found = finish(compound, replace(start, duals=design.duals), settings)
    value = compound.score(*found.design)
    return Found(rows[found.indices], found.shares, None, value, design.duals)


def _shifted(rows: Array, owners: Indices, moves: Array, amounts: Array) -> Array:
    result = rows.copy()
    np.add.at(result, owners, moves * amounts[:, None])
    return result


def _probed(search: Search, rows: Array, owners: Indices, moves: Array) -> tuple[Compound, Indices]:
    """The compound on some rows, and the (2, k) numbers of the points a move to either side."""
    compound = search.compound(rows, np.concatenate([rows[owners] + moves, rows[owners] - moves]))
    return compound, compound.allocation.size + np.arange(2 * len(owners)).reshape(2, -1)


def _estimable(search: Search, design: Found) -> Found:
    """Move a singular design's points until their rows span its targets, by Gauss and Newton."""
    rows = design.settings
    owners, moves = search.continuum.freedoms(rows)
    for _ in range(5 if 0 < len(owners) <= MAX_FREEDOMS else 0):
        compound, probes = _probed(search, rows, owners, moves)
        # The first design is the present one, and each other has one of the moves.
        designs = np.tile(np.arange(len(rows)), (len(owners) + 1, 1))
        designs[1 + np.arange(len(owners)), owners] = probes[0]
        shares, misses = np.ones(designs.shape) / len(rows), []
        for leaf in compound.leaves:
            if leaf.span is not None and leaf.span.shape[-1] < leaf.whitening.parameters:
                _, sizes, right = np.linalg.svd(
                    leaf.whitening.weighted(designs, shares) @ leaf.whitening.basis,
                    full_matrices=False,
                )
                kept = right * (sizes[0] > 1e-3 * sizes[0, :, :1])[..., None]
                missed = leaf.span - transposed(kept) @ (kept @ leaf.span)
                misses.append(missed.reshape(len(designs), -1))
        table = np.concatenate(misses, axis=1) if misses else np.zeros((1, 1))
        if not 1e-14 < np.abs(table[0]).max() < 1e-2:
            break
        amounts = np.linalg.lstsq((table[1:] - table[0]).T, -table[0], rcond=1e-4)[0]
        rows = search.continuum.pulled_in(_shifted(rows, owners, moves, amounts), rows)
    return replace(design, settings=rows)


def _polished(search: Search, design: Found, settings: Settings) -> Found:
    """Quasi-Newton steps on the settings, with the weights solved afresh at each.

    By the envelope theorem the gradient is each point's share times its sensitivity's slope.
    """
    owners, moves = search.continuum.freedoms(design.settings)
    if not 0 < len(owners) <= MAX_FREEDOMS or not search.whole.concave:
        return design
    indices, rows, shares = np.arange(len(design.settings)), design.settings, design.shares
    best, least, step, inverse, before = design, np.inf, np.empty(0), np.empty(0), np.empty(0)
    for _ in range(12):
        compound, probes = _probed(search, rows, owners, moves)
        program = replace(compound.program(), aim=1e-12)
        program.generate(indices, shares)
        if any(
            whitening.inverse(indices, shares).null is not None for whitening in program.whitenings
        ):
            break
        result = settings.shortcut and settings.shortcut(program, indices, shares, 1e-13)
        result = result or settings.inner(program, indices, shares, 1e-13, 1e-3, settings.clock)
        shares, majorant = result.shares / result.shares.sum(), program.majorant(result.dual)
        value = compound.score(indices, shares)
        if not value > 0 or not shares.min() > 0:
            break
        ahead, behind, here = (majorant.at(at) / value for at in (*probes, owners))
        gradient = shares[owners] * (ahead - behind) / 2
        if len(step):
            change = before - gradient
            if step @ change <= 0:
                break
            turn = np.eye(len(step)) - np.outer(step, change) / (step @ change)
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
        else:
            scales = 1 / (shares[owners] * np.maximum(2 * here - ahead - behind, 1e-13))
            inverse = np.diag(scales / 2)
        promise = float(scales @ gradient**2)
        if promise < least and value >= design.value * (1 - settings.tol):
            best, least = Found(rows, shares, None, value, design.duals), promise
        step, before = inverse @ gradient, gradient
        if np.abs(step).max() < 1e-5 or settings.clock.expired():
            break
        rows = _shifted(rows, owners, moves, step)
        if not (
            search.continuum.allows(rows[owners] + moves)
            & search.continuum.allows(rows[owners] - moves)
        ).all():
            break
    return best


def settle(search: Search, design: Found, settings: Settings, loss: float) -> Found:
    """The design with its neighbours merged, as far as that costs no more than a share `loss`."""
    excess, design = design.excess, reweighed(search, design, settings)
    least, tried = design.value * (1 - loss), {len(design.settings)}
    for near in NEARNESS:
        joined = search.merged(design, near)
        if len(joined.settings) not in tried:
            tried.add(len(joined.settings))
            joined = reweighed(search, _estimable(search, joined), settings)
            if joined.value >= least:
                design = joined
                break
    with suppress(Breakdown):
        design = _polished(search, design, settings)
    return replace(design, excess=excess)
