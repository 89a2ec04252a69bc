"""A kink inside an interval is told of, and no run is put within rounding of it."""

import compdoe as cd
import numpy as np
import pytest

SPACE = {"x": (0, 100)}
SPELLINGS = [
    "y ~ a + b*pmin(x, c)",
    "y ~ a + b*ifelse(x < c, x, c)",
    "y ~ a + b*(x + c - abs(x - c))/2",
]


def plateau(points, theta):
    return theta["a"] + theta["b"] * np.minimum(points["x"], theta["c"])


@pytest.mark.parametrize(
    ("model", "guess"), [(plateau, 50), *((x, c) for x in SPELLINGS for c in (50, 47.3))]
)
def test_the_design_keeps_its_rank_on_both_sides_of_the_guess(model, guess):
    with pytest.warns(cd.DesignWarning, match=f"kink of the mean at x = {guess},"):
        design = cd.optimal_design(model, SPACE, theta={"a": 3, "b": 0.1, "c": guess})
    x = design["x"].to_numpy()
    for truth in (guess - 0.01, guess + 0.01):
        rows = np.column_stack([np.ones(len(x)), np.minimum(x, truth), x > truth])
        assert np.linalg.matrix_rank(rows) == 3


def test_a_broken_line_is_not_given_two_runs_at_its_break():
    model, theta = "y ~ a + b*x + d*pmax(x - c, 0)", {"a": 3, "b": 0.1, "d": 1}
    with pytest.warns(cd.DesignWarning, match="kink.*design_prior"):
        design = cd.optimal_design(model, SPACE, theta=theta | {"c": 47.3})
    assert design["x"].tolist() == [0, 47.25, 47.5, 100]
    prior = cd.design_prior(**theta, c="uniform(40, 55)")
    advised = cd.optimal_design(model, SPACE, theta=prior, refine=False)
    assert cd.glance(advised)["status"][0] == "optimal"


@pytest.mark.parametrize(
    ("model", "where"),
    [("y ~ a + b*pmin(x - c, 0)^2", None), ("y ~ a + b*pmin(x, c)", "x <= 30 | x >= 60")],
)
def test_a_smooth_join_or_a_kink_outside_the_region_is_left_alone(model, where):
    space = cd.design_space(SPACE, where=where)
    design = cd.optimal_design(model, space, theta={"a": 3, "b": 0.1, "c": 47.3})
    assert cd.glance(design)["status"][0] == "optimal"
