"""Grids, tables and constraints, against the same sets spelt out."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError, DesignWarning
from compdoe.problem import build_problem, design_space, discrete, make_request
from compdoe.problem.slips.asked import with_cautions
from compdoe.problem.spaces.space import Space

SQUARE = {"a": (0, 1), "b": (0, 1)}


def build(model, space, criteria="D", **options):
    return build_problem(make_request(model, space, criteria, **options))


def candidates(*arguments, **options):
    return Space(design_space(*arguments, **options), opaque=True).candidates.frame(slice(None))


def test_each_kind_of_factor():
    given = {"x": [0, 1], "n": [3, 1, 2, 1], "two": discrete(1, -1), "one": 7, "g": ["z", "a"]}
    given |= {"o": pd.Categorical([1, 5], [5, 3, 1], ordered=True), "on": [True, False]}
    space = Space(design_space(given, grid=3))
    assert space.intervals == {"x": (0, 1)}
    assert space.steps == {"x": 0.5}
    assert list(space.levels.values()) == [
        *((1, 2, 3), (-1, 1), (7,), ("z", "a"), (5, 1), (False, True))
    ]
    frame = space.candidates.frame(slice(None))
    assert list(frame.itertuples(index=False, name=None)) == list(
        itertools.product((0, 0.5, 1), *space.levels.values())
    )
    assert frame["o"].cat.ordered
    assert frame["on"].dtype == bool


def test_any_block_of_a_grid_is_that_block_of_the_whole():
    points = Space(design_space({"a": range(5), "g": list("xyz"), "b": range(7)})).candidates
    whole, rng = points.frame(np.arange(105)), np.random.default_rng(0)
    for start, stop in [(0, 105), (104, 200), (3, 3), *np.sort(rng.integers(0, 106, (60, 2)))]:
        expected = whole[start:stop].reset_index(drop=True)
        pd.testing.assert_frame_equal(points.frame(slice(start, stop)), expected)
    order = rng.permutation(105)
    np.testing.assert_array_equal(points.locate(points.columns(order)), order)


def test_grid_values_are_the_decimals_that_they_print_as():
    assert candidates({"x": (0.1, 0.7)}, grid=7)["x"].tolist() == [k / 10 for k in range(1, 8)]
    assert candidates({"x": (-0.3, 0.6)}, grid=4)["x"].tolist() == [-0.3, 0, 0.3, 0.6]


@pytest.mark.parametrize(
    ("intervals", "levels", "count"),
    [(1, 1, 401), (1, 500, 401), (2, 1, 315), (3, 1, 45), (5, 1, 9), (6, 3, 5), (12, 1, 3)],
)
def test_the_default_grid(intervals, levels, count):
    factors = {f"x{k}": (0, 1) for k in range(intervals)} | {"n": range(levels)}
    assert set(Space(design_space(factors)).grid.values()) == {count}


def test_a_default_grid_grows_only_along_the_factors_that_need_it():
    space, model = dict.fromkeys("abcdefgh", (-1, 1)), "~ . + I(a^2) + I(a^3) + poly(b, 5) - b"
    assert build(model, space).space.grid == dict.fromkeys(space, 3) | {"a": 5, "b": 7}
    with pytest.raises(DesignError, match="needs 6 distinct values"):
        build(model, space, grid=3)


def test_the_grid_of_the_call_overrides_that_of_the_space():
    space = design_space(SQUARE, grid=5)
    assert build("~ a + b", space, grid={"b": 3}).request.grid == {"a": 5, "b": 3}
    assert build("~ a + b", space, grid=[2, 4]).request.grid == {"a": 2, "b": 4}


@pytest.mark.parametrize(
    ("where", "test"),
    [
        ("a + b <= 0.3", lambda i, j: i + j <= 3),
        ("a + b - 0.3 < 0", lambda i, j: i + j < 3),
        ("~ a + b == 0.7", lambda i, j: i + j == 7),
        (["a >= b", "!(a > 0.6 & b > 0.6)"], lambda i, j: i >= j and not min(i, j) > 6),
        ("a^2 + b^2 <= 1", lambda i, j: i * i + j * j <= 100),
        (lambda points: points["a"] > 0.55, lambda i, j: i > 5),
    ],
)
def test_constraints_agree_with_whole_number_arithmetic_on_the_edge(where, test):
    expected = [[i / 10, j / 10] for i in range(11) for j in range(11) if test(i, j)]
    assert candidates(SQUARE, grid=11, where=where).to_numpy().tolist() == expected


def test_points_off_the_grid_are_judged_by_the_region():
    space = Space(design_space(SQUARE | {"g": list("xy")}, 3, "a + b <= 1 & (g == 'x' | a > 0.2)"))
    points = {"a": [0.1, 0.1, 0.7, -0.1], "b": [0.2] * 2 + [0.4] * 2, "g": list("xyxx")}
    assert space.contains(space.block(points)).tolist() == [True, False, False, False]
    heights = [wall.values(space.block(points).columns, 4) for wall in space.where[0].walls]
    np.testing.assert_allclose(heights, [[0.7, 0.7, -0.1, 0.7], [0.1, 0.1, -0.5, 0.3]])


def test_a_tables_other_columns_come_through_and_it_is_copied():
    table = pd.DataFrame({"id": ["p", None, "r"], "Dose": [3, 1, 2], "on": [1.5, np.nan, 0]})
    problem = build("~ dose", table.set_axis([9, 9, 4]))
    table.loc[0, "Dose"] = 99
    assert problem.space.factors == ("dose",)
    expected = pd.DataFrame({"dose": [2, 3], "id": ["r", "p"], "on": [0, 1.5]})
    pd.testing.assert_frame_equal(problem.points(np.array([2, 0])), expected, check_dtype=False)


def test_a_column_is_not_taken_for_a_parameter_in_another_case():
    problem = build("y ~ exp(k*x)", pd.DataFrame({"x": [1, 2], "K": [5, 6]}), theta={"k": 1})
    assert (problem.model.parameters, problem.space.factors) == (("k",), ("x",))


def test_a_factor_that_nothing_uses_is_pointed_out():
    with pytest.warns(DesignWarning, match="no model uses 'b'"):
        with_cautions(make_request("~ a", SQUARE, "D"))
    with_cautions(make_request("~ a", design_space(SQUARE, cost="1 + b"), "D"))


@pytest.mark.parametrize(
    ("space", "words"),
    [
        ({"x": (1, -1)}, "write (-1, 1)"),
        ({"x": (1, 1)}, "one number to fix it"),
        ({"x": (0, np.inf)}, "missing or infinite"),
        ({"x": [0, None, 1]}, "missing value"),
        ({"x": ["a", None]}, "missing value"),
        ({"x": [0, "1", 2]}, "only numbers"),
        ({"x": {0, 1}}, "list or tuple"),
        ([(0, 1)], "by name"),
        (None, "space is needed"),
        ({"X": (0, 1)}, "did you mean 'X'"),
        (pd.DataFrame({"x": [0, np.nan, 1]}), "in row 2"),
        (pd.DataFrame({"x": ["1", "2,5"]}), "numbers as text"),
        (pd.DataFrame({"x": ["1", "2", "n/a"]}), "text such as 'n/a'"),
        (pd.DataFrame({"x": pd.to_datetime(["2020", "2021"])}), "dates"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), "twice"),
        (design_space({"x": (0, 1)}, where="x > 2"), "region is empty"),
        (design_space({"x": (0, 1)}, where="x + 2"), "true or false"),
        (design_space({"x": (0, 1)}, where="z > 2"), "'z' is not known"),
        (design_space({"x": (0, 1)}, where=lambda points: [True]), "one value a point"),
        (design_space({"x": (0, 1)}, cost="x"), "cost is 0 at x = 0"),
        (design_space({"x": (0, 1)}, grid={"z": 3}), "not an interval"),
        (design_space({"x": [0, 1, 2]}, grid=3), "has none"),
        (design_space({"x": [0, 1, 2]}, max_weight=0.3), "hold only 0.9"),
        (design_space(pd.DataFrame({"x": [0, 1]}), cost=[1, 2, 3]), "cost has 3 rows"),
    ],
)
def test_refusals(space, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        build("~ x", space)


def test_aliasing_by_rounding_is_met_with_advice_that_works():
    with pytest.raises(DesignError, match=re.escape("I(x - 1000000.5)")):
        build("~ x + I(x^2)", {"x": (1e6, 1e6 + 1)})
    assert build("~ x + I((x - 1000000.5)^2)", {"x": (1e6, 1e6 + 1)}).model.whitening.rank == 3


def test_headers_that_differ_only_in_case_are_ambiguous():
    with pytest.raises(DesignError, match="either could be 'dose'"):
        build("~ dose", pd.DataFrame({"Dose": [0, 1], "DOSE": [2, 3]}))


@pytest.mark.parametrize("where", ["~((a > 0.5) & (b > 0.5))", " ~(a > 0.5) | (b < 0.5)", "~on"])
def test_the_not_of_pandas_is_never_read_as_the_start_of_a_formula(where):
    with pytest.raises(DesignError, match="could mean 'not'"):
        design_space(SQUARE | {"on": [False, True]}, where=where)
    assert len(candidates(SQUARE, grid=3, where="~ (a + b) <= 1")) == 6


def test_a_series_of_costs_goes_by_the_labels_of_the_rows():
    people = pd.DataFrame({"x": [0, 1, 2], "fee": [3.0, 1, 2]}, index=[7, 8, 9])
    space = design_space(people[:2], cost=people["fee"].sort_values())
    assert build("~ x", space).allocation.costs.tolist() == [3, 1]


def test_a_cap_that_counts_runs_is_refused():
    with pytest.raises(DesignError, match="share of the runs"):
        design_space(SQUARE, max_weight=10)


def test_a_mixture_given_by_its_bounds():
    bounds = {"a": (0, 0.5), "b": (0.2, 1)}
    found = candidates({"t": (1, 2)}, 3, mixture=bounds)
    assert found.equals(candidates(bounds | {"t": (1, 2)}, 3, mixture=["a", "b"]))
    with pytest.raises(DesignError, match="both factors and mixture"):
        design_space(SQUARE, mixture=bounds)
