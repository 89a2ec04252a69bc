"""A rectangle of cells, as a spreadsheet writes it: ``B3:F20``."""

import re
from typing import NamedTuple

from ...errors import DesignError
from .rows import MAX_CELLS, Row

_CORNER = r"\$?([A-Za-z]{1,3})?\$?([1-9][0-9]{0,7})?"
_RANGE = re.compile(rf"(?:(.+)!)?{_CORNER}:{_CORNER}")


class Area(NamedTuple):
    """Lines counted from 1, positions counted from 0, and the sheet if the range names one."""

    lines: range
    positions: range
    sheet: str | None

    def cut(self, rows: list[Row]) -> list[Row]:
        """What the rows have inside the area. Its cells keep their positions."""
        left, right = self.positions.start, self.positions.stop
        inside = (
            Row(line, [*[""] * left, *cells[left:right]])
            for line, cells in rows
            if line in self.lines
        )
        return [row for row in inside if row.filled()]


def read_area(text: object) -> Area:
    """The area of the argument ``range``. An edge that is left out, as in ``A:D``, is open."""
    match = _RANGE.fullmatch(text.strip()) if isinstance(text, str) else None
    if match:
        sheet, left, top, right, bottom = match.groups()
        lines = range(int(top or 1), int(bottom or MAX_CELLS) + 1)
        positions = range(_position(left or "A"), _position(right) + 1 if right else MAX_CELLS)
        if lines and positions and (left or top) and (right or bottom):
            return Area(lines, positions, sheet and sheet.strip("'").replace("''", "'"))
    raise DesignError(
        f"range is {text!r}, but must go from the top left cell to the bottom right one, as in "
        '"B3:F20", or be whole columns or lines, as in "B:F" or "3:20"'
    )


def _position(letters: str) -> int:
    """The position of a spreadsheet's column, counted from 0."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
