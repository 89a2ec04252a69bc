"""Kinds of input that have broken other design software, each as a small case."""

import itertools
import json
from pathlib import Path

import compdoe as cd
import mpmath as mp
import numpy as np
import pandas as pd
import pytest

TWO = cd.discrete(-1, 1)
QUADRATIC = "~ x + I(x^2)"
SIGMOID = cd.design_model(
    "y ~ e0 + emax*dose^h/(ed50^h + dose^h)", {"e0": 20, "emax": 70, "ed50": 27, "h": 1}
)


def status(design):
    return cd.glance(design)["status"].item()


def test_a_on_the_square_is_the_full_factorial():
    design = cd.optimal_design("~ x1 + x2", {"x1": TWO, "x2": TWO}, "A")
    np.testing.assert_allclose(design["weight"], [0.25] * 4, atol=1e-4)
    assert cd.efficiencies(design)["value"].item() == pytest.approx(3)


def test_a_singular_model_names_its_cause_and_still_estimates_the_rest():
    candidates = pd.DataFrame({"x1": [-1, 1], "x2": [-1, -1]})
    with pytest.raises(cd.DesignError, match="'x2' is aliased with the intercept"):
        cd.optimal_design("~ x1 + x2", candidates)
    design = cd.optimal_design("~ x1 + x2", candidates, cd.criterion("c", target="x1"))
    np.testing.assert_allclose(design["weight"], [0.5, 0.5], atol=1e-4)


def test_too_few_levels():
    with pytest.raises(cd.DesignError, match="3 distinct points cannot estimate 4 parameters"):
        cd.optimal_design(SIGMOID, {"dose": [0, 10, 100]})


def test_a_singular_design_of_ones_own_has_no_efficiency_and_names_its_aliases():
    runs = pd.DataFrame(itertools.product([-1, 1], repeat=3), columns=list("ABC"))
    runs["D"] = runs.prod(axis=1)
    with pytest.warns(cd.DesignWarning, match="'C:D' is aliased with 'A:B'"):
        design = cd.evaluate_design(runs, "~ (A + B + C + D)^2", dict.fromkeys("ABCD", TWO), "D")
    assert cd.glance(design)["efficiency"].item() == 0


def test_units_do_not_change_a_d_design():
    space = {"a": [0, 27.5, 55], "b": [0.006, 0.008, 0.01]}
    design = cd.optimal_design("~ a*b + I(a^2) + I(b^2)", space)
    corner, edge, centre = 0.1458, 0.0802, 0.0962
    coded = [corner, edge, corner, edge, centre, edge, corner, edge, corner]
    np.testing.assert_allclose(design["weight"], coded, atol=1e-4)


@pytest.mark.parametrize("criteria", ["D", "A", "E", "DE"])
@pytest.mark.parametrize("x", [(0, 1000), range(1990, 2031)], ids=["wide", "years"])
def test_huge_condition_numbers_agree_with_50_digits(x, criteria):
    design = cd.compound_design("~ x + I(x^2) + I(x^3)", {"x": x}, criteria)
    assert status(design) == "optimal"
    with mp.workdps(50):
        rows = mp.matrix([[mp.mpf(x) ** k for k in range(4)] for x in design["x"]])
        spectrum = list(mp.eigsy(rows.T * mp.diag(design["weight"].tolist()) * rows)[0])
        true = {"D": mp.fprod(spectrum) ** 0.25, "A": sum(1 / x for x in spectrum)}
        true["E"] = min(spectrum)
    expected = [float(true[name]) for name in criteria]
    np.testing.assert_allclose(cd.efficiencies(design)["value"], expected, rtol=1e-7)


def test_zero_log_zero_is_taken_at_its_limit():
    at_zero, near = (cd.optimal_design(SIGMOID, {"dose": (x, 100)}) for x in (0, 1e-14))
    assert at_zero["dose"].iloc[0] == 0
    np.testing.assert_allclose(*(cd.information_matrix(x) for x in (at_zero, near)), rtol=1e-3)


def test_a_true_singularity_is_reported_with_its_first_point_and_count():
    with pytest.raises(cd.DesignError, match=r"'log\(dose\)' .* at dose = 0 \(1 of 401 points\)"):
        cd.optimal_design("~ log(dose)", {"dose": (0, 10)})
    call = json.loads((Path(__file__).parent / "data/paper-cases.json").read_text())[-1]["call"]
    with pytest.raises(cd.DesignError, match=r"at x = 10.0125 \(134 of 401 points\)"):
        cd.optimal_design(call["model"], {"x": (0, 15)}, theta=call["theta"] | {"t5": 10})


