"""Enclosures of functions and of whole rows, against 50 digits at random points of random boxes."""

import compdoe as cd
import mpmath as mp
import numpy as np
import pytest
from compdoe.problem.build import build_problem
from compdoe.problem.enclosures import Square
from compdoe.problem.enclosures.boxes import Layout
from compdoe.problem.enclosures.calculus import derivative
from compdoe.problem.enclosures.evaluation import Evaluation
from compdoe.problem.enclosures.intervals import Interval
from compdoe.problem.enclosures.primitives import PRIMITIVES
from compdoe.problem.enclosures.squares import LINKS, parts_of
from compdoe.problem.enclosures.taylor import exponents
from compdoe.problem.enclosures.translation import RULES, Translator
from compdoe.problem.formulas import functions
from compdoe.problem.formulas.machine import Machine
from compdoe.problem.formulas.parser import parse
from compdoe.problem.models import links
from compdoe.problem.request import make_request
from compdoe.problem.spaces.space import Space


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(50), np.errstate(all="ignore"):
        yield


def plogis(x):
    return 1 / (1 + mp.exp(-x))


def qnorm(p):
    return mp.sqrt(2) * mp.erfinv(2 * p - 1)


WIDE, UNIT, POSITIVE = (-6.1, 6.2), (-0.999, 0.999), (0.01, 9)
FUNCTIONS = {
    **{x: (getattr(mp, x), WIDE) for x in ("exp", "expm1", "sin", "cos", "atan")},
    **{x: (getattr(mp, x), WIDE) for x in ("sinh", "cosh", "tanh", "asinh")},
    **{x: (getattr(mp, x), UNIT) for x in ["asin", "acos", "atanh", "log1p", "tan"]},
    **{x: (getattr(mp, x), POSITIVE) for x in ["log", "log10", "sqrt", "gamma", "digamma"]},
    "log2": (lambda x: mp.log(x, 2), POSITIVE),
    "lgamma": (mp.loggamma, POSITIVE),
    "acosh": (mp.acosh, (1.01, 9)),
    "plogis": (plogis, (-40, 40)),
    "qlogis": (lambda p: mp.log(p / (1 - p)), (0.001, 0.999)),
    "pnorm": (mp.ncdf, (-9, 9)),
    "dnorm": (mp.npdf, (-9, 9)),
    "qnorm": (qnorm, (0.001, 0.999)),
    "abs": (abs, WIDE),
    "as.numeric": (lambda x: x, WIDE),
    "sign": (mp.sign, WIDE),
    "floor": (mp.floor, WIDE),
    "ceiling": (mp.ceil, WIDE),
    "round": (mp.nint, WIDE),
}
OPERATORS = {
    "-x + (+y)*a": lambda x, y, a: y * a - x,
    "a*x*y - x/(y + a)": lambda x, y, a: a * x * y - x / (y + a),
    "y^(a*x) + x^3 + y^-2.5 + y^0.1": lambda x, y, a: y ** (a * x) + x**3 + y**-2.5 + y**0.1,
    "x %% (a*y) + x %/% y": lambda x, y, a: x % (a * y) + mp.floor(x / y),
    "pmin(x, a*y)*pmax(a*x, 1)": lambda x, y, a: min(x, a * y) * max(a * x, 1),
    "ifelse(x > a & !(y <= 2) | x >= y, a*x, y/a)": (
        lambda x, y, a: a * x if (x > a and y > 2) or x >= y else y / a
    ),
    "a*(x < y) + (x != 1) + (floor(x) %in% c(0, 2)) + (x == y)": (
        lambda x, y, a: a * (x < y) + (x != 1) + (mp.floor(x) in (0, 2)) + (x == y)
    ),
}


