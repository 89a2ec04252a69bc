"""A prior stands for its distribution. The judges here are dense sums and scans in plain NumPy."""

import pickle

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.planning.uncertainty import means
from compdoe.results.frame import record_of
from scipy.optimize import minimize

LOGISTIC, DOSES = "y ~ 1/(1 + exp(-b*(x - a)))", {"x": (0, 100)}
DECAY, TIMES = "y ~ a*exp(-k*x)", {"x": (0, 20)}
WIDE = cd.design_prior(a=1, k="lognormal(0, 1.5)")
RATES = cd.design_prior(a=1, k="uniform(0.2, 4)")


def logistic(over_theta="geometric", **prior):
    return cd.design_model(LOGISTIC, cd.design_prior(prior), "binomial", over_theta=over_theta)


def logistic_rows(x, a, b):
    """(scenarios, points, 2)."""
    a, b = (np.ravel(one)[:, None] for one in np.broadcast_arrays(a, b))
    root = 0.5 / np.cosh(b * (x - a) / 2)
    return np.stack([-b * root, (x - a) * root], axis=-1)


def decay_rows(x, k):
    curve = np.exp(-np.outer(k, x))
    return np.stack([curve, -x * curve], axis=-1)


def root_dets(rows, weights):
    """By Cauchy and Binet, which cannot cancel."""
    minors = rows[:, :, None, 0] * rows[:, None, :, 1] - rows[:, :, None, 1] * rows[:, None, :, 0]
    return np.sqrt(minors**2 @ weights @ weights / 2)


def normal(count=201):
    z = np.linspace(-5, 5, count)
    return z, np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()


def middles(lower, upper, count):
    return lower + (upper - lower) * (np.arange(count) + 0.5) / count


def columns(design):
    return design["x"].to_numpy(), design["weight"].to_numpy()


def value(design):
    return cd.efficiencies(design)["value"][0]


def size(design):
    return record_of(design).problem.goals[0].model.size


def bayesian_bound(rows, chances):
    """An exp(E log det / 2) that no design on some points exceeds, by the equivalence theorem."""
    products = (rows[..., :, None] * rows[..., None, :]).transpose(1, 0, 2, 3)
    flat, weights = products.reshape(len(products), -1), np.full(len(products), 1 / len(products))
    for _ in range(1500):
        matrices = (weights @ flat).reshape(-1, 2, 2)
        scores = flat @ (np.linalg.inv(matrices) * chances[:, None, None]).ravel() / 2
        weights = weights * scores
    return np.exp(np.log(np.linalg.det(matrices)) @ chances / 2) * scores.max()


def decay_efficiencies(design, k):
    """The best design for a rate has half its runs at 0 and half at 1/k."""
    x, weights = columns(design)
    return root_dets(decay_rows(x, k), weights) * 2 * np.e * k


@pytest.fixture(scope="module")
def wide():
    return cd.optimal_design(DECAY, TIMES, theta=WIDE)


@pytest.fixture(scope="module")
def cautious():
    return cd.optimal_design(cd.design_model(DECAY, RATES, over_theta="maximin"), TIMES)


def wide_value(design):
    (x, weights), (z, chances) = columns(design), normal()
    return np.exp(np.log(root_dets(decay_rows(x, np.exp(1.5 * z)), weights)) @ chances)


def test_a_steep_logistic_with_two_uncertain_parameters():
    design = cd.optimal_design(logistic(a="normal(50, 10)", b="uniform(0.3, 1)"), DOSES)
    (x, weights), (z, chances) = columns(design), normal()
    each = [root_dets(logistic_rows(x, 50 + 10 * z, b), weights) for b in middles(0.3, 1, 40)]
    true = np.exp(np.log(each).mean(axis=0) @ chances)
    assert true >= 0.999 * 0.06720
    assert value(design) == pytest.approx(true, rel=1e-3)
    scenarios = record_of(design).problem.model.scenarios
    assert scenarios["a"].nunique() > 30 and scenarios["b"].nunique() == 7


