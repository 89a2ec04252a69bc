"""The proven maximum, against dense scans of the engine's own rows."""

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem.build import build_problem
from compdoe.problem.enclosures import Square, can_enclose, maximum
from compdoe.problem.models.binding import bind
from compdoe.problem.models.scenarios import Scenarios
from compdoe.problem.request import make_request
from compdoe.problem.spaces.continuum import Continuum
from compdoe.problem.units.points import Block

model, space = cd.design_model, cd.design_space
LINE, DOSE, SQUARE = {"x": (-1, 1)}, {"x": (0, 100)}, {"x": (-1, 1), "y": (-1, 1)}
QUADRATIC = "~ x*y + I(x^2) + I(y^2)"
BLEND = dict.fromkeys("abc", (0, 1))
HILL = {"a": 1, "h": 0.4, "k": 2}
KNOTS = pd.DataFrame({"a": [1, 1, 2, 2], "k": [0.2, 0.5, 0.2, 0.5]})


def problem_of(given, region):
    return build_problem(make_request(given, region, "D"))


def block_of(problem, settings):
    return Block(Continuum(problem.space).table(settings), slice(None))


def values(problem, settings, square):
    response, block = problem.model.response, block_of(problem, settings)
    rows = getattr(response, square.of)(response.values(block))
    found = square.sign * ((rows @ square.factor[:, None]) ** 2).sum(axis=(0, 2, 3))
    return found / problem.space.cost.amounts(block) if problem.space.cost else found


def scan(problem, count=20_000):
    """The candidates, and random points that crowd towards the ends."""
    region, random = Continuum(problem.space), np.random.default_rng(0)
    grid = problem.candidates.settings(np.arange(problem.allocation.size))
    points = grid[random.integers(len(grid), size=count)]
    low, high = region.lower[region.moving], region.upper[region.moving]
    shares = np.clip(random.beta(0.4, 0.4, (count, len(low))) * 1.02 - 0.01, 0, 1)
    points[:, region.moving] = low + (high - low) * shares
    if problem.space.mixture:
        points /= points.sum(axis=1, keepdims=True) + 1e-300
    return np.vstack([grid, points[region.allows(points)]])


def whitening(problem, points):
    """The dual of equal weights on some points, turned at random."""
    response = problem.model.response
    rows = response.rows(response.values(block_of(problem, points)))
    inverse = np.linalg.inv(np.linalg.qr(rows.reshape(len(rows), -1, rows.shape[-1]), mode="r"))
    return inverse @ np.random.default_rng(2).normal(size=inverse.shape)


def assert_bounded(problem, squares, function, points):
    """The bound is never below a scan, and what is found above a level leads to a proof."""
    level = top = function(points).max()
    low = maximum(problem.space, squares, top - 0.01 * abs(top), per_cost=True)
    assert low.bound >= top
    assert len(low.above)
    assert (function(low.above) > top - 0.01 * abs(top)).all()
    for _ in range(12):
        level += 1e-4 * abs(level)
        found = maximum(problem.space, squares, level, per_cost=True)
        assert found.bound >= top - 1e-11 * abs(top)
        if not len(found.above):
            break
        assert Continuum(problem.space).allows(found.above).all()
        assert function(found.above).min() > level
        level = top = function(found.above).max()
    assert found.bound <= level


