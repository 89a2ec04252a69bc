import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.results.comparison import reference_designs

QUADRATIC = "~ x + I(x^2)", {"x": (-1, 1)}


def d_efficiency(x, weights):
    rows = np.vander(np.asarray(x, dtype=float), 3)
    return (np.linalg.det((rows.T * weights) @ rows / np.sum(weights)) * 27 / 4) ** (1 / 3)


@pytest.mark.parametrize(
    "runs",
    [
        {"x": [-1, 0.1234, 0.1234, 1]},
        {"x": [1, -1, 0.1234], "runs": [1, 1, 2]},
        {"x": [-1, 0.1234, 1, 0.5], "weight": [25, 50, 25, 0]},
    ],
)
def test_runs_and_weights_off_the_grid_are_measured_where_they_are(runs):
    design = cd.evaluate_design(runs, *QUADRATIC, "D")
    expected = d_efficiency([-1, 0.1234, 1], [1, 2, 1])
    summary = cd.glance(design).iloc[0]
    assert design[["x", "weight"]].to_dict("list") == {
        "x": [-1, 0.1234, 1],
        "weight": [0.25, 0.5, 0.25],
    }
    assert summary.status == "evaluated"
    assert (summary.efficiency, summary.gap) == pytest.approx((expected, 1 - expected), abs=1e-7)


def test_points_outside_the_space_are_measured_and_named():
    design = cd.evaluate_design({"x": [-2, 0, 2]}, *QUADRATIC, "D")
    assert cd.glance(design)["efficiency"].item() == pytest.approx(4)
    assert "outside the space" in repr(design)


def test_a_missed_floor_is_shown():
    design = cd.evaluate_design({"x": [-1, 0, 1]}, *QUADRATIC, "D", at_least={"A": 0.95})
    assert "A 0.8889 (BELOW its floor of 0.95)" in repr(design)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ({"x": [-1, 1], "weight": [1, -1]}, "not negative, but has -1"),
        ({"x": [-1, 1], "weight": [1, np.nan]}, "but has nan"),
        ({"x": [-1, 1], "weight": [0, 0]}, "0 in every row"),
        ({"x": [-1, 1], "runs": [1.5, 1]}, "whole numbers"),
        ({"x": [-1, 1], "runs": [1, 3], "weight": [0.5, 0.5]}, "different designs"),
        ({"x": [-1, 1], "Weights": [0.1, 0.9]}, "would be ignored"),
        ({"x": []}, "no rows"),
        ([1, 2], "must be a data frame"),
    ],
)
def test_bad_runs_are_refused(runs, message):
    with pytest.raises(cd.DesignError, match=message):
        cd.evaluate_design(runs, *QUADRATIC, "D")


def test_plain_frames_can_be_compared_with_a_design():
    designs = {
        "even": pd.DataFrame({"x": [-1, -0.31, 0.31, 1]}),
        "best": cd.optimal_design(*QUADRATIC),
    }
    expected = [d_efficiency(designs["even"]["x"], np.ones(4)), 1]
    table = cd.compare_designs(designs)
    assert table[["design", "criterion"]].to_dict("list") == {
        "design": ["even", "best"],
        "criterion": ["D", "D"],
    }
    assert table["efficiency"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "designs", [[], {}, {"a": pd.DataFrame({"x": [0]})}, pd.DataFrame({"x": [0]})]
)
def test_designs_without_names_or_a_problem_are_refused(designs):
    with pytest.raises(cd.DesignError, match="designs"):
        cd.compare_designs(designs)


def test_robustness_follows_the_closed_form_for_exponential_decay():
    # The D-optimal design is {0, 1/k}, so at another rate its efficiency is r·exp(1 − r).
    design = cd.optimal_design("y ~ a * exp(-k * t)", {"t": (0, 10)}, theta={"a": 3, "k": 1})
    rates = np.array([0.25, 0.5, 2, 4])
    table = cd.robustness(design, {"k": rates})
    assert list(table.columns[-2:]) == ["criterion", "efficiency"]
    assert table["k"].tolist() == rates.tolist()
    assert table["efficiency"].to_numpy() == pytest.approx(rates * np.exp(1 - rates), abs=1e-6)


def test_the_reference_designs_are_the_single_criterion_optima():
    designs = reference_designs(cd.compound_design(*QUADRATIC, "AEK", importance=[1, 1, 0]))
    ends = {label: design["weight"][0] for label, design in designs.items()}
    assert ends == pytest.approx({"A": 1 / 4, "E": 1 / 5, "K": 1 / 6}, abs=1e-6)


def test_information_includes_existing_runs():
    design = cd.optimal_design("~ x", {"x": (0, 1)}, existing=pd.DataFrame({"x": [0, 0]}), n_new=2)
    assert cd.information_matrix(design).to_numpy() == pytest.approx(
        np.array([[1, 0.5], [0.5, 0.5]])
    )


def test_new_runs_are_counted_for_the_user():
    old = pd.DataFrame({"x": [-1, 1]})
    design = cd.evaluate_design({"x": [0, 0]}, *QUADRATIC, "D", existing=old)
    value = cd.efficiencies(design)["value"].item()
    assert value == pytest.approx(d_efficiency([-1, 0, 1], [1, 2, 1]) * (4 / 27) ** (1 / 3))
    with pytest.raises(cd.DesignError, match="n_new is 4, but runs has 2"):
        cd.evaluate_design({"x": [0, 0]}, *QUADRATIC, "D", existing=old, n_new=4)


def test_different_criteria_with_one_label_are_both_compared():
    targets = {"slope": [0, 1, 0], "again": [0, 1, 0], "middle": [1, 0, 0]}
    designs = {
        name: cd.optimal_design(*QUADRATIC, cd.criterion("c", target=c))
        for name, c in targets.items()
    }
    table = cd.compare_designs(designs)
    assert table["criterion"].tolist() == ["c (1)", "c (2)"] * 3
    assert table["efficiency"].tolist() == pytest.approx([1, 0, 1, 0, 0, 1])


def test_designs_on_other_factors_are_refused():
    with pytest.raises(cd.DesignError, match="'b' has no column 'x'"):
        cd.compare_designs({"a": cd.optimal_design(*QUADRATIC), "b": {"z": [0, 1, 2]}})
