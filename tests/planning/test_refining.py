"""Continuous optima, against published designs, closed forms and general-purpose optimisers."""

import pickle

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from checker import gap_of
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize

EMAX, DOSES, GUESS = "y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}, {"e0": 0, "emax": 1, "ed50": 25}
CUBIC, LINE, SQUARE = "~ x + I(x^2) + I(x^3)", {"x": (-1, 1)}, {"a": (-1, 1), "b": (-1, 1)}
SURFACE = "~ a*b + I(a^2) + I(b^2)"
COMPARTMENTS, HOURS = "y ~ s*(exp(-ke*t) - exp(-ka*t))", {"t": (0, 48)}
RATES = {"ka": 4.298, "ke": 0.05884, "s": 21.8}


def refined(model, space, criteria="D", **options):
    design = cd.compound_design(model, space, criteria, refine=True, **options)
    assert cd.glance(design)["status"].item() == "optimal"
    return design


def value(design):
    return cd.efficiencies(design)["value"][0]


def maximum(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-14, "maxiter": 5000}
    return minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options)


def emax_rows(d, ed50=25):
    d = np.asarray(d, dtype=float)
    return np.column_stack([np.ones(len(d)), d / (ed50 + d), -d / (ed50 + d) ** 2])


@pytest.mark.parametrize("grid", [None, 3, 12, 100])
def test_emax(grid):
    design = refined(EMAX, DOSES, theta=GUESS, grid=grid)
    assert design["d"].tolist() == [0, 18.75, 150]
    assert_allclose(design["weight"], 1 / 3, atol=1e-9)
    assert "the grid and the refined points" in repr(design)


def test_the_papers_second_model_has_five_points():
    model = "y ~ t1 + t2 * (t3+t4)^(t3+t4) / (t3^t3 * t4^t4) * (x/t5)^t3 * (1 - x/t5)^t4"
    theta = {"t1": 0, "t2": 0.4, "t3": 1.39, "t4": 1.39, "t5": 15}
    design = refined(model, {"x": (0, 10)}, theta=theta)
    assert_allclose(design["x"], [0, 1.525, 4.625, 8.057, 10], atol=0.0125)
    assert_allclose(design["weight"], 0.2, atol=1e-8)
    assert value(design) > 0.0041853844


@pytest.mark.parametrize(
    ("model", "interval", "points", "unit"),
    [
        # The examples of the R package LDOD, to a unit in the last printed digit.
        (("y ~ a + b*x/(x + c)", {"a": 1, "b": 2, "c": 3}), (0, 9), [0, 1.8, 9], 1e-9),
        (("y ~ a + b*exp(x/c)", {"a": 1, "b": 2, "c": 3}), (0, 9), [0, 6.471562, 9], 1e-6),
        (("y ~ a + b*log(x + c)", {"a": 1, "b": 1, "c": 3}), (0, 3), [0, 1.158884, 3], 1e-6),
        (("~ x", [0.9, 0.8], "binomial"), (-5, 5), [-3.05426, 0.80426], 1e-5),
        (("~ x", [0.9, 0.8], "poisson"), (-5, 5), [2.5, 5], 1e-9),
        (
            ("y ~ a*exp(-b*x)", {"a": 2, "b": 3}, "Negative Binomial(10)"),
            (-3, 3),
            [-3, -0.81159],
            1e-5,
        ),
        # The roots of (1 − x²) times the derivative of Legendre's cubic.
        ((CUBIC,), (-1, 1), [-1, -(5**-0.5), 5**-0.5, 1], 1e-7),
        # The optimum lies within the first step of the grid.
        (("y ~ a + b*x/(x + c)", {"a": 0, "b": 1, "c": 0.1}), (0, 1e5), [0, 0.0999998, 1e5], 1e-5),
    ],
)
def test_d_optimal_points(model, interval, points, unit):
    design = refined(cd.design_model(*model), {"x": interval}, grid=50)
    assert_allclose(design["x"], points, atol=unit, rtol=0)
    assert_allclose(design["weight"], 1 / len(points), atol=1e-8)


