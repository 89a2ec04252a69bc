import datetime
import decimal
import subprocess
import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from compdoe.problem.inputs import is_table, table

COLUMNS = {"x": [0.5, 1.0, 2.0], "k": [1, 2, 3], "g": ["b", "a", "b"], "on": [True, False, True]}
KINDS = {
    "arrow-backed": lambda x: pd.DataFrame(x).convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
}
kinds = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


@kinds
def test_a_table_becomes_ordinary_pandas(kind):
    assert is_table(kind(COLUMNS))
    pd.testing.assert_frame_equal(table(kind(COLUMNS), "runs"), pd.DataFrame(COLUMNS))


@kinds
def test_nulls_are_missing_values(kind):
    frame = table(kind({name: [*x, None] for name, x in COLUMNS.items()}), "runs")
    assert frame.isna().to_numpy().tolist() == [[False] * 4] * 3 + [[True] * 4]


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
def test_decimals_are_numbers_and_dates_are_dates(kind):
    given = {"x": [decimal.Decimal("0.3")], "day": [datetime.date(2024, 5, 1)]}
    frame = table(kind(given), "runs")
    assert frame.iloc[0].tolist() == [0.3, pd.Timestamp("2024-05-01")]


def test_dictionaries_and_enums_keep_the_order_of_their_levels():
    levels, values = ["low", "mid", "high"], ["high", "low", "mid"]
    arrow = pa.table(pd.DataFrame({"g": pd.Categorical(values, levels)}))
    polars = pl.DataFrame({"g": pl.Series(values, dtype=pl.Enum(levels))})
    for given in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), polars, polars.to_arrow()):
        column = table(given, "space")["g"]
        assert (column.tolist(), column.cat.categories.tolist()) == (values, levels)


def test_polars_needs_no_pyarrow():
    code = (
        "import sys; sys.modules['pyarrow'] = None\n"
        "from compdoe.problem.inputs import table\n"
        "assert 'polars' not in sys.modules\n"
        "import polars as pl\n"
        f"frame = pl.DataFrame({COLUMNS}).with_columns(h=pl.col('g').cast(pl.Categorical))\n"
        "print(table(frame, 'runs').iloc[0].astype(str).tolist())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "['0.5', '1', 'b', 'True', 'b']"
