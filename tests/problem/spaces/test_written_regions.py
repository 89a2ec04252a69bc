"""Regions as they are written, against designs worked out on paper or on listed points."""

import itertools

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem import editions
from compdoe.problem.spaces.space import Space

UNIT = {"a": (0, 1), "b": (0, 1)}
SQUARE = {"a": (-1, 1), "b": (-1, 1)}
SURFACE = "~ a*b + I(a^2) + I(b^2)"
EITHER_WAY = pytest.mark.parametrize("refine", [False, True])


def value(design):
    assert cd.glance(design)["status"].item() == "optimal"
    return cd.efficiencies(design)["value"].item()


def best(model, factors, where, refine=False, **options):
    return cd.optimal_design(model, cd.design_space(factors, where=where, **options), refine=refine)


def on_list(model, rows):
    return value(cd.optimal_design(model, pd.DataFrame(rows, columns=list("abc")[: len(rows[0])])))


@EITHER_WAY
@pytest.mark.parametrize(("lower", "expected"), [(0, 0.58237), (-1, 1.41149)])
def test_at_most_two_factors_are_not_zero(lower, expected, refine):
    factors = {"a": (lower, 1 - lower), "b": (lower, 1 - lower), "c": (-1, 2)}
    design = best("~ a + b + c", factors, "(a != 0) + (b != 0) + (c != 0) <= 2", refine)
    assert value(design) == pytest.approx(expected, abs=1e-5)
    assert (design[["a", "b", "c"]] == 0).any(axis=1).all()


@EITHER_WAY
@pytest.mark.parametrize(
    "where",
    ["a == 0.123 | b == 0.456", "!(a != 0.123 & b != 0.456)", "(a - 0.123)*(b - 0.456) == 0"],
)
def test_a_cross_off_the_grid(where, refine):
    model, line = "~ a + b + I(a^2) + I(b^2)", np.linspace(0, 1, 2001)
    expected = on_list(model, [(0.123, x) for x in line] + [(x, 0.456) for x in line])
    assert value(best(model, UNIT, where, refine)) == pytest.approx(expected, rel=1e-5)


@EITHER_WAY
def test_listed_values_of_an_interval(refine):
    expected = on_list(SURFACE, list(itertools.product([0.111, 0.4567, 0.9], [0, 0.5, 1])))
    design = best(SURFACE, UNIT, "a %in% c(0.111, 0.4567, 0.9)", refine)
    assert value(design) == pytest.approx(expected, rel=1e-5)


@EITHER_WAY
def test_two_equalities_leave_a_line(refine):
    where = ["a + b + c == 1.234", "a - 2*b == 0.1"]
    design = best("~ c + I(c^2)", UNIT | {"c": (0, 1)}, where, refine)
    rows = [[0.1 + 2 * (1.134 - c) / 3, (1.134 - c) / 3, c] for c in (1, 0.5, 0)]
    np.testing.assert_allclose(design[["a", "b", "c"]], rows, atol=1e-6)


@EITHER_WAY
@pytest.mark.parametrize(
    ("where", "square"),
    [
        ("a^2 + b^2 == 0.7", 0.7),
        ("sqrt(a^2 + b^2) == 0.7", 0.49),
        ("a^2 + b^2 < 0.7 & a^2 + b^2 > 0.69999", 0.7),
        ("(a - 0.3123)^2 + (b - 0.2)^2 <= 1e-6", 1e-6),
    ],
)
def test_circles_rings_and_specks(where, square, refine):
    assert value(best("~ a + b", SQUARE, where, refine)) == pytest.approx(
        (square / 2) ** (2 / 3), rel=1e-4
    )


@EITHER_WAY
def test_a_strip_between_the_lines_of_the_grid(refine):
    offsets = 0.1234 + np.array([-1e-3, 0, 1e-3])
    rows = [(b + offset, b) for offset in offsets for b in np.linspace(0, 1 - offset, 401)]
    design = best(SURFACE, UNIT, "abs(a - b - 0.1234) <= 0.001", refine)
    assert value(design) == pytest.approx(on_list(SURFACE, rows), rel=1e-4)


@EITHER_WAY
@pytest.mark.parametrize("island", ["(a > 0.7771 & a < 0.7772)", "(a - 0.7771)^2 < 1e-8"])
def test_an_island_beside_the_mainland(island, refine):
    design = best("~ a", {"a": (0, 1)}, f"a < 0.1 | {island}", refine)
    np.testing.assert_allclose(design["a"], [0, 0.7772], atol=1e-8)
    assert design["a"].max() < 0.7772


def test_an_equality_for_one_category():
    design = best("~ a + g", {"a": (0, 1), "g": ["p", "q"]}, "g == 'p' | a == 0.12345")
    assert design["a"][design["g"] == "q"].tolist() == [0.12345]


@pytest.mark.parametrize(
    ("where", "expected", "test"),
    [
        ("a < b", 1 / 8, np.less),
        ("a > b", 1 / 8, np.greater),
        ("!(a >= b)", 1 / 8, np.less),
        ("a/b < 1", 1 / 8, np.less),
        ("a != b", 1 / 4, np.not_equal),
    ],
)
def test_points_go_just_inside_a_strict_inequality(where, expected, test):
    design = best("~ a*b", UNIT, where, True)
    assert value(design) == pytest.approx(expected, rel=1e-6)
    assert len(design) == 4
    assert test(design["a"], design["b"]).all()


