"""From the user's `method`, `solver` and `control` to the settings of a solve."""

from dataclasses import replace

from ..problem import Request
from ..solvers.clock import Clock
from ..solvers.conic import conic_solver, dense_limit
from ..solvers.contract import Settings
from ..solvers.weights.interior import interior_point
from ..solvers.weights.newton import newton


def settings_for(request: Request) -> Settings:
    """The settings of a request. Their clock starts now."""
    control = request.control
    concave = all(spec.kind.concave for spec in request.criteria)
    settings = Settings(
        inner=interior_point,
        fallback=conic_solver("clarabel"),
        shortcut=newton,
        tol=control.tol if concave else min(control.tol, control.k_tol),
        k_tol=control.k_tol,
        min_weight=control.min_weight,
        seed=control.seed or 0,
        clock=Clock(control.time_limit, control.progress),
    )
    if request.method == "auto":
        return settings
    name = request.solver or "clarabel"
    inner, dense = conic_solver(name), dense_limit(name)
    return replace(settings, inner=inner, fallback=None, shortcut=None, dense=dense)
