import io

import compdoe as cd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from compdoe.present.plots.plot import plot_data
from compdoe.present.plots.support import support_chart
from compdoe.results.frame import record_of
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

QUADRATIC = ("~ x + I(x^2)", {"x": (-1, 1)})
EMAX = ("y ~ e0 + emax*dose/(ed50 + dose)", {"dose": (0, 150)})
THETA = {"e0": 0, "emax": 1, "ed50": 25}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def marks(chart, mark, name=None, panel=0):
    rows = chart["marks"].join(chart["series"]["name"], on="series")
    rows = rows[(rows["mark"] == mark) & (rows["panel"] == panel)]
    return rows if name is None else rows[rows["name"].str.startswith(name)]


def test_the_support_stands_on_the_models_curve():
    axes = cd.plot(cd.round_design(cd.optimal_design(*EMAX, theta=THETA), 12))
    dose, mean = axes.lines[0].get_data()
    assert mean == pytest.approx(dose / (25 + dose))
    runs = np.array(axes.collections[0].get_offsets())
    assert runs == pytest.approx(np.array([[0, 0], [18.75, 3 / 7], [150, 6 / 7]]))
    assert [text.get_text() for text in axes.texts] == ["4"] * 3
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("dose", "Expected response")


def test_a_prior_gives_its_average_curve():
    theta = pd.DataFrame({"e0": 0, "emax": 1, "ed50": [10, 50], "probability": [0.25, 0.75]})
    chart = plot_data(cd.optimal_design(*EMAX, theta=theta))
    curve = marks(chart, "line", "Average")
    x = curve["x"].to_numpy()
    assert curve["y"].to_numpy() == pytest.approx(0.25 * x / (10 + x) + 0.75 * x / (50 + x))
    assert marks(chart, "line", "Plausible")["layer"].nunique() == 2


def test_each_category_has_its_curve_and_its_label_stays_text():
    space = {"x": (-5, 5), "arm": ["_a", r"$\nonsense{$"]}
    axes = cd.plot(cd.optimal_design("~ x + arm", space, theta=[0, 1, 2], family="binomial"))
    axes[0].figure.savefig(io.BytesIO(), format="svg")
    x, second = axes[1].lines[0].get_data()
    assert second == pytest.approx(1 / (1 + np.exp(-x - 2)))
    assert [one.get_title() for one in axes] == ["arm = _a", r"arm = \$\nonsense{\$"]


def logit_chart(doses, sexes, runs):
    table = pd.DataFrame({"dose": doses, "sex": [*sexes], "runs": runs})
    space = {"dose": (1, 32), "sex": ["M", "F"]}
    model = {"family": "binomial", "theta": [-1.4, 1.2, 0]}
    return plot_data(cd.evaluate_design(table, "~ log(dose) + sex", space, "D", **model))


def test_categories_are_never_summed_even_where_their_curves_coincide():
    chart = logit_chart([1.54, 1.775, 9, 9], "MFMF", [9, 20, 5, 26])
    assert [panel["title"] for panel in chart["panels"]] == ["sex = M", "sex = F"]
    for panel, runs in enumerate([{1.54: 9, 9: 5}, {1.775: 20, 9: 26}]):
        labels, dots = (marks(chart, mark, panel=panel) for mark in ("text", "point"))
        assert dict(zip(labels["x"], labels["label"].astype(int), strict=True)) == runs
        areas = dots["size"] ** 2 / chart["marks"].query("mark == 'point'")["size"].max() ** 2
        assert areas.tolist() == pytest.approx([runs[x] / 26 for x in dots["x"]])


def test_existing_runs_stand_in_their_category_and_out_from_the_dots():
    old = pd.DataFrame({"x": [-1, 1, 2], "arm": [*"aab"]})
    space, model = {"x": (-5, 5), "arm": [*"abc"]}, {"family": "binomial", "theta": [0, 1, 1, 1]}
    chart = plot_data(cd.optimal_design("~ x + arm", space, existing=old, n_new=9, **model))
    crosses = [marks(chart, "point", "Runs already", panel)["x"].tolist() for panel in range(3)]
    assert crosses == [[-1, 1], [2], []]
    colours = chart["series"].set_index("marker")["colour"]
    dot, cross = (
        np.power(to_rgb(colours[marker]), 2.2) @ [0.2126, 0.7152, 0.0722] + 0.05
        for marker in ("dot", "cross")
    )
    assert dot / cross > 4.5  # The contrast that WCAG asks of text.


