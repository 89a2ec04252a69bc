"""The bytes of an Excel workbook → the rows of cells of one sheet."""

import datetime
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...errors import DesignError
from ...process import muted_warnings
from . import archive
from .numerals import is_code, is_numeral
from .rows import Cell, Row, check_cells, clean

_EXCEL_ROWS = 1_048_576
# A workbook has no time zones, so write_runs shows a time's offset in the cell's format.
_OFFSET = re.compile(r'"([+-]\d\d:\d\d)"$')


class Formula(NamedTuple):
    """Where a formula stands."""

    line: int
    position: int
    coordinate: str


class Sheet(NamedTuple):
    """The rows that are not blank, and what their cells do not show."""

    rows: list[Row]
    uncomputed: Sequence[Formula] = ()
    hidden_lines: frozenset[int] = frozenset()
    hidden_positions: Sequence[range] = ()


def read_workbook(data: bytes, sheet: str | int | None, doubts: list[str]) -> Sheet:
    """The sheet named, or the only one that holds a table."""
    try:
        # openpyxl warns of styles and extensions that it drops, which hold no values.
        with muted_warnings:
            return _read(data, sheet, doubts)
    except DesignError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise DesignError(
            "the file is damaged or is not an Excel workbook; save it again as .xlsx or as CSV"
        ) from error


def _read(data: bytes, sheet: str | int | None, doubts: list[str]) -> Sheet:
    import openpyxl

    data, parts = archive.open_archive(data)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    hidden = [page.title for page in book.worksheets if page.sheet_state != "visible"]
    if sheet is None:
        visible = [page for page in book.worksheets if page.title not in hidden]
        title, rows = _only_table({page.title: _rows(page) for page in visible or book.worksheets})
        if not _is_table(rows) and (found := [x for x in hidden if _is_table(_rows(book[x]))]):
            raise DesignError(
                f"the sheet {found[0]!r} holds a table, but is hidden; say which sheet to read, "
                f'as in sheet="{found[0]}" or sheet="{title}"'
            )
    else:
        title = _title([page.title for page in book.worksheets], sheet)
        rows = _rows(book[title])
    if title in hidden and not isinstance(sheet, str):
        doubts.append(
            f"the sheet that was read, {title!r}, is hidden; name another, or confirm with "
            f'sheet="{title}"'
        )
    page: Any = book[title]
    source, uncomputed = parts[page._worksheet_path], []
    if archive.has_formulas(source):
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
        uncomputed = _uncomputed(page, formulas, archive.awaits_calculation(parts))
    lines = frozenset(archive.hidden_lines(source))
    return Sheet(rows, uncomputed, lines, archive.hidden_positions(source))


def _title(titles: list[str], sheet: str | int) -> str:
    if isinstance(sheet, int) and 1 <= sheet <= len(titles):
        return titles[sheet - 1]
    for title in titles:
        if clean(title).casefold() == clean(str(sheet)).casefold():
            return title
    raise DesignError(
        f"sheet is {sheet!r}, but the sheets are {', '.join(map(repr, titles))}; "
        "pass one of these names, or its number counted from 1"
    )


def _only_table(sheets: dict[str, list[Row]]) -> tuple[str, list[Row]]:
    """Sheets of notes, which have one column of text, are passed over."""
    used = {title: rows for title, rows in sheets.items() if rows} or sheets
    tables = {title: rows for title, rows in used.items() if _is_table(rows)} or used
    if len(tables) > 1 and any(tables.values()):
        raise DesignError(
            f"the sheets {', '.join(map(repr, tables))} could each be the table; "
            f'say which, as in sheet="{next(iter(tables))}"'
        )
    return next(iter(tables.items()))


def _is_table(rows: list[Row]) -> bool:
    return len(rows) > 1 and any(
        len(row.filled()) > 1 or any(map(is_numeral, row.cells)) for row in rows
    )


def _lines(page: Any) -> Iterator[tuple[int, Any]]:
    # Some programs state the sheet's size wrongly, and openpyxl would stop where they say.
    page.reset_dimensions()
    count = 0
    for line, cells in enumerate(page.iter_rows(), 1):
        count += len(cells)
        check_cells(count)
        if line > _EXCEL_ROWS:
            raise ValueError("more rows than a sheet can have")
        yield line, cells


def _rows(page: Any) -> list[Row]:
    rows = [Row(line, [_cell(cell) for cell in cells]) for line, cells in _lines(page)]
    rows = [row for row in rows if row.filled()]
    width = max((row.filled()[-1] + 1 for row in rows), default=0)
    check_cells(width * len(rows))
    return [Row(line, cells[:width] + [""] * (width - len(cells))) for line, cells in rows]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # Excel shows the id 007 by storing 7 with the format 000.
        digits = cell.number_format
        padded = re.fullmatch("00+", digits) and value == int(value) and value >= 0
        if padded:
            return str(int(value)).zfill(len(digits))
        return str(value) if isinstance(value, int) and is_code(str(value)) else float(value)
    if isinstance(value, datetime.datetime):
        offset = _OFFSET.search(cell.number_format)
        text = value.isoformat(" ")
        return text + offset[1] if offset else text.removesuffix(" 00:00:00")
    return clean(archive.unescaped(str(value)))


def _uncomputed(values: Any, formulas: Any, awaited: bool) -> list[Formula]:
    """A workbook written by a program holds formulas, with no result or with 0 in its place."""
    absent, zeros, computed = [], [], set()
    for (line, results), (_, written) in zip(_lines(values), _lines(formulas), strict=True):
        for position, (result, cell) in enumerate(zip(results, written, strict=True)):
            if cell.data_type != "f":
                continue
            formula = Formula(line, position, cell.coordinate)
            # A formula whose result is empty text has the type "str", and has been computed.
            if result.value is None and result.data_type != "str":
                absent.append(formula)
            elif awaited and not result.value:
                zeros.append(formula)
            else:
                computed.add(position)
    # A program that stored other results in the column has computed its zeros too.
    return sorted(absent + [formula for formula in zeros if formula.position not in computed])
