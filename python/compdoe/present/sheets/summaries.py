"""Rows of totals, means and the like under a table, which would otherwise be taken for runs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .numerals import is_numeral, present_cells, read_numeral
from .rows import Cell, Row, quoted

#: Each statistic's names, in lower case and without accents, spaces or stops.
_NAMES = {
    "sum": "total totals totale totaal totalt grandtotal sum summe suma somme somma soma som summa "
    "gesamt insgesamt razem",
    "mean": "mean means average averages avg mittelwert mittel mw durchschnitt moyenne media "
    "promedio gemiddelde medel medelvarde srednia",
    "median": "median mediane mediana mediaan",
    "deviation": "sd std stdev stddev standarddeviation stabw standardabweichung ecarttype devst "
    "deviazionestandard desviacionestandar desviaciontipica desviopadrao standaarddeviatie",
    "error": "se sem stderr stderror standarderror standardfehler erreurtype",
    "variance": "var variance varianz varianza variancia variantie",
    "variation": "cv rsd",
    "least": "min minimum minimo",
    "most": "max maximum maximo massimo",
    "range": "range spannweite etendue rango",
    "count": "n count anzahl nombre effectif recuento conteggio contagem aantal",
}
_STATISTICS = {name: statistic for statistic, names in _NAMES.items() for name in names.split()}
_VALUES: dict[str, Callable[[Any], list[Any]]] = {
    "sum": lambda x: [x.sum()],
    "mean": lambda x: [x.mean()],
    "median": lambda x: [np.median(x)],
    "deviation": lambda x: [x.std(ddof=1), x.std()],
    "error": lambda x: [x.std(ddof=1) / np.sqrt(len(x))],
    "variance": lambda x: [x.var(ddof=1), x.var()],
    "variation": lambda x: [scale * x.std(ddof=1) / x.mean() for scale in (1, 100)],
    "least": lambda x: [x.min()],
    "most": lambda x: [x.max()],
    "range": lambda x: [np.ptp(x)],
    "count": lambda x: [len(x)],
}
# Beside these, "Average" may be a centre point, which is indeed the mean of the others.
_ENDS = re.compile(r"low|high|niedrig|hoch|basse|haute|ba[jx]a|bassa|baixa|alta|laag|hoog")
_MOST_ROWS = 30


class _Label(NamedTuple):
    """The name of a statistic, and where it stands."""

    row: Row
    position: int
    column: str
    statistic: str

    @property
    def place(self) -> str:
        cell = self.row.cells[self.position]
        return f"line {self.row.line} has {quoted(cell)} in column {quoted(self.column)}"


def without_summaries(
    body: list[Row], names: list[str], confirmed: Collection[str], doubts: list[str]
) -> list[Row]:
    """The rows above any summaries. ``confirmed`` columns are those that are said to be labels."""
    named, last_run = _last_labels(body, names)
    named = {at: x for at, x in named.items() if at >= 2 and x.column not in confirmed}
    labels = {at: label for at, label in named.items() if at > last_run}
    for start in labels:
        block = [label for at, label in labels.items() if at >= start]
        if _summarise(block, body[:start]):
            places = ", and ".join(label.place for label in block)
            what = (
                "they were left out as summaries" if block[1:] else "it was left out as a summary"
            )
            doubts.append(
                f"{places}, so {what} of the rows above; to keep a run of that name, pass "
                f'text="{block[0].column}"'
            )
            body = body[:start]
            named = {at: label for at, label in named.items() if at < min(start, last_run)}
            break
    for at, label in named.items():
        if _is_doubtful(label, body[:at], last=at > last_run):
            doubts.append(
                f"{label.place}, and was kept as a run; delete the line if it is a summary of the "
                f'others, or confirm with text="{label.column}"'
            )
    return body


def _is_doubtful(label: _Label, above: list[Row], last: bool) -> bool:
    if not last:
        # Above a row that we cannot name, such as "95% CI", only the numbers can tell.
        return _agrees(label, above)
    # N is as often nitrogen, or no.
    usual = _among_levels(label, above) or label.row.cells[label.position] == "N"
    return not usual or any(_agreements(label, above))


def _word(cell: Cell) -> str:
    """``Std. dev. (n = 4):`` is ``stddev``."""
    if not isinstance(cell, str) or len(cell) > 40:
        return ""
    plain = unicodedata.normalize("NFKD", cell.casefold())
    return re.sub(r"\(.*\)|[\W_]", "", plain)


def _last_labels(body: list[Row], names: list[str]) -> tuple[dict[int, _Label], int]:
    """The last rows that name a statistic, by place; and the last other that has numbers."""
    labels: dict[int, _Label] = {}
    last_run = -1

    @cache
    def counts(position: int) -> Counter[Cell]:
        return Counter(present_cells(body, position))

    def name(position: int) -> str:
        return names[position] if position < len(names) else f"column_{position + 1}"

    for at in reversed(range(len(body))[-_MOST_ROWS:]):
        row = body[at]
        # A word that the column has twice is one of its levels, or a unit such as min.
        named = (
            _Label(row, position, name(position), _STATISTICS[_word(cell)])
            for position, cell in enumerate(row.cells)
            if _word(cell) in _STATISTICS and counts(position)[cell] == 1
        )
        label, numbers = next(named, None), any(map(is_numeral, row.cells))
        if label and (numbers or label.statistic == "sum"):
            labels[at] = label
        elif numbers:
            last_run = max(last_run, at)
    return dict(reversed(labels.items())), last_run


def _summarise(block: list[_Label], above: list[Row]) -> bool:
    """Whether the layout or the numbers show that some rows are about those above."""
    first = block[0]
    unbroken = above[-1].line - above[0].line == len(above) - 1
    # N, SD or a word in a later column is too often a level for a blank row to settle it.
    word, leading = _word(first.row.cells[first.position]), first.position == first.row.filled()[0]
    if len(word) > 2 and leading and unbroken and first.row.line > above[-1].line + 1:
        return True
    if first.statistic != "sum" and _among_levels(first, above):
        return False
    agreed = [_agrees(label, above) for label in block]
    return agreed[0] or 2 * sum(agreed) > len(agreed)


def _among_levels(label: _Label, above: list[Row]) -> bool:
    """Whether the column has settings such as Min or High."""
    words = map(_word, set(present_cells(above, label.position)))
    return any(
        _STATISTICS.get(word) in ("least", "most") or _ENDS.fullmatch(word) for word in words
    )


def _agrees(label: _Label, above: list[Row]) -> bool:
    found = _agreements(label, above)
    if label.statistic == "sum":
        return any(found)
    column = present_cells(above, label.position)
    # In a later column that has empty cells, "max" may be a remark on a run.
    if label.position != label.row.filled()[0] and len(column) < len(above):
        return False
    # A run can share one value with a statistic by chance, but is not so named among runs that
    # are numbered or have no name.
    unnamed = all(map(is_numeral, column))
    return any(found) and (unnamed or all(found))


def _agreements(label: _Label, above: list[Row]) -> list[bool]:
    """For each number in the row, whether it is that statistic of its column."""
    return [
        any(
            _is_statistic(cell, present_cells(above, position), label.statistic, mark)
            for mark in ".,"
        )
        for position, cell in enumerate(label.row.cells)
        if is_numeral(cell)
    ]


def _is_statistic(cell: Cell, column: list[Cell], statistic: str, mark: str) -> bool:
    value = read_numeral(cell, mark)
    readings = {other: read_numeral(other, mark) for other in set(column)}
    numbers = np.array([x for x in map(readings.get, column) if x is not None])
    if value is None or len(numbers) < 2:
        return False
    # A statistic is shown rounded, and may be that of values which are shown rounded too.
    decimals = len(np.format_float_positional(value, trim="-").partition(".")[2])
    slack = max(min(0.51 * 10.0**-decimals, 0.05 * abs(value)), 1e-3 * abs(value), 1e-12)
    if statistic in ("least", "most", "count"):
        slack = 1e-12 * abs(value)
    with np.errstate(all="ignore"):
        return any(abs(value - expected) <= slack for expected in _VALUES[statistic](numbers))
