import contextlib

import compdoe as cd
import numpy as np
import pandas as pd
import pytest

QUADRATIC, LINE = "~ x + I(x^2)", {"x": (-1, 1)}
EMAX, DOSES, GUESS = "y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}, {"e0": 0, "emax": 1, "ed50": 25}


@pytest.fixture(scope="module")
def rounded():
    return cd.round_design(cd.optimal_design(QUADRATIC, LINE, "A"), 20)


def test_a_sheet_has_each_run_once(rounded):
    sheet = cd.run_sheet(rounded, seed=3)
    assert type(sheet) is pd.DataFrame
    assert list(sheet.columns) == ["run", "x"]
    assert sheet["run"].tolist() == list(range(1, 21))
    assert sheet["x"].value_counts().to_dict() == {-1: 5, 0: 10, 1: 5}


def test_a_seed_fixes_the_order_and_nothing_else_does(rounded):
    state = np.random.get_state()[1].copy()
    orders = [tuple(cd.run_sheet(rounded, seed)["x"]) for seed in (1, 1.0, 2, None, None)]
    assert orders[0] == orders[1]
    assert len(set(orders)) == 4
    np.testing.assert_array_equal(np.random.get_state()[1], state)


def test_every_place_is_equally_likely(rounded):
    first = np.array([cd.run_sheet(rounded, seed)["x"][0] for seed in range(400)])
    assert (first == 0).mean() == pytest.approx(0.5, abs=0.08)


def test_a_sheet_keeps_the_users_columns():
    table = pd.DataFrame({"run": ["p", "q"], "weight": [60.0, 90.0]})
    table["site"] = pd.Categorical(["west", "east"], ["west", "east"])
    design = cd.round_design(cd.optimal_design("~ weight", table), 4)
    design["note"] = ["light", "heavy"]
    sheet = cd.run_sheet(design, 0)
    assert list(sheet.columns) == [".run", "weight", "run", "site", "note"]
    assert list(sheet["site"].cat.categories) == ["west", "east"]
    assert set(zip(sheet["weight"], sheet["note"], strict=True)) == {(60, "light"), (90, "heavy")}


def test_an_edited_design_has_a_sheet():
    space = cd.design_space(DOSES, cost="1 + d/10")
    design = cd.round_design(cd.optimal_design(EMAX, space, theta=GUESS), 12)
    edits = [
        design.sort_values("d", ascending=False),
        design.round({"d": 0}),
        design.round(2),
        design[["d", "runs"]].iloc[1:],
        design.set_index("d"),
        design[["runs", "d"]],
    ]
    for edited in edits:
        sheet = cd.run_sheet(edited, 1)
        assert list(sheet.columns) == ["run", "d"]
        assert sorted(sheet["d"]) == sorted(edited.reset_index()["d"].repeat(edited["runs"]))
    pd.testing.assert_frame_equal(cd.run_sheet(pd.DataFrame(design), 1), cd.run_sheet(design, 1))


def test_runs_may_be_chosen_by_hand():
    design = cd.optimal_design(QUADRATIC, LINE)
    design["runs"] = [2, 0, 1]
    assert sorted(cd.run_sheet(design)["x"]) == [-1, -1, 1]


@pytest.mark.parametrize("weight", [[0.1, 0.2], [0, 1], [0.5, None]])
def test_a_weight_that_is_not_the_share_stays_with_a_warning(weight):
    with pytest.warns(cd.DesignWarning, match="stays on the sheet"):
        sheet = cd.run_sheet(pd.DataFrame({"x": [1, 2], "weight": weight, "runs": [3, 6]}))
    assert list(sheet.columns) == ["run", "x", "weight"]


def test_some_rows_of_a_design_keep_their_weights_with_a_warning(rounded):
    with pytest.warns(cd.DesignWarning, match="stays on the sheet"):
        sheet = cd.run_sheet(rounded.iloc[1:])
    assert sheet["x"].value_counts().to_dict() == {0: 10, 1: 5}


def test_tables_that_are_no_design():
    with pytest.warns(cd.DesignWarning, match="holds 1 to 4"):
        cd.run_sheet(pd.DataFrame({"runs": [1, 2, 3, 4], "x": [0, 1, 0, 1]}))
    with pytest.raises(cd.DesignError, match="keep the settings"):
        cd.run_sheet(pd.DataFrame({"runs": [3, 3]}))


@pytest.mark.parametrize("name", ["weight", "runs", "budget"])
@pytest.mark.parametrize("bounds", [(0, 1), (2, 6), (0.2, 0.6)])
def test_a_factor_may_have_one_of_our_names(name, bounds):
    weights = cd.optimal_design(f"~ {name} + z", {name: bounds, "z": (0, 1)})
    design = cd.round_design(weights, 8)
    for edited in (design.iloc[::-1], design[[name, "z", design.columns[-1]]]):
        doubtful = name == "weight" and bounds[1] <= 1 and ".weight" not in edited
        with pytest.warns(cd.DesignWarning) if doubtful else contextlib.nullcontext():
            sheet = cd.run_sheet(edited, 1)
        assert list(sheet.columns) == ["run", name, "z"]
        assert sheet[name].value_counts().to_dict() == dict.fromkeys(bounds, 4)
    with pytest.raises(cd.DesignError, match="round_design"):
        cd.run_sheet(weights.iloc[::-1])


@pytest.mark.parametrize("runs", [[1, 2.5], [1, -1], [0, 0], [1, None], ["a", "b"], [True, True]])
def test_runs_must_be_counts(runs):
    with pytest.raises(cd.DesignError, match="must hold numbers of runs"):
        cd.run_sheet(pd.DataFrame({"x": [0, 1], "runs": runs}))


def test_refusals(rounded):
    weights = cd.optimal_design(QUADRATIC, LINE)
    with pytest.raises(cd.DesignError, match="round_design"):
        cd.run_sheet(weights)
    with pytest.raises(cd.DesignError, match="at most 1,000,000"):
        cd.run_sheet(cd.round_design(weights, 3e8))
    for seed in (-1, 1.5, "a", 2**32):
        with pytest.raises(cd.DesignError, match=r"^seed"):
            cd.run_sheet(rounded, seed)
