"""The tests of compdoe.r. test_rpy2.py runs them in their own process."""

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.r import from_r, to_r

QUADRATIC, INTERVAL = "~ x + I(x^2)", {"x": (-1, 1)}
EMAX, DOSES = {"e0": 0, "emax": 1, "ed50": 25}, {"dose": (0, 150)}


@pytest.fixture(scope="module")
def r():
    from rpy2 import robjects

    robjects.r("library(compdoe)")
    to_r(None)
    return robjects.r


def test_a_design_is_the_r_packages_own_object(r):
    design = cd.compound_design(QUADRATIC, INTERVAL, "DE")
    r.assign("design", to_r(design))
    assert list(r("class(design)")) == ["compdoe_design", "data.frame"]
    assert r("glance(design)$efficiency")[0] == cd.glance(design)["efficiency"][0]
    assert list(r("round_design(design, 8)$runs")) == [2, 4, 2]
    assert not r("'reticulate' %in% loadedNamespaces()")[0]
    assert repr(from_r(r("design"))) == repr(design)


def test_a_design_made_in_r_keeps_calling_its_function(r):
    made = r("""
        curve <- function(points, theta) theta[["top"]] * points$x / (theta[["half"]] + points$x)
        optimal_design(curve, list(x = c(0, 10)), theta = c(top = 1, half = 2))
    """)
    design = from_r(made)
    r("rm(curve); gc()")
    typed = cd.optimal_design("y ~ top*x/(half + x)", {"x": (0, 10)}, theta={"top": 1, "half": 2})
    other = {"half": [1, 5]}
    pd.testing.assert_frame_equal(cd.robustness(design, other), cd.robustness(typed, other))


def test_a_python_function_goes_as_its_values(r):
    def emax(points, theta):
        return theta["e0"] + theta["emax"] * points["dose"] / (theta["ed50"] + points["dose"])

    r.assign("design", to_r(cd.optimal_design(emax, DOSES, theta=EMAX)))
    assert r("max(sensitivities(design)$sensitivity)")[0] == pytest.approx(1, abs=1e-6)


def test_a_front_goes_there_and_back(r):
    front = cd.pareto_front(QUADRATIC, INTERVAL, "DE", points=3)
    assert repr(cd.front_design(from_r(to_r(front)), 2)) == repr(cd.front_design(front, 2))


def test_an_edited_design_is_an_ordinary_frame_on_the_other_side(r):
    design = cd.optimal_design(QUADRATIC, INTERVAL)
    r.assign("design", to_r(design))
    assert type(from_r(r("design[1:2, ]"))) is pd.DataFrame
    design.loc[0, "x"] = -0.5
    r.assign("edited", to_r(design))
    assert list(r("class(edited)")) == ["data.frame"]
    assert r("edited$x")[0] == -0.5


def test_a_data_frame_keeps_its_types(r):
    frame = from_r(r("""data.frame(n = c(1L, NA), g = ordered(c("S", "L"), c("S", "L")))"""))
    assert frame["n"].tolist() == [1, pd.NA]
    assert frame["g"].dtype == pd.CategoricalDtype(["S", "L"], ordered=True)
    candidates = from_r(r("expand.grid(x = -1:1, g = c('b', 'a'))"))
    assert cd.optimal_design("~ x + g", candidates)["g"].cat.categories.tolist() == ["b", "a"]


@pytest.mark.parametrize(
    "formula", ["~ x + I(x^2)", "~ poly(x, 2)", "local({k <- 2; ~ splines::bs(x, degree = k)})"]
)
def test_a_linear_formula(r, formula):
    design = cd.optimal_design(from_r(r(formula)), INTERVAL)
    np.testing.assert_allclose(design, [[-1, 1 / 3], [0, 1 / 3], [1, 1 / 3]], atol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        "y ~ e0 + emax * dose / (ed50 + dose)",
        "function(at, theta) with(as.list(theta), e0 + emax * at$dose / (ed50 + at$dose))",
    ],
)
def test_a_nonlinear_model(r, model):
    assert cd.optimal_design(from_r(r(model)), DOSES, theta=EMAX)["dose"].tolist() == [
        0,
        18.75,
        150,
    ]


def test_fitted_models(r):
    r("pilot <- glm(am ~ wt, binomial, mtcars)")
    space, theta = {"wt": (1, 6)}, from_r(r("coef(pilot)"))
    typed = cd.optimal_design("~ wt", space, family="binomial", theta=theta)
    np.testing.assert_allclose(cd.optimal_design(from_r(r("pilot")), space), typed, atol=1e-6)
    r("pilot <- nls(rate ~ SSmicmen(conc, Vm, K), Puromycin)")
    space, theta = {"conc": (0, 1)}, from_r(r("coef(pilot)"))
    typed = cd.optimal_design("y ~ Vm*conc/(K + conc)", space, theta=theta)
    np.testing.assert_allclose(cd.optimal_design(from_r(r("pilot")), space), typed, atol=1e-6)


def test_a_fit_keeps_its_own_centre_and_scale(r):
    r("counts <- data.frame(x = 1:6, y = c(3, 9, 20, 22, 10, 4))")
    scaled, plain = (
        cd.optimal_design(from_r(r(f"glm(y ~ {terms}, poisson, counts)")), {"x": (0, 10)})
        for terms in ("scale(x) + I(scale(x)^2)", "x + I(x^2)")
    )
    np.testing.assert_allclose(scaled, plain, atol=1e-4)


def test_a_family_keeps_calling_its_own_variance(r):
    family = from_r(r("family <- poisson(); family$variance <- function(mu) 1 + mu^3; family"))
    design = cd.optimal_design("~ x", {"x": (-4, 4)}, theta=[0, 1], family=family)
    typed = cd.design_model("~ x", [0, 1], "poisson", variance="1 + mu^3")
    np.testing.assert_allclose(design, cd.optimal_design(typed, {"x": (-4, 4)}), atol=1e-4)
    r.assign("design", to_r(design))
    assert r("sum(round_design(design, 6)$runs)")[0] == 6


def test_errors_are_design_errors(r):
    broken = from_r(r("function(points, theta) stop('no such dose')"))
    with pytest.raises(cd.DesignError, match="no such dose"):
        cd.optimal_design(broken, DOSES, theta=EMAX)
    with pytest.raises(cd.DesignError, match="two arguments"):
        from_r(r("function(x) x"))
    with pytest.raises(cd.DesignError, match="not an R object"):
        from_r([1, 2])