def test_enzyme_inhibition():
    """An example of the R package ICAOD."""
    theta = {"V": 1.5, "Km": 5.2, "Kic": 3.4, "Kiu": 5.6}
    model = "y ~ V*S/(Km*(1 + I/Kic) + S*(1 + I/Kiu))"
    design = refined(model, {"S": (0, 30), "I": (0, 60)}, theta=theta, grid=9)
    known = [[3.8614, 0], [4.6006, 4.1688], [30, 0], [30, 5.1114]]
    assert_allclose(design[["S", "I"]], known, atol=5e-5)


@pytest.mark.parametrize(
    ("criterion", "inner", "weight", "best", "unit"),
    [
        ("A", 0.464, 0.349, 37.52, 1e-3),  # SLSEdesign
        ("E", 0.5, 56 / 150, 0.04, 1e-7),
        ("G", 5**-0.5, 0.25, 4, 2e-4),  # Kiefer and Wolfowitz: the D-optimal design
    ],
)
def test_cubic(criterion, inner, weight, best, unit):
    design = refined(CUBIC, LINE, criterion, grid=10)
    assert_allclose(design["x"], [-1, -inner, inner, 1], atol=unit)
    assert_allclose(design["weight"][1:3], weight, atol=unit)
    assert value(design) == pytest.approx(best, rel=1e-5)


def compartment_rows(t, ka=4.298, ke=0.05884, s=21.8):
    fast, slow = np.exp(-ka * t), np.exp(-ke * t)
    return np.column_stack([s * t * fast, -s * t * slow, slow - fast])


def test_compartments():
    """Atkinson, Chaloner, Herzberg and Juritz (1993)."""
    design = refined(COMPARTMENTS, HOURS, theta=RATES)
    assert_allclose(design["t"], [0.2288, 1.3886, 18.417], rtol=2e-4)
    assert 3 * np.log(value(design)) == pytest.approx(7.3887, abs=5e-5)


@pytest.mark.parametrize(
    ("target", "times", "weight", "variance"),
    [
        ("s*(1/ke - 1/ka)", [0.2327, 17.633], 0.0135, 2194),
        ("log(ka/ke)/(ka - ke)", [0.1793, 3.5671], 0.6062, 0.02814),
    ],
)
def test_singular_optima(target, times, weight, variance):
    """The same paper. Its times are good to about 4e-4, so they are also found another way."""
    design = refined(COMPARTMENTS, HOURS, cd.criterion("c", target=target), theta=RATES)
    assert_allclose(design["t"], times, rtol=5e-4)
    assert design["weight"][0] == pytest.approx(weight, abs=5e-5)
    assert value(design) == pytest.approx(variance, rel=2e-4)
    assert gap_of(cd.certificate(design)) <= 1e-6

    ka, ke, s = RATES.values()
    peak = np.log(ka / ke) / (ka - ke)
    area = [s / ka**2, -s / ke**2, 1 / ke - 1 / ka]
    c = np.array(area if "s" in target else [1 / ka - peak, peak - 1 / ke, 0])
    c = c if "s" in target else c / (ka - ke)

    def pair(early):
        def volume(late):
            return np.linalg.det(np.vstack([compartment_rows(np.array([early, late])), c]))

        return np.array([early, brentq(volume, 2, 40, xtol=1e-14)])

    def elfving(x):
        return -(np.abs(np.linalg.lstsq(compartment_rows(pair(x[0])).T, c, None)[0]).sum() ** 2)

    best = maximum(lambda x: elfving(x) / variance, [times[0]])
    assert_allclose(design["t"], pair(best.x[0]), rtol=1e-4)
    assert value(design) == pytest.approx(-elfving(best.x), rel=1e-8)


def test_a_subset():
    """An example of the R package optedr, whose 5.1479 is a little short of the optimum."""
    criterion, theta = cd.criterion("Ds", parameters="t0"), {"t0": 10.4963, "t1": -3.294}
    design = refined("y ~ t0*exp(x/t1)", {"x": (0.94, 30)}, criterion, theta=theta)

    def precision(x):
        rows = np.array([[1, 0.94], [1, x[0]]]) * np.exp(np.array([[0.94], x]) / -3.294)
        return np.abs(np.linalg.solve(rows.T, [1, 0])).sum() ** -2

    assert_allclose(design["x"], [0.94, maximum(precision, [5]).x[0]], atol=1e-5)
    assert_allclose(design[["x", "weight"]], [[0.94, 0.6042], [5.1479, 0.3958]], rtol=7e-4)
    assert value(design) > precision([5.1479])


