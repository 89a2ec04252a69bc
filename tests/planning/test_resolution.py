"""A default grid that a design must keep to gets a warning if it is too coarse, with a figure."""

import re

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.planning.resolution import coarseness
from compdoe.results import record_of

MENTEN = {"model": "y ~ v*x/(k + x)", "space": {"x": (0, 1000)}, "theta": {"v": 1, "k": 0.3}}
MENTEN |= {"refine": False}


def root_det(x):
    rows = np.array([[s / (0.3 + s), -s / (0.3 + s) ** 2] for s in x])
    return abs(np.linalg.det(rows))


def test_the_figure_is_a_close_upper_limit():
    with pytest.warns(cd.DesignWarning, match="default grid is too coarse") as caught:
        design = cd.optimal_design(**MENTEN)
    stated = int(re.search(r"at most (\d+)%", str(caught[0].message))[1]) / 100
    # The D-optimal design has half the runs at the end b, and half at kb/(2k + b).
    true = root_det(design["x"]) / root_det([300 / 1000.6, 1000])
    assert true <= stated <= true + 0.05 < 0.5


@pytest.mark.parametrize(
    "options",
    [
        {"criteria": "E"},
        {"criteria": "G"},
        {
            "criteria": "D",
            "space": cd.design_space(MENTEN["space"], max_weight=1 / 6),
            "refine": None,
        },
        {"criteria": "DA", "method": "sdp", "refine": None},
        {"criteria": cd.criterion("c", target="k"), "existing": {"x": [1000]}, "n_new": 4},
        {"criteria": "D", "theta": cd.design_prior(v=1, k="uniform(0.1, 0.5)")},
        {"criteria": "D", "model": lambda p, t: t["v"] * p["x"] / (t["k"] + p["x"])},
        {"criteria": "D", "space": cd.design_space(MENTEN["space"], cost="2 + x/1000")},
    ],
)
def test_every_kind_of_problem_is_looked_at(options):
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        cd.compound_design(**MENTEN | options)


def test_a_maximin_is_judged_by_its_scenarios_own_optima():
    scenarios = pd.DataFrame({"e0": 0, "emax": 1, "ed50": [0.05, 25, 300]})
    model = cd.design_model("y ~ e0 + emax*x/(ed50 + x)", scenarios, over_theta="maximin")
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        cd.optimal_design(model, {"x": (0, 150)}, refine=False)


def test_evaluations_and_fronts_are_warned_too():
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        cd.evaluate_design({"x": [2.5, 1000]}, criteria="D", **MENTEN)
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        cd.pareto_front(criteria="DA", points=2, **MENTEN)


@pytest.mark.parametrize(
    "remedy",
    [
        {"refine": True},
        {"refine": None},
        {"space": {"x": np.geomspace(0.01, 1000, 201)}},
        {"grid": 20_001},
    ],
)
def test_each_remedy_gives_a_good_design(remedy):
    design = cd.optimal_design(**MENTEN | remedy)
    assert coarseness(record_of(design).references) is None
    assert design["x"].iloc[0] == pytest.approx(0.3, abs=0.03)


def test_a_chosen_grid_is_not_warned_of_but_can_still_be_judged():
    label, efficiency = coarseness(record_of(cd.optimal_design(**MENTEN, grid=401)).references)
    assert label == "D"
    assert efficiency < 0.45


def test_only_the_factors_left_to_the_default_are_judged():
    call = {"model": "y ~ v*x/(k + x) + b*z", "space": {"x": (0, 1000), "z": (0, 1)}}
    call["theta"] = MENTEN["theta"] | {"b": 1}
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        cd.optimal_design(**call, grid={"z": 3})
    assert cd.glance(cd.optimal_design(**call, grid={"x": 11}))["n_candidates"].item() % 11 == 0


def test_an_interval_that_the_model_takes_as_a_category_stays_on_its_grid():
    call = {"model": "~ x + factor(t)", "space": {"x": (0, 1000), "t": (0, 1)}, "grid": {"t": 2}}
    with pytest.warns(cd.DesignWarning, match="too coarse"):
        design = cd.optimal_design(**call, theta=[-2003.6, 4, 0.1], family="binomial")
    assert coarseness(record_of(design).references)[1] < 0.2
