import csv
import datetime
import zipfile
from decimal import Decimal

import compdoe as cd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from compdoe import DesignError
from compdoe.present import read_runs, write_runs

LABELS = ["=SUM(A1)", "+A1", "-A1", "@A1", "'=A1", "<script>x</script>", 'a,"b"', "Köln", "-"]
TABLE = pd.DataFrame({"=arm": LABELS, "dose": np.linspace(-1, 1, 9) / 8, "run": range(1, 10)})


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "CSV"])
def test_what_is_written_is_read_back(tmp_path, suffix):
    write_runs(TABLE, tmp_path / f"runs.{suffix}")
    assert read_runs(tmp_path / f"runs.{suffix}").to_dict("list") == TABLE.to_dict("list")


def test_a_csv_file_has_no_formula(tmp_path):
    write_runs(TABLE.astype({"=arm": "category"}), tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows[:5]] == ["'=arm", "'=SUM(A1)", "'+A1", "'-A1", "'@A1"]
    assert rows[1][1] == "-0.125"
    assert (tmp_path / "runs.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_workbook_has_text_cells_and_number_cells(tmp_path):
    write_runs(TABLE, tmp_path / "runs.xlsx")
    page = openpyxl.load_workbook(tmp_path / "runs.xlsx").active
    assert [(cell.value, cell.data_type) for cell in page["A"]] == [
        (text, "s") for text in ["=arm", *LABELS]
    ]
    assert [cell.value for cell in page["B"][1:]] == TABLE["dose"].tolist()
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "runs.xlsx").read("xl/worksheets/sheet1.xml")


def test_runs_that_are_read_back_are_the_same_candidates(tmp_path):
    twins = pd.DataFrame({"id": [*"abcd"], "x": [1 / 3, 1 / 3, 2 / 3, 2 / 3]})
    for space in (cd.design_space(twins, max_weight=0.25), {"x": (1 / 7, 323 / 12)}):
        design = cd.round_design(cd.optimal_design("~ x", space), 4)
        write_runs(cd.run_sheet(design, 1), tmp_path / "runs.csv")
        runs = read_runs(tmp_path / "runs.csv")
        again = cd.evaluate_design(runs, "~ x", space, "D")
        pd.testing.assert_frame_equal(pd.DataFrame(again), pd.DataFrame(design), check_exact=True)


def test_a_csv_file_has_at_most_15_digits(tmp_path):
    write_runs(pd.DataFrame({"x": [323 / 12, 0.1 + 0.2]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "x\n26.9166666666667\n0.3\n"


def test_a_named_index_is_written(tmp_path):
    write_runs(pd.DataFrame({"x": [1, None]}, pd.Index(["a", "b"], name="id")), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "id,x\na,1.0\nb,\n"


def test_a_refusal_leaves_the_old_file(tmp_path):
    path = tmp_path / "runs.xlsx"
    path.write_text("old")
    with pytest.raises(DesignError, match="control character"):
        write_runs(pd.DataFrame({"arm": ["a\x07"]}), path)
    assert path.read_text() == "old"
    with pytest.raises(DesignError, match=r"must end in \.csv, \.tsv or \.xlsx"):
        write_runs(TABLE, tmp_path / "runs.xls")
    with pytest.raises(DesignError, match="table must be a data frame"):
        write_runs(path, TABLE)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_dates_still_tell_twins_apart_when_read_back(tmp_path, name):
    days = pd.DataFrame({"day": pd.date_range("2020", periods=4), "x": [0, 0, 1, 1.0]})
    write_runs(days.iloc[[1, 3]], tmp_path / name)
    again = cd.evaluate_design(cd.read_runs(tmp_path / name), "~ x", days, "D")
    assert again["day"].dt.day.tolist() == [2, 4]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("dtype", ["Int64", "UInt64", "int64[pyarrow]", object])
def test_long_ids_keep_every_digit(tmp_path, name, dtype):
    ids = pd.Series([12345678901234567, 12345678901234569, 7, None], dtype=dtype)
    write_runs(pd.DataFrame({"id": ids, "x": range(4)}), tmp_path / name)
    written = read_runs(tmp_path / name)["id"]
    assert written[:3].tolist() == ["12345678901234567", "12345678901234569", "7"]
    assert pd.isna(written[3])


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_polars_frame_is_written(tmp_path, name):
    columns = {"id": [12345678901234567, 12345678901234569], "arm": ["=a", "b"], "x": [0.5, 1]}
    write_runs(pl.DataFrame(columns), tmp_path / name)
    expected = columns | {"id": list(map(str, columns["id"]))}
    assert read_runs(tmp_path / name).to_dict("list") == expected


def test_a_column_of_a_text_file_has_one_form_of_date(tmp_path):
    times = pd.to_datetime(["2024-07-01 00:00", "2024-07-02 12:30"])
    write_runs(pd.DataFrame({"day": times.normalize(), "time": times}), tmp_path / "a.csv")
    lines = ["day,time", "2024-07-01,2024-07-01 00:00:00", "2024-07-02,2024-07-02 12:30:00"]
    assert (tmp_path / "a.csv").read_text().splitlines() == lines


def test_a_workbook_has_ids_as_text_and_dates_as_dates(tmp_path):
    noon = datetime.datetime(2024, 7, 1, 12, 30)
    row = {
        "id": 12345678901234567,
        "price": Decimal("2.50"),
        "day": noon.date(),
        "time": noon,
        "zoned": pd.Timestamp(noon, tz="Europe/Berlin"),
        "old": datetime.date(1850, 1, 2),
        "label": "a_x000A_b",
    }
    write_runs(pd.DataFrame([row]), tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active[2]
    day = datetime.datetime(2024, 7, 1)
    assert [x.value for x in cells[:6]] == ["12345678901234567", 2.5, day, noon, noon, "1850-01-02"]
    assert read_runs(tmp_path / "a.xlsx").iloc[0].tolist()[2:] == [
        "2024-07-01",
        "2024-07-01 12:30:00",
        "2024-07-01 12:30:00+02:00",
        "1850-01-02",
        "a_x000A_b",
    ]


def test_long_ids_of_polars_stay_apart_beside_a_missing_one(tmp_path):
    ids = [12345678901234567, 12345678901234569, None]
    write_runs(pl.DataFrame({"id": ids, "x": [1, 2, 3]}), tmp_path / "a.xlsx")
    assert read_runs(tmp_path / "a.xlsx")["id"][:2].tolist() == list(map(str, ids[:2]))


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_runs(TABLE, "~runs.csv")
    assert read_runs("~runs.csv").to_dict("list") == TABLE.to_dict("list")
