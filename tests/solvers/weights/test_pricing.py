import numpy as np
from compdoe.criteria import Allocation, Regressors
from compdoe.criteria.arrays import peaks
from compdoe.criteria.contract import Term
from compdoe.criteria.majorant import Majorant
from compdoe.solvers.weights.pricing import Pricer


def test_a_screened_pass_misses_no_candidate_that_reaches_the_level():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(20_000, 5)) * [1, 1e3, 1e-3, 1, 7]
    rows, region, pricer = Regressors.of(matrix[None, :, None]), Allocation(20_000), Pricer()
    first = np.diag(1 / matrix.std(axis=0))
    pricer.price(Majorant(region, [Term(rows, first[None])]), 0.0)
    for _ in range(20):
        factor = first @ (np.eye(5) + 0.08 * rng.normal(size=(5, 5)))
        hopeful, _ = pricer.price(Majorant(region, [Term(rows, factor[None])]), 20.0)
        reaching = np.flatnonzero(((matrix @ factor) ** 2).sum(axis=1) >= 20)
        assert len(reaching) > 0
        assert hopeful is not None
        assert np.isin(reaching, hopeful).all()


def test_peaks_cover_the_whole_list():
    assert peaks(np.array([1.0, 3, 2, 9, 0, 0, 5]), 3).tolist() == [1, 3, 6]