def test_a_single_run_among_many_has_a_dot():
    chart = logit_chart([1.4, 2.5, 12, 24], "MMMF", [1, 23, 23, 73])
    dots = marks(chart, "point", "Runs")
    # The smallest dot comes last, so that no other covers it.
    assert dots["x"].iloc[-1] == 1.4 and dots["size"].iloc[-1] >= 6


def shaded_area(chart, panel=0):
    x, y = marks(chart, "area", "Allowed", panel)[["x", "y"]].to_numpy().T.reshape(2, -1, 4)
    return np.abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)).sum() / 2


@pytest.mark.parametrize(
    ("where", "area"),
    [("!(a > 0.5 & b > 0.5)", 0.75), ("a + b <= 1", 0.5), ("a <= 0.25 | a >= 0.75", 0.5)],
)
def test_the_shading_covers_the_allowed_region(where, area):
    space = cd.design_space(dict.fromkeys("abc", (0, 1)), grid=9, where=where)
    chart = plot_data(cd.optimal_design("~ a + b + c", space))
    assert shaded_area(chart) == pytest.approx(area)
    assert marks(chart, "point", "Allowed").empty


def test_the_shading_is_one_even_grey():
    space = cd.design_space(dict.fromkeys("abc", (0, 1)), where="a + b <= 1.5")
    axes = cd.plot(cd.optimal_design("~ a + b + c", space))[0]
    axes.figure.set_dpi(80)
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1]
    (left, bottom), (right, top) = axes.transData.transform([[0.25, 0.25], [0.7, 0.7]]).astype(int)
    assert np.ptp(pixels[bottom:top, left:right, :3]) <= 1 and pixels[top, left, 0] < 230


def test_the_shading_joins_neither_categories_nor_the_rows_of_a_table():
    space = cd.design_space({"x": (0, 1), "g": [*"uv"]}, grid=11, where="g == 'u' | x <= 0.5")
    design = cd.optimal_design("~ x + g", space)
    for factors, columns in ((["x", "g"], ["x", "y"]), (["g", "x"], ["y", "x"])):
        chart = plot_data(design, factors=factors)
        ends = set(map(tuple, marks(chart, "area")[columns].to_numpy()))
        assert ends == {(0, 0), (1, 0), (0, 1), (0.5, 1)} and shaded_area(chart) == 0
    table = pd.DataFrame({"a": [0, 1, 0, 1, 0.5], "b": [0, 0, 1, 1, 0.5]})
    chart = plot_data(cd.optimal_design("~ a + b", table))
    assert marks(chart, "area").empty and len(marks(chart, "point", "Allowed")) == 5


def test_ticks_keep_clear_of_the_neighbouring_panel():
    space = {"temp": (60, 90), "time": (10, 40), "pH": (5, 8), "salt": (0, 0.003)}
    for axes in cd.plot(cd.optimal_design("~ temp + time + pH + salt", space, grid=3)):
        low, high = axes.get_xlim()
        places = (axes.get_xticks() - low) / (high - low)
        assert len(places) in (2, 3) and places.min() > 0.07 and places.max() < 0.93


def test_the_triangle_has_its_lines_at_round_amounts():
    bounds = {"oil": (12, 40), "wax": (18, 60), "water": (0, 60)}
    space = cd.design_space(bounds, mixture=True, total=100, grid=71)
    design = cd.optimal_design("~ 0 + oil + wax + water", space)
    assert "changes by 10 (all three add up to 100)" in support_chart(record_of(design)).caption
    chart = plot_data(design)
    lines = marks(chart, "line").query("size < 1")
    oil = 12 + 70 * (1 - lines["x"] - lines["y"] / 3**0.5)
    assert oil[:14].tolist() == pytest.approx(np.repeat(np.arange(20, 81, 10), 2))
    # Each upper bound cuts a smaller triangle off a corner.
    assert shaded_area(chart) == pytest.approx((1 - (42**2 + 28**2 + 10**2) / 70**2) * 3**0.5 / 4)


