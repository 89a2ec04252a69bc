"""The default design on a region: how good it is, what is proven of it, and how it is stored."""

import json
import pickle
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from region_cases import CASES, design_of

DATA = Path(__file__).parent.parent / "data"
MENTEN, WIDE, STEEP = "y ~ v*x/(k + x)", {"x": (0, 1000)}, {"v": 1, "k": 0.3}
#: The cases that take seconds are left to the benchmark.
QUICK = [case for case in CASES if len(case["intervals"]) <= 4 and case["id"] != "cubic4-full"]


def region_gap(design):
    return cd.glance(design)["region_gap"].item()


def information(rows, weights):
    return rows.T @ (rows * np.asarray(weights)[:, None])


def menten_rows(x):
    x = np.asarray(x, dtype=float)
    return np.column_stack([x / (0.3 + x), -x / (0.3 + x) ** 2])


@pytest.mark.parametrize("case", QUICK, ids=lambda case: case["id"])
def test_a_case_reaches_its_best_and_its_gap_is_true(case):
    design = design_of(case)
    reached = cd.efficiencies(design)["value"].item() / case["best"]
    assert reached >= 0.999
    if len(case["intervals"]) <= 2:
        assert region_gap(design) <= 1e-3
    # The best values have seven digits.
    assert not reached < 1 - region_gap(design) - 1e-6


def test_a_good_design_on_the_grid_is_returned_as_it_is():
    call = ("~ x + I(x^2)", {"x": (-1, 1)}, "DE")
    design, on_grid = cd.compound_design(*call), cd.compound_design(*call, refine=False)
    pd.testing.assert_frame_equal(pd.DataFrame(design), pd.DataFrame(on_grid))
    assert region_gap(design) < 1e-4
    assert pd.isna(region_gap(on_grid))


def test_points_that_leave_the_grid_have_few_digits():
    assert cd.optimal_design(MENTEN, WIDE, theta=STEEP)["x"].tolist() == [0.3, 1000]
    fine = cd.optimal_design(MENTEN, WIDE, theta=STEEP, refine=True)
    assert fine["x"].iloc[0] == pytest.approx(300 / 1000.6, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"criteria": "DAE", "combine": "maximin"},
        {"criteria": "A", "at_least": {"D": 0.97}},
        {"criteria": "DI", "combine": "harmonic"},
        {"criteria": "DK"},
        {"criteria": "G"},
        {"criteria": cd.criterion("c", target="k"), "existing": {"x": [1000]}, "n_new": 4},
        {"criteria": ["D", cd.criterion("T", rival="~ x")]},
        {"criteria": "E", "space": cd.design_space({"x": (0.01, 1000)}, cost="2 + x/100")},
    ],
    ids=lambda options: repr(options["criteria"])[:20],
)
def test_a_compound_is_proven_and_no_dense_grid_does_better(options):
    call = {"model": MENTEN, "space": {"x": (0.01, 1000)}, "theta": STEEP} | options
    design = cd.compound_design(**call)
    assert region_gap(design) <= 1e-3
    cost = "2 + x/100" if "space" in options else None
    dense = cd.design_space({"x": np.geomspace(0.01, 1000, 1501)}, cost=cost)
    if options["criteria"] == "DI":  # on levels, plain I would average over those
        call["criteria"] = ["D", cd.criterion("I", region={"x": (0.01, 1000)})]
    rival = cd.compound_design(**call | {"space": dense})
    ours, theirs = (cd.glance(x)["efficiency"].item() for x in (design, rival))
    assert ours == pytest.approx(theirs, rel=1e-3)
    optima = [cd.efficiencies(x)["optimum"].to_numpy() for x in (design, rival)]
    assert optima[0] == pytest.approx(optima[1], rel=2e-3)


@pytest.mark.parametrize("width", [1e-4, 1e-7])
@pytest.mark.parametrize("others", [{}, {"z": (0, 1)}])
def test_a_spike_between_the_grids_points_is_found(width, others):
    spike = f"(1 + 4*exp(-((x - 0.31234567)/{width})^2))"
    model = f"y ~ (a + b*x{' + c*z' * len(others)})*{spike}"
    theta = dict.fromkeys("abc"[: 2 + len(others)], 1)
    design = cd.optimal_design(model, {"x": (0, 1)} | others, theta=theta)
    assert np.abs(design["x"] - 0.31234567).min() < width / 10
    assert region_gap(design) <= 1e-3


def test_g_is_the_worst_variance_on_the_whole_interval():
    design = cd.optimal_design(MENTEN, WIDE, "G", theta=STEEP)
    inverse = np.linalg.inv(information(menten_rows(design["x"]), design["weight"]))
    scan = menten_rows(np.geomspace(1e-4, 1000, 200_001))
    worst = ((scan @ inverse) * scan).sum(axis=1).max()
    assert cd.efficiencies(design)["value"].item() == pytest.approx(worst, rel=1e-4)
    assert worst == pytest.approx(2, rel=1e-3)


