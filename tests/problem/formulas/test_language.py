"""R's arguments, matrix terms, other packages' shorthands, and slips, in formulas given as text."""

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem.formulas.parser import parse
from compdoe.problem.formulas.singularities import evaluate
from scipy import special, stats

SQUARE = {"a": (-1, 1), "b": (-1, 1)}
FAR = [-25.0, -3.0, 0.5, 9.0, 25.0]


def values(text, x):
    return evaluate(parse(text).right, {"x": np.array(x)}, (len(x),))[0]


def parameters(design):
    return list(cd.information_matrix(design))


@pytest.mark.parametrize(
    ("text", "x", "reference"),
    [
        ("pnorm(x, 1, 2, FALSE)", FAR, stats.norm(1, 2).sf),
        ("pnorm(x, 0, 1, F, T)", FAR, stats.norm.logsf),
        ("pnorm(log = TRUE, x)", FAR, stats.norm.logcdf),
        ("plogis(x, lower = F, s = 0.1)", FAR, stats.logistic(0, 0.1).sf),
        ("plogis(20*x, log.p = TRUE)", FAR, lambda x: special.log_expit(20 * x)),
        ("qnorm(x, 1, 2, FALSE)", [1e-200, 0.9], stats.norm(1, 2).isf),
        ("qnorm(x, log.p = TRUE)", [-300, -1, -1e-20], special.ndtri_exp),
        ("qlogis(x, lower.tail = FALSE)", [1e-200, 0.9], stats.logistic.isf),
        ("dnorm(100*x, 1, 2, log = T)", FAR, lambda x: stats.norm(1, 2).logpdf(100 * x)),
        ("beta(x, 90)", [-0.5, 1e-200, 90, 400], lambda x: special.beta(x, 90)),
        ("x*beta(90, 90)", [1.0], lambda x: special.beta(90, 90)),
        ("round(x, 1)", [0.15, 0.25, 0.35, -0.26, 2.0], lambda _: [0.1, 0.2, 0.3, -0.3, 2]),
        ("round(x, digits = -1)", [15.0, 25.0, 1234.0], lambda _: [20, 20, 1230]),
    ],
)
def test_a_function_takes_all_of_rs_arguments(text, x, reference):
    np.testing.assert_allclose(values(text, x), reference(np.array(x)), rtol=2e-12)


def test_a_switch_is_true_or_false_and_t_is_otherwise_a_name():
    with pytest.raises(cd.DesignError, match=r"lower\.tail must be TRUE or FALSE"):
        values("pnorm(x, 0, 1, x > 0)", FAR)
    design = cd.optimal_design("y ~ pnorm(T, m, s, F)", {"T": (-3, 3)}, theta={"m": 0, "s": 1})
    np.testing.assert_allclose(design["T"].abs(), 0.5**0.5, atol=0.02)


def test_a_beta_density_with_large_shapes_has_a_design():
    def density(points, theta):
        return stats.beta.pdf(points["x"], theta["a"], theta["b"])

    space, theta = {"x": np.linspace(0.3, 0.7, 41)}, {"a": 90, "b": 90}
    design = cd.optimal_design("y ~ x^(a-1)*(1-x)^(b-1)/beta(a, b)", space, theta=theta)
    measured = cd.evaluate_design(design, density, space, "D", theta=theta)
    assert cd.glance(measured)["efficiency"].item() > 0.9999


def test_a_matrix_term_is_its_columns():
    design = cd.optimal_design("~ cbind(a, a^2, a^3)", {"a": (-1, 1)})
    assert parameters(design)[1:] == [f"cbind(a, a^2, a^3){suffix}" for suffix in "a23"]
    merged = design.groupby(design["a"].round(1))["weight"].sum()
    assert merged.to_dict() == pytest.approx(dict.fromkeys([-1, -0.4, 0.4, 1], 0.25), abs=2e-3)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("~ quad(.)", "~ (a + b + g)^2 + I(a^2) + I(b^2)"),
        ("~ quad(a)*g + b", "~ (a + I(a^2))*g + b"),
        ("~ g + quad(exp(a), b) - I(b^2)", "~ g + exp(a)*b + I(exp(a)^2)"),
        ("~ g + cubic(a, b)", "~ g + a*b + I(a^2) + I(b^2) + I(a^3) + I(b^3)"),
        ("~ 0 + cubicS(a, b) + g", "~ 0 + a*b + I(a*b*(a - b)) + g"),
    ],
)
def test_algdesigns_shorthands_are_written_out(short, long):
    space = dict.fromkeys("ab", (-1, -0.5, 0, 0.5, 1)) | {"g": ["u", "v"]}
    first, second = (cd.information_matrix(cd.optimal_design(x, space)) for x in (short, long))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        ("I(.^2)", "I(a^2) + I(b^2)"),
        ("I(0.5*.**2)", "I(0.5 * a^2) + I(0.5 * b^2)"),
        ("{a**2}", "I(a^2)"),
        ("b*b", "I(b^2)"),
        ("quad(a + b)", "quad(a, b)"),
    ],
)
def test_another_spelling_of_a_square_gets_the_one_that_works(wrong, advice):
    with pytest.raises(cd.DesignError) as error:
        cd.optimal_design(f"~ a*b + {wrong}", SQUARE)
    assert advice in str(error.value).splitlines()[0]
    assert len(parameters(cd.optimal_design(f"~ a*b + {advice}", SQUARE))) > 4


@pytest.mark.parametrize(
    ("formula", "theta"), [("~ temp", None), ("y ~ a*exp(b*temp)", {"a": 1, "b": 1})]
)
def test_a_slip_of_case_is_not_blamed_on_theta(formula, theta):
    with pytest.raises(
        cd.DesignError, match=r"^model: 'temp' is not in space \(did you mean 'Temp'"
    ):
        cd.optimal_design(formula, {"Temp": (0, 1)}, theta=theta)
    assert cd.optimal_design(formula, {"temp": (0, 1)}, theta=theta)["temp"].tolist() == [0, 1]