def assert_encloses(translator, terms, truth, count=12):
    """Both kinds of enclosure hold the truth, and on tiny boxes they are narrow."""
    random, layout = (
        np.random.default_rng(1),
        Layout(translator, [*terms, *translator.factors.values()]),
    )
    low, high = layout.root[0, :, : layout.count]
    widths = (high - low) * np.geomspace(1, 1e-9, count)[:, None]
    boxes = np.repeat(layout.root, count, axis=0)
    starts = low + random.random(widths.shape) * (high - low - widths)
    boxes[:, 0, : layout.count], boxes[:, 1, : layout.count] = starts, starts + widths
    on = Evaluation(layout, boxes)
    models, plains = [on.taylor(x) for x in terms], [on.plain(x) for x in terms]
    for at in range(count):
        corner = boxes[at, random.integers(2, size=layout.count), range(layout.count)]
        for point in (corner, starts[at] + widths[at] * random.random(layout.count)):
            point = [mp.mpf(x) for x in point]
            own = [(x - on.centres[j, at]) / on.radii[j, at] for j, x in enumerate(point)]
            for model, plain, value in zip(models, plains, truth(*point), strict=True):
                ends = [np.broadcast_to(x, (1, count))[0, at] for x in (plain.low, plain.high)]
                assert ends[0] <= value <= ends[1]
                error = np.broadcast_to(model.error, (1, count))[0, at]
                given = np.broadcast_to(model.coefficients[:, 0], (len(model), count))[:, at]
                powers = exponents(model.monomials, layout.count).T.astype(int).tolist()
                monomials = [mp.fprod(t**k for t, k in zip(own, x, strict=True)) for x in powers]
                assert not abs(mp.fdot(given.tolist(), monomials) - value) > error
                assert at < count - 1 or error <= 1e-7 * (1 + abs(value))


def assert_formula(text, factors, function):
    translator = Translator(Space(cd.design_space(factors)))
    known = translator.parameters(["a"], [[0.75]])
    term = translator.term(parse(text).right, known)

    def truth(*point):
        return function(*point, mp.mpf(0.75)), mp.diff(lambda a: function(*point, a), 0.75)

    assert_encloses(translator, [term, derivative(term, known["a"], {})], truth)