def test_a_target_dose():
    """Dette, Bretz, Pepelyshev and Pinheiro (2008)."""
    dose = cd.criterion("c", target="0.2*ed50/(emax - 0.2)")
    design = refined(EMAX, DOSES, dose, theta=GUESS | {"emax": 2 / 3}, grid=20)
    assert_allclose(design, [[0, 0.442], [18.75, 0.5], [150, 0.058]], atol=5e-4)


def test_a_prior():
    """Atkinson, Chaloner, Herzberg and Juritz (1993)."""
    prior = cd.design_prior(ka="uniform(3.298, 5.298)", ke="uniform(0.04884, 0.06884)", s=21.8)
    design = refined(COMPARTMENTS, HOURS, theta=prior)
    assert_allclose(design["t"], [0.2288, 1.4170, 18.4513], rtol=2e-4)
    assert 3 * np.log(value(design)) == pytest.approx(7.3760, abs=1e-4)


def test_discrimination():
    """The problem of Atkinson and Fedorov (1975), as the R package DiscrimOD solves it."""
    theta, rival = {"a": 4.5, "b": 1.5, "c": 2}, cd.criterion("T", rival="~ x + I(x^2)")
    design = refined("y ~ a - b*exp(x) - c*exp(-x)", LINE, rival, theta=theta, grid=11)
    assert_allclose(design["x"], [-1, -0.6693, 0.1438, 0.9570], atol=5e-5)
    assert_allclose(design["weight"], [0.2527, 0.4277, 0.2473, 0.0723], atol=5e-5)


def agrees_with_a_fine_grid(model, space, criteria, coarse, fine, size, **options):
    design = refined(model, space, criteria, grid=coarse, **options)
    dense = cd.compound_design(model, space, criteria, grid=fine, **options)
    ours, theirs = cd.efficiencies(design), cd.efficiencies(dense)
    assert len(design) == size
    assert_allclose(ours["optimum"], theirs["optimum"], rtol=3e-6)
    assert_allclose(cd.glance(design)["efficiency"], cd.glance(dense)["efficiency"], atol=3e-6)
    return design


@pytest.mark.parametrize(
    ("criteria", "options"),
    [
        ("DE", {}),
        ("K", {}),
        ("DK", {"combine": "arithmetic"}),
        ("AG", {}),
        ("DAE", {"combine": "maximin"}),
        # Six grid points cannot reach this floor at all.
        ("E", {"at_least": {"D": 0.99}}),
        ([cd.criterion("Phi", power=-3), "D"], {"importance": [3, 1]}),
    ],
)
def test_compounds(criteria, options):
    agrees_with_a_fine_grid(CUBIC, LINE, criteria, 6, 4001, 4, **options)


def test_costs():
    space = cd.design_space(DOSES, cost="1 + d/50")
    agrees_with_a_fine_grid(EMAX, space, "DA", 9, 30001, 3, theta=GUESS)


def test_existing_runs():
    old = {"d": [0, 0, 77.7, 150, 150, 200]}
    agrees_with_a_fine_grid(EMAX, DOSES, "D", 9, 30001, 2, theta=GUESS, existing=old, n_new=4)


def test_maximin_is_against_each_scenarios_continuous_optimum():
    theta = pd.DataFrame(GUESS | {"ed50": [10, 40]})
    design = refined(cd.design_model(EMAX, theta, over_theta="maximin"), DOSES, grid=6)

    def local(ed50):
        rows, best = emax_rows(design["d"], ed50), [0, 150 * ed50 / (150 + 2 * ed50), 150]
        ratio = np.linalg.det(rows.T * design["weight"].to_numpy() @ rows)
        return 3 * (ratio / np.linalg.det(emax_rows(best, ed50)) ** 2) ** (1 / 3)

    assert len(design) == 3
    assert_allclose([local(10), local(40)], value(design), rtol=1e-6)


