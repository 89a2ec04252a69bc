"""Every criterion, on every kind of region, against a plain formula and finite differences."""

import numpy as np
import pytest
from compdoe.criteria import (
    Allocation,
    Condition,
    Headroom,
    LackOfFit,
    Listing,
    Mean,
    Program,
    Regressors,
    Spectral,
    Whitening,
    WorstVariance,
)
from compdoe.criteria.lack_of_fit import Rival
from compdoe.criteria.working import WorkingSet
from compdoe.solvers.weights.interior import gradient_dual
from rectangle_criterion import Rectangle

COUNT, WIDTH = 12, 4
RNG = np.random.default_rng(7)
ROWS = RNG.normal(size=(1, COUNT, 2, WIDTH)) * [1, 30, 0.02, 4]
TARGETS = RNG.normal(size=(1, WIDTH, 2))
COSTS = RNG.uniform(0.5, 3, COUNT)
POINTS = np.arange(COUNT)
REGIONS = {
    "plain": (Allocation(COUNT), lambda b: b),
    "costs": (Allocation(COUNT, costs=COSTS), lambda b: b / COSTS),
    "existing": (
        Allocation(COUNT, fixed_indices=[1, 4], fixed_weights=[0.1, 0.3]),
        lambda b: 0.6 * b + np.bincount([1, 4], [0.1, 0.3], COUNT),
    ),
}


def eigenvalues(matrix, targets=None):
    if targets is None:
        return np.linalg.eigvalsh(matrix)
    return 1 / np.linalg.eigvalsh(targets[0].T @ np.linalg.solve(matrix, targets[0]))


def d_value(matrix):
    return np.linalg.det(matrix) ** (1 / WIDTH)


def a_value(matrix):
    return WIDTH / np.trace(np.linalg.inv(matrix))


def worst_variance(matrix):
    rows = ROWS.reshape(-1, WIDTH)
    return np.einsum("ip,pq,iq->i", rows, np.linalg.inv(matrix), rows).max()


def mean_of_d_and_a(power):
    def make(whitening):
        parts = [Spectral(whitening, None, 0), Spectral(whitening, None, -1)]
        return Mean(parts, np.array([0.3, 0.7]), power, np.array([4.0, 0.002]))

    return make


SMOOTH = {
    "D": (lambda v: Spectral(v, None, 0), d_value),
    "A": (lambda v: Spectral(v, None, -1), a_value),
    "Phi -3": (
        lambda v: Spectral(v, None, -3),
        lambda m: np.mean(eigenvalues(m) ** -3) ** (-1 / 3),
    ),
    "Phi 0.5": (lambda v: Spectral(v, None, 0.5), lambda m: np.mean(eigenvalues(m) ** 0.5) ** 2),
    "Ds": (lambda v: Spectral(v, TARGETS, 0), lambda m: np.prod(eigenvalues(m, TARGETS)) ** 0.5),
    "L": (lambda v: Spectral(v, TARGETS, -1), lambda m: 1 / np.mean(1 / eigenvalues(m, TARGETS))),
    "c": (
        lambda v: Spectral(v, TARGETS[..., :1], 0),
        lambda m: eigenvalues(m, TARGETS[..., :1])[0],
    ),
    "R": (
        lambda v: Rectangle(v, TARGETS),
        lambda m: np.prod(np.diag(TARGETS[0].T @ np.linalg.solve(m, TARGETS[0]))) ** -0.5,
    ),
    "geometric": (
        mean_of_d_and_a(0),
        lambda m: (d_value(m) / 4) ** 0.3 * (a_value(m) * 500) ** 0.7,
    ),
    "arithmetic": (mean_of_d_and_a(1), lambda m: 0.3 * d_value(m) / 4 + 0.7 * a_value(m) * 500),
    "harmonic": (mean_of_d_and_a(-1), lambda m: 1 / (1.2 / d_value(m) + 0.0014 / a_value(m))),
}
KINKED = {
    "E": (lambda v: Spectral(v, None, -np.inf), lambda m: eigenvalues(m)[0]),
    "E subset": (lambda v: Spectral(v, TARGETS, -np.inf), lambda m: eigenvalues(m, TARGETS).min()),
    "G": (lambda v: WorstVariance(v, v.regressors), lambda m: 1 / worst_variance(m)),
    "maximin": (mean_of_d_and_a(-np.inf), lambda m: min(d_value(m) / 4, a_value(m) * 500)),
    "headroom": (
        lambda v: Headroom(Condition(v), 1e8),
        lambda m: 1e8 * eigenvalues(m)[0] - eigenvalues(m)[-1],
    ),
}
ALL = SMOOTH | KINKED