@pytest.mark.parametrize("dtype", ["int8", "uint64", "Int64", "float32", object])
def test_integer_levels_are_numbers(dtype):
    expected = cd.optimal_design(QUADRATIC, {"x": [1.0, 20.0, 30.0]}, "A")["weight"]
    column = pd.Series([1, 20, 30], dtype=dtype)
    for space in ({"x": column}, pd.DataFrame({"x": column})):
        np.testing.assert_array_equal(cd.optimal_design(QUADRATIC, space, "A")["weight"], expected)


def test_an_empty_region():
    with pytest.raises(cd.DesignError, match="region is empty"):
        cd.design_space(dict.fromkeys("abc", (0.5, 1)), mixture=True)


def test_a_mixture_with_an_intercept():
    blends = pd.DataFrame([*np.eye(3), *(1 - np.eye(3)) / 2], columns=list("abc"))
    for space in (cd.design_space(mixture=list("abc")), blends):
        with pytest.raises(cd.DesignError, match=r"~ 0 \+"):
            cd.optimal_design("~ a + b + c", space)


def test_only_categories():
    space = {"site": ["south", "north"], "dose": ["low", "mid", "high"], "sex": ["m", "f"]}
    design = cd.optimal_design("~ site + dose + sex", space)
    for name, levels in space.items():
        assert design[name].cat.categories.tolist() == levels
        margins = design.groupby(name, observed=False)["weight"].sum()
        np.testing.assert_allclose(margins, 1 / len(levels), atol=1e-4)


def test_adding_to_old_runs():
    old = pd.DataFrame({"x": [-1] * 4 + [1] * 4})
    design = cd.optimal_design(QUADRATIC, {"x": (-1, 1)}, existing=old, n_new=4)
    assert design.to_numpy().tolist() == [[0, 1]]


def test_two_possible_models():
    criteria = [cd.criterion("D", model="~ x"), cd.criterion("D", model=QUADRATIC)]
    design = cd.compound_design(None, {"x": (-1, 1)}, criteria)
    np.testing.assert_allclose(design["weight"], np.array([7, 4, 7]) / 18, atol=1e-4)


@pytest.mark.parametrize("importance", [(0.9, 0.8, 0.7), (0.9999, 0.0001)])
def test_awkward_importance_is_solved_as_given(importance):
    criteria = "DAE"[: len(importance)]
    design = cd.compound_design(QUADRATIC, {"x": (-1, 1)}, criteria, importance=importance)
    ends = np.linspace(0.3, 0.7, 400_001)  # the weight on ±1, of which M is a closed form
    determinant, root = ends**2 * (1 - ends), np.sqrt((1 - ends) ** 2 + 4 * ends**2)
    each = [(determinant * 27 / 4) ** (1 / 3), 4 * ends * (1 - ends), 2.5 * (1 + ends - root)]
    mean = np.exp(np.average(np.log(each[: len(importance)]), axis=0, weights=importance))
    assert status(design) == "optimal"
    assert cd.glance(design)["efficiency"].item() == pytest.approx(mean.max(), abs=1e-6)


TIMES = {"t": (0, 24)}
RATES = "(exp(-ke*t) - exp(-ka*t))/(ka - ke)"


def two_rates(points, theta):
    ka, ke, t = theta["ka"], theta["ke"], points["t"]
    return (np.exp(-ke * t) - np.exp(-ka * t)) / (ka - ke)


def absorbed(points, theta):
    return theta["ka"] * two_rates(points, theta)


def test_nearly_equal_rates():
    theta = {"ka": 1.00001, "ke": 1}
    design = cd.optimal_design(f"y ~ {RATES}", TIMES, theta=theta)
    assert status(design) == "optimal"
    np.testing.assert_allclose(design["t"], [1.38, 3.6])
    # In the limit the columns span t²e⁻ᵗ and t³e⁻ᵗ, whose best points are (5 ± √5)/2.
    refined = cd.optimal_design(f"y ~ {RATES}", TIMES, theta=theta, refine=True)
    np.testing.assert_allclose(refined["t"], (5 + np.array([-1, 1]) * 5**0.5) / 2, atol=1e-3)


def test_a_function_that_cancels_is_not_proven():
    theta = {"ka": 1.00001, "ke": 1}
    with pytest.warns(cd.DesignWarning, match="not proven"):
        assert status(cd.optimal_design(two_rates, TIMES, theta=theta)) == "unproven"
    accepted = cd.optimal_design(two_rates, TIMES, theta=theta, control={"tol": 1e-2})
    assert status(accepted) == "optimal"


def test_a_jacobian_that_cancels_is_not_proven():
    def jacobian(points, theta):
        ka, ke, t = theta["ka"], theta["ke"], points["t"]
        mean = two_rates(points, theta)
        return np.c_[t * np.exp(-ka * t) - mean, mean - t * np.exp(-ke * t)] / (ka - ke)

    model = cd.design_model(two_rates, {"ka": 1.0001, "ke": 1}, jacobian=jacobian)
    with pytest.warns(cd.DesignWarning, match="not proven"):
        assert status(cd.optimal_design(model, TIMES)) == "unproven"


