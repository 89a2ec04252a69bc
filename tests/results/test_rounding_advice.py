"""What is said of a design that the error in its regressors leaves unproven."""

import compdoe as cd
import numpy as np
import pytest
from compdoe.problem.models.external import ExternalBasis

RATES = "y ~ (exp(-ke*t) - exp(-ka*t))/(ka - ke)"
TIMES = {"t": (0, 24)}


def status(design):
    return cd.glance(design)["status"].item()


def test_a_function_that_cancels_is_told_to_be_a_formula():
    def rates(points, theta):
        ka, ke, t = theta["ka"], theta["ke"], points["t"]
        return (np.exp(-ke * t) - np.exp(-ka * t)) / (ka - ke)

    theta = {"ka": 1.00001, "ke": 1}
    with pytest.warns(cd.DesignWarning, match="write it as a formula"):
        cd.optimal_design(rates, TIMES, theta=theta)
    assert status(cd.optimal_design(RATES, TIMES, theta=theta)) == "optimal"


def test_parameters_that_are_nearly_one_are_told_to_be_fixed():
    with pytest.warns(cd.DesignWarning, match="move one of them to fixed="):
        cd.optimal_design(RATES, TIMES, theta={"ka": 1 + 1e-9, "ke": 1})
    model = cd.design_model(RATES, {"ka": 1 + 1e-9}, fixed={"ke": 1})
    assert status(cd.optimal_design(model, TIMES)) == "optimal"


def test_a_stored_basis_keeps_its_error(tmp_path):
    def columns(points):
        return np.c_[np.ones(len(points)), (points["x"] ** 1e-11 - 1) / 1e-11]

    with pytest.warns(cd.DesignWarning, match="not proven"):
        design = cd.optimal_design(ExternalBasis(columns, ["a", "b"], "~ f(x)"), {"x": (1, 10)})
    cd.save_design(design, tmp_path / "design.json")
    assert status(cd.load_design(tmp_path / "design.json")) == "unproven"


def test_a_target_counts_the_columns_that_would_be_dropped():
    space = {"g": ["u", "v"], "h": ["p", "q"]}
    design = cd.optimal_design("~ g:h", space, cd.criterion("c", target=[0, 1, 0, 0, -1]))
    np.testing.assert_allclose(design["weight"], [0.5, 0.5], atol=1e-4)
