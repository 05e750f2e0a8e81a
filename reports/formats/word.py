"""A Word document, with built-in styles so that it pastes cleanly into a protocol."""

import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.parts.story import StoryPart
from docx.shared import Inches, Length, Pt, RGBColor
from docx.table import _Cell

from trialspec.core.diagnostics import printable
from trialspec.dsl.documents.word_text import Element
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table

WIDTH = Inches(6)
_CODE = "Code"
_LABEL_WIDTH = Inches(1.3)
# Generous, for the wider fonts that stand in where Calibri is missing.
_LETTER, _CELL_MARGINS = Pt(7), Pt(12)
_MOST_LETTERS = 35


def document(title: str, parts: Iterable[Part]) -> bytes:
    word = docx.Document()
    properties = word.core_properties
    properties.title, properties.author, properties.comments = printable(title)[:255], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    word.styles["Normal"].font.name = "Calibri"
    caption = word.styles["Caption"].font
    caption.bold, caption.color.rgb = False, RGBColor(0x44, 0x44, 0x44)
    style = word.styles.add_style(_CODE, WD_STYLE_TYPE.PARAGRAPH)
    style.font.name, style.font.size = "Courier New", Pt(7)
    style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(0), 1
    _number_the_pages(word)
    for part in (Heading(title, 1), *parts):
        _add(word, part)
    return saved(word)


def _number_the_pages(word: Document) -> None:
    footer = word.sections[0].footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for text, field in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(text)
        # A reader that does not work out fields shows the 1.
        markup = (
            f'<w:fldSimple {nsdecls("w")} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
        )
        footer._p.append(parse_xml(markup))


def saved(word: Document) -> bytes:
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def inline_picture(story: StoryPart, picture: Picture, width: Length = WIDTH) -> Element:
    inline = story.new_pic_inline(io.BytesIO(picture.image("png")), width)
    inline.docPr.set("name", f"{picture.name} {picture.fingerprint}")
    inline.docPr.set("descr", printable(picture.caption))
    return inline


def _add(word: Document, part: Part) -> None:
    match part:
        case Heading(text, level):
            word.add_heading(printable(text), level - 1)
        case Paragraph(text, is_lead):
            word.add_paragraph().add_run(printable(text), "Strong" if is_lead else None)
        case Caption(text):
            word.add_paragraph(printable(text), "Caption").paragraph_format.keep_with_next = True
        case Facts(pairs):
            _add_table(word, pairs, [_LABEL_WIDTH, WIDTH - _LABEL_WIDTH], 2, headed=False)
        case Table(header, rows, labels):
            _add_table(word, [header, *rows], _widths([header, *rows]), labels, headed=True)
        case Code(text):
            for line in (*text.splitlines(), ""):
                word.add_paragraph(printable(line), _CODE)
        case Picture(_, caption):
            holder = word.add_paragraph()
            holder.paragraph_format.keep_with_next = True
            holder.add_run().element.add_drawing(inline_picture(word.part, part))
            word.add_paragraph(printable(caption), "Caption")


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """A column holds its longest word unbroken. Those with longer text share what is left."""
    columns = list(zip(*rows, strict=True))
    longest_words = [max(map(len, " ".join(each).split()), default=0) for each in columns]
    least = [_CELL_MARGINS + _LETTER * letters for letters in longest_words]
    if sum(least) > WIDTH:
        return [WIDTH * width // sum(least) for width in least]
    wanted = [
        1 + min(max(map(len, column)) - letters, _MOST_LETTERS)
        for column, letters in zip(columns, longest_words, strict=True)
    ]
    spare = WIDTH - sum(least)
    return [width + spare * n // sum(wanted) for width, n in zip(least, wanted, strict=True)]


def _add_table(
    word: Document, rows: Sequence[Sequence[str]], widths: list[int], labels: int, *, headed: bool
) -> None:
    table = word.add_table(0, 0)
    table.autofit = False
    for width in widths:
        table.add_column(Length(width))
    for down, texts in enumerate(rows):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(parse_xml(f"<w:cantSplit {nsdecls('w')}/>"))
        for across, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            font = paragraph.add_run(printable(text)).font
            font.bold, font.size = (down if headed else across) == 0, Pt(9.5)
            paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(2)
            paragraph.paragraph_format.keep_with_next = headed and down + 1 < len(rows)
            _rule(cell, top=down == 0, bottom=down + 1 == len(rows) or (headed and down == 0))
            if across >= labels:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    word.add_paragraph()


def _rule(cell: _Cell, *, top: bool, bottom: bool) -> None:
    """As in a journal: thin lines above and below the table and its header, and no others."""
    sides = "".join(
        f'<w:{side} w:val="single" w:sz="4" w:color="555555"/>'
        for side, has in (("top", top), ("bottom", bottom))
        if has
    )
    cell._tc.get_or_add_tcPr().append(
        parse_xml(f"<w:tcBorders {nsdecls('w')}>{sides}</w:tcBorders>")
    )
