"""A stored request gives the same problem, and holds no code."""

import json

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.problem import (
    ExternalBasis,
    build_problem,
    criterion,
    design_model,
    design_prior,
    design_space,
    make_request,
    portable,
    theta_variants,
)
from compdoe.storage.plain import Decoder, Encoder

LINE = {"x": (0, 1)}
TABLE = pd.DataFrame({"id": list("pqrst"), "x": [0, 0.5, 0.5, 0.75, 1], "note": [1, None, 2, 3, 4]})
BASIS = ExternalBasis(
    lambda points: np.vander(points["x"], 2),
    lambda points: ["b", "a"],
    "~ x",
    ["x"],
    lambda p: p["x"],
)
REGIONS = [criterion(name, region={"x": (0.2, 1.3)}) for name in "IG"]


def decay(points, theta):
    return theta["a"] * np.exp(-theta["k"] * points["x"])


DECAY = design_model(decay, design_prior(a=1, k="uniform(1, 3)", nodes=2), "poisson")
CALLS = {
    "function": (DECAY, LINE, ["D", *REGIONS]),
    "vector": (design_model(lambda p, t: np.exp(np.outer(p["x"], t)), [1, 2]), LINE, "A"),
    "table": (DECAY, design_space(TABLE, max_weight=lambda points: 0.4 + points["x"]), "D"),
    "basis": (design_model(BASIS, [1, 2], "binomial"), LINE, ["E", *REGIONS]),
    "rules": (
        "~ x",
        design_space(LINE, 9, lambda p: p["x"] > 0.2, cost=lambda p: 1 + p["x"]),
        REGIONS,
    ),
    "own": (None, LINE, [criterion("D", model=DECAY), criterion("A", model=DECAY)]),
    "rival": (design_model("y ~ x^a", {"a": 2}), LINE, criterion("T", rival=BASIS)),
    "plain": (design_model("~ g", contrasts={"g": "sum"}), {"g": list("ba")}, "A"),
}


def stored(problem):
    text = json.dumps(Encoder().encode(portable(problem).arguments()))
    return make_request(**Decoder().decode(json.loads(text)))


def fingerprint(problem):
    indices = np.arange(problem.point_set.size)
    shares = (1 + indices) / (1 + indices).sum()
    parts = [part for goal in problem.goals for part in goal.parts]
    for part in parts:
        part.generate(indices, shares)
    region = problem.allocation
    found = [part.values(indices, shares) for part in parts]
    return [*found, problem.added_indices, region.size, region.caps, problem.model.text]


@pytest.mark.parametrize("name", CALLS)
def test_the_same_problem_comes_back_from_json(name):
    added = None if name == "plain" else {"x": [0.123, 0.456, 2, 0]}
    if name == "table":
        added = TABLE[1:3]
    problem = build_problem(make_request(*CALLS[name]), added)
    again = build_problem(stored(problem), problem.points(problem.added_indices))
    for ours, theirs in zip(fingerprint(problem), fingerprint(again), strict=True):
        if isinstance(ours, np.ndarray):
            np.testing.assert_allclose(ours, theirs, rtol=1e-12)
        else:
            assert ours == theirs
    assert stored(again).criteria


def test_a_stored_function_is_not_guessed_at_elsewhere():
    request = stored(build_problem(make_request(DECAY, LINE, "D")))
    with pytest.raises(DesignError, match="only at its own points"):
        build_problem(request, {"x": [0.12345]})
    problem = build_problem(request)
    assert problem.model.mean({"x": [0.12345]}) is None
    with pytest.raises(DesignError, match="only at its own parameter values"):
        build_problem(theta_variants(problem, {"k": 7})[1][0])
