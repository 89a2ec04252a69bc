import numpy as np
import pytest
from compdoe.criteria import Allocation, Regressors, Spectral, Whitening, regressors


def view_of(matrix):
    return Whitening(Regressors.of(matrix[None, :, None]), Allocation(len(matrix)))


def test_the_smallest_eigenvalue_keeps_its_digits_in_raw_units():
    # 50-digit arithmetic gives 0.2499909864; an eigenvalue routine on M gives 0.25054.
    whitening = view_of(np.vander([0.0, 276, 724, 1000], 4, increasing=True))
    value = Spectral(whitening, None, -np.inf).values(np.arange(4), np.full(4, 0.25))
    assert value == pytest.approx([0.2499909864], abs=1e-10)


def test_units_cannot_make_a_model_look_singular():
    rows = np.random.default_rng(0).normal(size=(20, 3)) * [1e-40, 1, 1e40]
    assert view_of(rows).rank.tolist() == [3]
    assert view_of(np.column_stack([rows, rows[:, 0] * 1e9])).rank.tolist() == [3]


def test_a_direction_that_one_candidate_informs_is_not_missed():
    rows = np.column_stack([np.ones(50_000), np.zeros(50_000)])
    rows[31_337, 1] = 1.0
    whitening = view_of(rows)
    assert whitening.rank.tolist() == [2]
    assert 31_337 in whitening.anchors


def test_generated_blocks_give_the_scores_of_the_whole_matrix(monkeypatch):
    monkeypatch.setattr(regressors, "CACHE_BYTES", 0)
    rng = np.random.default_rng(0)
    whole, factor = rng.normal(size=(2, 90_001, 2, 3)), rng.normal(size=(2, 3, 2))
    scores = Regressors(whole.shape, lambda at: whole[:, at]).squares(factor, 90_001)
    np.testing.assert_allclose(
        scores, (np.einsum("sirp,spk->sirk", whole, factor) ** 2).sum((0, 2, 3))
    )
