"""Rows that are no runs, though they may look like them: comments, and units under the names."""

import re
from collections.abc import Collection

from .columns import is_label_name
from .numerals import is_missing, is_numeral, is_quantity, present_cells
from .rows import SAMPLE_ROWS, Cell, Row, quoted

#: Under the names there may be symbols, units and a line of descriptions.
_MOST_ROWS = 3
# Unlike the id #12, the colour #ff0000 or the error #N/A.
_PROSE = re.compile(r"#+(?:\s+\D|[-=*#]*$)")
_UNIT = (
    r"(?:[GMkhdcmµμunp]?(?:g|l|L|m|mol|M|s|V|A|W|Wh|J|N|Pa|Hz|K|bar|cal|U|Ω|Gy|S)|[°º] ?[CF]?|C|F"
    r"|[%‰€$£¥]|(?i:h|hrs?|hours?|mins?|minutes?|secs?|seconds?|d|days?|weeks?|months?|years?|yr"
    r"|ppm|ppb|rpm|psi|atm|iu|ha|t|lb|oz|in|ft|mmhg|deg\.? ?[cf]?|(?:wt|vol|mol)\.? ?%|eq|equiv"
    r"|units?|cfu|cells|usd|eur|percent))\.?(?:\^?-?[1-3]|[²³]|⁻[¹²³])?"
)
_UNITS = re.compile(rf"\[.+\]|\(.+\)|(?:1/)?{_UNIT}(?: ?[/·* ] ?{_UNIT}){{0,3}}|% ?\(?\w/\w\)?")
_CODED = re.compile(r"[^\W\d]_?\d+")
_NO_UNIT = ("", "-", "--", "–", "—", "/")


def without_comments(rows: list[Row], headed: bool, doubts: list[str]) -> list[Row]:
    """The rows but those that ``#`` marks as comments. If ``headed``, the first holds the names."""
    if not any(map(_is_marked, rows)) or all(map(_is_marked, rows)):
        return rows
    width = max(len(row.filled()) for row in rows[-SAMPLE_ROWS:] if not _is_marked(row))
    kept, named = rows[: int(headed)], headed
    for at in range(len(kept), len(rows)):
        row = rows[at]
        if not _is_marked(row):
            named = named or len(row.filled()) >= max(width - 1, 2) or width == 1
        elif not named and _are_names(row, rows[at + 1 : at + SAMPLE_ROWS], doubts):
            named = True
        elif not named or _is_remark(row, len(kept[-1].cells)):
            continue
        kept.append(row)
    return kept


def _is_marked(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#")


def _is_remark(row: Row, fields: int) -> bool:
    """Whether a marked row among the runs is a comment, and no run with a label such as #12."""
    if any(map(is_numeral, row.cells)) and len(row.cells) == fields:
        return False
    prose = bool(_PROSE.match(str(row.cells[0])))
    return len(row.filled()) == 1 if row.cells[0] == "#" else prose or len(row.cells) == 1 < fields


def _are_names(row: Row, below: list[Row], doubts: list[str]) -> bool:
    """numpy.savetxt puts # before the names, and a column of run numbers may be named so."""
    if not below or len(row.cells) != len(below[0].cells) or any(map(is_numeral, row.cells)):
        return False
    first, rest = below[0], below[1:]
    if 2 * len(row.filled()) <= len(first.filled()):
        return False
    if any(map(is_numeral, first.cells)):
        return not _PROSE.match(str(first.cells[0]))
    if _is_marked(first):
        return False
    if row.cells[0] == "#":
        return True
    if any(is_numeral(cell) for other in rest for cell in other.cells):
        return False
    # All is text. A name does not come again in its column, as a level does.
    if any(other.cell(at) == first.cells[at] for other in rest for at in first.filled()):
        return True
    if not any(" " in str(cell).lstrip("# ") for cell in row.cells):
        doubts.append(
            f"line {row.line} starts with {quoted(row.cells[0])}, and was taken for a comment; "
            f"pass skip={row.line - 1} if it holds the column names, or confirm with "
            f"skip={first.line - 1}"
        )
    return False


def rows_of_units(header: Row, body: list[Row]) -> int:
    """How many rows without numbers adjoin the names, down to the last that has a unit."""
    found = 0
    for count, row in enumerate(body[:_MOST_ROWS], 1):
        if row.line > header.line + count or not _is_wordy(row):
            break
        found = count if any(map(_is_unit, row.cells)) or _is_dashes(row) else found
    return found


def by_symbols(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Symbols such as x1 and x2, between the names and the units, are what a formula will use."""
    count = rows_of_units(header, body)
    if not 1 < count < len(body) or any(_CODED.fullmatch(str(name)) for name in header.cells):
        return header, body
    symbols, runs = body[0], body[count:SAMPLE_ROWS]
    coded = (at for at in symbols.filled() if _CODED.fullmatch(str(symbols.cells[at])))
    if not any(holds_numbers(runs, at) for at in coded):
        return header, body
    names = [symbols.cell(at) or name for at, name in enumerate(header.cells)]
    return Row(symbols.line, names), body[1:]


def _is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_quantity(cell) and bool(_UNITS.fullmatch(cell))


def without_units(
    body: list[Row], names: list[str], labels: Collection[str], doubts: list[str]
) -> list[Row]:
    """The runs under any rows of symbols and units. ``labels`` are the columns said to be text."""
    count = 0
    while count < min(_MOST_ROWS, len(body) - 1) and _is_wordy(body[count]):
        count += 1
    if not count:
        return body
    runs = body[count:SAMPLE_ROWS]
    numeric = [
        at
        for at, name in enumerate(names)
        if name not in labels and not is_label_name(name) and holds_numbers(runs, at)
    ]
    for end in range(count, 0, -1):
        row = body[end - 1]
        words = [row.cell(at) for at in numeric if not is_missing(row.cell(at))]
        others = [cell for at, cell in enumerate(row.cells) if at not in numeric]
        # A label beside the words may be that of a run, such as a control that has no dose.
        unlabelled = all(cell in _NO_UNIT or _is_unit(cell) for cell in others)
        known = (len(words) > 1 and _is_dashes(row)) or any(map(_is_unit, words))
        if known or (unlabelled and len(words) > 1):
            if not (known and unlabelled):
                doubts.append(
                    f"line {row.line} has {quoted(words[0])} above numbers, and was left out as a "
                    "line of units; delete it if so, correct it if it is a run, or if it holds the "
                    f"column names, pass skip={row.line - 1}"
                )
            return body[end:]
    return body


def _is_dashes(row: Row) -> bool:
    return all(cell in _NO_UNIT for cell in row.cells)


def _is_wordy(row: Row) -> bool:
    return not any(is_numeral(cell) or is_quantity(str(cell)) for cell in row.cells)


def holds_numbers(rows: list[Row], position: int) -> bool:
    """Whether most of what a column has is numbers."""
    cells = present_cells(rows, position)
    return 2 * sum(map(is_numeral, cells)) > len(cells)
