"""Mixture lattices, against plain enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, design_space, make_request
from compdoe.problem.spaces.mixture import lattice, lattice_size
from compdoe.problem.spaces.space import Space


def vertices(lower, upper):
    for free, sides in itertools.product(
        range(len(lower)), itertools.product([False, True], repeat=len(lower))
    ):
        point = np.where(sides, upper, lower)
        point[free] += 1 - point.sum()
        if lower[free] - 1e-12 <= point[free] <= upper[free] + 1e-12:
            yield point


@pytest.mark.parametrize("seed", range(30))
def test_a_lattice_is_feasible_distinct_and_holds_every_vertex(seed):
    rng = np.random.default_rng(seed)
    inside = rng.dirichlet(np.ones(rng.integers(2, 6)))
    lower = np.floor(inside * rng.random(len(inside)) * 100) / 100
    upper = np.ceil((inside + 0.4 * rng.random(len(inside))) * 100) / 100
    count = int(rng.integers(2, 14))
    points = lattice(lower, upper, 1.0, count)
    np.testing.assert_allclose(points.sum(axis=1), 1, atol=1e-14)
    assert (points >= lower).all()
    assert (points <= upper).all()
    assert len(np.unique(points.round(9), axis=0)) == len(points)
    assert len(points) <= 3 * lattice_size(lower, upper, 1.0, count - 1)
    for vertex in vertices(lower, upper):
        assert np.abs(points - vertex).max(axis=1).min() < 1e-12


def test_the_plain_simplex_lattice_with_its_centroid():
    expected = {x for x in itertools.product(range(0, 101, 25), repeat=3) if sum(x) == 100}
    points = Space(design_space(mixture=list("abc"), total=100, grid=5)).candidates
    found = set(points.frame(slice(None)).round(6).itertuples(index=False, name=None))
    assert found == expected | {(33.333333,) * 3}


def test_trace_components_have_levels_enough_for_a_quadratic_model():
    bounds = dict.fromkeys("abcd", (0, 1)) | {"salt": (0, 0.001), "dye": (0, 0.002)}
    problem = build_problem(make_request("~ 0 + .^2", design_space(bounds, mixture=True), "D"))
    assert problem.model.whitening.rank == 21
    assert problem.allocation.size < 150_000


def test_a_mixture_beside_a_process_factor():
    space = Space(design_space({"heat": (60, 80), "a": (0.2, 1), "b": (0, 1)}, mixture=["a", "b"]))
    assert space.factors == ("heat", "a", "b")
    assert space.candidates.size <= 100_000
    points = {"heat": [70, 70, 70], "a": [0.31234, 0.1, 0.5], "b": [0.68766, 0.9, 0.4]}
    assert space.contains(space.block(points)).tolist() == [True, False, False]


def test_a_misspelt_component_does_not_become_a_new_one():
    with pytest.raises(DesignError, match="did you mean 'sugar'"):
        design_space({"water": (0, 1), "sugar": (0, 1)}, mixture=["water", "suger"])


def test_bounds_that_leave_one_blend():
    for bounds in ((0.5, 1), (0, 0.5)):
        space = Space(design_space({"a": bounds, "b": bounds}, mixture=True))
        assert space.candidates.frame(slice(None)).to_numpy().tolist() == [[0.5, 0.5]]


def test_a_table_of_blends_must_sum_to_the_total():
    with pytest.raises(DesignError, match="row 2"):
        Space(design_space(pd.DataFrame({"a": [1, 0.5], "b": [0, 0.4]}), mixture=["a", "b"]))
