"""Exact derivatives against 60-digit differentiation, and limits against closed forms."""

import mpmath as mp
import numpy as np
import pytest
from compdoe.problem.formulas.functions import FUNCTION_NAMES
from compdoe.problem.formulas.parser import parse
from compdoe.problem.formulas.singularities import evaluate


def run(text, x, **theta):
    values = {"x": np.array(x, dtype=float)} | {k: np.float64(v) for k, v in theta.items()}
    return evaluate(parse(text).right, values, (len(x),), list(theta), {"x": 1.0})


def logistic(u):
    return 1 / (1 + mp.exp(-u))


SAME = "exp expm1 log log10 log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh "
SAME += "gamma digamma sinpi cospi sign floor"
UNARY = {name: getattr(mp, name) for name in SAME.split()} | {
    "log2": lambda u: mp.log(u, 2),
    "abs": abs,
    "I": lambda u: u,
    "as.numeric": lambda u: u,
    "ceiling": mp.ceil,
    "round": mp.nint,
    "lgamma": mp.loggamma,
    "plogis": logistic,
    "qlogis": lambda u: mp.log(u / (1 - u)),
    "pnorm": mp.ncdf,
    "dnorm": mp.npdf,
    "qnorm": lambda u: mp.sqrt(2) * mp.erfinv(2 * u - 1),
}
E = mp.exp
CASES = {f"{name}(a*x + b)": lambda x, a, b, f=f: f(a * x + b) for name, f in UNARY.items()} | {
    "acosh(1 + a*x/b)": lambda x, a, b: mp.acosh(1 + a * x / b),
    "-a^b^x - +a/b/x": lambda x, a, b: -(a ** (b**x)) - a / b / x,
    "(a + x)^3 * (b - x)^4 / (a*b)^2": lambda x, a, b: (a + x) ** 3 * (b - x) ** 4 / (a * b) ** 2,
    "(x + a) %% b": lambda x, a, b: (x + a) % b,
    "log(a, base = b + x)": lambda x, a, b: mp.log(a, b + x),
    "pnorm(x, sd = b, a)": lambda x, a, b: mp.ncdf(x, a, b),
    "dnorm(x, a, b)": lambda x, a, b: mp.npdf(x, a, b),
    "plogis(x, a, b)": lambda x, a, b: logistic((x - a) / b),
    "beta(a, b + x) + lbeta(x, a)": lambda x, a, b: mp.beta(a, b + x) + mp.log(mp.beta(x, a)),
    "pmin(a, x) * pmax(b, x/2)": lambda x, a, b: min(a, x) * max(b, x / 2),
    "ifelse(x %in% c(0.2), a, b*log(x - 0.3))": lambda x, a, b: (
        a if x < 0.3 else b * mp.log(x - 0.3)
    ),
    # The curves as R's help pages define them.
    "SSasymp(x, a, 2, b)": lambda x, a, b: a + (2 - a) * E(-E(b) * x),
    "SSasympOff(x, 2, a, b)": lambda x, a, b: 2 * (1 - E(-E(a) * (x - b))),
    "SSasympOrig(x, a, b)": lambda x, a, b: a * (1 - E(-E(b) * x)),
    "SSbiexp(x, 2, a, 3, b)": lambda x, a, b: 2 * E(-E(a) * x) + 3 * E(-E(b) * x),
    "SSfol(4, x, a, b, 2)": lambda x, a, b: (
        4 * E(a + b - 2) * (E(-E(a) * x) - E(-E(b) * x)) / (E(b) - E(a))
    ),
    "SSfpl(x, 2, 5, a, b)": lambda x, a, b: 2 + 3 / (1 + E((a - x) / b)),
    "SSgompertz(x, 2, a, b)": lambda x, a, b: 2 * E(-a * b**x),
    "SSlogis(x, 2, a, b)": lambda x, a, b: 2 / (1 + E((a - x) / b)),
    "SSmicmen(x, a, b)": lambda x, a, b: a * x / (b + x),
    "SSweibull(x, 2, 3, a, b)": lambda x, a, b: 2 - 3 * E(-E(a) * x**b),
}


def test_every_function_has_a_case():
    called = {node.function for text in CASES for node in parse(text).right.walk()}
    assert called >= set(FUNCTION_NAMES)


@pytest.mark.parametrize("text", CASES)
def test_values_and_derivatives(text):
    points, a, b = [0.2, 0.9], 0.45, 0.3
    orders = [(0, 0, 0), (0, 1, 0), (0, 0, 1)]
    with mp.workdps(60):
        true = [[float(mp.diff(CASES[text], (x, a, b), k)) for x in points] for k in orders]
    np.testing.assert_allclose(run(text, points, a=a, b=b), true, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "x", "limit"),
    [
        ("a*x^b/(2^b + x^b)", 0, [0, 0, 0]),
        ("(x/a)^b", 0, [0, 0, 0]),
        ("a/(1 + (2/x)^b)", 0, [0, 0, 0]),
        ("a/(1 + (x/2)^-b)", 0, [0, 0, 0]),
        ("a/(1 + exp(b*(log(x) - log(a))))", 0, [3, 1, 0]),
        ("a*exp(-exp(b*(log(x) - 1)))", 0, [3, 1, 0]),
        ("pnorm(a + b*log(x))", 0, [0, 0, 0]),
        ("a*exp(-b/x)", 0, [0, 0, 0]),
        ("a + b*x*log(x)", 0, [3, 1, 0]),
        ("a + log(x)^2*x*b", 0, [3, 1, 0]),
        ("a*sqrt(b*x)", 0, [0, 0, 0]),
        ("a*sin(b*x)/x", 0, [1.5, 0.5, 3]),
        ("a*(1 - exp(-b*x))/x", 0, [1.5, 0.5, 3]),
        ("a*(x^b - 1)/(x - 1)", 1, [1.5, 0.5, 3]),
        ("1/(1 + exp(-(a + b*x)))", -4000, [0, 0, 0]),
        ("exp(a + b*x)/(1 + exp(a + b*x))", 4000, [1, 0, 0]),
        ("a*exp(b*x)/(1 + exp(b*x))", 4000, [3, 1, 0]),
        ("1 - exp(-exp(a + b*x))", 4000, [1, 0, 0]),
    ],
)
def test_a_removable_singularity_is_taken_at_its_limit(text, x, limit):
    result = run(text, [x, 0.7], a=3, b=0.5)
    np.testing.assert_allclose(result[:, 0], limit, rtol=1e-8, atol=1e-10)
    np.testing.assert_array_equal(result[:, 1:], run(text, [0.7], a=3, b=0.5))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("a*log(x) + b", 0),
        ("a/x + b", 0),
        ("a*x/x^2", 0),
        ("a*abs(x)/x", 0),
        ("a*(1/x)*log(x + 1)*(1/x)", 0),
        ("(1/x)*log(1 + b*x)/x^2*x", 0),
        ("(1 - x/a)^b", 3),
        ("(1 - x/a)^b", 4),
        ("a*exp(b*x)", 4000),
        ("exp(a*x)/exp(b*x)", 4000),
        ("log(1 + exp(b*x))", 4000),
    ],
)
def test_a_true_singularity_is_left(text, x):
    assert not np.isfinite(run(text, [x], a=3, b=0.5)).all()


def test_an_infinity_beside_a_logarithm_of_one_is_no_zero():
    np.testing.assert_allclose(run("(a/x)*log(1 + x)", [0], a=3)[:, 0], [3, 1], rtol=1e-8)
