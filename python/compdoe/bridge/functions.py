"""The functions that R may call, by name."""

import importlib
from collections.abc import Callable
from typing import Any

from ..present.plots.plot import plot_data
from ..problem.formulas import agreement

_PACKAGE = importlib.import_module("..", __package__)


def _columns(columns: dict[str, list[Any]] | None) -> dict[str, agreement.Value]:
    """R gives each column as its kind, and then its levels."""
    return {name: agreement.Value(x[0], x[1:]) for name, x in (columns or {}).items()}


def _reads_expression(text: str, columns: Any, rule: bool) -> bool:
    return agreement.reads_expression(text, _columns(columns), rule)


def _reads_terms(text: str, columns: Any, labels: list[str], treatment: bool) -> bool:
    return agreement.reads_terms(text, _columns(columns), labels, treatment)


def _terms_for(text: str, columns: Any) -> str | None:
    return agreement.terms_for(text, _columns(columns))


def _check(spec: object) -> None:
    """Do nothing: a spec has been validated by the time that it is decoded."""


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(_PACKAGE, name) for name in _PACKAGE.__all__ if name.islower()},
    "about": lambda: {"version": _PACKAGE.__version__},
    "check": _check,
    "plot_data": plot_data,
    "reads_expression": _reads_expression,
    "reads_terms": _reads_terms,
    "terms_for": _terms_for,
}