def test_g_sees_a_jump_between_the_grids_points():
    design = cd.optimal_design("~ I((x > 7.06634) * (12 - x))", {"x": (0, 10)}, "G")
    assert 0 < design["x"].iloc[-1] - 7.06634 < 2e-3
    assert region_gap(design) <= 1e-3


@pytest.mark.parametrize("criterion", "DAG")
def test_a_curve_may_rise_within_the_grids_first_step(criterion):
    model, theta = "y ~ e0 + emax/(1 + exp((m - x)/s))", {"e0": 0, "emax": 1, "m": 0.4, "s": 0.05}
    wide, near = (cd.optimal_design(model, {"x": (0, x)}, criterion, theta=theta) for x in (2e3, 3))
    values = [cd.efficiencies(x)["value"].item() for x in (wide, near)]
    assert len(wide) >= 4
    assert values[0] == pytest.approx(values[1], rel=2e-3)


def test_k_finds_points_that_a_far_larger_scale_hides():
    cubic = "~ x + I(x^2) + I(x^3)"
    design = cd.optimal_design(cubic, {"x": (0, 1000)}, "K")
    levels = cd.optimal_design(cubic, {"x": [*np.linspace(0, 5, 501), 1000]}, "K")
    ours, theirs = (cd.efficiencies(x)["value"].item() for x in (design, levels))
    assert ours <= theirs * (1 + 1e-4)
    assert region_gap(design) <= 1e-3


def test_k_is_followed_towards_an_optimum_that_no_design_reaches():
    theta = {"v": 0.134, "k": 0.135}
    design = cd.optimal_design(MENTEN, {"x": (0, 2)}, "K", theta=theta)
    levels = cd.optimal_design(MENTEN, {"x": [1e-5, 2]}, "K", theta=theta)
    ours, theirs = (cd.efficiencies(x)["value"].item() for x in (design, levels))
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_one_scenario_is_searched_alone_where_the_rows_need_more_digits():
    scenarios = pd.DataFrame({"ka": [1 + 1e-9, 3]})
    blood = "y ~ (exp(-ke*t) - exp(-ka*t))/(ka - ke)"
    model = cd.design_model(blood, scenarios, fixed={"ke": 1}, over_theta="maximin")
    design = cd.optimal_design(model, {"t": (0, 24)})
    assert cd.glance(design)["status"].item() == "optimal"


def test_a_function_is_searched_and_claims_no_proof():
    def menten(points, theta):
        return theta["v"] * points["x"] / (theta["k"] + points["x"])

    design = cd.optimal_design(menten, WIDE, theta=STEEP)
    assert design["x"].tolist() == [0.3, 1000]
    assert pd.isna(region_gap(design))


def test_a_function_that_fails_between_the_points_keeps_to_the_grid():
    def tabled(points, theta):
        if not np.allclose(points["x"] * 400, np.round(points["x"] * 400), rtol=0, atol=1e-9):
            raise KeyError("not in the table")
        return theta["a"] * np.exp(-theta["k"] * points["x"])

    call = (tabled, {"x": (0, 1)}, "D")
    with pytest.warns(cd.DesignWarning, match="keeps to the default grid"):
        design = cd.optimal_design(*call, theta={"a": 1, "k": 4})
    assert design["x"].tolist() == [0, 0.25]
    assert cd.optimal_design(*call, theta={"a": 1, "k": 4}, refine=False)["x"].tolist() == [0, 0.25]


def test_running_out_of_time_is_said_once():
    with pytest.warns(cd.DesignWarning, match="time_limit") as caught:
        design = cd.compound_design(MENTEN, WIDE, "DE", theta=STEEP, control={"time_limit": 1e-9})
    assert len(caught) == 1
    assert pd.isna(region_gap(design))


@pytest.mark.parametrize("criteria", ["D", "DG", "DK"])
def test_a_saved_proof_is_made_again_on_loading(criteria, tmp_path):
    design = cd.compound_design(MENTEN, {"x": (0.01, 1000)}, criteria, theta=STEEP)
    cd.save_design(design, tmp_path / "design.json")
    assert region_gap(cd.load_design(tmp_path / "design.json")) == region_gap(design) <= 1e-3


def test_a_proof_that_does_not_follow_is_dropped_on_loading(tmp_path):
    path = tmp_path / "design.json"
    cd.save_design(cd.optimal_design(MENTEN, WIDE, theta=STEEP, refine=False, grid=11), path)
    stored = json.loads(path.read_text())
    (design,) = stored["designs"]
    design["region_proof"] = {key: design[key] for key in ("duals", "bound", "allowance")}
    path.write_text(json.dumps(stored))
    with pytest.warns(cd.DesignWarning):
        assert pd.isna(region_gap(cd.load_design(path)))


@pytest.mark.parametrize("name", ["searched.json", "searched.pickle"])
def test_a_stored_design_with_a_proof_on_its_region_opens_whole(name):
    path = DATA / name
    design = cd.load_design(path) if name.endswith("json") else pickle.loads(path.read_bytes())
    stored = json.loads((DATA / "searched.json").read_text())
    assert design["x"].tolist() == stored["rows"]["columns"][0]["values"]
    assert cd.glance(design)["status"].item() == "optimal"
    assert region_gap(design) <= 1e-3