def test_every_function_operator_and_link_is_covered():
    tables = functions.UNARY, functions.BINARY, functions.PREFIX, functions.INFIX
    assert {rule for table in tables for rule in table.values()} == set(RULES)
    assert set(FUNCTIONS) == set(functions.UNARY)
    assert set(LINKS) == set(links.LINKS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_and_its_derivative(name):
    function, ends = FUNCTIONS[name]
    factors = {"x": tuple(x / 0.75 for x in ends)}
    assert_formula(f"{name}(a*x)", factors, lambda x, a: function(a * x))


@pytest.mark.parametrize("text", OPERATORS)
def test_operators(text):
    assert_formula(text, {"x": (-3, 4), "y": (0.5, 3)}, OPERATORS[text])


@pytest.mark.parametrize("name", functions.TEMPLATES)
def test_a_template_holds_the_engines_values(name):
    others = [f", {0.6 + at}" for at in range(len(functions.TEMPLATES[name][0].split()) - 1)]
    tree, points = parse(f"{name}(x{''.join(others)})").right, np.linspace(0.113, 0.87, 9)
    translator = Translator(Space(cd.design_space({"x": (0.1, 0.9)})))
    term = translator.term(tree, {})
    layout = Layout(translator, [term])
    found = Evaluation(layout, layout.points(points[:, None])).plain(term)
    for end in (found.low, found.high):
        assert end[0] == pytest.approx(Machine().run(tree, {"x": points})[0], rel=1e-9)


def test_a_negative_base_with_a_whole_exponent_that_is_no_literal():
    translator = Translator(Space(cd.design_space({"x": (-2, -1)})))
    known = translator.parameters(["a", "b"], [[2, 3]])
    found = translator.term(parse("x^a*x^b").right, known).range
    assert found.low <= -32 and found.high >= -1


TAILS = np.concatenate([-np.geomspace(1e-9, 600, 25), np.geomspace(1e-9, 600, 25)])
SHARES = np.concatenate([np.geomspace(1e-12, 0.49, 20), 1 - np.geomspace(1e-12, 0.4, 20)])
SPECIAL = {
    "exp": (mp.exp, np.append(TAILS, [-800, 800])),
    "log": (mp.log, np.geomspace(1e-100, 1e100, 30)),
    "sin": (mp.sin, TAILS * 1e3),
    "cos": (mp.cos, TAILS * 1e3),
    "atan": (mp.atan, TAILS),
    "asinh": (mp.asinh, TAILS),
    "asin": (mp.asin, SHARES),
    "qnorm": (qnorm, SHARES[::3]),
    "lgamma": (mp.loggamma, np.append(abs(TAILS[::3]), [1, 2, 1.4616321449683623])),
    "digamma": (mp.digamma, np.append(abs(TAILS[::3]), 1.4616321449683623)),
    "trigamma": (lambda x: mp.psi(1, x), abs(TAILS[::5])),
    "softplus": (lambda x: mp.log1p(mp.exp(x)), TAILS[TAILS < 50]),
    "log_pnorm": (lambda x: mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(mp.ncdf(x)), TAILS / 17),
    "log_extreme": (lambda x: mp.log(-mp.expm1(-mp.exp(x))), TAILS[abs(TAILS + 20) < 24]),
    "x_exp": (lambda x: x * mp.exp(x), TAILS),
    "exprel": (lambda x: mp.expm1(x) / x, np.append(TAILS, [-1, 1, 0.999])),
}


@pytest.mark.parametrize("name", PRIMITIVES)
def test_a_primitive_and_two_derivatives_far_into_the_tails(name):
    function, points = SPECIAL[name]
    for width in (0.0, 1e-3):
        x = Interval(points - width * abs(points), points)
        value = PRIMITIVES[name].value(x)
        for order, found in enumerate([value, *PRIMITIVES[name].slopes(x, value)]):
            for at, point in enumerate(points.tolist()):
                truth = mp.diff(function, point, order, h=mp.mpf(point) * mp.mpf(10) ** -20)
                assert found.low[at] <= truth <= found.high[at], (order, point)


MEANS = {
    "identity": lambda x: x,
    "log": mp.exp,
    "logit": plogis,
    "probit": mp.ncdf,
    "cloglog": lambda x: -mp.expm1(-mp.exp(x)),
    "loglog": lambda x: mp.exp(-mp.exp(-x)),
    "cauchit": lambda x: mp.atan(x) / mp.pi + 0.5,
    "inverse": lambda x: 1 / x,
    "sqrt": lambda x: x * x,
    "1/mu^2": lambda x: x**-0.5,
    "power(0.25)": lambda x: x**4,
}
VARIANCES = {
    "gaussian": lambda mu: 1,
    "binomial": lambda mu: mu * (1 - mu),
    "poisson": lambda mu: mu,
    "gamma": lambda mu: mu**2,
    "inverse_gaussian": lambda mu: mu**3,
    "negative_binomial(2)": lambda mu: mu + mu**2 / 2,
    "tweedie(1.5)": lambda mu: mu**1.5,
}


def part_of(model, factors):
    problem = build_problem(make_request(model, factors, "D"))
    translator = Translator(problem.space)
    square = Square(problem.model, np.eye(len(problem.model.parameters))[None])
    return translator, next(parts_of(translator, square))


@pytest.mark.parametrize(
    ("family", "link"),
    [("binomial", x) for x in ("logit", "probit", "cloglog", "loglog", "cauchit", "identity")]
    + [("poisson", x) for x in ("sqrt", "1/mu^2", "power(0.25)", "inverse")]
    + [(x, "log") for x in VARIANCES if x != "binomial"],
)
def test_the_weight_of_a_family_and_link(family, link):
    ends = (-4, 3.4) if link in list(MEANS)[1:7] else (0.01, 0.7)
    model = cd.design_model("~ x", [0.125, 1.0], family=family, link=link)
    translator, part = part_of(model, {"x": ends})
    mean, variance = MEANS[link], VARIANCES[family]
    assert_encloses(
        translator,
        [part.weight],
        lambda x: [mp.diff(mean, x + 0.125) ** 2 / variance(mean(x + 0.125))],
    )


@pytest.mark.parametrize(
    ("text", "theta", "family", "mean"),
    [
        ("a*x^h/(k^h + x^h)", [1, 0.5, 2], "gaussian", lambda x, a, h, k: a / (1 + (k / x) ** h)),
        ("a/(1 + (k/x)^h)", [1, 1.5, 2], "poisson", lambda x, a, h, k: a / (1 + (k / x) ** h)),
        ("1/(1 + exp(-h*(x - a)))", [3, 4], "binomial", lambda x, a, h: plogis(h * (x - a))),
        ("1 - exp(-a*x)", [0.5], "binomial", lambda x, a: -mp.expm1(-a * x)),
        (
            "k + (1 - k)*pnorm(h*(x - a))",
            [3, 1, 0.25],
            "binomial",
            lambda x, a, h, k: k + (1 - k) * mp.ncdf(h * (x - a)),
        ),
        ("a*(1 - exp(-h*x))/x", [2, 1], "gamma", lambda x, a, h: -a * mp.expm1(-h * x) / x),
    ],
)
def test_whole_rows(text, theta, family, mean):
    model = cd.design_model(f"y ~ {text}", dict(zip("ahk", theta, strict=False)), family=family)
    translator, part = part_of(model, {"x": (0, 9)})

    def truth(x):
        x = x or mp.mpf(10) ** -700
        orders = np.eye(len(theta), dtype=int).tolist()
        slopes = [mp.diff(lambda *p: mean(x, *p), theta, order) for order in orders]
        return [slope / mp.sqrt(VARIANCES[family](mean(x, *theta))) for slope in slopes]

    assert_encloses(translator, part.row, truth)
