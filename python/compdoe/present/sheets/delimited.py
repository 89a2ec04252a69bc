"""The bytes of a CSV or TSV file → rows of cells: the encoding and the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ...errors import DesignError
from .numerals import is_numeral
from .rows import Cell, Row, check_cells, clean, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A tie goes to the earlier one: commas also stand inside numbers and names.
_SEPARATORS = ("\t", ";", ",", "|")
_ONE_COLUMN = "\x1f"
_LINE_END = re.compile(r"\r\n?|\n")
_CODE_PAGES = '"cp1252" (Western Europe), "cp1250" (Central Europe), "cp1251" (Cyrillic)'
_SAMPLE_LINES = 200
# The apostrophe with which write_runs keeps a spreadsheet from computing a label.
_GUARDED = re.compile(r"'+[=+\-@]")
_COMMENTS = re.compile(r"\A(?:\s*#[^\r\n]*)+")


def read_delimited(
    data: bytes, encoding: str | None, separator: str | None, doubts: list[str]
) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator. What had to be assumed joins ``doubts``."""
    text = _decode(data, encoding, doubts).lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    # These lines are emptied, not removed, so that the later ones keep their numbers.
    text = re.sub(r"(?m)^```\w*(?=\r|$)", "", text)
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text, separator = text[declared.end() :], separator or declared[1]
    text = _COMMENTS.sub(lambda match: _without_lone_quotes(match[0]), text)
    separator = separator or _find_separator(text)
    check_cells(text.count(separator) + max(text.count("\n"), text.count("\r")))
    return list(_split(text, separator)), separator


def _without_lone_quotes(comments: str) -> str:
    """A comment is free text, where a quotation mark need not be closed."""
    lines = comments.splitlines(keepends=True)
    return "".join(line.replace('"', "") if line.count('"') % 2 else line for line in lines)


def _decode(data: bytes, encoding: str | None, doubts: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        return data.decode(known or "utf-8")
    except LookupError:
        raise DesignError(
            f'encoding is {encoding!r}, which is not a known encoding; try "utf-8", {_CODE_PAGES}'
        ) from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    before = data[:start].decode(known or "utf-8", "replace")
    line = len(_LINE_END.findall(before)) + 1
    if known:
        raise DesignError(
            f"line {line} is not valid {known} text; save the file again as CSV UTF-8"
            + ("" if marked else ", or pass the encoding that it has")
        )
    word = re.split(rb"[,;\t\r\n]", data[max(start - 30, 0) : start])[-1]
    word += re.split(rb"[,;\t\r\n]", data[start : start + 30])[0]
    if not _looks_western(data):
        raise DesignError(
            f"line {line} has {quoted(word.decode('utf-8', 'replace'))}, which is not UTF-8 text; "
            f"save the file as CSV UTF-8, or pass its encoding, such as {_CODE_PAGES}"
        )
    doubts.append(
        f"the file is not UTF-8, so it was read as Western European text, and line {line} has "
        f"{quoted(word.decode('cp1252'))}; to confirm or correct that, pass encoding: {_CODE_PAGES}"
    )
    return data.decode("cp1252")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave every other byte of UTF-16 zero."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) < zeros.count(0) / 10:
            return name
    return None


def _looks_western(data: bytes) -> bool:
    """Western accents stand alone or in pairs; other scripts, and UTF-8 among them, do not."""
    undefined_or_long = re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}", data)
    return not undefined_or_long and not re.search(rb"[\xc2-\xc5][\x80-\xbf]", data)


def _find_separator(text: str) -> str:
    """The separator under which most lines have one and the same number of fields."""
    best, best_lines = _ONE_COLUMN, 0
    for separator in _SEPARATORS:
        rows = list(islice(_split(text[:200_000], separator, strict=False), _SAMPLE_LINES))
        # Comments have commas of their own.
        plain = [row for row in rows if not str(row.cells[0]).startswith("#")]
        named = len(plain) > 1 and not any(map(is_numeral, plain[0].cells))
        split = [row.cells for row in (plain if named else rows) if len(row.cells) > 1]
        # One column of decimal commas under its name is not two columns.
        if separator == "," and all(is_numeral(",".join(map(str, cells))) for cells in split):
            continue
        lines = max(Counter(map(len, split)).values(), default=0)
        if lines > best_lines:
            best, best_lines = separator, lines
    return best


def _split(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)(?<! ) +(?=\r|$)", "", text)
    source = io.StringIO(text, newline="")
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line, start = 1, 0
    try:
        for fields in reader:
            end = source.tell()
            # A quotation mark that is never closed swallows the lines after it in silence.
            runs_on = reader.line_num > line or end == len(text)
            if strict and runs_on and not _quotes_close(text[start:end], separator):
                raise csv.Error
            cells: list[Cell] = [
                cell[1:] if _GUARDED.match(cell) else cell for cell in map(clean, fields)
            ]
            if any(cells):
                yield Row(line, cells)
            line, start = reader.line_num + 1, end
    except csv.Error:
        if strict:
            raise DesignError(
                f'line {line} opens a quotation mark (") that is not closed where its cell ends, '
                "or has a cell of over 131,072 characters; correct the line"
            ) from None


def _quotes_close(record: str, separator: str) -> bool:
    # The strict reader is kept for this check, as it also refuses a space after a closing mark.
    tight = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', record)
    lines = io.StringIO(tight, newline="")
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
