import itertools

import numpy as np
import pytest
from compdoe.solvers.weights.vertex import vertex

CUBE = np.array([(1, *point) for point in itertools.product([-1.0, 1.0], repeat=6)])


@pytest.mark.parametrize("cap", [None, 0.05])
def test_a_vertex_has_the_same_moments_on_fewer_points(cap):
    even = np.full(64, 1 / 64)
    shares = vertex([CUBE[None]], even, None if cap is None else np.full(64, cap))
    assert (CUBE.T * shares) @ CUBE == pytest.approx(np.eye(7), abs=1e-10)
    assert 0 <= shares.min() <= shares.max() <= (cap or 1) + 1e-12
    # The moments are 1, six means and fifteen products.
    assert np.count_nonzero((shares > 1e-12) & (shares < (cap or 1) - 1e-12)) <= 22


def test_a_unique_design_is_left_alone():
    shares = np.array([0.2, 0.5, 0.3])
    assert vertex([np.vander([-1.0, 0, 1])[None]], shares, None).tolist() == shares.tolist()
