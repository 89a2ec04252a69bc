"""The rows of cells that both kinds of file are read into, and the limits on their size."""

import unicodedata
from typing import NamedTuple

from ...errors import DesignError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 10_000_000
#: Enough rows to show a table's layout.
SAMPLE_ROWS = 500

#: Text, or a number that a workbook stores as one. An empty cell is ``""``.
Cell = str | float

# Marks that nobody sees, which would make two equal labels differ.
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff"))


class Row(NamedTuple):
    """A row that is not blank, with its number as an editor or a spreadsheet shows it."""

    line: int
    cells: list[Cell]

    def filled(self) -> list[int]:
        """The positions of the cells that hold something."""
        return [position for position, cell in enumerate(self.cells) if cell != ""]

    def cell(self, position: int) -> Cell:
        """The cell at a position, which is empty past the row's end."""
        return self.cells[position] if position < len(self.cells) else ""


def clean(text: str) -> str:
    """Text without stray spaces or invisible marks, and with its accents composed."""
    if text.isascii():
        return text.replace("\0", "").strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def spelt(cell: Cell) -> str:
    """A cell as text: a number has the 15 significant digits that a spreadsheet shows."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """A cell as a message shows it."""
    text = spelt(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def check_cells(count: int) -> None:
    """Refuse a table too large to hold."""
    if count > MAX_CELLS:
        raise DesignError(
            f"the table has more than {MAX_CELLS:,} cells, which is the limit; delete the rows "
            "and columns that are not needed, or read it yourself and pass the data frame"
        )