def test_a_steep_logistic_anywhere_in_a_range():
    design = cd.optimal_design(logistic(a="uniform(10, 90)", b=1), DOSES)
    (x, weights), a = columns(design), middles(10, 90, 400)
    true = np.exp(np.log(root_dets(logistic_rows(x, a, 1), weights)).mean())
    rows = logistic_rows(np.linspace(0, 100, 401), a, 1)
    assert true >= 0.999 * bayesian_bound(rows, np.full(400, 1 / 400))
    assert value(design) == pytest.approx(true, rel=1e-3)


def test_maximin_looks_between_its_nodes():
    design = cd.optimal_design(logistic("maximin", a="uniform(10, 90)", b=0.5), DOSES)
    # Each scenario's own best design has its runs at the logits ±1.5434.
    best = root_dets(logistic_rows(np.array([-1.5434, 1.5434]) / 0.5, 0, 0.5), np.full(2, 0.5))
    x, weights = columns(design)
    worst = (root_dets(logistic_rows(x, np.linspace(10, 90, 1601), 0.5), weights) / best).min()
    assert value(design) == pytest.approx(worst, rel=1e-3)

    # By symmetry, a design on half of the points is judged on half of the range.
    x, a = np.arange(5.25, 50, 0.5), np.linspace(10, 50, 81)
    rows = logistic_rows(np.concatenate([x, 100 - x]), a, 0.5) / np.sqrt(best)
    minors = rows[:, :, None, 0] * rows[:, None, :, 1] - rows[:, :, None, 1] * rows[:, None, :, 0]
    forms = (minors**2).reshape(len(a), 2, len(x), 2, len(x)).sum(axis=(1, 3)) / 2
    least = {
        "type": "ineq",
        "fun": lambda w: np.sqrt(forms @ w @ w) - 1,
        "jac": lambda w: forms @ w / np.sqrt(forms @ w @ w)[:, None],
    }
    options = {"jac": np.ones_like, "bounds": [(0, None)] * len(x), "constraints": least}
    rival = minimize(np.sum, np.full(len(x), 0.05), **options, options={"ftol": 1e-7}).x
    reached = np.sqrt(forms @ rival @ rival).min() / (2 * rival.sum())
    assert worst == pytest.approx(reached, rel=1e-3)


def test_an_accurate_prior_keeps_its_nodes_and_its_design():
    emax, doses = "y ~ e0 + emax*x/(ed50 + x)", {"x": (0, 150)}
    designs = [
        cd.optimal_design(emax, doses, theta=cd.design_prior(e0=0, emax=1, ed50=x, nodes=nodes))
        for x, nodes in [("uniform(10, 50)", None), ("uniform(10, 50)", 9)]
    ]
    assert size(designs[0]) == 9
    assert designs[0].to_numpy().tolist() == designs[1].to_numpy().tolist()


@pytest.mark.parametrize("options", [{"grid": 101}, {"refine": False}, {"method": "sdp"}])
def test_a_grid_or_method_of_the_users_keeps_the_first_nodes(options):
    space = {"x": (0, 10)} if "method" not in options else {"x": [0, 0.3, 1, 3, 10]}
    model = cd.design_model(DECAY, cd.design_prior(a=1, k="uniform(0.2, 2)"), over_theta="maximin")
    assert size(cd.optimal_design(model, space, **options)) == 9


def test_a_wide_log_normal(wide):
    assert size(wide) > 9
    assert value(wide) == pytest.approx(wide_value(wide), rel=1e-3)


def test_an_arithmetic_mean_is_of_each_scenarios_own_efficiency():
    prior = cd.design_prior(a=1, k="uniform(0.1, 20)")
    design = cd.optimal_design(cd.design_model(DECAY, prior, over_theta="arithmetic"), TIMES)
    true = decay_efficiencies(design, middles(0.1, 20, 4000)).mean()
    assert value(design) == pytest.approx(true, rel=1e-3)