@pytest.mark.parametrize(
    "model", [f"y ~ ka*{RATES}", f"y ~ ifelse(ka == ke, ka*t*exp(-ka*t), ka*{RATES})", absorbed]
)
def test_equal_rates_are_taken_at_their_limit(model):
    design = cd.optimal_design(model, TIMES, theta={"ka": 1, "ke": 1})
    t = design["t"].to_numpy()
    rows = np.c_[t - t**2 / 2, -(t**2) / 2] * np.exp(-t)[:, None]
    assert status(design) == "optimal"
    np.testing.assert_allclose(t, [0.66, 2.4])
    np.testing.assert_allclose(cd.information_matrix(design), rows.T @ rows / 2, rtol=1e-6)


def test_a_prior_whose_nodes_coincide():
    priors = (
        cd.design_prior(ka=f"uniform({0.5 + x}, {1.5 + x})", ke="uniform(0.8, 1.2)")
        for x in (0, 1e-6)
    )
    design, near = (cd.optimal_design(f"y ~ ka*{RATES}", TIMES, theta=x) for x in priors)
    assert status(design) == "optimal"
    np.testing.assert_allclose(design, near, atol=5e-3)


def test_a_power_of_zero_is_a_logarithm():
    theta = {"a": 1, "b": 1, "p": 0}
    design = cd.optimal_design("y ~ a + b*(x^p - 1)/p", {"x": (1, 9)}, theta=theta)
    np.testing.assert_allclose(design["x"], [1, 3, 9])  # a quadratic in log x


@pytest.mark.parametrize(
    "term", ["sinpi(x)", "sin(pi*x)", "sin(3.141592653589793*x)", "I(sin(x)^2 + cos(x)^2 - 1)"]
)
def test_noise_is_no_regressor(term):
    months = {"x": range(1, 13)}
    with pytest.raises(cd.DesignError, match=rf"'{term[:3].replace('(', '.')}[^']*' is 0 at every"):
        cd.optimal_design(f"~ cospi(x) + {term}", months)
    assert status(cd.optimal_design("~ cospi(x)", months)) == "optimal"


def test_noise_at_the_candidates_is_a_regressor_between_them():
    design = cd.optimal_design("~ cospi(x) + sinpi(x)", {"x": np.arange(1, 12.5, 0.5)})
    np.testing.assert_allclose(cd.information_matrix(design), np.diag([1, 0.5, 0.5]), atol=1e-3)


def test_noise_from_typed_digits_is_no_regressor():
    with pytest.raises(cd.DesignError, match="is 0 at every candidate"):
        cd.optimal_design("~ x + sinpi(10*x)", {"x": [0.1, 0.2, 0.3, 0.7, 1.1]})
    with pytest.raises(cd.DesignError, match="'b' has no effect"):
        cd.optimal_design("y ~ a*x + b*sinpi(x)", {"x": range(9)}, theta={"a": 1, "b": 1})


def plateau(points, theta):
    return theta["a"] + theta["b"] * np.minimum(points["x"], theta["c"])


def plateau_slopes(points, theta):
    x, c = points["x"], theta["c"]
    return np.c_[np.ones(len(x)), np.minimum(x, c), theta["b"] * (x > c)]


PLATEAU = {"a": 3, "b": 0.1, "c": 50}
SPELLINGS = ["pmin(x, c)", "pmin(c, x)", "ifelse(x < c, x, c)", "ifelse(x <= c, x, c)"]
SPELLINGS += ["(x + c - abs(x - c))/2", "(x - (x > c)*(x - c))", "(x + c - sqrt((x - c)^2))/2"]
PLATEAUS = [f"y ~ a + b*{x}" for x in SPELLINGS]
PLATEAUS += [plateau, cd.design_model(plateau, jacobian=plateau_slopes)]


@pytest.mark.parametrize("model", PLATEAUS)
@pytest.mark.parametrize("low", [25, 10])
def test_a_kink_at_the_guess_has_one_design(model, low):
    space = {"x": [0, low, 50, 75, 100]}
    with pytest.warns(cd.DesignWarning, match=r"kink of the mean at x = 50.*design_prior"):
        design = cd.optimal_design(model, space, theta=PLATEAU)
    # Runs at 75 and at 100 are the same to this model.
    np.testing.assert_allclose(design["x"].clip(upper=75), [0, low, 75])
    for c in (49.99, 50.01):
        assert np.linalg.matrix_rank(plateau_slopes(design, PLATEAU | {"c": c})) == 3
    prior = cd.design_prior(a=3, b=0.1, c="uniform(40, 60)")
    assert status(cd.optimal_design(model, space, theta=prior)) == "optimal"


