import compdoe as cd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.optimize import curve_fit

QUADRATIC, LINE = "~ x + I(x^2)", {"x": (-1, 1)}
EMAX, DOSES, GUESS = "y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}, {"e0": 0, "emax": 1, "ed50": 25}


@pytest.fixture(scope="module")
def rounded():
    return cd.round_design(cd.optimal_design(QUADRATIC, LINE, "A"), 20)


def errors(*arguments, **options):
    return cd.standard_errors(*arguments, **options)["std_error"].to_numpy()


def test_refusals():
    weights = cd.optimal_design(QUADRATIC, LINE)
    with pytest.raises(cd.DesignError, match="n is missing"):
        cd.standard_errors(weights)
    for sigma in (0, -1, np.nan, "1"):
        with pytest.raises(cd.DesignError, match=r"^sigma"):
            cd.standard_errors(weights, 9, sigma)


def test_errors_are_those_of_a_least_squares_fit(rounded):
    data = cd.run_sheet(rounded, 0).assign(y=np.random.default_rng(0).normal(size=20))
    fit = smf.ols("y ~ x + I(x**2)", data).fit()
    table = cd.standard_errors(rounded, sigma=fit.scale**0.5)
    assert table["parameter"].tolist() == ["(Intercept)", "x", "I(x^2)"]
    np.testing.assert_allclose(table["std_error"], fit.bse, rtol=1e-10)
    np.testing.assert_allclose(errors(rounded, 80), errors(rounded) / 2)


@pytest.mark.filterwarnings("ignore:Perfect separation", "ignore::RuntimeWarning")
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_errors_are_those_of_a_glm_fit(family):
    design = cd.optimal_design("~ x", {"x": (-5, 5)}, theta=[0.9, 0.8], family=family)
    design = cd.round_design(design, 30)
    x = sm.add_constant(cd.run_sheet(design, 0)["x"].to_numpy())
    chosen = sm.families.Binomial() if family == "binomial" else sm.families.Poisson()
    fit = sm.GLM(chosen.link.inverse(x @ [0.9, 0.8]), x, chosen).fit(method="newton")
    np.testing.assert_allclose(errors(design), fit.bse, rtol=1e-5)


def fitted_errors(doses, ed50, sigma=1.0):
    def curve(d, e0, emax, ed50):
        return e0 + emax * d / (ed50 + d)

    start, spread = [0.1, 1, ed50], np.full(len(doses), sigma)
    fit = curve_fit(curve, doses, curve(doses, *start), start, spread, absolute_sigma=True)
    return np.sqrt(fit[1].diagonal())


def test_existing_runs_count():
    old = [0, 0, 50, 100, 200.0]
    design = cd.optimal_design(EMAX, DOSES, theta=GUESS, existing={"d": old}, n_new=6)
    design = cd.round_design(design)
    new = cd.run_sheet(design, 0)["d"].tolist()
    np.testing.assert_allclose(errors(design, sigma=2), fitted_errors(np.r_[old, new], 25, 2), 1e-5)
    np.testing.assert_allclose(errors(design, 12), fitted_errors(np.r_[old, new, new], 25), 1e-5)


def test_costs_do_not_change_what_n_runs_give():
    design = cd.optimal_design(EMAX, cd.design_space(DOSES, cost="1 + d/10"), theta=GUESS)
    design = cd.round_design(design, 12)
    doses = cd.run_sheet(design, 0)["d"].to_numpy()
    np.testing.assert_allclose(errors(design), fitted_errors(doses, 25), 1e-5)


def test_variances_are_averaged_over_scenarios():
    theta = pd.DataFrame(GUESS | {"ed50": [10, 50], "probability": [0.25, 0.75]})
    doses = np.array([0, 10, 30, 150.0])
    design = cd.evaluate_design({"d": doses}, EMAX, DOSES, "D", theta=theta)
    variances = 0.25 * fitted_errors(doses, 10) ** 2 + 0.75 * fitted_errors(doses, 50) ** 2
    np.testing.assert_allclose(errors(design), np.sqrt(variances), 1e-5)


def test_inestimable_parameters_have_infinite_errors():
    design = cd.optimal_design(QUADRATIC, LINE, cd.criterion("c", target=[0, 1, 0]))
    np.testing.assert_allclose(errors(design, 16), [np.inf, 0.25, np.inf])


def target_variance(doses, ed50):
    """Of the response at a dose of 40."""
    d = np.r_[doses, 40.0]
    rows = np.column_stack([np.ones(len(d)), d / (ed50 + d), -d / (ed50 + d) ** 2])
    return rows[-1] @ np.linalg.pinv(rows[:-1].T @ rows[:-1]) @ rows[-1]