CASES = {
    "emax": (model("y ~ a + b*x/(k + x)", {"a": 0, "b": 1, "k": 5}), DOSE),
    "hill": (model("y ~ a*x^h/(k^h + x^h)", HILL), DOSE),
    "hill of a ratio": (model("y ~ a/(1 + (x/k)^h)", HILL), DOSE),
    "log-logistic": (model("y ~ a/(1 + exp(-h*(log(x) - log(k))))", HILL), DOSE),
    "weibull": (model("y ~ a*exp(-(x/k)^h)", HILL), DOSE),
    "hill, binomial": (model("y ~ x^h/(k^h + x^h)", {"h": 2, "k": 9}, family="binomial"), DOSE),
    "entropy": ("~ x + I(x*log(x)) + sqrt(x)", {"x": (0, 3)}),
    "saturated": (
        model("y ~ 1/(1 + exp(-b*(x - a)))", {"a": 40, "b": 15}, family="binomial"),
        DOSE,
    ),
    "saturated, with a floor": (
        model("y ~ k + (1 - k)*plogis(b*(x - a))", {"a": 40, "b": 3, "k": 0.1}, family="binomial"),
        DOSE,
    ),
    "saturated link": (model("~ x", [-800, 20], family="binomial", link="cloglog"), DOSE),
    "probit": (model("~ x*y", [1, 6, -4, 2], family="binomial", link="probit"), SQUARE),
    "one hit": (model("y ~ 1 - exp(-a*x)", {"a": 0.2}, family="binomial"), DOSE),
    "a ratio at 0": (model("y ~ a*(1 - exp(-k*x))/x", {"a": 1, "k": 0.2}), DOSE),
    "counts from 0": (model("y ~ a*x/(k + x)", {"a": 9, "k": 5}, family="poisson"), DOSE),
    "offset": (model("~ x + offset(log(y + 2))", [0, 1], family="poisson"), SQUARE),
    "variance": (model("y ~ a*exp(-k*x)", {"a": 5, "k": 0.1}, variance="0.1 + mu^2"), DOSE),
    "linear variance": (model("~ x + I(x^2)", variance="1 + 9*x^2"), LINE),
    "responses": (
        model(
            ["u ~ a*exp(-k*x)", "v ~ a*k*x*exp(-k*x)"],
            {"a": 1, "k": 0.1},
            variance=np.array([[1, 0.5], [0.5, 2]]),
        ),
        DOSE,
    ),
    "linear responses": (model(["u ~ x + y", "v ~ x + I(x^2)"], variance=[1, "2 + y"]), SQUARE),
    "prior": (
        model("y ~ a*x/(k + x)", pd.DataFrame({"a": 1, "k": np.geomspace(1, 50, 60)})),
        DOSE,
    ),
    "plateau": (model("y ~ a*pmin(x, k)", {"a": 1, "k": 0.313}), LINE),
    "kinks in a prior": (model("y ~ a*abs(x - k)", KNOTS), LINE),
    "jump": ("~ x*I(x > 0.313)", LINE),
    "a tie of its own": ("~ x + I(x == 0.5) + I(x >= 0.5)", LINE),
    "slanted jump": ("~ x + y + ifelse(x + y > 0.3, x*y, 1)", SQUARE),
    "stairs": ("~ x + floor(3.3*x) + round(2.6*x)", LINE),
    "poly": ("~ poly(x, y, degree = 3)", {"x": (150, 200), "y": (1, 2)}),
    "scale": ("~ scale(log(x))*y + cbind(x, y^2)", {"x": (1, 50), "y": (1, 2)}),
    "bs": ("~ bs(x, df = 8)", {"x": (150, 200)}),
    "bs, broken": ("~ bs(x, knots = c(-0.3, 0.4, 0.4), degree = 2)", LINE),
    "ns": ("~ ns(x, knots = c(0, 0.2), Boundary.knots = c(-0.5, 0.6))", LINE),
    "raw units": (QUADRATIC + " + I(x^3)", {"x": (150, 200), "y": (1000, 1100)}),
    "categories": (
        model("~ g*x + h + factor(n) + I(x^2*(g == 'b'))", contrasts={"g": "sum"}),
        {"x": (0, 1), "g": ["a", "b", "c"], "h": ["u", "v"], "n": [1, 2, 5]},
    ),
    "levels": (
        "~ x*n + I(n^2) + I(n + 0.1 > 0.5)",
        space(
            {"x": (0, 1), "n": [0.1, 0.2, 0.4, 0.7, 0.9]},
            where="n + 0.1 <= 0.8 & n != 0.2 | x < 0.5",
        ),
    ),
    "disc": (QUADRATIC, space(SQUARE, where="x^2 + y^2 <= 1")),
    "either": (QUADRATIC, space(SQUARE, where="!(x > 0.1 & y > -0.2) & abs(x - y) < 1.5")),
    "ratio": (QUADRATIC, space({"x": (0, 1), "y": (0.1, 1)}, where="x/y <= 2")),
    "equality": ("~ x + I(x^2)", space(SQUARE, where="x + 2*y == 1.5")),
    "by category": (
        "~ g + x + I(x^2)",
        space({"x": (0, 1), "g": ["a", "b"]}, where="g == 'a' | x <= 0.613"),
    ),
    "cost": (QUADRATIC, space(SQUARE, cost="3 + x + y^2")),
    "mixture": ("~ 0 + (a + b + c)^3", space(BLEND, mixture=True, where="a + 2*b >= 0.5")),
    "narrow mixture": (
        "~ 0 + (a + b + c)^2",
        space({"a": (0.01, 0.06), "b": (0.2, 0.4), "c": (0.6, 0.75)}, mixture=True),
    ),
}