def test_with_no_curve_the_heights_are_the_weights():
    old = pd.DataFrame({"x": [-1, 1] * 4})
    chart = plot_data(cd.optimal_design(*QUADRATIC, "A"))
    assert marks(chart, "point")["y"].tolist() == pytest.approx([0.5, 0.25, 0.25], abs=1e-5)
    assert not chart["series"]["name"].any()
    chart = plot_data(cd.optimal_design(*QUADRATIC, existing=old, n_new=4))
    assert marks(chart, "point", "Runs already")["x"].tolist() == [-1, 1]


def test_the_rows_of_a_matrix_count_from_one():
    chart = plot_data(cd.optimal_design(np.vander([-1, 0, 0.5, 1], 2), None))
    assert sorted(marks(chart, "point")["x"]) == [1, 4]


def test_several_factors_are_shown_in_pairs_or_one_by_one():
    design = cd.optimal_design("~ a + b + c", {"a": (0, 1), "b": (5, 6), "c": ["u", "v"]}, grid=3)
    axes = cd.plot(design)
    assert [(one.get_xlabel(), one.get_ylabel()) for one in axes] == [
        ("", "b"),
        ("a", "c"),
        ("b", ""),
    ]
    assert [label.get_text() for label in axes[1].get_yticklabels()] == ["u", "v"]
    pair = plot_data(design, factors=["b", "a"])
    assert set(marks(pair, "text")["label"]) == {"25.0%"}
    assert set(marks(pair, "point")["x"]) == {5, 6}
    six = cd.optimal_design("~ a + b + c + d + e + f", dict.fromkeys("abcdef", (0, 1)), grid=3)
    assert [panel["x"]["label"] for panel in plot_data(six)["panels"]] == list("abcdef")


def test_a_mixture_is_drawn_in_the_triangle_of_its_lower_bounds():
    space = cd.design_space({"a": (0.2, 1), "b": (0.1, 1), "c": (0, 1)}, grid=11, mixture=True)
    chart = plot_data(cd.optimal_design("~ 0 + (a + b + c)^2", space))
    places = marks(chart, "point", "Runs")[["x", "y"]].round(3).to_numpy().tolist()
    assert sorted(places) == [[0, 0], [0.25, 0.433], [0.5, 0], [0.5, 0.866], [0.75, 0.433], [1, 0]]
    assert marks(chart, "text")["label"].tolist()[-3:] == ["a = 0.9", "b = 0.8", "c = 0.7"]


def test_sensitivity_is_the_closed_form_under_its_bound():
    chart = plot_data(cd.optimal_design(*QUADRATIC, grid=2001), "sensitivity")
    x, y = marks(chart, "line", "Sensitivity")[["x", "y"]].to_numpy().T
    assert y == pytest.approx(1 - 1.5 * x**2 * (1 - x**2), abs=1e-5)
    assert len(x) <= 600 and {-1, 0, 1} <= set(x)
    assert set(marks(chart, "line", "Bound")["y"]) == {1}


def test_a_profile_keeps_the_highest_sensitivity():
    runs = pd.DataFrame({"a": [0, 1, 0, 0.5], "b": [0, 0, 1, 0.5]})
    design = cd.evaluate_design(runs, "~ a + b", {"a": (0, 1), "b": (0, 1)}, "D", grid=5)
    highest = cd.sensitivities(design).groupby("b")["sensitivity"].max()
    line = marks(plot_data(design, "sensitivity"), "line", "Sensitivity", panel=1)
    assert line["y"].tolist() == highest.tolist() and highest.max() > 2


def test_a_corner_off_the_grid_puts_no_notch_in_a_profile():
    space = cd.design_space({"a": (0, 1), "b": (0, 1)}, grid=11, where="a + b <= 1.55")
    chart = plot_data(cd.optimal_design("~ 0 + I(1 - a)", space), "sensitivity")
    assert marks(chart, "line", "Sensitivity", panel=1)["y"].min() == pytest.approx(1)


