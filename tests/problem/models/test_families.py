"""Information in generalised linear models, against high precision and statsmodels."""

import re

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from compdoe import DesignError
from compdoe.problem import build_problem, criterion, design_model, make_request
from compdoe.problem.models.families import family_of

MEANS = {
    "identity": lambda x: x,
    "log": mp.exp,
    "logit": lambda x: 1 / (1 + mp.exp(-x)),
    "probit": mp.ncdf,
    "cloglog": lambda x: -mp.expm1(-mp.exp(x)),
    "loglog": lambda x: mp.exp(-mp.exp(-x)),
    "cauchit": lambda x: 0.5 + mp.atan(x) / mp.pi,
    "inverse": lambda x: 1 / x,
    "sqrt": lambda x: x * x,
    "1/mu^2": lambda x: 1 / mp.sqrt(x),
}
VARIANCES = {
    "gaussian": lambda m: 1,
    "binomial": lambda m: m * (1 - m),
    "poisson": lambda m: m,
    "gamma": lambda m: m**2,
    "inverse_gaussian": lambda m: m**3,
    "negative_binomial(2.5)": lambda m: m + m**2 / 2.5,
}


def model_of(spec, x, **options):
    return build_problem(make_request(spec, {"x": x}, "D", **options)).model


def rows_of(spec, x, **options):
    return model_of(spec, x, **options).whitening.regressors[slice(None)][0]


def true_row(family, link, eta):
    mean = MEANS[link]
    return float(mp.diff(mean, eta) / mp.sqrt(VARIANCES[family](mean(mp.mpf(eta)))))


@pytest.mark.parametrize("link", MEANS)
@pytest.mark.parametrize("family", VARIANCES)
def test_every_family_with_every_link(family, link):
    etas = {"log": [-3, -2, -1], "inverse": [2, 3, 4], "1/mu^2": [2, 3, 4]}.get(
        link, [0.1, 0.4, 0.9]
    )
    spec = design_model("~ x", [0, 1], family, link)
    np.testing.assert_allclose(
        rows_of(spec, etas)[:, 0, 0], [true_row(family, link, x) for x in etas]
    )
    means = model_of(spec, etas).mean({"x": etas}).ravel()
    np.testing.assert_allclose(means, [float(MEANS[link](x)) for x in etas])


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog", "cauchit"])
def test_the_tails_of_a_probability_are_exact(link):
    etas = {"cloglog": [-90, -40, 0, 5], "loglog": [-5, 0, 40, 90]}.get(link, [-30, -9, 0, 9, 30])
    rows = rows_of(design_model("~ x", [0, 1], "binomial", link), [-1e6, *etas, 1e6])[:, 0, 0]
    with mp.workdps(300):
        np.testing.assert_allclose(rows[1:-1], [true_row("binomial", link, x) for x in etas], 1e-10)
    assert np.abs(rows[[0, -1]]).max() < 1e-9


@pytest.mark.parametrize(
    "mean",
    [
        "y ~ 1/(1 + exp(-a - b*x))",
        "y ~ exp(a + b*x)/(1 + exp(a + b*x))",
        "y ~ plogis(a + b*x)",
        lambda points, theta: 1 / (1 + np.exp(-theta["a"] - theta["b"] * points["x"])),
    ],
)
def test_a_mean_that_rounds_to_0_or_1_gives_the_information_of_its_link(mean):
    x = np.arange(-900, 901.0, 1.5)
    linear = rows_of("~ x", x, theta=[0.5, 1], family="binomial")[:, 0]
    rows = rows_of(mean, x, theta={"a": 0.5, "b": 1}, family="binomial")[:, 0]
    np.testing.assert_allclose(rows**2, linear**2, atol=1e-8)


def test_an_offset_enters_the_linear_predictor():
    rows = rows_of("~ x + offset(log(x))", [1, 4, 9], theta=[0, 0], family="poisson")
    np.testing.assert_allclose(rows[:, 0, 0], [1, 2, 3])


def test_a_variance_formula_reads_the_mean_factors_parameters_and_constants():
    spec = design_model("y ~ a*x", {"a": 2}, variance="mu^k + a*x", fixed={"k": 3})
    x = np.array([1.0, 2, 3])
    np.testing.assert_allclose(rows_of(spec, x).ravel(), x / np.sqrt((2 * x) ** 3 + 2 * x))
    np.testing.assert_allclose(rows_of(design_model("~ 0 + x", variance="x^2"), x).ravel(), 1)


