"""Columns that only come through a design come back from a file, a pickle and R."""

import datetime
import json
import pickle
import uuid
from decimal import Decimal
from pathlib import Path

import compdoe as cd
import pandas as pd
import pyarrow as pa
import pytest
from compdoe.bridge.messages import pack, unpack
from dateutil import tz

TIMES = pd.date_range("2024-03-30 12:00", periods=3)
KEPT = {
    "band": pd.cut([1, 5, 99], [0, 2.5, 10]),
    "span": pd.interval_range(0, 3, closed="left"),
    "month": pd.period_range("2024-01", periods=3, freq="M"),
    "year": pd.PeriodIndex(["2023", None, "2025"], freq="Y"),
    "hour": pd.period_range("2024-01-01", periods=3, freq="h"),
    "minute": pd.period_range("2024-01-01", periods=3, freq="15min"),
    "price": [Decimal("1.10"), None, Decimal("12345678901234567890.1")],
    "rare": pd.arrays.SparseArray([0, 0, 7]),
    "faint": pd.arrays.SparseArray([0.5, float("nan"), 1]),
    "clock": [datetime.time(8, 30), None, datetime.time(17)],
    "key": [uuid.UUID(int=k) for k in range(3)],
}
ZONES = {
    "berlin": tz.gettz("Europe/Berlin"),
    "utc": tz.tzutc(),
    "offset": tz.tzoffset("IST", 19800),
    "named": datetime.timezone(datetime.timedelta(hours=-3), "CET"),
}
ARROW = {
    "text": pa.array(["a", None, "c"]),
    "coded": pa.array(["a", "b", "a"]).dictionary_encode(),
    "count": pa.array([1, None, 3]),
    "flag": pa.array([True, None, False]),
    "day": pa.array([datetime.date(2024, 2, 29), None, datetime.date(2024, 3, 1)]),
    "stamp": pa.array(TIMES.tz_localize("Asia/Tokyo")),
    "wait": pa.array([datetime.timedelta(minutes=k) for k in range(3)]),
    "cost": pa.array([Decimal("1.5"), None, Decimal("2.5")]),
}
TABLE = pd.DataFrame(
    {"x": [-1.0, 0, 1]}
    | KEPT
    | {name: TIMES.tz_localize(zone) for name, zone in ZONES.items()}
    | {name: pd.arrays.ArrowExtensionArray(array) for name, array in ARROW.items()}
)


def assert_whole(rows):
    pd.testing.assert_frame_equal(pd.DataFrame(rows[list(KEPT)]), TABLE[list(KEPT)])
    for name in ZONES:
        assert [x.isoformat() for x in rows[name]] == [x.isoformat() for x in TABLE[name]]
    for name, array in ARROW.items():
        cells = [None if pd.isna(x) else x for x in rows[name]]
        expected = array.cast(pa.timestamp("s")) if name == "day" else array
        assert cells == expected.to_pylist(), name


@pytest.fixture(scope="module")
def design():
    return cd.optimal_design("~ x + I(x^2)", TABLE)


def test_from_a_file(design, tmp_path):
    cd.save_design(design, tmp_path / "design.json")
    assert_whole(cd.load_design(tmp_path / "design.json"))


def test_from_a_pickle(design):
    again = pickle.loads(pickle.dumps(design))
    assert_whole(again)
    assert cd.glance(again)["status"].item() == "optimal"


def test_from_a_message():
    assert_whole(unpack(pack(TABLE)))


def test_from_the_stored_example():
    assert_whole(cd.load_design(Path(__file__).parents[1] / "data" / "design-columns.json"))


@pytest.mark.parametrize(
    ("stored", "hour"),
    [("tzfile('/usr/share/zoneinfo/Asia/Tokyo')", 21), ("tzutc()", 12), ("tzlocal()", 12)],
)
def test_zones_as_version_1_named_them(stored, hour):
    node = {"$type": "times", "values": ["2024-01-01T12:00:00"], "zone": stored}
    assert unpack([json.dumps(node).encode()])[0].hour == hour