def test_maximin_on_a_log_normal_spans_its_first_nodes():
    prior = cd.design_prior(a=1, k="lognormal(0, 0.4)")
    design = cd.optimal_design(cd.design_model(DECAY, prior, over_theta="maximin"), TIMES)
    k = np.exp(0.4 * 4.5127 * np.linspace(-1, 1, 2001))
    assert value(design) == pytest.approx(decay_efficiencies(design, k).min(), rel=1e-3)


def test_maximin_over_two_parameters_on_levels():
    x = np.arange(0.0, 101, 5)
    model = logistic("maximin", a="uniform(30, 70)", b="uniform(0.1, 0.3)")
    design = cd.optimal_design(model, {"x": x.tolist()})
    a, b = (one.ravel() for one in np.meshgrid(np.linspace(30, 70, 161), np.linspace(0.1, 0.3, 5)))
    rows, weights = logistic_rows(x, a, b), np.full((len(a), len(x)), 1 / len(x))
    for _ in range(1500):
        inverses = np.linalg.inv((rows * weights[..., None]).swapaxes(1, 2) @ rows)
        weights *= (rows @ inverses * rows).sum(axis=-1) / 2
    points, shares = columns(design)
    found = root_dets(logistic_rows(points, a, b), shares) * np.sqrt(np.linalg.det(inverses))
    assert value(design) == pytest.approx(found.min(), rel=1e-3)


def test_a_given_design_has_its_own_worst_case(cautious):
    mine, k = pd.DataFrame({"x": [0, 0.2, 8], "weight": [0.4, 0.3, 0.3]}), np.linspace(0.2, 4, 4001)
    worst = decay_efficiencies(mine, k).min()
    assert value(cautious) == pytest.approx(decay_efficiencies(cautious, k).min(), rel=1e-3)
    model = cd.design_model(DECAY, RATES, over_theta="maximin")
    assert value(cd.evaluate_design(mine, model, TIMES, "D")) == pytest.approx(worst, rel=1e-3)
    table = cd.compare_designs({"best": cautious, "mine": mine})
    assert table["efficiency"].tolist() == pytest.approx([1, worst / value(cautious)], rel=1e-3)


def test_a_criterions_own_model_in_a_compound_with_a_floor():
    own = cd.criterion("D", model=cd.design_model(DECAY, WIDE), label="decay")
    design = cd.compound_design("~ x", TIMES, [own, "A"], at_least={"decay": 0.99})
    assert value(design) == pytest.approx(wide_value(design), rel=1e-3)
    assert cd.efficiencies(design)["efficiency"][0] == pytest.approx(0.99, abs=1e-5)


def test_every_design_of_a_front():
    front = cd.pareto_front(
        DECAY, TIMES, ["D", cd.criterion("A", model="~ x")], points=3, theta=WIDE
    )
    for point in 1, 2:
        design = cd.front_design(front, point)
        assert value(design) == pytest.approx(wide_value(design), rel=1e-3)


@pytest.mark.parametrize(
    ("own", "called"),
    [
        (cd.design_prior(a="uniform(1, 9)", k="lognormal(0, 1.5)"), {"a": 1}),
        ({"a": 1, "k": 3}, cd.design_prior(k="lognormal(0, 1.5)")),
    ],
)
def test_a_prior_that_is_only_part_of_theta(own, called):
    design = cd.optimal_design(cd.design_model(DECAY, own), TIMES, theta=called)
    assert value(design) == pytest.approx(wide_value(design), rel=1e-3)


def test_a_fit_with_a_prior_on_one_coefficient():
    import statsmodels.api as sm

    pilot = pd.DataFrame({"x": [-2, -1, -1, 0, 0, 1, 1, 2], "y": [0, 0, 1, 0, 1, 0, 1, 1]})
    fit = sm.GLM.from_formula("y ~ x", pilot, family=sm.families.Binomial()).fit()
    model = cd.design_model(fit, cd.design_prior(Intercept="uniform(-12, 12)"))
    design, slope = cd.optimal_design(model, {"x": (-20, 20)}), fit.params["x"]
    x, weights = columns(design)
    each = root_dets(logistic_rows(x, middles(-12, 12, 400) / slope, slope), weights) / slope
    assert value(design) == pytest.approx(np.exp(np.log(each).mean()), rel=1e-3)


