import copy
import json
import os
import random
import warnings
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.storage import files as storage

KEPT = Path(__file__).parents[1] / "data" / "design-0.1.0.json"
QUADRATIC, INTERVAL = "~ x + I(x^2)", {"x": (-1, 1)}
DECAY, TIMES, RATES = "y ~ a*exp(-k*t)", {"t": (0, 5)}, {"a": 1, "k": 1}


def decay(points, theta):
    return theta["a"] * np.exp(-theta["k"] * points["t"])


def stock():
    lots = {"id": ["é", None, "=A1", "d"], "made": pd.date_range("2024-01-01", periods=4)}
    return pd.DataFrame({**lots, "x": [-1, 0, 1, 2], "g": pd.Categorical([2, 1, 2, 1])})


DESIGNS = {
    "floors": lambda: cd.optimal_design(QUADRATIC, INTERVAL, "E", at_least={"D": 0.95}, grid=21),
    "K": lambda: cd.compound_design(QUADRATIC, INTERVAL, "DK", grid=11),
    "G": lambda: cd.compound_design(QUADRATIC, INTERVAL, ["G", "A"], combine="maximin", grid=21),
    "prior": lambda: cd.optimal_design(DECAY, TIMES, theta=cd.design_prior(a=1, k="uniform(1, 3)")),
    "maximin": lambda: cd.optimal_design(
        cd.design_model(DECAY, pd.DataFrame({"a": 1, "k": [1, 3]}), over_theta="maximin"), TIMES
    ),
    "function": lambda: cd.optimal_design(decay, TIMES, theta=RATES, grid=30, refine=True),
    "rival": lambda: cd.optimal_design(
        DECAY,
        TIMES,
        cd.criterion("T", rival="y ~ u/(1 + v*t)", bounds={"u": (0, 3), "v": (0, 9)}),
        theta=RATES,
        grid=21,
    ),
    "rules": lambda: cd.optimal_design(
        "~ x", cd.design_space(INTERVAL, 21, where=lambda p: p["x"] < 0.5, cost="2 + x")
    ),
    "table": lambda: cd.optimal_design("~ x + g", cd.design_space(stock(), max_weight=0.3)),
    "matrix": lambda: cd.optimal_design(np.random.default_rng(0).normal(size=(6000, 3)), None),
    "rounded": lambda: cd.round_design(
        cd.optimal_design(QUADRATIC, INTERVAL, existing={"x": [0.1234, 2]}, n_new=7)
    ),
    "own": lambda: cd.evaluate_design({"x": [-1, 0.1234, 1]}, QUADRATIC, INTERVAL, "DE"),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "design.json"


@pytest.fixture
def tree(path):
    cd.save_design(cd.compound_design(QUADRATIC, INTERVAL, "DE", grid=11), path)
    return json.loads(path.read_text())


def load(tree, path):
    path.write_text(json.dumps(tree))
    return cd.load_design(path)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_opens_whole(name, path):
    design = DESIGNS[name]()
    cd.save_design(design, path)
    first = path.read_bytes()
    loaded = cd.load_design(path)
    assert repr(loaded) == repr(design)
    for table in (cd.glance, cd.efficiencies, cd.sensitivities, cd.information_matrix):
        pd.testing.assert_frame_equal(table(loaded), table(design), check_dtype=False)
    cd.save_design(loaded, path)
    assert path.read_bytes() == first


def test_a_front_opens_whole(path):
    front = cd.pareto_front(QUADRATIC, INTERVAL, "DE", points=3)
    cd.save_design(front, path)
    assert repr(cd.front_design(cd.load_design(path), 2)) == repr(cd.front_design(front, 2))


def test_a_file_of_the_first_release_still_opens():
    design = cd.load_design(KEPT)
    assert design["x"].tolist() == [-1, 0, 1]
    assert cd.glance(design)["status"][0] == "optimal"
    assert cd.glance(design)["efficiency"][0] == pytest.approx(0.9509114, abs=2e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_that_an_editor_saved_again_opens(tree, path, encoding):
    path.write_text(json.dumps(tree, indent=2, sort_keys=True), encoding, newline="\r\n")
    assert cd.glance(cd.load_design(path))["status"][0] == "optimal"


def test_a_failed_save_leaves_the_old_file(tree, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cd.DesignError, match="No space left"):
        cd.save_design(cd.optimal_design("~ x", INTERVAL), path)
    assert json.loads(path.read_text()) == tree
    assert list(path.parent.iterdir()) == [path]


def test_edited_rows_are_refused(tree, path):
    tree["rows"]["columns"][0]["values"][0] = -0.5
    with pytest.raises(cd.DesignError, match="edited"):
        load(tree, path)


def test_a_claim_that_the_proof_does_not_bear_out_is_corrected(tree, path):
    weights = [0.4, 0.2, 0.4]
    tree["rows"]["columns"][1]["values"] = tree["designs"][0]["shares"]["values"] = weights
    with pytest.warns(cd.DesignWarning, match="computed again"):
        summary = cd.glance(load(tree, path)).iloc[0]
    assert summary["status"] == "unproven"
    assert summary["gap"] == pytest.approx(1 - summary["efficiency"] / 0.9509114, abs=1e-6)


def test_nothing_in_a_file_is_run(tree, path):
    mark = path.with_name("mark")
    model = tree["request"]["model"]
    code = {**model, "arguments": {"formula": f"~ x + open('{mark}', 'w')"}}
    constructor = {**model, "constructor": "open", "arguments": {"file": str(mark), "mode": "w"}}
    for replacement in (code, constructor, {"$type": "function", "id": 0}):
        tree["request"]["model"] = replacement
        with pytest.raises(cd.DesignError, match="damaged"):
            load(tree, path)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a file that"),
        (b"x,weight\n1,1\n", "read_runs"),
        (b"\x1f\x8b\x08\x00\xff", "readRDS"),
        (b'{"format": "compdoe design", "version": 1, "ro', "cut short"),
        (b'{"format": "compdoe design", "version": 1}', "damaged"),
        (b'{"format": "compdoe design", "version": 3}', "update compdoe"),
        pytest.param(b"[" * 100_000, "not a file that", id="deep"),
        pytest.param(b"[" + b"0," * storage.MAX_VALUES, "too large", id="many"),
    ],
)
def test_other_files_are_refused_with_the_cause(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(cd.DesignError, match=cause):
        cd.load_design(path)


def test_what_is_no_file_or_too_large_is_not_read(path):
    for other, cause in [(path, "does not exist"), (path.parent, "not a file"), (3, "of type int")]:
        with pytest.raises(cd.DesignError, match=cause):
            cd.load_design(other)
    with path.open("wb") as file:
        file.truncate(storage.MAX_BYTES + 1)
    with pytest.raises(cd.DesignError, match="too large"):
        cd.load_design(path)


def places(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def mutated(tree, rng):
    tree = copy.deepcopy(tree)
    parent, key = rng.choice(list(places(tree)))
    old = parent[key]
    junk = [None, True, -1, 0, 2**62, 1e308, float("nan"), "", "x", [], {}, [old], [[1]]]
    if isinstance(old, float):
        junk += [old * 0.5, old * 1.5, -old] * 3
    if rng.random() < 0.15:
        del parent[key]
    else:
        parent[key] = rng.choice(junk)
    return tree


@pytest.mark.parametrize("name", ["floors", "G", "rules", "table"])
def test_a_damaged_file_is_refused_or_tells_the_truth(name, path):
    design = DESIGNS[name]()
    cd.save_design(design, path)
    tree, rng = json.loads(path.read_text()), random.Random(1)
    for _ in range(150):
        damaged = mutated(tree, rng)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cd.DesignWarning)
                loaded = load(damaged, path)
        except cd.DesignError:
            continue
        assert "gap" in repr(loaded)
        summary = cd.glance(loaded).iloc[0]
        assert 0 <= summary["gap"] <= 1
        if damaged["request"] == tree["request"] and summary["status"] == "optimal":
            pd.testing.assert_frame_equal(
                cd.efficiencies(loaded), cd.efficiencies(design), atol=1e-5
            )