def test_efficiencies_beside_the_single_and_the_even_designs():
    d, a = cd.plot(cd.compound_design(*QUADRATIC, "DA"), "efficiencies")
    rows = np.vander(np.linspace(-1, 1, 5), 3)
    even = rows.T @ rows / 5
    assert [bar.get_width() for bar in a.patches[1:]] == pytest.approx(
        [8 / 9, 1, 8 / np.trace(np.linalg.inv(even))], abs=1e-5
    )
    assert d.patches[3].get_width() == pytest.approx((np.linalg.det(even) * 27 / 4) ** (1 / 3))
    assert d.get_yticklabels()[0].get_text() == "Evenly spaced (5 settings)"


def test_the_even_design_can_estimate_the_model():
    chart = plot_data(cd.optimal_design("~ poly(x, 6)", {"x": (0, 1)}), "efficiencies")
    assert chart["panels"][0]["y"]["levels"][0] == "Evenly spaced (7 settings)"
    blends = cd.optimal_design("~ 0 + a * b * c", cd.design_space(mixture=[*"abc"], grid=13))
    chart = plot_data(blends, "efficiencies")
    assert chart["panels"][0]["y"]["levels"][0] == "Evenly spaced (10 settings)"


def test_a_front_and_a_robustness_table():
    front = cd.pareto_front(*QUADRATIC, "DA", points=3)
    x, y = cd.plot(front).lines[0].get_data()
    assert (x[0], y[0], y[-1]) == pytest.approx((1, 8 / 9, 1), abs=1e-4)
    assert len(plot_data(cd.pareto_front(*QUADRATIC, "DAE", points=3))["panels"]) == 3

    design = cd.optimal_design("y ~ exp(-k * t)", {"t": (0, 4)}, theta={"k": 1})
    tried = {"k": [0.5, 1, 2]}
    for axes in (cd.plot(cd.robustness(design, tried)), cd.plot(design, "robustness", theta=tried)):
        k, efficiency = axes.lines[0].get_data()
        assert efficiency == pytest.approx((k * np.exp(1 - k)) ** 2, abs=1e-5)


def test_labels_do_not_overlap():
    space = cd.design_space(pd.DataFrame(np.random.default_rng(1).random((60, 2)), columns=[*"ab"]))
    axes = cd.plot(cd.evaluate_design(space.factors[:35], "~ a + b", space, "D"))
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 20 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_draws_on_given_axes_and_opens_no_figure():
    axes = Figure().add_subplot()
    assert cd.plot(cd.optimal_design(*QUADRATIC), ax=axes) is axes
    assert axes.lines and not plt.get_fignums()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "front"}, r"must be 'design' or .*pareto_front"),
        ({"kind": "robustness"}, "needs theta"),
        ({"theta": {"a": 1}}, "theta applies only"),
        ({"factors": "z"}, "factors is 'z'.*which are 'x'"),
        ({"kind": "efficiencies", "ax": Figure().add_subplot()}, "has 2 panels"),
        ({"ax": "left"}, "ax must be"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(cd.DesignError, match=message):
        cd.plot(cd.compound_design(*QUADRATIC, "DA"), **arguments)
    assert not plt.get_fignums()


def test_what_is_no_design_is_not_plotted_as_one():
    with pytest.raises(cd.DesignError, match="ordinary data frame"):
        cd.plot(cd.optimal_design(*QUADRATIC).head(2))
    with pytest.warns(cd.DesignWarning):
        singular = cd.evaluate_design(pd.DataFrame({"x": [-1, 1]}), *QUADRATIC, "D")
    with pytest.raises(cd.DesignError, match="efficiency of 0"):
        cd.plot(singular, "sensitivity")


def test_a_factor_with_one_value_gets_no_axis():
    space, theta = {"t": (0, 24), "dose": 4}, {"k": 0.2, "s": 3}
    axes = cd.plot(cd.optimal_design("y ~ dose*s*exp(-k*t)", space, theta=theta))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t", "Expected response")
    assert max(np.max(line.get_ydata(), initial=0) for line in axes.lines) == pytest.approx(12)
