"""A slip in a label is no quiet extra category."""

import compdoe as cd
import pandas as pd
import pytest

WIDE = "".join(chr(ord(letter) + 0xFEE0) for letter in "north")


def spaces(labels):
    table = pd.DataFrame({"x": [0, 1] * len(labels), "supplier": sorted(labels * 2)})
    yield from (table, table.astype({"supplier": object}), table.astype({"supplier": "category"}))
    yield {"x": (0, 1), "supplier": labels}
    yield {"x": (0, 1), "supplier": pd.Categorical(labels)}


@pytest.mark.parametrize(
    "slip", ["North", "north.", WIDE, " north", "north\xa0", "nor th", "north\u200b", "NORTH;"]
)
def test_both_spellings_are_named(slip):
    for space in spaces(["north", slip, "south"]):
        with pytest.warns(cd.DesignWarning, match="'supplier' has the labels") as caught:
            cd.optimal_design("~ x + supplier", space)
        assert all(repr(label) in str(caught[0].message) for label in ("north", slip))


def test_spelling_them_alike_gives_each_supplier_half():
    table = pd.DataFrame({"x": [0, 0.5, 1] * 2, "supplier": ["north"] * 3 + ["south"] * 3})
    slip = table.assign(supplier=["north", "North", "north", "south", "south", "south"])
    with pytest.warns(cd.DesignWarning, match="'north', 'North'"):
        cd.optimal_design("~ x + supplier", slip)
    design = cd.optimal_design("~ x + supplier", table)
    assert design["weight"][design["supplier"] == "north"].sum() == pytest.approx(0.5)
    assert len(cd.optimal_design("~ x", slip)) >= 2


@pytest.mark.parametrize(
    "labels",
    [
        ["A+", "A-", "A"],
        ["pH 1.5", "pH 15", "pH 1 5"],
        ["AA", "Aa", "aa"],
        ["day -1", "day 1"],
        ["B", "B'", "B*"],
        ["C", "C#", "C++"],
        ["<5", ">5", "?", "."],
    ],
)
def test_labels_that_differ_get_no_warning(labels):
    for space in spaces(labels):
        assert set(cd.optimal_design("~ x + supplier", space)["supplier"]) == set(labels)


def test_numbers_as_labels_get_no_warning():
    assert set(cd.optimal_design("~ g", {"g": ["1.5", "15", "-15"]})["g"]) == {"1.5", "15", "-15"}
