"""Each criterion's value on a given design, against its textbook formula."""

import re

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, criterion, design_model, design_space, make_request
from scipy.integrate import quad_vec
from scipy.optimize import minimize_scalar

THETA = np.array([-1.0, 0.5, 0.25])
POISSON = design_model("~ x + I(x^2)", THETA, "poisson")
GRID = np.linspace(0, 2, 9)
INDICES, WEIGHTS = np.array([0, 3, 5, 8]), np.array([0.1, 0.2, 0.3, 0.4])


def gradient(x):
    terms = np.vander(np.atleast_1d(x), 3, increasing=True)
    return terms * np.exp(terms @ THETA)[:, None]


_ROWS = gradient(GRID[INDICES])
COVARIANCE = np.linalg.inv(_ROWS.T * WEIGHTS / _ROWS[:, 0] @ _ROWS)
SPECTRUM = 1 / np.linalg.eigvalsh(COVARIANCE)
L = np.array([[4, 2, 0], [2, 1, 0], [0, 0, 1e-20]])


def variances(x):
    return np.einsum("ij,jk,ik->i", gradient(x), COVARIANCE, gradient(x))


def build(spec, model=POISSON, space=None, **options):
    return build_problem(make_request(model, space or {"x": GRID}, spec, **options))


def value(problem, indices=INDICES, weights=WEIGHTS):
    goal = problem.goals[0]
    for part in goal.parts:
        part.generate(indices, weights)
    phi = np.concatenate([part.values(indices, weights) for part in goal.parts])
    return goal.parts[0].count / phi if goal.spec.kind.reciprocal else phi


CASES = [
    (criterion("D"), SPECTRUM.prod() ** (1 / 3)),
    (criterion("A"), COVARIANCE.trace()),
    (criterion("E"), SPECTRUM.min()),
    (criterion("K"), SPECTRUM.max() / SPECTRUM.min()),
    (criterion("Phi", power=0.5), np.sqrt(SPECTRUM).mean() ** 2),
    (criterion("Ds", parameters=["I(x ** 2)", "x"]), np.linalg.det(COVARIANCE[1:, 1:]) ** -0.5),
    (criterion("A", parameters="Intercept"), COVARIANCE[0, 0]),
    (criterion("A", scale="relative"), COVARIANCE.diagonal() @ THETA**-2),
    (criterion("A", scale={"x": 2}), COVARIANCE.diagonal() @ [1, 0.25, 1]),
    (criterion("E", parameters=["x"], scale=[3]), 9 / COVARIANCE[1, 1]),
    (criterion("c", target="I(x^2)"), COVARIANCE[2, 2]),
    (criterion("c", target={"x": 2}), 4 * COVARIANCE[1, 1]),
    (criterion("c", target="-x/(2*`I(x^2)`)"), np.array([0, -2, 4]) @ COVARIANCE @ [0, -2, 4]),
    (criterion("L", matrix=L), (L @ COVARIANCE).trace()),
    (criterion("L", matrix=pd.DataFrame({"x": [3]})), 3 * COVARIANCE[1, 1]),
    (criterion("I"), variances(GRID).mean()),
    (criterion("I", region={"x": (1, 3)}), quad_vec(variances, 1, 3)[0] / 2),
    (criterion("I", region=design_space({"x": (1, 3)}, grid=3)), variances([1, 2, 3]).mean()),
    (criterion("I", region={"x": 5}), variances(5)),
    (
        criterion("I", region=pd.DataFrame({"x": [0, 3], "weight": [3, 1]})),
        variances([0, 3]) @ [0.75, 0.25],
    ),
    *(
        (criterion("I", name, region=pd.DataFrame({"x": [0, 3], name: [0, 1]})), variances(3))
        for name in ("Weight", "probability")
    ),
    (criterion("G"), variances(GRID).max()),
    (criterion("G", region={"x": (-3, 0)}), variances(np.linspace(-3, 0, 401)).max()),
]


@pytest.mark.parametrize(("spec", "expected"), CASES, ids=[repr(spec) for spec, _ in CASES])
def test_values_are_in_the_users_units(spec, expected):
    problem = build(spec)
    np.testing.assert_allclose(value(problem), expected, rtol=1e-10)


@pytest.mark.parametrize("name", ["I", "G"])
def test_a_region_keeps_the_other_factors_the_constraints_and_the_order_of_levels(name):
    space = design_space({"g": list("cab"), "x": GRID, "z": range(3)}, where="x + z <= 3")
    listed = pd.DataFrame([(g, x, z) for g in "bc" for x in GRID for z in range(3) if x + z <= 3])
    regions = [{"g": ["b", "c"]}, listed.set_axis(["g", "x", "z"], axis=1)]
    problems = [build(criterion(name, region=region), "~ g*x + z", space) for region in regions]
    design = np.arange(0, 60, 2), np.arange(1, 31) / 465
    np.testing.assert_allclose(*(value(problem, *design) for problem in problems))


@pytest.mark.parametrize("name", ["I", "G"])
def test_each_scenario_has_its_own_targets(name):
    thetas = pd.DataFrame([THETA, -THETA], columns=["(Intercept)", "x", "I(x^2)"])
    local = [value(build(name, theta=theta))[0] for theta in (THETA, -THETA)]
    np.testing.assert_allclose(value(build(name, theta=thetas)), local)