def test_a_nonlinear_rival():
    """The best fit of a·exp(−bx) to a line misses equally at both ends and at one point between."""
    rival = cd.criterion("T", rival="y ~ a*exp(-b*x)", bounds={"a": (0, 5), "b": (0, 5)})
    design = refined("y ~ u - v*x", {"x": (0, 1)}, rival, theta={"u": 2, "v": 1.5}, grid=4)
    x = np.linspace(0, 1, 20001)
    best = maximum(lambda t: -np.abs(2 - 1.5 * x - t[0] * np.exp(-t[1] * x)).max(), [2, 1])
    assert_allclose(design["x"], [0, np.log(best.x.prod() / 1.5) / best.x[1], 1], atol=1e-3)
    assert value(design) == pytest.approx(best.fun**2, rel=1e-5)


def test_a_function_model():
    def decay(points, theta):
        assert points["t"].between(0, 10).all()
        return theta["a"] * np.exp(-theta["k"] * points["t"])

    design = refined(decay, {"t": (0, 10)}, theta={"a": 1, "k": 0.77}, grid=5)
    assert_allclose(design["t"], [0, 1 / 0.77], atol=1e-4)


@pytest.mark.parametrize("where", ["a^2 + b^2 <= 1", lambda p: p["a"] ** 2 + p["b"] ** 2 <= 1])
def test_a_disc(where):
    """A sixth of the runs go to the centre, and the rest to the rim."""
    design = refined(SURFACE, cd.design_space(SQUARE, 8, where))
    radius = np.hypot(design["a"], design["b"])
    assert radius.max() <= 1 + 1e-12
    assert design["weight"][radius < 1e-6].sum() == pytest.approx(1 / 6, abs=1e-6)
    assert design["weight"][radius > 1 - 1e-8].sum() == pytest.approx(5 / 6, abs=1e-6)


@pytest.mark.parametrize("grid", [7, 10])
def test_points_slide_along_the_edge_between_two_walls(grid):
    """The region is a skewed cube, so its optimum is that of a cube."""
    model = "~ (a + b + c)^2 + I(a^2) + I(b^2) + I(c^2)"
    where = ["a + 0.3*b <= 1", "a + 0.3*b >= -1", "b + 0.4*c <= 1", "b + 0.4*c >= -1"]
    space = cd.design_space({"a": (-2, 2), "b": (-2, 2), "c": (-1, 1)}, grid, where)
    cube = cd.optimal_design(model, dict.fromkeys("abc", (-1, 0, 1)))
    assert value(refined(model, space)) == pytest.approx(value(cube), rel=1e-6)


def test_points_follow_an_equality():
    space = cd.design_space({"a": (0, 1), "b": (0, 1)}, 4, "a + b == 1")
    assert_allclose(refined("~ a + a:b", space)["b"], [1, 0.5, 0], atol=1e-5)


def test_a_mixture():
    space = cd.design_space(dict.fromkeys("abc", (0, 1)), 6, mixture=["a", "b", "c"])
    points = refined("~ 0 + (a + b + c)^2", space)[["a", "b", "c"]].to_numpy()
    assert sorted(map(sorted, points.tolist())) == [[0, 0, 1]] * 3 + [[0, 0.5, 0.5]] * 3


def test_a_constrained_mixture_beside_a_process_factor():
    factors = {"a": (0.1, 0.7), "b": (0, 1), "c": (0.05, 0.5), "heat": (20, 80)}
    space = cd.design_space(factors, where="a + 2*b <= 1.3", mixture=["a", "b", "c"])
    model = "~ 0 + (a + b + c)^2 + heat"
    design, dense = refined(model, space, grid=6), cd.optimal_design(model, space)
    assert_allclose(design[["a", "b", "c"]].sum(axis=1), 1, atol=1e-12)
    assert (design["a"] + 2 * design["b"]).max() <= 1.3 + 1e-12
    assert all(design[name].between(*ends).all() for name, ends in factors.items())
    assert value(design) >= value(dense)


def test_levels_and_categories_stay():
    space = {"x": (-1, 1), "z": [1, 2, 7], "site": ["west", "east"], "wet": [False, True]}
    design = refined("~ site + wet + z + I(z^2) + x + I(x^2)", space, grid=4)
    assert set(design["x"]) == {-1, 0, 1}
    assert set(design["z"]) == {1, 2, 7}
    assert list(design["site"].cat.categories) == ["west", "east"]
    assert design["wet"].dtype == bool