@pytest.mark.parametrize("name", ["wide", "cautious"])
def test_a_stored_design_keeps_its_scenarios(name, request, tmp_path):
    design = request.getfixturevalue(name)
    cd.save_design(design, tmp_path / "design.json")
    for again in cd.load_design(tmp_path / "design.json"), pickle.loads(pickle.dumps(design)):
        assert size(again) == size(design) > 9
        assert cd.glance(again).equals(cd.glance(design))
    problem = record_of(again).problem
    assert repr(problem.model.spec.theta) == repr(WIDE if name == "wide" else RATES)


def test_a_stored_function_is_judged_in_its_stored_scenarios(tmp_path):
    def decay(points, theta):
        return theta["a"] * np.exp(-theta["k"] * points["x"])

    model = cd.design_model(decay, RATES, over_theta="maximin")
    design = cd.optimal_design(model, {"x": [0, 0.25, 0.5, 1, 2, 5]})
    cd.save_design(design, tmp_path / "design.json")
    table = cd.efficiencies(cd.load_design(tmp_path / "design.json"), "D")
    assert table["value"][0] == pytest.approx(value(design), rel=1e-6)


def test_the_stored_form_of_a_rule():
    stored = {"counts": [15], "reach": 4.93, "worst": [[0.7]]}
    prior = cd.design_prior(a=1, k="uniform(0.2, 4)", nodes=stored)
    nodes = np.polynomial.legendre.leggauss(15)[0]
    assert prior.scenarios()[0][:, 1] == pytest.approx(2.1 + 1.9 * nodes)
    assert prior.scenarios(extremes=True)[0][[0, 8, 9], 1].tolist() == [0.2, 4, 0.7]
    for bad in {"k": 3}, stored | {"counts": [3, 3]}, stored | {"counts": [5000]}:
        with pytest.raises(cd.DesignError, match="nodes must be one whole number"):
            cd.design_prior(a=1, k="uniform(0.2, 4)", nodes=bad)


def test_at_the_limit_of_work_a_warning_gives_the_figure(monkeypatch):
    monkeypatch.setattr(means, "MOST_SCENARIOS", 30)
    with pytest.warns(cd.DesignWarning, match=r"24 scenarios.*about \d.*limit of work") as caught:
        design = cd.optimal_design(logistic(a="uniform(10, 90)", b=1), DOSES)
    assert [x.message.code for x in caught] == ["rough_prior"] and size(design) == 24
    assert size(cd.optimal_design(logistic(a="uniform(45, 55)", b=1), DOSES)) <= 30
    chosen = cd.design_prior(a="uniform(10, 90)", b=1, nodes=12)
    assert size(cd.optimal_design(LOGISTIC, DOSES, theta=chosen, family="binomial")) == 12


def test_a_prior_that_there_was_no_time_to_check():
    with pytest.warns(cd.DesignWarning) as caught:
        cd.optimal_design(DECAY, TIMES, theta=RATES, control={"time_limit": 1e-9})
    (message,) = [str(x.message) for x in caught if x.message.code == "rough_prior"]
    assert "an unknown amount. The time ran out" in message
    design = cd.optimal_design(DECAY, TIMES, theta=RATES, control={"time_limit": 1e6})
    assert cd.glance(design)["status"][0] == "optimal"


def test_a_prior_whose_tail_the_model_cannot_take():
    def design_for(rate):
        prior = cd.design_prior(Intercept=rate, x="uniform(1, 2)", z="uniform(1, 2)")
        model = cd.design_model("~ x + z", prior, "poisson", "identity")
        return cd.optimal_design(model, {"x": [0, 1, 2], "z": [0, 1, 2]})

    with pytest.warns(cd.DesignWarning, match="At other values that it allows.*Narrow the prior"):
        design_for("normal(1, 0.32)")
    # Only the last 1e-5 of this one is negative, and it is left out.
    assert cd.glance(design_for("normal(1, 0.22)"))["status"][0] == "optimal"
