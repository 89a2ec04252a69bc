"""The corners that constraints cut, against Qhull and corners worked out on paper."""

import numpy as np
import pytest
from compdoe.problem import build_problem, design_space, make_request
from compdoe.problem.spaces.space import Space
from scipy.spatial import HalfspaceIntersection

SQUARE = {"a": (0, 1), "b": (0, 1)}


def points(*arguments, **options):
    frame = Space(design_space(*arguments, **options)).candidates.frame(slice(None))
    assert not frame.duplicated().any()
    return {tuple(row) for row in frame.round(9).itertuples(index=False)}


@pytest.mark.parametrize("seed", range(5))
def test_every_vertex_of_a_polytope_is_a_candidate_and_nothing_else_is_added(seed):
    normals = np.random.default_rng(seed).normal(size=(3, 3)).round(2)
    where = [f"{a}*a + {b}*b/100 + {c}*(c - 5) <= 0.6" for a, b, c in normals]
    found = np.array(list(points({"a": (-1, 1), "b": (-100, 100), "c": (4, 6)}, 2, where)))
    found = (found - [0, 0, 5]) / [1, 100, 1]
    walls = np.column_stack([[*normals, *np.eye(3), *-np.eye(3)], [-0.6] * 3 + [-1] * 6])
    vertices = HalfspaceIntersection(walls, np.zeros(3)).intersections
    gaps = np.abs(found[:, None] - vertices).max(axis=-1)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-8


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("a + 2*b <= 1.3", {(0, 0), (1, 0), (1, 0.15), (0, 0.65)}),
        ("a + b == 0.7", {(0, 0.7), (0.7, 0)}),
        ("a + b < 0.7", {(0, 0)}),
        ("a^2 + b^2 <= 1.5", {(0, 0), (0, 1), (1, 0)}),
        (
            "!(a > 0.3 & b > 0.6)",
            {(0, 0), (0, 1), (1, 0), (0.3, 0), (0.3, 1), (0, 0.6), (1, 0.6), (0.3, 0.6)},
        ),
    ],
)
def test_corners_of_a_square(where, expected):
    assert points(SQUARE, 2, where) == expected


def test_corners_that_depend_on_a_category_are_crossed_with_the_other_factors():
    factors = {"z": (5, 6), "x": (0, 1), "g": ["p", "q"]}
    ends = {(0, "p"), (0.3, "p"), (0, "q"), (0.8, "q")}
    found = points(factors, 2, "x <= ifelse(g == 'p', 0.3, 0.8)")
    assert found == {(z, *end) for z in (5, 6) for end in ends}


def test_corners_of_a_mixture():
    found = points(mixture=list("abc"), grid=2, where="a + 2*b <= 0.7")
    assert found == {(0, 0, 1), (0.7, 0, 0.3), (0, 0.35, 0.65)}


def test_a_run_at_a_corner_is_that_candidate():
    request = make_request("~ a + b", design_space(SQUARE, 3, "a + 2*b <= 1.3"), "D")
    problem = build_problem(request, {"a": [1, 0.1], "b": [0.15, 0.1]})
    assert problem.allocation.size == build_problem(request).allocation.size + 1
    assert problem.points(problem.added_indices).to_numpy().tolist() == [[1, 0.15], [0.1, 0.1]]
