"""A statsmodels fit as the model: its regressors, offset, family and estimates."""

import dataclasses
import importlib
import itertools
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DesignError, warn
from .external import ExternalBasis
from .families import family_of

_FAMILIES = {"OLS": "gaussian", "WLS": "gaussian", "Logit": "binomial", "Poisson": "poisson"}
_FAMILIES |= {"Probit": "binomial(probit)"}
_CONSTANTS = ("const", "Intercept")


def is_fit(value: Any) -> bool:
    """Whether a value comes from statsmodels."""
    return type(value).__module__.startswith("statsmodels.")


def _variables(code: str, columns: Any) -> list[str]:
    """The columns that a fit's terms read: by their bare names, or in Q("...") or backticks."""
    bare = re.sub(r""""[^"]*"|'[^']*'|`[^`]*`""", "", code)
    found = set(re.findall(r"(?<![\w.])\w+\b(?!\s*\(|\s*=[^=])", bare))
    found |= {*re.findall(r"""Q\(\s*["'](.*?)["']\s*\)""", code), *re.findall("`([^`]*)`", code)}
    return [name for name in columns if name in found]


def _by_formula(layout: Any, names: list[str], text: str, columns: Any) -> ExternalBasis:
    """The fit's own transforms, with the knots, centres and contrasts that it learnt."""
    by_patsy = hasattr(layout, "factor_infos")
    if by_patsy:
        variables = _variables(" ".join(factor.name() for factor in layout.factor_infos), columns)
    else:
        variables = [name for name in columns if name in layout.required_variables]

    def regressors(points: pd.DataFrame) -> Any:
        # The fit has its own order of levels, and would refuse a column that declares another.
        plain = points.astype(dict.fromkeys(points.select_dtypes("category").columns, object))
        if by_patsy:
            patsy = importlib.import_module("patsy")
            return patsy.build_design_matrices(
                [layout], plain, NA_action=patsy.NAAction("raise", [])
            )[0]
        with warnings.catch_warnings():
            # Otherwise formulaic would take an unknown level for the reference level.
            mismatch = importlib.import_module("formulaic.errors").DataMismatchWarning
            warnings.simplefilter("error", mismatch)
            return layout.get_model_matrix(plain, na_action="ignore")

    return ExternalBasis(regressors, names, text, variables)


def _by_columns(names: list[str]) -> ExternalBasis:
    variables = [name for name in names if name not in _CONSTANTS]

    def regressors(points: pd.DataFrame) -> Any:
        ones = np.ones(len(points))
        return np.column_stack([points[name] if name in variables else ones for name in names])

    return ExternalBasis(regressors, names, f"a fit on {', '.join(names)}", variables)


def _pilot(model: Any) -> pd.DataFrame:
    """The rows of the data that a formula was fitted to; none if they cannot be told."""
    frame, kept = pd.DataFrame(getattr(model.data, "frame", None)), model.data.row_labels
    if len(frame) == len(model.exog):
        return frame
    known = kept is not None and frame.index.is_unique and pd.Index(kept).isin(frame.index).all()
    return frame.loc[kept] if known else pd.DataFrame()


def _check_pointwise(basis: ExternalBasis, pilot: pd.DataFrame, exog: Any) -> None:
    """A term such as I(x - x.mean()) would be computed afresh from the candidates."""
    for row in {0, len(pilot) // 2, len(pilot) - 1} if len(pilot) else ():
        try:
            with np.errstate(all="ignore"):
                alone = np.asarray(basis.function(pilot.iloc[[row]]), dtype=float)[0]
        except Exception:  # the fit's own error comes when it meets the candidates
            return
        for at in np.flatnonzero(~(np.abs(alone - exog[row]) <= 1e-8 * np.abs(exog).max(axis=0))):
            raise DesignError(
                f"in the fit {basis.text}, the value of column {at + 1} at a point depends on the "
                "other points; refit it with center(), standardize() or plain numbers"
            )


def _source(values: Any, pilot: pd.DataFrame) -> tuple[str, Any] | None:
    """The column of the data that some values are, or are the logarithm of."""
    for name, column in pilot.select_dtypes("number").items():
        for transform in (np.positive, np.log):
            with np.errstate(all="ignore"):
                if np.allclose(transform(column.astype(float)), values, 1e-12, 1e-12):
                    return str(name), transform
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
                f"the fit's {role} is not a column of its data, so every run is given the pilot's "
                "average on the scale of the link; if it varies with the factors, give the model "
                "as a formula with offset()"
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
    columns = {
        str(name): column.to_numpy(float, na_value=np.nan)
        for name, column in pilot.select_dtypes("number").items()
    }
    sums = [named, *([name] for name in columns), *itertools.combinations(columns, 2)]
    for names in sums:
        if set(names) <= set(columns) and np.all(sum(columns[x] for x in names) == values):
            return " + ".join(map(_spelt, names))
    return None if np.ptp(values) else f"{values[0]:.17g}"


def _trials(model: Any, family: str, pilot: pd.DataFrame, factors: Any) -> str | None:
    """The runs in a row of the pilot's table. statsmodels keeps them only as numbers."""
    roles = ["n_trials", "var_weights"] * family.startswith("binomial") + ["freq_weights"]
    counts = [np.asarray(getattr(model, role, 1.0), dtype=float) for role in roles]
    others = pilot.drop(columns=list(factors), errors="ignore")
    named = [str(name) for name in np.atleast_1d(model.endog_names)]
    found = [_count(values, others, named) for values in counts if (values != 1).any()]
    if len(found) == 1:
        return found[0]
    return " * ".join(f"({text})" for text in found) if found and all(found) else None


def _warn_of_weights(model: Any, family: str) -> None:
    # A GLM's own `weights` are those of its last iteration, and binomial ones count trials.
    weights = getattr(model, "weights" if type(model).__name__ == "WLS" else "var_weights", 1.0)
    if np.ptp(weights) and not family.startswith("binomial"):
        warn(
            "the fit has weights, which the design does not use; if the variance is not constant, "
            "state it with design_model(variance=)"
        )


def read_fit(fit: Any, weighted: bool) -> tuple[ExternalBasis, str, dict[str, float]]:
    """The basis, the family and the estimates. If `weighted`, the user has given a variance."""
    if not hasattr(fit, "params") or not hasattr(fit, "model"):
        raise DesignError(f"model is a statsmodels {type(fit).__name__}; pass the result of .fit()")
    model, kind = fit.model, type(fit.model).__name__
    estimates = np.asarray(fit.params, dtype=float)
    if kind == "GLM":
        family = str(family_of(model.family))
    elif kind == "NegativeBinomial" and model.loglike_method == "nb2":
        family = f"negative_binomial({1 / float(estimates[-1])!r})"
    elif kind in _FAMILIES:
        family = _FAMILIES[kind]
    else:
        raise DesignError(
            f"model is a statsmodels {kind} fit; the fits that can be read are OLS, WLS, GLM, "
            "Logit, Probit, Poisson and NegativeBinomial (nb2), so give this one as a formula"
        )
    names = [str(name) for name in model.exog_names[: model.exog.shape[1]]]
    layout = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if layout is None:
        basis = _by_columns(names)
    else:
        basis = _by_formula(layout, names, str(model.formula), model.data.frame.keys())
    pilot = _pilot(model)
    _check_pointwise(basis, pilot, np.asarray(model.exog))
    basis = dataclasses.replace(basis, trials=_trials(model, family, pilot, basis.variables))
    if not weighted:
        _warn_of_weights(model, family)
    return (
        _with_offset(basis, model, pilot),
        family,
        dict(zip(names, estimates.tolist(), strict=False)),
    )
