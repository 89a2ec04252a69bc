"""A report as a Word file, with real styles, so that a consultant can go on editing it."""

import datetime
import io
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import nsdecls
from docx.oxml.parser import parse_xml
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from ..plots.chart import WIDTH, Chart
from ..plots.draw import picture
from ..sheets.write import NOT_XML
from .blocks import Bullets, Column, Heading, Paragraph, Report, Table

_STYLES = {"plain": "Normal", "lead": "Lead", "caution": "Caution", "code": "Code"}
_STYLES["reference"] = "Reference"
_INCHES_A_CHARACTER = 0.085
# A table of up to this many rows is kept on one page.
_SHORT_TABLE = 20
# At full width, the first chart misses the first page, and leaves much of it blank.
_CHART_INCHES = 0.85 * WIDTH


def as_word(report: Report) -> bytes:
    """The bytes of the file."""
    document = _blank(report)
    document.add_heading(_legal(report.title), 0)
    document.add_paragraph(_legal(report.byline))
    following = [*report.blocks[1:], None]
    for (block, caption), after in zip(report.captioned(), following, strict=True):
        if isinstance(block, Heading):
            document.add_heading(block.text, 1)
        elif isinstance(block, Paragraph):
            paragraph = document.add_paragraph(_legal(block.text), _STYLES[block.style])
            paragraph.paragraph_format.keep_with_next = isinstance(after, Table) or None
        elif isinstance(block, Bullets):
            for term, text in block.items:
                item = document.add_paragraph(style="List Bullet")
                item.add_run(_legal(term), "Strong")
                item.add_run(" " + _legal(text))
        elif isinstance(block, Table):
            above = document.add_paragraph(_legal(caption), "Caption")
            above.paragraph_format.keep_with_next = True
            for columns in block.parts():
                _add_table(document, columns, block.strong)
        else:
            _add_chart(document, block, caption)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def _legal(text: str) -> str:
    return NOT_XML.sub("\ufffd", text)


def _element(tag: str, attributes: str = "", inside: str = "") -> Any:
    return parse_xml(f"<w:{tag} {nsdecls('w')} {attributes}>{inside}</w:{tag}>")


def _blank(report: Report) -> Any:
    document = docx.Document()
    about = document.core_properties
    # Word allows 255 characters in a property.
    about.title, about.author = _legal(report.title)[:255], _legal(report.author)[:255]
    about.comments = ""
    about.created = about.modified = datetime.datetime.now(datetime.timezone.utc)
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - 25.4 * WIDTH) / 2)
    page.top_margin = page.bottom_margin = Mm(20)
    number = page.footer.paragraphs[0]
    number.alignment = WD_ALIGN_PARAGRAPH.CENTER
    number._p.append(_element("fldSimple", 'w:instr="PAGE"', "<w:r><w:t>1</w:t></w:r>"))
    _add_styles(document.styles)
    return document


def _add_styles(styles: Any) -> None:
    def derived(name: str, size: float, after: float, fill: str | None = None) -> Any:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = styles["Normal"]
        if fill:
            # Word wants the shading before the spacing, which is set next.
            style.element.get_or_add_pPr().append(_element("shd", f'w:val="clear" w:fill="{fill}"'))
        style.font.size, style.paragraph_format.space_after = Pt(size), Pt(after)
        return style

    styles["Normal"].font.name, styles["Normal"].font.size = "Calibri", Pt(10.5)
    styles["Normal"].paragraph_format.space_after = Pt(7)
    caption = styles["Caption"]
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0x44, 0x44, 0x44)
    caption.paragraph_format.space_after = Pt(6)
    derived("Lead", 12, 8, "EEF6FB")
    derived("Caution", 10.5, 8, "FDF2E9").font.bold = True
    derived("Code", 8.5, 8, "F5F5F5").font.name = "Courier New"
    styles["Code"].paragraph_format.keep_together = True
    hanging = derived("Reference", 9.5, 3).paragraph_format
    hanging.left_indent, hanging.first_line_indent = Pt(18), Pt(-18)
    for name in ("Cell", "Number"):
        spacing = derived(name, 9.5, 1.5).paragraph_format
        spacing.space_before, spacing.line_spacing = Pt(1.5), 1.0
    styles["Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _add_table(document: Any, columns: list[Column], strong: int) -> None:
    table = document.add_table(0, len(columns), "Table Grid")
    table.autofit = False
    wanted = [_INCHES_A_CHARACTER * column.width for column in columns]
    for place, inches in zip(table.columns, wanted, strict=True):
        place.width = Inches(inches * min(1.0, WIDTH / sum(wanted)))
    # Looked up once: python-docx searches all the styles for each name that it is given.
    styles = [document.styles["Number" if c.numeric else "Cell"].style_id for c in columns]
    lines = list(zip(*([column.heading, *column.cells] for column in columns), strict=True))
    for number, texts in enumerate(lines):
        row = table.add_row()
        marks = ("cantSplit", "tblHeader") if number == 0 else ("cantSplit",)
        row._tr.get_or_add_trPr().extend(map(_element, marks))
        together = number < (len(lines) - 1 if len(lines) <= _SHORT_TABLE else 2)
        for element, text, style in zip(row._tr.tc_lst, texts, styles, strict=True):
            paragraph = WordParagraph(element.p_lst[0], table)
            paragraph._p.style = style
            paragraph.paragraph_format.keep_with_next = together or None
            paragraph.add_run(_legal(text)).bold = number <= strong or None
    document.add_paragraph(style="Cell")


def _add_chart(document: Any, chart: Chart, caption: str) -> None:
    holder = document.add_paragraph(style="Cell")
    holder.alignment = WD_ALIGN_PARAGRAPH.CENTER
    holder.paragraph_format.keep_with_next = True
    shape = holder.add_run().add_picture(io.BytesIO(picture(chart, "png")), Inches(_CHART_INCHES))
    shape._inline.docPr.set("descr", chart.title)
    document.add_paragraph(_legal(caption), "Caption")