@pytest.mark.parametrize("where", ["round(3*b) > 0", "c/b >= 0.854 & a*b < 0.352"])
def test_no_point_comes_so_near_an_excluded_one_as_to_be_taken_for_it(where):
    design = best("~ a + b", None, where, True, mixture=list("abc"), grid=7)
    size = 5 / 6 if "round" in where else 1 / 1.854**0.5
    assert value(design) == pytest.approx(size ** (4 / 3) / 3, rel=1e-5)


def test_a_sliver_between_a_curved_wall_and_an_end():
    design = best("~ b", {"b": (0, 1)}, "log(b + 0.9) >= 0.608", grid=7)
    np.testing.assert_allclose(design["b"], [np.exp(0.608) - 0.9, 1])


def test_a_strict_inequality_far_from_zero():
    design = best("~ a + b", {"a": (1e4, 1e4 + 1), "b": (1e4, 1e4 + 1)}, "a < b", True)
    assert value(design) == pytest.approx(1 / 3, rel=1e-5)
    assert (design["a"] < design["b"]).all()


@EITHER_WAY
def test_ratios_are_as_good_as_their_products(refine):
    ratios = "a/b <= 0.3 & c/(b + d) <= 0.03 & d/b <= 0.2"
    products = "a <= 0.3*b & c <= 0.03*(b + d) & d <= 0.2*b"
    found = [
        value(best("~ 0 + (a + b + c + d)^2", None, where, refine, mixture=list("abcd")))
        for where in (ratios, products)
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-6)
    assert found[0] == pytest.approx(5.09e-5, rel=1e-3)


def test_a_divisor_that_changes_sign():
    corners = [(-1, 1), (0.3, 1), (1, 0), (-1, 0), (1, -1), (-0.3, -1)]
    design = best("~ a + b", SQUARE, "a/b <= 0.3", True, grid=8)
    assert value(design) == pytest.approx(on_list("~ a + b", corners), rel=1e-6)
    with np.errstate(divide="ignore"):
        assert (design["a"] / design["b"] <= 0.3 + 1e-11).all()


@EITHER_WAY
def test_a_subtotal_in_a_mixture(refine):
    model = "~ a*c + I(a^2) + I(c^2)"
    design = best(model, None, "a + b == 0.333", refine, mixture=list("abcd"))
    assert value(design) == pytest.approx(0.010054, abs=1e-6)
    np.testing.assert_allclose(design["a"] + design["b"], 0.333, rtol=1e-12)
    np.testing.assert_allclose(design["c"] + design["d"], 0.667, rtol=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        {"factors": UNIT | {"c": (0.3, 0.3)}, "mixture": True},
        {"factors": UNIT | {"c": 0.3}, "mixture": list("abc")},
        {"factors": {"c": 0.3}, "mixture": list("abc")},
        {"mixture": UNIT | {"c": 0.3}},
    ],
)
def test_a_fixed_component_counts_towards_the_total(given):
    space = cd.design_space(**given, where="a <= 3*c")
    rows = cd.optimal_design("~ 0 + a*b", space)[["a", "b", "c"]]
    np.testing.assert_allclose(rows, [[0, 0.7, 0.3], [0.35, 0.35, 0.3], [0.7, 0, 0.3]])


def test_a_fixed_component_is_left_out_of_the_model_without_a_warning():
    space = cd.design_space(UNIT | {"c": (0.5, 0.5)}, mixture=True)
    assert cd.optimal_design("~ 0 + a + b", space)["a"].tolist() == [0, 0.5]


def test_a_number_beside_a_mixture_is_a_process_variable():
    assert cd.design_space(UNIT | {"c": 0.3}, mixture=True).total is None


@pytest.mark.parametrize(
    ("wrong", "words", "mended"),
    [
        ({"mixture": UNIT | {"c": 2}}, "set total=", {"mixture": UNIT | {"c": 2}, "total": 3}),
        ({"mixture": UNIT | {"c": [0, 0.1, 0.2]}}, "one number", {"mixture": UNIT | {"c": 0.1}}),
    ],
)
def test_the_advice_on_a_fixed_component_keeps_the_total(wrong, words, mended):
    with pytest.raises(cd.DesignError, match=words):
        cd.design_space(**wrong)
    design = cd.optimal_design("~ 0 + a + b", cd.design_space(**mended, where="c > 0"))
    np.testing.assert_allclose(design[["a", "b", "c"]].sum(axis=1), mended.get("total", 1))


def test_a_design_on_added_points_is_stored_whole_beside_a_function(tmp_path):
    design = best("~ a + b", SQUARE, ["a^2 + b^2 == 0.7", lambda p: p["a"] > -0.5], grid=21)
    cd.save_design(design, tmp_path / "arc.json")
    pd.testing.assert_frame_equal(cd.load_design(tmp_path / "arc.json"), design)


def test_the_first_edition_adds_only_corners():
    spec = cd.design_space(UNIT, 3, "a + b == 0.7 | a/b <= 0.3")
    frame = Space(spec, edition=editions.FIRST).candidates.frame(slice(None))
    assert frame.to_numpy().tolist() == [[0, 0.5], [0, 1], [0, 0.7], [0.7, 0]]


def test_polars_gives_the_candidates_and_the_region():
    import polars

    frames = [kind({"x": [0.0, 0.4, 1.0]}) for kind in (pd.DataFrame, polars.DataFrame)]
    found = [value(cd.optimal_design("~ x", x, cd.criterion("I", region=x[1:]))) for x in frames]
    assert found[0] == found[1]
