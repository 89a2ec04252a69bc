"""as.numeric() of a category is the number of its level, as in R."""

import compdoe as cd
import numpy as np
import pandas as pd

LEVELS = ["low", "middle", "high"]


def test_a_trend_in_the_levels_is_run_at_the_first_and_the_last():
    design = cd.optimal_design("~ x + as.numeric(g)", {"x": (0, 1), "g": LEVELS})
    assert set(design["g"]) == {"low", "high"}
    rows = np.array([[1, x, code] for x in (0, 1) for code in (1, 3)])
    np.testing.assert_allclose(cd.information_matrix(design), rows.T @ rows / 4, atol=1e-4)


def test_a_level_that_no_candidate_has_keeps_its_number():
    table = pd.DataFrame({"g": pd.Categorical(LEVELS[1:], LEVELS)})
    design = cd.optimal_design("~ 0 + as.numeric(g)", table)
    np.testing.assert_allclose(cd.information_matrix(design), [[9]])


def test_a_constraint_may_follow_the_levels():
    space = cd.design_space({"x": (0, 4), "g": LEVELS}, where="x <= as.numeric(g)")
    design = cd.optimal_design("~ x + g", space)
    highest = design.groupby("g", observed=True)["x"].max()
    np.testing.assert_allclose(highest[LEVELS], [1, 2, 3])
