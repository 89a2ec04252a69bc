"""A fit's terms mean at new points what they meant on its data, whatever became of that."""

import warnings

import compdoe as cd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula
import statsmodels.formula.api as smf
from compdoe import DesignError, DesignWarning
from scipy.stats import zscore  # noqa: F401 (a formula calls it)

FAR = pd.DataFrame({"x": [-3, 0.5, 8, 20]})
WIDE = {"x": (0, 10)}
ENGINES = ["patsy", "formulaic"] if hasattr(statsmodels.formula, "options") else ["patsy"]


@pytest.fixture(params=ENGINES, autouse=True)
def engine(request, monkeypatch):
    if len(ENGINES) > 1:
        monkeypatch.setattr("statsmodels.formula.options.formula_engine", request.param)
    return request.param


def pilot():
    """The index repeats, and the last row is dropped from any fit."""
    columns = {"x": [1.0, 2, 3, 4, 5, 6, 14], "y": [3, 9, 20, 22, 10, 4, np.nan]}
    return pd.DataFrame(columns | {"g": list("abcabca")}, index=[0, 0, 1, 1, 2, 2, 3])


def check_regressors(fit, *columns, points=FAR):
    found = cd.information_matrix(cd.evaluate_design(points, fit, points, "D"))
    rows = np.column_stack([np.ones(len(points)), *columns])
    np.testing.assert_allclose(found, rows.T @ rows / len(rows), 1e-9, 1e-12)


def poisson(formula, data, **options):
    return smf.glm(formula, data, family=sm.families.Poisson(), **options).fit()


@pytest.mark.parametrize(
    "terms",
    [
        "I(x - x.mean()) + I((x - np.mean(x))**2)",
        "center(x) + I(center(x)**2)",
        "I(x / x.max()) + I(((x - x.median()) / x.std())**2)",
    ],
)
def test_every_way_to_centre_a_quadratic_gives_the_design_of_the_plain_one(terms):
    plain = cd.optimal_design(poisson("y ~ x + I(x**2)", pilot()), WIDE)
    design = cd.optimal_design(poisson(f"y ~ {terms}", pilot()), WIDE)
    np.testing.assert_allclose(design[["x", "weight"]], plain[["x", "weight"]], atol=1e-4)


@pytest.mark.parametrize("convert", [pd.DataFrame, pd.DataFrame.reset_index, pl.from_pandas])
def test_the_centre_is_that_of_all_the_rows_that_the_fit_saw(convert):
    data = convert(pilot())
    if len(ENGINES) == 1 and isinstance(data, pl.DataFrame):
        data = data.to_pandas()  # older statsmodels takes no Polars frame
    fit = smf.ols("y ~ I(x - x.mean()) + I(1.0 * (x > x.quantile(0.25)))", data).fit()
    check_regressors(fit, FAR["x"] - 5, FAR["x"] > 2.5)


def test_a_split_at_the_median_stays_where_it_was():
    check_regressors(smf.ols("y ~ C(x > x.median())", pilot()).fit(), FAR["x"] > 4)


@pytest.mark.parametrize("engine", ["patsy"], indirect=True)
def test_a_function_that_rescales_keeps_the_pilots_scale(engine):
    z = (FAR["x"] - 5) / np.std(pilot()["x"])
    check_regressors(smf.ols("y ~ zscore(x) + I(zscore(x)**2)", pilot()).fit(), z, z**2)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.update(data["x"] ** 2),
        lambda data: data.pop("x"),
        lambda data: data.loc.__setitem__(9, [40.0, 1.0, "a"]),
        lambda data: data.insert(0, "x", data.pop("x").astype(str)),
    ],
)
def test_a_frame_that_changed_after_the_fit(change):
    data = pilot().dropna().reset_index(drop=True)
    logged, kept, lost = (
        smf.ols(f"y ~ {terms}", data).fit()
        for terms in ("np.log(x + 4)", "x + I((x - x.mean())**2)", "I(x - x.mean())")
    )
    change(data)
    check_regressors(logged, np.log(FAR["x"] + 4))
    check_regressors(kept, FAR["x"], (FAR["x"] - 3.5) ** 2)
    with pytest.raises(DesignError, match=r"I\(x - x.mean\(\)\) at a point depends.*center\(\)"):
        cd.optimal_design(lost, WIDE)


def test_ranks_are_refused_and_the_advice_works():
    with pytest.raises(DesignError, match="cannot be recovered"):
        cd.optimal_design(smf.ols("y ~ I(x.rank())", pilot()[:6]).fit(), WIDE)
    check_regressors(smf.ols("y ~ center(x)", pilot()).fit(), FAR["x"] - 5)


def test_dropped_columns_stay_dropped():
    points = FAR.assign(g=list("abcc"))
    fit = smf.ols("y ~ g + x", pilot(), drop_cols=["g[T.b]"]).fit()
    check_regressors(fit, points["g"] == "c", points["x"], points=points)
    fit = smf.ols("y ~ g + x", pilot(), drop_cols=["x"]).fit()
    check_regressors(fit, points["g"] == "b", points["g"] == "c", points=points[["g"]])


def test_a_fit_without_its_data():
    data = pilot().dropna().reset_index(drop=True)
    for fit in (
        poisson("y ~ I(x - x.mean())", data),
        poisson("y ~ x", data, offset=data["x"]),
        smf.poisson("y ~ x", data, offset=data["x"]).fit(disp=0),
        smf.negativebinomial("y ~ x", data).fit(disp=0),
        sm.OLS(data["y"], sm.add_constant(data[["x"]])).fit(),
    ):
        before = cd.information_matrix(cd.optimal_design(fit, WIDE))
        fit.remove_data()
        pd.testing.assert_frame_equal(cd.information_matrix(cd.optimal_design(fit, WIDE)), before)
    fit = smf.wls("y ~ x", data, weights=data["x"]).fit()
    fit.remove_data()
    with pytest.warns(DesignWarning, match="has weights"):
        cd.optimal_design(fit, WIDE)


@pytest.mark.parametrize("term", ["g", "C(g)", "C(g, Sum)"])
def test_a_new_level_is_refused_whatever_the_warning_filters(term):
    fit = smf.ols(f"y ~ {term}", pilot()).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(DesignError, match="'d'"):
            cd.optimal_design(fit, {"g": list("abcd")})
    assert len(cd.optimal_design(fit, {"g": list("abc")})) == 3
