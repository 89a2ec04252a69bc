"""Plain I is the mean over the whole region, unless a grid has a say."""

import pickle

import compdoe as cd
import numpy as np
import pytest
from compdoe.problem import build_problem, make_request
from scipy.integrate import quad, quad_vec

HILL = "y ~ top * x^h / (ed50^h + x^h)"


def hill(x, top=1.0, ed50=0.05, h=2.0):
    share = x**h / (ed50**h + x**h)
    slope = top * share * (1 - share)
    return np.array([share, -slope * h / ed50, slope * np.log(max(x, 1e-300) / ed50)])


def mean_variance(design, gradient, moments):
    rows = np.array([gradient(*point) for point in design.drop(columns="weight").to_numpy()])
    return np.trace(np.linalg.solve(rows.T * design["weight"].to_numpy() @ rows, moments))


def moments_of(gradient, lower, upper):
    breaks = [*(lower + (upper - lower) * np.geomspace(1e-8, 0.9, 30)), 0.3137]
    square = lambda x: np.outer(gradient(x), gradient(x))  # noqa: E731
    return quad_vec(square, lower, upper, epsrel=1e-10, points=breaks)[0] / (upper - lower)


def value(design):
    return cd.efficiencies(design)["value"].iloc[0]


@pytest.mark.parametrize(
    ("formula", "theta", "ends", "gradient"),
    [
        (HILL, {"top": 1, "ed50": 0.05, "h": 2}, (0, 100), hill),
        ("~ x + log(x)", None, (0.001, 100), lambda x: np.array([1, x, np.log(x)])),
        (
            "y ~ c + a * exp(-k * x)",
            {"c": 1, "a": 1, "k": 40},
            (0, 100),
            lambda x: np.array([1, np.exp(-40 * x), -x * np.exp(-40 * x)]),
        ),
        ("~ x + I(x > 0.3137)", None, (0, 1), lambda x: np.array([1, x, x > 0.3137])),
    ],
)
def test_steep_curves_are_integrated(formula, theta, ends, gradient):
    design = cd.optimal_design(formula, {"x": ends}, "I", theta=theta)
    expected = mean_variance(design, gradient, moments_of(gradient, *ends))
    assert value(design) == pytest.approx(expected, rel=1e-6)


def test_two_steep_factors():
    space = {"a": (0.001, 100), "b": (0.001, 100)}
    design = cd.optimal_design("~ log(a) * I(1/b)", space, "I")
    first = moments_of(lambda a: np.array([1, np.log(a)]), 0.001, 100)
    second = moments_of(lambda b: np.array([1, 1 / b]), 0.001, 100)
    gradient = lambda a, b: np.kron([1, 1 / b], [1, np.log(a)])  # noqa: E731
    expected = mean_variance(design, gradient, np.kron(second, first))
    assert value(design) == pytest.approx(expected, rel=1e-5)


def test_published_optima():
    blend = cd.optimal_design("~ 0 + (a + b + c)^2", cd.design_space(mixture=list("abc")), "I")
    assert value(blend) == pytest.approx(3.2406, abs=1e-4)
    names = list("abcdefgh")
    formula = "~ .^2 + " + " + ".join(f"I({name}^2)" for name in names)
    cube = cd.optimal_design(formula, dict.fromkeys(names, (-1, 1)), "I")
    assert value(cube) == pytest.approx(16.447, abs=1e-3)


@pytest.mark.parametrize("options", [{"grid": 401}, {"refine": False}])
def test_a_grid_keeps_the_mean_over_its_points(options):
    design = cd.optimal_design("~ x", {"x": (-1, 1)}, "I", **options)
    assert value(design) == pytest.approx(1 + np.mean(np.linspace(-1, 1, 401) ** 2))


def curve(points, theta):
    return theta["top"] * points["x"] / (theta["ed50"] + points["x"])


def test_functions_are_stored_with_their_rule(tmp_path):
    space = cd.design_space({"x": (0, 100)}, where=lambda points: points["x"] <= 50)
    for where, ends in (({"x": (0, 100)}, (0, 100)), (space, (0, 50))):
        design = cd.optimal_design(curve, where, "I", theta={"top": 1, "ed50": 0.5})
        gradient = lambda x: np.array([x / (0.5 + x), -x / (0.5 + x) ** 2])  # noqa: E731
        expected = mean_variance(design, gradient, moments_of(gradient, *ends))
        cd.save_design(design, tmp_path / "design.json")
        for back in (cd.load_design(tmp_path / "design.json"), pickle.loads(pickle.dumps(design))):
            assert value(back) == pytest.approx(expected, rel=1e-5)
            assert value(cd.round_design(back, 10)) == pytest.approx(
                value(cd.round_design(design, 10))
            )


def test_the_moments_are_found_once():
    problem = build_problem(make_request("~ log(x)", {"x": (1, 9)}, "I"))
    again = build_problem(problem.request, {"x": [1.2345]})
    assert again.goals[0].nodes is problem.goals[0].nodes
    points, weights = problem.goals[0].nodes
    found = weights @ np.log(points.columns(slice(None))["x"])
    assert found == pytest.approx(quad(np.log, 1, 9)[0] / 8)


def test_a_rough_rule_is_told_and_a_grid_is_a_remedy():
    space = cd.design_space({"a": (1e-6, 1), "b": (0, 1)}, where="a + b <= 1")
    with pytest.warns(cd.DesignWarning, match="may be off by about"):
        cd.optimal_design("~ I(1/a) + b", space, "I")
    assert len(cd.optimal_design("~ I(1/a) + b", space, "I", grid=11)) >= 3
