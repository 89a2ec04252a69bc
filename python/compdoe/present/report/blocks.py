"""What a report is made of. No text holds markup, so a user's words cannot become any."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..plots.chart import Chart

# Characters across a page, and those that a column takes besides its text.
_PAGE, _PADDING = 88, 3
# Longer labels are folded, and headings at their spaces.
_WIDEST_COLUMN = 30


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "lead", "caution", "code", "reference"] = "plain"


@dataclass(frozen=True)
class Bullets:
    """Items, each a term in bold and the text about it."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    numeric: bool = True

    @property
    def width(self) -> int:
        """In characters."""
        longest = max(map(len, [*self.heading.split(), *self.cells]), default=0)
        return min(longest, _WIDEST_COLUMN) + _PADDING


@dataclass(frozen=True)
class Table:
    """A table whose first column names the rows. The first ``strong`` rows are in bold."""

    caption: str
    columns: Sequence[Column]
    strong: int = 0

    def parts(self) -> list[list[Column]]:
        """The table in pieces that fit a page, each with the first column again."""
        first, *others = self.columns
        parts = [[first]]
        for column in others:
            if len(parts[-1]) > 1 and sum(c.width for c in [*parts[-1], column]) > _PAGE:
                parts.append([first])
            parts[-1].append(column)
        return parts


Block = Heading | Paragraph | Bullets | Table | Chart


@dataclass(frozen=True)
class Report:
    title: str
    author: str
    date: str
    blocks: Sequence[Block]

    @property
    def byline(self) -> str:
        return " · ".join(filter(None, [self.author, self.date]))

    def captioned(self) -> list[tuple[Block, str]]:
        """Each block with its numbered caption, which only tables and charts have."""
        counts, pairs = {"Table": 0, "Figure": 0}, []
        for block in self.blocks:
            caption = ""
            if isinstance(block, Table | Chart):
                word = "Table" if isinstance(block, Table) else "Figure"
                counts[word] += 1
                title = "" if isinstance(block, Table) else f"{block.title}. "
                caption = f"{word} {counts[word]}. {title}{block.caption}"
            pairs.append((block, caption))
        return pairs
