"""The XML inside a workbook: what openpyxl cannot read as it stands, or does not tell."""

import io
import re
import zipfile
from collections.abc import Iterator

from ...errors import DesignError
from .rows import MAX_UNPACKED_BYTES

_REWRITTEN = {
    # For cells, Strict Open XML differs from the usual kind only in its namespaces.
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
    # openpyxl would make the literal text _x000A_ look like the escape for a line break. The word
    # joiner keeps the two apart until the cell is cleaned.
    b"_x005F_": b"_&#x2060;",
}
_OTHER_KINDS = {
    "xl/workbook.bin": "a binary .xlsb workbook",
    "content.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers file",
    "word/document.xml": "a Word document",
}
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TRUE = rb"""=["'](?:1|true)["']"""


def open_archive(data: bytes) -> tuple[bytes, dict[str, bytes]]:
    """The workbook in a form that openpyxl reads, and its XML parts by name."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile reads no more of a member than its stated size, so the statement can be trusted.
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise DesignError(
            f"the workbook unpacks to {unpacked / 2**20:,.0f} MB, and the limit is "
            f"{MAX_UNPACKED_BYTES // 2**20} MB; save the one sheet that is needed as CSV"
        )
    names = archive.namelist()
    for name, kind in _OTHER_KINDS.items():
        if name in names:
            raise DesignError(f"this is {kind}; save the table as a plain .xlsx or CSV file")
    parts = {name: archive.read(name) for name in names if name.endswith((".xml", ".rels"))}
    if not any(old in part for part in parts.values() for old in _REWRITTEN):
        return data, parts
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name, part in parts.items():
            for old, new in _REWRITTEN.items():
                part = part.replace(old, new)
            copy.writestr(name, part)
    return stream.getvalue(), parts


def unescaped(text: str) -> str:
    """A cell's text, where Excel writes a line break as ``_x000A_``."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text.replace("_x000D_", ""))
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def escaped(text: str) -> str:
    """Text in which Excel finds no escape."""
    return re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def has_formulas(sheet: bytes) -> bool:
    """Whether a sheet has a formula."""
    return bool(re.search(rb"[<:]f[ >]", sheet))


def awaits_calculation(parts: dict[str, bytes]) -> bool:
    """Whether the program that wrote the workbook left it to the reader to compute the formulas."""
    books = (part for name, part in parts.items() if "workbook" in name.rpartition("/")[2])
    return any(re.search(rb"\sfullCalcOnLoad" + _TRUE, part) for part in books)


def hidden_lines(sheet: bytes) -> set[int]:
    """The rows that are hidden, filtered out or folded away, counted from 1."""
    return {int(row["r"]) for row in _hidden(sheet, b"row") if "r" in row}


def hidden_positions(sheet: bytes) -> list[range]:
    """The stretches of hidden columns, counted from 0."""
    return [range(int(col["min"]) - 1, int(col["max"])) for col in _hidden(sheet, b"col")]


def _hidden(sheet: bytes, tag: bytes) -> Iterator[dict[str, str]]:
    pattern = rb"<(?:\w+:)?" + tag + rb"\b[^<>]*\shidden" + _TRUE + rb"[^<>]*"
    for element in re.findall(pattern, sheet) if b"hidden" in sheet else ():
        yield dict(re.findall(r"""(\w+)=["'](\d+)""", element.decode("latin-1")))
