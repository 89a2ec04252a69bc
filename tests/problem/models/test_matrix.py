"""Regressor matrices: copied when small, and watched when large."""

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, make_request, portable


def build(matrix, space=None):
    return build_problem(make_request(matrix, space, "D"))


def test_a_small_matrix_is_copied():
    matrix = np.eye(2)
    problem = build(matrix)
    matrix[0, 0] = 5
    problem.verify()
    assert problem.model.whitening.regressors[slice(None)][0, :, 0].tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_matrix_is_shared_and_an_edit_anywhere_is_noticed(order):
    matrix = np.asarray(np.random.default_rng(0).random((750_000, 3)), order=order)
    problem = build(matrix)
    assert np.shares_memory(problem.model.whitening.regressors[slice(0, 9)], matrix)
    problem.verify()
    matrix[12_345, 1] += 0.001
    for use in (problem.verify, lambda: portable(problem)):
        with pytest.raises(DesignError, match="has been changed"):
            use()


def test_names_of_parameters_and_of_rows():
    assert build([[1, 0], [1, 1]]).model.parameters == ("theta1", "theta2")
    problem = build(pd.DataFrame({"a": [1, 1], "b": [0, 1]}), pd.DataFrame({"id": ["p", "q"]}))
    assert problem.model.parameters == ("a", "b")
    assert problem.points(np.array([1]))["id"].item() == "q"


@pytest.mark.parametrize(
    ("matrix", "space", "words"),
    [
        ([[1, 0], [np.nan, 1], [1, np.inf]], None, "row 2, counting from 1, and in 2"),
        (np.ma.masked_equal(np.eye(2), 0), None, "missing"),
        (np.eye(2) * 1e200, None, "too large"),
        (np.ones(3), None, "a row a candidate"),
        (pd.DataFrame({"g": ["a", "b"]}), None, "only numbers"),
        (np.eye(2), {"x": (0, 1)}, "space must be None"),
        (np.eye(2), pd.DataFrame({"x": [1, 2, 3]}), "has 2 rows, but there are 3"),
        ([[1, 2], [2, 4], [3, 6]], None, "'theta2' is aliased with 'theta1'"),
    ],
)
def test_refusals(matrix, space, words):
    with pytest.raises(DesignError, match=words):
        build(matrix, space)
