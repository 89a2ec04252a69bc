"""A statsmodels fit as the model: its regressors, offset, family and estimates."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DesignError, warn
from .external import ExternalBasis
from .families import Family, family_of
from .pilot_terms import formula_basis

_FAMILIES = {"OLS": "gaussian", "WLS": "gaussian", "Logit": "binomial", "Poisson": "poisson"}
_FAMILIES |= {"Probit": "binomial(probit)"}
_CONSTANTS = ("const", "Intercept")


def is_fit(value: Any) -> bool:
    """Whether a value comes from statsmodels."""
    return type(value).__module__.startswith("statsmodels.")


def _by_columns(names: list[str]) -> ExternalBasis:
    variables = [name for name in names if name not in _CONSTANTS]

    def regressors(points: pd.DataFrame) -> Any:
        ones = np.ones(len(points))
        return np.column_stack([points[name] if name in variables else ones for name in names])

    return ExternalBasis(regressors, names, f"a fit on {', '.join(names)}", variables)


def _data(model: Any) -> pd.DataFrame:
    """The table that a formula was fitted to. statsmodels keeps no copy, so it may have changed."""
    frame: Any = getattr(model.data, "frame", None)
    if type(frame).__module__.startswith("polars."):
        frame = frame.to_dict(as_series=False)
    try:
        table = pd.DataFrame(frame)
    except (TypeError, ValueError):  # a dict may hold more than columns
        return pd.DataFrame()
    return table.loc[:, ~table.columns.duplicated()]


def _kept(model: Any, data: pd.DataFrame, rows: int) -> Any:
    """The places in `data` of the fit's rows; none if they cannot be told."""
    labels = getattr(model.data.orig_exog, "index", None)
    kept = np.setdiff1d(np.arange(len(data)), getattr(model.data, "missing_row_idx", ()))
    if labels is not None and data.index.is_unique and labels.isin(data.index).all():
        return data.index.get_indexer(labels)
    if len(data) == rows:
        return np.arange(rows)
    return kept if len(kept) == rows else kept[:0]


def _numbers(pilot: pd.DataFrame) -> dict[str, Any]:
    columns = pilot.select_dtypes("number").items() if len(pilot) else ()
    return {str(name): column.to_numpy(float, na_value=np.nan) for name, column in columns}


def _source(values: Any, pilot: pd.DataFrame) -> tuple[str, Any] | None:
    """The column of the data that some values are, or are the logarithm of."""
    for name, column in _numbers(pilot).items():
        for transform in (np.positive, np.log):
            with np.errstate(all="ignore"):
                if np.allclose(transform(column), values, 1e-12, 1e-12):
                    return name, transform
    return None


def _with_offset(basis: ExternalBasis, model: Any, pilot: pd.DataFrame) -> ExternalBasis:
    """statsmodels keeps an offset, and the logarithm of an exposure, only as numbers."""
    constant, sources = 0.0, []
    for role in ("offset", "exposure"):
        given = getattr(model, role, None)
        values = np.asarray(0.0 if given is None else given, dtype=float)
        if np.ptp(values) and (source := _source(values, pilot)):
            sources.append(source)
            continue
        constant += float(values.mean())
        if np.ptp(values):
            warn(
                "pilot_offset",
                f"the fit's {role} is not a column of its data, so every run is given the pilot's "
                "average on the scale of the link; if it varies with the factors, give the model "
                "as a formula with offset()",
            )

    def offset(points: pd.DataFrame) -> Any:
        terms = (transform(points[name].to_numpy(float)) for name, transform in sources)
        return sum(terms, np.full(len(points), constant))

    variables = list(dict.fromkeys([*(basis.variables or ()), *(name for name, _ in sources)]))
    return dataclasses.replace(basis, variables=variables, offset=offset)


