"""A whole program in CVXPY: the objective of (9a) or (15b), and its elastic floors."""

import cvxpy as cp
import numpy as np

from ...criteria import Dual, Program
from ...criteria.arrays import Array, Indices
from ..contract import Breakdown
from .backends import Backend
from .hypographs import Hypograph, hypograph, stacked
from .moments import ConicForm
from .parametric import Parametric
from .towers import below_geometric


def _parametric(program: Parametric, conic: ConicForm) -> Hypograph:
    """v₁ − r·v₂, where v₂ ≥ η₂^(−s) says that a geometric mean of v₂ and η₂ is at least 1."""
    pair, exponent = stacked(program.pair.parts, program.pair.optima, conic), program.exponent
    loss = cp.Variable(1)
    weights = np.array([1, exponent]) / (1 + exponent)
    conic.add(below_geometric(np.ones(1), cp.hstack([loss, pair.relative[1:]]), weights))
    price = program.ratio * pair.scales[1] ** -exponent
    return Hypograph(pair.scales[0] * pair.relative[:1] - price * loss, np.ones(1), pair.dual)


def solve_around(
    program: Program,
    indices: Indices,
    centre: Array,
    backend: Backend,
    accuracy: float,
    seconds: float,
) -> tuple[Array, Dual, float]:
    """One conic solve, scaled around a design: the shares, the dual and the claimed shortfall."""
    conic = ConicForm(program, indices, centre, backend.semidefinite)
    if isinstance(program, Parametric):
        objective = _parametric(program, conic)
    else:
        objective = hypograph(program.objective, conic)
    unit = float(objective.scales[0])
    merit, shortfall, floors = objective.relative[0], cp.Variable(nonneg=True), None
    if program.floors:
        levels = program.levels / program.scales + program.aim
        floors = stacked(program.criteria[1:], program.scales, conic)
        conic.add(floors.relative >= (levels - shortfall) / floors.scales)
        merit = merit - program.penalty / unit * shortfall
    backend.solve(cp.Problem(cp.Maximize(merit), conic.constraints), accuracy, seconds)

    if any(constraint.dual_value is None for constraint in conic.constraints):
        raise Breakdown(f"{backend.name} gave no dual solution")
    shares = conic.units * np.maximum(conic.amounts.value, 0.0)
    if not 0 < shares.sum() < np.inf:
        raise Breakdown(f"{backend.name} gave no design")
    shares = program.allocation.fit(indices, shares)
    if floors is None:
        return shares, Dual(objective.dual(), np.empty(0), (), program.kappa), 0.0
    prices, parts = floors.dual()
    dual = Dual(objective.dual(), prices * unit / program.scales, parts, program.kappa)
    return shares, dual, float(shortfall.value)
