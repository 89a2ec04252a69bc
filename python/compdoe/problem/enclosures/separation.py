"""A sum of squares that falls into groups of factors, but for small cross terms.

With each group's columns at some reference values r, and u_g the change in Bᵀf that group g makes,

    ‖Bᵀf‖² = Σ_g ‖Bᵀr + u_g‖² − (groups − 1)·‖Bᵀr‖² + Σ_{g≠h} u_g·u_h,

so each group can be bounded alone. An optimal design for an additive model has no cross terms.
"""

from collections.abc import Iterable

import numpy as np

from ...criteria.arrays import Array
from .evaluation import Evaluation
from .graph import Term
from .intervals import ROUNDING
from .search import Budget, Search
from .sensitivity import Sensitivity, project
from .squares import Part
from .taylor import SAFETY

#: With fewer groups, the boxes of the whole are few enough.
_LEAST_GROUPS = 3
#: The changes in a group's columns are bounded on its space halved this many times.
_HALVINGS = 5
#: The groups' bounds may together exceed their maxima by this share of the level's distance from 1.
_SHARE = 0.25

Group = frozenset[Term]


def _groups(terms: Iterable[Term]) -> list[Group]:
    found: list[Group] = []
    for factors in (x.factors for x in terms if x.factors):
        joined = factors.union(*(group for group in found if group & factors))
        found = [group for group in found if not group & factors] + [joined]
    return found


def _alone(whole: Sensitivity, group: Group, references: list[Array]) -> Sensitivity:
    """With the columns of the other groups at their reference values."""
    lift, parts = whole.translator.graph.lift, []
    for part, values in zip(whole.parts, references, strict=True):
        row = [x if x.factors <= group else lift(r) for x, r in zip(part.row, values, strict=True)]
        parts.append(part._replace(row=row))
    walls = [wall for wall in whole.walls if wall.term.factors & group]
    return Sensitivity(whole.translator, parts, whole.scale, walls)


def _changes(on: Evaluation, part: Part, group: Group, reference: Array) -> tuple[Array, Array]:
    """Set a group's reference values; and give V and z such that its u is in V·[−z, z]."""
    width = part.factor.shape[2]
    if not (own := [at for at, x in enumerate(part.row) if x.factors & group]):
        return np.zeros((width, 0)), np.zeros(0)
    reference[own] = np.nan_to_num([on.taylor(part.row[at]).coefficients[0].mean() for at in own])
    rows = [on.taylor(part.row[at] - reference[at]) for at in own]
    # Along the singular vectors the changes are about as large as they look, in any units.
    left, sizes, right = np.linalg.svd(factor := part.factor[0, own], full_matrices=False)
    left = left * sizes
    missed = abs(factor - left @ right) + ROUNDING * (len(own) + 1) * abs(left) @ abs(right)
    _, vectors, errors = project(on, rows, left[None])
    rest = np.array([np.max(x.range().largest) for x in rows]) @ missed
    reach = (abs(vectors).sum(axis=2) + errors).max(axis=(0, 1))
    return np.hstack([right.T, np.eye(width)]), np.concatenate([reach, rest])


def _cross_terms(changes: list[tuple[Array, Array]]) -> float:
    """A bound on the size of Σ_{g≠h} u_g·u_h, where V ends in the identity."""
    width = len(changes[0][0])
    main = [v[:, :-width] * z[:-width] for v, z in changes if len(z)]
    rest = sum((z[-width:] for _, z in changes if len(z)), np.zeros(width))
    owners = np.repeat(np.arange(len(main)), [x.shape[1] for x in main])
    stacked = np.hstack([np.zeros((width, 0)), *main])
    reach = abs(stacked).sum(axis=1)
    products = abs(stacked.T @ stacked)[owners[:, None] != owners].sum()
    return float(products + rest @ (2 * reach + rest) + ROUNDING * (width + 2) * reach @ reach)


def separately(
    whole: Sensitivity, level: float, room: float, budget: Budget
) -> tuple[float, Array]:
    """A bound, unless the cross terms are larger than `room`; and the best point that was seen."""
    nothing = np.inf, np.empty((0, len(whole.translator.factors)))
    scales = [part.weight * whole.scale for part in whole.parts]
    if any(x.rational is None for x in scales) or any(len(x.factor) > 1 for x in whole.parts):
        return nothing
    columns = [x for part in whole.parts for x in part.row]
    groups = _groups([*columns, *(wall.term for wall in whole.walls)])
    if len(groups) < _LEAST_GROUPS:
        return nothing
    references = [np.zeros(len(part.row)) for part in whole.parts]
    changes = []
    for group in groups:
        layout = _alone(whole, group, references).layout
        on = Evaluation(layout, layout.pieces(_HALVINGS))
        pairs = zip(whole.parts, references, strict=True)
        changes.append([_changes(on, part, group, reference) for part, reference in pairs])
        budget.spend(on)
    each = zip(scales, zip(*changes, strict=True), strict=True)
    cross = SAFETY * sum(float(x.range.largest) * _cross_terms(list(found)) for x, found in each)
    if not cross < room:
        return nothing
    still = _alone(whole, frozenset(), references)
    base = float(still.bounds(Evaluation(still.layout, still.layout.root), np.inf)[1][0])
    tolerance = _SHARE * max(abs(level - 1), 1e-9) / len(groups)
    bounds, point = [cross, -(len(groups) - 1) * base], np.zeros(nothing[1].shape[1])
    for group in groups:
        search = Search(_alone(whole, group, references), -np.inf, budget)
        best = search.climb(tolerance)
        own = [x in group or group is groups[0] for x in whole.translator.factors.values()]
        point[own] = best[0, own] if len(best) else np.nan
        bounds.append(search.bound)
    bound = sum(bounds) + ROUNDING * len(bounds) * sum(map(abs, bounds))
    return float(np.fmin(bound, np.inf)), point[None][: int(np.isfinite(point).all())]
