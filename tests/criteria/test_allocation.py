import numpy as np
import pytest
from compdoe.criteria import Allocation
from scipy.optimize import linprog


@pytest.mark.parametrize("seed", range(5))
def test_the_maximum_under_caps_is_that_of_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    scores, caps = rng.normal(size=40), rng.uniform(0.02, 0.2, 40)
    program = linprog(-scores, A_eq=np.ones((1, 40)), b_eq=[1], bounds=[(0, cap) for cap in caps])
    assert Allocation(40, caps=caps).maximum(scores) == pytest.approx(-program.fun, rel=1e-9)


def test_fitted_shares_obey_the_caps():
    shares = Allocation(4, caps=np.full(4, 0.3)).fit(np.arange(4), np.array([9.0, 1, 1, 1]))
    assert shares == pytest.approx([0.3, 0.7 / 3, 0.7 / 3, 0.7 / 3])


def test_with_costs_a_share_is_one_of_the_budget():
    region, points = Allocation(2, costs=np.array([1.0, 3.0])), np.arange(2)
    assert region.shares(points, np.array([5.0, 5.0])) == pytest.approx([0.25, 0.75])
    assert region.weights(points, np.array([0.25, 0.75])) == pytest.approx([0.5, 0.5])
