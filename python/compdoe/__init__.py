"""Compound optimal design of experiments, with a proof of optimality."""

import sys
from typing import TYPE_CHECKING, Any

from .api import compound_design, evaluate_design, optimal_design, pareto_front
from .errors import DesignError, DesignWarning
from .problem import criterion, design_model, design_prior, design_space, discrete
from .process import ignoring_flags as _ignoring_flags
from .results.comparison import compare_designs, efficiencies, robustness
from .results.front import front_design
from .results.precision import standard_errors
from .results.proof import certificate, sensitivities
from .results.rounding import round_design
from .results.runs import run_sheet
from .results.tables import as_tuple, glance, information_matrix, search_trace
from .storage import load_design, save_design

if TYPE_CHECKING:
    from .present import plot, read_runs, write_report, write_runs

__version__ = "0.1.0"

__all__ = [
    "DesignError",
    "DesignWarning",
    "as_tuple",
    "certificate",
    "compare_designs",
    "compound_design",
    "criterion",
    "design_model",
    "design_prior",
    "design_space",
    "discrete",
    "efficiencies",
    "evaluate_design",
    "front_design",
    "glance",
    "information_matrix",
    "load_design",
    "optimal_design",
    "pareto_front",
    "plot",
    "read_runs",
    "robustness",
    "round_design",
    "run_sheet",
    "save_design",
    "search_trace",
    "sensitivities",
    "standard_errors",
    "write_report",
    "write_runs",
]


def _publish(name: str, verb: Any) -> object:
    """Put a verb in this module, behind the door that every verb shares."""
    public = globals()[name] = _ignoring_flags(verb)
    # pickle looks for a function in the module that defines it.
    setattr(sys.modules[verb.__module__], name, public)
    return public


for _name in __all__:
    if _name.islower() and _name in globals():
        _publish(_name, globals()[_name])


def __getattr__(name: str) -> object:
    """Plots, reports and spreadsheets load on first use, since many programs need none."""
    if name not in __all__:
        raise AttributeError(f"module 'compdoe' has no attribute {name!r}")
    from . import present

    return _publish(name, getattr(present, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