@pytest.mark.filterwarnings("ignore:the guess in theta puts a kink")
@pytest.mark.parametrize("name", CASES)
def test_the_bound_meets_a_dense_scan(name):
    problem = problem_of(*CASES[name])
    points = scan(problem, 4000)
    square = Square(problem.model, whitening(problem, points))
    assert can_enclose(problem.space, [square])
    assert_bounded(problem, [square], lambda at: values(problem, at, square), points)


def test_gradients_and_a_negative_square():
    problem = problem_of(model("~ x + y", [0, 2, 1], family="binomial"), SQUARE)
    points = scan(problem)
    factor = whitening(problem, points)
    squares = [
        Square(problem.model, 3 * factor, of="gradients"),
        Square(problem.model, factor[..., :1], sign=-1.0),
    ]
    assert_bounded(
        problem, squares, lambda at: sum(values(problem, at, x) for x in squares), points
    )


def test_rivals():
    theta = pd.DataFrame({"a": [1, 2], "k": [5, 20]})
    problem = problem_of(model("y ~ a*x/(k + x)", theta, variance="1 + x/50"), DOSE)
    line = bind(model("~ x + offset(x^2/1e4)"), problem.space, None).predictor
    betas = np.array([[1.5, 0.05], [1.8, 0.03], [1.6, 0.04]])
    guess = Scenarios(("b", "r"), betas[:1], np.ones(1))
    curve = bind(model("y ~ b*(1 - exp(-r*x))"), problem.space, guess).predictor
    weights, coefficients = np.array([1.0, 2.0, 0.5]), np.array([-0.5, -0.002, 1])

    def function(at):
        x = at[:, 0]
        truth = 2 * x / (20 + x)
        misses = weights[:, None] * (truth - betas[:, :1] * (1 - np.exp(-betas[:, 1:] * x)))
        straight = coefficients @ [x**0, x, truth - x**2 / 1e4]
        return ((misses**2).sum(axis=0) + straight**2) / (1 + x / 50)

    squares = [
        Square(problem.model, coefficients[None, :, None], scenario=1, rival=line),
        Square(problem.model, weights[None, :, None], scenario=1, rival=(curve, betas)),
    ]
    assert_bounded(problem, squares, function, scan(problem))


@pytest.mark.parametrize(
    ("spike", "factors"),
    [
        ("exp(-((x - 0.3217)/1e-7)^2)", LINE),
        ("(abs(x - 0.3217) < 1e-9)", LINE),
        ("1/(1 + 1e12*((x - 0.3217)^2 + (y + 0.61)^2))", SQUARE),
    ],
)
def test_a_spike_far_narrower_than_the_grid_is_found(spike, factors):
    problem = problem_of(f"~ I(x + 3*{spike})", factors)
    square = Square(problem.model, np.eye(2)[None] / 2**0.5)
    assert values(problem, scan(problem), square).max() < 1.01
    found = maximum(problem.space, [square], 1.01, per_cost=False)
    assert found.bound > 6
    assert abs(found.above[0, 0] - 0.3217) < 1e-5


def test_a_pole_between_the_grid_points_is_never_bounded():
    with pytest.warns(cd.DesignWarning):
        problem = problem_of("~ I(1/(x - 0.3217))", LINE)
    square = Square(problem.model, np.eye(2)[None])
    assert maximum(problem.space, [square], 1e300, per_cost=False).bound == np.inf


def test_theta_on_a_kink_proves_nothing():
    given = model(
        "y ~ ifelse(a == b, x*exp(-a*x), (exp(-a*x) - exp(-b*x))/(b - a))", {"a": 1, "b": 1}
    )
    problem = build_problem(make_request(given, {"x": (0, 5)}, cd.criterion("c", target=[1, 1])))
    assert (
        maximum(problem.space, [Square(problem.model, np.eye(2)[None])], 9, per_cost=False).bound
        == np.inf
    )


