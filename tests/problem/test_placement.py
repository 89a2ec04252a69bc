"""The numbering of a user's own points, and the region that solvers get."""

import re

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, design_space, make_request

LINE = {"x": (0, 1)}
PEOPLE = pd.DataFrame({"id": list("pqrs"), "x": [1, 1, 2, 3], "fee": [1.0, 2, 3, 4]})


def build(space, added=None, model="~ x", **options):
    return build_problem(make_request(model, space, "D", **options), added)


def test_points_on_the_grid_inside_the_region_and_outside_it():
    added = {"x": [2, 0.1 + 0.2, 0.25, 0.9, 0.25, 0.95], "notes": list("abcdef")}
    problem = build(design_space(LINE, grid=11, where="x <= 0.5"), added)
    assert problem.allocation.size == 7
    assert problem.added_indices[[1, 2, 4]].tolist() == [3, 6, 6]
    assert problem.added_indices[[0, 3, 5]].min() == 7
    points = problem.points(problem.added_indices)
    assert points.to_dict("list") == {"x": [2, 0.3, 0.25, 0.9, 0.25, 0.95]}
    rows = problem.model.whitening.regressors[problem.added_indices]
    np.testing.assert_array_equal(rows[0, :, 0, 1], points["x"])
    again = build_problem(problem.request, points)
    np.testing.assert_array_equal(again.added_indices, problem.added_indices)


def test_existing_runs_are_merged_and_never_become_candidates():
    runs = pd.DataFrame({"X": [0, 0.123, 0, 5], "runs": [2, 1, 1, 0], "y": [1, np.nan, 2, 3]})
    problem = build(LINE, existing=runs, n_new=6)
    assert (problem.allocation.size, problem.allocation.free) == (401, pytest.approx(0.6))
    assert problem.points(problem.allocation.fixed_indices)["x"].tolist() == [0, 0.123]
    np.testing.assert_allclose(problem.allocation.fixed_weights, [0.3, 0.1])


def test_existing_runs_can_make_a_model_estimable():
    with pytest.raises(DesignError, match="1 distinct point cannot"):
        build({"x": 1})
    assert build({"x": 1}, existing={"x": [0]}, n_new=1).model.whitening.rank == 2


def test_an_earlier_block_keeps_its_level_though_no_candidate_has_it():
    space = design_space(LINE | {"block": ["first", "second"]}, where="block == 'second'")
    runs = {"x": [0, 1], "block": ["first"] * 2}
    model = build(space, model="~ x + block", existing=runs, n_new=2).model
    assert model.parameters == ("(Intercept)", "x", "blocksecond")
    assert model.whitening.regressors[model.allocation.fixed_indices][0, :, 0].tolist() == [
        [1, 0, 0],
        [1, 1, 0],
    ]


def test_a_factor_called_runs_is_a_factor():
    problem = build({"runs": (0, 9)}, model="~ runs", existing={"runs": [9]}, n_new=1)
    assert problem.allocation.fixed_weights.tolist() == [0.5]


def test_ids_tell_twins_apart_or_stand_for_their_rows():
    assert build(PEOPLE, {"id": ["q", "p"], "x": [1, 1]}).added_indices.tolist() == [1, 0]
    assert build(PEOPLE, {"id": ["s", "q"]}).added_indices.tolist() == [3, 1]
    problem = build(PEOPLE, {"x": [2, 1.5], "id": ["new", "newer"]})
    assert (problem.added_indices.tolist(), problem.allocation.size) == ([2, 4], 4)
    assert problem.points(np.array([4, 0]))["id"].tolist() == ["newer", "p"]


def test_a_few_rows_are_found_in_a_long_table():
    table = pd.DataFrame({"x": np.arange(2000) % 7, "id": np.arange(2000.0), "note": np.nan})
    table["ward"] = pd.Categorical([None, "a"] * 1000)
    assert build(table, table.iloc[[1500, 3, 1500]]).added_indices.tolist() == [1500, 3, 1500]


def test_categories_keep_their_order_off_the_grid():
    problem = build(LINE | {"g": ["z", "a"]}, {"x": [0.1234], "g": ["a"]}, "~ x + g")
    assert problem.points(np.array([802, 0]))["g"].cat.codes.tolist() == [1, 0]


@pytest.mark.parametrize("cost", ["fee", [1, 2, 3, 4], lambda points: points["fee"]])
def test_costs_follow_their_rows_through_a_constraint(cost):
    assert build(design_space(PEOPLE, where="id != 'q'", cost=cost)).allocation.costs.tolist() == [
        1,
        3,
        4,
    ]


def test_a_cap_of_zero_removes_a_row_of_a_matrix():
    rows = np.vander([0.0, 1, 2, 3], 2)
    problem = build(design_space(max_weight=[0.5, 0, 2, 0.5]), {"candidate": [3, 1]}, rows)
    assert problem.allocation.caps.tolist() == [0.5, 1, 0.5]
    assert problem.added_indices.tolist() == [2, 3]
    np.testing.assert_array_equal(
        problem.model.whitening.regressors[slice(None)][0, :, 0], rows[[0, 2, 3, 1]]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"added": {"z": [1]}}, "runs has no column 'x'"),
        ({"added": {"x": [1, None]}}, "missing value"),
        ({"added": {"x": ["low"]}}, "only numbers"),
        ({"existing": {"x": [0, 1], "weight": [0.5, 0.5]}, "n_new": 2}, "how many runs"),
        ({"existing": {"x": [0], "runs": [1.5]}, "n_new": 2}, "whole numbers"),
        ({"space": {"x": ["low", "high"]}, "added": {"x": ["Low"]}}, "did you mean 'low'"),
        ({"space": design_space(PEOPLE, cost=[1] * 4), "added": {"x": [9]}}, "known number"),
        ({"space": None, "model": np.eye(2), "added": {"candidate": [2]}}, "not one of the 2"),
        ({"space": PEOPLE, "model": np.eye(4), "added": PEOPLE.assign(x=0)}, "has no row for"),
        ({"space": PEOPLE[["x"]], "model": np.eye(4)}, "add an id column"),
        ({"model": "~ factor(x)", "grid": 3, "added": {"x": [0.2]}}, "not finite at x = 0.2"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        build(**{"space": LINE} | options)
