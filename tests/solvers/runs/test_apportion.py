from itertools import product

import numpy as np
import pytest
from compdoe.solvers.runs.apportion import efficient_rounding


@pytest.mark.parametrize("seed", range(20))
def test_no_other_counts_have_a_better_worst_ratio(seed):
    rng = np.random.default_rng(seed)
    weights, total = rng.dirichlet(np.ones(4)), int(rng.integers(4, 13))
    limits = rng.integers(3, 8, size=4) if seed % 2 else np.full(4, total)
    counts = efficient_rounding(weights, total, limits if seed % 2 else None)
    every = np.array([n for n in product(*map(range, limits + 1)) if sum(n) == total])
    assert counts.sum() == total
    assert (counts <= limits).all()
    assert (counts / weights).min() == pytest.approx((every / weights).min(axis=1).max())


def test_too_few_runs_go_to_the_heaviest_points():
    assert efficient_rounding(np.array([0.1, 0.4, 0.2, 0.3]), 2).tolist() == [0, 1, 0, 1]
    assert efficient_rounding(np.array([0.1, 0.4, 0.2, 0.3]), 1).tolist() == [0, 1, 0, 0]


def test_a_solvers_last_digits_do_not_decide_a_tie():
    for noise in ([1e-12, 0, -1e-12], [-1e-12, 0, 1e-12]):
        assert efficient_rounding(1 / 3 + np.array(noise), 10).tolist() == [4, 3, 3]


def test_huge_totals_and_tiny_weights():
    counts = efficient_rounding(np.array([1 - 1e-18, 1e-18]), 10**9)
    assert counts.tolist() == [10**9 - 1, 1]


def test_limits_that_cannot_hold_the_total_are_filled():
    assert efficient_rounding(np.array([0.9, 0.1]), 9, np.array([2, 3])).tolist() == [2, 3]
