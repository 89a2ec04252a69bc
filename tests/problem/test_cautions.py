"""Likely slips get a warning, and each remedy that it names ends the warning."""

import pandas as pd
import pytest
from compdoe import DesignError, DesignWarning
from compdoe.problem import build_problem, design_model, design_space, make_request
from compdoe.problem.slips.asked import with_cautions

LINE = {"x": (0, 1)}
GUESS = {"a": 1, "b": 4}
PRICED = design_space(pd.DataFrame({"x": [0, 1, 2], "fee": [1, 5, 2]}), cost="fee")


def build(model, space=LINE, **options):
    return build_problem(with_cautions(make_request(model, space, "D", **options)))


@pytest.mark.parametrize(
    ("formula", "theta", "slip", "remedy", "words"),
    [
        ("a + b*x^2/2", GUESS, {"family": "poisson"}, {"link": "identity"}, "no log link"),
        ("~ x", [0, 1], {"link": "logit"}, {"family": "binomial"}, "no family is given"),
        ("~ x", [0, 1], {"link": "logit"}, {"family": "gaussian"}, "no family is given"),
        ("~ x", [0, 1], {"family": "poisson", "variance": 2}, {"variance": "2*mu"}, "replaces"),
    ],
)
def test_families(formula, theta, slip, remedy, words):
    with pytest.warns(DesignWarning, match=words):
        build(design_model(formula, theta, **slip))
    assert build(design_model(formula, theta, **slip | remedy)).allocation.size == 401


def test_a_nonlinear_mean_takes_no_link_not_even_the_default():
    assert build("a*exp(b*x)", theta=GUESS, family="poisson").model.link is None
    with pytest.raises(DesignError, match="'log' has no place"):
        build(design_model("a + x^b", GUESS, "poisson", "log"))


def test_a_column_of_counts_by_another_name():
    with pytest.warns(DesignWarning, match="column 'n' is ignored"):
        build("~ x", existing={"x": [0], "n": [3]}, n_new=1)
    assert build("~ x", existing={"x": [0], "runs": [3]}, n_new=1).allocation.fixed_indices == [0]


def test_a_dot_that_takes_in_the_costs():
    with pytest.warns(DesignWarning, match="makes a term of 'fee'"):
        build("~ .", PRICED)
    assert build("~ . - fee", PRICED).model.parameters == ("(Intercept)", "x")