def _spelt(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def _count(values: Any, pilot: pd.DataFrame, named: list[str]) -> str | None:
    """Some counts as one column of the data, or as the sum of two, or as one number."""
    columns = _numbers(pilot)
    sums = [named, *([name] for name in columns), *itertools.combinations(columns, 2)]
    for names in sums:
        if set(names) <= set(columns) and np.all(sum(columns[x] for x in names) == values):
            return " + ".join(map(_spelt, names))
    return None if np.ptp(values) else f"{values[0]:.17g}"


def _trials(model: Any, binomial: bool, pilot: pd.DataFrame, factors: Any) -> str | None:
    """The runs in a row of the pilot's table. statsmodels keeps them only as numbers."""
    roles = ["var_weights"] * binomial + ["freq_weights"]
    given = [getattr(model, role, None) for role in roles]
    counts = [np.asarray(x, dtype=float) for x in given if x is not None]
    if np.shape(model.data.orig_endog)[1:] == (2,):
        counts.insert(0, np.asarray(model.data.orig_endog, dtype=float).sum(axis=1))
    others = pilot.drop(columns=list(factors), errors="ignore")
    named = [str(name) for name in np.atleast_1d(model.endog_names)]
    found = [_count(values, others, named) for values in counts if (values != 1).any()]
    if len(found) == 1:
        return found[0]
    return " * ".join(f"({text})" for text in found) if found and all(found) else None


def _warn_of_weights(model: Any) -> None:
    # A GLM's own `weights` are those of its last iteration.
    role = "weights" if type(model).__name__ == "WLS" else "var_weights"
    weights = getattr(model, role, None)
    # remove_data() takes the weights, and leaves only the word that there were some.
    had = role == "weights" or getattr(model, "_has_var_weights", False)
    if had if weights is None else np.ptp(weights):
        warn(
            "pilot_weights",
            "the fit has weights, which the design does not use; if the variance is not constant, "
            "state it with design_model(variance=)",
        )


def read_fit(fit: Any, weighted: bool) -> tuple[ExternalBasis, Family, dict[str, float]]:
    """The basis, the family and the estimates. If `weighted`, the user has given a variance."""
    if not hasattr(fit, "params") or not hasattr(fit, "model"):
        raise DesignError(f"model is a statsmodels {type(fit).__name__}; pass the result of .fit()")
    model, kind = fit.model, type(fit.model).__name__
    estimates = np.asarray(fit.params, dtype=float)
    if kind == "GLM":
        family = family_of(model.family)
    elif kind == "NegativeBinomial" and model.loglike_method == "nb2":
        family = family_of(f"negative_binomial({1 / float(estimates[-1])!r})")
        estimates = estimates[:-1]
    elif kind in _FAMILIES:
        family = family_of(_FAMILIES[kind])
    else:
        raise DesignError(
            f"model is a statsmodels {kind} fit; the fits that can be read are OLS, WLS, GLM, "
            "Logit, Probit, Poisson and NegativeBinomial (nb2), so give this one as a formula"
        )
    labels = getattr(fit.params, "index", None)
    names = [str(name) for name in (model.exog_names if labels is None else labels)]
    names = names[: len(estimates)]
    # remove_data() may leave the matrix as the formula made it.
    held = model.data.orig_exog if model.exog is None else model.exog
    exog = np.empty((0, len(names))) if held is None else np.asarray(held, dtype=float)
    data = _data(model)
    kept = _kept(model, data, len(exog))
    layout = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if layout is None:
        basis = _by_columns(names)
    else:
        basis = formula_basis(layout, names, str(model.formula), data, kept, exog)
    # Binomial weights count trials, and say nothing of the variance of one.
    pilot, binomial = data.iloc[kept], family.name == "binomial"
    basis = dataclasses.replace(basis, trials=_trials(model, binomial, pilot, basis.variables))
    if not weighted and not binomial:
        _warn_of_weights(model)
    return (
        _with_offset(basis, model, pilot),
        family,
        dict(zip(names, estimates.tolist(), strict=False)),
    )
