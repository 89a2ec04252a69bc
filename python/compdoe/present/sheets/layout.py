"""Where the table stands among the rows: its header, and the body under it."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from ...errors import DesignError
from .columns import Column
from .numerals import is_missing, is_numeral, present_cells
from .preamble import by_symbols, holds_numbers, rows_of_units, without_comments
from .rows import SAMPLE_ROWS, Row, check_cells, quoted, spelt

#: No file has more lines of titles above its names.
_MOST_TITLES = 50


def find_table(rows: list[Row], skip: int | None, doubts: list[str]) -> tuple[Row, list[Row]]:
    """The header and the body, without the titles, notes and other tables around them."""
    if skip is not None:
        rows = [row for row in rows if row.line > skip]
    if not rows:
        raise DesignError(
            "the file is empty" + (f" after the {skip} skipped lines" if skip else "")
        )
    rows = _without_footnotes(without_comments(rows, skip is not None, doubts))
    start = 0 if skip is not None else _find_header(rows)
    header, body = rows[start], _without_neighbours(rows[start], rows[start + 1 :])
    if not body:
        raise DesignError(f"there are no rows under the column names on line {header.line}")
    check_cells(len(header.cells) * len(body))
    return (header, body) if skip is not None else by_symbols(header, body)


def column_names(header: Row) -> list[str]:
    """A name for each position in the header."""
    names = [" ".join(spelt(x).split()) for x in header.cells]
    # numpy.savetxt writes "# " before the names.
    names[0] = names[0].removeprefix("# ")
    return [name or f"column_{at + 1}" for at, name in enumerate(names)]


def find_columns(
    header: Row, body: list[Row], chosen: Collection[str] | None, doubts: list[str]
) -> list[Column]:
    """The columns that are ``chosen``, or else all that have a name or a value."""
    # Summaries that were left out may have had a heading.
    body = _without_footnotes(body)
    _check_body(header, body)
    lines, columns = [row.line for row in body], []
    for position, name in enumerate(distinct_names(header)):
        cells = [row.cell(position) for row in body]
        if name in chosen if chosen else header.cells[position] != "" or set(cells) != {""}:
            columns.append(Column(name, position, lines, cells))
    titles = column_names(header)
    renamed = [column for column in columns if column.name != titles[column.position]]
    for title in dict.fromkeys(titles[column.position] for column in renamed) if not chosen else ():
        twice = f"line {header.line} has two columns named {quoted(title)}"
        if len(renamed) == len(columns):
            raise DesignError(
                f"{twice}; rename one, or if the column names are on the next line, pass "
                f"skip={header.line}"
            )
        names = " and ".join(quoted(x.name) for x in renamed if titles[x.position] == title)
        doubts.append(f"{twice}, so they were read as {names}; choose what you need with columns")
    return columns


def distinct_names(header: Row) -> list[str]:
    """Columns that share a name are all numbered, so that a formula cannot take the wrong one."""
    names = column_names(header)
    counts, numbers = Counter(names), Counter[str]()
    for at, name in enumerate(names):
        while counts[name] > 1 and names[at] in counts:
            numbers[name] += 1
            names[at] = f"{name}_{numbers[name]}"
    return names


def _without_neighbours(header: Row, body: list[Row]) -> list[Row]:
    """The body without a table that stands to one side, under no name: an ANOVA, say."""
    first, last = header.filled()[0], header.filled()[-1]
    if first < 2 and all(len(row.cells) <= last + 2 for row in body):
        return body
    counts = Counter(position for row in body for position in row.filled())
    runs = [row for row in body if any(cell != "" for cell in row.cells[first : last + 1])]
    outside: set[int] = set()
    for edge, step in ((first, -1), (last, 1)):
        # Unnamed columns that go with every run, such as row names, belong to the table.
        while counts[edge + step] == len(runs) > 0 and runs[0].cell(edge + step) != "":
            edge += step
        side = {at for at in counts if (at - edge) * step > 0}
        # Values that adjoin a line's named fields, and outnumber them, may have been shifted.
        shifted = edge + step in side and edge + step >= len(header.cells)
        if len(side) > 1 and not shifted:
            outside |= side
    if not outside:
        return body
    rows = (
        Row(line, ["" if at in outside else cell for at, cell in enumerate(cells)])
        for line, cells in body
    )
    return [row for row in rows if row.filled()]


def _without_footnotes(rows: list[Row]) -> list[Row]:
    """Lone sentences after a blank row, under a table of several columns, are notes."""
    end = len(rows)
    while (
        end and len(rows[end - 1].filled()) == 1 and not any(map(is_numeral, rows[end - 1].cells))
    ):
        end -= 1
    detached = 0 < end < len(rows) and rows[end].line > rows[end - 1].line + 1
    return rows[:end] if detached and len(rows[end - 1].filled()) > 1 else rows


def _find_header(rows: list[Row]) -> int:
    """The first row that names every column in regular use."""
    sample = rows[-SAMPLE_ROWS:]
    counts = Counter(position for row in sample for position in row.filled())
    # The last row counts too, as a short table can have more titles than rows.
    used = {position for position, count in counts.items() if 2 * count > len(sample)}
    used |= {position for position in rows[-1].filled() if counts[position] > 2}

    start = next((index for index, row in enumerate(rows) if _spans(row, used)), None)
    if start is None or any(map(is_numeral, rows[start].cells)):
        partial = _partial_header(rows, start)
        if partial is not None:
            return partial
    if start is None:
        raise DesignError(
            "no line names all the columns; give each column a name, or pass skip, the number of "
            "lines above the names"
        )
    header = rows[start]
    if any(map(is_numeral, header.cells)):
        raise _unnamed(header, rows[start - 1] if start else None)
    if _heads_numbers(rows, start):
        return start

    # With no column of numbers to show where the names end, only the layout can tell.
    for index, (above, below) in enumerate(pairwise(rows[start : start + 20]), start + 1):
        if any(map(is_numeral, above.cells)):
            break
        if below.line > above.line + 1 and _spans(below, used) and _heads_numbers(rows, index):
            return index
    if start + 1 < len(rows):
        after = rows[start + 1]
        if after.line > header.line + 1 and not any(map(is_numeral, after.cells)):
            raise _two_headers(header, after)
    if start and rows[start - 1].line == header.line - 1 and len(rows[start - 1].filled()) > 1:
        raise _two_headers(rows[start - 1], header)
    return start


def _partial_header(rows: list[Row], end: int | None) -> int | None:
    """Where some columns have no name: the fullest row of names that has numbers under it."""
    found = []
    for index, row in enumerate(rows[: min(end or len(rows), _MOST_TITLES, len(rows) - 1)]):
        named, below = row.filled(), rows[index + 1 : index + SAMPLE_ROWS]
        if any(map(is_numeral, row.cells)) or not _spans(row, set(named)):
            continue
        # One word above several columns of numbers is a title.
        title = len(named) == 1 and sum(map(is_numeral, below[0].cells)) > 1
        if not title and any(holds_numbers(below, position) for position in named):
            found.append(index)
    best = max(found, key=lambda index: len(rows[index].filled()), default=None)
    if best is None or end == 0:
        return None
    # Values past the names' fields, or digits just past the last name, may be those that unquoted
    # decimal commas have shifted. A workbook's numbers are not text.
    header, first = rows[best], rows[best + 1]
    after = first.cell(header.filled()[-1] + 1)
    shifted = first.cell(len(header.cells)) != "" or (isinstance(after, str) and after.isdigit())
    return None if shifted else best


def _spans(row: Row, used: set[int]) -> bool:
    filled = row.filled()
    if str(row.cells[filled[0]]).endswith(":") and len(filled) <= 2:  # "Exported by:, Ann"
        return False
    # R and pandas leave the column of row names unnamed.
    return used - {0} <= set(filled) if len(used) > 1 else used <= set(filled)


def _heads_numbers(rows: list[Row], start: int) -> bool:
    """Whether a row is all names, and one of them has only numbers under it."""
    if any(map(is_numeral, rows[start].cells)):
        return False
    body = rows[start + 1 : start + SAMPLE_ROWS]
    body = body[rows_of_units(rows[start], body) :]
    for position in rows[start].filled():
        cells = present_cells(body, position)
        if cells and all(map(is_numeral, cells)) and not is_missing(rows[start].cells[position]):
            return True
    return False


def _unnamed(row: Row, above: Row | None) -> DesignError:
    number = quoted(next(cell for cell in row.cells if is_numeral(cell)))
    if above is not None and len(above.filled()) > 1 and len(above.filled()) < len(row.filled()):
        return DesignError(
            f"line {above.line} names {len(above.filled())} columns, but line {row.line} has "
            f"{len(row.filled())} values; give every column a name, and put quotation marks "
            "round values that contain the separator, such as decimal commas"
        )
    return DesignError(
        f"line {row.line} has the number {number} where a column name should be; add a line of "
        f"names, or pass skip, the number of lines above the names (skip={row.line - 1} if they "
        "are on this line)"
    )


def _two_headers(first: Row, second: Row) -> DesignError:
    return DesignError(
        f"the column names could be on line {first.line} or on line {second.line}; "
        f"pass skip={first.line - 1} or skip={second.line - 1}"
    )


def _check_body(header: Row, body: list[Row]) -> None:
    """A line with a field too many or too few would put values under the wrong names."""
    named, width = header.filled()[-1] + 1, len(header.cells)
    for row in body:
        size = len(row.cells)
        if size < named or (size > width and any(cell != "" for cell in row.cells[named:])):
            raise DesignError(
                f"line {row.line} has {size} fields, starting with {quoted(row.cells[0])}, but "
                f"line {header.line} names {named} columns; correct or delete the line (a value "
                "that contains the separator needs quotation marks), or pass separator, skip "
                "or range"
            )
        if row.cells == header.cells and named > 1:
            raise DesignError(
                f"line {row.line} repeats the column names; delete it, or keep one table to a file"
            )
