"""Priors against their exact moments, and tables of scenarios."""

import re

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, criterion, design_model, design_prior, make_request
from scipy import stats

EMAX = "y ~ emax*x/(ed50 + x)"


def build(model, theta, criteria="D"):
    return build_problem(make_request(model, {"x": (0, 9)}, criteria, theta=theta))


@pytest.mark.parametrize(("options", "error"), [({"nodes": 9}, 1e-10), ({"draws": 4096}, 3e-3)])
def test_moments(options, error):
    prior = design_prior(
        {"u": "uniform(1, 3)"},
        n=("normal", 2, 0.5),
        k=7,
        g="lognormal(log(2), sdlog = 0.3)",
        **options,
    )
    values, chances = prior.scenarios()
    u, n, k, g = values.T
    found = chances @ np.column_stack([u**3, n**2, k, g**2, u * n * g])
    np.testing.assert_allclose(found, [10, 4.25, 7, 4 * np.exp(0.18), 8 * np.exp(0.045)], error)


@pytest.mark.parametrize(("count", "scenarios"), [*enumerate([1, 9, 49, 125, 256, 243, 256])])
def test_the_default_number_of_scenarios(count, scenarios):
    prior = design_prior({f"p{k}": "normal(0, 1)" for k in range(count)}, known=1)
    assert prior.scenarios()[0].shape == (scenarios, count + 1)


def test_a_worst_case_includes_the_ends_of_a_uniform_range():
    prior = design_prior(emax=1, ed50="uniform(1, 3)", nodes=4)
    model = build(design_model(EMAX, over_theta="maximin"), prior).model
    assert model.scenarios["ed50"].iloc[[0, -1]].tolist() == [1, 3]
    assert model.probabilities @ model.scenarios["ed50"] ** 3 == pytest.approx(10)


def test_each_scenario_has_the_rows_of_its_own_local_model():
    theta = pd.DataFrame({"ed50": [1, 5, 2], "probability": [3, 0, 1], "emax": [1, 1, 4]})
    model = build(EMAX, theta).model
    assert model.probabilities.tolist() == [0.75, 0.25]
    for rows, row in zip(model.whitening.regressors[slice(None)], (0, 2), strict=True):
        local = build(EMAX, theta.loc[row, ["ed50", "emax"]]).model
        np.testing.assert_allclose(rows, local.whitening.regressors[slice(None)][0], rtol=1e-15)


def test_the_calls_theta_serves_each_model_with_the_names_that_it_uses():
    theta = pd.DataFrame({"emax": 1, "ed50": [1, 2, 1], "k": [3, 3, 4]})
    own = design_model(EMAX, {"emax": 8, "ed50": 9})
    criteria = [criterion("D", model=model) for model in (EMAX, "y ~ exp(-k*x)", "~ x", own)]
    emax, decay, line, fixed = (goal.model for goal in build(None, theta, criteria).goals)
    assert emax.scenarios.to_numpy().tolist() == [[1, 1], [1, 2]]
    np.testing.assert_allclose([emax.probabilities, decay.probabilities], [[2 / 3, 1 / 3]] * 2)
    assert line.scenarios is None
    assert fixed.scenarios.to_numpy().tolist() == [[8, 9]]


def test_the_calls_theta_overrides_the_main_models_by_name():
    model = build(design_model(EMAX, {"emax": 8, "ed50": 9}), pd.DataFrame({"ed50": [1, 2]})).model
    assert model.scenarios.to_dict("list") == {"emax": [8, 8], "ed50": [1, 2]}


@pytest.mark.parametrize(
    ("model", "theta", "words"),
    [
        (EMAX, {"emax": 1}, "theta has no value for 'ed50'"),
        (EMAX, {"emax": 1, "ed50": np.nan}, "theta['ed50'] must be a finite number"),
        (EMAX, {"emax": 1, "ed50": (1, 5)}, "design_prior()"),
        (EMAX, {"emax": 1, "ed50": 1, "hill": 2}, "theta has 'hill'"),
        (EMAX, {"emax": 1, "ed50": 1, "x": 2}, "both theta and space"),
        (EMAX, [1, 2], "have no names"),
        (EMAX, {"emax": 0, "ed50": 1}, "'ed50' has no effect"),
        (EMAX, pd.DataFrame({"emax": [1, 0], "ed50": 1}), "when emax = 0, ed50 = 1"),
        (EMAX, pd.DataFrame({"emax": 1, "ed50": [1, -9]}), "at x = 9 when emax = 1, ed50 = -9"),
        (EMAX, pd.DataFrame({"emax": [1], "ed50": 1, "probability": -1}), "at least 0"),
        ("y ~ F + a*x", {"a": 1}, "no value for 'F'"),
        ("y ~ exp(-k*(x + 1))", {"k": 400}, "almost no information"),
        ("~ x", [1, 2, 3], "theta has 3 values"),
        ("~ x", {"a": 1, "b": 2}, "the formula is linear"),
        (design_model(EMAX, {"emax": 1, "ed50": 1}, fixed={"h": 1}), None, "does not use"),
    ],
)
def test_refusals_of_theta(model, theta, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        build(model, theta)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("uniform(3, 1)", "smaller number first"),
        ("normal(0, 0)", "above 0"),
        ("normal(0)", "'sd' is missing"),
        ("unifrom(0, 1)", "did you mean 'uniform'"),
        ((0, 1), "uniform(min, max)"),
    ],
)
def test_refusals_of_a_prior(value, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        design_prior(a=value)


def test_the_distributions_of_scipy_keep_their_own_conventions():
    given = {"u": stats.uniform(1, 2), "n": stats.norm(2, 0.5), "g": stats.lognorm(0.3, scale=2)}
    values, chances = design_prior(given).scenarios()
    np.testing.assert_allclose(chances @ values**2, [x.moment(2) for x in given.values()], 1e-6)
    for other in (stats.gamma(2), stats.lognorm(0.3, loc=1)):
        with pytest.raises(DesignError, match="data frame of draws"):
            design_prior(k=other)


@pytest.mark.parametrize("form", [dict, design_prior, lambda x: pd.DataFrame([x])])
def test_new_values_keep_the_models_order_of_parameters(form):
    model = build(design_model(EMAX, {"emax": 1, "ed50": 2}), form({"ed50": 3, "emax": 4})).model
    assert model.parameters == ("emax", "ed50")
    assert model.theta.values.tolist() == [[4, 3]]
