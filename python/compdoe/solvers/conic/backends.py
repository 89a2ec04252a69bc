"""The four conic solvers: their options, their limits and their ways of failing."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from ...errors import DesignError
from ...process import muted_output, muted_warnings
from ..contract import Breakdown

Options = dict[str, Any]

#: The response codes that MOSEK keeps for troubles with a licence.
_LICENCE_CODES = range(1000, 1030)
#: Neighbouring candidates are nearly dependent. At Clarabel's default of 1e-8, K stalls near 1e-6.
_REGULARISATION = 3e-7
#: Steps after which a new centre helps more than further ones, and the roughest answer from ECOS.
_SCS_STEPS, _ECOS_STEPS, _ECOS_ROUGHEST = 5000, 200, 0.1
#: The seconds that SCS gets when none are left, since it reads a limit of 0 as none.
_INSTANT = 1e-3


def _clarabel(accuracy: float, seconds: float) -> Options:
    options: Options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
    # We measure every answer ourselves, so a rough one is worth more than a failure.
    options |= {f"reduced_{name}": 1.0 for name in options}
    options["static_regularization_constant"] = _REGULARISATION
    # The blocks are dense, and rebuilding the dual of a decomposed one costs digits. The oldest
    # releases that CVXPY allows have no such setting.
    if hasattr(import_module("clarabel").DefaultSettings(), "chordal_decomposition_enable"):
        options["chordal_decomposition_enable"] = False
    return {**options, "time_limit": seconds}


def _scs(accuracy: float, seconds: float) -> Options:
    limit = max(seconds, _INSTANT) if np.isfinite(seconds) else 0.0
    options: Options = dict.fromkeys(("eps_abs", "eps_rel"), accuracy)
    return {**options, "max_iters": _SCS_STEPS, "time_limit_secs": limit}


def _mosek(accuracy: float, seconds: float) -> Options:
    names = ("PFEAS", "DFEAS", "REL_GAP")
    parameters = {f"MSK_DPAR_INTPNT_CO_TOL_{name}": accuracy for name in names}
    if np.isfinite(seconds):
        parameters["MSK_DPAR_OPTIMIZER_MAX_TIME"] = seconds
    # After a stall or at the time limit MOSEK calls its last iterate "unknown".
    return {"mosek_params": parameters, "accept_unknown": True}


def _ecos(accuracy: float, seconds: float) -> Options:
    # ECOS has no time limit, so the clock is read only between its solves.
    options: Options = dict.fromkeys(("abstol", "reltol", "feastol"), accuracy)
    options |= {f"{name}_inacc": _ECOS_ROUGHEST for name in options}
    return {**options, "max_iters": _ECOS_STEPS}


@dataclass(frozen=True)
class Backend:
    """A solver that CVXPY drives.

    Parameters
    ----------
    name
        As in `solver=`, which is also the name of its Python package.
    options
        Its settings for an accuracy and a time limit.
    semidefinite
        Whether it has the cone of positive semidefinite matrices.
    interrupted
        For one that traps Ctrl-C itself: the entry of its report, and the code, that say so.
    """

    name: str
    options: Callable[[float, float], Options]
    semidefinite: bool = True
    interrupted: tuple[str, int] | None = None

    def require(self) -> None:
        """Refuse a solver that is not installed."""
        try:
            import_module(self.name)
        except ImportError as error:
            raise DesignError(
                f"solver='{self.name}' needs the Python package {self.name}, which cannot be "
                f"imported ({error}); install it with `pip install {self.name}` in the Python "
                "that runs compdoe, or choose another solver"
            ) from None

    def solve(self, problem: Any, accuracy: float, seconds: float) -> None:
        """Give values to a CVXPY problem's variables and duals, in silence, or raise."""
        from cvxpy.error import SolverError
        from cvxpy.settings import SOLUTION_PRESENT

        options = self.options(accuracy, seconds)
        try:
            with muted_warnings, muted_output:
                # These are the three steps of `problem.solve`, which hides the solver's report.
                data, chain, inverse = problem.get_problem_data(
                    self.name.upper(), solver_opts=options
                )
                report = chain.solve_via_data(problem, data, solver_opts=options)
                if self.interrupted and report["info"][self.interrupted[0]] == self.interrupted[1]:
                    raise KeyboardInterrupt
                problem.unpack_results(report, chain, inverse)
        except (SolverError, ValueError) as error:
            raise Breakdown(f"{self.name} could not solve the conic program") from error
        except BaseException as error:
            # Neither class can be named without importing its solver.
            if type(error).__name__ == "PanicException":
                raise Breakdown(f"{self.name} could not solve the conic program") from error
            if type(error).__module__.split(".")[0] == "mosek":
                raise _mosek_failure(error) from None
            raise
        if problem.status not in SOLUTION_PRESENT:
            raise Breakdown(f"{self.name} ended with the status '{problem.status}'")


def _mosek_failure(error: Any) -> Exception:
    said = " ".join(str(error).split())
    if int(getattr(error, "errno", 0)) not in _LICENCE_CODES:
        return Breakdown(f"mosek could not solve the conic program: {said}")
    return DesignError(
        f"solver='mosek' needs a MOSEK licence, and found no valid one ({said}). Put your "
        "licence at mosek/mosek.lic in your home directory, or its path in the environment "
        "variable MOSEKLM_LICENSE_FILE; or leave out solver to use Clarabel, which needs none"
    )


BACKENDS = {
    "clarabel": Backend("clarabel", _clarabel),
    "scs": Backend("scs", _scs, interrupted=("status_val", -5)),
    "mosek": Backend("mosek", _mosek),
    "ecos": Backend("ecos", _ecos, semidefinite=False, interrupted=("exitFlag", -4)),
}
