"""Cells → columns of numbers or of text. A column of numbers never becomes text in silence."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import DesignError
from .numerals import is_code, is_missing, is_numeral, is_quantity, is_several, read_numeral
from .rows import Cell, quoted, spelt

_LABEL_NAME = re.compile(
    r"(?:(?:^|[\W_])(?i:id|code|barcode|label|name|serial|sample|subject|patient|batch|lot|run"
    r"|plot|site|well|zip)|[a-z](?:ID|Id|Code))(?i:[\W_]*(?:no|nr|number|id))?\W*$"
)


@dataclass(frozen=True)
class Column:
    """A name and the cells under it, with their lines in the file."""

    name: str
    position: int
    lines: list[int]
    cells: list[Cell]

    @cached_property
    def counts(self) -> Counter[Cell]:
        """How often each cell occurs, in order of first appearance, leaving out missing ones."""
        counts = Counter(self.cells)
        return Counter({cell: count for cell, count in counts.items() if not is_missing(cell)})

    @cached_property
    def readings(self) -> dict[str, list[float | None]]:
        """For each decimal mark, the value of each cell in ``counts``."""
        return {mark: [read_numeral(cell, mark) for cell in self.counts] for mark in ".,"}

    def each(self) -> Iterator[tuple[Cell, float | None, float | None]]:
        """Each distinct cell, with its value for a decimal point and for a decimal comma."""
        return zip(self.counts, self.readings["."], self.readings[","], strict=True)

    def locate(self, cell: Cell) -> str:
        """Words for where a cell first occurs."""
        line = self.lines[self.cells.index(cell)]
        return f"line {line} has {quoted(cell)} in column {quoted(self.name)}"


def is_label_name(name: str) -> bool:
    """Whether a column is named like an id."""
    return bool(_LABEL_NAME.search(name))


def make_frame(
    columns: list[Column],
    text: Collection[str],
    numeric: Collection[str],
    decimal: str | None,
    separator: str | None,
    needed: bool,
    doubts: list[str],
) -> pd.DataFrame:
    """Type each column. ``text`` and ``numeric`` name those whose type the user has settled.

    A cell that is no number, among numbers, is an error if its column is known to be ``needed``.
    Otherwise it is missing, which a design refuses in any column that it uses.
    """
    numbers = [
        column
        for column in columns
        if column.name in numeric or (column.name not in text and _holds_numbers(column, doubts))
    ]
    mark, unclear = (decimal, {}) if decimal else _find_decimal(numbers, separator)
    faults = {x.name: _faults(x, mark, unclear.get(x.name, ())) for x in numbers}
    faulty = [column for column in numbers if faults[column.name]]
    for column in faulty:
        cell, fault = next(iter(faults[column.name].items()))
        if needed or column.name in numeric or len(faulty) == len(columns):
            raise DesignError(f"{column.locate(cell)}, {fault}")
        more = sum(column.counts[other] for other in faults[column.name]) - 1
        doubts.append(
            f"{column.locate(cell)}, {fault}. It was read as missing"
            + f", with {more:,} more" * bool(more)
            + ", so a design cannot use the column; to leave it out, name the others in columns"
        )
    values = {x.name: _as_numbers(x, mark, faults[x.name]) for x in numbers}
    return pd.DataFrame(
        {c.name: values[c.name] if c.name in values else _as_text(c) for c in columns}
    )


def _holds_numbers(column: Column, doubts: list[str]) -> bool:
    as_text = f'text="{column.name}"'
    is_label = is_label_name(column.name)
    words = [str(cell) for cell, point, comma in column.each() if point is None and comma is None]
    if not words:
        return not _holds_codes(column, is_label, doubts)

    total = column.counts.total()
    labels = sum(column.counts[word] for word in words if not is_quantity(word))
    if len(words) < len(column.counts):
        # Among numbers, a star is Minitab's missing value.
        labels -= column.counts["*"]
    if 2 * labels <= total and not is_label:
        return True
    if labels < total and not (is_label and 2 * labels > total):
        number = next(c for c in column.counts if is_numeral(c) or is_quantity(str(c)))
        doubts.append(
            f"{column.locate(number)}, but the column was read as labels because it also has "
            f"text such as {quoted(words[0])}; correct the cells, or confirm with {as_text}"
        )
    elif "NA" in column.cells:
        doubts.append(
            f"{column.locate('NA')}, which was read as a label; empty the cell if the value is "
            f"missing, or confirm with {as_text}"
        )
    return False


def _holds_codes(column: Column, is_label: bool, doubts: list[str]) -> bool:
    """Whether numerals are labels, whose spelling matters."""
    written = [cell for cell in column.counts if isinstance(cell, str)]
    code = next(filter(is_code, written), None)
    if is_label:
        merged = len({read_numeral(cell, ".") for cell in written}) < len(written)  # 1.1 and 1.10
        return code is not None or merged or any("e" in cell.lower() for cell in written)
    if code is None or not all(cell.isdigit() for cell in written):
        return False
    doubts.append(
        f"{column.locate(code)}, so the column was read as labels, to keep every digit; pass "
        f'numeric="{column.name}" if it is a quantity, or confirm with text="{column.name}"'
    )
    return True


def _remedy(column: Column, word: str) -> str:
    if is_several(word):
        return 'which is several numbers; if spaces separate the columns, pass separator=" "'
    remedy = (
        "which is not a plain number; correct the cell, or if the column holds labels, pass "
        f'text="{column.name}"'
    )
    if word == column.cells[0] and not is_quantity(word):
        remedy += (
            f". If the line holds units, delete it; if it holds the column names, pass "
            f"skip={column.lines[0] - 1}"
        )
    return remedy


def _either(cell: Cell) -> str:
    return (
        f"which is {read_numeral(cell, '.'):g} if the decimal mark is a point and "
        f'{read_numeral(cell, ","):g} if it is a comma; pass decimal="." or decimal=","'
    )


def _find_decimal(
    columns: list[Column], separator: str | None
) -> tuple[str, dict[str, list[Cell]]]:
    """The decimal mark that most numbers prove, and by column the cells that it leaves unclear.

    1,234 alone proves nothing.
    """
    proofs: dict[str, list[tuple[Column, str]]] = {".": [], ",": []}
    either: list[tuple[Column, str]] = []
    for column in columns:
        for cell, point, comma in column.each():
            if isinstance(cell, str) and (point is None) != (comma is None):
                proofs["." if comma is None else ","].append((column, cell))
            elif isinstance(cell, str) and point != comma:
                either.append((column, cell))

    found, other = sorted(proofs, key=lambda mark: -len(proofs[mark]))
    if not proofs[found]:
        for column, cell in either:
            # Files with semicolons mostly come from countries where 1.234 is over a thousand.
            if separator == ";" or "," in cell:
                raise DesignError(f"{column.locate(cell)}, {_either(cell)}")
    elif len(proofs[found]) == len(proofs[other]):
        point_at, comma_at = (column.locate(cell) for (column, cell), *_ in proofs.values())
        raise DesignError(
            f"{point_at}, with a decimal point, but {comma_at}, with a decimal comma; use one "
            "mark throughout, name a column of labels in text, or choose others with columns"
        )
    grouped = any(other in cell for _, cell in proofs[found])
    proven, mixed = ({column.name for column, _ in proofs[mark]} for mark in (found, other))
    unclear: dict[str, list[Cell]] = {}
    for column, cell in either:
        if other in cell and (column.name in mixed or not (grouped or column.name in proven)):
            unclear.setdefault(column.name, []).append(cell)
    return found, unclear


def _faults(column: Column, decimal: str, unclear: Collection[Cell]) -> dict[Cell, str]:
    """For each cell that cannot be read as a number, the cause and the remedy."""
    faults: dict[Cell, str] = {}
    for cell, value in zip(column.counts, column.readings[decimal], strict=True):
        if value is None and not is_numeral(cell):
            faults[cell] = _remedy(column, str(cell))
        elif value is None or not abs(value) < np.inf:
            faults[cell] = (
                f'which is not a finite number with the decimal mark "{decimal}"; correct the '
                "cell, or pass another decimal"
            )
    return faults | {cell: _either(cell) for cell in unclear}


def _as_numbers(
    column: Column, decimal: str, faults: Collection[Cell]
) -> pd.Series[int] | pd.Series[float]:
    readings = zip(column.counts, column.readings[decimal], strict=True)
    values = {cell: value for cell, value in readings if cell not in faults}
    numbers = pd.Series([values.get(cell, np.nan) for cell in column.cells], dtype=float)
    # Whole numbers beyond R's integers stay doubles, so that both languages get one type.
    whole = bool(((numbers % 1 == 0) & (numbers.abs() < 2**31)).all())
    return numbers.astype("int64") if whole else numbers


def _as_text(column: Column) -> pd.Series[str]:
    labels = {cell: spelt(cell) for cell in set(column.cells) - {""}}
    return pd.Series([labels.get(cell) for cell in column.cells])