def test_points_that_a_constraint_admits_through_nan_are_covered():
    problem = problem_of("~ x + y", space({"x": (0, 1), "y": (0, 1)}, where="!(x*y/y > 0.5)"))
    square = Square(problem.model, np.array([[[0.0], [1.0], [0.0]]]))
    assert values(problem, scan(problem), square).max() == 1
    assert maximum(problem.space, [square], 1.001, per_cost=False).bound >= 1


def wide(formula, factors):
    """A model on a space whose own grid is small, since the bound never looks at it."""
    return problem_of(formula, space(factors, grid=2))


def test_a_multilinear_model_with_a_nearly_diagonal_dual_takes_one_box():
    names = [f"x{at}" for at in range(16)]
    problem = wide(f"~ ({' + '.join(names)})^2", dict.fromkeys(names, (-1, 1)))
    count, random = len(problem.model.parameters), np.random.default_rng(0)
    factor = (np.eye(count) + 1e-7 * random.normal(size=(count, count)))[None] / count**0.5
    square = Square(problem.model, factor)
    found = maximum(problem.space, [square], 1.0003, per_cost=False)
    corners = random.choice([-1.0, 1.0], (500, 16))
    assert values(problem, corners, square).max() <= found.bound <= 1.0003
    assert found.boxes == 1


@pytest.mark.parametrize("noise", [0.0, 1e-5])
def test_an_additive_model_is_bounded_a_factor_at_a_time(noise):
    names = list("abcdef")
    formula = "~ g + " + " + ".join(f"{x} + I({x}^2)" for x in names)
    problem = problem_of(
        formula, space(dict.fromkeys(names, (150, 200)) | {"g": list("uvw")}, grid=3)
    )
    points, random = scan(problem), np.random.default_rng(0)
    response = problem.model.response
    rows = response.rows(response.values(block_of(problem, points[: 3**7])))[0, :, 0]
    factor = np.linalg.inv(np.linalg.qr(rows, mode="r")) * (3**7 / 15) ** 0.5
    square = Square(
        problem.model, (factor @ (np.eye(15) + noise * random.normal(size=(15, 15))))[None]
    )
    top = values(problem, points, square).max()
    found = maximum(problem.space, [square], top + 1e-6 + 40 * noise, per_cost=False)
    assert top <= found.bound <= top + 1e-6 + 40 * noise
    assert found.boxes < 20_000
    assert len(maximum(problem.space, [square], 0.999, per_cost=False).above)


def hard():
    names = list("abcdefgh")
    theta = np.append(0, np.linspace(1, 2, 8))
    given = model("~ " + " + ".join(names), theta, family="binomial")
    problem = wide(given, dict.fromkeys(names, (-1, 1)))
    points = scan(problem)
    square = Square(problem.model, whitening(problem, points))
    return problem, square, values(problem, points, square).max()


def test_a_bound_holds_however_early_the_work_ends():
    problem, square, top = hard()
    for options in ({"effort": 1e-3}, {"expired": lambda: True}):
        found = maximum(problem.space, [square], 2 * top, per_cost=False, **options)
        assert top <= found.bound < np.inf
        assert found.boxes < 1000


def test_a_looser_level_is_settled_first():
    problem = problem_of(
        model("~ 0 + sin(x + y + z) + cos(x + y + z)"), dict.fromkeys("xyz", (-1, 1))
    )
    square = Square(problem.model, np.eye(2)[None])
    found = maximum(problem.space, [square], 1 + 1e-9, per_cost=False, enough=1.05)
    assert 1 <= found.bound <= 1.05
    assert found.boxes < 50_000


def test_functions_cannot_be_enclosed_but_a_function_in_where_is_ignored():
    function = model(lambda x, theta: theta["a"] * np.exp(-theta["k"] * x["x"]), {"a": 1, "k": 1})
    for given, region, possible in [
        (function, LINE, False),
        ("~ x", space(LINE, cost=lambda x: 2 + x["x"]), False),
        ("~ x", space(LINE, where=lambda x: x["x"] ** 2 < 0.5), True),
    ]:
        problem = problem_of(given, region)
        squares = [Square(problem.model, np.eye(2)[None])]
        assert can_enclose(problem.space, squares) == possible
        found = maximum(problem.space, squares, 2.001, per_cost=True)
        assert found.bound == pytest.approx(2 if possible else np.inf)
