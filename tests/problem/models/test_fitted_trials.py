"""A fit names the trials in each row of its own table."""

import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from compdoe import design_model, optimal_design
from compdoe.problem import portable
from compdoe.results.frame import record_of

PILOT = pd.DataFrame({"x": [1, 2, 3, 4], "total": [100, 20, 20, 20], "dead": [12, 7, 13, 18]})
PILOT = PILOT.assign(alive=PILOT["total"] - PILOT["dead"], share=PILOT["dead"] / PILOT["total"])
PILOT["times"] = [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("response", "weights", "trials"),
    [
        ("dead + alive", {}, "dead + alive"),
        ("dead + I(total - dead)", {}, "total"),
        ("dead + I(200 - dead)", {}, "200"),
        ("share", {"var_weights": PILOT["total"]}, "total"),
        ("share", {"freq_weights": PILOT["total"]}, "total"),
        ("dead + alive", {"freq_weights": PILOT["times"]}, "(dead + alive) * (times)"),
        ("share", {}, None),
    ],
)
def test_the_trials_are_named_and_stored(response, weights, trials):
    fit = smf.glm(f"{response} ~ x", PILOT, family=sm.families.Binomial(), **weights).fit()
    assert design_model(fit).formula.trials == trials
    problem = record_of(optimal_design(fit, {"x": (0, 5)})).problem
    assert portable(problem).model.formula.trials == trials