def test_lack_of_fit_is_a_weighted_residual_sum_of_squares():
    truth = design_model("y ~ exp(a*x)", {"a": 1}, variance="1 + x")
    x = GRID[INDICES]
    y, weights = np.exp(x), WEIGHTS / (1 + x)
    residuals = y - np.polyval(np.polyfit(x, y, 1, w=np.sqrt(weights)), x)
    bounded = minimize_scalar(lambda b: weights @ (y - 1 - b * x**2) ** 2, bounds=(0, 9)).fun
    for spec, expected in [
        (criterion("T", rival="~ x"), weights @ residuals**2),
        (criterion("T", rival="~ x + I(2*x)"), weights @ residuals**2),
        (
            criterion("T", rival=design_model("y ~ u + v*x", {"u": 0, "v": 0})),
            weights @ residuals**2,
        ),
        (criterion("T", rival="y ~ 1 + b*x^2", bounds={"b": (0, 9)}), bounded),
        (criterion("T", rival="y ~ b*x", bounds={"b": (0, 1)}), weights @ (y - x) ** 2),
    ]:
        problem = build(spec, truth)
        np.testing.assert_allclose(value(problem), expected, rtol=1e-8)


def test_goals_on_one_model_share_its_view():
    typed_twice = [criterion(name, model="~ x") for name in "DA"]
    goals = build(["E", "I", *typed_twice], "~ x + I(x^2)").goals
    assert goals[0].parts[0].whitening is goals[1].parts[0].whitening
    assert (
        goals[2].parts[0].whitening
        is goals[3].parts[0].whitening
        is not goals[0].parts[0].whitening
    )


NORMAL = design_model("~ x", [1, 0])
TWO = design_model("y ~ exp(a*x)", pd.DataFrame({"a": [1, 2]}))


@pytest.mark.parametrize(
    ("name", "options", "model", "words"),
    [
        ("Q", {}, NORMAL, "must be one of"),
        ("c", {}, NORMAL, "criterion('c', target=...)"),
        ("K", {"scale": "relative"}, NORMAL, "takes no scale="),
        ("K", {}, TWO, "one value of theta"),
        ("Phi", {"power": 2}, NORMAL, "below 1"),
        ("Ds", {"parameters": ["X"]}, NORMAL, "did you mean 'x'"),
        ("Ds", {"parameters": [1]}, NORMAL, "must be text"),
        ("Ds", {"parameters": ["x"]}, "~ x + I(2*x)", "what 'Ds' asks for: 'I(2 * x)' is aliased"),
        ("A", {"scale": "relative"}, NORMAL, "'x' is 0"),
        ("A", {"scale": "relative"}, "~ x", "give theta"),
        ("A", {"scale": [1, 0]}, NORMAL, "above 0"),
        ("c", {"target": [1]}, NORMAL, "1 number, but"),
        ("c", {"target": [0, 0]}, NORMAL, "nothing to estimate"),
        ("c", {"target": "1/x"}, NORMAL, "not finite when"),
        ("c", {"target": "1/x"}, "~ x", "nonlinear in the parameters"),
        ("c", {"target": "1e300*x"}, NORMAL, "beyond the range"),
        ("c", {"target": "2*z"}, NORMAL, "not one of the parameters"),
        ("L", {"matrix": [[1, 2], [2, 1]]}, NORMAL, "positive semidefinite"),
        ("L", {"matrix": np.eye(3)}, NORMAL, "has 3 rows"),
        ("I", {"region": {"z": (0, 1)}}, NORMAL, "not one of the factors"),
        ("I", {"region": {"x": (1, 0)}}, NORMAL, "region['x'] is an interval from 1 to 0"),
        ("I", {"region": {"x": (3, 4)}}, "~ x + pmax(x, 2)", "cannot estimate"),
        ("G", {"region": {"x": (3, 4)}}, "~ x + pmax(x, 2)", "cannot estimate"),
        ("G", {"region": pd.DataFrame({"x": [1], "weight": [1]})}, NORMAL, "leave out the weight"),
        ("T", {"rival": "~ 1"}, "~ x", "needs the true mean"),
        ("T", {"rival": "~ 1"}, POISSON, "normal errors"),
        ("T", {"rival": "~ 1"}, NORMAL, "can match the true model"),
        ("T", {"rival": "y ~ b^x", "bounds": {"b": (1, 3)}}, TWO, "every candidate when a = 1"),
        ("T", {"rival": "y ~ b^x"}, TWO, "in bounds="),
        ("T", {"rival": "~ x", "bounds": {"b": (1, 3)}}, TWO, "no rival uses"),
        ("T", {"rival": "~ log(x)"}, TWO, "the rival is not finite at x = 0"),
        ("T", {"rival": "~ b/x", "bounds": {"b": (1, 3)}}, TWO, "the rival is not finite"),
        ("T", {"rival": lambda points, theta: 0}, TWO, "cannot be a function"),
    ],
)
def test_refusals(name, options, model, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        build(criterion(name, **options), model)


@pytest.mark.parametrize(
    ("target", "vector"),
    [
        ("-x/(2*I(x^2))", [0, -2, 0, 4, 0]),  # the turning point
        ("(Intercept) + 2*x:z - I(x**2)", [1, 0, 0, -1, 2]),
    ],
)
def test_a_term_in_a_target_stands_for_its_coefficient(target, vector):
    def variance(target):
        goal, square = criterion("c", target=target), {"x": (-1, 1), "z": (0, 1)}
        request = make_request("~ x*z + I(x^2)", square, goal, theta=[1, 0.5, 1, 0.25, 1], grid=3)
        return value(build_problem(request), np.arange(9), np.arange(1, 10) / 45)

    assert variance(target) == pytest.approx(variance(vector))
