"""The functions that R may call, by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import __version__, api, present, results, storage
from ..problem.formulas import agreement


def _about() -> dict[str, Any]:
    return {"version": __version__}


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


_VERBS = (api.compound_design, api.evaluate_design, api.optimal_design, api.pareto_front)

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(layer, name)
        for layer in (results, storage, present)
        for name in layer.__all__
    },
    **{verb.__name__: verb for verb in _VERBS},
    "about": _about,
    "check": _check,
    "reads_expression": _reads_expression,
    "reads_terms": _reads_terms,
    "terms_for": _terms_for,
}