def test_correlated_responses():
    covariance = np.array([[2, 1.2], [1.2, 1]])
    spec = design_model(["u ~ a*x", "v ~ a + b*x^2"], {"a": 1, "b": 1}, variance=covariance)
    rows, slopes = rows_of(spec, [1, 2, 3])[2], np.array([[3, 0], [1, 9]])
    np.testing.assert_allclose(rows.T @ rows, slopes.T @ np.linalg.solve(covariance, slopes))


def test_linear_responses_have_parameters_of_their_own():
    spec = design_model(["u ~ x", "v ~ 1"], variance=[4, "x"])
    assert model_of(spec, [1, 4, 9]).parameters == ("u:(Intercept)", "u:x", "v:(Intercept)")
    np.testing.assert_allclose(rows_of(spec, [1, 4, 9])[1], [[0.5, 2, 0], [0, 0, 0.5]])


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("Gamma", "gamma"),
        ("quasipoisson", "poisson"),
        ("binomial(link = 'probit')", "binomial(probit)"),
        ({"family": "Negative Binomial(3)", "link": "sqrt"}, "negative_binomial(3.0, sqrt)"),
        (sm.families.Poisson, "poisson"),
        (sm.families.Gamma(), "gamma"),
        (sm.families.InverseGaussian(), "inverse_gaussian"),
        (sm.families.Binomial(sm.families.links.CLogLog()), "binomial(cloglog)"),
        (sm.families.NegativeBinomial(alpha=0.25), "negative_binomial(4.0)"),
    ],
)
def test_spellings_of_a_family(given, text):
    assert str(family_of(given)) == text
    assert family_of(text) == family_of(given)


def test_a_criterions_model_takes_the_main_family_unless_it_names_one():
    others = [design_model("~ x", [1, 1]), design_model("~ x", family="gaussian")]
    criteria = [criterion("D", model=other) for other in others]
    request = make_request(design_model("~ x", [0, 1], "poisson"), {"x": (0, 1)}, criteria)
    assert [goal.model.family for goal in build_problem(request).goals] == ["poisson", "gaussian"]


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("~ x", {"family": "binomial"}, "theta is needed"),
        ("~ x", {"family": "binomal"}, "did you mean 'binomial'"),
        ("~ x", {"family": "negative_binomial"}, "takes a size"),
        ("~ x", {"family": "binomial(probit)", "link": "log"}, "give it once"),
        ("~ x", {"family": "gamma", "theta": [-1, 1]}, "must be above 0"),
        ("a*x", {"family": "binomial(identity)", "theta": {"a": 1}}, "it is 1 at x = 1 (2 of 3"),
        ("y ~ a + x", {"family": "poisson(identity)", "theta": {"a": 0}}, "but it is 0 at x = 0"),
        ("y ~ a*x", {"family": "gamma(identity)", "theta": {"a": 1}}, "but it is 0 at x = 0"),
        ("y ~ a*x", {"link": "log", "theta": {"a": 1}}, "gives the mean itself"),
        ("y ~ mu*x", {"variance": "mu", "theta": {"mu": 1}}, "another name"),
        ("~ x", {"variance": "x"}, "variance is not a number above 0 at x = 0"),
        ("~ x", {"variance": "z"}, "'z' is not known"),
        ("~ x", {"variance": [1, 2]}, "for 2 responses"),
        ("~ x", {"variance": [[1, 2], [2, 1]]}, "positive definite"),
    ],
)
def test_refusals(formula, options, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        model_of(design_model(formula, **options), [0, 1, 2])


@pytest.mark.parametrize(
    "variance",
    [
        {"B": 9, "A": 4},
        pd.Series({"B": 9, "A": 4}),
        pd.DataFrame([[9, 0], [0, 4]], ["B", "A"], ["B", "A"]),
        pd.DataFrame([[9, 0], [0, 4]], columns=["B", "A"]),
    ],
)
def test_variances_that_name_their_responses_go_by_name(variance):
    model = model_of(design_model(["A ~ k*x", "B ~ k*x"], {"k": 1}, variance=variance), [6, 7, 8])
    np.testing.assert_allclose(model.whitening.regressors[slice(0, 1)].ravel(), [6 / 2, 6 / 3])


def test_names_and_links_that_contradict_the_model():
    with pytest.raises(DesignError, match="variance names 'A', 'b'"):
        design_model(["A ~ x", "B ~ x"], variance={"A": 1, "b": 2})
    with pytest.raises(DesignError, match="give it once"):
        model_of(design_model("~ x", [0, 1], link="cloglog"), [0, 1, 2], family="binomial(probit)")