def test_mirror_images_are_not_merged():
    assert refined("~ I(x^2)", LINE, grid=4)["x"].abs().isin([0, 1]).all()


def test_other_verbs_measure_against_the_continuous_optimum():
    """The first figure is from the R package LDOD."""
    model, space = cd.design_model("y ~ a + b*log(x + c)", {"a": 1, "b": 1, "c": 3}), {"x": (0, 3)}
    runs = pd.DataFrame({"x": [0.18, 0.82, 1.61, 2, 3]})
    mine = cd.evaluate_design(runs, model, space, "D", grid=3, refine=True)
    assert mine["x"].tolist() == runs["x"].tolist()
    assert cd.glance(mine)["efficiency"].item() == pytest.approx(0.68677, abs=1e-5)
    best = refined(model, space, "A", grid=3)
    table = cd.compare_designs({"best": best, "mine": runs}, "DA").set_index(
        ["design", "criterion"]
    )
    assert table["efficiency"]["mine", "D"] == pytest.approx(0.68677, abs=1e-5)
    assert table["efficiency"]["best", "A"] == pytest.approx(1, abs=1e-7)


def test_points_outside_the_space_keep_their_places():
    runs = pd.DataFrame({"d": [0, 20, 300.0]})
    expected = (
        np.linalg.det(emax_rows(runs["d"])) / np.linalg.det(emax_rows([0, 18.75, 150]))
    ) ** (2 / 3)
    mine = cd.evaluate_design(runs, EMAX, DOSES, "D", theta=GUESS, grid=4, refine=True)
    assert mine["d"].tolist() == [0, 20, 300]
    assert cd.efficiencies(mine)["efficiency"].item() == pytest.approx(expected)
    assert cd.efficiencies(mine, "D")["efficiency"].item() == pytest.approx(expected)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(mine)), mine)


def test_robustness():
    design = refined("y ~ a*exp(-k*t)", {"t": (0, 10)}, theta={"a": 1, "k": 1}, grid=4)
    k = np.array([0.45, 1, 2.3])
    assert_allclose(cd.robustness(design, {"k": k})["efficiency"], k * np.exp(1 - k), rtol=1e-6)


def test_a_front(tmp_path):
    front = cd.pareto_front(CUBIC, LINE, "DA", points=3, grid=6, refine=True)
    cd.save_design(front, tmp_path / "front.json")
    inner = [cd.front_design(cd.load_design(tmp_path / "front.json"), k)["x"][2] for k in (1, 2, 3)]
    middle = refined(CUBIC, LINE, "DA")["x"][2]
    assert_allclose(inner, [5**-0.5, middle, 0.463951], atol=1e-6)


def test_rounding_keeps_the_refined_points():
    design = refined(EMAX, DOSES, "DA", theta=GUESS, grid=5)
    assert cd.round_design(design, 30)["d"].tolist() == design["d"].tolist()


@pytest.mark.parametrize(
    ("model", "space", "options", "words"),
    [
        ("~ x", {"x": [1, 2, 3]}, {}, "only levels and categories"),
        ("~ x", pd.DataFrame({"x": [1, 2, 3]}), {}, "table of candidates"),
        (np.eye(3), None, {}, "regressor matrix"),
        ("~ x", cd.design_space(LINE, max_weight=0.1), {}, "max_weight"),
        ("~ x", LINE, {"method": "sdp"}, "method='auto'"),
    ],
)
def test_refusals(model, space, options, words):
    with pytest.raises(cd.DesignError, match=words):
        cd.optimal_design(model, space, refine=True, **options)


def test_running_out_of_time_is_said():
    with pytest.warns(cd.DesignWarning) as caught:
        cd.optimal_design(CUBIC, LINE, grid=6, refine=True, control={"time_limit": 0})
    assert any("still moving" in str(warning.message) for warning in caught)


def test_a_pole_between_grid_points_is_not_passed_over_in_silence():
    with pytest.raises((cd.DesignError, cd.DesignWarning)):
        cd.optimal_design("~ I(1/(x - 0.3337))", LINE, grid=11, refine=True)