def build(name, region):
    make, formula = ALL[name]
    region, multiples = REGIONS[region]

    def plain(shares):
        return formula(np.einsum("i,irp,irq->pq", multiples(shares), ROWS[0], ROWS[0]))

    return make(Whitening(Regressors.of(ROWS), region)), plain


def designs(count, seed=0):
    return np.random.default_rng(seed).dirichlet(np.ones(COUNT), count)


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("name", ALL)
def test_values_of_a_stack_match_the_formula(name, region):
    criterion, plain = build(name, region)
    stack = designs(5)
    for shares in stack:
        criterion.generate(POINTS, shares)
    values = criterion.values(np.tile(POINTS, (5, 1)), stack)[:, 0]
    assert values == pytest.approx([plain(shares) for shares in stack], rel=1e-7)


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("name", ALL)
def test_the_majorant_touches_at_its_design_and_lies_above_at_others(name, region):
    criterion, plain = build(name, region)
    program, (own, *others) = Program(criterion), designs(200)
    criterion.generate(POINTS, own)
    scores = program.majorant(gradient_dual(program, POINTS, own)).at()
    assert scores @ own == pytest.approx(plain(own), rel=1e-6)
    assert all(scores @ shares >= plain(shares) for shares in others)


@pytest.mark.parametrize("name", ["D", "A", "Phi -3", "Phi 0.5", "Ds", "c", "E", "E subset"])
def test_any_dual_at_all_gives_a_true_bound(name):
    criterion, plain = build(name, "plain")
    best = max(plain(shares) for shares in designs(300))
    program = Program(criterion)
    good = gradient_dual(program, POINTS, designs(1)[0])
    for noise in np.random.default_rng(1).normal(size=(30, *good.objective.shape)):
        dual = good._replace(objective=5 * good.objective * (1 + 0.3 * noise))
        assert program.majorant(dual).maximum() >= best


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("name", SMOOTH)
def test_derivatives_match_finite_differences(name, region):
    criterion, plain = build(name, region)
    shares = designs(1)[0] / 2 + 0.5 / COUNT
    working = WorkingSet(criterion.allocation, POINTS, shares, 0.1)
    node = criterion.restrict(working)

    def gradient(at):
        working.move(at)
        node.forward(at)
        return node.jacobian[0]

    steps = 1e-5 * np.eye(COUNT)
    slopes = np.array([plain(shares + h) - plain(shares - h) for h in steps]) / 2e-5
    bends = np.array([gradient(shares + h) - gradient(shares - h) for h in steps]) / 2e-5
    assert gradient(shares) == pytest.approx(slopes, abs=1e-5 * np.abs(slopes).max())
    hessian = np.zeros((COUNT, COUNT))
    node.backward(np.ones(1))
    node.curve(hessian)
    assert -hessian == pytest.approx(bends, abs=1e-6 * np.abs(bends).max())


def test_a_singular_design_has_a_value_only_for_what_it_can_estimate():
    x = np.array([-1.0, 0.0, 1.0])
    whitening = Whitening(
        Regressors.of(np.vander(x, 3, increasing=True)[None, :, None]), Allocation(3)
    )
    ends, halves = np.array([0, 2]), np.array([0.5, 0.5])
    slope, curvature = (Spectral(whitening, np.eye(3)[None, :, [at]], -1) for at in (1, 2))
    assert slope.values(ends, halves) == pytest.approx([1.0])
    assert curvature.values(ends, halves) == [0.0]
    assert Spectral(whitening, None, 0).values(ends, halves) == [0.0]


def test_lack_of_fit_finds_the_least_squares_rival():
    x = np.linspace(0, 2, COUNT)
    truth, shares = np.exp(x), designs(1)[0]

    def misses(units):
        return lambda at, beta: (truth[at] - beta[:, :1] - beta[:, 1:] ** 3 * units[at])[..., None]

    rival = Rival(misses, np.full(2, -5.0), np.full(2, 5.0), np.ones(2))
    criterion = LackOfFit(Listing(x, Allocation(COUNT)), rival)
    residuals = truth - np.polyval(np.polyfit(x, truth, 1, w=np.sqrt(shares)), x)
    assert criterion.values(POINTS, shares) == pytest.approx([shares @ residuals**2], rel=1e-9)
