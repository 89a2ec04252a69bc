"""Model functions and their numerical derivatives, against the same models as formulas."""

import numpy as np
import pytest
from compdoe import DesignError, DesignWarning
from compdoe.problem import build_problem, design_model, make_request
from scipy.integrate import odeint, solve_ivp


def model_of(model, interval=(0, 1), **options):
    return build_problem(make_request(model, {"x": interval}, "D", grid=41, **options)).model


def assert_same_rows(model, exact, error):
    rows, true = (x.whitening.regressors[slice(None)] for x in (model, exact))
    assert (
        np.abs(rows - true).max(axis=(0, 1, 2)) / np.abs(true).max(axis=(0, 1, 2))
    ).max() < error


@pytest.mark.parametrize(
    ("text", "interval", "theta"),
    [
        ("a*x/(b + x)", (0, 150), {"a": 1, "b": 25}),
        ("a*x/(b + x)", (0, 1e-8), {"a": 1e9, "b": 1e-9}),
        ("a*exp(-(x - b)**2)", (2018, 2022), {"a": 1, "b": 2020}),
        ("a*exp(b*x)", (0, 1e6), {"a": 1, "b": 0}),
        ("a + exp(b*x)", (0, 1), {"a": 1e-13, "b": 1e-13}),
        ("1000 + a*x**b", (0, 1), {"a": 0.1, "b": 0.5}),
    ],
)
def test_the_step_suits_the_parameter_whatever_its_size(text, interval, theta):
    def function(points, values):
        return eval(text, {"exp": np.exp, "x": points["x"], **values})

    model = model_of(function, interval, theta=theta)
    assert_same_rows(model, model_of(f"y ~ {text}", interval, theta=theta), 1e-8)


def test_a_parameter_on_the_edge_of_its_domain():
    def function(points, theta):
        if theta[0] < 0:
            raise ValueError("a rate cannot be negative")
        return np.exp(-theta[0] * points["x"])

    assert_same_rows(model_of(function, theta=[0]), model_of("~ exp(-k*x)", theta={"k": 0}), 1e-8)


def test_a_differential_equation_with_two_responses_and_a_known_constant():
    def amounts(points, theta):
        rates = np.array([[-theta["a"], 0], [theta["a"], -theta["b"]]])
        start = [theta["dose"], 0]
        solved = solve_ivp(
            lambda _, y: rates @ y, (0, 4), start, dense_output=True, rtol=1e-9, atol=1e-12
        )
        return solved.sol(points["x"]).T

    formulas = ["u ~ dose*exp(-a*x)", "v ~ dose*a/(a - b)*(exp(-b*x) - exp(-a*x))"]
    specs = [design_model(x, {"a": 2, "b": 0.3}, fixed={"dose": 5}) for x in (amounts, formulas)]
    assert_same_rows(*(model_of(spec, (0, 4)) for spec in specs), 1e-6)


def decay(points, theta):
    return theta["a"] * np.exp(-theta["k"] * points["x"])


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_jacobian_is_used_as_given_unless_it_is_wrong(sign):
    def jacobian(points, theta):
        mean = decay(points, theta)
        return np.column_stack([mean / theta["a"], sign * points["x"] * mean])

    spec = design_model(decay, {"a": 2, "k": 3}, jacobian=jacobian)
    if sign < 0:
        assert_same_rows(model_of(spec), model_of("y ~ a*exp(-k*x)", theta=spec.theta), 1e-15)
    else:
        with pytest.raises(DesignError, match=r"jacobian gives .* for 'k'"):
            model_of(spec)


def test_noise_in_the_derivatives_does_not_pass_for_information():
    with pytest.raises(DesignError, match="'theta2' is aliased with 'theta1'"):
        model_of(lambda points, t: np.exp(t[0] * t[1] * points["x"]), theta=[0.7, 1.3])


def test_a_rough_function_is_flagged_and_a_random_one_refused():
    theta, rng = {"a": 2, "k": 3}, np.random.default_rng(0)
    with pytest.warns(DesignWarning, match="good only to"):
        model_of(lambda points, t: decay(points, t).round(5), theta=theta)
    with pytest.raises(DesignError, match="not smooth"):
        model_of(lambda points, t: rng.normal(decay(points, t)), theta=theta)


def test_a_function_cannot_disturb_the_candidates():
    def careless(points, theta):
        points["x"] *= theta.pop("k")
        return np.exp(points["x"])

    theta = {"k": 2}
    assert_same_rows(model_of(careless, theta=theta), model_of("~ exp(k*x)", theta=theta), 1e-8)


def test_an_error_in_a_function_keeps_its_cause():
    with pytest.raises(DesignError, match="raised KeyError: 'k'") as caught:
        model_of(decay, theta={"a": 1})
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("function", "theta", "words"),
    [
        (decay, None, "needs theta"),
        (lambda points, t: t[0], [1], "mean at each point"),
        (lambda points, t: None, [1], "mean at each point"),
        (lambda points, t: t[0] * np.log(points["x"]), [1], r"not finite at x = 0 \(1 of 41"),
        (lambda points, t: t[0] * points["x"], [1, 2], "'theta2' has no effect"),
    ],
)
def test_refusals(function, theta, words):
    with pytest.raises(DesignError, match=words):
        model_of(function, theta=theta)


def test_a_mean_that_depends_on_the_other_points():
    def decay(points, theta):  # odeint() takes its first time for that of the initial value
        return odeint(lambda y, t: -theta["k"] * y, 1.0, points["x"], rtol=1e-11, atol=1e-12)

    with pytest.warns(DesignWarning, match=r"0\.105399 at x = 5\.5 among all the points, but 1 "):
        model_of(decay, (1, 10), theta={"k": 0.5})
