"""``write_runs``: a data frame → CSV, TSV or Excel, with text kept as text."""

from __future__ import annotations

import datetime
import io
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DesignError
from ...problem import inputs
from ...storage.atomic import write_atomically
from .archive import escaped
from .numerals import read_numeral
from .rows import quoted

#: Characters that XML, and so a workbook or a Word file, cannot hold.
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_FORMULA = re.compile(r"\s*'*[=+\-@]")
_EXCEL_SHAPE = (1_048_575, 16_384)
_EXCEL_TEXT = 32_767
_EXCEL_DIGITS = 15
#: Excel's calendar starts with 1900, and wrongly makes that a leap year.
_EXCEL_FIRST_YEAR = 1901


def write_runs(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a run sheet, a design or any other table for a spreadsheet.

    A label such as ``=SUM(A1)`` stays text: in a workbook it is a text cell, and in a CSV or TSV
    file it gets a leading apostrophe, which `read_runs` takes off again. The file is replaced in
    one step, so a failure leaves an older one whole. In CSV and TSV files a fraction gets at most
    15 significant digits, as from R and Excel. A longer whole number, such as an id, keeps every
    digit: in a workbook, as text. Dates are a workbook's own dates.

    Parameters
    ----------
    table : pandas or Polars data frame
        Its index is not written, unless it has a name.
    path : str or path
        Ends in ``.csv``, ``.tsv`` or ``.xlsx``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "runs.csv")
    >>> write_runs(pd.DataFrame({"dose": [0, 12.5], "arm": ["=control", "active"]}), path)
    >>> print(path.read_text(), end="")
    dose,arm
    0.0,'=control
    12.5,active
    >>> folder.cleanup()
    """
    if not isinstance(table, pd.DataFrame):
        table = inputs.table(table, "table")
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else None
    if suffix == ".xlsx":
        data = _workbook(_plain(table))
    elif suffix in (".csv", ".tsv"):
        content = delimited_text(table, "," if suffix == ".csv" else "\t")
        # Without a byte-order mark, Excel reads UTF-8 as the local code page.
        data = content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")
    else:
        raise DesignError(f"path is {path!r}, but must end in .csv, .tsv or .xlsx")
    write_atomically(path, data)


def delimited_text(table: pd.DataFrame, separator: str = ",") -> str:
    """A table as CSV or TSV text in which a spreadsheet finds no formula."""
    plain = _plain(table)
    # Kept as objects, since pandas would make doubles of whole numbers beside a missing one.
    cells = {at: _text_column(column) for at, (_, column) in enumerate(plain.items())}
    names = [_guard(str(name)) for name in plain.columns]
    written = pd.DataFrame(cells, dtype=object)
    return written.to_csv(sep=separator, index=False, header=names, lineterminator="\n")


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    plain = pd.DataFrame(table)
    return plain.reset_index(allow_duplicates=True) if any(plain.index.names) else plain


def _text_column(column: pd.Series[Any]) -> list[Any]:
    if pd.api.types.is_datetime64_dtype(column) and all(map(_is_day, column.dropna())):
        column = column.dt.date
    return [_guard(_shortened(value)) for value in column.astype(object).tolist()]


def _shortened(value: Any) -> Any:
    """A number to the 15 significant digits that R and Excel write."""
    return float(f"{value:.15g}") if isinstance(value, float) and abs(value) < 1e308 else value


def _is_day(value: datetime.datetime) -> bool:
    return value.tzinfo is None and value.time() == datetime.time()


def _guard(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # The csv module of Python 3.10 leaves a lone carriage return unquoted, and it ends a line.
    value = re.sub("\r\n?", "\n", value)
    # The levels + and -, and signed numbers, are harmless and common.
    harmless = value in ("+", "-") or read_numeral(value, ".") is not None
    return "'" + value.lstrip() if _FORMULA.match(value) and not harmless else value


def _workbook(table: pd.DataFrame) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if any(size > most for size, most in zip(table.shape, _EXCEL_SHAPE, strict=True)):
        raise DesignError(
            f"table has {len(table):,} rows and {table.shape[1]:,} columns, more than a sheet "
            "holds; write it as .csv"
        )
    names = [_excel_value(str(name)) for name in table.columns]
    rows = list(zip(*(_excel_column(column) for _, column in table.items()), strict=True))

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("Runs")
    page.freeze_panes = "A2"
    for position, values in enumerate(zip(names, *rows[:200], strict=True), 1):
        longest = max(len(x if isinstance(x, str) else _date_format(x) or "") for x in values)
        page.column_dimensions[get_column_letter(position)].width = min(max(longest, 9) + 3, 60)
    for row in (names, *rows):
        cells = [WriteOnlyCell(page, _wall_clock(value)) for value in row]
        for cell, value in zip(cells, row, strict=True):
            if isinstance(value, str):
                # openpyxl takes "=..." for a formula; the format keeps it text when it is edited.
                cell.data_type, cell.number_format = "s", "@"
            elif form := _date_format(value):
                cell.number_format = form
            if row is names:
                cell.font = Font(bold=True)
        page.append(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _wall_clock(value: Any) -> Any:
    return value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value


def _date_format(value: Any) -> str | None:
    """A workbook has no time zones, so the format shows the offset, and `read_runs` reads it."""
    if not isinstance(value, datetime.date):
        return None
    if not isinstance(value, datetime.datetime) or _is_day(value):
        return "yyyy-mm-dd"
    offset = value.isoformat(timespec="seconds")[len("yyyy-mm-ddThh:mm:ss") :]
    return "yyyy-mm-dd hh:mm:ss" + f'"{offset}"' * bool(offset)


def _excel_column(column: pd.Series[Any]) -> list[Any]:
    """If one whole number is too long for Excel, all are text, as befits a column of ids."""
    values = [x.item() if isinstance(x, np.number | np.bool_) else x for x in column.astype(object)]
    exact = [x for x in values if type(x) in (int, Decimal) and x == x]
    if any(len(Decimal(x).as_tuple().digits) > _EXCEL_DIGITS and x == round(x) for x in exact):
        values = [str(x) if type(x) in (int, Decimal) and x == x else x for x in values]
    return list(map(_excel_value, values))


def _excel_value(value: Any) -> Any:
    if pd.isna(value) is True:
        return None
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, int | float) and abs(value) < np.inf:
        return value
    # A workbook's times go down to milliseconds.
    finer = getattr(value, "microsecond", 0) % 1000 or getattr(value, "nanosecond", 0)
    if isinstance(value, datetime.date) and value.year >= _EXCEL_FIRST_YEAR and not finer:
        return value
    if isinstance(value, datetime.time) and value.tzinfo is None and not finer:
        return value
    text = str(value)
    if NOT_XML.search(text) or len(text) > _EXCEL_TEXT:
        raise DesignError(
            f"table has {quoted(text)}, which a workbook cannot hold, as it has a control "
            f"character or over {_EXCEL_TEXT:,} characters; correct it, or write the table as .csv"
        )
    return escaped(text)
