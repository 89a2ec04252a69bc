"""A statsmodels fit gives the information that statsmodels itself reports."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula
import statsmodels.formula.api as smf
from compdoe import DesignError, DesignWarning
from compdoe.problem import build_problem, design_model, make_request

_rng = np.random.default_rng(0)
PILOT = pd.DataFrame({"x": _rng.uniform(1, 3, 90), "g": _rng.choice(list("abc"), 90)})
PILOT["hit"] = _rng.binomial(1, PILOT["x"] / 4)
PILOT["count"] = _rng.negative_binomial(2, 1 / (1 + PILOT["x"]))
PILOT["my x"] = PILOT["x"] ** 2
PILOT["days"] = _rng.integers(1, 9, 90)
FITS = {
    "exposure": lambda: smf.poisson("count ~ x", PILOT, exposure=PILOT["days"]).fit(disp=0),
    "offsets": lambda: smf.glm(
        "count ~ x",
        PILOT,
        family=sm.families.Poisson(),
        offset=PILOT["my x"] * 0 + 2,
        exposure=PILOT["my x"],
    ).fit(tol=1e-13),
    "offset": lambda: smf.logit("hit ~ g", PILOT, offset=PILOT["x"]).fit(disp=0),
    "ols": lambda: smf.ols("count ~ bs(x, df=4) + C(g, Sum)", PILOT).fit(),
    "quoted": lambda: smf.ols("count ~ center(x) + Q('my x')", PILOT).fit(),
    "logit": lambda: smf.logit("hit ~ np.log(x)*g", PILOT).fit(disp=0),
    "poisson": lambda: smf.poisson("count ~ x + I(x**2)", PILOT).fit(disp=0),
    "columns": lambda: sm.Logit(PILOT["hit"], sm.add_constant(PILOT[["x"]])).fit(disp=0),
    "cloglog": lambda: smf.glm(
        "hit ~ x + g", PILOT, family=sm.families.Binomial(sm.families.links.CLogLog())
    ).fit(tol=1e-13),
}


def model_of(fit, space=PILOT, **options):
    return build_problem(make_request(fit, space, "D", **options)).model


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request, monkeypatch):
    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr("statsmodels.formula.options.formula_engine", request.param)
    elif request.param == "formulaic":
        pytest.skip("this statsmodels has only patsy")


@pytest.mark.parametrize("name", FITS)
def test_the_pilots_own_information_is_the_inverse_of_its_covariance(name, engine):
    fit = FITS[name]()
    # Some of the rows, in an order of levels that is not the fit's, must use the fit's own basis.
    part = PILOT[:40].assign(g=pd.Categorical(PILOT["g"][:40], list("cab")))
    problem = build_problem(make_request(fit, part, "D"), PILOT)
    model = problem.model
    rows = model.whitening.regressors[problem.added_indices][0, :, 0]
    assert model.parameters == tuple(fit.params.index)
    assert "hit" not in model.space.factors
    np.testing.assert_allclose(np.linalg.inv(rows.T @ rows) * fit.scale, fit.cov_params(), 1e-5)
    np.testing.assert_allclose(model.mean(PILOT).ravel(), fit.predict(), 1e-9)


def test_other_families_and_estimates():
    assert model_of(smf.probit("hit ~ x", PILOT).fit(disp=0)).family == "binomial(probit)"
    fit = smf.negativebinomial("count ~ x", PILOT).fit(disp=0)
    assert model_of(fit).response.family.size == pytest.approx(1 / fit.params["alpha"])
    assert model_of(fit, theta={"x": 0.1}).theta.values.tolist() == [[fit.params.iloc[0], 0.1]]
    assert model_of(fit, theta=[1, 2]).theta.values.tolist() == [[1, 2]]


def test_refusals(engine):
    fit = smf.ols("count ~ x + g", PILOT).fit()
    with pytest.raises(DesignError, match="'g', which is not in space"):
        model_of(fit, {"x": (0, 1)})
    with pytest.raises(DesignError, match="'d'"):
        model_of(fit, {"x": (0, 1), "g": list("abcd")})
    with pytest.raises(DesignError, match=r"result of \.fit"):
        model_of(fit.model)
    with pytest.raises(DesignError, match="QuantReg"):
        model_of(smf.quantreg("count ~ x", PILOT).fit())


def test_what_cannot_be_read_from_a_fit_is_not_passed_over(engine):
    weighted = smf.wls("count ~ x", PILOT, weights=1 / PILOT["x"]).fit()
    with pytest.warns(DesignWarning, match="has weights"):
        model_of(weighted)
    assert model_of(design_model(weighted, variance="x")).parameters == ("Intercept", "x")
    with pytest.warns(DesignWarning, match="offset is not a column"):
        model_of(smf.poisson("count ~ x", PILOT, offset=np.sin(PILOT["x"])).fit(disp=0))
    with pytest.raises(DesignError, match="'days', which is not in space"):
        model_of(FITS["exposure"](), {"x": (1, 3)})
    with pytest.raises(DesignError, match="depends on the other points"):
        model_of(smf.logit("hit ~ I(x.rank())", PILOT).fit(disp=0))


def test_an_exposure_is_found_when_the_fit_dropped_rows():
    gappy = PILOT.assign(count=PILOT["count"].mask(PILOT.index < 5))
    fit = smf.glm("count ~ x", gappy, family=sm.families.Poisson(), exposure=gappy["days"]).fit()
    np.testing.assert_allclose(model_of(fit).mean(PILOT[5:]).ravel(), fit.predict())