@pytest.mark.parametrize("cost", [None, "1 + d/10"])
@pytest.mark.parametrize("scenarios", [{25: 1.0}, {10: 0.25, 50: 0.75}])
def test_the_error_of_a_target(cost, scenarios):
    theta = pd.DataFrame(GUESS | {"ed50": [*scenarios], "probability": [*scenarios.values()]})
    old = [] if cost else [0, 0, 100, 200.0]
    stage = {"existing": {"d": old}, "n_new": 9} if old else {}
    goal = cd.criterion("c", "at 40", target="e0 + emax*40/(ed50 + 40)")
    space = cd.design_space(DOSES, 31, cost=cost)
    design = cd.round_design(cd.compound_design(EMAX, space, ["D", goal], theta=theta, **stage), 9)
    doses = np.r_[old, cd.run_sheet(design)["d"]]
    variance = sum(share * target_variance(doses, ed50) for ed50, share in scenarios.items())
    table = cd.standard_errors(design, sigma=2, targets=True)
    assert table["parameter"].tolist() == [*GUESS, "at 40"]
    np.testing.assert_allclose(table["std_error"], [*errors(design, sigma=2), 2 * variance**0.5])


def test_a_singular_design_estimates_some_targets():
    goals = {"slope": cd.criterion("c", target="2*x"), "curve": cd.criterion("c", target=[0, 0, 1])}
    with pytest.warns(cd.DesignWarning):
        design = cd.evaluate_design({"x": [-1, 1] * 8}, QUADRATIC, LINE, goals)
    np.testing.assert_allclose(errors(design, targets=True)[3:], [0.5, np.inf])


def test_a_target_is_measured_in_its_own_model():
    goals = {"curve": "D", "level": cd.criterion("c", model="~ x", target=[1, 0])}
    design = cd.compound_design(QUADRATIC, LINE, goals)
    np.testing.assert_allclose(errors(design, 16, targets=True)[3:], [0.25], 1e-5)
    assert len(errors(design, 16, criterion="curve", targets=True)) == 3


def test_each_criterion_has_its_own_model():
    criteria = {"line": cd.criterion("D", model="~ x"), "curve": cd.criterion("D", model=QUADRATIC)}
    design = cd.compound_design(None, LINE, criteria)
    np.testing.assert_allclose(errors(design, 18, criterion="line"), [18**-0.5, 14**-0.5], 1e-5)
    assert errors(design, 18, criterion="curve")[0] == pytest.approx(0.5, rel=1e-5)


COATING = ["gloss ~ a + b*x", "hardness ~ c + b*x^2"]


def coating(**options):
    model = cd.design_model(COATING, dict.fromkeys("abc", 1), **options)
    return cd.evaluate_design({"x": [-1, 0, 0.5, 1]}, model, LINE, "D")


@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize(
    "sigma", [{"hardness": 0.2, "gloss": 2}, [2, 0.2], pd.Series({"hardness": 0.2, "gloss": 2})]
)
def test_a_standard_deviation_for_each_response(sigma, correlation):
    correlations = np.array([[1, correlation], [correlation, 1]])
    precision = np.linalg.inv(correlations * np.outer([2, 0.2], [2, 0.2]))
    gradients = [np.array([[1, x, 0], [0, x**2, 1]]) for x in (-1, 0, 0.5, 1)]
    expected = np.sqrt(np.diag(np.linalg.inv(sum(g.T @ precision @ g for g in gradients))))
    design = coating(variance=correlations) if correlation else coating()
    np.testing.assert_allclose(errors(design, sigma=sigma), expected)


def test_each_criterions_model_takes_its_own_deviation():
    gloss, hardness = (cd.criterion("D", x, model=f"{x} ~ x") for x in ("gloss", "hardness"))
    design = cd.compound_design(None, LINE, [gloss, hardness])
    sigma = {"gloss": 2, "hardness": 0.2}
    for name, value in sigma.items():
        np.testing.assert_allclose(errors(design, 4, sigma, criterion=name), value / 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("sigma", "words"),
    [
        ({"gloss": 2}, "responses are 'gloss', 'hardness'"),
        ({"glos": 2, "hardness": 1}, "did you mean 'gloss'"),
        ([1, 2, 3], "3 values, but the model has 2 responses"),
        ([1, 0], "above 0"),
    ],
)
def test_deviations_must_fit_the_responses(sigma, words):
    with pytest.raises(cd.DesignError, match=words):
        cd.standard_errors(coating(), sigma=sigma)


def test_a_report_states_each_deviation(tmp_path):
    sigma = {"gloss": 2, "hardness": 0.2}
    cd.write_report(coating(), tmp_path / "plan.html", sigma=sigma)
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "deviation of 2 for gloss and 0.2 for hardness" in text
    assert all(f"{error:.3g}" in text for error in errors(coating(), sigma=sigma))