def test_a_run_on_a_kink_counts_only_if_both_sides_need_it():
    space = {"x": [0, 50, 100]}
    with pytest.warns(cd.DesignWarning, match="kink"):
        assert len(cd.optimal_design("y ~ a + b*abs(x - c)", space, theta=PLATEAU)) == 3
    with pytest.raises(cd.DesignError, match="add candidates on both sides of the kink"):
        cd.optimal_design(plateau, space, theta=PLATEAU)


def test_a_kink_within_rounding_of_a_candidate_and_a_smooth_join():
    space, theta = {"x": [0, 0.1, 0.1 + 0.2, 0.6, 1]}, PLATEAU | {"c": 0.3}
    with pytest.warns(cd.DesignWarning, match="kink"):
        cd.optimal_design("y ~ a + b*pmax(x - c, 0)", space, theta=theta)
    assert status(cd.optimal_design("y ~ a + b*pmax(x - c, 0)^2", space, theta=theta)) == "optimal"


CORNERS = np.eye(3)
CENTROID = pd.DataFrame(
    [*CORNERS, *(1 - CORNERS) / 2, [1 / 3] * 3, *(CORNERS / 2 + 1 / 6)], columns=list("abc")
)


@pytest.mark.parametrize(
    "blends", [CENTROID.round(3), CENTROID.round(2), (100 * CENTROID).round(1)]
)
def test_rounding_does_not_hide_a_mixture(blends):
    with pytest.raises(cd.DesignError, match=r"'c' is aliased .* leave out the intercept, as in"):
        cd.optimal_design("~ a + b + c", blends)
    with pytest.raises(cd.DesignError, match="leave out the squares"):
        cd.optimal_design("~ 0 + (a + b + c)^2 + I(a^2)", blends)
    assert len(cd.optimal_design("~ 0 + a + b + c", blends)) == 3
    assert len(cd.optimal_design("~ 0 + (a + b + c)^2", blends)) == 6


def test_rounding_does_not_hide_a_change_of_units():
    pounds = np.random.default_rng(0).uniform(100, 250, 30)
    people = pd.DataFrame({"lb": pounds, "kg": pounds * 0.45359237}).round(1)
    with pytest.raises(cd.DesignError, match="tied by a linear relation, so leave one of them out"):
        cd.optimal_design("~ lb + kg", people)
    assert len(cd.optimal_design("~ lb", people)) == 2


def test_a_small_difference_that_the_digits_show_is_real():
    blends = CENTROID.round(3)
    blends.loc[6] = 0.34, 0.335, 0.335
    assert status(cd.optimal_design("~ a + b + c", blends)) == "optimal"


BY_GRADE = cd.design_space(
    dict.fromkeys("abc", (0, 1)) | {"g": ["u", "v"]}, mixture=list("abc"), grid=5
)


@pytest.mark.parametrize(
    ("model", "dropped"),
    [("~ 0 + a + b + c + (a + b + c):g", "'a:gv'"), ("~ 0 + (a + b + c)*g", "'gv', 'c:gv'")],
)
def test_a_mixture_by_category_drops_what_its_coding_repeats(model, dropped):
    with pytest.warns(cd.DesignWarning, match=f"leaves out {dropped}, as lm"):
        design = cd.optimal_design(model, BY_GRADE)
    assert cd.information_matrix(design).shape == (6, 6)
    np.testing.assert_allclose(design[list("abc")].max(axis=1), np.ones(6))
    np.testing.assert_allclose(design["weight"], 1 / 6, atol=1e-4)


def test_dropping_a_column_keeps_the_mean():
    space = {"g": ["u", "v"], "h": ["p", "q"]}
    with pytest.warns(cd.DesignWarning, match="leaves out 'gv:hq'"):
        design = cd.optimal_design("~ g:h", space, "A", family="poisson", theta=[1, 0, 1, 2, 3])
    means = np.exp([1, 3, 2, 4])
    # The intercept is the last cell, which is also in the three differences from it.
    weights = np.sqrt(np.array([1, 1, 1, 4]) / means)
    np.testing.assert_allclose(design["weight"], weights / weights.sum(), atol=1e-3)


def test_too_few_candidates_lose_no_column_and_get_no_advice_on_squares():
    cells = pd.DataFrame({"g": list("uuv"), "h": list("pqp")})
    few = cd.design_space(CENTROID[:5], mixture=list("abc"))
    levels = {"g": ["u", "v"], "x": TWO}
    cases = ("~ g*h", cells), ("~ 0 + (a + b + c)^2", few), ("~ 0 + g + g:x + g:I(x^2)", levels)
    for model, space in cases:
        with pytest.raises(cd.DesignError, match="add levels or candidates"):
            cd.optimal_design(model, space)
