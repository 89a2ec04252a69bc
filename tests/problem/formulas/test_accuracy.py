"""Regressors, their stated error and the proofs that rest on them, against 50 digits or more."""

import subprocess
import sys

import compdoe as cd
import mpmath as mp
import numpy as np
import pytest
from compdoe.errors import quietly
from compdoe.problem import build_problem, make_request
from compdoe.problem.formulas import accuracy
from compdoe.problem.formulas.bounded import INSTEAD, Bounded
from compdoe.problem.formulas.functions import BINARY, INFIX, UNARY
from compdoe.problem.formulas.machine import Machine
from compdoe.problem.formulas.parser import parse
from compdoe.problem.formulas.wide import Wide

NAMES = {name: getattr(mp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}
NAMES["pnorm"] = mp.ncdf


def rates(small, random):
    b = random.uniform(0.3, 2)
    return {"a": b * (1 + small), "b": b}


def power(small, random):
    return {"a": random.uniform(1, 3), "b": small * random.choice([-1, 1])}


def plain(small, random):
    return {"a": random.uniform(1, 3), "b": random.uniform(0.3, 1)}


KINDS = [
    ("(exp(-b*x) - exp(-a*x))/(a - b)", rates),
    ("a*(exp(-b*x) - exp(-a*x))/(a - b)", rates),
    ("a*(x**a - x**b)/(a - b)/exp(x)", rates),
    ("a*(pnorm(x - a) - pnorm(x - b))/(a - b)", rates),
    ("a*(x**b - 1)/b", power),
    ("a*(1 + b*x)**(-1/b)", power),
    ("a*(1 - exp(-b*x))/b", power),
    ("a*(1 - cos(b*x))/b**2 + b*x", power),
    ("a*((HUGE + exp(-b*x)) - HUGE)", plain),
    ("a*HUGE*(log(HUGE + x**b) - log(HUGE))", plain),
    ("a*(sqrt(HUGE**2 + b*x*HUGE + x**2*HUGE) - HUGE)", plain),
    ("a*sin(HUGE + b*x)", plain),
]
POINTS = np.linspace(0.25, 6, 24)


def true_rows(text, theta):
    def mean(x, a, b):
        return eval(text, NAMES | {"x": x, "a": a, "b": b})

    at = [mp.mpf(theta[name]) for name in "ab"]
    orders = [(0, 1, 0), (0, 0, 1)]
    return mp.matrix([[mp.diff(mean, (mp.mpf(x), *at), k) for k in orders] for x in POINTS])


def true_efficiency_bound(rows, design):
    """Two over the greatest sensitivity, which bounds a D-efficiency from below."""
    information = mp.zeros(2)
    for x, weight in zip(design["x"], design["weight"], strict=True):
        row = rows[int(np.abs(POINTS - x).argmin()), :]
        information += weight * row.T * row
    return 2 / max((rows[i, :] * information**-1 * rows[i, :].T)[0] for i in range(rows.rows))


@pytest.mark.parametrize("as_function", [False, True], ids=["formula", "function"])
@pytest.mark.parametrize("seed", range(3 * len(KINDS)))
def test_regressors_are_accurate_or_the_design_is_not_proven(seed, as_function):
    random, (text, draw) = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    small = 10 ** -(5 * (seed // len(KINDS)) + random.uniform(1, 5.5))
    text, theta = text.replace("HUGE", f"(2**{round(-np.log2(small))})"), draw(small, random)

    def function(points, values):
        known = {name: getattr(np, name, None) for name in NAMES} | {"x": points["x"].to_numpy()}
        return eval(text, known | {"pnorm": UNARY["pnorm"].function} | values)

    model, refusal = function if as_function else f"y ~ {text}", None
    try:
        with quietly():
            design = cd.optimal_design(model, {"x": list(POINTS)}, theta=theta)
            whitening = build_problem(
                make_request(model, {"x": POINTS}, "D", theta=theta)
            ).model.whitening
    except cd.DesignError as error:
        refusal = str(error)
    with mp.workdps(50 + 2 * round(-np.log10(small))):
        rows = true_rows(text, theta)
        true = np.array(rows.tolist(), dtype=float)
        sizes = np.abs(true).max(axis=0)
        # A formula has no excuse, unless its true columns can hardly be told apart.
        excused = as_function or np.linalg.cond(true / sizes) > 1e6
        if refusal:
            assert excused, refusal
            return
        overall = cd.glance(design).iloc[0]
        if overall["status"] != "optimal":
            assert excused
            return
        error = (np.abs(whitening.regressors[slice(None)][0, :, 0] - true) / sizes).max()
        assert error <= 10 * whitening.regressors.accuracy
        assert error * whitening.condition < 1e-6
        assert 1 - true_efficiency_bound(rows, design) <= 2e-6


EXACT = {name: getattr(mp, name, None) for name in UNARY} | {
    "log2": lambda u: mp.log(u, 2),
    "abs": abs,
    "as.numeric": lambda u: u,
    "ceiling": mp.ceil,
    "round": mp.nint,
    "lgamma": mp.loggamma,
    "plogis": lambda u: 1 / (1 + mp.exp(-u)),
    "qlogis": lambda u: mp.log(u / (1 - u)),
    "pnorm": mp.ncdf,
    "dnorm": mp.npdf,
    "qnorm": lambda u: mp.sqrt(2) * mp.erfinv(2 * u - 1),
}
RULES = {f"{name}(a/3)": lambda a, f=f: f(a / 3) for name, f in EXACT.items() if name != "acosh"}
RULES |= {
    "acosh(1 + a/3)": lambda a: mp.acosh(1 + a / 3),
    "pmin(a/3, 0.25) - pmax(a/7, 0.125)": lambda a: min(a / 3, 0.25) - max(a / 7, 0.125),
    "(a/3)^(a/7) * (-a/3)^5": lambda a: (a / 3) ** (a / 7) * (-a / 3) ** 5,
    "a %% (a/3.5) + a %/% 0.25": lambda a: a % (a / 3.5) + mp.floor(4 * a),
    "+a*(a > 1 & !(a > 2) | a < 0.5)": lambda a: a * (1 < a <= 2 or a < 0.5),
}


def test_every_rule_has_a_case():
    nodes = [node for text in RULES for node in parse(text).right.walk()]
    assert {node.value for node in nodes} >= {*UNARY, *BINARY, *INFIX}


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("text", RULES)
def test_each_rule_keeps_within_its_bound(text, wide):
    points = np.array([0.01, 0.7, 1.3, 2.9])
    machine = Machine(["a"], lift=lambda x: Bounded(Wide(x) if wide else x), instead=INSTEAD)
    value, slopes = machine.run(parse(text).right, {"a": points})
    for order, found in enumerate(map(Bounded.typed, (value, slopes.get("a", 0.0)))):
        parts = found.doubles, getattr(found.value, "low", 0.0), found.error
        high, low, bound = (np.broadcast_to(0.0 if x is None else x, 4) for x in parts)
        with mp.workdps(50):
            for at, point in enumerate(points):
                true = mp.diff(RULES[text], mp.mpf(point), order)
                assert abs(mp.mpf(high[at]) + low[at] - true) <= 4 * bound[at] + 1e-45
        # The normal density and two logarithms' slopes divide by a constant that is a double.
        rounded = "norm" in text or (order and text[:4] in ("log2", "log1") and "1p" not in text)
        assert bound.max() < (1e-26 if wide and not rounded else 1e-11) * max(abs(high).max(), 1)


def test_an_error_that_is_too_much_work_to_mend_counts_in_the_gap(monkeypatch):
    monkeypatch.setattr(accuracy, "_MOST_QUICK", 100)
    model, theta = "y ~ a*(exp(-b*x) - exp(-a*x))/(a - b)", {"a": 1.00001, "b": 1}
    with pytest.warns(cd.DesignWarning, match="not proven"):
        design = cd.optimal_design(model, {"x": (0, 6)}, theta=theta, grid=301)
    assert cd.glance(design)["status"].item() == "unproven"
    fewer = cd.optimal_design(model, {"x": (0, 6)}, theta=theta, grid=61)
    assert cd.glance(fewer)["status"].item() == "optimal"


def test_one_spoilt_candidate_among_very_many_is_found():
    space, theta = {"x": (0, 1)}, {"b": 1}
    request = make_request(
        "y ~ (exp(b*(x - 0.3)) - 1)/(x - 0.3)/b", space, "D", theta=theta, grid=50_001
    )
    u = np.linspace(0, 1, 50_001) - 0.3
    series = sum(k * u**k / float(mp.factorial(k + 1)) for k in range(1, 20))
    rows = build_problem(request).model.whitening.regressors[slice(None)]
    np.testing.assert_allclose(rows.ravel(), series, atol=1e-11)


def test_a_variance_that_follows_the_mean_needs_its_smallest_values():
    x = np.logspace(-15, 0, 16)
    model = cd.design_model("y ~ a*(1 - exp(-b*x))", {"a": 1, "b": 1}, variance="mu^2")
    rows = build_problem(make_request(model, {"x": x}, "D")).model.whitening.regressors[slice(None)]
    np.testing.assert_allclose(rows[0, :, 0], np.c_[np.ones(16), x / np.expm1(x)], rtol=1e-9)


def test_a_pole_in_the_parameters_has_no_limit():
    with pytest.raises(cd.DesignError, match="not finite"):
        cd.optimal_design("y ~ exp(-a*x)/(a - b)", {"x": (0, 5)}, theta={"a": 1, "b": 1})


def test_an_ordinary_design_does_not_load_mpmath():
    code = (
        "import sys, compdoe; compdoe.optimal_design('~ sin(pi*x/12) + I(x - 3)', {'x': (0, 48)})"
    )
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'mpmath' not in sys.modules"], check=True
    )
