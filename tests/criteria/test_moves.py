"""The update formulas against the criteria themselves, evaluated afresh after each move."""

import numpy as np
import pytest
from compdoe.criteria import (
    Allocation,
    Compound,
    Condition,
    Mean,
    Regressors,
    Spectral,
    Whitening,
    WorstVariance,
)
from compdoe.criteria.moves import Moves
from rectangle_criterion import Rectangle

SIZE, WIDTH = 14, 4
REGIONS = {
    "plain": Allocation(SIZE),
    "costs": Allocation(SIZE, costs=np.linspace(0.5, 3, SIZE)),
    "existing": Allocation(SIZE, fixed_indices=[0, 13], fixed_weights=[0.1, 0.2]),
}
TWO = np.eye(WIDTH)[None, :, :2]
EXACT = {
    "D": lambda whitening: Spectral(whitening, None, 0),
    "Ds": lambda whitening: Spectral(whitening, TWO, 0),
    "A": lambda whitening: Spectral(whitening, None, -1),
    "c": lambda whitening: Spectral(whitening, TWO[..., :1], -1),
    "by its values alone": lambda whitening: Rectangle(whitening, np.eye(WIDTH)[None]),
    "G": lambda whitening: WorstVariance(whitening, whitening.regressors),
}
FLATTERED = {
    "E": lambda whitening: Spectral(whitening, None, -np.inf),
    "Phi": lambda whitening: Spectral(whitening, None, -3),
    "K": Condition,
}


def estimated_and_true(make, region, responses=1, scenarios=1):
    rows = np.random.default_rng(0).normal(size=(scenarios, SIZE, responses, WIDTH))
    compound = Compound.of(make(Whitening(Regressors.of(rows * [1, 10, 1, 0.3]), region)))
    indices, counts = np.arange(1, 8), np.array([1, 2, 1, 3, 1, 1, 2])
    estimated = compound.criteria[0].after(Moves(region, indices, counts, np.arange(SIZE), indices))
    true = np.empty((SIZE, len(indices)))
    for entering, leaving in np.ndindex(true.shape):
        points, moved = np.append(indices, entering), np.append(counts, 1.0)
        moved[leaving] -= 1
        true[entering, leaving] = compound.efficiencies(points, region.shares(points, moved))[0]
    return estimated[0], true


@pytest.mark.parametrize("responses", [1, 3])
@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("name", EXACT)
def test_exact_updates(name, region, responses):
    estimated, true = estimated_and_true(EXACT[name], REGIONS[region], responses)
    np.testing.assert_allclose(estimated, true, rtol=1e-4)


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("name", FLATTERED)
def test_other_updates_flatter_a_move_and_know_the_present_design(name, region):
    estimated, true = estimated_and_true(FLATTERED[name], REGIONS[region])
    assert (estimated >= true * (1 - 1e-6)).all()
    np.testing.assert_allclose(estimated[1:8].diagonal(), true[1:8].diagonal(), rtol=1e-4)


@pytest.mark.parametrize("responses", [1, 2])
def test_a_mean_over_scenarios(responses):
    def make(whitening):
        return Mean(
            [Spectral(whitening, None, -1)], np.array([1.0, 2, 3]), -1, np.array([2.0, 1, 4])
        )

    estimated, true = estimated_and_true(make, REGIONS["plain"], responses, scenarios=3)
    np.testing.assert_allclose(estimated, true, rtol=1e-4)
