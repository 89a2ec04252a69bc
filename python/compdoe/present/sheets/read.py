"""``read_runs``: a client's file → a data frame."""

import os
import re
from collections.abc import Iterable, Iterator
from numbers import Real
from pathlib import Path

import pandas as pd

from ...errors import DesignError, warn
from ...problem.inputs import listed
from .area import Area, read_area
from .columns import Column, make_frame
from .delimited import read_delimited
from .layout import column_names, distinct_names, find_columns, find_table
from .preamble import without_units
from .rows import MAX_FILE_BYTES, Row, clean, quoted
from .summaries import without_summaries
from .workbook import Formula, Sheet, read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"PAR1\x15": "a Parquet file",
}


def read_runs(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    skip: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    text: str | Iterable[str] | None = None,
    numeric: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    range: str | None = None,
) -> pd.DataFrame:
    """Read candidates or existing runs from a CSV, TSV or Excel file, as a client sent it.

    The encoding, the separator, the decimal mark and the line of column names are found from the
    file. Where it could be read in two ways, the error or warning names the line, the value and
    the argument that settles it. Comments, rows of units and tables beside the runs are passed
    over. Totals, means and the like under the table are left out, with a warning. A cell such as
    ``<LOQ`` among numbers is read as missing, with a warning, so that only a design that uses its
    column is refused.

    Parameters
    ----------
    path : str or path
        A text file or an ``.xlsx`` workbook.
    sheet : str or int, optional
        A sheet's name, or its number counted from 1. Needed if several sheets hold tables.
    skip : int, optional
        The number of lines above the column names.
    separator : str, optional
        The character between fields. Commas, semicolons, tabs and ``|`` are found unaided.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then stand between thousands.
    encoding : str, optional
        Such as ``"cp1250"``, for a file that has no byte-order mark and is not UTF-8.
    text, numeric : str or list of str, optional
        Columns to keep as labels, and columns to read as numbers despite leading zeros.
    columns : str or list of str, optional
        The columns to read, in this order. Trouble in one of them is an error, and the others are
        ignored.
    range : str, optional
        The cells to read, such as ``"B3:F20"``, with the names in the first row. With whole
        columns, ``"B:F"``, the names are found as usual. It serves for a text file too.

    Returns
    -------
    pandas.DataFrame
        Columns of integers, floats or strings. Empty cells are missing values.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "doses.csv")
    >>> _ = path.write_text("Doses in stock\\n\\nid;dose\\n007;0,5\\n008;12,5\\n")
    >>> read_runs(path)
        id  dose
    0  007   0.5
    1  008  12.5
    >>> folder.cleanup()
    """
    if not isinstance(path, str | os.PathLike):
        raise DesignError(f"path must be a file's name, but it is a {type(path).__name__}")
    if sheet is not None and not isinstance(sheet, str):
        sheet = _count("sheet", sheet)
    if skip is not None:
        skip = _count("skip", skip)
    if decimal not in (None, ".", ","):
        raise DesignError(f'decimal is {decimal!r}, but must be "." or ","')
    if separator is not None and not (
        isinstance(separator, str) and re.fullmatch(r'[^\w"\r\n\0]', separator)
    ):
        raise DesignError(f'separator is {separator!r}, but must be one character, such as ";"')
    if encoding is not None and not (isinstance(encoding, str) and encoding.isprintable()):
        raise DesignError(f'encoding is {encoding!r}, but must be a name, such as "cp1252"')

    area = None if range is None else read_area(range)
    if area and area.sheet:
        if sheet not in (None, area.sheet):
            raise DesignError(f"range is {range!r}, but sheet is {sheet!r}; leave sheet out")
        sheet = area.sheet
    if area and area.lines.start > 1:
        skip = max(skip or 0, area.lines.start - 1)

    # Path.expanduser would fail on a name such as ~runs.csv, which it takes for a user's.
    file = Path(os.path.expanduser(path))
    doubts: list[str] = []
    try:
        data = _load(file)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            page, separator = read_workbook(data, sheet, doubts), None
        elif sheet is not None:
            raise DesignError("sheet was given, but this is a text file; leave sheet out")
        else:
            rows, separator = read_delimited(data, encoding, separator, doubts)
            page = Sheet(rows)
        page = _within(page, area) if area else page
        _check_computed(page.uncomputed if columns is None else ())
        header, body = find_table(page.rows, skip, doubts)
        names = distinct_names(header)
        chosen = None if columns is None else _chosen(columns, header)
        as_text, as_numbers = _named("text", text, names), _named("numeric", numeric, names)
        if both := set(as_text) & set(as_numbers):
            raise DesignError(f"{min(both)!r} is in both text and numeric")
        body = without_summaries(
            without_units(body, names, as_text, doubts), names, as_text, doubts
        )
        found = find_columns(header, body, chosen, doubts)
        positions = {column.position for column in found}
        _check_computed(x for x in page.uncomputed if x.position in positions)
        doubts.extend(_hidden(page, found, bool(chosen)))
        frame = make_frame(found, as_text, as_numbers, decimal, separator, bool(chosen), doubts)
    except DesignError as error:
        raise DesignError(f"{file.name}: {error}") from error.__cause__
    for doubt in doubts:
        warn("file_doubt", f"{file.name}: {doubt}")
    return frame[chosen] if chosen else frame


