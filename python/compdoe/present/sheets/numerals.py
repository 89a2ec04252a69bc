"""Numbers as people write them, with a decimal point or a decimal comma."""

import re

from .rows import Cell, Row

#: What programs write for a number that is missing, in lower case.
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "."})

# Full-width digits, typographic minus signs, and the spaces and apostrophes between thousands.
# NFKC would do most of this, but would also turn 10² into 102.
_PLAIN = str.maketrans("０１２３４５６７８９．，＋－−–\u00a0\u202f\u2009’", "0123456789.,+---   '")
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
        rf"|[+-]?[1-9][0-9]{{0,2}}(?P<group>[{other} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_DIGITS = r"[+-]?[0-9][0-9.,' ]{0,30}"
_UNITS = r"%|‰|°[CF]?|[€$£¥]|[kmµμunp]?(?:g|l|m|mol|s|v|pa|hz)|cm|h|hr|min|ppm|rpm|bar|iu"
_QUANTITY = re.compile(
    rf"[<>≤≥~≈=±€$£¥']+ ?{_DIGITS}"  # <5, $12
    r"|[<>] ?(?:[lu]?lo[dq]|m?[dq]l)"  # beyond an assay's limit
    rf"|\({_DIGITS}\)|{_DIGITS}[-*]"  # accountants' negatives, a footnote's star
    rf"|{_DIGITS}(?:(?:{_UNITS})(?:/\w+)?| [^\W\d]\S*)"  # 10mg, 10 days
    r"|[+-]?[0-9]+/[0-9]+|[+-]?inf(?:inity)?|#[A-Z/0]+[!?]",  # 1/3, a spreadsheet's error
    re.IGNORECASE,
)
_SEVERAL = re.compile(r"[+-]?[0-9][0-9.,]*(?: +[+-]?[0-9][0-9.,]*)+")


def read_numeral(cell: Cell, decimal: str) -> float | None:
    """The value of a cell if ``decimal`` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else cell.translate(_PLAIN)
    match = _PATTERNS[decimal].fullmatch(text)
    if match is None:
        return None
    if match["group"]:
        text = text.replace(match["group"], "")
    return float(text.replace(decimal, "."))


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is a number with one decimal mark or the other."""
    return read_numeral(cell, ".") is not None or read_numeral(cell, ",") is not None


def is_missing(cell: Cell) -> bool:
    """Whether a cell, in a column of numbers, says that there is none."""
    return isinstance(cell, str) and cell.lower() in MISSING


def present_cells(rows: list[Row], position: int) -> list[Cell]:
    """The cells of a column that are not missing."""
    cells = (row.cells[position] for row in rows if position < len(row.cells))
    return [cell for cell in cells if not is_missing(cell)]


def is_quantity(text: str) -> bool:
    """Whether text that is no number was probably meant as one, like ``10 mg`` or ``<5``."""
    text = text.translate(_PLAIN)
    return (len(text) < 200 and bool(_QUANTITY.fullmatch(text))) or is_several(text)


def is_several(text: str) -> bool:
    """Whether a cell holds numbers with spaces between them, as an unsplit line does."""
    return bool(_SEVERAL.fullmatch(text))


def is_code(cell: Cell) -> bool:
    """Whether digits would lose something as a number: leading zeros, or a 16th digit."""
    if not isinstance(cell, str) or not (cell.isascii() and cell.isdigit()):
        return False
    return (len(cell) > 1 and cell[0] == "0") or len(cell.rstrip("0")) > 15
