"""What a release stored opens with the same rows, status and efficiencies."""

import json
import pickle
import zipfile
from pathlib import Path

import compdoe as cd
import pandas as pd
import pytest

ARCHIVE = zipfile.Path(Path(__file__).parent / "data" / "designs-0.1.0.zip")
EXPECTED = json.loads((ARCHIVE / "expected.json").read_text())
KINDS = [name for name in EXPECTED if name != "specs"]


def opened(kind, form, folder):
    data = (ARCHIVE / f"{kind}.{form}").read_bytes()
    if form == "pickle":
        return pickle.loads(data)
    (folder / "old.json").write_bytes(data)
    return cd.load_design(folder / "old.json")


def assert_as_stored(design, expected):
    rows = pd.DataFrame(design).astype(object).to_dict("list")
    assert list(rows) == list(expected["rows"])
    for name, column in rows.items():
        stored = expected["rows"][name]
        assert column == (stored if isinstance(stored[0], str) else pytest.approx(stored, 1e-12))
    if "status" in expected:
        row = cd.glance(design).iloc[0]
        assert row["status"] == expected["status"]
        assert row["gap"] == pytest.approx(expected["gap"], rel=1e-9, abs=1e-15)
        efficiencies = cd.efficiencies(design)["efficiency"].tolist()
        assert efficiencies == pytest.approx(expected["efficiencies"], rel=1e-12)


@pytest.mark.parametrize("form", ["json", "pickle"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_released_design_opens_whole_and_can_be_saved_again(kind, form, tmp_path):
    design = opened(kind, form, tmp_path)
    assert_as_stored(design, EXPECTED[kind])
    cd.save_design(design, tmp_path / "new.json")
    assert_as_stored(cd.load_design(tmp_path / "new.json"), EXPECTED[kind])


@pytest.mark.parametrize("kind", [x for x in KINDS if EXPECTED[x].get("status") == "optimal"])
def test_a_released_proof_still_holds_at_every_candidate(kind, tmp_path):
    assert cd.sensitivities(opened(kind, "pickle", tmp_path))["sensitivity"].max() < 1 + 1e-4


def test_pickled_models_spaces_and_criteria_still_make_their_design(tmp_path):
    design = cd.compound_design(**opened("specs", "pickle", tmp_path))
    for name, column in EXPECTED["specs"]["rows"].items():
        assert design[name].tolist() == pytest.approx(column, abs=1e-5)