def _within(page: Sheet, area: Area) -> Sheet:
    inside = [x for x in page.uncomputed if x.line in area.lines and x.position in area.positions]
    rows = area.cut(page.rows)
    if not rows and not inside:
        raise DesignError("the cells in range are all empty; check it, and the sheet")
    return page._replace(rows=rows, uncomputed=inside)


def _chosen(columns: str | Iterable[str], header: Row) -> list[str]:
    names = distinct_names(header)
    titles = zip(names, column_names(header), strict=True)
    wanted = _listed(columns)
    for name, title in titles:
        if name != title and title in wanted:
            raise DesignError(
                f"columns names {title!r}, but line {header.line} has two columns of that name; "
                f"say which, as in {name!r}"
            )
    if not wanted:
        raise DesignError("columns is empty; name the columns to read, or leave it out")
    return _named("columns", wanted, names)


def _check_computed(formulas: Iterable[Formula]) -> None:
    for formula in formulas:
        raise DesignError(
            f"cell {formula.coordinate} has a formula whose result is not stored; open the "
            "workbook in Excel, or recalculate it in LibreOffice, and save it. If the cell is not "
            "needed, choose the others with columns or range"
        )


def _hidden(page: Sheet, columns: list[Column], chosen: bool) -> Iterator[str]:
    """Warnings about what was read, but is not seen by someone who opens the workbook."""
    if lines := sorted(page.hidden_lines.intersection(columns[0].lines)):
        which = f"line {lines[0]} is" if len(lines) == 1 else f"lines {listed(lines)} are"
        yield (
            f"{which} hidden or filtered out, but read like the others; delete what is not a "
            "run, and show the rest"
        )
    unseen = [x.name for x in columns if any(x.position in s for s in page.hidden_positions)]
    if unseen and not chosen:
        yield f"hidden columns were read too ({listed(unseen)}); choose what you need with columns"


def _count(argument: str, value: object) -> int:
    # R passes 2 as the double 2.0.
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or value % 1 != 0:
        raise DesignError(f"{argument} is {value!r}, but must be a whole number, not below 0")
    return int(float(value))


def _load(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise DesignError(
            f"the file cannot be read from {file.absolute().parent} ({reason.lower()}); "
            "check the path"
        ) from None
    if len(data) > MAX_FILE_BYTES:
        raise DesignError(
            f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MB; delete what is not "
            "needed, or read it yourself and pass the data frame"
        )
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise DesignError(f"this is {kind}; save the table as a plain .xlsx or CSV file")
    return data


def _listed(names: str | Iterable[str]) -> list[str]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _named(argument: str, names: str | Iterable[str] | None, present: list[str]) -> list[str]:
    """The columns that an argument names, in whichever case."""
    found = []
    for name in [] if names is None else _listed(names):
        folded = clean(str(name)).casefold()
        matches = [name] if name in present else [n for n in present if n.casefold() == folded]
        if not matches:
            raise DesignError(
                f"{argument} names {name!r}, but the columns are {', '.join(map(quoted, present))}"
            )
        found += matches
    return list(dict.fromkeys(found))
