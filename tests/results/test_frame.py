import copy
import pickle

import compdoe as cd
import pandas as pd
import pytest

QUADRATIC = "~ x + I(x^2)", {"x": (-1, 1)}


@pytest.fixture
def design():
    return cd.compound_design(*QUADRATIC, "DA")


def test_a_design_prints_as_a_tuple_with_its_proof(design):
    *lines, proof, region = repr(design).splitlines()
    assert lines == [
        "x           -1       0       1",
        "weight  0.2778  0.4444  0.2778",
        "",
        "Efficiency: D 0.9747, A 0.9877; geometric mean 0.9811",
    ]
    assert proof.startswith("Proven optimal on 401 candidates, with a gap of ")
    assert float(proof.split()[-1]) >= cd.glance(design)["gap"].item()
    assert region.endswith(" is proven on the whole region")


def test_a_wide_design_wraps_to_the_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    design = cd.optimal_design("~ (a + b + c + d)^4", dict.fromkeys("abcd", (-1, 1)), grid=3)
    lines = repr(design).splitlines()
    assert max(map(len, lines)) <= 60
    assert sum(line.count("0.0625") for line in lines) == 16


def test_close_settings_never_print_alike():
    design = cd.optimal_design("~ x", {"x": (2020.0001, 2020.0002)})
    assert repr(design).split()[:3] == ["x", "2020.0001", "2020.0002"]


def test_a_setting_prints_to_a_small_part_of_its_range():
    design = cd.optimal_design("~ poly(x, 2)", {"x": (100000, 100003)})
    assert repr(design).split()[:4] == ["x", "100000", "100001.5", "100003"]


def test_a_notebook_gets_labels_as_text():
    html = cd.optimal_design("~ site", {"site": ["<script>a</script>", "b"]})._repr_html_()
    assert "<script>" not in html
    assert "<td>&lt;script&gt;a&lt;/script&gt;</td>" in html
    assert "Proven optimal" in html


@pytest.mark.parametrize(
    "derive",
    [
        lambda d: d.head(2),
        lambda d: d[d["x"] > 0],
        lambda d: d.assign(x=2 * d["x"]),
        lambda d: d.round(1),
        lambda d: d.rename(columns={"x": "z"}),
        lambda d: pd.concat([d, d]),
        lambda d: d.sort_values("weight"),
        lambda d: d * 2,
    ],
)
def test_what_pandas_derives_shows_no_old_efficiencies(design, derive):
    derived = derive(design)
    assert "Efficiency" not in repr(derived) + derived._repr_html_()
    with pytest.raises(cd.DesignError, match="evaluate_design"):
        cd.glance(derived)


def test_an_edit_in_place_ends_the_claim_and_spares_copies(design):
    kept = design.copy()
    design.loc[0, "weight"] = 0.9
    assert "Efficiency" not in repr(design)
    with pytest.raises(cd.DesignError, match="has been edited"):
        cd.efficiencies(design)
    assert cd.glance(kept)["status"].item() == "optimal"


def test_a_column_of_notes_is_printed_and_does_no_harm(design):
    design["note"] = ["low", "middle", "high"]
    assert "middle" in repr(design)
    assert cd.glance(design)["status"].item() == "optimal"


@pytest.mark.parametrize("again", [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_copies_keep_the_whole_record(again):
    def mean(points, theta):
        return theta["v"] * points["s"] / (theta["k"] + points["s"])

    design = cd.compound_design(mean, {"s": (0, 10)}, "DE", theta={"v": 1, "k": 2})
    copied = again(design)
    assert repr(copied) == repr(design)
    pd.testing.assert_frame_equal(cd.sensitivities(copied), cd.sensitivities(design))


def test_our_columns_give_way_to_the_users():
    table = pd.DataFrame({"weight": [60.0, 70, 80], "sensitivity": list("abc")})
    design = cd.optimal_design("~ weight", table)
    assert design.to_dict("list") == {
        "weight": [60, 80],
        "sensitivity": ["a", "c"],
        ".weight": pytest.approx([0.5, 0.5]),
    }
    assert list(cd.as_tuple(design).index) == ["weight", ".weight"]
    assert cd.sensitivities(design)[".sensitivity"].tolist() == pytest.approx([1, 0.5, 1])
    again = cd.evaluate_design(design, "~ weight", table, "D")
    assert cd.glance(again)["efficiency"].item() == pytest.approx(1)


def test_rows_are_sorted_by_factor_and_level_order():
    table = pd.DataFrame({"size": pd.Categorical(list("LSLS"), ["S", "L"]), "x": [1, 1, 0, 0]})
    design = cd.optimal_design("~ size * x", table)
    assert list(zip(design["size"], design["x"], strict=True)) == [
        ("S", 0),
        ("S", 1),
        ("L", 0),
        ("L", 1),
    ]
